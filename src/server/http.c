/* HTTP on 127.0.0.1, through libmicrohttpd: who may ask, and how replies are sent. */
#include "server/http.h"

#include "base/shared_library.h"
#include "server/origin.h"

#include <arpa/inet.h>
#include <errno.h>
#include <microhttpd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

/* The library is loaded only here: with its TLS libraries, it would take most of the time of every short command. */
#define FUNCTIONS(X)                                                                                                   \
    X(MHD_start_daemon)                                                                                                \
    X(MHD_stop_daemon)                                                                                                 \
    X(MHD_lookup_connection_value)                                                                                     \
    X(MHD_create_response_from_buffer_with_free_callback)                                                              \
    X(MHD_create_response_from_callback)                                                                               \
    X(MHD_add_response_header)                                                                                         \
    X(MHD_queue_response)                                                                                              \
    X(MHD_destroy_response)

static struct { FUNCTIONS(PM_FUNCTION_POINTER) } mhd;

static pm_shared_library microhttpd = {
    .files = "libmicrohttpd.so.12\0", .purpose = "serving", .names = FUNCTIONS(PM_FUNCTION_NAME), .functions = &mhd};

/* Each block wakes the client, which costs more than its bytes. */
enum { STREAM_BLOCK_BYTES = 480 << 10 };

static const char *header(struct MHD_Connection *connection, const char *name) {
    return mhd.MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

static const char *find_argument(void *connection, const char *name) {
    return mhd.MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, name);
}

/* ---- Guards ---- */

/* A page elsewhere can point a name of its own at 127.0.0.1, but cannot send one of these. Any port will do, since a
 * tunnel may change it. */
static bool is_local(const char *host) {
    static const char *const names[] = {"127.0.0.1", "localhost", "[::1]"};
    for (size_t i = 0; host && i < PM_LENGTH(names); i++)
        if (strncasecmp(host, names[i], strlen(names[i])) == 0) {
            const char *rest = host + strlen(names[i]);
            uint64_t port;
            return (!pm_take(&rest, ":") || pm_take_number(&rest, &port)) && !*rest;
        }
    return false;
}

static bool is_allowed(const pm_http *http, const char *origin) {
    for (size_t i = 0; origin && i < http->origin_count; i++)
        if (pm_origin_matches(http->origins[i], origin))
            return true;
    return false;
}

static plymap_status admit(const pm_http *http, struct MHD_Connection *connection, const char *method,
                           pm_exchange *exchange) {
    const char *host = header(connection, "Host");
    if (!is_local(host))
        return pm_refuse(exchange, 403, "the Host header must name 127.0.0.1 or localhost");
    const char *origin = header(connection, "Origin");
    const char *rest = origin;
    if (origin && !is_allowed(http, origin) && !(pm_take(&rest, "http://") && strcasecmp(rest, host) == 0))
        return pm_refuse(exchange, 403, "this origin is not allowed; --allow-origin lets one in");
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0 && strcmp(method, "OPTIONS") != 0)
        return pm_refuse(exchange, 405, "the server only answers GET, HEAD and OPTIONS");
    const char *length = header(connection, "Content-Length");
    if (header(connection, "Transfer-Encoding") || (length && strcmp(length, "0") != 0))
        return pm_refuse(exchange, 413, "a request must have no body");
    return PLYMAP_OK;
}

/* ---- Replies ---- */

/* No reply has an entity tag or a date, so none can match the one of an If-Range or an If-Match. */
static plymap_status run_route(const pm_http *http, struct MHD_Connection *connection, pm_exchange *exchange) {
    const char *wanted_tags = header(connection, "If-Match");
    exchange->range = header(connection, "If-Range") ? NULL : header(connection, "Range");
    PM_TRY(http->route(http->context, exchange));
    PM_TRY(pm_printed(&exchange->body, &exchange->error));
    if (wanted_tags && strcmp(wanted_tags, "*") != 0)
        return pm_refuse(exchange, 412, "If-Match cannot hold, since replies have no entity tags");
    return pm_exchange_check_size(exchange, exchange->body.size);
}

static ssize_t read_stream(void *context, uint64_t position, char *out, size_t capacity) {
    (void)position;
    const pm_stream_body *stream = context;
    size_t size;
    bool was_read = stream->read && stream->read(stream->state, out, capacity, &size);
    return was_read ? (ssize_t)size : MHD_CONTENT_READER_END_WITH_ERROR;
}

static void end_stream(const pm_stream_body *stream) {
    if (stream->free)
        stream->free(stream->state);
}

static void free_stream(void *context) {
    end_stream(context);
    free(context);
}

/* These own what they are given, even if they return NULL. */
static struct MHD_Response *respond_stream(pm_stream_body stream) {
    pm_stream_body *kept = malloc(sizeof *kept);
    struct MHD_Response *response = NULL;
    if (kept) {
        *kept = stream;
        response =
            mhd.MHD_create_response_from_callback(stream.size, STREAM_BLOCK_BYTES, read_stream, kept, free_stream);
    }
    if (!response) {
        end_stream(&stream);
        free(kept);
    }
    return response;
}

static struct MHD_Response *respond_bytes(void *data, size_t size) {
    struct MHD_Response *response = mhd.MHD_create_response_from_buffer_with_free_callback(size, data, free);
    if (!response)
        free(data);
    return response;
}

static struct MHD_Response *respond_failure(pm_exchange *exchange, plymap_status status) {
    static const unsigned codes[PLYMAP_ERROR_CANCELLED + 1] = {
        [PLYMAP_ERROR_ARGUMENT] = 400, [PLYMAP_ERROR_NOT_FOUND] = 404,   [PLYMAP_ERROR_CHANGED] = 409,
        [PLYMAP_ERROR_RANGE] = 422,    [PLYMAP_ERROR_UNSUPPORTED] = 422, [PLYMAP_ERROR_MEMORY] = 503,
        [PLYMAP_ERROR_CANCELLED] = 503};
    if (exchange->code < 400)
        exchange->code = codes[status] ? codes[status] : 500;
    if (exchange->code != 416)
        exchange->content_range[0] = '\0';
    exchange->type = "text/plain; charset=utf-8";
    end_stream(&exchange->stream);
    char *text;
    int size = asprintf(&text, "%s\n", exchange->error.message);
    return size < 0 ? NULL : respond_bytes(text, (size_t)size);
}

/* Nothing may be stored, since the next file on this port has the same routes. */
static bool add_headers(const pm_http *http, const char *origin, const pm_exchange *exchange,
                        struct MHD_Response *response) {
    bool shared = is_allowed(http, origin);
    const char *const headers[][2] = {
        {"Content-Type", exchange->type},
        {"Content-Range", exchange->content_range[0] ? exchange->content_range : NULL},
        {"Accept-Ranges", exchange->takes_ranges ? "bytes" : NULL},
        {"Allow", exchange->code == 405 || exchange->code == 204 ? "GET, HEAD, OPTIONS" : NULL},
        {"Cache-Control", "no-store"},
        {"X-Content-Type-Options", "nosniff"},
        {"Cross-Origin-Resource-Policy", "same-origin"},
        {"Content-Security-Policy",
         "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; worker-src blob:; "
         "img-src 'self' data: blob:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'"},
        {"Access-Control-Allow-Origin", shared ? origin : NULL},
        {"Access-Control-Allow-Headers", shared ? "Range, If-Range, Content-Type" : NULL},
        {"Access-Control-Expose-Headers", shared ? "Content-Range, Accept-Ranges" : NULL},
    };
    for (size_t i = 0; i < PM_LENGTH(headers); i++)
        if (headers[i][1] && mhd.MHD_add_response_header(response, headers[i][0], headers[i][1]) != MHD_YES)
            return false;
    return true;
}

/* The first call has the headers. A reply to that one ends the connection, so only a refusal is sent then. */
static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *url, const char *method,
                              const char *version, const char *upload, size_t *upload_size, void **seen) {
    (void)version, (void)upload, (void)upload_size;
    const pm_http *http = context;
    pm_exchange exchange = {.path = url,
                            .is_head = strcmp(method, "HEAD") == 0,
                            .find_argument = find_argument,
                            .connection = connection,
                            .type = "application/json"};
    plymap_status status = admit(http, connection, method, &exchange);
    if (status == PLYMAP_OK && !*seen) {
        *seen = connection;
        return MHD_YES;
    }
    if (status == PLYMAP_OK && strcmp(method, "OPTIONS") == 0)
        exchange.code = 204;
    else if (status == PLYMAP_OK)
        status = run_route(http, connection, &exchange);
    struct MHD_Response *response;
    if (status == PLYMAP_OK && exchange.stream.size == 0) {
        response = respond_bytes(exchange.body.data, exchange.body.size);
    } else {
        pm_buffer_free(&exchange.body);
        response = status == PLYMAP_OK ? respond_stream(exchange.stream) : respond_failure(&exchange, status);
    }
    if (!response)
        return MHD_NO;
    enum MHD_Result result = add_headers(http, header(connection, "Origin"), &exchange, response)
                                 ? mhd.MHD_queue_response(connection, exchange.code ? exchange.code : 200, response)
                                 : MHD_NO;
    mhd.MHD_destroy_response(response);
    return result;
}

/* ---- Listening ---- */

/* Returns the socket, or -1 with errno. */
static int listen_locally(uint16_t *port) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(*port)};
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    socklen_t size = sizeof address;
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0)
        return -1;
    if (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) ||
        bind(fd, (struct sockaddr *)&address, size) || listen(fd, PM_MAX_CONNECTIONS) ||
        getsockname(fd, (struct sockaddr *)&address, &size)) {
        int cause = errno;
        close(fd);
        errno = cause;
        return -1;
    }
    *port = ntohs(address.sin_port);
    return fd;
}

plymap_status pm_http_start(pm_http *http, plymap_error *error) {
    PM_TRY(pm_shared_library_load(&microhttpd, error));
    int fd = listen_locally(&http->port);
    if (fd < 0)
        return pm_fail(error, PLYMAP_ERROR_SYSTEM, "cannot listen on 127.0.0.1:%u: %s; --port 0 takes a free port",
                       http->port, strerror(errno));
    /* A route may wait for an index or the disk, so each connection has a thread. */
    unsigned flags = MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC;
    http->daemon = mhd.MHD_start_daemon(flags, 0, NULL, NULL, answer, http, MHD_OPTION_LISTEN_SOCKET, fd,
                                        MHD_OPTION_CONNECTION_LIMIT, (unsigned)PM_MAX_CONNECTIONS,
                                        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)PM_IDLE_SECONDS,
                                        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)PM_MAX_REQUEST_BYTES,
                                        MHD_OPTION_THREAD_STACK_SIZE, (size_t)8 << 20, MHD_OPTION_END);
    return http->daemon ? PLYMAP_OK : pm_fail(error, PLYMAP_ERROR_SYSTEM, "cannot start the server's threads");
}

void pm_http_stop(pm_http *http) {
    mhd.MHD_stop_daemon(http->daemon);
}
