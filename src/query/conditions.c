/* Checks the conditions of a query, and compiles them into one program. */
#include "query/conditions.h"

#include "access/file.h"
#include "model/conventions.h"
#include "query/parse.h"
#include "query/wkt.h"

#include <float.h>
#include <math.h>

static plymap_status require(pm_program *program, pm_term condition, plymap_error *error) {
    return pm_program_apply(program, PM_BIT_AND, program->result, condition, &program->result, error);
}

static plymap_status require_order(pm_program *program, pm_operation order, pm_term low, pm_term high,
                                   plymap_error *error) {
    pm_term holds;
    PM_TRY(pm_program_apply(program, order, low, high, &holds, error));
    return require(program, holds, error);
}

/* `asker` names the condition, for a message. */
static plymap_status load_position(pm_program *program, const char *asker, pm_term position[3], plymap_error *error) {
    const plymap_element *element = program->element;
    size_t properties[3];
    PM_TRY(pm_find_position(element, element->file->options.position, properties, error));
    for (size_t axis = 0; axis < 3; axis++) {
        const plymap_property *property = &element->properties[properties[axis]];
        if (property->kind != PLYMAP_SCALAR)
            return pm_fail_argument(error, "%s needs numbers, but the position \"%s\" is %s", asker, property->name,
                                    property->encoding);
        PM_TRY(pm_program_load(program, properties[axis], false, &position[axis], error));
    }
    return PLYMAP_OK;
}

static plymap_status widen(pm_program *program, pm_term *term, plymap_error *error) {
    return pm_program_apply(program, PM_TO_REAL64, *term, *term, term, error);
}

static plymap_status add_box(pm_program *program, const double box[6], plymap_error *error) {
    pm_term position[3];
    PM_TRY(load_position(program, "a box", position, error));
    for (size_t axis = 0; axis < 3; axis++) {
        plymap_type type = program->element->properties[pm_step_of(program, position[axis])->property].type;
        if (!(box[axis] <= box[3 + axis]))
            return pm_fail_argument(error, "a box is x0,y0,z0,x1,y1,z1, and %c0 must be at most %c1", "xyz"[axis],
                                    "xyz"[axis]);
        pm_term low, high;
        PM_TRY(pm_program_real(program, pm_round_literal(type, box[axis]), &low, error));
        PM_TRY(pm_program_real(program, pm_round_literal(type, box[3 + axis]), &high, error));
        PM_TRY(require_order(program, PM_AT_MOST, low, position[axis], error));
        PM_TRY(require_order(program, PM_AT_MOST, position[axis], high, error));
    }
    return PLYMAP_OK;
}

static plymap_status add_polygon(pm_program *program, const char *text, plymap_error *error) {
    pm_term position[3];
    pm_term is_inside;
    PM_TRY(pm_parse_wkt(text, &program->area, error));
    PM_TRY(load_position(program, "a polygon", position, error));
    PM_TRY(widen(program, &position[0], error));
    PM_TRY(widen(program, &position[1], error));
    PM_TRY(pm_program_in_area(program, position[0], position[1], &is_inside, error));
    return require(program, is_inside, error);
}

static plymap_status add_finite(pm_program *program, const char *asker, plymap_error *error) {
    pm_term position[3];
    pm_term infinity;
    PM_TRY(load_position(program, asker, position, error));
    PM_TRY(pm_program_real(program, INFINITY, &infinity, error));
    for (size_t axis = 0; axis < 3; axis++) {
        pm_term size;
        if (!pm_lane_is_real(pm_step_of(program, position[axis])->lane))
            continue;
        PM_TRY(pm_program_apply(program, PM_ABS, position[axis], position[axis], &size, error));
        PM_TRY(require_order(program, PM_LESS, size, infinity, error));
    }
    return PLYMAP_OK;
}

double pm_squared_reach(double radius) {
    if (isinf(radius))
        return radius;
    double square = fmin(radius * radius, DBL_MAX);
    while (sqrt(square) > radius)
        square = nextafter(square, 0);
    while (sqrt(nextafter(square, INFINITY)) <= radius)
        square = nextafter(square, INFINITY);
    return square;
}

/* The steps are those of pm_squared_distance, so that both give the same bits. */
static plymap_status add_near(pm_conditions *self, const plymap_query_options *options, plymap_error *error) {
    pm_program *program = &self->program;
    pm_term position[3];
    pm_term sum = 0;
    PM_TRY(load_position(program, "a distance", position, error));
    for (size_t axis = 0; axis < 3; axis++) {
        pm_term part;
        if (!isfinite(options->near[axis]))
            return pm_fail_argument(error, "the point to search near must be finite, but its %c is not", "xyz"[axis]);
        PM_TRY(widen(program, &position[axis], error));
        PM_TRY(pm_program_real(program, options->near[axis], &part, error));
        PM_TRY(pm_program_apply(program, PM_SUBTRACT, position[axis], part, &part, error));
        PM_TRY(pm_program_apply(program, PM_MULTIPLY, part, part, axis ? &part : &sum, error));
        PM_TRY(axis ? pm_program_apply(program, PM_ADD, sum, part, &sum, error) : PLYMAP_OK);
    }
    PM_TRY(pm_program_variable(program, &self->least_square, error));
    PM_TRY(pm_program_variable(program, &self->most_square, error));
    PM_TRY(require_order(program, PM_AT_MOST, self->least_square, sum, error));
    PM_TRY(require_order(program, PM_AT_MOST, sum, self->most_square, error));
    self->squared_radius = options->nearest && options->radius == 0 ? INFINITY : pm_squared_reach(options->radius);
    pm_program_set(program, self->least_square, 0);
    pm_program_set(program, self->most_square, self->squared_radius);
    return PLYMAP_OK;
}

static plymap_status check_numbers(const plymap_query_options *options, plymap_error *error) {
    if (!(options->radius >= 0))
        return pm_fail_argument(error, "a radius must be at least 0");
    if (!options->near && (options->nearest || options->radius > 0))
        return pm_fail_argument(error, "%s needs a point to search near", options->nearest ? "nearest" : "a radius");
    if (!(options->thin >= 0 && isfinite(options->thin)))
        return pm_fail_argument(error, "the cubes to thin by must have a finite size above 0");
    return PLYMAP_OK;
}

plymap_status pm_compile_conditions(pm_conditions *conditions, const plymap_element *element,
                                    const plymap_query_options *options, plymap_error *error) {
    pm_program *program = &conditions->program;
    *conditions = (pm_conditions){.program.element = element};
    PM_TRY(check_numbers(options, error));
    PM_TRY(options->where ? pm_parse_condition(program, options->where, &program->result, error)
                          : pm_program_truth(program, true, &program->result, error));
    if (options->box)
        PM_TRY(add_box(program, options->box, error));
    if (options->polygon)
        PM_TRY(add_polygon(program, options->polygon, error));
    if (options->near || options->thin > 0 || options->sample)
        PM_TRY(add_finite(program, options->near ? "a distance" : options->sample ? "a sample" : "thinning", error));
    return options->near ? add_near(conditions, options, error) : PLYMAP_OK;
}
