/* usage: read_box FILE X0 Y0 Z0 X1 Y1 Z1 [scan]
 * Prints the sum of the numbers of the rows in a box, then the seconds to open the file and copy their positions. */
#include "timing.h"

#include <plymap/query.h>

enum { BATCH = 1024 };

int main(int argc, char **argv) {
    static uint64_t rows[BATCH];
    static float positions[3][BATCH];
    if (argc != 8 && argc != 9)
        return 2;
    double box[6];
    for (int i = 0; i < 6; i++)
        box[i] = strtod(argv[2 + i], NULL);
    plymap_column columns[3];
    for (size_t i = 0; i < 3; i++)
        columns[i] = (plymap_column){.property = i, .data = positions[i], .size = sizeof positions[i]};
    plymap_options options = {.struct_size = sizeof options, .no_cache = argc == 9};
    plymap_query_options wanted = {.struct_size = sizeof wanted, .box = box};

    double start = seconds_now();
    plymap_error error;
    plymap_file *file;
    plymap_query *query;
    require(plymap_open(argv[1], &options, &file, &error), &error);
    require(plymap_query_open(plymap_element_at(file, 0), &wanted, &query, &error), &error);
    unsigned long sum = 0;
    for (size_t count = 1; count > 0;) {
        require(plymap_query_next(query, rows, BATCH, &count, &error), &error);
        require(plymap_gather(plymap_element_at(file, 0), rows, count, columns, 3, &error), &error);
        for (size_t i = 0; i < count; i++)
            sum += rows[i];
    }
    plymap_query_close(query);
    plymap_close(file);
    printf("%lu\n%.9f\n", sum, seconds_now() - start);
    return 0;
}
