/* One request and its reply, as the routes see them. */
#pragma once

#include "base/arithmetic.h"
#include "base/tuning.h"
#include "print/json.h"

#include <plymap/write.h>

/* docs/limits.md states these. */
enum {
    PM_MAX_CONNECTIONS = 256,
    PM_IDLE_SECONDS = 30,
    PM_MAX_REQUEST_BYTES = 32 << 10,
    PM_MAX_BODY_BYTES = 16 << 20,
    PM_MAX_STREAM_BYTES = PM_TUNED(1 << 30, 32 << 20)
};

/* A body that is made while it is sent. One that is never sent has only a size. */
typedef struct pm_stream_body {
    /* Makes the next bytes, at least one and at most `capacity`; a failure ends the connection early. */
    bool (*read)(void *state, char *out, size_t capacity, size_t *size);
    void (*free)(void *state);
    void *state;
    uint64_t size;
} pm_stream_body;

typedef struct pm_exchange {
    const char *path;  /* decoded; what is left of it after the parts that were taken */
    const char *range; /* the Range header where it applies, or NULL */
    bool is_head;      /* only the body's size is sent */
    /* Returns the decoded value of a name in the query, which lives until the reply is sent; or NULL. */
    const char *(*find_argument)(void *connection, const char *name);
    void *connection;
    const plymap_element *element; /* the one that the request is about; NULL if the file has none */

    unsigned code;    /* 0 lets the route's status decide */
    const char *type; /* JSON unless a route sets it */
    bool takes_ranges;
    char content_range[80];
    pm_buffer body; /* one that is past the limit turns the reply into a refusal */
    pm_stream_body stream;
    plymap_error error; /* the body of a refusal */
} pm_exchange;

/* Refuses the request with an HTTP status and a formatted cause, and yields a failure. */
#define pm_refuse(exchange, http_code, ...)                                                                            \
    ((exchange)->code = (http_code), pm_fail_argument(&(exchange)->error, __VA_ARGS__))

/* These move `*text` past what it starts with, if that is `prefix`, or a number below 2^63 in decimal digits. */
bool pm_take(const char **text, const char *prefix);
bool pm_take_number(const char **text, uint64_t *number);

/* Takes a folder of the path such as "frame-12/", whose name up to the number is `prefix`. */
bool pm_take_folder(const char **path, const char *prefix, uint64_t *number);

/* Returns a value of the query, or NULL if it is absent or empty. */
const char *pm_argument(const pm_exchange *exchange, const char *name);

/* These read a number, or `count` reals with commas between them. They change nothing if the value is absent. */
plymap_status pm_argument_number(pm_exchange *exchange, const char *name, uint64_t *number);
plymap_status pm_argument_reals(pm_exchange *exchange, const char *name, double *reals, size_t count);

/* These refuse a request about no element, and an index that is not that of one of its scalar properties. */
plymap_status pm_exchange_element(pm_exchange *exchange);
plymap_status pm_exchange_scalar(pm_exchange *exchange, uint64_t property);

/* Replies with all of a regular file, whose descriptor it closes in any case. */
plymap_status pm_exchange_send_file(pm_exchange *exchange, int fd);

/* Gives the bytes that the request wants of a file of `size`, and sets the reply's code and Content-Range. HEAD
 * wants none, and its reply is then complete. */
plymap_status pm_exchange_range(pm_exchange *exchange, uint64_t size, uint64_t *first, uint64_t *count);

/* Refuses a body of `size` bytes if that is past the limit. */
plymap_status pm_exchange_check_size(pm_exchange *exchange, uint64_t size);

/* What a reply shows of some rows: properties, or with `image`, pixels. */
typedef struct pm_reply_content {
    const char *properties;
    const plymap_image_options *image;
    unsigned level;
} pm_reply_content;

/* Adds rows to the body, in a format of the library. */
plymap_status pm_exchange_write(pm_exchange *exchange, const char *format, const plymap_element *element,
                                const plymap_cursor_options *rows, const pm_reply_content *content);

/* Prints `before`, and then a finite number as JSON. */
static inline void pm_print_real(pm_buffer *out, const char *before, double value) {
    pm_puts(out, before);
    pm_json_number(out, PLYMAP_REAL64, &value);
}
