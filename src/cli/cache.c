/* The commands that fill, show and empty the cache: index and cache. */
#include "cli/commands.h"
#include "cli/console.h"
#include "cli/escape.h"

#include <inttypes.h>
#include <plymap/query.h>
#include <plymap/spatial.h>
#include <string.h>
#include <time.h>

static plymap_status build_stats(const plymap_element *element, plymap_error *error) {
    plymap_stats stats;
    PM_CLI_TRY(plymap_build_summaries(element, error));
    return plymap_property_count(element) ? plymap_get_stats(element, 0, &stats, error) : PLYMAP_OK;
}

/* The viewer shows a pCache one frame at a time, so each frame has its own octree. */
static plymap_status build_octrees(const plymap_file *file, const plymap_element *element, plymap_error *error) {
    const plymap_info *info = plymap_describe(file);
    uint64_t left_out = 0;
    for (uint64_t frame = 0; frame == 0 || frame < info->frame_count; frame++) {
        plymap_octree *octree;
        PM_CLI_TRY(plymap_octree_open(element, info->frame_count ? frame : PLYMAP_ALL_FRAMES, &octree, error));
        left_out += plymap_octree_describe(octree)->left_out;
        plymap_octree_close(octree);
    }
    if (left_out) {
        char text[256];
        snprintf(text, sizeof text,
                 "the octree of element \"%.100s\" leaves out the rows whose position is not finite (%" PRIu64
                 " in all)",
                 plymap_element_name(element), left_out);
        pm_cli_warn((void *)info->name, text);
    }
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
            PM_CLI_TRY(build_octrees(file, element, error));
        else if (plymap_element_rank(element) == 2 && plymap_row_count(element))
            PM_CLI_TRY(plymap_read_reduced(element, FIRST_CACHED_LEVEL, (plymap_slice[]){{0, 1, 1}, {0, 1, 1}}, NULL,
                                           pixel, sizeof pixel, error));
        else
            continue;
        built = true;
    }
    if (built)
        return PLYMAP_OK;
    element = plymap_element_at(file, 0);
    return element ? plymap_find_position(element, position, error)
                   : pm_cli_misuse(error, "%s has no elements", plymap_describe(file)->name);
}

plymap_status pm_cli_run_index(const pm_cli_arguments *arguments, const plymap_file *file, plymap_error *error) {
    const plymap_element *element;
    PM_CLI_TRY(plymap_prepare(file, error));
    for (size_t e = 0; arguments->stats && (element = plymap_element_at(file, e)); e++)
        PM_CLI_TRY(build_stats(element, error));
    return arguments->spatial ? build_spatial(file, error) : PLYMAP_OK;
}

typedef struct listing {
    size_t count;
    uint64_t size;
} listing;

static void show_size(uint64_t bytes) {
    static const char *const units[] = {"B  ", "KiB", "MiB", "GiB", "TiB"};
    double size = (double)bytes;
    size_t unit = 0;
    for (; size >= 1024 && unit + 1 < PM_CLI_COUNT(units); unit++)
        size /= 1024;
    printf("%6.*f %s  ", unit > 0, size, units[unit]);
}

static void show_item(void *user, const plymap_cache_item *item) {
    listing *list = user;
    char date[32] = "";
    struct tm local;
    if (localtime_r(&(time_t){item->last_use}, &local))
        strftime(date, sizeof date, "%Y-%m-%d %H:%M", &local);
    if (list->count++ == 0)
        printf("%10s  %-16s  %s\n", "size", "last use", "source");
    list->size += item->size;
    show_size(item->size);
    printf("%-16s  ", date);
    pm_cli_show_string(stdout, item->source);
    putchar('\n');
}

static void print_item(void *user, const plymap_cache_item *item) {
    listing *list = user;
    printf("%s\n {\"source\": ", list->count++ ? "," : "[");
    pm_cli_json_string(stdout, item->source);
    printf(", \"size\": %" PRIu64 ", \"last_use\": %" PRId64 "}", item->size, item->last_use);
}

plymap_status pm_cli_run_cache(const pm_cli_arguments *arguments, const plymap_file *file, plymap_error *error) {
    const char *action = arguments->operands[0];
    listing list = {0};
    (void)file;
    if (strcmp(action, "clear") == 0)
        return plymap_cache_clear(arguments->read.cache_dir, error);
    if (strcmp(action, "list") != 0)
        return pm_cli_misuse(error, "cache takes list or clear, not \"%s\"", action);
    PM_CLI_TRY(plymap_cache_list(arguments->read.cache_dir, arguments->json ? print_item : show_item, &list, error));
    if (arguments->json) {
        puts(list.count ? "]" : "[]");
    } else if (list.count > 1) {
        show_size(list.size);
        puts("in all");
    }
    return PLYMAP_OK;
}
