/* Takes lines off text that is at hand. A line ends with LF, CRLF or CR. */
#pragma once

#include "base/span.h"

static inline bool pm_is_line_end(char c) {
    return c == '\n' || c == '\r';
}

static inline pm_span pm_span_after(pm_span text, size_t count) {
    return (pm_span){text.data + count, text.size - count};
}

/* The bytes of the line end that starts `text`, which is not empty. */
static inline size_t pm_line_end_size(pm_span text) {
    return text.size > 1 && text.data[0] == '\r' && text.data[1] == '\n' ? 2 : 1;
}

/* Returns the line without its end. */
static inline pm_span pm_take_line(pm_span *rest) {
    pm_span line = {rest->data, 0};
    while (line.size < rest->size && !pm_is_line_end(line.data[line.size]))
        line.size++;
    *rest = pm_span_after(*rest, line.size);
    if (rest->size > 0)
        *rest = pm_span_after(*rest, pm_line_end_size(*rest));
    return line;
}

/* `text` ends a file. Returns it without a final NUL, or DOS end-of-file bytes and the line end after them. */
static inline pm_span pm_without_end_mark(pm_span text) {
    enum { DOS_END = 0x1A };
    text.size -= text.size > 0 && text.data[text.size - 1] == 0;
    size_t size = text.size;
    while (size > 0 && pm_is_line_end(text.data[size - 1]))
        size--;
    while (size > 0 && text.data[size - 1] == DOS_END)
        text.size = --size;
    return text;
}

/* A line as its words, and the comment after its first `#`. */
typedef struct pm_words {
    pm_span text;    /* trimmed, like the comment */
    pm_span comment; /* its data is NULL where the line has no `#` */
} pm_words;

static inline pm_words pm_take_words(pm_span *rest) {
    pm_span line = pm_take_line(rest);
    const char *hash = memchr(line.data, '#', line.size);
    if (!hash)
        return (pm_words){.text = pm_span_trim(line)};
    size_t size = (size_t)(hash - line.data);
    return (pm_words){pm_span_trim((pm_span){line.data, size}), pm_span_trim(pm_span_after(line, size + 1))};
}
