/* What a worker knows of its chunk: the tokens, the steps that say what they are, and what was wrong with them. */
#pragma once

#include "formats/values/form.h"
#include "text/chunks.h"
#include "text/tokens.h"

typedef enum pm_step_kind {
    PM_STEP_ROWS,   /* whole rows of a simple form, whose lengths are plain integers */
    PM_STEP_ITEMS,  /* scalars of one piece, or items of its array */
    PM_STEP_LENGTH, /* one number of a shape */
    PM_STEP_BYTES   /* of a string */
} pm_step_kind;

/* Steps make the chunk's rows, end to end. */
typedef struct pm_step {
    const pm_form *form;
    const pm_piece *piece;
    uint64_t row;
    size_t property;
    pm_step_kind kind;
    uint32_t first; /* a token; a byte for PM_STEP_BYTES */
    uint32_t count; /* likewise */
    uint32_t rows;  /* for PM_STEP_ROWS */
} pm_step;

/* Where a message points. */
typedef struct pm_spot {
    const plymap_element *element; /* NULL for none */
    uint64_t row;
    size_t property;
    uint64_t position; /* in the stream */
    uint64_t line;
} pm_spot;

typedef enum pm_fault {
    PM_FAULT_NONE,
    PM_FAULT_INVALID,
    PM_FAULT_FRACTION,
    PM_FAULT_RANGE,
    PM_FAULT_LENGTH,
    PM_FAULT_STRING_START,
    PM_FAULT_STRING_END,
    PM_FAULT_SHORT_LINE
} pm_fault;

typedef enum pm_doubt { PM_DOUBT_COMMA, PM_DOUBT_OVERFLOW, PM_DOUBT_KINDS } pm_doubt;

typedef struct pm_tally {
    uint64_t count;
    pm_spot first;
} pm_tally;

typedef struct pm_sheet {
    const pm_chunk *chunk;
    const pm_token *tokens;
    size_t token_count;
    const int64_t *integers; /* see pm_sheet_integers */
    pm_buffer token_room;
    pm_buffer integer_room;
    pm_buffer steps;

    /* These last over all chunks of the worker. */
    pm_fault fault;
    pm_spot fault_spot;
    pm_token fault_token;
    plymap_type fault_type;
    pm_tally doubts[PM_DOUBT_KINDS];
} pm_sheet;

/* Finds the chunk's tokens, and forgets the steps. */
plymap_status pm_sheet_begin(pm_sheet *sheet, const pm_chunk *chunk, plymap_error *error);
void pm_sheet_free(pm_sheet *sheet);

/* Every token as a plain integer, or PM_NOT_PLAIN, and room for some spare ones. They are read at the first call. */
enum { PM_SPARE_INTEGERS = 4 };
const int64_t *pm_sheet_integers(pm_sheet *sheet);

/* Reads one token in any spelling, with either decimal mark. `doubts` gets a bit for each pm_doubt. */
pm_fault pm_read_value(pm_span text, plymap_type type, void *out, unsigned *doubts);

/* Completes a spot for the byte at `offset` of the chunk. */
pm_spot pm_sheet_spot(const pm_sheet *sheet, pm_spot spot, size_t offset);

/* Records a fault in place of any other. `type` is the one that `token` was read as. */
void pm_sheet_set_fault(pm_sheet *sheet, pm_fault fault, pm_spot spot, pm_token token, plymap_type type);

/* Fails with the fault, if there is one. */
plymap_status pm_sheet_report(const pm_sheet *sheet, plymap_error *error);

/* Puts the line, element, row and property before the message of a filled error. */
void pm_spot_prefix(pm_spot spot, plymap_error *error);
