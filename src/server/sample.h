/* Learns from a sample of rows where a property's values lie. */
#pragma once

#include "server/site.h"

enum { PM_SAMPLE_ROWS = 4096 };

typedef struct pm_sample {
    const plymap_element *element;
    uint64_t rows[PM_SAMPLE_ROWS];
    size_t count;
    size_t tail;     /* the percent of the values that a range leaves out at each end; 1 at first */
    bool is_ordered; /* the rows are from the file's coarsest levels, and no others may be read */
} pm_sample;

/* The finite extremes, and the values between which nearly all lie. An ordered file's extremes are its sample's. */
typedef struct pm_value_range {
    double min;
    double max;
    double low;
    double high;
} pm_value_range;

plymap_status pm_sample_choose(pm_site *site, const plymap_element *element, pm_sample *sample, plymap_error *error);

/* `property` may be PM_ABSENT, whose values are 0. */
plymap_status pm_sample_range(const pm_sample *sample, size_t property, pm_value_range *range, plymap_error *error);
