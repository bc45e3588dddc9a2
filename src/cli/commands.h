/* The commands, and what several of them share. */
#pragma once

#include "cli/batch.h"
#include "cli/usage.h"

/* `file` is the first operand, already open, and NULL for cache, serve and view. */
typedef plymap_status pm_cli_run_fn(const pm_cli_arguments *arguments, const plymap_file *file, plymap_error *error);

pm_cli_run_fn pm_cli_run_info, pm_cli_run_get, pm_cli_run_check, pm_cli_run_stats, pm_cli_run_query, pm_cli_run_convert,
    pm_cli_run_index, pm_cli_run_cache, pm_cli_run_serve;

/* Sends the rows where the output options of get and query say, in the format that they say. */
plymap_status pm_cli_emit(const pm_cli_arguments *arguments, pm_cli_rows *rows, plymap_error *error);

/* Writes the batch's rows through the library's writer. `format` is NULL to go by the output's extension. */
plymap_status pm_cli_write_rows(const pm_cli_arguments *arguments, const char *format, pm_cli_batch *batch,
                                plymap_error *error);

/* Prints a box as a PNG, by the PNG options. */
plymap_status pm_cli_print_tile(FILE *out, const pm_cli_arguments *arguments, pm_cli_batch *batch, plymap_error *error);

/* Prints a line such as "element pixel: 480 x 640 rows". */
void pm_cli_show_element(FILE *out, const plymap_element *element);
