/* What users do with an open file, each summed up in a digest. */
#include "faults/tasks.h"

#include "base/error.h"
#include "faults/samples.h"

#include <plymap/query.h>
#include <plymap/spatial.h>

/* The order of warnings depends on what the cache holds. */
plymap_status task_check(const plymap_file *file, uint64_t *digest, plymap_error *error) {
    PM_TRY(plymap_check(file, error));
    const char *warning;
    for (size_t i = 0; (warning = plymap_warning_at(file, i)); i++) {
        uint64_t own = 0;
        digest_add(&own, warning, strlen(warning));
        *digest += own;
    }
    return digest_rows(file, digest, error);
}

plymap_status task_scatter(const plymap_file *file, uint64_t *digest, plymap_error *error) {
    const plymap_element *element;
    for (size_t i = 0; (element = plymap_element_at(file, i)); i++) {
        uint64_t count = plymap_row_count(element);
        uint64_t rows[] = {count / 2, 0, count - 1, count / 5};
        uint64_t offsets[5];
        double values[64] = {0};
        bool is_list = plymap_property_at(element, 0)->kind != PLYMAP_SCALAR;
        plymap_column column = {
            .type = PLYMAP_REAL64, .data = values, .size = sizeof values, .offsets = is_list ? offsets : NULL};
        PM_TRY(plymap_gather(element, rows, 4, &column, 1, error));
        digest_add(digest, values, sizeof values);
    }
    return PLYMAP_OK;
}

plymap_status task_values(const plymap_file *file, uint64_t *digest, plymap_error *error) {
    const plymap_element *element = plymap_element_at(file, 0);
    for (uint64_t row = plymap_row_count(element) - 1; row > 0; row = row * 2 / 3) {
        plymap_value value;
        PM_TRY(plymap_get_value(element, &row, 0, &value, error));
        digest_add(digest, &(double){plymap_value_real(&value, 0)}, sizeof(double));
    }
    return PLYMAP_OK;
}

plymap_status task_stats(const plymap_file *file, uint64_t *digest, plymap_error *error) {
    plymap_stats stats;
    PM_TRY(plymap_get_stats(plymap_element_at(file, 0), 1, &stats, error));
    digest_add(digest, &stats, offsetof(plymap_stats, exact_type));
    return PLYMAP_OK;
}

static plymap_status digest_matches(plymap_query *query, uint64_t *digest, plymap_error *error) {
    uint64_t rows[256];
    for (size_t count = 1; count > 0;) {
        PM_TRY(plymap_query_next(query, rows, 256, &count, error));
        for (size_t i = 0; i < count; i++)
            digest_add(digest, &rows[i], sizeof *rows);
    }
    return PLYMAP_OK;
}

plymap_status task_query(const plymap_file *file, uint64_t *digest, plymap_error *error) {
    const plymap_element *element = plymap_element_at(file, 0);
    plymap_query_options options = {.where = "x + y > 0.7 and not isnan(z)", .box = (double[]){0, 0, 0, 1, 1, 0.5}};
    plymap_query *query;
    PM_TRY(plymap_build_summaries(element, error));
    PM_TRY(plymap_query_open(element, &options, &query, error));
    plymap_status status = digest_matches(query, digest, error);
    plymap_query_close(query);
    return status;
}

static plymap_status digest_points(const plymap_octree *octree, uint64_t *digest, plymap_error *error) {
    uint64_t rows[256];
    for (uint64_t first = 0, total = plymap_octree_describe(octree)->point_count; first < total; first += 256) {
        size_t count = total - first < 256 ? total - first : 256;
        PM_TRY(plymap_octree_rows(octree, first, count, rows, error));
        digest_add(digest, rows, count * sizeof *rows);
    }
    return PLYMAP_OK;
}

static plymap_status digest_search(const plymap_element *element, plymap_query_options options, uint64_t *digest,
                                   plymap_error *error) {
    plymap_query *query;
    options.struct_size = sizeof options;
    PM_TRY(plymap_query_open(element, &options, &query, error));
    plymap_status status = digest_matches(query, digest, error);
    plymap_query_close(query);
    return status;
}

plymap_status task_search(const plymap_file *file, uint64_t *digest, plymap_error *error) {
    const plymap_element *element = plymap_element_at(file, 0);
    const double point[] = {0.3, 0.3, 0.3};
    const char *polygon = "POLYGON((0 0, 1 0, 0 1, 0 0))";
    uint64_t rows[2];
    plymap_octree *octree;
    PM_TRY(digest_search(element, (plymap_query_options){.polygon = polygon, .thin = 0.1, .sample = 5}, digest, error));
    PM_TRY(plymap_octree_open(element, PLYMAP_ALL_FRAMES, &octree, error));
    plymap_status status = plymap_octree_nearest(octree, point, 1, 2, 9, rows, NULL, error);
    plymap_octree_close(octree);
    PM_TRY(status);
    digest_add(digest, rows, sizeof rows);
    return digest_search(element, (plymap_query_options){.near = point, .nearest = 3}, digest, error);
}

plymap_status task_octree(const plymap_file *file, uint64_t *digest, plymap_error *error) {
    plymap_octree *octree;
    PM_TRY(plymap_octree_open(plymap_element_at(file, 0), PLYMAP_ALL_FRAMES, &octree, error));
    plymap_status status = digest_points(octree, digest, error);
    plymap_octree_close(octree);
    return status;
}

plymap_status task_triangles(const plymap_file *file, uint64_t *digest, plymap_error *error) {
    size_t count;
    PM_TRY(plymap_read_triangles(file, NULL, 0, &count, error));
    digest_add(digest, &count, sizeof count);
    return PLYMAP_OK;
}

plymap_status task_image(const plymap_file *file, uint64_t *digest, plymap_error *error) {
    uint8_t pixels[4 * 4 * 4];
    plymap_slice box[] = {{0, 4, 1}, {0, 4, 1}};
    for (unsigned level = 0; level <= 3; level += 3) {
        PM_TRY(plymap_read_reduced(plymap_element_at(file, 0), level, box, NULL, pixels, sizeof pixels, error));
        digest_add(digest, pixels, sizeof pixels);
    }
    return PLYMAP_OK;
}
