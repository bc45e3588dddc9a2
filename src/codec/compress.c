/* Compresses on all cores: blocks are made side by side, and joined in order. */
#include "codec/compress.h"

#include "base/arithmetic.h"
#include "codec/bzip2_block.h"
#include "codec/seek_table.h"

#define ZLIB_CONST
#include <stdlib.h>
#include <zlib.h>
#ifdef PM_HAVE_ZSTD
#include <zstd.h>
#endif

/* bzip2 first turns four equal bytes into five at worst, so this many always make one of its blocks of 900,000. */
enum { BLOCK_SIZE = PM_TUNED(700000, 3000), BLOCKS_PER_WORKER = 4, MAX_WORKERS = 16 };

typedef struct compressed_block {
    pm_span input;
    pm_buffer output;
    uint32_t checksum;
} compressed_block;

typedef struct method {
    const char *name;
    size_t block_size;
    pm_span start;
    plymap_status (*compress)(compressed_block *self, plymap_error *error);
    plymap_status (*join)(pm_compressor *self, const compressed_block *next, plymap_error *error);
    plymap_status (*end)(pm_compressor *self, plymap_error *error);
} method;

struct pm_compressor {
    const method *method;
    pm_byte_consumer consumer;
    unsigned workers;
    pm_span rest; /* of the current write */
    compressed_block blocks[MAX_WORKERS];
    pm_buffer joined; /* waits for the consumer */
    uint32_t checksum;
    uint32_t size;       /* gzip: of all input, modulo 2^32 */
    unsigned spare_bits; /* bzip2: the lowest `spare_count` bits come after `joined` */
    unsigned spare_count;
    pm_buffer frames; /* zstd: the sizes of each */
    pm_span notes;
};

/* ---- gzip: a flushed deflate block ends at a byte, so blocks join as they are ---- */

static plymap_status gzip_compress(compressed_block *self, plymap_error *error) {
    enum { MEMORY_LEVEL = 8 }; /* zlib's default */
    z_stream stream = {.next_in = (const Bytef *)self->input.data, .avail_in = (uInt)self->input.size};
    if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, -MAX_WBITS, MEMORY_LEVEL, Z_DEFAULT_STRATEGY) != Z_OK)
        return pm_fail_memory(error);
    stream.next_out = self->output.data;
    stream.avail_out = (uInt)self->output.capacity;
    bool done = deflate(&stream, Z_SYNC_FLUSH) == Z_OK && stream.avail_out > 0;
    self->output.size = stream.total_out;
    self->checksum = (uint32_t)crc32_z(0, (const Bytef *)self->input.data, self->input.size);
    deflateEnd(&stream);
    return done ? PLYMAP_OK : pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "zlib did not compress a block");
}

static plymap_status gzip_join(pm_compressor *self, const compressed_block *next, plymap_error *error) {
    self->checksum = (uint32_t)crc32_combine(self->checksum, next->checksum, (z_off_t)next->input.size);
    self->size += (uint32_t)next->input.size;
    return pm_buffer_append(&self->joined, next->output.data, next->output.size, error);
}

static plymap_status gzip_end(pm_compressor *self, plymap_error *error) {
    static const uint8_t empty_last_block[] = {3, 0};
    const uint32_t trailer[] = {self->checksum, self->size};
    PM_TRY(pm_buffer_append(&self->joined, empty_last_block, sizeof empty_last_block, error));
    return pm_buffer_append(&self->joined, trailer, sizeof trailer, error);
}

/* ---- bzip2: each block is cut out of a stream of its own, bit by bit ---- */

enum { BZIP2_START_BYTES = 4, BZIP2_MARK_BYTES = 6, BZIP2_END_BITS = 80 };

/* The mark and the checksum that end a stream. */
static pm_nat128 bzip2_end_bits(uint32_t checksum) {
    return (pm_nat128)PM_BZIP2_END_MARKER << PM_BZIP2_CHECKSUM_BITS | checksum;
}

static pm_nat128 load_big(const uint8_t *bytes, size_t size) {
    pm_nat128 value = 0;
    for (size_t i = 0; i < size; i++)
        value = value << 8 | bytes[i];
    return value;
}

/* Appends up to eight bits, for which there is room. */
static void put_bits(pm_compressor *self, uint8_t bits, unsigned count) {
    self->spare_bits = self->spare_bits << count | bits;
    self->spare_count += count;
    if (self->spare_count >= 8) {
        self->spare_count -= 8;
        self->joined.data[self->joined.size++] = (uint8_t)(self->spare_bits >> self->spare_count);
    }
}

static plymap_status bzip2_compress(compressed_block *self, plymap_error *error) {
    unsigned size = (unsigned)self->output.capacity;
    int result = BZ2_bzBuffToBuffCompress((char *)self->output.data, &size, (char *)self->input.data,
                                          (unsigned)self->input.size, 9, 0, 0);
    if (result == BZ_MEM_ERROR)
        return pm_fail_memory(error);
    if (result != BZ_OK)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "libbz2 did not compress a block");
    self->output.size = size;
    self->checksum = (uint32_t)load_big(self->output.data + BZIP2_START_BYTES + BZIP2_MARK_BYTES, 4);
    return PLYMAP_OK;
}

static plymap_status bzip2_join(pm_compressor *self, const compressed_block *next, plymap_error *error) {
    /* The last 11 bytes hold up to 8 bits of the block, the stream's end, and zeros up to a whole byte. */
    enum { TAIL_BYTES = BZIP2_END_BITS / 8 + 1 };
    const uint8_t *tail = next->output.data + next->output.size - TAIL_BYTES;
    pm_nat128 bits = load_big(tail, TAIL_BYTES);
    unsigned padding = 0;
    while ((bits >> padding & (((pm_nat128)1 << BZIP2_END_BITS) - 1)) != bzip2_end_bits(next->checksum))
        if (++padding == 8)
            return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "libbz2 did not make a single block");
    PM_TRY(pm_buffer_reserve(&self->joined, next->output.size, error));
    for (const uint8_t *at = next->output.data + BZIP2_START_BYTES; at < tail; at++)
        put_bits(self, *at, 8);
    put_bits(self, *tail >> padding, 8 - padding);
    self->checksum = pm_bzip2_add_checksum(self->checksum, next->checksum);
    return PLYMAP_OK;
}

static plymap_status bzip2_end(pm_compressor *self, plymap_error *error) {
    PM_TRY(pm_buffer_reserve(&self->joined, BZIP2_END_BITS / 8 + 1, error));
    for (int shift = BZIP2_END_BITS - 8; shift >= 0; shift -= 8)
        put_bits(self, (uint8_t)(bzip2_end_bits(self->checksum) >> shift), 8);
    put_bits(self, 0, 7);
    return PLYMAP_OK;
}

/* ---- zstd: each block is a frame with a checksum, and a table lists them ---- */

#ifdef PM_HAVE_ZSTD
/* Reading one row decodes this much. Larger frames would compress about a hundredth better. */
enum { ZSTD_FRAME_SIZE = PM_TUNED(PM_KIB(256), 300) };

static plymap_status zstd_compress(compressed_block *self, plymap_error *error) {
    ZSTD_CCtx *library = ZSTD_createCCtx();
    if (!library)
        return pm_fail_memory(error);
    ZSTD_CCtx_setParameter(library, ZSTD_c_checksumFlag, 1);
    size_t size = ZSTD_compress2(library, self->output.data, self->output.capacity, self->input.data, self->input.size);
    ZSTD_freeCCtx(library);
    if (ZSTD_isError(size)) /* the output has room enough */
        return pm_fail_memory(error);
    self->output.size = size;
    return PLYMAP_OK;
}

static plymap_status zstd_join(pm_compressor *self, const compressed_block *next, plymap_error *error) {
    pm_frame_sizes sizes = {.compressed = (uint32_t)next->output.size, .decompressed = (uint32_t)next->input.size};
    PM_TRY(pm_buffer_append(&self->joined, next->output.data, next->output.size, error));
    return pm_seek_table_add(&self->frames, sizes, &self->joined, error);
}

static plymap_status zstd_end(pm_compressor *self, plymap_error *error) {
    return pm_seek_table_write(&self->frames, self->notes, &self->joined, error);
}
#endif

/* ---- All methods ---- */

static const method methods[] = {
    {"gzip", BLOCK_SIZE, {"\x1f\x8b\x08\0\0\0\0\0\0\x03", 10}, gzip_compress, gzip_join, gzip_end},
    {"bzip2", BLOCK_SIZE, {"BZh9", BZIP2_START_BYTES}, bzip2_compress, bzip2_join, bzip2_end},
#ifdef PM_HAVE_ZSTD
    {"zstd", ZSTD_FRAME_SIZE, {"", 0}, zstd_compress, zstd_join, zstd_end},
#endif
};

plymap_status pm_compressor_create(const char *compression, pm_byte_consumer consumer, const pm_work *work,
                                   pm_compressor **compressor, plymap_error *error) {
    pm_compressor *self = *compressor = calloc(1, sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    for (self->method = methods; strcmp(compression, self->method->name) != 0;)
        self->method++;
    self->consumer = consumer;
    self->workers = pm_work_threads(work, MAX_WORKERS);
    return pm_buffer_append(&self->joined, self->method->start.data, self->method->start.size, error);
}

void pm_compressor_free(pm_compressor *compressor) {
    if (!compressor)
        return;
    for (unsigned i = 0; i < compressor->workers; i++)
        pm_buffer_free(&compressor->blocks[i].output);
    pm_buffer_free(&compressor->joined);
    pm_buffer_free(&compressor->frames);
    free(compressor);
}

size_t pm_compressor_batch_size(const pm_compressor *compressor) {
    return (size_t)compressor->workers * BLOCKS_PER_WORKER * compressor->method->block_size;
}

static plymap_status send_joined(pm_compressor *self, plymap_error *error) {
    size_t size = self->joined.size;
    self->joined.size = 0;
    return self->consumer.write(self->consumer.context, self->joined.data, size, error);
}

static plymap_status take_block(void *context, unsigned worker, bool *taken, plymap_error *error) {
    pm_compressor *self = context;
    compressed_block *own = &self->blocks[worker];
    size_t size = pm_min(self->rest.size, self->method->block_size);
    own->input = (pm_span){self->rest.data, size};
    own->output.size = 0;
    self->rest = (pm_span){self->rest.data + size, self->rest.size - size};
    *taken = size > 0;
    /* The libraries promise less growth than this. */
    return pm_buffer_reserve(&own->output, size + size / 64 + 1024, error);
}

static plymap_status compress_block(void *context, unsigned worker, plymap_error *error) {
    pm_compressor *self = context;
    return self->method->compress(&self->blocks[worker], error);
}

static plymap_status commit_block(void *context, unsigned worker, plymap_error *error) {
    pm_compressor *self = context;
    PM_TRY(self->method->join(self, &self->blocks[worker], error));
    return send_joined(self, error);
}

plymap_status pm_compressor_write(pm_compressor *compressor, const void *data, size_t size, plymap_error *error) {
    static const pm_pipeline stages = {.take = take_block, .process = compress_block, .commit = commit_block};
    compressor->rest = (pm_span){data, size};
    uint64_t block_count = pm_divide_up(size, compressor->method->block_size);
    return pm_pipeline_run(&stages, (unsigned)pm_min(compressor->workers, block_count), compressor, error);
}

plymap_status pm_compressor_finish(pm_compressor *compressor, pm_span notes, plymap_error *error) {
    compressor->notes = notes;
    PM_TRY(compressor->method->end(compressor, error));
    return send_joined(compressor, error);
}
