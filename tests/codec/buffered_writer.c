/* The buffered's compression, against the plain decoders of zlib and libbz2, which stop after one member. */
#include "codec/buffered_writer.h"
#include "base/arithmetic.h"
#include "base/tuning.h"
#include "support/support.h"

#include <bzlib.h>
#include <zlib.h>

enum { BLOCK = PM_TUNED(700000, 3000) };

static plymap_status collect(void *buffer, const void *data, size_t size, plymap_error *error) {
    return pm_buffer_append(buffer, data, size, error);
}

static pm_buffer through_writer(const char *compression, unsigned threads, const uint8_t *data, size_t size,
                                uint64_t seed) {
    pm_buffer out = {0};
    pm_work work = {.threads = threads};
    pm_buffered_writer buffered;
    ASSERT_OK(pm_buffered_open(&buffered, (pm_byte_consumer){.write = collect, .context = &out}, compression, &work,
                               &test_error));
    for (size_t done = 0, part; done < size; done += part) {
        part = pm_min(size - done, test_random(&seed) % (test_random(&seed) % 2 ? 40 : BLOCK));
        ASSERT_OK(pm_buffered_write(&buffered, data + done, part, &test_error));
    }
    ASSERT_OK(pm_buffered_finish(&buffered, &test_error));
    pm_buffered_free(&buffered);
    return out;
}

static void assert_one_member(const char *compression, const uint8_t *data, size_t size) {
    pm_buffer packed = through_writer(compression, 3, data, size, size);
    uint8_t *back = test_allocate(size + 1);
    if (strcmp(compression, "gzip") == 0) {
        z_stream stream = {packed.data, (uInt)packed.size, 0, back, (uInt)size + 1, .total_out = 0};
        cr_assert_eq(inflateInit2(&stream, MAX_WBITS + 16), Z_OK);
        cr_assert_eq(inflate(&stream, Z_FINISH), Z_STREAM_END);
        cr_assert(stream.avail_in == 0 && stream.total_out == size);
        inflateEnd(&stream);
    } else {
        bz_stream stream = {(char *)packed.data, (unsigned)packed.size, .next_out = (char *)back, (unsigned)size + 1};
        cr_assert_eq(BZ2_bzDecompressInit(&stream, 0, 0), BZ_OK);
        cr_assert_eq(BZ2_bzDecompress(&stream), BZ_STREAM_END);
        cr_assert(stream.avail_in == 0 && stream.total_out_lo32 == size);
        BZ2_bzDecompressEnd(&stream);
    }
    cr_assert(memcmp(back, data, size) == 0);
    pm_buffer_free(&packed);
}

static uint8_t *noise(size_t size, size_t run, uint64_t seed) {
    uint8_t *data = test_allocate(size + run);
    for (size_t i = 0; i < size; i += run)
        memset(data + i, (uint8_t)test_random(&seed), run);
    return data;
}

Test(buffered_writer, short_inputs_end_at_every_bit_of_a_byte) {
    for (size_t size = 0; size < 40; size++) {
        assert_one_member("gzip", noise(size, 1, size), size);
        assert_one_member("bzip2", noise(size, 1, size), size);
    }
}

Test(buffered_writer, blocks_join_into_one_member) {
    const uint8_t *data = noise(14 * BLOCK, 200, 1);
    assert_one_member("gzip", data, 14 * BLOCK - 5);
    assert_one_member("bzip2", data, 14 * BLOCK - 5);
    assert_one_member("bzip2", data, 2 * BLOCK);
}

Test(buffered_writer, the_worst_inputs_fit_a_block) {
    assert_one_member("gzip", noise(BLOCK + 1, 1, 2), BLOCK + 1);
    assert_one_member("bzip2", noise(BLOCK + 1, 1, 2), BLOCK + 1);
    assert_one_member("bzip2", noise(BLOCK + 1, 4, 3), BLOCK + 1);
}

Test(buffered_writer, bytes_depend_neither_on_threads_nor_on_writes) {
    const char *const compressions[] = {NULL, "gzip", "bzip2"};
    const uint8_t *data = noise(5 * BLOCK, 200, 4);
    for (size_t i = 0; i < PM_LENGTH(compressions); i++) {
        pm_buffer one = through_writer(compressions[i], 1, data, 5 * BLOCK, 5);
        pm_buffer many = through_writer(compressions[i], 4, data, 5 * BLOCK, 6);
        cr_assert(one.size == many.size && memcmp(one.data, many.data, one.size) == 0);
        cr_assert(compressions[i] || (one.size == 5 * BLOCK && memcmp(one.data, data, one.size) == 0));
        pm_buffer_free(&one);
        pm_buffer_free(&many);
    }
}
