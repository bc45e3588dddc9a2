/* Recognises valid UTF-8. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Returns the bytes of the character that starts `text`, or 0 if it is not valid. `size` is at least 1. */
size_t pm_utf8_character(const void *text, size_t size);

/* Likewise, but also 0 for a control character, which could drive a terminal. */
size_t pm_utf8_printable(const void *text, size_t size);

bool pm_utf8_is_valid(const void *text, size_t size);

/* Returns the longest length up to `most` that does not split a character. */
size_t pm_utf8_cut(const void *text, size_t size, size_t most);
