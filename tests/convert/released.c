/* The row indexes in files that plymap has released still serve. test_released.py has the other samples. */
#include "support/support.h"

#include "access/pass.h"
#include "codec/codec.h"
#include "formats/row_index.h"

#ifndef RELEASED
#define RELEASED "tests/convert/released" /* the build gives the whole path */
#endif

enum { VERTEX_COUNT = 150000, FACE_COUNT = 50000, VERTEX_BYTES = 5, TRIANGLE_BYTES = 13 };

static const char *const names[] = {"rows.ascii.ply.zst", "rows.big.ply2.zst"};
static const size_t on_the_way[] = {10000, 8000}; /* a byte of a frame that a count of the rows would pass */

/* From the middle on, every fifth face has four corners. */
static uint64_t quads_before(uint64_t face) {
    return face > FACE_COUNT / 2 ? (face - FACE_COUNT / 2 + 4) / 5 : 0;
}

static test_bytes read_sample(const char *name) {
#ifndef PM_HAVE_ZSTD
    SKIP_TEST("built without zstd");
#endif
    return test_read(test_format(RELEASED "/1.1.0/%s", name));
}

static pm_buffer read_index(const plymap_file *file) {
    pm_schema schema = {0};
    pm_warnings warnings = PM_WARNINGS_INIT;
    pm_work work = pm_work_begin(NULL);
    pm_reader reader = {0};
    pm_buffer index = {0};
    ASSERT_OK(pm_pass_begin(file, &schema, &warnings, &work, &reader, &(const pm_format *){NULL}, &test_error));
    ASSERT_OK(pm_pass_end(&reader, pm_codec_read_notes(&reader.stream, &index, &test_error), &test_error));
    pm_row_index_adopt(&index, &file->schema, 0, UINT64_MAX);
    pm_warnings_free(&warnings);
    pm_schema_free(&schema);
    return index;
}

Test(released, a_row_index_means_what_it_did) {
    for (size_t i = 0; i < 2; i++) {
        plymap_file *file;
        ASSERT_OK(plymap_open(test_write(names[i], read_sample(names[i])), NULL, &file, &test_error));
        pm_buffer index = read_index(file);
        cr_assert_geq(index.size, 4 * sizeof(pm_checkpoint));
        for (const pm_checkpoint *at = (pm_checkpoint *)index.data; (uint8_t *)at < index.data + index.size; at++) {
            uint64_t rows = (uint64_t[]){0, VERTEX_COUNT, VERTEX_COUNT + FACE_COUNT}[at->next.segment] + at->next.row;
            uint64_t faces = rows > VERTEX_COUNT ? rows - VERTEX_COUNT : 0;
            cr_assert_eq(at->offset, (rows - faces) * VERTEX_BYTES + faces * TRIANGLE_BYTES + 4 * quads_before(faces));
            cr_assert_eq(at->line, pm_schema_is_text(&file->schema) ? rows : 0);
            cr_assert_eq(at->mixed, quads_before(faces) > 0 ? 1 << 1 : 0);
            cr_assert(faces == 0 || at->shapes == pm_add_length(0, 3));
        }
        pm_buffer_free(&index);
        plymap_close(file);
    }
}

/* Only tiny thresholds let so small a file be read from its index. A count of its rows would then meet the damage. */
Test(released, a_far_row_is_read_from_the_index) {
    for (size_t i = 0; i < 2; i++) {
        test_bytes sample = read_sample(names[i]);
        ((uint8_t *)sample.data)[on_the_way[i]] ^= PM_TUNED(0, 0xFF);
        plymap_file *file;
        int32_t corners[4];
        plymap_column column = {.data = corners, .size = sizeof corners, .length = 4};
        ASSERT_OK(plymap_open(test_write(names[i], sample), NULL, &file, &test_error));
        ASSERT_OK(plymap_read_rows(test_element(file, "face"), FACE_COUNT - 5, 1, &column, 1, &test_error));
        cr_assert_arr_eq(corners, ((int32_t[]){0, 1, 2, 4999}), sizeof corners);
        plymap_close(file);
    }
}
