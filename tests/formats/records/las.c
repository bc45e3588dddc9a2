/* LAS files that laspy does not write: old, doubtful and damaged ones. test_las.py has the comparison with laspy. */
#include "formats/records/cases.h"

#include <glob.h>

/* Where fields lie in the header, and in the one record of make_new_las. */
enum { MINOR = 25, HEADER_SIZE = 94, POINTS_START = 96, RECORD_COUNT = 100, FORMAT = 104, POINT_SIZE = 105 };
enum { LEGACY_COUNT = 107, X_SCALE = 131, EXTENDED_START = 235, EXTENDED_COUNT = 243, COUNT = 247 };
enum { DATA_TYPE = 375 + 54 + 2, NEW_POINTS = 375 + 54 + 192, POINT_BYTES = 34 };

static uint64_t count_of(test_bytes content, const plymap_options *options, const char *warning) {
    plymap_file *file = test_open("a.las", content, options);
    ASSERT_OK(plymap_check(file, &test_error));
    ASSERT_HAS(test_warnings(file), warning);
    uint64_t count = plymap_row_count(test_element(file, "vertex"));
    plymap_close(file);
    return count;
}

Test(las, version_1_0_has_scaled_coordinates_and_bit_fields) {
    plymap_file *file = test_open("a.las", patched(made_by(make_old_las, 2), MINOR, 0, 1), NULL);
    cr_assert_str_eq(plymap_describe(file)->version, "1.0");
    cr_assert_str_eq(test_rows(file, "vertex"), "100.5 -20 0 700 1 2 1 0 0 0 0 1 -5 9 12 0.5 65535 256 0|"
                                                "100.75 -20.5 1 700 1 2 1 0 1 0 0 1 -5 9 12 1.5 65535 256 0");
    cr_assert_eq(plymap_value_real(&plymap_find_meta(file, "las.epsg")->value, 0), 4326);
    cr_assert_str_empty(test_warnings(file));
    plymap_close(file);
}

Test(las, bytes_that_nothing_declares_are_a_property_too) {
    plymap_file *file = test_open("a.las", made_by(make_new_las, 2), NULL);
    ASSERT_HAS(test_properties(file, "vertex"), "gps_time:real64 height:real64 ExtraBytes:array:1:nat8:nat8");
    ASSERT_HAS(test_rows(file, "vertex"), "|100.75 -20.5 1 700 9 15 0 0 0 1 2 1 0 200 9 -3000 12 1.5 -2.5 [1 2]");
    cr_assert_str_eq(plymap_find_meta(file, "las.wkt")->value.data, "LOCAL_CS[\"yard\"]");
    cr_assert_str_empty(test_warnings(file));
    plymap_close(file);
}

Test(las, a_scan_writes_no_cache) {
    plymap_file *file = test_open("a.las", made_by(make_old_las, 32000), NULL);
    cr_assert_eq(count_matches(test_element(file, "vertex"), "classification == 2 and z > 0", NULL), 800);
    cr_assert_eq(vertex_value(file, 31999, "x"), 100.5 + 31999 / 4.0);
    plymap_close(file);
    glob_t entries;
    cr_assert_eq(glob(test_path("cache/*"), 0, NULL, &entries), GLOB_NOMATCH);
}

Test(las, what_is_not_supported_is_refused_by_name) {
    test_bytes good = made_by(make_new_las, 2);
    ASSERT_FAILS(test_check("a.laz", patched(good, FORMAT, 0x86, 1), NULL), PLYMAP_ERROR_UNSUPPORTED, "LAZ");
    ASSERT_HAS(test_error.message, "laszip");
    ASSERT_FAILS(test_check("a.las", patched(good, FORMAT, 11, 1), NULL), PLYMAP_ERROR_UNSUPPORTED, "point format 11");
    ASSERT_FAILS(test_check("a.las", patched(good, MINOR, 6, 1), NULL), PLYMAP_ERROR_UNSUPPORTED, "LAS 1.6");
    ASSERT_FAILS(test_check("a.las", patched(good, DATA_TYPE, 31, 1), NULL), PLYMAP_ERROR_UNSUPPORTED,
                 "\"height\" have data type 31");
}

Test(las, sizes_are_checked_against_each_other_and_the_file) {
    static const struct {
        size_t offset, size;
        uint64_t number;
        const char *message;
    } cases[] = {
        {HEADER_SIZE, 2, 227, "byte 94: the header has 227 bytes, but LAS 1.4 needs 375"},
        {POINT_SIZE, 2, 29, "byte 105: a point has 29 bytes, but point format 6 needs 30"},
        {POINTS_START, 4, 300, "byte 96: the points start at byte 300, within a header of 375 bytes"},
        {POINTS_START, 4, UINT32_MAX, "before its points start at byte 4,294,967,295"},
        {RECORD_COUNT, 4, UINT32_MAX, "record 2 of 4,294,967,295 does not end before the points (byte 621)"},
        {X_SCALE, 8, UINT64_MAX, "byte 131: the scale of x is not a finite number"},
        {COUNT, 8, 1ULL << 60, "ends after 2 of 1,152,921,504,606,846,976 rows (byte 689, where the extended"},
        {EXTENDED_START, 8, 100, "the extended records start at byte 100, before the points"},
        {EXTENDED_START, 8, UINT64_MAX, "extended record 1 of 1 does not end before the file does"},
        {EXTENDED_COUNT, 4, UINT32_MAX, "extended record 2 of 4,294,967,295 does not end"},
        {DATA_TYPE, 1, 10, "the extra bytes \"height\" end at byte 38 of a point, which has only 34"},
    };
    test_bytes good = made_by(make_new_las, 2);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        ASSERT_FAILS(test_check("a.las", patched(good, cases[i].offset, cases[i].number, cases[i].size), NULL),
                     PLYMAP_ERROR_FORMAT, cases[i].message);
    ASSERT_FAILS(test_check("a.las", good, &(plymap_options){.max_header_bytes = 100}), PLYMAP_ERROR_LIMIT,
                 "--max-header-bytes");
}

Test(las, a_cut_file_gives_its_whole_points_only_when_asked) {
    test_bytes old = cut_by(made_by(make_old_las, 10), POINT_BYTES + 1);
    test_bytes new = {made_by(make_new_las, 10).data, NEW_POINTS + 9 * POINT_BYTES - 1};
    ASSERT_FAILS(test_check("a.las", old, NULL), PLYMAP_ERROR_FORMAT, "\"vertex\" ends after 8 of 10 rows (byte");
    ASSERT_FAILS(test_check("a.las", new, NULL), PLYMAP_ERROR_FORMAT, "\"vertex\" ends after 8 of 10 rows (byte");
    cr_assert_eq(count_of(old, PARTIAL, "the rest is missing"), 8);
    cr_assert_eq(count_of(new, PARTIAL, "extended record 1 of 1"), 8);
    cr_assert_eq(count_of(test_gzip(new), PARTIAL, "the rest is missing"), 8);
    cr_assert_eq(count_of(cut_by(made_by(make_new_las, 10), 1), PARTIAL, "extended record 1 of 1"), 10);
}

Test(las, points_that_the_header_does_not_count_are_not_passed_over_in_silence) {
    test_bytes old = made_by(make_old_las, 10), new = made_by(make_new_las, 10);
    cr_assert_eq(count_of(patched(old, LEGACY_COUNT, 0, 4), NULL, "there is room for 10"), 0);
    cr_assert_eq(count_of(patched(old, LEGACY_COUNT, 0, 4), PARTIAL, "the body holds 10 rows"), 10);
    cr_assert_eq(count_of(patched(new, COUNT, 0, 8), PARTIAL, "the body holds 10 rows"), 10);
    cr_assert_eq(count_of(patched(old, LEGACY_COUNT, 7, 4), NULL, "102 bytes after the last row"), 7);
    cr_assert_eq(count_of(patched(new, COUNT, 7, 8), NULL, "102 bytes after the last row"), 7);
    cr_assert_eq(count_of(patched(patched(new, COUNT, 0, 8), LEGACY_COUNT, 10, 4), NULL, "10 are read"), 10);
}

Test(las, harmless_mistakes_are_warnings) {
    test_bytes good = made_by(make_new_las, 2);
    cr_assert_eq(count_of(patched(good, RECORD_COUNT, 2, 4), NULL, "but the points follow 1"), 2);
    cr_assert_eq(count_of(patched(good, X_SCALE, 0, 8), NULL, "the scale of x is 0"), 2);
    cr_assert_eq(count_of(patched(good, POINT_SIZE, 30, 2), NULL, "extra bytes that the points do not have"), 2);
    cr_assert_eq(count_of(patched(good, DATA_TYPE + 2, 'z', 8), NULL, "those extra bytes are \"z_2\""), 2);
}

Test(las, waveforms_are_passed_with_a_warning) {
    enum { LENGTH = NEW_POINTS + 2 * POINT_BYTES + 20, WAVEFORM_BYTES = 2000000 };
    test_bytes head = {patched(made_by(make_new_las, 2), LENGTH, WAVEFORM_BYTES, 8).data, LENGTH + 40};
    test_bytes content = test_join(head, (test_bytes){test_allocate(WAVEFORM_BYTES), WAVEFORM_BYTES});
    cr_assert_eq(count_of(content, NULL, "such as waveforms, are not read"), 2);
    ASSERT_FAILS(test_check("a.las", cut_by(content, 1), NULL), PLYMAP_ERROR_FORMAT, "extended record 1 of 1");
}

Test(las, a_table_may_start_with_its_signature) {
    plymap_file *file = test_open("a.csv", BYTES("LASF,x\n1,2\n"), NULL);
    cr_assert_str_eq(plymap_describe(file)->format, "csv");
    plymap_close(file);
}

Test(las, only_whole_notes_of_a_survey_are_restored_from_ply) {
    plymap_file *file =
        test_open("a.ply",
                  BYTES("ply\nformat ascii 1.0\nobj_info las.a string:nat8 %20x\nobj_info las.a + y%0A\n"
                        "obj_info las.b nat8 300\nobj_info las.c array:1:nat8:int8 -1\n"
                        "obj_info las.c + 2\nobj_info las.d string:nat8 %FF\nend_header\n"),
                  NULL);
    cr_assert_eq(plymap_describe(file)->meta_count, 4);
    cr_assert_str_eq(plymap_find_meta(file, "las.a")->value.data, " xy\n");
    cr_assert_str_eq(plymap_find_meta(file, "obj_info")->value.data, "las.b nat8 300");
    cr_assert_eq(plymap_value_real(&plymap_find_meta(file, "las.c")->value, 1), 2);
    cr_assert_null(plymap_find_meta(file, "las.d"));
    plymap_close(file);
}
