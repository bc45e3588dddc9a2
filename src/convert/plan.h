/* What becomes of each element and property of a schema in a format. */
#pragma once

#include "formats/write/encoder.h"

/* The row count of an element until all its rows have come. */
#define PM_UNKNOWN_ROWS ((uint64_t)INT64_MAX)
/* In place of a property: the row's number. */
#define PM_ROW_NUMBER SIZE_MAX

/* Where the values of one written property come from. */
typedef struct pm_feed {
    size_t property;
    bool negated;
} pm_feed;

typedef struct pm_route {
    const plymap_element *from;
    plymap_element *to; /* NULL for an element that is left out */
    pm_feed *feeds;     /* one for each property of `to` */
} pm_route;

typedef struct pm_plan {
    pm_schema schema; /* as it is written; everything below lives in its arena */
    pm_route *routes; /* one for each element of the source */
    size_t *sources;  /* for each element of `schema`, its index in the source */
} pm_plan;

typedef struct pm_request {
    const pm_encoder *encoder;
    const pm_target *target;
    const pm_schema *source;
    const char *const *position; /* the user's names for x, y and z, or NULLs */
    bool own_format;             /* the source is a file in the encoder's format */
    bool whole_file;
    bool plain;        /* a listing that shows the rows as they are, and nothing else */
    bool some_columns; /* the source's properties are a choice among a file's */
} pm_request;
