/* What the command shows on standard error, and what it does about signals. The state is the process's. */
#pragma once

#include "cli/failure.h"

/* Catches signals, and allows the progress bar if `progress` is set and standard error is a terminal. */
void pm_cli_console_start(bool progress);

/* A plymap_progress_fn, which draws the bar once the command has run for a moment. It never cancels. */
bool pm_cli_progress(void *user, const char *task, uint64_t done, uint64_t total);

/* Takes the bar off the screen for good, before other text goes there. */
void pm_cli_end_progress(void);

/* Names a file to remove if a signal ends the process; NULL for none. The string is not copied. */
void pm_cli_remove_on_signal(const char *path);

void pm_cli_print_error(const plymap_error *error);

/* A plymap_warning_fn, whose `name` is the name of the file. */
void pm_cli_warn(void *name, const char *warning);

/* Prints the warnings that the file has so far. */
void pm_cli_print_warnings(const plymap_file *file);
