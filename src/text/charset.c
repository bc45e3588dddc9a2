/* Turns text in other character sets into UTF-8. */
#include "text/charset.h"

#include "base/arithmetic.h"
#include "base/utf8.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>

enum { HEAD_BYTES = 4096, SAMPLE_UNITS = 128, LONGEST_SEQUENCE = 16 };

typedef struct transcoder {
    iconv_t converter;
    char name[64];
    bool flushed;
    pm_warnings *warnings; /* NULL unless a cut is tolerated */
    bool was_cut;
} transcoder;

static plymap_status meet_cut(transcoder *self, const pm_stream *input, plymap_error *error) {
    if (!self->warnings)
        return pm_fail(error, PLYMAP_ERROR_FORMAT,
                       "byte %s: the text ends within a character of %s; --partial reads the whole rows, and --charset "
                       "names another character set",
                       PM_COUNT(input->position), self->name);
    self->was_cut = self->flushed = true;
    return pm_warn(self->warnings, error, "the text is cut short: it ends within a character of %s, at byte %s",
                   self->name, PM_COUNT(input->position));
}

static plymap_status transcode(void *state, pm_stream *input, uint8_t *out, size_t capacity, size_t *size,
                               plymap_error *error) {
    transcoder *self = state;
    char *to = (char *)out;
    size_t room = capacity;
    while (room == capacity && !self->flushed) {
        pm_span bytes;
        PM_TRY(pm_stream_peek(input, LONGEST_SEQUENCE, &bytes, error));
        /* No more than can fit, since some converters work through all that they are given. */
        size_t given = pm_min(bytes.size, capacity);
        size_t left = given;
        char *from = (char *)bytes.data;
        self->flushed = given == 0;
        size_t result = iconv(self->converter, self->flushed ? NULL : &from, &left, &to, &room);
        pm_stream_skip(input, given - left);
        bool stuck = result == (size_t)-1 && left == given && room == capacity;
        if (stuck && errno != EINVAL)
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "byte %s: this is not %s; --charset names another character set",
                           PM_COUNT(input->position), self->name);
        if (stuck)
            PM_TRY(meet_cut(self, input, error));
    }
    *size = capacity - room;
    return PLYMAP_OK;
}

static plymap_status restart(void *state, plymap_error *error) {
    (void)error;
    transcoder *self = state;
    iconv(self->converter, NULL, NULL, NULL, NULL);
    self->was_cut = self->flushed = false;
    return PLYMAP_OK;
}

static void release(void *state) {
    transcoder *self = state;
    iconv_close(self->converter);
    free(self);
}

static const pm_filter transcoding = {.fill = transcode, .restart = restart, .free = release};

static transcoder *transcoder_under(const pm_stream *stream) {
    while (stream->filter && stream->filter != &transcoding)
        stream = stream->input;
    return stream->filter ? stream->state : NULL;
}

void pm_charset_tolerate_cut(pm_stream *stream, pm_warnings *warnings) {
    transcoder *self = transcoder_under(stream);
    if (self)
        self->warnings = warnings;
}

bool pm_charset_may_be_cut(const pm_stream *stream) {
    const transcoder *self = transcoder_under(stream);
    return self && self->warnings;
}

bool pm_charset_was_cut(const pm_stream *stream) {
    const transcoder *self = transcoder_under(stream);
    return self && self->was_cut;
}

static plymap_status open_converter(const char *name, iconv_t *converter, plymap_error *error) {
    /* An empty name would mean the locale's character set, and a suffix such as //IGNORE would drop text. */
    errno = EINVAL;
    if (name[0] && !strchr(name, '/')) {
        *converter = iconv_open("UTF-8", name);
        if ((intptr_t)*converter != -1)
            return PLYMAP_OK;
    }
    if (errno == EINVAL)
        return pm_fail_argument(error, "the character set %s is unknown; `iconv -l` lists the names",
                                PM_QUOTE(name, strlen(name)));
    return pm_fail_system(error, errno, "cannot convert from %s", name);
}

/* The stream owns `converter` from here on. */
static plymap_status push_transcoder(pm_stream *stream, iconv_t converter, const char *name, plymap_error *error) {
    transcoder *self = calloc(1, sizeof *self);
    if (!self) {
        iconv_close(converter);
        return pm_fail_memory(error);
    }
    self->converter = converter;
    (void)snprintf(self->name, sizeof self->name, "%s", name);
    return pm_stream_push(stream, &transcoding, self, error);
}

/* Whether most 16-bit units are ASCII text and none is NUL. `low` is the place of a unit's low byte. */
static bool is_bare_utf16(pm_span head, size_t low) {
    size_t units = pm_min(head.size / 2, SAMPLE_UNITS);
    size_t plain = 0;
    for (size_t i = 0; i < units; i++) {
        char c = head.data[2 * i + low];
        if (head.data[2 * i + 1 - low] != 0)
            continue;
        if (c == 0)
            return false;
        plain += pm_is_space(c) || (c >= ' ' && c <= '~');
    }
    return units >= 2 && plain > units / 2;
}

/* Whether every character takes several bytes. */
static bool is_wide(iconv_t converter) {
    char letter = 'A';
    char made[LONGEST_SEQUENCE];
    char *from = &letter;
    char *to = made;
    size_t left = 1;
    size_t room = sizeof made;
    iconv(converter, &from, &left, &to, &room);
    iconv(converter, NULL, NULL, NULL, NULL);
    return left > 0;
}

plymap_status pm_charset_begin(pm_stream *stream, const char **charset, bool is_binary, plymap_error *error) {
    static const struct {
        pm_span bytes;
        const char *name;
    } marks[] = {{{"\xEF\xBB\xBF", 3}, NULL},
                 {{"\xFF\xFE\0\0", 4}, "UTF-32LE"},
                 {{"\0\0\xFE\xFF", 4}, "UTF-32BE"},
                 {{"\xFF\xFE", 2}, "UTF-16LE"},
                 {{"\xFE\xFF", 2}, "UTF-16BE"}};
    pm_span head;
    PM_TRY(pm_stream_peek(stream, HEAD_BYTES, &head, error));
    head.size = pm_min(head.size, HEAD_BYTES);
    const char *name = is_bare_utf16(head, 0) ? "UTF-16LE" : is_bare_utf16(head, 1) ? "UTF-16BE" : *charset;
    for (size_t i = 0; i < PM_LENGTH(marks); i++) {
        if (head.size >= marks[i].bytes.size && memcmp(head.data, marks[i].bytes.data, marks[i].bytes.size) == 0) {
            pm_stream_skip(stream, marks[i].bytes.size);
            name = marks[i].name;
            break;
        }
    }
    *charset = NULL;
    if (!name)
        return PLYMAP_OK;
    iconv_t converter;
    PM_TRY(open_converter(name, &converter, error));
    bool wide = is_wide(converter);
    /* A NUL byte is no text, unless it is part of a wide character. */
    if (!is_binary && (wide || !memchr(head.data, 0, head.size)))
        return push_transcoder(stream, converter, name, error);
    *charset = wide ? NULL : name;
    iconv_close(converter);
    return PLYMAP_OK;
}

plymap_status pm_charset_append(pm_buffer *out, pm_span text, plymap_error *error) {
    /* Bytes 0x80 to 0x9F; all others are their own code points, as are the five that Windows leaves unassigned. */
    static const uint16_t codes[32] = {0x20AC, 0x81,   0x201A, 0x192,  0x201E, 0x2026, 0x2020, 0x2021,
                                       0x2C6,  0x2030, 0x160,  0x2039, 0x152,  0x8D,   0x17D,  0x8F,
                                       0x90,   0x2018, 0x2019, 0x201C, 0x201D, 0x2022, 0x2013, 0x2014,
                                       0x2DC,  0x2122, 0x161,  0x203A, 0x153,  0x9D,   0x17E,  0x178};
    if (pm_utf8_is_valid(text.data, text.size))
        return pm_buffer_append(out, text.data, text.size, error);
    PM_TRY(pm_buffer_reserve(out, pm_multiply_saturated(text.size, 3), error));
    uint8_t *to = out->data + out->size;
    for (size_t i = 0; i < text.size; i++) {
        unsigned code = (uint8_t)text.data[i];
        if (code >= 0x80 && code < 0xA0)
            code = codes[code - 0x80];
        to += pm_utf8_encode(code, to);
    }
    out->size = (size_t)(to - out->data);
    return PLYMAP_OK;
}

plymap_status pm_charset_append_from(pm_buffer *out, pm_span text, const char *charset, plymap_error *error) {
    if (!charset || text.size == 0)
        return pm_charset_append(out, text, error);
    size_t room = pm_multiply_saturated(text.size, LONGEST_SEQUENCE);
    iconv_t converter;
    PM_TRY(pm_buffer_reserve(out, room, error));
    PM_TRY(open_converter(charset, &converter, error));
    char *from = (char *)text.data;
    char *to = (char *)out->data + out->size;
    size_t left = text.size;
    bool valid = iconv(converter, &from, &left, &to, &room) != (size_t)-1 &&
                 iconv(converter, NULL, NULL, &to, &room) != (size_t)-1;
    iconv_close(converter);
    if (!valid)
        return pm_charset_append(out, text, error);
    out->size = (size_t)(to - (char *)out->data);
    return PLYMAP_OK;
}

bool pm_charset_is_doubtful(pm_span text) {
    enum { FOREIGN_RUN = 3 };
    if (pm_utf8_is_valid(text.data, text.size))
        return false;
    for (size_t i = 0, run = 0; i < text.size; i++) {
        run = (uint8_t)text.data[i] >= 0x80 ? run + 1 : 0;
        if (run == FOREIGN_RUN || pm_utf8_character(text.data + i, text.size - i) > 1)
            return true;
    }
    return false;
}
