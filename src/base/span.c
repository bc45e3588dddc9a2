/* A piece of text that is not NUL-terminated, and the words in it. */
#include "base/span.h"

#include "base/arithmetic.h"

#include <stdlib.h>

static int lower(char c) {
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

static pm_span trim_start(pm_span text) {
    while (text.size > 0 && pm_is_space(text.data[0])) {
        text.data++;
        text.size--;
    }
    return text;
}

pm_span pm_span_trim(pm_span text) {
    text = trim_start(text);
    while (text.size > 0 && pm_is_space(text.data[text.size - 1]))
        text.size--;
    return text;
}

pm_span pm_span_word(pm_span *rest) {
    *rest = trim_start(*rest);
    pm_span word = {rest->data, 0};
    while (rest->size > 0 && !pm_is_space(rest->data[0])) {
        rest->data++;
        rest->size--;
        word.size++;
    }
    return word;
}

bool pm_span_starts(pm_span text, const char *word) {
    for (size_t i = 0; word[i]; i++)
        if (i == text.size || lower(text.data[i]) != lower(word[i]))
            return false;
    return true;
}

bool pm_span_is(pm_span text, const char *word) {
    return text.size == strlen(word) && pm_span_starts(text, word);
}

bool pm_span_ends(pm_span text, const char *word) {
    size_t length = strlen(word);
    return text.size >= length && pm_span_starts((pm_span){text.data + text.size - length, length}, word);
}

bool pm_span_is_among(pm_span text, const char *words) {
    for (pm_span rest = pm_span_of(words), word; (word = pm_span_word(&rest)).size > 0;) {
        size_t same = 0;
        while (word.size == text.size && same < text.size && lower(word.data[same]) == lower(text.data[same]))
            same++;
        if (same == word.size)
            return true;
    }
    return false;
}

bool pm_parse_size(const char *text, uint64_t *size) {
    static const char units[] = "kmgt";
    size_t digits = strspn(text, "0123456789");
    const char *unit = text[digits] ? strchr(units, lower(text[digits])) : NULL;
    *size = pm_multiply_saturated(strtoull(text, NULL, 10), unit ? UINT64_C(1024) << 10 * (unit - units) : 1);
    return digits > 0 && !text[digits + (unit != NULL)];
}
