/* The stats command. */
#include "cli/commands.h"

#include <inttypes.h>

enum { COUNT, MISSING, MINIMUM, MAXIMUM, MEAN, DEVIATION, FIGURES };

static const char *const figure_names[FIGURES] = {"count", "missing", "minimum", "maximum", "mean", "deviation"};

/* Returns false for a figure that does not exist, because the property has no values. */
static bool find_figure(const plymap_stats *stats, size_t figure, plymap_value *value) {
    const void *const places[FIGURES] = {&stats->count,        &stats->missing, stats->exact_minimum,
                                         stats->exact_maximum, &stats->mean,    &stats->deviation};
    plymap_type type = figure < MINIMUM ? PLYMAP_NAT64 : figure < MEAN ? stats->exact_type : PLYMAP_REAL64;
    *value = (plymap_value){.data = places[figure], .count = 1, .type = type};
    return figure < MINIMUM || stats->count;
}

static void add_row(pm_aligned *table, const plymap_property *property, const plymap_stats *stats) {
    char text[256];
    snprintf(text, sizeof text, "len(%.240s)", property->name);
    pm_aligned_string(table, property->kind == PLYMAP_SCALAR ? property->name : text, false);
    for (size_t figure = 0; figure < FIGURES; figure++) {
        plymap_value value;
        bool exists = find_figure(stats, figure, &value);
        snprintf(text, sizeof text, "%.8g", plymap_value_real(&value, 0));
        if (exists && figure < MEAN)
            pm_aligned_value(table, PLYMAP_SCALAR, &value);
        else
            pm_aligned_string(table, exists ? text : "-", true);
    }
}

static plymap_status show_element(pm_buffer *out, const plymap_element *element, plymap_error *error) {
    pm_aligned table = {.column_count = 1 + FIGURES, .indent = 2};
    plymap_status status = PLYMAP_OK;
    for (size_t column = 0; plymap_property_count(element) && column <= FIGURES; column++)
        pm_aligned_string(&table, column ? figure_names[column - 1] : "property", column > 0);
    for (size_t p = 0; !status && p < plymap_property_count(element); p++) {
        plymap_stats stats;
        status = plymap_get_stats(element, p, &stats, error);
        if (!status)
            add_row(&table, plymap_property_at(element, p), &stats);
    }
    pm_cli_show_element(out, element);
    pm_aligned_flush(&table, out);
    pm_aligned_free(&table);
    return status;
}

static plymap_status print_json(pm_buffer *out, const plymap_element *element, plymap_error *error) {
    const plymap_property *property;
    pm_json_string(out, "\n {\"name\": ", plymap_element_name(element));
    pm_printf(out, ", \"rows\": %" PRIu64 ", \"properties\": [", plymap_row_count(element));
    for (size_t p = 0; (property = plymap_property_at(element, p)); p++) {
        plymap_stats stats;
        PM_TRY(plymap_get_stats(element, p, &stats, error));
        pm_json_string(out, p ? ",\n  {\"name\": " : "\n  {\"name\": ", property->name);
        pm_json_string(out, ", \"of\": ", property->kind == PLYMAP_SCALAR ? "values" : "lengths");
        for (size_t figure = 0; figure < FIGURES; figure++) {
            plymap_value value;
            pm_printf(out, ", \"%s\": ", figure_names[figure]);
            if (find_figure(&stats, figure, &value))
                pm_json_value(out, PLYMAP_SCALAR, &value);
            else
                pm_puts(out, "null");
        }
        pm_puts(out, "}");
    }
    pm_puts(out, "]}");
    return PLYMAP_OK;
}

plymap_status pm_cli_run_stats(const pm_cli_arguments *arguments, const plymap_file *file, pm_buffer *out,
                               plymap_error *error) {
    const plymap_element *chosen = NULL;
    const plymap_element *element;
    if (arguments->operands[1])
        PM_TRY(plymap_find_element(file, arguments->operands[1], &chosen, error));
    pm_puts(out, arguments->json ? "{\"elements\": [" : "");
    for (size_t e = 0, shown = 0; (element = plymap_element_at(file, e)); e++) {
        if (chosen && element != chosen)
            continue;
        pm_puts(out, shown++ == 0 ? "" : arguments->json ? "," : "\n");
        PM_TRY((arguments->json ? print_json : show_element)(out, element, error));
    }
    pm_puts(out, arguments->json ? "]}\n" : "");
    return PLYMAP_OK;
}
