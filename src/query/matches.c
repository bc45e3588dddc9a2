/* Lists or counts the rows that a program selects. The rows to search are taken a stage at a time: one range, or a
 * list. Listing searches a few groups of a stage at a time (query/scan.h), and hands out their matches. */
#include "query/matches.h"

#include <stdlib.h>

/* Unless summaries narrow them, searches start with one group, or without a limit one for each thread, so that the
 * first rows come soon. They stay short enough for their rows to be in memory when they are read. */
enum { GROUPS_PER_THREAD = 8, LONG_RANGE = PM_TUNED(4, 1) * PM_GROUP_ROWS, FEW_ROWS = PM_GROUP_ROWS / 16 };

plymap_status pm_matcher_begin(pm_matcher *matcher, const pm_program *program, plymap_error *error) {
    matcher->scan.program = program;
    matcher->scan.reach =
        (pm_reach){.element = program->element, .wants = pm_program_loads, .reader = program, .can_compute = true};
    if (pm_verdict_of(&pm_step_of(program, program->result)->range) != PM_SOME_ROWS)
        return PLYMAP_OK;
    return pm_find_summaries(program->element, &matcher->summaries, error);
}

void pm_matcher_free(pm_matcher *matcher) {
    pm_scan_free(&matcher->scan);
    pm_buffer_free(&matcher->listed);
    pm_buffer_free(&matcher->ranges);
    free(matcher->bitmaps);
}

/* ---- Stages ---- */

static void enter_list(pm_matcher *self) {
    self->scan.candidates = (uint64_t *)self->listed.data;
    self->scan.summaries = NULL;
    self->all_match = false;
    self->next = self->searched = 0;
    self->stop = self->listed.size / sizeof(uint64_t);
}

static void enter_range(pm_matcher *self, const pm_judged_rows *range) {
    self->scan.candidates = NULL;
    self->scan.summaries = self->summaries;
    self->all_match = range->all_match;
    self->next = self->searched = range->first;
    self->stop = range->stop;
}

void pm_matcher_rewind(pm_matcher *matcher) {
    matcher->listed.size = matcher->ranges.size ? 0 : matcher->listed.size;
    matcher->next_range = 0;
    matcher->group_count = 1;
    enter_list(matcher);
}

static const pm_judged_rows *coming_range(const pm_matcher *self) {
    const pm_judged_rows *ranges = (const pm_judged_rows *)self->ranges.data;
    return self->next_range < self->ranges.size / sizeof *ranges ? &ranges[self->next_range] : NULL;
}

static bool is_joined(const pm_matcher *self, const pm_judged_rows *range) {
    return range && self->joins_ranges && range->stop - range->first < (self->lists_few ? FEW_ROWS : LONG_RANGE);
}

/* With `counted`, the short ranges in which all rows match are added to it, and are not read. */
static plymap_status next_stage(pm_matcher *self, uint64_t *counted, plymap_error *error) {
    const pm_judged_rows *range = coming_range(self);
    if (!is_joined(self, range)) {
        enter_range(self, range);
        self->next_range++;
        return PLYMAP_OK;
    }
    self->listed.size = 0;
    for (; is_joined(self, range) && self->listed.size < LONG_RANGE * sizeof(uint64_t); range = coming_range(self)) {
        uint64_t count = range->stop - range->first;
        if (counted && range->all_match) {
            *counted += count;
        } else {
            PM_TRY(pm_buffer_reserve(&self->listed, count * sizeof(uint64_t), error));
            uint64_t *rows = (uint64_t *)(self->listed.data + self->listed.size);
            for (uint64_t i = 0; i < count; i++)
                rows[i] = range->first + i;
            self->listed.size += count * sizeof *rows;
        }
        self->next_range++;
    }
    enter_list(self);
    return PLYMAP_OK;
}

/* ---- Listing and counting ---- */

/* A stage of one group does not ask how many threads there are, which takes longer than a small search. */
static plymap_status allocate_bitmaps(pm_matcher *self, plymap_error *error) {
    pm_work work = pm_work_begin(&self->scan.reach.element->file->options);
    uint64_t groups = pm_divide_up(self->stop, PM_GROUP_ROWS) - self->next / PM_GROUP_ROWS;
    uint64_t most = groups > self->most_groups ? pm_min(groups, GROUPS_PER_THREAD * pm_work_threads(&work, groups)) : 0;
    if (most <= self->most_groups)
        return PLYMAP_OK;
    free(self->bitmaps);
    self->bitmaps = malloc(most * sizeof *self->bitmaps);
    self->most_groups = self->bitmaps ? most : 0;
    return self->bitmaps ? PLYMAP_OK : pm_fail_memory(error);
}

/* Starting threads for groups that their summaries rule out would take longer than passing them by. */
static plymap_status search_further(pm_matcher *self, uint64_t wanted, plymap_error *error) {
    pm_verdict verdict;
    uint64_t group = self->next / PM_GROUP_ROWS;
    PM_TRY(pm_scan_judge(&self->scan, group, &verdict, error));
    if (verdict == PM_NO_ROW) {
        self->next = pm_min(self->stop, (group + 1) * PM_GROUP_ROWS);
        return PLYMAP_OK;
    }
    PM_TRY(allocate_bitmaps(self, error));
    if (wanted == UINT64_MAX)
        self->group_count = pm_max(self->group_count, pm_divide_up(self->most_groups, GROUPS_PER_THREAD));
    /* Summaries leave little to read of each group, too little to start threads for a few. */
    if (wanted == UINT64_MAX && self->scan.summaries && pm_whole_layout(self->scan.reach.element))
        self->group_count = self->most_groups;
    if (self->scan.candidates && wanted == UINT64_MAX)
        self->scan.reach.bytes = PM_ALL_AT_ONCE;
    uint64_t stop = pm_min(self->stop, (group + self->group_count) * PM_GROUP_ROWS);
    uint64_t found;
    pm_search search = {
        .first = self->next, .stop = stop, .wanted = wanted, .total = self->stop, .bitmaps = self->bitmaps};
    PM_TRY(pm_scan_run(&self->scan, &search, &found, error));
    self->first_group = group;
    self->searched = search.stop;
    self->group_count = pm_min(2 * self->group_count, self->most_groups);
    return PLYMAP_OK;
}

/* Lists the set bits of 64, and may write up to seven places more. Going by eights spares the branch for each bit,
 * which the processor could not predict. */
static size_t list_bits(uint64_t bits, uint64_t base, uint64_t *rows) {
    const uint64_t last = 1ULL << 63;
    size_t count = 0;
    while (bits)
#pragma GCC unroll 8
        for (int i = 0; i < 8; i++, bits &= bits - 1) {
            rows[count] = base + (unsigned)__builtin_ctzll(bits | last);
            count += bits != 0;
        }
    return count;
}

static size_t take_matches(pm_matcher *self, uint64_t *rows, size_t capacity) {
    enum { WORD = 64, ROOM = WORD + 8 };
    const uint64_t *candidates = self->scan.candidates;
    uint64_t next = self->next;
    size_t count = 0;
    while (next < self->searched && count < capacity) {
        const pm_match_bitmap *bitmap = &self->bitmaps[next / PM_GROUP_ROWS - self->first_group];
        if (bitmap->count == 0) {
            next += PM_GROUP_ROWS - next % PM_GROUP_ROWS;
            continue;
        }
        uint64_t base = next - next % WORD;
        uint64_t bits;
        memcpy(&bits, &bitmap->bits[base % PM_GROUP_ROWS / PM_BUNDLE], sizeof bits);
        bits &= UINT64_MAX << next % WORD;
        if (capacity - count >= ROOM) {
            count += list_bits(bits, base, rows + count);
            bits = 0;
        }
        for (; bits && count < capacity; bits &= bits - 1)
            rows[count++] = base + (unsigned)__builtin_ctzll(bits);
        next = base + (bits ? (unsigned)__builtin_ctzll(bits) : WORD);
    }
    self->next = pm_min(next, self->searched);
    for (size_t i = 0; candidates && i < count; i++)
        rows[i] = candidates[rows[i]];
    return count;
}

static size_t take_all(pm_matcher *self, uint64_t *rows, size_t capacity) {
    size_t count = pm_min(capacity, self->stop - self->next);
    for (size_t i = 0; i < count; i++)
        rows[i] = self->next + i;
    self->next += count;
    return count;
}

plymap_status pm_matcher_next(pm_matcher *matcher, uint64_t wanted, uint64_t *rows, size_t capacity, size_t *count,
                              plymap_error *error) {
    capacity = pm_min(capacity, wanted);
    for (*count = 0; *count == 0 && capacity > 0 && (matcher->next < matcher->stop || coming_range(matcher));) {
        if (matcher->next >= matcher->stop)
            PM_TRY(next_stage(matcher, NULL, error));
        else if (matcher->all_match)
            *count = take_all(matcher, rows, capacity);
        else if (matcher->next >= matcher->searched)
            PM_TRY(search_further(matcher, wanted, error));
        else
            *count = take_matches(matcher, rows, capacity);
    }
    return PLYMAP_OK;
}

plymap_status pm_matcher_count(pm_matcher *matcher, uint64_t wanted, uint64_t *count, plymap_error *error) {
    for (*count = 0; *count < wanted && (matcher->next < matcher->stop || coming_range(matcher));) {
        if (matcher->next >= matcher->stop) {
            PM_TRY(next_stage(matcher, count, error));
            continue;
        }
        uint64_t found = matcher->stop - matcher->next;
        pm_search search = {.first = matcher->next,
                            .stop = matcher->stop,
                            .wanted = wanted == UINT64_MAX ? wanted : wanted - *count,
                            .total = matcher->stop};
        if (!matcher->all_match)
            PM_TRY(pm_scan_run(&matcher->scan, &search, &found, error));
        *count += found;
        matcher->next = matcher->stop;
    }
    *count = pm_min(*count, wanted);
    return PLYMAP_OK;
}
