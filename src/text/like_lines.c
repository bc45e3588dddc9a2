/* Compares the lines of a text by their numbers of words: the portable loop, and the choice of its vector twin. */
#include "text/like_lines.h"

#include "text/tokens_avx2.h"

/* Takes a line that ends with LF off `rest`, and returns its words, or 0 if a lone CR ends another within it. */
static uint64_t take_line(pm_span *rest) {
    const char *text = rest->data;
    uint64_t words = 0;
    bool has_lone_cr = false;
    size_t at = 0;
    for (bool after_space = true; text[at] != '\n'; at++) {
        words += after_space && !pm_is_space(text[at]);
        after_space = pm_is_space(text[at]);
        has_lone_cr |= text[at] == '\r' && text[at + 1] != '\n';
    }
    *rest = (pm_span){text + at + 1, rest->size - at - 1};
    return has_lone_cr ? 0 : words;
}

pm_like_lines pm_compare_lines(pm_span text) {
    pm_span after_first = text;
    uint64_t words = text.size > 0 && text.data[text.size - 1] == '\n' ? take_line(&after_first) : 0;
    if (words == 0)
        return (pm_like_lines){0};
    char digit = text.data[0];
    pm_like_lines lines = {.words = words, .same_digit = true};
    if (PM_HAS_AVX2) {
        lines = pm_compare_lines_avx2(text, words);
        text.size = 0;
    }
    for (; text.size > 0; lines.count++) {
        lines.same_digit = lines.same_digit && text.size > 1 && text.data[0] == digit && pm_is_space(text.data[1]);
        if (take_line(&text) != words)
            return (pm_like_lines){0};
    }
    lines.same_digit &= digit >= '0' && digit <= '9';
    return lines;
}
