/* Writes a file's points in spatial order, and then their node table. */
#include "convert/order.h"

#include "convert/renumber.h"
#include "convert/scatter.h"
#include "convert/select.h"
#include "io/paging.h"
#include "model/conventions.h"
#include "spatial/ordering.h"

#include <stdlib.h>

enum { GATHERED_ROWS = PM_TUNED(1 << 22, 40), MEMORY_SAMPLES = 64 };

struct pm_order {
    plymap_writer *writer;
    pm_positions positions;
    pm_sink *numbered; /* holds the new numbers; other temporary data lies beside it */
    pm_new_numbers numbers;
    pm_ordering ordering;
    bool gathers;
};

plymap_status pm_order_scratch(const plymap_writer *writer, pm_sink **scratch, plymap_error *error) {
    const pm_output *output = writer->destination.output;
    return output ? pm_sink_create_scratch(pm_output_sink(output), scratch, error)
                  : pm_sink_create(UINT64_MAX, scratch, error);
}

void pm_order_free(pm_order *order) {
    if (!order)
        return;
    pm_ordering_free(&order->ordering);
    pm_sink_free(order->numbered);
    free(order);
}

/* ---- The points ---- */

/* The element of a usual name, else the first that has positions, else the first. */
static const plymap_element *find_points(const plymap_writer *writer) {
    const pm_schema *schema = &writer->file->schema;
    const plymap_element *best = NULL;
    int best_score = -1;
    for (size_t i = 0; i < schema->element_count; i++) {
        const plymap_element *element = schema->elements[i];
        size_t position[3];
        int score = 4 * (pm_find_position(element, writer->file->options.position, position, NULL) == PLYMAP_OK) +
                    2 * (strcmp(element->name, "vertex") == 0) + (strcmp(element->name, "point") == 0);
        if (score > best_score && !pm_is_dropped(&writer->options, element->name)) {
            best = element;
            best_score = score;
        }
    }
    return best;
}

plymap_status pm_order_choose(const plymap_writer *writer, pm_order **order, const plymap_element **points,
                              plymap_error *error) {
    if (!(*order = calloc(1, sizeof **order)))
        return pm_fail_memory(error);
    if (!(*points = find_points(writer)))
        return pm_fail(error, PLYMAP_ERROR_NOT_FOUND, "--spatial-order needs points, and there is no element to write");
    pm_positions *positions = &(*order)->positions;
    *positions = (pm_positions){.element = *points, .row_count = (*points)->row_count};
    plymap_status status = pm_find_position(*points, writer->file->options.position, positions->properties, error);
    if (status != PLYMAP_OK)
        pm_error_prefix(error, "--spatial-order needs positions");
    return status;
}

static const pm_route *route_of_points(const pm_order *self) {
    return &self->writer->plan.routes[self->positions.element->index];
}

static plymap_status name_positions(const pm_order *self, pm_table_head *head, plymap_error *error) {
    const pm_route *route = route_of_points(self);
    head->element = pm_span_of(route->to->name);
    for (int axis = 0; axis < 3; axis++) {
        size_t property = self->positions.properties[axis];
        size_t written = pm_route_find(route, property);
        if (written == SIZE_MAX)
            return pm_fail_argument(error, "--spatial-order needs the coordinate \"%s\", which --drop leaves out",
                                    route->from->properties[property].name);
        head->position[axis] = pm_span_of(route->to->properties[written].name);
    }
    return PLYMAP_OK;
}

/* Finding the order has just read all rows. If they are still in memory, then they fit there. */
static bool are_in_memory(const plymap_element *points) {
    const pm_layout *layout = pm_whole_layout(points);
    if (!layout || layout->end - layout->begin > PM_TUNED(UINT64_MAX, 20000))
        return false;
    uint64_t offsets[MEMORY_SAMPLES];
    for (size_t i = 0; i < MEMORY_SAMPLES; i++)
        offsets[i] = layout->begin + (layout->end - layout->begin) / MEMORY_SAMPLES * i;
    return !pm_region_is_cold(&layout->body, offsets, MEMORY_SAMPLES);
}

/* ---- The new numbers ---- */

/* Feeds a scatter. */
typedef struct scatter_job {
    pm_order *order;
    pm_scatter scatter;
    pm_batcher batcher;
    pm_batch batches[PM_MAX_THREADS];
    pm_buffer rooms[PM_MAX_THREADS];
} scatter_job;

static plymap_status run_scatter(pm_order *self, size_t record_size,
                                 plymap_status (*run)(scatter_job *, plymap_error *), plymap_error *error) {
    scatter_job *job = calloc(1, sizeof *job);
    if (!job)
        return pm_fail_memory(error);
    job->order = self;
    plymap_status status =
        pm_scatter_open(&job->scatter, self->positions.row_count, record_size, self->numbered, error);
    if (status == PLYMAP_OK)
        status = run(job, error);
    for (size_t i = 0; i < PM_MAX_THREADS; i++)
        pm_buffer_free(&job->rooms[i]);
    pm_batcher_free(&job->batcher);
    pm_scatter_free(&job->scatter);
    free(job);
    return status;
}

static plymap_status add_numbers(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    scatter_job *job = context;
    size_t width = job->scatter.size;
    uint64_t first = item * pm_scatter_batch(&job->scatter);
    size_t count = pm_min(pm_scatter_batch(&job->scatter), job->scatter.count - first);
    PM_TRY(pm_buffer_reserve(&job->rooms[worker], (count + 1) * (sizeof(uint64_t) + width), error));
    uint64_t *rows = (uint64_t *)job->rooms[worker].data;
    uint8_t *numbers = (uint8_t *)(rows + count);
    PM_TRY(pm_ordering_rows(&job->order->ordering, first, count, rows, error));
    for (size_t i = 0; i < count; i++)
        memcpy(numbers + i * width, &(uint64_t){first + i}, sizeof(uint64_t));
    return pm_scatter_add(&job->scatter, worker, rows, numbers, count, error);
}

static plymap_status number_rows(scatter_job *job, plymap_error *error) {
    pm_order *self = job->order;
    const pm_work *work = &self->writer->work;
    pm_scatter *scatter = &job->scatter;
    PM_TRY(pm_parallel_for(work, pm_scatter_threads(scatter, work), "numbering points",
                           pm_divide_up(scatter->count, pm_scatter_batch(scatter)), add_numbers, job, error));
    const uint8_t *numbers = NULL;
    for (size_t done = 0, count; done < scatter->count; done += count) {
        PM_TRY(pm_progress(work, "storing numbers", done, scatter->count, error));
        PM_TRY(pm_scatter_next(scatter, work, &numbers, &count, error));
        PM_TRY(pm_sink_write(self->numbered, done * scatter->size, numbers, count * scatter->size, error));
    }
    pm_region region;
    PM_TRY(pm_sink_map(self->numbered, &region, error));
    self->numbers = (pm_new_numbers){.data = region.data, .width = scatter->size, .count = scatter->count};
    return PLYMAP_OK;
}

/* A full disk is the output's trouble, and anything else the source's. */
static plymap_status blame(pm_order *self, plymap_status status) {
    return pm_writer_blame(self->writer, status == PLYMAP_ERROR_SYSTEM ? PM_BLAME_OUTPUT : PM_BLAME_SOURCE, status);
}

plymap_status pm_order_prepare(pm_order *order, plymap_writer *writer, plymap_error *error) {
    const plymap_element *points = order->positions.element;
    pm_plan *plan = &writer->plan;
    pm_table_head head = {0};
    bool is_referred_to;
    order->writer = writer;
    PM_TRY(name_positions(order, &head, error));
    PM_TRY(pm_renumber_begin(plan, points, &order->numbers, &is_referred_to, error));
    PM_TRY(pm_order_scratch(writer, &order->numbered, error));
    if (points->varies)
        PM_TRY(blame(order, pm_element_layout(points, &(const pm_layout *){NULL}, error)));
    PM_TRY(blame(order, pm_ordering_make(&order->ordering, &order->positions, &writer->work, order->numbered, error)));
    head.facts = order->ordering.head.facts;
    PM_TRY(pm_table_head_write(&head, &plan->schema, error));
    pm_element_set_rows(plan->schema.elements[1], pm_ordering_table_size(&order->ordering));
    order->gathers = points->varies || are_in_memory(points);
    if (order->gathers && !is_referred_to)
        return PLYMAP_OK;
    size_t width = points->row_count <= PM_TUNED(UINT32_MAX, 2000) ? sizeof(uint32_t) : sizeof(uint64_t);
    return run_scatter(order, width, number_rows, error);
}

/* ---- Writing the points ---- */

static plymap_status gather_points(pm_order *self, pm_batcher *batcher, uint64_t *rows, plymap_error *error) {
    const plymap_element *points = self->positions.element;
    for (uint64_t first = 0; first < points->row_count; first += GATHERED_ROWS) {
        size_t count = pm_min(GATHERED_ROWS, points->row_count - first);
        PM_TRY(pm_ordering_rows(&self->ordering, first, count, rows, error));
        PM_TRY(pm_select_listed(points, rows, count, &batcher->rows, error));
        pm_batcher_start(batcher, points);
        PM_TRY(pm_writer_copy_batches(self->writer, route_of_points(self), batcher, first, error));
    }
    return PLYMAP_OK;
}

static plymap_status write_gathered(pm_order *self, plymap_error *error) {
    pm_batcher batcher = {0};
    uint64_t *rows = malloc((pm_min(GATHERED_ROWS, self->positions.row_count) + 1) * sizeof *rows);
    plymap_status status = rows ? gather_points(self, &batcher, rows, error) : pm_fail_memory(error);
    pm_batcher_free(&batcher);
    free(rows);
    return status;
}

static plymap_status take_rows(void *context, unsigned worker, bool *taken, plymap_error *error) {
    scatter_job *job = context;
    size_t most = pm_scatter_batch(&job->scatter);
    if (!(*taken = pm_batcher_within_reach(&job->batcher) > 0))
        return PLYMAP_OK;
    PM_TRY(pm_progress(&job->order->writer->work, "sorting rows", job->batcher.position, job->scatter.count, error));
    return pm_batcher_next(&job->batcher, most, most * job->scatter.size, &job->batches[worker], error);
}

static plymap_status add_rows(void *context, unsigned worker, plymap_error *error) {
    scatter_job *job = context;
    const pm_batch *batch = &job->batches[worker];
    PM_TRY(pm_buffer_reserve(&job->rooms[worker], batch->row_count * sizeof(uint64_t), error));
    uint64_t *numbers = (uint64_t *)job->rooms[worker].data;
    for (size_t i = 0; i < batch->row_count; i++)
        numbers[i] = pm_new_number(&job->order->numbers, batch->position + i);
    return pm_scatter_add(&job->scatter, worker, numbers, batch->data, batch->row_count, error);
}

static plymap_status write_scattered(scatter_job *job, plymap_error *error) {
    static const pm_pipeline stages = {.take = take_rows, .process = add_rows};
    pm_order *self = job->order;
    plymap_writer *writer = self->writer;
    const plymap_element *points = self->positions.element;
    PM_TRY(pm_select_range(points, 0, points->row_count, &job->batcher.rows, error));
    pm_batcher_start(&job->batcher, points);
    while (pm_batcher_left(&job->batcher) > 0) {
        PM_TRY(pm_writer_blame_file(writer, pm_batcher_reach(&job->batcher, error)));
        PM_TRY(pm_pipeline_run(&stages, pm_scatter_threads(&job->scatter, &writer->work), job, error));
    }
    const uint8_t *rows = NULL;
    for (size_t done = 0, count; done < points->row_count; done += count) {
        PM_TRY(pm_progress(&writer->work, "writing", done, points->row_count, error));
        PM_TRY(pm_scatter_next(&job->scatter, &writer->work, &rows, &count, error));
        PM_TRY(pm_body_write_even(&writer->body, route_of_points(self), done, count, rows, error));
    }
    return PLYMAP_OK;
}

/* The body takes all rows in the byte order of the source. */
static plymap_status write_table_rows(void *context, pm_table_row *rows, uint64_t first, size_t count,
                                      plymap_error *error) {
    plymap_writer *writer = context;
    for (size_t i = 0; writer->body.source->big_integers && i < count; i++)
        rows[i] = (pm_table_row){.code = __builtin_bswap32(rows[i].code),
                                 .points = __builtin_bswap32(rows[i].points),
                                 .patches = __builtin_bswap32(rows[i].patches),
                                 .check = __builtin_bswap32(rows[i].check)};
    const pm_route *route = &writer->plan.routes[writer->plan.sources[1]];
    return pm_body_write_even(&writer->body, route, first, count, (const uint8_t *)rows, error);
}

plymap_status pm_order_write(pm_order *order, plymap_error *error) {
    PM_TRY(order->gathers ? write_gathered(order, error)
                          : run_scatter(order, order->positions.element->least_row_size, write_scattered, error));
    return pm_ordering_table(&order->ordering, write_table_rows, order->writer, error);
}
