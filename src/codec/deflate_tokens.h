/* Decodes deflate in two halves: from bits to tokens, which needs no earlier output, and from tokens to bytes. */
#pragma once

#include "base/span.h"

enum { PM_DEFLATE_WINDOW_BYTES = 32768 };

/* A copy of earlier output, or without a distance one byte. */
typedef struct pm_deflate_token {
    uint16_t value; /* the length, or the byte */
    uint16_t distance;
} pm_deflate_token;

typedef struct pm_token_block {
    uint32_t bit_count; /* that it takes in the input */
    uint32_t token_count;
    pm_deflate_token tokens[]; /* and then the next block */
} pm_token_block;

/* Whole blocks that follow each other. Positions count the bits of the input. */
typedef struct pm_token_run {
    uint64_t start;
    uint64_t goal;
    uint64_t end; /* the outcome */
    pm_token_block *first;
    size_t capacity; /* the bytes from there on */
} pm_token_run;

/* Returns the first position from `from` to before `to` at which a block with codes of its own seems to start, other
 * than a last one, or else `to`. The same bits can occur by chance within a block. */
uint64_t pm_deflate_find_block(pm_span input, uint64_t from, uint64_t to);

/* Decodes two runs, each up to the block that pm_deflate_find_block would find from its goal on. One ends sooner before
 * a block that is the last, is damaged or unusual, or does not fit in the input or in its memory. */
void pm_deflate_tokenize(pm_span input, pm_token_run runs[2]);

/* How far a replay may write past its limit. */
enum { PM_REPLAY_SPARE_BYTES = 258 + 16 };

/* Turns the tokens from `*next` to `end` into bytes at `out`, which follows a whole window, but starts none from
 * `limit` on. Returns the end of the bytes. */
uint8_t *pm_deflate_replay(const pm_deflate_token **next, const pm_deflate_token *end, uint8_t *out,
                           const uint8_t *limit);
