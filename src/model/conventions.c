/* Finds elements and properties by name, and by names that mean the same in many files. */
#include "model/conventions.h"

#include "base/arithmetic.h"

#include <math.h>
#include <stdio.h>

typedef struct name_list {
    char text[400];
    size_t size;
} name_list;

/* Returns false once the list is full. */
static bool list_name(name_list *list, const char *name, size_t remaining) {
    char *end = list->text + list->size;
    size_t room = sizeof list->text - list->size;
    bool fits = strlen(name) + sizeof ", " + sizeof ", and 18,446,744,073,709,551,615 more" < room;
    list->size += (size_t)(fits ? snprintf(end, room, "%s%s", list->size ? ", " : "", name)
                                : snprintf(end, room, "%s%s more", list->size ? ", and " : "", PM_COUNT(remaining)));
    return fits;
}

static name_list property_names(const plymap_element *element) {
    name_list list = {"none", 0};
    for (size_t i = 0; i < element->property_count; i++)
        if (!list_name(&list, element->properties[i].name, element->property_count - i))
            break;
    return list;
}

plymap_status pm_find_property(const plymap_element *element, const char *name, size_t *property, plymap_error *error) {
    *property = pm_element_property(element, name);
    if (*property != SIZE_MAX)
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_NOT_FOUND, "element \"%s\" has no property %s; it has %s", element->name,
                   PM_QUOTE(name, strlen(name)), property_names(element).text);
}

plymap_status pm_find_element(const pm_schema *schema, const char *name, const plymap_element **element,
                              plymap_error *error) {
    *element = pm_schema_element(schema, name);
    if (*element)
        return PLYMAP_OK;
    name_list list = {"none", 0};
    for (size_t i = 0; i < schema->element_count; i++)
        if (!list_name(&list, schema->elements[i]->name, schema->element_count - i))
            break;
    return pm_fail(error, PLYMAP_ERROR_NOT_FOUND, "no element %s; the file has %s", PM_QUOTE(name, strlen(name)),
                   list.text);
}

/* The exact spelling wins over another letter case. */
static size_t find_in_any_case(const plymap_element *element, const char *name) {
    size_t found = pm_element_property(element, name);
    for (size_t i = 0; found == SIZE_MAX && i < element->property_count; i++)
        if (pm_span_is(pm_span_of(element->properties[i].name), name))
            found = i;
    return found;
}

static bool find_triple(const plymap_element *element, const char *const names[3], size_t properties[3]) {
    for (int i = 0; i < 3; i++) {
        properties[i] = find_in_any_case(element, names[i]);
        if (properties[i] == SIZE_MAX || element->properties[properties[i]].kind == PLYMAP_ARRAY)
            return false;
    }
    return true;
}

/* Advises --position only where some properties could be coordinates. */
static plymap_status fail_without_position(const plymap_element *element, plymap_error *error) {
    size_t kinds[PLYMAP_STRING + 1] = {0};
    for (size_t i = 0; i < element->property_count; i++)
        kinds[element->properties[i].kind]++;
    bool has_numbers = kinds[PLYMAP_SCALAR] >= (kinds[PLYMAP_STRING] ? 3 : 1);
    const char *reason = element->rank > 1 ? "it is a grid, whose rows are found by index and not by position; it has"
                         : pm_find_vertex_indices(element) != SIZE_MAX ? "the positions belong to its vertices; it has"
                         : has_numbers                                 ? "--position names three of"
                                                                       : "a position takes three numbers, and it has";
    return pm_fail(error, PLYMAP_ERROR_NOT_FOUND, "element \"%s\" has no x, y and z; %s %s", element->name, reason,
                   property_names(element).text);
}

plymap_status pm_find_position(const plymap_element *element, const char *const mapped[3], size_t properties[3],
                               plymap_error *error) {
    static const char *const usual[][3] = {{"x", "y", "z"}, {"position.x", "position.y", "position.z"}};
    if (mapped[0]) {
        for (int i = 0; i < 3; i++) {
            PM_TRY(pm_find_property(element, mapped[i], &properties[i], error));
            if (element->properties[properties[i]].kind == PLYMAP_ARRAY)
                return pm_fail(error, PLYMAP_ERROR_NOT_FOUND, "the array \"%s\" cannot be a coordinate", mapped[i]);
        }
        return PLYMAP_OK;
    }
    for (size_t i = 0; i < PM_LENGTH(usual); i++)
        if (find_triple(element, usual[i], properties))
            return PLYMAP_OK;
    return fail_without_position(element, error);
}

double pm_channel_scale(plymap_type type) {
    return pm_type_is_real(type) ? 1 : type == PLYMAP_NAT16 ? 1.0 / UINT16_MAX : 1.0 / UINT8_MAX;
}

plymap_status pm_find_color(const plymap_element *element, size_t properties[3], double *scale, double *offset,
                            plymap_error *error) {
    static const char *const usual[][3] = {{"red", "green", "blue"},
                                           {"diffuse_red", "diffuse_green", "diffuse_blue"},
                                           {"color.r", "color.g", "color.b"},
                                           {"color.x", "color.y", "color.z"}};
    static const char *const splat[3] = {"f_dc_0", "f_dc_1", "f_dc_2"};
    for (size_t i = 0; i < PM_LENGTH(usual); i++) {
        if (!find_triple(element, usual[i], properties))
            continue;
        *offset = 0;
        *scale = pm_channel_scale(element->properties[properties[0]].type);
        if (*scale == pm_channel_scale(element->properties[properties[1]].type) &&
            *scale == pm_channel_scale(element->properties[properties[2]].type))
            return PLYMAP_OK;
    }
    if (!find_triple(element, splat, properties))
        return pm_fail(error, PLYMAP_ERROR_NOT_FOUND,
                       "element \"%s\" has no red, green and blue of one kind; it has %s", element->name,
                       property_names(element).text);
    *offset = 0.5;
    *scale = 0.5 / sqrt(M_PI); /* the spherical harmonic of degree 0 */
    return PLYMAP_OK;
}

size_t pm_find_vertex_indices(const plymap_element *element) {
    static const char *const names[] = {"vertex_indices", "vertex_index"};
    for (size_t i = 0; i < PM_LENGTH(names); i++) {
        size_t found = find_in_any_case(element, names[i]);
        if (found != SIZE_MAX && element->properties[found].kind == PLYMAP_ARRAY &&
            element->properties[found].rank == 1)
            return found;
    }
    return SIZE_MAX;
}

const char *plymap_flag_name(const plymap_element *element, unsigned bit) {
    static const char *const vertex[] = {"DELETED", "NOTREAD", "NOTWRITE",         "MODIFIED",
                                         "VISITED", "BORDER",  [8] = "NOTMANIFOLD"};
    static const char *const face[] = {"DELETED",  "NOTREAD",  "NOTWRITE", "MODIFIED", "VISITED",  "SELECTED",
                                       "BORDER0",  "BORDER1",  "BORDER2",  "NORMX",    "NORMY",    "NORMZ",
                                       "COMPLEX0", "COMPLEX1", "COMPLEX2", "FEATURE0", "FEATURE1", "FEATURE2",
                                       "MHEDGE0",  "MHEDGE1",  "MHEDGE2"};
    if (strcmp(element->name, "vertex") == 0)
        return bit < PM_LENGTH(vertex) ? vertex[bit] : NULL;
    return strcmp(element->name, "face") == 0 && bit < PM_LENGTH(face) ? face[bit] : NULL;
}
