/* A query, from its opening to its last row. Opening compiles the conditions, and asks the octree for candidate rows if
 * that beats a scan. Listing then searches a few groups at a time (query/scan.h), and hands out their matches. */
#include "query/query.h"
#include "access/file.h"
#include "base/sized.h"
#include "query/conditions.h"
#include "query/scan.h"
#include "query/stats.h"

#include <math.h>
#include <stdlib.h>

/* Sorting and visiting one candidate costs about as much as scanning ROWS_PER_CANDIDATE rows. Searches start with one
 * group, so that the first rows come soon, and stay short enough for their rows to be in memory when they are read. */
enum { ROWS_PER_CANDIDATE = PM_TUNED(64, 2), MOST_CANDIDATES = 1 << 21, GROUPS_PER_THREAD = 8 };

struct plymap_query {
    pm_program program;
    pm_scan scan;
    pm_verdict verdict; /* on every row that there could be */
    pm_buffer candidates;
    uint64_t wanted;   /* what is left of the limit */
    uint64_t next;     /* the first position that was not given or counted */
    uint64_t searched; /* the positions from `next` up to here are in `bitmaps` */
    uint64_t stop;
    pm_match_bitmap *bitmaps;
    uint64_t first_group; /* of `bitmaps` */
    uint64_t group_count; /* of the next search */
    uint64_t most_groups;
};

/* ---- Opening ---- */

static plymap_status set_rows(plymap_query *self, const plymap_slice *rows, plymap_error *error) {
    const plymap_element *element = self->program.element;
    self->stop = element->row_count;
    if (!rows)
        return PLYMAP_OK;
    if (rows->step != 0 && rows->step != 1)
        return pm_fail_argument(error, "the rows of a query must have a step of 1");
    if (rows->start < 0 || rows->start > rows->stop || (uint64_t)rows->stop > element->row_count)
        return pm_fail_argument(error, "rows %lld:%lld are out of range; element \"%s\" has %s", (long long)rows->start,
                                (long long)rows->stop, element->name, PM_COUNT(element->row_count));
    self->next = (uint64_t)rows->start;
    self->stop = (uint64_t)rows->stop;
    return PLYMAP_OK;
}

/* A radix sort of row numbers below `bound`. */
static plymap_status sort_rows(pm_buffer *rows, uint64_t bound, plymap_error *error) {
    enum { DIGIT_BITS = 10, DIGITS = 1 << DIGIT_BITS };
    size_t count = rows->size / sizeof(uint64_t);
    pm_buffer other = {0};
    PM_TRY(pm_buffer_reserve(&other, rows->size, error));
    other.size = rows->size;
    for (unsigned shift = 0; shift < 64 && bound >> shift; shift += DIGIT_BITS) {
        const uint64_t *from = (uint64_t *)rows->data;
        uint32_t starts[DIGITS + 1] = {0};
        for (size_t i = 0; i < count; i++)
            starts[(from[i] >> shift) % DIGITS + 1]++;
        for (size_t digit = 1; digit < DIGITS; digit++)
            starts[digit] += starts[digit - 1];
        for (size_t i = 0; i < count; i++)
            ((uint64_t *)other.data)[starts[(from[i] >> shift) % DIGITS]++] = from[i];
        pm_buffer sorted = other;
        other = *rows;
        *rows = sorted;
    }
    pm_buffer_free(&other);
    return PLYMAP_OK;
}

/* The rows that a scan would read, as far as the summaries of groups tell. */
static plymap_status count_undecided(plymap_query *self, uint64_t *rows, plymap_error *error) {
    *rows = self->stop - self->next;
    for (uint64_t group = self->next / PM_GROUP_ROWS; self->scan.summaries && group * PM_GROUP_ROWS < self->stop;
         group++) {
        pm_verdict verdict;
        PM_TRY(pm_scan_judge(&self->scan, group, &verdict, error));
        *rows -= verdict == PM_SOME_ROWS ? 0 : pm_min(*rows, PM_GROUP_ROWS);
    }
    return PLYMAP_OK;
}

static plymap_status find_candidates(plymap_query *self, pm_candidates_fn find, const double bounds[6],
                                     plymap_error *error) {
    for (size_t i = 0; i < 6; i++)
        if (isinf(bounds[i]))
            return PLYMAP_OK;
    uint64_t undecided;
    PM_TRY(count_undecided(self, &undecided, error));
    uint64_t most = pm_min(undecided / ROWS_PER_CANDIDATE, MOST_CANDIDATES);
    bool found = false;
    if (most > 0)
        PM_TRY(find(self->program.element, bounds, most, &self->candidates, &found, error));
    if (!found)
        return PLYMAP_OK;
    uint64_t *rows = (uint64_t *)self->candidates.data;
    size_t kept = 0;
    for (size_t i = 0; i < self->candidates.size / sizeof *rows; i++)
        if (rows[i] >= self->next && rows[i] < self->stop)
            rows[kept++] = rows[i];
    self->candidates.size = kept * sizeof *rows;
    PM_TRY(sort_rows(&self->candidates, self->stop, error));
    self->scan.candidates = (uint64_t *)self->candidates.data;
    self->scan.summaries = NULL;
    self->next = 0;
    self->stop = kept;
    return PLYMAP_OK;
}

static plymap_status begin(plymap_query *self, const plymap_query_options *given, pm_candidates_fn find,
                           plymap_error *error) {
    const plymap_element *element = self->program.element;
    plymap_query_options options;
    double bounds[6];
    PM_TRY(pm_copy_sized(&options, sizeof options, given, PM_SIZE_UP_TO(plymap_query_options, limit), error));
    PM_TRY(set_rows(self, options.rows, error));
    PM_TRY(pm_compile_conditions(&self->program, &options, bounds, error));
    PM_TRY(pm_element_start(element, error));
    self->scan.reach.element = element;
    self->scan.reach.wants = pm_program_loads;
    self->scan.reach.reader = &self->program;
    self->scan.program = &self->program;
    self->verdict = pm_verdict_of(&pm_step_of(&self->program, self->program.result)->range);
    self->wanted = self->verdict == PM_NO_ROW ? 0 : options.limit ? options.limit : UINT64_MAX;
    if (self->verdict != PM_SOME_ROWS)
        return PLYMAP_OK;
    PM_TRY(pm_find_summaries(element, &self->scan.summaries, error));
    return options.box && find ? find_candidates(self, find, bounds, error) : PLYMAP_OK;
}

plymap_status pm_query_open(const plymap_element *element, const plymap_query_options *options,
                            pm_candidates_fn candidates, plymap_query **query, plymap_error *error) {
    plymap_query *self = calloc(1, sizeof *self);
    if (self)
        self->program.element = element;
    plymap_status status = self ? begin(self, options, candidates, error) : pm_fail_memory(error);
    status = pm_file_result(element->file, status, error);
    if (status != PLYMAP_OK)
        plymap_query_close(self);
    *query = status == PLYMAP_OK ? self : NULL;
    return status;
}

void plymap_query_close(plymap_query *query) {
    if (!query)
        return;
    pm_scan_free(&query->scan);
    pm_program_free(&query->program);
    pm_buffer_free(&query->candidates);
    free(query->bitmaps);
    free(query);
}

/* ---- Listing and counting ---- */

static plymap_status allocate_bitmaps(plymap_query *self, plymap_error *error) {
    pm_work work = pm_work_begin(&self->program.element->file->options);
    uint64_t groups = pm_divide_up(self->stop, PM_GROUP_ROWS) - self->next / PM_GROUP_ROWS;
    self->most_groups = pm_min(groups, GROUPS_PER_THREAD * pm_work_threads(&work, groups));
    self->group_count = 1;
    self->bitmaps = malloc(self->most_groups * sizeof *self->bitmaps);
    return self->bitmaps ? PLYMAP_OK : pm_fail_memory(error);
}

/* Starting threads for groups that their summaries rule out would take longer than passing them by. */
static plymap_status search_further(plymap_query *self, plymap_error *error) {
    if (!self->bitmaps)
        PM_TRY(allocate_bitmaps(self, error));
    pm_verdict verdict;
    uint64_t group = self->next / PM_GROUP_ROWS;
    PM_TRY(pm_scan_judge(&self->scan, group, &verdict, error));
    if (verdict == PM_NO_ROW) {
        self->next = pm_min(self->stop, (group + 1) * PM_GROUP_ROWS);
        return PLYMAP_OK;
    }
    uint64_t stop = pm_min(self->stop, (group + self->group_count) * PM_GROUP_ROWS);
    uint64_t found;
    pm_search search = {
        .first = self->next, .stop = stop, .wanted = self->wanted, .total = self->stop, .bitmaps = self->bitmaps};
    PM_TRY(pm_scan_run(&self->scan, &search, &found, error));
    self->first_group = group;
    self->searched = search.stop;
    self->group_count = pm_min(2 * self->group_count, self->most_groups);
    return PLYMAP_OK;
}

static size_t take_matches(plymap_query *self, uint64_t *rows, size_t capacity) {
    const uint64_t *candidates = self->scan.candidates;
    uint64_t next = self->next;
    size_t count = 0;
    while (next < self->searched && count < capacity) {
        const pm_match_bitmap *bitmap = &self->bitmaps[next / PM_GROUP_ROWS - self->first_group];
        if (bitmap->count == 0) {
            next += PM_GROUP_ROWS - next % PM_GROUP_ROWS;
            continue;
        }
        uint64_t base = next - next % PM_BUNDLE;
        size_t index = next % PM_GROUP_ROWS / PM_BUNDLE;
        pm_truths word = bitmap->bits[index] & UINT32_MAX << next % PM_BUNDLE;
        for (; !word && ++index < PM_LENGTH(bitmap->bits); base += PM_BUNDLE)
            word = bitmap->bits[index];
        for (; word && count < capacity; word &= word - 1)
            rows[count++] = base + (unsigned)__builtin_ctz(word);
        next = base + (word ? (unsigned)__builtin_ctz(word) : PM_BUNDLE);
    }
    self->next = pm_min(next, self->searched);
    for (size_t i = 0; candidates && i < count; i++)
        rows[i] = candidates[rows[i]];
    return count;
}

static plymap_status list_rows(plymap_query *self, uint64_t *rows, size_t capacity, size_t *count,
                               plymap_error *error) {
    *count = 0;
    if (capacity == 0)
        return pm_fail_argument(error, "a batch needs room for at least one row");
    capacity = pm_min(capacity, self->wanted);
    while (self->verdict == PM_ALL_ROWS && *count < capacity && self->next < self->stop)
        rows[(*count)++] = self->next++;
    while (*count == 0 && capacity > 0 && self->next < self->stop) {
        if (self->next >= self->searched)
            PM_TRY(search_further(self, error));
        else
            *count = take_matches(self, rows, capacity);
    }
    self->wanted -= *count;
    return PLYMAP_OK;
}

plymap_status plymap_query_next(plymap_query *query, uint64_t *rows, size_t capacity, size_t *count,
                                plymap_error *error) {
    return pm_file_result(query->program.element->file, list_rows(query, rows, capacity, count, error), error);
}

plymap_status plymap_query_count(plymap_query *query, uint64_t *count, plymap_error *error) {
    plymap_status status = PLYMAP_OK;
    pm_search search = {.first = query->next, .stop = query->stop, .wanted = query->wanted, .total = query->stop};
    *count = query->stop - query->next;
    if (query->verdict == PM_SOME_ROWS && *count > 0 && query->wanted > 0)
        status = pm_scan_run(&query->scan, &search, count, error);
    *count = pm_min(*count, query->wanted);
    if (status == PLYMAP_OK)
        query->next = query->stop;
    return pm_file_result(query->program.element->file, status, error);
}
