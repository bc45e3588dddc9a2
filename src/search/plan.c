/* Picks the cheapest way to a query's rows.
 *
 * Every plan is a set of rows that includes all matches, and the same program then tests them, so plans differ only in
 * cost. A scan leaves all rows, less the blocks or the members of a dataset that their summaries rule out. An octree
 * leaves the patches whose boxes the program cannot rule out, so it serves any condition that confines the position.
 * Its points are scattered rows, which cost many times what scanned ones do. Those of a node table are ranges. */
#include "search/plan.h"

#include "access/fetch.h"
#include "search/near_walk.h"
#include "search/row_set.h"
#include "spatial/octree.h"

/* Sorting and visiting one scattered row costs about as much as scanning ROWS_PER_CANDIDATE rows. */
enum { ROWS_PER_CANDIDATE = PM_TUNED(64, 2), MOST_CANDIDATES = 1 << 21, PAGE_BYTES = 4096 };

static const plymap_element *element_of(const pm_row_planner *self) {
    return self->conditions->program.element;
}

static pm_verdict verdict_on_any_row(const pm_row_planner *self) {
    const pm_program *program = &self->conditions->program;
    return self->first < self->stop ? pm_verdict_of(&pm_step_of(program, program->result)->range) : PM_NO_ROW;
}

static pm_judged_rows *ranges_in(const pm_buffer *buffer, size_t *count) {
    *count = buffer->size / sizeof(pm_judged_rows);
    return (pm_judged_rows *)buffer->data;
}

/* Joins it to the last where it can. */
static plymap_status add_range(pm_buffer *buffer, pm_judged_rows added, plymap_error *error) {
    size_t count;
    pm_judged_rows *ranges = ranges_in(buffer, &count);
    if (count == 0 || ranges[count - 1].stop != added.first || ranges[count - 1].all_match != added.all_match)
        return pm_buffer_append(buffer, &added, sizeof added, error);
    ranges[count - 1].stop = added.stop;
    return PLYMAP_OK;
}

/* Cuts the matcher's ranges to the rows of the query. */
static void clip_ranges(pm_row_planner *self) {
    size_t count;
    size_t kept = 0;
    pm_judged_rows *ranges = ranges_in(&self->matcher->ranges, &count);
    for (size_t i = 0; i < count; i++) {
        pm_judged_rows range = ranges[i];
        range.first = pm_max(range.first, self->first);
        range.stop = pm_min(range.stop, self->stop);
        if (range.first < range.stop)
            ranges[kept++] = range;
    }
    self->matcher->ranges.size = kept * sizeof *ranges;
}

plymap_status pm_plan_begin(pm_row_planner *planner, plymap_error *error) {
    const pm_program *program = &planner->conditions->program;
    size_t position[3];
    if (verdict_on_any_row(planner) != PM_SOME_ROWS ||
        plymap_find_position(program->element, position, NULL) != PLYMAP_OK ||
        !(pm_program_loads(program, position[0]) || pm_program_loads(program, position[1]) ||
          pm_program_loads(program, position[2])))
        return PLYMAP_OK;
    plymap_status status = pm_octree_find(program->element, &planner->octree, error);
    PM_TRY(pm_plan_drops_octree(planner, status) ? PLYMAP_OK : status);
    return pm_box_judge_begin(&planner->judge, program, position, error);
}

void pm_plan_free(pm_row_planner *planner) {
    plymap_octree_close(planner->octree);
    pm_box_judge_free(&planner->judge);
}

bool pm_plan_drops_octree(pm_row_planner *planner, plymap_status status) {
    if (status != PLYMAP_ERROR_FORMAT)
        return false;
    plymap_octree_close(planner->octree);
    planner->octree = NULL;
    return true;
}

/* ---- Scans ---- */

static pm_verdict judge_member(void *evaluator, const pm_extent *extents) {
    return pm_judge(evaluator, extents, 0, ((pm_evaluator *)evaluator)->program->element->row_count);
}

/* Only a file whose rows are computed can be a dataset, and no other need pay for the box. */
static plymap_status narrow_to_members(pm_row_planner *self, bool *narrowed, plymap_error *error) {
    pm_evaluator *evaluator;
    double box[6];
    PM_TRY(pm_scan_evaluator(&self->matcher->scan, 0, &evaluator, error));
    pm_row_filter filter = {.judge = judge_member, .context = evaluator};
    if (self->judge.evaluator && element_of(self)->file->made) {
        pm_bound_matches(&self->judge, box);
        filter.box = box;
    }
    return pm_narrow_rows(element_of(self), &filter, &self->matcher->ranges, narrowed, error);
}

bool pm_plan_can_narrow(const pm_row_planner *planner) {
    return planner->matcher->summaries || element_of(planner)->file->made;
}

plymap_status pm_plan_scan(pm_row_planner *planner, plymap_error *error) {
    pm_matcher *matcher = planner->matcher;
    pm_verdict verdict = verdict_on_any_row(planner);
    bool narrowed = false;
    matcher->ranges.size = matcher->listed.size = 0;
    if (verdict == PM_SOME_ROWS)
        PM_TRY(narrow_to_members(planner, &narrowed, error));
    if (!narrowed && verdict != PM_NO_ROW)
        PM_TRY(add_range(&matcher->ranges, (pm_judged_rows){0, planner->stop, verdict == PM_ALL_ROWS}, error));
    clip_ranges(planner);
    matcher->joins_ranges = matcher->ranges.size > sizeof(pm_judged_rows);
    matcher->lists_few = narrowed && !pm_has_remote_members(element_of(planner));
    planner->name = verdict == PM_NO_ROW ? "none" : narrowed ? "members" : matcher->summaries ? "summaries" : "scan";
    pm_matcher_rewind(matcher);
    return PLYMAP_OK;
}

/* What a plan reads. */
typedef struct read_tally {
    uint64_t row_bytes;
    uint64_t rows;
    uint64_t pages;
    uint64_t next_page; /* those before it were counted */
} read_tally;

static void add_to_tally(read_tally *tally, uint64_t first, uint64_t stop) {
    uint64_t stop_page = pm_divide_up(stop * tally->row_bytes, PAGE_BYTES);
    tally->rows += stop - first;
    tally->pages += stop_page - pm_max(first * tally->row_bytes / PAGE_BYTES, tally->next_page);
    tally->next_page = stop_page;
}

/* Adds the rows of a range that summaries do not rule out, until there are more than `most`. It asks those of groups,
 * and with `by_blocks` those of their blocks too. */
static plymap_status tally_range(pm_matcher *matcher, const pm_judged_rows *range, bool by_blocks, uint64_t most,
                                 read_tally *tally, plymap_error *error) {
    pm_scan *scan = &matcher->scan;
    scan->candidates = NULL;
    scan->summaries = matcher->summaries;
    if (range->all_match || !pm_scan_can_skip(scan)) {
        add_to_tally(tally, range->first, range->stop);
        return PLYMAP_OK;
    }
    pm_verdict whole = PM_SOME_ROWS;
    for (uint64_t row = range->first, stop; row < range->stop && tally->rows <= most; row = stop) {
        if (row == range->first || row % PM_GROUP_ROWS == 0)
            PM_TRY(pm_scan_judge(scan, row / PM_GROUP_ROWS, &whole, error));
        pm_verdict verdict = whole;
        uint64_t unit = by_blocks && whole == PM_SOME_ROWS ? PM_BLOCK_ROWS : PM_GROUP_ROWS;
        if (unit == PM_BLOCK_ROWS)
            PM_TRY(pm_scan_judge_block(scan, row / PM_BLOCK_ROWS, &verdict, error));
        stop = pm_min(row - row % unit + unit, range->stop);
        if (verdict != PM_NO_ROW)
            add_to_tally(tally, row, stop);
    }
    return PLYMAP_OK;
}

/* Rows that must be decoded or fetched are so by whole groups. */
static plymap_status tally_plan(pm_row_planner *self, bool by_blocks, uint64_t most, read_tally *tally,
                                plymap_error *error) {
    pm_matcher *matcher = self->matcher;
    const pm_layout *layout = pm_whole_layout(element_of(self));
    *tally = (read_tally){.row_bytes = layout ? pm_mean_row_size(layout) : element_of(self)->least_row_size};
    pm_matcher_rewind(matcher);
    size_t count;
    const pm_judged_rows *ranges = ranges_in(&matcher->ranges, &count);
    const uint64_t *listed = (const uint64_t *)matcher->listed.data;
    for (size_t i = 0; i < matcher->listed.size / sizeof *listed; i++)
        add_to_tally(tally, listed[i], listed[i] + 1);
    for (size_t i = 0; i < count; i++)
        PM_TRY(tally_range(matcher, &ranges[i], by_blocks && layout, most, tally, error));
    pm_matcher_rewind(matcher);
    return PLYMAP_OK;
}

plymap_status pm_plan_count_rows(pm_row_planner *planner, uint64_t most, uint64_t *rows, plymap_error *error) {
    read_tally tally;
    PM_TRY(tally_plan(planner, true, most, &tally, error));
    *rows = tally.rows;
    return PLYMAP_OK;
}

plymap_status pm_plan_describe(pm_row_planner *planner, plymap_plan *plan, plymap_error *error) {
    read_tally tally;
    PM_TRY(tally_plan(planner, true, UINT64_MAX, &tally, error));
    uint64_t bytes = pm_min(tally.pages * PAGE_BYTES, element_of(planner)->row_count * tally.row_bytes);
    *plan = (plymap_plan){.name = planner->name, .rows = tally.rows, .bytes = bytes};
    return PLYMAP_OK;
}

/* ---- The octree ---- */

uint64_t pm_plan_allowance(const pm_row_planner *planner, uint64_t scanned_rows) {
    if (pm_octree_is_in_order(planner->octree))
        return scanned_rows / 4 * 3;
    return pm_min(scanned_rows / ROWS_PER_CANDIDATE, MOST_CANDIDATES);
}

/* The points that the conditions leave. */
typedef struct point_cover {
    pm_buffer nodes;  /* their numbers, ascending */
    pm_buffer ranges; /* pm_judged_rows, of points */
    uint64_t point_count;
    uint64_t most; /* with more, it is given up */
} point_cover;

/* Leaves are small wherever points are dense, so theirs tell early when there is nothing to gain. */
static plymap_status cover_nodes(pm_row_planner *self, point_cover *cover, plymap_error *error) {
    enum { TELLING_NODES = 64 };
    const plymap_octree *octree = self->octree;
    uint64_t leaf_points = 0;
    uint64_t kept_points = 0;
    size_t kept = 0;
    PM_TRY(pm_buffer_append(&cover->nodes, &(uint64_t){0}, sizeof(uint64_t), error));
    for (size_t i = 0; i < cover->nodes.size / sizeof(uint64_t); i++) {
        uint64_t index = ((uint64_t *)cover->nodes.data)[i];
        const plymap_node *node = &octree->nodes[index];
        double max[3];
        pm_node_far_corner(node, max);
        if (pm_judge_box(&self->judge, node->min, max) == PM_NO_ROW)
            continue;
        ((uint64_t *)cover->nodes.data)[kept++] = index;
        kept_points += node->child_mask ? 0 : node->point_count;
        for (uint64_t child = node->first_child; child < node->first_child + pm_child_count(node); child++)
            PM_TRY(pm_buffer_append(&cover->nodes, &child, sizeof child, error));
    }
    cover->nodes.size = kept * sizeof(uint64_t);
    for (uint64_t i = 0; kept >= TELLING_NODES && i < octree->info.node_count; i++)
        leaf_points += octree->nodes[i].child_mask ? 0 : octree->nodes[i].point_count;
    if (kept >= TELLING_NODES && kept_points > leaf_points / 8 * 7)
        cover->point_count = UINT64_MAX;
    return PLYMAP_OK;
}

static plymap_status cover_zone(pm_row_planner *self, const pm_zone *zone, point_cover *cover, plymap_error *error) {
    pm_zone halves[2];
    if (zone->point_count == 0 || cover->point_count > cover->most)
        return PLYMAP_OK;
    pm_verdict verdict = pm_judge_box(&self->judge, zone->min, zone->max);
    if (verdict == PM_NO_ROW)
        return PLYMAP_OK;
    if (verdict == PM_SOME_ROWS && pm_zone_split(zone, halves)) {
        PM_TRY(cover_zone(self, &halves[0], cover, error));
        return cover_zone(self, &halves[1], cover, error);
    }
    cover->point_count += zone->point_count;
    pm_judged_rows points = {zone->first_point, zone->first_point + zone->point_count, verdict == PM_ALL_ROWS};
    return add_range(&cover->ranges, points, error);
}

/* Rows whose position is not finite are no points. In an ordered file they follow those. */
static plymap_status cover_points(pm_row_planner *self, point_cover *cover, plymap_error *error) {
    const plymap_octree_info *info = &self->octree->info;
    bool needs_rest = info->left_out > 0 && pm_may_match_outside_space(&self->judge);
    if (needs_rest && !pm_octree_is_in_order(self->octree)) {
        cover->point_count = UINT64_MAX;
        return PLYMAP_OK;
    }
    cover->point_count = needs_rest ? info->left_out : 0;
    PM_TRY(cover_nodes(self, cover, error));
    for (size_t i = 0; i < cover->nodes.size / sizeof(uint64_t) && cover->point_count <= cover->most; i++) {
        pm_zone zone;
        PM_TRY(pm_node_zone(self->octree, ((uint64_t *)cover->nodes.data)[i], &zone, error));
        PM_TRY(cover_zone(self, &zone, cover, error));
    }
    pm_judged_rows rest = {.first = info->point_count, .stop = info->point_count + info->left_out};
    return needs_rest ? add_range(&cover->ranges, rest, error) : PLYMAP_OK;
}

plymap_status pm_plan_list_points(const pm_row_planner *planner, uint64_t first_point, uint64_t count, pm_buffer *rows,
                                  plymap_error *error) {
    PM_TRY(pm_buffer_reserve(rows, count * sizeof(uint64_t), error));
    uint64_t *added = (uint64_t *)(rows->data + rows->size);
    PM_TRY(pm_octree_rows(planner->octree, first_point, count, added, error));
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (added[i] >= planner->first && added[i] < planner->stop)
            added[kept++] = added[i];
    rows->size += kept * sizeof *added;
    return PLYMAP_OK;
}

static plymap_status adopt(pm_row_planner *self, point_cover *cover, plymap_error *error) {
    pm_matcher *matcher = self->matcher;
    size_t count;
    const pm_judged_rows *ranges = ranges_in(&cover->ranges, &count);
    matcher->ranges.size = matcher->listed.size = 0;
    if (pm_octree_is_in_order(self->octree)) {
        PM_TRY(pm_buffer_append(&matcher->ranges, ranges, cover->ranges.size, error));
        clip_ranges(self);
    } else {
        for (size_t i = 0; i < count; i++)
            PM_TRY(
                pm_plan_list_points(self, ranges[i].first, ranges[i].stop - ranges[i].first, &matcher->listed, error));
        PM_TRY(pm_sort_numbers(&matcher->listed, self->stop, error));
    }
    matcher->joins_ranges = true;
    self->name = pm_octree_kind(self->octree);
    pm_matcher_rewind(matcher);
    return PLYMAP_OK;
}

static plymap_status adopt_unless_costly(pm_row_planner *self, point_cover *cover, plymap_error *error) {
    cover->most = pm_plan_allowance(self, self->stop - self->first);
    PM_TRY(cover_points(self, cover, error));
    return cover->point_count <= cover->most ? adopt(self, cover, error) : PLYMAP_OK;
}

/* The summaries of groups give a quick bound for the walk. Those of blocks are asked only until they have lost. */
static plymap_status adopt_if_cheapest(pm_row_planner *self, point_cover *cover, plymap_error *error) {
    read_tally scanned;
    PM_TRY(tally_plan(self, false, UINT64_MAX, &scanned, error));
    if ((cover->most = pm_plan_allowance(self, scanned.rows)) == 0)
        return PLYMAP_OK;
    PM_TRY(cover_points(self, cover, error));
    if (cover->point_count > cover->most)
        return PLYMAP_OK;
    PM_TRY(tally_plan(self, true, (cover->point_count + 4) * ROWS_PER_CANDIDATE, &scanned, error));
    return cover->point_count <= pm_plan_allowance(self, scanned.rows) ? adopt(self, cover, error) : PLYMAP_OK;
}

static plymap_status make_plan(pm_row_planner *self,
                               plymap_status (*consider)(pm_row_planner *, point_cover *, plymap_error *),
                               plymap_error *error) {
    point_cover cover = {0};
    PM_TRY(pm_plan_scan(self, error));
    plymap_status status = self->octree ? consider(self, &cover, error) : PLYMAP_OK;
    pm_buffer_free(&cover.nodes);
    pm_buffer_free(&cover.ranges);
    return pm_plan_drops_octree(self, status) ? pm_plan_scan(self, error) : status;
}

plymap_status pm_plan_cheapest(pm_row_planner *planner, plymap_error *error) {
    return make_plan(planner, adopt_if_cheapest, error);
}

plymap_status pm_plan_octree(pm_row_planner *planner, plymap_error *error) {
    return make_plan(planner, adopt_unless_costly, error);
}
