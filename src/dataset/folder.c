/* Finds the files that a glob matches. Both kinds of folder are listed a level at a time, and only where it can. */
#include "dataset/folder.h"

#include "dataset/names.h"
#include "formats/registry.h"
#include "remote/remote.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>

typedef struct folder_walk {
    pm_folder_search *search;
    const char *folder; /* the one that is being listed */
    pm_buffer waiting;  /* those that are yet to be, as pointers to their paths */
    pm_buffer path;     /* of the current entry */
} folder_walk;

static const char *entry_path(const folder_walk *self) {
    return (const char *)self->path.data;
}

static const char *entry_within(const folder_walk *self) {
    return entry_path(self) + strlen(self->search->folder);
}

static plymap_status move_to(folder_walk *self, const char *name, plymap_error *error) {
    self->path.size = 0;
    PM_TRY(pm_buffer_append(&self->path, self->folder, strlen(self->folder), error));
    return pm_buffer_append(&self->path, name, strlen(name) + 1, error);
}

static plymap_status note_other(folder_walk *self, bool is_folder, plymap_error *error) {
    pm_folder_search *search = self->search;
    search->other_count++;
    search->has_folders |= is_folder;
    if (search->other && pm_compare_naturally(search->other, entry_within(self)) <= 0)
        return PLYMAP_OK;
    search->other = pm_arena_join(&search->members->arena, entry_within(self), is_folder ? "/" : "", "");
    return search->other ? PLYMAP_OK : pm_fail_memory(error);
}

/* A link may lead back up, so ** follows none. */
static plymap_status meet_folder(folder_walk *self, bool is_link, plymap_error *error) {
    const char *pattern = self->search->pattern;
    if (!pm_glob_enters(pattern, entry_within(self)))
        return pm_glob_matches(pattern, entry_within(self)) ? note_other(self, true, error) : PLYMAP_OK;
    if (is_link && strstr(pattern, "**"))
        return note_other(self, true, error);
    const char *path = pm_arena_join(&self->search->members->arena, entry_path(self), "/", "");
    return path ? pm_buffer_append(&self->waiting, (const void *)&path, sizeof path, error) : pm_fail_memory(error);
}

static bool is_readable(const folder_walk *self) {
    return !self->search->wants_readable || pm_path_is_readable(entry_path(self));
}

static plymap_status meet_object(void *context, const pm_s3_object *object, plymap_error *error) {
    folder_walk *self = context;
    PM_TRY(move_to(self, object->name, error));
    if (object->is_folder)
        return meet_folder(self, false, error);
    if (!pm_glob_matches(self->search->pattern, entry_within(self)))
        return PLYMAP_OK;
    return is_readable(self)
               ? pm_add_remote_member(self->search->members, entry_path(self), object->size, object->version, error)
               : note_other(self, false, error);
}

/* The server leaves out what does not start as the pattern does. */
static plymap_status list_remote(folder_walk *self, plymap_error *error) {
    const pm_folder_search *search = self->search;
    char *prefix = pm_arena_join(&search->members->arena, self->folder, search->pattern, "");
    if (!prefix)
        return pm_fail_memory(error);
    prefix[strlen(self->folder) + (self->folder == search->folder ? pm_glob_literal_length(search->pattern) : 0)] = 0;
    return pm_s3_list(prefix, search->work->options, search->work, meet_object, self, error);
}

static plymap_status meet_entry(folder_walk *self, int folder, const char *name, plymap_error *error) {
    const char *pattern = self->search->pattern;
    PM_TRY(move_to(self, name, error));
    bool matches = pm_glob_matches(pattern, entry_within(self));
    if (!matches && !pm_glob_enters(pattern, entry_within(self)))
        return PLYMAP_OK;
    struct stat status;
    bool exists = fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) == 0;
    bool is_link = exists && S_ISLNK(status.st_mode);
    exists = is_link ? fstatat(folder, name, &status, 0) == 0 : exists;
    if (!exists && ((matches && is_readable(self)) || errno != ENOENT))
        return pm_fail_system(error, errno, "%s: cannot open", entry_path(self));
    if (exists && S_ISDIR(status.st_mode))
        return meet_folder(self, is_link, error);
    if (!matches)
        return PLYMAP_OK;
    return exists && S_ISREG(status.st_mode) && is_readable(self)
               ? pm_add_local_member(self->search->members, entry_path(self), &status, error)
               : note_other(self, false, error);
}

static plymap_status list_local(folder_walk *self, plymap_error *error) {
    const char *path = *self->folder ? self->folder : ".";
    DIR *folder = opendir(path);
    if (!folder)
        return pm_fail_system(error, errno, "cannot list %s", path);
    plymap_status status = PLYMAP_OK;
    while (status == PLYMAP_OK) {
        errno = 0;
        const struct dirent *entry = readdir(folder);
        if (!entry) {
            status = errno ? pm_fail_system(error, errno, "cannot list %s", path) : PLYMAP_OK;
            break;
        }
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            status = meet_entry(self, dirfd(folder), entry->d_name, error);
    }
    closedir(folder);
    return status;
}

static plymap_status list_all(folder_walk *self, plymap_error *error) {
    const pm_folder_search *search = self->search;
    for (size_t next = 0;; next += sizeof self->folder) {
        PM_TRY(pm_progress(search->work, "listing", search->members->count, 0, error));
        PM_TRY(pm_is_s3(search->folder) ? list_remote(self, error) : list_local(self, error));
        if (next == self->waiting.size)
            return PLYMAP_OK;
        memcpy((void *)&self->folder, self->waiting.data + next, sizeof self->folder);
    }
}

/* All start with the search's folder, which need not be compared. */
static int compare_members(const void *a, const void *b, void *skipped) {
    size_t start = *(const size_t *)skipped;
    return pm_compare_naturally(((const pm_member *)a)->name + start, ((const pm_member *)b)->name + start);
}

plymap_status pm_search_folder(pm_folder_search *search, plymap_error *error) {
    pm_members *members = search->members;
    size_t before = members->count;
    folder_walk self = {.search = search, .folder = search->folder};
    plymap_status status = list_all(&self, error);
    pm_buffer_free(&self.waiting);
    pm_buffer_free(&self.path);
    size_t skipped = pm_is_s3(search->folder) ? 0 : strlen(search->folder);
    if (members->count > before)
        qsort_r(members->items + before, members->count - before, sizeof(pm_member), compare_members, &skipped);
    return status;
}
