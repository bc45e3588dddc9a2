/* Writes and reads the metadata of a survey as obj_info lines. */
#include "formats/ply/survey_notes.h"

#include "base/arithmetic.h"
#include "base/utf8.h"
#include "print/print.h"
#include "text/number.h"

/* A line's value ends soon after so many bytes, which keeps the line within 256. */
enum { LINE_VALUE_BYTES = 140 };

static bool is_survey_key(pm_span key) {
    return key.size > 4 && memcmp(key.data, "las.", 4) == 0;
}

bool pm_is_survey_note(const pm_meta *meta) {
    return is_survey_key(pm_span_of(meta->item.key)) && meta->encoding.rank <= 1;
}

/* ---- Writing: each function prints one line's part of a value from `item` on, and returns the next item ---- */

static uint64_t print_text(pm_buffer *out, const plymap_value *value, uint64_t item) {
    const uint8_t *text = value->data;
    pm_puts(out, " ");
    for (size_t size = 0; item < value->count && size < LINE_VALUE_BYTES;) {
        size_t length = pm_utf8_printable(text + item, value->count - item);
        bool is_at_end = size == 0 || size + 1 == LINE_VALUE_BYTES || item + 1 == value->count;
        bool is_plain = length > 0 && text[item] != '%' && !(text[item] == ' ' && is_at_end);
        if (is_plain)
            pm_put(out, text + item, length);
        else
            pm_printf(out, "%%%02X", text[item]);
        size += is_plain ? length : strlen("%XX");
        item += is_plain ? length : 1;
    }
    return item;
}

static uint64_t print_numbers(pm_buffer *out, const plymap_value *value, uint64_t item) {
    for (size_t size = 0; item < value->count && size < LINE_VALUE_BYTES; item++) {
        char number[PLYMAP_NUMBER_SIZE];
        size += plymap_format_number(value->type, (const char *)value->data + item * pm_type_size(value->type), number);
        size++;
        pm_printf(out, " %s", number);
    }
    return item;
}

void pm_print_survey_note(pm_buffer *out, const pm_meta *meta) {
    const plymap_value *value = &meta->item.value;
    uint64_t item = 0;
    do {
        pm_printf(out, "obj_info %s %s", meta->item.key, item == 0 ? meta->item.encoding : "+");
        item = meta->item.kind == PLYMAP_STRING ? print_text(out, value, item) : print_numbers(out, value, item);
        pm_puts(out, "\n");
    } while (item < value->count);
}

/* ---- Reading: each function says whether its text is valid ---- */

static int hex_digit(pm_span text, size_t at) {
    int digit = at < text.size ? (unsigned char)text.data[at] : 0;
    return digit >= '0' && digit <= '9' ? digit - '0' : digit >= 'A' && digit <= 'F' ? digit - 'A' + 10 : -1;
}

static bool read_text(pm_span text, pm_buffer *items) {
    for (size_t i = 0; i < text.size; i++) {
        uint8_t byte = (uint8_t)text.data[i];
        if (byte == '%') {
            int high = hex_digit(text, ++i);
            int low = hex_digit(text, ++i);
            if (high < 0 || low < 0)
                return false;
            byte = (uint8_t)(16 * high + low);
        }
        pm_put(items, &byte, 1);
    }
    return true;
}

static bool read_numbers(pm_span text, plymap_type type, pm_buffer *items) {
    for (pm_span word; (word = pm_span_word(&text)).size > 0;) {
        pm_nat128 number;
        if (pm_parse_number(word, '.', type, &number) != PM_NUMBER_OK)
            return false;
        pm_put(items, &number, pm_type_size(type));
    }
    return true;
}

typedef struct note_line {
    pm_span key, mark, value; /* the mark is an encoding or a plus */
} note_line;

static bool split_line(const pm_meta *meta, note_line *line) {
    pm_span rest = {meta->item.value.data, strcmp(meta->item.key, "obj_info") == 0 ? meta->item.value.count : 0};
    line->key = pm_span_word(&rest);
    line->mark = pm_span_word(&rest);
    line->value = pm_span_trim(rest);
    return is_survey_key(line->key) && !memchr(line->key.data, 0, line->key.size);
}

static bool continues(const pm_meta *meta, pm_span key, note_line *line) {
    return split_line(meta, line) && pm_span_is(line->mark, "+") && line->key.size == key.size &&
           memcmp(line->key.data, key.data, key.size) == 0;
}

static bool fits_encoding(const plymap_property *encoding, const pm_buffer *items, uint64_t count) {
    plymap_value length = {.data = &count, .count = 1, .type = PLYMAP_NAT64};
    if (encoding->kind == PLYMAP_SCALAR)
        return count == 1;
    return plymap_value_item(&length, 0, encoding->length_type, &(pm_nat128){0}, NULL) == PLYMAP_OK &&
           (encoding->kind != PLYMAP_STRING || pm_utf8_is_valid(items->data, items->size));
}

/* Adds the item that starts at `*next`, and passes its lines; or leaves `*next` alone if there is no such item. */
static plymap_status restore_note(pm_schema *schema, const pm_meta **next, const pm_meta *end, pm_buffer *items,
                                  plymap_error *error) {
    note_line line;
    plymap_property encoding;
    const pm_meta *meta = *next;
    if (!split_line(meta, &line) || pm_encoding_parse(line.mark, &encoding, NULL) != PLYMAP_OK || encoding.rank > 1)
        return PLYMAP_OK;
    pm_span key = line.key;
    items->size = 0;
    do {
        if (!(encoding.kind == PLYMAP_STRING ? read_text(line.value, items)
                                             : read_numbers(line.value, encoding.type, items)))
            return PLYMAP_OK;
    } while (++meta < end && continues(meta, key, &line));
    PM_TRY(pm_printed(items, error));
    uint64_t count = items->size / pm_type_size(encoding.type);
    if (!fits_encoding(&encoding, items, count))
        return PLYMAP_OK;
    *next = meta;
    return pm_schema_add_meta(schema, key, encoding, &count, items->data, error);
}

/* An item never takes more room in the list than its lines did, so the list is rebuilt in place. */
plymap_status pm_restore_survey_notes(pm_schema *schema, plymap_error *error) {
    if (schema->meta_count == 0)
        return PLYMAP_OK;
    pm_meta *list = schema->meta;
    const pm_meta *end = list + schema->meta_count;
    size_t count = 0;
    pm_buffer items = {0};
    plymap_status status = PLYMAP_OK;
    for (const pm_meta *next = list; status == PLYMAP_OK && next < end;) {
        const pm_meta *first = next;
        schema->meta = NULL;
        schema->meta_count = 0;
        status = restore_note(schema, &next, end, &items, error);
        list[count++] = schema->meta ? *schema->meta : *first;
        next += next == first;
    }
    schema->meta = list;
    schema->meta_count = count;
    pm_buffer_free(&items);
    return status;
}
