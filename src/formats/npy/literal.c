/* Takes the tokens of a Python literal, as Python 2 and 3 print them. */
#include "formats/npy/literal.h"

#include "base/arithmetic.h"
#include "base/utf8.h"

static pm_span rest_of(const pm_literal *self) {
    return (pm_span){self->text.data + self->at, self->text.size - self->at};
}

static char byte_at(const pm_literal *self, size_t at) {
    return (char)(at < self->text.size ? self->text.data[at] : 0);
}

char pm_literal_next(pm_literal *self) {
    while (pm_is_space(byte_at(self, self->at)))
        self->at++;
    return byte_at(self, self->at);
}

bool pm_literal_accept(pm_literal *self, const char *token) {
    size_t length = strlen(token);
    pm_literal_next(self);
    bool is_next = rest_of(self).size >= length && memcmp(rest_of(self).data, token, length) == 0;
    self->at += is_next ? length : 0;
    return is_next;
}

plymap_status pm_literal_fail(const pm_literal *self, const char *what, plymap_error *error) {
    pm_span rest = pm_span_trim(rest_of(self));
    return pm_fail(error, PLYMAP_ERROR_FORMAT, "byte %s: expected %s, but found %s", PM_COUNT(self->origin + self->at),
                   what, rest.size > 0 ? PM_QUOTE(rest.data, rest.size) : "the end of the header");
}

plymap_status pm_literal_expect(pm_literal *self, const char *token, plymap_error *error) {
    return pm_literal_accept(self, token) ? PLYMAP_OK : pm_literal_fail(self, PM_QUOTE(token, strlen(token)), error);
}

plymap_status pm_literal_end_item(pm_literal *self, const char *closing, plymap_error *error) {
    return pm_literal_next(self) == closing[0] ? PLYMAP_OK : pm_literal_expect(self, ",", error);
}

plymap_status pm_literal_count(pm_literal *self, uint64_t *count, plymap_error *error) {
    char digit = pm_literal_next(self);
    if (digit < '0' || digit > '9')
        return pm_literal_fail(self, "a length", error);
    for (*count = 0; digit >= '0' && digit <= '9'; digit = byte_at(self, ++self->at))
        *count = pm_add_saturated(pm_multiply_saturated(*count, 10), (uint64_t)(digit - '0'));
    self->at += digit == 'L';
    return PLYMAP_OK;
}

/* ---- Strings: each function returns the bytes of one character's spelling, or 0 if it is not valid ---- */

static size_t read_escape(const pm_literal *self, uint32_t *character) {
    static const char letters[] = "\\'\"abfnrtv", meanings[] = "\\'\"\a\b\f\n\r\t\v", digits[] = "0123456789abcdef";
    char letter = byte_at(self, self->at + 1);
    const char *simple = letter ? strchr(letters, letter) : NULL;
    *character = simple ? (uint8_t)meanings[simple - letters] : 0;
    size_t digit_count = letter == 'x' ? 2 : letter == 'u' ? 4 : letter == 'U' ? 8 : 0;
    for (size_t i = 0; i < digit_count; i++) {
        char digit = byte_at(self, self->at + 2 + i);
        const char *found = digit >= '0' ? strchr(digits, digit | ' ') : NULL;
        if (!found)
            return 0;
        *character = *character << 4 | (uint32_t)(found - digits);
    }
    return (simple || digit_count > 0) && pm_is_character(*character) ? 2 + digit_count : 0;
}

static size_t read_character(const pm_literal *self, uint32_t *character) {
    *character = (uint8_t)byte_at(self, self->at);
    if (*character == '\\')
        return read_escape(self, character);
    return self->is_latin1 ? 1 : pm_utf8_decode(rest_of(self).data, rest_of(self).size, character);
}

plymap_status pm_literal_string(pm_literal *self, pm_span *string, plymap_error *error) {
    self->at += pm_literal_next(self) == 'u';
    char quote = byte_at(self, self->at);
    if (quote != '\'' && quote != '"')
        return pm_literal_fail(self, "a string", error);
    size_t end = self->at + 1;
    while (end < self->text.size && self->text.data[end] != quote)
        end += self->text.data[end] == '\\' ? 2 : 1;
    if (end >= self->text.size)
        return pm_literal_fail(self, "a string that ends", error);
    /* UTF-8 takes at most twice the bytes of Latin-1, and fewer than an escape. */
    char *text = pm_arena_allocate(self->arena, 2 * (end - self->at));
    if (!text)
        return pm_fail_memory(error);
    *string = (pm_span){text, 0};
    for (self->at++; self->at < end;) {
        uint32_t character;
        size_t size = read_character(self, &character);
        if (size == 0)
            return pm_literal_fail(self, "a valid character", error);
        string->size += pm_utf8_encode(character, text + string->size);
        self->at += size;
    }
    self->at++;
    return PLYMAP_OK;
}
