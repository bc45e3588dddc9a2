/* Finds elements and properties by name, and by names that mean the same in many files. */
#include "model/conventions.h"

#include "base/arithmetic.h"

#include <stdio.h>

bool pm_list_name(pm_name_list *list, const char *name, size_t remaining) {
    char *end = list->text + list->size;
    size_t room = sizeof list->text - list->size;
    bool fits = strlen(name) + sizeof ", " + sizeof ", and 18,446,744,073,709,551,615 more" < room;
    list->size += (size_t)(fits ? snprintf(end, room, "%s%s", list->size ? ", " : "", name)
                                : snprintf(end, room, "%s%s more", list->size ? ", and " : "", PM_COUNT(remaining)));
    return fits;
}

pm_name_list pm_property_names(const plymap_element *element) {
    pm_name_list list = {"none", 0};
    for (size_t i = 0; i < element->property_count; i++)
        if (!pm_list_name(&list, element->properties[i].name, element->property_count - i))
            break;
    return list;
}

static bool has_packed_position(const plymap_element *element) {
    return strcmp(element->name, "vertex") == 0 && element->rank == 1 &&
           pm_element_property(element, "packed_position") != SIZE_MAX && pm_element_property(element, "x") == SIZE_MAX;
}

const plymap_element *pm_packed_splats(const pm_schema *schema) {
    const plymap_element *vertices = pm_schema_element(schema, "vertex");
    return vertices && has_packed_position(vertices) && pm_schema_element(schema, "chunk") ? vertices : NULL;
}

plymap_status pm_find_property(const plymap_element *element, const char *name, size_t *property, plymap_error *error) {
    *property = pm_element_property(element, name);
    if (*property != SIZE_MAX)
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_NOT_FOUND, "element \"%s\" has no property %s; it has %s%s", element->name,
                   PM_QUOTE(name, strlen(name)), pm_property_names(element).text,
                   has_packed_position(element) ? "; --unpack gives the splats' own properties" : "");
}

plymap_status pm_find_element(const pm_schema *schema, const char *name, const plymap_element **element,
                              plymap_error *error) {
    *element = pm_schema_element(schema, name);
    if (*element)
        return PLYMAP_OK;
    pm_name_list list = {"none", 0};
    for (size_t i = 0; i < schema->element_count; i++)
        if (!pm_list_name(&list, schema->elements[i]->name, schema->element_count - i))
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

bool pm_find_triple(const plymap_element *element, const char *const names[3], size_t properties[3]) {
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
                         : has_packed_position(element)                ? "--unpack computes them from"
                         : has_numbers                                 ? "--position names three of"
                                                                       : "a position takes three numbers, and it has";
    return pm_fail(error, PLYMAP_ERROR_NOT_FOUND, "element \"%s\" has no x, y and z; %s %s", element->name, reason,
                   pm_property_names(element).text);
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
        if (pm_find_triple(element, usual[i], properties))
            return PLYMAP_OK;
    return fail_without_position(element, error);
}

size_t pm_find_scalar(const plymap_element *element, const char *names) {
    pm_span rest = pm_span_of(names);
    for (pm_span word; (word = pm_span_word(&rest)).size > 0;)
        for (size_t i = 0; i < element->property_count; i++)
            if (element->properties[i].kind == PLYMAP_SCALAR && pm_span_is(word, element->properties[i].name))
                return i;
    return SIZE_MAX;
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
