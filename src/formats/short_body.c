/* Refuses or mends counts that are not those of the body, in the same words for every format. */
#include "formats/format.h"

#include <stdio.h>

plymap_status pm_body_is_short(pm_schema *schema, uint64_t segment, uint64_t row_count, const char *place,
                               const plymap_options *options, pm_warnings *warnings, plymap_error *error) {
    pm_segment rows = pm_schema_segment(schema, segment);
    char cause[720];
    (void)snprintf(cause, sizeof cause, "element \"%.200s\" ends after %s of %s rows (%.280s)", rows.element->name,
                   PM_COUNT(rows.first_row + row_count), PM_COUNT(rows.element->row_count), place);
    if (!options->partial)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "%s; --partial reads the whole rows", cause);
    pm_schema_cut(schema, segment, row_count);
    return pm_warn(warnings, error, "%s; the rest is missing", cause);
}

bool pm_may_be_unfilled(const pm_schema *schema, const plymap_element *element) {
    return element->row_count == 0 && element->rank == 1 && element->property_count > 0 && schema->frame_count <= 1;
}

void pm_set_count(pm_schema *schema, size_t element, uint64_t row_count) {
    PM_ASSERT(schema->frame_count <= 1);
    pm_element_set_rows(schema->elements[element], row_count);
    if (schema->frame_count == 1)
        schema->frame_starts[1] = row_count;
}

plymap_status pm_fill_count(pm_schema *schema, size_t element, uint64_t row_count, pm_warnings *warnings,
                            plymap_error *error) {
    pm_set_count(schema, element, row_count);
    return pm_warn(warnings, error,
                   "element \"%.200s\" has a count of 0, but the body holds %s row%s of it, which --partial reads",
                   schema->elements[element]->name, PM_COUNT(row_count), row_count == 1 ? "" : "s");
}
