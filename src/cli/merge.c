/* The merge command, which converts the dataset of all its operands. */
#include "cli/commands.h"

#include <plymap/dataset.h>
#include <stdlib.h>

plymap_status pm_cli_open_merged(const pm_cli_arguments *arguments, const plymap_options *options, plymap_file **file,
                                 plymap_error *error) {
    if (!arguments->output)
        return pm_fail_argument(error, "merge needs -o OUT, the file to write");
    const char **sources = malloc(arguments->file_count * sizeof *sources);
    if (!sources)
        return pm_fail_memory(error);
    for (size_t i = 0; i < arguments->file_count; i++)
        sources[i] = pm_cli_is_standard(arguments->operands[i]) ? "/dev/stdin" : arguments->operands[i];
    plymap_status status = plymap_open_dataset(sources, arguments->file_count, options, file, error);
    free((void *)sources);
    return status;
}

plymap_status pm_cli_run_merge(const pm_cli_arguments *arguments, const plymap_file *file, pm_buffer *out,
                               plymap_error *error) {
    pm_cli_arguments converting = *arguments;
    converting.operands = (const char *[PM_CLI_MAX_OPERANDS]){arguments->operands[0], arguments->output};
    return pm_cli_run_convert(&converting, file, out, error);
}
