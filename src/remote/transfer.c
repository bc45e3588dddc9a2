/* One piece of a download, on its way through requests.
 *
 * A reply is judged at the end of its head, so no byte is written that belongs elsewhere or to another version. One
 * that ignores the range is read from its start, and cut off after the piece. One that is compressed cannot be cut into
 * ranges, so the request is repeated without a range, and libcurl inflates that. After a failure, the next attempt asks
 * only for what is missing. */
#include "remote/transfer.h"

#include "base/arithmetic.h"
#include "base/hash.h"
#include "base/tuning.h"
#include "print/print.h"
#include "remote/clock.h"
#include "remote/failure.h"
#include "remote/lines.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>

enum {
    WRITE_BYTES = PM_TUNED(PM_KIB(256), 1000), /* are gathered for one write */
    REFUSAL_BYTES = PM_KIB(4),
    HEADWAY_BYTES = PM_TUNED(PM_KIB(256), PM_KIB(4)), /* an attempt that brings so many makes up for earlier ones */
    MOST_ATTEMPTS = 6,
    MOST_REDIRECTS = 10,
    FIRST_PAUSE_MS = PM_TUNED(100, 2),
    LONGEST_PAUSE_MS = 30000
};

/* ---- Replies ---- */

static plymap_status check_range(const pm_transfer *self, plymap_error *error) {
    const pm_reply *reply = &self->reply;
    if (self->asks_for_all || reply->first == PM_NOT_SAID)
        return pm_fail_system(error, EPROTO, "the server sent a part of the file, %s",
                              self->asks_for_all ? "but was asked for all" : "but did not say which");
    if (reply->first != self->rest.begin || reply->last >= self->rest.end)
        return pm_fail_system(error, EPROTO, "the server sent bytes %s to %s, but was asked for %s to %s",
                              PM_COUNT(reply->first), PM_COUNT(reply->last), PM_COUNT(self->rest.begin),
                              PM_COUNT(self->rest.end - 1));
    if (reply->length != PM_NOT_SAID && reply->length != reply->last - reply->first + 1)
        return pm_fail_system(error, EPROTO, "the server sent %s bytes for a range of %s", PM_COUNT(reply->length),
                              PM_COUNT(reply->last - reply->first + 1));
    return PLYMAP_OK;
}

/* An empty file has no range, and a probe needs the file's size. */
static bool range_is_useless(const pm_transfer *self) {
    const pm_reply *reply = &self->reply;
    bool lacks_size =
        reply->status == PM_HTTP_BAD_RANGE || (reply->status == PM_HTTP_PART && reply->total == PM_NOT_SAID);
    return (pm_reply_has_data(reply) && reply->is_compressed && !self->inflates) ||
           (self->download->is_probe && lacks_size && !self->asks_for_all);
}

static plymap_status judge_head(pm_transfer *self, plymap_error *error) {
    const pm_download *download = self->download;
    self->stage = range_is_useless(self)            ? PM_RANGE_IS_USELESS
                  : pm_reply_has_data(&self->reply) ? PM_IN_DATA
                                                    : PM_IN_REFUSAL;
    if (self->stage != PM_IN_DATA)
        return PLYMAP_OK;
    PM_TRY(download->accept(download->context, &self->reply, (const char *)self->address.data, error));
    bool is_part = self->reply.status == PM_HTTP_PART;
    if (is_part)
        PM_TRY(check_range(self, error));
    self->position = is_part ? self->reply.first : 0;
    if (download->is_probe)
        self->rest.end = is_part ? self->reply.last + 1 : UINT64_MAX;
    return PLYMAP_OK;
}

static size_t take_header(char *data, size_t one, size_t size, void *context) {
    pm_transfer *self = context;
    (void)one;
    if (self->stage != PM_IN_HEAD)
        return size;
    pm_span line = pm_span_trim((pm_span){data, size});
    pm_reply_take_line(&self->reply, line);
    if (line.size == 0 && self->reply.status >= PM_HTTP_OK)
        self->status = judge_head(self, &self->error);
    return self->status == PLYMAP_OK && self->stage != PM_RANGE_IS_USELESS ? size : 0;
}

static plymap_status write_held(pm_transfer *self, plymap_error *error) {
    const pm_byte_target *target = &self->download->target;
    size_t size = self->held.size;
    self->held.size = 0;
    return size > 0 ? target->write(target->context, self->rest.begin - size, self->held.data, size, error) : PLYMAP_OK;
}

static plymap_status take_data(pm_transfer *self, const char *data, size_t size, plymap_error *error) {
    uint64_t start = self->position;
    self->position += size;
    if (self->reply.status == PM_HTTP_PART && self->position > self->reply.last + 1)
        return pm_fail_system(error, EPROTO, "the server sent more bytes than its range has");
    uint64_t end = pm_min(self->position, self->rest.end);
    if (end <= self->rest.begin)
        return PLYMAP_OK;
    PM_TRY(pm_buffer_append(&self->held, data + (self->rest.begin - start), end - self->rest.begin, error));
    self->received += end - self->rest.begin;
    self->rest.begin = end;
    return self->held.size >= WRITE_BYTES ? write_held(self, error) : PLYMAP_OK;
}

static size_t take_body(char *data, size_t one, size_t size, void *context) {
    pm_transfer *self = context;
    (void)one;
    self->due_ms = pm_clock_ms() + self->download->resource->timeout_ms;
    if (self->stage != PM_IN_DATA) {
        pm_put(&self->held, data, size);
        return self->held.size < REFUSAL_BYTES ? size : 0;
    }
    self->status = take_data(self, data, size, &self->error);
    return self->status == PLYMAP_OK && self->position <= self->rest.end ? size : 0;
}

/* ---- Requests ---- */

static int close_on_exec(void *context, curl_socket_t socket, curlsocktype purpose) {
    (void)context, (void)purpose;
    fcntl(socket, F_SETFD, FD_CLOEXEC);
    return CURL_SOCKOPT_OK;
}

static plymap_status list_headers(pm_transfer *self, pm_buffer *lines, plymap_error *error) {
    const pm_download *download = self->download;
    if (!self->asks_for_all)
        pm_printf(lines, "Range: bytes=%" PRIu64 "-%" PRIu64 "\n", self->rest.begin, self->rest.end - 1);
    pm_puts(lines, download->condition ? download->condition : "");
    PM_TRY(pm_resource_add_headers(download->resource, (const char *)self->address.data, lines, error));
    for (pm_span rest = pm_text_of(lines); rest.size > 0;) {
        pm_span line = pm_take_until(&rest, '\n');
        ((char *)line.data)[line.size] = 0;
        struct curl_slist *longer = pm_curl.curl_slist_append(self->headers, line.data);
        if (!longer)
            return pm_fail_memory(error);
        self->headers = longer;
    }
    return PLYMAP_OK;
}

#define SET(option, value) (pm_curl.curl_easy_setopt(self->easy, CURLOPT_##option, value) == CURLE_OK)

/* Certificates are verified by default, and redirects are not followed. */
static bool configure(pm_transfer *self) {
    const pm_resource *resource = self->download->resource;
    long buffer_bytes = (long)pm_min(pm_max(self->rest.end - self->rest.begin, PM_KIB(16)), PM_KIB(256));
    return SET(URL, self->address.data) && SET(HTTPHEADER, self->headers) && SET(USERAGENT, "plymap/" PM_VERSION) &&
           SET(PATH_AS_IS, (long)(resource->url.scheme == PM_S3)) && SET(HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1) &&
           SET(ACCEPT_ENCODING, "identity") && SET(HTTP_CONTENT_DECODING, (long)self->inflates) && SET(NOSIGNAL, 1L) &&
           SET(SUPPRESS_CONNECT_HEADERS, 1L) && SET(BUFFERSIZE, buffer_bytes) && SET(HEADERFUNCTION, take_header) &&
           SET(HEADERDATA, self) && SET(WRITEFUNCTION, take_body) && SET(WRITEDATA, self) &&
           SET(SOCKOPTFUNCTION, close_on_exec) && SET(ERRORBUFFER, self->curl_message) && SET(PRIVATE, self) &&
           (!resource->ca_file[0] || SET(CAINFO, resource->ca_file));
}

static plymap_status aim_at_start(pm_transfer *self, plymap_error *error) {
    self->redirects = 0;
    self->address.size = 0;
    return pm_buffer_append(&self->address, self->download->address, strlen(self->download->address) + 1, error);
}

plymap_status pm_transfer_assign(pm_transfer *transfer, const pm_download *download, pm_byte_range piece,
                                 plymap_error *error) {
    transfer->state = PM_TRANSFER_WAITING;
    transfer->download = download;
    transfer->rest = piece;
    transfer->due_ms = transfer->failures = 0;
    transfer->asks_for_all = download->range_count == 0;
    transfer->inflates = false;
    return aim_at_start(transfer, error);
}

plymap_status pm_transfer_start(pm_transfer *transfer, const pm_session *session, plymap_error *error) {
    const pm_download *download = transfer->download;
    if (download->is_probe)
        transfer->rest = download->range_count > 0 ? download->ranges[0] : (pm_byte_range){0, UINT64_MAX};
    transfer->reply = (pm_reply){0};
    transfer->stage = PM_IN_HEAD;
    transfer->asked_from = transfer->rest.begin;
    transfer->held.size = 0;
    transfer->curl_message[0] = 0;
    pm_buffer lines = {0};
    plymap_status status = list_headers(transfer, &lines, error);
    pm_buffer_free(&lines);
    PM_TRY(status);
    if (!(transfer->easy = pm_curl.curl_easy_init()))
        return pm_fail_memory(error);
    if (!configure(transfer) || pm_curl.curl_multi_add_handle(session->multi, transfer->easy) != CURLM_OK)
        return pm_fail_system(error, EIO, "libcurl cannot set up a request");
    transfer->state = PM_TRANSFER_RUNNING;
    transfer->due_ms = pm_clock_ms() + download->resource->timeout_ms;
    return PLYMAP_OK;
}

/* ---- Endings ---- */

static void end_request(pm_transfer *self, const pm_session *session) {
    if (self->state == PM_TRANSFER_RUNNING)
        pm_curl.curl_multi_remove_handle(session->multi, self->easy);
    pm_curl.curl_easy_cleanup(self->easy);
    pm_curl.curl_slist_free_all(self->headers);
    self->easy = self->headers = NULL;
}

void pm_transfer_free(pm_transfer *transfer, const pm_session *session) {
    end_request(transfer, session);
    pm_buffer_free(&transfer->address);
    pm_buffer_free(&transfer->held);
}

/* The pause doubles, and its jitter keeps the transfers that failed together from coming back together. */
static plymap_status try_again(pm_transfer *self, const pm_failure *failure, plymap_error *error) {
    bool made_headway = !self->download->is_probe && self->rest.begin - self->asked_from >= HEADWAY_BYTES;
    self->failures = made_headway ? 1 : self->failures + 1;
    if (!pm_failure_may_pass(failure) || self->failures == MOST_ATTEMPTS)
        return pm_failure_report(failure, self->failures, error);
    uint64_t pause_ms = (uint64_t)FIRST_PAUSE_MS << (self->failures - 1);
    uint64_t now = pm_clock_ms();
    pause_ms -= pm_hash(&now, sizeof now, (uintptr_t)self) % (pause_ms / 2);
    if (failure->reply && failure->reply->retry_after != PM_NOT_SAID)
        pause_ms = pm_max(pause_ms, pm_min(pm_multiply_saturated(failure->reply->retry_after, 1000), LONGEST_PAUSE_MS));
    self->due_ms = now + pause_ms;
    return aim_at_start(self, error);
}

static plymap_status end_refusal(pm_transfer *self, plymap_error *error) {
    const char *location = NULL;
    pm_curl.curl_easy_getinfo(self->easy, CURLINFO_REDIRECT_URL, &location);
    if (!location)
        return try_again(self, &(pm_failure){.reply = &self->reply, .text = pm_text_of(&self->held)}, error);
    if (++self->redirects > MOST_REDIRECTS)
        return pm_fail_system(error, EPROTO, "the server redirects in a loop, or more than %d times", MOST_REDIRECTS);
    return pm_resource_redirect(self->download->resource, location, &self->address, error);
}

static plymap_status conclude(pm_transfer *self, CURLcode result, bool *is_done, plymap_error *error) {
    PM_TRY(pm_error_from_callback(self->status, &self->error, error));
    if (self->stage == PM_RANGE_IS_USELESS) {
        self->asks_for_all = true;
        self->inflates = self->reply.is_compressed;
        return PLYMAP_OK;
    }
    if (self->stage == PM_IN_REFUSAL)
        return end_refusal(self, error);
    if (self->stage == PM_IN_DATA) {
        PM_TRY(write_held(self, error));
        *is_done = self->rest.begin == self->rest.end || (self->rest.end == UINT64_MAX && result == CURLE_OK);
        /* A server may give less than it was asked for. */
        if (*is_done || (self->reply.status == PM_HTTP_PART && self->position == self->reply.last + 1))
            return PLYMAP_OK;
    }
    return try_again(self,
                     &(pm_failure){.result = result == CURLE_OK ? CURLE_PARTIAL_FILE : result,
                                   .text = pm_span_of(self->curl_message)},
                     error);
}

plymap_status pm_transfer_finish(pm_transfer *transfer, const pm_session *session, CURLcode result,
                                 plymap_error *error) {
    bool is_done = false;
    transfer->due_ms = 0;
    plymap_status status = conclude(transfer, result, &is_done, error);
    end_request(transfer, session);
    transfer->state = is_done ? PM_TRANSFER_FREE : PM_TRANSFER_WAITING;
    return status;
}
