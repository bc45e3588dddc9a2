/* Measures every property of an element in one threaded pass. That gives its statistics, and its summaries (also known
 * as zone maps): the minimum, maximum and missing count of each property in each block, and in each group of blocks. */
#pragma once

#include "base/work.h"
#include "io/sink.h"
#include "query/row_block.h"

/* Summaries are records of one pm_extent for each property: one record for each group, and then one for each block. */
static inline uint64_t pm_group_record(const plymap_element *element, uint64_t group) {
    return group * element->property_count * sizeof(pm_extent);
}

static inline uint64_t pm_block_record(const plymap_element *element, uint64_t block) {
    return pm_group_record(element, pm_divide_up(element->row_count, PM_GROUP_ROWS) + block);
}

static inline uint64_t pm_summaries_size(const plymap_element *element) {
    return pm_block_record(element, pm_divide_up(element->row_count, PM_BLOCK_ROWS));
}

/* The type of what is measured: a scalar's own, or that of lengths. */
static inline plymap_type pm_measured_type(const plymap_property *property) {
    return property->kind == PLYMAP_SCALAR ? property->type : PLYMAP_NAT64;
}

/* Fills `totals`, one for each property, and writes the summaries unless `sink` is NULL. */
plymap_status pm_measure_rows(const plymap_element *element, const pm_work *work, pm_sink *sink, pm_measure *totals,
                              plymap_error *error);

/* Adds the measure of further rows to a total, which starts as zeros. */
void pm_merge_measure(plymap_type type, pm_measure *total, const pm_measure *part);

/* A number of an extent, as the nearest real128. */
pm_real128 pm_number_value(plymap_type type, pm_number number);
