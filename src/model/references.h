/* Properties that hold row numbers of another element, as a face's list does of the vertices. */
#pragma once

#include "model/cast.h"
#include "model/schema.h"

/* Returns the other element of `schema` whose rows a property of `element` names, or NULL. */
const plymap_element *pm_referred_element(const pm_schema *schema, const plymap_element *element, size_t property);

bool pm_refers_to(const pm_schema *schema, const plymap_element *element, const plymap_element *target);

/* Whether its rows are faces, strips, edges or the like: each is made of vertices, and stands by itself. */
bool pm_is_made_of_vertices(const pm_schema *schema, const plymap_element *element);

static inline bool pm_is_strips(const plymap_element *element) {
    return strcmp(element->name, "tristrips") == 0;
}

/* What stands for a number that can name no row, and is not -1. */
#define PM_NO_ROW INT64_MAX

/* One item of a value as a row number, -1 or PM_NO_ROW. */
static inline int64_t pm_index_at(const plymap_value *value, uint64_t item) {
    if (value->type == PLYMAP_INT32 && !value->big_endian) {
        int32_t index;
        memcpy(&index, (const uint8_t *)value->data + item * sizeof index, sizeof index);
        return index >= -1 ? index : PM_NO_ROW;
    }
    if (value->type == PLYMAP_NAT32 && !value->big_endian) {
        uint32_t index;
        memcpy(&index, (const uint8_t *)value->data + item * sizeof index, sizeof index);
        return index;
    }
    double index =
        pm_load_real((const uint8_t *)value->data + item * pm_type_size(value->type), value->type, value->big_endian);
    return index >= -1 && index < 0x1p53 && index == (double)(int64_t)index ? (int64_t)index : PM_NO_ROW;
}

/* In a list of naturals, the -1 that restarts a strip has all bits set. */
static inline bool pm_restarts_strip(int64_t index) {
    return index == -1 || index == UINT32_MAX;
}
