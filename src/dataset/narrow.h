/* Finds the rows of a dataset that can match a query, from what its members have cached. */
#pragma once

#include "query/stats.h"

/* For a pm_member_index. */
plymap_status pm_narrow_members(const plymap_element *element, const pm_row_filter *filter, pm_buffer *ranges,
                                plymap_error *error);
