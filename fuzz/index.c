/* Fuzzes indices in NumPy's notation: what a cursor accepts must give rows that exist, each once. */
#include "sweeps/transcript.h"

#include <plymap/cursor.h>
#include <stdlib.h>
#include <string.h>

enum { ROWS = 3 * 4 * 5 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char header[] = "ply\nformat binary_little_endian 2.0\nelement e 3 4 5\nproperty nat8 n\nend_header\n";
    static const plymap_slice part[] = {{2, -1, -1}, {1, 4, 2}, {0, 5, 0}};
    uint8_t bytes[sizeof header - 1 + ROWS];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = i < sizeof header - 1 ? (uint8_t)header[i] : (uint8_t)(i - (sizeof header - 1));
    plymap_file *file;
    plymap_cursor *cursor;
    plymap_error error;
    REQUIRE(plymap_open_memory(bytes, sizeof bytes, NULL, &file, &error) == PLYMAP_OK, "%s", error.message);
    char *index = strndup((const char *)data, size);
    plymap_cursor_options options = {.box = size % 2 ? part : NULL, .index = index};
    plymap_status status = plymap_cursor_open(plymap_element_at(file, 0), &options, &cursor, &error);
    REQUIRE(status == PLYMAP_OK || status == PLYMAP_ERROR_ARGUMENT, "%s", error.message);
    uint64_t seen = 0;
    for (size_t count = 1; cursor && count > 0;) {
        uint8_t rows[ROWS];
        REQUIRE(!plymap_cursor_next(cursor, &count, &error) &&
                    !plymap_cursor_read(cursor, &(plymap_column){.data = rows, .size = ROWS}, 1, &error),
                "%s", error.message);
        for (size_t i = 0; i < count; seen |= UINT64_C(1) << rows[i++])
            REQUIRE(rows[i] < ROWS && !(seen >> rows[i] & 1), "%s gives row %d", index, rows[i]);
    }
    plymap_cursor_close(cursor);
    plymap_close(file);
    free(index);
    return 0;
}
