/* One request and its reply, as the routes see them. */
#include "server/exchange.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

bool pm_take(const char **text, const char *prefix) {
    size_t length = strlen(prefix);
    if (strncmp(*text, prefix, length) != 0)
        return false;
    *text += length;
    return true;
}

bool pm_take_number(const char **text, uint64_t *number) {
    const char *next = *text;
    int64_t value = 0;
    for (; *next >= '0' && *next <= '9'; next++)
        if (__builtin_mul_overflow(value, 10, &value) || __builtin_add_overflow(value, *next - '0', &value))
            return false;
    if (next == *text)
        return false;
    *text = next;
    *number = (uint64_t)value;
    return true;
}

bool pm_take_folder(const char **path, const char *prefix, uint64_t *number) {
    const char *rest = *path;
    uint64_t found;
    if (!pm_take(&rest, prefix) || !pm_take_number(&rest, &found) || !pm_take(&rest, "/"))
        return false;
    *path = rest;
    *number = found;
    return true;
}

const char *pm_argument(const pm_exchange *exchange, const char *name) {
    const char *value = exchange->find_argument(exchange->connection, name);
    return value && *value ? value : NULL;
}

plymap_status pm_argument_number(pm_exchange *exchange, const char *name, uint64_t *number) {
    const char *text = pm_argument(exchange, name);
    if (text && (!pm_take_number(&text, number) || *text))
        return pm_refuse(exchange, 400, "%s must be a whole number", name);
    return PLYMAP_OK;
}

plymap_status pm_argument_reals(pm_exchange *exchange, const char *name, double *reals, size_t count) {
    const char *text = pm_argument(exchange, name);
    for (size_t i = 0; text && i < count; i++) {
        char *end;
        reals[i] = strtod(text, &end);
        if (end == text || isnan(reals[i]) || *end != (i + 1 < count ? ',' : '\0'))
            return pm_refuse(exchange, 400, "%s must be %zu numbers, with commas between them", name, count);
        text = end + 1;
    }
    return PLYMAP_OK;
}

plymap_status pm_exchange_element(pm_exchange *exchange) {
    return exchange->element ? PLYMAP_OK : pm_refuse(exchange, 404, "the file has no elements");
}

plymap_status pm_exchange_scalar(pm_exchange *exchange, uint64_t property) {
    const plymap_property *found = exchange->element ? plymap_property_at(exchange->element, property) : NULL;
    if (!found || found->kind != PLYMAP_SCALAR)
        return pm_refuse(exchange, 404,
                         "there is no scalar property %" PRIu64 "; they count from 0, in the order of /info", property);
    return PLYMAP_OK;
}

static bool read_file(void *state, char *out, size_t capacity, size_t *size) {
    ssize_t count = read(*(int *)state, out, capacity);
    *size = (size_t)count;
    return count > 0;
}

static void close_file(void *state) {
    close(*(int *)state);
    free(state);
}

plymap_status pm_exchange_send_file(pm_exchange *exchange, int fd) {
    off_t size = lseek(fd, 0, SEEK_END);
    int *state = size > 0 && lseek(fd, 0, SEEK_SET) == 0 ? malloc(sizeof *state) : NULL;
    if (!state) {
        int cause = errno;
        close(fd);
        return size == 0 ? PLYMAP_OK : pm_fail_system(&exchange->error, cause, "cannot send the file");
    }
    *state = fd;
    exchange->stream = (pm_stream_body){.read = read_file, .free = close_file, .state = state, .size = (uint64_t)size};
    return PLYMAP_OK;
}

/* A position may have any number of digits. One that does not fit is past the end of any file. */
static bool take_position(const char **text, uint64_t *position) {
    size_t digits = strspn(*text, "0123456789");
    if (digits > 0 && !pm_take_number(text, position)) {
        *text += digits;
        *position = INT64_MAX;
    }
    return digits > 0;
}

/* The rules are those of RFC 9110, section 14. */
plymap_status pm_exchange_range(pm_exchange *exchange, uint64_t size, uint64_t *first, uint64_t *count) {
    static const char unit[] = "bytes=";
    static const char empty_items[] = ", \t";
    const char *text = exchange->range;
    exchange->type = "application/octet-stream";
    exchange->takes_ranges = true;
    *first = 0;
    *count = exchange->is_head ? 0 : size;
    if (exchange->is_head)
        exchange->stream = (pm_stream_body){.size = size};
    if (exchange->is_head || !text || strncasecmp(text, unit, strlen(unit)) != 0)
        return PLYMAP_OK;
    text += strlen(unit);
    text += strspn(text, empty_items);
    uint64_t last = INT64_MAX;
    bool has_first = take_position(&text, first);
    bool has_dash = pm_take(&text, "-");
    bool has_last = take_position(&text, &last);
    if (!has_dash || !(has_first || has_last) || text[strspn(text, empty_items)] || last < *first)
        return pm_refuse(exchange, 400, "Range must be one range: bytes=FIRST-LAST, bytes=FIRST- or bytes=-COUNT");
    if (!has_first && last > 0 && size == 0) /* all of an empty file, which no Content-Range can say */
        return PLYMAP_OK;
    if (!has_first)
        *first = last < size ? size - last : 0;
    if (*first >= size) {
        (void)snprintf(exchange->content_range, sizeof exchange->content_range, "bytes */%" PRIu64, size);
        return pm_refuse(exchange, 416, "the range holds none of the file's %" PRIu64 " bytes", size);
    }
    last = has_first && last < size ? last : size - 1;
    *count = last - *first + 1;
    (void)snprintf(exchange->content_range, sizeof exchange->content_range, "bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64,
                   *first, last, size);
    exchange->code = 206;
    return PLYMAP_OK;
}

plymap_status pm_exchange_check_size(pm_exchange *exchange, uint64_t size) {
    if (size <= PM_MAX_BODY_BYTES)
        return PLYMAP_OK;
    return pm_refuse(exchange, 400, "the reply would be past the limit of %d MiB; ask for less at a time",
                     PM_MAX_BODY_BYTES >> 20);
}

static plymap_status add_to_body(void *user, const void *data, size_t size, plymap_error *error) {
    pm_exchange *exchange = user;
    plymap_status status = pm_exchange_check_size(exchange, exchange->body.size + size);
    return status ? pm_error_from_callback(status, &exchange->error, error)
                  : pm_buffer_append(&exchange->body, data, size, error);
}

/* Each connection has a thread already, so the writer gets no more. */
plymap_status pm_exchange_write(pm_exchange *exchange, const char *format, const plymap_element *element,
                                const plymap_cursor_options *rows, const pm_reply_content *content) {
    plymap_error *error = &exchange->error;
    plymap_write_options options = {.format = format, .name = "the reply", .threads = 1};
    plymap_selection selection = {.struct_size = sizeof selection, .names = content->properties};
    plymap_cursor *cursor;
    plymap_writer *writer;
    PM_TRY(plymap_cursor_open(element, rows, &cursor, error));
    plymap_status status = plymap_writer_open_callback(add_to_body, exchange, &options, &writer, error);
    if (!status)
        status = content->image ? plymap_writer_copy_image(writer, cursor, content->level, content->image, error)
                                : plymap_writer_copy_cursor(writer, cursor, &selection, error);
    if (!status)
        status = plymap_writer_finish(writer, error);
    plymap_writer_close(writer);
    plymap_cursor_close(cursor);
    return status;
}
