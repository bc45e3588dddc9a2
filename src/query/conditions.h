/* Checks the conditions of a query, and compiles them into one program. */
#pragma once

#include "query/program.h"

#include <plymap/query.h>

/* Sets the program's result. Where `options` has a box, `bounds` gets it as the position's types round it. */
plymap_status pm_compile_conditions(pm_program *program, const plymap_query_options *options, double bounds[6],
                                    plymap_error *error);
