/* Answers for a dataset's statistics and bounds from those of its members.
 *
 * A member keeps its own statistics and summaries, so they outlast a change to any other. The dataset has one more
 * entry for each element, its bounds: a pm_measure for each member and property, in the dataset's types. It is written
 * whenever a pass has seen the measures of all members, whoever built them. */
#include "dataset/bounds.h"

#include <plymap/query.h>
#include <stdio.h>
#include <stdlib.h>

/* Row numbers are changed as they are read, so their members' measures do not hold. */
bool pm_bounds_cover(const plymap_element *element) {
    bool is_covered = element->property_count > 0 && pm_check_joined(element, NULL) == PLYMAP_OK;
    for (size_t p = 0; is_covered && p < element->property_count; p++)
        is_covered = element->properties[p].kind != PLYMAP_SCALAR || !pm_renumbered_target(element, p);
    return is_covered;
}

/* ---- Into the dataset's types ---- */

static pm_number widen_number(plymap_type from, plymap_type to, pm_number number) {
    if (from == to || !pm_type_is_real(to))
        return number;
    pm_real128 value = pm_number_value(from, number);
    return to == PLYMAP_REAL128 ? (pm_number){.quad = value} : (pm_number){.real = (double)value};
}

pm_extent pm_widen_extent(const plymap_property *own, const plymap_property *joined, pm_extent extent) {
    extent.low = widen_number(pm_measured_type(own), pm_measured_type(joined), extent.low);
    extent.high = widen_number(pm_measured_type(own), pm_measured_type(joined), extent.high);
    return extent;
}

static pm_measure measure_file_column(const plymap_element *element, size_t member) {
    const char *name = pm_dataset_of(element->file)->members.items[member].name;
    uint64_t value = element->properties[element->property_count - 1].kind == PLYMAP_STRING ? strlen(name) : member;
    uint64_t count = pm_share_rows(pm_share_of(element, member));
    return (pm_measure){.extent = {.low.integer = value, .high.integer = value, .count = count},
                        .sum = (pm_real128)value * (pm_real128)count,
                        .finite_low = (double)value,
                        .finite_high = (double)value};
}

/* ---- The entry ---- */

static size_t bounds_size(const pm_member_bounds *self) {
    return self->dataset->members.count * self->element->property_count * sizeof(pm_measure);
}

static plymap_status write_bounds(void *context, pm_sink *sink, pm_buffer *notes, plymap_error *error) {
    (void)notes;
    const pm_member_bounds *self = context;
    return pm_sink_write(sink, 0, self->found, bounds_size(self), error);
}

/* With `stores`, the entry is made of what the pass found. A damaged one counts as none. */
static plymap_status get_entry(pm_member_bounds *self, bool stores, plymap_error *error) {
    char name[32];
    (void)snprintf(name, sizeof name, "bounds-%zu", self->element->index);
    pm_recipe recipe = {.name = name, .max_bytes = UINT64_MAX, .build = stores ? write_bounds : NULL, .context = self};
    recipe.input_bytes = stores ? pm_members_cost(&self->dataset->members) : 0;
    const pm_entry *entry;
    PM_TRY(pm_file_entry(self->element->file, &recipe, &entry, error));
    size_t size = bounds_size(self);
    if (entry && entry->region.size == size && pm_entry_verify(entry, 0, size, NULL) == PLYMAP_OK)
        self->cached = (const pm_measure *)entry->region.data;
    else if (entry)
        pm_cache_drop(self->element->file->cache, name);
    return PLYMAP_OK;
}

plymap_status pm_bounds_begin(pm_member_bounds *self, const plymap_element *element, plymap_error *error) {
    *self = (pm_member_bounds){.element = element, .dataset = pm_dataset_of(element->file)};
    PM_TRY(get_entry(self, false, error));
    return self->cached || (self->found = calloc(1, bounds_size(self))) ? PLYMAP_OK : pm_fail_memory(error);
}

static bool has_rows(void *context, size_t member) {
    const pm_member_bounds *self = context;
    return pm_share_rows(pm_share_of(self->element, member)) > 0;
}

plymap_status pm_bounds_note(const pm_member_bounds *self, size_t member, const plymap_element *own, bool *is_known,
                             plymap_error *error) {
    const plymap_element *element = self->element;
    const pm_measure *measures = NULL;
    PM_TRY(own->property_count > 0 ? pm_find_measures(own, &measures, error) : PLYMAP_OK);
    *is_known = measures != NULL || own->property_count == 0;
    pm_measure *to = self->found + member * element->property_count;
    for (size_t p = 0, like; measures && p < pm_own_property_count(element); p++) {
        PM_TRY(pm_member_property(element, p, own, &like, error));
        to[p] = measures[like];
        to[p].extent = pm_widen_extent(&own->properties[like], &element->properties[p], to[p].extent);
    }
    if (self->dataset->has_file_column)
        to[element->property_count - 1] = measure_file_column(element, member);
    return PLYMAP_OK;
}

plymap_status pm_bounds_store(pm_member_bounds *self, plymap_error *error) {
    return self->found ? get_entry(self, true, error) : PLYMAP_OK;
}

/* ---- Statistics and summaries ---- */

static plymap_status summarise_member(void *context, size_t member, const plymap_file *file, plymap_error *error) {
    const pm_member_bounds *self = context;
    const plymap_element *own;
    PM_TRY(pm_member_element(self->element, member, file, &own, error));
    PM_TRY(plymap_build_summaries(own, error));
    return self->found ? pm_bounds_note(self, member, own, &(bool){false}, error) : PLYMAP_OK;
}

static plymap_status measure_member(void *context, size_t member, const plymap_file *file, plymap_error *error) {
    const pm_member_bounds *self = context;
    const plymap_element *own;
    PM_TRY(pm_member_element(self->element, member, file, &own, error));
    PM_TRY(own->property_count > 0 ? plymap_get_stats(own, 0, &(plymap_stats){0}, error) : PLYMAP_OK);
    return pm_bounds_note(self, member, own, &(bool){false}, error);
}

static plymap_status visit_members(pm_member_bounds *self, bool summarises, plymap_error *error) {
    pm_member_pass pass = {.task = "measuring",
                           .reads_rows = true,
                           .wants = has_rows,
                           .process = summarises ? summarise_member : measure_member,
                           .context = self};
    PM_TRY(pm_pool_run(self->dataset->pool, &pass, error));
    return pm_bounds_store(self, error);
}

plymap_status pm_measure_members(const plymap_element *element, pm_measure *totals, plymap_error *error) {
    pm_member_bounds self;
    plymap_status status = pm_bounds_begin(&self, element, error);
    if (status == PLYMAP_OK && !self.cached)
        status = visit_members(&self, false, error);
    memset(totals, 0, element->property_count * sizeof *totals);
    for (size_t member = 0; status == PLYMAP_OK && member < self.dataset->members.count; member++)
        for (size_t p = 0; has_rows(&self, member) && p < element->property_count; p++)
            pm_merge_measure(pm_measured_type(&element->properties[p]), &totals[p], &pm_bounds_of(&self, member)[p]);
    free(self.found);
    return status;
}

plymap_status pm_summarise_members(const plymap_element *element, plymap_error *error) {
    pm_member_bounds self;
    plymap_status status = pm_bounds_begin(&self, element, error);
    if (status == PLYMAP_OK)
        status = visit_members(&self, true, error);
    free(self.found);
    return status;
}

static plymap_status prepare_member(void *context, size_t member, const plymap_file *file, plymap_error *error) {
    (void)context, (void)member;
    return plymap_prepare(file, error);
}

plymap_status pm_dataset_prepare(void *context, plymap_error *error) {
    const pm_dataset *dataset = context;
    const pm_schema *schema = &dataset->file->schema;
    pm_member_pass preparing = {.task = "indexing", .reads_rows = true, .process = prepare_member};
    PM_TRY(pm_pool_run(dataset->pool, &preparing, error));
    for (size_t i = 0; i < schema->element_count; i++)
        PM_TRY(pm_bounds_cover(schema->elements[i]) ? pm_summarise_members(schema->elements[i], error) : PLYMAP_OK);
    return PLYMAP_OK;
}
