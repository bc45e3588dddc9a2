/* The bytes that the user opened: a mapped file, a pipe saved to an unlinked file, the caller's memory, or the mirror
 * of what is fetched (cache/mirror.h).
 *
 * An edit to a file is noticed by its size and timestamps. But timestamps advance in ticks, so a second edit within
 * the tick of the first leaves them as they were. A file that is opened within that tick is "unsettled". If it is
 * large, the open waits for the tick to pass. Otherwise the open hashes it, and every check hashes it again, until
 * one finds it unchanged after the tick. From then on the timestamps suffice.
 *
 * Making or removing a hard link moves the change time too, as does an edit that restores the modification time. The
 * number of links tells the two apart, and each check compares it with the one before. A small file that has several
 * links is hashed when it is opened, and there the hash decides. */
#pragma once

#include "base/tuning.h"
#include "base/work.h"
#include "io/fetcher.h"
#include "io/guard.h"
#include "io/sink.h"

#include <sys/stat.h>

typedef struct pm_source {
    pm_region region;   /* with a mirror, only what was required may be touched */
    pm_handle file;     /* of a mapped file */
    char *path;         /* absolute; NULL unless a regular file was opened by its path */
    char *real_path;    /* by which `file` is reached, if it has no descriptor */
    struct stat status; /* when opened; valid for a regular file */
    pm_sink *spool;     /* what came from a pipe */
    bool guarded;
    pm_guard *guard;
    atomic_bool lost;           /* a guarded mapping, the source's or one derived from it, lost pages */
    atomic_bool unsettled;      /* written so recently that a further edit may leave its timestamps as they are */
    uint64_t digest;            /* of all bytes, if it was unsettled, or small with several links, when opened */
    atomic_uint_fast64_t stamp; /* the change time and the number of links at the last check */

    pm_source_key key;        /* it has no name unless the source was identified */
    pm_fetcher fetcher;       /* zeroed unless the bytes come from one */
    struct pm_mirror *mirror; /* NULL if all bytes are there */
} pm_source;

/* Up to this size, a source is hashed whole wherever its status may not tell whether it is the same. */
enum { PM_SMALL_SOURCE_BYTES = PM_MIB(1) };

/* `guard` keeps a file that shrinks from raising SIGBUS in library calls. A failed open leaves nothing to close.
 * An open source must stay at its address. */
plymap_status pm_source_open_path(pm_source *source, const char *path, bool guard, const pm_work *work,
                                  plymap_error *error);
plymap_status pm_source_open_fd(pm_source *source, int fd, bool guard, const pm_work *work, plymap_error *error);
void pm_source_open_memory(pm_source *source, const void *data, size_t size);
void pm_source_close(pm_source *source);

/* Lets the cache know a source that has no path, before the cache is made. The name is copied. */
plymap_status pm_source_identify(pm_source *source, pm_source_key key, plymap_error *error);

/* Whether a later process can tell that it has the same source, so that entries may be kept. */
static inline bool pm_source_lasts(const pm_source *source) {
    return source->key.name ? source->key.lasts : source->path != NULL;
}

/* A hash of the state in which a source was opened, for which nothing is read; 0 unless it lasts. That of a local file
 * is pm_file_version of its status, which proves nothing before pm_wait_until_settled has returned for it. */
uint64_t pm_source_version(const pm_source *source);
uint64_t pm_file_version(const struct stat *status);
void pm_wait_until_settled(const struct stat *status);

/* Puts a mapping that was derived from the source under the source's guard, if it has one. */
plymap_status pm_source_guard(const pm_source *source, pm_region region, pm_guard **guard, plymap_error *error);

/* A hash of all bytes, of a source without a mirror. */
uint64_t pm_source_digest(const pm_source *source);

/* Fails with PLYMAP_ERROR_CHANGED if the mapped bytes may differ from those that were opened. That takes one stat,
 * and a digest while the source is unsettled. */
plymap_status pm_source_check_bytes(const pm_source *source, plymap_error *error);

/* Likewise, and also if the path now leads to another file, or to none. */
plymap_status pm_source_check_path(const pm_source *source, plymap_error *error);

/* Likewise, and also asks the server of a source that is fetched. */
plymap_status pm_source_check_origin(const pm_source *source, const pm_work *work, plymap_error *error);
