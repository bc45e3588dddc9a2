/* What the command shows on standard error, and what it does about signals. The state is the process's. */
#pragma once

#include "base/arithmetic.h"
#include "base/error.h"

/* Catches signals, and allows the progress bar if `progress` is set and standard error is a terminal. */
void pm_cli_console_start(bool progress);

/* The first tells if a signal has asked the command to stop, and the second ends the process if so. */
bool pm_cli_signalled(void);
void pm_cli_obey_signal(void);

/* A plymap_progress_fn, which draws the bar once the command has run for a moment, and cancels after a signal. */
bool pm_cli_progress(void *user, const char *task, uint64_t done, uint64_t total);

/* Each takes the bar off the screen, before other text goes there; the second for good. */
void pm_cli_erase_progress(void);
void pm_cli_end_progress(void);

void pm_cli_print_error(const plymap_error *error);
PM_PRINTF(2) void pm_cli_warn(const char *name, const char *format, ...);

/* Prints the warnings that the file has so far. */
void pm_cli_print_warnings(const plymap_file *file);
