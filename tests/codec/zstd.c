/* zstd gives the bytes that libzstd was given, and its seek table leads to any frame or is found out. */
#include "base/arithmetic.h"
#include "codec/buffered_writer.h"
#include "codec/seeking.h"
#include "support/support.h"

#ifdef PM_HAVE_ZSTD
#include <zstd.h>

enum { FRAME = PM_TUNED(PM_KIB(256), 300), FRAME_COUNT = 6, FOOTER_BYTES = 9, ENTRY_BYTES = 8 };

static test_bytes digits(size_t size) {
    char *text = test_allocate(size);
    for (uint64_t i = 0, seed = size; i < size; i++)
        text[i] = (char)('0' + test_random(&seed) % 10);
    return (test_bytes){text, size};
}

static plymap_status append(void *context, const void *data, size_t size, plymap_error *error) {
    return pm_buffer_append(context, data, size, error);
}

static test_bytes seekable(test_bytes content, const char *notes) {
    pm_buffer out = {0};
    pm_buffered_writer writer;
    pm_work work = pm_work_begin(NULL);
    ASSERT_OK(
        pm_buffered_open(&writer, (pm_byte_consumer){.write = append, .context = &out}, "zstd", &work, &test_error));
    ASSERT_OK(pm_buffered_write(&writer, content.data, content.size, &test_error));
    ASSERT_OK(pm_buffer_append(&writer.notes, notes, strlen(notes), &test_error));
    ASSERT_OK(pm_buffered_finish(&writer, &test_error));
    test_bytes packed = test_join((test_bytes){out.data, out.size}, BYTES(""));
    pm_buffered_free(&writer);
    pm_buffer_free(&out);
    return packed;
}

static test_bytes one_frame(test_bytes content) {
    size_t room = ZSTD_compressBound(content.size);
    void *out = test_allocate(room);
    return (test_bytes){out, ZSTD_compress(out, room, content.data, content.size, 1)};
}

static packed_input input_of(test_bytes packed) {
    return (packed_input){.compression = "zstd", .data = packed.data, .size = packed.size};
}

/* Returns the error, and asserts that what came before it starts `content`. */
static const char *decode(packed_input input, test_bytes content, size_t *size) {
    plain_decode plain = decode_plainly(&input, false);
    *size = plain.bytes.size;
    cr_assert(*size <= content.size && (*size == 0 || memcmp(plain.bytes.data, content.data, *size) == 0));
    pm_buffer_free(&plain.bytes);
    return test_format("%s%s", plain.error.message, plain.warning);
}

/* Reads the last ten bytes, by one seek. */
static plymap_status read_end(test_bytes packed, test_bytes content, pm_buffer *notes) {
    pm_work work = pm_work_begin(NULL);
    packed_input input = input_of(packed);
    pm_stream stream = open_packed(&input, &work, NULL);
    char end[10];
    size_t size;
    plymap_status status = notes ? pm_codec_read_notes(&stream, notes, &test_error) : PLYMAP_OK;
    if (status == PLYMAP_OK && (status = pm_stream_seek(&stream, content.size - sizeof end, &test_error)) == PLYMAP_OK)
        status = pm_stream_read(&stream, end, sizeof end, &size, &test_error);
    cr_assert(status != PLYMAP_OK ||
              memcmp(end, (const char *)content.data + content.size - sizeof end, sizeof end) == 0);
    pm_stream_free(&stream);
    return status;
}

/* Entry 1 is the promise, and the last is the seal. */
static uint8_t *entry_of(test_bytes packed, size_t frame) {
    return (uint8_t *)packed.data + packed.size - FOOTER_BYTES - (FRAME_COUNT + 2 - frame) * ENTRY_BYTES;
}

Test(zstd, every_size_comes_back_and_libzstd_reads_it_too) {
    static const size_t sizes[] = {0, 1, FRAME, FRAME + 1, PM_TUNED(9, 50) * FRAME + 7};
    for (size_t i = 0, size; i < PM_LENGTH(sizes); i++) {
        test_bytes content = digits(sizes[i]);
        test_bytes forms[] = {seekable(content, "notes"), one_frame(content)};
        void *out = test_allocate(content.size + 1);
        cr_assert_eq(ZSTD_decompress(out, content.size, forms[0].data, forms[0].size), content.size);
        cr_assert_arr_eq(out, content.data, content.size);
        for (size_t f = 0; f < PM_LENGTH(forms); f++) {
            packed_input input = input_of(forms[f]);
            cr_assert_str_eq(pm_codec_detect((pm_span){input.data, input.size}), "zstd");
            cr_assert_str_empty(decode(input, content, &size));
            cr_assert_eq(size, content.size);
            check_seeks(&input, i);
        }
    }
}

Test(zstd, a_seek_decodes_only_its_frame_and_verifies_all_of_that) {
    test_bytes content = digits(FRAME_COUNT * FRAME);
    test_bytes packed = seekable(content, "");
    size_t size;
    ((uint8_t *)packed.data)[packed.size / 3] ^= 1;
    ASSERT_OK(read_end(packed, content, NULL));
    ASSERT_HAS(decode(input_of(packed), content, &size), "the zstd stream is damaged near byte");
    cr_assert(size > 0 && size % FRAME == 0);
    entry_of(packed, 0)[-8 - 32 - 1] ^= 1; /* the last frame's checksum, before the seal and the table's header */
    content.size -= FRAME / 2;
    ASSERT_FAILS(read_end(packed, content, NULL), PLYMAP_ERROR_FORMAT, "its checksum is wrong");
}

Test(zstd, a_changed_table_or_changed_notes_are_ignored) {
    test_bytes content = digits(FRAME_COUNT * FRAME);
    test_bytes packed = seekable(content, "notes");
    uint8_t *notes_at = memmem(packed.data, packed.size, "notes", 5);
    for (uint8_t *at = notes_at; at < (uint8_t *)packed.data + packed.size; at += PM_TUNED(5, 1)) {
        pm_buffer notes = {0};
        *at ^= 2;
        ASSERT_OK(read_end(packed, content, &notes));
        cr_assert(notes.size == 0 || (notes.size == 5 && memcmp(notes.data, "notes", 5) == 0));
        *at ^= 2;
        pm_buffer_free(&notes);
    }
}

Test(zstd, a_wrong_table_without_a_seal_is_found_by_a_pass) {
    test_bytes content = digits(FRAME_COUNT * FRAME);
    test_bytes packed = seekable(content, "");
    size_t size;
    memset(memmem(packed.data, packed.size, "plymap 1", 8), 0, 8);
    cr_assert_str_empty(decode(input_of(packed), content, &size));
    entry_of(packed, 2)[4] ^= 1;
    entry_of(packed, 3)[4] ^= 1;
    ASSERT_HAS(decode(input_of(packed), content, &size), "its seek table has a wrong size for a frame before byte");
}

Test(zstd, joined_files_read_as_one_and_a_cut_gives_the_whole_frames) {
    test_bytes half = digits(FRAME_COUNT * FRAME);
    test_bytes content = test_join(half, half);
    packed_input input = input_of(test_join(seekable(half, ""), seekable(half, "")));
    size_t size;
    ASSERT_OK(read_end((test_bytes){input.data, input.size}, content, NULL));
    input.size -= input.size / 4;
    ASSERT_HAS(decode(input, content, &size), "--partial");
    input.partial = true;
    ASSERT_HAS(decode(input, content, &size), "the zstd stream is cut short");
    cr_assert_geq(size, half.size + 2 * FRAME);
}

Test(zstd, a_cut_between_two_frames_is_noticed) {
    test_bytes content = digits(FRAME_COUNT * FRAME);
    test_bytes packed = seekable(content, "");
    packed_input input = {.compression = "zstd", .data = packed.data};
    for (size_t frame = 0, size; frame < FRAME_COUNT + 2; frame++) {
        uint32_t compressed;
        memcpy(&compressed, entry_of(packed, frame), sizeof compressed);
        input.size += compressed;
        if (frame > 0)
            ASSERT_HAS(decode(input, content, &size), "the zstd stream is cut short");
    }
}

Test(zstd, a_dictionary_or_a_huge_window_is_refused_by_name) {
    size_t size;
    ASSERT_HAS(decode(input_of(BYTES("\x28\xB5\x2F\xFD\x01\x00\x07\x01\0\0")), BYTES(""), &size), "needs a dictionary");
    ASSERT_HAS(decode(input_of(BYTES("\x28\xB5\x2F\xFD\x00\xA0\x01\0\0")), BYTES(""), &size), "needs a window");
}
#else
Test(zstd, is_refused_by_name) {
    ASSERT_FAILS(test_check("a.zst", BYTES("\x28\xB5\x2F\xFD"), NULL), PLYMAP_ERROR_UNSUPPORTED,
                 "compressed with zstd");
    SKIP_TEST("built without libzstd");
}
#endif
