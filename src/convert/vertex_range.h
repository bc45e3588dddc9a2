/* Notices written faces and edges that name a vertex past the count, which may be known only at the end. */
#pragma once

#include "convert/plan.h"

/* Gives a `reach` to each route whose rows name written vertices. */
plymap_status pm_vertex_range_begin(pm_plan *plan, plymap_error *error);

/* Looks at rows as they are written. Threads may share a route. */
plymap_status pm_vertex_range_note(const pm_route *route, const pm_schema *schema, const pm_rows *rows,
                                   plymap_error *error);

/* Warns, once all rows are written and counted. */
plymap_status pm_vertex_range_judge(const pm_plan *plan, pm_warnings *warnings, plymap_error *error);
