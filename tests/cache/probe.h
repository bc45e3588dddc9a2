/* Drives the cache with a builder that copies the source, so that a test sees every build and every stale byte. */
#pragma once

#include "cache/cache.h"
#include "support/support.h"

/* Large enough for its entry to be kept. */
enum { PROBE_BYTES = 70000 };

/* An offset that the identity's samples miss. */
enum { UNSAMPLED = 10000 };

typedef struct probe {
    plymap_options options;
    const char *name; /* default: "body" */
    uint64_t variant;
    void (*during_build)(struct probe *self); /* may be NULL; runs after the copy */
    const char *path;
    pm_source source;
    pm_cache *cache;
    pm_entry *entry;
    bool built;
} probe;

/* Writes a source of seeded bytes, and returns its path. */
const char *probe_source(const char *name, size_t size);

/* Opens the source and gets its entry. The caller closes the probe, even after a failure. */
plymap_status probe_open(probe *self, const char *path);
void probe_close(probe *self);

/* Whether the entry and its notes agree with what the file holds now. */
bool probe_is_right(const probe *self);

/* Opens, compares and closes, and returns whether the entry had to be built. */
bool probe_builds_with(probe settings, const char *path);
bool probe_builds(const char *path);

uint64_t fingerprint_of(const char *path);

/* The paths of all files in a folder, up to a NULL; their number in the cache; and the path of the only one there. */
const char **files_in(const char *folder);
size_t cache_file_count(void);
const char *only_entry(void);

/* Inverts one byte in place. A negative offset counts from the end. */
void flip_byte(const char *path, off_t offset);

/* Inverts the byte at UNSAMPLED, and restores the modification time. */
void edit_keeping_mtime(const char *path);
