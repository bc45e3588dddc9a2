/* Stores a schema as bytes, for the cache. Equal schemas give equal bytes. */
#pragma once

#include "base/buffer.h"
#include "model/schema.h"

/* Appends to `out`. */
plymap_status pm_schema_pack(const pm_schema *schema, pm_buffer *out, plymap_error *error);

/* Fills an empty schema. Bytes that pm_schema_pack could not have made are PLYMAP_ERROR_FORMAT. */
plymap_status pm_schema_unpack(pm_span bytes, pm_schema *schema, plymap_error *error);
