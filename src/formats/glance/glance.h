/* Tells a binary body that does not fit its header from a bounded sample: some rows of an element, the first lists
 * behind it, and the bytes left over.
 *
 * Any bytes are valid numbers, so a value that is merely odd proves nothing. A cause is named only where the body's
 * size or its lists are wrong, or where another way of reading turns nonsense into sense. The search for that way
 * starts only then, so a good file costs two short reads. Nothing here needs a survey or a layout, and a body of which
 * only the start is known is judged as far as that goes. */
#pragma once

#include "formats/format.h"

/* What pm_glance_settle leaves in `start` if it has to be called again with the whole body. */
#define PM_UNSETTLED UINT64_MAX

/* Call this before any rows are placed, for a decoder that has a `glance`. It moves `body->start` past a blank line.
 * With the option `partial` it also replaces a count of 0 in `schema`, which is the body's, by the rows that exist. */
plymap_status pm_glance_settle(pm_packed_body *body, pm_schema *schema, pm_warnings *warnings, plymap_error *error);

/* A decoder's `glance`. Elements that share a cause get the same warning. */
plymap_status pm_glance(const pm_packed_body *body, const plymap_element *element, uint64_t begin,
                        pm_warnings *warnings, plymap_error *error);

/* Adds the likely cause, if there is one, to the error that an element's rows gave. */
void pm_glance_explain(const pm_packed_body *body, const plymap_element *element, uint64_t begin, plymap_error *error);

/* Warns of the bytes after the last row of a whole body, which ends at `end`, and of their likely cause. */
plymap_status pm_glance_at_surplus(const pm_packed_body *body, uint64_t end, pm_warnings *warnings,
                                   plymap_error *error);
