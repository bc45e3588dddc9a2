/* Takes its input as an expression. It must be refused with a caret, or select the same rows with summaries and vector
 * code as without. */
#include "base/cpu.h"
#include "queries.h"

#include <stdio.h>

enum { ROWS = 300, ROWS_ALIKE = 50 };

/* Rows repeat, so that some blocks have narrow extremes. */
static const plymap_element *open_table(bool summaries) {
    static const char *const rows[ROWS / ROWS_ALIKE] = {
        "0 0 0 0 0 0 0 0 0 0  0",
        "1 0.1 0.1 0.1 1 1 1 1 1 1 a 1 5",
        "255 nan nan nan -2147483648 4294967295 -9223372036854775808 18446744073709551615 -1 2 ab 0",
        "7 -inf 3e38 1e308 2147483647 7 9223372036854775807 9007199254740993 1000000000000000000000000000000 0  0",
        "2 2.5 -2.5 -0.0 33 2 -1 2 -170141183460469231731687303715884105728 3 cab 2 1 2",
        "3 65504 inf 9007199254740992 -1 3 9007199254740993 3 3 1 b 0"};
    static char texts[2][ROWS * 128];
    char *text = texts[summaries];
    int size =
        sprintf(text,
                "ply\nformat ascii 2.0\nelement vertex %d\nproperty nat8 b\nproperty real16 h\nproperty real32 x\n"
                "property real64 y\nproperty int32 flags\nproperty nat32 u\nproperty int64 i\nproperty nat64 n\n"
                "property int128 w\nproperty string:nat8 s\nproperty array:1:nat8:int8 l\nend_header\n",
                ROWS);
    for (int row = 0; row < ROWS; row++)
        size += sprintf(text + size, "%s\n", rows[row / ROWS_ALIKE]);
    return open_for_queries(text, summaries);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const plymap_element *elements[2];
    char *expression = strndup((const char *)data, size);
    REQUIRE(expression);
    bool selected[2][ROWS] = {0};
    for (int plain = 0; plain < 2; plain++) {
        elements[plain] = elements[plain] ? elements[plain] : open_table(!plain);
        pm_cpu_force_portable(plain);
        select_rows(elements[plain], (plymap_query_options){.where = expression}, ROWS, selected[plain]);
    }
    REQUIRE(memcmp(selected[0], selected[1], ROWS) == 0);
    free(expression);
    return 0;
}
