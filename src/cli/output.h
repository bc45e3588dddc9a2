/* The stream that data goes to: standard output, or a file that appears whole or not at all. */
#pragma once

#include "cli/failure.h"

typedef struct pm_cli_output {
    FILE *stream;
    char *path;      /* NULL if the stream is written in place */
    char *temporary; /* the name that the file has, or will have for a moment, beside `path` */
    bool named;
} pm_cli_output;

/* True for NULL and "-". */
bool pm_cli_is_standard(const char *path);

/* True if what is written to `path` goes to a regular file, and so cannot get mixed up with the progress bar. */
bool pm_cli_is_file(const char *path);

/* Refuses a `path` that is the same file as `input`. Call pm_cli_output_close after a failure too. */
plymap_status pm_cli_output_open(pm_cli_output *output, const char *path, const char *input, plymap_error *error);

/* Publishes the file if `status` is PLYMAP_OK, and else abandons it. Returns the status of it all. */
plymap_status pm_cli_output_close(pm_cli_output *output, plymap_status status, plymap_error *error);
