/* Reads a POLYGON or MULTIPOLYGON in well-known text (WKT). */
#pragma once

#include "query/area.h"

/* A mistake is PLYMAP_ERROR_ARGUMENT, with a caret under its place. The caller frees `*area`, whatever this returns. */
plymap_status pm_parse_wkt(const char *text, pm_area **area, plymap_error *error);
