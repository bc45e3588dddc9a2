/* Hands the output of convert, get and query to the library's writer. */
#include "cli/commands.h"

#include <sys/stat.h>
#include <unistd.h>

/* Whether what is written to `path` goes to a regular file, and so cannot get mixed up with the progress bar. */
static bool is_file(const char *path) {
    struct stat found;
    return (pm_cli_is_standard(path) ? fstat(STDOUT_FILENO, &found) : stat(path, &found)) != 0 ||
           S_ISREG(found.st_mode);
}

/* Rows of unknown number leave the bar to their source. */
static bool watch_file(void *user, const char *task, uint64_t done, uint64_t total) {
    return total ? pm_cli_progress(user, task, done, total) : !pm_cli_signalled();
}

static bool watch_stream(void *user, const char *task, uint64_t done, uint64_t total) {
    pm_cli_end_progress();
    return pm_cli_progress(user, task, done, total);
}

static void warn(void *name, const char *warning) {
    pm_cli_warn(name, "%s", warning);
}

/* Standard output has no name of its own, so warnings about it name the input. */
plymap_status pm_cli_open_writer(const pm_cli_arguments *arguments, const plymap_file *file, const char *path,
                                 const char *format, plymap_writer **writer, plymap_error *error) {
    plymap_write_options options = arguments->write;
    options.format = format;
    options.progress = is_file(path) ? watch_file : watch_stream;
    options.warn = warn;
    options.warn_user = (void *)(pm_cli_is_standard(path) ? plymap_describe(file)->name : path);
    if (!pm_cli_is_standard(path))
        return plymap_writer_open(path, &options, writer, error);
    if (!format)
        return pm_fail_argument(error, "standard output has no extension to go by; add --to FORMAT");
    options.name = "stdout";
    PM_TRY(plymap_writer_open_fd(STDOUT_FILENO, &options, writer, error));
    if (isatty(STDOUT_FILENO) && (!plymap_writer_format(*writer)->printable || options.compression))
        return pm_fail_argument(error, "this output is not for a terminal; name a file, or pipe it");
    return PLYMAP_OK;
}

plymap_status pm_cli_close_writer(plymap_writer *writer, plymap_status status, plymap_error *error) {
    if (!status)
        status = plymap_writer_finish(writer, error);
    plymap_writer_close(writer);
    return status;
}

plymap_status pm_cli_run_convert(const pm_cli_arguments *arguments, const plymap_file *file, pm_buffer *out,
                                 plymap_error *error) {
    (void)out;
    plymap_writer *writer = NULL;
    plymap_status status =
        pm_cli_open_writer(arguments, file, arguments->operands[1], arguments->write.format, &writer, error);
    return pm_cli_close_writer(writer, status ? status : plymap_writer_convert(writer, file, error), error);
}

/* ---- Chosen rows ---- */

static bool has_property(const plymap_element *element, const char *name) {
    return plymap_find_property(element, name, &(size_t){0}, NULL) == PLYMAP_OK;
}

static plymap_status copy_tile(const pm_cli_arguments *arguments, const plymap_element *element, plymap_writer *writer,
                               const plymap_cursor *cursor, plymap_error *error) {
    const char *property = arguments->properties;
    if (arguments->command != PM_CLI_GET || arguments->rows_from)
        return pm_fail_argument(error, "a PNG needs a box of rows: use get with an INDEX");
    if (arguments->row_numbers || (property && strchr(property, ',') && !has_property(element, property)))
        return pm_fail_argument(error, "a PNG shows the element's own channels, or the one property that -p names");
    plymap_file *cmap = NULL;
    if (arguments->cmap)
        PM_TRY(plymap_open(arguments->cmap, &(plymap_options){.format = "cmap", .guard = true, .no_cache = true}, &cmap,
                           error));
    plymap_color_scale scale = {
        .cmap = cmap, .range = arguments->range.given ? arguments->range.values : NULL, .blend = arguments->blend};
    plymap_image_options options = {.property = property, .scale = cmap || scale.range ? &scale : NULL};
    if (arguments->bits)
        options.bits = strcmp(arguments->bits, "8") == 0 ? 8 : 16;
    plymap_status status = plymap_writer_copy_image(writer, cursor, 0, &options, error);
    if (cmap)
        pm_cli_print_warnings(cmap);
    plymap_close(cmap);
    return status;
}

static plymap_status copy_rows(const pm_cli_arguments *arguments, const plymap_element *element, plymap_writer *writer,
                               plymap_cursor *cursor, plymap_error *error) {
    if (strcmp(plymap_writer_format(writer)->name, "png") == 0)
        return copy_tile(arguments, element, writer, cursor, error);
    if (arguments->flag_of[PM_CLI_PNG])
        return pm_fail_argument(error, "--%s is for PNG output; add -o tile.png", arguments->flag_of[PM_CLI_PNG]);
    char row[32] = "row";
    for (unsigned n = 2; has_property(element, row); n++)
        snprintf(row, sizeof row, "row_%u", n);
    plymap_selection selection = {.struct_size = sizeof selection,
                                  .names = arguments->properties,
                                  .row_numbers = arguments->row_numbers ? row : NULL};
    return plymap_writer_copy_cursor(writer, cursor, &selection, error);
}

/* Returns NULL where the output's extension decides. */
static const char *format_name(const pm_cli_arguments *arguments) {
    if (arguments->format || arguments->write.format)
        return arguments->format ? arguments->format : arguments->write.format;
    if (pm_cli_is_standard(arguments->output))
        return isatty(STDOUT_FILENO) ? "table" : "csv";
    bool is_device = strncmp(arguments->output, "/dev/", strlen("/dev/")) == 0 || !is_file(arguments->output);
    return is_device && !strchr(basename(arguments->output), '.') ? "csv" : NULL;
}

/* Those that cannot be read back are the ones that a user of --to would not think of. */
static void mention_listings(plymap_error *error) {
    const plymap_format *format;
    for (size_t i = 0, listed = 0; (format = plymap_format_at(i)); i++)
        if (format->listing && !format->readable)
            pm_error_append(error, "%s%s", listed++ ? ", " : "; for a listing, --format takes ", format->name);
}

plymap_status pm_cli_write_rows(const pm_cli_arguments *arguments, const plymap_file *file,
                                const plymap_element *element, const plymap_cursor_options *rows, plymap_error *error) {
    if (arguments->format && arguments->write.format)
        return pm_fail_argument(error, "give --format or --to, not both");
    plymap_writer *writer = NULL;
    plymap_cursor *cursor = NULL;
    plymap_status status =
        pm_cli_open_writer(arguments, file, arguments->output, format_name(arguments), &writer, error);
    if (status == PLYMAP_ERROR_ARGUMENT && strstr(error->message, "--to takes"))
        mention_listings(error);
    if (!status)
        status = plymap_cursor_open(element, rows, &cursor, error);
    if (!status)
        status = copy_rows(arguments, element, writer, cursor, error);
    plymap_cursor_close(cursor);
    return pm_cli_close_writer(writer, status, error);
}
