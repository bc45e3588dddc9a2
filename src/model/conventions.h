/* Names that mean the same in many files: positions, colours and VCG's flags. */
#pragma once

#include "model/schema.h"

/* `mapped` holds the user's three names, or NULLs for the conventional ones. */
plymap_status pm_find_position(const plymap_element *element, const char *const mapped[3], size_t properties[3],
                               plymap_error *error);

/* What takes a colour channel to the range 0 to 1. Reals have it, and 16-bit naturals fill their own range. Writers put
 * 0 to 255 in every other integer type. */
double pm_channel_scale(plymap_type type);

/* As plymap_find_color. */
plymap_status pm_find_color(const plymap_element *element, size_t properties[3], double *scale, double *offset,
                            plymap_error *error);

/* Returns the list that holds a face's or a strip's vertex numbers, or SIZE_MAX. */
size_t pm_find_vertex_indices(const plymap_element *element);

/* As plymap_find_property and plymap_find_element. */
plymap_status pm_find_property(const plymap_element *element, const char *name, size_t *property, plymap_error *error);
plymap_status pm_find_element(const pm_schema *schema, const char *name, const plymap_element **element,
                              plymap_error *error);
