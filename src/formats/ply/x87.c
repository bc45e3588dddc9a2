/* Reads x87 80-bit numbers in the place of real128: a 64-bit significand with its leading bit, then the sign and the
 * exponent as in binary128, then six bytes of padding. */
#include "formats/ply/x87.h"

#include "base/tuning.h"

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

static bool looks_like_x87(const plymap_value *value) {
    for (uint64_t i = 0; value->type == PLYMAP_REAL128 && i < pm_min(value->count, SAMPLE_COUNT); i++) {
        const uint8_t *bytes = (const uint8_t *)value->data + i * SIZE;
        if (bytes[7] >= 0x80 && is_usual_exponent(bytes + 8) && !is_usual_exponent(bytes + 14))
            return true;
    }
    return false;
}

plymap_status pm_x87_inspect(const pm_layout *layout, pm_warnings *warnings, plymap_error *error) {
    const plymap_element *element = layout->element;
    bool has_real128 = false;
    for (size_t p = 0; p < element->property_count; p++)
        has_real128 |= element->properties[p].type == PLYMAP_REAL128;
    /* The first rows may all be zero, so the sample is spread over the element. */
    uint64_t step = pm_divide_up(element->row_count, SAMPLE_COUNT);
    for (uint64_t row = 0; has_real128 && row < element->row_count; row += step) {
        const uint8_t *at;
        PM_TRY(pm_layout_row(layout, row, &at, error));
        for (size_t p = 0; p < element->property_count; p++) {
            plymap_value value;
            PM_TRY(pm_layout_next_value(layout, p, &at, &value, error));
            if (looks_like_x87(&value))
                return pm_warn(
                    warnings, error,
                    "element \"%s\", row %s, property \"%s\" looks like an x87 80-bit number, not a real128; "
                    "--real128-x87 reads it as one",
                    element->name, PM_COUNT(row), element->properties[p].name);
        }
    }
    return PLYMAP_OK;
}
