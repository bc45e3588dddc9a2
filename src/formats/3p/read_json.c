/* Reads 3PJ, the JSON form of a progressive mesh. */
#include "base/arithmetic.h"
#include "formats/3p/json.h"
#include "formats/3p/progressive.h"
#include "text/number.h"

/* The initial records as 3PJ lists them: all values of one attribute, then those of the next. */
typedef struct columns {
    pm_buffer bytes;
    size_t count;
    uint64_t length; /* of each */
} columns;

/* The keys of the file's object, then those of the initial mesh. */
typedef enum member {
    HEADER,
    INITIAL_MESH,
    SPLITS,
    VERTEX_COUNT,
    CELL_COUNT,
    CELLS,
    VERTEX_ATTRIBUTES,
    CELL_ATTRIBUTES,
    NO_MEMBER
} member;
static const char *const member_names[NO_MEMBER] = {"header",           "initialComplex", "vertexSplits",
                                                    "vertexCount",      "cellCount",      "cells",
                                                    "vertexAttributes", "cellAttributes"};

typedef struct mesh_parser mesh_parser;
typedef plymap_status (*use_fn)(mesh_parser *p, const json_t *value, plymap_error *error);

struct mesh_parser {
    pm_json json;
    pm_progressive *mesh;
    bool seen[NO_MEMBER];
    use_fn use_item; /* of the array that is being walked */
    bool has_initial_mesh;
    pm_buffer cells;
    columns vertex_columns;
    columns cell_columns;
    const pm_records *records; /* whose columns are being read */
    columns *columns;
    uint64_t stored; /* bytes in all buffers */
    uint64_t split_count;
    uint64_t overflow_count;
    uint64_t overflow_line;
};

static pm_span string_of(const json_t *value) {
    return json_is_string(value) ? (pm_span){json_string_value(value), json_string_length(value)} : pm_span_of("");
}

/* JSON has no NaN, so JavaScript writes null for it. */
static plymap_status parse_scalar(mesh_parser *p, const json_t *value, const char *name, plymap_type type, void *out,
                                  plymap_error *error) {
    pm_span text = json_is_null(value) && pm_type_is_real(type) ? pm_span_of("nan") : string_of(value);
    if (text.size == 0)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "\"%s\" must be a number", name);
    pm_number_result result = pm_parse_number(text, '.', type, out);
    if (result == PM_NUMBER_OVERFLOW && p->overflow_count++ == 0)
        p->overflow_line = p->json.line;
    if (result > PM_NUMBER_OVERFLOW)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "\"%s\" is %s, which %s cannot hold", name,
                       PM_QUOTE(text.data, text.size), plymap_type_name(type));
    return PLYMAP_OK;
}

static plymap_status parse_count(mesh_parser *p, const json_t *object, const char *key, uint32_t *count,
                                 plymap_error *error) {
    return parse_scalar(p, json_object_get(object, key), key, PLYMAP_NAT32, count, error);
}

static plymap_status append(mesh_parser *p, pm_buffer *to, const void *data, size_t size, plymap_error *error) {
    p->stored += size;
    PM_TRY(pm_check_mesh_size(p->json.reader, p->stored, error));
    return pm_buffer_append(to, data, size, error);
}

static plymap_status append_attribute(mesh_parser *p, pm_buffer *to, const json_t *value,
                                      const pm_3p_attribute *attribute, plymap_error *error) {
    if ((json_is_array(value) ? json_array_size(value) : 1) != attribute->count)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "\"%s\" must have %s numbers", attribute->name,
                       PM_COUNT(attribute->count));
    size_t size = pm_type_size(attribute->type);
    for (uint32_t i = 0; i < attribute->count; i++) {
        uint64_t bits = 0;
        PM_TRY(parse_scalar(p, json_is_array(value) ? json_array_get(value, i) : value, attribute->name,
                            attribute->type, &bits, error));
        bits = pm_swap_scalar(bits, size);
        PM_TRY(append(p, to, &bits, size, error));
    }
    return PLYMAP_OK;
}

static plymap_status load(mesh_parser *p, use_fn use, plymap_error *error) {
    json_t *value;
    PM_TRY(pm_json_load(&p->json, &value, error));
    plymap_status status = use(p, value, error);
    json_decref(value);
    return status;
}

/* ---- The header ---- */

static plymap_status parse_attribute_types(mesh_parser *p, const json_t *header, const char *key, pm_records *records,
                                           plymap_error *error) {
    const json_t *list = json_object_get(header, key);
    if (list && !json_is_array(list))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "\"%s\" must be an array", key);
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *item = json_array_get(list, i);
        pm_span name = string_of(json_object_get(item, "name"));
        pm_span type = string_of(json_object_get(item, "type"));
        size_t code = 0;
        while (code < PM_3P_TYPE_COUNT && !pm_span_is(type, pm_3p_types[code].name))
            code++;
        if (code == PM_3P_TYPE_COUNT)
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "attribute %s has the unknown type %s",
                           PM_QUOTE(name.data, name.size), PM_QUOTE(type.data, type.size));
        uint32_t count;
        PM_TRY(parse_count(p, item, "count", &count, error));
        PM_TRY(pm_add_attribute(p->mesh, records, name, count, pm_3p_types[code].type, p->json.reader->options, error));
    }
    return PLYMAP_OK;
}

/* A pre-release or build tag may follow the three numbers. */
static plymap_status parse_version(pm_span text, uint32_t version[3], plymap_error *error) {
    const char *next = text.data;
    for (int i = 0; i < 3; i++) {
        pm_span digits = {next, strspn(next, "0123456789")};
        if (pm_parse_number(digits, '.', PLYMAP_NAT32, &version[i]) != PM_NUMBER_OK ||
            (i < 2 && next[digits.size] != '.'))
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "\"version\" must be like \"1.0.0\", but is %s",
                           PM_QUOTE(text.data, text.size));
        next += digits.size + 1;
    }
    return PLYMAP_OK;
}

static plymap_status use_header(mesh_parser *p, const json_t *header, plymap_error *error) {
    pm_progressive *mesh = p->mesh;
    PM_TRY(parse_version(string_of(json_object_get(header, "version")), mesh->version, error));
    PM_TRY(parse_count(p, header, "vertexCount", &mesh->vertices.final_count, error));
    PM_TRY(parse_count(p, header, "cellCount", &mesh->cells.final_count, error));
    PM_TRY(parse_attribute_types(p, header, "vertexAttributeTypes", &mesh->vertices, error));
    return parse_attribute_types(p, header, "cellAttributeTypes", &mesh->cells, error);
}

/* Ends the walk with PLYMAP_ERROR_NOT_FOUND once it has the header. */
static plymap_status find_header(void *context, const char *key, plymap_error *error) {
    mesh_parser *p = context;
    if (strcmp(key, "header") != 0)
        return pm_json_skip(&p->json, error);
    PM_TRY(load(p, use_header, error));
    return PLYMAP_ERROR_NOT_FOUND;
}

/* ---- The initial mesh ---- */

static plymap_status use_cell(mesh_parser *p, const json_t *cell, plymap_error *error) {
    return append_attribute(p, &p->cells, cell, &pm_cell_attribute, error);
}

static plymap_status use_column_value(mesh_parser *p, const json_t *value, plymap_error *error) {
    p->columns->length++;
    return append_attribute(p, &p->columns->bytes, value, &p->records->attributes[p->columns->count], error);
}

static plymap_status visit_item(void *context, const char *key, plymap_error *error) {
    mesh_parser *p = context;
    (void)key;
    return load(p, p->use_item, error);
}

static plymap_status read_items(mesh_parser *p, use_fn use, plymap_error *error) {
    p->use_item = use;
    return pm_json_walk(&p->json, '[', visit_item, p, error);
}

static plymap_status visit_column(void *context, const char *key, plymap_error *error) {
    mesh_parser *p = context;
    (void)key;
    columns *all = p->columns;
    if (all->count == p->records->attribute_count)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "there are more attributes than the header's %zu", all->count);
    uint64_t usual_length = all->length;
    all->length = 0;
    PM_TRY(read_items(p, use_column_value, error));
    if (all->count > 0 && all->length != usual_length)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "\"%s\" has %s values, but the attribute before it has %s",
                       p->records->attributes[all->count].name, PM_COUNT(all->length), PM_COUNT(usual_length));
    all->count++;
    return PLYMAP_OK;
}

static plymap_status read_columns(mesh_parser *p, const pm_records *records, columns *all, plymap_error *error) {
    p->records = records;
    p->columns = all;
    return pm_json_walk(&p->json, '[', visit_column, p, error);
}

static plymap_status use_vertex_count(mesh_parser *p, const json_t *value, plymap_error *error) {
    return parse_scalar(p, value, "vertexCount", PLYMAP_NAT32, &p->mesh->vertices.initial_count, error);
}

static plymap_status use_cell_count(mesh_parser *p, const json_t *value, plymap_error *error) {
    return parse_scalar(p, value, "cellCount", PLYMAP_NAT32, &p->mesh->cells.initial_count, error);
}

/* Gives which of the members from `first` to `last` has `key`, or NO_MEMBER. */
static plymap_status find_member(mesh_parser *p, const char *key, member first, member last, member *found,
                                 plymap_error *error) {
    for (*found = first; *found <= last; ++*found) {
        if (strcmp(key, member_names[*found]) != 0)
            continue;
        if (p->seen[*found])
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "\"%s\" is given twice", key);
        p->seen[*found] = true;
        return PLYMAP_OK;
    }
    *found = NO_MEMBER;
    return PLYMAP_OK;
}

static plymap_status visit_initial_member(void *context, const char *key, plymap_error *error) {
    mesh_parser *p = context;
    member found;
    PM_TRY(find_member(p, key, VERTEX_COUNT, CELL_ATTRIBUTES, &found, error));
    switch (found) {
    case VERTEX_COUNT:
        return load(p, use_vertex_count, error);
    case CELL_COUNT:
        return load(p, use_cell_count, error);
    case CELLS:
        return read_items(p, use_cell, error);
    case VERTEX_ATTRIBUTES:
        return read_columns(p, &p->mesh->vertices, &p->vertex_columns, error);
    case CELL_ATTRIBUTES:
        return read_columns(p, &p->mesh->cells, &p->cell_columns, error);
    default:
        return pm_json_skip(&p->json, error);
    }
}

/* Turns columns into records. `stated` says whether the file gave their count, which the columns imply otherwise. */
static plymap_status make_records(mesh_parser *p, pm_records *records, const columns *all, bool stated, const char *key,
                                  plymap_error *error) {
    if (!stated)
        records->initial_count = (uint32_t)all->length;
    if (all->count != records->attribute_count || (all->count > 0 && all->length != records->initial_count))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the initial \"%s\" must be %zu arrays of %s values, not %zu of %s",
                       key, records->attribute_count, PM_COUNT(records->initial_count), all->count,
                       PM_COUNT(all->length));
    uint8_t *to = pm_arena_allocate(&p->mesh->arena, all->bytes.size + 1);
    if (!to)
        return pm_fail_memory(error);
    records->initial = to;
    for (size_t i = 0; i < all->count; i++) {
        const pm_3p_attribute *attribute = &records->attributes[i];
        size_t size = attribute->count * pm_type_size(attribute->type);
        for (uint64_t row = 0; row < all->length; row++)
            memcpy(to + row * records->size + attribute->offset,
                   all->bytes.data + all->length * attribute->offset + row * size, size);
    }
    return PLYMAP_OK;
}

static plymap_status read_initial_mesh(mesh_parser *p, plymap_error *error) {
    pm_progressive *mesh = p->mesh;
    PM_TRY(pm_json_walk(&p->json, '{', visit_initial_member, p, error));
    uint64_t cell_count = p->cells.size / PM_CELL_BYTES;
    if (!p->seen[CELL_COUNT])
        mesh->cells.initial_count = (uint32_t)cell_count;
    if (cell_count != mesh->cells.initial_count)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the initial mesh has %s cells, but its \"cellCount\" is %s",
                       PM_COUNT(cell_count), PM_COUNT(mesh->cells.initial_count));
    if (!p->seen[VERTEX_COUNT] && mesh->vertices.attribute_count == 0)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the initial mesh has no \"vertexCount\"");
    PM_TRY(make_records(p, &mesh->vertices, &p->vertex_columns, p->seen[VERTEX_COUNT], "vertexAttributes", error));
    PM_TRY(make_records(p, &mesh->cells, &p->cell_columns, true, "cellAttributes", error));
    mesh->initial_cells = (const uint8_t *)pm_arena_copy(&mesh->arena, p->cells.data, p->cells.size);
    p->has_initial_mesh = true;
    return mesh->initial_cells ? PLYMAP_OK : pm_fail_memory(error);
}

/* ---- The splits ---- */

static plymap_status append_record(mesh_parser *p, const json_t *split, const char *key, const pm_records *records,
                                   plymap_error *error) {
    const json_t *values = json_object_get(split, key);
    if (json_array_size(values) != records->attribute_count)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "\"%s\" must be an array of %zu attributes", key,
                       records->attribute_count);
    for (size_t i = 0; i < records->attribute_count; i++)
        PM_TRY(append_attribute(p, &p->mesh->buffer, json_array_get(values, i), &records->attributes[i], error));
    return PLYMAP_OK;
}

static plymap_status parse_side(mesh_parser *p, const json_t *split, const char *key, const char *orientation_key,
                                uint8_t *side, plymap_error *error) {
    uint32_t place;
    PM_TRY(parse_count(p, split, key, &place, error));
    if (place >= PM_SPLIT_ORIENTATION)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "\"%s\" is %s, but must be below %d", key, PM_COUNT(place),
                       PM_SPLIT_ORIENTATION);
    const json_t *orientation = json_object_get(split, orientation_key);
    bool set = json_is_true(orientation) || pm_span_is(string_of(orientation), "1");
    if (!set && !json_is_false(orientation) && !pm_span_is(string_of(orientation), "0"))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "\"%s\" must be true or false", orientation_key);
    *side = (uint8_t)(place | (set ? PM_SPLIT_ORIENTATION : 0));
    return PLYMAP_OK;
}

static plymap_status use_split(mesh_parser *p, const json_t *split, plymap_error *error) {
    uint8_t head[PM_SPLIT_HEAD_BYTES];
    uint32_t base;
    PM_TRY(parse_count(p, split, "baseVertex", &base, error));
    pm_store_big32(head, base);
    PM_TRY(parse_side(p, split, "left", "leftOrientation", &head[4], error));
    PM_TRY(parse_side(p, split, "right", "rightOrientation", &head[5], error));
    PM_TRY(append(p, &p->mesh->buffer, head, sizeof head, error));
    const char *key = json_object_get(split, "attributes") ? "attributes" : "vertexAttributes";
    PM_TRY(append_record(p, split, key, &p->mesh->vertices, error));
    PM_TRY(append_record(p, split, "leftAttributes", &p->mesh->cells, error));
    PM_TRY(append_record(p, split, "rightAttributes", &p->mesh->cells, error));
    p->split_count++;
    return PLYMAP_OK;
}

/* ---- The file ---- */

static plymap_status visit_section(void *context, const char *key, plymap_error *error) {
    mesh_parser *p = context;
    member found;
    PM_TRY(find_member(p, key, HEADER, SPLITS, &found, error));
    if (found == INITIAL_MESH)
        return read_initial_mesh(p, error);
    return found == SPLITS ? read_items(p, use_split, error) : pm_json_skip(&p->json, error);
}

/* The other sections need the header, wherever it stands. */
static plymap_status read_sections(mesh_parser *p, plymap_error *error) {
    pm_reader *reader = p->json.reader;
    uint64_t start = reader->stream.position;
    plymap_status status = pm_json_walk(&p->json, '{', find_header, p, error);
    if (status != PLYMAP_ERROR_NOT_FOUND)
        return status == PLYMAP_OK ? pm_fail(error, PLYMAP_ERROR_FORMAT, "there is no \"header\"") : status;
    PM_TRY(pm_stream_seek(&reader->stream, start, error));
    p->json.lines_done = 0;
    status = pm_json_walk(&p->json, '{', visit_section, p, error);
    if (p->json.cut && p->has_initial_mesh)
        return PLYMAP_OK;
    PM_TRY(status);
    if (!p->has_initial_mesh)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "there is no \"initialComplex\"");
    int next;
    PM_TRY(pm_json_peek(&p->json, &next, error));
    return next < 0 ? PLYMAP_OK
                    : pm_warn(reader->warnings, error, "line %s: text follows the JSON", PM_COUNT(p->json.line));
}

static plymap_status settle(mesh_parser *p, plymap_error *error) {
    pm_progressive *mesh = p->mesh;
    pm_reader *reader = p->json.reader;
    mesh->splits = mesh->buffer.data;
    PM_TRY(pm_plan_splits(mesh, reader, error));
    uint32_t claimed_splits = mesh->vertices.final_count - mesh->vertices.initial_count;
    if (p->split_count > claimed_splits)
        PM_TRY(pm_warn(reader->warnings, error, "%s vertex splits follow the %s that the header claims",
                       PM_COUNT(p->split_count - claimed_splits), PM_COUNT(claimed_splits)));
    if (p->json.cut && p->split_count >= claimed_splits)
        PM_TRY(pm_warn(reader->warnings, error, "line %s: the file ends before its JSON does", PM_COUNT(p->json.line)));
    if (p->overflow_count > 0)
        PM_TRY(pm_warn(reader->warnings, error, "line %s: %s values are too large for their type, and became infinite",
                       PM_COUNT(p->overflow_line), PM_COUNT(p->overflow_count)));
    return pm_settle_splits(mesh, reader, p->split_count, error);
}

plymap_status pm_3pj_parse(pm_reader *reader, pm_progressive *mesh, plymap_error *error) {
    mesh_parser p = {.json = {.reader = reader}, .mesh = mesh};
    plymap_status status = read_sections(&p, error);
    if (status == PLYMAP_OK)
        status = settle(&p, error);
    else if (status == PLYMAP_ERROR_FORMAT || status == PLYMAP_ERROR_LIMIT)
        pm_error_prefix(error, "line %s", PM_COUNT(p.json.line));
    pm_buffer_free(&p.json.text);
    pm_buffer_free(&p.cells);
    pm_buffer_free(&p.vertex_columns.bytes);
    pm_buffer_free(&p.cell_columns.bytes);
    return status;
}

static pm_match detect(pm_span head) {
    static const char *const keys[] = {"\"vertexAttributeTypes\"", "\"initialComplex\"", "\"vertexSplits\""};
    if (!pm_span_starts(pm_span_trim(head), "{"))
        return PM_MATCH_NO;
    for (size_t i = 0; i < PM_LENGTH(keys); i++)
        if (memmem(head.data, head.size, keys[i], strlen(keys[i])))
            return PM_MATCH_CERTAIN;
    return PM_MATCH_POSSIBLE;
}

static plymap_status decode(pm_reader *reader, pm_sink *sink, plymap_error *error) {
    return pm_3p_decode(pm_3pj_parse, reader, sink, error);
}

const pm_decoder pm_3pj_decoder = {.is_binary = true, .detect = detect, .decode = decode};
