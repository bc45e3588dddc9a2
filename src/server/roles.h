/* Finds, by their names, the elements and properties that have a part in a picture. */
#pragma once

#include <plymap/plymap.h>

/* Stands for a property that is absent. */
#define PM_ABSENT SIZE_MAX

/* Of one element and, if it is a mesh's vertices, of what is made of them. An absent element is NULL. */
typedef struct pm_roles {
    const plymap_element *vertices;
    size_t position[3]; /* a line graph in the plane has no z */
    size_t normal[3];
    size_t uv[2];
    bool has_color;
    bool is_splats;

    bool has_triangles; /* from faces or from strips */
    const plymap_element *faces;
    size_t corners; /* the list of a face's vertices */
    size_t corner_uv;
    size_t texture_number;
    bool has_face_color;

    const plymap_element *edges;
    size_t ends[2];
    bool has_edge_color;
} pm_roles;

pm_roles pm_find_roles(const plymap_file *file, const plymap_element *element);

/* Returns the property of `kind` with the earliest of some names, which have spaces between them, in any case. */
size_t pm_find_named(const plymap_element *element, plymap_kind kind, const char *names);

/* Returns the property that a colour map most likely is meant for, other than a position; or PM_ABSENT. */
size_t pm_find_measure(const pm_roles *roles);

/* As plymap_gather, for some scalars side by side as doubles. An absent one is 0. */
plymap_status pm_gather_reals(const plymap_element *element, const size_t *properties, size_t property_count,
                              const uint64_t *rows, size_t row_count, double *values, plymap_error *error);
