/* Recognises and makes valid UTF-8. */
#include "base/utf8.h"

#include <string.h>

static bool continues(uint8_t byte) {
    return (byte & 0xC0) == 0x80;
}

size_t pm_utf8_decode(const void *text, size_t size, uint32_t *character) {
    const uint8_t *at = text;
    *character = at[0];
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
    *character = code;
    return code < smallest[length] || !pm_is_character(code) ? 0 : length;
}

size_t pm_utf8_encode(uint32_t character, void *text) {
    static const uint8_t leads[] = {0, 0, 0xC0, 0xE0, 0xF0};
    uint8_t *to = text;
    size_t length = character < 0x80 ? 1 : character < 0x800 ? 2 : character < 0x10000 ? 3 : 4;
    for (size_t i = length - 1; i > 0; i--, character >>= 6)
        to[i] = 0x80 | (character & 0x3F);
    to[0] = (uint8_t)(leads[length] | character);
    return length;
}

size_t pm_utf8_character(const void *text, size_t size) {
    return pm_utf8_decode(text, size, &(uint32_t){0});
}

size_t pm_utf8_printable(const void *text, size_t size) {
    uint32_t c;
    size_t length = pm_utf8_decode(text, size, &c);
    bool is_control = c < 0x20 || (c >= 0x7F && c < 0xA0);
    bool moves_text = (c >= 0x2028 && c <= 0x202E) || (c >= 0x2066 && c <= 0x2069);
    return is_control || moves_text ? 0 : length;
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
