/* Tells whether the points in a box can match a program, whatever their other properties are. */
#pragma once

#include "query/evaluate.h"

/* A zeroed one may be freed. */
typedef struct pm_box_judge {
    pm_evaluator *evaluator;
    pm_extent *extents; /* for each property */
    size_t position[3];
} pm_box_judge;

plymap_status pm_box_judge_begin(pm_box_judge *judge, const pm_program *program, const size_t position[3],
                                 plymap_error *error);
void pm_box_judge_free(pm_box_judge *judge);

/* Both corners are included, and finite. */
pm_verdict pm_judge_box(pm_box_judge *judge, const double min[3], const double max[3]);

/* Gives x0, y0, z0, x1, y1, z1 within which every finite position that matches lies. They may be infinite. */
void pm_bound_matches(pm_box_judge *judge, double box[6]);

/* Whether a row may match although its position is not finite. */
bool pm_may_match_outside_space(pm_box_judge *judge);
