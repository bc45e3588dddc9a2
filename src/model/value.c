/* The typed getters of a value. */
#include "model/cast.h"

#include <math.h>

static const uint8_t *item_address(const plymap_value *value, uint64_t item) {
    return (const uint8_t *)value->data + item * pm_type_size(value->type);
}

plymap_status plymap_value_item(const plymap_value *value, uint64_t item, plymap_type type, void *out,
                                plymap_error *error) {
    type = type == PLYMAP_STORED ? value->type : type;
    if (!pm_type_is_valid(type) || !pm_type_is_valid(value->type))
        return pm_fail_argument(error, "no such type");
    if (item >= value->count)
        return pm_fail_argument(error, "item %s is out of range: the value has %s", PM_COUNT(item),
                                PM_COUNT(value->count));
    pm_cast cast = {.from = item_address(value, item),
                    .from_type = value->type,
                    .from_big = value->big_endian,
                    .to = out,
                    .to_type = type,
                    .length = 1};
    if (pm_cast_run(&cast, 1) == 0)
        return pm_fail(error, PLYMAP_ERROR_RANGE, "item %s does not fit %s", PM_COUNT(item), plymap_type_name(type));
    return PLYMAP_OK;
}

double plymap_value_real(const plymap_value *value, uint64_t item) {
    if (item >= value->count || !pm_type_is_valid(value->type))
        return NAN;
    return pm_load_real(item_address(value, item), value->type, value->big_endian);
}
