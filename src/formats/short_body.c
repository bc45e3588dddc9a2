/* Refuses or shortens a body that ends too soon, in the same words for every format. */
#include "formats/format.h"

#include <stdio.h>

plymap_status pm_body_is_short(pm_schema *schema, uint64_t segment, uint64_t row_count, const char *place,
                               const plymap_options *options, pm_warnings *warnings, plymap_error *error) {
    pm_segment rows = pm_schema_segment(schema, segment);
    char cause[600];
    (void)snprintf(cause, sizeof cause, "element \"%.200s\" ends after %s of %s rows (%.96s)", rows.element->name,
                   PM_COUNT(rows.first_row + row_count), PM_COUNT(rows.element->row_count), place);
    if (!options->partial)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "%s; --partial reads the whole rows", cause);
    pm_schema_cut(schema, segment, row_count);
    return pm_warn(warnings, error, "%s; the rest is missing", cause);
}
