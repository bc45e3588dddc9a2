/* The fields of a binary record of fixed size, and how each becomes a property's value. */
#pragma once

#include "base/buffer.h"
#include "model/schema.h"

enum { PM_MOST_SCALED_ITEMS = 3 };

typedef enum pm_field_form {
    PM_FIELD_PLAIN,  /* numbers as they are */
    PM_FIELD_BITS,   /* those bits of a byte that `mask` has */
    PM_FIELD_SCALED, /* each number times its scale plus its offset, as a real64 */
    PM_FIELD_BYTES,  /* a string, padded with NULs */
    PM_FIELD_UTF32   /* likewise, in items of nat32 */
} pm_field_form;

typedef struct pm_record_field {
    const char *name;
    pm_field_form form;
    plymap_type type; /* of an item, as it is stored */
    bool is_big;
    uint8_t mask;
    uint64_t offset;       /* in the record */
    uint64_t first_record; /* that of row 0; not 0 where each field has a run of records to itself */
    size_t rank;           /* 0 for a scalar, 1 for a string */
    const uint32_t *shape;
    double scales[PM_MOST_SCALED_ITEMS];
    double offsets[PM_MOST_SCALED_ITEMS];
} pm_record_field;

/* The value of a scaled number. Queries and reads must round it alike. */
PM_INLINE double pm_field_scaled(double stored, double scale, double offset) {
    return stored * scale + offset;
}

/* The bytes that it takes in a record, or UINT64_MAX if that is too many to count. */
uint64_t pm_field_size(const pm_record_field *field);

/* The encoding of its property. */
plymap_property pm_field_encoding(const pm_record_field *field);

/* Computes a scalar field of `count` records into native-order values. Both sides may be unaligned. */
void pm_field_compute(const pm_record_field *field, const uint8_t *records, size_t record_size, size_t count,
                      uint8_t *to, size_t stride);

/* Appends any field of one record as a packed value. An error names neither the row nor the property. */
plymap_status pm_field_append(const pm_record_field *field, const uint8_t *record, pm_buffer *row, plymap_error *error);
