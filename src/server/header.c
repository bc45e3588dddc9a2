/* A file's header as JSON. */
#include "server/header.h"

#include <inttypes.h>
#include <plymap/dataset.h>

static void print_strings(pm_buffer *out, const char *key, const char *const *strings, size_t count) {
    pm_printf(out, ",\n \"%s\": [", key);
    for (size_t i = 0; i < count; i++)
        pm_json_string(out, i ? ", " : "", strings[i]);
    pm_puts(out, "]");
}

static void print_meta(pm_buffer *out, const plymap_file *file) {
    const plymap_meta *meta;
    pm_puts(out, ",\n \"meta\": [");
    for (size_t i = 0; (meta = plymap_meta_at(file, i)); i++) {
        pm_json_string(out, i ? ",\n  {\"key\": " : "\n  {\"key\": ", meta->key);
        pm_json_string(out, ", \"type\": ", meta->encoding);
        pm_puts(out, ", \"value\": ");
        pm_json_value(out, meta->kind, &meta->value);
        pm_puts(out, "}");
    }
    pm_puts(out, "]");
}

static void print_frames(pm_buffer *out, const plymap_file *file) {
    uint64_t count = plymap_describe(file)->frame_count;
    plymap_slice rows;
    pm_puts(out, count ? ",\n \"frames\": [" : ",\n \"frames\": null");
    for (uint64_t frame = 0; frame < count && !plymap_frame_rows(plymap_element_at(file, 0), frame, &rows, NULL);
         frame++)
        pm_printf(out, "%" PRId64 "%s", rows.stop - rows.start, frame + 1 < count ? ", " : "]");
}

static void print_members(pm_buffer *out, const plymap_file *file) {
    const char *name = plymap_member_at(file, 0);
    if (!plymap_member_at(file, 1) && strcmp(name, plymap_describe(file)->name) == 0)
        return;
    for (size_t i = 0; (name = plymap_member_at(file, i)); i++)
        pm_json_string(out, i ? ",\n  " : ",\n \"files\": [\n  ", name);
    pm_puts(out, "]");
}

static void print_element(pm_buffer *out, const plymap_element *element) {
    const plymap_property *property;
    pm_json_string(out, "\n  {\"name\": ", plymap_element_name(element));
    pm_json_numbers(out, ", \"shape\": ", PLYMAP_NAT64, plymap_element_shape(element), plymap_element_rank(element));
    pm_puts(out, ", \"properties\": [");
    for (size_t p = 0; (property = plymap_property_at(element, p)); p++) {
        pm_json_string(out, p ? ",\n   {\"name\": " : "\n   {\"name\": ", property->name);
        pm_json_string(out, ", \"type\": ", property->encoding);
        pm_puts(out, "}");
    }
    pm_puts(out, "]}");
}

void pm_json_header(pm_buffer *out, const plymap_file *file, bool named) {
    const plymap_info *info = plymap_describe(file);
    if (named)
        pm_json_string(out, "{\"file\": ", info->name);
    pm_json_string(out, named ? ", \"format\": " : "{\"format\": ", info->format);
    pm_json_string(out, ", \"version\": ", info->version);
    pm_json_string(out, ", \"encoding\": ", info->encoding);
    pm_json_string(out, ", \"compression\": ", info->compression);
    print_strings(out, "types", info->types, info->type_count);
    print_strings(out, "comments", info->comments, info->comment_count);
    print_meta(out, file);
    print_frames(out, file);
    print_members(out, file);
    pm_puts(out, ",\n \"elements\": [");
    for (size_t e = 0; e < info->element_count; e++) {
        pm_puts(out, e ? "," : "");
        print_element(out, plymap_element_at(file, e));
    }
    pm_puts(out, "]}\n");
}
