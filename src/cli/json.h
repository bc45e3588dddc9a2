/* Prints a file's header and rows as JSON. Threads may print at once, each to its own stream. */
#pragma once

#include "cli/batch.h"

/* Prints a number, nested lists or a string. Returns false for a string that is not UTF-8. */
bool pm_cli_json_cell(FILE *out, const pm_cli_cell *cell);

pm_cli_cell pm_cli_meta_cell(const plymap_meta *meta);

/* Prints what `info --json` does: one object and a line end. */
plymap_status pm_cli_json_info(FILE *out, const plymap_file *file, plymap_error *error);

/* Prints each row that the batch has yet to read as an object on its own line. */
plymap_status pm_cli_print_jsonl(FILE *out, pm_cli_batch *batch, plymap_error *error);
