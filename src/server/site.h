/* What one server serves, and its routes. Each route finds the rest of the path, after its own name, in the exchange.
 */
#pragma once

#include "server/clouds.h"
#include "server/exchange.h"
#include "server/filter.h"
#include "server/mesh.h"
#include "server/settings.h"

enum { PM_PART_SPLATS = PM_TUNED(60000, 2000), PM_TABLE_COLUMNS = 256, PM_MOST_TEXTURES = 256 };

/* The file's mesh, and the latest level of a progressive one. Each is empty until it is needed. */
typedef struct pm_meshes {
    pthread_mutex_t lock;
    pm_mesh whole;
    pm_mesh level;
    plymap_file *level_file;
    uint64_t splits;
} pm_meshes;

/* The rows of an element of splats, as uint64_t, from the one that matters most. */
typedef struct pm_splat_order {
    pthread_mutex_t lock;
    const plymap_element *element; /* NULL until they are needed */
    pm_scratch order;
} pm_splat_order;

typedef struct pm_site {
    const pm_serve_settings *settings;
    plymap_file *file;
    plymap_file *labels_file; /* these two may be NULL */
    plymap_file *cmap;
    const plymap_element *element; /* for a request that names none; NULL if the file has none */
    const plymap_element *labels;  /* or NULL */
    pm_clouds clouds;
    pm_meshes meshes;
    pm_splat_order ranking;
    pm_page_filter filter;

    pthread_mutex_t lock; /* of the rest */
    char task[64];
    uint64_t done;
    uint64_t total;
    bool stopping;
} pm_site;

/* Opens the files of `settings`, which must outlive the site. It is to be closed after a failure too. */
plymap_status pm_site_open(pm_site *site, const pm_serve_settings *settings, plymap_error *error);
void pm_site_close(pm_site *site);

/* Answers a request to a pm_site. Many threads may call it at once. */
plymap_status pm_site_route(void *site, pm_exchange *exchange);

typedef plymap_status pm_route_fn(pm_site *site, pm_exchange *exchange);

pm_route_fn pm_route_potree, pm_route_tiles;
pm_route_fn pm_route_info, pm_route_rows, pm_route_labels;
pm_route_fn pm_route_view, pm_route_progress, pm_route_colors, pm_route_range, pm_route_bounds, pm_route_position;
pm_route_fn pm_route_mesh, pm_route_texture, pm_route_splats;
pm_route_fn pm_route_count, pm_route_table, pm_route_download;

/* Gives the roles in the request's element, and refuses one that has no positions. */
plymap_status pm_site_positions(const pm_site *site, pm_exchange *exchange, pm_roles *roles);

/* Counts the levels of a progressive mesh beyond its first: 0 for any other file. */
plymap_status pm_count_splits(const pm_site *site, uint64_t *count, plymap_error *error);

/* Returns the value of the metadata item at `index` among those with `key`, or NULL past the last. */
const char *pm_texture_name(const plymap_file *file, const char *key, uint64_t index);
