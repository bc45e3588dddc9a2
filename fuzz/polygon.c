/* Takes its input as a polygon. It must be refused with a caret, or select the same rows with summaries as without. */
#include "queries.h"

#include <stdio.h>

enum { SIDE = 24, ROWS = SIDE * SIDE + 2, TILE = 8 };

/* A lattice around the origin, tile by tile, so that each block's summary is a small rectangle. */
static const plymap_element *open_lattice(bool summaries) {
    static char texts[2][ROWS * 32];
    char *text = texts[summaries];
    int size = sprintf(text,
                       "ply\nformat ascii 1.0\nelement vertex %d\nproperty double x\nproperty float y\n"
                       "property int z\nend_header\n",
                       ROWS);
    for (int row = 0; row < SIDE * SIDE; row++) {
        int tile = row / (TILE * TILE);
        size += sprintf(text + size, "%d %d 0\n", tile % (SIDE / TILE) * TILE + row % TILE - TILE,
                        tile / (SIDE / TILE) * TILE + row / TILE % TILE - TILE);
    }
    (void)sprintf(text + size, "nan 1 0\n1e300 -inf 0\n");
    return open_for_queries(text, summaries);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const plymap_element *elements[2];
    char *polygon = strndup((const char *)data, size);
    REQUIRE(polygon);
    bool selected[2][ROWS] = {0};
    for (int summaries = 0; summaries < 2; summaries++) {
        elements[summaries] = elements[summaries] ? elements[summaries] : open_lattice(summaries);
        select_rows(elements[summaries], (plymap_query_options){.polygon = polygon}, (uint64_t)SIDE * SIDE,
                    selected[summaries]);
    }
    REQUIRE(memcmp(selected[0], selected[1], ROWS) == 0);
    free(polygon);
    return 0;
}
