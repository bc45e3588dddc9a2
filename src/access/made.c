/* Opens, checks and closes a file whose rows a maker computes. */
#include "access/made.h"

#include "access/options.h"
#include "access/part.h"
#include "access/reach.h"

#include <stdlib.h>

plymap_status pm_made_create(const plymap_options *options, const char *name, plymap_file **file, plymap_error *error) {
    PM_TRY(pm_file_create(options, name, file, error));
    pm_source_open_memory(&(*file)->source, "", 0);
    (*file)->made = calloc(1, sizeof(pm_made));
    return (*file)->made ? PLYMAP_OK : pm_fail_memory(error);
}

plymap_status pm_made_open(plymap_file *file, pm_row_maker maker, uint64_t variant, plymap_error *error) {
    const pm_source *source = pm_file_source(file);
    file->made->maker = maker;
    pm_options_set_limits(&file->options, source->region.size);
    /* The 1 keeps its entries apart from those of a stored file. */
    variant += pm_options_variant(&file->options) + 1;
    PM_TRY(file->cache ? PLYMAP_OK : pm_cache_create(source, &file->options, variant, &file->cache, error));
    PM_TRY(pm_file_adopt_elements(file, error));
    pm_file_set_info(file);
    return pm_made_result(file, pm_kept_rows_create(file, error), error);
}

void pm_made_close(plymap_file *file) {
    pm_made *made = file->made;
    if (made->maker.free)
        made->maker.free(made->maker.context);
    if (made->owns_stored)
        plymap_close((plymap_file *)made->stored);
    free(made);
}

const pm_source *pm_file_source(const plymap_file *file) {
    return file->made && file->made->stored ? &file->made->stored->source : &file->source;
}

bool pm_file_reads(const plymap_file *file, const struct stat *status) {
    const pm_row_maker *maker = file->made ? &file->made->maker : NULL;
    if (maker && maker->reads_file)
        return maker->reads_file(maker->context, status);
    const struct stat *own = &pm_file_source(file)->status;
    return status->st_dev == own->st_dev && status->st_ino == own->st_ino;
}

plymap_status pm_made_result(const plymap_file *file, plymap_status status, plymap_error *error) {
    pm_made *made = file->made;
    const char *warning;
    for (size_t i = made->warning_count; made->stored && (warning = plymap_warning_at(made->stored, i)); i++) {
        PM_TRY(pm_warn((pm_warnings *)&file->warnings, error, "%s", warning));
        made->warning_count = i + 1;
    }
    return status;
}

/* ---- Deriving ---- */

static plymap_status read_stored(void *context, const pm_row_request *request, plymap_error *error) {
    (void)context;
    const plymap_element *element = request->element;
    if (request->listed)
        return plymap_gather(element, request->listed, request->row_count, request->columns, request->column_count,
                             error);
    return plymap_read_rows(element, request->first_row, request->row_count, request->columns, request->column_count,
                            error);
}

static plymap_status prefetch_stored(void *context, const pm_row_request *request, plymap_error *error) {
    (void)context;
    const plymap_element *element = request->element;
    pm_selection rows;
    PM_TRY(request->listed ? pm_select_listed(element, request->listed, request->row_count, &rows, error)
                           : pm_select_range(element, request->first_row, request->row_count, &rows, error));
    /* The reads that follow page mapped rows in by themselves. */
    return pm_prefetch(element, &rows, request->column_count == 0, error);
}

static const uint8_t *find_stored(const plymap_element *element, uint64_t row) {
    const pm_layout *layout = pm_whole_layout(element);
    const uint8_t *address = NULL;
    if (layout && layout->run_count == 1)
        pm_layout_run(layout, row, &address);
    return address;
}

/* Gives a list room of its own, so that it can be extended. Its strings stay the stored schema's. */
static void *copy_list(pm_arena *arena, const void *items, size_t count, size_t item_size) {
    void *copy = pm_arena_allocate(arena, (2 * count + 1) * item_size);
    return copy && count > 0 ? memcpy(copy, items, count * item_size) : copy;
}

static plymap_status copy_header(pm_schema *to, const pm_schema *from, plymap_error *error) {
    *to = (pm_schema){.format = from->format,
                      .version = from->version,
                      .encoding = from->encoding,
                      .compression = from->compression,
                      .type_count = from->type_count,
                      .comment_count = from->comment_count,
                      .meta_count = from->meta_count,
                      .max_elements = from->max_elements,
                      .max_properties = from->max_properties};
    to->types = copy_list(&to->arena, from->types, from->type_count, sizeof *from->types);
    to->comments = copy_list(&to->arena, from->comments, from->comment_count, sizeof *from->comments);
    to->meta = copy_list(&to->arena, from->meta, from->meta_count, sizeof *from->meta);
    return to->types && to->comments && to->meta ? PLYMAP_OK : pm_fail_memory(error);
}

static plymap_status derive(plymap_file *file, const plymap_file *stored, plymap_error *error) {
    file->made->stored = stored;
    file->format = stored->format;
    pm_derivation derivation = {.stored = &stored->schema,
                                .stored_rows = {.read = read_stored, .prefetch = prefetch_stored},
                                .find_stored = find_stored,
                                .options = &file->options,
                                .warnings = &file->warnings,
                                .schema = &file->schema};
    PM_TRY(pm_made_result(file, copy_header(&file->schema, &stored->schema, error), error));
    plymap_status status = stored->format->decoder->derive(&derivation, error);
    file->made->maker = derivation.maker;
    return status == PLYMAP_OK ? pm_made_open(file, derivation.maker, 0, error) : status;
}

plymap_status pm_made_derive(const plymap_file *stored, const plymap_options *options, plymap_file **derived,
                             plymap_error *error) {
    const pm_decoder *decoder = stored->format->decoder;
    *derived = NULL;
    if (!decoder->is_derived || !decoder->is_derived(&stored->schema, options))
        return PLYMAP_OK;
    plymap_options own = *options;
    own.struct_size = sizeof own;
    plymap_file *file;
    plymap_status status = pm_made_create(&own, own.name, &file, error);
    if (status == PLYMAP_OK)
        status = derive(file, stored, error);
    if (status == PLYMAP_OK)
        *derived = file;
    else
        plymap_close(file);
    return status;
}

/* ---- All of it ---- */

/* Rows are made as quickly as they would be read back, so nothing is kept of them. */
plymap_status pm_made_prepare(const plymap_file *file, plymap_error *error) {
    const pm_made *made = file->made;
    plymap_status status = made->stored ? plymap_prepare(made->stored, error) : PLYMAP_OK;
    if (status == PLYMAP_OK && made->maker.prepare)
        status = made->maker.prepare(made->maker.context, error);
    return pm_made_result(file, status, error);
}

static plymap_status make_all(const plymap_element *element, plymap_error *error) {
    pm_work work = pm_work_begin(&element->file->options);
    pm_reach reach = {.element = element, .bytes = PM_ALL_AT_ONCE};
    pm_selection all;
    plymap_status status = pm_select_range(element, 0, element->row_count, &all, error);
    for (uint64_t begin = 0, end; status == PLYMAP_OK && begin < element->row_count; begin = end) {
        end = element->row_count;
        if ((status = pm_progress(&work, "checking", begin, end, error)) == PLYMAP_OK)
            status = pm_reach_made(&reach, &all, begin, &end, error);
    }
    pm_reach_free(&reach);
    return status;
}

plymap_status pm_made_check(const plymap_file *file, plymap_error *error) {
    const pm_made *made = file->made;
    plymap_status status = made->stored ? plymap_check(made->stored, error) : PLYMAP_OK;
    if (status == PLYMAP_OK && made->maker.check)
        status = made->maker.check(made->maker.context, error);
    for (size_t i = 0; status == PLYMAP_OK && i < file->schema.element_count; i++)
        status = make_all(file->schema.elements[i], error);
    return pm_made_result(file, status, error);
}
