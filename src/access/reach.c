/* Brings rows within reach: chooses between a part and the whole element. */
#include "access/reach.h"

#include "access/body_bytes.h"
#include "access/fetch.h"
#include "access/lazy_layout.h"
#include "access/part.h"
#include "access/prepare.h"

#include <stdlib.h>

enum {
    FIRST_BYTES = PM_TUNED(PM_KIB(32), 40),
    MOST_BYTES = PM_TUNED(PM_MIB(256), 4000),
    FEW_ROWS = PM_TUNED(1 << 16, 12), /* of a mapped element; they are surveyed at once */
    FIRST_ROWS = PM_TUNED(4096, 3),   /* are quicker to survey than to look up */
    MAPPED_SHARE = 4
};

static void clear(pm_row_part *part) {
    pm_layout_free(&part->layout);
    pm_sink_free(part->index);
    pm_backing_end_loan(&part->loan);
    *part = (pm_row_part){.ranges = part->ranges, .rows = part->rows};
    part->rows.size = 0;
}

plymap_status pm_row_part_reset(pm_reach *reach, plymap_error *error) {
    if (!reach->part && !(reach->part = calloc(1, sizeof *reach->part)))
        return pm_fail_memory(error);
    clear(reach->part);
    return PLYMAP_OK;
}

void pm_row_part_free(pm_row_part *part) {
    clear(part);
    pm_buffer_free(&part->ranges);
    pm_buffer_free(&part->rows);
    free(part);
}

bool pm_reach_is_lent(const pm_reach *reach) {
    return reach->part && reach->part->loan.data;
}

uint64_t pm_positions_within(const pm_selection *rows, uint64_t begin, uint64_t end, uint64_t first, uint64_t stop) {
    while (begin < end) {
        uint64_t row;
        int64_t step;
        uint64_t count = pm_selection_line(rows, begin, &row, &step);
        if (row < first || row >= stop)
            break;
        uint64_t room = step > 0 ? (stop - 1 - row) / (uint64_t)step : (row - first) / -(uint64_t)step;
        begin += pm_min(count, room + 1);
    }
    return pm_min(begin, end);
}

uint64_t pm_near_rows_stop(const pm_selection *rows, uint64_t begin, uint64_t end, uint64_t first, uint64_t most_rows) {
    uint64_t stop = first + 1;
    while (begin < end && stop - first < most_rows) {
        uint64_t row;
        int64_t step;
        uint64_t count = pm_min(pm_selection_line(rows, begin, &row, &step), end - begin);
        if (row < first || row > stop + PM_NEAR_ROWS)
            break;
        count = step > 0 && step <= PM_NEAR_ROWS ? count : 1;
        stop = pm_max(stop, row + (count - 1) * (uint64_t)step + 1);
        begin += count;
    }
    return pm_min(stop, first + most_rows);
}

static bool has_parts(const plymap_element *element) {
    const plymap_file *file = element->file;
    return file->made || file->is_lazy || (file->is_mapped && element->varies && element->row_count > FEW_ROWS);
}

plymap_status pm_element_start(const plymap_element *element, plymap_error *error) {
    const pm_layout *layout;
    if (has_parts(element) || pm_prepared_of(element)->is_laid_out)
        return PLYMAP_OK;
    return pm_file_is_mirrored(element->file) ? pm_file_lay_out(element->file, element->index + 1, error)
                                              : pm_element_layout(element, &layout, error);
}

/* A mapped element has no checkpoints, so parts serve only near its start, and only until its survey is cached. */
static plymap_status prefers_whole(const plymap_element *element, const pm_selection *rows, uint64_t begin,
                                   uint64_t end, bool *prefers, plymap_error *error) {
    const pm_prepared *prepared = pm_prepared_of(element);
    *prefers = !prepared->stays_in_parts && prepared->spent >= element->row_count;
    if (element->file->is_lazy || prepared->stays_in_parts)
        return PLYMAP_OK;
    uint64_t share = element->row_count / MAPPED_SHARE;
    *prefers = prepared->spent >= share || pm_positions_within(rows, begin, end, 0, share) < end;
    if (!*prefers && (prepared->spent > FIRST_ROWS || pm_positions_within(rows, begin, end, 0, FIRST_ROWS) < end))
        PM_TRY(pm_find_survey(element, prefers, error));
    return PLYMAP_OK;
}

/* Damage elsewhere, or a cache without room, only means that the parts go on. */
static plymap_status try_whole(const plymap_element *element, plymap_error *error) {
    plymap_status status = element->file->is_lazy ? pm_lazy_complete(element, false, error)
                                                  : pm_file_lay_out(element->file, element->index + 1, error);
    if (status != PLYMAP_OK && !pm_is_obstacle(status))
        return status;
    pm_prepared_of(element)->stays_in_parts = !pm_whole_layout(element);
    return PLYMAP_OK;
}

/* Parts that were read many times are no reason to fetch the rest, so it becomes whole only once all of it has come. */
static plymap_status reach_mirrored(pm_reach *reach, const pm_selection *rows, uint64_t begin, uint64_t *end,
                                    plymap_error *error) {
    const plymap_element *element = reach->element;
    const plymap_file *file = element->file;
    pm_prepared *prepared = pm_prepared_of(element);
    const pm_layout *layout = &prepared->layout;
    PM_TRY(prepared->is_laid_out ? PLYMAP_OK : pm_file_lay_out(file, element->index + 1, error));
    PM_TRY(pm_reach_even(reach, layout, rows, begin, end, error));
    if (prepared->spent < element->row_count)
        return PLYMAP_OK;
    prepared->spent = 0;
    pm_byte_range all = {file->origin + layout->begin, file->origin + layout->end};
    return pm_backing_has(pm_mirror_backing(&file->source), all) ? pm_element_complete(element, error) : PLYMAP_OK;
}

static plymap_status reach_in_part(pm_reach *reach, const pm_selection *rows, uint64_t begin, uint64_t *end,
                                   plymap_error *error) {
    const plymap_element *element = reach->element;
    const pm_layout *even = NULL;
    bool prefers;
    PM_TRY(prefers_whole(element, rows, begin, *end, &prefers, error));
    if (prefers)
        PM_TRY(try_whole(element, error));
    if ((reach->layout = pm_whole_layout(element)))
        return PLYMAP_OK;
    if (pm_file_is_mirrored(element->file) && pm_prepared_of(element)->is_laid_out)
        return reach_mirrored(reach, rows, begin, end, error);
    if (element->file->is_lazy)
        PM_TRY(pm_lazy_even_layout(element, false, &even, error));
    return even ? pm_reach_even(reach, even, rows, begin, end, error)
                : pm_reach_varying(reach, rows, begin, end, error);
}

static plymap_status reach_any(pm_reach *reach, const pm_selection *rows, uint64_t begin, uint64_t *end,
                               plymap_error *error) {
    const plymap_element *element = reach->element;
    if (pm_file_is_mirrored(element->file) && (!has_parts(element) || pm_prepared_of(element)->is_laid_out))
        return reach_mirrored(reach, rows, begin, end, error);
    if (!element->file->made)
        return has_parts(element) ? reach_in_part(reach, rows, begin, end, error) : PM_NEEDS_WHOLE;
    if (!reach->pins)
        return pm_reach_made(reach, rows, begin, end, error);
    const pm_layout *kept;
    PM_TRY(pm_kept_layout(element, &kept, error));
    return pm_reach_even(reach, kept, rows, begin, end, error);
}

/* Where the rows cannot be had apart from the others, all are decoded. That also words whatever is wrong with them. */
static plymap_status fall_back(const plymap_element *element, plymap_status status, const pm_layout **layout,
                               plymap_error *error) {
    if (status != PM_NEEDS_WHOLE)
        return status;
    PM_TRY(element->file->made ? pm_complete_made(element, error) : pm_element_complete(element, error));
    *layout = pm_whole_layout(element);
    return PLYMAP_OK;
}

plymap_status pm_reach_part(pm_reach *reach, const pm_selection *rows, uint64_t begin, uint64_t *end,
                            plymap_error *error) {
    PM_ASSERT(begin < *end);
    PM_TRY(pm_file_refuse_reentry(reach->element->file, error));
    uint64_t wanted = *end;
    reach->bytes = pm_min(pm_max(reach->bytes, FIRST_BYTES), MOST_BYTES);
    plymap_status status = reach_any(reach, rows, begin, end, error);
    reach->bytes *= 4;
    *end = status == PLYMAP_OK ? *end : wanted;
    PM_ASSERT(begin < *end);
    return fall_back(reach->element, status, &reach->layout, error);
}

plymap_status pm_element_layout(const plymap_element *element, const pm_layout **layout, plymap_error *error) {
    if (PM_LIKELY(*layout = pm_whole_layout(element)))
        return PLYMAP_OK;
    PM_TRY(pm_file_refuse_reentry(element->file, error));
    plymap_status status = element->file->is_lazy ? pm_lazy_complete(element, true, error) : PM_NEEDS_WHOLE;
    *layout = pm_whole_layout(element);
    return fall_back(element, status, layout, error);
}

/* Gives a layout for any rows that are then pinned, or NULL if they differ in shape. */
static plymap_status find_even_layout(const plymap_element *element, const pm_layout **layout, plymap_error *error) {
    if (element->file->made)
        return fall_back(element, pm_kept_layout(element, layout, error), layout, error);
    if (element->file->is_lazy)
        return fall_back(element, pm_lazy_even_layout(element, true, layout, error), layout, error);
    const pm_prepared *prepared = pm_prepared_of(element);
    PM_TRY(prepared->is_laid_out ? PLYMAP_OK : pm_file_lay_out(element->file, element->index + 1, error));
    *layout = prepared->layout.run_count > 0 ? &prepared->layout : NULL;
    return PLYMAP_OK;
}

/* Counting finds out whether rows have one shape. Where many of them are wanted, decoding may as well do that. */
plymap_status pm_pin_even_rows(const plymap_element *element, const pm_selection *rows, const pm_layout **layout,
                               plymap_error *error) {
    uint64_t count = rows->box.row_count;
    bool is_unknown = element->file->is_lazy && element->varies && !pm_prepared_of(element)->is_mixed;
    bool comes_in_parts = element->file->made || element->file->is_lazy || pm_file_is_mirrored(element->file);
    if (pm_whole_layout(element) || !comes_in_parts || count == element->row_count ||
        (is_unknown && (count > element->row_count / 2 || element->index >= PM_TRACKED_ELEMENTS)))
        return pm_element_layout(element, layout, error);
    PM_TRY(pm_file_refuse_reentry(element->file, error));
    PM_TRY(find_even_layout(element, layout, error));
    pm_reach reach = {.element = element, .bytes = PM_ALL_AT_ONCE, .pins = true};
    plymap_status status = PLYMAP_OK;
    for (uint64_t begin = 0, end = count; *layout && status == PLYMAP_OK && begin < count; begin = end, end = count)
        if ((status = pm_reach_rows(&reach, rows, begin, &end, error)) == PLYMAP_OK)
            *layout = reach.layout;
    pm_reach_free(&reach);
    return status;
}

static bool wants_nothing(const void *reader, size_t property) {
    (void)reader, (void)property;
    return false;
}

/* Rows for which the cache has no room would be gone before they are read, so it stops at the first of them. */
plymap_status pm_prefetch(const plymap_element *element, const pm_selection *rows, bool pages, plymap_error *error) {
    pm_reach reach = {.element = element, .bytes = pages ? 0 : PM_ALL_AT_ONCE, .wants = wants_nothing};
    plymap_status status = pm_element_start(element, error);
    for (uint64_t begin = 0, end; status == PLYMAP_OK && begin < rows->box.row_count && !pm_reach_is_lent(&reach);
         begin = end) {
        end = rows->box.row_count;
        if ((status = pm_reach_rows(&reach, rows, begin, &end, error)) == PLYMAP_OK && pages)
            pm_fetch_cold(reach.layout, rows, begin, end, false);
    }
    pm_reach_free(&reach);
    return status;
}
