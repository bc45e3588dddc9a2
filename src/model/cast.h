/* Copies scalars between types, byte orders and strides. */
#pragma once

#include "model/type.h"

/* Groups of `length` packed scalars, `stride` bytes apart, at any alignment. */
typedef struct pm_cast {
    const void *from;
    int64_t from_stride;
    plymap_type from_type;
    bool from_big;
    void *to; /* native order */
    int64_t to_stride;
    plymap_type to_type;
    uint64_t length;
} pm_cast;

/* Copies `count` groups, and returns how many were copied before one held a value that does not fit. A real target
 * takes the nearest value, unless that is infinite for a finite one. An integer target takes exact values only. */
uint64_t pm_cast_run(const pm_cast *cast, uint64_t count);

/* One scalar as the nearest double. */
double pm_load_real(const void *from, plymap_type type, bool big);

/* The bits of the binary16 number nearest to `value`, and the value of such bits. */
uint16_t pm_real16_from_double(double value);
double pm_real16_to_double(uint16_t bits);
