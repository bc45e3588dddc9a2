/* A query, from its opening to its last row.
 *
 *   conditions -> plan -> matches -> thin -> sample -> nearest first -> limit
 *
 * The matches are row numbers. The stages after them, where they are asked for, pass on positions too. */
#include "search/query.h"

#include "access/unpacked.h"
#include "base/sized.h"
#include "search/near.h"
#include "search/sample.h"
#include "search/thin.h"

#include <stdlib.h>

struct plymap_query {
    const plymap_element *element;
    pm_conditions conditions;
    pm_matcher matcher;
    pm_row_planner planner;
    plymap_plan plan;
    uint64_t wanted; /* what is left of the limit; UINT64_MAX without one */
    bool has_started;

    pm_point_stream *points; /* the last of the three below, or NULL where no positions are needed */
    pm_match_stream matches;
    pm_thinner thinner;
    pm_sampler sampler;
    pm_point_batch *batch;
    size_t next_in_batch;

    pm_near_search near; /* in use if it has a source */
    bool keeps_file_order;
    pm_row_marks marks; /* for that order: the rows of `near` */
    uint64_t next_mark;
};

/* ---- Opening ---- */

static plymap_status set_rows(plymap_query *self, const plymap_slice *rows, plymap_error *error) {
    const plymap_element *element = self->element;
    self->planner =
        (pm_row_planner){.conditions = &self->conditions, .matcher = &self->matcher, .stop = element->row_count};
    if (!rows)
        return PLYMAP_OK;
    if (rows->step != 0 && rows->step != 1)
        return pm_fail_argument(error, "the rows of a query must have a step of 1");
    if (rows->start < 0 || rows->start > rows->stop || (uint64_t)rows->stop > element->row_count)
        return pm_fail_argument(error, "rows %lld:%lld are out of range; element \"%s\" has %s", (long long)rows->start,
                                (long long)rows->stop, element->name, PM_COUNT(element->row_count));
    self->planner.first = (uint64_t)rows->start;
    self->planner.stop = (uint64_t)rows->stop;
    return PLYMAP_OK;
}

static plymap_status add_stages(plymap_query *self, const plymap_query_options *options, plymap_error *error) {
    bool samples = options->sample > 0 && options->sample < self->planner.stop - self->planner.first;
    if (!options->near && options->thin == 0 && !samples)
        return PLYMAP_OK;
    if (!(self->batch = malloc(sizeof *self->batch)))
        return pm_fail_memory(error);
    self->batch->count = 0;
    PM_TRY(pm_match_stream_begin(&self->matches, &self->matcher, error));
    self->points = &self->matches.stream;
    if (options->thin > 0) {
        pm_thinner_begin(&self->thinner, self->points, options->thin, self->element->row_count);
        self->points = &self->thinner.stream;
    }
    if (samples) {
        pm_sampler_begin(&self->sampler, self->points, options->sample);
        self->points = &self->sampler.stream;
    }
    if (options->near)
        self->near = (pm_near_search){.conditions = &self->conditions,
                                      .planner = &self->planner,
                                      .source = self->points,
                                      .batch = self->batch,
                                      .point = {options->near[0], options->near[1], options->near[2]},
                                      .is_direct = self->points == &self->matches.stream};
    return PLYMAP_OK;
}

/* A search for neighbours plans as it goes. */
static plymap_status begin(plymap_query *self, const plymap_query_options *given, plymap_error *error) {
    plymap_query_options options;
    PM_TRY(pm_copy_sized(&options, sizeof options, given, PM_SIZE_UP_TO(plymap_query_options, limit), error));
    PM_TRY(set_rows(self, options.rows, error));
    PM_TRY(pm_compile_conditions(&self->conditions, self->element, &options, error));
    PM_TRY(pm_element_start(self->element, error));
    PM_TRY(pm_matcher_begin(&self->matcher, &self->conditions.program, error));
    PM_TRY(add_stages(self, &options, error));
    self->wanted = pm_min(options.limit ? options.limit : UINT64_MAX, options.nearest ? options.nearest : UINT64_MAX);
    PM_TRY(pm_plan_begin(&self->planner, error));
    return self->near.source ? PLYMAP_OK : pm_plan_cheapest(&self->planner, error);
}

static plymap_status open_query(const plymap_element *element, const plymap_query_options *options,
                                plymap_query **query, plymap_error *error) {
    plymap_query *self = calloc(1, sizeof *self);
    if (self)
        self->element = element;
    plymap_status status = self ? begin(self, options, error) : pm_fail_memory(error);
    status = pm_file_result(element->file, status, error);
    if (status != PLYMAP_OK)
        plymap_query_close(self);
    *query = status == PLYMAP_OK ? self : NULL;
    return status;
}

/* Packed splats are unpacked for a query that needs positions or properties which they lack. */
plymap_status plymap_query_open(const plymap_element *element, const plymap_query_options *options,
                                plymap_query **query, plymap_error *error) {
    plymap_status status = open_query(element, options, query, error);
    const plymap_element *unpacked = element;
    if (status == PLYMAP_ERROR_NOT_FOUND || status == PLYMAP_ERROR_ARGUMENT)
        PM_TRY(pm_element_unpacked(element, &unpacked, error));
    return unpacked == element ? status : open_query(unpacked, options, query, error);
}

void plymap_query_close(plymap_query *query) {
    if (!query)
        return;
    free(query->marks.words);
    free(query->batch);
    pm_near_free(&query->near);
    pm_sampler_free(&query->sampler);
    pm_thinner_free(&query->thinner);
    pm_plan_free(&query->planner);
    pm_matcher_free(&query->matcher);
    pm_program_free(&query->conditions.program);
    free(query);
}

plymap_status plymap_query_explain(plymap_query *query, const plymap_plan **plan, plymap_error *error) {
    plymap_status status = PLYMAP_OK;
    if (!query->plan.name && query->has_started)
        status = pm_fail_argument(error, "a query is explained before its rows are asked for");
    else if (!query->plan.name && query->near.source)
        status = pm_near_describe(&query->near, query->wanted, &query->plan, error);
    else if (!query->plan.name)
        status = pm_plan_describe(&query->planner, &query->plan, error);
    *plan = &query->plan;
    return pm_file_result(query->element->file, status, error);
}

void pm_query_keep_file_order(plymap_query *query) {
    query->keeps_file_order = true;
}

/* ---- Listing ---- */

static plymap_status next_points(plymap_query *self, uint64_t *rows, size_t capacity, size_t *count,
                                 plymap_error *error) {
    pm_point_batch *batch = self->batch;
    if (self->next_in_batch == batch->count) {
        plymap_status status = self->points->next(self->points, batch, error);
        self->next_in_batch = 0;
        batch->count = status == PLYMAP_OK ? batch->count : 0;
        PM_TRY(status);
    }
    *count = pm_min(capacity, batch->count - self->next_in_batch);
    memcpy(rows, batch->rows + self->next_in_batch, *count * sizeof *rows);
    self->next_in_batch += *count;
    return PLYMAP_OK;
}

/* `rows` is only room to work in. */
static plymap_status mark_neighbours(plymap_query *self, uint64_t *rows, size_t capacity, plymap_error *error) {
    PM_TRY(pm_row_marks_create(&self->marks, self->element->row_count, error));
    size_t count = 1;
    for (uint64_t wanted = self->wanted; count > 0; wanted -= wanted == UINT64_MAX ? 0 : count) {
        PM_TRY(pm_near_next(&self->near, wanted, rows, capacity, &count, error));
        for (size_t i = 0; i < count; i++)
            pm_mark_row(&self->marks, rows[i]);
    }
    return PLYMAP_OK;
}

static plymap_status list_rows(plymap_query *self, uint64_t *rows, size_t capacity, size_t *count,
                               plymap_error *error) {
    *count = 0;
    if (capacity == 0)
        return pm_fail_argument(error, "a batch needs room for at least one row");
    self->has_started = true;
    if (self->wanted == 0)
        return PLYMAP_OK;
    if (self->near.source && self->keeps_file_order && !self->marks.words)
        PM_TRY(mark_neighbours(self, rows, capacity, error));
    if (self->marks.words)
        *count = pm_list_marked(&self->marks, &self->next_mark, rows, capacity);
    else if (self->near.source)
        PM_TRY(pm_near_next(&self->near, self->wanted, rows, capacity, count, error));
    else if (self->points)
        PM_TRY(next_points(self, rows, pm_min(capacity, self->wanted), count, error));
    else
        PM_TRY(pm_matcher_next(&self->matcher, self->wanted, rows, capacity, count, error));
    self->wanted -= self->wanted == UINT64_MAX ? 0 : *count;
    return PLYMAP_OK;
}

plymap_status plymap_query_next(plymap_query *query, uint64_t *rows, size_t capacity, size_t *count,
                                plymap_error *error) {
    return pm_file_result(query->element->file, list_rows(query, rows, capacity, count, error), error);
}

/* ---- Counting ---- */

/* A count needs no order, so neighbours are ranked only where some were given already. */
static plymap_status count_rows(plymap_query *self, uint64_t *count, plymap_error *error) {
    if (self->near.source && !self->has_started) {
        PM_TRY(pm_plan_cheapest(&self->planner, error));
        self->points = self->near.is_direct ? NULL : self->points;
        self->near.source = NULL;
    }
    self->has_started = true;
    if (!self->points)
        return pm_matcher_count(&self->matcher, self->wanted, count, error);
    uint64_t rows[512];
    *count = 0;
    for (size_t listed = 1; listed > 0; *count += listed)
        PM_TRY(list_rows(self, rows, PM_LENGTH(rows), &listed, error));
    return PLYMAP_OK;
}

plymap_status plymap_query_count(plymap_query *query, uint64_t *count, plymap_error *error) {
    plymap_status status = count_rows(query, count, error);
    query->wanted = status == PLYMAP_OK ? 0 : query->wanted;
    return pm_file_result(query->element->file, status, error);
}
