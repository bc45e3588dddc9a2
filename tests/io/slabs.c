/* Tests the joining of writes into long aligned ones. */
#include "io/slabs.h"

#include "support/support.h"

enum { SIZE = 20 * PM_SLAB_BYTES, ORIGIN = PM_SLAB_BYTES / 4 };

static uint8_t source[SIZE], written[SIZE], expected[SIZE];
static size_t write_count;

static plymap_status keep(void *context, uint64_t offset, const void *data, size_t size, plymap_error *error) {
    (void)context, (void)error;
    memcpy(written + offset, data, size);
    write_count++;
    return PLYMAP_OK;
}

static void put(pm_byte_target target, size_t offset, size_t size) {
    memcpy(expected + offset, source + offset, size);
    ASSERT_OK(target.write(target.context, offset, source + offset, size, &test_error));
}

static pm_byte_target begin(pm_slabs *slabs) {
    for (size_t i = 0; i < SIZE; i++)
        source[i] = (uint8_t)(1 + i % 251);
    return pm_slabs_begin(slabs, (pm_byte_target){keep, NULL}, ORIGIN);
}

Test(slabs, pieces_that_come_nearly_in_order_make_one_write_for_each_slab) {
    enum { PIECE = SIZE / 64 };
    pm_slabs slabs;
    pm_byte_target target = begin(&slabs);
    for (size_t i = 0; i < SIZE / PIECE; i++)
        put(target, (i ^ 1) * PIECE, PIECE);
    ASSERT_OK(pm_slabs_end(&slabs, &test_error));
    cr_assert_eq(write_count, SIZE / PM_SLAB_BYTES + 1);
    cr_assert_arr_eq(written, source, SIZE);
}

Test(slabs, pieces_may_repeat_and_come_in_any_order_and_leave_their_gaps_alone) {
    uint64_t seed = 1;
    pm_slabs slabs;
    pm_byte_target target = begin(&slabs);
    for (size_t i = 0; i < 40; i++) {
        size_t size = test_random(&seed) % (i % 8 ? PM_SLAB_BYTES / 2 : 3 * PM_SLAB_BYTES);
        put(target, test_random(&seed) % (SIZE - size), size);
    }
    ASSERT_OK(pm_slabs_end(&slabs, &test_error));
    cr_assert(memchr(expected, 0, SIZE));
    cr_assert_arr_eq(written, expected, SIZE);
}
