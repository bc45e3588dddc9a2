/* Keeps an element's statistics and block summaries in the cache. The notes of both entries are the totals. */
#include "query/stats.h"

#include "access/made.h"
#include "access/reach.h"
#include "model/cast.h"

#include <math.h>
#include <plymap/query.h>
#include <stdio.h>

typedef struct stats_request {
    const plymap_element *element;
    bool summaries;
} stats_request;

static const pm_member_index *member_index_of(const plymap_element *element) {
    const pm_member_index *index = element->file->made ? element->file->made->member_index : NULL;
    return index && index->covers(element) ? index : NULL;
}

static plymap_status build(void *context, pm_sink *sink, pm_buffer *notes, plymap_error *error) {
    const stats_request *self = context;
    const plymap_element *element = self->element;
    size_t size = element->property_count * sizeof(pm_measure);
    pm_work work = pm_work_begin(&element->file->options);
    PM_TRY(pm_buffer_reserve(notes, size, error));
    notes->size = size;
    if (member_index_of(element))
        return member_index_of(element)->measure(element, (pm_measure *)notes->data, error);
    return pm_measure_rows(element, &work, self->summaries ? sink : NULL, (pm_measure *)notes->data, error);
}

/* The element has properties. Unless `needed`, the entry is NULL where the cache has none. */
static plymap_status get_entry(const plymap_element *element, bool summaries, bool needed, const pm_entry **entry,
                               plymap_error *error) {
    char name[64];
    (void)snprintf(name, sizeof name, "%s-%zu-%d", summaries ? "summaries" : "stats", element->index, PM_BLOCK_ROWS);
    stats_request self = {element, summaries};
    pm_recipe recipe = {.name = name, .max_bytes = UINT64_MAX, .build = needed ? build : NULL, .context = &self};
    if (needed) {
        PM_TRY(pm_element_start(element, error));
        const pm_layout *layout = pm_whole_layout(element);
        uint64_t least = pm_multiply_saturated(element->row_count, element->least_row_size);
        recipe.input_bytes = layout ? layout->end - layout->begin : pm_max(least, element->file->source.region.size);
    }
    PM_TRY(pm_file_entry(element->file, &recipe, entry, error));
    if (!*entry || ((*entry)->notes_size == element->property_count * sizeof(pm_measure) &&
                    (*entry)->region.size == (summaries ? pm_summaries_size(element) : 0)))
        return PLYMAP_OK;
    *entry = NULL;
    pm_cache_drop(element->file->cache, name);
    return needed ? pm_fail(error, PLYMAP_ERROR_FORMAT, "the cached statistics were damaged; open the file again")
                  : PLYMAP_OK;
}

plymap_status pm_find_summaries(const plymap_element *element, const pm_entry **summaries, plymap_error *error) {
    return get_entry(element, true, false, summaries, error);
}

const pm_extent *pm_summary_at(const pm_entry *summaries, const plymap_element *element, uint64_t offset) {
    if (pm_entry_verify(summaries, offset, pm_group_record(element, 1), NULL) != PLYMAP_OK)
        return NULL;
    return (const pm_extent *)(summaries->region.data + offset);
}

plymap_status plymap_build_summaries(const plymap_element *element, plymap_error *error) {
    const pm_entry *entry;
    const pm_member_index *members = member_index_of(element);
    plymap_status status = PLYMAP_OK;
    if (element->property_count > 0)
        status = members ? members->summarise(element, error) : get_entry(element, true, true, &entry, error);
    return pm_file_result(element->file, status, error);
}

plymap_status pm_narrow_rows(const plymap_element *element, const pm_row_filter *filter, pm_buffer *ranges,
                             bool *narrowed, plymap_error *error) {
    const pm_member_index *members = member_index_of(element);
    *narrowed = members != NULL;
    return members ? members->narrow(element, filter, ranges, error) : PLYMAP_OK;
}

bool pm_has_remote_members(const plymap_element *element) {
    const pm_member_index *members = member_index_of(element);
    return members && members->is_remote(element);
}

static plymap_status find_totals(const plymap_element *element, const pm_entry **entry, plymap_error *error) {
    PM_TRY(get_entry(element, false, false, entry, error));
    return *entry ? PLYMAP_OK : pm_find_summaries(element, entry, error);
}

plymap_status pm_find_measures(const plymap_element *element, const pm_measure **measures, plymap_error *error) {
    const pm_entry *entry;
    PM_TRY(find_totals(element, &entry, error));
    *measures = entry ? (const pm_measure *)entry->notes : NULL;
    return PLYMAP_OK;
}

plymap_status pm_property_measure(const plymap_element *element, size_t property, pm_measure *measure,
                                  plymap_error *error) {
    if (property >= element->property_count)
        return pm_fail_argument(error, "element \"%s\" has %s properties, so none has the index %zu", element->name,
                                PM_COUNT(element->property_count), property);
    const pm_entry *entry;
    PM_TRY(find_totals(element, &entry, error));
    if (!entry)
        PM_TRY(get_entry(element, false, true, &entry, error));
    memcpy(measure, entry->notes + property * sizeof *measure, sizeof *measure);
    return PLYMAP_OK;
}

/* The host is little-endian, so the first bytes of `number` serve for any narrower integer. */
static void store_exactly(plymap_type type, pm_number number, unsigned char *out) {
    if (pm_type_is_real(type) && type != PLYMAP_REAL128)
        pm_cast_run(&(pm_cast){.from = &number, .from_type = PLYMAP_REAL64, .to = out, .to_type = type, .length = 1},
                    1);
    else
        memcpy(out, &number, pm_type_size(type));
}

static plymap_stats stats_of(plymap_type type, const pm_measure *measure) {
    const pm_extent *extent = &measure->extent;
    plymap_stats stats = {extent->count, extent->missing, NAN, NAN, NAN, NAN, .exact_type = type};
    if (extent->count == 0)
        return stats;
    store_exactly(type, extent->low, stats.exact_minimum);
    store_exactly(type, extent->high, stats.exact_maximum);
    stats.minimum = pm_load_real(stats.exact_minimum, type, false);
    stats.maximum = pm_load_real(stats.exact_maximum, type, false);
    stats.mean = (double)(measure->sum / (pm_real128)extent->count);
    /* The variance may be past the range of a double when its root is not. */
    stats.deviation = (double)sqrtl((long double)(measure->squares / (pm_real128)extent->count));
    return stats;
}

plymap_status plymap_get_stats(const plymap_element *element, size_t property, plymap_stats *stats,
                               plymap_error *error) {
    pm_measure measure;
    plymap_status status = pm_property_measure(element, property, &measure, error);
    if (status == PLYMAP_OK)
        *stats = stats_of(pm_measured_type(&element->properties[property]), &measure);
    return pm_file_result(element->file, status, error);
}
