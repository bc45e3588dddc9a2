/* Writes and reads clouds in spatial order. */
#include "ordered.h"

#include "spatial/octree.h"

plymap_file *test_order_cloud(test_cloud cloud, const char *name, const plymap_write_options *options) {
    plymap_write_options ordering = options ? *options : (plymap_write_options){0};
    ordering.struct_size = sizeof ordering;
    ordering.spatial_order = true;
    plymap_file *file = test_cloud_open(cloud, NULL);
    plymap_writer *writer;
    ASSERT_OK(plymap_writer_open(test_path(name), &ordering, &writer, &test_error));
    ASSERT_OK(plymap_writer_convert(writer, file, &test_error));
    ASSERT_OK(plymap_writer_finish(writer, &test_error));
    plymap_writer_close(writer);
    plymap_close(file);
    ASSERT_OK(plymap_open(test_path(name), NULL, &file, &test_error));
    return file;
}

test_cloud test_cloud_read(const plymap_file *file) {
    const plymap_element *element = test_element(file, "vertex");
    test_cloud cloud = {.count = plymap_row_count(element)};
    size_t size = cloud.count * sizeof *cloud.points;
    cloud.points = test_allocate(size + sizeof *cloud.points);
    plymap_column columns[3];
    for (size_t axis = 0; axis < 3; axis++)
        columns[axis] = (plymap_column){.property = axis,
                                        .type = PLYMAP_REAL64,
                                        .data = &cloud.points[0][axis],
                                        .size = size,
                                        .stride = sizeof *cloud.points};
    ASSERT_OK(plymap_read(element, NULL, columns, 3, &test_error));
    return cloud;
}

plymap_octree *test_node_table(const plymap_file *file) {
    plymap_octree *octree;
    ASSERT_OK(pm_octree_find(test_element(file, "vertex"), &octree, &test_error));
    if (octree && pm_octree_is_in_order(octree))
        return octree;
    plymap_octree_close(octree);
    return NULL;
}

uint64_t test_count_in_box(const plymap_file *file, const double box[6]) {
    plymap_query *query;
    uint64_t count;
    ASSERT_OK(
        plymap_query_open(test_element(file, "vertex"), &(plymap_query_options){.box = box}, &query, &test_error));
    ASSERT_OK(plymap_query_count(query, &count, &test_error));
    plymap_query_close(query);
    return count;
}
