/* Prints text from a file as valid UTF-8 that cannot drive a terminal. */
#include "print/escape.h"

#include "base/utf8.h"

/* Prints and takes the start of `rest`, up to a character that is not printable or, in JSON, has a meaning. */
static void put_plain(pm_buffer *out, pm_span *rest, bool json) {
    size_t size = 0;
    for (size_t length; size < rest->size; size += length) {
        char c = rest->data[size];
        length = c >= ' ' && c <= '~' ? 1 : pm_utf8_printable(rest->data + size, rest->size - size);
        if (length == 0 || (json && (c == '"' || c == '\\')))
            break;
    }
    pm_put(out, rest->data, size);
    *rest = (pm_span){rest->data + size, rest->size - size};
}

/* Prints and takes one character as an escape. Returns false for a byte that is not UTF-8. */
static bool put_escape(pm_buffer *out, pm_span *rest, bool json, const char *kept) {
    static const char named[] = "\n\r\t\"\\";
    uint32_t code;
    size_t length = pm_utf8_decode(rest->data, rest->size, &code);
    const char *name = *rest->data ? strchr(named, *rest->data) : NULL;
    if (*rest->data && strchr(kept, *rest->data))
        pm_put(out, rest->data, 1);
    else if (name)
        pm_put(out, (char[]){'\\', "nrt\"\\"[name - named]}, 2);
    else if (json || length > 1)
        pm_printf(out, "\\u%04x", length ? code : 0xFFFD);
    else
        pm_printf(out, "\\x%02x", (unsigned char)*rest->data);
    size_t taken = length ? length : 1;
    *rest = (pm_span){rest->data + taken, rest->size - taken};
    return length > 0;
}

static bool put_escaped(pm_buffer *out, pm_span text, bool json, const char *kept) {
    bool valid = true;
    for (put_plain(out, &text, json); text.size > 0; put_plain(out, &text, json))
        valid &= put_escape(out, &text, json, kept);
    return valid;
}

bool pm_json_text(pm_buffer *out, pm_span text) {
    pm_puts(out, "\"");
    bool valid = put_escaped(out, text, true, "");
    pm_puts(out, "\"");
    return valid;
}

void pm_show_text(pm_buffer *out, pm_span text, const char *kept) {
    put_escaped(out, text, false, kept);
}

void pm_show_string(pm_buffer *out, const char *before, const char *text) {
    pm_puts(out, before);
    pm_show_text(out, pm_span_of(text), "");
}
