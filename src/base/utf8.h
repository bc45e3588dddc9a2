/* Recognises and makes valid UTF-8. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Returns the bytes of the character that starts `text`, or 0 if it is not valid. `size` is at least 1. */
size_t pm_utf8_character(const void *text, size_t size);
size_t pm_utf8_decode(const void *text, size_t size, uint32_t *character);

/* Likewise, but also 0 for what could drive a terminal: a control, a line separator, or a mark that reorders text. */
size_t pm_utf8_printable(const void *text, size_t size);

bool pm_utf8_is_valid(const void *text, size_t size);

/* Returns the longest length up to `most` that does not split a character. */
size_t pm_utf8_cut(const void *text, size_t size, size_t most);

/* Whether a code point is within Unicode, and no surrogate. */
static inline bool pm_is_character(uint32_t code) {
    return code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF);
}

/* Writes the 1 to 4 bytes of a character, and returns how many. */
size_t pm_utf8_encode(uint32_t character, void *text);
