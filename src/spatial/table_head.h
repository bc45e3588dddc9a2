/* What the writer and the reader of a node table share: its comments, its rows and its checks. docs/spatial-order.md
 * defines them. */
#pragma once

#include "base/hash.h"
#include "model/node_table.h"
#include "spatial/keys.h"

enum { PM_TABLE_VERSION = 1, PM_TABLE_SAME_CUBE = 1 << 8 /* in a node's code, above its child mask */ };

/* What the comments say. */
typedef struct pm_table_head {
    pm_span element;
    pm_span position[3];
    struct {
        uint64_t row_count; /* of the element */
        uint64_t node_count;
        uint64_t grid;
        pm_cube cube;
        pm_bounds bounds;
        uint64_t probe_sum;
        uint64_t point_sum;
    } facts; /* without padding, since they are hashed */
} pm_table_head;

/* A node, or a patch, whose `patches` is 0. */
typedef struct pm_table_row {
    uint32_t code;
    uint32_t points;
    uint32_t patches;
    uint32_t check;
} pm_table_row;

/* The names borrow from the schema. Whatever is wrong is PLYMAP_ERROR_FORMAT. */
plymap_status pm_table_head_read(const pm_schema *schema, pm_table_head *head, plymap_error *error);

/* Adds the comments. */
plymap_status pm_table_head_write(const pm_table_head *head, pm_schema *schema, plymap_error *error);

static inline uint64_t pm_table_seed(const pm_table_head *head) {
    return pm_hash(&head->facts, sizeof head->facts, 0);
}

static inline uint32_t pm_table_check(const pm_table_row *row, uint64_t number, uint64_t seed) {
    return (uint32_t)pm_hash(row, offsetof(pm_table_row, check), seed + number);
}

/* ---- The probe: a few rows that stand for all ---- */

enum { PM_PROBE_RUN_ROWS = 64, PM_MOST_PROBE_RUNS = 16, PM_MOST_PROBE_ROWS = PM_PROBE_RUN_ROWS * PM_MOST_PROBE_RUNS };

/* Lists them, and returns their count. */
size_t pm_probe_rows(uint64_t row_count, uint64_t rows[PM_MOST_PROBE_ROWS]);

/* Sums the hashes of the positions in `rows`, as if they were in the rows of the probe. */
plymap_status pm_probe_sum(const pm_positions *positions, const uint64_t *rows, uint64_t *sum, plymap_error *error);
