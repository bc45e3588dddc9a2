/* Prints a line for each row, for the formats that put fixed texts between the values. */
#pragma once

#include "formats/write/print.h"

/* An array or a string that is to be printed. */
typedef struct pm_line_value {
    const pm_target *target;
    const plymap_property *property;
    uint64_t row;
    plymap_value value;
} pm_line_value;

typedef struct pm_line_style {
    /* Prints what stands before a property's value; for the index after the last property, what ends the row. It has no
     * NUL byte. */
    void (*print_between)(pm_buffer *out, const plymap_element *element, size_t index);
    pm_number_style spelling;
    void (*print_value)(pm_row_text *out, const pm_line_value *item); /* may be NULL for rows of scalars */
} pm_line_style;

plymap_status pm_print_lines(const pm_target *target, const pm_rows *rows, pm_line_style style, pm_row_text *out,
                             plymap_error *error);
