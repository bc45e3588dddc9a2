/* The query command, which chooses rows by an expression or a box in space. */
#include "cli/commands.h"

#include <inttypes.h>

/* The first element with positions, else the first with rows, else the first. */
static plymap_status default_element(const plymap_file *file, const plymap_element **best, plymap_error *error) {
    const plymap_element *element;
    int best_score = -1;
    *best = NULL;
    for (size_t e = 0; (element = plymap_element_at(file, e)); e++) {
        size_t position[3];
        int score = !plymap_find_position(element, position, NULL) ? 2 : plymap_row_count(element) > 0;
        if (score > best_score) {
            best_score = score;
            *best = element;
        }
    }
    return *best ? PLYMAP_OK : pm_fail_argument(error, "%s has no elements", plymap_describe(file)->name);
}

static plymap_status named_element(const plymap_file *file, const char *name, const plymap_element **element,
                                   plymap_error *error) {
    plymap_status status = plymap_find_element(file, name, element, error);
    if (status && strpbrk(name, " <=>("))
        pm_error_append(error, "; an expression goes after --where");
    return status;
}

static plymap_status print_count(const plymap_element *element, const plymap_query_options *options, pm_buffer *out,
                                 plymap_error *error) {
    plymap_query *query;
    uint64_t count = 0;
    PM_TRY(plymap_query_open(element, options, &query, error));
    plymap_status status = plymap_query_count(query, &count, error);
    plymap_query_close(query);
    pm_printf(out, "%" PRIu64 "\n", count);
    return status;
}

static plymap_status check_count_is_alone(const pm_cli_arguments *arguments, plymap_error *error) {
    const char *flag =
        arguments->flag_of[PM_CLI_OUTPUT] ? arguments->flag_of[PM_CLI_OUTPUT] : arguments->flag_of[PM_CLI_WRITING];
    return flag ? pm_fail_argument(error, "--count prints one number, so --%s does not apply", flag) : PLYMAP_OK;
}

plymap_status pm_cli_run_query(const pm_cli_arguments *arguments, const plymap_file *file, pm_buffer *out,
                               plymap_error *error) {
    const char *name = arguments->operands[1];
    const plymap_element *element;
    if (arguments->count)
        PM_TRY(check_count_is_alone(arguments, error));
    PM_TRY(name ? named_element(file, name, &element, error) : default_element(file, &element, error));
    plymap_slice rows = {0, (int64_t)plymap_row_count(element), 1};
    if (arguments->frame.given)
        PM_TRY(plymap_frame_rows(element, arguments->frame.value, &rows, error));
    if (arguments->limit.given && arguments->limit.value == 0) /* which to the library is no limit */
        rows.stop = rows.start;
    plymap_query_options options = {.where = arguments->where,
                                    .box = arguments->box.given ? arguments->box.values : NULL,
                                    .rows = &rows,
                                    .limit = arguments->limit.value};
    return arguments->count
               ? print_count(element, &options, out, error)
               : pm_cli_write_rows(arguments, file, element, &(plymap_cursor_options){.query = &options}, error);
}
