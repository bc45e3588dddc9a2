/* What goes through the library's writer: the convert command, and rows as CSV or in a file format. */
#include "cli/commands.h"
#include "cli/console.h"
#include "cli/output.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static plymap_status open_writer(const pm_cli_arguments *arguments, const char *path, const char *format,
                                 plymap_writer **writer, plymap_error *error) {
    plymap_write_options options = arguments->write;
    options.format = format;
    options.warn = pm_cli_warn;
    if (!pm_cli_is_standard(path)) {
        options.warn_user = (void *)path;
        return plymap_writer_open(path, &options, writer, error);
    }
    if (!format)
        return pm_cli_misuse(error, "standard output has no extension to go by; add --to FORMAT");
    if (isatty(STDOUT_FILENO) && (strcmp(format, "csv") != 0 || options.compression)) /* only CSV has escapes */
        return pm_cli_misuse(error, "this output is not for a terminal; name a file, or pipe it");
    options.name = options.warn_user = "stdout";
    return plymap_writer_open_fd(STDOUT_FILENO, &options, writer, error);
}

static plymap_status close_writer(plymap_writer *writer, plymap_status status, plymap_error *error) {
    if (!status)
        status = plymap_writer_finish(writer, error);
    plymap_writer_close(writer);
    return status;
}

static plymap_status select_columns(plymap_writer *writer, const pm_cli_batch *batch, plymap_error *error) {
    const pm_cli_rows *rows = batch->rows;
    size_t count = batch->width - batch->numbered;
    size_t *properties = calloc(count + 1, sizeof *properties);
    if (!properties)
        return pm_cli_no_memory(error);
    for (size_t i = 0; i < count; i++)
        properties[i] = batch->columns[i + batch->numbered].property;
    plymap_selection selection = {sizeof selection, properties, count,
                                  .row_numbers = batch->numbered ? batch->number_name : NULL};
    if (!rows->refill) {
        selection.shape = rows->rank ? rows->shape : &rows->count;
        selection.rank = rows->rank ? rows->rank : 1;
    }
    plymap_status status = plymap_writer_select(writer, rows->element, &selection, error);
    free(properties);
    return status;
}

static plymap_status copy_rows(plymap_writer *writer, pm_cli_batch *batch, plymap_error *error) {
    PM_CLI_TRY(select_columns(writer, batch, error));
    for (;;) {
        pm_cli_part part;
        PM_CLI_TRY(pm_cli_rows_peek(batch->rows, SIZE_MAX, &part, error));
        if (!part.count)
            return PLYMAP_OK;
        PM_CLI_TRY(part.numbers ? plymap_writer_copy_rows(writer, part.numbers, part.count, error)
                                : plymap_writer_copy(writer, part.box, error));
        pm_cli_rows_pass(batch->rows, &part);
    }
}

plymap_status pm_cli_write_rows(const pm_cli_arguments *arguments, const char *format, pm_cli_batch *batch,
                                plymap_error *error) {
    plymap_writer *writer;
    plymap_status status = open_writer(arguments, arguments->output, format, &writer, error);
    if (status == PLYMAP_ERROR_ARGUMENT && !format && strstr(error->message, "--to"))
        pm_cli_append(error, ", and --format takes table, jsonl, npy, raw or png");
    return status ? status : close_writer(writer, copy_rows(writer, batch, error), error);
}

plymap_status pm_cli_run_convert(const pm_cli_arguments *arguments, const plymap_file *file, plymap_error *error) {
    plymap_writer *writer;
    PM_CLI_TRY(open_writer(arguments, arguments->operands[1], arguments->write.format, &writer, error));
    if (!pm_cli_is_file(arguments->operands[1]))
        pm_cli_end_progress();
    return close_writer(writer, plymap_writer_convert(writer, file, error), error);
}
