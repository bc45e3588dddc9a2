/* What gives the bytes of a source that cannot be mapped: a server, or the caller's callback. */
#pragma once

#include "base/tuning.h"
#include "io/filler.h"
#include "io/sink.h"

/* Opening fetches this much, which tells the format and holds most headers. */
enum { PM_HEAD_BYTES = PM_TUNED(PM_KIB(64), 128) };

/* What a source is, where no inode tells. */
typedef struct pm_source_key {
    const char *name; /* for `cache list`, so it holds no secret */
    uint64_t place;   /* a hash that all its versions share */
    uint64_t version; /* a hash of its state */
    bool lasts;       /* any change gives another version, so entries may be kept for the next process */
} pm_source_key;

/* Threads call its functions at once. They never fail with an obstacle (io/filler.h). */
typedef struct pm_fetcher {
    uint64_t size;
    pm_source_key key; /* its name lives as long as `context` */
    pm_sink *head;     /* the first bytes, or all of them */

    /* Writes the bytes of the ranges, which lie within the size. They are of the version that was opened. */
    plymap_status (*fetch)(void *context, const pm_fill *fill, plymap_error *error);
    /* May be NULL. Fails with PLYMAP_ERROR_CHANGED if that version is no longer there. */
    plymap_status (*check)(void *context, const pm_work *work, plymap_error *error);
    void (*free)(void *context);
    void *context;
} pm_fetcher;
