/* Brings the faces and edges of a mesh along with the vertices that a query matches. */
#pragma once

#include "convert/writer.h"

typedef struct pm_crop pm_crop;

/* Declares what comes along, behind `vertices`, which are declared. `*crop` is NULL if nothing does. */
plymap_status pm_crop_declare(plymap_writer *writer, const plymap_element *vertices, pm_request *request,
                              pm_crop **crop, plymap_error *error);

/* Notes vertices that are written. They come in file order. */
void pm_crop_keep(pm_crop *crop, const uint64_t *rows, size_t row_count);

/* Writes all that is made of those vertices alone. */
plymap_status pm_crop_write(pm_crop *crop, plymap_error *error);

/* `crop` may be NULL. */
void pm_crop_free(pm_crop *crop);
