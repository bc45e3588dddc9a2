/* The public header block of a LAS file, which says where its other parts lie. */
#pragma once

#include "formats/format.h"

typedef struct pm_las_header {
    uint64_t size;
    uint64_t record_count; /* of the variable-length records, which follow the header */
    uint64_t points_start;
    uint64_t point_size;
    uint64_t point_count;
    uint64_t extended_start; /* the extended records follow the points */
    uint64_t extended_count;
} pm_las_header;

/* Checks the header, and adds its fields to the reader's metadata. The stream stays at its start. */
plymap_status pm_las_read_header(pm_reader *reader, pm_las_header *header, plymap_error *error);

static inline bool pm_las_has_signature(pm_span head) {
    return head.size >= 4 && memcmp(head.data, "LASF", 4) == 0;
}

/* A little-endian number of up to 8 bytes. */
static inline uint64_t pm_las_number(const char *bytes, size_t size) {
    uint64_t number = 0;
    memcpy(&number, bytes, size);
    return number;
}

/* A text in a field of `size` bytes, which ends at its first NUL. */
static inline pm_span pm_las_text(const char *bytes, size_t size) {
    return (pm_span){bytes, strnlen(bytes, size)};
}

/* These add metadata: a text in the reader's character set, and a list of little-endian numbers. */
plymap_status pm_las_add_text(pm_reader *reader, const char *key, pm_span text, plymap_error *error);
plymap_status pm_las_add_list(pm_reader *reader, const char *key, plymap_type type, const void *items, uint64_t count,
                              plymap_error *error);
