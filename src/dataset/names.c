/* Orders the names of files, and matches them with globs. */
#include "dataset/names.h"

#include <stdint.h>
#include <string.h>

static size_t count_digits(const char *text) {
    return strspn(text, "0123456789");
}

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static int rank_of(char c) {
    return c == 0 ? 0 : c == '/' ? 1 : (unsigned char)c + 1;
}

int pm_compare_naturally(const char *a, const char *b) {
    const char *left = a;
    const char *right = b;
    while (*left || *right) {
        if (!is_digit(*left) || !is_digit(*right)) {
            if (*left != *right)
                return rank_of(*left) - rank_of(*right);
            left++, right++;
            continue;
        }
        left += strspn(left, "0");
        right += strspn(right, "0");
        size_t digits = count_digits(left);
        if (digits != count_digits(right))
            return digits < count_digits(right) ? -1 : 1;
        int order = memcmp(left, right, digits);
        if (order)
            return order;
        left += digits, right += digits;
    }
    return strcmp(a, b);
}

size_t pm_glob_literal_length(const char *pattern) {
    return strcspn(pattern, "*?[");
}

/* ---- One part of a path ---- */

/* Takes one character of UTF-8, as a number that sorts as its bytes do. */
static uint32_t take_character(const char **at) {
    uint32_t code = (uint32_t)(unsigned char)*(*at)++ << 24;
    for (int shift = 16; code >= 0xC0000000 && shift >= 0 && (**at & 0xC0) == 0x80; shift -= 8)
        code |= (uint32_t)(unsigned char)*(*at)++ << shift;
    return code;
}

static bool ends_part(char c) {
    return c == 0 || c == '/';
}

/* Takes one item of a pattern other than a star, and tells whether it stands for `wanted`. A bracket that is never
 * closed stands for itself. */
static bool take_item(const char **pattern, uint32_t wanted) {
    const char *start = *pattern;
    uint32_t own = take_character(pattern);
    if (*start != '[')
        return *start == '?' || own == wanted;
    const char *at = *pattern;
    bool is_negated = *at == '!' || *at == '^';
    bool is_listed = false;
    at += is_negated;
    for (const char *first = at; !ends_part(*at) && (*at != ']' || at == first);) {
        uint32_t low = take_character(&at);
        uint32_t high = low;
        if (at[0] == '-' && at[1] != ']' && !ends_part(at[1])) {
            at++;
            high = take_character(&at);
        }
        is_listed |= wanted >= low && wanted <= high;
    }
    if (*at != ']')
        return own == wanted;
    *pattern = at + 1;
    return is_listed != is_negated;
}

/* After a mismatch, only the last star takes one more character. So the time is at most the product of the lengths. */
static bool part_matches(const char *pattern, const char *name) {
    if (*name == '.' && *pattern != '.')
        return false;
    const char *after_star = NULL;
    const char *resume = name;
    while (!ends_part(*name)) {
        if (*pattern == '*') {
            after_star = ++pattern;
            resume = name;
        } else if (ends_part(*pattern) || !take_item(&pattern, take_character(&name))) {
            if (!after_star)
                return false;
            take_character(&resume);
            pattern = after_star;
            name = resume;
        }
    }
    return ends_part(pattern[strspn(pattern, "*")]);
}

/* ---- Whole paths ---- */

static const char *next_part(const char *path) {
    path += strcspn(path, "/");
    return path + strspn(path, "/");
}

static bool is_any_depth(const char *pattern) {
    return pattern[0] == '*' && pattern[1] == '*' && ends_part(pattern[2]);
}

/* The same way as part_matches, with parts for characters. Returns what is left of the pattern, or NULL. With
 * `is_folder` the path goes on, so it is enough to come to a ** that can take the rest. */
static const char *match_parts(const char *pattern, const char *path, bool is_folder) {
    const char *after_any = NULL;
    const char *resume = path;
    while (*path) {
        if (is_any_depth(pattern)) {
            if (is_folder && *path != '.' && !strstr(path, "/."))
                return pattern;
            after_any = pattern = next_part(pattern);
            resume = path;
        } else if (*pattern && part_matches(pattern, path)) {
            pattern = next_part(pattern);
            path = next_part(path);
        } else if (after_any && *resume != '.') {
            pattern = after_any;
            path = resume = next_part(resume);
        } else {
            return NULL;
        }
    }
    return pattern;
}

bool pm_glob_matches(const char *pattern, const char *path) {
    const char *rest = match_parts(pattern, path, false);
    return rest && !*rest;
}

bool pm_glob_enters(const char *pattern, const char *folder) {
    const char *rest = match_parts(pattern, folder, true);
    return rest && *rest;
}
