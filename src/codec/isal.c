/* Inflates a gzip member with ISA-L. */
#include "base/arithmetic.h"
#include "base/tuning.h"
#include "codec/decompressor.h"

#include <isa-l/igzip_lib.h>
#include <stdlib.h>

static void *create(const pm_work *work) {
    (void)work;
    return malloc(sizeof(struct inflate_state));
}

/* ISA-L forgets a member's flags between calls, so the first call must see the whole header. */
static plymap_status begin(void *state, pm_stream *input, plymap_error *error) {
    struct inflate_state *self = state;
    isal_inflate_init(self);
    self->crc_flag = ISAL_GZIP;
    pm_span header;
    return pm_stream_peek(input, PM_KIB(128), &header, error);
}

static plymap_status advance(void *state, pm_stream *input, pm_codec_step *step, plymap_error *error) {
    struct inflate_state *self = state;
    pm_span bytes;
    PM_TRY(pm_stream_peek(input, 1, &bytes, error));
    self->next_in = (uint8_t *)bytes.data;
    self->avail_in = (uint32_t)pm_min(bytes.size, PM_CODEC_STEP_BYTES);
    self->next_out = step->out;
    self->avail_out = (uint32_t)step->capacity;
    int code = isal_inflate(self);
    pm_stream_skip(input, (size_t)((const char *)self->next_in - bytes.data));
    step->size = step->capacity - self->avail_out;
    if (code != ISAL_DECOMP_OK)
        pm_codec_step_fail(step, code == ISAL_INCORRECT_CHECKSUM ? "its checksum is wrong" : "it cannot be decoded");
    else if (self->block_state == ISAL_BLOCK_FINISH)
        step->member = PM_MEMBER_ENDED;
    else if (bytes.size == 0 && step->size == 0)
        step->member = PM_MEMBER_CUT;
    return PLYMAP_OK;
}

const pm_decompressor pm_isal_decompressor = {.create = create, .begin = begin, .step = advance, .free = free};
