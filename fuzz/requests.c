/* A refusal must have a cause, JSON must parse, and a streamed body must be as long as it was said to be. */
#include "requests.h"

#include "server/origin.h"
#include "server/site.h"
#include "sweeps/transcript.h"

#include <jansson.h>
#include <string.h>
#include <unistd.h>

enum { MOST_REQUESTS = 6, MOST_ROWS = 10000 };

/* The arguments follow each other with a NUL after each, up to `end`. */
typedef struct request_arguments {
    const char *first;
    const char *end;
} request_arguments;

static const char *find_argument(void *connection, const char *name) {
    const request_arguments *arguments = connection;
    for (const char *next = arguments->first; next < arguments->end; next += strlen(next) + 1) {
        const char *value = next;
        if (pm_take(&value, name) && pm_take(&value, "="))
            return value;
    }
    return NULL;
}

/* Jansson has no room for a real128. */
static void check_json(const pm_buffer *body) {
    json_error_t error;
    json_t *value = json_loadb((const char *)body->data, body->size, JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL, &error);
    REQUIRE(value || json_error_code(&error) == json_error_numeric_overflow, "%s in %.*s", error.text, (int)body->size,
            body->data);
    json_decref(value);
}

/* A damaged file may end it early. */
static void drain(const pm_stream_body *stream, bool is_good) {
    char block[1000];
    uint64_t sent = 0;
    for (size_t size; sent < stream->size; sent += size) {
        size_t capacity = pm_min(sizeof block, stream->size - sent);
        if (!stream->read(stream->state, block, capacity, &size))
            break;
        REQUIRE(size > 0 && size <= capacity, "a block of %zu bytes", size);
    }
    REQUIRE(sent == stream->size || !is_good, "the body ends after %llu bytes", (unsigned long long)sent);
}

static void ask(pm_site *site, char *line, bool is_good) {
    char *header = line;
    char *query = strsep(&header, "\t");
    char *end = query + strlen(query);
    const char *path = strsep(&query, "?");
    request_arguments arguments = {.first = query ? query : end, .end = end};
    while (query)
        strsep(&query, "&");
    if (header && pm_origin_check(header, NULL) == PLYMAP_OK)
        REQUIRE(pm_origin_matches(header, header), "%s does not match itself", header);
    pm_exchange exchange = {.path = path, .range = header, .find_argument = find_argument, .connection = &arguments};
    if (pm_site_route(site, &exchange) != PLYMAP_OK)
        REQUIRE(exchange.error.message[0], "%s is refused without a cause", path);
    else if (exchange.stream.size > 0)
        drain(&exchange.stream, is_good);
    else if (!exchange.type)
        check_json(&exchange.body);
    if (exchange.stream.free)
        exchange.stream.free(exchange.stream.state);
    pm_buffer_free(&exchange.body);
}

/* Rows without properties take no bytes, so a small file can have enough of them to keep a route busy for ever. */
static bool is_small(const plymap_file *file) {
    const plymap_element *element;
    for (size_t i = 0; (element = plymap_element_at(file, i)); i++)
        if (plymap_row_count(element) > MOST_ROWS)
            return false;
    return true;
}

/* A real128 may be too large for the double that a record of points holds. */
static bool has_only_good_records(const plymap_file *file) {
    const plymap_element *element;
    for (size_t i = 0; (element = plymap_element_at(file, i)); i++)
        for (size_t p = 0; p < plymap_property_count(element); p++)
            if (plymap_property_at(element, p)->type == PLYMAP_REAL128)
                return false;
    return plymap_prepare(file, NULL) == PLYMAP_OK;
}

void fuzz_requests(const uint8_t *data, size_t size) {
    char *lines[MOST_REQUESTS];
    size_t count = 0;
    for (const uint8_t *end; count < MOST_REQUESTS && size > 0 && *data == '/' && (end = memchr(data, '\n', size));) {
        lines[count++] = strndup((const char *)data, (size_t)(end - data));
        size -= (size_t)(end + 1 - data);
        data = end + 1;
    }
    char *path;
    REQUIRE(asprintf(&path, "%s/served-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp") > 0, "no memory");
    int fd = mkstemp(path);
    REQUIRE(fd >= 0 && write(fd, data, size) == (ssize_t)size && close(fd) == 0, "cannot write %s", path);
    pm_serve_settings settings = {
        .path = path,
        .options = {
            .struct_size = sizeof settings.options, .threads = 1, .no_cache = true, .max_decoded_bytes = PM_KIB(256)}};
    pm_site site;
    bool is_served = pm_site_open(&site, &settings, NULL) == PLYMAP_OK && is_small(site.file);
    bool is_good = is_served && has_only_good_records(site.file);
    for (size_t i = 0; i < count; i++) {
        if (is_served)
            ask(&site, lines[i], is_good);
        free(lines[i]);
    }
    pm_site_close(&site);
    unlink(path);
    free(path);
}
