/* Makes packed rows, from strided values or from other packed rows. */
#pragma once

#include "convert/plan.h"
#include "select/batch.h"

/* One property of consecutive rows, in all of which it has the same shape. */
typedef struct pm_strided {
    plymap_value first;
    int64_t stride;
    pm_change change;
} pm_strided;

/* Appends `row_count` rows of `element`, in the byte order of `schema`. `first_row` is for messages. */
plymap_status pm_pack(const pm_schema *schema, const plymap_element *element, const pm_strided *strided,
                      uint64_t first_row, uint64_t row_count, pm_buffer *out, plymap_error *error);

/* Packed rows of a route's source. */
typedef struct pm_piece {
    const pm_route *route;
    pm_rows rows;                /* numbered as they are written */
    pm_batch batch;              /* if the rows are those of a file */
    const uint64_t *row_numbers; /* for PM_ROW_NUMBER */
} pm_piece;

/* Whether a route's rows are written as they are. */
bool pm_route_passes(const pm_route *route, const pm_schema *from, const pm_schema *to);

/* Appends the piece as rows of `route->to`. `scratch` may be kept for the next call. */
plymap_status pm_repack(const pm_piece *piece, const pm_schema *from, const pm_schema *to, pm_buffer *scratch,
                        pm_buffer *out, plymap_error *error);
