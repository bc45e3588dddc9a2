/* Keeps the checkpoints of a body in a sparse entry, and finds the nearest. Threads and processes share them. */
#pragma once

#include "cache/sparse.h"
#include "formats/advance.h"

typedef struct pm_checkpoints {
    pm_sparse *sparse;
    const pm_entry *outline; /* for a table, in place of `sparse`: all its checkpoints in order */
    pm_buffer indexed;       /* likewise, unless it is empty: those of the file's own row index */
    pm_checkpoint first;     /* before the first row; it is not stored */
    uint64_t segment_count;
} pm_checkpoints;

/* What a checkpoint must not be past. */
typedef struct pm_goal {
    pm_row_position row;
    uint64_t offset;
} pm_goal;

#define PM_ANY_ROW ((pm_row_position){UINT64_MAX, 0})

/* Gives the last stored checkpoint that is not past `goal`, and whether the stored ones end with it. */
plymap_status pm_checkpoints_find(const pm_checkpoints *all, pm_goal goal, pm_checkpoint *found, bool *is_frontier,
                                  plymap_error *error);

typedef struct pm_checkpoint_slot {
    pm_checkpoint point;
    uint64_t checksum;
} pm_checkpoint_slot;

/* Stores the steps of one pass, some at a time. It starts zeroed but for `all`. Failing to store loses only time. */
typedef struct pm_checkpoint_log {
    const pm_checkpoints *all;
    uint64_t first_slot;
    size_t count;
    pm_checkpoint_slot slots[32];
} pm_checkpoint_log;

/* A pm_advance's `keep`. */
plymap_status pm_checkpoint_log_add(void *log, const pm_checkpoint *from, const pm_checkpoint *to, plymap_error *error);
void pm_checkpoint_log_flush(pm_checkpoint_log *log);
