/* Reads x87 80-bit numbers in the place of real128: a 64-bit significand with its leading bit, then the sign and the
 * exponent as in binary128, then six bytes of padding. */
#include "formats/ply/x87.h"

#include "base/tuning.h"
#include "formats/glance/sample.h"

#include <stdlib.h>

enum { SIZE = 16, BIAS = 16383, EXPONENT_MASK = 0x7FFF, PIECE_BYTES = PM_TUNED(PM_KIB(256), 64), SAMPLE_COUNT = 64 };

static void to_binary128(uint8_t *bytes) {
    pm_nat128 bits;
    memcpy(&bits, bytes, SIZE);
    bits = (bits >> 64 & 0xFFFF) << 112 | (bits & INT64_MAX) << 49;
    memcpy(bytes, &bits, SIZE);
}

typedef struct x87_converter {
    pm_reader *reader;
    pm_sink *sink;
    pm_buffer out;
    bool ended; /* the stream had too few bytes; the layout will say where */
} x87_converter;

static plymap_status flush(x87_converter *self, plymap_error *error) {
    PM_TRY(pm_stream_progress(&self->reader->stream, self->reader->work, error));
    PM_TRY(pm_sink_write(self->sink, pm_sink_size(self->sink), self->out.data, self->out.size, error));
    self->out.size = 0;
    return PLYMAP_OK;
}

/* Afterwards, up to PIECE_BYTES of the last bytes copied are the end of `out`. */
static plymap_status copy(x87_converter *self, uint64_t size, bool convert, plymap_error *error) {
    while (size > 0 && !self->ended) {
        if (self->out.size >= PIECE_BYTES)
            PM_TRY(flush(self, error));
        size_t wanted = pm_min(size, PM_KIB(64));
        size_t got;
        PM_TRY(pm_buffer_reserve(&self->out, wanted, error));
        uint8_t *piece = self->out.data + self->out.size;
        PM_TRY(pm_stream_read(&self->reader->stream, piece, wanted, &got, error));
        for (size_t i = 0; convert && i + SIZE <= got; i += SIZE)
            to_binary128(piece + i);
        self->out.size += got;
        self->ended = got < wanted;
        size -= got;
    }
    return PLYMAP_OK;
}

static plymap_status copy_value(x87_converter *self, const plymap_property *property, plymap_error *error) {
    uint64_t count = 1;
    PM_TRY(copy(self, pm_shape_size(property), false, error));
    if (property->rank > 0 && !self->ended) {
        pm_row_section section = pm_section_of(self->reader->schema, property, 0);
        count = pm_section_product(&section, self->out.data + self->out.size - pm_shape_size(property));
    }
    return copy(self, pm_multiply_saturated(count, pm_type_size(property->type)), property->type == PLYMAP_REAL128,
                error);
}

static plymap_status copy_body(x87_converter *self, plymap_error *error) {
    const pm_schema *schema = self->reader->schema;
    for (size_t i = 0; i < schema->element_count; i++) {
        const plymap_element *element = schema->elements[i];
        for (uint64_t row = 0; row < element->row_count && element->property_count > 0 && !self->ended; row++)
            for (size_t p = 0; p < element->property_count; p++)
                PM_TRY(copy_value(self, &element->properties[p], error));
    }
    PM_TRY(copy(self, UINT64_MAX, false, error));
    return self->out.size > 0 ? flush(self, error) : PLYMAP_OK;
}

plymap_status pm_x87_decode(pm_reader *reader, pm_sink *sink, plymap_error *error) {
    x87_converter self = {.reader = reader, .sink = sink};
    plymap_status status = copy_body(&self, error);
    pm_buffer_free(&self.out);
    return status;
}

/* Real data lies within the range of a double, whose exponents stay below this. */
enum { USUAL_EXPONENT = 1100 };

static bool is_usual_exponent(const uint8_t *at) {
    return abs(((at[0] | at[1] << 8) & EXPONENT_MASK) - BIAS) < USUAL_EXPONENT;
}

/* A list may go on past the window. */
static bool looks_like_x87(const plymap_value *value, const pm_window *window) {
    uint64_t count = pm_min(value->count, (uint64_t)(window->end - (const uint8_t *)value->data) / SIZE);
    for (uint64_t i = 0; value->type == PLYMAP_REAL128 && i < pm_min(count, SAMPLE_COUNT); i++) {
        const uint8_t *bytes = (const uint8_t *)value->data + i * SIZE;
        if (bytes[7] >= 0x80 && is_usual_exponent(bytes + 8) && !is_usual_exponent(bytes + 14))
            return true;
    }
    return false;
}

/* Looks at the rows in a window from `*row` on. Returns the first property that looks so, or NULL. */
static const plymap_property *find_x87(const pm_schema *schema, const plymap_element *element, pm_window *window,
                                       uint64_t *row) {
    for (; *row < element->row_count; ++*row) {
        for (size_t p = 0; p < element->property_count; p++) {
            plymap_value value;
            bool is_whole = pm_window_take(window, schema, &element->properties[p], false, &value);
            if (looks_like_x87(&value, window))
                return &element->properties[p];
            if (!is_whole)
                return NULL;
        }
    }
    return NULL;
}

plymap_status pm_x87_glance(const pm_packed_body *body, const plymap_element *element, uint64_t begin,
                            pm_warnings *warnings, plymap_error *error) {
    enum { PLACES = 4, VARYING_BYTES = PM_KIB(16) };
    bool has_real128 = false;
    for (size_t p = 0; p < element->property_count; p++)
        has_real128 |= element->properties[p].type == PLYMAP_REAL128;
    /* The first rows may all be zero, so the sample is spread over the element, where arithmetic finds its rows. */
    uint64_t width = element->least_row_size;
    uint64_t size = element->varies ? VARYING_BYTES : pm_max(width, PM_SHORT_WINDOW);
    uint64_t last = element->row_count - pm_min(element->row_count, size / pm_max(width, 1));
    for (uint64_t place = 0; has_real128 && place < (element->varies ? 1 : PLACES); place++) {
        uint64_t row = place + 1 == PLACES ? last : last / (PLACES - 1) * place;
        pm_window window;
        pm_window_open(&window, body, pm_add_saturated(begin, pm_multiply_saturated(row, width)), size);
        const plymap_property *property = find_x87(body->schema, element, &window, &row);
        if (property)
            return pm_warn(warnings, error,
                           "element \"%s\", row %s, property \"%s\" looks like an x87 80-bit number, not a real128; "
                           "--real128-x87 reads it as one",
                           element->name, PM_COUNT(row), property->name);
    }
    return PLYMAP_OK;
}
