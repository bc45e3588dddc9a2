/* Finds the rows that a program selects, on all cores.
 *
 * Each worker takes one group of rows at a time. Where there are summaries (query/measure.h), it first runs the program
 * on the group's minima and maxima, which says that no row, every row or only some can match. For "some" it does the
 * same with each block of the group. Only blocks that are still undecided are read, and evaluated a row block at a
 * time. Matches go into a bitmap for each group, so that they come out in row order whichever worker found them. */
#include "query/scan.h"

#include "access/fetch.h"
#include "query/stats.h"

#include <stdatomic.h>
#include <stdlib.h>

enum { SCRATCH_BYTES = PM_MIB(16) };

typedef struct search_state {
    pm_scan *scan;
    const pm_search *search;
    const pm_selection *positions;
    pm_work work;
    atomic_uint_fast64_t found;
    atomic_uint_fast64_t last_item; /* the last one that has added to `found` */
} search_state;

plymap_status pm_scan_evaluator(pm_scan *scan, unsigned worker, pm_evaluator **found, plymap_error *error) {
    if (!scan->workers[worker])
        scan->workers[worker] = pm_evaluator_create(scan->program, scan->reach.layout);
    *found = scan->workers[worker];
    return *found ? PLYMAP_OK : pm_fail_memory(error);
}

void pm_scan_free(pm_scan *scan) {
    pm_reach_free(&scan->reach);
    for (size_t i = 0; i < PM_MAX_THREADS; i++)
        free(scan->workers[i]);
}

/* A damaged summary counts as none, so its rows are read. */
static pm_verdict judge(const pm_scan *scan, pm_evaluator *worker, uint64_t record, uint64_t first, uint64_t count) {
    const plymap_element *element = scan->reach.element;
    if (scan->candidates)
        return pm_judge(worker, NULL, 0, element->row_count);
    return pm_judge(worker, scan->summaries ? pm_summary_at(scan->summaries, element, record) : NULL, first,
                    pm_min(first + count, element->row_count));
}

static pm_verdict judge_group(const pm_scan *scan, pm_evaluator *worker, uint64_t group) {
    return judge(scan, worker, pm_group_record(scan->reach.element, group), group * PM_GROUP_ROWS, PM_GROUP_ROWS);
}

static pm_verdict judge_block(const pm_scan *scan, pm_evaluator *worker, uint64_t block) {
    return judge(scan, worker, pm_block_record(scan->reach.element, block), block * PM_BLOCK_ROWS, PM_BLOCK_ROWS);
}

plymap_status pm_scan_judge(pm_scan *scan, uint64_t group, pm_verdict *verdict, plymap_error *error) {
    pm_evaluator *worker;
    PM_TRY(pm_scan_evaluator(scan, 0, &worker, error));
    *verdict = judge_group(scan, worker, group);
    return PLYMAP_OK;
}

plymap_status pm_scan_judge_block(pm_scan *scan, uint64_t block, pm_verdict *verdict, plymap_error *error) {
    pm_evaluator *worker;
    PM_TRY(pm_scan_evaluator(scan, 0, &worker, error));
    *verdict = judge_block(scan, worker, block);
    return PLYMAP_OK;
}

/* Marks `count` positions from `first`, which starts a bundle unless they all lie in one. NULL marks them all. */
static void set_matches(pm_match_bitmap *bitmap, uint64_t first, size_t count, const pm_truths *truths) {
    PM_ASSERT(first % PM_BUNDLE == 0 || first % PM_BUNDLE + count <= PM_BUNDLE);
    pm_truths *words = bitmap->bits + first % PM_GROUP_ROWS / PM_BUNDLE;
    for (size_t done = 0; done < count; done += PM_BUNDLE)
        *words++ = (truths ? *truths++ : UINT32_MAX >> (PM_BUNDLE - pm_min(PM_BUNDLE, count - done)))
                   << first % PM_BUNDLE;
}

/* Whether many of the rows have a page to themselves. */
static bool are_far_apart(const uint64_t *rows, size_t count) {
    enum { NEAR_ROWS = PM_TUNED(256, 2) };
    size_t far = 0;
    for (size_t i = 1; i < count; i++)
        far += rows[i] - rows[i - 1] > NEAR_ROWS;
    return far > count / 4;
}

static plymap_status evaluate_rows(const search_state *self, pm_evaluator *worker, uint64_t first, size_t count,
                                   const pm_truths **truths, plymap_error *error) {
    const uint64_t *listed = self->scan->candidates ? self->scan->candidates + first : NULL;
    bool has_gaps = listed && listed[count - 1] - listed[0] >= count;
    PM_TRY(has_gaps ? pm_row_block_pick(&worker->block, listed, count, error)
                    : pm_row_block_seek(&worker->block, listed ? listed[0] : first, count, error));
    if (has_gaps && are_far_apart(listed, count))
        pm_row_block_spare_pages(&worker->block, self->search->total);
    return pm_evaluate(worker, truths, error);
}

static uint64_t next_multiple(uint64_t position, uint64_t power_of_two) {
    return (position | (power_of_two - 1)) + 1;
}

/* Adds the matches from `first` to `stop`, in one block, to `*found`. */
static plymap_status scan_block(const search_state *self, pm_evaluator *worker, uint64_t first, uint64_t stop,
                                pm_verdict verdict, pm_match_bitmap *bitmap, uint64_t *found, plymap_error *error) {
    size_t most = self->scan->candidates ? worker->capacity : pm_min(worker->capacity, worker->block.best_count);
    while (first < stop && *found < self->search->wanted) {
        size_t count = pm_min(stop, next_multiple(first, first % PM_BUNDLE ? PM_BUNDLE : most)) - first;
        const pm_truths *truths = NULL;
        if (verdict == PM_SOME_ROWS)
            PM_TRY(evaluate_rows(self, worker, first, count, &truths, error));
        size_t matches = truths ? worker->block.kernels->count_truths(truths, pm_divide_up(count, PM_BUNDLE)) : count;
        if (bitmap && matches) {
            if (*found == 0)
                memset(bitmap->bits, 0, sizeof bitmap->bits);
            set_matches(bitmap, first, count, truths);
        }
        *found += matches;
        first += count;
    }
    return PLYMAP_OK;
}

static void add_found(search_state *self, uint64_t item, uint64_t found) {
    uint_fast64_t last = atomic_load(&self->last_item);
    while (last < item && !atomic_compare_exchange_weak(&self->last_item, &last, item))
        continue;
    atomic_fetch_add(&self->found, found);
}

static plymap_status scan_blocks(const search_state *self, pm_evaluator *worker, uint64_t group,
                                 pm_match_bitmap *bitmap, uint64_t *found, plymap_error *error) {
    const pm_scan *scan = self->scan;
    uint64_t first = pm_max(self->search->first, group * PM_GROUP_ROWS);
    uint64_t stop = pm_min(self->search->stop, (group + 1) * PM_GROUP_ROWS);
    pm_verdict whole = judge_group(scan, worker, group);
    while (whole != PM_NO_ROW && first < stop && *found < self->search->wanted) {
        pm_verdict verdict = whole;
        if (whole == PM_SOME_ROWS && pm_scan_can_skip(scan))
            verdict = judge_block(scan, worker, first / PM_BLOCK_ROWS);
        uint64_t block_stop = pm_min(stop, next_multiple(first, PM_BLOCK_ROWS));
        /* Scattered rows that are not in memory are fetched together. */
        if (scan->candidates)
            pm_fetch_cold(scan->reach.layout, self->positions, first, block_stop, false);
        if (verdict != PM_NO_ROW)
            PM_TRY(scan_block(self, worker, first, block_stop, verdict, bitmap, found, error));
        first = block_stop;
    }
    return PLYMAP_OK;
}

static plymap_status scan_group(void *context, uint64_t item, unsigned index, plymap_error *error) {
    search_state *self = context;
    const pm_search *search = self->search;
    uint64_t group = search->first / PM_GROUP_ROWS + item;
    pm_match_bitmap *bitmap = search->bitmaps ? &search->bitmaps[item] : NULL;
    uint64_t found = 0;
    /* A group is needed until those before it have enough matches. */
    if (atomic_load(&self->found) < search->wanted || item < atomic_load(&self->last_item)) {
        pm_evaluator *worker;
        PM_TRY(pm_progress(&self->work, "searching", group * PM_GROUP_ROWS, search->total, error));
        PM_TRY(pm_scan_evaluator(self->scan, index, &worker, error));
        if (!pm_scan_can_skip(self->scan) && !self->scan->candidates)
            pm_unmap_behind(self->scan->reach.layout, group);
        PM_TRY(scan_blocks(self, worker, group, bitmap, &found, error));
        add_found(self, item, found);
    }
    if (bitmap)
        bitmap->count = found;
    return PLYMAP_OK;
}

/* Where groups are decided by their summaries, passes those; else reaches the rows of those that are not. */
static plymap_status reach_part(pm_scan *scan, const pm_selection *positions, pm_search *part, plymap_error *error) {
    if (pm_scan_can_skip(scan) && !pm_whole_layout(scan->reach.element)) {
        pm_verdict first, verdict;
        uint64_t group = part->first / PM_GROUP_ROWS;
        PM_TRY(pm_scan_judge(scan, group, &first, error));
        for (verdict = first;
             (verdict == PM_SOME_ROWS) == (first == PM_SOME_ROWS) && ++group * PM_GROUP_ROWS < part->stop;)
            PM_TRY(pm_scan_judge(scan, group, &verdict, error));
        part->stop = pm_min(part->stop, group * PM_GROUP_ROWS);
        if (first != PM_SOME_ROWS)
            return PLYMAP_OK;
    }
    PM_TRY(pm_reach_rows(&scan->reach, positions, part->first, &part->stop, error));
    for (size_t i = 0; i < PM_MAX_THREADS; i++)
        if (scan->workers[i])
            pm_row_block_begin(&scan->workers[i]->block, scan->reach.layout);
    return PLYMAP_OK;
}

plymap_status pm_scan_run(pm_scan *scan, pm_search *search, uint64_t *count, plymap_error *error) {
    pm_selection positions = {.listed = scan->candidates,
                              .box = {.rank = 1, .shape = {search->stop}, .row_steps = {1}, .row_count = search->stop}};
    pm_search part = *search;
    scan->reach.bytes = search->wanted == UINT64_MAX && !search->bitmaps ? PM_ALL_AT_ONCE : scan->reach.bytes;
    for (*count = 0; part.first < search->stop && *count < search->wanted; part.first = part.stop) {
        part.stop = search->stop;
        part.wanted = search->wanted - *count;
        PM_TRY(reach_part(scan, &positions, &part, error));
        search_state self = {.scan = scan, .search = &part, .positions = &positions};
        self.work = pm_work_begin(&scan->reach.element->file->options);
        uint64_t groups = pm_divide_up(part.stop, PM_GROUP_ROWS) - part.first / PM_GROUP_ROWS;
        unsigned threads =
            pm_work_threads(&self.work, pm_min(groups, SCRATCH_BYTES / pm_evaluator_size(scan->program)));
        PM_TRY(pm_parallel_for(&self.work, threads, NULL, groups, scan_group, &self, error));
        *count += self.found;
        search->stop = search->bitmaps ? part.stop : search->stop;
    }
    return PLYMAP_OK;
}
