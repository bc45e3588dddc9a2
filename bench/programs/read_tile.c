/* usage: read_tile FILE TOP LEFT
 * Prints the sum of a 256 x 256 tile of an 8-bit RGB image, then the seconds to open the file and copy the tile. */
#include "timing.h"

enum { SIDE = 256 };

int main(int argc, char **argv) {
    static uint8_t tile[SIDE * SIDE * 3];
    if (argc != 4)
        return 2;
    int64_t top = strtoll(argv[2], NULL, 10);
    int64_t left = strtoll(argv[3], NULL, 10);
    plymap_slice box[2] = {{top, top + SIDE, 1}, {left, left + SIDE, 1}};
    plymap_column columns[3];
    for (size_t i = 0; i < 3; i++)
        columns[i] = (plymap_column){.property = i, .data = tile + i, .size = sizeof tile - i, .stride = 3};
    double start = seconds_now();
    plymap_error error;
    plymap_file *file;
    require(plymap_open(argv[1], NULL, &file, &error), &error);
    require(plymap_read(plymap_element_at(file, 0), box, columns, 3, &error), &error);
    double seconds = seconds_now() - start;
    unsigned long sum = 0;
    for (size_t i = 0; i < sizeof tile; i++)
        sum += tile[i];
    printf("%lu\n%.9f\n", sum, seconds);
    plymap_close(file);
    return 0;
}
