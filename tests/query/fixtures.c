/* Binary ply2 files made value by value, and the answers of queries as plain arrays. */
#include "query/fixtures.h"

#include "model/cast.h"

fixture fixture_begin(const char *declarations, bool big, size_t room) {
    const char *header =
        test_format("ply\nformat binary_%s_endian 2.0\n%send_header\n", big ? "big" : "little", declarations);
    fixture file = {test_allocate(strlen(header) + room), strlen(header), big};
    memcpy(file.data, header, file.size);
    return file;
}

void put_integer(fixture *file, size_t size, pm_int128 value) {
    for (size_t i = 0; i < size; i++)
        file->data[file->size++] = (uint8_t)(value >> 8 * (file->big ? size - 1 - i : i));
}

/* The reals of a ply2 file are little-endian whatever its format says. */
void put_real(fixture *file, plymap_type type, pm_real128 value) {
    union {
        uint16_t half;
        float single;
        double twice;
        pm_real128 quad;
    } stored = {.quad = value};
    if (type == PLYMAP_REAL16)
        stored.half = pm_real16_from_double((double)value);
    else if (type == PLYMAP_REAL32)
        stored.single = (float)value;
    else if (type == PLYMAP_REAL64)
        stored.twice = (double)value;
    memcpy(file->data + file->size, &stored, plymap_type_size(type));
    file->size += plymap_type_size(type);
}

plymap_file *fixture_open(const fixture *file, const char *name, unsigned threads) {
    plymap_options options = {.struct_size = sizeof options, .threads = threads};
    return test_open(name, (test_bytes){file->data, file->size}, &options);
}

plymap_file *open_text(const char *declarations, const char *body) {
    static unsigned opened;
    return test_open(test_format("text-%u.ply2", opened++),
                     test_text(test_format("ply\nformat ascii 2.0\n%send_header\n%s\n", declarations, body)), NULL);
}

size_t drain(plymap_query *query, size_t batch, uint64_t *rows) {
    size_t total = 0;
    for (size_t count = 1; count > 0; total += count)
        if (plymap_query_next(query, rows + total, batch, &count, &test_error) != PLYMAP_OK || count > batch)
            cr_assert_fail("a batch of %zu: %s", count, test_error.message);
    plymap_query_close(query);
    return total;
}

uint64_t count_matches(const plymap_element *element, const plymap_query_options *options) {
    plymap_query *query;
    uint64_t count = 0;
    if (plymap_query_open(element, options, &query, &test_error) != PLYMAP_OK ||
        plymap_query_count(query, &count, &test_error) != PLYMAP_OK)
        cr_assert_fail("%s", test_error.message);
    plymap_query_close(query);
    return count;
}
