/* The plymap command: parses the line, opens each file, runs one command on it, and reports how that went. */
#include "cli/arguments.h"
#include "cli/commands.h"

#include <errno.h>
#include <plymap/dataset.h>
#include <unistd.h>

enum { EXIT_FAILED = 1, EXIT_USAGE = 2 };

static const struct {
    pm_cli_run_fn *run;
    bool needs_file;
    bool reads_all;
} runners[PM_CLI_COMMANDS] = {
    [PM_CLI_INFO] = {pm_cli_run_info, true, false},     [PM_CLI_GET] = {pm_cli_run_get, true, false},
    [PM_CLI_CHECK] = {pm_cli_run_check, true, true},    [PM_CLI_STATS] = {pm_cli_run_stats, true, true},
    [PM_CLI_QUERY] = {pm_cli_run_query, true, false},   [PM_CLI_CONVERT] = {pm_cli_run_convert, true, true},
    [PM_CLI_INDEX] = {pm_cli_run_index, true, true},    [PM_CLI_CACHE] = {pm_cli_run_cache, false, false},
    [PM_CLI_HEAD] = {pm_cli_run_head, true, false},     [PM_CLI_SERVE] = {pm_cli_run_serve, false, false},
    [PM_CLI_VIEW] = {pm_cli_run_serve, false, false},   [PM_CLI_MERGE] = {pm_cli_run_merge, true, true},
    [PM_CLI_RENDER] = {pm_cli_run_render, true, false},
};

/* Packed splats have positions only once they are unpacked. A query that names its element and no place in space is
 * about the file as it is stored. */
static bool needs_positions(const pm_cli_arguments *arguments) {
    bool names_a_place = arguments->box.given || arguments->polygon || arguments->near.given || arguments->thin > 0 ||
                         arguments->sample.given;
    bool seeks_points = arguments->command == PM_CLI_QUERY && (!arguments->operands[1] || names_a_place);
    bool is_spatial =
        seeks_points || arguments->command == PM_CLI_RENDER || arguments->spatial || arguments->write.spatial_order;
    return is_spatial && !arguments->read.position[0];
}

static plymap_status open_input(const pm_cli_arguments *arguments, plymap_file **file, plymap_error *error) {
    const char *path = arguments->operands[0];
    plymap_options options = arguments->read;
    options.eager = runners[arguments->command].reads_all;
    options.unpack |= needs_positions(arguments);
    if (arguments->command == PM_CLI_MERGE)
        return pm_cli_open_merged(arguments, &options, file, error);
    if (arguments->command == PM_CLI_HEAD)
        options.table_rows = pm_cli_head_rows(arguments) + (pm_cli_head_rows(arguments) == 0);
    if (!pm_cli_is_standard(path))
        return plymap_open_dataset(&path, 1, &options, file, error);
    if (isatty(STDIN_FILENO))
        return pm_fail_argument(error, "- reads standard input, which is a terminal; pipe a file into it");
    if (arguments->rows_from && pm_cli_is_standard(arguments->rows_from))
        return pm_fail_argument(error, "standard input cannot hold both the file and the row numbers");
    options.name = options.name ? options.name : "stdin";
    return plymap_open_fd(STDIN_FILENO, &options, file, error);
}

static plymap_status run(const pm_cli_arguments *arguments, plymap_file **file, pm_buffer *out, plymap_error *error) {
    if (arguments->help) {
        pm_cli_print_help(stdout, arguments->command);
        return PLYMAP_OK;
    }
    if (arguments->version) {
        printf("plymap %s\n", plymap_version());
        return PLYMAP_OK;
    }
    if (runners[arguments->command].needs_file)
        PM_TRY(open_input(arguments, file, error));
    PM_TRY(runners[arguments->command].run(arguments, *file, out, error));
    return pm_printed(out, error);
}

static plymap_status flush_output(plymap_error *error) {
    return fflush(stdout) || ferror(stdout) ? pm_fail_system(error, errno, "cannot write the output") : PLYMAP_OK;
}

/* Prints a failure, and returns the exit status. */
static int report(plymap_status status, const plymap_error *error) {
    if (!status || (status == PLYMAP_ERROR_SYSTEM && error->system_error == EPIPE)) /* the reader has had enough */
        return 0;
    pm_cli_print_error(error);
    return status == PLYMAP_ERROR_ARGUMENT || status == PLYMAP_ERROR_NOT_FOUND ? EXIT_USAGE : EXIT_FAILED;
}

/* A success prints `before` and then its data. Warnings come after the data, where a terminal still shows them. */
static int run_and_report(const pm_cli_arguments *arguments, const char *before) {
    plymap_file *file = NULL;
    plymap_error error;
    pm_buffer out = {0};
    plymap_status status = run(arguments, &file, &out, &error);
    pm_cli_obey_signal();
    pm_cli_erase_progress();
    if (!status && out.size > 0) {
        fputs(before, stdout);
        fwrite(out.data, 1, out.size, stdout);
    }
    if (!status)
        status = flush_output(&error);
    pm_buffer_free(&out);
    if (file)
        pm_cli_print_warnings(file);
    plymap_close(file);
    return report(status, &error);
}

/* Goes on after a bad file, but not once the output is lost. Several reports in JSON make a list. */
static int run_on_each_file(pm_cli_arguments arguments) {
    const char *between = arguments.json ? "," : arguments.command == PM_CLI_INFO ? "\n" : "";
    const char *before = "";
    int worst = 0;
    fputs(arguments.json ? "[" : "", stdout);
    for (size_t i = 0; i < arguments.file_count && !ferror(stdout); i++, arguments.operands++) {
        int code = run_and_report(&arguments, before);
        before = code ? before : between;
        worst = code > worst ? code : worst;
    }
    if (ferror(stdout))
        return worst;
    plymap_error error;
    fputs(arguments.json ? "]\n" : "", stdout);
    int code = report(flush_output(&error), &error);
    return worst ? worst : code;
}

static int report_usage(const pm_cli_arguments *arguments, const plymap_error *error) {
    bool known = arguments->command != PM_CLI_COMMANDS;
    pm_cli_print_error(error);
    fprintf(stderr, "Run plymap %s%s--help for usage and examples.\n",
            known ? pm_cli_commands[arguments->command].name : "", known ? " " : "");
    return error->status == PLYMAP_ERROR_ARGUMENT ? EXIT_USAGE : EXIT_FAILED;
}

int main(int argc, char **argv) {
    static char message_buffer[1 << 12];
    setvbuf(stderr, message_buffer, _IOLBF, sizeof message_buffer);
    if (argc < 2) {
        pm_cli_print_help(stderr, PM_CLI_COMMANDS);
        return EXIT_USAGE;
    }
    pm_cli_arguments arguments;
    plymap_error error;
    plymap_status status = pm_cli_parse(argc, argv, &arguments, &error);
    pm_cli_console_start(!arguments.no_progress);
    arguments.read.progress = pm_cli_progress;
    bool has_several = arguments.file_count > 1 && !arguments.help && arguments.command != PM_CLI_MERGE;
    int code = status        ? report_usage(&arguments, &error)
               : has_several ? run_on_each_file(arguments)
                             : run_and_report(&arguments, "");
    pm_cli_arguments_free(&arguments);
    return code;
}
