/* Looks for the width, count or type with which a binary body would fit, and words it. Each of these returns whether
 * it found one, and adds that to the message in `cause`. */
#pragma once

#include "formats/glance/group.h"

/* For a group whose rows of one size really end at `end`. */
bool pm_fit_rows(const pm_packed_body *body, const pm_element_group *group, uint64_t end, plymap_error *cause);

/* For lists that begin elsewhere than the header says. Only if they `are_broken` does it try many places. */
bool pm_fit_start_of_lists(const pm_packed_body *body, const pm_element_group *group, bool are_broken,
                           plymap_error *cause);

/* For faces that begin where they should, but have other types or another width. */
bool pm_fit_faces(const pm_packed_body *body, const pm_element_group *group, plymap_error *cause);

/* Whether sound lists begin at `begin`, and not before. They must end where they should, unless they are faces and
 * too many to tell. */
bool pm_lists_begin_at(const pm_packed_body *body, const pm_element_group *group, uint64_t begin,
                       uint64_t vertex_count);
