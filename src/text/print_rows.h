/* Prints many packed rows of scalars, with the same texts between the numbers of each. */
#pragma once

#include "text/number.h"

/* This many bytes may be read, and written, after the texts of a form. */
enum { PM_ROW_FORM_PADDING = 16 };

typedef struct pm_form_column {
    pm_span before;
    plymap_type type;
} pm_form_column;

typedef struct pm_row_form {
    const pm_form_column *columns;
    size_t column_count;
    pm_span end;
    pm_number_style spelling;
} pm_row_form;

/* Returns the end. There is room for each row's texts, PLYMAP_NUMBER_SIZE bytes for each scalar, and the padding. */
char *pm_format_rows(char *at, const pm_row_form *form, const uint8_t *rows, size_t count);
