/* Input past a limit is refused, and large input below the limits is read, under a cap on memory and processor time. */
#include "base/arithmetic.h"
#include "faults/inject.h"
#include "support/support.h"

#include <plymap/query.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

#define PLY "ply\nformat ascii 1.0\n"
#define PLY2 "ply\nformat binary_little_endian 2.0\n"

enum { MIB = 1 << 20, MILLION = 1000000 };

/* Far above what any test here needs, and far below what a quadratic one would. */
static void cap_time(void) {
    setrlimit(RLIMIT_CPU, &(struct rlimit){30, 30});
}

TestSuite(limits, .init = cap_time);

/* `line` gets its number for a %zu. */
static test_bytes repeat(const char *before, const char *line, size_t count, const char *after) {
    size_t length = strlen(line);
    bool numbered = strchr(line, '%');
    char *text = test_allocate(strlen(before) + count * (length + (numbered ? 8 : 0)) + strlen(after));
    char *end = stpcpy(text, before);
    for (size_t i = 0; i < count; i++)
        end = numbered ? end + sprintf(end, line, i) : mempcpy(end, line, length);
    return (test_bytes){text, (size_t)(stpcpy(end, after) - text)};
}

/* A stream of members that holds `before`, then `count` times `piece`. */
static test_bytes bomb(test_bytes (*pack)(test_bytes), const char *before, test_bytes piece, size_t count) {
    test_bytes member = pack(piece);
    char *members = test_allocate(member.size * count);
    for (size_t i = 0; i < count; i++)
        memcpy(members + i * member.size, member.data, member.size);
    return test_join(pack(test_text(before)), (test_bytes){members, member.size * count});
}

static plymap_file *file;

static plymap_status open_capped(const char *path, plymap_options options, int64_t heap_mib) {
    options.threads = 2;
    fault_arm(FAULT_NONE, 0, false);
    plymap_status status = plymap_open(path, &options, &file, &test_error);
    if (status == PLYMAP_OK)
        status = plymap_check(file, &test_error);
    fault_disarm();
    cr_assert_leq(fault_counts.peak_heap_bytes, heap_mib * MIB, "%ld MiB", fault_counts.peak_heap_bytes / MIB);
    return status;
}

static void assert_refused(const char *name, test_bytes content, plymap_options options, int64_t heap_mib,
                           const char *hint) {
    ASSERT_FAILS(open_capped(test_write(name, content), options, heap_mib), PLYMAP_ERROR_LIMIT, hint);
    plymap_close(file);
}

static void assert_read(const char *name, test_bytes content, plymap_options options, int64_t heap_mib) {
    ASSERT_OK(open_capped(test_write(name, content), options, heap_mib));
}

static double value_at(const char *element, uint64_t row, size_t property, uint64_t item) {
    plymap_value value;
    ASSERT_OK(plymap_get_value(test_element(file, element), &row, property, &value, &test_error));
    return plymap_value_real(&value, item);
}

Test(limits, each_option_refuses_what_is_past_it_and_admits_what_is_not) {
    const struct {
        const char *name, *hint;
        test_bytes content;
        plymap_options low, high;
    } cases[] = {
        {"a.ply",
         "--max-header-bytes",
         repeat(PLY, "comment x\n", 100, "end_header\n"),
         {.max_header_bytes = 1000},
         {.max_header_bytes = 1100}},
        {"a.csv",
         "--max-header-bytes",
         repeat("", "# comment\n", 100, "x,y\n1,2\n"),
         {.max_header_bytes = 900},
         {.max_header_bytes = 1100}},
        {"b.ply",
         "--max-elements",
         repeat(PLY, "element e%zu 0\n", 9, "end_header\n"),
         {.max_elements = 8},
         {.max_elements = 9}},
        {"c.ply",
         "--max-properties",
         repeat(PLY "element e 0\n", "property int p%zu\n", 9, "end_header\n"),
         {.max_properties = 8},
         {.max_properties = 9}},
        {"c.csv", "--max-properties", repeat("", "%zu,", 8, "8\n"), {.max_properties = 8}, {.max_properties = 9}},
        {"d.csv",
         "--max-line-bytes",
         repeat("x,name\n1,", "a", 3 * MIB, "\n"),
         {.max_line_bytes = MIB},
         {.max_line_bytes = 4 * MIB}},
        {"e.csv",
         "--max-decoded-bytes",
         repeat("x,y\n", "1,2\n", 100, ""),
         {.max_decoded_bytes = 1599},
         {.max_decoded_bytes = 1600}},
    };
    for (size_t i = 0; i < PM_LENGTH(cases); i++) {
        assert_refused(cases[i].name, cases[i].content, cases[i].low, 32, cases[i].hint);
        assert_read(cases[i].name, cases[i].content, cases[i].high, 64);
        plymap_close(file);
    }
}

Test(limits, an_endless_header_or_line_is_refused_by_default) {
    test_bytes letters = repeat("", "a", MIB, "");
    assert_refused("a.ply.gz", bomb(test_gzip, PLY "comment ", letters, 1000), (plymap_options){0}, 400, "--max-");
    assert_refused("a.csv.gz", bomb(test_gzip, "x,y\n1,", letters, 1000), (plymap_options){0}, 128, "--max-line-bytes");
}

Test(limits, too_many_elements_and_properties_are_refused_by_default) {
    assert_refused("a.ply", repeat(PLY, "element e%zu 0\n", 100001, ""), (plymap_options){0}, 128, "--max-elements");
    assert_refused("a.csv", repeat("", "1,", MILLION, "1\n"), (plymap_options){0}, 128, "--max-properties");
}

Test(limits, dimensions_and_nesting_have_fixed_limits) {
    assert_read("a.ply2", repeat(PLY2 "element e", " 1", 16, "\nend_header\n"), (plymap_options){0}, 1);
    plymap_close(file);
    assert_refused("a.ply2", repeat(PLY2 "element e", " 1", 17, "\nend_header\n"), (plymap_options){0}, 1, "16");
    assert_refused("a.ply2", repeat(PLY2 "element e", " 65536", 4, "\nend_header\n"), (plymap_options){0}, 1, "2^63");
    assert_refused("a.3pj", repeat("{\"header\":", "[", MILLION, ""), (plymap_options){0}, 8, "nests");
}

Test(limits, a_small_file_that_inflates_to_a_terabyte_is_refused) {
    test_bytes zeros = {test_allocate(8 * MIB), 8 * MIB};
    const char *honest = PLY2 "element e 1099511627776\nproperty nat8 v\nend_header\n";
    const char *lying = PLY2 "element e 1\nproperty nat8 v\nend_header\n";
    assert_refused("a.ply2.bz2", bomb(test_bzip2, honest, zeros, 1 << 17), (plymap_options){0}, 64, "--max-decoded");
    plymap_options low = {.max_decoded_bytes = 4 * MIB};
    assert_refused("b.ply2.bz2", bomb(test_bzip2, lying, zeros, 1 << 17), low, 64, "--max-decoded-bytes");
    const char *blank = PLY "element e 1\nproperty int v\nend_header\n";
    assert_refused("c.ply.bz2", bomb(test_bzip2, blank, repeat("", " ", MIB, ""), 1 << 17), low, 64, "--max-decoded");
}

Test(limits, a_huge_count_of_rows_without_properties_costs_nothing) {
    const char *headers[] = {PLY "element e 4611686018427387904\nend_header\n",
                             PLY2 "element e 2147483648 2147483648\nend_header\n"};
    for (size_t i = 0; i < PM_LENGTH(headers); i++) {
        plymap_query *query;
        uint64_t count;
        assert_read("a.ply", test_text(headers[i]), (plymap_options){0}, 8);
        const plymap_element *element = test_element(file, "e");
        ASSERT_OK(plymap_read(element, NULL, NULL, 0, &test_error));
        ASSERT_OK(plymap_build_summaries(element, &test_error));
        ASSERT_OK(plymap_query_open(element, NULL, &query, &test_error));
        ASSERT_OK(plymap_query_count(query, &count, &test_error));
        cr_assert_eq(count, UINT64_C(1) << 62);
        plymap_query_close(query);
        plymap_close(file);
    }
}

Test(limits, fifty_thousand_properties_are_read_even_under_one_name) {
    const char *row = repeat("end_header\n", "%zu ", 50000, "\n").data;
    const char *cells = repeat("last\n", "%zu,", 50000, "0\n").data;
    test_bytes contents[] = {repeat(PLY "element point 1\n", "property int p%zu\n", 50000, row),
                             repeat(PLY "element point 1\n", "property int p\n", 50000, row),
                             repeat("", "p,", 50000, cells)};
    for (size_t i = 0; i < PM_LENGTH(contents); i++) {
        plymap_stats stats;
        assert_read(i < 2 ? "a.ply" : "a.csv", contents[i], (plymap_options){0}, 64);
        ASSERT_OK(plymap_get_stats(test_element(file, "point"), 49998, &stats, &test_error));
        cr_assert(value_at("point", 0, 49999, 0) == 49999 && stats.mean == 49998);
        plymap_close(file);
    }
}

Test(limits, a_million_comments_are_read) {
    assert_read("a.ply", repeat(PLY, "comment c\n", MILLION, "end_header\n"), (plymap_options){0}, 160);
    cr_assert_eq(plymap_describe(file)->comment_count, MILLION);
    plymap_close(file);
}

Test(limits, a_million_frames_are_read) {
    const char *body = repeat("\nproperty uchar v\nend_header\n", "7", MILLION, "").data;
    assert_read("a.pcache", repeat("pcache\nformat binary 2.0\nelements", " 1", MILLION, body), (plymap_options){0},
                64);
    plymap_slice rows;
    ASSERT_OK(plymap_frame_rows(test_element(file, "point"), MILLION - 1, &rows, &test_error));
    cr_assert(rows.start == MILLION - 1 && value_at("point", MILLION - 1, 0, 0) == '7');
    plymap_close(file);
}

Test(limits, a_body_on_one_line_is_read_in_little_memory) {
    const char *header = PLY "element e 1000000\nproperty int v\nend_header\n";
    assert_read("a.ply", repeat(header, "1234567 ", MILLION - 1, "8"), (plymap_options){.max_line_bytes = 100}, 7);
    cr_assert(value_at("e", MILLION - 1, 0, 0) == 8);
    plymap_close(file);
}

/* A file of `start`, a hole and `end`. It is not checked, which would read the hole. */
static void open_sparse(test_bytes start, off_t hole, test_bytes end) {
    const char *path = test_write("sparse.ply2", start);
    cr_assert_eq(truncate(path, (off_t)start.size + hole), 0);
    FILE *tail = fopen(path, "ab");
    cr_assert(tail && fwrite(end.data, end.size, 1, tail) == 1 && fclose(tail) == 0);
    ASSERT_OK(plymap_open(path, NULL, &file, &test_error));
}

Test(limits, a_list_of_a_billion_bytes_is_read_in_place) {
    open_sparse(BYTES(PLY2 "element e 2\nproperty array:1:nat32:nat8 v\nend_header\n\x00\xCA\x9A\x3B"), 999999999,
                BYTES("\7\1\0\0\0\11"));
    cr_assert(value_at("e", 0, 0, 999999999) == 7 && value_at("e", 1, 0, 0) == 9);
    plymap_close(file);
}

Test(limits, rows_past_two_to_the_32_are_read) {
    open_sparse(BYTES(PLY2 "element e 4294967298\nproperty nat8 v\nend_header\n"), (off_t)1 << 32, BYTES("\7\11"));
    uint8_t values[2];
    plymap_column column = {.data = values, .size = sizeof values};
    const plymap_element *element = test_element(file, "e");
    ASSERT_OK(plymap_gather(element, (uint64_t[]){4294967297, 1}, 2, &column, 1, &test_error));
    cr_assert(values[0] == 9 && values[1] == 0 && value_at("e", 4294967296, 0, 0) == 7);
    ASSERT_OK(plymap_read(element, &(plymap_slice){0, 4294967298, 4294967296}, &column, 1, &test_error));
    cr_assert(values[0] == 0 && values[1] == 7);
    plymap_close(file);
}
