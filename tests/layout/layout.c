/* The offset table and the skip index. */
#include "access/file.h"
#include "support/support.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

/* Row i is lengths[i] bytes of the value i. */
static test_bytes strings(const uint32_t *lengths, size_t count) {
    size_t size = 200;
    for (size_t i = 0; i < count; i++)
        size += 4 + lengths[i];
    char *text = test_allocate(size);
    size_t used = (size_t)snprintf(
        text, size, "ply\nformat binary_little_endian 2.0\nelement e %zu\nproperty string:nat32 s\nend_header\n",
        count);
    for (size_t i = 0; i < count; used += 4 + lengths[i++]) {
        memcpy(text + used, &lengths[i], 4);
        memset(text + used + 4, (int)i, lengths[i]);
    }
    return (test_bytes){text, used};
}

static const pm_layout *layout_of(const plymap_file *file) {
    const pm_layout *layout;
    ASSERT_OK(pm_element_layout(plymap_element_at(file, 0), &layout, &test_error));
    return layout;
}

Test(skip, finds_every_row_within_its_budget_at_every_density) {
    enum { ROWS = 1000 };
    const uint32_t longest[] = {4, 100, 200, 3000};
    const int shifts[] = {2, 1, 0, 0};
    uint64_t seed = 1;
    for (size_t kind = 0; kind < PM_LENGTH(longest); kind++) {
        uint32_t lengths[ROWS];
        for (size_t i = 0; i < ROWS; i++)
            lengths[i] = 1 + (uint32_t)(test_random(&seed) % longest[kind]);
        plymap_file *file = test_open("in.ply2", strings(lengths, ROWS), NULL);
        const pm_layout *layout = layout_of(file);
        cr_assert_leq(layout->skip.index.size, pm_max(ROWS, layout->end * 3 / 100));
        cr_assert_eq(pm_skip_block_of(&layout->skip, 0)->row_shift, shifts[kind]);
        for (uint64_t row = 0; row < ROWS; row++) {
            plymap_value value;
            uint64_t begin;
            uint64_t end;
            ASSERT_OK(plymap_get_value(layout->element, &row, 0, &value, &test_error));
            pm_layout_bounds(layout, row, row, &begin, &end);
            const uint8_t *text = value.data;
            cr_assert(value.count == lengths[row] && text[0] == (uint8_t)row && text[value.count - 1] == (uint8_t)row);
            cr_assert(layout->body.data + begin <= text - 4 && text + value.count <= layout->body.data + end);
        }
        plymap_close(file);
    }
}

Test(skip, any_damaged_byte_is_an_error_and_never_another_row) {
    enum { ROWS = 200 };
    uint32_t lengths[ROWS];
    for (size_t i = 0; i < ROWS; i++)
        lengths[i] = 1 + i % 3;
    plymap_file *file = test_open("in.ply2", strings(lengths, ROWS), NULL);
    pm_layout layout = *layout_of(file);
    pm_region good = layout.skip.index;
    for (size_t at = 0; at < good.size; at++) {
        uint8_t *bad = memcpy(test_allocate(good.size), good.data, good.size);
        bad[at] ^= 4;
        layout.skip = (pm_skip){{bad, good.size, NULL, 0}, test_allocate(1)};
        plymap_value value;
        ASSERT_FAILS(pm_layout_value(&layout, 0, 0, &value, &test_error) |
                         pm_layout_value(&layout, ROWS - 1, 0, &value, &test_error),
                     PLYMAP_ERROR_FORMAT, "index of element \"e\" is damaged");
    }
    plymap_close(file);
}

Test(scan, one_other_length_anywhere_forbids_a_view_though_the_total_agrees) {
    enum { ROWS = 400 };
    for (size_t odd = 1; odd < ROWS; odd += 7) {
        uint32_t lengths[ROWS];
        for (size_t i = 0; i < ROWS; i++)
            lengths[i] = i == odd ? 4 : i == odd + 1 ? 2 : 3;
        plymap_file *file = test_open("in.ply2", strings(lengths, ROWS), NULL);
        plymap_view view;
        ASSERT_FAILS(plymap_get_view(plymap_element_at(file, 0), NULL, 0, &view, &test_error), PLYMAP_ERROR_NO_VIEW,
                     "differ in shape");
        plymap_close(file);
    }
}

Test(scan, equal_sizes_with_other_shapes_have_no_view) {
    plymap_file *file = test_open(
        "in.ply2",
        BYTES("ply\nformat binary_big_endian 2.0\nelement e 2\nproperty array:2:nat8:nat8 a\nend_header\n\1\2ab\2\1cd"),
        NULL);
    plymap_view view;
    ASSERT_FAILS(plymap_get_view(plymap_element_at(file, 0), NULL, 0, &view, &test_error), PLYMAP_ERROR_NO_VIEW,
                 "differ in shape");
    plymap_close(file);
}

Test(scan, lengths_that_change_under_an_index_are_an_error) {
    uint32_t lengths[] = {1, 2, 3};
    test_bytes content = strings(lengths, 3);
    plymap_file *file;
    ASSERT_OK(plymap_open_memory(content.data, content.size, NULL, &file, &test_error));
    const pm_layout *layout = layout_of(file);
    ((uint8_t *)layout->body.data)[0] = 200;
    uint64_t offsets[4];
    plymap_value value;
    for (uint64_t row = 0; row < 3; row++)
        ASSERT_FAILS(plymap_get_value(layout->element, &row, 0, &value, &test_error), PLYMAP_ERROR_CHANGED, "changed");
    for (size_t count = 1; count <= 3; count++)
        ASSERT_FAILS(plymap_read_rows(layout->element, 0, count, &(plymap_column){.offsets = offsets}, 1, &test_error),
                     PLYMAP_ERROR_CHANGED, "changed");
    plymap_close(file);
}

/* Opens a header and a body of zeros in memory, and forbids touching all but the body's two ends. */
static plymap_file *open_forbidden(test_bytes header, size_t body_size, uint8_t **end) {
    const size_t edge = 1 << 17;
    size_t size = header.size + body_size;
    uint8_t *data = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    cr_assert_neq(data, MAP_FAILED);
    memcpy(data, header.data, header.size);
    cr_assert_eq(mprotect(data + edge, size / edge * edge - 2 * edge, PROT_NONE), 0);
    *end = data + size;
    plymap_file *file;
    ASSERT_OK(plymap_open_memory(data, size, NULL, &file, &test_error));
    return file;
}

Test(runs, the_last_of_ten_thousand_frames_is_read_without_touching_the_others) {
    enum { FRAMES = 10000, POINTS = 1000 };
    char *counts = test_allocate(5 * FRAMES);
    for (size_t i = 0; i < 5 * FRAMES; i++)
        counts[i] = " 1000"[i % 5];
    const char *header =
        test_format("pcache\nformat binary 2.0\nelements%s\nframe_data int t\nproperty uchar x\nend_header\n", counts);
    uint8_t *end;
    plymap_file *file = open_forbidden(test_text(header), (size_t)FRAMES * (4 + POINTS), &end);
    end[-1] = 77;
    const plymap_element *points = test_element(file, "point");
    plymap_slice rows;
    plymap_view view;
    uint8_t copy[POINTS];
    ASSERT_OK(plymap_frame_rows(points, FRAMES - 1, &rows, &test_error));
    ASSERT_OK(plymap_get_view(points, &rows, 0, &view, &test_error));
    ASSERT_OK(plymap_read(points, &rows, &(plymap_column){.data = copy, .size = sizeof copy}, 1, &test_error));
    cr_assert(view.data == end - POINTS && view.shape[0] == POINTS && copy[POINTS - 1] == 77);
    plymap_close(file);
}

Test(runs, reading_vertices_never_scans_the_faces_behind_them) {
    uint8_t *end;
    plymap_file *file = open_forbidden(
        BYTES("ply\nformat binary_little_endian 1.0\nelement vertex 1\nproperty uchar x\nelement face 1000000\n"
              "property list uchar int vertex_indices\nend_header\n\7"),
        1000000, &end);
    cr_assert_str_eq(test_rows(file, "vertex"), "7");
    plymap_close(file);
}
