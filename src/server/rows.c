/* Serves the header, and rows by index, as the command line prints them. */
#include "server/header.h"
#include "server/site.h"

#include <stdlib.h>

plymap_status pm_route_info(pm_site *site, pm_exchange *exchange) {
    pm_json_header(&exchange->body, site->file, false);
    return PLYMAP_OK;
}

/* Makes a list of the JSON lines that follow its bracket. */
static void join_lines(pm_buffer *body) {
    for (size_t i = 0; i < body->size; i++)
        body->data[i] = body->data[i] == '\n' ? ',' : body->data[i];
    body->size -= body->size > 1;
    pm_puts(body, "]\n");
}

/* An empty argument is a mistake here, where the routes of the page take it for an absent one. */
static plymap_status reply_rows(const plymap_element *element, const char *index, pm_exchange *exchange) {
    const char *format = exchange->find_argument(exchange->connection, "format");
    const char *properties = exchange->find_argument(exchange->connection, "p");
    bool raw = format && strcmp(format, "raw") == 0;
    if (format && !raw && strcmp(format, "json") != 0)
        return pm_refuse(exchange, 400, "format must be json or raw");
    if (raw)
        exchange->type = "application/octet-stream";
    else
        pm_puts(&exchange->body, "[");
    PM_TRY(pm_exchange_write(exchange, raw ? "raw" : "jsonl", element, &(plymap_cursor_options){.index = index},
                             &(pm_reply_content){.properties = properties}));
    if (!raw)
        join_lines(&exchange->body);
    return PLYMAP_OK;
}

/* An element's name may hold slashes, and an index cannot. */
plymap_status pm_route_rows(pm_site *site, pm_exchange *exchange) {
    const char *slash = strrchr(exchange->path, '/');
    if (!slash)
        return pm_refuse(exchange, 404, "rows are at /rows/ELEMENT/INDEX, as in /rows/vertex/0:10");
    char *name = strndup(exchange->path, (size_t)(slash - exchange->path));
    if (!name)
        return pm_fail_memory(&exchange->error);
    const plymap_element *element;
    plymap_status status = plymap_find_element(site->file, name, &element, &exchange->error);
    free(name);
    return status == PLYMAP_OK ? reply_rows(element, slash + 1, exchange) : status;
}

plymap_status pm_route_labels(pm_site *site, pm_exchange *exchange) {
    if (!site->labels)
        return pm_refuse(exchange, 404, "there are no labels; --labels gives a file of them");
    return reply_rows(site->labels, exchange->path, exchange);
}
