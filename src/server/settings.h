/* What a server is to serve, and to whom. */
#pragma once

#include <plymap/plymap.h>

typedef struct pm_serve_settings {
    const char *path;           /* "-" is standard input */
    plymap_options options;     /* for `path`; the server sets the guard, and calls `progress` from any one thread */
    const char *element;        /* NULL: the first with positions, else an image, a volume or any rows */
    const char *labels;         /* the path of a .label file, or NULL */
    const char *cmap;           /* the path of a .cmap file, or NULL */
    const char *const *origins; /* other origins whose pages may read, such as "http://localhost:5173", or "*" */
    size_t origin_count;
    uint16_t port; /* 0 takes a free one */
    bool view;     /* the page is needed, so a build without it fails */
    /* Called once, when requests are accepted. `url` is "http://127.0.0.1:PORT/". */
    void (*ready)(void *user, const plymap_file *file, const char *url);
    void *user;
} pm_serve_settings;
