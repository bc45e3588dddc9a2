/* The query command, which chooses rows by an expression, or by where they lie in space. */
#include "cli/commands.h"

#include <float.h>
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

static plymap_status print_plan(const plymap_element *element, const plymap_query_options *options, pm_buffer *out,
                                plymap_error *error) {
    plymap_query *query;
    const plymap_plan *plan;
    PM_TRY(plymap_query_open(element, options, &query, error));
    plymap_status status = plymap_query_explain(query, &plan, error);
    if (status == PLYMAP_OK)
        pm_printf(out, "plan: %s\nrows: %" PRIu64 " of %" PRIu64 "\nbytes: %" PRIu64 "\n", plan->name, plan->rows,
                  plymap_row_count(element), plan->bytes);
    plymap_query_close(query);
    return status;
}

static plymap_status check_near(const pm_cli_arguments *arguments, plymap_error *error) {
    bool is_bounded = arguments->nearest.given || arguments->radius.given;
    if (arguments->near.given && !is_bounded)
        return pm_fail_argument(error, "--near needs --nearest K or --radius R");
    if (is_bounded && !arguments->near.given)
        return pm_fail_argument(error, "--%s needs --near X,Y,Z", arguments->nearest.given ? "nearest" : "radius");
    return PLYMAP_OK;
}

static bool is_zero(pm_cli_number number) {
    return number.given && number.value == 0;
}

/* To the library a count of 0 is no bound, and so is a radius of 0 beside a count of neighbours. */
static plymap_query_options options_of(const pm_cli_arguments *arguments, plymap_slice *rows) {
    plymap_query_options options = {.struct_size = sizeof options,
                                    .where = arguments->where,
                                    .box = arguments->box.given ? arguments->box.values : NULL,
                                    .rows = rows,
                                    .limit = arguments->limit.value,
                                    .polygon = arguments->polygon,
                                    .near = arguments->near.given ? arguments->near.values : NULL,
                                    .nearest = arguments->nearest.value,
                                    .radius = arguments->radius.values[0],
                                    .thin = arguments->thin,
                                    .sample = arguments->sample.value};
    if (is_zero(arguments->limit) || is_zero(arguments->nearest) || is_zero(arguments->sample))
        rows->stop = rows->start;
    if (arguments->radius.given && options.radius == 0 && options.nearest > 0)
        options.radius = DBL_TRUE_MIN;
    return options;
}

plymap_status pm_cli_run_query(const pm_cli_arguments *arguments, const plymap_file *file, pm_buffer *out,
                               plymap_error *error) {
    const char *name = arguments->operands[1];
    const plymap_element *element;
    PM_TRY(check_near(arguments, error));
    if (arguments->count)
        PM_TRY(check_count_is_alone(arguments, error));
    PM_TRY(name ? named_element(file, name, &element, error) : default_element(file, &element, error));
    plymap_slice rows = {0, (int64_t)plymap_row_count(element), 1};
    if (arguments->frame.given)
        PM_TRY(plymap_frame_rows(element, arguments->frame.value, &rows, error));
    plymap_query_options options = options_of(arguments, &rows);
    if (arguments->explain)
        return print_plan(element, &options, out, error);
    return arguments->count
               ? print_count(element, &options, out, error)
               : pm_cli_write_rows(arguments, file, element, &(plymap_cursor_options){.query = &options}, error);
}
