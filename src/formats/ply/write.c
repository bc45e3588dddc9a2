/* Writes ply2, PLY and pCache, whose bodies are all a stream of values. */
#include "formats/ply/header.h"
#include "formats/ply/survey_notes.h"
#include "formats/write/lines.h"
#include "model/cast.h"

#include <inttypes.h>

enum { ALL_ENCODINGS = PM_ASCII | PM_LITTLE_ENDIAN | PM_BIG_ENDIAN };

/* ---- Text bodies ---- */

/* Like every value, it is followed by a space. */
PM_INLINE void print_value(pm_buffer *out, const plymap_property *property, const plymap_value *value) {
    if (property->rank == 1 && value->count < 10) /* as for nearly every face */
        pm_put(out, (char[]){(char)('0' + value->count), ' '}, 2);
    else if (property->rank > 0)
        pm_print_numbers(out, PLYMAP_NAT64, value->shape, property->rank, ' ');
    if (property->kind == PLYMAP_STRING) {
        pm_put(out, value->data, value->count);
        pm_puts(out, " ");
    } else {
        pm_print_numbers(out, property->type, value->data, value->count, ' ');
    }
}

static void print_space(pm_buffer *out, const plymap_element *element, size_t index) {
    pm_put(out, index < element->property_count ? " " : "\n", index > 0);
}

/* Faces, which have no scalars to print together, are quicker without the gaps of pm_print_lines. */
static plymap_status print_rows(const pm_target *target, const pm_rows *rows, pm_row_text *out, plymap_error *error) {
    const plymap_element *element = rows->element;
    if (!element->varies)
        return pm_print_lines(target, rows, (pm_line_style){.print_between = print_space}, out, error);
    pm_fields fields = pm_fields_of(rows);
    plymap_value value = {0};
    for (uint64_t row = 0; row < rows->row_count; row++) {
        for (size_t i = 0; i < element->property_count; i++) {
            PM_TRY(pm_take_field(&fields, &element->properties[i], &value, error));
            print_value(&out->text, &element->properties[i], &value);
        }
        pm_end_line(&out->text);
    }
    return PLYMAP_OK;
}

/* ---- ply2 ---- */

static bool ply2_holds_meta(const pm_meta *meta, bool same_columns) {
    (void)meta;
    (void)same_columns;
    return true;
}

static void ply2_element(pm_buffer *out, const plymap_element *element) {
    pm_printf(out, "element %s ", element->name);
    pm_print_numbers(out, PLYMAP_NAT64, element->shape, element->rank, ' ');
    pm_end_line(out);
    for (size_t i = 0; i < element->property_count; i++)
        pm_printf(out, "property %s %s\n", element->properties[i].encoding, element->properties[i].name);
}

static plymap_status ply2_header(const pm_target *target, pm_buffer *out, plymap_error *error) {
    (void)error;
    const pm_schema *schema = target->schema;
    pm_printf(out, "ply\nformat %s 2.0\n", schema->encoding);
    for (size_t i = 0; i < schema->type_count; i++)
        pm_printf(out, "%s %s%s", i ? "" : "type", schema->types[i], i + 1 == schema->type_count ? "\n" : "");
    for (size_t i = 0; i < schema->meta_count; i++) {
        const pm_meta *meta = &schema->meta[i];
        pm_printf(out, "meta %s %s ", meta->item.encoding, meta->item.key);
        print_value(out, &meta->encoding, &meta->item.value);
        pm_end_line(out);
    }
    pm_print_comments(out, schema, "comment");
    if (schema->compression)
        pm_printf(out, "compress %s\n", schema->compression);
    if (pm_has_fixed_length(schema))
        pm_printf(out, "length %" PRIu64 "\n", target->body_length);
    for (size_t i = 0; i < schema->element_count; i++)
        ply2_element(out, schema->elements[i]);
    pm_printf(out, "end_header\n");
    return PLYMAP_OK;
}

const pm_encoder pm_ply2_encoder = {
    .title = "ply2",
    .encodings = ALL_ENCODINGS,
    .holds = PM_HOLDS_LISTS | PM_HOLDS_ARRAYS | PM_HOLDS_STRINGS | PM_HOLDS_SHAPES | PM_HOLDS_COMMENTS |
             PM_HOLDS_TYPES | PM_HOLDS_COMPRESSION | PM_HOLDS_COUNTS | PM_HOLDS_LENGTH | PM_HOLDS_MESH,
    .types = PM_ALL_TYPES,
    .little_reals = true,
    .allows = pm_allows_word,
    .holds_meta = ply2_holds_meta,
    .header = ply2_header,
    .print = print_rows,
};

/* ---- PLY ---- */

enum { PLY_RARE_TYPES = PM_TYPE_BIT(PLYMAP_INT64) | PM_TYPE_BIT(PLYMAP_NAT64) | PM_TYPE_BIT(PLYMAP_REAL16) };

static const char *const type_names[PLYMAP_REAL128 + 1] = {
    [PLYMAP_INT8] = "char",      [PLYMAP_INT16] = "short",  [PLYMAP_INT32] = "int",     [PLYMAP_INT64] = "int64",
    [PLYMAP_NAT8] = "uchar",     [PLYMAP_NAT16] = "ushort", [PLYMAP_NAT32] = "uint",    [PLYMAP_NAT64] = "uint64",
    [PLYMAP_REAL16] = "float16", [PLYMAP_REAL32] = "float", [PLYMAP_REAL64] = "double",
};

/* A line for each property, after `keyword`. */
static void ply_properties(pm_buffer *out, const char *keyword, const plymap_element *element) {
    for (size_t i = 0; i < element->property_count; i++) {
        const plymap_property *property = &element->properties[i];
        pm_printf(out, "%s ", keyword);
        if (property->kind == PLYMAP_ARRAY)
            pm_printf(out, "list %s ", type_names[property->length_type]);
        pm_printf(out, "%s %s\n", type_names[property->type], property->name);
    }
}

static bool ply_holds_meta(const pm_meta *meta, bool same_columns) {
    (void)same_columns;
    bool is_texture = pm_texture_key(pm_span_of(meta->item.key)) && meta->item.value.count > 0;
    bool is_line = (is_texture || strcmp(meta->item.key, "obj_info") == 0) && pm_meta_fits_a_line(meta);
    return is_line || pm_is_survey_note(meta);
}

/* Reading gives a texture both as a comment and as metadata, and a caller may pass on both. */
static bool is_among_comments(const pm_schema *schema, const plymap_meta *texture) {
    for (size_t i = 0; i < schema->comment_count; i++) {
        pm_span rest = pm_span_of(schema->comments[i]);
        bool has_key = pm_span_is(pm_span_word(&rest), texture->key);
        rest = pm_span_trim(rest);
        if (has_key && rest.size == texture->value.count && memcmp(rest.data, texture->value.data, rest.size) == 0)
            return true;
    }
    return false;
}

static void ply_meta(pm_buffer *out, const pm_schema *schema, const plymap_meta *meta) {
    const char *texture = pm_texture_key(pm_span_of(meta->key));
    if (!texture)
        pm_printf(out, "obj_info %s\n", (const char *)meta->value.data);
    else if (!is_among_comments(schema, meta))
        pm_printf(out, "comment %s %s\n", texture, (const char *)meta->value.data);
}

static plymap_status ply_header(const pm_target *target, pm_buffer *out, plymap_error *error) {
    (void)error;
    const pm_schema *schema = target->schema;
    pm_printf(out, "ply\nformat %s 1.0\n", schema->encoding);
    pm_print_comments(out, schema, "comment");
    for (size_t i = 0; i < schema->meta_count; i++) {
        if (pm_is_survey_note(&schema->meta[i]))
            pm_print_survey_note(out, &schema->meta[i]);
        else
            ply_meta(out, schema, &schema->meta[i].item);
    }
    for (size_t i = 0; i < schema->element_count; i++) {
        const plymap_element *element = schema->elements[i];
        pm_printf(out, "element %s %" PRIu64 "\n", element->name, element->row_count);
        ply_properties(out, "property", element);
    }
    pm_printf(out, "end_header\n");
    return PLYMAP_OK;
}

const pm_encoder pm_ply_encoder = {
    .title = "PLY",
    .encodings = ALL_ENCODINGS,
    .holds = PM_HOLDS_LISTS | PM_HOLDS_COMMENTS | PM_HOLDS_COUNTS | PM_HOLDS_MESH,
    .types = PM_CLASSIC_TYPES | PLY_RARE_TYPES,
    .rare_types = PLY_RARE_TYPES,
    .has_common_forms = true,
    .naming = PM_NAMING_PLY,
    .allows = pm_allows_word,
    .holds_meta = ply_holds_meta,
    .header = ply_header,
    .print = print_rows,
};

/* ---- pCache ---- */

static bool pcache_allows(unsigned char byte, size_t position) {
    bool letter = (byte | 0x20) >= 'a' && (byte | 0x20) <= 'z';
    return letter || (position > 0 && ((byte >= '0' && byte <= '9') || byte == '_' || byte == '.'));
}

/* Gives a scalar as one of pCache's types, or returns PLYMAP_STORED where none has the same value. */
static plymap_type global_number(const plymap_value *value, uint8_t number[sizeof(double)]) {
    plymap_type type = value->type;
    if (type == PLYMAP_REAL128)
        return PLYMAP_STORED;
    if (!(PM_CLASSIC_TYPES & PM_TYPE_BIT(type)))
        type = pm_type_is_real(type) ? PLYMAP_REAL32 : pm_type_is_signed_integer(type) ? PLYMAP_INT32 : PLYMAP_NAT32;
    pm_cast cast = {.from = value->data, .from_type = value->type, .to = number, .to_type = type, .length = 1};
    return pm_cast_run(&cast, 1) ? type : PLYMAP_STORED;
}

static bool pcache_holds_meta(const pm_meta *meta, bool same_columns) {
    (void)same_columns;
    uint8_t number[sizeof(double)];
    if (meta->item.kind == PLYMAP_SCALAR)
        return global_number(&meta->item.value, number) != PLYMAP_STORED;
    return pm_meta_fits_a_line(meta);
}

static void pcache_global(pm_buffer *out, const plymap_meta *meta) {
    if (meta->kind == PLYMAP_STRING) {
        pm_printf(out, "global string %s %s\n", meta->key, (const char *)meta->value.data);
        return;
    }
    uint8_t number[sizeof(double)];
    plymap_type type = global_number(&meta->value, number);
    pm_printf(out, "global %s %s ", type_names[type], meta->key);
    pm_print_numbers(out, type, number, 1, '\n');
}

static plymap_status pcache_header(const pm_target *target, pm_buffer *out, plymap_error *error) {
    (void)error;
    const pm_schema *schema = target->schema;
    bool needs_2 = schema->frame_count > 1 || schema->meta_count > 0 || schema->element_count > 1;
    pm_printf(out, "pcache\nformat %s %s\n", pm_is_text(schema) ? "ascii" : "binary", needs_2 ? "2.0" : "1.0");
    pm_print_comments(out, schema, "comment");
    pm_printf(out, "elements ");
    if (schema->frame_count == 0)
        pm_printf(out, "%" PRIu64 " ", schema->elements[0]->row_count);
    pm_print_frames(out, schema);
    pm_end_line(out);
    for (size_t i = 0; i < schema->meta_count; i++)
        pcache_global(out, &schema->meta[i].item);
    if (schema->element_count > 1)
        ply_properties(out, "frame_data", schema->elements[1]);
    ply_properties(out, "property", schema->elements[0]);
    pm_printf(out, "end_header\n");
    return PLYMAP_OK;
}

static const pm_element_slot pcache_elements[] = {{.name = "point", .open = true}, {.name = "frame", .open = true}};

const pm_encoder pm_pcache_encoder = {
    .title = "pCache",
    .encodings = PM_ASCII | PM_LITTLE_ENDIAN,
    .holds = PM_HOLDS_FRAMES | PM_HOLDS_COMMENTS | PM_HOLDS_COUNTS,
    .types = PM_CLASSIC_TYPES,
    .naming = PM_NAMING_PCACHE,
    .elements = pcache_elements,
    .element_count = PM_LENGTH(pcache_elements),
    .allows = pcache_allows,
    .holds_meta = pcache_holds_meta,
    .header = pcache_header,
    .print = print_rows,
};
