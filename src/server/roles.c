/* Finds, by their names, the elements and properties that have a part in a picture. */
#include "server/roles.h"

#include "base/arithmetic.h"
#include "base/error.h"
#include "base/span.h"

size_t pm_find_named(const plymap_element *element, plymap_kind kind, const char *names) {
    const plymap_property *property;
    pm_span rest = pm_span_of(names);
    for (pm_span name; element && (name = pm_span_word(&rest)).size > 0;)
        for (size_t i = 0; (property = plymap_property_at(element, i)); i++)
            if (property->kind == kind && pm_span_is(name, property->name))
                return i;
    return PM_ABSENT;
}

/* Finds all of `count` scalars, or none. */
static bool find_all(const plymap_element *element, const char *const *names, size_t count, size_t *properties) {
    bool found = true;
    for (size_t i = 0; i < count; i++)
        found &= (properties[i] = pm_find_named(element, PLYMAP_SCALAR, names[i])) != PM_ABSENT;
    for (size_t i = 0; !found && i < count; i++)
        properties[i] = PM_ABSENT;
    return found;
}

static const plymap_element *find_rows(const plymap_file *file, const char *name) {
    const plymap_element *element;
    return !plymap_find_element(file, name, &element, NULL) && plymap_row_count(element) > 0 ? element : NULL;
}

static bool has_color(const plymap_element *element) {
    return element && plymap_gather_colors(element, NULL, 0, NULL, NULL) == PLYMAP_OK;
}

static void find_faces(const plymap_file *mesh, pm_roles *roles) {
    static const char lists[] = "vertex_indices vertex_index";
    const plymap_element *faces = mesh ? find_rows(mesh, "face") : NULL;
    const plymap_element *strips = mesh ? find_rows(mesh, "tristrips") : NULL;
    roles->corners = pm_find_named(faces, PLYMAP_ARRAY, lists);
    roles->faces = roles->corners == PM_ABSENT ? NULL : faces;
    roles->has_triangles = roles->faces || pm_find_named(strips, PLYMAP_ARRAY, lists) != PM_ABSENT;
    roles->corner_uv = pm_find_named(roles->faces, PLYMAP_ARRAY, "texcoord");
    roles->texture_number = pm_find_named(roles->faces, PLYMAP_SCALAR, "texnumber");
    roles->has_face_color = has_color(roles->faces);
}

static void find_edges(const plymap_file *mesh, pm_roles *roles) {
    const plymap_element *edges = mesh ? find_rows(mesh, "edge") : NULL;
    roles->edges = find_all(edges, (const char *[]){"vertex1 from", "vertex2 to"}, 2, roles->ends) ? edges : NULL;
    roles->has_edge_color = has_color(roles->edges);
}

pm_roles pm_find_roles(const plymap_file *file, const plymap_element *element) {
    static const char *const normal[] = {"nx normal_x normal.x", "ny normal_y normal.y", "nz normal_z normal.z"};
    static const char *const uv[] = {"texture_u s u texture_s", "texture_v t v texture_t"};
    static const char *const splat[] = {"opacity", "scale_0", "scale_1", "scale_2", "rot_0", "rot_1", "rot_2", "rot_3"};
    pm_roles roles = {.vertices = element, .position = {PM_ABSENT, PM_ABSENT, PM_ABSENT}};
    const plymap_file *mesh = element == find_rows(file, "vertex") ? file : NULL;
    find_faces(mesh, &roles);
    find_edges(mesh, &roles);
    if (plymap_find_position(element, roles.position, NULL) != PLYMAP_OK) {
        roles.position[2] = PM_ABSENT;
        find_all(roles.edges || roles.has_triangles ? element : NULL, (const char *[]){"x", "y"}, 2, roles.position);
    }
    find_all(element, normal, 3, roles.normal);
    find_all(element, uv, 2, roles.uv);
    roles.has_color = roles.position[0] != PM_ABSENT && has_color(element);
    roles.is_splats = roles.has_color && roles.position[2] != PM_ABSENT &&
                      pm_find_named(element, PLYMAP_SCALAR, "f_dc_0") != PM_ABSENT &&
                      find_all(element, splat, PM_LENGTH(splat), (size_t[PM_LENGTH(splat)]){0});
    return roles;
}

static bool is_measure(const pm_roles *roles, size_t index, const size_t color[3]) {
    const plymap_property *property = plymap_property_at(roles->vertices, index);
    bool is_other = property->kind != PLYMAP_SCALAR || index == roles->uv[0] || index == roles->uv[1];
    for (int i = 0; i < 3; i++)
        is_other |= index == roles->position[i] || index == roles->normal[i] || index == color[i];
    return !is_other && !pm_span_is_among(pm_span_of(property->name), "id index flags alpha rgb rgba texture txno");
}

size_t pm_find_measure(const pm_roles *roles) {
    static const char usual[] = "colorb_v color colour value intensity scalar_intensity quality";
    size_t color[3] = {PM_ABSENT, PM_ABSENT, PM_ABSENT};
    if (plymap_find_color(roles->vertices, color, &(double){0}, &(double){0}, NULL) != PLYMAP_OK)
        color[0] = color[1] = color[2] = PM_ABSENT;
    size_t found = pm_find_named(roles->vertices, PLYMAP_SCALAR, usual);
    for (size_t i = 0; found == PM_ABSENT && i < plymap_property_count(roles->vertices); i++)
        found = is_measure(roles, i, color) ? i : PM_ABSENT;
    return found;
}

plymap_status pm_gather_reals(const plymap_element *element, const size_t *properties, size_t property_count,
                              const uint64_t *rows, size_t row_count, double *values, plymap_error *error) {
    plymap_column columns[4];
    size_t column_count = 0;
    size_t size = row_count * property_count * sizeof *values;
    PM_ASSERT(property_count <= PM_LENGTH(columns));
    if (row_count == 0)
        return PLYMAP_OK;
    memset(values, 0, size);
    for (size_t i = 0; i < property_count; i++)
        if (properties[i] != PM_ABSENT)
            columns[column_count++] = (plymap_column){.property = properties[i],
                                                      .type = PLYMAP_REAL64,
                                                      .data = values + i,
                                                      .size = size - i * sizeof *values,
                                                      .stride = property_count * sizeof *values};
    return column_count ? plymap_gather(element, rows, row_count, columns, column_count, error) : PLYMAP_OK;
}
