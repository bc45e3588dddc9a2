/* Opens and closes a file. */
#include "access/lazy_layout.h"
#include "access/made.h"
#include "access/options.h"
#include "access/pass.h"
#include "access/prepare.h"
#include "cache/mirror.h"
#include "remote/remote.h"

#include <stdlib.h>

const char *plymap_version(void) {
    return PM_VERSION;
}

plymap_status pm_file_blame(const plymap_file *file, plymap_status status, plymap_error *error) {
    if (status != PLYMAP_OK)
        pm_error_prefix_once(error, file->options.name);
    return status;
}

plymap_status pm_file_result(const plymap_file *file, plymap_status status, plymap_error *error) {
    plymap_status unchanged = file->options.guard ? pm_source_check_bytes(pm_file_source(file), error) : PLYMAP_OK;
    return pm_file_blame(file, unchanged == PLYMAP_OK ? status : unchanged, error);
}

plymap_status pm_file_refuse_reentry(const plymap_file *file, plymap_error *error) {
    if (!pm_work_is_reporting(&file->options))
        return PLYMAP_OK;
    return pm_fail_argument(error, "a progress callback cannot read rows of its own file that are not ready yet");
}

plymap_status plymap_check_source(const plymap_file *file, plymap_error *error) {
    const pm_row_maker *maker = file->made ? &file->made->maker : NULL;
    pm_work work = pm_work_begin(&file->options);
    plymap_status status = maker && maker->check_source ? maker->check_source(maker->context, error)
                                                        : pm_source_check_origin(pm_file_source(file), &work, error);
    return pm_file_blame(file, status, error);
}

plymap_status plymap_fingerprint(const plymap_file *file, uint64_t *fingerprint, plymap_error *error) {
    return pm_file_result(file, pm_cache_fingerprint(file->cache, fingerprint, error), error);
}

/* A mapped body is laid out on opening only if its rows may be fewer than its counts. */
static bool may_be_short(const plymap_file *file) {
    return file->options.partial || (file->body.data && pm_schema_least_size(&file->schema) > file->body.size);
}

static void free_without_source(plymap_file *file) {
    pm_schema_free(&file->schema);
    pm_warnings_free(&file->warnings);
    pm_options_free(&file->options);
    free(file);
}

plymap_status pm_file_create(const plymap_options *options, const char *name, plymap_file **file, plymap_error *error) {
    plymap_file *made = malloc(sizeof *made);
    *file = NULL;
    if (!made)
        return pm_fail_memory(error);
    *made = (plymap_file){.warnings = PM_WARNINGS_INIT};
    plymap_status status = pm_options_copy(&made->options, options, name, error);
    if (status == PLYMAP_OK)
        *file = made;
    else
        free_without_source(made);
    return status;
}

plymap_status pm_file_adopt_elements(plymap_file *file, plymap_error *error) {
    pm_schema *schema = &file->schema;
    file->prepared = pm_arena_allocate(&schema->arena, schema->element_count * sizeof *file->prepared);
    for (size_t i = 0; i < schema->element_count; i++)
        schema->elements[i]->file = file;
    return file->prepared ? PLYMAP_OK : pm_fail_memory(error);
}

void pm_file_set_info(plymap_file *file) {
    const pm_schema *schema = &file->schema;
    file->info = (plymap_info){.name = file->options.name,
                               .format = schema->format,
                               .version = schema->version,
                               .encoding = schema->encoding,
                               .compression = schema->compression,
                               .types = schema->types,
                               .type_count = schema->type_count,
                               .comments = schema->comments,
                               .comment_count = schema->comment_count,
                               .meta_count = schema->meta_count,
                               .element_count = schema->element_count,
                               .frame_count = schema->frame_count};
}

static plymap_status load(plymap_file *file, const pm_work *work, plymap_error *error) {
    pm_options_set_limits(&file->options, file->source.region.size);
    PM_TRY(pm_cache_create(&file->source, &file->options, pm_options_variant(&file->options), &file->cache, error));
    PM_TRY(pm_pass_describe(file, work, error));
    PM_TRY(pm_file_adopt_elements(file, error));
    if (may_be_short(file))
        PM_TRY(pm_file_lay_out(file, file->schema.element_count, error));
    pm_file_set_info(file);
    return PLYMAP_OK;
}

/* One of the ways to name a source. */
typedef struct origin {
    const char *path;
    int fd;
    const void *data;
    uint64_t size;
    plymap_read_fn read;
    void *user;
} origin;

static void close_source(plymap_file *file) {
    pm_mirror_close(&file->source);
    pm_source_close(&file->source);
}

static plymap_status open_fetched(plymap_file *file, origin from, const pm_work *work, plymap_error *error) {
    pm_fetcher *fetcher = &file->source.fetcher;
    pm_source_open_memory(&file->source, NULL, 0);
    plymap_status status = from.read
                               ? pm_fetcher_of_callback(from.read, from.user, from.size, work, fetcher, error)
                               : pm_fetcher_of_url(from.path, &file->options, &file->warnings, work, fetcher, error);
    if (status == PLYMAP_OK)
        status = pm_mirror_open(&file->source, &file->options, work, error);
    if (status != PLYMAP_OK)
        close_source(file);
    return status;
}

static plymap_status open_source(plymap_file *file, origin from, const pm_work *work, plymap_error *error) {
    if (from.read || (from.path && pm_is_url(from.path)))
        return open_fetched(file, from, work, error);
    if (from.path)
        return pm_source_open_path(&file->source, from.path, file->options.guard, work, error);
    if (!from.data)
        return pm_source_open_fd(&file->source, from.fd, file->options.guard, work, error);
    pm_source_open_memory(&file->source, from.data, from.size);
    return PLYMAP_OK;
}

static plymap_status open_any(origin from, const char *name, const plymap_options *options, plymap_file **opened,
                              plymap_error *error) {
    *opened = NULL;
    plymap_file *file;
    PM_TRY(pm_file_create(options, name, &file, error));
    pm_work work = pm_work_begin(&file->options);
    plymap_status status = file->options.file_column
                               ? pm_fail_argument(error, "only a dataset, of files that have names, has a file column")
                               : open_source(file, from, &work, error);
    status = pm_file_blame(file, status, error);
    if (status != PLYMAP_OK) {
        free_without_source(file);
        return status;
    }
    status = load(file, &work, error);
    plymap_file *derived = NULL;
    if (status == PLYMAP_OK)
        status = pm_made_derive(file, &file->options, &derived, error);
    if (derived) {
        derived->made->owns_stored = true;
        file = derived;
    }
    status = pm_file_result(file, status, error);
    if (status == PLYMAP_OK)
        *opened = file;
    else
        plymap_close(file);
    return status;
}

plymap_status plymap_open(const char *path, const plymap_options *options, plymap_file **file, plymap_error *error) {
    *file = NULL;
    if (!path)
        return pm_fail_argument(error, "the path is NULL");
    pm_buffer name = {0};
    plymap_status status = pm_is_url(path) ? pm_url_name(path, &name, error) : PLYMAP_OK;
    if (status == PLYMAP_OK)
        status = open_any((origin){.path = path}, name.data ? (const char *)name.data : path, options, file, error);
    pm_buffer_free(&name);
    return status;
}

plymap_status plymap_open_callback(plymap_read_fn read, void *user, uint64_t size, const plymap_options *options,
                                   plymap_file **file, plymap_error *error) {
    *file = NULL;
    if (!read)
        return pm_fail_argument(error, "the read callback is NULL");
    return open_any((origin){.size = size, .read = read, .user = user}, "<callback>", options, file, error);
}

plymap_status plymap_open_fd(int fd, const plymap_options *options, plymap_file **file, plymap_error *error) {
    return open_any((origin){.fd = fd}, "<stream>", options, file, error);
}

plymap_status plymap_open_memory(const void *data, size_t size, const plymap_options *options, plymap_file **file,
                                 plymap_error *error) {
    return open_any((origin){.data = data ? data : "", .size = data ? size : 0}, "<memory>", options, file, error);
}

plymap_status plymap_prepare(const plymap_file *file, plymap_error *error) {
    plymap_status status =
        file->made ? pm_made_prepare(file, error) : pm_file_prepare(file, file->schema.element_count, error);
    return pm_file_result(file, status, error);
}

void plymap_close(plymap_file *file) {
    if (!file)
        return;
    plymap_close(file->unpacked);
    for (size_t i = 0; i < file->laid_out; i++)
        pm_layout_free(&file->prepared[i].layout);
    for (size_t i = 0; file->prepared && i < file->schema.element_count; i++)
        pm_lazy_forget(&file->prepared[i]);
    pm_lazy_close(file->lazy);
    if (file->made)
        pm_kept_rows_free(file);
    pm_file_release_entries(file);
    if (file->cache)
        pm_cache_free(file->cache);
    if (file->made)
        pm_made_close(file);
    close_source(file);
    free_without_source(file);
}
