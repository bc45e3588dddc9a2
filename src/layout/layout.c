/* Turns a row number into an address. */
#include "layout/layout.h"

#include "base/tuning.h"

#include <stdio.h>

plymap_status pm_layout_begin(pm_layout *layout, const pm_schema *schema, const plymap_element *element, pm_region body,
                              uint64_t origin, uint64_t begin, plymap_error *error) {
    *layout = (pm_layout){.schema = schema,
                          .element = element,
                          .row_count = element->row_count,
                          .body = body,
                          .origin = origin,
                          .begin = begin,
                          .end = body.size};
    pm_row_section *sections = pm_arena_allocate(&layout->arena, element->property_count * sizeof *sections);
    pm_field *fields = pm_arena_allocate(&layout->arena, element->property_count * sizeof *fields);
    if (!sections || !fields)
        return pm_fail_memory(error);
    layout->section_count = pm_row_sections(schema, element, sections, fields);
    layout->sections = sections;
    layout->fields = fields;
    return PLYMAP_OK;
}

/* All rows have the same shapes here, so the first gives the offset and item count of each property. */
static plymap_status measure_row(pm_layout *layout, plymap_error *error) {
    const plymap_element *element = layout->element;
    uint64_t *offsets = pm_arena_allocate(&layout->arena, 2 * element->property_count * sizeof *offsets);
    if (!offsets)
        return pm_fail_memory(error);
    uint64_t *counts = offsets + element->property_count;
    layout->item_offsets = offsets;
    layout->item_counts = counts;
    uint64_t offset = 0;
    for (size_t i = 0; i < element->property_count; i++) {
        const plymap_property *property = &element->properties[i];
        counts[i] = property->rank == 0;
        if (property->rank > 0 && layout->row_count > 0) {
            const pm_field *field = &layout->fields[i];
            const uint8_t *start = layout->body.data + layout->begin + offset - field->offset;
            if (offset > layout->stride ||
                !pm_section_end(&layout->sections[field->section], start, pm_layout_limit(layout), &counts[i]))
                return pm_layout_fail_changed(layout, error);
        }
        offsets[i] = offset + pm_shape_size(property);
        offset = offsets[i] + counts[i] * pm_type_size(property->type);
    }
    return offset == layout->stride ? PLYMAP_OK : pm_layout_fail_changed(layout, error);
}

/* Each segment of the element that has rows is a run. Only frames give an element more than one. */
static plymap_status list_runs(pm_layout *layout, plymap_error *error) {
    const pm_schema *schema = layout->schema;
    bool framed = layout->element->framing != PM_UNFRAMED;
    pm_run *runs = pm_arena_allocate(&layout->arena, (framed ? schema->frame_count + 1 : 1) * sizeof *runs);
    if (!runs)
        return pm_fail_memory(error);
    runs[0] = (pm_run){layout->first_row, layout->begin};
    size_t count = 0;
    uint64_t offset = layout->begin;
    for (uint64_t i = 0; framed && i < pm_schema_segment_count(schema); i++) {
        pm_segment segment = pm_schema_segment(schema, i);
        if (segment.element == layout->element && segment.row_count > 0)
            runs[count++] = (pm_run){segment.first_row, offset};
        offset += segment.row_count * segment.element->least_row_size;
    }
    layout->runs = runs;
    layout->run_count = pm_max(count, 1);
    return PLYMAP_OK;
}

plymap_status pm_layout_finish(pm_layout *layout, const pm_survey *survey, pm_region index, plymap_error *error) {
    /* A short body may have cut the element since the layout was begun. */
    uint64_t row_count = layout->row_count = pm_min(layout->row_count, layout->element->row_count);
    bool even = survey->stride != PM_MIXED || row_count == 0;
    layout->stride = row_count == 0 ? layout->element->least_row_size : even ? survey->stride : 0;
    uint64_t least = pm_multiply_saturated(row_count, even ? layout->stride : layout->element->least_row_size);
    if (survey->end > layout->body.size || pm_add_saturated(layout->begin, least) > survey->end)
        return pm_layout_fail_changed(layout, error);
    /* A cut may leave an nD element fewer rows than were surveyed, and `end` is that of its last. */
    layout->end = even && layout->element->framing == PM_UNFRAMED ? layout->begin + least : survey->end;
    if (even) {
        PM_TRY(measure_row(layout, error));
        return list_runs(layout, error);
    }
    layout->skip.index = index;
    layout->skip.verified = pm_arena_allocate(&layout->arena, row_count / PM_SKIP_ROWS / 8 + 1);
    if (!layout->skip.verified)
        return pm_fail_memory(error);
    if (survey->row_count > row_count) {
        const uint8_t *first_dropped;
        PM_TRY(pm_layout_row(layout, row_count, &first_dropped, error));
        layout->end = (uint64_t)(first_dropped - layout->body.data);
    }
    return PLYMAP_OK;
}

void pm_layout_free(pm_layout *layout) {
    pm_arena_free(&layout->arena);
}

uint64_t pm_layout_run(const pm_layout *layout, uint64_t row, const uint8_t **address) {
    PM_ASSERT(layout->run_count > 0 && row >= layout->first_row && row <= pm_layout_stop(layout));
    size_t low = 0;
    for (size_t high = layout->run_count; high - low > 1;) {
        size_t middle = low + (high - low) / 2;
        if (layout->runs[middle].first_row <= row)
            low = middle;
        else
            high = middle;
    }
    const pm_run *run = &layout->runs[low];
    *address = layout->body.data + run->offset + (row - run->first_row) * layout->stride;
    return (low + 1 < layout->run_count ? run[1].first_row : pm_layout_stop(layout)) - row;
}

PM_INLINE plymap_status find_mixed_row(const pm_layout *layout, uint64_t row, const uint8_t **address,
                                       plymap_error *error) {
    PM_ASSERT(row >= layout->first_row);
    row -= layout->first_row;
    const pm_skip_block *block = pm_skip_block_of(&layout->skip, row);
    if (!block)
        return pm_fail(error, PLYMAP_ERROR_FORMAT,
                       "the cached index of element \"%s\" is damaged; `plymap check` rebuilds it",
                       layout->element->name);
    __builtin_prefetch(layout->body.data +
                       pm_min(block->start + row % PM_SKIP_ROWS * block->mean_row_size, layout->end));
    size_t between;
    uint64_t offset = pm_skip_mark(&layout->skip, block, row, &between);
    const uint8_t *at = offset <= layout->end ? layout->body.data + offset : NULL;
    for (; between > 0; between--)
        at = pm_sections_end(layout->sections, layout->section_count, at, pm_layout_limit(layout));
    *address = at;
    return at ? PLYMAP_OK : pm_layout_fail_changed(layout, error);
}

plymap_status pm_layout_row(const pm_layout *layout, uint64_t row, const uint8_t **address, plymap_error *error) {
    if (layout->run_count == 0)
        return find_mixed_row(layout, row, address, error);
    pm_layout_run(layout, row, address);
    return PLYMAP_OK;
}

/* Describes the value of `count` items at `data`, whose shape lies before them. */
PM_INLINE void describe(const pm_layout *layout, size_t property, const uint8_t *data, uint64_t count,
                        plymap_value *value) {
    const plymap_property *described = &layout->element->properties[property];
    value->data = data;
    value->count = count;
    value->type = described->type;
    value->big_endian = pm_schema_is_big(layout->schema, described->type);
    value->rank = described->rank;
    value->shape[0] = count;
    const pm_row_section *section = &layout->sections[layout->fields[property].section];
    for (size_t i = 0; described->rank > 1 && i < described->rank; i++)
        value->shape[i] = pm_section_length(section, data - section->fixed_size, i);
}

/* Gives a property of the section that starts at `start`. */
PM_INLINE plymap_status value_in_section(const pm_layout *layout, size_t property, const uint8_t *start,
                                         plymap_value *value, plymap_error *error) {
    const pm_field *field = &layout->fields[property];
    const pm_row_section *section = &layout->sections[field->section];
    uint64_t count;
    if (!start || !pm_section_end(section, start, pm_layout_limit(layout), &count))
        return pm_layout_fail_changed(layout, error);
    if (layout->element->properties[property].rank == 0)
        describe(layout, property, start + field->offset, 1, value);
    else
        describe(layout, property, start + section->fixed_size, count, value);
    return PLYMAP_OK;
}

plymap_status pm_layout_next_value(const pm_layout *layout, size_t property, const uint8_t **address,
                                   plymap_value *value, plymap_error *error) {
    PM_TRY(value_in_section(layout, property, *address - layout->fields[property].offset, value, error));
    *address = (const uint8_t *)value->data + value->count * pm_type_size(value->type);
    return PLYMAP_OK;
}

plymap_status pm_layout_value(const pm_layout *layout, uint64_t row, size_t property, plymap_value *value,
                              plymap_error *error) {
    const uint8_t *at;
    if (layout->run_count > 0) {
        pm_layout_run(layout, row, &at);
        describe(layout, property, at + layout->item_offsets[property], layout->item_counts[property], value);
        return PLYMAP_OK;
    }
    PM_TRY(find_mixed_row(layout, row, &at, error));
    at = pm_sections_end(layout->sections, layout->fields[property].section, at, pm_layout_limit(layout));
    return value_in_section(layout, property, at, value, error);
}

/* The offset of the mark at or before a row, or `otherwise` where there is none. */
static uint64_t marked_offset(const pm_layout *layout, uint64_t row, uint64_t otherwise) {
    const pm_skip_block *block = row < layout->row_count ? pm_skip_block_of(&layout->skip, row) : NULL;
    size_t between;
    return block ? pm_min(pm_skip_mark(&layout->skip, block, row, &between), layout->end) : otherwise;
}

void pm_layout_bounds(const pm_layout *layout, uint64_t first, uint64_t last, uint64_t *begin, uint64_t *end) {
    if (layout->run_count == 0) {
        first -= layout->first_row;
        last -= layout->first_row;
        const pm_skip_block *block = pm_skip_block_of(&layout->skip, last);
        *begin = marked_offset(layout, first, layout->end);
        *end = pm_max(*begin, block ? marked_offset(layout, last + (1U << block->row_shift), layout->end) : 0);
        return;
    }
    const uint8_t *address;
    pm_layout_run(layout, first, &address);
    *begin = (uint64_t)(address - layout->body.data);
    pm_layout_run(layout, last, &address);
    *end = (uint64_t)(address - layout->body.data) + layout->stride;
}

pm_phrase pm_layout_place(const pm_layout *layout, uint64_t offset) {
    bool decoded = layout->origin == PM_DECODED;
    pm_phrase phrase;
    (void)snprintf(phrase.text, sizeof phrase.text, "byte %.32s%s",
                   PM_COUNT(decoded ? offset : layout->origin + offset), decoded ? " of the decoded body" : "");
    return phrase;
}
