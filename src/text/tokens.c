/* Finds the tokens of a text and reads them as numbers: the portable loops, and the choice of their vector twins. */
#include "text/tokens.h"

#include "base/arithmetic.h"
#include "base/tuning.h"
#include "text/tokens_avx2.h"

#include <fenv.h>

/* Tokens are found as their edges: a start, an end, a start, and so on. So an odd count means "within a token". The
 * functions that add edges return the new count. */
static size_t word_edges(const char *text, size_t from, size_t to, uint32_t *edges, size_t count) {
    if (PM_HAS_AVX2) {
        size_t end = to - (to - from) % PM_BLOCK_BYTES;
        count = pm_word_edges_avx2(text, from, end, edges, count);
        from = end;
    }
    bool in_word = count & 1;
    for (size_t i = from; i < to; i++) {
        bool is_word = !((text[i] == ' ') | ((uint8_t)(text[i] - '\t') <= '\r' - '\t'));
        edges[count] = (uint32_t)i;
        count += is_word != in_word;
        in_word = is_word;
    }
    return count;
}

static size_t cell_edges(const char *text, size_t from, size_t to, const char marks[4], uint32_t *edges, size_t count) {
    if (PM_HAS_AVX2) {
        size_t end = to - (to - from) % PM_BLOCK_BYTES;
        count = pm_cell_edges_avx2(text, from, end, marks, edges, count);
        from = end;
    }
    for (size_t i = from; i < to; i++) {
        char c = text[i];
        edges[count] = (uint32_t)i;
        edges[count + 1] = (uint32_t)i + 1;
        count += 2 * (size_t)((c == marks[0]) | (c == marks[1]) | (c == marks[2]) | (c == marks[3]));
    }
    return count;
}

/* Words if `marks` is NULL. Room for the most edges is made a slice at a time, since real text has far fewer. */
static plymap_status split(pm_span text, const char *marks, pm_buffer *tokens, plymap_error *error) {
    enum { SLICE_BYTES = PM_TUNED(PM_KIB(4), 2 * PM_BLOCK_BYTES), ROOM = 2 * SLICE_BYTES + PM_SPARE_EDGES + 2 };
    size_t count = marks != NULL;
    size_t from = 0;
    uint32_t *edges;
    do {
        tokens->size = from ? count * sizeof *edges : 0;
        PM_TRY(pm_buffer_reserve(tokens, ROOM * sizeof *edges, error));
        edges = (uint32_t *)tokens->data;
        size_t to = pm_min(from + SLICE_BYTES, text.size);
        count = marks ? cell_edges(text.data, from, to, marks, edges, count)
                      : word_edges(text.data, from, to, edges, count);
        from = to;
    } while (from < text.size);
    if (marks)
        edges[0] = 0;
    edges[count] = (uint32_t)text.size;
    tokens->size = (count + 1) / 2 * sizeof(pm_token);
    return PLYMAP_OK;
}

plymap_status pm_split_words(pm_span text, pm_buffer *tokens, plymap_error *error) {
    return split(text, NULL, tokens, error);
}

plymap_status pm_split_cells(pm_span text, const char marks[4], pm_buffer *tokens, plymap_error *error) {
    return split(text, marks, tokens, error);
}

uint64_t pm_count_line_ends(pm_span text) {
    if (text.size == 0)
        return 0;
    size_t last = text.size - 1;
    size_t from = 0;
    uint64_t count = 0;
    if (PM_HAS_AVX2) {
        from = last - last % PM_BLOCK_BYTES;
        count = pm_line_ends_avx2(text.data, from);
    }
    for (size_t i = from; i < last; i++)
        count += (text.data[i] == '\n') | ((text.data[i] == '\r') & (text.data[i + 1] != '\n'));
    return count + (text.data[last] == '\n' || text.data[last] == '\r');
}

static pm_span text_at(const pm_token_batch *batch, size_t index) {
    return pm_token_text(batch->text, pm_batch_token(batch, index));
}

/* The tokens from `*from` up to `*to` are those that vector code may take. */
static void find_inner(const pm_token_batch *batch, size_t *from, size_t *to) {
    *from = 0;
    *to = batch->count;
    while (*from < *to && pm_batch_token(batch, *from).start < PM_MARGIN_BYTES)
        ++*from;
    while (*from < *to && batch->text.size - pm_batch_token(batch, *to - 1).start < PM_MARGIN_BYTES)
        --*to;
    *to -= (*to - *from) % PM_GROUP_TOKENS;
}

static int64_t plain_integer(pm_span text) {
    if (text.size == 0 || text.size > PM_PLAIN_BYTES)
        return PM_NOT_PLAIN;
    bool negative = text.size > 1 && text.data[0] == '-';
    int64_t value = 0;
    for (size_t i = negative; i < text.size; i++) {
        uint8_t digit = (uint8_t)(text.data[i] - '0');
        if (digit > 9)
            return PM_NOT_PLAIN;
        value = value * 10 + digit;
    }
    return negative ? -value : value;
}

static void plain_integers(const pm_token_batch *batch, size_t from, size_t to) {
    for (size_t i = from; i < to; i++) {
        int64_t value = plain_integer(text_at(batch, i));
        memcpy(pm_batch_out(batch, i), &value, sizeof value);
    }
}

void pm_parse_plain_integers(const pm_token_batch *batch) {
    size_t from = 0;
    size_t to = 0;
    if (PM_HAS_AVX2) {
        find_inner(batch, &from, &to);
        pm_plain_integers_avx2(batch, from, to);
    }
    plain_integers(batch, 0, from);
    plain_integers(batch, to, batch->count);
}

static void survey_integers(const pm_token_batch *batch, size_t from, size_t to, pm_integer_traits *traits) {
    for (size_t i = from; i < to; i++) {
        pm_span text = text_at(batch, i);
        int64_t value = plain_integer(text);
        memcpy(pm_batch_out(batch, i), &value, sizeof value);
        traits->odd |= value == PM_NOT_PLAIN || (text.size > 1 && text.data[0] == '0');
        traits->negative |= value < 0 && value != PM_NOT_PLAIN;
    }
}

pm_integer_traits pm_survey_integers(const pm_token_batch *batch) {
    pm_integer_traits traits = {0};
    size_t from = 0;
    size_t to = 0;
    if (PM_HAS_AVX2) {
        find_inner(batch, &from, &to);
        pm_survey_integers_avx2(batch, from, to, &traits);
    }
    survey_integers(batch, 0, from, &traits);
    survey_integers(batch, to, batch->count, &traits);
    return traits;
}

static size_t miss_all(size_t from, size_t to, uint32_t *missed, size_t count) {
    for (size_t i = from; i < to; i++)
        missed[count++] = (uint32_t)i;
    return count;
}

size_t pm_parse_short_reals(const pm_token_batch *batch, char decimal, plymap_type type, uint32_t *missed) {
    size_t count = 0;
    size_t to = 0;
    /* The twin rounds with the processor's arithmetic, which a program may have set to another direction. */
    if (PM_HAS_AVX2 && (type == PLYMAP_REAL32 || type == PLYMAP_REAL64) && fegetround() == FE_TONEAREST) {
        size_t from;
        find_inner(batch, &from, &to);
        count = pm_reals_avx2(batch, from, to, decimal, type, missed, miss_all(0, from, missed, 0));
    }
    return miss_all(to, batch->count, missed, count);
}

size_t pm_parse_reals(const pm_token_batch *batch, char decimal, plymap_type type, uint32_t *missed) {
    size_t count = pm_parse_short_reals(batch, decimal, type, missed);
    size_t left = 0;
    for (size_t i = 0; i < count; i++)
        if (pm_parse_number(text_at(batch, missed[i]), decimal, type, pm_batch_out(batch, missed[i])) != PM_NUMBER_OK)
            missed[left++] = missed[i];
    return left;
}
