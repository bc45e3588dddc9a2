/* The cache's folder: where it is, whose files in it may be used, and who may build what. */
#pragma once

#include "base/work.h"

#include <limits.h>
#include <sys/stat.h>

/* Gives `given`, or else the default. Returns false if there is none. */
bool pm_folder_path(const char *given, char path[PATH_MAX]);

/* These return a descriptor, or -1 with errno. Another user's folder or link, and a folder in which anybody may write,
 * are refused. The second makes a folder that is missing. */
int pm_folder_open(const char *path);
int pm_folder_make(const char *path);

/* Whether a file is regular and this user's, which allows removing it, and whether nobody else may write it either,
 * which allows believing it. Who may read it does not matter: some file systems give every file the same mode. */
bool pm_folder_owns(const struct stat *status);
bool pm_folder_trusts(const struct stat *status);

/* These follow no link, and return -1 for a file that is not owned, or not trusted. */
int pm_folder_open_owned(int folder, const char *name, int access, struct stat *status);
int pm_folder_open_entry(int folder, const char *name, int access, struct stat *status);

/* Locks `key` among all who have the folder open, until pm_folder_unlock or the process's end. Where locks do not
 * work, or after `timeout_ms`, it goes on without one: a lock only saves work. `work` may cancel the wait. */
plymap_status pm_folder_lock(int folder, uint64_t key, uint64_t timeout_ms, const pm_work *work, plymap_error *error);
void pm_folder_unlock(int folder, uint64_t key);

/* Likewise without waiting. Returns whether this descriptor has the lock, or no lock works. */
bool pm_folder_try_lock(int folder, uint64_t key);
