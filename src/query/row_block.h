/* Finds a few rows, and loads their properties as columns for the kernels. */
#pragma once

#include "base/tuning.h"
#include "layout/layout.h"
#include "query/kernels.h"

/* Summaries describe blocks of rows, and groups of blocks. A group is also what one worker takes at a time. */
enum {
    PM_BLOCK_ROWS = PM_TUNED(4096, 64),
    PM_GROUP_BLOCKS = PM_TUNED(64, 4),
    PM_GROUP_ROWS = PM_BLOCK_ROWS * PM_GROUP_BLOCKS
};

enum { PM_CACHE_LINE = 64 };

/* From 1 to PM_BLOCK_ROWS rows. */
typedef struct pm_row_block {
    const pm_layout *layout;
    const pm_kernels *kernels;
    const uint8_t *end; /* where rows differ in size: of the row before `end_row`, or NULL */
    uint64_t end_row;
    size_t count;
    uint64_t first_row;
    const uint64_t *listed; /* the row numbers, unless they count up from `first_row` */
    const uint8_t *base;    /* the first row if all lie one stride apart; else NULL, and `rows` has them */
    size_t section;         /* where rows differ in size: the one at which `places` stand */
    size_t best_count;      /* a power of two: so many rows and as many again fit the first-level cache */
    size_t loads;           /* among which `ahead` was last shared */
    pm_lookahead ahead;     /* for the next load; `at` is 0 where it is to ask for nothing */
    const uint8_t *rows[PM_BLOCK_ROWS];
    const uint8_t *places[PM_BLOCK_ROWS];
    uint8_t packed[PM_BLOCK_ROWS * sizeof(pm_number)];
    uint8_t copies[PM_KIB(64)]; /* of listed rows that were read and not mapped */
} pm_row_block;

void pm_row_block_begin(pm_row_block *block, const pm_layout *layout);

/* Moves to consecutive rows, or to listed ones. All must exist. */
plymap_status pm_row_block_seek(pm_row_block *block, uint64_t first_row, size_t count, plymap_error *error);
plymap_status pm_row_block_pick(pm_row_block *block, const uint64_t *rows, size_t count, plymap_error *error);

/* For listed rows of which there are only `total`. Mapping a page, and unmapping it at the end, costs several times
 * what reading one row does. So this copies the rows, until an element has had enough such queries to repay its pages.
 */
void pm_row_block_spare_pages(pm_row_block *block, uint64_t total);

/* Says that `loads` properties will be loaded from these rows, and then the same from the rows that follow. */
void pm_row_block_expect(pm_row_block *block, size_t loads);

/* For a pass that has come to `group` of a large mapped element: unmaps rows that lie well behind. They stay in the
 * page cache. This bounds the page tables, and spreads over the workers what closing the file would do on one thread.
 */
void pm_unmap_behind(const pm_layout *layout, uint64_t group);

/* The lane that holds a scalar's values, or the lengths of an array or string. */
pm_lane pm_property_lane(const plymap_property *property);

/* Fills a column of pm_property_lane, or of PM_TEXT for a string, and pads it with zeros. Loading is cheapest in the
 * order of the properties. */
plymap_status pm_row_block_load(pm_row_block *block, size_t property, pm_lane lane, void *column, plymap_error *error);

/* Copies a scalar property's values as `type`. */
plymap_status pm_row_block_cast(pm_row_block *block, size_t property, plymap_type type, void *values,
                                plymap_error *error);
