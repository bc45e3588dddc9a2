/* Reads all of a file, to find whatever is wrong with it. */
#include "access/made.h"
#include "access/pass.h"
#include "base/tuning.h"
#include "cache/mirror.h"

#include <stdlib.h>

enum { ITEM_BYTES = PM_TUNED(PM_MIB(8), PM_KIB(8)), SMALLEST_PAGE = 4096 };

/* Any bytes are valid numbers, so what is left to find is a page that cannot be read. */
static plymap_status touch_pages(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    const pm_region *body = context;
    (void)worker, (void)error;
    const volatile uint8_t *bytes = body->data;
    for (uint64_t at = item * ITEM_BYTES; at < pm_min(body->size, (item + 1) * ITEM_BYTES); at += SMALLEST_PAGE)
        (void)bytes[at];
    return PLYMAP_OK;
}

static plymap_status check_text(plymap_file *file, const pm_layout *const *layouts, const pm_work *work,
                                plymap_error *error) {
    pm_schema schema = {0};
    pm_warnings repeated = PM_WARNINGS_INIT;
    pm_reader reader;
    const pm_format *format;
    plymap_status status = pm_pass_begin(file, &schema, &repeated, work, &reader, &format, error);
    if (status == PLYMAP_OK)
        status = file->format->decoder->read_header(&reader, error);
    if (status == PLYMAP_OK)
        status = file->format->decoder->check_text(&reader, layouts, &file->warnings, error);
    status = pm_pass_end(&reader, status, error);
    pm_warnings_free(&repeated);
    pm_schema_free(&schema);
    return status;
}

static plymap_status check_claims(plymap_file *file, const pm_work *work, plymap_error *error) {
    size_t count = file->schema.element_count;
    const pm_layout **layouts = calloc(count + 1, sizeof(pm_layout *));
    if (!layouts)
        return pm_fail_memory(error);
    for (size_t i = 0; i < count; i++)
        layouts[i] = &file->prepared[i].layout;
    const pm_decoder *decoder = file->format->decoder;
    plymap_status status =
        decoder->check ? decoder->check(&file->schema, layouts, work, &file->warnings, error) : PLYMAP_OK;
    if (status == PLYMAP_OK && decoder->check_text && pm_schema_is_text(&file->schema))
        status = check_text(file, layouts, work, error);
    free(layouts);
    return status;
}

static plymap_status check(plymap_file *file, plymap_error *error) {
    PM_TRY(pm_file_prepare(file, file->schema.element_count, error));
    pm_work work = pm_work_begin(&file->options);
    if (file->is_mapped)
        PM_TRY(pm_source_pin(&file->source, (pm_byte_range){file->origin, UINT64_MAX}, &work, error));
    uint64_t items = pm_divide_up(file->body.size, ITEM_BYTES);
    PM_TRY(pm_parallel_for(&work, pm_work_threads(&work, items), "checking", items, touch_pages, &file->body, error));
    if (file->schema.element_count == 0 && file->body.size > 0)
        PM_TRY(pm_warn(&file->warnings, error, "the header has no elements, so the body's %s bytes are ignored",
                       PM_COUNT(file->body.size)));
    return check_claims(file, &work, error);
}

plymap_status pm_file_check(const plymap_file *file, plymap_error *error) {
    return pm_file_result(file, file->made ? pm_made_check(file, error) : check((plymap_file *)file, error), error);
}
