/* Leica's PTS and PTX. */
#include "cases.h"

#define AXES "1 0 0\n0 1 0\n0 0 1\n"
#define STILL "0 0 0\n" AXES "1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n"
#define MOVED "7 8 9\n" AXES "1 0 0 0\n0 1 0 0\n0 0 1 0\n7 8 9 1\n"
#define FOUR "x:real64 y:int64 z:int64 var0:real64"

Test(scans, of_pts_are_counted_by_a_line_of_one_integer) {
    READS("a.pts", {"2\n1.5 2 3 0.5\n4 5 6 0.5\n0\n\n1\r\n7 8 9 0.5\n", FOUR, "1.5 2 3 0.5|4 5 6 0.5|7 8 9 0.5"},
          {"0\n1\n1,2,3\n", NULL, "1 2 3"},
          {"2\n0 0 0 1\n1 1 1 1\n", "x:int64 y:int64 z:int64 var0:int64", "0 0 0 1|1 1 1 1"},
          {repeated("2\n1 2 3\n4 5 6\n", 200), NULL, test_format("%s1 2 3|4 5 6", repeated("1 2 3|4 5 6|", 199))},
          {"2\n3\n4\n", "x:int64", "2|3|4"}, {"0\n", "x:real64 y:real64 z:real64", ""});
}

Test(scans, of_another_length_than_their_count_give_a_warning) {
    READS("a.pts", {"1\n1 2 3\n3\n4 5 6\n", NULL, "1 2 3|4 5 6", "line 3: the scan has 1 of 3 rows"},
          {"1\n1 2 3\n4 5 6\n", NULL, "1 2 3|4 5 6", "line 1: the scan has 2 rather than 1"},
          {"2\n1 2 3\n4", NULL, "1 2 3", "cut short", {.partial = true}});
    REFUSES("a.pts", {"2\n1 2 3\n4", "the file ends within a row"});
}

Test(scans, of_ptx_have_their_size_and_pose_as_metadata) {
    const char *text =
        test_format("%s1\n1\n" MOVED "4 5 6 0.5\n", repeated("2\n1\n" STILL "1.5 2 3 0.5\n0 0 0 0.5\n", 40));
    READS("a.ptx", {"1\n1\n" STILL "1.5 2 3 0.5\n", FOUR, "1.5 2 3 0.5"},
          {text, FOUR, test_format("%s4 5 6 0.5", repeated("1.5 2 3 0.5|0 0 0 0.5|", 40)),
           "line 481: the scan's pose would move"},
          {"2\n3\n" STILL "1 2 3 4\n", NULL, "1 2 3 4", "1 of 6 rows"});
    plymap_file *file = test_open("a.ptx", test_text(text), NULL);
    const plymap_value *sizes = &plymap_find_meta(file, "scan_size")->value;
    cr_assert(sizes->shape[0] == 41 && plymap_value_real(sizes, 0) == 2 && plymap_value_real(sizes, 80) == 1);
    cr_assert_eq(plymap_value_real(&plymap_find_meta(file, "scan_pose")->value, 40 * 12 + 1), 8);
    cr_assert_eq(plymap_value_real(&plymap_find_meta(file, "scan_transform")->value, 40 * 16 + 14), 9);
    plymap_close(file);
}

Test(scans, of_ptx_need_a_whole_head) {
    const char *cut = "1\n1\n" STILL "1 2 3 4\n1\n1\n0 0 0\n";
    REFUSES("a.ptx", {cut, "line 12: \"1\" starts a scan, but the file ends"},
            {"1\n1\n" STILL "1 2 3 4\n5\n1 2 3 4\n1 2 3 4\n", "not ten lines"});
    READS("a.ptx", {cut, NULL, "1 2 3 4", "cut short", {.partial = true}});
}
