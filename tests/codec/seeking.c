/* Seeks at random in a compressed stream, and compares the outcome with that of a plain decode. */
#include "codec/seeking.h"

#include "base/arithmetic.h"
#include "base/cpu.h"
#include "base/hash.h"
#include "base/tuning.h"
#include "codec/deflate_tokens.h"
#include "sweeps/transcript.h"

#include <sys/mman.h>
#include <zlib.h>

static plymap_status read_slot(void *context, uint64_t slot, void *data, size_t size, plymap_error *error) {
    memory_store *self = context;
    (void)error;
    REQUIRE(slot < self->slot_count && size <= self->slot_size, "a read of %zu bytes of slot %lu", size, slot);
    memcpy(data, self->slots + slot * self->slot_size, size);
    self->reads++;
    return PLYMAP_OK;
}

static plymap_status write_slot(void *context, uint64_t slot, const void *data, size_t size, plymap_error *error) {
    memory_store *self = context;
    (void)error;
    REQUIRE(slot < self->slot_count && size <= self->slot_size, "a write of %zu bytes to slot %lu", size, slot);
    memcpy(self->slots + slot * self->slot_size, data, size);
    self->used = pm_max(self->used, slot + 1);
    self->writes++;
    return PLYMAP_OK;
}

void memory_store_open(memory_store *store, size_t slot_size, uint64_t slot_count) {
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    *store = (memory_store){.store = {.read = read_slot, .write = write_slot, .context = store, .seed = 1},
                            .slots = mmap(NULL, slot_size * slot_count, PROT_READ | PROT_WRITE, flags, -1, 0),
                            .slot_size = slot_size,
                            .slot_count = slot_count};
    REQUIRE(store->slots != MAP_FAILED, "no room for %lu slots", slot_count);
}

void memory_store_close(memory_store *store) {
    munmap(store->slots, store->slot_size * store->slot_count);
}

pm_stream open_packed(const packed_input *input, const pm_work *work, pm_warnings *warnings) {
    plymap_error error;
    pm_stream stream = pm_stream_of(input->data, input->size);
    pm_stream_skip(&stream, input->start);
    stream.max_bytes = input->max_bytes;
    REQUIRE(pm_codec_push(&stream, input->compression, work, &error) == PLYMAP_OK, "%s", error.message);
    pm_codec_tolerate(&stream, input->partial, warnings);
    return stream;
}

static const char *first_warning(pm_warnings *warnings) {
    return warnings->count > 0 ? pm_warning_at(warnings, 0) : "";
}

plain_decode decode_plainly(const packed_input *input, bool portable) {
    pm_cpu_force_portable(portable);
    pm_work work = pm_work_begin(&(plymap_options){.threads = 1});
    pm_warnings warnings = PM_WARNINGS_INIT;
    pm_stream stream = open_packed(input, &work, &warnings);
    plain_decode plain = {0};
    pm_span bytes;
    while (pm_stream_peek(&stream, 4096, &bytes, &plain.error) == PLYMAP_OK && bytes.size > 0) {
        REQUIRE(pm_buffer_append(&plain.bytes, bytes.data, bytes.size, &plain.error) == PLYMAP_OK, "no memory");
        pm_stream_skip(&stream, bytes.size);
    }
    REQUIRE(pm_buffer_append(&plain.bytes, stream.next, stream.available, &plain.error) == PLYMAP_OK, "no memory");
    (void)snprintf(plain.warning, sizeof plain.warning, "%s", first_warning(&warnings));
    pm_stream_free(&stream);
    pm_warnings_free(&warnings);
    return plain;
}

static uint64_t random_below(uint64_t *seed, uint64_t limit) {
    *seed = pm_hash(seed, sizeof *seed, 0);
    return *seed % limit;
}

/* Loses a slot or its end, changes a bit, or copies a slot to another. */
static void damage_store(memory_store *store, uint64_t *seed) {
    for (uint64_t count = random_below(seed, store->used + 1); count > 0; count--) {
        uint8_t *slot = store->slots + random_below(seed, store->used) * store->slot_size;
        const uint8_t *other = store->slots + random_below(seed, store->used) * store->slot_size;
        size_t at = random_below(seed, random_below(seed, 2) ? store->slot_size : pm_min(store->slot_size, 64));
        uint64_t kind = random_below(seed, 4);
        if (kind == 0)
            slot[at] ^= (uint8_t)(1 << random_below(seed, 8));
        else if (kind == 1)
            memmove(slot, other, store->slot_size);
        else if (kind == 2)
            memset(slot + at, 0, store->slot_size - at);
        else
            memset(slot, 0, at);
    }
}

/* Now and then it does what an idle thread would. */
static plymap_status read_with_help(pm_stream *stream, uint8_t *out, size_t wanted, size_t *size, plymap_error *error) {
    uint64_t seed = wanted;
    for (size_t part = 1; part > 0 && *size < wanted; *size += part) {
        while (random_below(&seed, 4) && pm_stream_help(stream)) {
        }
        size_t most = 1 + random_below(&seed, PM_TUNED(PM_MIB(1), PM_KIB(8)));
        PM_TRY(pm_stream_read(stream, out + *size, pm_min(wanted - *size, most), &part, error));
    }
    return PLYMAP_OK;
}

/* A stream decodes ahead, so it may meet damage before its reader does. A cut is met only when it is reached. */
static void check_read(pm_stream *stream, const plain_decode *plain, uint64_t goal, size_t wanted) {
    plymap_error error;
    size_t size = 0;
    uint8_t *out = malloc(wanted);
    uint64_t end = plain->bytes.size;
    plymap_status status = pm_stream_seek(stream, goal, &error);
    if (status == PLYMAP_OK)
        status = read_with_help(stream, out, wanted, &size, &error);
    bool is_exact = !plain->error.message[0] || strstr(plain->error.message, "cut short");
    uint64_t start = pm_min(goal, end);
    size_t known = pm_min(wanted, end - start);
    if (status != PLYMAP_OK) {
        REQUIRE(strcmp(error.message, plain->error.message) == 0, "\"%s\" for \"%s\"", error.message,
                plain->error.message);
        REQUIRE(!is_exact || known < wanted, "%zu bytes at %lu: %s", wanted, goal, error.message);
    } else {
        REQUIRE(size == wanted || !plain->error.message[0], "an end in place of \"%s\"", plain->error.message);
        REQUIRE(!is_exact || (size == known && stream->position == start + size), "%zu bytes at %lu of %lu, for %zu",
                size, goal, end, wanted);
        REQUIRE(known == 0 || memcmp(out, plain->bytes.data + start, known) == 0, "other bytes at %lu", goal);
    }
    free(out);
}

/* zstd's seek table leads past damage, and without one a far seek is declined. */
static void check_zstd_read(pm_stream *stream, const plain_decode *plain, uint64_t goal, size_t wanted) {
    plymap_error error;
    pm_span bytes;
    plymap_status status = pm_stream_seek(stream, goal, &error);
    if (status != PM_NEEDS_WHOLE && !plain->error.message[0] && !plain->warning[0]) {
        REQUIRE(status == PLYMAP_OK, "a seek to %lu: %s", goal, error.message);
        REQUIRE(stream->position == pm_min(goal, plain->bytes.size), "a seek to %lu ends elsewhere", goal);
        check_read(stream, plain, stream->position, wanted);
    } else if (status == PLYMAP_OK) {
        (void)pm_stream_peek(stream, wanted, &bytes, &error);
    }
}

static void check_stream(const packed_input *input, const plain_decode *plain, memory_store *store, uint64_t *seed) {
    enum { SEEKS = 5 };
    pm_work work = pm_work_begin(&(plymap_options){.threads = 1 + (unsigned)random_below(seed, 3)});
    pm_warnings warnings = PM_WARNINGS_INIT;
    pm_stream stream = open_packed(input, &work, &warnings);
    bool is_zstd = strcmp(input->compression, "zstd") == 0;
    uint64_t first_with_points = random_below(seed, 2);
    for (uint64_t i = 0; i < SEEKS; i++) {
        if (i == first_with_points)
            pm_codec_use_points(&stream, &store->store);
        uint64_t near = stream.position + random_below(seed, 60);
        uint64_t goal = random_below(seed, 4) ? random_below(seed, plain->bytes.size + 2) : near - pm_min(near, 40);
        size_t wanted = 1 + random_below(seed, UINT64_C(1) << random_below(seed, 20));
        (is_zstd ? check_zstd_read : check_read)(&stream, plain, goal, wanted);
    }
    if (!is_zstd && random_below(seed, 2))
        check_read(&stream, plain, 0, plain->bytes.size + 1);
    (is_zstd ? check_zstd_read : check_read)(&stream, plain, UINT64_MAX, 1);
    REQUIRE(is_zstd || (warnings.count <= 1 && strcmp(first_warning(&warnings), plain->warning) == 0),
            "\"%s\" for \"%s\"", first_warning(&warnings), plain->warning);
    pm_stream_free(&stream);
    pm_warnings_free(&warnings);
}

uint64_t check_seeks(const packed_input *input, uint64_t seed) {
    enum { STREAMS = 4 };
    plain_decode plain[] = {decode_plainly(input, false), decode_plainly(input, true)};
    /* The libraries notice some damage to Huffman codes at different places. */
    bool inflaters_agree = strcmp(plain[0].error.message, plain[1].error.message) == 0;
    memory_store store;
    size_t slot_size;
    uint64_t slot_count;
    pm_work work = pm_work_begin(NULL);
    pm_stream stream = open_packed(input, &work, NULL);
    REQUIRE(pm_codec_measure_points(&stream, &slot_size, &slot_count), "a codec over memory has points");
    pm_stream_free(&stream);
    memory_store_open(&store, slot_size, slot_count);
    bool portable = random_below(&seed, 2);
    for (int i = 0; i < STREAMS; i++, portable ^= inflaters_agree) {
        pm_cpu_force_portable(portable);
        check_stream(input, &plain[portable], &store, &seed);
        if (random_below(&seed, 2))
            damage_store(&store, &seed);
    }
    memory_store_close(&store);
    pm_buffer_free(&plain[0].bytes);
    pm_buffer_free(&plain[1].bytes);
    return store.writes;
}

/* ---- Tokens ---- */

/* `bytes` start with the window. */
static void compare_block(z_stream *zlib, const pm_token_block *block, uint8_t *bytes) {
    const pm_deflate_token *token = block->tokens;
    const pm_deflate_token *end = token + block->token_count;
    size_t most = 258 * (size_t)block->token_count + 1;
    uint8_t *theirs = zlib->next_out = malloc(most);
    zlib->avail_out = (uInt)most;
    REQUIRE(inflate(zlib, Z_BLOCK) == Z_OK && (zlib->data_type & 128), "zlib refuses a block");
    const uint8_t *compared = theirs;
    while (token < end) {
        uint8_t *start = bytes + PM_DEFLATE_WINDOW_BYTES;
        size_t size = (size_t)(pm_deflate_replay(&token, end, start, start + PM_DEFLATE_WINDOW_BYTES) - start);
        REQUIRE(size <= (size_t)(zlib->next_out - compared) && !memcmp(start, compared, size), "other bytes");
        compared += size;
        memmove(bytes, bytes + size, PM_DEFLATE_WINDOW_BYTES);
    }
    REQUIRE(compared == zlib->next_out, "too few bytes");
    free(theirs);
}

static size_t compare_run(pm_span input, const pm_token_run *run) {
    static uint8_t bytes[2 * PM_DEFLATE_WINDOW_BYTES + PM_REPLAY_SPARE_BYTES];
    for (size_t i = 0; i < PM_DEFLATE_WINDOW_BYTES; i++)
        bytes[i] = (uint8_t)(i % 251);
    size_t first_byte = pm_divide_up(run->start, 8);
    z_stream zlib = {.next_in = (Bytef *)input.data + first_byte, .avail_in = (uInt)(input.size - first_byte)};
    REQUIRE(inflateInit2(&zlib, -MAX_WBITS) == Z_OK, "no memory");
    inflateSetDictionary(&zlib, bytes, PM_DEFLATE_WINDOW_BYTES);
    if (run->start % 8)
        inflatePrime(&zlib, (int)(8 - run->start % 8), zlib.next_in[-1] >> run->start % 8);
    size_t count = 0;
    const pm_token_block *block = run->first;
    for (uint64_t bit = run->start; bit < run->end; count++) {
        compare_block(&zlib, block, bytes);
        bit += block->bit_count;
        REQUIRE(bit == 8 * (first_byte + zlib.total_in) - (zlib.data_type & 63), "a block ends elsewhere");
        block = (const pm_token_block *)(block->tokens + block->token_count);
    }
    inflateEnd(&zlib);
    return count;
}

size_t check_tokens(pm_span input, uint64_t start, size_t capacity) {
    uint64_t end = 8 * input.size;
    uint64_t middle = (start + end) / 2;
    pm_token_run runs[] = {{.start = start, .goal = middle, .first = malloc(capacity), .capacity = capacity},
                           {.start = pm_deflate_find_block(input, middle, end),
                            .goal = end,
                            .first = malloc(capacity),
                            .capacity = capacity}};
    pm_deflate_tokenize(input, runs);
    size_t count = compare_run(input, &runs[0]) + compare_run(input, &runs[1]);
    free(runs[0].first);
    free(runs[1].first);
    return count;
}
