/* Reads the XML in which S3 lists objects and words its errors. */
#pragma once

#include "base/span.h"
#include "remote/remote.h"

/* Finds the next element called `name`, gives what it holds, and moves `rest` past it. */
bool pm_xml_take(pm_span *rest, const char *name, pm_span *content);

/* Visits one page of a reply to ListObjectsV2, whose keys lie directly in `folder`, which is empty or ends with a
 * slash. `next` then holds the token of the following page, and is empty after the last. */
plymap_status pm_listing_read(pm_span page, pm_span folder, pm_s3_visit_fn visit, void *context, pm_buffer *next,
                              plymap_error *error);
