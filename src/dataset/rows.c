/* Reads columns of scalars from the members that have the rows, straight into the reader's buffer. */
#include "dataset/rows.h"

#include "access/reach.h"
#include "convert/plan.h"
#include "dataset/shift.h"
#include "model/cast.h"

#include <math.h>
#include <stdlib.h>

/* Those of a request's rows that lie in one member. */
typedef struct member_span {
    size_t member;
    size_t position; /* of the first in the request */
    size_t row_count;

    /* While the member is borrowed. */
    const plymap_element *own;
    uint64_t first_row; /* these two count in the member */
    uint64_t *listed;
} member_span;

typedef plymap_status (*span_fn)(const pm_row_request *request, const member_span *span, plymap_error *error);

typedef struct span_job {
    pm_dataset *dataset;
    const pm_row_request *request;
    span_fn run;
    pm_buffer spans;
} span_job;

static plymap_status cut_into_spans(span_job *self, plymap_error *error) {
    const pm_row_request *request = self->request;
    for (size_t at = 0, end; at < request->row_count; at = end) {
        size_t member =
            pm_member_of_row(request->element, request->listed ? request->listed[at] : request->first_row + at);
        uint64_t stop = pm_share_of(request->element, member + 1)->first_row;
        end = request->listed ? at + 1 : pm_min(request->row_count, stop - request->first_row);
        while (request->listed && end < request->row_count && request->listed[end] < stop)
            end++;
        member_span span = {.member = member, .position = at, .row_count = end - at};
        PM_TRY(pm_buffer_append(&self->spans, &span, sizeof span, error));
    }
    return PLYMAP_OK;
}

static plymap_status run_in_member(const span_job *self, member_span *span, const plymap_file *file,
                                   plymap_error *error) {
    const pm_row_request *request = self->request;
    uint64_t start = pm_share_of(request->element, span->member)->first_row;
    PM_TRY(pm_member_element(request->element, span->member, file, &span->own, error));
    span->first_row = request->first_row + span->position - start;
    if (request->listed && !(span->listed = malloc(span->row_count * sizeof *span->listed)))
        return pm_fail_memory(error);
    for (size_t i = 0; request->listed && i < span->row_count; i++)
        span->listed[i] = request->listed[span->position + i] - start;
    plymap_status status = self->run(request, span, error);
    free(span->listed);
    return status;
}

static plymap_status run_span(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    const span_job *self = context;
    member_span span = ((const member_span *)self->spans.data)[item];
    const plymap_file *file;
    pm_confinement before = pm_work_confine(worker > 0 ? PM_ALONE_AND_SILENT : PM_FREE);
    plymap_status status = pm_pool_borrow(self->dataset->pool, span.member, &file, error);
    if (status == PLYMAP_OK)
        status = pm_pool_return(self->dataset->pool, span.member, run_in_member(self, &span, file, error), error);
    pm_work_release(before);
    return status;
}

/* Runs on the first `most_members` members of the request, and on remote ones side by side. */
static plymap_status run_spans(pm_dataset *dataset, const pm_row_request *request, span_fn run, size_t most_members,
                               plymap_error *error) {
    PM_TRY(pm_check_joined(request->element, error));
    span_job self = {.dataset = dataset, .request = request, .run = run};
    plymap_status status = cut_into_spans(&self, error);
    size_t count = pm_min(self.spans.size / sizeof(member_span), most_members);
    pm_work work = pm_work_begin(&dataset->file->options);
    unsigned threads = dataset->has_remote ? (unsigned)pm_min(count, PM_REMOTE_THREADS) : 1;
    if (status == PLYMAP_OK)
        status = pm_parallel_for(&work, threads, NULL, count, run_span, &self, error);
    pm_buffer_free(&self.spans);
    return status;
}

/* ---- Reading ---- */

static uint64_t own_row(const member_span *span, size_t position) {
    return span->listed ? span->listed[position] : span->first_row + position;
}

static uint8_t *place_of(const plymap_column *column, const member_span *span) {
    return (uint8_t *)column->data + span->position * column->stride;
}

static plymap_status check_exact(const plymap_column *column, const member_span *span, const char *name,
                                 plymap_error *error) {
    for (size_t i = 0; i < span->row_count; i++)
        if (fabs(pm_load_real(place_of(column, span) + i * column->stride, PLYMAP_REAL64, false)) >= PM_EXACT_LIMIT)
            return pm_fail(error, PLYMAP_ERROR_RANGE,
                           "element \"%s\", row %s, property \"%s\": the integer is too large for real64, which "
                           "other files need for it",
                           span->own->name, PM_COUNT(own_row(span, i)), name);
    return PLYMAP_OK;
}

/* Does what is left once the member has filled a column. */
static plymap_status finish_column(const plymap_element *element, const plymap_column *column, const member_span *span,
                                   const plymap_property *own, plymap_error *error) {
    uint8_t *items = place_of(column, span);
    if (pm_may_round(own->type, column->type))
        PM_TRY(check_exact(column, span, own->name, error));
    pm_row_shift shift = pm_row_shift_of(element, column->property, span->member);
    uint64_t done = shift.target ? pm_shift_numbers(&shift, items, span->row_count, column->stride) : span->row_count;
    return done == span->row_count ? PLYMAP_OK
                                   : pm_row_shift_fail(&shift, items + done * column->stride, span->own,
                                                       own_row(span, done), own->name, error);
}

static void fill_member_number(const plymap_column *column, const member_span *span) {
    pm_cast cast = {.from = &span->member,
                    .from_type = PLYMAP_NAT64,
                    .to = place_of(column, span),
                    .to_stride = (int64_t)column->stride,
                    .to_type = column->type,
                    .length = 1};
    pm_cast_run(&cast, span->row_count);
}

static plymap_status fill_columns(const pm_row_request *request, const member_span *span, plymap_column *own_columns,
                                  plymap_error *error) {
    const plymap_element *element = request->element;
    size_t count = request->column_count;
    if (request->columns[count - 1].property == pm_own_property_count(element))
        fill_member_number(&request->columns[--count], span);
    for (size_t i = 0; i < count; i++) {
        const plymap_column *column = &request->columns[i];
        plymap_column *own = &own_columns[i];
        *own = (plymap_column){.data = place_of(column, span),
                               .size = column->size - span->position * column->stride,
                               .stride = column->stride};
        PM_TRY(pm_member_property(element, column->property, span->own, &own->property, error));
        pm_row_shift shift = pm_row_shift_of(element, column->property, span->member);
        own->type = pm_row_shift_reads(&shift, span->own->properties[own->property].type);
    }
    PM_TRY(span->listed ? plymap_gather(span->own, span->listed, span->row_count, own_columns, count, error)
                        : plymap_read_rows(span->own, span->first_row, span->row_count, own_columns, count, error));
    for (size_t i = 0; i < count; i++)
        PM_TRY(
            finish_column(element, &request->columns[i], span, &span->own->properties[own_columns[i].property], error));
    return PLYMAP_OK;
}

static plymap_status read_span(const pm_row_request *request, const member_span *span, plymap_error *error) {
    plymap_column *own_columns = malloc(request->column_count * sizeof *own_columns);
    plymap_status status = own_columns ? fill_columns(request, span, own_columns, error) : pm_fail_memory(error);
    free(own_columns);
    return status;
}

plymap_status pm_dataset_read(void *context, const pm_row_request *request, plymap_error *error) {
    return run_spans(context, request, read_span, SIZE_MAX, error);
}

/* ---- Fetching ahead ---- */

static plymap_status prefetch_span(const pm_row_request *request, const member_span *span, plymap_error *error) {
    pm_selection rows;
    PM_TRY(span->listed ? pm_select_listed(span->own, span->listed, span->row_count, &rows, error)
                        : pm_select_range(span->own, span->first_row, span->row_count, &rows, error));
    return pm_prefetch(span->own, &rows, request->column_count == 0, error);
}

/* Rows that are mapped page themselves in as they are read. Members beyond the pool's size would be closed again. */
plymap_status pm_dataset_prefetch(void *context, const pm_row_request *request, plymap_error *error) {
    pm_dataset *dataset = context;
    const pm_schema *schema = &dataset->file->schema;
    bool is_mapped = !dataset->has_remote && !schema->compression && strstr(schema->encoding, "binary");
    if (is_mapped && request->column_count > 0)
        return PLYMAP_OK;
    return run_spans(dataset, request, prefetch_span, PM_MOST_OPEN_MEMBERS, error);
}
