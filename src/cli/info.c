/* The commands that describe a file: info and check. */
#include "cli/commands.h"
#include "server/header.h"

#include <plymap/dataset.h>

static void show_count(pm_buffer *out, const char *before, uint64_t count, const char *noun) {
    pm_printf(out, "%s%s %s%s", before, PM_COUNT(count), noun, count == 1 ? "" : "s");
}

void pm_cli_show_element(pm_buffer *out, const plymap_element *element) {
    size_t rank = plymap_element_rank(element);
    pm_show_string(out, "element ", plymap_element_name(element));
    for (size_t d = 0; rank > 1 && d < rank; d++)
        pm_printf(out, "%s%s", d ? " x " : ": ", PM_COUNT(plymap_element_shape(element)[d]));
    show_count(out, rank > 1 ? " = " : ": ", plymap_row_count(element), "row");
    pm_puts(out, "\n");
}

static void show_header(pm_buffer *out, const plymap_file *file) {
    const plymap_info *info = plymap_describe(file);
    const plymap_meta *meta;
    pm_show_string(out, "", info->name);
    pm_printf(out, ": %s", info->format);
    pm_show_string(out, *info->version ? " " : "", info->version);
    pm_printf(out, ", %s", info->encoding);
    if (info->compression)
        pm_printf(out, ", %s", info->compression);
    size_t files = 1;
    while (plymap_member_at(file, files))
        files++;
    if (files > 1 || strcmp(plymap_member_at(file, 0), info->name) != 0)
        show_count(out, ", ", files, "file");
    if (info->frame_count)
        show_count(out, ", ", info->frame_count, "frame");
    for (size_t i = 0; i < info->type_count; i++)
        pm_show_string(out, "\ntype: ", info->types[i]);
    for (size_t i = 0; i < info->comment_count; i++)
        pm_show_string(out, "\ncomment: ", info->comments[i]);
    for (size_t i = 0; (meta = plymap_meta_at(file, i)); i++) {
        pm_show_string(out, "\nmeta: ", meta->key);
        pm_puts(out, " = ");
        pm_show_value(out, meta->kind, &meta->value);
        pm_printf(out, " (%s)", meta->encoding);
    }
    pm_puts(out, "\n");
}

static void show_properties(pm_buffer *out, const plymap_element *element) {
    const plymap_property *property;
    pm_aligned table = {.column_count = 2, .indent = 2};
    for (size_t p = 0; (property = plymap_property_at(element, p)); p++) {
        pm_aligned_string(&table, property->name, false);
        pm_aligned_string(&table, property->encoding, false);
    }
    pm_aligned_flush(&table, out);
    pm_aligned_free(&table);
}

plymap_status pm_cli_run_info(const pm_cli_arguments *arguments, const plymap_file *file, pm_buffer *out,
                              plymap_error *error) {
    const plymap_element *element;
    (void)error;
    if (arguments->json)
        pm_json_header(out, file, arguments->file_count > 1);
    else
        show_header(out, file);
    for (size_t e = 0; !arguments->json && (element = plymap_element_at(file, e)); e++) {
        pm_puts(out, "\n");
        pm_cli_show_element(out, element);
        show_properties(out, element);
    }
    return PLYMAP_OK;
}

plymap_status pm_cli_run_check(const pm_cli_arguments *arguments, const plymap_file *file, pm_buffer *out,
                               plymap_error *error) {
    (void)arguments;
    PM_TRY(plymap_check(file, error));
    size_t warnings = 0;
    while (plymap_warning_at(file, warnings))
        warnings++;
    pm_show_string(out, "", plymap_describe(file)->name);
    if (warnings)
        show_count(out, ": readable, with ", warnings, "warning");
    pm_puts(out, warnings ? "\n" : ": ok\n");
    return PLYMAP_OK;
}
