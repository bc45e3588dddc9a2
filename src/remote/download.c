/* Gets ranges of a resource by many requests at once.
 *
 * The ranges are cut into pieces, so that even one long range keeps several connections busy. A thread runs a loop over
 * the transfers of one session. Receiving and writing take a core at a gigabyte or two a second, so a large download
 * has a few such threads, which take the pieces in turn. The first failure stops them all. */
#include "remote/download.h"

#include "base/arithmetic.h"
#include "base/tuning.h"
#include "remote/clock.h"
#include "remote/transfer.h"

#include <errno.h>
#include <stdlib.h>

enum {
    LEAST_PIECE = PM_TUNED(PM_KIB(512), PM_KIB(4)),
    LARGEST_PIECE = PM_TUNED(PM_MIB(8), PM_KIB(256)),
    PIECES_AT_ONCE = 16, /* of a long range */
    THREAD_BYTES = PM_TUNED(PM_MIB(8), PM_KIB(64)),
    MOST_THREADS = 4
};

/* What the threads of a download share. */
typedef struct download_job {
    pm_download *download;
    uint64_t bytes;
    uint64_t piece_bytes;
    unsigned threads;
    pthread_mutex_t lock; /* for the next two */
    size_t next_range;
    uint64_t next_offset;
    atomic_uint_fast64_t received;
    atomic_bool has_failed;
} download_job;

typedef struct download_loop {
    download_job *job;
    pm_session *session;
    pm_transfer *transfers;
    pm_transfer *end;
    const pm_transfer *culprit;
} download_loop;

static bool take_piece(download_job *self, pm_byte_range *piece) {
    const pm_download *download = self->download;
    pthread_mutex_lock(&self->lock);
    bool taken = self->next_range < pm_max(download->range_count, download->is_probe);
    if (taken && download->is_probe) {
        self->next_range++;
    } else if (taken) {
        pm_byte_range range = download->ranges[self->next_range];
        piece->begin = pm_max(range.begin, self->next_offset);
        piece->end = self->next_offset = pm_min(range.end, piece->begin + self->piece_bytes);
        self->next_range += piece->end == range.end;
    }
    pthread_mutex_unlock(&self->lock);
    return taken;
}

/* Starts what is due, and gives when the next thing is, or UINT64_MAX if nothing is left. */
static plymap_status start_transfers(download_loop *self, uint64_t *due_ms, plymap_error *error) {
    uint64_t now = pm_clock_ms();
    *due_ms = UINT64_MAX;
    for (pm_transfer *transfer = self->transfers; transfer < self->end; transfer++) {
        pm_byte_range piece = {0};
        if (transfer->state == PM_TRANSFER_FREE && take_piece(self->job, &piece))
            PM_TRY(pm_transfer_assign(transfer, self->job->download, piece, error));
        if (transfer->state == PM_TRANSFER_WAITING && transfer->due_ms <= now)
            PM_TRY(pm_transfer_start(transfer, self->session, error));
        if (transfer->state != PM_TRANSFER_FREE)
            *due_ms = pm_min(*due_ms, transfer->due_ms);
    }
    return PLYMAP_OK;
}

static plymap_status finish(download_loop *self, pm_transfer *transfer, CURLcode result, plymap_error *error) {
    plymap_status status = pm_transfer_finish(transfer, self->session, result, error);
    self->culprit = status == PLYMAP_OK ? NULL : transfer;
    return status;
}

/* Ends the requests that are complete, and those whose server has been silent for too long. */
static plymap_status finish_transfers(download_loop *self, plymap_error *error) {
    int left;
    for (const CURLMsg *message; (message = pm_curl.curl_multi_info_read(self->session->multi, &left));) {
        char *transfer;
        pm_curl.curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &transfer);
        PM_TRY(finish(self, (pm_transfer *)transfer, message->data.result, error));
    }
    uint64_t now = pm_clock_ms();
    for (pm_transfer *transfer = self->transfers; transfer < self->end; transfer++) {
        self->job->received += transfer->received;
        transfer->received = 0;
        if (transfer->state == PM_TRANSFER_RUNNING && transfer->due_ms < now)
            PM_TRY(finish(self, transfer, CURLE_OPERATION_TIMEDOUT, error));
    }
    return PLYMAP_OK;
}

/* libcurl cuts the wait short where it has something to do, such as a request that was just added. */
static plymap_status run_loop(download_loop *self, plymap_error *error) {
    download_job *job = self->job;
    CURLM *multi = self->session->multi;
    while (!job->has_failed) {
        uint64_t due_ms;
        PM_TRY(start_transfers(self, &due_ms, error));
        if (due_ms == UINT64_MAX)
            break;
        uint64_t total = job->download->is_probe ? 0 : job->bytes;
        PM_TRY(pm_progress_waiting(job->download->work, "fetching", job->received, total, error));
        int wait_ms = (int)pm_min(due_ms - pm_min(due_ms, pm_clock_ms()), PM_POLL_MS);
        int running;
        CURLMcode code = pm_curl.curl_multi_poll(multi, NULL, 0, wait_ms, NULL);
        code = code == CURLM_OK ? pm_curl.curl_multi_perform(multi, &running) : code;
        if (code != CURLM_OK)
            return pm_fail_system(error, code == CURLM_OUT_OF_MEMORY ? ENOMEM : EIO, "libcurl failed");
        PM_TRY(finish_transfers(self, error));
    }
    return PLYMAP_OK;
}

/* Short pieces wait for the server, so many run at once. Long ones wait for the line. */
static size_t choose_width(const download_job *job, const pm_session *session) {
    size_t count = job->download->range_count;
    uint64_t wanted = pm_min(count + job->bytes / job->piece_bytes, pm_max(count, PIECES_AT_ONCE / job->threads));
    return job->download->is_probe ? 1 : pm_min(wanted, session->width);
}

static plymap_status run_thread(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    download_loop self = {.job = context};
    (void)item, (void)worker;
    PM_TRY(pm_session_take(&self.session, error));
    size_t width = choose_width(self.job, self.session);
    self.transfers = calloc(width, sizeof *self.transfers);
    self.end = self.transfers ? self.transfers + width : NULL;
    plymap_status status = self.transfers ? run_loop(&self, error) : pm_fail_memory(error);
    bool is_first_failure = status != PLYMAP_OK && !atomic_exchange(&self.job->has_failed, true);
    if (is_first_failure && self.culprit && self.culprit->stage == PM_IN_REFUSAL)
        self.job->download->refusal = self.culprit->reply;
    for (pm_transfer *transfer = self.transfers; transfer != self.end; transfer++)
        pm_transfer_free(transfer, self.session);
    free(self.transfers);
    pm_session_return(self.session);
    return is_first_failure || status == PLYMAP_ERROR_CANCELLED ? status : PLYMAP_OK;
}

plymap_status pm_download_run(pm_download *download, plymap_error *error) {
    download_job job = {.download = download, .lock = PTHREAD_MUTEX_INITIALIZER};
    for (size_t i = 0; i < download->range_count; i++)
        job.bytes += download->ranges[i].end - download->ranges[i].begin;
    job.piece_bytes = pm_min(pm_max(job.bytes / PIECES_AT_ONCE, LEAST_PIECE), LARGEST_PIECE);
    job.threads = pm_work_threads(download->work, pm_min(job.bytes / THREAD_BYTES, MOST_THREADS));
    download->refusal = (pm_reply){0};
    plymap_status status = pm_parallel_for(download->work, job.threads, NULL, job.threads, run_thread, &job, error);
    pthread_mutex_destroy(&job.lock);
    return status;
}
