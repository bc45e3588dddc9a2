/* Finds a few rows, and loads their properties as columns for the kernels. */
#include "query/row_block.h"

#include "access/file.h"
#include "formats/records/fields.h"
#include "model/cast.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

void pm_row_block_begin(pm_row_block *block, const pm_layout *layout) {
    enum { BEST_BYTES = PM_KIB(10) };
    block->layout = layout;
    block->kernels = pm_best_kernels();
    block->end = NULL;
    block->loads = SIZE_MAX;
    block->best_count = PM_BLOCK_ROWS;
    while (layout && block->best_count * pm_min(layout->stride, PM_CACHE_LINE) > BEST_BYTES)
        block->best_count /= 2;
}

static void move(pm_row_block *block, uint64_t first_row, const uint64_t *listed, size_t count) {
    PM_ASSERT(count >= 1 && count <= PM_BLOCK_ROWS);
    block->first_row = first_row;
    block->listed = listed;
    block->count = count;
    block->base = NULL;
    block->ahead.at = 0;
    block->section = SIZE_MAX;
}

static plymap_status walk_rows(pm_row_block *block, plymap_error *error) {
    const pm_layout *layout = block->layout;
    const uint8_t *place = block->end;
    if (!place || block->end_row != block->first_row)
        PM_TRY(pm_layout_row(layout, block->first_row, &place, error));
    for (size_t i = 0; i < block->count; i++) {
        block->rows[i] = place;
        place = pm_sections_end(layout->sections, layout->section_count, place, pm_layout_limit(layout));
        if (!place)
            return pm_layout_fail_changed(layout, error);
    }
    block->end = place;
    block->end_row = block->first_row + block->count;
    return PLYMAP_OK;
}

plymap_status pm_row_block_seek(pm_row_block *block, uint64_t first_row, size_t count, plymap_error *error) {
    const pm_layout *layout = block->layout;
    move(block, first_row, NULL, count);
    if (!layout->run_count)
        return walk_rows(block, error);
    for (size_t done = 0; done < count;) {
        const uint8_t *place;
        uint64_t run = pm_min(pm_layout_run(layout, first_row + done, &place), count - done);
        if (run == count) {
            block->base = place;
            break;
        }
        for (uint64_t i = 0; i < run; i++)
            block->rows[done++] = place + i * layout->stride;
    }
    return PLYMAP_OK;
}

plymap_status pm_row_block_pick(pm_row_block *block, const uint64_t *rows, size_t count, plymap_error *error) {
    move(block, 0, rows, count);
    for (size_t i = 0; i < count; i++) {
        PM_TRY(pm_layout_row(block->layout, rows[i], &block->rows[i], error));
        __builtin_prefetch(block->rows[i]);
    }
    return PLYMAP_OK;
}

/* A row that cannot be read stays where it is mapped, and shows there what is wrong. */
void pm_row_block_spare_pages(pm_row_block *block, uint64_t total) {
    enum { MOST_COPIED = PM_TUNED(4096, 200) };
    const pm_layout *layout = block->layout;
    const pm_region *body = &layout->body;
    atomic_uint_fast64_t *copied = &pm_prepared_of(layout->element)->copied;
    int fd;
    if (total > MOST_COPIED || *copied >= MOST_COPIED || layout != pm_whole_layout(layout->element) ||
        !layout->run_count || !body->file || body->file->direct || pm_handle_borrow(body->file, O_RDONLY, &fd) != 0)
        return;
    *copied += block->count;
    size_t size = layout->stride;
    size_t count = pm_min(block->count, sizeof block->copies / pm_max(size, 1));
    for (size_t first = 0, stop = 1; first < count; first = stop++) {
        while (stop < count && block->rows[stop] == block->rows[stop - 1] + size)
            stop++;
        off_t offset = (off_t)body->file_offset + (block->rows[first] - body->data);
        size_t bytes = (stop - first) * size;
        bool is_read = pread(fd, block->copies + first * size, bytes, offset) == (ssize_t)bytes;
        for (size_t i = first; is_read && i < stop; i++)
            block->rows[i] = block->copies + i * size;
    }
    pm_handle_return(body->file, fd);
}

/* Each madvise interrupts the other cores, so it covers BATCH groups. It takes whole huge pages, to split none. */
void pm_unmap_behind(const pm_layout *layout, uint64_t group) {
    enum { LEAST_BYTES = PM_TUNED(PM_MIB(512), 1), LAG = 16, BATCH = 8, HUGE_PAGE = PM_MIB(2) };
    if (!layout->body.file || layout->row_count < layout->element->row_count ||
        layout->end - layout->begin < LEAST_BYTES || group < LAG + BATCH || group % BATCH)
        return;
    uint64_t begin, end;
    pm_layout_bounds(layout, (group - LAG - BATCH) * PM_GROUP_ROWS, (group - LAG) * PM_GROUP_ROWS - 1, &begin, &end);
    const uint8_t *data = layout->body.data;
    uint64_t lead = (uintptr_t)(data + begin) % HUGE_PAGE;
    uint64_t size = (end - begin + lead) / HUGE_PAGE * HUGE_PAGE;
    if (lead <= begin && size > 0)
        (void)madvise((void *)(data + begin - lead), size, MADV_DONTNEED);
}

/* Keeps what `lane` asks of one value: a scalar's bytes, a text or a length. */
static void keep(const plymap_property *property, pm_lane lane, const void *data, uint64_t count, void *out, size_t i) {
    if (property->kind == PLYMAP_SCALAR)
        pm_copy_short((uint8_t *)out + i * pm_type_size(property->type), data, pm_type_size(property->type));
    else if (lane == PM_TEXT)
        ((pm_span *)out)[i] = (pm_span){data, count};
    else
        ((uint64_t *)out)[i] = count;
}

static plymap_status collect(pm_row_block *block, size_t index, pm_lane lane, void *out, plymap_error *error) {
    const pm_layout *layout = block->layout;
    const plymap_property property = layout->element->properties[index];
    size_t count = block->count;
    if (layout->run_count) {
        for (size_t i = 0; i < count; i++) {
            const uint8_t *row = block->base ? block->base + i * layout->stride : block->rows[i];
            keep(&property, lane, row + layout->item_offsets[index], layout->item_counts[index], out, i);
        }
        return PLYMAP_OK;
    }
    const pm_field field = layout->fields[index];
    const pm_row_section section = layout->sections[field.section];
    const uint8_t *limit = pm_layout_limit(layout);
    bool again = block->section > field.section;
    size_t passed = again ? 0 : block->section;
    block->section = SIZE_MAX;
    for (size_t i = 0; i < count; i++) {
        const uint8_t *place = again ? block->rows[i] : block->places[i];
        uint64_t items;
        place = pm_sections_end(layout->sections + passed, field.section - passed, place, limit);
        if (!place || !pm_section_end(&section, place, limit, &items))
            return pm_layout_fail_changed(layout, error);
        keep(&property, lane, place + (property.kind == PLYMAP_SCALAR ? field.offset : section.fixed_size), items, out,
             i);
        block->places[i] = place;
    }
    block->section = field.section;
    return PLYMAP_OK;
}

/* Narrow rows are asked for whole, a share with each load. Of wide ones each load asks for its own lines, since most
 * others may never be read. */
static void share_lookahead(pm_row_block *block, size_t loads) {
    size_t stride = block->layout->stride;
    size_t pace = stride > PM_CACHE_LINE ? PM_BUNDLE * stride : pm_divide_up(PM_BUNDLE * stride, pm_max(loads, 1));
    block->ahead.triples = pm_divide_up(pace, 3 * pm_max(stride, PM_CACHE_LINE));
    block->ahead.gap = stride > PM_CACHE_LINE ? stride : pm_divide_up(pace, pm_max(3 * block->ahead.triples, 1));
    block->loads = loads;
}

void pm_row_block_expect(pm_row_block *block, size_t loads) {
    enum { BYTES_BETWEEN = 1024 };
    if (!block->base)
        return;
    if (loads != block->loads)
        share_lookahead(block, loads);
    block->ahead.at = (uintptr_t)block->base + block->count * block->layout->stride + BYTES_BETWEEN;
}

static pm_stored_column next_column(pm_row_block *block, const uint8_t *from, size_t stride, bool big) {
    enum { WIDE_ROWS_AHEAD = 64 };
    pm_stored_column column = {.from = from, .stride = stride, .big = big, .count = block->count};
    if (!block->ahead.at)
        return column;
    column.ahead = block->ahead;
    if (stride > PM_CACHE_LINE)
        column.ahead.at = (uintptr_t)from + WIDE_ROWS_AHEAD * stride;
    block->ahead.at += block->count / PM_BUNDLE * 3 * column.ahead.triples * column.ahead.gap;
    return column;
}

/* A scalar of a plain row is described as a record's would be. Its offset holds where rows are evenly spaced. */
PM_INLINE pm_record_field field_of(const pm_row_block *block, size_t property) {
    const pm_layout *layout = block->layout;
    if (layout->record_fields)
        return layout->record_fields[property];
    plymap_type type = layout->element->properties[property].type;
    return (pm_record_field){.form = PM_FIELD_PLAIN,
                             .type = type,
                             .is_big = pm_schema_is_big(layout->schema, type),
                             .offset = block->base ? layout->item_offsets[property] : 0};
}

/* Fills the source half of a cast: the scalars where they lie, or else packed. */
static plymap_status find_scalars(pm_row_block *block, size_t property, pm_cast *cast, plymap_error *error) {
    const pm_layout *layout = block->layout;
    const pm_record_field field = field_of(block, property);
    plymap_type type = layout->element->properties[property].type;
    *cast =
        (pm_cast){.from = block->packed, .from_stride = (int64_t)pm_type_size(type), .from_type = type, .length = 1};
    if (field.form != PM_FIELD_PLAIN) {
        pm_field_compute(&layout->record_fields[property], block->base, layout->stride, block->count, block->packed,
                         pm_type_size(type));
        return PLYMAP_OK;
    }
    cast->from_big = field.is_big;
    if (!block->base)
        return collect(block, property, PM_INT128, block->packed, error);
    cast->from = block->base + field.offset;
    cast->from_stride = (int64_t)layout->stride;
    return PLYMAP_OK;
}

plymap_status pm_row_block_cast(pm_row_block *block, size_t property, plymap_type type, void *values,
                                plymap_error *error) {
    pm_cast cast;
    PM_TRY(find_scalars(block, property, &cast, error));
    cast.to = values;
    cast.to_type = type;
    cast.to_stride = (int64_t)pm_type_size(type);
    uint64_t done = pm_cast_run(&cast, block->count);
    if (done == block->count)
        return PLYMAP_OK;
    const plymap_element *element = block->layout->element;
    return pm_fail(error, PLYMAP_ERROR_RANGE,
                   "element \"%s\", row %s: \"%s\" does not fit %s, the widest type that a query computes in",
                   element->name, PM_COUNT(block->listed ? block->listed[done] : block->first_row + done),
                   element->properties[property].name, plymap_type_name(type));
}

pm_lane pm_property_lane(const plymap_property *property) {
    static const pm_lane lanes[] = {
        [PLYMAP_INT8] = PM_INT32,    [PLYMAP_INT16] = PM_INT32,   [PLYMAP_INT32] = PM_INT32,
        [PLYMAP_INT64] = PM_INT64,   [PLYMAP_INT128] = PM_INT128, [PLYMAP_NAT8] = PM_INT32,
        [PLYMAP_NAT16] = PM_INT32,   [PLYMAP_NAT32] = PM_INT64,   [PLYMAP_NAT64] = PM_NAT64,
        [PLYMAP_NAT128] = PM_INT128, [PLYMAP_REAL16] = PM_REAL32, [PLYMAP_REAL32] = PM_REAL32,
        [PLYMAP_REAL64] = PM_REAL64, [PLYMAP_REAL128] = PM_REAL64};
    return property->kind == PLYMAP_SCALAR ? lanes[property->type] : PM_NAT64;
}

/* An integer of one or two bytes, or some bits of one, is cut from four bytes of its row. */
static void load_narrow(pm_row_block *block, uint64_t offset, plymap_type type, uint32_t mask, void *column) {
    size_t stride = block->layout->stride;
    size_t word = pm_min(offset, stride - 4);
    unsigned low = (unsigned)__builtin_ctz(mask);
    pm_bit_field bits = {.shift = 8 * (unsigned)(offset - word) + low, .mask = mask >> low};
    bits.sign = type == PLYMAP_INT8 || type == PLYMAP_INT16 ? bits.mask / 2 + 1 : 0;
    pm_stored_column stored = next_column(block, block->base + word, stride, false);
    block->kernels->load_bits(column, &stored, bits);
}

/* Those scalars of evenly spaced rows that have a kernel of their own. */
static bool load_from_words(pm_row_block *block, size_t property, void *column) {
    const pm_layout *layout = block->layout;
    const pm_record_field field = field_of(block, property);
    size_t size = pm_type_size(field.type);
    if (!block->base || layout->stride < 4 || (size > 1 && field.is_big))
        return false;
    if (field.form == PM_FIELD_SCALED) {
        if (field.type != PLYMAP_INT32)
            return false;
        pm_stored_column stored = next_column(block, block->base + field.offset, layout->stride, false);
        block->kernels->load_scaled(column, &stored, field.scales[0], field.offsets[0]);
        return true;
    }
    if (size > 2)
        return false;
    uint32_t mask = field.form == PM_FIELD_BITS ? field.mask : size == 1 ? UINT8_MAX : UINT16_MAX;
    load_narrow(block, field.offset, field.type, mask, column);
    return true;
}

plymap_status pm_row_block_load(pm_row_block *block, size_t property, pm_lane lane, void *column, plymap_error *error) {
    const plymap_property *described = &block->layout->element->properties[property];
    PM_ASSERT(block->base || !block->layout->record_fields);
    size_t size = pm_lane_size(lane);
    if (block->count % PM_BUNDLE)
        memset((uint8_t *)column + block->count * size, 0, (PM_BUNDLE - block->count % PM_BUNDLE) * size);
    if (described->kind != PLYMAP_SCALAR)
        return collect(block, property, lane, column, error);
    pm_load_fn load = block->kernels->load[described->type];
    if (!load) {
        plymap_type type = lane == PM_INT128 ? PLYMAP_INT128 : lane == PM_REAL32 ? PLYMAP_REAL32 : PLYMAP_REAL64;
        return pm_row_block_cast(block, property, type, column, error);
    }
    if (load_from_words(block, property, column))
        return PLYMAP_OK;
    pm_cast source;
    PM_TRY(find_scalars(block, property, &source, error));
    pm_stored_column stored = next_column(block, source.from, (size_t)source.from_stride, source.from_big);
    load(column, &stored);
    return PLYMAP_OK;
}
