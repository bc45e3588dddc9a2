/* Makes and damages files of binary records, and reads single values. */
#include "formats/records/cases.h"

#include <plymap/query.h>

test_bytes made_by(record_file_maker *make, size_t rows) {
    record_file file = {.data = test_allocate(RECORD_FILE_BYTES(rows))};
    make(&file, rows);
    return (test_bytes){file.data, file.size};
}

test_bytes patched(test_bytes file, size_t offset, uint64_t number, size_t size) {
    char *copy = memcpy(test_allocate(file.size), file.data, file.size);
    memcpy(copy + offset, &number, size);
    return (test_bytes){copy, file.size};
}

test_bytes replaced(test_bytes file, const char *old, const char *new) {
    const char *found = memmem(file.data, file.size, old, strlen(old));
    cr_assert_not_null(found, "no %s", old);
    size_t before = (size_t)(found - (const char *)file.data);
    return test_join(test_join((test_bytes){file.data, before}, test_text(new)),
                     (test_bytes){found + strlen(old), file.size - before - strlen(old)});
}

double vertex_value(const plymap_file *file, uint64_t row, const char *name) {
    const plymap_element *element = test_element(file, "vertex");
    double value;
    plymap_column column = {.type = PLYMAP_REAL64, .data = &value, .size = sizeof value};
    ASSERT_OK(plymap_find_property(element, name, &column.property, &test_error));
    ASSERT_OK(plymap_gather(element, &row, 1, &column, 1, &test_error));
    return value;
}

uint64_t count_matches(const plymap_element *element, const char *where, const double *box) {
    plymap_query *query;
    uint64_t count;
    ASSERT_OK(plymap_query_open(element, &(plymap_query_options){.where = where, .box = box}, &query, &test_error));
    ASSERT_OK(plymap_query_count(query, &count, &test_error));
    plymap_query_close(query);
    return count;
}
