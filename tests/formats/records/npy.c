/* NumPy headers of other writers, and damaged ones. test_npy.py has the comparison with NumPy. */
#include "formats/records/cases.h"

static test_bytes npy(const char *dictionary, test_bytes items) {
    record_file file = {.data = test_allocate(strlen(dictionary) + 16)};
    put_npy_header(&file, dictionary);
    return test_join((test_bytes){file.data, file.size}, items);
}

static test_bytes typed(const char *descr, const char *shape) {
    return npy(test_format("{'descr': %s, 'fortran_order': False, 'shape': %s}", descr, shape), BYTES("\1\0\2\0"));
}

Test(npy, any_spelling_of_the_dictionary_reads) {
    static const char *const dictionaries[] = {
        "{'descr': '<i2', 'fortran_order': False, 'shape': (2L,), }        \n",
        "{\"shape\":(2),\"fortran_order\":True,\"descr\":\"i2\"}",
        " {u'descr' : u'=i2' ,\n'fortran_order':False,'shape':( 2 , ) }",
    };
    for (size_t i = 0; i < sizeof dictionaries / sizeof *dictionaries; i++) {
        plymap_file *file = test_open("a.npy", npy(dictionaries[i], BYTES("\1\0\2\0")), NULL);
        cr_assert_str_eq(test_rows(file, "array"), "1|2");
        plymap_close(file);
    }
}

Test(npy, fields_of_every_kind_become_properties) {
    plymap_file *file = test_open("a.npy", made_by(make_structured_npy, 2), NULL);
    cr_assert_str_eq(test_properties(file, "vertex"), "id:nat16 é:string:nat32 p.uv:array:1:nat8:int16 p.at:int64");
    cr_assert_str_eq(test_rows(file, "vertex"), "256 \"点\" [-1 0] 60|257 \"点a\" [-1 1] 60");
    cr_assert_eq(plymap_describe(file)->meta_count, 0);
    plymap_close(file);
}

Test(npy, fortran_order_has_the_first_index_change_fastest) {
    plymap_file *file = test_open("a.npy", made_by(make_fortran_npy, 2), NULL);
    cr_assert_str_eq(test_rows(file, "pixel"), "0 4 8|2 6 10|1 5 9|3 7 11");
    plymap_close(file);
}

Test(npy, a_damaged_header_is_refused_with_its_place) {
    ASSERT_FAILS(test_check("a.npy", typed("'<i2'", "(-2,)"), NULL), PLYMAP_ERROR_FORMAT, "byte 61: expected a length");
    ASSERT_FAILS(test_check("a.npy", typed("eval('1')", "(2,)"), NULL), PLYMAP_ERROR_FORMAT,
                 "byte 20: expected a string");
    ASSERT_FAILS(test_check("a.npy", typed("'<i2', 'descr': '<i2'", "(2,)"), NULL), PLYMAP_ERROR_FORMAT, "once each");
    ASSERT_FAILS(test_check("a.npy", typed("[('\\ud800', '<i2')]", "(2,)"), NULL), PLYMAP_ERROR_FORMAT,
                 "a valid character");
    ASSERT_FAILS(test_check("a.npy", npy("{'descr': '<i2'}", BYTES("")), NULL), PLYMAP_ERROR_FORMAT,
                 "no fortran_order");
    ASSERT_FAILS(test_check("a.npy", patched(typed("'<i2'", "(2,)"), 6, 4, 1), NULL), PLYMAP_ERROR_UNSUPPORTED,
                 "NPY 4.0");
    ASSERT_FAILS(test_check("a.npy", typed("'<i3'", "(1,)"), NULL), PLYMAP_ERROR_UNSUPPORTED, "the type \"<i3\"");
    ASSERT_FAILS(
        test_check("a.npy", npy("{'descr':'>U1','fortran_order':False,'shape':(1,)}", BYTES("\1\0\0\0")), NULL),
        PLYMAP_ERROR_FORMAT, "row 0, property \"value\": 0x1000000 is not a Unicode character");
}

Test(npy, sizes_are_checked_before_anything_is_allocated_for_them) {
    ASSERT_FAILS(test_check("a.npy", typed("'<i2'", "(1000000000000,)"), NULL), PLYMAP_ERROR_FORMAT, "ends after 2 of");
    ASSERT_FAILS(test_check("a.npy", typed("'<i2'", "(4294967296, 4294967296)"), NULL), PLYMAP_ERROR_LIMIT, "2^63");
    ASSERT_FAILS(test_check("a.npy", typed("'<U999999999999'", "(1,)"), NULL), PLYMAP_ERROR_LIMIT, "2 GiB");
    ASSERT_FAILS(test_check("a.npy", typed("'|S2000000000'", "(1,)"), NULL), PLYMAP_ERROR_LIMIT, "--max-line-bytes");
    ASSERT_FAILS(test_check("a.npy", typed("[]", "(1000000000000,)"), NULL), PLYMAP_ERROR_UNSUPPORTED, "hold nothing");
    ASSERT_FAILS(test_check("a.npy", typed("'|u1'", "(1, 99999999999)"),
                            &(plymap_options){.struct_size = sizeof(plymap_options), .array_kind = "points"}),
                 PLYMAP_ERROR_LIMIT, "--max-properties");
    ASSERT_FAILS(test_check("a.npy", BYTES("\x93NUMPY\2\0\xFF\xFF\xFF\xFF{"), NULL), PLYMAP_ERROR_LIMIT,
                 "--max-header-bytes");
}

Test(npy, a_second_array_in_the_file_is_mentioned) {
    test_bytes one = made_by(make_points_npy, 2);
    plymap_file *file = test_open("a.npy", test_join(one, one), NULL);
    ASSERT_HAS(test_warnings(file), "bytes after the last row are ignored");
    plymap_close(file);
}
