/* Tells what number a cell spells, where nobody has declared its type or its decimal mark. */
#include "formats/table/numeral.h"

#include "base/arithmetic.h"
#include "text/number.h"

#include <math.h>

enum { LONGEST_GROUPED = 128 };

static size_t sign_size(pm_span text) {
    return text.size > 0 && (text.data[0] == '-' || text.data[0] == '+');
}

static size_t digits_end(pm_span text, size_t at) {
    while (at < text.size && text.data[at] >= '0' && text.data[at] <= '9')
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

static void read_integer(pm_span text, pm_numeral *numeral) {
    pm_int128 wide;
    numeral->rounded = true;
    if (pm_parse_number(text, '.', PLYMAP_INT128, &wide) != PM_NUMBER_OK)
        return;
    numeral->rounded = numeral->real >= 0x1p127 || (pm_int128)numeral->real != wide;
    if (wide >= INT64_MIN && wide <= INT64_MAX) {
        numeral->kind = PM_NUMERAL_INTEGER;
        numeral->integer = (int64_t)wide;
    }
}

static pm_numeral read_plain(pm_span text, char mark) {
    pm_numeral numeral = {.kind = PM_NUMERAL_REAL, .mark = mark};
    pm_number_result result = pm_parse_number(text, mark == ',' ? ',' : '.', PLYMAP_REAL64, &numeral.real);
    if (result >= PM_NUMBER_INVALID)
        return (pm_numeral){.kind = PM_NUMERAL_WORD, .real = NAN};
    numeral.overflow = result == PM_NUMBER_OVERFLOW;
    if (!numeral.overflow && digits_end(text, sign_size(text)) == text.size)
        read_integer(text, &numeral);
    return numeral;
}

pm_numeral pm_read_numeral(pm_span text, char decimal) {
    if (text.size == 0)
        return (pm_numeral){.kind = PM_NUMERAL_EMPTY, .real = NAN};
    char mark = decimal;
    if (!mark)
        mark = find_decimal(text);
    size_t grouped = mark && text.size <= LONGEST_GROUPED ? groups_end(text, other_mark(mark)) : 0;
    if (!grouped) {
        pm_numeral numeral = read_plain(text, mark);
        numeral.doubtful = !decimal && mark && groups_end(text, mark) == text.size;
        return numeral;
    }
    char plain[LONGEST_GROUPED];
    size_t size = 0;
    for (size_t i = 0; i < text.size; i++)
        if (i >= grouped || text.data[i] != other_mark(mark))
            plain[size++] = text.data[i];
    pm_numeral numeral = read_plain((pm_span){plain, size}, mark);
    numeral.grouped = pm_numeral_is_number(&numeral);
    return numeral;
}
