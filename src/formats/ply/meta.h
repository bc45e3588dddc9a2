/* Reads a `meta` line of a ply2 header, whose string or array may go on over further lines. */
#pragma once

#include "formats/ply/header.h"

plymap_status pm_read_meta(pm_header *header, pm_span rest, plymap_error *error);
