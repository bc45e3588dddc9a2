/* The quiet NaN that stands for a table's missing cell, as opposed to a cell that spells NaN.
 *
 * Its payload lies in the top bits of the fraction, so a cast between real types keeps it. No text parses to it, but
 * a binary file may hold any NaN: it means "missing" only in an element that has `marks_missing` set. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define PM_MISSING_REAL64 UINT64_C(0x7FFD340000000000)
#define PM_MISSING_REAL32 UINT32_C(0x7FE9A000)
#define PM_MISSING_REAL16 UINT16_C(0x7F4D)

static inline double pm_missing_real(void) {
    double value;
    memcpy(&value, &(uint64_t){PM_MISSING_REAL64}, sizeof value);
    return value;
}

static inline bool pm_is_missing(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits == PM_MISSING_REAL64;
}
