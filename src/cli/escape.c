/* Prints text from a file as valid UTF-8 that cannot drive a terminal. */
#include "cli/escape.h"

#include <locale.h>
#include <stdint.h>
#include <string.h>
#include <wchar.h>

enum { ESCAPE_SIZE = 8 };

/* Stands for a byte that is not part of a UTF-8 sequence. */
#define BAD_BYTE UINT32_MAX

/* Decodes the character at `text`, which has `size` > 0 bytes, and returns its length. */
static size_t next_character(const char *text, size_t size, uint32_t *character) {
    static const uint32_t smallest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    *character = bytes[0] < 0x80 ? bytes[0] : BAD_BYTE;
    size_t length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    if (bytes[0] < 0xc0 || bytes[0] > 0xf4 || length > size)
        return 1;
    uint32_t value = bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 1;
        value = value << 6 | (bytes[i] & 0x3f);
    }
    if (value < smallest[length] || value > 0x10ffff || (value >= 0xd800 && value < 0xe000))
        return 1;
    *character = value;
    return length;
}

/* C0 and C1 controls, the line and paragraph separators, and the marks that reorder the text after them. */
static bool is_control(uint32_t c) {
    return c < 0x20 || (c >= 0x7f && c < 0xa0) || (c >= 0x2028 && c <= 0x202e) || (c >= 0x2066 && c <= 0x2069);
}

static const char *short_escape(uint32_t c) {
    return c == '\n' ? "\\n" : c == '\r' ? "\\r" : c == '\t' ? "\\t" : NULL;
}

bool pm_cli_json_text(FILE *out, const char *text, size_t size) {
    bool valid = true;
    size_t printed = 0;
    putc_unlocked('"', out);
    for (size_t at = 0; at < size;) {
        uint32_t c;
        size_t start = at;
        at += next_character(text + at, size - at, &c);
        if (!is_control(c) && c != '"' && c != '\\' && c != BAD_BYTE)
            continue;
        fwrite_unlocked(text + printed, 1, start - printed, out);
        printed = at;
        valid = valid && c != BAD_BYTE;
        if (c == '"' || c == '\\')
            fprintf(out, "\\%c", (char)c);
        else if (short_escape(c))
            fputs(short_escape(c), out);
        else
            fprintf(out, "\\u%04x", c == BAD_BYTE ? 0xfffd : c);
    }
    fwrite_unlocked(text + printed, 1, size - printed, out);
    putc_unlocked('"', out);
    return valid;
}

void pm_cli_json_string(FILE *out, const char *text) {
    pm_cli_json_text(out, text, strlen(text));
}

/* Spells the character `c`, which starts with `byte`, and returns the length; 0 if it needs no escape. */
static size_t visible_escape(uint32_t c, char byte, char escape[ESCAPE_SIZE]) {
    if (short_escape(c))
        return (size_t)snprintf(escape, ESCAPE_SIZE, "%s", short_escape(c));
    if (c == BAD_BYTE || (c < 0x80 && is_control(c)))
        return (size_t)snprintf(escape, ESCAPE_SIZE, "\\x%02x", (unsigned char)byte);
    return is_control(c) ? (size_t)snprintf(escape, ESCAPE_SIZE, "\\u%04x", (uint16_t)c) : 0;
}

void pm_cli_show_text(FILE *out, const char *text, size_t size, const char *kept) {
    for (size_t at = 0, length; at < size; at += length) {
        uint32_t c;
        char escape[ESCAPE_SIZE];
        length = next_character(text + at, size - at, &c);
        if (visible_escape(c, text[at], escape) && !(c && strchr(kept, text[at])))
            fputs(escape, out);
        else
            fwrite_unlocked(text + at, 1, length, out);
    }
}

void pm_cli_show_string(FILE *out, const char *text) {
    pm_cli_show_text(out, text, strlen(text), "");
}

/* The locale is loaded only when text needs it, because that takes as long as a small command. */
static size_t character_width(uint32_t c) {
    static _Thread_local locale_t utf8;
    if (c < 0x80)
        return 1;
    if (!utf8)
        utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    locale_t before = uselocale(utf8);
    int width = wcwidth((wchar_t)c);
    uselocale(before);
    return width < 0 ? 1 : (size_t)width;
}

size_t pm_cli_shown_width(const char *text, size_t size) {
    size_t width = 0;
    for (size_t at = 0, length; at < size; at += length) {
        uint32_t c;
        char escape[ESCAPE_SIZE];
        length = next_character(text + at, size - at, &c);
        size_t escaped = visible_escape(c, text[at], escape);
        width += escaped ? escaped : character_width(c);
    }
    return width;
}
