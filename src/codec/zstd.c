/* Decodes a zstd frame with libzstd.
 *
 * A frame's checksum stands at its end, and a reader who seeks may never get there. So a small frame, as those of the
 * seekable format are, is decoded and verified whole before any of it is handed out. There is no place within a frame
 * from which decoding could start again. */
#include "base/arithmetic.h"
#include "base/tuning.h"
#include "codec/decompressor.h"

#include <stdlib.h>
#include <zstd.h>
#include <zstd_errors.h>

enum { MOST_HEADER_BYTES = 18, SMALL_FRAME_BYTES = PM_TUNED(PM_MIB(2), 4000) };

typedef struct zstd_frame {
    ZSTD_DCtx *library;
    bool is_begun;
    bool has_ended;
    pm_buffer held; /* a small frame that the reader had no room for */
    size_t taken;
} zstd_frame;

static void *create(const pm_work *work) {
    (void)work;
    zstd_frame *self = calloc(1, sizeof *self);
    if (self && (self->library = ZSTD_createDCtx()))
        return self;
    free(self);
    return NULL;
}

static void release(void *state) {
    zstd_frame *self = state;
    ZSTD_freeDCtx(self->library);
    pm_buffer_free(&self->held);
    free(self);
}

static void begin(void *state, uint64_t position) {
    zstd_frame *self = state;
    (void)position;
    ZSTD_DCtx_reset(self->library, ZSTD_reset_session_only);
    self->is_begun = self->has_ended = false;
    self->taken = self->held.size = 0;
}

static plymap_status explain(size_t code, const pm_stream *input, pm_codec_step *step, plymap_error *error) {
    switch (ZSTD_getErrorCode(code)) {
    case ZSTD_error_memory_allocation:
        return pm_fail_memory(error);
    case ZSTD_error_dictionary_wrong:
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED,
                       "the zstd stream needs a dictionary near byte %s; unpack it first with `zstd -d -D DICTIONARY`",
                       PM_COUNT(input->position));
    case ZSTD_error_frameParameter_windowTooLarge:
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED,
                       "the zstd stream needs a window of more than 128 MiB near byte %s; unpack it first",
                       PM_COUNT(input->position));
    case ZSTD_error_checksum_wrong:
        pm_codec_step_fail(step, "its checksum is wrong");
        return PLYMAP_OK;
    default:
        pm_codec_step_fail(step, "it cannot be decoded");
        return PLYMAP_OK;
    }
}

/* Goes on until the frame or the input ends, or with `any_will_do` until there is some output. */
static plymap_status decode(zstd_frame *self, pm_stream *input, ZSTD_outBuffer *out, bool any_will_do,
                            pm_codec_step *step, plymap_error *error) {
    for (bool moves = true; moves && !self->has_ended && !(any_will_do && out->pos > 0);) {
        pm_span bytes;
        PM_TRY(pm_stream_peek(input, 1, &bytes, error));
        ZSTD_inBuffer in = {.src = bytes.data, .size = bytes.size};
        size_t before = out->pos;
        size_t code = ZSTD_decompressStream(self->library, out, &in);
        if (ZSTD_isError(code)) {
            out->pos = 0;
            return explain(code, input, step, error);
        }
        pm_stream_skip(input, in.pos);
        self->has_ended = code == 0;
        moves = bytes.size > 0 || out->pos > before;
    }
    return PLYMAP_OK;
}

/* Decodes into the step's output, or else into `held`. */
static plymap_status decode_more(zstd_frame *self, pm_stream *input, pm_codec_step *step, plymap_error *error) {
    unsigned long long size = ZSTD_CONTENTSIZE_UNKNOWN;
    if (!self->is_begun) {
        pm_span head;
        PM_TRY(pm_stream_peek(input, MOST_HEADER_BYTES, &head, error));
        size = ZSTD_getFrameContentSize(head.data, head.size);
        self->is_begun = true;
    }
    bool is_small = size <= SMALL_FRAME_BYTES;
    bool holds = is_small && size > step->capacity;
    self->taken = self->held.size = 0;
    if (holds)
        PM_TRY(pm_buffer_reserve(&self->held, size, error));
    ZSTD_outBuffer out = {.dst = holds ? self->held.data : step->out, .size = holds ? size : step->capacity};
    PM_TRY(decode(self, input, &out, !is_small, step, error));
    *(holds ? &self->held.size : &step->size) = out.pos;
    return PLYMAP_OK;
}

static plymap_status advance(void *state, pm_stream *input, pm_codec_step *step, plymap_error *error) {
    zstd_frame *self = state;
    if (self->taken == self->held.size)
        PM_TRY(decode_more(self, input, step, error));
    if (self->taken < self->held.size) {
        step->size = pm_min(step->capacity, self->held.size - self->taken);
        memcpy(step->out, self->held.data + self->taken, step->size);
        self->taken += step->size;
    }
    if (self->has_ended && self->taken == self->held.size)
        step->member = PM_MEMBER_ENDED;
    else if (step->size == 0 && step->member != PM_MEMBER_DAMAGED)
        step->member = PM_MEMBER_CUT;
    return PLYMAP_OK;
}

const pm_decompressor pm_zstd_decompressor = {.spacing = {.interval = UINT64_MAX},
                                              .has_seek_table = true,
                                              .create = create,
                                              .begin = begin,
                                              .step = advance,
                                              .free = release};
