/* Missing cells, and how they differ from NaN. */
#include "model/missing.h"
#include "cases.h"
#include "model/cast.h"

/* An m for each row whose `property` is missing, and a dot for any other. */
static const char *missing_rows(const char *name, test_bytes bytes, size_t property, const plymap_options *options) {
    plymap_file *file = test_open(name, bytes, options);
    const plymap_element *element = plymap_element_at(file, 0);
    char *marks = test_allocate(plymap_row_count(element) + 1);
    for (uint64_t row = 0; row < plymap_row_count(element); row++) {
        plymap_value value;
        ASSERT_OK(plymap_get_value(element, &row, property, &value, &test_error));
        marks[row] = plymap_is_missing(element, plymap_value_real(&value, 0)) ? 'm' : '.';
    }
    plymap_close(file);
    return marks;
}

Test(missing, differs_from_a_nan_that_a_table_spells) {
    cr_assert_str_eq(missing_rows("a.csv", BYTES("a,b\n1,\n2,nan\n3\n4,NA\n5,-NaN(7)\n6,1\n7,?\n8,2\n"), 1, NULL),
                     "m.mm..m.");
    cr_assert_str_eq(missing_rows("a.speck", BYTES("1 2 3 nan\n1 2 3\n1 2 3 null\n"), 3, NULL), ".mm");
}

Test(missing, is_never_a_value_of_a_binary_file) {
    test_bytes ply = BYTES("ply\nformat binary_big_endian 1.0\nelement vertex 1\nproperty double x\nend_header\n"
                           "\x7F\xFD\x34\0\0\0\0\0");
    cr_assert_str_eq(missing_rows("a.ply", ply, 0, NULL), ".");
}

Test(missing, is_the_same_value_in_every_width) {
    cr_assert(pm_is_missing(pm_load_real(&(uint32_t){PM_MISSING_REAL32}, PLYMAP_REAL32, false)));
    cr_assert(pm_is_missing(pm_real16_to_double(PM_MISSING_REAL16)));
}

Test(missing, has_marks_that_are_no_words) {
    READS("a.csv",
          {"a,b\n1,null\n2,NA\n3,N/A\n4,#N/A\n5,None\n6,--\n7,NULL\n8,2.5\n", "a:int64 b:real64",
           "1 nan|2 nan|3 nan|4 nan|5 nan|6 nan|7 nan|8 2.5"},
          {"a,b\n1,NA\n2,NA\n3,FR\n", "a:int64 b:string:nat32", "1 \"NA\"|2 \"NA\"|3 \"FR\""},
          {"a,b\n1,Na\n2,Na\n", NULL, "1 \"Na\"|2 \"Na\""});
}
