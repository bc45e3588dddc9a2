/* Finds the rows of a dataset that can match a query. The dataset's bounds decide most members unopened. The others,
 * or all if there are no such bounds yet, are opened and asked for their own statistics, and then for
 * their octree or their summaries. */
#include "dataset/narrow.h"

#include "dataset/bounds.h"
#include "spatial/octree.h"
#include "spatial/patches.h"

#include <math.h>
#include <stdlib.h>

/* What a member's octree says of the box. */
typedef struct octree_answer {
    bool is_given;
    pm_buffer ranges; /* pm_point_ranges of its rows */
} octree_answer;

typedef struct narrowing {
    const plymap_element *element;
    const pm_row_filter *filter;
    pm_buffer *ranges;
    pm_member_bounds bounds;
    bool is_incomplete;     /* some member has no measures */
    pm_verdict *verdicts;   /* for each member, by the dataset's bounds */
    octree_answer *answers; /* for each member */
    size_t next_member;     /* the first whose rows were not added */

    /* For each property, of the current member. */
    pm_extent *extents;
    size_t *own_properties;
} narrowing;

static plymap_status add_rows(const narrowing *self, size_t member, uint64_t first, uint64_t stop, pm_verdict verdict,
                              plymap_error *error) {
    const pm_share *share = pm_share_of(self->element, member);
    pm_judged_rows rows = {.first = share->first_row + first,
                           .stop = share->first_row + pm_min(stop, pm_share_rows(share)),
                           .all_match = verdict == PM_ALL_ROWS};
    if (verdict == PM_NO_ROW)
        return PLYMAP_OK;
    pm_buffer *ranges = self->ranges;
    pm_judged_rows *last = ranges->size > 0 ? (pm_judged_rows *)(ranges->data + ranges->size) - 1 : NULL;
    if (!last || last->stop != rows.first || last->all_match != rows.all_match)
        return pm_buffer_append(ranges, &rows, sizeof rows, error);
    last->stop = rows.stop;
    return PLYMAP_OK;
}

static pm_verdict judge_member(const narrowing *self, size_t member) {
    for (size_t p = 0; p < self->element->property_count; p++)
        self->extents[p] = pm_bounds_of(&self->bounds, member)[p].extent;
    return self->filter->judge(self->filter->context, self->extents);
}

/* A record of the member's summaries. The extent of the file column stays as judge_member left it. */
static pm_verdict judge_record(const narrowing *self, const plymap_element *own, const pm_extent *record) {
    for (size_t p = 0; record && p < pm_own_property_count(self->element); p++) {
        size_t like = self->own_properties[p];
        self->extents[p] = pm_widen_extent(&own->properties[like], &self->element->properties[p], record[like]);
    }
    return record ? self->filter->judge(self->filter->context, self->extents) : PM_SOME_ROWS;
}

/* A block in which all rows match is read all the same, which keeps the ranges few. */
static plymap_status add_blocks(const narrowing *self, size_t member, const plymap_element *own,
                                const pm_entry *summaries, plymap_error *error) {
    for (size_t p = 0; p < pm_own_property_count(self->element); p++)
        PM_TRY(pm_member_property(self->element, p, own, &self->own_properties[p], error));
    for (uint64_t first = 0; first < own->row_count; first += PM_GROUP_ROWS) {
        uint64_t stop = pm_min(first + PM_GROUP_ROWS, own->row_count);
        uint64_t record = pm_group_record(own, first / PM_GROUP_ROWS);
        pm_verdict whole = judge_record(self, own, pm_summary_at(summaries, own, record));
        PM_TRY(whole == PM_SOME_ROWS ? PLYMAP_OK : add_rows(self, member, first, stop, whole, error));
        for (uint64_t row = first; whole == PM_SOME_ROWS && row < stop; row += PM_BLOCK_ROWS) {
            record = pm_block_record(own, row / PM_BLOCK_ROWS);
            if (judge_record(self, own, pm_summary_at(summaries, own, record)) != PM_NO_ROW)
                PM_TRY(add_rows(self, member, row, row + PM_BLOCK_ROWS, PM_SOME_ROWS, error));
        }
    }
    return PLYMAP_OK;
}

/* Adds the members before `stop` that the dataset's bounds have decided. */
static plymap_status add_unopened(narrowing *self, size_t stop, plymap_error *error) {
    for (; self->next_member < stop; self->next_member++)
        PM_TRY(add_rows(self, self->next_member, 0, UINT64_MAX, self->verdicts[self->next_member], error));
    return PLYMAP_OK;
}

static bool is_worth_opening(void *context, size_t member) {
    const narrowing *self = context;
    return self->verdicts[member] == PM_SOME_ROWS &&
           (self->bounds.found || pm_share_rows(pm_share_of(self->element, member)) > PM_BLOCK_ROWS);
}

static bool is_bounded(const double *box) {
    for (int i = 0; box && i < 6; i++)
        if (isfinite(box[i]))
            return true;
    return false;
}

static bool meets(const plymap_octree_info *info, const double box[6]) {
    for (int axis = 0; axis < 3; axis++)
        if (info->min[axis] > box[3 + axis] || info->max[axis] < box[axis])
            return false;
    return true;
}

/* In spatial order, rows whose position is not finite come last. Any other octree only tells the member's bounds. */
static plymap_status ask_octree(const plymap_octree *octree, const double box[6], octree_answer *answer,
                                plymap_error *error) {
    const plymap_octree_info *info = &octree->info;
    answer->is_given = pm_octree_is_in_order(octree) || (info->left_out == 0 && !meets(info, box));
    if (!pm_octree_is_in_order(octree))
        return PLYMAP_OK;
    if (meets(info, box))
        PM_TRY(pm_octree_ranges(octree, box, UINT64_MAX, &answer->ranges, &(uint64_t){0}, error));
    pm_point_range rest = {info->point_count, info->left_out};
    return info->left_out > 0 ? pm_buffer_append(&answer->ranges, &rest, sizeof rest, error) : PLYMAP_OK;
}

static plymap_status add_answer(const narrowing *self, size_t member, plymap_error *error) {
    const pm_buffer *answer = &self->answers[member].ranges;
    const pm_point_range *ranges = (const pm_point_range *)answer->data;
    for (size_t i = 0; i < answer->size / sizeof *ranges; i++)
        PM_TRY(add_rows(self, member, ranges[i].first_point, ranges[i].first_point + ranges[i].point_count,
                        PM_SOME_ROWS, error));
    return PLYMAP_OK;
}

/* Looks into the member's cache while others do too. The file holds on to what is found. */
static plymap_status look_up_member(void *context, size_t member, const plymap_file *file, plymap_error *error) {
    const narrowing *self = context;
    const plymap_element *own;
    PM_TRY(pm_member_element(self->element, member, file, &own, error));
    PM_TRY(own->property_count > 0 ? pm_find_summaries(own, &(const pm_entry *){NULL}, error) : PLYMAP_OK);
    plymap_octree *octree = NULL;
    PM_TRY(is_bounded(self->filter->box) ? pm_octree_find(own, &octree, error) : PLYMAP_OK);
    plymap_status status = octree ? ask_octree(octree, self->filter->box, &self->answers[member], error) : PLYMAP_OK;
    plymap_octree_close(octree);
    return status;
}

static plymap_status narrow_member(void *context, size_t member, const plymap_file *file, plymap_error *error) {
    narrowing *self = context;
    const plymap_element *own;
    const pm_entry *summaries = NULL;
    bool is_known = true;
    PM_TRY(add_unopened(self, member, error));
    self->next_member++;
    PM_TRY(pm_member_element(self->element, member, file, &own, error));
    PM_TRY(self->bounds.found ? pm_bounds_note(&self->bounds, member, own, &is_known, error) : PLYMAP_OK);
    self->is_incomplete |= !is_known;
    pm_verdict verdict = is_known ? judge_member(self, member) : PM_SOME_ROWS;
    if (verdict == PM_SOME_ROWS && self->answers[member].is_given)
        return add_answer(self, member, error);
    if (is_known && verdict == PM_SOME_ROWS && own->property_count > 0)
        PM_TRY(pm_find_summaries(own, &summaries, error));
    return summaries ? add_blocks(self, member, own, summaries, error)
                     : add_rows(self, member, 0, own->row_count, verdict, error);
}

static plymap_status narrow(narrowing *self, pm_arena *arena, plymap_error *error) {
    const plymap_element *element = self->element;
    PM_TRY(pm_bounds_begin(&self->bounds, element, error));
    size_t member_count = self->bounds.dataset->members.count;
    self->verdicts = pm_arena_allocate(arena, member_count * sizeof *self->verdicts);
    self->answers = pm_arena_allocate(arena, member_count * sizeof *self->answers);
    self->extents = pm_arena_allocate(arena, element->property_count * sizeof *self->extents);
    self->own_properties = pm_arena_allocate(arena, element->property_count * sizeof *self->own_properties);
    if (!self->verdicts || !self->answers || !self->extents || !self->own_properties)
        return pm_fail_memory(error);
    for (size_t i = 0; i < member_count; i++)
        self->verdicts[i] = pm_share_rows(pm_share_of(element, i)) == 0 ? PM_NO_ROW
                            : self->bounds.cached                       ? judge_member(self, i)
                                                                        : PM_SOME_ROWS;
    pm_member_pass pass = {.task = "opening",
                           .wants = is_worth_opening,
                           .process = look_up_member,
                           .commit = narrow_member,
                           .context = self};
    PM_TRY(pm_pool_run(self->bounds.dataset->pool, &pass, error));
    PM_TRY(add_unopened(self, member_count, error));
    return self->is_incomplete ? PLYMAP_OK : pm_bounds_store(&self->bounds, error);
}

plymap_status pm_narrow_members(const plymap_element *element, const pm_row_filter *filter, pm_buffer *ranges,
                                plymap_error *error) {
    narrowing self = {.element = element, .filter = filter, .ranges = ranges};
    pm_arena arena = {0};
    plymap_status status = narrow(&self, &arena, error);
    for (size_t i = 0; self.answers && i < self.bounds.dataset->members.count; i++)
        pm_buffer_free(&self.answers[i].ranges);
    free(self.bounds.found);
    pm_arena_free(&arena);
    return status;
}
