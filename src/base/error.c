/* Builds the messages of errors and warnings. */
#include "base/error.h"

#include "base/utf8.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { MESSAGE_SIZE = sizeof(((plymap_error *)0)->message), EXCERPT_BYTES = 48 };

void pm_format_message(char *text, size_t size, const char *format, va_list arguments) {
    uint8_t raw[MESSAGE_SIZE];
    if (vsnprintf((char *)raw, sizeof raw, format, arguments) < 0)
        raw[0] = 0;
    size_t used = 0;
    for (const uint8_t *at = raw, *end = raw + strlen((char *)raw); at < end;) {
        size_t length = pm_utf8_printable(at, (size_t)(end - at));
        bool escaped = length == 0;
        if (used + (escaped ? 4 : length) >= size)
            break;
        if (escaped) {
            used += (size_t)snprintf(text + used, size - used, "\\x%02x", *at++);
        } else {
            memcpy(text + used, at, length);
            used += length;
            at += length;
        }
    }
    text[used] = 0;
}

/* Adds text that is already escaped. */
static void append(plymap_error *error, const char *text) {
    size_t used = strlen(error->message);
    size_t length = pm_utf8_cut(text, strlen(text), MESSAGE_SIZE - 1 - used);
    memcpy(error->message + used, text, length);
    error->message[used + length] = 0;
}

static void append_formatted(plymap_error *error, const char *before, const char *format, va_list arguments) {
    char text[MESSAGE_SIZE];
    if (!error)
        return;
    pm_format_message(text, sizeof text, format, arguments);
    append(error, before);
    append(error, text);
}

static void set_formatted(plymap_error *error, plymap_status status, int code, const char *format, va_list arguments) {
    if (!error)
        return;
    pm_format_message(error->message, MESSAGE_SIZE, format, arguments);
    error->status = status;
    error->system_error = code;
}

void pm_error_set(plymap_error *error, plymap_status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    set_formatted(error, status, 0, format, arguments);
    va_end(arguments);
}

void pm_error_set_system(plymap_error *error, int code, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    set_formatted(error, PLYMAP_ERROR_SYSTEM, code, format, arguments);
    va_end(arguments);
    /* Unlike strerror, this is thread-safe and ignores the locale. */
    const char *cause = strerrordesc_np(code);
    pm_error_append(error, ": %s", cause ? cause : "unknown error");
}

void pm_error_prefix(plymap_error *error, const char *format, ...) {
    if (!error)
        return;
    char cause[MESSAGE_SIZE];
    memcpy(cause, error->message, MESSAGE_SIZE);
    va_list arguments;
    va_start(arguments, format);
    /* A long path may not push the cause out. */
    pm_format_message(error->message, MESSAGE_SIZE / 2, format, arguments);
    va_end(arguments);
    append(error, ": ");
    append(error, cause);
}

void pm_error_prefix_once(plymap_error *error, const char *place) {
    plymap_error prefix = {0};
    pm_error_prefix(&prefix, "%s", place);
    if (error && strncmp(error->message, prefix.message, strlen(prefix.message)) != 0)
        pm_error_prefix(error, "%s", place);
}

void pm_error_append(plymap_error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    append_formatted(error, "", format, arguments);
    va_end(arguments);
}

void pm_error_add_line(plymap_error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    append_formatted(error, "\n", format, arguments);
    va_end(arguments);
}

pm_phrase pm_phrase_count(uint64_t count) {
    char digits[24];
    int length = snprintf(digits, sizeof digits, "%" PRIu64, count);
    pm_phrase phrase = {{0}};
    char *out = phrase.text;
    for (int i = 0; i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0)
            *out++ = ',';
        *out++ = digits[i];
    }
    return phrase;
}

pm_phrase pm_phrase_excerpt(const void *text, size_t size) {
    const char *bytes = text;
    size_t length = pm_utf8_cut(bytes, size, EXCERPT_BYTES);
    pm_phrase phrase = {"\""};
    size_t used = 1;
    size_t i = 0;
    /* A NUL would end the phrase before the message could escape it. */
    for (; i < length && used < sizeof phrase.text - sizeof "\\x00...\""; i++) {
        size_t piece = bytes[i] ? 1 : 4;
        memcpy(phrase.text + used, bytes[i] ? bytes + i : "\\x00", piece);
        used += piece;
    }
    (void)snprintf(phrase.text + used, sizeof phrase.text - used, "%s", i < size ? "...\"" : "\"");
    return phrase;
}
