/* Seeded good files read in silence, and each kind of damage to them is named. */
#include "base/arithmetic.h"
#include "formats/ply/models.h"

enum { SEEDS = 100 };

/* The warnings of opening a file and reading a vertex, or of a check, and then the error. */
static const char *complaints(test_bytes content, bool checks, bool partial, const char **rows) {
    plymap_file *file;
    if (plymap_open_memory(content.data, content.size,
                           &(plymap_options){.struct_size = sizeof(plymap_options), .partial = partial}, &file,
                           &test_error) != PLYMAP_OK)
        return test_format("%s", test_error.message);
    const char *name = strcmp(plymap_describe(file)->format, "pcache") == 0 ? "point" : "vertex";
    plymap_value value;
    plymap_status status = checks ? plymap_check(file, &test_error)
                                  : plymap_get_value(test_element(file, name), &(uint64_t){0}, 0, &value, &test_error);
    const char *said = test_format("%s%s", test_warnings(file), status == PLYMAP_OK ? "" : test_error.message);
    if (rows)
        *rows = status == PLYMAP_OK && plymap_row_count(test_element(file, name)) < 100
                    ? test_rows(file, name)
                    : test_format("%zu", plymap_row_count(test_element(file, name)));
    plymap_close(file);
    return said;
}

static test_bytes file_of(const model *header, const model *body) {
    return test_join(model_header(header), model_body(body));
}

static const char *rows_of(const model *good) {
    const char *rows = "";
    complaints(file_of(good, good), true, false, &rows);
    return rows;
}

/* A binary file with usual values, whose vertices come first. */
static model plain_model(uint64_t seed) {
    model self = model_of(seed);
    self.encoding = self.encoding == MODEL_TEXT ? MODEL_LITTLE : self.encoding;
    self.values = self.values < MODEL_TINY ? self.values : MODEL_SCAN;
    self.vertex_count = pm_max(self.vertex_count, 3);
    self.faces_first = false;
    return self;
}

static void expect_cause(const model *self, test_bytes content, bool checks, const char *cause) {
    const char *said =
        complaints(self->seed % 7 == 0 && self->vertex_count < 500 ? test_gzip(content) : content, checks, false, NULL);
    cr_expect(strstr(said, cause), "seed %zu (%zu, %zu of %u): no '%s' in '%s'", self->seed, self->vertex_count,
              self->face_count, self->corners, cause, said);
}

static const char *count_text(uint64_t count) {
    return count < 1000 ? test_format("%zu", count) : test_format("%zu,%03zu", count / 1000, count % 1000);
}

Test(damage, good_files_are_silent) {
    for (uint64_t seed = 0; seed < 4 * SEEDS; seed++) {
        model self = model_of(seed);
        const char *said = complaints(file_of(&self, &self), true, seed % 5 == 0, NULL);
        cr_expect_str_empty(said, "seed %zu: %s", seed, said);
    }
}

Test(damage, text_mode_is_named) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        model self = plain_model(seed);
        self.line_end = "\r\n";
        test_bytes body = model_body(&self);
        const char *from = body.data;
        char *shifted = test_allocate(2 * body.size);
        size_t size = 0;
        for (size_t i = 0; i < body.size; shifted[size++] = from[i++])
            if (from[i] == '\n')
                shifted[size++] = '\r';
        bool moves_vertices = memchr(from, '\n', self.vertex_count * model_width(&self));
        if (size > body.size)
            expect_cause(&self, test_join(model_header(&self), (test_bytes){shifted, size}), !moves_vertices,
                         "text mode");
    }
}

Test(damage, a_wrong_width_gives_the_right_one) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        model self = plain_model(seed);
        model header = self;
        bool *parts[] = {&header.doubles, &header.normals, &header.colours};
        *parts[seed % 3] ^= true;
        expect_cause(&self, file_of(&header, &self), false,
                     test_format("rows of %zu bytes would fit", model_width(&self)));
    }
}

Test(damage, a_wrong_count_gives_the_right_one) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        model self = plain_model(seed);
        model header = self;
        bool of_faces = self.face_count > 2 && self.face_count < 3000 && seed % 3 == 0;
        if (of_faces)
            header.face_count -= 1 + seed % 2;
        else if (self.face_count > 0 && seed % 3 == 1)
            header.vertex_count += 1 + seed % 2;
        else
            header.vertex_count -= 1 + seed % 2;
        const char *count = count_text(of_faces ? self.face_count : self.vertex_count);
        expect_cause(&self, file_of(&header, &self), of_faces, test_format("a count of %s rows would fit", count));
    }
}

Test(damage, a_count_of_0_is_named_and_partial_reads_the_rows) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        model self = plain_model(seed);
        self.encoding = seed % 4 == 0 && self.vertex_count < 500 ? MODEL_TEXT : self.encoding;
        if (self.encoding == MODEL_TEXT) { /* no line may pass for both a vertex and a face */
            self.corners = 3;
            self.values = MODEL_SCAN;
        }
        model header = self;
        header.vertex_count = 0;
        header.face_count = seed % 3 ? 0 : self.face_count;
        test_bytes content = file_of(&header, &self);
        if (self.encoding != MODEL_TEXT || header.face_count == 0)
            expect_cause(&self, content, true, "--partial reads the rows");
        const char *rows = "";
        const char *said = complaints(content, true, true, &rows);
        cr_expect(strstr(said, "has a count of 0") && !strstr(said, "ignored") && strcmp(rows, rows_of(&self)) == 0,
                  "seed %zu: %s", seed, said);
    }
}

Test(damage, a_blank_line_is_skipped) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        model self = plain_model(seed);
        const char *blank = self.line_end;
        if (self.format == MODEL_PLY && seed % 3 == 0) {
            self.line_end = "\r\r\n";
            blank = "";
        }
        test_bytes content = test_join(test_join(model_header(&self), test_text(blank)), model_body(&self));
        const char *rows = "";
        const char *said = complaints(content, true, false, &rows);
        self.line_end = "\n";
        cr_expect(strstr(said, "so the rows are read from") && !strchr(said, '\n')[1] &&
                      strcmp(rows, rows_of(&self)) == 0,
                  "seed %zu: %s", seed, said);
    }
}

Test(damage, a_wrong_byte_order_is_named) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        model self = plain_model(seed);
        self.values = seed % 4 == 0 && self.vertex_count > 12 ? MODEL_MISSING : self.values;
        model body = self;
        body.format = MODEL_PLY; /* whose reals are swapped too */
        body.encoding = self.encoding == MODEL_BIG && self.format == MODEL_PLY ? MODEL_LITTLE : MODEL_BIG;
        expect_cause(&self, file_of(&self, &body), false, "the byte order is wrong");
    }
}

Test(damage, a_wrong_encoding_is_named) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        model binary = plain_model(seed);
        binary.vertex_count = pm_min(binary.vertex_count, 200);
        binary.face_count = pm_min(binary.face_count, 200);
        model text = binary;
        text.encoding = MODEL_TEXT;
        expect_cause(&binary, file_of(&binary, &text), false, "the body is text");
        expect_cause(&binary, file_of(&text, &binary), false, "the body is binary");
    }
}

/* ---- Lines ---- */

static size_t count_lines(test_bytes text) {
    size_t count = 0;
    for (size_t i = 0; i < text.size; i++)
        count += ((const char *)text.data)[i] == '\n';
    return count;
}

/* Drops the first value of a line, counted from 0, or puts another before it. */
static test_bytes change_line(test_bytes text, size_t line, bool adds) {
    const char *start = text.data;
    const char *at = start;
    for (; line > 0; line--)
        at = (const char *)memchr(at, '\n', text.size - (size_t)(at - start)) + 1;
    const char *rest = adds ? at : strchr(at, ' ') + 1;
    return test_join(test_join((test_bytes){start, (size_t)(at - start)}, test_text(adds ? "1 " : "")),
                     (test_bytes){rest, text.size - (size_t)(rest - start)});
}

Test(damage, an_odd_line_is_named_and_partial_stops_before_it) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        model self = plain_model(seed);
        self.encoding = MODEL_TEXT;
        self.vertex_count = 6 + self.vertex_count % 90;
        self.face_count %= 90;
        size_t row = seed * 7 % (self.vertex_count - 1);
        bool adds = seed % 2;
        test_bytes body = change_line(model_body(&self), row, adds);
        if (seed % 4 >= 2)
            body = change_line(body, row + 1 + seed % (self.vertex_count - 1 - row), !adds);
        test_bytes content = test_join(model_header(&self), body);
        size_t line = count_lines(model_header(&self)) + row + 1;
        expect_cause(
            &self, content, true,
            test_format(seed % 4 == 1 && (!self.colours || self.values == MODEL_GRID) ? "line %zu" : "line %zu holds",
                        line));
        const char *rows = "";
        ASSERT_HAS(complaints(content, true, true, &rows),
                   test_format("line %zu holds %s", line, adds ? "more" : "less"));
        self.vertex_count = row;
        self.face_count = 0;
        if (row > 0)
            cr_expect_str_eq(rows, rows_of(&self), "seed %zu", seed);
        else
            cr_expect_str_empty(rows);
    }
}

Test(damage, a_final_mark_is_ignored) {
    static const test_bytes marks[] = {{"\0", 1}, {"\x1a", 1}, {"\x1a\r\n", 3}, {"\0\0\0", 3}};
    for (uint64_t seed = 0; seed < SEEDS / 2; seed++) {
        model self = model_of(seed);
        self.encoding = MODEL_TEXT;
        self.vertex_count = 6 + self.vertex_count % 40;
        self.face_count %= 40;
        test_bytes content = file_of(&self, &self);
        content.size -= seed % 3 ? strlen(self.line_end) : 0;
        const char *rows = "";
        cr_expect_str_empty(complaints(test_join(content, marks[seed / 2 % 4]), true, false, &rows), "seed %zu", seed);
        cr_expect_str_eq(rows, rows_of(&self));
    }
}

Test(damage, check_finds_survey_coordinates_in_floats) {
    for (uint64_t seed = 0; seed < SEEDS / 4; seed++) {
        model self = model_of(seed);
        self.encoding = MODEL_TEXT;
        self.values = MODEL_SURVEY;
        self.vertex_count = 6 + self.vertex_count % 40;
        self.face_count %= 40;
        self.doubles = true;
        model narrow = self;
        narrow.doubles = false;
        expect_cause(&self, file_of(&narrow, &self), true, "more digits than its declared float keeps");
        cr_expect_str_empty(complaints(file_of(&narrow, &self), false, false, NULL));
        cr_expect_str_empty(complaints(file_of(&narrow, &narrow), true, false, NULL));
    }
}
