/* A body that is decoded as it is needed. */
#include "access/lazy_body.h"

#include "access/checkpoints.h"
#include "access/points.h"
#include "base/arithmetic.h"
#include "cache/source_stream.h"
#include "formats/row_index.h"

#include <stdlib.h>

static const char ROWS[] = "rows", CHECKPOINTS[] = "checkpoints";

enum {
    NEAR_ROWS = PM_TUNED(1024, 2),               /* are quicker to walk over than to count */
    NEAR_BYTES = PM_TUNED(PM_KIB(256), 100),     /* of rows; a pass for less does not repay its start */
    CODEC_NEAR_BYTES = PM_TUNED(PM_MIB(2), 400), /* likewise, where it starts at a restart point */
    POLL_MS = 2,
    MOST_IDLE_POLLS = PM_TUNED(1500, 100),
    CODEC_DOUBT = 31
};

#define FRONTIER_LOCK UINT64_MAX

typedef struct pm_lazy_body {
    plymap_file *file;
    pm_backing *backing;
    pm_checkpoints checkpoints;
    pm_points points;
} pm_lazy_body;

/* ---- Passes ---- */

static plymap_status open_stream(pm_lazy_body *self, pm_reader *reader, pm_warnings *of_codec, plymap_error *error) {
    const plymap_file *file = self->file;
    PM_TRY(pm_source_stream(&file->source, reader->work, &reader->stream, error));
    reader->stream.max_bytes = file->options.max_decoded_bytes;
    if (self->points.sparse) {
        PM_TRY(pm_stream_seek(&reader->stream, file->start.codec_start, error));
        PM_TRY(pm_codec_push(&reader->stream, file->schema.compression, reader->work, error));
        pm_codec_tolerate(&reader->stream, false, of_codec);
        pm_codec_use_points(&reader->stream, &self->points.store);
    }
    return PLYMAP_OK;
}

static plymap_status resume(pm_lazy_body *self, pm_reader *reader, pm_advance *advance, pm_warnings *of_codec,
                            plymap_error *error) {
    const plymap_file *file = self->file;
    PM_TRY(open_stream(self, reader, of_codec, error));
    return file->start.is_packed ? pm_advance_packed(advance, &file->schema, &reader->stream, reader->work, error)
                                 : file->format->decoder->resume(reader, advance, error);
}

static plymap_status run_pass(pm_lazy_body *self, pm_advance *advance, const pm_work *work, plymap_error *error) {
    plymap_file *file = self->file;
    pm_warnings of_codec = PM_WARNINGS_INIT;
    pm_checkpoint_log log = {.all = &self->checkpoints};
    pm_reader reader = {.name = file->options.name,
                        .options = &file->options,
                        .work = work,
                        .schema = &file->schema,
                        .warnings = &file->warnings};
    advance->body_start = file->start.position;
    advance->outline = file->start.outline;
    advance->before = advance->at;
    advance->keep = pm_checkpoint_log_add;
    advance->context = &log;
    plymap_status status = resume(self, &reader, advance, &of_codec, error);
    pm_stream_free(&reader.stream);
    pm_checkpoint_log_flush(&log);
    advance->context = NULL;
    const char *warning = pm_warning_at(&of_codec, 0);
    if (warning && advance->fill && status == PLYMAP_OK) {
        advance->fill->doubts |= UINT32_C(1) << CODEC_DOUBT;
        status = pm_warn(&file->warnings, error, "%s", warning);
    }
    pm_warnings_free(&of_codec);
    return status;
}

/* Of those who have to count beyond the stored checkpoints, one does, and the others watch how far it has come. They
 * stop waiting if it stands still. */
static plymap_status take_turn(pm_lazy_body *self, pm_goal goal, pm_advance *advance, const pm_work *work, int *lock,
                               plymap_error *error) {
    pm_sparse *sparse = self->checkpoints.sparse;
    bool held = false;
    for (unsigned idle = 0;; idle++) {
        bool is_frontier;
        uint64_t known = advance->at.position;
        PM_TRY(pm_checkpoints_find(&self->checkpoints, goal, &advance->at, &is_frontier, error));
        idle = advance->at.position == known ? idle : 0;
        if (is_frontier && held)
            return PLYMAP_OK;
        pm_sparse_unlock(sparse, FRONTIER_LOCK, *lock);
        *lock = -1;
        if (!is_frontier || idle == MOST_IDLE_POLLS || advance->at.offset + NEAR_BYTES > goal.offset)
            return PLYMAP_OK;
        PM_TRY(pm_sparse_lock(sparse, FRONTIER_LOCK, POLL_MS, work, lock, &held, error));
    }
}

static plymap_status run_pass_to(pm_lazy_body *self, pm_goal goal, pm_advance *advance, const pm_work *work,
                                 plymap_error *error) {
    int lock = -1;
    plymap_status status = take_turn(self, goal, advance, work, &lock, error);
    if (status == PLYMAP_OK)
        status = run_pass(self, advance, work, error);
    pm_sparse_unlock(self->checkpoints.sparse, FRONTIER_LOCK, lock);
    return status;
}

/* ---- The filler ---- */

static plymap_status fill(void *context, pm_fill *wanted, plymap_error *error) {
    pm_lazy_body *self = context;
    pm_advance advance = {.fill = wanted};
    if (self->file->start.is_packed)
        return run_pass(self, &advance, wanted->work, error);
    return run_pass_to(self, (pm_goal){PM_ANY_ROW, wanted->ranges->begin}, &advance, wanted->work, error);
}

/* Packed rows have no checkpoints that would tell how far the codec's points reach, so one pass takes all ranges. */
static plymap_status find_start(void *context, uint64_t offset, uint64_t *start, plymap_error *error) {
    const pm_lazy_body *self = context;
    pm_checkpoint found = {0};
    bool is_frontier;
    if (!self->file->start.is_packed)
        PM_TRY(pm_checkpoints_find(&self->checkpoints, (pm_goal){PM_ANY_ROW, offset}, &found, &is_frontier, error));
    *start = found.offset - pm_min(found.offset, self->points.sparse ? CODEC_NEAR_BYTES : NEAR_BYTES);
    return PLYMAP_OK;
}

/* ---- Opening ---- */

/* Two characters of text may make a value of 16 bytes, and lists rarely shrink more than this when compressed. */
static uint64_t capacity_of(const plymap_file *file) {
    enum { TEXT_GROWTH = 8, CODEC_GROWTH = 64, MOST_BITS = 43 };
    uint64_t size = pm_schema_least_size(&file->schema);
    uint64_t growth = file->schema.compression ? CODEC_GROWTH : TEXT_GROWTH;
    for (size_t i = 0; i < file->schema.element_count; i++)
        if (file->schema.elements[i]->varies) {
            size = pm_add_saturated(size, pm_multiply_saturated(file->source.region.size, growth));
            break;
        }
    size = pm_min(size, pm_min(file->options.max_decoded_bytes, UINT64_C(1) << MOST_BITS));
    return size + 2 * PM_BACKING_BLOCK;
}

static plymap_status read_row_index(pm_lazy_body *self, const pm_work *work, plymap_error *error) {
    pm_reader reader = {.work = work};
    plymap_status status = open_stream(self, &reader, NULL, error);
    if (status == PLYMAP_OK)
        status = pm_codec_read_notes(&reader.stream, &self->checkpoints.indexed, error);
    pm_stream_free(&reader.stream);
    pm_row_index_adopt(&self->checkpoints.indexed, &self->file->schema, self->file->start.line,
                       capacity_of(self->file));
    return status;
}

static plymap_status open_entries(pm_lazy_body *self, plymap_error *error) {
    const plymap_file *file = self->file;
    pm_work work = pm_work_begin(&file->options);
    self->checkpoints.first.line = file->start.line;
    self->checkpoints.segment_count = pm_schema_segment_count(&file->schema);
    pm_checkpoint_add(&self->checkpoints.first, &file->schema, (pm_counted){0});
    if (!(self->checkpoints.outline = file->start.checkpoints)) {
        PM_TRY(pm_sparse_open(file->cache, CHECKPOINTS, &work, &self->checkpoints.sparse, error));
        PM_TRY(pm_sparse_share(self->checkpoints.sparse));
    }
    PM_TRY(pm_points_open(file, &work, &self->points, error));
    if (self->points.sparse && !self->checkpoints.outline)
        PM_TRY(read_row_index(self, &work, error));
    pm_backing_plan plan = {.name = ROWS,
                            .capacity = capacity_of(file),
                            .filler = {.fill = fill, .find_start = find_start, .context = self}};
    return pm_backing_open(file->cache, &plan, &work, &self->backing, error);
}

void pm_lazy_close(pm_lazy_body *body) {
    if (!body)
        return;
    pm_backing_close(body->backing);
    pm_sparse_close(body->checkpoints.sparse);
    pm_sparse_close(body->points.sparse);
    pm_buffer_free(&body->checkpoints.indexed);
    free(body);
}

/* Of several threads that open the entries at once, the first to finish is kept. */
static plymap_status get_body(const plymap_file *file, pm_lazy_body **body, plymap_error *error) {
    if ((*body = atomic_load(&((plymap_file *)file)->lazy)))
        return PLYMAP_OK;
    pm_lazy_body *made = calloc(1, sizeof *made);
    if (!made)
        return pm_fail_memory(error);
    made->file = (plymap_file *)file;
    plymap_status status = open_entries(made, error);
    if (status == PLYMAP_OK && atomic_compare_exchange_strong(&made->file->lazy, body, made))
        *body = made;
    else
        pm_lazy_close(made);
    return status;
}

plymap_status pm_lazy_backing(const plymap_file *file, pm_backing **backing, plymap_error *error) {
    pm_lazy_body *body;
    PM_TRY(get_body(file, &body, error));
    *backing = body->backing;
    return PLYMAP_OK;
}

bool pm_lazy_fits(const plymap_file *file) {
    enum { USUAL_COMPRESSION = 4 };
    uint64_t size = file->source.region.size * (file->schema.compression ? USUAL_COMPRESSION : 1);
    return pm_max(size, pm_schema_least_size(&file->schema)) <= pm_cache_room(file->cache);
}

void pm_lazy_drop(const plymap_file *file) {
    const char *names[] = {ROWS, CHECKPOINTS, PM_POINTS_ENTRY};
    for (size_t i = 0; i < PM_LENGTH(names); i++)
        pm_cache_drop_sparse(file->cache, names[i]);
}

/* ---- Counting ---- */

static plymap_status count_to(pm_lazy_body *self, pm_advance *advance, plymap_error *error) {
    pm_work work = pm_work_begin(&self->file->options);
    plymap_status status = run_pass_to(self, (pm_goal){advance->past, UINT64_MAX}, advance, &work, error);
    PM_TRY(pm_source_check_bytes(&self->file->source, error));
    return status;
}

plymap_status pm_lazy_find(const plymap_file *file, pm_row_position row, bool exact, pm_checkpoint *found,
                           plymap_error *error) {
    pm_lazy_body *self;
    bool is_frontier;
    PM_TRY(get_body(file, &self, error));
    PM_TRY(pm_checkpoints_find(&self->checkpoints, (pm_goal){row, UINT64_MAX}, found, &is_frontier, error));
    uint64_t between = found->next.segment == row.segment ? row.row - found->next.row : UINT64_MAX;
    if (between == 0 || (!exact && between != UINT64_MAX && (!is_frontier || between <= NEAR_ROWS)))
        return PLYMAP_OK;
    pm_advance advance = {.past = row, .before = *found};
    plymap_status status = count_to(self, &advance, error);
    *found = advance.before;
    /* An obstacle may lie at the row or after it. Decoding from here tells. */
    bool arrived = found->next.segment == row.segment && (!exact || found->next.row == row.row);
    return pm_is_obstacle(status) && arrived ? PLYMAP_OK : status;
}

plymap_status pm_lazy_compare_shapes(const plymap_element *element, bool *mixed, plymap_error *error) {
    pm_lazy_body *self;
    bool is_frontier;
    PM_TRY(get_body(element->file, &self, error));
    pm_advance advance = {.past = {element->index, element->row_count - 1},
                          .unless_mixed = UINT64_C(1) << element->index};
    PM_TRY(
        pm_checkpoints_find(&self->checkpoints, (pm_goal){PM_ANY_ROW, UINT64_MAX}, &advance.at, &is_frontier, error));
    if (!(advance.at.mixed & advance.unless_mixed) && !self->checkpoints.outline &&
        !pm_is_before(advance.past, advance.at.next))
        PM_TRY(count_to(self, &advance, error));
    *mixed = advance.at.mixed & advance.unless_mixed;
    return PLYMAP_OK;
}
