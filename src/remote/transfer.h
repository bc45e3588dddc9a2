/* One piece of a download, on its way through requests: redirects, attempts, and replies that bring only a part. */
#pragma once

#include "remote/download_plan.h"
#include "remote/session.h"

/* A zeroed one is free. */
typedef struct pm_transfer {
    enum { PM_TRANSFER_FREE, PM_TRANSFER_WAITING, PM_TRANSFER_RUNNING } state;
    const pm_download *download;
    pm_byte_range rest; /* what has not come yet */
    uint64_t due_ms;    /* when a waiting one starts, or a running one has been silent for too long */
    uint64_t received;  /* bytes, for the download's loop to count and reset */
    unsigned failures;
    unsigned redirects;
    bool asks_for_all; /* since a range did not serve */
    bool inflates;
    pm_buffer address;

    /* The current request. */
    CURL *easy;
    struct curl_slist *headers;
    pm_reply reply;
    enum { PM_IN_HEAD, PM_IN_DATA, PM_IN_REFUSAL, PM_RANGE_IS_USELESS } stage;
    uint64_t asked_from;
    uint64_t position;    /* in the file, of the body's next byte */
    pm_buffer held;       /* the bytes before `rest` that are not written yet, or the start of a refusal */
    plymap_status status; /* of a callback, which `error` describes */
    plymap_error error;
    char curl_message[CURL_ERROR_SIZE];
} pm_transfer;

/* Gives a free transfer a piece, for which it then waits to start. */
plymap_status pm_transfer_assign(pm_transfer *transfer, const pm_download *download, pm_byte_range piece,
                                 plymap_error *error);

plymap_status pm_transfer_start(pm_transfer *transfer, const pm_session *session, plymap_error *error);

/* Ends a request. The transfer is then free, or waits for its next one, unless this fails. */
plymap_status pm_transfer_finish(pm_transfer *transfer, const pm_session *session, CURLcode result,
                                 plymap_error *error);

void pm_transfer_free(pm_transfer *transfer, const pm_session *session);
