/* Seeded clouds of the kinds that trouble a spatial search, as files with and without each index. */
#include "search/scenes.h"

#include <math.h>
#include <plymap/dataset.h>
#include <plymap/write.h>

double scene_random(uint64_t *seed) {
    return (double)(test_random(seed) >> 11) * 0x1p-53;
}

static double coordinate(const scene *cloud, scene_kind kind, size_t row, size_t axis, uint64_t *seed) {
    static const double not_finite[] = {NAN, INFINITY, -INFINITY};
    double share = scene_random(seed);
    switch (kind) {
    case SCENE_DUPLICATES:
        return row % 3 == 0 ? 0.25 : row % 3 == 1 && row > 20 ? cloud->points[row % 20][axis] : share;
    case SCENE_FLAT:
        return axis == 2 ? 0.5 : axis == 1 ? (double)row / (double)cloud->count : share;
    case SCENE_OUTLIERS:
        return row % 211 == 7 ? (share - 0.5) * (row % 2 ? 1e30 : 1e4) : share;
    case SCENE_LATTICE:
        return floor(cloud->origin + share * cloud->size);
    case SCENE_HOLED:
        return test_random(seed) % 40 == 0 ? not_finite[row % 3] : share - 0.5;
    default:
        return cloud->origin + share * cloud->size;
    }
}

scene scene_make(scene_kind kind, size_t count) {
    scene cloud = {.count = count,
                   .type = kind == SCENE_LATTICE ? PLYMAP_INT32
                           : kind == SCENE_FAR   ? PLYMAP_REAL64
                                                 : PLYMAP_REAL32,
                   .points = test_allocate((count + 1) * sizeof *cloud.points),
                   .labels = test_allocate(count + 1),
                   .origin = kind == SCENE_FAR       ? 4.5e12
                             : kind == SCENE_LATTICE ? -8
                             : kind == SCENE_HOLED   ? -0.5
                                                     : 0,
                   .size = kind == SCENE_LATTICE ? 16 : 1};
    uint64_t seed = kind + 1;
    for (size_t row = 0; row < count; row++) {
        cloud.labels[row] = (uint8_t)(test_random(&seed) % 5);
        for (size_t axis = 0; axis < 3; axis++) {
            double value = coordinate(&cloud, kind, row, axis, &seed);
            cloud.points[row][axis] = cloud.type == PLYMAP_REAL32 ? (float)value : value;
        }
    }
    return cloud;
}

static test_bytes pack(const scene *cloud) {
    const char *type = cloud->type == PLYMAP_INT32 ? "int" : cloud->type == PLYMAP_REAL32 ? "float" : "double";
    const char *header = test_format("ply\nformat binary_little_endian 1.0\nelement vertex %zu\nproperty %s x\n"
                                     "property %s y\nproperty %s z\nproperty uchar label\nend_header\n",
                                     cloud->count, type, type, type);
    size_t size = plymap_type_size(cloud->type);
    uint8_t *body = test_allocate(cloud->count * (3 * size + 1) + 1);
    uint8_t *at = body;
    for (size_t row = 0; row < cloud->count; *at++ = cloud->labels[row++])
        for (const double *value = cloud->points[row]; value < cloud->points[row] + 3; value++, at += size)
            memcpy(at,
                   cloud->type == PLYMAP_INT32    ? (const void *)&(int32_t){(int32_t)*value}
                   : cloud->type == PLYMAP_REAL32 ? (const void *)&(float){(float)*value}
                                                  : value,
                   size);
    return test_join(test_text(header), (test_bytes){body, (size_t)(at - body)});
}

/* Closes `source`. */
static plymap_file *reorder(scene *cloud, plymap_file *source, const char *path, const plymap_options *options) {
    plymap_write_options ordered = {.struct_size = sizeof ordered, .spatial_order = true};
    plymap_writer *writer;
    plymap_file *file;
    ASSERT_OK(plymap_writer_open(path, &ordered, &writer, &test_error));
    ASSERT_OK(plymap_writer_convert(writer, source, &test_error));
    ASSERT_OK(plymap_writer_finish(writer, &test_error));
    plymap_writer_close(writer);
    plymap_close(source);
    ASSERT_OK(plymap_open(path, options, &file, &test_error));
    plymap_column columns[4] = {[3] = {.property = 3, .data = cloud->labels, .size = cloud->count}};
    for (size_t axis = 0; axis < 3; axis++)
        columns[axis] = (plymap_column){.property = axis,
                                        .type = PLYMAP_REAL64,
                                        .data = &cloud->points[0][axis],
                                        .size = cloud->count * sizeof *cloud->points,
                                        .stride = sizeof *cloud->points};
    ASSERT_OK(plymap_read(plymap_element_at(file, 0), NULL, columns, 4, &test_error));
    return file;
}

static plymap_file *open_members(const scene *cloud, const plymap_options *options) {
    const char *paths[INDEX_MEMBERS];
    for (scene_index index = 0; index < INDEX_MEMBERS; index++) {
        size_t first = cloud->count * index / INDEX_MEMBERS;
        scene part = *cloud;
        part.count = cloud->count * (index + 1) / INDEX_MEMBERS - first;
        part.points += first;
        part.labels += first;
        plymap_file *member = scene_open(&part, index, 1);
        paths[index] = test_format("%s", plymap_describe(member)->name);
        plymap_close(member);
    }
    plymap_file *file;
    ASSERT_OK(plymap_open_dataset(paths, INDEX_MEMBERS, options, &file, &test_error));
    return file;
}

plymap_file *scene_open(scene *cloud, scene_index index, unsigned threads) {
    static unsigned opened;
    plymap_options options = {.struct_size = sizeof options, .threads = threads};
    if (index == INDEX_MEMBERS)
        return open_members(cloud, &options);
    plymap_file *file = test_open(test_format("scene-%u.ply", opened++), pack(cloud), &options);
    const plymap_element *element = plymap_element_at(file, 0);
    plymap_octree *octree = NULL;
    if (index == INDEX_SUMMARIES || index == INDEX_BOTH)
        ASSERT_OK(plymap_build_summaries(element, &test_error));
    if (index == INDEX_OCTREE || index == INDEX_BOTH)
        ASSERT_OK(plymap_octree_open(element, PLYMAP_ALL_FRAMES, &octree, &test_error));
    plymap_octree_close(octree);
    if (index == INDEX_NODE_TABLE)
        return reorder(cloud, file, test_path(test_format("ordered-%u.ply", opened)), &options);
    return file;
}

void scene_pick(const scene *cloud, uint64_t *seed, double place[3]) {
    const double *point = cloud->points[test_random(seed) % cloud->count];
    uint64_t way = test_random(seed) % 8;
    for (size_t axis = 0; axis < 3; axis++)
        place[axis] = way < 3 && isfinite(point[axis])
                          ? point[axis]
                          : cloud->origin + cloud->size * (way < 7 ? scene_random(seed) : 6 * scene_random(seed) - 3);
}

row_list list_matches(const plymap_file *file, const plymap_query_options *options, size_t batch) {
    const plymap_element *element = plymap_element_at(file, 0);
    row_list list = {.rows = test_allocate((plymap_row_count(element) + batch) * sizeof *list.rows)};
    plymap_query *query;
    const plymap_plan *plan;
    if (plymap_query_open(element, options, &query, &test_error) || plymap_query_explain(query, &plan, &test_error))
        cr_assert_fail("%s", test_error.message);
    list.plan = test_format("%s", plan->name);
    for (size_t count = 1; count > 0; list.count += count)
        if (plymap_query_next(query, list.rows + list.count, batch, &count, &test_error) || count > batch ||
            list.count + count > plymap_row_count(element))
            cr_assert_fail("a batch of %zu: %s", count, test_error.message);
    plymap_query_close(query);
    return list;
}

uint64_t count_rows(const plymap_file *file, const plymap_query_options *options) {
    plymap_query *query;
    uint64_t count = 0;
    if (plymap_query_open(plymap_element_at(file, 0), options, &query, &test_error) ||
        plymap_query_count(query, &count, &test_error))
        cr_assert_fail("%s", test_error.message);
    plymap_query_close(query);
    return count;
}
