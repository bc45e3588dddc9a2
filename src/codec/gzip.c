/* Decodes a gzip member or a zlib stream: its header and trailer here, and its blocks with ISA-L or zlib.
 *
 * A restart point lies before a block, and needs the 32 KiB of output that the block can refer to. So shortly before a
 * point is due, the output is also copied into a window. Once the point is due and the window is whole, the inflater is
 * asked to stop after its block. It then starts again from nothing but the point, just as it does after a seek, so the
 * member's checksum vouches for every point on the way.
 *
 * It stops in the same way before a block that another thread has decoded ahead (inflate_ahead.c), and replays that. */
#include "base/arithmetic.h"
#include "base/tuning.h"
#include "codec/decompressor.h"
#include "codec/inflate_ahead.h"
#include "codec/inflater.h"

#include <stdlib.h>

/* At a ratio of 4, a point follows each 1.5 MiB of input, and takes 2.1% of that. At most 30 MiB of output lie between.
 */
enum {
    WINDOW_BYTES = PM_DEFLATE_WINDOW_BYTES,
    REPLAY_BYTES = PM_TUNED(PM_KIB(128), PM_KIB(33)),
    INPUT_WEIGHT = 16,
    INTERVAL = PM_TUNED(PM_MIB(30), PM_KIB(4)),
    LEAST_STRIDE = PM_TUNED(PM_KIB(128), 64), /* the output of a step near a point */
    WINDOW_LEAD = PM_MIB(2),                  /* the cost before a point from which the window is kept */
    MOST_EXPANSION = 1032                     /* 258 bytes from two bits */
};

typedef struct gzip_member {
    const pm_inflater *inflater;
    void *library;
    enum { AT_HEADER, BEFORE_BLOCK, INFLATING, REPLAYING, AT_TRAILER } phase;
    uint64_t bit; /* the first that is not decoded; the input stays at its byte */
    uint64_t fed; /* the first byte that the inflater has not taken */
    uint64_t size;
    uint32_t crc; /* or zlib's Adler-32 */
    bool is_zlib;
    bool stopping;
    pm_inflate_ahead ahead;
    const pm_token_block *block; /* that is replayed */
    const pm_deflate_token *token;
    size_t unsent; /* of its output, at the end of `latest` */
    size_t kept;   /* the latest output, without a gap */
    uint8_t latest[WINDOW_BYTES + REPLAY_BYTES + PM_REPLAY_SPARE_BYTES];
} gzip_member;

static void *create(const pm_work *work) {
    (void)work;
    gzip_member *self = malloc(sizeof *self);
    if (!self)
        return NULL;
    self->inflater = pm_inflater_choose();
    self->is_zlib = false;
    self->ahead = (pm_inflate_ahead){.lock = PTHREAD_MUTEX_INITIALIZER};
    self->library = self->inflater->create();
    if (self->library)
        return self;
    free(self);
    return NULL;
}

static void release(void *state) {
    gzip_member *self = state;
    self->inflater->free(self->library);
    pm_inflate_ahead_clear(&self->ahead);
    free(self);
}

/* ---- The window and the points ---- */

static uint32_t window_size(const gzip_member *self) {
    return (uint32_t)pm_min(self->size, WINDOW_BYTES);
}

static const uint8_t *window_of(const gzip_member *self) {
    PM_ASSERT(self->kept >= window_size(self));
    return self->latest + self->kept - window_size(self);
}

/* Drops all but the last `size` bytes. */
static void keep_last(gzip_member *self, size_t size) {
    memmove(self->latest, self->latest + self->kept - size, size);
    self->kept = size;
}

static void keep(gzip_member *self, const uint8_t *data, size_t size) {
    size_t added = pm_min(size, WINDOW_BYTES);
    if (self->kept + added > 2 * WINDOW_BYTES)
        keep_last(self, WINDOW_BYTES - added);
    memcpy(self->latest + self->kept, data + size - added, added);
    self->kept += added;
}

static void offer_point(gzip_member *self, pm_codec_step *step) {
    self->phase = BEFORE_BLOCK;
    step->at_point = true;
    step->point = (pm_restart_point){
        .input_bit = self->bit, .member_size = self->size, .checksum = self->crc, .window = window_of(self)};
}

static void resume(void *state, const pm_restart_point *point) {
    gzip_member *self = state;
    self->phase = BEFORE_BLOCK;
    self->bit = point->input_bit;
    self->size = point->member_size;
    self->crc = (uint32_t)point->checksum;
    self->kept = 0;
    keep(self, point->window, window_size(self));
    pm_inflate_ahead_clear(&self->ahead);
}

/* ---- The header and the trailer ---- */

static void begin(void *state, uint64_t position) {
    gzip_member *self = state;
    self->phase = AT_HEADER;
    self->bit = 8 * position;
    self->size = 0;
    self->crc = 0;
    self->kept = 0;
}

static void begin_zlib(void *state, uint64_t position) {
    gzip_member *self = state;
    begin(self, position);
    self->crc = 1;
    self->is_zlib = true;
}

typedef struct gzip_header {
    const pm_inflater *inflater;
    pm_stream *input;
    uint32_t crc;
    bool cut;
} gzip_header;

static void take(gzip_header *header, size_t size) {
    header->crc = header->inflater->crc(header->crc, header->input->next, size);
    pm_stream_skip(header->input, size);
}

/* Takes a field, and copies it to `out` unless that is NULL or the input ends first. */
static plymap_status take_field(gzip_header *header, void *out, size_t size, plymap_error *error) {
    pm_span bytes;
    PM_TRY(pm_stream_peek(header->input, size, &bytes, error));
    header->cut |= bytes.size < size;
    if (out && !header->cut)
        memcpy(out, bytes.data, size);
    take(header, pm_min(size, bytes.size));
    return PLYMAP_OK;
}

static plymap_status take_string(gzip_header *header, plymap_error *error) {
    for (const char *end = NULL; !end && !header->cut;) {
        pm_span bytes;
        PM_TRY(pm_stream_peek(header->input, 1, &bytes, error));
        header->cut = bytes.size == 0;
        end = memchr(bytes.data, 0, bytes.size);
        take(header, end ? (size_t)(end + 1 - bytes.data) : bytes.size);
    }
    return PLYMAP_OK;
}

/* The caller has seen the magic bytes and the method. */
static plymap_status read_header(gzip_member *self, pm_stream *input, pm_codec_step *step, plymap_error *error) {
    enum { HAS_CRC = 2, HAS_EXTRA = 4, HAS_NAME = 8, HAS_COMMENT = 16, RESERVED = 0xE0 };
    enum { FLAGS_AT = 3, FIXED_BYTES = 10 };
    gzip_header header = {.inflater = self->inflater, .input = input};
    uint8_t fixed[FIXED_BYTES] = {0};
    PM_TRY(take_field(&header, fixed, sizeof fixed, error));
    unsigned flags = fixed[FLAGS_AT];
    if (flags & RESERVED) {
        pm_codec_step_fail(step, "its header sets a reserved flag");
        return PLYMAP_OK;
    }
    if (flags & HAS_EXTRA) {
        uint16_t size = 0;
        PM_TRY(take_field(&header, &size, sizeof size, error));
        PM_TRY(take_field(&header, NULL, size, error));
    }
    if (flags & HAS_NAME)
        PM_TRY(take_string(&header, error));
    if (flags & HAS_COMMENT)
        PM_TRY(take_string(&header, error));
    uint16_t crc = (uint16_t)header.crc;
    uint16_t stated_crc = crc;
    if (flags & HAS_CRC)
        PM_TRY(take_field(&header, &stated_crc, sizeof stated_crc, error));
    self->bit = 8 * input->position;
    if (header.cut)
        step->member = PM_MEMBER_CUT;
    else if (stated_crc != crc)
        pm_codec_step_fail(step, "its checksum is wrong");
    else
        offer_point(self, step);
    return PLYMAP_OK;
}

static plymap_status read_zlib_header(gzip_member *self, pm_stream *input, pm_codec_step *step, plymap_error *error) {
    enum { HAS_DICTIONARY = 0x20, DIVISOR = 31 };
    gzip_header header = {.inflater = self->inflater, .input = input};
    uint8_t bytes[2] = {0};
    PM_TRY(take_field(&header, bytes, sizeof bytes, error));
    self->bit = 8 * input->position;
    self->phase = BEFORE_BLOCK;
    if (header.cut)
        step->member = PM_MEMBER_CUT;
    else if ((bytes[0] << 8 | bytes[1]) % DIVISOR != 0 || (bytes[1] & HAS_DICTIONARY))
        pm_codec_step_fail(step, "its header is not valid");
    return PLYMAP_OK;
}

/* A cut is left to the next step if this one has made bytes, so that the reader gets them. */
static plymap_status read_trailer(gzip_member *self, pm_stream *input, pm_codec_step *step, plymap_error *error) {
    const uint32_t expected[] = {self->is_zlib ? __builtin_bswap32(self->crc) : self->crc, (uint32_t)self->size};
    size_t size = self->is_zlib ? sizeof *expected : sizeof expected;
    pm_span bytes;
    PM_TRY(pm_stream_peek(input, size, &bytes, error));
    if (bytes.size < size) {
        step->member = step->size > 0 ? PM_MEMBER_GOES_ON : PM_MEMBER_CUT;
        return PLYMAP_OK;
    }
    step->member = PM_MEMBER_ENDED;
    if (memcmp(bytes.data, expected, size) != 0)
        pm_codec_step_fail(step, "its checksum is wrong");
    pm_stream_skip(input, size);
    return PLYMAP_OK;
}

/* ---- The blocks ---- */

static plymap_status start_inflater(gzip_member *self, pm_stream *input, plymap_error *error) {
    pm_span bytes;
    PM_TRY(pm_stream_peek(input, 1, &bytes, error));
    unsigned bit_count = bytes.size > 0 ? (unsigned)(-self->bit % 8) : 0;
    unsigned bits = bit_count > 0 ? (unsigned)input->next[0] >> (8 - bit_count) : 0;
    if (!self->inflater->start(self->library, window_of(self), window_size(self), bits, bit_count))
        return pm_fail_memory(error);
    self->fed = input->position + (bit_count > 0);
    self->stopping = false;
    self->phase = INFLATING;
    return PLYMAP_OK;
}

static void note_output(gzip_member *self, const pm_codec_step *step) {
    self->size += step->size;
    self->crc = (self->is_zlib ? self->inflater->adler : self->inflater->crc)(self->crc, step->out, step->size);
}

/* `until_decoded` is the input before a block that is decoded ahead. */
static plymap_status inflate_some(gzip_member *self, pm_stream *input, uint64_t until_decoded, pm_codec_step *step,
                                  plymap_error *error) {
    enum { NEAR_BYTES = PM_TUNED(PM_KIB(32), 300) };
    size_t held = self->fed - input->position;
    pm_span bytes;
    PM_TRY(pm_stream_peek(input, held + 1, &bytes, error));
    /* The step ends about where a point is due, or sooner. Only its output is limited: ISA-L chooses its tables by the
     * input that it sees, and they decide how many of the last bytes before a cut it gives. */
    uint64_t stride = pm_max(step->until_point / (INPUT_WEIGHT + 1), LEAST_STRIDE);
    uint32_t in_size = (uint32_t)pm_min(bytes.size - held, PM_CODEC_STEP_BYTES);
    uint32_t out_size = (uint32_t)pm_min(pm_min(step->capacity, stride), pm_max(until_decoded, NEAR_BYTES));
    self->stopping |= (step->until_point == 0 || until_decoded <= NEAR_BYTES) && self->kept >= window_size(self);
    pm_inflate_run run = {
        .in = input->next + held, .in_size = in_size, .out = step->out, .out_size = out_size, .stop = self->stopping};
    pm_inflate_state state = self->inflater->run(self->library, &run);
    if (state == PM_INFLATE_NO_MEMORY)
        return pm_fail_memory(error);
    step->size = out_size - run.out_size;
    note_output(self, step);
    if (self->stopping || step->until_point <= WINDOW_LEAD || until_decoded != UINT64_MAX)
        keep(self, step->out, step->size);
    else
        self->kept = 0;
    self->fed += in_size - run.in_size;
    PM_ASSERT(state == PM_INFLATE_DAMAGED || self->bit + run.held_bits <= 8 * self->fed);
    self->bit = 8 * self->fed - pm_min(run.held_bits, 8 * self->fed - self->bit);
    if (state == PM_INFLATE_ENDED) {
        self->bit = 8 * pm_divide_up(self->bit, 8);
        self->phase = AT_TRAILER;
    } else if (state == PM_INFLATE_STOPPED) {
        offer_point(self, step);
    } else if (state == PM_INFLATE_DAMAGED) {
        pm_codec_step_fail(step, "it cannot be decoded");
    } else if (in_size == 0 && step->size == 0) {
        step->member = PM_MEMBER_CUT;
    }
    pm_stream_skip(input, self->bit / 8 - input->position);
    return PLYMAP_OK;
}

/* The bytes are made behind the window, and handed out from there. */
static void replay_some(gzip_member *self, pm_stream *input, pm_codec_step *step) {
    const pm_deflate_token *end = self->block->tokens + self->block->token_count;
    if (self->unsent == 0) {
        if (self->kept > WINDOW_BYTES + REPLAY_BYTES / 2)
            keep_last(self, WINDOW_BYTES);
        uint8_t *start = self->latest + self->kept;
        self->unsent =
            (size_t)(pm_deflate_replay(&self->token, end, start, self->latest + WINDOW_BYTES + REPLAY_BYTES) - start);
        self->kept += self->unsent;
    }
    step->size = pm_min(self->unsent, step->capacity);
    memcpy(step->out, self->latest + self->kept - self->unsent, step->size);
    self->unsent -= step->size;
    note_output(self, step);
    if (self->unsent > 0 || self->token < end)
        return;
    self->bit += self->block->bit_count;
    pm_stream_skip(input, self->bit / 8 - input->position);
    offer_point(self, step);
}

/* Starts to replay the next block if it is decoded, and returns the input before one that is, or UINT64_MAX. Only
 * behind a whole window are all distances valid. */
static uint64_t look_ahead(gzip_member *self, const pm_stream *input) {
    if (input->filter || self->size < WINDOW_BYTES)
        return UINT64_MAX;
    uint64_t start = self->bit;
    pm_span all = {(const char *)input->next - input->position, input->position + input->available};
    if (!(self->block = pm_inflate_ahead_next(&self->ahead, all, &start)))
        return UINT64_MAX;
    if (self->phase == BEFORE_BLOCK && start == self->bit) {
        self->phase = REPLAYING;
        self->token = self->block->tokens;
        self->unsent = 0;
    }
    return (start - self->bit) / 8;
}

static plymap_status advance(void *state, pm_stream *input, pm_codec_step *step, plymap_error *error) {
    gzip_member *self = state;
    if (self->phase == AT_HEADER)
        return (self->is_zlib ? read_zlib_header : read_header)(self, input, step, error);
    uint64_t until_decoded = self->phase == REPLAYING ? 0 : look_ahead(self, input);
    if (self->phase == BEFORE_BLOCK)
        PM_TRY(start_inflater(self, input, error));
    if (self->phase == INFLATING)
        PM_TRY(inflate_some(self, input, until_decoded, step, error));
    else if (self->phase == REPLAYING)
        replay_some(self, input, step);
    return self->phase == AT_TRAILER ? read_trailer(self, input, step, error) : PLYMAP_OK;
}

static bool help(void *state) {
    return pm_inflate_ahead_help(&((gzip_member *)state)->ahead);
}

const pm_decompressor pm_gzip_decompressor = {.spacing = {.input_weight = INPUT_WEIGHT,
                                                          .interval = INTERVAL,
                                                          .window_bytes = WINDOW_BYTES,
                                                          .most_expansion = MOST_EXPANSION},
                                              .create = create,
                                              .begin = begin,
                                              .resume = resume,
                                              .step = advance,
                                              .help = help,
                                              .free = release};

/* It lies within a format, which never seeks in it. */
const pm_decompressor pm_zlib_decompressor = {
    .spacing = {.interval = UINT64_MAX}, .create = create, .begin = begin_zlib, .step = advance, .free = release};
