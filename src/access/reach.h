/* Brings rows within reach, so that they may be touched. Everything that reads rows does this first.
 *
 * Where an element is laid out whole, that is one load. Otherwise it decodes or surveys the rows that are asked for,
 * and few others. A long selection is reached part by part. A part ends before damage, so that the rows before that are
 * read, and the next call fails. An element that has cost as much in parts as it would whole is made whole. */
#pragma once

#include "access/file.h"
#include "access/selection.h"

/* The owner sets the first group and zeroes the rest. One thread uses it, and any number may read its layout. */
typedef struct pm_reach {
    const plymap_element *element;
    uint64_t bytes;      /* roughly the most in the next part; it grows with each, from 0 for a quick start */
    uint64_t least_rows; /* 0 unless the selection is one range; a part has so many, if the range does */
    bool pins;           /* the rows keep their addresses until the file is closed, not just until the next part */
    /* May be NULL for all. Says which properties the reader touches, so that no others need be computed. Such a reader
     * finds values through the layout, and never takes a row's bytes as a whole. */
    bool (*wants)(const void *reader, size_t property);
    const void *reader;
    bool can_compute; /* it reads consecutive rows through query/row_block.h, so it may be given `record_fields` */

    const pm_layout *layout; /* finds the rows of the part, and no others */
    struct pm_row_part *part;
} pm_reach;

#define PM_ALL_AT_ONCE UINT64_MAX

plymap_status pm_reach_part(pm_reach *reach, const pm_selection *rows, uint64_t begin, uint64_t *end,
                            plymap_error *error);

/* Reaches the rows of a selection from position `begin` to `*end`, or lowers `*end`, but not to `begin`. */
static inline plymap_status pm_reach_rows(pm_reach *reach, const pm_selection *rows, uint64_t begin, uint64_t *end,
                                          plymap_error *error) {
    reach->layout = pm_whole_layout(reach->element);
    return PM_LIKELY(reach->layout) ? PLYMAP_OK : pm_reach_part(reach, rows, begin, end, error);
}

/* Whether the part lies in private memory, since the cache has no room for it. */
bool pm_reach_is_lent(const pm_reach *reach);

void pm_row_part_free(struct pm_row_part *part);

static inline void pm_reach_free(pm_reach *reach) {
    if (reach->part)
        pm_row_part_free(reach->part);
    reach->part = NULL;
}

/* Does what an element's first use must, so that its faults show early. For a large one, that is nothing. */
plymap_status pm_element_start(const plymap_element *element, plymap_error *error);

/* Pins all rows of a selection, and gives one layout for them if the element's rows have one shape. Otherwise it has
 * no runs, or is NULL. */
plymap_status pm_pin_even_rows(const plymap_element *element, const pm_selection *rows, const pm_layout **layout,
                               plymap_error *error);

/* Decodes or fetches the rows of a selection as far as the cache has room. With `pages`, it also starts to page them
 * in. */
plymap_status pm_prefetch(const plymap_element *element, const pm_selection *rows, bool pages, plymap_error *error);
