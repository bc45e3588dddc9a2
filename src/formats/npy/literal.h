/* Takes the tokens of a Python literal, such as the header of a NumPy file. Nothing is ever evaluated. */
#pragma once

#include "base/arena.h"
#include "base/error.h"
#include "base/span.h"

typedef struct pm_literal {
    pm_span text;
    size_t at;
    size_t origin;  /* where `text` starts in its file, for messages */
    bool is_latin1; /* and else UTF-8 */
    pm_arena *arena;
} pm_literal;

/* Passes white space, and returns the next byte, or 0 at the end. */
char pm_literal_next(pm_literal *self);

/* Takes a mark or a keyword if it comes next. */
bool pm_literal_accept(pm_literal *self, const char *token);
plymap_status pm_literal_expect(pm_literal *self, const char *token, plymap_error *error);

/* Says that `what` was expected, and what was found. */
plymap_status pm_literal_fail(const pm_literal *self, const char *what, plymap_error *error);

/* After an item of a list, tuple or dictionary: takes the comma, which is optional only before `closing`. */
plymap_status pm_literal_end_item(pm_literal *self, const char *closing, plymap_error *error);

/* Gives a string as valid UTF-8 with a NUL after it, which lives in the arena. */
plymap_status pm_literal_string(pm_literal *self, pm_span *string, plymap_error *error);

/* A whole number from 0 up. One that is too large gives UINT64_MAX. */
plymap_status pm_literal_count(pm_literal *self, uint64_t *count, plymap_error *error);
