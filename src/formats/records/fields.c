/* Computes the values of a binary record's fields. */
#include "formats/records/fields.h"

#include "base/arithmetic.h"
#include "base/utf8.h"
#include "model/cast.h"

static uint64_t item_count(const pm_record_field *field) {
    uint64_t count = 1;
    for (size_t i = 0; i < field->rank; i++)
        count = pm_multiply_saturated(count, field->shape[i]);
    return count;
}

uint64_t pm_field_size(const pm_record_field *field) {
    return pm_multiply_saturated(item_count(field), pm_type_size(field->type));
}

plymap_property pm_field_encoding(const pm_record_field *field) {
    if (field->form == PM_FIELD_BYTES || field->form == PM_FIELD_UTF32)
        return pm_string(PLYMAP_NAT32);
    plymap_type type = field->form == PM_FIELD_SCALED ? PLYMAP_REAL64 : field->type;
    if (field->rank == 0)
        return pm_scalar(type);
    plymap_property array = pm_list(PLYMAP_NAT8, type);
    array.rank = field->rank;
    for (size_t i = 0; i < field->rank; i++)
        array.length_type = field->shape[i] > UINT8_MAX ? PLYMAP_NAT32 : array.length_type;
    return array;
}

/* ---- Columns ---- */

/* A scan waits for memory. Asking for one line with each record keeps memory busier than asking for many at once. */
PM_INLINE void look_ahead(const uint8_t *record) {
    enum { DISTANCE = 8192 };
    __builtin_prefetch((const void *)((uintptr_t)record + DISTANCE)); /* NOLINT(performance-no-int-to-ptr) */
}

static void take_bits(const uint8_t *from, size_t from_stride, uint8_t mask, size_t count, uint8_t *to, size_t stride) {
    int shift = __builtin_ctz(mask);
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        look_ahead(from + i * from_stride);
        to[i * stride] = (from[i * from_stride] & mask) >> shift;
    }
}

/* Coordinates are little-endian int32, and get a loop of their own. */
static void scale(const pm_record_field *field, const uint8_t *from, size_t from_stride, size_t count, uint8_t *to,
                  size_t stride) {
    double factor = field->scales[0];
    double offset = field->offsets[0];
    if (field->type != PLYMAP_INT32 || field->is_big) {
        for (size_t i = 0; i < count; i++) {
            double value =
                pm_field_scaled(pm_load_real(from + i * from_stride, field->type, field->is_big), factor, offset);
            memcpy(to + i * stride, &value, sizeof value);
        }
        return;
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        int32_t steps;
        look_ahead(from + i * from_stride);
        memcpy(&steps, from + i * from_stride, sizeof steps);
        double value = pm_field_scaled(steps, factor, offset);
        memcpy(to + i * stride, &value, sizeof value);
    }
}

PM_INLINE void copy_as(size_t size, const uint8_t *from, size_t from_stride, size_t count, uint8_t *to, size_t stride) {
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        look_ahead(from + i * from_stride);
        memcpy(to + i * stride, from + i * from_stride, size);
    }
}

static void copy(const pm_record_field *field, const uint8_t *from, size_t from_stride, size_t count, uint8_t *to,
                 size_t stride) {
    size_t size = pm_type_size(field->type);
    if (field->is_big || size > 8)
        pm_cast_run(&(pm_cast){.from = from,
                               .from_stride = (int64_t)from_stride,
                               .from_type = field->type,
                               .from_big = true,
                               .to = to,
                               .to_stride = (int64_t)stride,
                               .to_type = field->type,
                               .length = 1},
                    count);
    else if (size == 1)
        copy_as(1, from, from_stride, count, to, stride);
    else if (size == 2)
        copy_as(2, from, from_stride, count, to, stride);
    else if (size == 4)
        copy_as(4, from, from_stride, count, to, stride);
    else
        copy_as(8, from, from_stride, count, to, stride);
}

void pm_field_compute(const pm_record_field *field, const uint8_t *records, size_t record_size, size_t count,
                      uint8_t *to, size_t stride) {
    const uint8_t *from = records + field->offset;
    if (field->form == PM_FIELD_BITS)
        take_bits(from, record_size, field->mask, count, to, stride);
    else if (field->form == PM_FIELD_SCALED)
        scale(field, from, record_size, count, to, stride);
    else
        copy(field, from, record_size, count, to, stride);
}

/* ---- Packed values ---- */

static plymap_status append_numbers(const pm_record_field *field, const uint8_t *record, pm_buffer *row,
                                    plymap_error *error) {
    plymap_property encoding = pm_field_encoding(field);
    for (size_t i = 0; i < field->rank; i++)
        PM_TRY(pm_buffer_append(row, &field->shape[i], pm_type_size(encoding.length_type), error));
    size_t count = item_count(field);
    size_t from_size = pm_type_size(field->type);
    size_t size = pm_type_size(encoding.type);
    PM_TRY(pm_buffer_reserve(row, count * size, error));
    uint8_t *to = row->data + row->size;
    row->size += count * size;
    if (field->form != PM_FIELD_SCALED) {
        pm_field_compute(field, record, from_size, count, to, size);
        return PLYMAP_OK;
    }
    for (size_t i = 0; i < count; i++) {
        double stored = pm_load_real(record + field->offset + i * from_size, field->type, field->is_big);
        memcpy(to + i * size, &(double){pm_field_scaled(stored, field->scales[i], field->offsets[i])}, size);
    }
    return PLYMAP_OK;
}

static uint32_t character_at(const pm_record_field *field, const uint8_t *text, size_t index) {
    uint32_t character;
    if (field->form == PM_FIELD_BYTES)
        return text[index];
    memcpy(&character, text + index * sizeof character, sizeof character);
    return field->is_big ? __builtin_bswap32(character) : character;
}

static plymap_status append_string(const pm_record_field *field, const uint8_t *text, pm_buffer *row,
                                   plymap_error *error) {
    size_t count = field->shape[0];
    while (count > 0 && character_at(field, text, count - 1) == 0)
        count--;
    uint32_t length = 0;
    PM_TRY(pm_buffer_reserve(row, sizeof length + count * pm_type_size(field->type), error));
    uint8_t *to = row->data + row->size + sizeof length;
    for (size_t i = 0; i < count; i++) {
        uint32_t character = character_at(field, text, i);
        if (!pm_is_character(character))
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "0x%X is not a Unicode character", character);
        if (field->form == PM_FIELD_UTF32)
            length += (uint32_t)pm_utf8_encode(character, to + length);
        else
            to[length++] = (uint8_t)character;
    }
    memcpy(row->data + row->size, &length, sizeof length);
    row->size += sizeof length + length;
    return PLYMAP_OK;
}

plymap_status pm_field_append(const pm_record_field *field, const uint8_t *record, pm_buffer *row,
                              plymap_error *error) {
    return field->form == PM_FIELD_BYTES || field->form == PM_FIELD_UTF32
               ? append_string(field, record + field->offset, row, error)
               : append_numbers(field, record, row, error);
}
