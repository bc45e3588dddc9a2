/* A pass over part of a body. It starts at a checkpoint, counts rows from there, and decodes only what is wanted.
 *
 * A checkpoint is a place between two rows at which decoding can start. Each is a fact about the file, whoever found
 * it, so passes need not agree on where they put them, and may run side by side. */
#pragma once

#include "io/filler.h"
#include "io/stream.h"
#include "layout/row.h"
#include "model/schema.h"

/* The row of a segment that comes next. After the last row, `segment` is the number of segments. */
typedef struct pm_row_position {
    uint64_t segment;
    uint64_t row;
} pm_row_position;

static inline bool pm_is_before(pm_row_position a, pm_row_position b) {
    return a.segment < b.segment || (a.segment == b.segment && a.row < b.row);
}

/* Only so many elements are known to be mixed or not. */
enum { PM_TRACKED_ELEMENTS = 64 };

typedef struct pm_checkpoint {
    pm_row_position next;
    uint64_t offset;   /* in the body */
    uint64_t position; /* in the stream, from the start of the body */
    uint64_t line;     /* how many lie before */
    uint64_t mixed;    /* a bit for each element whose rows so far differ in shape */
    uint64_t shapes;   /* of the first row of the segment, by pm_add_length */
} pm_checkpoint;

/* Some whole rows of one segment. */
typedef struct pm_counted {
    uint64_t rows;
    uint64_t size;
    uint64_t shapes; /* of the first */
    bool mixed;
} pm_counted;

/* Sums up the lengths of a row in one number, starting from 0. */
static inline uint64_t pm_add_length(uint64_t shapes, uint64_t length) {
    return (shapes ^ shapes >> 29) * UINT64_C(0x9E3779B97F4A7C15) + length + 1;
}

static inline void pm_count_row(pm_counted *counted, uint64_t size, uint64_t shapes) {
    counted->shapes = counted->rows++ ? counted->shapes : shapes;
    counted->mixed |= shapes != counted->shapes;
    counted->size += size;
}

/* Moves past counted rows of an element, which may be none. */
void pm_checkpoint_count(pm_checkpoint *at, size_t element, pm_counted counted);

/* Likewise, and then past all segments that have no bytes. Returns the rows that are
 * left in the segment that it comes to, which has no element after the last row. */
pm_segment pm_checkpoint_add(pm_checkpoint *at, const pm_schema *schema, pm_counted counted);

typedef struct pm_advance {
    uint64_t body_start; /* in the stream */
    pm_span outline;     /* what the format noted when it told the schema, if it had to read all to do so */
    pm_checkpoint at;    /* where the pass starts, and then where it has come to */

    /* It ends once it has met all of these goals. */
    pm_fill *fill;         /* NULL, or the bytes to make */
    pm_row_position past;  /* it has counted this row, unless `fill` is set */
    uint64_t unless_mixed; /* one of these bits in `at.mixed` ends it too */

    pm_checkpoint before; /* the last one that is not past `past` */
    /* Is told of each step from one checkpoint to the next, in order. */
    plymap_status (*keep)(void *context, const pm_checkpoint *from, const pm_checkpoint *to, plymap_error *error);
    void *context;
} pm_advance;

/* Moves the pass on to `to`, and tells whether it has met its goals. */
plymap_status pm_advance_to(pm_advance *advance, const pm_checkpoint *to, bool *done, plymap_error *error);

/* Whether any bytes from `begin` to `end` are wanted. */
bool pm_advance_wants(const pm_advance *advance, uint64_t begin, uint64_t end);

/* Writes those of some rows' bytes that are wanted. Threads may call it at once. */
plymap_status pm_advance_write(const pm_advance *advance, uint64_t offset, const uint8_t *data, size_t size,
                               plymap_error *error);

/* Notes that no byte from `offset` on was made. Threads may call it at once. */
void pm_advance_stop_at(const pm_advance *advance, uint64_t offset);

/* Walks over the packed rows of an element that has properties. It starts zeroed. */
typedef struct pm_row_walker {
    const plymap_element *element;
    pm_row_section *sections;
    size_t section_count;
} pm_row_walker;

plymap_status pm_row_walker_enter(pm_row_walker *self, const pm_schema *schema, const plymap_element *element,
                                  plymap_error *error);
void pm_row_walker_free(pm_row_walker *self);

/* Counts the whole rows of `bytes`, until they make a step between two checkpoints. */
pm_counted pm_row_walker_count(const pm_row_walker *self, pm_span bytes, uint64_t most_rows);

/* The pass for a body that is packed rows already. */
plymap_status pm_advance_packed(pm_advance *advance, const pm_schema *schema, pm_stream *stream, const pm_work *work,
                                plymap_error *error);
