/* What the table formats share in recognising their files, none of which has a magic number. */
#include "formats/table/detect.h"

#include "base/arithmetic.h"
#include "formats/table/numeral.h"

enum { TEXT_TEST_BYTES = 2048, STRAY_CONTROLS = 4, BYTES_PER_CONTROL = 32 };

/* Text may have a few control characters; binary data has many. */
bool pm_seems_text(pm_span head) {
    size_t size = pm_min(head.size, TEXT_TEST_BYTES);
    size_t controls = 0;
    for (size_t i = 0; i < size; i++)
        controls += (uint8_t)head.data[i] < ' ' && !pm_is_space(head.data[i]) && head.data[i] != '\033';
    return controls <= STRAY_CONTROLS + size / BYTES_PER_CONTROL;
}

static bool is_among(pm_span word, const char *list) {
    pm_span rest = pm_span_of(list);
    for (pm_span item; (item = pm_span_word(&rest)).size > 0;)
        if (item.size == word.size && memcmp(item.data, word.data, word.size) == 0)
            return true;
    return false;
}

pm_words pm_next_words(pm_span *rest) {
    pm_words words = {.text = {rest->data, 0}};
    while (rest->size > 0 && words.text.size == 0)
        words = pm_take_words(rest);
    return words;
}

bool pm_take_numbers(pm_span *text, int count) {
    for (int i = 0; i < count; i++) {
        pm_span word = pm_span_word(text);
        if (!pm_word_is_number(word) || word.data[word.size - 1] == ',')
            return false;
    }
    return true;
}

bool pm_is_other_text_format(pm_span head) {
    pm_span ahead = head;
    pm_span first = pm_next_words(&ahead).text;
    if (first.size == 0)
        return false;
    pm_span rest = pm_span_trim(pm_span_after(first, 1));
    if (first.data[0] == '{' || first.data[0] == '<')
        return first.data[0] == '{' || !memmem(first.data, first.size, ">,<", 3);
    if (first.data[0] == '[')
        return rest.size == 0 || strchr("[{]\"-0123456789", rest.data[0]);
    if (is_among(pm_span_word(&first), "OFF COFF NOFF CNOFF STOFF VERSION FIELDS $MeshFormat mtllib"))
        return true;
    for (int i = 0; i < PM_DETECT_ROWS && head.size > 0; i++) {
        pm_span text = pm_next_words(&head).text;
        if (pm_span_starts(text, "facet normal") || pm_span_starts(text, "endsolid") ||
            pm_span_starts(text, "DATASET ") ||
            (is_among(pm_span_word(&text), "v vn vt f") && pm_take_numbers(&text, 3)))
            return true;
    }
    return false;
}
