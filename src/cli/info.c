/* The commands that describe a file: info and check. */
#include "cli/commands.h"
#include "cli/console.h"
#include "cli/escape.h"
#include "cli/json.h"
#include "cli/table.h"

#include <inttypes.h>

static void show_grouped(FILE *out, uint64_t number) {
    if (number < 1000) {
        fprintf(out, "%" PRIu64, number);
    } else {
        show_grouped(out, number / 1000);
        fprintf(out, ",%03" PRIu64, number % 1000);
    }
}

static void show_count(FILE *out, uint64_t count, const char *noun) {
    show_grouped(out, count);
    fprintf(out, " %s%s", noun, count == 1 ? "" : "s");
}

void pm_cli_show_element(FILE *out, const plymap_element *element) {
    size_t rank = plymap_element_rank(element);
    fputs("element ", out);
    pm_cli_show_string(out, plymap_element_name(element));
    fputs(": ", out);
    for (size_t d = 0; rank > 1 && d < rank; d++) {
        show_grouped(out, plymap_element_shape(element)[d]);
        fputs(d + 1 < rank ? " x " : " = ", out);
    }
    show_count(out, plymap_row_count(element), "row");
    fputc('\n', out);
}

static void show_lines(const char *label, const char *const *lines, size_t count) {
    for (size_t i = 0; i < count; i++) {
        printf("%s: ", label);
        pm_cli_show_string(stdout, lines[i]);
        putchar('\n');
    }
}

static void show_header(const plymap_file *file) {
    const plymap_info *info = plymap_describe(file);
    const plymap_meta *meta;
    pm_cli_show_string(stdout, info->name);
    printf(": %s%s", info->format, *info->version ? " " : "");
    pm_cli_show_string(stdout, info->version);
    printf(", %s", info->encoding);
    if (info->compression)
        printf(", %s", info->compression);
    if (info->frame_count) {
        fputs(", ", stdout);
        show_count(stdout, info->frame_count, "frame");
    }
    putchar('\n');
    show_lines("type", info->types, info->type_count);
    show_lines("comment", info->comments, info->comment_count);
    for (size_t i = 0; (meta = plymap_meta_at(file, i)); i++) {
        pm_cli_cell cell = pm_cli_meta_cell(meta);
        fputs("meta: ", stdout);
        pm_cli_show_string(stdout, meta->key);
        fputs(" = ", stdout);
        pm_cli_show_cell(stdout, &cell);
        printf(" (%s)\n", meta->encoding);
    }
}

static bool property_cell(void *element, size_t row, size_t column, pm_cli_cell *cell) {
    const plymap_property *property = plymap_property_at(element, row);
    *cell = pm_cli_text_cell(column ? property->encoding : property->name);
    return false;
}

plymap_status pm_cli_run_info(const pm_cli_arguments *arguments, const plymap_file *file, plymap_error *error) {
    const plymap_element *element;
    pm_cli_end_progress();
    if (arguments->json)
        return pm_cli_json_info(stdout, file, error);
    show_header(file);
    for (size_t e = 0; (element = plymap_element_at(file, e)); e++) {
        size_t widths[2] = {0};
        putchar('\n');
        pm_cli_show_element(stdout, element);
        pm_cli_show_table(
            stdout, &(pm_cli_table){plymap_property_count(element), 2, widths, 2, property_cell, (void *)element});
    }
    return PLYMAP_OK;
}

plymap_status pm_cli_run_check(const pm_cli_arguments *arguments, const plymap_file *file, plymap_error *error) {
    (void)arguments;
    PM_CLI_TRY(plymap_check(file, error));
    pm_cli_end_progress();
    size_t warnings = 0;
    while (plymap_warning_at(file, warnings))
        warnings++;
    pm_cli_show_string(stdout, plymap_describe(file)->name);
    fputs(warnings ? ": readable, with " : ": ok", stdout);
    if (warnings)
        show_count(stdout, warnings, "warning");
    putchar('\n');
    return PLYMAP_OK;
}
