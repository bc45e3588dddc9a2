/* Sends the rows of get and query to their output, in the format that the options choose. */
#include "cli/binary.h"
#include "cli/commands.h"
#include "cli/console.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/table.h"

#include <inttypes.h>
#include <sched.h>
#include <string.h>
#include <unistd.h>

/* The formats that the command prints itself. CSV and the file formats are the library's. */
typedef struct printer {
    const char *name;
    const char *extensions[2];
    bool binary;
    plymap_status (*print)(FILE *out, pm_cli_batch *batch, plymap_error *error); /* NULL for png */
} printer;

static const printer printers[] = {
    {"table", {".txt"}, false, pm_cli_print_table},
    {"jsonl", {".jsonl", ".ndjson"}, false, pm_cli_print_jsonl},
    {"npy", {".npy"}, true, pm_cli_print_npy},
    {"raw", {".raw", ".bin"}, true, pm_cli_print_raw},
    {"png", {".png"}, true, NULL},
};

/* Returns NULL where the output's extension decides. */
static const char *format_name(const pm_cli_arguments *arguments) {
    if (arguments->format || arguments->write.format)
        return arguments->format ? arguments->format : arguments->write.format;
    if (!pm_cli_is_standard(arguments->output))
        return pm_cli_is_file(arguments->output) || strchr(basename(arguments->output), '.') ? NULL : "csv";
    return isatty(STDOUT_FILENO) ? "table" : "csv";
}

static const printer *find_printer(const char *name, const char *path) {
    const char *extension = name ? NULL : strrchr(path, '.');
    for (const printer *p = printers; p < printers + PM_CLI_COUNT(printers); p++) {
        if (name && strcmp(name, p->name) == 0)
            return p;
        for (size_t i = 0; extension && i < PM_CLI_COUNT(p->extensions); i++)
            if (p->extensions[i] && strcasecmp(extension, p->extensions[i]) == 0)
                return p;
    }
    return NULL;
}

static plymap_status check_options(const pm_cli_arguments *arguments, const printer *own, plymap_error *error) {
    if (arguments->format && arguments->write.format)
        return pm_cli_misuse(error, "give --format or --to, not both");
    if (arguments->flag_of[PM_CLI_PNG] && (!own || own->print))
        return pm_cli_misuse(error, "--%s is for PNG output; add -o tile.png", arguments->flag_of[PM_CLI_PNG]);
    if (arguments->flag_of[PM_CLI_WRITING] && own)
        return pm_cli_misuse(error, "--%s does not apply to %s output", arguments->flag_of[PM_CLI_WRITING], own->name);
    if (own && own->binary && pm_cli_is_standard(arguments->output) && isatty(STDOUT_FILENO))
        return pm_cli_misuse(error, "%s output is not for a terminal; add -o OUT, or pipe it", own->name);
    return PLYMAP_OK;
}

static plymap_status print_rows(const pm_cli_arguments *arguments, const printer *own, pm_cli_batch *batch,
                                plymap_error *error) {
    cpu_set_t cores;
    batch->threads = arguments->read.threads;
    if (!batch->threads && sched_getaffinity(0, sizeof cores, &cores) == 0)
        batch->threads = (unsigned)CPU_COUNT(&cores);
    pm_cli_output output;
    plymap_status status = pm_cli_output_open(&output, arguments->output, arguments->operands[0], error);
    if (!status)
        status = own->print ? own->print(output.stream, batch, error)
                            : pm_cli_print_tile(output.stream, arguments, batch, error);
    status = pm_cli_output_close(&output, status, error);
    if (!status && batch->bad_strings) {
        char text[160];
        snprintf(text, sizeof text,
                 "strings that are not UTF-8 were printed with U+FFFD for the bad bytes (%" PRIu64
                 " in all); --format raw keeps the bytes",
                 batch->bad_strings);
        pm_cli_warn((void *)arguments->operands[0], text);
    }
    return status;
}

/* A stream of unknown length leaves the bar to its source. */
static bool watch_file(void *user, const char *task, uint64_t done, uint64_t total) {
    return total ? pm_cli_progress(user, task, done, total) : !pm_cli_signalled();
}

/* Rows that go to a terminal or a pager would get mixed up with the bar. */
static bool watch_stream(void *user, const char *task, uint64_t done, uint64_t total) {
    pm_cli_end_progress();
    return pm_cli_progress(user, task, done, total);
}

plymap_status pm_cli_emit(const pm_cli_arguments *arguments, pm_cli_rows *rows, plymap_error *error) {
    const char *format = format_name(arguments);
    const printer *own = find_printer(format, arguments->output);
    PM_CLI_TRY(check_options(arguments, own, error));
    rows->watch = pm_cli_is_file(arguments->output) ? watch_file : watch_stream;
    pm_cli_batch batch;
    plymap_status status = pm_cli_batch_open(&batch, rows, arguments->properties, arguments->row_numbers, error);
    if (!status) /* decodes the element, so that a damaged one prints nothing */
        status = plymap_prefetch_rows(rows->element, &(uint64_t){0}, 0, error);
    if (!status)
        status = own ? print_rows(arguments, own, &batch, error) : pm_cli_write_rows(arguments, format, &batch, error);
    pm_cli_batch_free(&batch);
    return status;
}
