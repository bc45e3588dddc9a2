/* Which files a folder, a glob and a list stand for. */
#include "tiles.h"

#include <sys/stat.h>
#include <unistd.h>

static void put_tiles(void) {
    static const char *const names[] = {"t/10.ply", "t/9.ply", "t/sub/1.ply", "t/.hidden.ply", "u/1.ply"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        put_tile(names[i], 0, 1);
    put_file("t/README.md", "Tiles.\n");
}

Test(listing, a_folder_is_its_readable_files_in_natural_order_and_names_the_rest) {
    put_tiles();
    cr_assert_str_eq(member_names("t"), "t/9.ply t/10.ply");
    cr_assert_str_eq(member_names("u/ t/"), "u/1.ply t/9.ply t/10.ply");
    plymap_file *file = open_dataset("t", NULL);
    cr_assert_str_eq(test_warnings(file),
                     "what is no file with a known extension is left out (2 in all, first t/README.md)\n");
    plymap_close(file);
}

Test(listing, a_glob_takes_what_it_matches_at_any_depth) {
    put_tiles();
    cr_assert_str_eq(member_names("t/*.ply"), "t/9.ply t/10.ply");
    cr_assert_str_eq(member_names("*/1*.ply"), "t/10.ply u/1.ply");
    cr_assert_str_eq(member_names("t/**/*.ply"), "t/9.ply t/10.ply t/sub/1.ply");
    ASSERT_REFUSED("t/*", NULL, PLYMAP_ERROR_UNSUPPORTED, "t/README.md: not in a format");
    ASSERT_REFUSED("t/*.las", NULL, PLYMAP_ERROR_SYSTEM, "t/*.las: it holds or matches no file");
}

Test(listing, a_link_back_up_ends_and_a_broken_one_is_named) {
    put_tiles();
    cr_assert_eq(symlink("..", "t/sub/up"), 0);
    cr_assert_str_eq(member_names("t/**/*.ply"), "t/9.ply t/10.ply t/sub/1.ply");
    cr_assert_eq(symlink("gone", "u/2.ply"), 0);
    ASSERT_REFUSED("u", NULL, PLYMAP_ERROR_SYSTEM, "u/2.ply: cannot open");
}

Test(listing, a_file_that_exists_is_itself_whatever_its_name) {
    put_tile("scan[1].ply", 0, 1);
    put_tile("scan1.ply", 0, 2);
    put_tile("@scan.ply", 0, 1);
    put_tile("year[2]/a.ply", 0, 1);
    cr_assert_str_eq(member_names("scan[1].ply"), "scan[1].ply");
    cr_assert_str_eq(member_names("@scan.ply year[2]"), "@scan.ply year[2]/a.ply");
}

Test(listing, a_list_keeps_its_order_and_may_hold_folders_and_globs) {
    put_tiles();
    put_file("list", "\xEF\xBB\xBF# tiles\r\nt/10.ply\r\n\r\nu\nt/9*\nt/10.ply");
    cr_assert_str_eq(member_names("@list"), "t/10.ply u/1.ply t/9.ply t/10.ply");
}

Test(listing, a_path_in_a_list_starts_beside_it_or_in_the_working_folder) {
    put_tiles();
    put_file("t/list", "9.ply\nu/1.ply\nsub/*.ply\n");
    cr_assert_str_eq(member_names("@t/list"), "t/9.ply u/1.ply t/sub/1.ply");
    put_tile("9.ply", 0, 1);
    ASSERT_REFUSED("@t/list", NULL, PLYMAP_ERROR_ARGUMENT, "@t/list: line 1: 9.ply is both beside the list and");
}

Test(listing, nothing_to_read_is_an_error_that_says_why) {
    put_file("empty", "# none\n");
    put_file("missing", "\nnowhere.ply\n");
    put_file("nested", "@nested\n");
    put_tile("deep/a/1.ply", 0, 1);
    cr_assert_eq(mkdir("bare", S_IRWXU), 0);
    ASSERT_REFUSED("@empty", NULL, PLYMAP_ERROR_FORMAT, "@empty: the list names no file");
    ASSERT_REFUSED("@missing", NULL, PLYMAP_ERROR_SYSTEM, "@missing: line 2: nowhere.ply: cannot open");
    ASSERT_REFUSED("@nested", NULL, PLYMAP_ERROR_ARGUMENT, "cannot name another list");
    ASSERT_REFUSED("@deep/a/1.ply", NULL, PLYMAP_ERROR_SYSTEM, "line 1");
    ASSERT_REFUSED("deep", NULL, PLYMAP_ERROR_UNSUPPORTED, "'deep/**/*.ply' takes those of the folders within");
    ASSERT_REFUSED("bare", NULL, PLYMAP_ERROR_SYSTEM, "bare: it holds or matches no file");
    ASSERT_FAILS(plymap_open_dataset(NULL, 0, NULL, &(plymap_file *){NULL}, &test_error), PLYMAP_ERROR_ARGUMENT,
                 "one source or more");
}
