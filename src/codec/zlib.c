/* Inflates a gzip member with zlib. */
#include "base/arithmetic.h"
#include "codec/decompressor.h"

#include <stdlib.h>
#include <zlib.h>

static void *create(const pm_work *work) {
    enum { GZIP_WRAPPER = 16 };
    (void)work;
    z_stream *self = calloc(1, sizeof *self);
    if (self && inflateInit2(self, MAX_WBITS + GZIP_WRAPPER) == Z_OK)
        return self;
    free(self);
    return NULL;
}

static plymap_status begin(void *state, pm_stream *input, plymap_error *error) {
    (void)input, (void)error;
    inflateReset(state);
    return PLYMAP_OK;
}

static plymap_status advance(void *state, pm_stream *input, pm_codec_step *step, plymap_error *error) {
    z_stream *self = state;
    pm_span bytes;
    PM_TRY(pm_stream_peek(input, 1, &bytes, error));
    self->next_in = (Bytef *)bytes.data;
    self->avail_in = (uInt)pm_min(bytes.size, PM_CODEC_STEP_BYTES);
    self->next_out = step->out;
    self->avail_out = (uInt)step->capacity;
    int code = inflate(self, Z_NO_FLUSH);
    pm_stream_skip(input, (size_t)((const char *)self->next_in - bytes.data));
    step->size = step->capacity - self->avail_out;
    if (code == Z_MEM_ERROR)
        return pm_fail_memory(error);
    if (code == Z_STREAM_END)
        step->member = PM_MEMBER_ENDED;
    else if (code == Z_BUF_ERROR)
        step->member = PM_MEMBER_CUT;
    else if (code != Z_OK)
        pm_codec_step_fail(step,
                           self->msg && strstr(self->msg, " check") ? "its checksum is wrong" : "it cannot be decoded");
    return PLYMAP_OK;
}

static void release(void *state) {
    inflateEnd(state);
    free(state);
}

const pm_decompressor pm_zlib_decompressor = {.create = create, .begin = begin, .step = advance, .free = release};
