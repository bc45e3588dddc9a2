/* Checks the conditions of a query, and compiles them into one program. */
#include "query/conditions.h"

#include "access/file.h"
#include "model/conventions.h"
#include "query/parse.h"

static plymap_status require_order(pm_program *program, pm_term low, pm_term high, plymap_error *error) {
    pm_term holds;
    PM_TRY(pm_program_apply(program, PM_AT_MOST, low, high, &holds, error));
    return pm_program_apply(program, PM_BIT_AND, program->result, holds, &program->result, error);
}

static plymap_status add_box(pm_program *program, const double box[6], double bounds[6], plymap_error *error) {
    const plymap_element *element = program->element;
    size_t position[3];
    PM_TRY(pm_find_position(element, element->file->options.position, position, error));
    for (size_t axis = 0; axis < 3; axis++) {
        const plymap_property *property = &element->properties[position[axis]];
        if (!(box[axis] <= box[3 + axis]))
            return pm_fail_argument(error, "a box is x0,y0,z0,x1,y1,z1, and %c0 must be at most %c1", "xyz"[axis],
                                    "xyz"[axis]);
        if (property->kind != PLYMAP_SCALAR)
            return pm_fail_argument(error, "a box needs numbers, but the position \"%s\" is %s", property->name,
                                    property->encoding);
        bounds[axis] = pm_round_literal(property->type, box[axis]);
        bounds[3 + axis] = pm_round_literal(property->type, box[3 + axis]);
        pm_term value, low, high;
        PM_TRY(pm_program_load(program, position[axis], false, &value, error));
        PM_TRY(pm_program_real(program, bounds[axis], &low, error));
        PM_TRY(pm_program_real(program, bounds[3 + axis], &high, error));
        PM_TRY(require_order(program, low, value, error));
        PM_TRY(require_order(program, value, high, error));
    }
    return PLYMAP_OK;
}

plymap_status pm_compile_conditions(pm_program *program, const plymap_query_options *options, double bounds[6],
                                    plymap_error *error) {
    PM_TRY(options->where ? pm_parse_condition(program, options->where, &program->result, error)
                          : pm_program_truth(program, true, &program->result, error));
    return options->box ? add_box(program, options->box, bounds, error) : PLYMAP_OK;
}
