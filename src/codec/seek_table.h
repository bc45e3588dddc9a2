/* The seek table that ends a zstd stream in the seekable format, and says where each frame starts.
 *
 *     frame  [promise]  frame  ...  frame  [seal]  table
 *
 * The table is a skippable frame, which other decoders pass over. It lists each frame's size before and after
 * decompression, and ends with their number and a mark. It has no checksum, although one wrong size would shift every
 * later row. So plymap writes one more skippable frame, the seal, which the table lists as an empty frame. The seal
 * holds the writer's notes, a hash of those, a hash of the table's other entries, and a mark of its own.
 *
 * A stream that is cut between two frames would look whole. The promise, a third skippable frame, says that a table
 * will come. It follows the first frame, since many programs know zstd only by the start of a frame of data.
 *
 * A table that does not add up to its own position, or fails its seal, is ignored: the frames still decode in order. */
#pragma once

#include "codec/points.h"

/* The sizes of a frame, as the table has them. */
typedef struct pm_frame_sizes {
    uint32_t compressed;
    uint32_t decompressed;
} pm_frame_sizes;

/* Adds the frame that was just appended to `out` to `frames`, an array of pm_frame_sizes. */
plymap_status pm_seek_table_add(pm_buffer *frames, pm_frame_sizes sizes, pm_buffer *out, plymap_error *error);

/* Whether a table is still to come, given whether one `was_promised` before the frame that starts with `head`. */
bool pm_seek_table_is_promised(bool was_promised, pm_span head);

/* Appends the seal and the table for `frames`. */
plymap_status pm_seek_table_write(const pm_buffer *frames, pm_span notes, pm_buffer *out, plymap_error *error);

/* A zeroed table is not loaded yet. */
typedef struct pm_seek_table {
    bool is_loaded;
    pm_buffer starts; /* of frames, and then of the table itself; empty if there is no table to trust */
    uint64_t notes_position;
    uint64_t notes_size;
    uint64_t notes_hash;
} pm_seek_table;

/* Reads the table, once, of the frames from `start` to `end` of `input`, which is left where it was. */
plymap_status pm_seek_table_load(pm_seek_table *table, pm_stream *input, uint64_t start, uint64_t end,
                                 plymap_error *error);

/* Gives the start of the last frame that is not past the output `goal`. Returns false without a table. */
bool pm_seek_table_find(const pm_seek_table *table, uint64_t goal, pm_restart_point *point);

/* Whether the table denies that a frame lies from `begin` to `end` of the input, and ends with `output`. */
bool pm_seek_table_contradicts(const pm_seek_table *table, uint64_t begin, uint64_t end, uint64_t output);

/* Fills the empty `notes` with those of the seal, if they are there and sound. `input` is left where it was. */
plymap_status pm_seek_table_notes(const pm_seek_table *table, pm_stream *input, pm_buffer *notes, plymap_error *error);

void pm_seek_table_free(pm_seek_table *table);
