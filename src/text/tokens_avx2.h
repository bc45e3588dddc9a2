/* The vector twins of the loops in tokens.c, which leave the ends of a text or a batch to those loops. */
#pragma once

#include "base/cpu.h"
#include "model/type.h"

/* On other processors these are constants, so that no call of a twin is left to link. */
#if defined(__x86_64__)
#define PM_MAY_HAVE_AVX2 true
#else
#define PM_MAY_HAVE_AVX2 false
#endif
#define PM_HAS_AVX2 (PM_MAY_HAVE_AVX2 && pm_cpu_has_avx2())

struct pm_integer_traits;
struct pm_token_batch;

/* For each byte, the places of its set bits, one to a byte, the lowest first. */
extern const uint64_t pm_set_bits[256] __attribute__((visibility("hidden")));

/* The calls on text take whole blocks. Those that write edges may write PM_SPARE_EDGES more than they count. */
enum { PM_BLOCK_BYTES = 64, PM_SPARE_EDGES = 16 };

size_t pm_word_edges_avx2(const char *text, size_t from, size_t to, uint32_t *edges, size_t count);
size_t pm_cell_edges_avx2(const char *text, size_t from, size_t to, const char marks[4], uint32_t *edges, size_t count);

/* It reads the byte at `to` too. */
uint64_t pm_line_ends_avx2(const char *text, size_t to);

/* The calls on batches take whole groups, of tokens that start at least PM_MARGIN_BYTES from both ends of the text. */
enum { PM_GROUP_TOKENS = 4, PM_MARGIN_BYTES = 24 };

void pm_plain_integers_avx2(const struct pm_token_batch *batch, size_t from, size_t to);
void pm_survey_integers_avx2(const struct pm_token_batch *batch, size_t from, size_t to,
                             struct pm_integer_traits *traits);

/* For real32 and real64. It adds the tokens that it cannot settle to `missed`, and returns the new count. */
size_t pm_reals_avx2(const struct pm_token_batch *batch, size_t from, size_t to, char decimal, plymap_type type,
                     uint32_t *missed, size_t count);
