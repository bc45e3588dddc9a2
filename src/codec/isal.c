/* Inflates with ISA-L.
 *
 * ISA-L has no call that stops after a block. But it looks at `bfinal` whenever a block ends, and sets it only when it
 * reads a block's header. So a block that is marked as the last while ISA-L is within it ends the decoding.
 *
 * Since 2.32.1 it forgets the bits that follow the last block as soon as all output is handed out. ISA-L decodes
 * ahead into a buffer of its own, so a byte is left in there until the block has ended and those bits are counted. */
#include "base/arithmetic.h"
#include "codec/inflater.h"

#include <isa-l/crc.h>
#include <isa-l/igzip_lib.h>
#include <stdlib.h>

typedef struct isal_inflater {
    struct inflate_state library;
    bool stopped; /* a marked block has ended, and only its output is left */
    uint32_t held_bits;
} isal_inflater;

static void *create(void) {
    return malloc(sizeof(isal_inflater));
}

static bool start(void *state, const uint8_t *window, uint32_t window_size, unsigned bits, unsigned bit_count) {
    isal_inflater *self = state;
    self->stopped = false;
    isal_inflate_init(&self->library);
    if (window_size > 0)
        isal_inflate_set_dict(&self->library, (uint8_t *)window, window_size);
    self->library.read_in = bits;
    self->library.read_in_length = (int32_t)bit_count;
    return true;
}

static void note_input(isal_inflater *self, pm_inflate_run *run) {
    const struct inflate_state *library = &self->library;
    /* The start of a block's header waits in `tmp_in_buffer` for its rest. At the end, bytes of earlier runs may be
     * given back. Damage can leave a negative count of bits. */
    uint32_t left = (uint32_t)pm_min(library->avail_in, run->in_size);
    uint32_t held_bytes = (uint32_t)library->tmp_in_size + library->avail_in - left;
    self->held_bits = 8 * held_bytes + (library->read_in_length > 0 ? (uint32_t)library->read_in_length : 0);
    run->in_size = left;
}

static pm_inflate_state advance(void *state, pm_inflate_run *run) {
    isal_inflater *self = state;
    struct inflate_state *library = &self->library;
    uint32_t waiting = (uint32_t)(library->tmp_out_valid - library->tmp_out_processed);
    bool in_block = library->block_state == ISAL_BLOCK_CODED || library->block_state == ISAL_BLOCK_TYPE0;
    bool holds_back = run->stop && !library->bfinal && run->in_size > 0;
    bool marks = holds_back && in_block && waiting > 0;
    uint32_t room = holds_back ? (uint32_t)pm_min(run->out_size, pm_max(waiting, 1) - 1) : run->out_size;
    library->next_in = (uint8_t *)run->in;
    library->avail_in = run->in_size;
    library->next_out = run->out;
    library->avail_out = room;
    library->bfinal |= marks;
    int code = isal_inflate(library);
    run->out_size -= room - library->avail_out;
    if (!self->stopped)
        note_input(self, run);
    run->held_bits = self->held_bits;
    if (marks)
        library->bfinal = self->stopped = library->block_state == ISAL_BLOCK_INPUT_DONE;
    if (code != ISAL_DECOMP_OK)
        return PM_INFLATE_DAMAGED;
    if (library->block_state != ISAL_BLOCK_FINISH)
        return PM_INFLATE_GOES_ON;
    return self->stopped ? PM_INFLATE_STOPPED : PM_INFLATE_ENDED;
}

static uint32_t add_to_crc(uint32_t crc, const uint8_t *data, size_t size) {
    return crc32_gzip_refl(crc, data, size);
}

static uint32_t add_to_adler(uint32_t adler, const uint8_t *data, size_t size) {
    return isal_adler32(adler, data, size);
}

const pm_inflater pm_isal_inflater = {
    .create = create, .start = start, .run = advance, .crc = add_to_crc, .adler = add_to_adler, .free = free};
