/* Recognises valid UTF-8. */
#include "base/utf8.h"

#include <stdint.h>
#include <string.h>

static bool continues(uint8_t byte) {
    return (byte & 0xC0) == 0x80;
}

size_t pm_utf8_character(const void *text, size_t size) {
    const uint8_t *at = text;
    if (at[0] < 0x80)
        return 1;
    size_t length = at[0] >= 0xF0 ? 4 : at[0] >= 0xE0 ? 3 : 2;
    if (at[0] < 0xC2 || at[0] > 0xF4 || size < length)
        return 0;
    uint32_t code = at[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if (!continues(at[i]))
            return 0;
        code = code << 6 | (at[i] & 0x3FU);
    }
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code < smallest[length] || code > 0x10FFFF || surrogate ? 0 : length;
}

/* The controls are C0, DEL and C1, which is 0xC2 0x80 to 0xC2 0x9F. */
size_t pm_utf8_printable(const void *text, size_t size) {
    const uint8_t *at = text;
    size_t length = pm_utf8_character(text, size);
    return at[0] < 0x20 || at[0] == 0x7F || (length == 2 && at[0] == 0xC2 && at[1] < 0xA0) ? 0 : length;
}

bool pm_utf8_is_valid(const void *text, size_t size) {
    const uint8_t *at = text;
    while (size > 0) {
        uint64_t word = UINT64_MAX;
        if (size >= sizeof word)
            memcpy(&word, at, sizeof word);
        size_t length = word & 0x8080808080808080U ? pm_utf8_character(at, size) : sizeof word;
        if (length == 0)
            return false;
        at += length;
        size -= length;
    }
    return true;
}

size_t pm_utf8_cut(const void *text, size_t size, size_t most) {
    const uint8_t *bytes = text;
    if (size <= most)
        return size;
    for (int back = 0; back < 3 && most > 0 && continues(bytes[most]); back++)
        most--;
    return most;
}
