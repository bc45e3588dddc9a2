/* What a file holds, whatever its format: metadata, elements and properties. */
#include "model/schema.h"

#include "base/arithmetic.h"

#include <stdio.h>

void pm_schema_free(pm_schema *schema) {
    pm_arena_free(&schema->arena);
    *schema = (pm_schema){0};
}

static plymap_status add_text(pm_arena *arena, const char ***texts, size_t *count, pm_span text, plymap_error *error) {
    const char *copy = pm_arena_copy(arena, text.data, text.size);
    const char **grown = pm_arena_extend(arena, *texts, *count, sizeof *grown);
    if (!copy || !grown)
        return pm_fail_memory(error);
    grown[(*count)++] = copy;
    *texts = grown;
    return PLYMAP_OK;
}

plymap_status pm_schema_add_type(pm_schema *schema, pm_span type, plymap_error *error) {
    return add_text(&schema->arena, &schema->types, &schema->type_count, type, error);
}

plymap_status pm_schema_add_comment(pm_schema *schema, pm_span comment, plymap_error *error) {
    return add_text(&schema->arena, &schema->comments, &schema->comment_count, comment, error);
}

static const char *copy_encoding(pm_arena *arena, const plymap_property *encoding) {
    if (encoding->kind == PLYMAP_SCALAR)
        return plymap_type_name(encoding->type);
    pm_phrase phrase = pm_encoding_text(encoding);
    return pm_arena_copy(arena, phrase.text, strlen(phrase.text));
}

plymap_status pm_schema_add_meta(pm_schema *schema, pm_span key, plymap_property encoding, const uint64_t *shape,
                                 const void *items, plymap_error *error) {
    plymap_value value = {.count = 1, .type = encoding.type, .rank = encoding.rank};
    for (size_t i = 0; i < encoding.rank; i++) {
        value.shape[i] = shape[i];
        value.count = pm_multiply_saturated(value.count, shape[i]);
    }
    value.data = pm_arena_copy(&schema->arena, items, pm_multiply_saturated(value.count, pm_type_size(value.type)));
    encoding.name = pm_arena_copy(&schema->arena, key.data, key.size);
    encoding.encoding = copy_encoding(&schema->arena, &encoding);
    pm_meta *meta = pm_arena_extend(&schema->arena, schema->meta, schema->meta_count, sizeof *meta);
    if (!value.data || !encoding.name || !encoding.encoding || !meta)
        return pm_fail_memory(error);
    meta[schema->meta_count++] = (pm_meta){{encoding.name, encoding.encoding, encoding.kind, value}, encoding, false};
    schema->meta = meta;
    return PLYMAP_OK;
}

plymap_status pm_schema_add_meta_string(pm_schema *schema, pm_span key, pm_span text, plymap_error *error) {
    uint64_t length = text.size;
    return pm_schema_add_meta(schema, key, pm_string(PLYMAP_NAT32), &length, text.data, error);
}

static plymap_status copy_name(pm_schema *schema, pm_span name, const char **copy, plymap_error *error) {
    if (name.size > 0 && memchr(name.data, 0, name.size))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the name %s holds a NUL byte", PM_QUOTE(name.data, name.size));
    *copy = pm_arena_copy(&schema->arena, name.data, name.size);
    return *copy ? PLYMAP_OK : pm_fail_memory(error);
}

static plymap_status set_shape(plymap_element *element, size_t rank, const uint64_t *shape, plymap_error *error) {
    if (rank < 1 || rank > PLYMAP_MAX_RANK)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "element \"%s\" must have 1 to %d dimensions", element->name,
                       PLYMAP_MAX_RANK);
    /* Empty dimensions are left out of the product, so that no stride overflows either. */
    uint64_t product = 1;
    bool empty = false;
    for (size_t i = 0; i < rank; i++) {
        element->shape[i] = shape[i];
        product = pm_multiply_saturated(product, pm_max(shape[i], 1));
        empty |= shape[i] == 0;
    }
    if (product > INT64_MAX)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "element \"%s\" has 2^63 rows or more", element->name);
    element->rank = rank;
    element->row_count = empty ? 0 : product;
    return PLYMAP_OK;
}

plymap_status pm_schema_add_element(pm_schema *schema, pm_span name, size_t rank, const uint64_t *shape,
                                    plymap_element **element, plymap_error *error) {
    if (schema->max_elements && schema->element_count >= schema->max_elements)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "more than %s elements; --max-elements raises the limit",
                       PM_COUNT(schema->max_elements));
    plymap_element *added = pm_arena_allocate(&schema->arena, sizeof *added);
    plymap_element **elements =
        pm_arena_extend(&schema->arena, schema->elements, schema->element_count, sizeof(plymap_element *));
    if (!added || !elements)
        return pm_fail_memory(error);
    schema->elements = elements;
    PM_TRY(copy_name(schema, name, &added->name, error));
    if (pm_schema_element(schema, added->name))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "a second element is named \"%s\"", added->name);
    PM_TRY(set_shape(added, rank, shape, error));
    if (!pm_names_add(&schema->element_names, &schema->arena, added->name, schema->element_count))
        return pm_fail_memory(error);
    added->index = schema->element_count;
    elements[schema->element_count++] = added;
    *element = added;
    return PLYMAP_OK;
}

void pm_element_set_rows(plymap_element *element, uint64_t row_count) {
    element->shape[0] = element->row_count = row_count;
}

/* The taken name remembers its last suffix, so that many repeats stay linear. */
static const char *numbered_name(pm_schema *schema, const plymap_element *element, pm_name *taken) {
    size_t size = strlen(taken->text) + sizeof "_18446744073709551615";
    char *name = pm_arena_allocate(&schema->arena, size);
    if (!name)
        return NULL;
    do
        (void)snprintf(name, size, "%s_%zu", taken->text, ++taken->repeats + 1);
    while (pm_names_find(&element->property_names, name));
    return name;
}

plymap_status pm_schema_add_property(pm_schema *schema, plymap_element *element, pm_span name, plymap_property encoding,
                                     bool *renamed, plymap_error *error) {
    if (schema->max_properties && schema->property_count >= schema->max_properties)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "more than %s properties; --max-properties raises the limit",
                       PM_COUNT(schema->max_properties));
    PM_TRY(copy_name(schema, name, &encoding.name, error));
    pm_name *taken = pm_names_find(&element->property_names, encoding.name);
    if (taken && !renamed)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "element \"%s\" has a second property named \"%s\"", element->name,
                       encoding.name);
    if (renamed)
        *renamed = taken != NULL;
    if (taken)
        encoding.name = numbered_name(schema, element, taken);
    encoding.encoding = copy_encoding(&schema->arena, &encoding);
    plymap_property *properties =
        pm_arena_extend(&schema->arena, element->properties, element->property_count, sizeof *properties);
    if (!encoding.name || !encoding.encoding || !properties ||
        !pm_names_add(&element->property_names, &schema->arena, encoding.name, element->property_count))
        return pm_fail_memory(error);
    properties[element->property_count++] = encoding;
    element->properties = properties;
    element->varies |= encoding.rank > 0;
    element->least_row_size += encoding.rank > 0 ? pm_shape_size(&encoding) : pm_type_size(encoding.type);
    element->least_row_values += pm_max(encoding.rank, 1);
    schema->property_count++;
    return PLYMAP_OK;
}

plymap_status pm_schema_add_frame(pm_schema *schema, uint64_t row_count, plymap_error *error) {
    uint64_t first = schema->frame_count ? schema->frame_starts[schema->frame_count] : 0;
    if (row_count > INT64_MAX - first)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "the frames have 2^63 rows or more");
    uint64_t *starts = schema->frame_starts ? schema->frame_starts : &first;
    starts = pm_arena_extend(&schema->arena, starts, schema->frame_count + 1, sizeof *starts);
    if (!starts)
        return pm_fail_memory(error);
    starts[++schema->frame_count] = first + row_count;
    schema->frame_starts = starts;
    schema->elements[0]->framing = PM_FRAME_ROWS;
    pm_element_set_rows(schema->elements[0], first + row_count);
    if (schema->element_count > 1) {
        schema->elements[1]->framing = PM_FRAME_HEAD;
        pm_element_set_rows(schema->elements[1], schema->frame_count);
    }
    return PLYMAP_OK;
}

plymap_element *pm_schema_element(const pm_schema *schema, const char *name) {
    const pm_name *found = pm_names_find(&schema->element_names, name);
    return found ? schema->elements[found->position] : NULL;
}

size_t pm_element_property(const plymap_element *element, const char *name) {
    const pm_name *found = pm_names_find(&element->property_names, name);
    return found ? found->position : SIZE_MAX;
}

bool pm_element_has_strings(const plymap_element *element) {
    for (size_t p = 0; p < element->property_count; p++)
        if (element->properties[p].kind == PLYMAP_STRING)
            return true;
    return false;
}

bool pm_schema_has_strings(const pm_schema *schema) {
    for (size_t i = 0; i < schema->element_count; i++)
        if (pm_element_has_strings(schema->elements[i]))
            return true;
    return false;
}

uint64_t pm_schema_least_size(const pm_schema *schema) {
    uint64_t size = 0;
    for (size_t i = 0; i < schema->element_count; i++)
        size = pm_add_saturated(
            size, pm_multiply_saturated(schema->elements[i]->row_count, schema->elements[i]->least_row_size));
    return size;
}

/* Frames without heads lie end to end, and so are one segment. */
static bool interleaves(const pm_schema *schema) {
    return schema->element_count > 1 && schema->elements[1]->framing == PM_FRAME_HEAD;
}

uint64_t pm_schema_segment_count(const pm_schema *schema) {
    return interleaves(schema) ? 2 * schema->frame_count : schema->element_count;
}

pm_segment pm_schema_segment(const pm_schema *schema, uint64_t index) {
    if (!interleaves(schema))
        return (pm_segment){schema->elements[index], 0, schema->elements[index]->row_count};
    uint64_t frame = index / 2;
    if (index % 2 == 0)
        return (pm_segment){schema->elements[1], frame, 1};
    const uint64_t *starts = schema->frame_starts;
    return (pm_segment){schema->elements[0], starts[frame], starts[frame + 1] - starts[frame]};
}

static void cut_element(plymap_element *element, uint64_t row_count) {
    if (row_count >= element->row_count)
        return;
    uint64_t step = element->row_count / element->shape[0];
    element->shape[0] = row_count / step;
    element->row_count = element->shape[0] * step;
}

void pm_schema_cut(pm_schema *schema, uint64_t segment, uint64_t row_count) {
    if (interleaves(schema)) {
        uint64_t frame = segment / 2;
        bool in_head = segment % 2 == 0;
        schema->frame_count = in_head && row_count == 0 ? frame : frame + 1;
        cut_element(schema->elements[0], schema->frame_starts[frame] + (in_head ? 0 : row_count));
        cut_element(schema->elements[1], schema->frame_count);
    } else {
        for (uint64_t i = segment; i < schema->element_count; i++)
            cut_element(schema->elements[i], i == segment ? row_count : 0);
    }
    for (uint64_t i = 1; i <= schema->frame_count; i++)
        schema->frame_starts[i] = pm_min(schema->frame_starts[i], schema->elements[0]->row_count);
}
