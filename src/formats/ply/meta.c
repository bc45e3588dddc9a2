/* Reads a `meta` line of a ply2 header. It works on the raw bytes, since those are what a string's length counts. */
#include "formats/ply/meta.h"

#include "base/utf8.h"
#include "text/charset.h"

typedef struct meta_line {
    pm_header *header;
    pm_span rest;
    plymap_property encoding;
    uint64_t shape[PLYMAP_MAX_RANK];
    pm_buffer key, items;
} meta_line;

static plymap_status next_number(meta_line *self, plymap_type type, void *number, plymap_error *error) {
    pm_span word = pm_span_word(&self->rest);
    while (word.size == 0 && self->encoding.kind == PLYMAP_ARRAY) {
        PM_TRY(pm_header_next_line(self->header, error));
        self->rest = self->header->raw;
        word = pm_span_word(&self->rest);
    }
    return pm_header_number(self->header, word, type, number, error);
}

static plymap_status read_shape(meta_line *self, uint64_t *count, plymap_error *error) {
    *count = 1;
    for (size_t i = 0; i < self->encoding.rank; i++) {
        pm_nat128 length;
        PM_TRY(next_number(self, self->encoding.length_type, &length, error));
        plymap_value value = {.data = &length, .count = 1, .type = self->encoding.length_type};
        if (plymap_value_item(&value, 0, PLYMAP_NAT64, &self->shape[i], NULL) != PLYMAP_OK)
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "a length is negative or too large");
        *count = pm_multiply_saturated(*count, self->shape[i]);
    }
    /* Printing an empty array takes a step for each of its empty rows. */
    uint64_t steps = 1;
    for (size_t i = 0; i < self->encoding.rank && self->shape[i] > 0; i++)
        steps = pm_multiply_saturated(steps, self->shape[i]);
    if (steps > self->header->reader->options->max_header_bytes)
        return pm_fail(error, PLYMAP_ERROR_LIMIT,
                       "a length of %s cannot fit in the header; --max-header-bytes raises the limit", PM_COUNT(steps));
    return PLYMAP_OK;
}

static plymap_status read_numbers(meta_line *self, uint64_t count, plymap_error *error) {
    for (uint64_t i = 0; i < count; i++) {
        pm_nat128 number;
        PM_TRY(next_number(self, self->encoding.type, &number, error));
        PM_TRY(pm_buffer_append(&self->items, &number, pm_type_size(self->encoding.type), error));
    }
    return pm_header_end_line(self->rest, error);
}

static bool line_ends_at(pm_span bytes, size_t offset) {
    return offset < bytes.size && (bytes.data[offset] == '\n' || bytes.data[offset] == '\r');
}

/* Gives the offset after `count` characters from `offset`, or the end of the file. */
static plymap_status pass_characters(pm_header *header, size_t *offset, uint64_t count, plymap_error *error) {
    for (; count > 0; count--) {
        pm_span bytes;
        PM_TRY(pm_header_peek(header, *offset + 4, &bytes, error));
        if (*offset >= bytes.size)
            break;
        *offset += pm_max(pm_utf8_character(bytes.data + *offset, bytes.size - *offset), 1);
    }
    return PLYMAP_OK;
}

/* The length counts bytes. The reference writer counts characters, which shows where the bytes end no line. */
static plymap_status read_string(meta_line *self, uint64_t length, plymap_error *error) {
    pm_header *header = self->header;
    if (length == 0)
        return pm_header_end_line(self->rest, error);
    if (self->rest.size == 0 || self->rest.data[0] != ' ')
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "expected one space between a string's length and its text");
    size_t start = (size_t)(self->rest.data + 1 - header->raw.data);
    size_t end = start + length;
    pm_span bytes;
    PM_TRY(pm_header_peek(header, end + 1, &bytes, error));
    if (!line_ends_at(bytes, end)) {
        size_t after_characters = start;
        PM_TRY(pass_characters(header, &after_characters, length, error));
        PM_TRY(pm_header_peek(header, after_characters + 1, &bytes, error));
        end = line_ends_at(bytes, after_characters) ? after_characters : end;
    }
    PM_TRY(pm_header_extend_line(header, end, error));
    if (header->raw.size < end || pm_span_trim((pm_span){header->raw.data + end, header->raw.size - end}).size > 0)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "no line ends after the string's %s bytes", PM_COUNT(length));
    for (size_t i = start; i < end; i++)
        header->reader->line += header->raw.data[i] == '\n';
    PM_TRY(pm_charset_append_from(&self->items, (pm_span){header->raw.data + start, end - start},
                                  header->reader->charset, error));
    self->shape[0] = self->items.size;
    return PLYMAP_OK;
}

static plymap_status read_line(meta_line *self, plymap_error *error) {
    pm_span word;
    pm_span_word(&self->rest);
    PM_TRY(pm_header_word(&self->rest, "an encoding", &word, error));
    PM_TRY(pm_encoding_parse(word, &self->encoding, error));
    PM_TRY(pm_header_word(&self->rest, "a key", &word, error));
    if (memchr(word.data, 0, word.size))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the key %s holds a NUL byte", PM_QUOTE(word.data, word.size));
    PM_TRY(pm_charset_append_from(&self->key, word, self->header->reader->charset, error));
    uint64_t count;
    PM_TRY(read_shape(self, &count, error));
    PM_TRY(self->encoding.kind == PLYMAP_STRING ? read_string(self, count, error) : read_numbers(self, count, error));
    pm_span key = {(const char *)self->key.data, self->key.size};
    return pm_schema_add_meta(self->header->schema, key, self->encoding, self->shape, self->items.data, error);
}

plymap_status pm_read_meta(pm_header *header, pm_span rest, plymap_error *error) {
    (void)rest;
    meta_line self = {.header = header, .rest = header->raw};
    plymap_status status = read_line(&self, error);
    pm_buffer_free(&self.key);
    pm_buffer_free(&self.items);
    return status;
}
