/* A line as words between white space, and a comment after the first `#`. */
#pragma once

#include "formats/table/lines.h"

typedef struct pm_words {
    pm_span text;    /* trimmed, like the comment */
    pm_span comment; /* its data is NULL where the line has no `#` */
} pm_words;

pm_words pm_take_words(pm_span *rest);

bool pm_word_is_number(pm_span word);
