/* A stream that starts from a restart point gives what one gives that ran from the start, and starts as late as it can.
 */
#include "codec/points.h"
#include "base/arithmetic.h"
#include "base/cpu.h"
#include "base/tuning.h"
#include "codec/seeking.h"
#include "support/support.h"

#include <sys/mman.h>
#include <zlib.h>

#define NO_LIMIT (UINT64_C(1) << 30)

/* Runs of random letters, of zeros, and of what came up to a window before. */
static test_bytes mixed_content(size_t size, uint64_t seed) {
    uint8_t *bytes = test_allocate(size + 1);
    for (size_t at = 0; at < size;) {
        uint64_t kind = test_random(&seed) % 16;
        size_t end = pm_min(size, at + 1 + test_random(&seed) % 300);
        size_t distance = kind == 1 ? 32500 : 1 + test_random(&seed) % 32500;
        for (; at < end; at++)
            if (kind > 0)
                bytes[at] = kind < 6 && distance <= at ? bytes[at - distance] : (uint8_t)(test_random(&seed) % 61);
    }
    return (test_bytes){bytes, size};
}

/* One member, with any header, in which the level, the kind of blocks and the flushes change as it goes. */
static test_bytes varied_gzip(test_bytes content, uint64_t *seed) {
    static const int strategies[] = {Z_DEFAULT_STRATEGY, Z_DEFAULT_STRATEGY, Z_FIXED, Z_HUFFMAN_ONLY, Z_RLE};
    static const int flushes[] = {Z_NO_FLUSH, Z_BLOCK, Z_PARTIAL_FLUSH, Z_SYNC_FLUSH, Z_FULL_FLUSH};
    uint64_t fields = test_random(seed);
    gz_header header = {.extra = fields & 1 ? (Bytef *)"AB\2\0cd" : NULL,
                        .extra_len = 6,
                        .name = fields & 2 ? (Bytef *)"name" : NULL,
                        .comment = fields & 4 ? (Bytef *)"comment" : NULL,
                        .hcrc = (fields & 8) != 0};
    z_stream stream = {.next_in = (Bytef *)content.data, .avail_out = (uInt)(2 * content.size + 1000)};
    void *packed = stream.next_out = test_allocate(stream.avail_out);
    cr_assert_eq(deflateInit2(&stream, 6, Z_DEFLATED, 15 + 16, 1 + (int)(test_random(seed) % 9), 0), Z_OK);
    deflateSetHeader(&stream, &header);
    while (stream.total_in < content.size) {
        deflateParams(&stream, (int)(test_random(seed) % 10), strategies[test_random(seed) % PM_LENGTH(strategies)]);
        size_t piece = 1 + test_random(seed) % (UINT64_C(2) << test_random(seed) % 17);
        stream.avail_in = (uInt)pm_min(piece, content.size - stream.total_in);
        deflate(&stream, flushes[test_random(seed) % PM_LENGTH(flushes)]);
    }
    cr_assert_eq(deflate(&stream, Z_FINISH), Z_STREAM_END);
    deflateEnd(&stream);
    return (test_bytes){packed, stream.total_out};
}

static test_bytes pack_members(const char *compression, test_bytes content, uint64_t *seed) {
    test_bytes packed = BYTES("");
    for (size_t at = 0, left = 1 + test_random(seed) % 4; left > 0; left--) {
        size_t size = left == 1 ? content.size - at : test_random(seed) % (content.size - at) >> test_random(seed) % 20;
        test_bytes part = {(const char *)content.data + at, size};
        packed = test_join(packed, compression[0] == 'g' ? varied_gzip(part, seed) : test_bzip2(part));
        at += size;
    }
    return packed;
}

static void check_random_stream(const char *compression, size_t size, uint64_t round) {
    enum { WHOLE, WRONG_CHECKSUM, CUT, TOLERATED_CUT, SURPLUS, TOO_LARGE, CHANGED_BYTE, KINDS };
    static const char *const messages[KINDS] = {"",        "checksum is wrong", "cut short", "cut short",
                                                "surplus", "expands",           ""};
    uint64_t seed = round;
    uint64_t kind = round % KINDS;
    test_bytes content = mixed_content(size, round);
    size_t start = test_random(&seed) % 2 * 1001;
    test_bytes packed = test_join(mixed_content(start, round), pack_members(compression, content, &seed));
    if (kind == SURPLUS)
        packed = test_join(packed, BYTES("junk"));
    uint8_t *end = (uint8_t *)packed.data + packed.size;
    size_t from_end = 1 + test_random(&seed) % (packed.size / 8);
    if (kind == WRONG_CHECKSUM)
        end[-2 - (int)(test_random(&seed) % (compression[0] == 'g' ? 7 : 3))] ^= 1;
    if (kind == CHANGED_BYTE)
        *(end - from_end) ^= 0x55;
    packed_input input = {.compression = compression,
                          .data = packed.data,
                          .size = packed.size - (kind == CUT || kind == TOLERATED_CUT ? from_end : 0),
                          .start = start,
                          .partial = kind == TOLERATED_CUT,
                          .max_bytes = kind == TOO_LARGE ? size - from_end : NO_LIMIT};
    plain_decode plain = decode_plainly(&input, round % 2);
    ASSERT_HAS(test_format("%s%s", plain.error.message, plain.warning), messages[kind]);
    cr_assert(kind == CHANGED_BYTE || memcmp(plain.bytes.data, content.data, plain.bytes.size) == 0);
    cr_assert(kind != WHOLE || (plain.bytes.size == size && !plain.error.message[0] && !plain.warning[0]));
    pm_buffer_free(&plain.bytes);
    cr_assert_gt(check_seeks(&input, seed), 0, "round %lu wrote no points", round);
}

Test(points, random_seeks_in_gzip_give_what_a_plain_decode_gives) {
    for (uint64_t round = 0; round < PM_TUNED(3, 42); round++)
        check_random_stream("gzip", PM_TUNED(5000000, 200000), round);
}

Test(points, random_seeks_in_bzip2_give_what_a_plain_decode_gives) {
    for (uint64_t round = 0; round < 7; round++)
        check_random_stream("bzip2", 330000, round);
}

/* ---- What a seek costs ---- */

static test_bytes content;
static packed_input input;
static memory_store store;
static pm_work work;

static void set_up(const char *compression, test_bytes packed) {
    void *pages = mmap(NULL, packed.size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    cr_assert_neq(pages, MAP_FAILED);
    input = (packed_input){.compression = compression,
                           .data = memcpy(pages, packed.data, packed.size),
                           .size = packed.size,
                           .max_bytes = NO_LIMIT};
    work = pm_work_begin(&(plymap_options){.threads = 4});
    size_t slot_size;
    uint64_t slot_count;
    pm_stream stream = open_packed(&input, &work, NULL);
    cr_assert(pm_codec_measure_points(&stream, &slot_size, &slot_count));
    pm_stream_free(&stream);
    memory_store_open(&store, slot_size, slot_count);
}

static pm_stream open_with_points(bool portable) {
    pm_cpu_force_portable(portable);
    pm_stream stream = open_packed(&input, &work, NULL);
    pm_codec_use_points(&stream, &store.store);
    return stream;
}

/* Takes everything in one read, which must not carry the decoder past its points. Returns how many it wrote. */
static uint64_t record(bool portable) {
    uint64_t before = store.writes;
    pm_stream stream = open_with_points(portable);
    size_t size;
    ASSERT_OK(pm_stream_read(&stream, test_allocate(content.size + 16), content.size + 16, &size, &test_error));
    cr_assert_eq(size, content.size);
    pm_stream_free(&stream);
    return store.writes - before;
}

static void assert_gives(pm_stream *stream, uint64_t position) {
    pm_span bytes;
    ASSERT_OK(pm_stream_seek(stream, position, &test_error));
    ASSERT_OK(pm_stream_peek(stream, 100, &bytes, &test_error));
    cr_assert(bytes.size >= 100 && memcmp(bytes.data, (const char *)content.data + position, 100) == 0);
}

/* Makes the input unreadable, but for the part between two of its percentiles. */
static void allow_input(size_t from, size_t to) {
    size_t first = input.size * from / 100 / 4096 * 4096;
    cr_assert_eq(mprotect((void *)input.data, input.size, PROT_NONE), 0);
    cr_assert_eq(mprotect((char *)input.data + first, input.size * to / 100 - first, PROT_READ), 0);
}

static void assert_seeks_are_local(bool portable) {
    pm_stream stream = open_with_points(portable);
    static const size_t percentiles[] = {60, 90, 35};
    for (size_t i = 0; i < PM_LENGTH(percentiles); i++) {
        allow_input(percentiles[i] - 25, percentiles[i] + 10);
        assert_gives(&stream, content.size / 100 * percentiles[i]);
    }
    allow_input(70, 100);
    ASSERT_OK(pm_stream_seek(&stream, UINT64_MAX, &test_error));
    cr_assert_eq(stream.position, content.size);
    pm_stream_free(&stream);
    allow_input(0, 100);
}

Test(points, the_points_of_one_inflater_serve_the_other_and_are_written_once) {
    content = mixed_content(PM_TUNED(22000000, 1000000), 1);
    test_bytes packed = test_gzip(content);
    for (int portable = 0; portable < 2; portable++) {
        set_up("gzip", packed);
        cr_assert_geq(record(portable), 5);
        cr_assert_eq(record(portable), 0);
        store.slots[(store.used - 1) * store.slot_size + 1000] ^= 1;
        cr_assert_eq(record(portable), 1);
        assert_seeks_are_local(!portable);
        store.store.seed++;
        cr_assert_geq(record(portable), 5);
    }
}

Test(points, members_of_one_block_each_have_points_between_them) {
    enum { MEMBER_BYTES = 10000 };
    content = mixed_content(PM_TUNED(20000000, 1000000), 2);
    pm_buffer packed = {0};
    ASSERT_OK(pm_buffer_reserve(&packed, content.size, &test_error));
    for (size_t at = 0; at < content.size; at += MEMBER_BYTES) {
        test_bytes member = test_gzip((test_bytes){(const char *)content.data + at, MEMBER_BYTES});
        ASSERT_OK(pm_buffer_append(&packed, member.data, member.size, &test_error));
    }
    set_up("gzip", (test_bytes){packed.data, packed.size});
    pm_buffer_free(&packed);
    record(false);
    assert_seeks_are_local(false);
}

Test(points, very_compressible_data_has_points_too) {
    size_t size = PM_TUNED(100000000, 20000000);
    content = (test_bytes){test_allocate(size), size};
    set_up("gzip", test_gzip(content));
    cr_assert_geq(record(false), 3);
}

Test(points, bzip2_has_one_for_each_block_and_decodes_little_ahead_of_a_small_read) {
    content = mixed_content(1700000, 3);
    set_up("bzip2", test_bzip2(content));
    cr_assert_geq(record(false), 15);
    cr_assert_eq(record(false), 0);
    assert_seeks_are_local(false);
}

Test(points, a_point_beyond_the_limit_on_decoded_bytes_does_not_lift_it) {
    content = mixed_content(400000, 4);
    set_up("bzip2", test_bzip2(content));
    record(false);
    input.max_bytes = 150000;
    pm_stream stream = open_with_points(false);
    ASSERT_FAILS(pm_stream_seek(&stream, 390000, &test_error), PLYMAP_ERROR_LIMIT, "expands to more than");
    assert_gives(&stream, 1000);
    pm_stream_free(&stream);
}

static plymap_status refuse(void *context, uint64_t slot, const void *data, size_t size, plymap_error *error) {
    (void)context, (void)slot, (void)data, (void)size;
    return pm_fail(error, PLYMAP_ERROR_SYSTEM, "the store is full");
}

Test(points, a_failure_of_the_store_is_reported_and_a_seek_recovers_from_it) {
    content = mixed_content(PM_TUNED(5000000, 200000), 5);
    set_up("gzip", test_gzip(content));
    pm_point_store working = store.store;
    store.store.write = refuse;
    pm_stream stream = open_with_points(false);
    ASSERT_FAILS(pm_stream_seek(&stream, content.size, &test_error), PLYMAP_ERROR_SYSTEM, "the store is full");
    store.store = working;
    assert_gives(&stream, stream.position);
    pm_stream_free(&stream);
}

Test(points, a_codec_over_another_filter_seeks_without_them) {
    content = mixed_content(150000, 6);
    set_up("gzip", test_gzip(test_bzip2(content)));
    pm_stream stream = open_packed(&input, &work, NULL);
    ASSERT_OK(pm_codec_push(&stream, "bzip2", &work, &test_error));
    cr_assert_not(pm_codec_measure_points(&stream, &(size_t){0}, &(uint64_t){0}));
    pm_codec_use_points(&stream, &store.store);
    assert_gives(&stream, 140000);
    assert_gives(&stream, 10);
    cr_assert_eq(store.reads + store.writes, 0);
    pm_stream_free(&stream);
}

/* The points end at a third of the slots, as they do where decoding has got no further. */
Test(points, the_search_finds_the_last_point_across_any_gaps_in_few_reads) {
    enum { SLOTS = 300000, INTERVAL = 10 };
    static const pm_point_spacing spacing = {.interval = INTERVAL, .most_expansion = SLOTS * INTERVAL};
    pm_stream memory = pm_stream_of("a", 1);
    uint64_t seed = 7;
    for (uint64_t longest_gap = 1; longest_gap <= 1000; longest_gap *= 10) {
        pm_restart_points points = pm_restart_points_of(&(pm_stream){.input = &memory}, &spacing, &store.store);
        memory_store_open(&store, points.slot_size, points.slot_count);
        uint64_t *last_before = test_allocate(SLOTS * sizeof *last_before);
        for (uint64_t slot = 1, next = 1; slot < SLOTS; slot++) {
            last_before[slot] = last_before[slot - 1];
            if (slot != next || slot > SLOTS / 3)
                continue;
            last_before[slot] = slot * INTERVAL + 5;
            if (pm_restart_points_offer(&points, &(pm_restart_point){.output = last_before[slot]}, &test_error))
                cr_assert_fail("%s", test_error.message);
            next += 1 + test_random(&seed) % longest_gap;
        }
        for (int i = 0; i < 100; i++) {
            uint64_t goal = INTERVAL + test_random(&seed) % (SLOTS / 2 * INTERVAL);
            pm_restart_point point = {0};
            bool found;
            store.reads = 0;
            ASSERT_OK(pm_restart_points_find(&points, goal, &point, &found, &test_error));
            cr_assert_eq(point.output, last_before[(goal - 5) / INTERVAL]);
            cr_assert_leq(store.reads, 40 * longest_gap + (goal > SLOTS / 3 * INTERVAL ? 4200 : 0));
        }
        pm_restart_points_free(&points);
        memory_store_close(&store);
    }
}

/* A changed bit can leave a block that ends within a run, which libbz2 finds only after the bytes before it. */
Test(points, the_cause_of_damage_in_bzip2_does_not_depend_on_how_it_is_read) {
    enum { RUNS = 40, RUN_BYTES = 100, FIRST_BLOCK_BIT = 8 * 14 };
    uint8_t runs[RUNS][RUN_BYTES];
    for (size_t i = 0; i < RUNS; i++)
        memset(runs[i], 'a' + (int)(i * i % 7 + i % 2 * 7), RUN_BYTES);
    test_bytes packed = test_bzip2((test_bytes){runs, sizeof runs});
    packed_input changed = {.compression = "bzip2", .data = packed.data, .size = packed.size, .max_bytes = PM_KIB(256)};
    for (size_t bit = FIRST_BLOCK_BIT; bit < FIRST_BLOCK_BIT + 32; bit++) {
        ((uint8_t *)packed.data)[bit / 8] ^= 0x80 >> bit % 8;
        check_seeks(&changed, bit);
        ((uint8_t *)packed.data)[bit / 8] ^= 0x80 >> bit % 8;
    }
}
