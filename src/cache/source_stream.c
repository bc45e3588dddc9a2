/* Reads any source in order.
 *
 * Over a mirror, the stream is a filter that copies, so no decoder can see a byte that was not fetched. Each time that
 * it meets absent bytes it fetches twice as many as before, until a seek starts it small again. */
#include "cache/source_stream.h"

#include "base/arithmetic.h"
#include "cache/mirror.h"

#include <stdlib.h>

enum { FIRST_AHEAD = PM_TUNED(PM_KIB(64), 100), MOST_AHEAD = PM_TUNED(PM_MIB(32), PM_KIB(256)) };

typedef struct mirror_reader {
    const pm_source *source;
    const pm_work *work;
    uint64_t position;
    uint64_t ahead;
    pm_byte_range ready; /* of the loan if there is one, and else of the source's region */
    pm_region loan;      /* where the cache has no room */
} mirror_reader;

static plymap_status make_ready(mirror_reader *self, size_t wanted, plymap_error *error) {
    pm_backing *backing = pm_mirror_backing(self->source);
    pm_byte_range range = {self->position, self->position + 1};
    pm_demand demand = {.ranges = &range, .range_count = 1, .only_looks = true, .work = self->work};
    self->ready = (pm_byte_range){0};
    pm_backing_end_loan(&self->loan);
    PM_TRY(pm_backing_require(backing, &demand, error));
    if (demand.refused) {
        self->ahead = pm_min(pm_max(pm_max(2 * self->ahead, FIRST_AHEAD), wanted), MOST_AHEAD);
        range.end = pm_min(self->position + self->ahead, self->source->region.size);
        demand.only_looks = false;
        PM_TRY(pm_backing_require(backing, &demand, error));
    }
    if (demand.refused)
        PM_TRY(pm_backing_lend(backing, &demand, &self->loan, error));
    else
        range.end = pm_min(pm_backing_block_end(backing, range.end), self->source->region.size);
    self->ready = range;
    return PLYMAP_OK;
}

static plymap_status fill(void *state, pm_stream *input, uint8_t *out, size_t capacity, size_t *size,
                          plymap_error *error) {
    mirror_reader *self = state;
    (void)input;
    *size = 0;
    if (self->position == self->source->region.size)
        return PLYMAP_OK;
    if (self->position < self->ready.begin || self->position >= self->ready.end)
        PM_TRY(make_ready(self, capacity, error));
    *size = pm_min(capacity, self->ready.end - self->position);
    memcpy(out, (self->loan.data ? self->loan : self->source->region).data + self->position, *size);
    self->position += *size;
    return PLYMAP_OK;
}

static plymap_status restart(void *state, plymap_error *error) {
    mirror_reader *self = state;
    (void)error;
    self->position = self->ahead = 0;
    return PLYMAP_OK;
}

static plymap_status jump(void *state, pm_stream *input, uint64_t goal, uint64_t *position, plymap_error *error) {
    mirror_reader *self = state;
    (void)input, (void)error;
    bool skips_little = goal >= self->position && goal - self->position < FIRST_AHEAD;
    self->ahead = skips_little ? self->ahead : 0;
    *position = self->position = pm_min(goal, self->source->region.size);
    return PLYMAP_OK;
}

static void release(void *state) {
    mirror_reader *self = state;
    pm_backing_end_loan(&self->loan);
    free(self);
}

static plymap_status open_twin(const void *state, pm_stream *stream, plymap_error *error) {
    const mirror_reader *self = state;
    return pm_source_stream(self->source, self->work, stream, error);
}

plymap_status pm_source_stream(const pm_source *source, const pm_work *work, pm_stream *stream, plymap_error *error) {
    static const pm_filter filter = {
        .fill = fill, .restart = restart, .jump = jump, .free = release, .open_twin = open_twin};
    *stream = pm_stream_of(source->region.data, source->mirror ? 0 : source->region.size);
    if (!source->mirror)
        return PLYMAP_OK;
    mirror_reader *self = malloc(sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    *self = (mirror_reader){.source = source, .work = work};
    PM_TRY(pm_stream_push(stream, &filter, self, error));
    stream->is_fetched = true;
    stream->size = source->region.size;
    return PLYMAP_OK;
}
