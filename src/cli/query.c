/* The query command, which chooses rows by an expression or a box in space. */
#include "cli/commands.h"
#include "cli/console.h"

#include <inttypes.h>
#include <plymap/query.h>
#include <string.h>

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
    return *best ? PLYMAP_OK : pm_cli_misuse(error, "%s has no elements", plymap_describe(file)->name);
}

static plymap_status named_element(const plymap_file *file, const char *name, const plymap_element **element,
                                   plymap_error *error) {
    plymap_status status = plymap_find_element(file, name, element, error);
    if (status && strpbrk(name, " <=>("))
        pm_cli_append(error, "; an expression goes after --where");
    return status;
}

static plymap_status next_matches(void *query, uint64_t *numbers, size_t capacity, size_t *count, plymap_error *error) {
    return plymap_query_next(query, numbers, capacity, count, error);
}

static plymap_status print_count(plymap_query *query, plymap_error *error) {
    uint64_t count;
    PM_CLI_TRY(plymap_query_count(query, &count, error));
    pm_cli_end_progress();
    printf("%" PRIu64 "\n", count);
    return PLYMAP_OK;
}

static plymap_status print_matches(const pm_cli_arguments *arguments, const plymap_element *element,
                                   plymap_query *query, plymap_error *error) {
    pm_cli_rows rows;
    plymap_status status = pm_cli_rows_stream(&rows, element, next_matches, query, error);
    if (!status)
        status = pm_cli_emit(arguments, &rows, error);
    pm_cli_rows_free(&rows);
    return status;
}

static plymap_status check_count_is_alone(const pm_cli_arguments *arguments, plymap_error *error) {
    const char *flag =
        arguments->flag_of[PM_CLI_OUTPUT] ? arguments->flag_of[PM_CLI_OUTPUT] : arguments->flag_of[PM_CLI_WRITING];
    return flag ? pm_cli_misuse(error, "--count prints one number, so --%s does not apply", flag) : PLYMAP_OK;
}

plymap_status pm_cli_run_query(const pm_cli_arguments *arguments, const plymap_file *file, plymap_error *error) {
    const char *name = arguments->operands[1];
    const plymap_element *element;
    if (arguments->count)
        PM_CLI_TRY(check_count_is_alone(arguments, error));
    PM_CLI_TRY(name ? named_element(file, name, &element, error) : default_element(file, &element, error));
    plymap_slice rows = {0, (int64_t)plymap_row_count(element), 1};
    if (arguments->frame.given)
        PM_CLI_TRY(plymap_frame_rows(element, arguments->frame.value, &rows, error));
    if (arguments->limit.given && arguments->limit.value == 0) /* which to the library is no limit */
        rows.stop = rows.start;
    plymap_query_options options = {sizeof options, arguments->where,
                                    arguments->box.given ? arguments->box.values : NULL, &rows, arguments->limit.value};
    plymap_query *query;
    PM_CLI_TRY(plymap_query_open(element, &options, &query, error));
    plymap_status status =
        arguments->count ? print_count(query, error) : print_matches(arguments, element, query, error);
    plymap_query_close(query);
    return status;
}
