/* Cuts an expression into tokens, and points at places in it. */
#pragma once

#include "base/arena.h"
#include "query/kernels.h"

typedef enum pm_query_token_kind {
    PM_TOKEN_END,
    PM_TOKEN_SYMBOL,
    PM_TOKEN_WORD, /* a keyword, a function or a name */
    PM_TOKEN_NAME, /* in backticks */
    PM_TOKEN_TEXT,
    PM_TOKEN_INTEGER,
    PM_TOKEN_REAL
} pm_query_token_kind;

typedef struct pm_query_token {
    pm_number number;
    pm_query_token_kind kind;
    pm_span source; /* as it stands in the expression */
    pm_span text;   /* of a word, name or text, without quotes and escapes, followed by a NUL */
} pm_query_token;

/* Reads the token at `at` or after white space there. On a failure, `token->source.data` is the place. */
plymap_status pm_next_query_token(const char *at, pm_arena *arena, pm_query_token *token, plymap_error *error);

/* Adds the part of `expression` around `place`, and a caret under that, to a filled error. `noun` says what the text
 * is. */
void pm_point_at(const char *noun, const char *expression, const char *place, plymap_error *error);
