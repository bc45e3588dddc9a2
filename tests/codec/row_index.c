/* In a seekable zstd file, any row is found without the rows before it, and is the row that a whole decode gives. */
#include "formats/row_index.h"
#include "access/questions.h"
#include "base/arithmetic.h"
#include "base/hash.h"
#include "support/support.h"

#include <stdio.h>

/* Many reach past what detection and the glances look at. */
enum { ROWS = PM_TUNED(150000, 900), MANY_ROWS = PM_TUNED(200000, 36000) };

static const char *const encodings[] = {"ascii", "binary_little_endian", "binary_big_endian"};

static void need_zstd(void) {
#ifndef PM_HAVE_ZSTD
    SKIP_TEST("built without libzstd");
#endif
}

/* Its last element lies behind faces of unknown size. */
static test_bytes mesh(int rows, bool has_quads) {
    char *text = test_allocate(80 * (size_t)rows + 400);
    char *end = text + sprintf(text,
                               "ply\nformat ascii 1.0\nelement vertex %d\nproperty float x\nproperty int y\n"
                               "element none 0\nproperty int a\nelement face %d\nproperty list uchar int corners\n"
                               "element extra 2\nproperty short b\nend_header\n",
                               rows, rows);
    uint64_t seed = 1;
    for (int row = 0; row < rows; row++)
        end += sprintf(end, "%d.5 %d\n", row, (int)test_random(&seed));
    for (int row = 0; row < rows; row++)
        end += sprintf(end, has_quads && row > 9 && row % 7 == 0 ? "4 %d %d 1 2\n" : "3 %d %d 1\n", row,
                       (int)test_random(&seed));
    (void)sprintf(end, "7\n8\n");
    return test_text(text);
}

static test_bytes written(test_bytes content, const char *name, const char *encoding) {
    return test_converted(content, name, (plymap_write_options){.encoding = encoding, .compression = "zstd"});
}

static plymap_file *open_bytes(test_bytes bytes) {
    plymap_file *file;
    ASSERT_OK(plymap_open_memory(bytes.data, bytes.size, NULL, &file, &test_error));
    return file;
}

static double first_value(const plymap_file *file, const char *element, uint64_t row) {
    plymap_value value;
    ASSERT_OK(plymap_get_value(test_element(file, element), &row, 0, &value, &test_error));
    return plymap_value_real(&value, 0);
}

Test(row_index, rows_are_those_of_a_whole_decode) {
    need_zstd();
    for (size_t i = 0; i < 2 * PM_LENGTH(encodings); i++) {
        test_bytes bytes = written(mesh(ROWS, i % 2), i % 4 < 2 ? "a.ply" : "a.ply2", encodings[i / 2]);
        cr_assert_arr_eq(bytes.data, "\x28\xB5\x2F\xFD", 4, "ply2's own line names no zstd, so all is wrapped");
        plymap_file *whole = open_bytes(bytes);
        ASSERT_OK(plymap_check(whole, &test_error));
        for (uint64_t seed = 0; seed < PM_TUNED(1, 4); seed++) {
            plymap_file *file = open_bytes(bytes);
            ask_questions(file, whole, seed, 12);
            plymap_close(file);
        }
        plymap_close(whole);
    }
}

Test(row_index, no_frame_is_decoded_on_the_way_to_a_row) {
    need_zstd();
    for (size_t i = 0; i < 2; i++) {
        test_bytes bytes = written(mesh(MANY_ROWS, true), "a.ply", encodings[i]);
        memset((char *)bytes.data + bytes.size * 3 / 4, 0, 20);
        plymap_file *file = open_bytes(bytes);
        cr_assert_eq(first_value(file, "face", MANY_ROWS - 1), MANY_ROWS - 1);
        cr_assert_eq(first_value(file, "extra", 1), 8);
        ASSERT_FAILS(plymap_check(file, &test_error), PLYMAP_ERROR_FORMAT, "the zstd stream is damaged");
        plymap_close(file);
    }
}

/* The seal ends in the hash of its notes, that of the table, and its mark. Before those is the hash of the elements. */
Test(row_index, one_that_is_made_up_does_no_harm) {
    need_zstd();
    enum { SEAL_HEADER = 8, HASHES = 16 };
    uint64_t seed = 3;
    for (size_t e = 0; e < 2; e++) {
        test_bytes sound = written(mesh(ROWS, true), "a.ply", encodings[e]);
        for (int round = 0; round < PM_TUNED(2, 60); round++) {
            test_bytes bytes = test_join(sound, BYTES(""));
            uint8_t *notes = (uint8_t *)memmem(bytes.data, bytes.size, "\x57\x2A\x4D\x18", 4) + SEAL_HEADER;
            size_t size = (size_t)((uint8_t *)memmem(bytes.data, bytes.size, "plymap 1", 8) - HASHES - notes);
            size_t field = test_random(&seed) % (size / sizeof(uint64_t));
            notes[field * sizeof(uint64_t) + (round % 4 ? 0 : test_random(&seed) % 8)] ^= 1 << test_random(&seed) % 8;
            memcpy(notes + size, &(uint64_t){pm_hash(notes, size, 0)}, sizeof(uint64_t));
            plymap_file *file = open_bytes(bytes);
            ask_questions(file, NULL, seed, 6);
            plymap_close(file);
        }
    }
}
