/* A query's vertices bring their faces, and other outputs tell of what they leave behind. */
#include "convert/writing.h"

#include <stdio.h>

#define VERTICES "element vertex 6\nproperty float x\n"
#define XS "0\n1\n2\n3\n4\n5\n"
#define FACES(count) "element face " #count "\nproperty list uchar int vertex_indices\n"
#define MESH PLY VERTICES FACES(2) "end_header\n" XS "3 0 1 2\n3 3 4 5\n"

static plymap_status write_rows(const plymap_file *file, const char *element, const plymap_cursor_options *rows,
                                const char *to, plymap_write_options options) {
    plymap_cursor *cursor;
    ASSERT_OK(plymap_cursor_open(test_element(file, element), rows, &cursor, &test_error));
    plymap_writer *writer = begin_file(to, options);
    plymap_status status = end_file(writer, plymap_writer_copy_cursor(writer, cursor, NULL, &test_error));
    plymap_cursor_close(cursor);
    return status;
}

/* Returns what was written, or the error. Without `where`, the rows are no query's. */
static const char *taken(const char *content, const char *element, const char *where, const char *to,
                         plymap_write_options options) {
    plymap_file *file = test_open("in.ply", test_text(content), NULL);
    plymap_cursor_options rows = {.query = where ? &(plymap_query_options){.where = where} : NULL};
    plymap_status status = write_rows(file, element, &rows, to, options);
    plymap_close(file);
    return status == PLYMAP_OK ? content_of(to) : test_error.message;
}

static const char *cropped(const char *content, const char *where) {
    return taken(content, "vertex", where, "out.ply", AS_TEXT());
}

Test(crop, brings_faces_and_edges_with_their_values_and_textures) {
#define REST(faces, edges)                                                                                             \
    FACES(faces)                                                                                                       \
    "property list uchar float texcoord\nelement edge " #edges "\nproperty int vertex1\nproperty uchar w\n"            \
    "property int vertex2\nend_header\n"
    cr_assert_str_eq(cropped(PLY "comment TextureFile <this>.png\n" VERTICES REST(3, 2) XS
                             "3 0 1 3 1 0.5\n4 5 4 3 1 2 0.25 1\n3 2 3 4 0\n0 7 1\n5 8 1\n",
                             "x != 0 and x != 2"),
                     PLY "comment TextureFile in.png\nelement vertex 4\nproperty float x\n" REST(
                         1, 1) "1\n3\n4\n5\n4 3 2 1 0 2 0.25 1\n3 8 0\n");
    cr_assert_str_eq(written_warnings, "");
    cr_assert_str_eq(cropped(MESH, "x > 9"), PLY "element vertex 0\nproperty float x\n" FACES(0) "end_header\n");
}

Test(crop, unrolls_strips) {
#define STRIPS "element tristrips 1\nproperty list int int vertex_indices\n"
    ASSERT_HAS(
        cropped(PLY VERTICES STRIPS "property uchar part\nend_header\n" XS "10 0 1 2 3 4 -1 5 5 4 3 9\n", "x > 0"),
        FACES(3) "property uchar part\nend_header\n1\n2\n3\n4\n5\n3 1 0 2 9\n3 1 2 3 9\n3 3 4 2 9\n");
    ASSERT_HAS(cropped(PLY VERTICES STRIPS FACES(1) "end_header\n" XS "4 2 3 4 5\n3 1 2 3\n", "x > 0"),
               "float x\n" FACES(3) "end_header\n1\n2\n3\n4\n5\n3 0 1 2\n3 1 2 3\n3 3 2 4\n");
    ASSERT_HAS(
        cropped(PLY VERTICES FACES(1) "property uchar part\n" STRIPS "end_header\n" XS "3 1 2 3 9\n4 2 3 4 5\n",
                "x > 0"),
        "tristrips 2\nproperty list int int vertex_indices\nend_header\n1\n2\n3\n4\n5\n3 0 1 2 9\n3 1 2 3\n3 3 2 4\n");
    cr_assert_str_eq(written_warnings, "");
    ASSERT_HAS(cropped(PLY VERTICES STRIPS "property list uchar float uv\nend_header\n" XS "3 0 1 2 0\n", "x > 0"),
               "--drop face.uv");
}

Test(crop, reaches_every_format_for_meshes) {
    const char *square = PLY "element vertex 5\n" XYZ FACES(2) "end_header\n9 9 9\n0 0 0\n3 1 0\n6 0 0\n3 5 0\n"
                                                               "3 0 1 2\n4 1 2 3 4\n";
    ASSERT_HAS(taken(square, "vertex", "z < 1", "out.ply2", AS_TEXT()), "type mesh\n");
    ASSERT_HAS(taken(square, "vertex", "z < 1", "out.3pb", WITH()), "--narrow cuts polygons");
    taken(square, "vertex", "z < 1", "out.3pb", WITH(.narrow = true));
    plymap_file *file = open_written("out.3pb");
    cr_assert_str_eq(test_rows(file, "face"), "[3 0 1]|[3 1 2]"); /* the only diagonal inside this dart */
    plymap_close(file);
}

Test(crop, tells_of_faces_that_name_no_vertex) {
    ASSERT_HAS(cropped(PLY VERTICES FACES(3) "end_header\n" XS "3 1 2 3\n3 1 2 6\n3 -1 2 3\n", "x > 0"), FACES(1));
    ASSERT_HAS(written_warnings, "row 1 of the source has a vertex index out of range (2 in all)");
}

Test(crop, tells_of_what_cannot_come_along) {
    cropped(
        PLY VERTICES FACES(
            1) "property int material_index\nelement material 1\nproperty uchar shine\n"
               "element range_grid 1\nproperty list uchar int vertex_indices\nelement camera 1\nproperty float focal\n"
               "end_header\n" XS "3 1 2 3 0\n7\n1 4\n50\n",
        "x > 0");
    ASSERT_HAS(written_warnings, "element \"range_grid\" refers to rows of \"vertex\", and is left out");
    ASSERT_HAS(written_warnings, "\"material_index\" of element \"face\" refers to rows of element \"material\"");
    cr_assert_null(strstr(written_warnings, "camera"));
    ASSERT_HAS(cropped(PLY VERTICES
                       "property int face_index\n" FACES(1) "end_header\n0 0 1 0 2 0 3 0 4 0 5 0\n3 0 1 2\n",
                       "x > 0"),
               "--drop vertex.face_index");
}

Test(references, an_output_without_their_other_end_warns) {
    taken(MESH, "face", NULL, "out.ply", WITH());
    ASSERT_HAS(written_warnings, "refers to rows of element \"vertex\", which is left out");
    taken(MESH, "vertex", NULL, "out.ply", WITH());
    ASSERT_HAS(written_warnings, "element \"face\" refers to rows of \"vertex\", and is left out");
    taken(MESH, "vertex", "x > 2", "out.csv", WITH());
    ASSERT_HAS(written_warnings, "--drop face");
    converted("in.ply", MESH, "out.ply", WITH(DROP("vertex")));
    ASSERT_HAS(written_warnings, "which is left out");
}

Test(references, are_silent_where_nothing_is_lost_or_the_user_drops_it) {
    cr_assert_null(strstr(taken(MESH, "vertex", "x > 2", "out.ply", WITH(DROP("face"))), "face"));
    cr_assert_str_eq(written_warnings, "");
    taken(MESH, "vertex", NULL, "out.pcache", WITH(DROP("face")));
    cr_assert_str_eq(written_warnings, "");
    cr_assert_null(strstr(cropped(PLY VERTICES FACES(0) "end_header\n" XS, "x > 2"), "face"));
    cr_assert_str_eq(written_warnings, "");
    converted("in.ply", MESH, "out.ply", WITH(DROP("face")));
    cr_assert_str_eq(written_warnings, "");
}

Test(references, a_vertex_past_the_count_is_written_with_a_warning) {
    const char *faces = "";
    for (int i = 0; i < 99; i++)
        faces = test_format("%s3 0 %d 5\n", faces, i == 40 || i == 70 ? 6 : 1);
    const char *mesh = test_format(PLY VERTICES FACES(99) "end_header\n" XS "%s", faces);
    ASSERT_HAS(converted("in.ply", mesh, "out.ply", AS_TEXT()), "3 0 6 5\n");
    ASSERT_HAS(written_warnings, "element \"face\", row 40 names vertex 6, which is out of range: the 6 vertices");
    converted("in.ply", PLY VERTICES FACES(1) "end_header\n" XS "3 0 -1 2\n", "out.ply2",
              WITH(.encoding = "binary_big_endian"));
    ASSERT_HAS(written_warnings, "row 0 has a vertex index out of range");
    converted("in.ply", PLY VERTICES STRIPS "end_header\n" XS "7 0 1 2 -1 3 4 5\n", "out.ply", WITH());
    cr_assert_str_eq(written_warnings, "");
}

Test(references, the_count_may_come_after_the_callers_faces) {
    for (size_t vertex_count = 2; vertex_count <= 3; vertex_count++) {
        plymap_writer *writer = begin_file("out.ply", WITH());
        int32_t numbers[] = {0, 1, 2};
        ASSERT_OK(plymap_writer_add_element(writer, "face", 0, NULL, &test_error));
        ASSERT_OK(plymap_writer_add_property(writer, "vertex_indices", "array:1:nat8:int32", &test_error));
        ASSERT_OK(plymap_writer_add_element(writer, "vertex", 0, NULL, &test_error));
        ASSERT_OK(plymap_writer_add_property(writer, "id", "int32", &test_error));
        plymap_column column = {.data = numbers, .size = sizeof numbers, .length = 3};
        ASSERT_OK(plymap_writer_append(writer, 0, 1, &column, 1, &test_error));
        ASSERT_OK(end_file(writer, plymap_writer_append(writer, 1, vertex_count, &column, 1, &test_error)));
        cr_assert_eq(strstr(written_warnings, "names vertex 2") != NULL, vertex_count == 2);
    }
}

/* A mesh as text, and the faces that a crop of it has, as test_rows prints them. */
static const char *random_mesh(uint64_t *seed, const char *type, const char **wanted) {
    enum { VERTEX_COUNT = 1500, FACE_COUNT = 150 };
    int numbers[VERTEX_COUNT];
    char *text = test_allocate(1 << 16);
    char *end = text + sprintf(text,
                               PLY2 "element vertex %d\nproperty nat8 keep\nelement face %d\nproperty string:nat8 s\n"
                                    "property array:1:nat16:%s vertex_indices\nproperty int16 n\nend_header\n",
                               VERTEX_COUNT, FACE_COUNT, type);
    for (int i = 0, next = 0; i < VERTEX_COUNT; i++) {
        bool keep = (i < 400 || i > 950) && test_random(seed) % 8 != 0;
        numbers[i] = keep ? next++ : -1;
        end += sprintf(end, "%d\n", keep);
    }
    *wanted = "";
    for (int face = 0; face < FACE_COUNT; face++) {
        int count = 1 + (int)(test_random(seed) % 4);
        const char *list = "";
        bool kept = true;
        end += sprintf(end, "%d %.*s %d", count, count, "abcd", count);
        for (int i = 0; i < count; i++) {
            int vertex = (int)(test_random(seed) % VERTEX_COUNT);
            end += sprintf(end, " %d", vertex);
            list = test_format("%s%s%d", list, i ? " " : "", numbers[vertex]);
            kept &= numbers[vertex] >= 0;
        }
        end += sprintf(end, " %d\n", face);
        if (kept)
            *wanted = test_format("%s%s\"%.*s\" [%s] %d", *wanted, **wanted ? "|" : "", count, "abcd", list, face);
    }
    return text;
}

Test(crop, renumbers_any_type_in_any_byte_order) {
    static const char *const types[] = {"int32", "nat32", "nat16", "int64", "nat128", "real32"};
    static const char *const encodings[] = {"ascii", "binary_little_endian", "binary_big_endian"};
    uint64_t seed = 14;
    for (size_t round = 0; round < 18; round++) {
        const char *wanted;
        converted("in.ply2", random_mesh(&seed, types[round / 3], &wanted), "mesh.ply2",
                  WITH(.encoding = encodings[round % 3]));
        plymap_file *file = open_written("mesh.ply2");
        ASSERT_OK(write_rows(file, "vertex",
                             &(plymap_cursor_options){.query = &(plymap_query_options){.where = "keep > 0"}},
                             "out.ply2", WITH(.encoding = encodings[test_random(&seed) % 3])));
        plymap_close(file);
        file = open_written("out.ply2");
        cr_assert_str_eq(test_rows(file, "face"), wanted, "round %zu", round);
        cr_assert_str_eq(written_warnings, "");
        plymap_close(file);
    }
}
