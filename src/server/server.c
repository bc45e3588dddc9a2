/* Opens the files of a server, routes its requests, and runs it until it is told to stop. */
#include "server/server.h"

#include "server/http.h"
#include "server/origin.h"
#include "server/site.h"
#include "viewer/page.h"

#include <malloc.h>
#include <signal.h>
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

static plymap_status route(void *context, pm_exchange *exchange) {
    /* A name that ends in a slash has more after it. */
    static const struct {
        const char *name;
        pm_route_fn *run;
    } routes[] = {
        {"/potree/", pm_route_potree},    {"/tiles/", pm_route_tiles},        {"/info", pm_route_info},
        {"/rows/", pm_route_rows},        {"/page/labels/", pm_route_labels}, {"/page/view", pm_route_view},
        {"/page/range/", pm_route_range}, {"/page/colors", pm_route_colors},  {"/page/progress", pm_route_progress}};
    for (size_t i = 0; i < PM_LENGTH(routes); i++) {
        const char *rest = exchange->path;
        if (pm_take(&rest, routes[i].name) && (rest[-1] == '/' || !*rest)) {
            exchange->path = rest;
            PM_TRY(check_sources(context, &exchange->error));
            return routes[i].run(context, exchange);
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

/* The library knows why an element has no position, and whether an option can help. */
static plymap_status refuse_view(const plymap_file *file, const plymap_element *element, plymap_error *error) {
    static const char needs[] = "there is nothing to view without positions or two dimensions";
    plymap_error reason;
    if (element && plymap_find_position(element, (size_t[3]){0}, &reason) != PLYMAP_OK)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "%s: %s", needs, reason.message);
    return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "%s: %s has no elements", needs, plymap_describe(file)->name);
}

static plymap_status choose_element(pm_site *site, plymap_error *error) {
    const pm_serve_settings *settings = site->settings;
    if (settings->element)
        PM_TRY(plymap_find_element(site->file, settings->element, &site->element, error));
    const plymap_element *element;
    for (size_t i = 0; !site->element && (element = plymap_element_at(site->file, i)); i++)
        site->element = plymap_find_position(element, site->position, NULL) == PLYMAP_OK ? element : NULL;
    for (size_t i = 0; !site->element && (element = plymap_element_at(site->file, i)); i++)
        site->element = plymap_element_rank(element) == 2 ? element : NULL;
    site->has_position = site->element && plymap_find_position(site->element, site->position, NULL) == PLYMAP_OK;
    const plymap_element *nearest = site->element ? site->element : plymap_element_at(site->file, 0);
    if (!site->has_position && site->element && plymap_element_rank(site->element) != 2)
        site->element = NULL;
    if (site->element && settings->options.color[0])
        PM_TRY(plymap_gather_colors(site->element, NULL, 0, NULL, error));
    return settings->view && !site->element ? refuse_view(site->file, nearest, error) : PLYMAP_OK;
}

/* Opens a file that goes with the main one, if there is a `path`. */
static plymap_status open_companion(const pm_site *site, const char *path, const char *format, plymap_file **file,
                                    plymap_error *error) {
    const plymap_options *given = &site->settings->options;
    plymap_options options = {
        .format = format, .guard = true, .no_cache = given->no_cache, .cache_dir = given->cache_dir};
    return path ? plymap_open(path, &options, file, error) : PLYMAP_OK;
}

static plymap_status open_site(pm_site *site, plymap_error *error) {
    const pm_serve_settings *settings = site->settings;
    plymap_options options = settings->options;
    options.guard = true;
    options.progress = note_progress;
    options.progress_user = site;
    PM_TRY(strcmp(settings->path, "-") == 0 ? plymap_open_fd(STDIN_FILENO, &options, &site->file, error)
                                            : plymap_open(settings->path, &options, &site->file, error));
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

/* ---- Running ---- */

/* The server's threads inherit the blocked signals, so that only this one takes them. */
static plymap_status run(pm_site *site, plymap_error *error) {
    const pm_serve_settings *settings = site->settings;
    sigset_t stops;
    sigset_t before;
    sigemptyset(&stops);
    sigaddset(&stops, SIGINT);
    sigaddset(&stops, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &stops, &before);
    pm_http http = {route, site, settings->origins, settings->origin_count, settings->port, NULL};
    plymap_status status = pm_http_start(&http, error);
    if (status == PLYMAP_OK) {
        char url[32];
        (void)snprintf(url, sizeof url, "http://127.0.0.1:%u/", http.port);
        settings->ready(settings->user, site->file, url);
        sigwait(&stops, &(int){0});
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_mutex_lock(&site->lock);
    site->stopping = true;
    pthread_mutex_unlock(&site->lock);
    if (status == PLYMAP_OK)
        pm_http_stop(&http);
    return status;
}

plymap_status pm_serve(const pm_serve_settings *settings, plymap_error *error) {
    for (size_t i = 0; i < settings->origin_count; i++)
        PM_TRY(pm_origin_check(settings->origins[i], error));
    if (settings->view && !pm_page_files[0].route)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "%s", no_page);
    /* Fixed thresholds return large replies to the system; adaptive ones let each arena keep the most it ever held. */
    mallopt(M_MMAP_THRESHOLD, 512 << 10);
    mallopt(M_TRIM_THRESHOLD, 1 << 20);
    pm_site site = {.settings = settings,
                    .lock = PTHREAD_MUTEX_INITIALIZER,
                    .clouds = {.lock = PTHREAD_MUTEX_INITIALIZER, .opening = PTHREAD_MUTEX_INITIALIZER}};
    plymap_status status = open_site(&site, error);
    if (status == PLYMAP_OK)
        status = run(&site, error);
    pm_clouds_free(&site.clouds);
    plymap_close(site.cmap);
    plymap_close(site.labels_file);
    plymap_close(site.file);
    return status;
}
