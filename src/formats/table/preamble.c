/* Reads a table's preamble, the lines before its first row, one at a time. */
#include "formats/table/preamble.h"

#include "base/arithmetic.h"
#include "base/tuning.h"
#include "formats/table/lines.h"
#include "text/charset.h"
#include "text/chunks.h"
#include "text/tokens.h"

enum { LINE_BYTES = 256, SAMPLE_BYTES = PM_KIB(32), MOST_SAMPLE_BYTES = PM_MIB(4), SAMPLE_LINES = 32 };

/* Gives the whole lines in the next `wanted` bytes, or in as many more as the first line needs. */
static plymap_status peek_lines(pm_reader *reader, size_t wanted, pm_span *lines, bool *all, plymap_error *error) {
    for (;; wanted *= 2) {
        PM_TRY(pm_stream_peek(&reader->stream, wanted + 1, lines, error));
        *all = lines->size <= wanted;
        if (*all)
            *lines = pm_without_end_mark(*lines);
        size_t size = *all ? lines->size : pm_cut_lines((pm_span){lines->data, wanted});
        if (*all || size > 0) {
            lines->size = *all ? size : size - 1 + pm_line_end_size(pm_span_after(*lines, size - 1));
            return PLYMAP_OK;
        }
        if (wanted > reader->options->max_line_bytes)
            return pm_fail(error, PLYMAP_ERROR_LIMIT,
                           "line %s has more than %s bytes; --max-line-bytes raises the limit",
                           PM_COUNT(reader->line + 1), PM_COUNT(reader->options->max_line_bytes));
    }
}

plymap_status pm_preamble_peek(pm_reader *reader, pm_span *line, plymap_error *error) {
    bool all;
    PM_TRY(peek_lines(reader, LINE_BYTES, line, &all, error));
    pm_span rest = *line;
    pm_take_line(&rest);
    line->size -= rest.size;
    return PLYMAP_OK;
}

/* Adds a comment where `key` is NULL. */
static plymap_status add_text(pm_reader *reader, const char *key, pm_span text, plymap_error *error) {
    pm_buffer buffer = {0};
    plymap_status status = pm_charset_append(&buffer, text, error);
    if (buffer.size > 0)
        text = (pm_span){(const char *)buffer.data, buffer.size};
    if (status == PLYMAP_OK)
        status = key ? pm_schema_add_meta_string(reader->schema, pm_span_of(key), text, error)
                     : pm_schema_add_comment(reader->schema, text, error);
    pm_buffer_free(&buffer);
    return status;
}

plymap_status pm_preamble_add_meta(pm_reader *reader, const char *key, pm_span text, plymap_error *error) {
    return add_text(reader, key, text, error);
}

plymap_status pm_preamble_add_comment(pm_reader *reader, pm_span text, plymap_error *error) {
    return add_text(reader, NULL, pm_span_trim(text), error);
}

plymap_status pm_preamble_skip(pm_reader *reader, pm_span line, plymap_error *error) {
    if (reader->stream.position + line.size > reader->options->max_header_bytes)
        return pm_fail(error, PLYMAP_ERROR_LIMIT,
                       "line %s: more than %s bytes come before the first row; --max-header-bytes raises the limit",
                       PM_COUNT(reader->line + 1), PM_COUNT(reader->options->max_header_bytes));
    pm_stream_skip(&reader->stream, line.size);
    reader->line++;
    return PLYMAP_OK;
}

plymap_status pm_preamble_take(pm_reader *reader, pm_span line, plymap_error *error) {
    PM_TRY(pm_preamble_skip(reader, line, error));
    line = pm_span_trim(line);
    return pm_span_starts(line, "#") ? pm_preamble_add_comment(reader, pm_span_after(line, 1), error) : PLYMAP_OK;
}

plymap_status pm_preamble_sample(pm_reader *reader, pm_span *sample, plymap_error *error) {
    for (size_t wanted = SAMPLE_BYTES;; wanted *= 2) {
        bool all;
        PM_TRY(peek_lines(reader, wanted, sample, &all, error));
        if (all || wanted >= MOST_SAMPLE_BYTES || pm_count_line_ends(*sample) >= SAMPLE_LINES)
            return PLYMAP_OK;
    }
}
