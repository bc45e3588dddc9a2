/* Reads numbers from text, correctly rounded, straight to their type; and prints them. */
#pragma once

#include "model/type.h"

typedef enum pm_number_result {
    PM_NUMBER_OK,
    PM_NUMBER_OVERFLOW, /* a finite real became infinite, which is stored */
    PM_NUMBER_INVALID,  /* nothing is stored for this result and those below */
    PM_NUMBER_FRACTION, /* for an integer type */
    PM_NUMBER_RANGE     /* likewise */
} pm_number_result;

/* A longer text is no number. Every digit of any real128 fits. */
enum { PM_MAX_NUMBER_BYTES = 65536 };

/* Reads all of `text`, which has no white space around it, into a native-order `type` at `out`, at any alignment.
 * `decimal` is '.' or ','. No byte outside `text` is read. */
pm_number_result pm_parse_number(pm_span text, char decimal, plymap_type type, void *out);

typedef enum pm_number_style {
    PM_SPELL_SHORT, /* that of plymap_format_number */
    PM_SPELL_POINT, /* a real that would look like an integer ends with ".0" */
    PM_SPELL_JSON   /* "nan", "inf" and "-inf" have quotes */
} pm_number_style;

/* Prints a native-order scalar, and returns the end. There is room for PLYMAP_NUMBER_SIZE bytes. */
char *pm_format_number(char *at, plymap_type type, const void *number, pm_number_style spelling);

/* Likewise for several, each followed by `separator`. */
char *pm_format_numbers(char *at, plymap_type type, const void *numbers, size_t count, char separator,
                        pm_number_style spelling);
