/* gzip and bzip2 give the bytes that zlib and libbz2 were given, or say what is wrong. */
#include "codec/codec.h"
#include "base/arithmetic.h"
#include "base/cpu.h"
#include "base/tuning.h"
#include "codec/bzip2_block.h"
#include "support/support.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zlib.h>

typedef struct method {
    const char *name;
    test_bytes (*pack)(test_bytes content);
    bool portable;
    unsigned threads;
} method;

static const method methods[] = {{"gzip", test_gzip, false, 2},
                                 {"gzip", test_gzip, true, 1},
                                 {"bzip2", test_bzip2, false, 3},
                                 {"bzip2", test_bzip2, false, 1}};
#define FOR_EACH_WAY for (const method *way = methods; way < methods + PM_LENGTH(methods); way++)

enum { PARTIAL = 1, WHOLE_LINES = 2, TWICE = 4 };

static test_bytes unpacked;
static const char *warning;

static plymap_status drain(pm_stream *stream, const pm_work *work) {
    pm_sink *sink;
    pm_region region;
    ASSERT_OK(pm_sink_create(UINT64_MAX, &sink, &test_error));
    plymap_status status =
        pm_codec_drain(stream, &(pm_byte_range){0, UINT64_MAX}, pm_sink_target(sink), work, &test_error);
    ASSERT_OK(pm_sink_map(sink, &region, &test_error));
    unpacked = test_join((test_bytes){region.data, region.size}, BYTES(""));
    pm_sink_free(sink);
    return status;
}

/* The copy has no byte to spare, so that a sanitizer sees any read past it. */
static plymap_status unpack(const method *way, test_bytes packed, int flags) {
    pm_cpu_force_portable(way->portable);
    pm_work work = pm_work_begin(&(plymap_options){.threads = way->threads});
    pm_warnings warnings = PM_WARNINGS_INIT;
    void *copy = memcpy(malloc(packed.size + !packed.size), packed.data, packed.size);
    pm_stream stream = pm_stream_of(copy, packed.size);
    if (flags & TWICE)
        ASSERT_OK(pm_codec_push(&stream, "gzip", &work, &test_error));
    ASSERT_OK(pm_codec_push(&stream, way->name, &work, &test_error));
    pm_codec_tolerate(&stream, flags & PARTIAL, &warnings);
    if (flags & WHOLE_LINES)
        ASSERT_OK(pm_codec_drop_cut_line(&stream, &test_error));
    plymap_status status = drain(&stream, &work);
    warning = test_format("%s", warnings.count ? pm_warning_at(&warnings, 0) : "");
    pm_stream_free(&stream);
    pm_warnings_free(&warnings);
    free(copy);
    return status;
}

static bool starts(test_bytes whole, test_bytes start) {
    return start.size <= whole.size && memcmp(whole.data, start.data, start.size) == 0;
}

static void assert_unpacks(const method *way, test_bytes packed, int flags, test_bytes content) {
    ASSERT_OK(unpack(way, packed, flags));
    cr_assert(unpacked.size == content.size && starts(content, unpacked), "%s on %u threads gave %zu bytes for %zu",
              way->name, way->threads, unpacked.size, content.size);
}

/* No byte repeats, so bzip2 adds no run lengths to the alphabet. */
static test_bytes noise_of(const char *alphabet, size_t size, uint64_t seed) {
    char *text = test_allocate(size);
    size_t letters = strlen(alphabet);
    for (size_t i = 0, at = 0; i < size; i++) {
        at = (at + 1 + test_random(&seed) % (letters - 1)) % letters;
        text[i] = alphabet[at];
    }
    return (test_bytes){text, size};
}

static test_bytes noise(size_t size) {
    return noise_of("0123456789. \n", size, size);
}

static test_bytes start_of(test_bytes bytes, size_t size) {
    return (test_bytes){bytes.data, size};
}

Test(codec, compression_is_detected_by_more_than_its_letters) {
    test_bytes samples[] = {test_gzip(BYTES("a")), test_bzip2(BYTES("a")), test_bzip2(BYTES(""))};
    for (size_t i = 0; i < PM_LENGTH(samples); i++)
        cr_assert_str_eq(pm_codec_detect((pm_span){samples[i].data, samples[i].size}), i ? "bzip2" : "gzip");
    cr_assert_null(pm_codec_detect(pm_span_of("BZh9,x,y,z\n1,2,3,4\n")));
    cr_assert_null(pm_codec_detect(pm_span_of("")));
}

Test(codec, every_size_comes_back) {
    static const size_t sizes[] = {0, 1, 96, 99981, PM_TUNED(1100000, 250000)};
    for (size_t i = 0; i < PM_LENGTH(sizes); i++) {
        test_bytes content = noise(sizes[i]);
        test_bytes packed[] = {test_gzip(content), test_bzip2(content)};
        FOR_EACH_WAY {
            assert_unpacks(way, packed[way->pack == test_bzip2], 0, content);
            cr_assert_str_empty(warning);
        }
    }
}

/* Given the content's size, it refuses the last full chunk, once the other thread has had time to reach the end. */
static plymap_status dawdle(void *context, uint64_t offset, const void *data, size_t size, plymap_error *error) {
    const size_t *content_size = context;
    bool refuses = content_size && offset + 2 * size > *content_size;
    (void)data;
    usleep(refuses ? 200000 : 10000);
    return refuses ? pm_fail(error, PLYMAP_ERROR_LIMIT, "the decoded size is too large") : PLYMAP_OK;
}

Test(codec, a_slow_sink_gets_every_byte_and_its_failure_wins_over_later_damage) {
    test_bytes content = noise(PM_TUNED(7000000, 1300));
    test_bytes packed = test_gzip(content);
    pm_work work = pm_work_begin(&(plymap_options){.threads = 2});
    for (int failing = 0; failing < 2; failing++) {
        pm_sink *sink;
        pm_region region;
        pm_stream stream = pm_stream_of(packed.data, packed.size - failing);
        ASSERT_OK(pm_codec_push(&stream, "gzip", &work, &test_error));
        ASSERT_OK(pm_sink_create(UINT64_MAX, &sink, &test_error));
        pm_sink_supervise(sink, UINT64_MAX, dawdle, failing ? &content.size : NULL);
        if (failing) {
            ASSERT_FAILS(
                pm_codec_drain(&stream, &(pm_byte_range){0, UINT64_MAX}, pm_sink_target(sink), &work, &test_error),
                PLYMAP_ERROR_LIMIT, "decoded size");
        } else {
            ASSERT_OK(
                pm_codec_drain(&stream, &(pm_byte_range){0, UINT64_MAX}, pm_sink_target(sink), &work, &test_error));
            ASSERT_OK(pm_sink_map(sink, &region, &test_error));
            cr_assert(region.size == content.size && starts(content, (test_bytes){region.data, region.size}));
        }
        pm_sink_free(sink);
        pm_stream_free(&stream);
    }
}

Test(codec, members_follow_each_other_even_within_another_stream) {
    FOR_EACH_WAY {
        test_bytes content = BYTES("");
        test_bytes packed = BYTES("");
        for (size_t i = 0; i < 24; i++) {
            test_bytes part = noise(i == 3 ? 250000 : i % 5 * 401);
            content = test_join(content, part);
            packed = test_join(packed, way->pack(part));
        }
        assert_unpacks(way, packed, 0, content);
        assert_unpacks(way, test_gzip(packed), TWICE, content);
    }
}

Test(codec, a_gzip_header_may_have_every_field) {
    test_bytes plain = test_gzip(BYTES("body"));
    test_bytes header = BYTES("\x1f\x8b\x08\x1e\0\0\0\0\0\3\4\0AB\0\0a rather long name for a file\0and a comment\0");
    uint16_t check = (uint16_t)crc32(0, header.data, (unsigned)header.size);
    header = test_join(header, (test_bytes){&check, 2});
    test_bytes packed = test_join(header, (test_bytes){(const char *)plain.data + 10, plain.size - 10});
    for (size_t i = 0; i < 2; i++) {
        assert_unpacks(&methods[i], packed, 0, BYTES("body"));
        assert_unpacks(&methods[i], test_gzip(test_join(packed, packed)), TWICE, BYTES("bodybody"));
    }
}

Test(codec, a_gzip_header_is_judged_alike_by_both_inflaters) {
    test_bytes plain = test_gzip(BYTES("body"));
    test_bytes blocks = {(const char *)plain.data + 10, plain.size - 10};
    test_bytes long_name = test_join(BYTES("\x1f\x8b\x08\x08\0\0\0\0\0\3"), noise(200000));
    test_bytes fields = BYTES("\x1f\x8b\x08\x1e\0\0\0\0\0\3\4\0AB\0\0name\0comment\0??");
    for (const method *way = methods; way->pack == test_gzip; way++) {
        for (unsigned flag = 0x20; flag <= 0x80; flag *= 2) {
            ((uint8_t *)plain.data)[3] = (uint8_t)flag;
            ASSERT_FAILS(unpack(way, plain, 0), PLYMAP_ERROR_FORMAT, "near byte 10: its header sets a reserved flag");
        }
        assert_unpacks(way, test_gzip(test_join(test_join(long_name, BYTES("\0")), blocks)), TWICE, BYTES("body"));
        ASSERT_FAILS(unpack(way, test_join(fields, blocks), 0), PLYMAP_ERROR_FORMAT, "checksum is wrong");
        for (size_t size = 0; size < fields.size; size++)
            ASSERT_FAILS(unpack(way, start_of(fields, size), 0), PLYMAP_ERROR_FORMAT, "cut short");
    }
}

Test(codec, trailing_bytes_are_a_warning_unless_they_are_zeros) {
    FOR_EACH_WAY {
        assert_unpacks(way, test_join(way->pack(BYTES("body")), BYTES("\0\0\0\0")), 0, BYTES("body"));
        cr_assert_str_empty(warning);
        assert_unpacks(way, test_join(way->pack(BYTES("body")), BYTES("\0\0\0junk")), 0, BYTES("body"));
        ASSERT_HAS(warning, "7 surplus bytes");
    }
}

Test(codec, other_bytes_are_refused_as_a_first_member) {
    FOR_EACH_WAY {
        ASSERT_FAILS(unpack(way, BYTES("1 2 3\n"), 0), PLYMAP_ERROR_FORMAT, "but found \"1 2 3");
    }
    pm_stream stream = pm_stream_of("", 0);
    ASSERT_FAILS(pm_codec_push(&stream, "xz", NULL, &test_error), PLYMAP_ERROR_UNSUPPORTED, "compressed with xz");
}

Test(codec, a_cut_at_any_length_is_an_error_or_with_partial_a_start) {
    test_bytes content = noise(300);
    FOR_EACH_WAY {
        test_bytes packed = way->pack(content);
        for (size_t size = 0; size < packed.size; size++) {
            ASSERT_FAILS(unpack(way, start_of(packed, size), 0), PLYMAP_ERROR_FORMAT, "cut short");
            ASSERT_OK(unpack(way, start_of(packed, size), PARTIAL));
            ASSERT_HAS(warning, "cut short");
            cr_assert(starts(content, unpacked));
        }
        cr_assert_eq(unpacked.size, content.size);
    }
}

Test(codec, a_cut_text_ends_with_its_last_whole_line) {
    test_bytes content = noise(PM_TUNED(450001, 150001));
    FOR_EACH_WAY {
        test_bytes packed = way->pack(content);
        test_bytes cut = start_of(packed, packed.size * 3 / 4);
        ASSERT_OK(unpack(way, cut, PARTIAL));
        cr_assert(unpacked.size > content.size * 3 / 5 && starts(content, unpacked));
        size_t lines = (size_t)((char *)memrchr(content.data, '\n', unpacked.size) + 1 - (char *)content.data);
        cr_assert_lt(lines, unpacked.size);
        assert_unpacks(way, cut, PARTIAL | WHOLE_LINES, start_of(content, lines));
        assert_unpacks(way, packed, PARTIAL | WHOLE_LINES, content);
    }
}

Test(codec, a_cut_text_on_one_line_ends_with_its_last_whole_word) {
    test_bytes content = test_join(noise_of("0123456789 ", 150000, 1), BYTES(" 12"));
    test_bytes packed = test_gzip(content);
    assert_unpacks(methods, start_of(packed, packed.size - 1), PARTIAL | WHOLE_LINES,
                   start_of(content, content.size - 2));
}

Test(codec, a_long_last_line_is_dropped_whole_and_kept_where_nothing_was_cut) {
    test_bytes content = test_join(BYTES("1,2\n"), noise_of("0123456789, ", PM_TUNED(300000, 30000), 1));
    test_bytes packed = test_gzip(content);
    assert_unpacks(methods, start_of(packed, packed.size - 1), PARTIAL | WHOLE_LINES, BYTES("1,2\n"));
    assert_unpacks(methods, packed, PARTIAL | WHOLE_LINES, content);
}

Test(codec, a_changed_byte_never_gives_other_bytes) {
    test_bytes content = noise(300);
    FOR_EACH_WAY {
        test_bytes packed = way->pack(content);
        size_t refused = 0;
        for (size_t i = 0; i < packed.size; i++) {
            ((uint8_t *)packed.data)[i] ^= 0x10;
            if (unpack(way, packed, 0) == PLYMAP_ERROR_FORMAT)
                refused++;
            else
                assert_unpacks(way, packed, 0, content);
            ((uint8_t *)packed.data)[i] ^= 0x10;
        }
        cr_assert_geq(refused, packed.size - 10);
    }
}

Test(codec, the_last_checksum_and_those_of_later_blocks_are_verified) {
    test_bytes content = noise(550000);
    FOR_EACH_WAY {
        test_bytes packed = way->pack(content);
        uint8_t *end = (uint8_t *)packed.data + packed.size;
        end[-2] ^= 1;
        ASSERT_FAILS(unpack(way, packed, PARTIAL), PLYMAP_ERROR_FORMAT, "checksum is wrong");
        end[-2] ^= 1;
        *(end - packed.size / 4) ^= 1;
        ASSERT_FAILS(unpack(way, packed, 0), PLYMAP_ERROR_FORMAT, "is damaged near byte");
    }
}

/* A block starts with a bitmap of the bytes that it uses, so the right alphabet spells a marker there. */
Test(codec, a_chance_marker_within_a_bzip2_block_is_passed) {
    static const uint64_t markers[] = {PM_BZIP2_BLOCK_MARKER, PM_BZIP2_END_MARKER};
    for (size_t i = 0; i < PM_LENGTH(markers); i++) {
        char alphabet[49] = "";
        for (int bit = 0; bit < 48; bit++)
            if (markers[i] >> (47 - bit) & 1)
                alphabet[strlen(alphabet)] = (char)(0x40 + bit);
        test_bytes content = noise_of(alphabet, 650000, 7);
        test_bytes packed = test_bzip2(content);
        cr_assert_lt(pm_bzip2_find_marker((pm_bits){packed.data, 0, 8 * packed.size}, 33), 200);
        assert_unpacks(&methods[2], packed, 0, content);
        assert_unpacks(&methods[3], packed, 0, content);
    }
}

Test(codec, a_marker_is_found_at_every_bit) {
    for (uint64_t position = 0; position <= 80; position++) {
        pm_nat128 number = (pm_nat128)PM_BZIP2_BLOCK_MARKER << (80 - position);
        uint64_t words[] = {__builtin_bswap64((uint64_t)(number >> 64)), __builtin_bswap64((uint64_t)number)};
        pm_bits bits = {(const uint8_t *)words, 800, 928};
        for (uint64_t from = 0; from <= position + 1; from++)
            if (pm_bzip2_find_marker(bits, 800 + from) != (from <= position ? 800 + position : 928))
                cr_assert_fail("the marker at %lu, from %lu", position, from);
    }
}

Test(codec, a_bzip2_block_may_hold_megabytes) {
    test_bytes content = test_join(noise(350000), (test_bytes){test_allocate(2000000), 2000000});
    content = test_join(content, noise(200000));
    assert_unpacks(&methods[2], test_bzip2(content), 0, content);
}

Test(codec, a_bzip2_block_without_an_end_is_refused) {
    /* Each pair of bits lengthens or shortens the same Huffman code. */
    test_bytes endless = {memset(test_allocate(4 << 20), 0xBB, 4 << 20), 4 << 20};
    test_bytes start = BYTES("BZh91AY&SY\0\0\0\0\0\0\0\x40\0\x40\0\x20\0\x21\x5d");
    for (int fill = 0; fill < 2; fill++) {
        ASSERT_FAILS(unpack(&methods[2], test_join(start, endless), 0), PLYMAP_ERROR_FORMAT, "is damaged");
        memset((void *)endless.data, 0xDD, endless.size);
    }
}

Test(codec, a_header_costs_only_the_start_and_a_seek_gives_it_again) {
    test_bytes content = noise(800000);
    FOR_EACH_WAY {
        test_bytes packed = way->pack(content);
        pm_work work = pm_work_begin(&(plymap_options){.threads = way->threads});
        size_t usable = packed.size / 3 / 4096 * 4096;
        size_t claimed = (size_t)1 << 32;
        char *input = mmap(NULL, claimed, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        cr_assert_eq(mprotect(input, usable, PROT_READ | PROT_WRITE), 0);
        pm_cpu_force_portable(way->portable);
        pm_stream stream = pm_stream_of(memcpy(input, packed.data, usable), claimed);
        ASSERT_OK(pm_codec_push(&stream, way->name, &work, &test_error));
        for (int pass = 0; pass < 2; pass++) {
            pm_span head;
            ASSERT_OK(pm_stream_peek(&stream, 65536, &head, &test_error));
            cr_assert(head.size >= 65536 && starts(content, (test_bytes){head.data, head.size}));
            pm_stream_skip(&stream, 20);
            ASSERT_OK(pm_stream_seek(&stream, 0, &test_error));
        }
        pm_stream_free(&stream);
        munmap(input, claimed);
    }
}

/* Deflate's blocks can be repeated after a full flush. */
static test_bytes gzip_of_zeros(size_t piece_size, size_t count) {
    uint8_t *zeros = test_allocate(piece_size);
    z_stream stream = {.next_in = zeros, .avail_in = (uInt)piece_size, .avail_out = (uInt)piece_size};
    uint8_t *piece = stream.next_out = test_allocate(piece_size);
    cr_assert(deflateInit2(&stream, 6, Z_DEFLATED, -15, 8, 0) == Z_OK && deflate(&stream, Z_FULL_FLUSH) == Z_OK);
    deflateEnd(&stream);
    uint8_t *body = test_allocate(stream.total_out * count);
    uint32_t trailer[] = {0, (uint32_t)(piece_size * count)};
    uLong piece_check = crc32(0, zeros, (uInt)piece_size);
    for (size_t i = 0; i < count; i++) {
        memcpy(body + i * stream.total_out, piece, stream.total_out);
        trailer[0] = (uint32_t)crc32_combine(trailer[0], piece_check, (z_off_t)piece_size);
    }
    test_bytes packed = test_join(BYTES("\x1f\x8b\x08\0\0\0\0\0\0\3"), (test_bytes){body, stream.total_out * count});
    return test_join(packed, test_join(BYTES("\3\0"), (test_bytes){trailer, sizeof trailer}));
}

Test(codec, a_gzip_member_may_hold_over_four_gigabytes) {
    enum { PIECE = 1 << 20, COUNT = 4097 };
    test_bytes packed = gzip_of_zeros(PIECE, COUNT);
    pm_stream stream = pm_stream_of(packed.data, packed.size);
    ASSERT_OK(pm_codec_push(&stream, "gzip", NULL, &test_error));
    void *out = test_allocate(PIECE);
    for (size_t size = 1; size > 0;)
        if (pm_stream_read(&stream, out, PIECE, &size, &test_error) != PLYMAP_OK)
            cr_assert_fail("%s", test_error.message);
    cr_assert_eq(stream.position, (uint64_t)PIECE * COUNT);
    pm_stream_free(&stream);
}
