/* Binary bodies that do not fit their header, one ruling at a time, and the glance at the start of a body. */
#include "formats/glance/glance.h"
#include "access/file.h"
#include "formats/ply/models.h"

#include <sys/mman.h>
#include <unistd.h>

#define BINARY "ply\nformat binary_little_endian 1.0\n"
#define XYZ(count) "element vertex " #count "\nproperty float x\nproperty float y\nproperty float z\n"
#define FACES(count, types) "element face " #count "\nproperty list " types " vertex_indices\n"
#define POINT_1 "\0\0\x80?\0\0\0@\0\0@@"
#define POINT_2 "\0\0\x80@\0\0\xa0@\0\0\xc0@"
#define POINTS POINT_1 POINT_2 POINT_1
#define CORNERS "\0\0\0\0\1\0\0\0\2\0\0\0"

static const char *said_by_check(test_bytes content) {
    plymap_file *file;
    if (plymap_open_memory(content.data, content.size, NULL, &file, &test_error) != PLYMAP_OK)
        return test_error.message;
    plymap_status status = plymap_check(file, &test_error);
    const char *said = test_format("%s%s", test_warnings(file), status == PLYMAP_OK ? "" : test_error.message);
    plymap_close(file);
    return said;
}

Test(glance, faces_of_other_types_or_widths_are_named) {
    ASSERT_HAS(said_by_check(BYTES(BINARY XYZ(3) FACES(2, "uchar int") "end_header\n" POINTS "\3\0\0\0" CORNERS
                                                                       "\3\0\0\0" CORNERS)),
               "4-byte lengths and 4-byte indices would fit \"vertex_indices\", not the header's 1 and 4");
    ASSERT_HAS(
        said_by_check(BYTES(BINARY XYZ(3) FACES(2, "uchar int") "end_header\n" POINTS "\3\0\0\1\0\2\0\3\0\0\1\0\2\0")),
        "1-byte lengths and 2-byte indices");
    ASSERT_HAS(said_by_check(
                   BYTES(BINARY XYZ(3) FACES(2, "uchar int") "end_header\n" POINTS "\3" CORNERS "rgb\3" CORNERS "rgb")),
               "rows of 16 bytes would fit element \"face\"");
}

Test(glance, a_type_that_would_fit_is_named) {
    ASSERT_HAS(
        said_by_check(BYTES(BINARY "element vertex 3\nproperty float x\nproperty float y\nproperty double z\n" FACES(
            1, "uchar int") "end_header\n" POINTS "\3" CORNERS)),
        "rows of 12 bytes would fit element \"vertex\", not the header's 16, as if \"z\" were float");
}

Test(glance, one_long_strip_shows_where_the_vertices_end) {
    enum { LENGTH = 1000 };
    int32_t strip[1 + LENGTH] = {LENGTH};
    for (int i = 1; i <= LENGTH; i++)
        strip[i] = i % 3;
    test_bytes body = test_join(BYTES("element tristrips 1\nproperty list int int vertex_indices\nend_header\n" POINTS),
                                (test_bytes){strip, sizeof strip});
    cr_assert_str_empty(said_by_check(test_join(BYTES(BINARY XYZ(3)), body)));
    ASSERT_HAS(said_by_check(test_join(BYTES(BINARY XYZ(3) "property float q\n"), body)), "rows of 12 bytes would fit");
    ASSERT_HAS(said_by_check(test_join(BYTES(BINARY XYZ(2)), body)), "a count of 3 rows would fit");
}

Test(glance, an_error_names_the_cause_too) {
    ASSERT_FAILS(test_check("in.ply", BYTES(BINARY XYZ(3) "end_header\n1 2 3\n4 5 6\n7 8 9\n"), NULL),
                 PLYMAP_ERROR_FORMAT, "the body is text");
    ASSERT_FAILS(test_check("in.ply",
                            BYTES(BINARY XYZ(2) FACES(1, "int int") "end_header\n" POINT_1 POINT_2
                                                                    "\0\0\x80\xbf\0\0\0@\0\0@@\3\0\0\0" CORNERS),
                            NULL),
                 PLYMAP_ERROR_FORMAT, "negative length (byte 191)\nthe lists of element \"face\" make no sense");
    ASSERT_HAS(test_error.message, "a count of 3 rows would fit element \"vertex\"");
}

Test(glance, indices_alone_can_show_the_byte_order) {
    ASSERT_HAS(said_by_check(BYTES(BINARY "element vertex 3\nproperty uchar x\n" FACES(
                   1, "uchar int") "end_header\n\1\2\3\3\0\0\0\0\0\0\0\1\0\0\0\2")),
               "element \"face\" has lists that make sense only as big-endian");
}

Test(glance, what_merely_looks_like_damage_gets_no_cause) {
    /* A line end after the rows, though the body starts with one too. */
    cr_assert_str_eq(said_by_check(BYTES(BINARY XYZ(3) "end_header\n\n\xd7#<\0\0\0@\0\0@@" POINT_1 POINT_2 "\n")),
                     "1 bytes after the last row are ignored (byte 151)\n");
    cr_assert_str_empty(said_by_check(
        BYTES("ply\r\nformat binary_little_endian 1.0\r\nelement v 2\r\nproperty ushort a\r\nend_header\r\n\r\n\r\n")));
    cr_assert_str_empty(said_by_check(BYTES(BINARY "element v 8\nproperty uchar a\nend_header\n1 2\n3 4\n")));
    cr_assert_null(strstr(said_by_check(BYTES(BINARY XYZ(3) FACES(2, "uchar int") "end_header\n" POINTS "\3" CORNERS
                                                                                  "\3\1\0\0\0\2\0\0\0\3\0\0\0")),
                          "header"));
    cr_assert_null(strstr(said_by_check(BYTES(BINARY XYZ(3) "end_header\n" POINT_1 POINT_2)), "would fit"));
}

Test(glance, check_warns_of_flat_faces_in_ply2_too) {
    for (int claims = 0; claims < 2; claims++) {
        const char *text = test_format("ply\nformat ascii 2.0\n%selement vertex 3\nproperty nat8 x\nelement face "
                                       "2\nproperty array:1:nat8:nat8 vertex_indices\n"
                                       "end_header\n1\n2\n3\n3 0 1 2\n2 0 1\n",
                                       claims ? "type mesh\n" : "");
        ASSERT_HAS(said_by_check(test_text(text)), "element \"face\", row 1 has fewer than three corners (1 in all)");
    }
}

Test(glance, a_float_that_was_printed_with_few_digits_has_lost_none) {
    const char *header = "ply\nformat ascii 1.0\n" XYZ(2) "end_header\n";
    cr_assert_str_empty(said_by_check(test_text(
        test_format("%s500123.47 5.41235e+06 1e20\n32767.123456 5412345.500000 123456789012345678901\n", header))));
    ASSERT_HAS(said_by_check(test_text(test_format("%s1 2 3\n4 5412345.67 16777217\n", header))),
               "line 9: element \"vertex\", row 1, property \"y\": the position has more digits than its declared "
               "float keeps, and moves by more than 0.001 (2 in all)");
}

Test(glance, partial_invents_no_rows_where_another_count_would_fit_too) {
    plymap_file *file = test_open("in.ply", BYTES(BINARY XYZ(2) "element edge 0\nproperty int a\nend_header\n" POINTS),
                                  &(plymap_options){.partial = true});
    cr_assert_eq(plymap_row_count(test_element(file, "edge")), 0);
    ASSERT_HAS(test_warnings(file), "a count of 3 rows would fit element \"vertex\"");
    plymap_close(file);
}

Test(glance, partial_reads_the_whole_rows_of_a_writer_that_stopped) {
    plymap_file *file = test_open("in.ply", BYTES(BINARY XYZ(0) "end_header\n" POINT_1 POINT_2 "\0\0"),
                                  &(plymap_options){.partial = true});
    cr_assert_str_eq(test_rows(file, "vertex"), "1 2 3|4 5 6");
    plymap_close(file);
}

/* Glances at `bytes` under the header of a good file. */
static const char *said_of(const model *self, test_bytes bytes, bool is_whole, uint64_t *start) {
    plymap_file *file = test_open("in.ply", test_join(model_header(self), model_body(self)), NULL);
    pm_packed_body body = {.schema = &file->schema,
                           .options = &file->options,
                           .bytes = {.data = bytes.data, .size = bytes.size},
                           .is_whole = is_whole};
    pm_warnings warnings = PM_WARNINGS_INIT;
    ASSERT_OK(pm_glance_settle(&body, &file->schema, &warnings, &test_error));
    *start = body.start;
    if (body.start != PM_UNSETTLED)
        ASSERT_OK(pm_glance(&body, file->schema.elements[0], body.start, &warnings, &test_error));
    const char *said = test_format("%s", warnings.count ? warnings.texts[0] : "");
    pm_warnings_free(&warnings);
    plymap_close(file);
    return said;
}

Test(glance, the_start_of_a_body_is_judged_as_far_as_it_goes) {
    uint64_t start;
    for (uint64_t seed = 0; seed < 150; seed++) {
        model self = model_of(seed);
        self.encoding = MODEL_LITTLE;
        test_bytes body = model_body(&self);
        body.size = body.size * (seed % 10) / 9;
        const char *said = said_of(&self, body, false, &start);
        cr_expect_str_empty(said, "seed %zu: %s", seed, said);
    }
    model little = {.encoding = MODEL_LITTLE, .line_end = "\n", .vertex_count = 100};
    model big = little;
    big.encoding = MODEL_BIG;
    ASSERT_HAS(said_of(&little, (test_bytes){model_body(&big).data, 200}, false, &start), "byte order");
    said_of(&little, (test_bytes){test_join(BYTES("\n"), model_body(&little)).data, 200}, false, &start);
    cr_assert_eq(start, PM_UNSETTLED);
}

Test(glance, a_good_mesh_is_touched_only_where_its_elements_begin) {
    model self = {.encoding = MODEL_LITTLE, .line_end = "\r\n", .vertex_count = 30000, .face_count = 20000};
    test_bytes body = model_body(&self);
    uint8_t *pages = mmap(NULL, body.size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memcpy(pages, body.data, body.size);
    size_t page = (size_t)getpagesize();
    size_t faces = self.vertex_count * model_width(&self);
    for (size_t at = page; at < body.size; at += page)
        if (at + page <= faces - 1024 || at > faces + 1024)
            cr_assert_eq(mprotect(pages + at, page, PROT_NONE), 0);
    uint64_t start;
    cr_assert_str_empty(said_of(&self, (test_bytes){pages, body.size}, true, &start));
    munmap(pages, body.size);
}
