/* Opens a dataset as a file whose rows are made, and checks and closes it. */
#include "base/sized.h"
#include "base/utf8.h"
#include "dataset/bounds.h"
#include "dataset/catalog.h"
#include "dataset/folder.h"
#include "dataset/names.h"
#include "dataset/narrow.h"
#include "dataset/rows.h"
#include "dataset/sources.h"
#include "model/cast.h"
#include "remote/remote.h"

#include <errno.h>
#include <plymap/dataset.h>
#include <stdio.h>
#include <stdlib.h>

/* ---- The rest of the maker ---- */

static plymap_status check_member(void *context, size_t member, const plymap_file *file, plymap_error *error) {
    (void)context, (void)member;
    return plymap_check(file, error);
}

static plymap_status check(void *context, plymap_error *error) {
    const pm_dataset *dataset = context;
    pm_member_pass checking = {.task = "checking", .reads_rows = true, .process = check_member};
    return pm_pool_run(dataset->pool, &checking, error);
}

/* A remote member's version is checked with every request for its bytes. */
static plymap_status check_source(void *context, plymap_error *error) {
    const pm_members *members = &((const pm_dataset *)context)->members;
    for (const pm_member *member = members->items; member < members->items + members->count; member++) {
        struct stat status;
        if (!member->is_remote && member->version != 0 &&
            (stat(member->path, &status) != 0 || pm_file_version(&status) != member->version))
            return pm_fail(error, PLYMAP_ERROR_CHANGED, "%s: " PM_MEMBER_CHANGED, member->name);
    }
    return PLYMAP_OK;
}

static bool reads_file(void *context, const struct stat *status) {
    const pm_members *members = &((const pm_dataset *)context)->members;
    for (const pm_member *member = members->items; member < members->items + members->count; member++)
        if (!member->is_remote && member->device == status->st_dev && member->inode == status->st_ino)
            return true;
    return false;
}

static bool is_remote(const plymap_element *element) {
    return pm_dataset_of(element->file)->has_remote;
}

static void free_dataset(void *context) {
    pm_dataset *dataset = context;
    pm_pool_free(dataset->pool);
    pm_arena_free(&dataset->members.arena);
    free(dataset);
}

/* ---- The file column ---- */

static plymap_status check_names_are_text(const pm_members *members, plymap_error *error) {
    for (const pm_member *member = members->items; member < members->items + members->count; member++)
        if (!pm_utf8_is_valid(member->name, strlen(member->name)))
            return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED,
                           "%s: a column cannot hold this name, which is not UTF-8; --file-column NAME=nat32 numbers "
                           "the files instead",
                           member->name);
    return PLYMAP_OK;
}

static plymap_status choose_file_encoding(const pm_members *members, const char *type, plymap_property *encoding,
                                          plymap_error *error) {
    *encoding = pm_string(PLYMAP_NAT32);
    if (!type || strcmp(type, "string") == 0)
        return check_names_are_text(members, error);
    *encoding = pm_scalar(pm_type_from_name(pm_span_of(type)));
    if (encoding->type == PLYMAP_STORED || pm_type_is_real(encoding->type))
        return pm_fail_argument(error, "the file column is a string, or of an integer type such as nat32, not \"%s\"",
                                type);
    uint64_t last = members->count - 1;
    pm_cast cast = {
        .from = &last, .from_type = PLYMAP_NAT64, .to = &(pm_int128){0}, .to_type = encoding->type, .length = 1};
    return pm_cast_run(&cast, 1) ? PLYMAP_OK
                                 : pm_fail_argument(error, "%s cannot number %s files", type, PM_COUNT(members->count));
}

static plymap_status add_file_column(pm_dataset *dataset, const char *given, plymap_error *error) {
    pm_schema *schema = &dataset->file->schema;
    const char *equals = strchr(given, '=');
    const char *name = pm_arena_copy(&schema->arena, given, strcspn(given, "="));
    if (!name)
        return pm_fail_memory(error);
    if (!*name || !pm_utf8_is_valid(name, strlen(name)))
        return pm_fail_argument(error, "the file column needs a name in UTF-8");
    plymap_property encoding;
    PM_TRY(choose_file_encoding(&dataset->members, equals ? equals + 1 : NULL, &encoding, error));
    for (size_t i = 0; i < schema->element_count; i++) {
        if (pm_element_property(schema->elements[i], name) != SIZE_MAX)
            return pm_fail_argument(error, "element \"%s\" has a property \"%s\"; give the file column another name",
                                    schema->elements[i]->name, name);
        PM_TRY(pm_schema_add_property(schema, schema->elements[i], pm_span_of(name), encoding, NULL, error));
    }
    dataset->has_file_column = true;
    return PLYMAP_OK;
}

/* ---- Opening ---- */

/* The first source, and how many follow. */
static plymap_status name_sources(pm_arena *arena, const char *first, size_t count, const char **name,
                                  plymap_error *error) {
    char more[128] = "";
    if (count > 1)
        (void)snprintf(more, sizeof more, " and %s more", PM_COUNT(count - 1));
    bool is_list = first[0] == '@';
    PM_TRY(pm_shown_name(arena, first + is_list, name, error));
    *name = pm_arena_join(arena, is_list ? "@" : "", *name, more);
    return *name ? PLYMAP_OK : pm_fail_memory(error);
}

/* A name that is the same from any working folder, for the cache. */
static plymap_status find_place(pm_arena *arena, const char *first, size_t count, const char **place,
                                plymap_error *error) {
    char real[PATH_MAX];
    const char *path = first + (first[0] == '@');
    if (!pm_is_url(path) && realpath(path, real)) {
        path = real;
    } else if (!pm_is_url(path)) {
        const char *slash = memrchr(path, '/', pm_glob_literal_length(path));
        const char *folder = slash ? pm_arena_copy(arena, path, (size_t)(slash + 1 - path)) : ".";
        path = folder && realpath(folder, real) ? pm_arena_join(arena, real, "/", slash ? slash + 1 : path) : path;
    }
    return path ? name_sources(arena, path, count, place, error) : pm_fail_memory(error);
}

/* Cutting tables short would shift the numbers in the faces of a mesh that follows one. */
static bool has_only_tables(const pm_members *members) {
    for (size_t i = 0; i < members->count; i++) {
        const pm_format *named = pm_format_of_path(members->items[i].name);
        if (named && named->decoder && !named->decoder->takes_columns)
            return false;
    }
    return true;
}

static plymap_status load(plymap_file *file, const char *const *sources, size_t count, plymap_error *error) {
    static const pm_member_index index = {.covers = pm_bounds_cover,
                                          .is_remote = is_remote,
                                          .measure = pm_measure_members,
                                          .summarise = pm_summarise_members,
                                          .narrow = pm_narrow_members};
    pm_dataset *dataset = calloc(1, sizeof *dataset);
    if (!dataset)
        return pm_fail_memory(error);
    dataset->file = file;
    file->made->member_index = &index;
    file->made->maker = (pm_row_maker){.read = pm_dataset_read,
                                       .append = pm_dataset_append,
                                       .prefetch = pm_dataset_prefetch,
                                       .prepare = pm_dataset_prepare,
                                       .check = check,
                                       .check_source = check_source,
                                       .reads_file = reads_file,
                                       .free = free_dataset,
                                       .context = dataset};
    pm_members *members = &dataset->members;
    pm_work work = pm_work_begin(&file->options);
    for (size_t i = 0; i < count; i++)
        PM_TRY(pm_list_source(members, sources[i], &work, &file->warnings, error));
    for (size_t i = 0; i < members->count; i++)
        dataset->has_remote |= members->items[i].is_remote;
    if (file->options.table_rows && !has_only_tables(members))
        file->options.table_rows = 0;
    const char *place;
    PM_TRY(find_place(&members->arena, sources[0], count, &place, error));
    PM_TRY(pm_pool_create(file, members, &dataset->pool, error));
    PM_TRY(pm_catalog_load(dataset, place, error));
    PM_TRY(file->options.file_column ? add_file_column(dataset, file->options.file_column, error) : PLYMAP_OK);
    file->format = pm_format_named(file->schema.format);
    file->format = file->format ? file->format : pm_format_named("ply2");
    return pm_made_open(file, file->made->maker, 0, error);
}

static plymap_status open_many(const char *const *sources, size_t count, const plymap_options *options,
                               plymap_file **opened, plymap_error *error) {
    pm_arena arena = {0};
    const char *name;
    plymap_file *file = NULL;
    plymap_status status = name_sources(&arena, sources[0], count, &name, error);
    if (status == PLYMAP_OK)
        status = pm_made_create(options, name, &file, error);
    if (status == PLYMAP_OK)
        status = load(file, sources, count, error);
    pm_arena_free(&arena);
    if (status != PLYMAP_OK)
        plymap_close(file);
    *opened = status == PLYMAP_OK ? file : NULL;
    return status;
}

/* Only the server knows whether s3://bucket/tiles is an object or a folder. */
static plymap_status open_as_prefix(const char *source, const plymap_options *options, plymap_file **file,
                                    plymap_error *error) {
    pm_arena arena = {0};
    plymap_error own;
    const char *prefix = pm_arena_join(&arena, source, "/", "");
    plymap_status status = prefix ? open_many(&prefix, 1, options, file, &own) : pm_fail_memory(&own);
    pm_arena_free(&arena);
    return status == PLYMAP_ERROR_SYSTEM ? status : pm_error_from_callback(status, &own, error);
}

plymap_status plymap_open_dataset(const char *const *sources, size_t source_count, const plymap_options *options,
                                  plymap_file **file, plymap_error *error) {
    plymap_options given;
    plymap_error own;
    *file = NULL;
    error = error ? error : &own;
    PM_TRY(pm_copy_sized(&given, sizeof given, options, PM_SIZE_UP_TO(plymap_options, max_decoded_bytes), error));
    for (size_t i = 0; i == 0 || i < source_count; i++)
        if (!sources || source_count == 0 || !sources[i])
            return pm_fail_argument(error, "a dataset needs one source or more, and none may be NULL");
    bool is_one_file = source_count == 1 && pm_names_one_file(sources[0]);
    plymap_status status = is_one_file && !given.file_column ? plymap_open(sources[0], options, file, error)
                                                             : open_many(sources, source_count, options, file, error);
    bool may_be_prefix = is_one_file && pm_is_s3(sources[0]);
    return may_be_prefix && status == PLYMAP_ERROR_SYSTEM && error->system_error == ENOENT
               ? open_as_prefix(sources[0], options, file, error)
               : status;
}
