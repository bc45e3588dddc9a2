/* Takes its input as a polygon. It must be refused with a caret, or select the same rows with summaries as without. */
#include <plymap/query.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SIDE = 24, ROWS = SIDE * SIDE + 2, TILE = 8 };

#define REQUIRE(condition) ((condition) ? (void)0 : abort())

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
    size += sprintf(text + size, "nan 1 0\n1e300 -inf 0\n");
    static plymap_file *files[2];
    plymap_options options = {.struct_size = sizeof options, .threads = 1, .no_cache = true};
    REQUIRE(plymap_open_memory(text, (size_t)size, &options, &files[summaries], NULL) == PLYMAP_OK);
    const plymap_element *element = plymap_element_at(files[summaries], 0);
    REQUIRE(!summaries || plymap_build_summaries(element, NULL) == PLYMAP_OK);
    return element;
}

/* Marks the matching rows; a refused polygon marks none. */
static void select_rows(const plymap_element *element, const char *polygon, bool selected[ROWS]) {
    plymap_query_options options = {.struct_size = sizeof options, .polygon = polygon};
    plymap_query *query;
    plymap_error error;
    plymap_status status = plymap_query_open(element, &options, &query, &error);
    if (status != PLYMAP_OK) {
        REQUIRE(status == PLYMAP_ERROR_ARGUMENT && error.message[strlen(error.message) - 1] == '^');
        return;
    }
    uint64_t rows[ROWS];
    for (size_t count = 1; count > 0;) {
        REQUIRE(plymap_query_next(query, rows, ROWS, &count, NULL) == PLYMAP_OK);
        for (size_t i = 0; i < count; i++) {
            REQUIRE(rows[i] < SIDE * SIDE && !selected[rows[i]]);
            selected[rows[i]] = true;
        }
    }
    plymap_query_close(query);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const plymap_element *elements[2];
    char *polygon = strndup((const char *)data, size);
    REQUIRE(polygon);
    bool selected[2][ROWS] = {0};
    for (int summaries = 0; summaries < 2; summaries++) {
        elements[summaries] = elements[summaries] ? elements[summaries] : open_lattice(summaries);
        select_rows(elements[summaries], polygon, selected[summaries]);
    }
    REQUIRE(memcmp(selected[0], selected[1], ROWS) == 0);
    free(polygon);
    return 0;
}
