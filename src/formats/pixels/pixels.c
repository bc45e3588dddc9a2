/* What the formats of images and volumes share. */
#include "formats/pixels/pixels.h"

#include "base/arithmetic.h"
#include "text/charset.h"

#include <stdio.h>

static pm_phrase channel_name(const pm_pixel_shape *shape, size_t channel) {
    static const char *const colors[] = {"red", "green", "blue"};
    const char *known = NULL;
    if (channel < shape->color_count)
        known = shape->color_count == 1 ? "grey" : colors[channel % PM_LENGTH(colors)];
    else if (channel == shape->color_count)
        known = shape->alpha;
    pm_phrase name;
    if (known)
        (void)snprintf(name.text, sizeof name.text, "%s", known);
    else
        (void)snprintf(name.text, sizeof name.text, "channel_%zu", channel);
    return name;
}

plymap_status pm_pixels_describe(pm_schema *schema, const pm_pixel_shape *shape, plymap_error *error) {
    const uint64_t extents[] = {shape->depth, shape->height, shape->width};
    bool is_image = shape->depth == 0;
    plymap_element *element;
    if (is_image)
        PM_TRY(pm_schema_add_type(schema, pm_span_of(shape->color_count == 3 ? "image.rgb" : "image"), error));
    PM_TRY(pm_schema_add_element(schema, pm_span_of(is_image ? "pixel" : "voxel"), PM_LENGTH(extents) - is_image,
                                 extents + is_image, &element, error));
    for (size_t i = 0; i < shape->channel_count; i++)
        PM_TRY(pm_schema_add_property(schema, element, pm_span_of(channel_name(shape, i).text), pm_scalar(shape->type),
                                      NULL, error));
    return PLYMAP_OK;
}

plymap_status pm_pixels_check_line(const pm_reader *reader, const pm_pixel_shape *shape, plymap_error *error) {
    if (pm_multiply_saturated(shape->width, pm_pixel_size(shape)) <= reader->options->max_line_bytes)
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_LIMIT,
                   "a line of %s pixels is longer than %s bytes; --max-line-bytes raises the limit",
                   PM_COUNT(shape->width), PM_COUNT(reader->options->max_line_bytes));
}

/* ---- Text ---- */

static bool has_key(const pm_schema *schema, const pm_buffer *key) {
    for (size_t i = 0; i < schema->meta_count; i++)
        if (strlen(schema->meta[i].item.key) == key->size && !memcmp(schema->meta[i].item.key, key->data, key->size))
            return true;
    return false;
}

static plymap_status add_text(pm_schema *schema, pm_span key, pm_span text, pm_buffer *both, plymap_error *error) {
    PM_TRY(pm_charset_append(both, key, error));
    size_t plain_size = both->size;
    for (unsigned number = 2; has_key(schema, both); number++) {
        char suffix[16];
        both->size = plain_size;
        PM_TRY(pm_buffer_append(both, suffix, (size_t)snprintf(suffix, sizeof suffix, "_%u", number), error));
    }
    size_t key_size = both->size;
    PM_TRY(pm_charset_append(both, text, error));
    const char *data = (const char *)both->data;
    return pm_schema_add_meta_string(schema, (pm_span){data, key_size},
                                     (pm_span){data + key_size, both->size - key_size}, error);
}

plymap_status pm_pixels_add_text(pm_schema *schema, pm_span key, pm_span text, plymap_error *error) {
    pm_buffer both = {0};
    plymap_status status = key.size > 0 ? add_text(schema, key, text, &both, error) : PLYMAP_OK;
    pm_buffer_free(&both);
    return status;
}

plymap_status pm_pixels_add_unread(pm_buffer *names, const char *name, plymap_error *error) {
    enum { LONG_LIST_BYTES = 250 };
    static const char separator[] = ", ";
    name = names->size < LONG_LIST_BYTES ? name : "and more";
    if (names->size > 0 && memmem(names->data, names->size, name, strlen(name)))
        return PLYMAP_OK;
    PM_TRY(pm_buffer_append(names, separator, names->size > 0 ? strlen(separator) : 0, error));
    return pm_buffer_append(names, name, strlen(name), error);
}

/* ---- Damage ---- */

plymap_status pm_pixels_end_early(pm_reader *reader, pm_sink *sink, uint64_t line_count, plymap_status status,
                                  const plymap_error *cause, plymap_error *error) {
    if (status != PLYMAP_ERROR_FORMAT)
        return pm_error_from_callback(status, cause, error);
    const plymap_element *element = reader->schema->elements[0];
    uint64_t row_count = line_count * element->shape[element->rank - 1];
    if (row_count == element->row_count && !reader->options->partial)
        return pm_fail(error, status, "%s; --partial reads the pixels before that", cause->message);
    if (row_count == element->row_count)
        return pm_warn(reader->warnings, error, "%s; the pixels lie before that", cause->message);
    PM_TRY(pm_body_is_short(reader->schema, 0, row_count, cause->message, reader->options, reader->warnings, error));
    return pm_sink_truncate(sink, element->row_count * element->least_row_size, error);
}

/* ---- Samples ---- */

/* Has `call` compiled for each usual size of a pixel, in which a copy is one or two moves. */
#define FOR_USUAL_SIZES(size, call)                                                                                    \
    ((size) == 1 ? call(1) : (size) == 2 ? call(2) : (size) == 3 ? call(3) : (size) == 4 ? call(4) : call(size))

PM_INLINE void copy_items(uint8_t *to, size_t to_stride, const uint8_t *from, size_t from_stride, size_t size,
                          size_t count) {
    for (size_t i = 0; i < count; i++)
        memcpy(to + i * to_stride, from + i * from_stride, size);
}

void pm_copy_strided(uint8_t *to, size_t to_stride, const uint8_t *from, size_t from_stride, size_t size,
                     size_t count) {
#define COPY(known_size) copy_items(to, to_stride, from, from_stride, known_size, count)
    if (to_stride == size && from_stride == size)
        memcpy(to, from, size * count);
    else
        FOR_USUAL_SIZES(size, COPY);
}

PM_INLINE void look_up(uint8_t *to, const uint8_t *packed, unsigned bits, size_t count, const uint8_t *table,
                       size_t entry_size) {
    for (size_t i = 0; i < count; i++)
        memcpy(to + i * entry_size, table + (bits == 8 ? packed[i] : pm_packed_sample(packed, i, bits)) * entry_size,
               entry_size);
}

void pm_look_up_samples(uint8_t *to, const uint8_t *packed, unsigned bits, size_t count, const uint8_t *table,
                        size_t entry_size) {
#define LOOK_UP(known_size) look_up(to, packed, bits, count, table, known_size)
    FOR_USUAL_SIZES(entry_size, LOOK_UP);
}
