/* Blocks that are decoded ahead of the reader give what zlib gives, and are used. */
#include "base/arithmetic.h"
#include "base/cpu.h"
#include "base/tuning.h"
#include "codec/deflate_tokens.h"
#include "codec/seeking.h"
#include "support/support.h"

#include <zlib.h>

/* Bytes of very unequal frequency, which get long codes, and copies of every length and distance. */
static test_bytes skewed_content(size_t size, uint64_t seed) {
    uint8_t *bytes = test_allocate(size);
    for (size_t at = 0; at < size;) {
        uint64_t random = test_random(&seed);
        size_t distance = 1 + (random >> 8) % (1 << (random >> 32) % 16);
        size_t length = 3 + (random >> 40) % (2 << (random >> 56) % 9);
        bytes[at++] = (uint8_t)(8 * __builtin_ctzll(test_random(&seed)) + random % 8);
        for (; random % 256 < 8 && length > 0 && distance <= at && at < size; length--, at++)
            bytes[at] = bytes[at - distance];
    }
    return (test_bytes){bytes, size};
}

/* Each block holds `step` bytes. An empty last one and the trailer follow. */
static test_bytes in_blocks(test_bytes content, size_t step, int level, int strategy) {
    z_stream stream = {.next_in = (Bytef *)content.data, .avail_out = (uInt)(2 * content.size + 100)};
    void *packed = stream.next_out = test_allocate(stream.avail_out);
    cr_assert_eq(deflateInit2(&stream, level, Z_DEFLATED, 15 + 16, 9, strategy), Z_OK);
    while ((stream.avail_in = (uInt)pm_min(step, content.size - stream.total_in)) > 0)
        deflate(&stream, Z_BLOCK);
    cr_assert_eq(deflate(&stream, Z_FINISH), Z_STREAM_END);
    deflateEnd(&stream);
    return (test_bytes){packed, stream.total_out};
}

enum { FIRST_BIT = 80, BLOCKS = 6, ROOM = PM_MIB(1) };

Test(inflate_ahead, every_block_but_the_last_is_found_and_decoded) {
    static const int strategies[] = {Z_DEFAULT_STRATEGY, Z_HUFFMAN_ONLY, Z_RLE, Z_FIXED};
    for (size_t i = 0; i <= PM_LENGTH(strategies); i++) {
        bool stores = i == PM_LENGTH(strategies);
        test_bytes packed = in_blocks(skewed_content(BLOCKS * 30000, i), 30000, stores ? 0 : 6, strategies[i % 4]);
        test_bytes padded = test_join(packed, BYTES("0123456789abcdef"));
        cr_assert_eq(check_tokens((pm_span){padded.data, padded.size}, FIRST_BIT, ROOM), BLOCKS, "kind %zu", i);
    }
}

Test(inflate_ahead, no_block_is_taken_that_is_damaged_cut_or_too_large) {
    uint64_t seed = 1;
    size_t taken = 0;
    for (int round = 0; round < 600; round++) {
        test_bytes packed = in_blocks(skewed_content(BLOCKS * 300, seed), 300, round % 7, round % 5);
        size_t size = round % 3 ? packed.size : 11 + test_random(&seed) % (packed.size - 11);
        uint8_t *exact = memcpy(malloc(size), packed.data, size);
        exact[test_random(&seed) % size] ^= 1 << test_random(&seed) % 8;
        taken += check_tokens((pm_span){(const char *)exact, size}, FIRST_BIT, 64 + test_random(&seed) % 8000);
        free(exact);
    }
    cr_assert(taken > 600 && taken < 600 * BLOCKS);
}

/* The input that helpers have seen is spoilt before the reader comes to it. */
Test(inflate_ahead, the_reader_does_not_inflate_what_is_decoded) {
    enum { RUN = PM_TUNED(PM_KIB(256), PM_KIB(1)), SIZE = PM_TUNED(PM_MIB(8), PM_KIB(80)) };
    uint8_t *letters = test_allocate(SIZE);
    for (uint64_t i = 0, seed = 1; i < SIZE; i++)
        letters[i] = test_random(&seed) % 64;
    test_bytes content = {letters, SIZE};
    test_bytes packed = in_blocks(content, RUN / 4, 1, Z_RLE);
    pm_cpu_force_portable(PM_TUNED(false, true)); /* ISA-L itself decodes ahead by more than tiny parts */
    pm_work work = pm_work_begin(NULL);
    pm_stream stream =
        open_packed(&(packed_input){.compression = "gzip", .data = packed.data, .size = packed.size}, &work, NULL);
    memory_store store; /* for the sake of points, the window is kept all along */
    size_t slot_size;
    uint64_t slot_count;
    cr_assert(pm_codec_measure_points(&stream, &slot_size, &slot_count));
    memory_store_open(&store, slot_size, slot_count);
    pm_codec_use_points(&stream, &store.store);
    uint8_t *out = test_allocate(SIZE + 1);
    size_t size;
    while (!pm_stream_help(&stream)) {
        ASSERT_OK(pm_stream_read(&stream, out + stream.position, RUN / 4, &size, &test_error));
        cr_assert_gt(size, 0, "no help was wanted");
    }
    cr_assert(pm_stream_help(&stream) && pm_stream_help(&stream));
    memset((uint8_t *)stream.input->next + 10 * RUN, 0, RUN);
    ASSERT_OK(pm_stream_read(&stream, out + stream.position, SIZE + 1 - stream.position, &size, &test_error));
    cr_assert(stream.position == SIZE && memcmp(out, content.data, SIZE) == 0);
    pm_stream_free(&stream);
    memory_store_close(&store);
}
