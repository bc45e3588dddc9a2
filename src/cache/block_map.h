/* Knows which blocks of a sparse entry are present. Threads may share a map. */
#pragma once

#include "cache/sparse.h"

typedef struct pm_block_map {
    pm_sparse *sparse; /* borrowed */
    unsigned block_bits;
    uint64_t block_size;
    uint64_t start; /* of the bytes in the entry */
    pm_region region;
    atomic_uchar *present;      /* a bit for each block that this process may touch */
    atomic_uint_fast64_t size;  /* of all bytes; UINT64_MAX until their end is met */
    atomic_uint_fast32_t heard; /* the doubts (io/filler.h) that this process has warned of */
} pm_block_map;

/* Maps the entry for fewer bytes than `capacity`. The map is freed whatever this returns. */
plymap_status pm_block_map_open(pm_block_map *map, pm_sparse *sparse, uint64_t capacity, unsigned block_bits,
                                plymap_error *error);
void pm_block_map_free(pm_block_map *map);

/* Whether this process may touch a range. */
bool pm_block_map_has(const pm_block_map *map, pm_byte_range range);

/* Lets this process touch a block, which is the last if its `size` is less than a block's. It writes no record. */
void pm_block_map_mark(pm_block_map *self, uint64_t block, uint64_t size);

/* Records and marks the blocks that a fill has written. The one in which it stopped counts only if all bytes `ended`
 * there. Before an obstacle, its start may be touched for now, but it stays absent. */
plymap_status pm_block_map_record(pm_block_map *self, const pm_fill *fill, bool ended, plymap_error *error);

/* The owner sets the first group, zeroes the rest, and frees `missing`. */
typedef struct pm_block_search {
    pm_block_map *map;
    uint64_t gap_bytes; /* absent blocks that lie no further apart are listed with those between them */
    bool defers_doubts; /* one block with a doubt that is new here is listed, so that its warning is given */

    pm_buffer missing; /* ranges of whole blocks */
    uint64_t missing_bytes;
    bool deferred; /* other blocks with those doubts were neither listed nor marked, so search again after the fill */

    uint32_t pending; /* those doubts */
    uint64_t missing_end;
    uint64_t file_size;
} pm_block_search;

/* Marks the blocks of ascending ranges that others have recorded, and lists the rest. */
plymap_status pm_block_search_run(pm_block_search *self, const pm_byte_range *ranges, size_t count,
                                  plymap_error *error);
