/* Faces and strips as triangles. */
#include "support/support.h"

static const char *triangles_of(const char *element, const char *type, int rows, const char *body, size_t short_by) {
    const char *text =
        test_format("ply\nformat ascii 1.0\nelement vertex 6\nelement %s %d\nproperty list int %s vertex_index\n"
                    "end_header\n%s\n",
                    element, rows, type, body);
    plymap_file *file = test_open("in.ply", test_text(text), NULL);
    size_t count;
    plymap_status status = plymap_read_triangles(file, NULL, 0, &count, &test_error);
    uint32_t *indices = test_allocate(12 * count);
    if (status == PLYMAP_OK)
        status = plymap_read_triangles(file, indices, count - short_by, &count, &test_error);
    plymap_close(file);
    text = "";
    for (size_t i = 0; i < count; i++)
        text = test_format("%s%s%u%u%u", text, i ? " " : "", indices[3 * i], indices[3 * i + 1], indices[3 * i + 2]);
    return status == PLYMAP_OK ? text : test_error.message;
}

Test(triangles, are_copied_from_any_index_type) {
    const char *body = "";
    const char *wanted = "";
    for (int i = 0; i < 50; i++) {
        body = test_format("%s3 %d 5 %d\n", body, i % 6, i % 5);
        wanted = test_format("%s%s%d5%d", wanted, i ? " " : "", i % 6, i % 5);
    }
    cr_assert_str_eq(triangles_of("face", "int", 50, body, 0), wanted);
    cr_assert_str_eq(triangles_of("face", "ushort", 50, body, 0), wanted);
}

Test(triangles, polygons_are_fanned) {
    cr_assert_str_eq(triangles_of("face", "int", 4, "5 1 2 3 4 5\n2 0 1\n0\n3 2 2 0", 0), "123 134 145 220");
}

Test(triangles, strips_alternate_restart_and_drop_degenerates) {
    cr_assert_str_eq(triangles_of("tristrips", "int", 1, "12 0 1 2 3 4 -1 5 4 4 3 2 1", 0), "012 213 234 432 231");
}

Test(triangles, a_vertex_that_does_not_exist_is_an_error) {
    ASSERT_HAS(triangles_of("face", "int", 2, "3 0 1 2\n3 0 1 6", 0), "row 1 names a vertex that is not among the 6");
    ASSERT_HAS(triangles_of("face", "int", 1, "3 0 -1 2", 0), "row 0 names a vertex");
    ASSERT_HAS(triangles_of("face", "float", 1, "4 0 1 2 2.5", 0), "row 0 names a vertex");
    ASSERT_HAS(triangles_of("edge", "int", 1, "2 0 1", 0), "no element \"face\" or \"tristrips\"");
}

Test(triangles, too_little_room_is_an_error) {
    ASSERT_HAS(triangles_of("face", "int", 1, "3 0 1 2", 1), "room");
    ASSERT_HAS(triangles_of("face", "int", 1, "4 0 1 2 3", 1), "room");
}
