/* A sink holds what was written to it, in memory or in a file. */
#include "io/sink.h"
#include "base/arithmetic.h"
#include "base/tuning.h"
#include "base/work.h"
#include "support/support.h"

#include <stdlib.h>
#include <sys/stat.h>

static pm_sink *make_sink(uint64_t max_bytes) {
    pm_sink *sink;
    ASSERT_OK(pm_sink_create(max_bytes, &sink, &test_error));
    return sink;
}

Test(sink, writes_gaps_and_cuts_agree_with_an_array) {
    for (uint64_t seed = 0; seed < 24; seed++) {
        size_t room = (size_t)64 << seed % 15;
        uint8_t *model = test_allocate(2 * room);
        uint8_t *copy = test_allocate(2 * room);
        pm_sink *sink = make_sink(UINT64_MAX);
        size_t size = 0;
        for (uint64_t state = seed, step = 0; step < 12; step++) {
            size_t offset = test_random(&state) % room;
            size_t length = test_random(&state) % (room / 4) + 1;
            if (step % 4 == 3) {
                ASSERT_OK(pm_sink_truncate(sink, offset, &test_error));
                size = pm_min(size, offset);
                memset(model + offset, 0, 2 * room - offset);
            } else {
                ASSERT_OK(
                    pm_sink_write(sink, offset, memset(model + offset, (int)step + 1, length), length, &test_error));
                size = pm_max(size, offset + length);
            }
        }
        pm_region region;
        ASSERT_OK(pm_sink_read(sink, 0, copy, size, &test_error));
        ASSERT_FAILS(pm_sink_read(sink, size, copy, 1, &test_error), PLYMAP_ERROR_ARGUMENT, "goes past");
        ASSERT_OK(pm_sink_map(sink, &region, &test_error));
        cr_assert(region.size == size && !memcmp(region.data, model, size) && !memcmp(copy, model, size));
        cr_assert_eq((uintptr_t)region.data % 16, 0);
        pm_sink_free(sink);
    }
}

static plymap_status write_number(void *sink, uint64_t item, unsigned worker, plymap_error *error) {
    (void)worker;
    return pm_sink_write(sink, item * 256, &item, sizeof item, error);
}

Test(sink, threads_may_write_while_it_spills) {
    pm_sink *sink = make_sink(UINT64_MAX);
    pm_work work = pm_work_begin(NULL);
    pm_region region;
    ASSERT_OK(pm_parallel_for(&work, 4, NULL, 2000, write_number, sink, &test_error));
    ASSERT_OK(pm_sink_map(sink, &region, &test_error));
    for (uint64_t item = 0; item < 2000; item++)
        if (memcmp(region.data + item * 256, &item, sizeof item) != 0)
            cr_assert_fail("item %lu", item);
    pm_sink_free(sink);
}

Test(sink, appended_bytes_keep_their_order_whatever_their_number) {
    enum { SIZE = PM_TUNED(PM_MIB(20), 20000) };
    uint64_t *numbers = test_allocate(SIZE);
    for (size_t i = 0; i < SIZE / sizeof *numbers; i++)
        numbers[i] = i;
    pm_sink *sink = make_sink(UINT64_MAX);
    pm_work work = pm_work_begin(&(plymap_options){.threads = 2});
    for (size_t done = 0, size = 3; done < SIZE; done += size, size = pm_min(5 * size, SIZE - done))
        ASSERT_OK(pm_sink_append(sink, (const char *)numbers + done, size, &work, &test_error));
    pm_region region;
    ASSERT_OK(pm_sink_map(sink, &region, &test_error));
    cr_assert(region.size == SIZE && memcmp(region.data, numbers, SIZE) == 0);
    pm_sink_free(sink);
}

Test(sink, its_limit_does_not_bind_its_scratch) {
    pm_sink *sink = make_sink(10);
    pm_sink *scratch;
    ASSERT_OK(pm_sink_write(sink, 9, "a", 1, &test_error));
    ASSERT_FAILS(pm_sink_write(sink, 10, "a", 1, &test_error), PLYMAP_ERROR_LIMIT, "--max-decoded-bytes");
    ASSERT_OK(pm_sink_create_scratch(sink, &scratch, &test_error));
    ASSERT_OK(pm_sink_write(scratch, 1 << 20, "a", 1, &test_error));
    ASSERT_FAILS(pm_sink_write(scratch, UINT64_MAX, "a", 1, &test_error), PLYMAP_ERROR_LIMIT, "limit");
    pm_sink_free(scratch);
    pm_sink_free(sink);
}

Test(sink, its_file_is_private_and_has_no_name_even_if_tmpdir_is_missing) {
    setenv("TMPDIR", test_path("missing"), 1);
    pm_sink *sink = make_sink(UINT64_MAX);
    pm_region region;
    struct stat status;
    ASSERT_OK(pm_sink_write(sink, 1 << 20, "a", 1, &test_error));
    ASSERT_OK(pm_sink_map(sink, &region, &test_error));
    cr_assert(pm_handle_stat(region.file, &status) == 0 && status.st_nlink == 0 && (status.st_mode & 077) == 0);
    ASSERT_FAILS(pm_sink_publish(sink, "name", &test_error), PLYMAP_ERROR_SYSTEM, "cannot save");
    pm_sink_free(sink);
}
