/* The commands that fill, show and empty the cache: index and cache. */
#include "cli/commands.h"

#include <inttypes.h>
#include <plymap/query.h>
#include <plymap/spatial.h>
#include <string.h>
#include <time.h>

static plymap_status build_stats(const plymap_element *element, plymap_error *error) {
    plymap_stats stats;
    PM_TRY(plymap_build_summaries(element, error));
    return plymap_property_count(element) ? plymap_get_stats(element, 0, &stats, error) : PLYMAP_OK;
}

/* The viewer shows a pCache one frame at a time, so each frame has its own octree. */
static plymap_status build_octrees(const plymap_file *file, const plymap_element *element, plymap_error *error) {
    const plymap_info *info = plymap_describe(file);
    uint64_t left_out = 0;
    for (uint64_t frame = 0; frame == 0 || frame < info->frame_count; frame++) {
        plymap_octree *octree;
        PM_TRY(plymap_octree_open(element, info->frame_count ? frame : PLYMAP_ALL_FRAMES, &octree, error));
        left_out += plymap_octree_describe(octree)->left_out;
        plymap_octree_close(octree);
    }
    if (left_out)
        pm_cli_warn(info->name,
                    "the octree of element \"%s\" leaves out the rows whose position is not finite (%" PRIu64
                    " in all)",
                    plymap_element_name(element), left_out);
    return PLYMAP_OK;
}

static plymap_status build_spatial(const plymap_file *file, plymap_error *error) {
    enum { FIRST_CACHED_LEVEL = 3 };
    const plymap_element *element;
    size_t position[3];
    bool built = false;
    for (size_t e = 0; (element = plymap_element_at(file, e)); e++) {
        uint8_t pixel[4];
        if (!plymap_find_position(element, position, NULL))
            PM_TRY(build_octrees(file, element, error));
        else if (plymap_element_rank(element) == 2 && plymap_row_count(element))
            PM_TRY(plymap_read_reduced(element, FIRST_CACHED_LEVEL, (plymap_slice[]){{0, 1, 1}, {0, 1, 1}}, NULL, pixel,
                                       sizeof pixel, error));
        else
            continue;
        built = true;
    }
    if (built)
        return PLYMAP_OK;
    element = plymap_element_at(file, 0);
    return element ? plymap_find_position(element, position, error)
                   : pm_fail_argument(error, "%s has no elements", plymap_describe(file)->name);
}

plymap_status pm_cli_run_index(const pm_cli_arguments *arguments, const plymap_file *file, pm_buffer *out,
                               plymap_error *error) {
    const plymap_element *element;
    (void)out;
    PM_TRY(plymap_prepare(file, error));
    for (size_t e = 0; arguments->stats && (element = plymap_element_at(file, e)); e++)
        PM_TRY(build_stats(element, error));
    return arguments->spatial ? build_spatial(file, error) : PLYMAP_OK;
}

typedef struct listing {
    pm_buffer *out;
    size_t count;
    uint64_t size;
} listing;

static void show_size(pm_buffer *out, uint64_t bytes) {
    static const char *const units[] = {"B  ", "KiB", "MiB", "GiB", "TiB"};
    double size = (double)bytes;
    size_t unit = 0;
    for (; size >= 1024 && unit + 1 < PM_LENGTH(units); unit++)
        size /= 1024;
    pm_printf(out, "%6.*f %s  ", unit > 0, size, units[unit]);
}

static void show_item(void *user, const plymap_cache_item *item) {
    listing *list = user;
    char date[32] = "";
    struct tm local;
    if (localtime_r(&(time_t){item->last_use}, &local))
        strftime(date, sizeof date, "%Y-%m-%d %H:%M", &local);
    if (list->count++ == 0)
        pm_printf(list->out, "%10s  %-16s  %s\n", "size", "last use", "source");
    list->size += item->size;
    show_size(list->out, item->size);
    pm_printf(list->out, "%-16s", date);
    pm_show_string(list->out, "  ", item->source);
    pm_puts(list->out, "\n");
}

static void print_item(void *user, const plymap_cache_item *item) {
    listing *list = user;
    pm_json_string(list->out, list->count++ ? ",\n {\"source\": " : "[\n {\"source\": ", item->source);
    pm_printf(list->out, ", \"size\": %" PRIu64 ", \"last_use\": %" PRId64 "}", item->size, item->last_use);
}

plymap_status pm_cli_run_cache(const pm_cli_arguments *arguments, const plymap_file *file, pm_buffer *out,
                               plymap_error *error) {
    const char *action = arguments->operands[0];
    listing list = {.out = out};
    (void)file;
    if (strcmp(action, "clear") == 0)
        return plymap_cache_clear(arguments->read.cache_dir, error);
    if (strcmp(action, "list") != 0)
        return pm_fail_argument(error, "cache takes list or clear, not \"%s\"", action);
    PM_TRY(plymap_cache_list(arguments->read.cache_dir, arguments->json ? print_item : show_item, &list, error));
    if (arguments->json) {
        pm_puts(out, list.count ? "]\n" : "[]\n");
    } else if (list.count > 1) {
        show_size(out, list.size);
        pm_puts(out, "in all\n");
    }
    return PLYMAP_OK;
}
