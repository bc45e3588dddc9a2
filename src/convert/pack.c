/* Makes packed rows, from strided values or from other packed rows, a whole column of like rows at a time. */
#include "convert/pack.h"

#include "formats/write/fields.h"
#include "model/cast.h"

#include <math.h>

static void reverse_bytes(const pm_cast *cast, uint64_t count) {
    size_t size = pm_type_size(cast->to_type);
    for (uint64_t row = 0; row < count; row++) {
        uint8_t *item = (uint8_t *)cast->to + row * cast->to_stride;
        for (uint64_t i = 0; i < cast->length; i++, item += size) {
            for (size_t low = 0, high = size - 1; low < high; low++, high--) {
                uint8_t byte = item[low];
                item[low] = item[high];
                item[high] = byte;
            }
        }
    }
}

/* Negates the scalars that were just cast, and returns how many came before one whose negative does not fit. */
static uint64_t negate(const pm_cast *cast, uint64_t count) {
    for (uint64_t row = 0; row < count; row++) {
        uint8_t *item = (uint8_t *)cast->to + row * cast->to_stride;
        if (pm_type_is_real(cast->to_type)) {
            item[pm_type_size(cast->to_type) - 1] ^= 0x80;
            continue;
        }
        pm_int128 wide;
        pm_cast widen = {.from = item, .from_type = cast->to_type, .to = &wide, .to_type = PLYMAP_INT128, .length = 1};
        pm_cast back = {.from = &wide, .from_type = PLYMAP_INT128, .to = item, .to_type = cast->to_type, .length = 1};
        if (!pm_cast_run(&widen, 1) || __builtin_sub_overflow(0, wide, &wide) || !pm_cast_run(&back, 1))
            return row;
    }
    return count;
}

/* As pm_cast_run, into either byte order. */
static uint64_t put(pm_cast cast, uint64_t count, bool big, bool negated) {
    if (cast.from_type == cast.to_type && !negated) {
        cast.from_big ^= big;
        return pm_cast_run(&cast, count);
    }
    uint64_t done = pm_cast_run(&cast, count);
    if (negated)
        done = negate(&cast, done);
    if (big)
        reverse_bytes(&cast, done);
    return done;
}

static const uint8_t *item_in_row(const pm_strided *values, uint64_t row) {
    return (const uint8_t *)values->first.data + (int64_t)row * values->stride;
}

static double full_of(const pm_change *change) {
    const pm_colors *colors = &change->scaling->colors;
    return change->channel == PM_ALPHA && !pm_colors_are_packed(colors) ? colors->alpha_full : colors->full;
}

/* Scales a channel to bytes, and returns how many rows came before one that would wrap. */
static uint64_t put_channel(const pm_strided *values, uint8_t *to, uint64_t row_size, uint64_t row_count) {
    const pm_scaling *scaling = values->change.scaling;
    size_t channel = values->change.channel;
    double offset = channel == PM_ALPHA ? 0 : scaling->colors.offset;
    double full = full_of(&values->change);
    for (uint64_t row = 0; row < row_count; row++) {
        double level = offset + pm_channel_value(&scaling->colors, channel, item_in_row(values, row),
                                                 values->first.type, values->first.big_endian) /
                                    full;
        double byte = (scaling->clamps ? pm_clamp_unit(level) : level) * UINT8_MAX + 0.5;
        if (!(byte >= 0 && byte < UINT8_MAX + 1))
            return row;
        to[row * row_size] = (uint8_t)byte;
    }
    return row_count;
}

/* Returns how many rows come before an integer that a real64 might round. */
static uint64_t count_exact(const pm_strided *values, uint64_t row_count) {
    uint64_t row = 0;
    while (row < row_count &&
           fabs(pm_load_real(item_in_row(values, row), values->first.type, values->first.big_endian)) < PM_EXACT_LIMIT)
        row++;
    return row;
}

static plymap_status refuse_color(const pm_change *change, const char *value, plymap_error *error) {
    const pm_scaling *scaling = change->scaling;
    if (pm_colors_are_packed(&scaling->colors))
        return pm_fail(error, PLYMAP_ERROR_RANGE, "%s is no packed colour; --narrow makes it black", value);
    char full[PLYMAP_NUMBER_SIZE];
    plymap_format_number(PLYMAP_REAL64, &(double){full_of(change)}, full);
    return pm_fail(error, PLYMAP_ERROR_RANGE, "%s does not fit colours that run from 0 to %s; %s--narrow clamps it",
                   value, full,
                   scaling->is_from_file && change->channel != PM_ALPHA ? "--color-max names another end, and " : "");
}

static plymap_status refuse_value(const plymap_property *property, const pm_strided *values, uint64_t row,
                                  plymap_error *error) {
    char text[PLYMAP_NUMBER_SIZE] = "an item";
    uint8_t number[sizeof(pm_int128)];
    const plymap_value *value = &values->first;
    plymap_value at_fault = *value;
    at_fault.data = item_in_row(values, row);
    if (property->rank == 0 && plymap_value_item(&at_fault, 0, PLYMAP_STORED, number, NULL) == PLYMAP_OK)
        plymap_format_number(value->type, number, text);
    if (values->change.scaling)
        return refuse_color(&values->change, text, error);
    return pm_fail(error, PLYMAP_ERROR_RANGE, "%s%s does not fit %s", values->change.negated ? "the negative of " : "",
                   text, plymap_type_name(property->type));
}

/* Puts one property at `to` and every `row_size` after it. `*done` is the row at fault. */
static plymap_status pack_property(const pm_schema *schema, const plymap_property *property, const pm_strided *values,
                                   uint8_t *to, uint64_t row_size, uint64_t row_count, uint64_t *done,
                                   plymap_error *error) {
    const plymap_value *value = &values->first;
    if (values->change.scaling) {
        *done = put_channel(values, to, row_size, row_count);
        return *done == row_count ? PLYMAP_OK : refuse_value(property, values, *done, error);
    }
    *done = 0;
    pm_cast shape = {value->shape,  0, PLYMAP_NAT64, false, to, (int64_t)row_size, property->length_type,
                     property->rank};
    if (property->rank > 0 && put(shape, row_count, pm_schema_is_big(schema, shape.to_type), false) < row_count)
        return pm_fail(error, PLYMAP_ERROR_RANGE, "%s items are too many for a length of type %s",
                       PM_COUNT(value->count), plymap_type_name(shape.to_type));
    pm_cast items = {value->data,       values->stride, value->type, value->big_endian, to + pm_shape_size(property),
                     (int64_t)row_size, property->type, value->count};
    *done = value->count ? put(items, row_count, pm_schema_is_big(schema, items.to_type), values->change.negated)
                         : row_count;
    if (values->change.stays_exact && property->rank == 0)
        *done = count_exact(values, *done);
    return *done == row_count ? PLYMAP_OK : refuse_value(property, values, *done, error);
}

static uint64_t packed_size(const plymap_property *property, const pm_strided *values) {
    return pm_add_saturated(pm_shape_size(property),
                            pm_multiply_saturated(values->first.count, pm_type_size(property->type)));
}

plymap_status pm_pack(const pm_schema *schema, const plymap_element *element, const pm_strided *strided,
                      uint64_t first_row, uint64_t row_count, pm_buffer *out, plymap_error *error) {
    uint64_t row_size = 0;
    for (size_t i = 0; i < element->property_count; i++)
        row_size = pm_add_saturated(row_size, packed_size(&element->properties[i], &strided[i]));
    PM_TRY(pm_buffer_reserve(out, pm_multiply_saturated(row_size, row_count), error));
    uint8_t *to = out->data + out->size;
    for (size_t i = 0; i < element->property_count; i++) {
        const plymap_property *property = &element->properties[i];
        uint64_t done;
        plymap_status status = pack_property(schema, property, &strided[i], to, row_size, row_count, &done, error);
        if (status != PLYMAP_OK) {
            pm_error_prefix(error, "element \"%s\", row %s, property \"%s\"", element->name, PM_COUNT(first_row + done),
                            property->name);
            return status;
        }
        to += packed_size(property, &strided[i]);
    }
    out->size += row_size * row_count;
    return PLYMAP_OK;
}

bool pm_route_passes(const pm_route *route, const pm_schema *from, const pm_schema *to) {
    bool passes = route->from->property_count == route->to->property_count;
    for (size_t i = 0; i < route->to->property_count && passes; i++) {
        const plymap_property *before = &route->from->properties[i];
        const plymap_property *after = &route->to->properties[i];
        const pm_feed *feed = &route->feeds[i];
        passes = feed->property == i && !feed->change.negated && !feed->change.scaling && before->type == after->type &&
                 before->length_type == after->length_type &&
                 pm_schema_is_big(from, before->type) == pm_schema_is_big(to, after->type) &&
                 pm_schema_is_big(from, before->length_type) == pm_schema_is_big(to, after->length_type);
    }
    return passes;
}

/* How many of `most` rows, `row_size` apart, have the shapes of the first, whose values are given. */
static uint64_t count_alike(const plymap_element *element, const plymap_value *values, size_t row_size, uint64_t most) {
    if (!element->varies)
        return most;
    /* All properties advance together, so that a short run costs little wherever it ends. */
    for (uint64_t row = 1; row < most; row++) {
        for (size_t i = 0; i < element->property_count; i++) {
            const uint8_t *items = values[i].data;
            for (const uint8_t *at = items - pm_shape_size(&element->properties[i]); at < items; at++)
                if (at[row * row_size] != *at)
                    return row;
        }
    }
    return most;
}

plymap_status pm_repack(const pm_piece *piece, const pm_schema *from, const pm_schema *to, pm_buffer *scratch,
                        pm_buffer *out, plymap_error *error) {
    const pm_route *route = piece->route;
    size_t value_count = route->from->property_count;
    PM_TRY(pm_buffer_reserve(
        scratch, value_count * sizeof(plymap_value) + route->to->property_count * sizeof(pm_strided), error));
    plymap_value *values = (plymap_value *)scratch->data;
    pm_strided *strided = (pm_strided *)(values + value_count);
    pm_fields fields = {piece->rows.data, piece->rows.data + piece->rows.size, from->big_integers};
    for (uint64_t row = 0, count; row < piece->rows.row_count; row += count) {
        const uint8_t *start = fields.at;
        for (size_t i = 0; i < value_count; i++) {
            values[i].type = route->from->properties[i].type;
            values[i].big_endian = pm_schema_is_big(from, values[i].type);
            PM_TRY(pm_take_field(&fields, &route->from->properties[i], &values[i], error));
        }
        size_t row_size = (size_t)(fields.at - start);
        uint64_t room = row_size ? (uint64_t)(fields.end - start) / row_size : UINT64_MAX;
        count = count_alike(route->from, values, row_size, pm_min(piece->rows.row_count - row, room));
        for (size_t i = 0; i < route->to->property_count; i++) {
            pm_feed feed = route->feeds[i];
            if (feed.property == PM_ROW_NUMBER)
                strided[i] = (pm_strided){
                    {piece->row_numbers + row, 1, PLYMAP_NAT64, false, 0, {0}}, sizeof(uint64_t), feed.change};
            else
                strided[i] = (pm_strided){values[feed.property], (int64_t)row_size, feed.change};
        }
        PM_TRY(pm_pack(to, route->to, strided, piece->rows.first_row + row, count, out, error));
        fields.at = start + count * row_size;
    }
    return PLYMAP_OK;
}
