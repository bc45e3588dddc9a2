/* Inflates with zlib. */
#include "codec/inflater.h"

#include <stdlib.h>
#include <zlib.h>

static void *create(void) {
    z_stream *self = calloc(1, sizeof *self);
    if (self && inflateInit2(self, -MAX_WBITS) == Z_OK)
        return self;
    free(self);
    return NULL;
}

static bool start(void *state, const uint8_t *window, uint32_t window_size, unsigned bits, unsigned bit_count) {
    inflateReset(state);
    inflatePrime(state, (int)bit_count, (int)bits);
    return window_size == 0 || inflateSetDictionary(state, window, window_size) == Z_OK;
}

static pm_inflate_state advance(void *state, pm_inflate_run *run) {
    enum { HELD_BITS = 63, IN_LAST_BLOCK = 64, AFTER_BLOCK = 128 }; /* the parts of `data_type` */
    z_stream *self = state;
    self->next_in = (Bytef *)run->in;
    self->avail_in = run->in_size;
    self->next_out = run->out;
    self->avail_out = run->out_size;
    int code = inflate(self, run->stop ? Z_BLOCK : Z_NO_FLUSH);
    run->in_size = self->avail_in;
    run->out_size = self->avail_out;
    run->held_bits = (uint32_t)self->data_type & HELD_BITS;
    if (code == Z_STREAM_END)
        return PM_INFLATE_ENDED;
    if (code != Z_OK && code != Z_BUF_ERROR)
        return code == Z_MEM_ERROR ? PM_INFLATE_NO_MEMORY : PM_INFLATE_DAMAGED;
    if (!run->stop || !(self->data_type & AFTER_BLOCK))
        return PM_INFLATE_GOES_ON;
    return self->data_type & IN_LAST_BLOCK ? PM_INFLATE_ENDED : PM_INFLATE_STOPPED;
}

static uint32_t add_to_crc(uint32_t crc, const uint8_t *data, size_t size) {
    return (uint32_t)crc32_z(crc, data, size);
}

static uint32_t add_to_adler(uint32_t adler, const uint8_t *data, size_t size) {
    return (uint32_t)adler32_z(adler, data, size);
}

static void release(void *state) {
    inflateEnd(state);
    free(state);
}

const pm_inflater pm_zlib_inflater = {
    .create = create, .start = start, .run = advance, .crc = add_to_crc, .adler = add_to_adler, .free = release};
