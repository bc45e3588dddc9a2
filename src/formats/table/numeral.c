/* Tells what number a cell spells, where nobody has declared its type or its decimal mark. */
#include "formats/table/numeral.h"

#include "base/arithmetic.h"
#include "model/missing.h"
#include "text/number.h"

#include <math.h>

enum { LONGEST_TYPESET = 64 };

static size_t sign_size(pm_span text) {
    return text.size > 0 && (text.data[0] == '-' || text.data[0] == '+');
}

static size_t digits_end(pm_span text, size_t at) {
    while (at < text.size && pm_is_digit(text.data[at]))
        at++;
    return at;
}

/* Returns where the digits that `mark` divides into thousands end, or 0 if `text` does not start with such. */
static size_t groups_end(pm_span text, char mark) {
    size_t first = sign_size(text);
    size_t lead = digits_end(text, first);
    if (lead == first || lead > first + 3 || text.data[first] == '0')
        return 0;
    size_t end = lead;
    while (end < text.size && text.data[end] == mark && digits_end(text, end + 1) == end + 4)
        end += 4;
    return end > lead ? end : 0;
}

static char other_mark(char mark) {
    return mark == '.' ? ',' : '.';
}

/* A mark that stands alone is the decimal one. The first of several stands between thousands. */
static char find_decimal(pm_span text) {
    char first = 0;
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] != '.' && text.data[i] != ',')
            continue;
        if (first)
            return other_mark(first);
        first = text.data[i];
    }
    return first;
}

static pm_numeral no_number(pm_numeral_kind kind) {
    return (pm_numeral){.kind = kind, .real = pm_missing_real()};
}

static pm_numeral read_real(pm_span text, char mark) {
    pm_numeral numeral = {.kind = PM_NUMERAL_REAL, .mark = mark};
    pm_number_result result = pm_parse_number(text, mark == ',' ? ',' : '.', PLYMAP_REAL64, &numeral.real);
    numeral.overflow = result == PM_NUMBER_OVERFLOW;
    numeral.ambiguous = mark && groups_end(text, mark) == text.size;
    return result < PM_NUMBER_INVALID ? numeral : no_number(PM_NUMERAL_WORD);
}

/* `text` is digits, with or without a sign. */
static pm_numeral read_integer(pm_span text) {
    pm_numeral numeral = {.kind = PM_NUMERAL_INTEGER};
    pm_int128 wide = 0;
    if (pm_parse_number(text, '.', PLYMAP_INT64, &numeral.integer) == PM_NUMBER_OK) {
        wide = numeral.integer;
        numeral.real = copysign((double)numeral.integer, text.data[0] == '-' ? -1 : 1);
    } else {
        numeral = read_real(text, 0);
        (void)pm_parse_number(text, '.', PLYMAP_INT128, &wide);
        numeral.wide = wide > 0 && wide <= UINT64_MAX;
        numeral.integer = numeral.wide ? (int64_t)(uint64_t)wide : 0;
    }
    numeral.rounded = isfinite(numeral.real) && (fabs(numeral.real) >= 0x1p127 || (pm_int128)numeral.real != wide);
    return numeral;
}

static bool is_integer(pm_span text) {
    return text.size > sign_size(text) && digits_end(text, sign_size(text)) == text.size;
}

/* Copies `text` with an ASCII minus, and an apostrophe for each no-break space or typographic apostrophe. */
static size_t copy_as_ascii(pm_span text, char *out) {
    static const struct {
        const char *typeset;
        char ascii;
    } signs[] = {{"\u2212", '-'}, {"\u00A0", '\''}, {"\u202F", '\''}, {"\u2019", '\''}, {"\xA0", '\''}};
    size_t size = 0;
    for (size_t at = 0; at < text.size; size++) {
        size_t i = (uint8_t)text.data[at] < 0x80 ? PM_LENGTH(signs) : 0;
        while (i < PM_LENGTH(signs) && !pm_span_starts((pm_span){text.data + at, text.size - at}, signs[i].typeset))
            i++;
        out[size] = text.data[at];
        if (i < PM_LENGTH(signs))
            out[size] = signs[i].ascii;
        at += i < PM_LENGTH(signs) ? strlen(signs[i].typeset) : 1;
    }
    return size;
}

/* Copies a number as a spreadsheet shows it, with a true minus sign or with marks between its thousands, without them.
 */
static pm_span spell_plainly(pm_span text, char mark, char ascii[LONGEST_TYPESET], bool *has_groups) {
    text = (pm_span){ascii, copy_as_ascii(text, ascii)};
    char between = '\'';
    if (mark && !groups_end(text, between))
        between = other_mark(mark);
    size_t grouped = groups_end(text, between);
    size_t size = 0;
    for (size_t i = 0; i < text.size; i++)
        if (i >= grouped || ascii[i] != between)
            ascii[size++] = ascii[i];
    *has_groups = grouped > 0;
    return (pm_span){ascii, size};
}

static pm_numeral read_typeset(pm_span text, char mark) {
    char ascii[LONGEST_TYPESET];
    bool grouped;
    text = spell_plainly(text, mark, ascii, &grouped);
    pm_numeral numeral = is_integer(text) ? read_integer(text) : read_real(text, mark);
    if (!pm_numeral_is_number(&numeral))
        return no_number(PM_NUMERAL_WORD);
    numeral.mark = mark;
    numeral.grouped = grouped;
    numeral.ambiguous &= !numeral.grouped;
    return numeral;
}

/* Most words need no closer look: only inf, nan and the marks of a missing value start with a letter. */
static bool starts_like_word(pm_span text) {
    int letter = text.data[0] | 0x20;
    return letter >= 'a' && letter <= 'z' && letter != 'i' && letter != 'n';
}

/* In any letter case, except that Na is sodium. */
static bool is_missing_mark(pm_span text) {
    static const char *const marks[] = {"na", "n/a", "null", "none", "#n/a", "--", "<na>", "\\n"};
    int first = text.data[0] | 0x20;
    if (text.size > strlen("null") || (text.size == 2 && memcmp(text.data, "Na", 2) == 0))
        return false;
    for (size_t i = 0; i < PM_LENGTH(marks); i++)
        if (first == (marks[i][0] | 0x20) && pm_span_is(text, marks[i]))
            return true;
    return false;
}

pm_numeral pm_read_numeral(pm_span text, char decimal) {
    if (text.size == 0)
        return no_number(PM_NUMERAL_EMPTY);
    if (starts_like_word(text))
        return no_number(PM_NUMERAL_WORD);
    if (is_integer(text))
        return read_integer(text);
    if (is_missing_mark(text))
        return no_number(PM_NUMERAL_MISSING);
    char mark = decimal;
    if (!mark)
        mark = find_decimal(text);
    pm_numeral numeral = read_real(text, mark);
    if (numeral.kind != PM_NUMERAL_WORD || text.size > LONGEST_TYPESET)
        return numeral;
    size_t lead = digits_end(text, sign_size(text));
    uint8_t next = lead < text.size ? (uint8_t)text.data[lead] : 0;
    return next == '.' || next == ',' || next == '\'' || next >= 0x80 ? read_typeset(text, mark)
                                                                      : no_number(PM_NUMERAL_WORD);
}

pm_number_result pm_numeral_store(const pm_numeral *numeral, pm_span text, plymap_type type, void *out) {
    char decimal = numeral->mark == ',' ? ',' : '.';
    pm_number_result result = pm_parse_number(text, decimal, type, out);
    if (result != PM_NUMBER_INVALID || text.size > LONGEST_TYPESET)
        return result;
    char ascii[LONGEST_TYPESET];
    bool grouped;
    return pm_parse_number(spell_plainly(text, numeral->mark, ascii, &grouped), decimal, type, out);
}
