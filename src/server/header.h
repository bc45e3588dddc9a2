/* A file's header as JSON: what the route /info and `info --json` give. */
#pragma once

#include "print/json.h"

/* Prints one object and a line end. */
void pm_json_header(pm_buffer *out, const plymap_file *file);
