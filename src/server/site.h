/* What one server serves, and its routes. Each route finds the rest of the path, after its own name, in the exchange.
 */
#pragma once

#include "server/clouds.h"
#include "server/exchange.h"
#include "server/settings.h"

typedef struct pm_site {
    const pm_serve_settings *settings;
    plymap_file *file;
    plymap_file *labels_file; /* these two may be NULL */
    plymap_file *cmap;
    const plymap_element *element; /* the one that is shown; NULL if none can be */
    const plymap_element *labels;  /* or NULL */
    bool has_position;
    size_t position[3];
    pm_clouds clouds;

    pthread_mutex_t lock; /* of the rest */
    char task[64];
    uint64_t done;
    uint64_t total;
    bool stopping;
} pm_site;

typedef plymap_status pm_route_fn(pm_site *site, pm_exchange *exchange);

pm_route_fn pm_route_potree, pm_route_tiles;
pm_route_fn pm_route_info, pm_route_rows, pm_route_labels;
pm_route_fn pm_route_view, pm_route_progress, pm_route_range, pm_route_colors;

/* Refuses an index that is not that of a scalar property of the element that is shown. */
plymap_status pm_site_scalar(const pm_site *site, uint64_t property, pm_exchange *exchange);
