/* Writes a NumPy file that holds a structured array. Rows of scalars are the packed rows. Arrays must have one shape,
 * and strings are padded to the longest, so the header of such rows waits until all are known. */
#include "formats/write/print.h"

#include <inttypes.h>
#include <stdlib.h>

/* What a property has in every row: an array's shape, or the greatest length of a string. */
typedef uint64_t item_shape[PLYMAP_MAX_RANK];

static void print_tuple(pm_buffer *out, const uint64_t *numbers, size_t count) {
    pm_puts(out, "(");
    pm_print_numbers(out, PLYMAP_NAT64, numbers, count, ',');
    pm_puts(out, ")");
}

/* NumPy has no portable type of 128 bits, so those are opaque bytes. A JSON string is also one of Python. */
static void print_dictionary(pm_buffer *out, const pm_target *target, item_shape *shapes) {
    const plymap_element *element = target->schema->elements[0];
    pm_puts(out, "{'descr': [");
    for (size_t i = 0; i < element->property_count; i++) {
        const plymap_property *property = &element->properties[i];
        size_t size = pm_type_size(property->type);
        int letter = pm_type_is_real(property->type) ? 'f' : pm_type_is_signed_integer(property->type) ? 'i' : 'u';
        pm_json_string(out, "(", property->name);
        if (shapes && property->kind == PLYMAP_STRING)
            pm_printf(out, ",'S%" PRIu64 "'", shapes[i][0]);
        else
            pm_printf(out, ",'<%c%zu',", size == sizeof(pm_int128) ? 'V' : letter, size);
        if (shapes && property->kind == PLYMAP_ARRAY)
            print_tuple(out, shapes[i], property->rank);
        pm_puts(out, "),");
    }
    pm_puts(out, "], 'fortran_order': False, 'shape': ");
    print_tuple(out, element->shape, target->single_row ? 0 : element->rank);
    pm_puts(out, "}");
}

/* Version 1 has a 16-bit length and Latin-1 names, and version 3 a 32-bit length and UTF-8. */
static void print_header(pm_buffer *out, const pm_target *target, item_shape *shapes) {
    enum { MAGIC_BYTES = 8, ROW_ALIGNMENT = 64 };
    pm_buffer dictionary = {0};
    print_dictionary(&dictionary, target, shapes);
    bool simple = dictionary.size < UINT16_MAX - ROW_ALIGNMENT;
    for (size_t i = 0; i < dictionary.size; i++)
        simple &= dictionary.data[i] < 0x80;
    size_t length_size = simple ? sizeof(uint16_t) : sizeof(uint32_t);
    size_t padding = ROW_ALIGNMENT - 1 - (MAGIC_BYTES + length_size + dictionary.size) % ROW_ALIGNMENT;
    pm_printf(&dictionary, "%*s\n", (int)padding, "");
    pm_put(out, simple ? "\x93NUMPY\1" : "\x93NUMPY\3", MAGIC_BYTES);
    pm_put(out, &dictionary.size, length_size);
    pm_put(out, dictionary.data, dictionary.size);
    out->failed |= dictionary.failed;
    pm_buffer_free(&dictionary);
}

static plymap_status scalars_header(const pm_target *target, pm_buffer *out, plymap_error *error) {
    (void)error;
    print_header(out, target, NULL);
    return PLYMAP_OK;
}

static plymap_status measure(const pm_target *target, const pm_rows *rows, item_shape *shapes, plymap_error *error) {
    pm_fields fields = pm_fields_of(rows);
    plymap_value value = {0};
    for (uint64_t row = 0; row < rows->row_count; row++) {
        for (size_t i = 0; i < rows->element->property_count; i++) {
            const plymap_property *property = &rows->element->properties[i];
            size_t size = property->rank * sizeof *value.shape;
            PM_TRY(pm_take_field(&fields, property, &value, error));
            if (row == 0 || (property->kind == PLYMAP_STRING && value.count > shapes[i][0]))
                memcpy(shapes[i], value.shape, size);
            else if (property->kind == PLYMAP_ARRAY && memcmp(shapes[i], value.shape, size) != 0)
                return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED,
                               "npy cannot hold property \"%s\", whose arrays differ in shape; %s holds them",
                               property->name, target->listing ? "--format jsonl" : "--to jsonl");
        }
    }
    return PLYMAP_OK;
}

static plymap_status write_padded(const pm_target *target, const pm_rows *rows, item_shape *shapes, pm_buffer *bytes,
                                  pm_buffered_writer *buffered, plymap_error *error) {
    pm_fields fields = pm_fields_of(rows);
    plymap_value value = {0};
    PM_TRY(measure(target, rows, shapes, error));
    print_header(bytes, target, shapes);
    for (uint64_t row = 0; row < rows->row_count; row++) {
        for (size_t i = 0; i < rows->element->property_count; i++) {
            const plymap_property *property = &rows->element->properties[i];
            PM_TRY(pm_take_field(&fields, property, &value, error));
            pm_put(bytes, value.data, value.count * pm_type_size(property->type));
            for (uint64_t size = value.count; property->kind == PLYMAP_STRING && size < shapes[i][0]; size++)
                pm_put(bytes, "", 1);
        }
        if (bytes->size >= PM_TUNED(PM_KIB(256), 100)) {
            PM_TRY(pm_progress(target->work, "finishing", row, rows->row_count, error));
            PM_TRY(pm_send_printed(buffered, bytes, error));
        }
    }
    return pm_send_printed(buffered, bytes, error);
}

static plymap_status encode_whole(const pm_target *target, const pm_rows *rows, pm_buffered_writer *buffered,
                                  plymap_error *error) {
    pm_buffer bytes = {0};
    item_shape *shapes = calloc(rows->element->property_count, sizeof *shapes);
    plymap_status status = shapes ? write_padded(target, rows, shapes, &bytes, buffered, error) : pm_fail_memory(error);
    pm_buffer_free(&bytes);
    free(shapes);
    return status;
}

const pm_encoder pm_npy_encoder = {
    .title = "npy",
    .encodings = PM_LITTLE_ENDIAN,
    .holds = PM_HOLDS_ANY_PROPERTY | PM_HOLDS_SHAPES | PM_HOLDS_COUNTS | PM_HOLDS_ITEM_SHAPES,
    .refuses_compress_option = true,
    .types = PM_ALL_TYPES,
    .elements = &pm_any_one_element,
    .element_count = 1,
    .header = scalars_header,
    .encode_whole = encode_whole,
};
