/* The lines of SPECK, label and cmap files: words between white space, and a comment after the first `#`. */
#include "formats/table/words.h"

#include "base/arithmetic.h"
#include "formats/table/numeral.h"

pm_words pm_take_words(pm_span *rest) {
    pm_span line = pm_take_line(rest);
    const char *hash = memchr(line.data, '#', line.size);
    if (!hash)
        return (pm_words){.text = pm_span_trim(line)};
    size_t size = (size_t)(hash - line.data);
    return (pm_words){pm_span_trim((pm_span){line.data, size}), pm_span_trim(pm_span_after(line, size + 1))};
}

bool pm_word_is_number(pm_span word) {
    pm_numeral numeral = pm_read_numeral(word, 0);
    return pm_numeral_is_number(&numeral);
}

bool pm_words_are_row(pm_span text) {
    pm_span word = pm_span_word(&text);
    return word.size > 0 && ((word.data[0] && strchr("0123456789+-.", word.data[0])) || pm_word_is_number(word));
}

bool pm_words_are_label(pm_span text) {
    for (int i = 0; i < 3; i++)
        pm_span_word(&text);
    pm_span word = pm_span_word(&text);
    return pm_span_is(word, "text") || pm_span_is(word, "id");
}

bool pm_words_leave_block_open(pm_span text, bool open) {
    if (memchr(text.data, '}', text.size))
        return false;
    return open || (memchr(text.data, '{', text.size) && !pm_words_are_row(text));
}

size_t pm_whole_blocks(pm_span lines) {
    if (!memchr(lines.data, '{', lines.size))
        return lines.size;
    size_t whole = 0;
    bool open = false;
    for (pm_span rest = lines; rest.size > 0;) {
        open = pm_words_leave_block_open(pm_take_words(&rest).text, open);
        whole = open ? whole : lines.size - rest.size;
    }
    return whole;
}

const char *pm_special_color(pm_span word) {
    static const char *const keys[] = {"nan", "belowRange", "aboveRange"};
    for (size_t i = 0; i < PM_LENGTH(keys); i++)
        if (pm_span_is(word, keys[i]))
            return keys[i];
    return NULL;
}
