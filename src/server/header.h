/* A file's header as JSON: what the route /info and `info --json` give. */
#pragma once

#include "print/json.h"

/* Prints one object and a line end. */
/* If `named`, the object starts with the name of the file. */
void pm_json_header(pm_buffer *out, const plymap_file *file, bool named);
