/* The stats command. */
#include "cli/commands.h"
#include "cli/console.h"
#include "cli/escape.h"
#include "cli/json.h"
#include "cli/table.h"

#include <inttypes.h>
#include <plymap/query.h>
#include <stdlib.h>

enum { COUNT, MISSING, MINIMUM, MAXIMUM, MEAN, DEVIATION, FIGURES };

static const char *const figure_names[FIGURES] = {"count", "missing", "minimum", "maximum", "mean", "deviation"};

typedef struct report {
    const plymap_element *element;
    const plymap_stats *stats; /* of each property */
    char text[256];
} report;

/* Returns false for a figure that does not exist, because the property has no values. */
static bool figure_cell(const plymap_stats *stats, size_t figure, pm_cli_cell *cell) {
    const void *const places[FIGURES] = {&stats->count,        &stats->missing, stats->exact_minimum,
                                         stats->exact_maximum, &stats->mean,    &stats->deviation};
    *cell = pm_cli_number_cell(figure < MINIMUM ? PLYMAP_NAT64
                               : figure < MEAN  ? stats->exact_type
                                                : PLYMAP_REAL64,
                               places[figure]);
    return figure < MINIMUM || stats->count;
}

static bool table_cell(void *state, size_t row, size_t column, pm_cli_cell *cell) {
    report *r = state;
    if (row == 0) {
        *cell = pm_cli_text_cell(column ? figure_names[column - 1] : "property");
    } else if (column == 0) {
        const plymap_property *property = plymap_property_at(r->element, row - 1);
        snprintf(r->text, sizeof r->text, "len(%.240s)", property->name);
        *cell = pm_cli_text_cell(property->kind == PLYMAP_SCALAR ? property->name : r->text);
    } else if (!figure_cell(&r->stats[row - 1], column - 1, cell)) {
        *cell = pm_cli_text_cell("-");
    } else if (column - 1 >= MEAN) {
        snprintf(r->text, sizeof r->text, "%.8g", *(const double *)cell->data);
        *cell = pm_cli_text_cell(r->text);
    }
    return column > 0;
}

static void show_report(report *r) {
    size_t widths[1 + FIGURES] = {0};
    size_t count = plymap_property_count(r->element);
    pm_cli_show_element(stdout, r->element);
    pm_cli_show_table(stdout, &(pm_cli_table){count ? 1 + count : 0, 1 + FIGURES, widths, 2, table_cell, r});
}

static void print_json(const report *r) {
    const plymap_property *property;
    fputs("\n {\"name\": ", stdout);
    pm_cli_json_string(stdout, plymap_element_name(r->element));
    printf(", \"rows\": %" PRIu64 ", \"properties\": [", plymap_row_count(r->element));
    for (size_t p = 0; (property = plymap_property_at(r->element, p)); p++) {
        printf("%s\n  {\"name\": ", p ? "," : "");
        pm_cli_json_string(stdout, property->name);
        printf(", \"of\": \"%s\"", property->kind == PLYMAP_SCALAR ? "values" : "lengths");
        for (size_t figure = 0; figure < FIGURES; figure++) {
            pm_cli_cell cell;
            printf(", \"%s\": ", figure_names[figure]);
            if (figure_cell(&r->stats[p], figure, &cell))
                pm_cli_json_cell(stdout, &cell);
            else
                fputs("null", stdout);
        }
        putchar('}');
    }
    fputs("]}", stdout);
}

/* Returns the `index`-th element to report on: of all, or of the one that is chosen. */
static const plymap_element *element_at(const plymap_file *file, const plymap_element *chosen, size_t index) {
    return !chosen ? plymap_element_at(file, index) : index ? NULL : chosen;
}

/* Every figure is known before any is printed, so that a failure leaves no half of a report. */
static plymap_status print_reports(const plymap_file *file, const plymap_element *chosen, bool json,
                                   plymap_stats *stats, plymap_error *error) {
    const plymap_element *element;
    for (size_t e = 0, next = 0; (element = element_at(file, chosen, e)); e++)
        for (size_t p = 0; p < plymap_property_count(element); p++)
            PM_CLI_TRY(plymap_get_stats(element, p, &stats[next++], error));
    pm_cli_end_progress();
    fputs(json ? "{\"elements\": [" : "", stdout);
    for (size_t e = 0; (element = element_at(file, chosen, e)); e++) {
        report r = {.element = element, .stats = stats};
        fputs(e == 0 ? "" : json ? "," : "\n", stdout);
        if (json)
            print_json(&r);
        else
            show_report(&r);
        stats += plymap_property_count(element);
    }
    fputs(json ? "]}\n" : "", stdout);
    return PLYMAP_OK;
}

plymap_status pm_cli_run_stats(const pm_cli_arguments *arguments, const plymap_file *file, plymap_error *error) {
    const plymap_element *chosen = NULL;
    const plymap_element *element;
    size_t count = 0;
    if (arguments->operands[1])
        PM_CLI_TRY(plymap_find_element(file, arguments->operands[1], &chosen, error));
    for (size_t e = 0; (element = element_at(file, chosen, e)); e++)
        count += plymap_property_count(element);
    plymap_stats *stats = calloc(count + 1, sizeof *stats);
    plymap_status status = stats ? print_reports(file, chosen, arguments->json, stats, error) : pm_cli_no_memory(error);
    free(stats);
    return status;
}
