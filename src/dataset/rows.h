/* Makes the rows of a dataset from those of its members. These are the functions of its pm_row_maker. */
#pragma once

#include "dataset/dataset.h"

plymap_status pm_dataset_read(void *context, const pm_row_request *request, plymap_error *error);
plymap_status pm_dataset_prefetch(void *context, const pm_row_request *request, plymap_error *error);
plymap_status pm_dataset_append(void *context, const pm_row_request *request, uint64_t most_bytes, pm_buffer *rows,
                                uint64_t *row_count, plymap_error *error);
