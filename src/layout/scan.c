/* Surveys an element: finds how many whole rows the body has, where they end, and whether all have the same shapes. */
#include "layout/scan.h"

#include "base/cpu.h"
#include "base/tuning.h"

enum { ITEM_BYTES = PM_TUNED(PM_MIB(4), 256), PROBE_ROWS = 64, PROGRESS_BYTES = PM_TUNED(PM_MIB(16), 1024) };

static uint64_t rows_that_fit(uint64_t row_count, uint64_t stride, uint64_t room) {
    return stride == 0 ? row_count : pm_min(row_count, room / stride);
}

pm_survey pm_survey_fixed(const pm_layout *layout, uint64_t *segment) {
    bool framed = layout->element->framing != PM_UNFRAMED;
    uint64_t last = framed ? pm_schema_segment_count(layout->schema) - 1 : layout->element->index;
    pm_survey survey = {.end = layout->begin, .stride = layout->element->least_row_size};
    for (*segment = framed ? 0 : last;; ++*segment) {
        pm_segment rows = pm_schema_segment(layout->schema, *segment);
        survey.row_count = rows_that_fit(rows.row_count, rows.element->least_row_size, layout->body.size - survey.end);
        survey.end += survey.row_count * rows.element->least_row_size;
        if (survey.row_count < rows.row_count || *segment == last)
            return survey;
    }
}

/* ---- Do all rows have the first one's shapes? Then they can be checked side by side. ---- */

typedef struct shape_comparison {
    const pm_layout *layout;
    uint64_t stride;
    uint64_t row_count;
    uint64_t item_rows;
    atomic_bool differs;
} shape_comparison;

PM_INLINE bool repeats(const uint8_t *model, const uint8_t *at, size_t size, uint64_t stride, uint64_t count) {
    uint64_t wanted = 0;
    uint64_t difference = 0;
    memcpy(&wanted, model, size);
#pragma GCC unroll 8
    for (uint64_t i = 0; i < count; i++) {
        uint64_t found = 0;
        memcpy(&found, at + i * stride, size);
        difference |= found ^ wanted;
    }
    return difference == 0;
}

static bool shapes_repeat(const shape_comparison *self, uint64_t first, uint64_t count) {
    const pm_layout *layout = self->layout;
    const uint8_t *start = layout->body.data + layout->begin;
    const uint8_t *row_end = start + self->stride;
    for (size_t i = 0; i < layout->section_count; i++) {
        const pm_row_section *section = &layout->sections[i];
        uint64_t items;
        const uint8_t *next = pm_section_end(section, start, row_end, &items);
        if (!next)
            return false;
        for (const uint8_t *model = start + section->shape_offset, *end = start + section->fixed_size; model < end;) {
            const uint8_t *at = model + first * self->stride;
            bool word = end - model >= 4;
            if (!(word ? repeats(model, at, 4, self->stride, count) : repeats(model, at, 1, self->stride, count)))
                return false;
            model += word ? 4 : 1;
        }
        start = next;
    }
    return true;
}

static plymap_status compare_item(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    shape_comparison *self = context;
    (void)worker, (void)error;
    uint64_t first = item * self->item_rows;
    if (!atomic_load(&self->differs) && !shapes_repeat(self, first, pm_min(self->item_rows, self->row_count - first)))
        atomic_store(&self->differs, true);
    return PLYMAP_OK;
}

static plymap_status survey_even(const pm_layout *layout, const pm_work *work, pm_survey *survey, plymap_error *error) {
    const uint8_t *start = layout->body.data + layout->begin;
    const uint8_t *end = pm_sections_end(layout->sections, layout->section_count, start, pm_layout_limit(layout));
    shape_comparison self = {.layout = layout, .row_count = layout->row_count};
    survey->stride = PM_MIXED;
    if (!end)
        return PLYMAP_OK;
    self.stride = (uint64_t)(end - start);
    if (rows_that_fit(self.row_count, self.stride, layout->body.size - layout->begin) < self.row_count ||
        !shapes_repeat(&self, 0, pm_min(PROBE_ROWS, self.row_count)))
        return PLYMAP_OK;
    self.item_rows = pm_max(ITEM_BYTES / pm_max(self.stride, 1), 1);
    uint64_t items = pm_divide_up(self.row_count, self.item_rows);
    PM_TRY(pm_parallel_for(work, pm_work_threads(work, items), "indexing", items, compare_item, &self, error));
    if (!atomic_load(&self.differs))
        *survey =
            (pm_survey){self.row_count, .end = layout->begin + self.row_count * self.stride, .stride = self.stride};
    return PLYMAP_OK;
}

/* ---- Otherwise each row's place depends on the one before ---- */

/* Gives the starts of up to `count` rows from offsets[0] on, and their end. Returns how many are whole. */
PM_INLINE size_t walk_with(const pm_layout *layout, const pm_row_section *first, size_t more,
                           uint64_t *restrict offsets, size_t count) {
    const uint8_t *data = layout->body.data;
    const uint8_t *limit = pm_layout_limit(layout);
    const uint8_t *at = data + offsets[0];
    for (size_t row = 0; row < count; row++) {
        uint64_t items;
        pm_prefetch_after(at);
        at = pm_sections_end(layout->sections + 1, more, pm_section_end(first, at, limit, &items), limit);
        if (!at)
            return row;
        offsets[row + 1] = (uint64_t)(at - data);
    }
    return count;
}

/* Each row's address depends on the last one's length. For the usual faces, constant sizes shorten that chain. */
static size_t walk_rows(const pm_layout *layout, uint64_t *offsets, size_t count) {
    static const pm_row_section face = {.fixed_size = 1, .rank = 1, .length_size = 1, .item_size = 4};
    const pm_row_section *first = layout->sections;
    if (layout->section_count == 1 && first->fixed_size == 1 && first->item_size == 4 && !first->length_is_signed)
        return walk_with(layout, &face, 0, offsets, count);
    return walk_with(layout, first, layout->section_count - 1, offsets, count);
}

/* A row that does not fit is either cut short or has a negative length. */
static plymap_status refuse_negative_length(const pm_layout *layout, const pm_survey *survey, plymap_error *error) {
    const uint8_t *at = layout->body.data + survey->end;
    for (size_t i = 0; i < layout->section_count && at; i++) {
        const pm_row_section *section = &layout->sections[i];
        uint64_t byte = (uint64_t)(at - layout->body.data) + section->shape_offset;
        uint64_t items;
        at = pm_section_end(section, at, pm_layout_limit(layout), &items);
        if (items == PM_NEGATIVE_LENGTH)
            return pm_fail(error, PLYMAP_ERROR_FORMAT,
                           "element \"%s\", row %s, property \"%s\" has a negative length (%s)", layout->element->name,
                           PM_COUNT(layout->first_row + survey->row_count), section->property->name,
                           pm_layout_place(layout, byte).text);
    }
    return PLYMAP_OK;
}

static plymap_status survey_mixed(const pm_layout *layout, const pm_work *work, pm_skip_writer *writer,
                                  pm_survey *survey, plymap_error *error) {
    uint64_t row_count = layout->row_count;
    *survey = (pm_survey){.end = layout->begin, .stride = PM_MIXED};
    for (uint64_t reported = layout->begin; survey->row_count < row_count;) {
        uint64_t offsets[PM_SKIP_ROWS + 1];
        offsets[0] = survey->end;
        size_t wanted = pm_min(PM_SKIP_ROWS, row_count - survey->row_count);
        size_t whole = walk_rows(layout, offsets, wanted);
        if (whole > 0)
            PM_TRY(pm_skip_add(writer, offsets, whole, error));
        survey->row_count += whole;
        survey->end = offsets[whole];
        if (whole < wanted) {
            PM_TRY(pm_skip_flush(writer, error));
            return refuse_negative_length(layout, survey, error);
        }
        if (survey->end - reported >= PROGRESS_BYTES) {
            PM_TRY(pm_progress(work, "indexing", survey->row_count, row_count, error));
            reported = survey->end;
        }
    }
    return pm_skip_flush(writer, error);
}

plymap_status pm_survey_varying(const pm_layout *layout, const pm_work *work, pm_sink *sink, pm_survey *survey,
                                plymap_error *error) {
    PM_TRY(survey_even(layout, work, survey, error));
    if (survey->stride != PM_MIXED)
        return PLYMAP_OK;
    const plymap_element *element = layout->element;
    uint64_t most_rows = rows_that_fit(layout->row_count, element->least_row_size, layout->body.size - layout->begin);
    pm_skip_writer writer = pm_skip_begin(sink, most_rows);
    plymap_status status = survey_mixed(layout, work, &writer, survey, error);
    pm_skip_writer_free(&writer);
    return status;
}
