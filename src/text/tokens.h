/* Finds the tokens of a text, and reads them as numbers, many at a time and with vector code where there is some.
 *
 * A text is under 4 GiB and needs no padding: no byte outside it is read. No result depends on the processor. */
#pragma once

#include "base/buffer.h"
#include "text/number.h"

/* The bytes from `start` up to `end` of a text. */
typedef struct pm_token {
    uint32_t start;
    uint32_t end;
} pm_token;

static inline pm_span pm_token_text(pm_span text, pm_token token) {
    return (pm_span){text.data + token.start, token.end - token.start};
}

/* How many tokens had something in common, and which of them comes first in the text. */
typedef struct pm_token_cases {
    uint64_t count;
    pm_token first;
} pm_token_cases;

/* Cases may be added in any order. Returns whether `token` is the first so far. */
static inline bool pm_add_case(pm_token_cases *cases, pm_token token) {
    bool is_first = cases->count++ == 0 || token.start < cases->first.start;
    if (is_first)
        cases->first = token;
    return is_first;
}

/* Makes `tokens` the array of pm_token for the words between white space. */
plymap_status pm_split_words(pm_span text, pm_buffer *tokens, plymap_error *error);

/* Makes `tokens` the array of pm_token for the cells between any of four `marks`, which may repeat. Cells may be empty.
 * Each ends at a mark, but for the last, which is always there and ends with the text. */
plymap_status pm_split_cells(pm_span text, const char marks[4], pm_buffer *tokens, plymap_error *error);

/* Counts LF, CRLF and CR. */
uint64_t pm_count_line_ends(pm_span text);

/* `count` tokens of a text, in the text's order, and where their values go. A few hundred or more pay best. */
typedef struct pm_token_batch {
    pm_span text;
    const pm_token *tokens;
    size_t token_stride; /* in tokens: 1, or the columns of a table */
    size_t count;
    void *out;         /* at any alignment */
    size_t out_stride; /* in bytes */
} pm_token_batch;

static inline pm_token pm_batch_token(const pm_token_batch *batch, size_t index) {
    return batch->tokens[index * batch->token_stride];
}

static inline uint8_t *pm_batch_out(const pm_token_batch *batch, size_t index) {
    return (uint8_t *)batch->out + index * batch->out_stride;
}

enum { PM_PLAIN_BYTES = 16 };
#define PM_NOT_PLAIN INT64_MIN

/* Stores an int64_t for each token: its value if it is digits with or without a '-' before them, PM_PLAIN_BYTES at most
 * in all, and otherwise PM_NOT_PLAIN. */
void pm_parse_plain_integers(const pm_token_batch *batch);

typedef struct pm_integer_traits {
    bool odd;      /* a token is not plain, or starts with a needless zero */
    bool negative; /* a plain one is below zero */
} pm_integer_traits;

/* As pm_parse_plain_integers, for integers whose type nobody has declared. */
pm_integer_traits pm_survey_integers(const pm_token_batch *batch);

/* Stores each token as a real `type`, as pm_parse_number does. Where that gives anything but PM_NUMBER_OK, the value is
 * unspecified and the token's index in the batch goes into `missed`, in order. Returns how many did. `missed` has room
 * for the whole batch. */
size_t pm_parse_reals(const pm_token_batch *batch, char decimal, plymap_type type, uint32_t *missed);

/* The part of pm_parse_reals that vector code does. `missed` gets any number of good tokens too, and always those with
 * more than eight digits before their mark. */
size_t pm_parse_short_reals(const pm_token_batch *batch, char decimal, plymap_type type, uint32_t *missed);
