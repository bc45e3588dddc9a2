/* Names that mean the same in many files: positions, faces and VCG's flags. */
#pragma once

#include "model/schema.h"

/* `mapped` holds the user's three names, or NULLs for the conventional ones. */
plymap_status pm_find_position(const plymap_element *element, const char *const mapped[3], size_t properties[3],
                               plymap_error *error);

/* Finds three properties that are no arrays, by their names in any case. */
bool pm_find_triple(const plymap_element *element, const char *const names[3], size_t properties[3]);

/* Returns the scalar with the earliest of some names, which have spaces between them, in any case; else SIZE_MAX. */
size_t pm_find_scalar(const plymap_element *element, const char *names);

/* Returns the list that holds a face's or a strip's vertex numbers, or SIZE_MAX. */
size_t pm_find_vertex_indices(const plymap_element *element);

/* Returns the element that holds packed Gaussian splats, or NULL. */
const plymap_element *pm_packed_splats(const pm_schema *schema);

/* Names for a message, as many as fit. */
typedef struct pm_name_list {
    char text[400];
    size_t size;
} pm_name_list;

/* `remaining` counts this name and those to come. Returns false once the list is full. */
bool pm_list_name(pm_name_list *list, const char *name, size_t remaining);

pm_name_list pm_property_names(const plymap_element *element);

/* As plymap_find_property and plymap_find_element. */
plymap_status pm_find_property(const plymap_element *element, const char *name, size_t *property, plymap_error *error);
plymap_status pm_find_element(const pm_schema *schema, const char *name, const plymap_element **element,
                              plymap_error *error);
