/* Writes OpenSpace's SPECK, label and cmap files. */
#include "formats/write/print.h"
#include "model/cast.h"
#include "text/charset.h"

#include <inttypes.h>
#include <math.h>

/* Their readers take every number as a real64. */
enum { TYPES = PM_ALL_TYPES & ~PM_TYPE_BIT(PLYMAP_REAL128) };

/* Where a string stands in its line, which decides what it may hold. */
typedef enum role { COMMENT, LABEL_ID, LABEL_TEXT } role;

static bool is_exact_as_real64(plymap_type type, const void *number) {
    double real = pm_load_real(number, type, false);
    uint8_t back[sizeof(pm_int128)];
    pm_cast cast = {.from = &real, .from_type = PLYMAP_REAL64, .to = back, .to_type = type, .length = 1};
    return pm_cast_run(&cast, 1) == 1 && memcmp(back, number, pm_type_size(type)) == 0;
}

/* One row that is being printed. */
typedef struct line {
    const pm_target *target;
    const plymap_element *element;
    uint64_t row;
    pm_row_text *out;
} line;

static plymap_status print_number(const line *self, const plymap_property *property, const void *number,
                                  plymap_error *error) {
    if (pm_type_size(property->type) >= 8 && !pm_type_is_real(property->type) && !self->target->options->narrow &&
        !is_exact_as_real64(property->type, number))
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED,
                       "row %s of \"%s\" has more digits than the format's real64 keeps; --narrow accepts that",
                       PM_COUNT(self->row), property->name);
    pm_print_numbers(&self->out->text, property->type, number, 1, ' ');
    return PLYMAP_OK;
}

/* Replaces what would not read back, and returns whether there was any. */
static bool mend_text(pm_buffer *text, size_t start, role place) {
    bool changed = false;
    for (uint8_t *at = text->data + start; at < text->data + text->size; at++) {
        bool control = *at < ' ' && *at != '\t';
        if (control || (*at == '#' && place != COMMENT) || (pm_is_space((char)*at) && place == LABEL_ID)) {
            *at = control && place != LABEL_ID ? ' ' : '_';
            changed = true;
        }
    }
    pm_span whole = {(char *)text->data + start, text->size - start};
    pm_span trimmed = pm_span_trim(whole);
    memmove(text->data + start, trimmed.data, trimmed.size);
    text->size = start + trimmed.size;
    pm_span rest = {whole.data, trimmed.size};
    pm_span first = pm_span_word(&rest);
    if (place == LABEL_TEXT && pm_span_is(first, "-size")) {
        text->data[start] = '_';
        changed = true;
    }
    return changed || trimmed.size != whole.size;
}

static plymap_status print_text(const line *self, const plymap_property *property, pm_span text, role place,
                                plymap_error *error) {
    static const char *const keywords[] = {[COMMENT] = "# ", [LABEL_ID] = "id ", [LABEL_TEXT] = "text "};
    pm_buffer *out = &self->out->text;
    if (text.size == 0 && place != LABEL_TEXT)
        return PLYMAP_OK;
    pm_put(out, keywords[place], strlen(keywords[place]));
    size_t start = out->size;
    PM_TRY(pm_charset_append(out, text, error));
    PM_TRY(pm_printed(out, error));
    if (mend_text(out, start, place)) {
        if (!self->target->options->narrow)
            return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED,
                           "row %s of \"%s\" is %s, which would not read back from its line; --narrow replaces the "
                           "characters at fault",
                           PM_COUNT(self->row), property->name, PM_QUOTE(text.data, text.size));
        pm_note_change(self->out, self->row);
    }
    pm_put(out, " ", out->size > start);
    return PLYMAP_OK;
}

/* The numbers, and then the strings. A format has two at most, of which the last has the role `last`. */
static plymap_status print_line(const line *self, pm_fields *fields, role last, plymap_error *error) {
    const plymap_property *named[2];
    pm_span texts[2];
    size_t text_count = 0;
    plymap_value value = {0};
    for (size_t i = 0; i < self->element->property_count; i++) {
        const plymap_property *property = &self->element->properties[i];
        PM_TRY(pm_take_field(fields, property, &value, error));
        if (property->kind == PLYMAP_SCALAR) {
            PM_TRY(print_number(self, property, value.data, error));
        } else if (text_count < PM_LENGTH(texts)) {
            named[text_count] = property;
            texts[text_count++] = pm_value_text(&value);
        }
    }
    for (size_t i = 0; i < text_count; i++)
        PM_TRY(print_text(self, named[i], texts[i], i + 1 == text_count ? last : LABEL_ID, error));
    pm_end_line(&self->out->text);
    return PLYMAP_OK;
}

static plymap_status print_lines(const pm_target *target, const pm_rows *rows, role last, pm_row_text *out,
                                 plymap_error *error) {
    pm_fields fields = pm_fields_of(rows);
    for (uint64_t i = 0; i < rows->row_count; i++)
        PM_TRY(print_line(&(line){target, rows->element, rows->first_row + i, out}, &fields, last, error));
    return PLYMAP_OK;
}

/* A line for each item of metadata: its key, and its text or numbers. */
static void print_meta(pm_buffer *out, const pm_schema *schema) {
    for (size_t i = 0; i < schema->meta_count; i++) {
        const plymap_meta *meta = &schema->meta[i].item;
        pm_printf(out, "%s ", meta->key);
        if (meta->kind == PLYMAP_STRING)
            pm_printf(out, "%s ", (const char *)meta->value.data);
        else
            pm_print_numbers(out, meta->value.type, meta->value.data, meta->value.count, ' ');
        pm_end_line(out);
    }
}

static bool is_words(const pm_meta *meta, const char *key) {
    return strcmp(meta->item.key, key) == 0 && pm_meta_fits_a_line(meta) && meta->item.value.count > 0 &&
           !strpbrk(meta->item.value.data, "#{}");
}

/* Braces would open one of Partiview's blocks. */
static bool allows(unsigned char byte, size_t position) {
    (void)position;
    return !strchr(" #{}", byte);
}

#define CHANGED "text that would not read back from its line was changed"

/* ---- SPECK ---- */

enum { ORIENTATION_COLUMNS = 6 };

static bool speck_holds_meta(const pm_meta *meta, bool same_columns) {
    if (strcmp(meta->item.key, "texturevar") == 0)
        return same_columns && meta->item.kind == PLYMAP_SCALAR && !pm_type_is_real(meta->item.value.type);
    return is_words(meta, "texture");
}

/* If the properties from `first` on are name.0 to name.5, and no name.6 follows, returns the length of that name. */
static size_t orientation_name(const plymap_element *element, size_t first) {
    const char *name = element->properties[first].name;
    size_t stem = strlen(name) - 1;
    size_t count = 0;
    while (stem > 1 && name[stem - 1] == '.' && count <= ORIENTATION_COLUMNS &&
           first + count < element->property_count) {
        const char *other = element->properties[first + count].name;
        if (strncmp(other, name, stem) != 0 || other[stem] != (char)('0' + count) || other[stem + 1])
            break;
        count++;
    }
    return count == ORIENTATION_COLUMNS ? stem - 1 : 0;
}

static plymap_status speck_header(const pm_target *target, pm_buffer *out, plymap_error *error) {
    (void)error;
    const plymap_element *element = target->schema->elements[0];
    pm_print_comments(out, target->schema, "#");
    bool oriented = false;
    for (size_t i = 3, index = 0; i < element->property_count; i++) {
        const char *name = element->properties[i].name;
        if (element->properties[i].kind == PLYMAP_STRING)
            continue;
        size_t stem = oriented ? 0 : orientation_name(element, i);
        if (stem > 0) {
            pm_printf(out, "datavar %zu %.*s\npolyorivar %zu\n", index, (int)stem, name, index);
            oriented = true;
            i += ORIENTATION_COLUMNS - 1;
            index += ORIENTATION_COLUMNS;
        } else {
            pm_printf(out, "datavar %zu %s\n", index++, name);
        }
    }
    print_meta(out, target->schema);
    return PLYMAP_OK;
}

static plymap_status speck_print(const pm_target *target, const pm_rows *rows, pm_row_text *out, plymap_error *error) {
    return print_lines(target, rows, COMMENT, out, error);
}

static const pm_property_slot speck_slots[] = {{.name = "x", .required = true},
                                               {.name = "y", .required = true},
                                               {.name = "z", .required = true},
                                               {.name = "comment", .encoding.kind = PLYMAP_STRING}};

const pm_encoder pm_speck_encoder = {
    .title = "SPECK",
    .encodings = PM_ASCII,
    .holds = PM_HOLDS_COMMENTS,
    .types = TYPES,
    .naming = PM_NAMING_PLY,
    .elements = &(const pm_element_slot){"point", speck_slots, PM_LENGTH(speck_slots), true},
    .element_count = 1,
    .allows = allows,
    .holds_meta = speck_holds_meta,
    .header = speck_header,
    .print = speck_print,
    .changed = CHANGED,
};

/* ---- label ---- */

static bool label_holds_meta(const pm_meta *meta, bool same_columns) {
    (void)same_columns;
    return is_words(meta, "textcolor");
}

static plymap_status label_header(const pm_target *target, pm_buffer *out, plymap_error *error) {
    (void)error;
    pm_print_comments(out, target->schema, "#");
    print_meta(out, target->schema);
    return PLYMAP_OK;
}

static plymap_status label_print(const pm_target *target, const pm_rows *rows, pm_row_text *out, plymap_error *error) {
    return print_lines(target, rows, LABEL_TEXT, out, error);
}

static const pm_property_slot label_slots[] = {{.name = "x", .required = true},
                                               {.name = "y", .required = true},
                                               {.name = "z", .required = true},
                                               {.name = "id", .encoding.kind = PLYMAP_STRING},
                                               {.name = "text", .encoding.kind = PLYMAP_STRING, .required = true}};

const pm_encoder pm_label_encoder = {
    .title = "a label file",
    .encodings = PM_ASCII,
    .holds = PM_HOLDS_COMMENTS,
    .types = TYPES,
    .naming = PM_NAMING_PLY,
    .elements = &(const pm_element_slot){"label", label_slots, PM_LENGTH(label_slots), false},
    .element_count = 1,
    .holds_meta = label_holds_meta,
    .header = label_header,
    .print = label_print,
    .changed = CHANGED,
};

/* ---- cmap ---- */

enum { CHANNELS = 4 };

static bool cmap_holds_meta(const pm_meta *meta, bool same_columns) {
    (void)same_columns;
    const plymap_meta *item = &meta->item;
    bool special = !strcmp(item->key, "nan") || !strcmp(item->key, "belowRange") || !strcmp(item->key, "aboveRange");
    return special && item->kind == PLYMAP_ARRAY && item->value.rank == 1 && item->value.count == CHANNELS &&
           item->value.type != PLYMAP_REAL128;
}

/* A channel runs from 0 to 1. */
static double full_scale(plymap_type type) {
    return type == PLYMAP_NAT8 ? UINT8_MAX : type == PLYMAP_NAT16 ? UINT16_MAX : 1;
}

static plymap_status cmap_header(const pm_target *target, pm_buffer *out, plymap_error *error) {
    const plymap_element *element = target->schema->elements[0];
    for (size_t i = 0; i < element->property_count; i++)
        if (full_scale(element->properties[i].type) > 1)
            PM_TRY(pm_warn(target->warnings, error, "%s channels were scaled to run from 0 to 1",
                           element->properties[i].encoding));
    pm_print_comments(out, target->schema, "#");
    pm_printf(out, "%" PRIu64 "\n", element->row_count);
    print_meta(out, target->schema);
    return PLYMAP_OK;
}

static plymap_status cmap_print(const pm_target *target, const pm_rows *rows, pm_row_text *out, plymap_error *error) {
    const plymap_element *element = rows->element;
    const uint8_t *at = rows->data;
    for (uint64_t row = 0; row < rows->row_count; row++) {
        const line current = {target, element, rows->first_row + row, out};
        /* A bare nan at the start of a line is a keyword. */
        pm_put(&out->text, "+", isnan(pm_load_real(at, element->properties[0].type, false)) != 0);
        for (size_t i = 0; i < element->property_count; i++) {
            plymap_type type = element->properties[i].type;
            if (full_scale(type) > 1) {
                double channel = pm_load_real(at, type, false) / full_scale(type);
                pm_print_numbers(&out->text, PLYMAP_REAL64, &channel, 1, ' ');
            } else {
                PM_TRY(print_number(&current, &element->properties[i], at, error));
            }
            at += pm_type_size(type);
        }
        pm_put(&out->text, "1 ", element->property_count < CHANNELS ? 2 : 0);
        pm_end_line(&out->text);
    }
    return PLYMAP_OK;
}

static const pm_property_slot cmap_slots[] = {{.name = "red", .required = true},
                                              {.name = "green", .required = true},
                                              {.name = "blue", .required = true},
                                              {.name = "alpha"}};

const pm_encoder pm_cmap_encoder = {
    .title = "a cmap file",
    .encodings = PM_ASCII,
    .holds = PM_HOLDS_COMMENTS | PM_HOLDS_COUNTS,
    .types = TYPES,
    .naming = PM_NAMING_PLY,
    .elements = &(const pm_element_slot){"color", cmap_slots, PM_LENGTH(cmap_slots), false},
    .element_count = 1,
    .holds_meta = cmap_holds_meta,
    .header = cmap_header,
    .print = cmap_print,
};
