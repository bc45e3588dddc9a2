/* Turns the text of an expression into the steps of a program. */
#pragma once

#include "query/program.h"

enum { PM_MAX_EXPRESSION_BYTES = 16384, PM_MAX_EXPRESSION_DEPTH = 64 };

/* Gives a truth. The error of a mistake shows its place. */
plymap_status pm_parse_condition(pm_program *program, const char *expression, pm_term *term, plymap_error *error);
