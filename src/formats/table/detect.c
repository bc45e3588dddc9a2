/* Recognises the four table formats, none of which has a magic number. */
#include "formats/table/detect.h"

#include "base/arithmetic.h"
#include "formats/table/csv_dialect.h"
#include "formats/table/numeral.h"
#include "formats/table/words.h"
#include "text/chunks.h"

enum { GLANCE_BYTES = 2048, GLANCE_ROWS = 8 };

/* Text may have a few control characters; binary data has many. */
static bool is_text(pm_span head) {
    size_t size = pm_min(head.size, GLANCE_BYTES);
    size_t controls = 0;
    for (size_t i = 0; i < size; i++)
        controls += (uint8_t)head.data[i] < ' ' && !pm_is_space(head.data[i]) && head.data[i] != '\033';
    return controls <= 4 + size / 32;
}

static bool is_among(pm_span word, const char *list) {
    pm_span rest = pm_span_of(list);
    for (pm_span item; (item = pm_span_word(&rest)).size > 0;)
        if (item.size == word.size && memcmp(item.data, word.data, word.size) == 0)
            return true;
    return false;
}

/* Takes lines up to the next that has words. The text is empty at the end. */
static pm_words next_words(pm_span *rest) {
    pm_words words = {.text = {rest->data, 0}};
    while (rest->size > 0 && words.text.size == 0)
        words = pm_take_words(rest);
    return words;
}

/* Whether the text starts with `count` numbers, which are then taken off it. */
static bool take_numbers(pm_span *text, int count) {
    for (int i = 0; i < count; i++) {
        pm_span word = pm_span_word(text);
        if (!pm_word_is_number(word) || word.data[word.size - 1] == ',')
            return false;
    }
    return true;
}

/* Text formats whose lines would pass for titles and rows. */
static bool is_foreign(pm_span head) {
    pm_span ahead = head;
    pm_span first = next_words(&ahead).text;
    if (first.size == 0)
        return false;
    pm_span rest = pm_span_trim(pm_span_after(first, 1));
    if (first.data[0] == '{' || first.data[0] == '<')
        return first.data[0] == '{' || !memmem(first.data, first.size, ">,<", 3);
    if (first.data[0] == '[')
        return rest.size == 0 || strchr("[{]\"-0123456789", rest.data[0]);
    if (is_among(pm_span_word(&first), "OFF COFF NOFF CNOFF STOFF VERSION FIELDS $MeshFormat mtllib"))
        return true;
    for (int i = 0; i < GLANCE_ROWS && head.size > 0; i++) {
        pm_span text = next_words(&head).text;
        if (pm_span_starts(text, "facet normal") || pm_span_starts(text, "endsolid") ||
            pm_span_starts(text, "DATASET ") || (is_among(pm_span_word(&text), "v vn vt f") && take_numbers(&text, 3)))
            return true;
    }
    return false;
}

/* What comes before and in the first row of a SPECK or label file. */
typedef struct opening {
    bool declares;   /* it has a command that only these formats have */
    bool has_others; /* it has other lines with words */
    pm_words row;    /* its text is empty if there is none */
} opening;

static opening read_opening(pm_span head) {
    opening found = {0};
    for (bool open = false;; open = pm_words_leave_block_open(found.row.text, open)) {
        found.row = next_words(&head);
        pm_span text = found.row.text;
        if (text.size == 0 || (!open && pm_words_are_row(text)))
            return found;
        pm_span word = pm_span_word(&text);
        bool own = pm_span_is(word, "datavar") || pm_span_is(word, "texturevar") || pm_span_is(word, "textcolor");
        if ((own && take_numbers(&text, 1)) || (pm_span_is(word, "mesh") && pm_span_ends(text, "{")))
            found.declares = true;
        else
            found.has_others = true;
    }
}

/* Either extension may hold either format, so each is possible where the other is. */
static pm_match detect_partiview(pm_span head, bool label) {
    if (!is_text(head))
        return PM_MATCH_NO;
    opening found = read_opening(head);
    pm_span rest = found.row.text;
    if (!found.declares && (rest.size == 0 ? found.has_others : !take_numbers(&rest, 3) || is_foreign(head)))
        return PM_MATCH_NO;
    if (pm_words_are_label(found.row.text) != label || (found.row.text.size == 0 && !found.declares))
        return PM_MATCH_POSSIBLE;
    if (found.declares)
        return PM_MATCH_CERTAIN;
    return !found.has_others && (label || found.row.comment.data) ? PM_MATCH_LIKELY : PM_MATCH_POSSIBLE;
}

pm_match pm_detect_speck(pm_span head) {
    return detect_partiview(head, false);
}

pm_match pm_detect_label(pm_span head) {
    return detect_partiview(head, true);
}

static bool is_plain_color(pm_span text) {
    for (int i = 0; i < 4; i++) {
        double channel = pm_read_numeral(pm_span_word(&text), 0).real;
        if (!(channel >= 0 && channel <= 1))
            return false;
    }
    return !pm_word_is_number(pm_span_word(&text));
}

pm_match pm_detect_cmap(pm_span head) {
    if (!is_text(head) || is_foreign(head))
        return PM_MATCH_NO;
    pm_span ahead = head;
    if (head.size >= PM_DETECT_BYTES && next_words(&ahead).text.size == 0)
        return PM_MATCH_POSSIBLE;
    bool counted = false;
    int colors = 0;
    int plain = 0;
    for (int i = 0; i < GLANCE_ROWS && head.size > 0; i++) {
        pm_span text = next_words(&head).text;
        pm_span rest = text;
        if (pm_special_color(pm_span_word(&rest)))
            text = rest;
        else if (colors == 0 && pm_read_numeral(text, 0).kind == PM_NUMERAL_INTEGER)
            counted = true;
        plain += is_plain_color(text);
        colors += take_numbers(&text, 3);
    }
    if (counted && colors > 0 && plain == colors)
        return PM_MATCH_LIKELY;
    return counted || colors > 0 ? PM_MATCH_POSSIBLE : PM_MATCH_NO;
}

pm_match pm_detect_csv(pm_span head) {
    if (!is_text(head) || is_foreign(head))
        return PM_MATCH_NO;
    pm_span rest = head;
    if (pm_declared_separator(pm_take_line(&rest)))
        return PM_MATCH_LIKELY;
    size_t whole = head.size >= PM_DETECT_BYTES ? pm_cut_lines(head) : 0;
    pm_dialect dialect = pm_find_dialect(whole ? (pm_span){head.data, whole} : head, 0, 0);
    /* A head of nothing but comments may have a table behind it. */
    if (dialect.width == 0)
        return head.size >= PM_DETECT_BYTES ? PM_MATCH_POSSIBLE : PM_MATCH_NO;
    bool numeric = dialect.numbers > dialect.words;
    if (dialect.width == 1 || (!dialect.steady && (dialect.words > 0 || !numeric)))
        return numeric || (dialect.numbers > 0 && dialect.separator != ' ') ? PM_MATCH_POSSIBLE : PM_MATCH_NO;
    if (dialect.separator == ' ' && !numeric)
        return dialect.has_header && dialect.numbers > 0 ? PM_MATCH_POSSIBLE : PM_MATCH_NO;
    bool claimed = dialect.separator <= ' ' &&
                   (pm_detect_speck(head) >= PM_MATCH_LIKELY || pm_detect_label(head) >= PM_MATCH_LIKELY ||
                    pm_detect_cmap(head) >= PM_MATCH_LIKELY);
    return dialect.numbers > 0 && !claimed ? PM_MATCH_LIKELY : PM_MATCH_POSSIBLE;
}
