/* The variable-length records of a LAS file, which hold its coordinate system and describe its extra bytes. */
#pragma once

#include "formats/las/header.h"

/* Adds the records between the header and the points to the reader's metadata. */
plymap_status pm_las_read_records(pm_reader *reader, const pm_las_header *header, plymap_error *error);

/* Likewise for the extended records, and gives where the last whole one ends. */
plymap_status pm_las_read_extended_records(pm_reader *reader, const pm_las_header *header, uint64_t *end,
                                           plymap_error *error);
