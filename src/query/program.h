/* An expression as a list of typed steps, each of which makes one column from earlier ones.
 *
 * A step is a constant, the load of a property, the row's number, a test against an area, or an operation. Its lane is
 * the type of its column. Each step also has the range of values that it can take, which picks the narrowest integer
 * lane that cannot overflow. The parser adds the steps, and query/evaluate.h runs them: on ranges to rule rows out, and
 * on columns to test the rest. */
#pragma once

#include "base/buffer.h"
#include "query/area.h"
#include "query/range.h"
#include "query/row_block.h"

typedef enum pm_program_step_kind { PM_CONSTANT, PM_LOAD, PM_ROW_NUMBER, PM_IN_AREA, PM_OPERATE } pm_program_step_kind;

/* The number of a step. */
typedef uint32_t pm_term;

typedef struct pm_program_step {
    pm_range range; /* over all rows that the element's types allow */
    pm_program_step_kind kind;
    pm_lane lane;
    size_t column; /* the bytes for each row that the columns of earlier steps take */
    void *bundle;  /* of a constant: its value, repeated */
    size_t property;
    pm_operation operation;
    pm_term left;
    pm_term right;
} pm_program_step;

/* Zero all but `element` to begin. Once it is built, threads may share a program. */
typedef struct pm_program {
    const plymap_element *element;
    pm_arena arena;
    pm_buffer steps;
    pm_term *loads;  /* for each property, one more than the step that loads its values, and then its texts */
    size_t row_size; /* the bytes for each row of all columns */
    pm_term result;  /* a truth */
    pm_area *area;   /* NULL, or its own, for the one step that tests against it */
    bool uses_row_numbers;
} pm_program;

void pm_program_free(pm_program *program);

static inline size_t pm_step_count(const pm_program *program) {
    return program->steps.size / sizeof(pm_program_step);
}

/* The pointer lives until a step is added. */
static inline const pm_program_step *pm_step_of(const pm_program *program, pm_term term) {
    return (const pm_program_step *)program->steps.data + term;
}

/* Whether `program`, a pm_program, loads the property. It suits a pm_reach. */
bool pm_program_loads(const void *program, size_t property);

/* These add steps. Their errors name no place in the expression. */
plymap_status pm_program_integer(pm_program *program, pm_int128 value, pm_term *term, plymap_error *error);
plymap_status pm_program_real(pm_program *program, double value, pm_term *term, plymap_error *error);
plymap_status pm_program_truth(pm_program *program, bool value, pm_term *term, plymap_error *error);

plymap_status pm_program_row_number(pm_program *program, pm_term *term, plymap_error *error);

/* A real64 constant of which later steps assume nothing, so that it may be set again whenever no thread runs them. */
plymap_status pm_program_variable(pm_program *program, pm_term *term, plymap_error *error);
void pm_program_set(pm_program *program, pm_term variable, double value);

/* Whether the point of two real64 terms lies in the program's area. */
plymap_status pm_program_in_area(pm_program *program, pm_term x, pm_term y, pm_term *term, plymap_error *error);

/* Borrows `text`. */
plymap_status pm_program_text(pm_program *program, pm_span text, pm_term *term, plymap_error *error);

/* A scalar's values, the lengths of an array or string, or with `text` the string itself. */
plymap_status pm_program_load(pm_program *program, size_t property, bool text, pm_term *term, plymap_error *error);

/* Brings the operands to one lane by the rules of docs/query.md, or fails if their types do not suit the operation.
 * An operation with one operand gets it twice. Operations on constants are done at once. */
plymap_status pm_program_apply(pm_program *program, pm_operation operation, pm_term left, pm_term right, pm_term *term,
                               plymap_error *error);

/* Makes `*term` a truth: an integer holds unless it is 0. */
plymap_status pm_program_condition(pm_program *program, pm_term *term, plymap_error *error);
plymap_status pm_program_negate(pm_program *program, pm_term *term, plymap_error *error);

/* A literal, as it is when it meets a value of a real `type`. */
double pm_round_literal(plymap_type type, double value);
