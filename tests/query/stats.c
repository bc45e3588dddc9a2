/* Statistics against exact sums, at the edges of the types, and through the cache. */
#include "base/cpu.h"
#include "query/fixtures.h"
#include "query/row_block.h"

#include <math.h>

static plymap_stats stats_of(const plymap_file *file, size_t property) {
    plymap_stats stats;
    ASSERT_OK(plymap_get_stats(plymap_element_at(file, 0), property, &stats, &test_error));
    return stats;
}

static const char *extremes(plymap_stats stats) {
    char low[PLYMAP_NUMBER_SIZE], high[PLYMAP_NUMBER_SIZE];
    plymap_format_number(stats.exact_type, stats.exact_minimum, low);
    plymap_format_number(stats.exact_type, stats.exact_maximum, high);
    return test_format("%s %s", low, high);
}

static void assert_near(double found, double expected) {
    cr_assert(fabs(found - expected) <= 1e-14 * fabs(expected), "%.17g is not %.17g", found, expected);
}

static plymap_stats stats_of_text(const char *type, int count, const char *values) {
    plymap_file *file = open_text(test_format("element row %d\nproperty %s a\n", count, type), values);
    plymap_stats stats = stats_of(file, 0);
    plymap_close(file);
    return stats;
}

/* Values are `offset` plus a small integer, so that integer sums give the exact answer. A sum of squares in doubles
 * would lose the deviation. */
static void check_type(plymap_type type, pm_int128 offset, bool big, int rows) {
    bool real = type >= PLYMAP_REAL16;
    size_t size = plymap_type_size(type);
    fixture made =
        fixture_begin(test_format("element row %d\nproperty %s a\n", rows, plymap_type_name(type)), big, size * rows);
    uint64_t seed = type;
    int64_t count = 0, sum = 0, squares = 0, low = 100, high = 0;
    for (int row = 0; row < rows; row++) {
        int64_t small = (int64_t)(test_random(&seed) % 50) + 50 * (int64_t)row / rows;
        if (real && (small == 40 || row / PM_BLOCK_ROWS == 1)) {
            put_real(&made, type, NAN);
            continue;
        }
        real ? put_real(&made, type, (pm_real128)(offset + small)) : put_integer(&made, size, offset + small);
        count++, sum += small, squares += small * small;
        low = small < low ? small : low;
        high = small > high ? small : high;
    }
    plymap_stats found[2];
    for (unsigned i = 0; i < 2; i++) {
        pm_cpu_force_portable(i);
        plymap_file *file = fixture_open(&made, test_format("%d-%d-%u.ply2", type, rows, i), 3 - 2 * i);
        found[i] = stats_of(file, 0);
        plymap_close(file);
    }
    cr_assert(found[0].count == (uint64_t)count && found[0].missing == (uint64_t)(rows - count));
    cr_assert(found[0].minimum == (double)(offset + low) && found[0].maximum == (double)(offset + high));
    cr_assert_eq(found[0].mean, (double)((pm_real128)offset + (pm_real128)sum / count));
    assert_near(found[0].deviation, sqrt((double)(squares * count - sum * sum)) / (double)count);
    cr_assert(found[0].mean == found[1].mean && found[0].deviation == found[1].deviation);
}

Test(stats, every_type_agrees_with_exact_sums_on_any_processor) {
    const pm_int128 offsets[] = {0,
                                 -128,
                                 -32768,
                                 INT32_MIN,
                                 INT64_MIN,
                                 -((pm_int128)1 << 40),
                                 150,
                                 65400,
                                 UINT32_MAX - 100,
                                 UINT64_MAX - 100,
                                 (pm_int128)1 << 40,
                                 1900,
                                 16000000,
                                 INT64_C(1) << 52,
                                 INT64_C(1) << 40};
    for (plymap_type type = PLYMAP_INT8; type <= PLYMAP_REAL128; type++)
        check_type(type, offsets[type], type % 2, 3 * PM_BLOCK_ROWS + 13);
    check_type(PLYMAP_REAL32, 16000000, false, 2 * PM_GROUP_ROWS + 13);
}

Test(stats, extremes_keep_every_digit) {
    plymap_stats wide = stats_of_text("int64", 2, "9223372036854775807 -9223372036854775808");
    cr_assert_str_eq(extremes(wide), "-9223372036854775808 9223372036854775807");
    cr_assert(wide.mean == -0.5 && wide.deviation == 0x1p63);
    cr_assert_str_eq(extremes(stats_of_text("nat128", 2, "340282366920938463463374607431768211455 1")),
                     "1 340282366920938463463374607431768211455");
    cr_assert_str_eq(extremes(stats_of_text("real32", 2, "0.3 0.1")), "0.1 0.3");
    cr_assert_str_eq(extremes(stats_of_text("real16", 2, "0.3 0.1")), "0.1 0.3");
}

Test(stats, sums_neither_cancel_nor_overflow) {
    cr_assert_eq(stats_of_text("real64", 4, "1e30 1 -1e30 1").mean, 0.5);
    plymap_stats huge = stats_of_text("real64", 2, "1.5e308 1.7e308");
    assert_near(huge.mean, 1.6e308);
    assert_near(huge.deviation, 1e307);
    assert_near(stats_of_text("real64", 2, "1e-300 3e-300").deviation, 1e-300);
    plymap_stats flat = stats_of_text("real64", 3, "0.1 0.1 0.1");
    cr_assert(flat.mean == 0.1 && flat.deviation == 0);
}

Test(stats, infinities_count_and_nan_is_missing) {
    const char *types[] = {"real32", "real128"};
    for (size_t i = 0; i < 2; i++) {
        plymap_stats one = stats_of_text(types[i], 3, "1 inf nan");
        cr_assert(one.count == 2 && one.missing == 1 && one.minimum == 1 && one.mean == INFINITY &&
                  isnan(one.deviation));
        cr_assert(isnan(stats_of_text(types[i], 2, "-inf inf").mean));
        plymap_stats none = stats_of_text(types[i], 2, "nan nan");
        cr_assert(none.count == 0 && none.missing == 2 && isnan(none.minimum) && isnan(none.mean));
    }
    cr_assert(isnan(stats_of_text("int8", 0, "").maximum));
}

Test(stats, lists_and_strings_report_their_lengths) {
    plymap_stats lists = stats_of_text("array:2:nat8:real32", 2, "1 1 7  2 2 1 2 3 4");
    cr_assert(lists.exact_type == PLYMAP_NAT64 && lists.mean == 2.5 && lists.deviation == 1.5);
    cr_assert_str_eq(extremes(lists), "1 4");
    cr_assert_str_eq(extremes(stats_of_text("string:nat8", 2, "3 abc\n3 def")), "3 3");
}

static bool count_passes(void *user, const char *task, uint64_t done, uint64_t total) {
    (void)total;
    *(int *)user += strcmp(task, "measuring") == 0 && done == 0;
    return true;
}

Test(stats, one_pass_serves_every_property_and_later_opens) {
    enum { ROWS = PM_TUNED(1 << 20, 1 << 12) };
    fixture made =
        fixture_begin(test_format("element row %d\nproperty int64 a\nproperty int64 b\n", ROWS), false, 16 * ROWS);
    put_integer(&made, 8, ROWS);
    for (int summarised = 0; summarised < 2; summarised++) {
        const char *path =
            test_write(summarised ? "a.ply2" : "b.ply2", (test_bytes){made.data, made.size + 16 * ROWS - 8});
        int passes = 0;
        for (int opens = 0; opens < 2; opens++) {
            plymap_file *file;
            ASSERT_OK(plymap_open(path,
                                  &(plymap_options){.progress = count_passes, .progress_user = &passes, .threads = 1},
                                  &file, &test_error));
            if (summarised)
                ASSERT_OK(plymap_build_summaries(plymap_element_at(file, 0), &test_error));
            cr_assert(stats_of(file, 0).mean == 1 && stats_of(file, 1).maximum == 0);
            ASSERT_FAILS(plymap_get_stats(plymap_element_at(file, 0), 2, &(plymap_stats){0}, &test_error),
                         PLYMAP_ERROR_ARGUMENT, "2 properties");
            plymap_close(file);
        }
        cr_assert_eq(passes, 1);
    }
}
