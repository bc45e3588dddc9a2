/* Serves the header, and rows by index, as the command line prints them. */
#include "cli/binary.h"
#include "cli/json.h"
#include "server/site.h"

#include <stdlib.h>
#include <string.h>

plymap_status pm_route_info(pm_site *site, pm_exchange *exchange) {
    return pm_cli_json_info(exchange->body, site->file, &exchange->error);
}

/* Puts commas between the lines that pass through it. */
typedef struct joiner {
    FILE *out;
    bool line_ended;
} joiner;

static ssize_t join_lines(void *cookie, const char *data, size_t size) {
    joiner *j = cookie;
    for (size_t i = 0; i < size; i++) {
        if (j->line_ended)
            (void)fputs(",\n", j->out);
        j->line_ended = data[i] == '\n';
        if (!j->line_ended)
            (void)putc_unlocked(data[i], j->out);
    }
    return ferror(j->out) ? 0 : (ssize_t)size;
}

static plymap_status print_json(FILE *out, pm_cli_batch *batch, plymap_error *error) {
    FILE *lines = fopencookie(&(joiner){.out = out}, "w", (cookie_io_functions_t){.write = join_lines});
    if (!lines)
        return pm_cli_no_memory(error);
    (void)fputc('[', out);
    plymap_status status = pm_cli_print_jsonl(lines, batch, error);
    (void)fclose(lines);
    (void)fputs("]\n", out);
    return status;
}

static plymap_status reply_rows(const plymap_element *element, const char *index, pm_exchange *exchange) {
    bool raw = exchange->format && strcmp(exchange->format, "raw") == 0;
    if (exchange->format && !raw && strcmp(exchange->format, "json") != 0)
        return pm_refuse(exchange, 400, "format must be json or raw");
    if (raw)
        exchange->type = "application/octet-stream";
    pm_cli_rows rows;
    PM_CLI_TRY(pm_cli_rows_index(&rows, element, index, NULL, &exchange->error));
    pm_cli_batch batch;
    plymap_status status = pm_cli_batch_open(&batch, &rows, exchange->properties, false, &exchange->error);
    if (status == PLYMAP_OK)
        status = (raw ? pm_cli_print_raw : print_json)(exchange->body, &batch, &exchange->error);
    pm_cli_batch_free(&batch);
    return status;
}

/* An element's name may hold slashes, and an index cannot. */
plymap_status pm_route_rows(pm_site *site, pm_exchange *exchange) {
    const char *slash = strrchr(exchange->path, '/');
    if (!slash)
        return pm_refuse(exchange, 404, "rows are at /rows/ELEMENT/INDEX, as in /rows/vertex/0:10");
    char *name = strndup(exchange->path, (size_t)(slash - exchange->path));
    if (!name)
        return pm_cli_no_memory(&exchange->error);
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
