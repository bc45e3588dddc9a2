/* Compares a file with what it claims to be. */
#include "formats/ply/subspecs.h"

#include "base/utf8.h"
#include "model/conventions.h"

/* What a type asks of one element. */
typedef struct rule {
    const char *type;
    const char *element;
    const char *properties; /* separated by spaces */
    const char *indexes;    /* the element whose row numbers they hold, or NULL */
    plymap_kind kind;
    uint8_t rank;  /* of the element; 0 for any */
    bool optional; /* the element may be absent */
} rule;

static const rule rules[] = {
    {.type = "mesh", .element = "vertex", .properties = "x y z"},
    {.type = "mesh", .element = "face", .properties = "vertex_indices", .kind = PLYMAP_ARRAY, .indexes = "vertex"},
    {.type = "image", .element = "pixel", .properties = "", .rank = 2},
    {.type = "image.rgb", .element = "pixel", .properties = "red green blue"},
    {.type = "text", .element = "text", .properties = "text", .kind = PLYMAP_STRING},
    {.type = "corpus", .element = "document", .properties = "text", .kind = PLYMAP_STRING},
    {.type = "colour_map", .element = "sample", .properties = ""},
    {.type = "colour_map.rgb", .element = "sample", .properties = "in.r in.g in.b out.r out.g out.b"},
    {.type = "line_graph", .element = "vertex", .properties = "x y"},
    {.type = "line_graph", .element = "edge", .properties = "from to", .indexes = "vertex"},
    {.type = "line_graph", .element = "split", .properties = "edge", .indexes = "edge", .optional = true},
    {.type = "line_graph", .element = "split", .properties = "t", .optional = true},
    {.type = "line_graph", .element = "tag", .properties = "edge", .indexes = "edge", .optional = true},
    {.type = "line_graph", .element = "tag", .properties = "t", .optional = true},
    {.type = "line_graph", .element = "tag", .properties = "text", .kind = PLYMAP_STRING, .optional = true},
    {.type = "line_graph", .element = "link", .properties = "from_edge to_edge", .indexes = "edge", .optional = true},
    {.type = "line_graph", .element = "link", .properties = "from_t to_t", .optional = true},
    {.type = "line_graph",
     .element = "link_tag",
     .properties = "from_edge to_edge",
     .indexes = "edge",
     .optional = true},
    {.type = "line_graph", .element = "link_tag", .properties = "from_t to_t", .optional = true},
    {.type = "line_graph", .element = "link_tag", .properties = "text", .kind = PLYMAP_STRING, .optional = true},
    {.type = "line_graph", .element = "homography", .properties = "v", .optional = true},
};

typedef struct checker {
    const pm_schema *schema;
    const pm_layout *const *layouts;
    const pm_work *work;
    pm_warnings *warnings;
} checker;

/* That a property holds row numbers of `target`, from `least` up. Without a target: only that faces have their corners,
 * or else that all strings are UTF-8. */
typedef struct value_check {
    size_t property;
    double least;
    const plymap_element *target;
    bool are_corners; /* so that a list needs three */
} value_check;

static bool meets(const value_check *wanted, const plymap_property *property, size_t index, const plymap_value *value) {
    if (!wanted->target)
        return wanted->are_corners || property->kind != PLYMAP_STRING || pm_utf8_is_valid(value->data, value->count);
    for (uint64_t i = 0; index == wanted->property && i < value->count; i++) {
        double number = plymap_value_real(value, i);
        if (!(number >= wanted->least && number < (double)wanted->target->row_count &&
              number == (double)(int64_t)number))
            return false;
    }
    return true;
}

static plymap_status check_rows(const checker *self, const plymap_element *element, value_check wanted,
                                plymap_error *error) {
    enum { PROGRESS_ROWS = 1 << 18 };
    const pm_layout *layout = self->layouts[element->index];
    const uint8_t *at = layout->body.data + layout->begin;
    uint64_t faults = 0;
    uint64_t first_row = 0;
    const char *first_property = NULL;
    uint64_t flat_faces = 0;
    uint64_t first_flat = 0;
    for (uint64_t row = 0; row < element->row_count; row++) {
        if (row % PROGRESS_ROWS == PROGRESS_ROWS - 1)
            PM_TRY(pm_progress(self->work, "checking", row, element->row_count, error));
        for (size_t p = 0; p < element->property_count; p++) {
            plymap_value value;
            PM_TRY(pm_layout_next_value(layout, p, &at, &value, error));
            if (wanted.are_corners && p == wanted.property && value.count < 3 && flat_faces++ == 0)
                first_flat = row;
            if (!meets(&wanted, &element->properties[p], p, &value) && faults++ == 0) {
                first_row = row;
                first_property = element->properties[p].name;
            }
        }
    }
    if (flat_faces > 0)
        PM_TRY(pm_warn(self->warnings, error, "element \"%s\", row %s has fewer than three corners (%s in all)",
                       element->name, PM_COUNT(first_flat), PM_COUNT(flat_faces)));
    if (faults == 0)
        return PLYMAP_OK;
    if (!wanted.target)
        return pm_warn(self->warnings, error, "element \"%s\", row %s, property \"%s\" is not valid UTF-8 (%s in all)",
                       element->name, PM_COUNT(first_row), first_property, PM_COUNT(faults));
    return pm_warn(self->warnings, error,
                   "element \"%s\", row %s, property \"%s\" has an index out of range: \"%s\" has %s rows (%s in all)",
                   element->name, PM_COUNT(first_row), first_property, wanted.target->name,
                   PM_COUNT(wanted.target->row_count), PM_COUNT(faults));
}

static plymap_status check_rule(const checker *self, const rule *asked, plymap_error *error) {
    static const char *const kinds[] = {"scalar", "array", "string"};
    const plymap_element *element = pm_schema_element(self->schema, asked->element);
    if (!element)
        return asked->optional
                   ? PLYMAP_OK
                   : pm_warn(self->warnings, error, "type %s needs an element \"%s\"", asked->type, asked->element);
    if (asked->rank && element->rank != asked->rank)
        PM_TRY(pm_warn(self->warnings, error, "type %s needs %d dimensions in element \"%s\", not %zu", asked->type,
                       asked->rank, element->name, element->rank));
    const plymap_element *target = asked->indexes ? pm_schema_element(self->schema, asked->indexes) : NULL;
    pm_span names = pm_span_of(asked->properties);
    for (pm_span word; (word = pm_span_word(&names)).size > 0;) {
        char name[32] = {0};
        memcpy(name, word.data, word.size);
        size_t property = pm_element_property(element, name);
        if (property == SIZE_MAX || element->properties[property].kind != asked->kind)
            PM_TRY(pm_warn(self->warnings, error, "type %s needs the %s property \"%s\" in element \"%s\"", asked->type,
                           kinds[asked->kind], name, element->name));
        else if (target)
            PM_TRY(check_rows(
                self, element,
                (value_check){.property = property, .target = target, .are_corners = asked->kind == PLYMAP_ARRAY},
                error));
    }
    return PLYMAP_OK;
}

/* "mesh.rigged" claims "mesh" too. */
static bool claims(const pm_schema *schema, const char *type) {
    size_t length = strlen(type);
    for (size_t i = 0; i < schema->type_count; i++) {
        const char *claimed = schema->types[i];
        if (strncmp(claimed, type, length) == 0 && (claimed[length] == 0 || claimed[length] == '.'))
            return true;
    }
    return false;
}

plymap_status pm_check_types(const pm_schema *schema, const pm_layout *const *layouts, const pm_work *work,
                             pm_warnings *warnings, plymap_error *error) {
    checker self = {schema, layouts, work, warnings};
    for (size_t i = 0; i < PM_LENGTH(rules); i++)
        if (claims(schema, rules[i].type))
            PM_TRY(check_rule(&self, &rules[i], error));
    const plymap_element *faces = claims(schema, "mesh") ? NULL : pm_schema_element(schema, "face");
    size_t corners = faces ? pm_find_vertex_indices(faces) : SIZE_MAX;
    if (corners != SIZE_MAX)
        PM_TRY(check_rows(&self, faces, (value_check){.property = corners, .are_corners = true}, error));
    for (size_t i = 0; i < schema->element_count; i++)
        if (pm_element_has_strings(schema->elements[i]))
            PM_TRY(check_rows(&self, schema->elements[i], (value_check){0}, error));
    return PLYMAP_OK;
}

plymap_status pm_check_faces(const pm_schema *schema, const pm_layout *const *layouts, const pm_work *work,
                             pm_warnings *warnings, plymap_error *error) {
    static const struct {
        const char *element;
        double least; /* -1 restarts a strip */
    } lists[] = {{"face", 0}, {"tristrips", -1}};
    checker self = {schema, layouts, work, warnings};
    const plymap_element *vertices = pm_schema_element(schema, "vertex");
    for (size_t i = 0; vertices && i < PM_LENGTH(lists); i++) {
        const plymap_element *element = pm_schema_element(schema, lists[i].element);
        size_t property = element ? pm_find_vertex_indices(element) : SIZE_MAX;
        if (property != SIZE_MAX)
            PM_TRY(check_rows(&self, element,
                              (value_check){.property = property,
                                            .least = lists[i].least,
                                            .target = vertices,
                                            .are_corners = lists[i].least == 0},
                              error));
    }
    return PLYMAP_OK;
}
