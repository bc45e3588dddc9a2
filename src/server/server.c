/* Runs a server until it is told to stop. */
#include "server/server.h"

#include "server/http.h"
#include "server/origin.h"
#include "server/site.h"

#include <malloc.h>
#include <signal.h>
#include <stdio.h>

/* The server's threads inherit the blocked signals, so that only this one takes them. */
static plymap_status run(pm_site *site, plymap_error *error) {
    const pm_serve_settings *settings = site->settings;
    sigset_t stops;
    sigset_t before;
    sigemptyset(&stops);
    sigaddset(&stops, SIGINT);
    sigaddset(&stops, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &stops, &before);
    pm_http http = {.route = pm_site_route,
                    .context = site,
                    .origins = settings->origins,
                    .origin_count = settings->origin_count,
                    .port = settings->port};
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
    /* Fixed thresholds return large replies to the system; adaptive ones let each arena keep the most it ever held. */
    mallopt(M_MMAP_THRESHOLD, 512 << 10);
    mallopt(M_TRIM_THRESHOLD, 1 << 20);
    pm_site site;
    plymap_status status = pm_site_open(&site, settings, error);
    if (status == PLYMAP_OK)
        status = run(&site, error);
    pm_site_close(&site);
    return status;
}
