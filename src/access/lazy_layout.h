/* Lays out the elements of a body that is decoded as it is needed. Every call may end with PM_NEEDS_WHOLE. */
#pragma once

#include "access/lazy_body.h"

/* Gives the backing, once a glance at the start of the body has found nothing doubtful. */
plymap_status pm_lazy_start(const plymap_file *file, pm_backing **backing, plymap_error *error);

/* Gives the offset of an element's first row. */
plymap_status pm_lazy_begin(const plymap_element *element, uint64_t *begin, plymap_error *error);

/* Gives a layout with runs, whose rows must be required before they are touched, or NULL if the rows may differ in
 * shape. With `finds_out`, NULL says that they do. */
plymap_status pm_lazy_even_layout(const plymap_element *element, bool finds_out, const pm_layout **layout,
                                  plymap_error *error);

/* Call this before an element's last row, which ends at `end`, is given out. It looks at what follows. That verifies a
 * codec's checksum, and shows whether the body fits its header. */
plymap_status pm_lazy_check_end(const plymap_element *element, uint64_t end, plymap_error *error);

/* Decodes and indexes all rows, and so sets the element's `whole`. Unless it `pins`, it may stop for want of room. */
plymap_status pm_lazy_complete(const plymap_element *element, bool pins, plymap_error *error);

/* Frees what these calls made for an element. */
void pm_lazy_forget(pm_prepared *prepared);
