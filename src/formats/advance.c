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

/* Counts at least one row, and takes its bytes. Whatever keeps it from that is for a whole decode to explain. */
static plymap_status count_step(const pm_row_walker *self, pm_stream *stream, uint64_t most_rows, pm_counted *counted,
                                plymap_error *error) {
    if (!self->element->varies) {
        uint64_t rows = pm_min(most_rows, pm_divide_up(STEP_BYTES, self->element->least_row_size));
        *counted = (pm_counted){.rows = rows, .size = rows * self->element->least_row_size};
        uint64_t end = stream->position + counted->size;
        PM_TRY(pm_stream_seek(stream, end, error));
        return stream->position == end ? PLYMAP_OK : PM_NEEDS_WHOLE;
    }
    for (size_t wanted = STEP_BYTES;; wanted *= 2) {
        pm_span bytes;
        PM_TRY(pm_stream_peek(stream, wanted, &bytes, error));
        *counted = pm_row_walker_count(self, bytes, most_rows);
        pm_stream_skip(stream, counted->size);
        if (counted->rows > 0 || stream->drained || wanted >= LONGEST_ROW)
            return counted->rows > 0 ? PLYMAP_OK : PM_NEEDS_WHOLE;
    }
}

static plymap_status count_packed(pm_advance *advance, pm_row_walker *walker, const pm_schema *schema,
                                  pm_stream *stream, const pm_work *work, plymap_error *error) {
    pm_checkpoint at = advance->at;
    PM_TRY(pm_stream_seek(stream, advance->body_start + at.offset, error));
    pm_segment rest = pm_checkpoint_add(&at, schema, (pm_counted){0});
    for (bool done = false; rest.element && !done;) {
        pm_counted counted;
        PM_TRY(pm_stream_progress(stream, work, error));
        PM_TRY(pm_row_walker_enter(walker, schema, rest.element, error));
        PM_TRY(count_step(walker, stream, rest.row_count, &counted, error));
        rest = pm_checkpoint_add(&at, schema, counted);
        at.position = at.offset;
        PM_TRY(pm_advance_to(advance, &at, &done, error));
    }
    return PLYMAP_OK;
}

plymap_status pm_advance_packed(pm_advance *advance, const pm_schema *schema, pm_stream *stream, const pm_work *work,
                                plymap_error *error) {
    if (advance->fill)
        return copy_ranges(advance, stream, work, error);
    pm_row_walker walker = {0};
    plymap_status status = count_packed(advance, &walker, schema, stream, work, error);
    pm_row_walker_free(&walker);
    return status;
}
