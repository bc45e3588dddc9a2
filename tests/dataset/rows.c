/* The rows of a dataset: renumbered, with their file, in any order, and from members that change or are damaged. */
#include "dataset/pool.h"
#include "tiles.h"

#include <plymap/write.h>
#include <stdio.h>
#include <unistd.h>

static void put_mesh(const char *name, const char *list, unsigned vertices, unsigned faces, const char *face_rows) {
    const char *body = "";
    for (unsigned i = 0; i < vertices; i++)
        body = test_format("%s%u\n", body, i);
    put_ply(
        name,
        test_format("element vertex %u\nproperty float x\nelement face %u\nproperty list %s\n", vertices, faces, list),
        test_format("%s%s", body, face_rows));
}

Test(rows, faces_count_through_all_members_whatever_their_lists_are_like) {
    put_mesh("a.ply", "uchar int vertex_indices", 4, 2, "3 0 1 2\n4 0 1 2 3\n");
    put_ply("cloud.ply", "element vertex 2\nproperty float x\n", "7\n8\n");
    put_mesh("b.ply", "int uint vertex_index", 3, 1, "3 2 1 0\n");
    plymap_file *file = open_dataset("a.ply cloud.ply b.ply a.ply", NULL);
    cr_assert_str_eq(test_properties(file, "face"), "vertex_indices:array:1:int32:int32");
    cr_assert_str_eq(test_rows(file, "face"), "[0 1 2]|[0 1 2 3]|[8 7 6]|[9 10 11]|[9 10 11 12]");
    ASSERT_HAS(test_warnings(file), "some files have no element \"face\" (1 in all, first cloud.ply)");
    plymap_close(file);
}

Test(rows, small_vertex_numbers_widen_to_count_all_vertices) {
    put_mesh("a.ply", "uchar uchar vertex_indices", 200, 1, "3 0 100 199\n");
    plymap_file *file = open_dataset("a.ply a.ply", NULL);
    cr_assert_str_eq(test_rows(file, "face"), "[0 100 199]|[200 300 399]");
    plymap_close(file);
}

Test(rows, edges_and_strips_are_renumbered_and_a_restart_stays) {
    static const char form[] = "element vertex 3\nproperty float x\nelement edge 1\nproperty %1$s vertex1\n"
                               "property %1$s vertex2\nelement tristrips 1\nproperty list int %1$s vertex_indices\n";
    put_ply("a.ply", test_format(form, "short"), "0\n1\n2\n0 2\n4 0 1 -1 2\n");
    put_ply("b.ply", test_format(form, "uint"), "0\n1\n2\n1 2\n4 0 1 4294967295 2\n");
    plymap_file *file = open_dataset("a.ply b.ply a.ply", NULL);
    cr_assert_str_eq(test_rows(file, "edge"), "0 2|4 5|6 8");
    cr_assert_str_eq(test_rows(file, "tristrips"), "[0 1 -1 2]|[3 4 -1 5]|[6 7 -1 8]");
    plymap_stats stats;
    ASSERT_OK(plymap_get_stats(test_element(file, "edge"), 1, &stats, &test_error));
    cr_assert_eq(stats.maximum, 8);
    plymap_close(file);
    file = open_dataset("a.ply a.ply", NULL);
    cr_assert_str_eq(test_rows(file, "tristrips"), "[0 1 -1 2]|[3 4 -1 5]");
    plymap_close(file);
}

Test(rows, a_face_cannot_reach_into_the_next_member) {
    put_mesh("a.ply", "uchar int vertex_indices", 3, 2, "3 0 1 2\n3 0 1 3\n");
    put_mesh("b.ply", "uchar int vertex_indices", 3, 1, "3 0 1 2\n");
    plymap_file *file = open_dataset("a.ply b.ply", NULL);
    ASSERT_FAILS(plymap_read_triangles(file, (uint32_t[9]){0}, 3, &(size_t){0}, &test_error), PLYMAP_ERROR_FORMAT,
                 "a.ply: element \"face\", row 1, property \"vertex_indices\" names vertex 3, but this file has 3");
    plymap_close(file);
}

Test(rows, each_row_can_tell_its_file_by_name_or_by_number) {
    put_mesh("a.ply", "uchar int vertex_indices", 1, 1, "1 0\n");
    put_mesh("bb.ply", "uchar int vertex_indices", 2, 1, "2 0 1\n");
    plymap_options options = {.struct_size = sizeof options, .file_column = "file"};
    plymap_file *file = open_dataset("*.ply", &options);
    cr_assert_str_eq(test_rows(file, "vertex"), "0 \"a.ply\"|0 \"bb.ply\"|1 \"bb.ply\"");
    cr_assert_str_eq(test_rows(file, "face"), "[0] \"a.ply\"|[1 2] \"bb.ply\"");
    plymap_close(file);
    options.file_column = "tile=nat8";
    file = open_dataset("*.ply", &options);
    cr_assert_str_eq(test_rows(file, "vertex"), "0 0|0 1|1 1");
    cr_assert_str_eq(test_rows(file, "face"), "[0] 0|[1 2] 1");
    plymap_close(file);
    options.file_column = "x";
    ASSERT_REFUSED("a.ply", &options, PLYMAP_ERROR_ARGUMENT, "give the file column another name");
    options.file_column = "tile=real32";
    ASSERT_REFUSED("a.ply", &options, PLYMAP_ERROR_ARGUMENT, "of an integer type");
}

static unsigned count_mapped_tiles(void) {
    unsigned count = 0;
    FILE *maps = fopen("/proc/self/maps", "r");
    for (char line[1024]; fgets(line, sizeof line, maps);)
        count += strstr(line, ".ply\n") != NULL;
    fclose(maps);
    return count;
}

Test(rows, any_rows_come_from_many_members_of_which_few_are_open) {
    enum { MEMBERS = 2 * PM_MOST_OPEN_MEMBERS + 20, PICKS = 500 };
    uint64_t state = 7;
    unsigned total = 0;
    for (unsigned i = 0; i < MEMBERS; i++) {
        unsigned count = (unsigned)(test_random(&state) % 40);
        put_tile(test_format("t/%u.ply", i), (float)total, count);
        total += count;
    }
    test_limit_descriptors();
    plymap_file *file = open_dataset("t", &(plymap_options){.struct_size = sizeof(plymap_options), .threads = 3});
    const plymap_element *element = test_element(file, "vertex");
    cr_assert_eq(plymap_row_count(element), total);
    cr_assert_eq(chdir("/"), 0);
    uint64_t rows[PICKS];
    for (size_t i = 0; i < PICKS; i++)
        rows[i] = test_random(&state) % total;
    double *x = test_allocate((total + PICKS) * sizeof *x);
    plymap_column column = {.type = PLYMAP_REAL64, .data = x, .size = (total + PICKS) * sizeof *x};
    ASSERT_OK(plymap_gather(element, rows, PICKS, &column, 1, &test_error));
    for (size_t i = 0; i < PICKS; i++)
        cr_assert_eq(x[i], (double)rows[i]);
    ASSERT_OK(plymap_read(element, NULL, &column, 1, &test_error));
    for (size_t i = 0; i < total; i++)
        cr_assert_eq(x[i], (double)i);
    cr_assert(count_mapped_tiles() > 0 && count_mapped_tiles() <= PM_MOST_OPEN_MEMBERS);
    plymap_close(file);
    cr_assert_eq(count_mapped_tiles(), 0);
}

Test(rows, a_member_that_changes_is_named_and_a_new_dataset_sees_the_change) {
    for (unsigned i = 0; i < 12; i++)
        put_tile(test_format("t/%u.ply", i), 0, 1);
    plymap_close(open_dataset("t", NULL));
    plymap_file *file = open_dataset("t", NULL);
    uint64_t before, after;
    ASSERT_OK(plymap_fingerprint(file, &before, &test_error));
    ASSERT_OK(plymap_check_source(file, &test_error));
    put_tile("t/1.ply", 5, 1);
    ASSERT_FAILS(plymap_check_source(file, &test_error), PLYMAP_ERROR_CHANGED, "t/1.ply: the file changed");
    plymap_column column = {.data = &(float){0}, .size = sizeof(float)};
    ASSERT_FAILS(plymap_read_rows(test_element(file, "vertex"), 1, 1, &column, 1, &test_error), PLYMAP_ERROR_CHANGED,
                 "t/1.ply: the file changed");
    plymap_close(file);
    file = open_dataset("t", NULL);
    ASSERT_HAS(test_rows(file, "vertex"), "0 0 0|5 0 0|0 0 0");
    ASSERT_OK(plymap_fingerprint(file, &after, &test_error));
    cr_assert_neq(before, after);
    plymap_close(file);
}

Test(rows, a_damaged_member_is_named_and_so_is_one_with_a_warning) {
    put_ply("a.ply", "element vertex 1\nproperty float x\n", "1\n");
    put_ply("bad.ply", "element vertex 2\nproperty float x\n", "1\nx\n");
    put_ply("long.ply", "element vertex 1\nproperty float x\n", "1\n2\n");
    put_file("headless.ply", "ply\nformat ascii 1.0\nelement vertex\n");
    ASSERT_REFUSED("a.ply headless.ply", NULL, PLYMAP_ERROR_FORMAT, "headless.ply: line 3");
    plymap_file *file = open_dataset("a.ply bad.ply", NULL);
    ASSERT_FAILS(plymap_check(file, &test_error), PLYMAP_ERROR_FORMAT, "bad.ply: line 7");
    plymap_close(file);
    file = open_dataset("a.ply long.ply", NULL);
    ASSERT_OK(plymap_check(file, &test_error));
    ASSERT_HAS(test_warnings(file), "long.ply: ");
    plymap_close(file);
}

static plymap_status merge(const char *sources, const char *path) {
    plymap_file *file = open_dataset(sources, NULL);
    plymap_writer *writer;
    ASSERT_OK(plymap_writer_open(path, NULL, &writer, &test_error));
    plymap_status status = plymap_writer_convert(writer, file, &test_error);
    status = status == PLYMAP_OK ? plymap_writer_finish(writer, &test_error) : status;
    plymap_writer_close(writer);
    plymap_close(file);
    return status;
}

Test(rows, converting_merges_but_never_over_a_member) {
    const char *faces = "";
    for (unsigned i = 0; i < 300; i++)
        faces = test_format("%s%s", faces, i % 7 ? "3 0 1 2\n" : "4 3 2 1 0\n");
    put_mesh("m/a.ply", "uchar int vertex_indices", 4, 300, faces);
    put_mesh("m/b.ply", "uchar short vertex_indices", 5, 300, faces);
    ASSERT_OK(merge("m m/a.ply", "all.ply"));
    plymap_file *dataset = open_dataset("m m/a.ply", NULL);
    plymap_file *merged = open_dataset("all.ply", NULL);
    cr_assert_str_eq(test_rows(merged, "face"), test_rows(dataset, "face"));
    cr_assert_str_eq(test_rows(merged, "vertex"), "0|1|2|3|0|1|2|3|4|0|1|2|3");
    ASSERT_HAS(test_rows(merged, "face"), "[4 5 6]|[12 11 10 9]|[9 10 11]");
    plymap_close(merged);
    plymap_close(dataset);
    ASSERT_FAILS(merge("m", "m/b.ply"), PLYMAP_ERROR_ARGUMENT, "this is the input file");
}
