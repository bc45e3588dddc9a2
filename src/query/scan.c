/* Finds the rows that a program selects, on all cores, and leaves out the blocks that their summaries decide. */
#include "query/scan.h"

#include "access/file.h"
#include "query/stats.h"

#include <stdatomic.h>
#include <stdlib.h>

/* A strip's columns should stay in the nearest cache. */
enum { STRIP_ROWS = PM_TUNED(1024, 32), COLUMN_BYTES = PM_KIB(24), SCRATCH_BYTES = PM_MIB(16) };

typedef struct pm_scanner {
    pm_strip strip;
    uint8_t *columns; /* it lies behind `ranges` */
    pm_range ranges[];
} scanner;

typedef struct pass {
    pm_scan *scan;
    const pm_search *search;
    pm_work work;
    size_t strip_rows;
    atomic_uint_fast64_t found;
    atomic_uint_fast64_t last_item; /* the last one that has added to `found` */
} pass;

static size_t strip_rows(const pm_program *program) {
    size_t rows = STRIP_ROWS;
    while (rows > 4 * PM_BUNDLE && rows * program->row_size > COLUMN_BYTES)
        rows /= 2;
    return rows;
}

static size_t scanner_size(const pm_program *program) {
    return sizeof(scanner) + pm_step_count(program) * sizeof(pm_range) + PM_CACHE_LINE +
           strip_rows(program) * program->row_size;
}

static plymap_status get_scanner(pm_scan *scan, unsigned worker, scanner **found, plymap_error *error) {
    if (!scan->workers[worker]) {
        scanner *made = malloc(scanner_size(scan->program));
        if (!made)
            return pm_fail_memory(error);
        pm_strip_begin(&made->strip, scan->layout);
        made->columns = (uint8_t *)(made->ranges + pm_step_count(scan->program));
        made->columns += -(uintptr_t)made->columns % PM_CACHE_LINE;
        scan->workers[worker] = made;
    }
    *found = scan->workers[worker];
    return PLYMAP_OK;
}

void pm_scan_free(pm_scan *scan) {
    for (size_t i = 0; i < PM_MAX_THREADS; i++)
        free(scan->workers[i]);
}

/* Damaged summaries only cost time. */
static pm_verdict judge(const pm_scan *scan, scanner *worker, uint64_t record) {
    const pm_extent *extents = scan->summaries ? pm_summary_at(scan->summaries, scan->layout->element, record) : NULL;
    return extents ? pm_program_judge(scan->program, extents, worker->ranges) : PM_SOME_ROWS;
}

plymap_status pm_scan_judge(pm_scan *scan, uint64_t group, pm_verdict *verdict, plymap_error *error) {
    scanner *worker;
    PM_TRY(get_scanner(scan, 0, &worker, error));
    *verdict = judge(scan, worker, pm_group_record(scan->layout->element, group));
    return PLYMAP_OK;
}

/* Marks `count` positions from `first`, which starts a bundle unless they all lie in one. NULL marks them all. */
static void mark(pm_marks *marks, uint64_t first, size_t count, const pm_truths *truths) {
    pm_truths *words = marks->bits + first % PM_GROUP_ROWS / PM_BUNDLE;
    for (size_t done = 0; done < count; done += PM_BUNDLE)
        *words++ = (truths ? *truths++ : UINT32_MAX >> (PM_BUNDLE - pm_min(PM_BUNDLE, count - done)))
                   << first % PM_BUNDLE;
}

static plymap_status scan_strip(const pass *self, scanner *worker, uint64_t first, size_t count,
                                const pm_truths **truths, plymap_error *error) {
    const pm_scan *scan = self->scan;
    PM_TRY(scan->candidates ? pm_strip_pick(&worker->strip, scan->candidates + first, count, error)
                            : pm_strip_seek(&worker->strip, first, count, error));
    return pm_program_run(scan->program, &worker->strip, worker->columns, self->strip_rows, truths, error);
}

static uint64_t next_multiple(uint64_t position, uint64_t unit) {
    return position - position % unit + unit;
}

/* Adds the matches from `first` to `stop`, in one block, to `*found`. */
static plymap_status scan_block(const pass *self, scanner *worker, uint64_t first, uint64_t stop, pm_verdict verdict,
                                pm_marks *marks, uint64_t *found, plymap_error *error) {
    while (first < stop && *found < self->search->wanted) {
        size_t count = pm_min(stop, next_multiple(first, first % PM_BUNDLE ? PM_BUNDLE : self->strip_rows)) - first;
        const pm_truths *truths = NULL;
        if (verdict == PM_SOME_ROWS)
            PM_TRY(scan_strip(self, worker, first, count, &truths, error));
        size_t matches = truths ? worker->strip.kernels->count_truths(truths, pm_divide_up(count, PM_BUNDLE)) : count;
        if (marks && matches) {
            if (*found == 0)
                memset(marks->bits, 0, sizeof marks->bits);
            mark(marks, first, count, truths);
        }
        *found += matches;
        first += count;
    }
    return PLYMAP_OK;
}

static void add_found(pass *self, uint64_t item, uint64_t found) {
    uint_fast64_t last = atomic_load(&self->last_item);
    while (last < item && !atomic_compare_exchange_weak(&self->last_item, &last, item))
        continue;
    atomic_fetch_add(&self->found, found);
}

static plymap_status scan_group(void *context, uint64_t item, unsigned index, plymap_error *error) {
    pass *self = context;
    const pm_search *search = self->search;
    const plymap_element *element = self->scan->layout->element;
    pm_marks *marks = search->marks ? &search->marks[item] : NULL;
    if (marks)
        marks->count = 0;
    if (atomic_load(&self->found) >= search->wanted && item > atomic_load(&self->last_item))
        return PLYMAP_OK;
    uint64_t group = search->first / PM_GROUP_ROWS + item;
    uint64_t first = pm_max(search->first, group * PM_GROUP_ROWS);
    uint64_t stop = pm_min(search->stop, (group + 1) * PM_GROUP_ROWS);
    scanner *worker;
    PM_TRY(pm_progress(&self->work, "searching", first, search->total, error));
    PM_TRY(get_scanner(self->scan, index, &worker, error));
    pm_verdict whole = judge(self->scan, worker, pm_group_record(element, group));
    uint64_t found = 0;
    for (; whole != PM_NO_ROW && first < stop && found < search->wanted; first = next_multiple(first, PM_BLOCK_ROWS)) {
        pm_verdict verdict =
            whole == PM_ALL_ROWS ? whole : judge(self->scan, worker, pm_block_record(element, first / PM_BLOCK_ROWS));
        uint64_t block_stop = pm_min(stop, next_multiple(first, PM_BLOCK_ROWS));
        if (verdict != PM_NO_ROW)
            PM_TRY(scan_block(self, worker, first, block_stop, verdict, marks, &found, error));
    }
    if (marks)
        marks->count = found;
    add_found(self, item, found);
    return PLYMAP_OK;
}

plymap_status pm_scan_run(pm_scan *scan, const pm_search *search, uint64_t *count, plymap_error *error) {
    pass self = {.scan = scan, .search = search, .strip_rows = strip_rows(scan->program)};
    self.work = pm_work_begin(&scan->layout->element->file->options);
    uint64_t groups = pm_divide_up(search->stop, PM_GROUP_ROWS) - search->first / PM_GROUP_ROWS;
    unsigned threads = pm_work_threads(&self.work, pm_min(groups, SCRATCH_BYTES / scanner_size(scan->program)));
    PM_TRY(pm_parallel_for(&self.work, threads, NULL, groups, scan_group, &self, error));
    *count = self.found;
    return PLYMAP_OK;
}
