/* Keeps the measures of all members in one cache entry, from which a dataset's statistics follow and by which a query
 * passes members by without opening them. */
#pragma once

#include "dataset/dataset.h"
#include "query/stats.h"

/* These are for a pm_member_index. */
bool pm_bounds_cover(const plymap_element *element);
plymap_status pm_measure_members(const plymap_element *element, pm_measure *totals, plymap_error *error);
plymap_status pm_summarise_members(const plymap_element *element, plymap_error *error);

/* The `prepare` of a dataset's row maker: it decodes, indexes and summarises each member. */
plymap_status pm_dataset_prepare(void *context, plymap_error *error);

/* A measure for each member and property of one element. Exactly one of the two lists is set. */
typedef struct pm_member_bounds {
    const plymap_element *element;
    pm_dataset *dataset;
    const pm_measure *cached;
    pm_measure *found; /* those that were noted so far; the owner frees it */
} pm_member_bounds;

plymap_status pm_bounds_begin(pm_member_bounds *self, const plymap_element *element, plymap_error *error);

/* Notes the measures of a member's own element, if its cache has them. Threads may note different members at once. */
plymap_status pm_bounds_note(const pm_member_bounds *self, size_t member, const plymap_element *own, bool *is_known,
                             plymap_error *error);

/* Keeps them, once all members that have rows are noted. */
plymap_status pm_bounds_store(pm_member_bounds *self, plymap_error *error);

static inline const pm_measure *pm_bounds_of(const pm_member_bounds *self, size_t member) {
    return (self->cached ? self->cached : self->found) + member * self->element->property_count;
}

/* Gives the extent of a member's property in the terms of the dataset's. */
pm_extent pm_widen_extent(const plymap_property *own, const plymap_property *joined, pm_extent extent);
