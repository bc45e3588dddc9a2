/* Narrow values are cut from wider loads, at every place in rows of every small size. */
#include "base/cpu.h"
#include "query/fixtures.h"

#include <stdlib.h>

/* Whole bundles, so that the last row takes the vector path too. */
enum { ROWS = 64 };

static void check_value_between(plymap_type type, size_t size, size_t before, size_t after, uint64_t *seed) {
    const char *declarations = test_format("element row %d\n", ROWS);
    for (size_t i = 0; i <= before + after; i++)
        declarations = i == before ? test_format("%sproperty %s v\n", declarations, plymap_type_name(type))
                                   : test_format("%sproperty nat8 p%zu\n", declarations, i);
    size_t stride = before + size + after;
    fixture made = fixture_begin(declarations, test_random(seed) % 4 == 0, ROWS * stride);
    for (size_t i = 0; i < ROWS * stride; i++)
        put_integer(&made, 1, test_random(seed));
    uint8_t *exact = memcpy(malloc(made.size), made.data, made.size); /* the sanitizer sees a read past its end */
    plymap_file *file;
    ASSERT_OK(plymap_open_memory(exact, made.size, NULL, &file, &test_error));
    const plymap_element *element = test_element(file, "row");
    int64_t values[ROWS];
    plymap_column column = {.property = before, .type = PLYMAP_INT64, .data = values, .size = sizeof values};
    ASSERT_OK(plymap_read_rows(element, 0, ROWS, &column, 1, &test_error));
    for (size_t row = 0; row < ROWS; row += 7) {
        uint64_t expected = 0;
        for (size_t i = 0; i < ROWS; i++)
            expected += values[i] <= values[row];
        plymap_query_options options = {.where = test_format("v <= %lld", (long long)values[row])};
        pm_cpu_force_portable(row % 2);
        cr_assert_eq(count_matches(element, &options), expected, "%s", declarations);
    }
    plymap_close(file);
    free(exact);
}

Test(loads, an_integer_is_the_same_wherever_it_stands_in_its_row) {
    static const plymap_type types[] = {PLYMAP_INT8,  PLYMAP_NAT8,  PLYMAP_INT16,
                                        PLYMAP_NAT16, PLYMAP_INT32, PLYMAP_NAT32};
    uint64_t seed = 3;
    for (size_t i = 0; i < PM_LENGTH(types); i++)
        for (size_t before = 0; before < 5; before++)
            for (size_t after = 0; after < 5; after++)
                check_value_between(types[i], (size_t)1 << i / 2, before, after, &seed);
}
