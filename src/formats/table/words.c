/* A line as words between white space, and a comment after the first `#`. */
#include "formats/table/words.h"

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
