/* What a worker knows of its chunk: the tokens, the steps that say what they are, and what was wrong with them. */
#pragma once

#include "base/warnings.h"
#include "formats/values/row_plan.h"
#include "text/chunks.h"
#include "text/tokens.h"

typedef enum pm_fill_kind {
    PM_FILL_ROWS,   /* whole rows of a simple plan, whose lengths are plain integers */
    PM_FILL_ITEMS,  /* scalars of one group, or items of its array */
    PM_FILL_LENGTH, /* one number of a shape */
    PM_FILL_STRING  /* bytes of a string */
} pm_fill_kind;

/* Steps make the chunk's rows, end to end. */
typedef struct pm_fill_step {
    const pm_row_plan *plan;
    const pm_property_group *group;
    uint64_t row;
    size_t property;
    pm_fill_kind kind;
    uint32_t first; /* a token; a byte for PM_FILL_STRING */
    uint32_t count; /* likewise */
    uint32_t rows;  /* for PM_FILL_ROWS */
    bool starts_row;
} pm_fill_step;

/* Where a message points. */
typedef struct pm_body_location {
    const plymap_element *element; /* NULL for none */
    uint64_t row;
    size_t property;
    uint64_t position; /* in the stream */
    uint64_t line;
} pm_body_location;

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

typedef enum pm_value_warning { PM_WARN_COMMA, PM_WARN_OVERFLOW, PM_VALUE_WARNINGS } pm_value_warning;

#define PM_SOME_CASES UINT64_MAX

typedef struct pm_body_cases {
    uint64_t count; /* PM_SOME_CASES if they were not all counted */
    pm_body_location first;
} pm_body_cases;

typedef struct pm_chunk_state {
    const pm_chunk *chunk;
    const pm_token *tokens;
    size_t token_count;
    const int64_t *integers; /* see pm_chunk_integers */
    pm_buffer token_buffer;
    pm_buffer integer_buffer;
    pm_buffer steps;
    size_t text_end; /* before the NULs or DOS end-of-file bytes that end a body */

    /* The walk leaves these. */
    bool starts_on_new_line; /* no token lies between the last line end and the chunk */
    size_t walked;           /* how many tokens it took */
    bool opens_surplus;      /* the next one is the first after the last row */

    /* These last over all chunks of the worker. */
    pm_fault fault;
    pm_body_location fault_location;
    pm_token fault_token;
    plymap_type fault_type;
    bool fault_is_in_length;
    pm_body_cases warnings[PM_VALUE_WARNINGS];
    pm_body_cases rounded;
} pm_chunk_state;

/* Finds the chunk's tokens, and forgets the steps. */
plymap_status pm_chunk_state_begin(pm_chunk_state *state, const pm_chunk *chunk, plymap_error *error);
void pm_chunk_state_free(pm_chunk_state *state);

/* Every token as a plain integer, or PM_NOT_PLAIN, and room for some spare ones. They are read at the first call. */
enum { PM_SPARE_INTEGERS = 4 };
const int64_t *pm_chunk_integers(pm_chunk_state *state);

/* Whether a line ends between two bytes of a text. */
static inline bool pm_has_line_end(const char *text, size_t from, size_t to) {
    for (size_t at = to; at > from; at--)
        if (text[at - 1] == '\n' || text[at - 1] == '\r')
            return true;
    return false;
}

/* Reads one token in any spelling, with either decimal mark. `warnings` gets a bit for each pm_value_warning. */
pm_fault pm_read_value(pm_span text, plymap_type type, void *out, unsigned *warnings);
bool pm_is_number(pm_span text);

/* Completes a location for the byte at `offset` of the chunk. */
pm_body_location pm_chunk_locate(const pm_chunk_state *state, pm_body_location location, size_t offset);

/* Records a fault in place of any other. `type` is the one that `token` was read as. */
void pm_chunk_set_fault(pm_chunk_state *state, pm_fault fault, pm_body_location location, pm_token token,
                        plymap_type type);

/* Fails with the fault, if there is one. */
plymap_status pm_chunk_report(const pm_chunk_state *state, plymap_error *error);

/* Puts the line, element, row and property before the message of a filled error. */
void pm_location_prefix(pm_body_location location, plymap_error *error);

/* Words the warnings about values that a state, or several together, have counted. */
plymap_status pm_warn_of_values(const pm_body_cases cases[PM_VALUE_WARNINGS], pm_warnings *warnings,
                                plymap_error *error);

/* Words the warning about values after the last row, if there are any. `hint` is a likely cause, or empty. */
plymap_status pm_warn_of_surplus(const pm_body_cases *values, const char *hint, pm_warnings *warnings,
                                 plymap_error *error);
