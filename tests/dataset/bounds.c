/* A dataset's statistics, and the members that a query passes by. */
#include "query/row_block.h"
#include "tiles.h"

#include <math.h>
#include <plymap/query.h>
#include <plymap/write.h>
#include <stdio.h>
#include <sys/inotify.h>
#include <unistd.h>

enum { TILES = 9, TILE_ROWS = PM_TUNED(6000, 5 * PM_BLOCK_ROWS + 7) };

/* Tile i has x from 10,000 i on. */
static void put_tiles(void) {
    for (unsigned i = 0; i < TILES; i++)
        put_tile(test_format("t/%u.ply", i), 10000.0F * (float)i, TILE_ROWS);
}

static uint64_t count_matches(const plymap_file *file, plymap_query_options options) {
    plymap_query *query;
    uint64_t count;
    ASSERT_OK(plymap_query_open(test_element(file, "vertex"), &options, &query, &test_error));
    ASSERT_OK(plymap_query_count(query, &count, &test_error));
    plymap_query_close(query);
    return count;
}

/* Opens the dataset anew, and returns the numbers of the tiles that were opened by the end of the count. */
static const char *tiles_opened_for(plymap_query_options options, uint64_t expected) {
    int watch = inotify_init1(IN_NONBLOCK);
    if (watch < 0 || inotify_add_watch(watch, "t", IN_OPEN) < 0)
        SKIP_TEST("inotify is not available");
    plymap_file *file = open_dataset("t", NULL);
    cr_assert_eq(count_matches(file, options), expected);
    plymap_close(file);
    bool was_opened[10] = {false};
    _Alignas(struct inotify_event) char events[1 << 16];
    ssize_t size = read(watch, events, sizeof events);
    for (ssize_t at = 0; at < size;) {
        const struct inotify_event *event = (const struct inotify_event *)(events + at);
        if (event->len > 0)
            was_opened[event->name[0] - '0'] = true;
        at += (ssize_t)(sizeof *event + event->len);
    }
    close(watch);
    const char *numbers = "";
    for (unsigned i = 0; i < 10; i++)
        numbers = was_opened[i] ? test_format("%s%u", numbers, i) : numbers;
    return numbers;
}

static const plymap_query_options across_two = {.box = (const double[]){20000 + TILE_ROWS - 5, 0, 0, 30004, 9, 0}};

Test(bounds, an_indexed_dataset_opens_only_the_members_that_can_match) {
    put_tiles();
    cr_assert_str_eq(tiles_opened_for(across_two, 10), "012345678");
    plymap_file *file = open_dataset("t", NULL);
    ASSERT_OK(plymap_prepare(file, &test_error));
    plymap_close(file);
    cr_assert_str_eq(tiles_opened_for(across_two, 10), "23");
    cr_assert_str_eq(tiles_opened_for((plymap_query_options){.where = "x > 70000"}, 2 * TILE_ROWS - 1), "7");
    cr_assert_str_eq(tiles_opened_for((plymap_query_options){.where = "x < 0"}, 0), "");
}

Test(bounds, members_that_were_measured_alone_serve_too_and_a_changed_one_is_read) {
    put_tiles();
    for (unsigned i = 0; i < TILES; i++) {
        plymap_file *file = open_dataset(test_format("t/%u.ply", i), NULL);
        ASSERT_OK(plymap_get_stats(test_element(file, "vertex"), 0, &(plymap_stats){0}, &test_error));
        plymap_close(file);
    }
    tiles_opened_for(across_two, 10);
    cr_assert_str_eq(tiles_opened_for(across_two, 10), "23");
    put_tile("t/8.ply", 30000, TILE_ROWS);
    ASSERT_HAS(tiles_opened_for(across_two, 15), "8");
}

/* Members of three types with a missing value, and the same rows in one file. */
static void put_mixed(void) {
    static const char *const types[] = {"short", "float", "double"};
    uint64_t state = 3;
    for (unsigned i = 0; i < 6; i++) {
        const char *body = i % 3 ? "nan\n" : "0\n";
        for (unsigned row = 1; row < 300; row++)
            body = test_format("%s%d\n", body, (int)(100 * i + row / 3 + test_random(&state) % 20) - 150);
        put_ply(test_format("t/%u.ply", i), test_format("element vertex 300\nproperty %s x\n", types[i % 3]), body);
    }
    plymap_file *file = open_dataset("t", &(plymap_options){sizeof(plymap_options), .file_column = "tile=nat8"});
    plymap_writer *writer;
    ASSERT_OK(plymap_writer_open("all.ply", NULL, &writer, &test_error));
    ASSERT_OK(plymap_writer_convert(writer, file, &test_error));
    ASSERT_OK(plymap_writer_finish(writer, &test_error));
    plymap_writer_close(writer);
    plymap_close(file);
}

Test(bounds, statistics_and_counts_are_those_of_the_merged_file) {
    put_mixed();
    plymap_file *merged = open_dataset("all.ply", NULL);
    plymap_file *file = open_dataset("t", &(plymap_options){sizeof(plymap_options), .file_column = "tile=nat8"});
    ASSERT_OK(plymap_build_summaries(test_element(file, "vertex"), &test_error));
    for (size_t p = 0; p < 2; p++) {
        plymap_stats ours, theirs;
        ASSERT_OK(plymap_get_stats(test_element(file, "vertex"), p, &ours, &test_error));
        ASSERT_OK(plymap_get_stats(test_element(merged, "vertex"), p, &theirs, &test_error));
        cr_assert(ours.count == theirs.count && ours.missing == theirs.missing && ours.missing == (p ? 0 : 4));
        cr_assert(ours.minimum == theirs.minimum && ours.maximum == theirs.maximum && ours.mean == theirs.mean);
        cr_assert_lt(fabs(ours.deviation - theirs.deviation), 1e-10);
    }
    for (int edge = -160; edge < 480; edge += 23) {
        static const char *const forms[] = {"x < %d", "not x >= %d.5", "x > %d and tile != 4", "x == %d or isnan(x)"};
        for (size_t i = 0; i < sizeof forms / sizeof *forms; i++) {
            plymap_query_options options = {.where = test_format(forms[i], edge)};
            cr_assert_eq(count_matches(file, options), count_matches(merged, options), "%s", options.where);
        }
    }
    plymap_close(file);
    plymap_close(merged);
}
