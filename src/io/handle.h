/* An open file that need not hold a descriptor, and lends one for each operation.
 *
 * A program may hold more mappings than it may hold descriptors. So a handle keeps its descriptor only while they are
 * plentiful. Otherwise it opens the file's path for each loan, and checks that this leads to the same inode. The owner
 * must keep the file mapped, so that no other file can take that inode's number.
 *
 * The calls that return an int give 0 or an errno value. ESTALE says that the file is gone: it has no path, or was
 * removed, renamed or replaced. Its mappings still work. */
#pragma once

#include <stdbool.h>
#include <sys/stat.h>

typedef struct pm_handle {
    int fd;           /* -1 once it was given up */
    bool writable;    /* `fd` was opened with O_RDWR */
    bool direct;      /* reads and writes bypass the pages that a mapping shows; pm_map finds that out */
    const char *path; /* borrowed; absolute, and not a symbolic link; NULL if there is none */
    dev_t device;     /* these two are set when `fd` is given up */
    ino_t inode;
} pm_handle;

#define PM_NO_HANDLE ((pm_handle){.fd = -1})

/* Whether `fd` lies beyond the share of the process's limit that handles may keep. */
bool pm_descriptors_are_scarce(int fd);

/* Gives up the descriptor if they are scarce. Call it once, before threads share the handle. */
void pm_handle_spare(pm_handle *handle);

/* Lends a descriptor for O_RDONLY or O_RDWR. Threads may borrow at once, so use it only with explicit offsets.
 * `*fd` is -1 after a failure. */
int pm_handle_borrow(const pm_handle *handle, int access, int *fd);

/* Ends a loan. Does nothing for a negative `fd`. */
void pm_handle_return(const pm_handle *handle, int fd);

/* As fstat. It needs no descriptor. */
int pm_handle_stat(const pm_handle *handle, struct stat *status);

void pm_handle_close(pm_handle *handle);
