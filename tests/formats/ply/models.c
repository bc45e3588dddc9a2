/* Writes seeded clouds and meshes as PLY, ply2 or pCache. */
#include "formats/ply/models.h"

#include "base/buffer.h"

#include <math.h>
#include <stdio.h>

model model_of(uint64_t seed) {
    static const uint64_t sizes[] = {4, 12, 12, 60, 60, 400, 400, 6000};
    static const unsigned corners[] = {3, 3, 4, 0};
    uint64_t state = seed;
    model self = {.seed = seed};
    self.format = test_random(&state) % 2 ? MODEL_PLY : (model_format)(1 + test_random(&state) % 2);
    self.encoding = (model_encoding)(test_random(&state) % (self.format == MODEL_PCACHE ? 2 : 3));
    self.values = (model_values)(test_random(&state) % MODEL_VALUES);
    self.line_end = self.format != MODEL_PLY2 && test_random(&state) % 3 == 0 ? "\r\n" : "\n";
    self.doubles = test_random(&state) % 3 == 0 || self.values == MODEL_SURVEY;
    self.normals = test_random(&state) % 3 == 0;
    self.colours = test_random(&state) % 2;
    uint64_t most = sizes[test_random(&state) % (self.encoding == MODEL_TEXT ? 7 : 8)];
    self.vertex_count = 1 + most / 3 + test_random(&state) % most;
    bool is_mesh = self.format != MODEL_PCACHE && self.vertex_count > 5 && test_random(&state) % 3 > 0;
    self.face_count = is_mesh ? 1 + test_random(&state) % (2 * self.vertex_count) : 0;
    self.corners = corners[test_random(&state) % 4];
    self.faces_first = is_mesh && test_random(&state) % 8 == 0;
    return self;
}

uint64_t model_width(const model *self) {
    return (self->doubles ? 24U : 12U) + (self->normals ? 12U : 0U) + (self->colours ? 3U : 0U);
}

static const char *three_properties(const model *self, const char *ply, const char *ply2, const char *prefix,
                                    const char *names) {
    const char *text = "";
    for (int i = 0; i < 3; i++)
        text = test_format("%sproperty %s %s%c%s", text, self->format == MODEL_PLY2 ? ply2 : ply, prefix, names[i],
                           self->line_end);
    return text;
}

test_bytes model_header(const model *self) {
    static const char *const encodings[] = {"ascii", "binary_little_endian", "binary_big_endian"};
    const char *end = self->line_end;
    bool is_pcache = self->format == MODEL_PCACHE;
    const char *vertices =
        test_format("%s %zu%s%s%s%s", is_pcache ? "elements" : "element vertex", self->vertex_count, end,
                    three_properties(self, self->doubles ? "double" : "float", self->doubles ? "real64" : "real32",
                                     is_pcache ? "position." : "", "xyz"),
                    self->normals ? three_properties(self, "float", "real32", "n", "xyz") : "",
                    self->colours ? three_properties(self, "uchar", "nat8", "", "rgb") : "");
    const char *list = self->format == MODEL_PLY2 ? "array:1:nat8:int32" : "list uchar int";
    const char *faces =
        is_pcache ? ""
                  : test_format("element face %zu%sproperty %s vertex_indices%s", self->face_count, end, list, end);
    return test_text(test_format("%s%sformat %s %s%scomment three words here%s%s%send_header%s",
                                 is_pcache ? "pcache" : "ply", end, encodings[self->encoding],
                                 self->format == MODEL_PLY2 ? "2.0" : "1.0", end, end,
                                 self->faces_first ? faces : vertices, self->faces_first ? vertices : faces, end));
}

typedef struct model_writer {
    const model *model;
    uint64_t state;
    pm_buffer out;
} model_writer;

static void put(model_writer *self, const void *bytes, size_t size, bool is_real, const char *format, double number) {
    bool is_big = self->model->encoding == MODEL_BIG && !(is_real && self->model->format == MODEL_PLY2);
    char text[64];
    for (size_t i = 0; i < size; i++)
        text[i] = ((const char *)bytes)[is_big ? size - 1 - i : i];
    if (self->model->encoding == MODEL_TEXT)
        size = (size_t)snprintf(text, sizeof text, format, number);
    pm_buffer_append(&self->out, text, size, NULL);
}

static void put_real(model_writer *self, double number, bool is_double) {
    float narrow = (float)number;
    if (is_double)
        put(self, &number, sizeof number, true, "%.17g ", number);
    else
        put(self, &narrow, sizeof narrow, true, "%.9g ", narrow);
}

static void put_integer(model_writer *self, uint64_t number, size_t size) {
    put(self, &number, size, false, "%.0f ", (double)number);
}

/* Some writers leave a space at the end of each line. */
static void end_row(model_writer *self) {
    if (self->model->encoding != MODEL_TEXT)
        return;
    self->out.size -= self->model->seed % 2;
    pm_buffer_append(&self->out, self->model->line_end, strlen(self->model->line_end), NULL);
}

static double fraction(model_writer *self) {
    return (double)(int32_t)test_random(&self->state) / INT32_MAX;
}

static double coordinate(model_writer *self, uint64_t row, unsigned axis) {
    switch (self->model->values) {
    case MODEL_GRID:
        return (double)(1 + (row >> 2 * axis) % 7);
    case MODEL_SURVEY:
        return (axis == 2 ? 300 : axis ? 5412345 : 500123) + 50 * fraction(self);
    case MODEL_TINY:
        return 1e-20 * fraction(self);
    case MODEL_HUGE:
        return 1e20 * fraction(self);
    case MODEL_TINY_AND_HUGE:
        return (test_random(&self->state) % 2 ? 1e20 : 1e-20) * (double)(1 + row % 3);
    case MODEL_ZEROS:
        return 0;
    case MODEL_MISSING:
        return row < self->model->vertex_count / 3 || row % 4 == 1 ? NAN : fraction(self);
    default:
        return 30 * fraction(self);
    }
}

static void put_vertices(model_writer *self) {
    for (uint64_t row = 0; row < self->model->vertex_count; row++) {
        for (unsigned axis = 0; axis < 3; axis++)
            put_real(self, coordinate(self, row, axis), self->model->doubles);
        for (unsigned axis = 0; axis < 3 && self->model->normals; axis++)
            put_real(self, fraction(self), false);
        for (unsigned channel = 0; channel < 3 && self->model->colours; channel++)
            put_integer(self, test_random(&self->state) % 256, 1);
        end_row(self);
    }
}

static void put_faces(model_writer *self) {
    for (uint64_t row = 0; row < self->model->face_count; row++) {
        uint64_t corners = self->model->corners ? self->model->corners : 3 + test_random(&self->state) % 3;
        uint64_t first = self->model->seed % 3 ? row : test_random(&self->state) >> 1;
        put_integer(self, corners, 1);
        for (uint64_t i = 0; i < corners; i++)
            put_integer(self, (first + i) % self->model->vertex_count, 4);
        end_row(self);
    }
}

test_bytes model_body(const model *self) {
    model_writer writer = {.model = self, .state = ~self->seed};
    (self->faces_first ? put_faces : put_vertices)(&writer);
    (self->faces_first ? put_vertices : put_faces)(&writer);
    test_bytes body = test_join((test_bytes){writer.out.data, writer.out.size}, BYTES(""));
    pm_buffer_free(&writer.out);
    return body;
}
