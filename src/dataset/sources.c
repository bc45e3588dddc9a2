/* Turns the sources of a dataset into its members. A file that exists is itself, whatever its name looks like. */
#include "dataset/sources.h"

#include "dataset/folder.h"
#include "dataset/names.h"
#include "io/source.h"
#include "remote/remote.h"

#include <errno.h>

typedef struct source_listing {
    pm_members *members;
    const pm_work *work;
    pm_warnings *warnings;
} source_listing;

typedef enum source_kind { ONE_FILE, FOLDER, GLOB, LIST } source_kind;

static bool is_glob(const char *source) {
    return source[pm_glob_literal_length(source)] != 0;
}

static source_kind kind_of(const char *source) {
    struct stat status;
    if (pm_is_s3(source)) {
        const char *last_slash = strrchr(source + strlen("s3://"), '/');
        return !last_slash || !last_slash[1] ? FOLDER : is_glob(source) ? GLOB : ONE_FILE;
    }
    if (pm_is_url(source))
        return ONE_FILE;
    if (stat(source, &status) == 0)
        return S_ISDIR(status.st_mode) ? FOLDER : ONE_FILE;
    return source[0] == '@' && source[1] ? LIST : is_glob(source) ? GLOB : ONE_FILE;
}

bool pm_names_one_file(const char *source) {
    return kind_of(source) == ONE_FILE;
}

static plymap_status add_file(const source_listing *self, const char *source, plymap_error *error) {
    struct stat status;
    if (pm_is_url(source))
        return pm_add_remote_member(self->members, source, 0, 0, error);
    if (stat(source, &status) != 0)
        return pm_fail_system(error, errno, "%s: cannot open", source);
    return pm_add_local_member(self->members, source, &status, error);
}

/* ---- Folders and globs ---- */

static plymap_status fail_without_files(const pm_folder_search *search, const char *source, plymap_error *error) {
    if (search->wants_readable && search->other)
        pm_error_set(error, PLYMAP_ERROR_UNSUPPORTED,
                     "%s: no file here has the extension of a format that plymap reads; a glob such as '%s%s' takes %s",
                     source, search->folder, search->has_folders ? "**/*.ply" : "*",
                     search->has_folders ? "those of the folders within" : "any files");
    else
        pm_error_set_system(error, ENOENT, "%s: it holds or matches no file", source);
    return search->wants_readable && search->other ? PLYMAP_ERROR_UNSUPPORTED : PLYMAP_ERROR_SYSTEM;
}

static plymap_status search_for(const source_listing *self, const char *source, source_kind kind, plymap_error *error) {
    char *folder = pm_arena_join(&self->members->arena, source, pm_span_ends(pm_span_of(source), "/") ? "" : "/", "");
    if (!folder)
        return pm_fail_memory(error);
    pm_folder_search search = {.folder = folder, .pattern = "*", .work = self->work, .members = self->members};
    if (kind == GLOB) {
        const char *slash = memrchr(source, '/', pm_glob_literal_length(source));
        search.pattern = slash ? slash + 1 : source;
        folder[search.pattern - source] = 0;
    }
    search.wants_readable = kind == FOLDER && !self->work->options->format;
    size_t before = self->members->count;
    PM_TRY(pm_search_folder(&search, error));
    /* The key of an object may hold a bracket too. */
    if (self->members->count == before && kind == GLOB && pm_is_s3(source) && !strchr(source, '*'))
        return add_file(self, source, error);
    if (self->members->count == before)
        return fail_without_files(&search, source, error);
    if (search.other_count == 0)
        return PLYMAP_OK;
    return pm_warn(self->warnings, error, "what is no file%s is left out (%s in all, first %s%s)",
                   search.wants_readable ? " with a known extension" : "", PM_COUNT(search.other_count), folder,
                   search.other);
}

static plymap_status add_source(const source_listing *self, const char *source, source_kind kind, plymap_error *error) {
    if (kind == LIST)
        return pm_fail_argument(error, "%s: a list cannot name another list", source);
    return kind == ONE_FILE ? add_file(self, source, error) : search_for(self, source, kind, error);
}

/* ---- Lists ---- */

/* Whether the path exists, or for a glob the folder in which it starts. */
static bool find_start(pm_arena *arena, const char *path, struct stat *status) {
    if (stat(path, status) == 0)
        return true;
    const char *slash = is_glob(path) ? memrchr(path, '/', pm_glob_literal_length(path)) : NULL;
    const char *folder = slash ? pm_arena_copy(arena, path, (size_t)(slash - path)) : NULL;
    return folder && stat(folder, status) == 0;
}

/* Programs differ on where a relative path in a list starts, so both places serve, as long as they do not disagree. */
static plymap_status resolve(pm_arena *arena, const char *list_folder, const char **entry, plymap_error *error) {
    if (**entry == '/' || pm_is_url(*entry) || !*list_folder)
        return PLYMAP_OK;
    const char *beside = pm_arena_join(arena, list_folder, *entry, "");
    if (!beside)
        return pm_fail_memory(error);
    struct stat near, far;
    bool is_beside = find_start(arena, beside, &near);
    bool is_here = find_start(arena, *entry, &far);
    if (is_beside && is_here && (near.st_dev != far.st_dev || near.st_ino != far.st_ino))
        return pm_fail_argument(error, "%s is both beside the list and in the working folder; give its whole path",
                                *entry);
    *entry = is_here || **entry == '@' ? *entry : beside;
    return PLYMAP_OK;
}

static plymap_status add_line(const source_listing *self, const char *list_folder, pm_span line, plymap_error *error) {
    if (memchr(line.data, 0, line.size))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "this is no list of names: it holds a NUL byte");
    if (pm_span_trim(line).size == 0 || line.data[0] == '#')
        return PLYMAP_OK;
    const char *entry = pm_arena_copy(&self->members->arena, line.data, line.size - (line.data[line.size - 1] == '\r'));
    if (!entry)
        return pm_fail_memory(error);
    PM_TRY(resolve(&self->members->arena, list_folder, &entry, error));
    return add_source(self, entry, kind_of(entry), error);
}

static plymap_status add_lines(const source_listing *self, const char *path, pm_span text, plymap_error *error) {
    static const char byte_order_mark[] = "\xEF\xBB\xBF";
    const char *slash = strncmp(path, "/dev/", strlen("/dev/")) == 0 ? NULL : strrchr(path, '/');
    const char *folder = pm_arena_copy(&self->members->arena, path, slash ? (size_t)(slash + 1 - path) : 0);
    if (!folder)
        return pm_fail_memory(error);
    size_t before = self->members->count;
    size_t at = pm_span_starts(text, byte_order_mark) ? strlen(byte_order_mark) : 0;
    for (uint64_t number = 1; at < text.size; number++) {
        const char *end = memchr(text.data + at, '\n', text.size - at);
        pm_span line = {text.data + at, end ? (size_t)(end - text.data) - at : text.size - at};
        plymap_status status = add_line(self, folder, line, error);
        if (status != PLYMAP_OK) {
            pm_error_prefix(error, "line %s", PM_COUNT(number));
            return status;
        }
        at += line.size + 1;
    }
    return self->members->count > before ? PLYMAP_OK : pm_fail(error, PLYMAP_ERROR_FORMAT, "the list names no file");
}

static plymap_status add_list(const source_listing *self, const char *source, plymap_error *error) {
    const char *path = strcmp(source, "@-") == 0 ? "/dev/stdin" : source + 1;
    if (pm_is_url(path))
        return pm_fail_argument(error, "a list must be a local file, since a URL within a remote one is not followed");
    pm_source list = {0};
    plymap_status status = pm_source_open_path(&list, path, self->work->options->guard, self->work, error);
    if (status == PLYMAP_OK) {
        status = add_lines(self, path, (pm_span){(const char *)list.region.data, list.region.size}, error);
        pm_source_close(&list);
    }
    if (status != PLYMAP_OK)
        pm_error_prefix_once(error, source);
    return status;
}

plymap_status pm_list_source(pm_members *members, const char *source, const pm_work *work, pm_warnings *warnings,
                             plymap_error *error) {
    source_listing self = {members, work, warnings};
    source_kind kind = kind_of(source);
    return kind == LIST ? add_list(&self, source, error) : add_source(&self, source, kind, error);
}
