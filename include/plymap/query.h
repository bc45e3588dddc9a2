/* Statistics and searches that run on a file where it lies. The rules at the top of plymap.h hold here too. */
#ifndef PLYMAP_QUERY_H
#define PLYMAP_QUERY_H

#include <plymap/plymap.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Statistics ---- */

/* Of a scalar property's values, or of the lengths of an array or string property. */
typedef struct plymap_stats {
    uint64_t count;   /* rows that have a value; if there are none, the four reals are NaN */
    uint64_t missing; /* rows that hold NaN */
    double minimum;   /* the nearest doubles to the exact extremes */
    double maximum;
    double mean;
    double deviation;                /* of the population, as NumPy's std */
    plymap_type exact_type;          /* the property's type, or PLYMAP_NAT64 for lengths */
    unsigned char exact_minimum[16]; /* one native-order `exact_type`, as plymap_format_number takes it */
    unsigned char exact_maximum[16];
} plymap_stats;

/* Gives the statistics of one property. The first call makes one pass for all of the element's properties and keeps
 * the result in the cache. The result does not depend on the processor or the number of threads. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_get_stats(const plymap_element *element, size_t property,
                                                          plymap_stats *stats, plymap_error *error);

/* Keeps the extremes and missing values of each block of rows in the cache, unless they are there. Later queries, in
 * any process, then skip the blocks that cannot match. No answer changes. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_build_summaries(const plymap_element *element, plymap_error *error);

/* ---- Queries ---- */

/* A cursor over the matching rows: in file order, or with `near` the nearest first. One thread at a time may use it;
 * its calls use all cores. */
typedef struct plymap_query plymap_query;

/* A row matches if it meets every condition that is set. Then `thin`, `sample`, `nearest` and `limit` apply, in that
 * order, and the first three leave out positions that are not finite. Zero is the default of every field. */
typedef struct plymap_query_options {
    size_t struct_size;
    const char *where;        /* an expression, such as "x > 0.25 and not isnan(z)"; see docs/query.md */
    const double *box;        /* x0, y0, z0, x1, y1, z1: the position lies within these, bounds included */
    const plymap_slice *rows; /* one range of row numbers with a step of 1, such as plymap_frame_rows gives */
    uint64_t limit;           /* the most rows to match; 0 for no limit */

    const char *polygon; /* a POLYGON or MULTIPOLYGON in WKT: x and y lie within it, border included */
    const double *near;  /* x, y, z: rows come by their distance from here, and ties by their numbers */
    uint64_t nearest;    /* with `near`: the most rows; 0 for all within `radius` */
    double radius;       /* with `near`: the greatest distance, included; beside `nearest`, 0 means any */
    double thin;     /* keeps the first row of each cube with this edge, in a grid that has a corner at the origin */
    uint64_t sample; /* keeps so many rows, spread evenly in space */
} plymap_query_options;

/* How a query finds its rows. No plan changes them. */
typedef struct plymap_plan {
    const char *name; /* "scan", "summaries", "members", "octree", "node table", or "none" if no row can match */
    uint64_t rows;    /* that it expects to read, if it is taken to its end */
    uint64_t bytes;   /* of the pages in which those lie, once they are decoded */
} plymap_plan;

/* Compiles a query, and picks the cheapest plan that needs no new index. `options` may be NULL, and need not outlive
 * the call. A mistake in the expression or polygon is PLYMAP_ERROR_ARGUMENT, with two more lines in the message: its
 * text, and a caret under the place. The caller owns `*query`, which is NULL after a failure, and closes it before the
 * file. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_query_open(const plymap_element *element,
                                                           const plymap_query_options *options, plymap_query **query,
                                                           plymap_error *error);

/* Gives the plan, which lives until the query is closed. Call it before asking for rows. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_query_explain(plymap_query *query, const plymap_plan **plan,
                                                              plymap_error *error);

/* Copies the next row numbers, for plymap_gather, into room for `capacity` of them (at least 1), and gives their count.
 * A batch may be short; the count is 0 only at the end. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_query_next(plymap_query *query, uint64_t *rows, size_t capacity,
                                                           size_t *count, plymap_error *error);

/* Counts the rows that plymap_query_next has yet to give, without listing them, and leaves the cursor at the end. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_query_count(plymap_query *query, uint64_t *count, plymap_error *error);

/* Frees `query`, which may be NULL. */
PLYMAP_API void plymap_query_close(plymap_query *query);

#ifdef __cplusplus
}
#endif

#endif
