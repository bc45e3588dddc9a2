/* Every allocation, thread start, read and write fails in turn, and the user cancels at every chance. The outcome is
 * the right answer or the fitting error; nothing leaks, and what the cache is left with is right. */
#include "base/arithmetic.h"
#include "base/cpu.h"
#include "base/error.h"
#include "base/tuning.h"
#include "cache/probe.h"
#include "faults/inject.h"
#include "faults/samples.h"
#include "faults/tasks.h"
#include "formats/images/makers.h"
#include "sweeps/records.h"

#include <plymap/write.h>
#include <stdio.h>
#include <unistd.h>

/* Enough rows for a cache entry. With tiny thresholds they reach the chunked and threaded paths too. */
enum { ROWS = PM_TUNED(2800, 40) };

/* Calls far into a long run repeat the earlier ones, so they are sampled ever more thinly. */
enum { EVERY_CALL_UP_TO = PM_TUNED(256, 64) };

typedef struct scene {
    const char *path;
    task_fn task;
    bool no_cache;
    uint64_t expected;
} scene;

static uint64_t strikes_of[FAULT_NONE];

static plymap_status play(const scene *self, uint64_t *digest, plymap_error *error) {
    plymap_options options = {.threads = 3, .progress = fault_progress, .guard = true, .no_cache = self->no_cache};
    plymap_file *file;
    *digest = 0;
    PM_TRY(plymap_open(self->path, &options, &file, error));
    plymap_status status = self->task(file, digest, error);
    plymap_close(file);
    return status;
}

static bool error_fits(fault_kind kind, plymap_status status) {
    return (kind == FAULT_MEMORY && status == PLYMAP_ERROR_MEMORY) ||
           (kind == FAULT_CANCEL && status == PLYMAP_ERROR_CANCELLED) ||
           ((kind == FAULT_READ || kind == FAULT_WRITE) && status == PLYMAP_ERROR_SYSTEM);
}

/* Returns whether the fault struck. */
static bool play_with_fault(const scene *self, fault_kind kind, uint64_t index, bool lasting) {
    uint64_t digest;
    plymap_error error = {0};
    int descriptors = open_descriptors();
    fault_arm(kind, index, lasting);
    plymap_status status = play(self, &digest, &error);
    bool struck = fault_disarm();
    const char *wrong = NULL;
    if (status == PLYMAP_OK && digest != self->expected)
        wrong = "a wrong answer";
    else if (status == PLYMAP_OK && struck && kind == FAULT_CANCEL)
        wrong = "the cancel was ignored";
    else if (status != PLYMAP_OK && (!struck || !error_fits(kind, status) || error.status != status))
        wrong = "an error that does not fit";
    else if (fault_counts.blocks != 0 || fault_counts.mappings != 0 || open_descriptors() != descriptors)
        wrong = test_format("a leak of %ld blocks, %ld mappings or descriptors", (long)fault_counts.blocks,
                            (long)fault_counts.mappings);
    else if (struck && fault_counts.bytes_written > 0 &&
             (play(self, &digest, &error) != PLYMAP_OK || digest != self->expected))
        wrong = "the next open is wrong";
    if (wrong)
        cr_assert_fail("%s, fault %d at call %lu%s: %s (%s)", self->path, kind, index, lasting ? " and after" : "",
                       wrong, error.message);
    strikes_of[kind] += struck;
    return struck;
}

static void sweep_kind(const scene *self, fault_kind kind, bool cold) {
    for (uint64_t index = 0, struck = true; struck; index += 1 + index / EVERY_CALL_UP_TO * (index / 16)) {
        if (cold)
            ASSERT_OK(plymap_cache_clear(NULL, NULL));
        struck = play_with_fault(self, kind, index, index % 2 && kind == FAULT_WRITE);
    }
}

/* The first run also makes what the library keeps for the life of the process. */
static void sweep_scene(scene self) {
    ASSERT_OK(play(&self, &self.expected, &test_error));
    for (fault_kind kind = 0; kind <= FAULT_CANCEL; kind++) {
        sweep_kind(&self, kind, true);
        if (!self.no_cache)
            sweep_kind(&self, kind, false);
    }
    cr_assert(strikes_of[FAULT_MEMORY] > 0 && strikes_of[FAULT_READ] > 0);
}

static void sweep(const char *path, task_fn task) {
    sweep_scene((scene){.path = path, .task = task});
}

static void set_scene(void) {
    fault_world = (struct fault_world){.stamp = 1000000, .clock = 60000000000};
}

TestSuite(each_call, .init = set_scene);

static void sweep_samples(const char *part) {
    for (size_t i = 0; i < sample_count; i++)
        if (strstr(samples[i].name, part))
            sweep(sample_write(&samples[i], ROWS), task_check);
    cr_assert_gt(strikes_of[FAULT_MEMORY], 0);
}

Test(each_call, may_fail_for_ply_and_ply2) {
    sweep_samples(".ply");
    cr_assert(strikes_of[FAULT_WRITE] > 0 && strikes_of[FAULT_CANCEL] > 0);
}

Test(each_call, may_fail_for_zlib) {
    pm_cpu_force_portable(true);
    sweep_samples(".gz");
}

Test(each_call, may_fail_for_pcache) {
    sweep_samples(".pcache");
}

Test(each_call, may_fail_for_tables) {
    sweep_samples("points.");
    sweep_samples(".cmap");
}

Test(each_call, may_fail_for_3p) {
    sweep_samples(".3p");
}

static test_bytes records(record_file_maker *make) {
    record_file file = {.data = test_allocate(RECORD_FILE_BYTES(ROWS))};
    make(&file, ROWS);
    return (test_bytes){file.data, file.size};
}

Test(each_call, may_fail_for_las) {
    sweep(test_write("old.las", records(make_old_las)), task_check);
    sweep(test_write("new.las.gz", test_gzip(records(make_new_las))), task_scatter);
}

Test(each_call, may_fail_for_npy) {
    sweep(test_write("fortran.npy", records(make_fortran_npy)), task_check);
    sweep(test_write("structured.npy", records(make_structured_npy)), task_check);
}

static plymap_status task_count_splats(const plymap_file *file, uint64_t *digest, plymap_error *error) {
    plymap_query *query;
    plymap_query_options options = {.where = "x > 0.01 and f_rest_8 < 0"};
    PM_TRY(plymap_query_open(plymap_element_at(file, 1), &options, &query, error));
    plymap_status status = plymap_query_count(query, digest, error);
    plymap_query_close(query);
    return status;
}

Test(each_call, may_fail_for_packed_splats) {
    sweep(test_write("splats.ply", records(make_packed_splats)), task_count_splats);
}

static void sweep_image(const char *name, pm_buffer (*make)(const image_recipe *), image_recipe recipe) {
    recipe.width = recipe.height = PM_TUNED(160, 18);
    recipe.samples = 3;
    recipe.bits = 8;
    pm_buffer file = make(&recipe);
    const char *path = test_write(name, (test_bytes){file.data, file.size});
    pm_buffer_free(&file);
    sweep(path, task_check);
}

Test(each_call, may_fail_for_png) {
#ifndef PM_HAVE_PNG
    SKIP_TEST("built without libpng");
#endif
    sweep_image("plain.png", make_png, (image_recipe){.chunk_size = 300});
    sweep_image("interlaced.png", make_png, (image_recipe){.interlaced = true});
}

Test(each_call, may_fail_for_tiff) {
#ifndef PM_HAVE_TIFF
    SKIP_TEST("built without libtiff");
#endif
    sweep_image("tiles.tif", make_tiff, (image_recipe){.pages = 2, .tile_side = 16});
    sweep_image("strip.tif", make_tiff, (image_recipe){.planar = true, .deflated = true});
}

Test(each_call, may_fail_for_zstd) {
#ifndef PM_HAVE_ZSTD
    SKIP_TEST("built without libzstd");
#endif
    const char *path = sample_write(&(sample){"text.ply.zst", "ascii", NULL}, 3 * ROWS);
    sweep(path, task_check);
    sweep(path, task_scatter);
}

Test(each_call, may_fail_for_stats_queries_and_triangles) {
    const char *path = sample_write(BINARY_MESH, 3 * ROWS);
    sweep(path, task_stats);
    sweep(path, task_query);
    sweep(path, task_triangles);
}

Test(each_call, may_fail_while_rows_are_filled_on_demand) {
    enum { LONG = PM_TUNED(110000, 200) };
    /* The guard keeps a slot for the most mappings that there ever were, which a whole decode after a fault adds to. */
    plymap_file *files[2];
    for (size_t i = 0; i < 2; i++) {
        ASSERT_OK(
            plymap_open(sample_write(&samples[i], LONG), &(plymap_options){.guard = true}, &files[i], &test_error));
        ASSERT_OK(task_scatter(files[i], &(uint64_t){0}, &test_error));
        ASSERT_OK(task_query(files[i], &(uint64_t){0}, &test_error));
        ASSERT_OK(plymap_prepare(files[i], &test_error));
    }
    plymap_close(files[0]);
    plymap_close(files[1]);
    sweep(sample_write(TEXT_MESH, LONG), task_scatter);
    cr_assert(strikes_of[FAULT_WRITE] > 0 && strikes_of[FAULT_CANCEL] > 0);
    if (PM_TUNED(true, false))
        return;
    sweep(sample_write(TEXT_MESH, LONG), task_stats);
    sweep(sample_write(&(sample){"long.ply.gz", "ascii", NULL}, LONG), task_scatter);
    sweep(sample_write(&(sample){"points.csv", NULL, NULL}, LONG), task_scatter);
}

Test(each_call, may_fail_for_the_octree) {
    sweep(sample_write(BINARY_MESH, 3 * ROWS), task_octree);
}

Test(each_call, may_fail_for_searches_in_space) {
    sweep(sample_write(BINARY_MESH, ROWS), task_search);
}

Test(each_call, may_fail_for_images) {
    enum { SIDE = PM_TUNED(300, 32) };
    const char *header = test_format("ply\nformat binary_little_endian 2.0\ntype image\nelement pixel %d %d\n"
                                     "property nat8 grey\nend_header\n",
                                     SIDE, SIDE);
    test_bytes pixels = test_read(probe_source("pixels", SIDE * SIDE));
    sweep(test_write("image.ply2", test_join(test_text(header), pixels)), task_image);
}

Test(each_call, may_fail_to_start_a_thread) {
    scene self = {.path = sample_write(TEXT_MESH, PM_TUNED(60000, ROWS)), .task = task_check};
    ASSERT_OK(play(&self, &self.expected, &test_error));
    for (uint64_t index = 0; index < 4; index++) {
        ASSERT_OK(plymap_cache_clear(NULL, NULL));
        cr_assert(play_with_fault(&self, FAULT_THREAD, index, true) || index > 0);
    }
}

static struct {
    const sample *sample;
    const char *path;
    plymap_status (*fill)(plymap_writer *writer, const plymap_file *file, plymap_error *error);
    bool is_ordered;
    bool keeps_types;
} target;

static plymap_status select_rows(plymap_writer *writer, const plymap_file *file, plymap_error *error) {
    PM_TRY(plymap_writer_select(writer, plymap_element_at(file, 0), NULL, error));
    PM_TRY(plymap_writer_copy(writer, NULL, error));
    return plymap_writer_copy_rows(writer, (uint64_t[]){5, 1}, 2, error);
}

static plymap_status append_rows(plymap_writer *writer, const plymap_file *file, plymap_error *error) {
    static float values[] = {1, 2.5F, 3};
    (void)file;
    PM_TRY(plymap_writer_add_comment(writer, "two\nlines", error));
    PM_TRY(plymap_writer_add_meta(writer, "scale", "real32", NULL, values, error));
    PM_TRY(plymap_writer_add_element(writer, "point", 0, NULL, error));
    PM_TRY(plymap_writer_add_property(writer, "x", "real32", error));
    return plymap_writer_append(writer, 0, 3, &(plymap_column){.data = values, .size = sizeof values}, 1, error);
}

/* The digest is of the file that was written. A failure must leave none. */
static plymap_status task_write(const plymap_file *file, uint64_t *digest, plymap_error *error) {
    static char written[1 << 16];
    plymap_write_options options = {.struct_size = sizeof options,
                                    .encoding = target.sample->encoding,
                                    .compression = target.sample->compression,
                                    .progress = fault_progress,
                                    .threads = 3,
                                    .drop_meta = true,
                                    .narrow = !target.keeps_types,
                                    .spatial_order = target.is_ordered};
    plymap_writer *writer;
    unlink(target.path);
    PM_TRY(plymap_writer_open(target.path, &options, &writer, error));
    plymap_status status = target.fill(writer, file, error);
    if (status == PLYMAP_OK)
        status = plymap_writer_finish(writer, error);
    plymap_writer_close(writer);
    FILE *result = fopen(target.path, "rb");
    if (!result)
        return status;
    digest_add(digest, written, fread(written, 1, sizeof written, result));
    (void)fclose(result);
    return status == PLYMAP_OK ? PLYMAP_OK : PLYMAP_ERROR_ARGUMENT;
}

static void sweep_writer(const sample *from, const sample *to) {
    target.sample = to;
    target.path = test_path(test_format("out-%s", to->name));
    sweep_scene((scene){sample_write(from, 8), task_write, .no_cache = true});
    cr_assert_gt(strikes_of[FAULT_WRITE], 0);
}

Test(each_call, may_fail_for_convert) {
    target.fill = plymap_writer_convert;
    for (const sample *to = samples; to < samples + sample_count; to++)
        sweep_writer(strstr(to->name, ".ply") ? BINARY_MESH : to, to);
}

/* With --narrow, the rows pass through a temporary file. */
Test(each_call, may_fail_for_spatial_order) {
    target.fill = plymap_writer_convert;
    target.is_ordered = true;
    sweep_writer(BINARY_MESH, BINARY_MESH);
    target.keeps_types = true;
    sweep_writer(BINARY_MESH, BINARY_MESH);
    plymap_options options = {.no_cache = true};
    plymap_file *file;
    ASSERT_OK(plymap_open(sample_write(BINARY_MESH, 40), &options, &file, &test_error));
    ASSERT_OK(task_write(file, &(uint64_t){0}, &test_error));
    plymap_close(file);
    sweep_scene((scene){target.path, task_query, .no_cache = true});
}

Test(each_call, may_fail_for_selections_and_appended_rows) {
    for (const sample *to = samples; strstr(to->name, ".ply"); to++) {
        target.fill = (to - samples) % 2 ? select_rows : append_rows;
        sweep_writer(BINARY_MESH, to);
    }
}

static plymap_status copy_matches(plymap_writer *writer, const plymap_file *file, plymap_error *error) {
    plymap_cursor *cursor;
    plymap_cursor_options options = {.query = &(plymap_query_options){.where = "len(vertex_indices) == 3"}};
    PM_TRY(plymap_cursor_open(plymap_element_at(file, 1), &options, &cursor, error));
    plymap_status status = plymap_writer_copy_cursor(writer, cursor, &(plymap_selection){.row_numbers = "row"}, error);
    plymap_cursor_close(cursor);
    return status;
}

static plymap_status crop(plymap_writer *writer, const plymap_file *file, plymap_error *error) {
    plymap_cursor *cursor;
    plymap_cursor_options options = {.query = &(plymap_query_options){.where = "x < 9"}};
    PM_TRY(plymap_cursor_open(plymap_element_at(file, 0), &options, &cursor, error));
    plymap_status status = plymap_writer_copy_cursor(writer, cursor, NULL, error);
    plymap_cursor_close(cursor);
    return status;
}

#define COLORED_DART                                                                                                   \
    "ply\nformat ascii 1.0\nelement vertex 5\nproperty float x\nproperty float y\nproperty float z\nproperty uint "    \
    "rgb\n"                                                                                                            \
    "element face 1\nproperty list uchar int vertex_indices\nelement tristrips 1\nproperty list int int "              \
    "vertex_indices\n"                                                                                                 \
    "end_header\n9 9 9 1\n0 0 0 2\n3 1 0 3\n6 0 0 4\n3 5 0 5\n4 1 2 3 4\n4 0 1 2 3\n"

Test(each_call, may_fail_for_a_crop) {
    target.fill = crop;
    target.sample = &(sample){0};
    for (size_t i = 0; i < 2; i++) {
        target.path = test_path(i ? "out.3pb" : "out.ply");
        sweep_scene((scene){test_write("dart.ply", BYTES(COLORED_DART)), task_write, .no_cache = true});
    }
}

#define IMAGE "ply\nformat ascii 2.0\nelement pixel 2 2\nproperty real32 x\nend_header\n1 2 3 4\n"

static plymap_status copy_image(plymap_writer *writer, const plymap_file *file, plymap_error *error) {
    plymap_cursor *cursor;
    PM_TRY(plymap_cursor_open(plymap_element_at(file, 0), NULL, &cursor, error));
    plymap_status status = plymap_writer_copy_image(writer, cursor, 0, &(plymap_image_options){.property = "x"}, error);
    plymap_cursor_close(cursor);
    return status;
}

Test(each_call, may_fail_for_listings) {
    const plymap_format *format;
    for (size_t i = 0; (format = plymap_format_at(i)); i++) {
        bool is_image = strcmp(format->name, "png") == 0;
        target.fill = is_image ? copy_image : copy_matches;
        target.sample = &(sample){0};
        target.path = test_path(test_format("out%.*s", (int)strcspn(format->extensions, " "), format->extensions));
        const char *source = is_image ? test_write("image", BYTES(IMAGE)) : sample_write(BINARY_MESH, 8);
        if (format->listing)
            sweep_scene((scene){source, task_write, .no_cache = true});
    }
}
