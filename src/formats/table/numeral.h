/* Tells what number a cell spells, where nobody has declared its type or its decimal mark. */
#pragma once

#include "text/number.h"

#include <stdint.h>

typedef enum pm_numeral_kind {
    PM_NUMERAL_EMPTY,
    PM_NUMERAL_MISSING, /* a mark such as NA */
    PM_NUMERAL_WORD,
    PM_NUMERAL_INTEGER,
    PM_NUMERAL_REAL
} pm_numeral_kind;

typedef struct pm_numeral {
    pm_numeral_kind kind; /* an integer is spelled as one, and fits int64 */
    int64_t integer;
    double real;    /* the missing real unless the cell is a number */
    char mark;      /* the decimal mark that the cell shows or implies, or 0 */
    bool ambiguous; /* but for the option, the mark could also stand between thousands, as in 1,234 */
    bool grouped;   /* it has marks between thousands */
    bool overflow;  /* `real` is infinite, and the number is not */
    bool rounded;   /* it is spelled as an integer that `real` does not hold exactly */
    bool wide;      /* it is spelled as an integer that only nat64 holds, whose bits `integer` has */
} pm_numeral;

/* `text` has no white space around it. `decimal` is '.' or ',', or 0 to let the cell decide. */
pm_numeral pm_read_numeral(pm_span text, char decimal);

/* Reads the `text` that gave the number `numeral` again, straight to `type`, as pm_parse_number does. */
pm_number_result pm_numeral_store(const pm_numeral *numeral, pm_span text, plymap_type type, void *out);

static inline bool pm_is_digit(char c) {
    return c >= '0' && c <= '9';
}

static inline bool pm_has_digit(pm_span text) {
    for (size_t i = 0; i < text.size; i++)
        if (pm_is_digit(text.data[i]))
            return true;
    return false;
}

static inline bool pm_numeral_is_number(const pm_numeral *numeral) {
    return numeral->kind >= PM_NUMERAL_INTEGER;
}

static inline bool pm_word_is_number(pm_span word) {
    return pm_read_numeral(word, 0).kind >= PM_NUMERAL_INTEGER;
}
