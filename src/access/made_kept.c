/* Keeps computed rows that a pointer may lead to: some of them in a sparse entry, or all in a whole one. */
#include "access/made.h"
#include "access/part.h"
#include "access/prepare.h"
#include "access/reach.h"

#include <stdio.h>

enum { SMALL_BYTES = PM_TUNED(PM_MIB(1), 200) };

typedef struct pm_kept_rows {
    pm_lock lock; /* for making the rest, and the element whole */
    pm_backing *backing;
    pm_layout layout; /* in that */
    atomic_bool is_ready;
} pm_kept_rows;

plymap_status pm_kept_rows_create(plymap_file *file, plymap_error *error) {
    file->made->kept = pm_arena_allocate(&file->schema.arena, file->schema.element_count * sizeof(pm_kept_rows));
    return file->made->kept ? PLYMAP_OK : pm_fail_memory(error);
}

void pm_kept_rows_free(plymap_file *file) {
    for (size_t i = 0; file->made->kept && i < file->schema.element_count; i++) {
        pm_layout_free(&file->made->kept[i].layout);
        pm_layout_free(&file->prepared[i].layout);
        pm_backing_close(file->made->kept[i].backing);
    }
}

static pm_phrase entry_name(const plymap_element *element) {
    pm_phrase name;
    (void)snprintf(name.text, sizeof name.text, "rows-%zu", element->index);
    return name;
}

static uint64_t least_size(const plymap_element *element) {
    return pm_multiply_saturated(element->row_count, element->least_row_size);
}

/* Makes the rows from `row` to `stop`, which lie from `*offset` on, and writes the bytes that are `wanted`. */
static plymap_status write_rows(pm_reach *reach, uint64_t row, uint64_t stop, uint64_t *offset, pm_byte_range wanted,
                                pm_byte_target target, plymap_error *error) {
    pm_work work = pm_work_begin(&reach->element->file->options);
    pm_selection all;
    PM_TRY(pm_select_range(reach->element, 0, stop, &all, error));
    for (uint64_t end = stop; row < stop; row = end, end = stop) {
        PM_TRY(pm_progress(&work, "decoding", row, stop, error));
        PM_TRY(pm_reach_made(reach, &all, row, &end, error));
        pm_region made = reach->layout->body;
        uint64_t from = pm_max(*offset, wanted.begin);
        uint64_t to = pm_min(*offset + made.size, wanted.end);
        if (from < to)
            PM_TRY(target.write(target.context, from, made.data + (from - *offset), to - from, error));
        *offset += made.size;
    }
    return PLYMAP_OK;
}

/* ---- Some rows, which have one size ---- */

static plymap_status fill_rows(void *context, pm_fill *fill, plymap_error *error) {
    const plymap_element *element = context;
    uint64_t stride = element->least_row_size;
    pm_reach reach = {.element = element, .bytes = PM_ALL_AT_ONCE};
    plymap_status status = PLYMAP_OK;
    /* Ranges that lie apart are filled side by side, and only the caller's own thread may report. */
    pm_confinement before = pm_work_confine(pm_work_confinement_within(fill->work));
    for (size_t i = 0; status == PLYMAP_OK && i < fill->range_count; i++) {
        pm_byte_range range = fill->ranges[i];
        uint64_t offset = range.begin / stride * stride;
        uint64_t stop = pm_min(pm_divide_up(range.end, stride), element->row_count);
        status = write_rows(&reach, range.begin / stride, stop, &offset, range, fill->target, error);
        if (offset < range.end)
            pm_fill_stop_at(fill, pm_min(pm_max(offset, range.begin), least_size(element)));
    }
    pm_work_release(before);
    pm_reach_free(&reach);
    return status;
}

static plymap_status find_start(void *context, uint64_t offset, uint64_t *start, plymap_error *error) {
    (void)context, (void)error;
    *start = offset;
    return PLYMAP_OK;
}

static plymap_status open_backing(const plymap_element *element, pm_kept_rows *kept, plymap_error *error) {
    const plymap_file *file = element->file;
    pm_work work = pm_work_begin(&file->options);
    pm_layout_free(&kept->layout);
    pm_backing_close(kept->backing);
    pm_phrase name = entry_name(element);
    uint64_t size = least_size(element);
    pm_backing_plan plan = {.name = name.text,
                            .capacity = size + 1,
                            .filler = {.fill = fill_rows, .find_start = find_start, .context = (void *)element}};
    PM_TRY(pm_backing_open(file->cache, &plan, &work, &kept->backing, error));
    PM_TRY(
        pm_layout_begin(&kept->layout, &file->schema, element, pm_backing_region(kept->backing), PM_DECODED, 0, error));
    pm_survey survey = {.row_count = element->row_count, .end = size, .stride = element->least_row_size};
    PM_TRY(pm_layout_finish(&kept->layout, &survey, (pm_region){0}, error));
    kept->is_ready = true;
    return PLYMAP_OK;
}

plymap_status pm_kept_layout(const plymap_element *element, const pm_layout **layout, plymap_error *error) {
    pm_kept_rows *kept = &element->file->made->kept[element->index];
    if (element->varies || least_size(element) <= SMALL_BYTES)
        return PM_NEEDS_WHOLE;
    *layout = &kept->layout;
    if (kept->is_ready)
        return PLYMAP_OK;
    pm_lock_take(&kept->lock);
    plymap_status status = kept->is_ready ? PLYMAP_OK : open_backing(element, kept, error);
    pm_lock_release(&kept->lock);
    return status;
}

pm_backing *pm_kept_backing(const plymap_element *element) {
    return element->file->made->kept[element->index].backing;
}

/* ---- All rows ---- */

static plymap_status build_rows(void *context, pm_sink *sink, pm_buffer *notes, plymap_error *error) {
    (void)notes;
    pm_reach reach = {.element = context, .bytes = PM_ALL_AT_ONCE};
    plymap_status status = write_rows(&reach, 0, reach.element->row_count, &(uint64_t){0},
                                      (pm_byte_range){0, UINT64_MAX}, pm_sink_target(sink), error);
    pm_reach_free(&reach);
    return status;
}

static plymap_status complete(const plymap_element *element, plymap_error *error) {
    pm_prepared *prepared = pm_prepared_of(element);
    pm_phrase name = entry_name(element);
    pm_recipe recipe = {.name = name.text,
                        .input_bytes = least_size(element),
                        .max_bytes = UINT64_MAX,
                        .build = build_rows,
                        .context = (void *)element};
    const pm_entry *entry;
    PM_TRY(pm_file_entry(element->file, &recipe, &entry, error));
    pm_layout_free(&prepared->layout);
    PM_TRY(pm_place_rows(element, entry->region, PM_DECODED, 0, &prepared->layout, error));
    atomic_store_explicit(&prepared->whole, &prepared->layout, memory_order_release);
    return PLYMAP_OK;
}

plymap_status pm_complete_made(const plymap_element *element, plymap_error *error) {
    pm_lock *lock = &element->file->made->kept[element->index].lock;
    pm_lock_take(lock);
    plymap_status status = pm_whole_layout(element) ? PLYMAP_OK : complete(element, error);
    pm_lock_release(lock);
    return status;
}
