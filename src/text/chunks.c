/* Decodes the rest of a stream of text on all cores, a chunk at a time. */
#include "text/chunks.h"

#include "base/arithmetic.h"
#include "base/tuning.h"
#include "text/tokens.h"

/* A chunk and all that is made from it should stay in a core's own cache. Many workers share a budget, which bounds
 * the heap: the densest text needs some 35 bytes for each of its own. */
enum { CHUNK_BYTES = PM_TUNED(PM_KIB(256), 150), BUDGET_BYTES = PM_TUNED(PM_KIB(1536), PM_KIB(2)), CACHE_LINE = 64 };

typedef struct chunk_slot {
    _Alignas(CACHE_LINE) pm_chunk chunk;
    pm_buffer copy; /* of text that came through a filter */
    bool dropped;   /* it comes after the chunker was done */
} chunk_slot;

typedef struct chunker_run {
    pm_chunker *chunker;
    pm_stream *stream;
    size_t chunk_bytes;
    pm_span rest;  /* what was read beyond the last cut; it stays until its worker takes again */
    bool overlong; /* an empty chunk is under way, to be refused once its line is known */
    atomic_bool done;
    chunk_slot slots[PM_MAX_THREADS];
} chunker_run;

size_t pm_cut_lines(pm_span text) {
    size_t size = text.size;
    while (size > 0 && text.data[size - 1] != '\n' && text.data[size - 1] != '\r')
        size--;
    return size;
}

uint64_t pm_chunk_line(const pm_chunk *chunk, size_t offset) {
    const char *text = chunk->text.data;
    bool within_crlf = offset > 0 && offset < chunk->text.size && text[offset - 1] == '\r' && text[offset] == '\n';
    return chunk->line + 1 + pm_count_line_ends((pm_span){text, offset - within_crlf});
}

/* Makes `rest` at least `wanted` bytes long, unless the stream ends sooner. A filter writes into the worker's copy. */
static plymap_status read_ahead(chunker_run *self, pm_buffer *copy, size_t wanted, plymap_error *error) {
    if (!self->stream->filter) {
        size_t more = pm_min(wanted - pm_min(wanted, self->rest.size), self->stream->available);
        pm_stream_skip(self->stream, more);
        self->rest.size += more;
        return PLYMAP_OK;
    }
    /* A rest that is in this copy already moves before the copy grows, which may free it. */
    size_t kept = self->rest.size;
    copy->size = 0;
    PM_TRY(pm_buffer_reserve(copy, kept, error));
    memmove(copy->data, self->rest.data, kept);
    copy->size = kept;
    size_t more = wanted - pm_min(wanted, kept);
    PM_TRY(pm_buffer_reserve(copy, more, error));
    PM_TRY(pm_stream_read(self->stream, copy->data + kept, more, &more, error));
    self->rest = (pm_span){(const char *)copy->data, kept + more};
    return PLYMAP_OK;
}

/* Gives the size of the next chunk, and leaves a byte after it in `rest` unless it is the last. The size is 0 at the
 * end, and for a line that is too long. No window is longer than the longest line with its end, so that no line past
 * the limit hides in a chunk. */
static plymap_status find_cut(chunker_run *self, pm_buffer *copy, size_t *size, plymap_error *error) {
    const pm_chunker *chunker = self->chunker;
    size_t widest = pm_min(chunker->max_line_bytes, INT32_MAX) + 1;
    for (size_t window = pm_min(self->chunk_bytes, widest);; window = pm_min(2 * window, widest)) {
        PM_TRY(read_ahead(self, copy, window + 2, error));
        pm_span text = {self->rest.data, pm_min(self->rest.size, window)};
        *size = text.size == 0 ? 0 : chunker->cut ? chunker->cut(chunker->context, text) : pm_cut_lines(text);
        PM_ASSERT(*size <= text.size);
        bool ends_stream = text.size == self->rest.size && text.size < widest;
        if (*size == 0 && ends_stream)
            *size = text.size;
        if (*size > 0 && *size < self->rest.size && text.data[*size - 1] == '\r' && text.data[*size] == '\n')
            ++*size;
        if (*size > 0 || text.size == 0 || window == widest)
            return PLYMAP_OK;
    }
}

static plymap_status take(void *context, unsigned worker, bool *taken, plymap_error *error) {
    chunker_run *self = context;
    pm_chunk *chunk = &self->slots[worker].chunk;
    *taken = false;
    if (self->done)
        return PLYMAP_OK;
    PM_TRY(pm_stream_progress(self->stream, self->chunker->work, error));
    size_t size = 0;
    if (!self->overlong)
        PM_TRY(find_cut(self, &self->slots[worker].copy, &size, error));
    *taken = self->rest.size > 0 && !self->overlong;
    self->overlong = size == 0;
    *chunk = (pm_chunk){.text = {self->rest.data, size},
                        .position = self->stream->position - self->rest.size,
                        .last = size == self->rest.size,
                        .worker = worker,
                        .rows = chunk->rows};
    chunk->rows.size = 0;
    self->rest = (pm_span){self->rest.data + size, self->rest.size - size};
    return PLYMAP_OK;
}

static plymap_status parse(void *context, unsigned worker, plymap_error *error) {
    chunker_run *self = context;
    chunk_slot *own = &self->slots[worker];
    if (self->chunker->parse && own->chunk.text.size > 0)
        PM_TRY(self->chunker->parse(self->chunker->context, &own->chunk, error));
    if (own->chunk.line_ends == 0)
        own->chunk.line_ends = pm_count_line_ends(own->chunk.text);
    return PLYMAP_OK;
}

static plymap_status commit(void *context, unsigned worker, plymap_error *error) {
    chunker_run *self = context;
    pm_chunker *chunker = self->chunker;
    pm_chunk *chunk = &self->slots[worker].chunk;
    if ((self->slots[worker].dropped = self->done))
        return PLYMAP_OK;
    if (chunk->text.size == 0)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "line %s is longer than %s bytes; --max-line-bytes raises the limit",
                       PM_COUNT(chunker->line + 1), PM_COUNT(pm_min(chunker->max_line_bytes, INT32_MAX)));
    chunk->line = chunker->line;
    chunk->offset = chunker->offset;
    if (chunker->commit)
        PM_TRY(chunker->commit(chunker->context, chunk, error));
    self->done = chunk->ends_run;
    chunker->line += chunk->line_ends;
    chunker->offset += chunk->rows.size;
    return PLYMAP_OK;
}

static plymap_status finish(void *context, unsigned worker, plymap_error *error) {
    chunker_run *self = context;
    const pm_chunker *chunker = self->chunker;
    pm_chunk *chunk = &self->slots[worker].chunk;
    if (self->slots[worker].dropped)
        return PLYMAP_OK;
    if (chunker->finish)
        PM_TRY(chunker->finish(chunker->context, chunk, error));
    if (!chunker->sink || chunk->rows.size == 0)
        return PLYMAP_OK;
    return pm_sink_write(chunker->sink, chunk->offset, chunk->rows.data, chunk->rows.size, error);
}

static bool help(void *context) {
    return pm_stream_help(((const chunker_run *)context)->stream);
}

plymap_status pm_chunker_run(pm_chunker *chunker, pm_stream *stream, plymap_error *error) {
    static const pm_pipeline stages = {
        .take = take, .process = parse, .commit = commit, .finish = finish, .help = help};
    pm_span head;
    PM_TRY(pm_stream_peek(stream, CHUNK_BYTES + 1, &head, error));
    unsigned threads =
        pm_work_threads(chunker->work, stream->drained ? pm_divide_up(head.size, CHUNK_BYTES) : UINT64_MAX);
    chunker_run self = {.chunker = chunker,
                        .stream = stream,
                        .chunk_bytes = pm_min(CHUNK_BYTES, BUDGET_BYTES / threads),
                        .rest = {head.data, 0}};
    plymap_status status = pm_pipeline_run(&stages, threads, &self, error);
    for (unsigned i = 0; i < threads; i++) {
        pm_buffer_free(&self.slots[i].copy);
        pm_buffer_free(&self.slots[i].chunk.rows);
    }
    return status;
}
