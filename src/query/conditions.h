/* Checks the conditions of a query, and compiles them into one program. */
#pragma once

#include "query/program.h"

#include <plymap/query.h>

typedef struct pm_conditions {
    pm_program program;

    /* Where there is a point to search near. The variables bound the squared distance, at first by 0 and the radius. */
    double squared_radius;
    pm_term least_square;
    pm_term most_square;
} pm_conditions;

/* The caller frees the program, whatever this returns. */
plymap_status pm_compile_conditions(pm_conditions *conditions, const plymap_element *element,
                                    const plymap_query_options *options, plymap_error *error);

/* What every search for neighbours ranks by. The distance is its root. */
static inline double pm_squared_distance(const double a[3], const double b[3]) {
    double x = a[0] - b[0];
    double y = a[1] - b[1];
    double z = a[2] - b[2];
    return x * x + y * y + z * z;
}

/* The greatest square whose root is at most `radius`, so that a distance that was reported lies within itself. */
double pm_squared_reach(double radius);
