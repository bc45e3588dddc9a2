/* Stands between the library and the system, through the linker's --wrap, to make calls fail and to count them. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum fault_kind {
    FAULT_MEMORY,
    FAULT_THREAD,
    FAULT_READ,  /* and opening, mapping and asking for a file's status */
    FAULT_WRITE, /* and syncing, shortening, linking and renaming */
    FAULT_CANCEL,
    FAULT_KILL, /* the process dies before a call of either file kind */
    FAULT_NONE
} fault_kind;

/* Fails the call of `kind` that has `index` others before it, and with `lasting` all later ones too. */
void fault_arm(fault_kind kind, uint64_t index, bool lasting);

/* Returns whether any call was failed. */
bool fault_disarm(void);

/* A progress callback, which cancels under FAULT_CANCEL. */
bool fault_progress(void *user, const char *task, uint64_t done, uint64_t total);

/* How the system seems to the library. A test sets these before it starts threads. */
extern struct fault_world {
    bool no_nameless_files; /* O_TMPFILE is not supported */
    bool read_only;         /* nothing can be made in the cache's folder */
    bool short_transfers;   /* reads and writes are interrupted, or move only half of their bytes */
    bool other_user;
    bool foreign_links; /* every symbolic link is another user's */
    bool unknown_boot;
    bool fuse;            /* every file is on FUSE, whose inode numbers change with each mount */
    bool direct_io;       /* no file takes a shared mapping */
    bool spares_nameless; /* except one without a name, as a temporary file on another file system */
    unsigned fixed_mode;  /* unless 0, the permissions of every regular file */
    unsigned remounts;    /* unless 0, every file is on a file system without a disk, and this is its device's number */
    uint64_t reboots;
    int64_t stamp;    /* unless 0, the second in which every file was last changed */
    bool keeps_mtime; /* the stamp is only the change time */
    int64_t clock;    /* with a stamp, the nanoseconds since then; sleeping moves it */
} fault_world;

extern struct fault_counts {
    atomic_uint_fast64_t opens, file_calls, syncs, bytes_written, sleeps;
    /* Of what was allocated or mapped between fault_arm and fault_disarm: */
    atomic_int_fast64_t blocks, heap_bytes, peak_heap_bytes, mappings;
} fault_counts;

/* The number of open descriptors. */
int open_descriptors(void);
