/* Opens the files of a server, and routes its requests. It knows no sockets. */
#include "server/site.h"

#include "viewer/page.h"

#include <plymap/dataset.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const char no_page[] = "this plymap was built without its page, which needs Node.js 18 or later and npm: "
                              "install them and build again with -Dviewer=enabled, or use `./run view FILE`. "
                              "`plymap serve` works without the page";

/* ---- Routing ---- */

static plymap_status check_sources(const pm_site *site, plymap_error *error) {
    if (site->labels_file)
        PM_TRY(plymap_check_source(site->labels_file, error));
    if (site->cmap)
        PM_TRY(plymap_check_source(site->cmap, error));
    return plymap_check_source(site->file, error);
}

static plymap_status route_page(pm_exchange *exchange) {
    for (const pm_page_file *file = pm_page_files; file->route; file++)
        if (strcmp(exchange->path, file->route) == 0) {
            exchange->type = file->type;
            pm_puts(&exchange->body, file->text);
            return PLYMAP_OK;
        }
    if (strcmp(exchange->path, "/") == 0)
        return pm_refuse(exchange, 404, "%s", no_page);
    return pm_refuse(exchange, 404,
                     "there is no such route; try /info, /rows/ELEMENT/INDEX, /potree/metadata.json or "
                     "/tiles/image.dzi");
}

/* The page names an element by its number. */
static plymap_status find_element(const pm_site *site, pm_exchange *exchange) {
    uint64_t index = UINT64_MAX;
    PM_TRY(pm_argument_number(exchange, "element", &index));
    exchange->element = index == UINT64_MAX ? site->element : plymap_element_at(site->file, index);
    return exchange->element || index == UINT64_MAX ? PLYMAP_OK : pm_refuse(exchange, 404, "there is no such element");
}

plymap_status pm_site_route(void *site, pm_exchange *exchange) {
    /* A name that ends in a slash has more after it. */
    static const struct {
        const char *name;
        pm_route_fn *run;
    } routes[] = {{"/potree/", pm_route_potree},
                  {"/tiles/", pm_route_tiles},
                  {"/info", pm_route_info},
                  {"/rows/", pm_route_rows},
                  {"/page/view", pm_route_view},
                  {"/page/progress", pm_route_progress},
                  {"/page/colors", pm_route_colors},
                  {"/page/labels/", pm_route_labels},
                  {"/page/range/", pm_route_range},
                  {"/page/bounds", pm_route_bounds},
                  {"/page/position/", pm_route_position},
                  {"/page/mesh/", pm_route_mesh},
                  {"/page/texture/", pm_route_texture},
                  {"/page/splats/", pm_route_splats},
                  {"/page/count", pm_route_count},
                  {"/page/table", pm_route_table},
                  {"/page/download", pm_route_download}};
    for (size_t i = 0; i < PM_LENGTH(routes); i++) {
        const char *rest = exchange->path;
        if (pm_take(&rest, routes[i].name) && (rest[-1] == '/' || !*rest)) {
            exchange->path = rest;
            PM_TRY(check_sources(site, &exchange->error));
            PM_TRY(find_element(site, exchange));
            return routes[i].run(site, exchange);
        }
    }
    return route_page(exchange);
}

/* ---- The files ---- */

static bool note_progress(void *user, const char *task, uint64_t done, uint64_t total) {
    pm_site *site = user;
    const plymap_options *given = &site->settings->options;
    pthread_mutex_lock(&site->lock);
    (void)snprintf(site->task, sizeof site->task, "%s", task);
    site->done = done;
    site->total = total;
    bool go_on = !site->stopping && (!given->progress || given->progress(given->progress_user, task, done, total));
    pthread_mutex_unlock(&site->lock);
    return go_on;
}

/* How well an element would show what the file is: positions, an image, a flat mesh, a volume, or at least rows. */
static int appeal_of(const plymap_file *file, const plymap_element *element) {
    if (plymap_find_position(element, (size_t[3]){0}, NULL) == PLYMAP_OK)
        return 5;
    if (plymap_element_rank(element) == 2)
        return 4;
    if (pm_find_roles(file, element).position[0] != PM_ABSENT)
        return 3;
    return plymap_element_rank(element) > 2 ? 2 : plymap_row_count(element) > 0;
}

static plymap_status choose_element(pm_site *site, plymap_error *error) {
    const pm_serve_settings *settings = site->settings;
    const plymap_element *element;
    int best = -1;
    if (settings->element)
        PM_TRY(plymap_find_element(site->file, settings->element, &site->element, error));
    for (size_t i = 0; !settings->element && (element = plymap_element_at(site->file, i)); i++) {
        int appeal = appeal_of(site->file, element);
        site->element = appeal > best ? element : site->element;
        best = appeal > best ? appeal : best;
    }
    if (site->element && settings->options.color[0])
        PM_TRY(plymap_gather_colors(site->element, NULL, 0, NULL, error));
    if (!settings->view)
        return PLYMAP_OK;
    if (!site->element)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "there is nothing to view: %s has no elements",
                       plymap_describe(site->file)->name);
    return settings->options.position[0] ? plymap_find_position(site->element, (size_t[3]){0}, error) : PLYMAP_OK;
}

/* Opens a file that goes with the main one, if there is a `path`. */
static plymap_status open_companion(const pm_site *site, const char *path, const char *format, plymap_file **file,
                                    plymap_error *error) {
    const plymap_options *given = &site->settings->options;
    plymap_options options = {
        .format = format, .guard = true, .no_cache = given->no_cache, .cache_dir = given->cache_dir};
    return path ? plymap_open(path, &options, file, error) : PLYMAP_OK;
}

plymap_status pm_site_open(pm_site *site, const pm_serve_settings *settings, plymap_error *error) {
    *site = (pm_site){.settings = settings,
                      .lock = PTHREAD_MUTEX_INITIALIZER,
                      .clouds = {.lock = PTHREAD_MUTEX_INITIALIZER, .opening = PTHREAD_MUTEX_INITIALIZER},
                      .meshes = {.lock = PTHREAD_MUTEX_INITIALIZER},
                      .ranking = {.lock = PTHREAD_MUTEX_INITIALIZER},
                      .filter = {.lock = PTHREAD_MUTEX_INITIALIZER}};
    if (settings->view && !pm_page_files[0].route)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "%s", no_page);
    plymap_options options = settings->options;
    options.guard = true;
    options.unpack |= settings->view; /* `serve` gives a packed splat file as it is stored, unless it is told to */
    options.progress = note_progress;
    options.progress_user = site;
    PM_TRY(strcmp(settings->path, "-") == 0 ? plymap_open_fd(STDIN_FILENO, &options, &site->file, error)
                                            : plymap_open_dataset(&settings->path, 1, &options, &site->file, error));
    PM_TRY(open_companion(site, settings->labels, "label", &site->labels_file, error));
    PM_TRY(open_companion(site, settings->cmap, "cmap", &site->cmap, error));
    float color[4];
    if (site->cmap) /* a map with no colours fails now rather than in the page */
        PM_TRY(plymap_map_colors(&(plymap_color_scale){.cmap = site->cmap}, &(double){0}, 1, color, error));
    const plymap_file *labelled = site->labels_file ? site->labels_file : site->file;
    if (strcmp(plymap_describe(labelled)->format, "label") == 0)
        site->labels = plymap_element_at(labelled, 0);
    return choose_element(site, error);
}

void pm_site_close(pm_site *site) {
    pm_clouds_free(&site->clouds);
    pm_mesh_free(&site->meshes.whole);
    pm_mesh_free(&site->meshes.level);
    plymap_close(site->meshes.level_file);
    pm_scratch_free(&site->ranking.order);
    pm_filter_clear(&site->filter);
    plymap_close(site->cmap);
    plymap_close(site->labels_file);
    plymap_close(site->file);
}
