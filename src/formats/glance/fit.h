/* Looks for the width, count or type with which a binary body would fit, and words it. Each of these returns whether
 * it found one, and adds that to the message in `cause`. */
#pragma once

#include "formats/glance/group.h"

/* For a group whose rows of one size really end at `end`. */
bool pm_fit_rows(const pm_packed_body *body, const pm_element_group *group, uint64_t end, plymap_error *cause);

/* Whether the group fills the rest of the body with another width, at which its reals are sensible. */
bool pm_other_width_makes_sense(const pm_packed_body *body, const pm_element_group *group);

/* How widely to search. Each includes those before it. */
typedef enum pm_search_scope { PM_SEARCH_FROM_END, PM_SEARCH_EARLIER, PM_SEARCH_LATER } pm_search_scope;

/* For lists that begin elsewhere than the header says. */
bool pm_fit_start_of_lists(const pm_packed_body *body, const pm_element_group *group, pm_search_scope scope,
                           plymap_error *cause);

/* For faces that begin where they should, but have other types or another width. */
bool pm_fit_faces(const pm_packed_body *body, const pm_element_group *group, plymap_error *cause);

/* Whether sound lists begin at `begin`, and not before. They must end where they should, unless they are faces and
 * too many to tell. */
bool pm_lists_begin_at(const pm_packed_body *body, const pm_element_group *group, uint64_t begin,
                       uint64_t vertex_count);
