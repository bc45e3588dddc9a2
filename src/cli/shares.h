/* Prints the rows of a batch on several threads, in their order. */
#pragma once

#include "cli/batch.h"

/* Prints rows `first` to `end`, stopping early if a write fails. Returns how many strings were not UTF-8. */
typedef uint64_t (*pm_cli_share_fn)(FILE *out, const pm_cli_batch *batch, size_t first, size_t end, const void *state);

/* Uses up to `batch->threads` threads, which end before it returns. The calling one prints whatever another cannot. */
void pm_cli_print_shares(FILE *out, pm_cli_batch *batch, pm_cli_share_fn print, const void *state);
