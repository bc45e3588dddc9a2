/* What all passes from a checkpoint share, and the pass over packed rows. */
#include "formats/advance.h"

#include "codec/codec.h"

#include <stdlib.h>

void pm_checkpoint_count(pm_checkpoint *at, size_t element, pm_counted counted) {
    if (counted.rows == 0)
        return;
    at->shapes = at->next.row == 0 ? counted.shapes : at->shapes;
    if ((counted.mixed || counted.shapes != at->shapes) && element < PM_TRACKED_ELEMENTS)
        at->mixed |= UINT64_C(1) << element;
    at->next.row += counted.rows;
    at->offset += counted.size;
}

pm_segment pm_checkpoint_add(pm_checkpoint *at, const pm_schema *schema, pm_counted counted) {
    if (counted.rows > 0)
        pm_checkpoint_count(at, pm_schema_segment(schema, at->next.segment).element->index, counted);
    for (; at->next.segment < pm_schema_segment_count(schema); at->next = (pm_row_position){at->next.segment + 1, 0}) {
        pm_segment rest = pm_schema_segment(schema, at->next.segment);
        if (at->next.row < rest.row_count && rest.element->property_count > 0)
            return (pm_segment){rest.element, rest.first_row + at->next.row, rest.row_count - at->next.row};
    }
    return (pm_segment){0};
}

plymap_status pm_advance_to(pm_advance *advance, const pm_checkpoint *to, bool *done, plymap_error *error) {
    const pm_fill *fill = advance->fill;
    if (pm_is_before(advance->at.next, to->next))
        PM_TRY(advance->keep(advance->context, &advance->at, to, error));
    if (!pm_is_before(advance->past, to->next))
        advance->before = *to;
    advance->at = *to;
    *done = fill ? to->offset >= fill->ranges[fill->range_count - 1].end
                 : pm_is_before(advance->past, to->next) || (to->mixed & advance->unless_mixed);
    return PLYMAP_OK;
}

/* Returns the first range that ends after `offset`, or the end of all. */
static const pm_byte_range *range_after(const pm_fill *fill, uint64_t offset) {
    size_t low = 0;
    for (size_t high = fill->range_count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (fill->ranges[middle].end <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return fill->ranges + low;
}

bool pm_advance_wants(const pm_advance *advance, uint64_t begin, uint64_t end) {
    const pm_fill *fill = advance->fill;
    const pm_byte_range *range = fill && begin < end ? range_after(fill, begin) : NULL;
    return range && range < fill->ranges + fill->range_count && range->begin < end;
}

plymap_status pm_advance_write(const pm_advance *advance, uint64_t offset, const uint8_t *data, size_t size,
                               plymap_error *error) {
    const pm_fill *fill = advance->fill;
    for (const pm_byte_range *range = range_after(fill, offset);
         size > 0 && range < fill->ranges + fill->range_count && range->begin < offset + size; range++) {
        uint64_t begin = pm_max(range->begin, offset);
        PM_TRY(fill->target.write(fill->target.context, begin, data + (begin - offset),
                                  pm_min(range->end, offset + size) - begin, error));
    }
    return PLYMAP_OK;
}

void pm_advance_stop_at(const pm_advance *advance, uint64_t offset) {
    if (advance->fill)
        pm_fill_stop_at(advance->fill, offset);
}

/* ---- Packed rows ---- */

/* A longer row is left to a whole decode, which need not hold it in the heap. */
enum { STEP_BYTES = PM_TUNED(PM_KIB(128), 60), LONGEST_ROW = PM_TUNED(PM_MIB(32), 2000) };

static plymap_status copy_ranges(const pm_advance *advance, pm_stream *stream, const pm_work *work,
                                 plymap_error *error) {
    const pm_fill *fill = advance->fill;
    uint64_t start = advance->body_start;
    for (const pm_byte_range *range = fill->ranges; range < fill->ranges + fill->range_count; range++) {
        pm_byte_range rest = *range;
        plymap_status status = pm_stream_seek(stream, start + range->begin, error);
        rest.begin = status == PLYMAP_OK ? pm_min(rest.begin, stream->position - start) : rest.begin;
        if (status == PLYMAP_OK && rest.begin == range->begin)
            status = pm_codec_drain(stream, &rest, fill->target, work, error);
        if (rest.begin < rest.end) {
            pm_advance_stop_at(advance, rest.begin);
            return status;
        }
        PM_TRY(status);
    }
    return PLYMAP_OK;
}

plymap_status pm_row_walker_enter(pm_row_walker *self, const pm_schema *schema, const plymap_element *element,
                                  plymap_error *error) {
    if (self->element == element)
        return PLYMAP_OK;
    pm_row_walker_free(self);
    self->sections = calloc(element->property_count, sizeof(pm_row_section) + sizeof(pm_field));
    if (!self->sections)
        return pm_fail_memory(error);
    self->element = element;
    self->section_count =
        pm_row_sections(schema, element, self->sections, (pm_field *)(self->sections + element->property_count));
    return PLYMAP_OK;
}

void pm_row_walker_free(pm_row_walker *self) {
    free(self->sections);
    *self = (pm_row_walker){0};
}

pm_counted pm_row_walker_count(const pm_row_walker *self, pm_span bytes, uint64_t most_rows) {
    const uint8_t *start = (const uint8_t *)bytes.data;
    const uint8_t *limit = start + bytes.size;
    pm_counted counted = {0};
    while (counted.rows < most_rows && counted.size < STEP_BYTES) {
        const uint8_t *at = start + counted.size;
        uint64_t shapes = 0;
        for (const pm_row_section *section = self->sections; section < self->sections + self->section_count;
             section++) {
            uint64_t items;
            const uint8_t *end = pm_section_end(section, at, limit, &items);
            if (!end)
                return counted;
            for (size_t d = 0; d < section->rank; d++)
                shapes = pm_add_length(shapes, section->rank == 1 ? items : pm_section_length(section, at, d));
            at = end;
        }
        pm_count_row(&counted, (uint64_t)(at - start) - counted.size, shapes);
    }
    return counted;
}

typedef struct packed_count {
    pm_advance *advance;
    const pm_schema *schema;
    pm_row_walker walker;
    pm_checkpoint at;
    pm_segment rest; /* no element once the pass is done */
    pm_buffer held;  /* the bytes from `at` on that were drained */
} packed_count;

/* Passes a step of the whole rows that start `bytes`, and gives their size, which is 0 if there are none. */
static plymap_status count_step(packed_count *self, pm_span bytes, uint64_t *size, plymap_error *error) {
    const plymap_element *element = self->rest.element;
    pm_counted counted;
    if (element->varies) {
        PM_TRY(pm_row_walker_enter(&self->walker, self->schema, element, error));
        counted = pm_row_walker_count(&self->walker, bytes, self->rest.row_count);
    } else {
        uint64_t rows = pm_min(self->rest.row_count, pm_divide_up(STEP_BYTES, element->least_row_size));
        rows = pm_min(rows, bytes.size / element->least_row_size);
        counted = (pm_counted){.rows = rows, .size = rows * element->least_row_size};
    }
    if ((*size = counted.size) == 0)
        return PLYMAP_OK;
    bool done;
    self->rest = pm_checkpoint_add(&self->at, self->schema, counted);
    self->at.position = self->at.offset;
    PM_TRY(pm_advance_to(self->advance, &self->at, &done, error));
    self->rest.element = done ? NULL : self->rest.element;
    return PLYMAP_OK;
}

/* Whatever keeps it from counting a row is for a whole decode to explain. */
static plymap_status count_peeked(packed_count *self, pm_stream *stream, uint64_t most_steps, const pm_work *work,
                                  plymap_error *error) {
    PM_TRY(pm_stream_seek(stream, self->advance->body_start + self->at.offset, error));
    for (size_t wanted = 0; self->rest.element && most_steps > 0;) {
        const plymap_element *element = self->rest.element;
        uint64_t most =
            element->varies ? UINT64_MAX : pm_multiply_saturated(self->rest.row_count, element->least_row_size);
        wanted = wanted ? 2 * wanted : pm_min(most, STEP_BYTES);
        pm_span bytes;
        uint64_t size;
        PM_TRY(pm_stream_progress(stream, work, error));
        PM_TRY(pm_stream_peek(stream, wanted, &bytes, error));
        PM_TRY(count_step(self, bytes, &size, error));
        if (size == 0 && (stream->drained || wanted >= LONGEST_ROW))
            return PM_NEEDS_WHOLE;
        pm_stream_skip(stream, size);
        wanted = size > 0 ? 0 : wanted;
        most_steps -= size > 0;
    }
    return PLYMAP_OK;
}

/* A drain's target. It ends the drain with PM_NEEDS_WHOLE when it is done, too. */
static plymap_status count_drained(void *context, uint64_t offset, const void *data, size_t size, plymap_error *error) {
    packed_count *self = context;
    pm_buffer *held = &self->held;
    (void)offset;
    PM_TRY(pm_buffer_append(held, data, size, error));
    pm_span rest = {(const char *)held->data, held->size};
    for (uint64_t step = 1; self->rest.element && step > 0; rest = (pm_span){rest.data + step, rest.size - step})
        PM_TRY(count_step(self, rest, &step, error));
    memmove(held->data, rest.data, held->size = rest.size);
    return self->rest.element && held->size < LONGEST_ROW ? PLYMAP_OK : PM_NEEDS_WHOLE;
}

/* A long count goes on beside the decompressing. That reads well ahead, so the last steps before an obstacle are taken
 * as the first were. */
static plymap_status count_packed(packed_count *self, pm_stream *stream, const pm_work *work, plymap_error *error) {
    enum { FIRST_STEPS = 8 };
    PM_TRY(count_peeked(self, stream, FIRST_STEPS, work, error));
    if (!self->rest.element)
        return PLYMAP_OK;
    plymap_status status =
        pm_codec_drain(stream, &(pm_byte_range){0, UINT64_MAX}, (pm_byte_target){count_drained, self}, work, error);
    if (status != PLYMAP_OK && !pm_is_obstacle(status))
        return status;
    return self->rest.element ? count_peeked(self, stream, UINT64_MAX, work, error) : PLYMAP_OK;
}

plymap_status pm_advance_packed(pm_advance *advance, const pm_schema *schema, pm_stream *stream, const pm_work *work,
                                plymap_error *error) {
    if (advance->fill)
        return copy_ranges(advance, stream, work, error);
    packed_count self = {.advance = advance, .schema = schema, .at = advance->at};
    self.rest = pm_checkpoint_add(&self.at, schema, (pm_counted){0});
    plymap_status status = count_packed(&self, stream, work, error);
    pm_row_walker_free(&self.walker);
    pm_buffer_free(&self.held);
    return status;
}
