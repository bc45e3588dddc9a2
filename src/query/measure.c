/* Measures every property of an element in one threaded pass. Blocks and groups are merged in the order of their rows,
 * so that the result does not depend on the threads. */
#include "query/measure.h"

#include "access/reach.h"

#include <math.h>
#include <stdlib.h>

enum { SCRATCH_BYTES = PM_MIB(32), PENDING_BYTES = PM_TUNED(PM_KIB(256), 256) };

typedef struct measure_worker {
    pm_number column[PM_BLOCK_ROWS];
    pm_row_block block;
    uint64_t first; /* its blocks: those of one group that are within reach */
    uint64_t stop;
    pm_extent *pending;  /* records that are not written yet; it lies behind `totals` */
    pm_measure totals[]; /* of the group */
} measure_worker;

typedef struct measure_job {
    pm_reach reach;
    const pm_work *work;
    pm_sink *sink;
    pm_measure *totals;
    pm_measure *carried; /* the totals of a group that the last part ended within */
    uint64_t next_block;
    uint64_t stop_block;   /* of the part */
    size_t pending_blocks; /* the most records that a worker keeps */
    measure_worker *workers[PM_MAX_THREADS];
} measure_job;

pm_real128 pm_number_value(plymap_type type, pm_number number) {
    if (pm_type_is_real(type))
        return type == PLYMAP_REAL128 ? number.quad : number.real;
    return type == PLYMAP_NAT128 ? (pm_real128)number.natural : (pm_real128)number.integer;
}

static bool is_less(plymap_type type, pm_number a, pm_number b) {
    if (pm_type_is_real(type))
        return type == PLYMAP_REAL128 ? a.quad < b.quad : a.real < b.real;
    return type == PLYMAP_NAT128 ? a.natural < b.natural : a.integer < b.integer;
}

/* The squares of two parts add up, with a term for the distance between their means (Chan, Golub and LeVeque). */
void pm_merge_measure(plymap_type type, pm_measure *total, const pm_measure *part) {
    pm_extent *extent = &total->extent;
    uint64_t missing = extent->missing + part->extent.missing;
    if (extent->count == 0) {
        *total = *part;
    } else if (part->extent.count > 0) {
        pm_real128 before = (pm_real128)extent->count;
        pm_real128 added = (pm_real128)part->extent.count;
        pm_real128 apart = part->sum * before - total->sum * added;
        total->squares += part->squares + apart * apart / (before * added * (before + added));
        total->sum += part->sum;
        total->finite_low = fmin(total->finite_low, part->finite_low);
        total->finite_high = fmax(total->finite_high, part->finite_high);
        extent->low = is_less(type, part->extent.low, extent->low) ? part->extent.low : extent->low;
        extent->high = is_less(type, extent->high, part->extent.high) ? part->extent.high : extent->high;
        extent->count += part->extent.count;
    }
    extent->missing = missing;
}

/* No processor has vector instructions for the 128-bit types, so each value is a part of its own. */
static void measure_wide(plymap_type type, const pm_number *values, size_t count, pm_measure *measure) {
    *measure = (pm_measure){0};
    for (size_t i = 0; i < count; i++) {
        pm_real128 value = pm_number_value(type, values[i]);
        double nearest = (double)value;
        pm_extent extent = {.low = values[i], .high = values[i], .count = !isnan(nearest), .missing = !!isnan(nearest)};
        pm_measure one = {extent, .sum = value, .squares = value * 0, .finite_low = INFINITY, .finite_high = -INFINITY};
        if (isfinite(nearest))
            one.finite_low = one.finite_high = nearest;
        pm_merge_measure(type, measure, &one);
    }
}

static plymap_status measure_property(measure_worker *worker, size_t index, pm_measure *measure, plymap_error *error) {
    pm_row_block *block = &worker->block;
    const plymap_property *property = &block->layout->element->properties[index];
    plymap_type type = pm_measured_type(property);
    if (pm_type_size(type) == sizeof(pm_number)) {
        PM_TRY(pm_row_block_cast(block, index, type, worker->column, error));
        measure_wide(type, worker->column, block->count, measure);
    } else {
        pm_lane lane = pm_property_lane(property);
        PM_TRY(pm_row_block_load(block, index, lane, worker->column, error));
        block->kernels->measure[lane](worker->column, block->count, measure);
    }
    return PLYMAP_OK;
}

static plymap_status measure_block(measure_worker *worker, uint64_t block, pm_extent *record, plymap_error *error) {
    const plymap_element *element = worker->block.layout->element;
    uint64_t first_row = block * PM_BLOCK_ROWS;
    PM_TRY(pm_row_block_seek(&worker->block, first_row, pm_min(PM_BLOCK_ROWS, element->row_count - first_row), error));
    pm_row_block_expect(&worker->block, element->property_count);
    for (size_t i = 0; i < element->property_count; i++) {
        pm_measure measure;
        PM_TRY(measure_property(worker, i, &measure, error));
        pm_merge_measure(pm_measured_type(&element->properties[i]), &worker->totals[i], &measure);
        record[i] = measure.extent;
    }
    return PLYMAP_OK;
}

static plymap_status write_pending(const measure_job *self, const measure_worker *worker, uint64_t offset,
                                   uint64_t records, plymap_error *error) {
    size_t size = pm_group_record(self->reach.element, records);
    return self->sink ? pm_sink_write(self->sink, offset, worker->pending, size, error) : PLYMAP_OK;
}

static plymap_status take_group(void *context, unsigned worker, bool *taken, plymap_error *error) {
    measure_job *self = context;
    const plymap_element *element = self->reach.element;
    measure_worker *own = self->workers[worker];
    own->first = self->next_block;
    own->stop = self->next_block = pm_min((own->first / PM_GROUP_BLOCKS + 1) * PM_GROUP_BLOCKS, self->stop_block);
    if (!(*taken = own->first < own->stop))
        return PLYMAP_OK;
    if (own->first % PM_GROUP_BLOCKS)
        memcpy(own->totals, self->carried, element->property_count * sizeof(pm_measure));
    else
        memset(own->totals, 0, element->property_count * sizeof(pm_measure));
    return pm_progress(self->work, "measuring", own->first * PM_BLOCK_ROWS, element->row_count, error);
}

static bool ends_group(const measure_job *self, const measure_worker *worker) {
    return worker->stop % PM_GROUP_BLOCKS == 0 || worker->stop * PM_BLOCK_ROWS >= self->reach.element->row_count;
}

static plymap_status measure_group(void *context, unsigned index, plymap_error *error) {
    const measure_job *self = context;
    const plymap_element *element = self->reach.element;
    measure_worker *worker = self->workers[index];
    uint64_t group = worker->first / PM_GROUP_BLOCKS;
    pm_unmap_behind(self->reach.layout, group);
    for (uint64_t first = worker->first; first < worker->stop; first += self->pending_blocks) {
        uint64_t count = pm_min(self->pending_blocks, worker->stop - first);
        for (uint64_t i = 0; i < count; i++)
            PM_TRY(measure_block(worker, first + i, worker->pending + i * element->property_count, error));
        PM_TRY(write_pending(self, worker, pm_block_record(element, first), count, error));
    }
    for (size_t i = 0; i < element->property_count; i++)
        worker->pending[i] = worker->totals[i].extent;
    return write_pending(self, worker, pm_group_record(element, group), 1, error);
}

static plymap_status add_group(void *context, unsigned worker, plymap_error *error) {
    (void)error;
    measure_job *self = context;
    const plymap_element *element = self->reach.element;
    const measure_worker *own = self->workers[worker];
    if (!ends_group(self, own))
        memcpy(self->carried, own->totals, element->property_count * sizeof(pm_measure));
    for (size_t i = 0; ends_group(self, own) && i < element->property_count; i++)
        pm_merge_measure(pm_measured_type(&element->properties[i]), &self->totals[i], &own->totals[i]);
    return PLYMAP_OK;
}

/* Parts are cut at blocks, and a group goes on from one to the next, so that the result does not depend on them. */
static plymap_status measure_parts(measure_job *self, unsigned threads, plymap_error *error) {
    static const pm_pipeline stages = {.take = take_group, .process = measure_group, .commit = add_group};
    uint64_t row_count = self->reach.element->row_count;
    pm_selection all;
    PM_TRY(pm_select_range(self->reach.element, 0, row_count, &all, error));
    while (self->next_block * PM_BLOCK_ROWS < row_count) {
        uint64_t end = row_count;
        PM_TRY(pm_reach_rows(&self->reach, &all, self->next_block * PM_BLOCK_ROWS, &end, error));
        self->stop_block = end == row_count ? pm_divide_up(end, PM_BLOCK_ROWS) : end / PM_BLOCK_ROWS;
        PM_ASSERT(self->stop_block > self->next_block);
        for (unsigned i = 0; i < threads; i++)
            pm_row_block_begin(&self->workers[i]->block, self->reach.layout);
        PM_TRY(pm_pipeline_run(&stages, threads, self, error));
    }
    return PLYMAP_OK;
}

plymap_status pm_measure_rows(const plymap_element *element, const pm_work *work, pm_sink *sink, pm_measure *totals,
                              plymap_error *error) {
    size_t record_size = pm_group_record(element, 1);
    measure_job self = {.reach = {element, PM_ALL_AT_ONCE, .least_rows = PM_BLOCK_ROWS, .can_compute = true},
                        .work = work,
                        .sink = sink,
                        .totals = totals,
                        .carried = malloc(element->property_count * sizeof *totals)};
    self.pending_blocks = pm_min(pm_divide_up(PENDING_BYTES, record_size), PM_GROUP_BLOCKS);
    memset(totals, 0, element->property_count * sizeof *totals);
    size_t size = sizeof(measure_worker) + element->property_count * sizeof *totals + self.pending_blocks * record_size;
    unsigned threads =
        pm_work_threads(work, pm_min(pm_divide_up(element->row_count, PM_GROUP_ROWS), SCRATCH_BYTES / size));
    unsigned ready = 0;
    for (; ready < threads && (self.workers[ready] = malloc(size)); ready++)
        self.workers[ready]->pending = (pm_extent *)(self.workers[ready]->totals + element->property_count);
    plymap_status status = ready && self.carried ? measure_parts(&self, ready, error) : pm_fail_memory(error);
    while (ready > 0)
        free(self.workers[--ready]);
    free(self.carried);
    pm_reach_free(&self.reach);
    return status;
}
