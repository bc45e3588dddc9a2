/* Keeps the first point of each cube of a grid.
 *
 * Points stream through a set of the cubes that were seen. Where that would outgrow its room, the bricks are shared out
 * by their hashes, each share gets a pass of its own that marks its first points, and the stream goes on by the marks.
 */
#include "search/thin.h"

#include <stdlib.h>

enum { MOST_BRICKS = PM_TUNED(3 << 20, 96) }; /* which take 128 MiB */

/* The bricks whose hashes are from `low` to `high`. */
typedef struct hash_share {
    uint64_t low;
    uint64_t high;
} hash_share;

/* Keeps the first points among those of a share. Unless they all `fit`, the batch is spoilt. */
static plymap_status keep_firsts(pm_thinner *self, hash_share share, pm_point_batch *batch, bool *fit,
                                 plymap_error *error) {
    pm_cube_key keys[PM_KEYS_AT_ONCE];
    size_t kept = 0;
    *fit = true;
    for (size_t i = 0; *fit && i < batch->count; i++) {
        const pm_cube_key *key = &keys[i % PM_KEYS_AT_ONCE];
        if (key == keys)
            pm_cube_keys(&self->cubes, self->edge, batch->positions[i], batch->count - i, keys);
        pm_novelty novelty = PM_NOTHING_NEW;
        if (key->hash >= share.low && key->hash <= share.high)
            PM_TRY(pm_cube_set_add(&self->cubes, key, &novelty, error));
        if (novelty != PM_NOTHING_NEW)
            pm_keep_point(batch, i, &kept);
        *fit = self->cubes.brick_count < MOST_BRICKS || share.low == share.high;
    }
    batch->count = kept;
    return PLYMAP_OK;
}

static plymap_status mark_share(pm_thinner *self, hash_share share, pm_point_batch *batch, bool *fit,
                                plymap_error *error) {
    pm_cube_set_clear(&self->cubes);
    self->source->rewind(self->source);
    for (*fit = true; *fit;) {
        PM_TRY(self->source->next(self->source, batch, error));
        if (batch->count == 0)
            break;
        PM_TRY(keep_firsts(self, share, batch, fit, error));
        for (size_t i = 0; i < batch->count; i++)
            pm_mark_row(&self->firsts, batch->rows[i]);
    }
    return PLYMAP_OK;
}

/* A share that does not fit is halved, and so are those after it. The marks that it has made are right. */
static plymap_status mark_firsts(pm_thinner *self, pm_point_batch *batch, plymap_error *error) {
    PM_TRY(pm_row_marks_create(&self->firsts, self->row_count, error));
    hash_share share = {0, UINT64_MAX / 2};
    for (;;) {
        bool fit;
        uint64_t width = share.high - share.low;
        PM_TRY(mark_share(self, share, batch, &fit, error));
        if (fit && share.high == UINT64_MAX)
            break;
        share =
            fit ? (hash_share){share.high + 1, share.high + 1 + width} : (hash_share){share.low, share.low + width / 2};
    }
    pm_cube_set_free(&self->cubes);
    self->source->rewind(self->source);
    return PLYMAP_OK;
}

static void keep_marked(const pm_thinner *self, pm_point_batch *batch) {
    size_t kept = 0;
    for (size_t i = 0; i < batch->count; i++)
        if (batch->rows[i] >= self->next_row && pm_row_is_marked(&self->firsts, batch->rows[i]))
            pm_keep_point(batch, i, &kept);
    batch->count = kept;
}

static plymap_status next_thinned(pm_point_stream *stream, pm_point_batch *batch, plymap_error *error) {
    pm_thinner *self = (pm_thinner *)stream;
    for (;;) {
        bool fit = true;
        PM_TRY(self->source->next(self->source, batch, error));
        if (batch->count == 0)
            return PLYMAP_OK;
        if (self->firsts.words)
            keep_marked(self, batch);
        else
            PM_TRY(keep_firsts(self, (hash_share){0, UINT64_MAX}, batch, &fit, error));
        if (!fit) {
            PM_TRY(mark_firsts(self, batch, error));
        } else if (batch->count > 0) {
            self->next_row = batch->rows[batch->count - 1] + 1;
            return PLYMAP_OK;
        }
    }
}

static void rewind_thinned(pm_point_stream *stream) {
    pm_thinner *self = (pm_thinner *)stream;
    pm_cube_set_free(&self->cubes);
    self->next_row = 0;
    self->source->rewind(self->source);
}

void pm_thinner_begin(pm_thinner *thinner, pm_point_stream *source, double edge, uint64_t row_count) {
    *thinner =
        (pm_thinner){.stream = {next_thinned, rewind_thinned}, .source = source, .edge = edge, .row_count = row_count};
}

void pm_thinner_free(pm_thinner *thinner) {
    pm_cube_set_free(&thinner->cubes);
    free(thinner->firsts.words);
}
