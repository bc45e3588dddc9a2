/* usage: random_rows value|gather FILE ELEMENT ROWS
 * ROWS is a file of 64-bit row numbers. Prints a sum over those rows, then a time.
 * value:  the seconds for one row, read on its own, once the file is open and warm. It sums first items.
 * gather: the seconds to open the file and copy all rows' three floats. It sums those. */
#include "timing.h"

#include <string.h>

enum { MOST_ROWS = 1 << 22 };

static plymap_error error;
static uint64_t rows[MOST_ROWS];

static double sum_values(const plymap_element *element, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        plymap_value value;
        require(plymap_get_value(element, &rows[i], 0, &value, &error), &error);
        sum += plymap_value_real(&value, 0);
    }
    return sum;
}

static double sum_gathered(const plymap_element *element, size_t count) {
    static float points[3 * MOST_ROWS];
    plymap_column columns[3];
    for (size_t i = 0; i < 3; i++)
        columns[i] = (plymap_column){
            .property = i, .data = points + i, .size = (3 * count - i) * sizeof(float), .stride = 3 * sizeof(float)};
    require(plymap_gather(element, rows, count, columns, 3, &error), &error);
    double sum = 0;
    for (size_t i = 0; i < 3 * count; i++)
        sum += points[i];
    return sum;
}

int main(int argc, char **argv) {
    FILE *list = argc == 5 ? fopen(argv[4], "rb") : NULL;
    if (!list)
        return 2;
    size_t count = fread(rows, sizeof *rows, MOST_ROWS, list);
    (void)fclose(list);
    double start = seconds_now();
    plymap_file *file;
    const plymap_element *element;
    require(plymap_open(argv[2], NULL, &file, &error), &error);
    require(plymap_find_element(file, argv[3], &element, &error), &error);
    bool singly = strcmp(argv[1], "value") == 0;
    if (singly) {
        sum_values(element, count);
        start = seconds_now();
    }
    double sum = singly ? sum_values(element, count) : sum_gathered(element, count);
    printf("%.17g\n%.12f\n", sum, (seconds_now() - start) / (singly ? (double)count : 1));
    plymap_close(file);
    return 0;
}
