/* The commands, and what several of them share. */
#pragma once

#include "cli/console.h"
#include "cli/usage.h"
#include "print/aligned.h"

#include <stdio.h>

/* `file` is the first operand, already open, and NULL for cache, serve and view. A report goes to `out`, which is shown
 * only after a success. */
typedef plymap_status pm_cli_run_fn(const pm_cli_arguments *arguments, const plymap_file *file, pm_buffer *out,
                                    plymap_error *error);

pm_cli_run_fn pm_cli_run_info, pm_cli_run_head, pm_cli_run_get, pm_cli_run_check, pm_cli_run_stats, pm_cli_run_query,
    pm_cli_run_convert, pm_cli_run_merge, pm_cli_run_render, pm_cli_run_index, pm_cli_run_cache, pm_cli_run_serve;

/* Opens all operands of merge as one dataset. */
plymap_status pm_cli_open_merged(const pm_cli_arguments *arguments, const plymap_options *options, plymap_file **file,
                                 plymap_error *error);

/* How many rows head prints. */
uint64_t pm_cli_head_rows(const pm_cli_arguments *arguments);

/* Opens `path` with the writing options. Closing finishes the output if `status` is a success. */
plymap_status pm_cli_open_writer(const pm_cli_arguments *arguments, const plymap_file *file, const char *path,
                                 const char *format, plymap_writer **writer, plymap_error *error);
plymap_status pm_cli_close_writer(plymap_writer *writer, plymap_status status, plymap_error *error);

/* Writes chosen rows where the output options of get and query say, in the format that they say. */
plymap_status pm_cli_write_rows(const pm_cli_arguments *arguments, const plymap_file *file,
                                const plymap_element *element, const plymap_cursor_options *rows, plymap_error *error);

/* Prints a line such as "element pixel: 480 x 640 rows". */
void pm_cli_show_element(pm_buffer *out, const plymap_element *element);

/* Whether a path stands for standard input or output. */
static inline bool pm_cli_is_standard(const char *path) {
    return !path || strcmp(path, "-") == 0;
}
