/* HTTP on 127.0.0.1, through libmicrohttpd: who may ask, and how replies are sent. */
#pragma once

#include "server/exchange.h"

typedef struct pm_http {
    /* Called from many threads at once. */
    plymap_status (*route)(void *context, pm_exchange *exchange);
    void *context;
    const char *const *origins;
    size_t origin_count;
    uint16_t port; /* 0 is replaced by the one that was taken */
    struct MHD_Daemon *daemon;
} pm_http;

plymap_status pm_http_start(pm_http *http, plymap_error *error);

/* Waits for the routes that are running. */
void pm_http_stop(pm_http *http);
