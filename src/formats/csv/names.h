/* Tells the names of columns from the words of prose. */
#pragma once

#include "formats/csv/cells.h"

/* A separator for pm_take_name alone: two blanks or more, as between the aligned names of COMSOL. */
#define PM_WIDE_GAP '\v'

typedef struct pm_name_survey {
    size_t count;     /* up to the last that is not empty */
    size_t technical; /* those that look like a column's name */
    size_t x;         /* the index of x, if there is a y too; or SIZE_MAX */
    bool has_z;
    bool is_prose;
    bool is_tight; /* no blank follows a separator */
} pm_name_survey;

/* Takes the next name off `rest`, which has no line end, as a cell. Among words, a unit stays with its name. */
pm_cell pm_take_name(pm_span *rest, char separator);

pm_name_survey pm_survey_names(pm_span line, char separator);

/* Whether most names are technical, or x and y are among them. */
bool pm_seem_names(const pm_name_survey *names);

/* Returns the x of "x (m)", and likewise y and z. Any other name stays as it is. */
pm_span pm_bare_axis(pm_span name);

/* Whether it names a column that tells the rows apart, such as id or name. */
bool pm_names_id(pm_span name);
