/* Tells by their names which properties hold row numbers of another element. */
#include "model/references.h"

#include "base/arithmetic.h"

/* NAME_index and NAME_indices refer to element NAME. */
static const plymap_element *named_by_suffix(const pm_schema *schema, pm_span name) {
    char stem[64] = {0};
    size_t suffix = pm_span_ends(name, "_index")     ? strlen("_index")
                    : pm_span_ends(name, "_indices") ? strlen("_indices")
                                                     : 0;
    if (suffix == 0 || name.size - suffix >= sizeof stem)
        return NULL;
    memcpy(stem, name.data, name.size - suffix);
    return pm_schema_element(schema, stem);
}

const plymap_element *pm_referred_element(const pm_schema *schema, const plymap_element *element, size_t property) {
    static const struct {
        const char *elements; /* NULL for any */
        const char *properties;
        const char *target;
    } known[] = {
        {NULL, "vertex_indices vertex_index", "vertex"},
        {"edge", "vertex1 vertex2 from to", "vertex"},
        {"split tag link link_tag", "edge from_edge to_edge", "edge"},
        {"multi_texture_face", "texture_vertex_indices", "multi_texture_vertex"},
    };
    if (element->properties[property].kind == PLYMAP_STRING)
        return NULL;
    pm_span name = pm_span_of(element->properties[property].name);
    const plymap_element *target = named_by_suffix(schema, name);
    for (size_t i = 0; !target && i < PM_LENGTH(known); i++)
        if ((!known[i].elements || pm_span_is_among(pm_span_of(element->name), known[i].elements)) &&
            pm_span_is_among(name, known[i].properties))
            target = pm_schema_element(schema, known[i].target);
    return target && strcmp(target->name, element->name) != 0 ? target : NULL;
}

bool pm_refers_to(const pm_schema *schema, const plymap_element *element, const plymap_element *target) {
    /* It has a row for each face, in their order. */
    bool refers = strcmp(element->name, "multi_texture_face") == 0 && strcmp(target->name, "face") == 0;
    for (size_t i = 0; !refers && i < element->property_count; i++)
        refers = pm_referred_element(schema, element, i) == target;
    return refers;
}

bool pm_is_made_of_vertices(const pm_schema *schema, const plymap_element *element) {
    const plymap_element *vertices = pm_schema_element(schema, "vertex");
    bool is_grid = element->rank > 1 || strcmp(element->name, "range_grid") == 0;
    return vertices && !is_grid && pm_refers_to(schema, element, vertices);
}
