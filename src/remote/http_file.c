/* A file behind a URL, in the one version that was there when it was opened.
 *
 * The first reply gives the size and a validator: a strong ETag, or else the time of the last change. Each later reply
 * must agree before any of its bytes is taken. A time tells only seconds, and some servers make their ETag of it, so a
 * second edit within the second of the first would go unnoticed. Such a fresh file is asked for again once that second
 * has passed, much as io/source.h treats a local one. */
#include "base/arithmetic.h"
#include "base/hash.h"
#include "remote/clock.h"
#include "remote/probe.h"
#include "remote/remote.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { SETTLE_MS = 1050 };

typedef struct http_file {
    pm_resource resource;
    pm_warnings *warnings;
    uint64_t size;
    pm_reply first;
    bool has_all; /* the first reply brought the whole file */
    bool trusts_time;
    char condition[sizeof(pm_reply)];
    const char *shortcut; /* to which the first request was redirected, or NULL */
    atomic_bool shortcut_expired;
} http_file;

static bool has_strong_etag(const pm_reply *reply) {
    return reply->etag[0] && !reply->etag_is_weak;
}

/* ---- Fetching ---- */

static plymap_status fail_changed(const char *how, plymap_error *error) {
    return pm_fail(error, PLYMAP_ERROR_CHANGED, "the file %s after it was opened; open it again", how);
}

/* The size of the file, as far as a reply's head tells it. */
static uint64_t size_by(const pm_reply *reply) {
    return reply->status == PM_HTTP_PART ? reply->total : reply->is_compressed ? PM_NOT_SAID : reply->length;
}

static plymap_status compare_version(void *context, const pm_reply *reply, const char *address, plymap_error *error) {
    const http_file *self = context;
    const pm_reply *first = &self->first;
    (void)address;
    bool has_other_size = size_by(reply) != PM_NOT_SAID && size_by(reply) != self->size;
    bool has_other_etag = first->etag[0] && strcmp(first->etag, reply->etag) != 0;
    bool has_other_time = self->trusts_time && !has_strong_etag(first) && reply->modified != first->modified;
    if (has_other_size || has_other_etag || has_other_time)
        return fail_changed("changed on the server", error);
    if (reply->status == PM_HTTP_PART || self->has_all)
        return PLYMAP_OK;
    return pm_warn(self->warnings, error,
                   "the server ignored a request for a range, so the file is fetched from its start");
}

/* A signed URL to which a server redirects serves only for a while. After that, each request starts from the first. */
static plymap_status download_version(http_file *self, pm_download *download, bool may_cut_short, plymap_error *error) {
    const pm_reply *refusal = &download->refusal;
    bool cuts_short = may_cut_short && self->shortcut && !self->shortcut_expired;
    download->resource = &self->resource;
    download->address = cuts_short ? self->shortcut : self->resource.address;
    download->condition = self->condition;
    download->accept = compare_version;
    download->context = self;
    plymap_status status = pm_download_run(download, error);
    if (status != PLYMAP_ERROR_SYSTEM)
        return status;
    if (refusal->status == PM_HTTP_CONDITION_FAILED || refusal->status == PM_HTTP_BAD_RANGE)
        return fail_changed("changed on the server", error);
    if (cuts_short && refusal->status / 100 == 4 && refusal->status != PM_HTTP_TOO_MANY) {
        self->shortcut_expired = true;
        return download_version(self, download, false, error);
    }
    return pm_reply_is_absent(refusal) ? fail_changed("was removed from the server (404)", error) : status;
}

static plymap_status fetch(void *context, const pm_fill *fill, plymap_error *error) {
    pm_download download = {
        .ranges = fill->ranges, .range_count = fill->range_count, .target = fill->target, .work = fill->work};
    return download_version(context, &download, true, error);
}

static plymap_status discard(void *context, uint64_t offset, const void *data, size_t size, plymap_error *error) {
    (void)context, (void)offset, (void)data, (void)size, (void)error;
    return PLYMAP_OK;
}

static plymap_status check(void *context, const pm_work *work, plymap_error *error) {
    http_file *self = context;
    pm_download download = {.ranges = &(pm_byte_range){0, 1},
                            .range_count = 1,
                            .is_probe = self->size == 0,
                            .target.write = discard,
                            .work = work};
    return download_version(self, &download, false, error);
}

static void release(void *context) {
    http_file *self = context;
    pm_arena_free(&self->resource.arena);
    free(self);
}

/* ---- Opening ---- */

static bool is_fresh(const pm_reply *reply) {
    return reply->modified != PM_NOT_SAID && reply->date != PM_NOT_SAID && reply->date <= reply->modified &&
           reply->modified - reply->date <= 1;
}

/* nginx starts its ETag with the time, in hexadecimal. */
static bool rests_on_time(const pm_reply *reply) {
    char seconds[20];
    (void)snprintf(seconds, sizeof seconds, "%" PRIx64, reply->modified);
    return !has_strong_etag(reply) || strstr(reply->etag, seconds);
}

static bool is_whole(const pm_probe *probe) {
    return probe->reply.status != PM_HTTP_PART || probe->reply.total == pm_sink_size(probe->bytes);
}

static plymap_status probe_settled(http_file *self, pm_probe *probe, const pm_work *work, plymap_error *error) {
    PM_TRY(pm_probe_run(probe, &self->resource, work, error));
    if (is_whole(probe) || !is_fresh(&probe->reply) || !rests_on_time(&probe->reply))
        return PLYMAP_OK;
    for (uint64_t end = pm_clock_ms() + SETTLE_MS; pm_clock_ms() < end;) {
        PM_TRY(pm_progress_waiting(work, "waiting", 0, 0, error));
        nanosleep(&(struct timespec){.tv_nsec = PM_POLL_MS * 1000000L}, NULL);
    }
    return pm_probe_run(probe, &self->resource, work, error);
}

/* The first bytes and the path to which a URL redirects tell apart what a weak kind of ETag may not. */
static plymap_status identify(const http_file *self, const pm_probe *probe, pm_source_key *key, plymap_error *error) {
    const pm_reply *reply = &self->first;
    bool is_settled = self->has_all || !is_fresh(reply) || !rests_on_time(reply);
    *key = (pm_source_key){.name = self->resource.name,
                           .place = pm_url_place(&self->resource.server),
                           .version = pm_object_version(self->size, pm_span_of(reply->etag)),
                           .lasts = is_settled && (has_strong_etag(reply) || reply->modified != PM_NOT_SAID)};
    if (self->resource.url.scheme == PM_S3 && has_strong_etag(reply))
        return PLYMAP_OK;
    pm_region head;
    pm_url final;
    PM_TRY(pm_sink_map(probe->bytes, &head, error));
    PM_TRY(pm_url_parse((const char *)probe->address.data, &final, error));
    const uint64_t facts[] = {self->size, key->version, key->lasts && !has_strong_etag(reply) ? reply->modified : 0,
                              pm_hash(final.path.data, final.path.size, 0), pm_hash(head.data, head.size, 0)};
    key->version = pm_hash(facts, sizeof facts, 0);
    return PLYMAP_OK;
}

/* A server that has ranges may still answer with all of a file that the range covers. */
static plymap_status warn_of_whole(const http_file *self, plymap_error *error) {
    const pm_reply *reply = &self->first;
    if (reply->is_compressed)
        return pm_warn(self->warnings, error, "the server compresses its replies, so the whole file is fetched");
    if (reply->status == PM_HTTP_PART || self->size == 0 || (reply->offers_ranges && self->size <= PM_HEAD_BYTES))
        return PLYMAP_OK;
    return pm_warn(self->warnings, error, "the server ignores requests for ranges, so the whole file is fetched");
}

static plymap_status open_version(http_file *self, pm_probe *probe, const pm_work *work, pm_fetcher *fetcher,
                                  plymap_error *error) {
    PM_TRY(probe_settled(self, probe, work, error));
    const pm_reply *reply = &probe->reply;
    self->first = *reply;
    self->has_all = is_whole(probe);
    self->size = fetcher->size = self->has_all ? pm_sink_size(probe->bytes) : reply->total;
    self->trusts_time = reply->modified != PM_NOT_SAID && !is_fresh(reply);
    if (has_strong_etag(reply) && reply->etag[0] == '"')
        (void)snprintf(self->condition, sizeof self->condition, "If-Match: %s\n", reply->etag);
    if (strcmp((const char *)probe->address.data, self->resource.address) != 0 &&
        !(self->shortcut = pm_arena_copy(&self->resource.arena, probe->address.data, probe->address.size)))
        return pm_fail_memory(error);
    PM_TRY(identify(self, probe, &fetcher->key, error));
    fetcher->head = probe->bytes;
    probe->bytes = NULL;
    return warn_of_whole(self, error);
}

plymap_status pm_fetcher_of_url(const char *url, const plymap_options *options, pm_warnings *warnings,
                                const pm_work *work, pm_fetcher *fetcher, plymap_error *error) {
    http_file *self = calloc(1, sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    *fetcher = (pm_fetcher){.fetch = fetch, .check = check, .free = release, .context = self};
    self->warnings = warnings;
    PM_TRY(pm_resource_open(&self->resource, url, options, error));
    const pm_url *given = &self->resource.url;
    if (given->scheme == PM_S3 && (given->path.size == 0 || pm_span_ends(given->path, "/")))
        return pm_fail_system(error, ENOENT, "it names a folder of S3, and no object");
    pm_probe probe = {.wanted = PM_HEAD_BYTES, .most_bytes = UINT64_MAX};
    plymap_status status = open_version(self, &probe, work, fetcher, error);
    pm_probe_free(&probe);
    return status;
}
