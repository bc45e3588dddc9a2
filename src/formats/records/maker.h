/* Makes rows from binary records of one size, for a format whose records are not packed rows as they stand.
 *
 * Its `read_header` declares the records as rows of meaningless bytes, which the library maps, decodes or fetches, and
 * cuts if they are short. Its `derive` then adds the element that users see, and lists a field for each property. */
#pragma once

#include "formats/records/fields.h"
#include "formats/row_maker.h"

/* Gives a stored element properties that take `size` bytes in all. */
plymap_status pm_declare_record(pm_schema *schema, plymap_element *element, uint64_t size, plymap_error *error);

typedef struct pm_record_plan {
    const pm_record_field *fields; /* for the properties of the derived element 0; they live as long as its schema */
    const uint64_t *steps; /* NULL for C order; else the records from one index to the next, in each dimension */
} pm_record_plan;

/* The stored schema may come from the cache, so `derive` cannot rely on its being what `read_header` made. */
#define pm_fail_damaged_records(error) pm_fail(error, PLYMAP_ERROR_FORMAT, "the stored schema is damaged")

/* Sets the derivation's maker, for the records of the stored element 0. */
plymap_status pm_derive_from_records(pm_derivation *derivation, pm_record_plan plan, plymap_error *error);
