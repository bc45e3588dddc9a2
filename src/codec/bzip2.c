/* Decodes the blocks of a bzip2 member side by side, and hands their bytes out in order.
 *
 * Blocks are independent, but nothing lists where they start. Each opens with a 48-bit marker at any bit, and the same
 * bits can occur by chance within a block. So every marker ahead is taken for a start, and decoded into a slot of a
 * ring. A slot's bytes are used only if the block before it turns out to end there; otherwise they are dropped. A block
 * that a chance marker interrupted goes on to the next marker once it is the first in the ring.
 *
 * Threads may not outlive a call, so they work in rounds. A round ends as soon as one of them would be idle, and the
 * blocks that it leaves unfinished open the next. The ring starts with one block, and gains one for each that the
 * reader finishes, so that a reader who wants little pays for little. Every block's start is a restart point. */
#include "base/arithmetic.h"
#include "base/tuning.h"
#include "codec/bzip2_block.h"
#include "codec/decompressor.h"

#include <stdatomic.h>
#include <stdlib.h>

enum {
    SLOT_COUNT = PM_MOST_OPEN_BLOCKS, /* each takes up to 5 MB */
    SLOT_BYTES = PM_TUNED(PM_KIB(1280), PM_KIB(120)),
    MAX_BLOCK_BYTES = PM_MIB(3), /* 900,000 symbols of up to 20 bits, and their tables */
    SLICE_BYTES = PM_KIB(64),
    LARGE_READ_BYTES = PM_KIB(256), /* a reader that asks for more is likely to want the next block too */
    HEADER_BITS = 32,
    INTERVAL = PM_TUNED(PM_KIB(64), PM_KIB(1)), /* less than any full block makes, so each has a slot for its point */
    MOST_EXPANSION = 900000 / 5 * 259 / 20      /* runs of 259 bytes in 5 symbols, from a block of 20 bytes */
};

typedef struct block_slot {
    pm_bzip2_block block;
    uint8_t *bytes;
    size_t size;
    size_t taken;
} block_slot;

typedef struct bzip2 {
    const pm_work *work;
    unsigned threads;
    size_t width; /* how many blocks the ring may hold by now */
    bool offered; /* the point at `position` */
    pm_bits bits;
    uint64_t position; /* of the current marker */
    uint32_t checksum; /* of the member's blocks so far */
    size_t first;      /* a ring of the blocks from `position` on */
    size_t count;
    block_slot slots[SLOT_COUNT];
    pm_spare_tables spares;
    atomic_size_t started; /* of the blocks, in this round */
    atomic_bool round_is_over;
} bzip2;

static void *create(const pm_work *work) {
    bzip2 *self = calloc(1, sizeof *self);
    if (self) {
        self->work = work;
        self->threads = pm_work_threads(work, SLOT_COUNT);
        self->width = 1;
    }
    return self;
}

static void release(void *state) {
    bzip2 *self = state;
    for (size_t i = 0; i < SLOT_COUNT; i++) {
        pm_block_close(&self->slots[i].block);
        free(self->slots[i].bytes);
    }
    pm_spare_tables_free(&self->spares);
    free(self);
}

static void begin(void *state, uint64_t position) {
    bzip2 *self = state;
    self->position = 8 * position + HEADER_BITS;
    self->checksum = 0;
    self->offered = false;
}

static block_slot *slot_at(bzip2 *self, size_t index) {
    return &self->slots[(self->first + index) % SLOT_COUNT];
}

static void drop_first(bzip2 *self) {
    pm_block_close(&slot_at(self, 0)->block);
    self->first = (self->first + 1) % SLOT_COUNT;
    self->count--;
}

/* A block that was decoded ahead is still of use to a reader who skips to it. */
static void resume(void *state, const pm_restart_point *point) {
    bzip2 *self = state;
    while (self->count > 0 && point->input_bit <= self->position)
        drop_first(self);
    self->position = point->input_bit;
    self->checksum = (uint32_t)point->checksum;
    self->offered = true;
    self->width = 1;
}

/* Looks no further than a block can reach. */
static uint64_t marker_after(const bzip2 *self, uint64_t start, uint64_t position) {
    pm_bits reach = self->bits;
    reach.end = pm_min(reach.end, start / 8 * 8 + 8 * MAX_BLOCK_BYTES);
    return pm_bzip2_find_marker(reach, position + 1);
}

static void add_block(bzip2 *self, uint64_t start) {
    PM_ASSERT(self->count < SLOT_COUNT);
    block_slot *added = slot_at(self, self->count++);
    added->size = added->taken = 0;
    pm_block_open(&added->block, start, marker_after(self, start, start), &self->spares);
}

/* Adds the blocks that seem to follow, in this member or in later ones, as far as the input at hand holds them. */
static void plan(bzip2 *self, size_t width, bool drained) {
    uint64_t next = slot_at(self, self->count - 1)->block.end;
    uint64_t room = drained ? PM_BZIP2_MARKER_BITS : 8 * MAX_BLOCK_BYTES;
    while (self->count < width && next + room <= self->bits.end) {
        uint64_t marker = pm_bits_at(self->bits, next, PM_BZIP2_MARKER_BITS);
        if (marker == PM_BZIP2_END_MARKER) {
            next = marker_after(self, next, next);
        } else if (marker == PM_BZIP2_BLOCK_MARKER) {
            add_block(self, next);
            next = slot_at(self, self->count - 1)->block.end;
        } else {
            return;
        }
    }
}

static plymap_status fill_slot(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    bzip2 *self = context;
    block_slot *own = slot_at(self, item);
    (void)worker;
    if (!own->bytes && !(own->bytes = malloc(SLOT_BYTES)))
        return pm_fail_memory(error);
    self->started++;
    if (own->taken == own->size)
        own->taken = own->size = 0;
    bool worked = false;
    for (; own->block.state == PM_BLOCK_READY && own->size < SLOT_BYTES; worked = true) {
        if (item > 0 && self->round_is_over)
            return PLYMAP_OK;
        size_t room = pm_min(SLOT_BYTES - own->size, SLICE_BYTES);
        own->size += pm_block_run(&own->block, self->bits, own->bytes + own->size, room);
    }
    if (worked && self->started == self->count)
        self->round_is_over = true;
    return PLYMAP_OK;
}

static plymap_status decode_more(bzip2 *self, bool drained, pm_codec_step *step, plymap_error *error) {
    if (self->threads > 1)
        plan(self, pm_max(self->width, step->capacity > LARGE_READ_BYTES ? 2 : 1), drained);
    if (self->count == 1) {
        step->size = pm_block_run(&slot_at(self, 0)->block, self->bits, step->out, step->capacity);
        return PLYMAP_OK;
    }
    self->started = 0;
    self->round_is_over = false;
    return pm_parallel_for(self->work, self->threads, NULL, self->count, fill_slot, self, error);
}

static void pass_false_marker(bzip2 *self, pm_bzip2_block *block, pm_codec_step *step) {
    uint64_t end = marker_after(self, block->start, block->end);
    if (end > block->end) {
        block->end = end;
        block->state = PM_BLOCK_READY;
    } else if (end == self->bits.end) {
        step->member = PM_MEMBER_CUT;
    } else {
        pm_codec_step_fail(step, "a block has no end");
    }
}

static plymap_status advance_block(bzip2 *self, bool drained, uint32_t checksum, pm_codec_step *step,
                                   plymap_error *error) {
    while (self->count > 0 && slot_at(self, 0)->block.start != self->position)
        drop_first(self);
    if (self->count == 0)
        add_block(self, self->position);
    block_slot *current = slot_at(self, 0);
    pm_bzip2_block *block = &current->block;
    if (block->state == PM_BLOCK_NO_MEMORY)
        return pm_fail_memory(error);
    if (block->state != PM_BLOCK_DAMAGED && current->taken < current->size) {
        step->size = pm_min(step->capacity, current->size - current->taken);
        memcpy(step->out, current->bytes + current->taken, step->size);
        current->taken += step->size;
    } else if (block->state == PM_BLOCK_READY) {
        PM_TRY(decode_more(self, drained, step, error));
    } else if (block->state == PM_BLOCK_NEEDS_INPUT) {
        pass_false_marker(self, block, step);
    } else if (block->state == PM_BLOCK_DONE) {
        self->checksum = pm_bzip2_add_checksum(self->checksum, checksum);
        self->position = block->end;
        self->offered = false;
        self->width = pm_min(self->width + 1, SLOT_COUNT);
        drop_first(self);
    }
    if (block->state == PM_BLOCK_DAMAGED && block->start == self->position)
        pm_codec_step_fail(step, block->producing ? "its checksum is wrong" : "it cannot be decoded");
    return PLYMAP_OK;
}

/* Takes the input before the current marker, and has a whole block's worth after it at hand. */
static plymap_status slide_window(bzip2 *self, pm_stream *input, plymap_error *error) {
    pm_stream_skip(input, pm_min(self->position / 8 - input->position, input->available));
    pm_span bytes;
    size_t wanted = input->available > MAX_BLOCK_BYTES ? 1 : 3 * MAX_BLOCK_BYTES;
    PM_TRY(pm_stream_peek(input, wanted, &bytes, error));
    self->bits = (pm_bits){
        .data = (const uint8_t *)bytes.data, .begin = 8 * input->position, .end = 8 * (input->position + bytes.size)};
    return PLYMAP_OK;
}

static plymap_status advance(void *state, pm_stream *input, pm_codec_step *step, plymap_error *error) {
    bzip2 *self = state;
    PM_TRY(slide_window(self, input, error));
    uint64_t after = self->position + PM_BZIP2_MARKER_BITS + PM_BZIP2_CHECKSUM_BITS;
    if (after > self->bits.end) {
        step->member = PM_MEMBER_CUT;
        return PLYMAP_OK;
    }
    uint64_t marker = pm_bits_at(self->bits, self->position, PM_BZIP2_MARKER_BITS);
    uint32_t checksum = (uint32_t)pm_bits_at(self->bits, after - PM_BZIP2_CHECKSUM_BITS, PM_BZIP2_CHECKSUM_BITS);
    if (marker == PM_BZIP2_BLOCK_MARKER && self->offered)
        return advance_block(self, input->drained, checksum, step, error);
    if (marker == PM_BZIP2_BLOCK_MARKER) {
        self->offered = step->at_point = true;
        step->point = (pm_restart_point){.input_bit = self->position, .checksum = self->checksum};
    } else if (marker != PM_BZIP2_END_MARKER) {
        pm_codec_step_fail(step, "it cannot be decoded");
    } else if (checksum != self->checksum) {
        pm_codec_step_fail(step, "its checksum is wrong");
    } else {
        pm_stream_skip(input, pm_divide_up(after, 8) - input->position);
        step->member = PM_MEMBER_ENDED;
    }
    return PLYMAP_OK;
}

const pm_decompressor pm_bzip2_decompressor = {.spacing = {.interval = INTERVAL, .most_expansion = MOST_EXPANSION},
                                               .create = create,
                                               .begin = begin,
                                               .resume = resume,
                                               .step = advance,
                                               .free = release};
