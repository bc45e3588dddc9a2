/* The vector twin of print.c, for the reals of ordinary size. */
#pragma once

#include "model/type.h"

/* A real's digits, with zeros before them, and which of them make its text. */
typedef struct pm_real_text {
    char digits[24];
    uint8_t start;
    uint8_t point;
    uint8_t fraction; /* how many digits follow the point, at least the `least_fraction` of the call */
    uint8_t negative;
    uint32_t missed; /* not 0 if the real is left to the portable code */
} pm_real_text;

enum { PM_REAL_TEXT_GROUP = 4, PM_REAL_TEXT_BATCH = 64 };

/* Takes the bits of up to a batch of real32 or real64 values, in whole groups. */
void pm_real_texts_avx2(const uint64_t *reals, size_t count, plymap_type type, unsigned least_fraction,
                        pm_real_text *texts);
