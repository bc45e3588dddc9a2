/* Finds a few rows, and loads their properties as columns for the kernels. */
#include "query/strip.h"

#include "model/cast.h"

#include <sys/mman.h>

void pm_strip_begin(pm_strip *strip, const pm_layout *layout) {
    strip->layout = layout;
    strip->kernels = pm_best_kernels();
    strip->end = NULL;
}

static void move(pm_strip *strip, uint64_t first_row, const uint64_t *listed, size_t count) {
    strip->first_row = first_row;
    strip->listed = listed;
    strip->count = count;
    strip->base = NULL;
    strip->ahead = strip->ahead_stop = 0;
    strip->section = SIZE_MAX;
}

static plymap_status walk_rows(pm_strip *strip, plymap_error *error) {
    const pm_layout *layout = strip->layout;
    const uint8_t *place = strip->end;
    if (!place || strip->end_row != strip->first_row)
        PM_TRY(pm_layout_row(layout, strip->first_row, &place, error));
    for (size_t i = 0; i < strip->count; i++) {
        strip->rows[i] = place;
        place = pm_sections_end(layout->sections, layout->section_count, place, pm_layout_limit(layout));
        if (!place)
            return pm_layout_fail_changed(layout, error);
    }
    strip->end = place;
    strip->end_row = strip->first_row + strip->count;
    return PLYMAP_OK;
}

/* Of rows wider than a cache line, most lines may never be read. */
static void plan_look_ahead(pm_strip *strip) {
    enum { DISTANCE = 6144 };
    size_t size = strip->count * strip->layout->stride;
    if (strip->layout->stride > PM_CACHE_LINE)
        return;
    strip->ahead = pm_max(size, DISTANCE);
    strip->ahead_stop = pm_min(strip->ahead + size, (size_t)(pm_layout_limit(strip->layout) - strip->base));
}

plymap_status pm_strip_seek(pm_strip *strip, uint64_t first_row, size_t count, plymap_error *error) {
    const pm_layout *layout = strip->layout;
    move(strip, first_row, NULL, count);
    if (!layout->run_count)
        return walk_rows(strip, error);
    for (size_t done = 0; done < count;) {
        const uint8_t *place;
        uint64_t run = pm_min(pm_layout_run(layout, first_row + done, &place), count - done);
        if (run == count) {
            strip->base = place;
            plan_look_ahead(strip);
            break;
        }
        for (uint64_t i = 0; i < run; i++)
            strip->rows[done++] = place + i * layout->stride;
    }
    return PLYMAP_OK;
}

plymap_status pm_strip_pick(pm_strip *strip, const uint64_t *rows, size_t count, plymap_error *error) {
    move(strip, 0, rows, count);
    for (size_t i = 0; i < count; i++) {
        PM_TRY(pm_layout_row(strip->layout, rows[i], &strip->rows[i], error));
        __builtin_prefetch(strip->rows[i]);
    }
    return PLYMAP_OK;
}

/* Each call interrupts the other cores, so calls are few; and they split no huge page. */
void pm_unmap_behind(const pm_layout *layout, uint64_t group) {
    enum { LEAST_BYTES = PM_TUNED(PM_MIB(512), 1), LAG = 16, BATCH = 8, HUGE_PAGE = PM_MIB(2) };
    if (layout->body.fd < 0 || layout->end - layout->begin < LEAST_BYTES || group < LAG + BATCH || group % BATCH)
        return;
    uint64_t begin, end;
    pm_layout_bounds(layout, (group - LAG - BATCH) * PM_GROUP_ROWS, (group - LAG) * PM_GROUP_ROWS - 1, &begin, &end);
    const uint8_t *data = layout->body.data;
    uint64_t lead = (uintptr_t)(data + begin) % HUGE_PAGE;
    uint64_t size = (end - begin + lead) / HUGE_PAGE * HUGE_PAGE;
    if (lead <= begin && size > 0)
        (void)madvise((void *)(data + begin - lead), size, MADV_DONTNEED);
}

static void copy_scalar(uint8_t *to, const void *from, size_t size) {
    if (size == 4)
        memcpy(to, from, 4);
    else if (size == 8)
        memcpy(to, from, 8);
    else
        memcpy(to, from, size);
}

/* Keeps what `lane` asks of one value: a scalar's bytes, a text or a length. */
static void keep(const plymap_property *property, pm_lane lane, const void *data, uint64_t count, void *out, size_t i) {
    if (property->kind == PLYMAP_SCALAR)
        copy_scalar((uint8_t *)out + i * pm_type_size(property->type), data, pm_type_size(property->type));
    else if (lane == PM_TEXT)
        ((pm_span *)out)[i] = (pm_span){data, count};
    else
        ((uint64_t *)out)[i] = count;
}

static plymap_status collect(pm_strip *strip, size_t index, pm_lane lane, void *out, plymap_error *error) {
    const pm_layout *layout = strip->layout;
    const plymap_property property = layout->element->properties[index];
    size_t count = strip->count;
    if (layout->run_count) {
        for (size_t i = 0; i < count; i++) {
            const uint8_t *row = strip->base ? strip->base + i * layout->stride : strip->rows[i];
            keep(&property, lane, row + layout->item_offsets[index], layout->item_counts[index], out, i);
        }
        return PLYMAP_OK;
    }
    const pm_field field = layout->fields[index];
    const pm_row_section section = layout->sections[field.section];
    const uint8_t *limit = pm_layout_limit(layout);
    bool again = strip->section > field.section;
    size_t passed = again ? 0 : strip->section;
    strip->section = SIZE_MAX;
    for (size_t i = 0; i < count; i++) {
        const uint8_t *place = again ? strip->rows[i] : strip->places[i];
        uint64_t items;
        place = pm_sections_end(layout->sections + passed, field.section - passed, place, limit);
        if (!place || !pm_section_end(&section, place, limit, &items))
            return pm_layout_fail_changed(layout, error);
        keep(&property, lane, place + (property.kind == PLYMAP_SCALAR ? field.offset : section.fixed_size), items, out,
             i);
        strip->places[i] = place;
    }
    strip->section = field.section;
    return PLYMAP_OK;
}

/* Fills the source half of a cast: the scalars where they lie, or else packed. */
static plymap_status find_scalars(pm_strip *strip, size_t property, pm_cast *cast, plymap_error *error) {
    const pm_layout *layout = strip->layout;
    plymap_type type = layout->element->properties[property].type;
    *cast = (pm_cast){.from_type = type, .from_big = pm_schema_is_big(layout->schema, type), .length = 1};
    cast->from = strip->base ? strip->base + layout->item_offsets[property] : strip->packed;
    cast->from_stride = (int64_t)(strip->base ? layout->stride : pm_type_size(type));
    return strip->base ? PLYMAP_OK : collect(strip, property, PM_INT128, strip->packed, error);
}

plymap_status pm_strip_cast(pm_strip *strip, size_t property, plymap_type type, void *values, plymap_error *error) {
    pm_cast cast;
    PM_TRY(find_scalars(strip, property, &cast, error));
    cast.to = values;
    cast.to_type = type;
    cast.to_stride = (int64_t)pm_type_size(type);
    uint64_t done = pm_cast_run(&cast, strip->count);
    if (done == strip->count)
        return PLYMAP_OK;
    const plymap_element *element = strip->layout->element;
    return pm_fail(error, PLYMAP_ERROR_RANGE,
                   "element \"%s\", row %s: \"%s\" does not fit %s, the widest type that a query computes in",
                   element->name, PM_COUNT(strip->listed ? strip->listed[done] : strip->first_row + done),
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

plymap_status pm_strip_load(pm_strip *strip, size_t property, pm_lane lane, void *column, plymap_error *error) {
    const plymap_property *described = &strip->layout->element->properties[property];
    size_t size = pm_lane_size(lane);
    if (strip->count % PM_BUNDLE)
        memset((uint8_t *)column + strip->count * size, 0, (PM_BUNDLE - strip->count % PM_BUNDLE) * size);
    if (described->kind != PLYMAP_SCALAR)
        return collect(strip, property, lane, column, error);
    pm_load_fn load = strip->kernels->load[described->type];
    if (!load) {
        plymap_type type = lane == PM_INT128 ? PLYMAP_INT128 : lane == PM_REAL32 ? PLYMAP_REAL32 : PLYMAP_REAL64;
        return pm_strip_cast(strip, property, type, column, error);
    }
    pm_cast source;
    PM_TRY(find_scalars(strip, property, &source, error));
    load(column, source.from, (size_t)source.from_stride, source.from_big, strip->count);
    return PLYMAP_OK;
}
