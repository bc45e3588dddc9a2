/* Finds the elements whose places follow from one offset by arithmetic alone: some with rows of one size, and then one
 * with arrays or strings, or the end of the body. */
#pragma once

#include "formats/glance/sample.h"

#define PM_UNKNOWN_OFFSET UINT64_MAX

typedef struct pm_element_group {
    pm_row_guess fixed; /* the rows most likely to be misdeclared: those with positions, or the most bytes; or none */
    pm_row_guess lists; /* the first rows of the element that ends the group, or none */
    uint64_t end;       /* of all rows of one size */
    uint64_t lists_end; /* where the lists must end for the body to fit, or PM_UNKNOWN_OFFSET */
    uint64_t vertex_count;
} pm_element_group;

/* The group of an element that begins at `begin`. */
pm_element_group pm_group_of(const pm_packed_body *body, const plymap_element *element, uint64_t begin);

/* Whether the lists end where they must, if those that were not sampled are as wide as those that were. */
bool pm_lists_fit(const pm_element_group *group, const pm_list_sample *sample);
