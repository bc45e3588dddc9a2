/* Seeded clouds for the tests of the octree, and a plain check of all that an octree promises. */
#include "clouds.h"

#include "spatial/patches.h"

#include <math.h>
#include <stdlib.h>

double test_uniform(uint64_t *state) {
    return (double)(test_random(state) >> 11) * 0x1p-53;
}

test_cloud test_cloud_make(size_t count) {
    test_cloud cloud = {test_allocate((count + 1) * sizeof *cloud.points), count};
    uint64_t state = count;
    for (size_t i = 0; i < count; i++)
        for (int axis = 0; axis < 3; axis++)
            cloud.points[i][axis] = test_uniform(&state);
    return cloud;
}

plymap_file *test_cloud_open(test_cloud cloud, const plymap_options *options) {
    const char *header = test_format("ply\nformat binary_little_endian 1.0\nelement vertex %zu\nproperty double x\n"
                                     "property double y\nproperty double z\nend_header\n",
                                     cloud.count);
    test_bytes body = {cloud.points, cloud.count * sizeof *cloud.points};
    return test_open("cloud.ply", test_join(test_text(header), body), options);
}

plymap_octree *test_octree(const plymap_file *file) {
    plymap_octree *octree;
    ASSERT_OK(plymap_octree_open(test_element(file, "vertex"), PLYMAP_ALL_FRAMES, &octree, &test_error));
    return octree;
}

uint64_t *test_octree_rows(const plymap_octree *octree) {
    size_t count = plymap_octree_describe(octree)->point_count;
    uint64_t *rows = test_allocate((count + 1) * sizeof *rows);
    ASSERT_OK(plymap_octree_rows(octree, 0, count, rows, &test_error));
    return rows;
}

typedef struct checker {
    test_cloud cloud;
    const plymap_octree *octree;
    const uint64_t *rows;
    long grid;
    const plymap_node *path[2200];
} checker;

/* The cell of a point in a node's grid, or -1 outside its cube. */
static long cell_of(const checker *c, const plymap_node *node, uint64_t point) {
    const double *position = c->cloud.points[c->rows[point]];
    double step = node->size / (double)c->grid;
    long cell = 0;
    for (int axis = 0; axis < 3; axis++) {
        double index = floor(position[axis] / step) - node->min[axis] / step;
        if (!(index >= 0 && index < (double)c->grid))
            return -1;
        cell = cell * c->grid + (long)index;
    }
    return cell;
}

/* Counts the points in and below a node whose cells in the grid of `above` are not marked, and notes whether they all
 * lie at `position`. */
static size_t count_unmarked(const checker *c, const plymap_node *above, const char *marks, const plymap_node *node,
                             const double **position, bool *coincide) {
    size_t unmarked = 0;
    for (uint64_t point = node->first_point; point < node->first_point + node->point_count; point++) {
        long cell = cell_of(c, above, point);
        unmarked += cell < 0 || !marks[cell];
        const double *own = c->cloud.points[c->rows[point]];
        *position = *position ? *position : own;
        *coincide &= own[0] == (*position)[0] && own[1] == (*position)[1] && own[2] == (*position)[2];
    }
    for (int i = 0; i < __builtin_popcount(node->child_mask); i++)
        unmarked +=
            count_unmarked(c, above, marks, plymap_node_at(c->octree, node->first_child + i), position, coincide);
    return unmarked;
}

/* Returns whether all points in and below the node coincide. */
static bool check_sample(const checker *c, const plymap_node *node) {
    char *marks = calloc((size_t)(c->grid * c->grid * c->grid), 1);
    cr_assert(marks);
    size_t shared = 0;
    for (uint32_t level = 0; level <= node->level; level++)
        for (uint64_t i = 0; i < c->path[level]->point_count; i++) {
            long cell = cell_of(c, node, c->path[level]->first_point + i);
            if (cell < 0)
                continue;
            shared += marks[cell] == 2;
            marks[cell] = level == node->level ? 2 : 1;
        }
    const double *position = NULL;
    bool coincide = true;
    size_t unmarked = count_unmarked(c, node, marks, node, &position, &coincide);
    free(marks);
    cr_assert_eq(unmarked, 0, "level %u leaves %zu points without a sample", node->level, unmarked);
    cr_assert(shared == 0 || coincide, "level %u has %zu points too many", node->level, shared);
    return coincide;
}

/* Returns how many points lie outside the box of a zone that has them. */
static size_t count_strays(const checker *c, const pm_zone *zone) {
    size_t strays = 0;
    for (uint64_t point = zone->first_point; point < zone->first_point + zone->point_count; point++)
        for (int axis = 0; axis < 3; axis++) {
            double value = c->cloud.points[c->rows[point]][axis];
            strays += value < zone->min[axis] || value > zone->max[axis];
        }
    pm_zone halves[2];
    if (!pm_zone_split(zone, halves))
        return strays;
    bool shares_out = halves[0].point_count > 0 && halves[1].point_count > 0 &&
                      halves[0].first_point == zone->first_point &&
                      halves[1].first_point == zone->first_point + halves[0].point_count &&
                      halves[0].point_count + halves[1].point_count == zone->point_count;
    return shares_out ? strays + count_strays(c, &halves[0]) + count_strays(c, &halves[1]) : zone->point_count;
}

static void check_node(checker *c, const plymap_node *node) {
    pm_zone zone;
    ASSERT_OK(pm_node_zone(c->octree, (uint64_t)(node - plymap_node_at(c->octree, 0)), &zone, &test_error));
    cr_assert_eq(count_strays(c, &zone), 0, "points of level %u lie outside their patches", node->level);
    c->path[node->level] = node;
    size_t outside = 0;
    for (uint64_t i = 0; i < node->point_count; i++)
        outside += cell_of(c, node, node->first_point + i) < 0;
    cr_assert_eq(outside, 0, "%zu points are outside a cube of level %u", outside, node->level);
    cr_assert(node->point_count > 0 || node->child_mask || node->level == 0);
    bool coincide = node->child_mask && check_sample(c, node);
    for (unsigned octant = 0, i = 0; octant < 8; octant++) {
        if (!(node->child_mask >> octant & 1))
            continue;
        const plymap_node *child = plymap_node_at(c->octree, node->first_child + i++);
        double half = coincide && child->size == node->size ? 0 : node->size / 2;
        cr_assert(child->level == node->level + 1 && child->size == node->size - half);
        for (int axis = 0; axis < 3; axis++)
            cr_assert(child->min[axis] == node->min[axis] + (octant >> (2 - axis) & 1) * half);
        check_node(c, child);
    }
}

void test_octree_check(test_cloud cloud, const plymap_octree *octree) {
    plymap_octree_info info = *plymap_octree_describe(octree);
    checker c = {.cloud = cloud, .octree = octree, .rows = test_octree_rows(octree), .grid = info.grid};
    unsigned *times = test_allocate((cloud.count + 1) * sizeof *times);
    for (uint64_t i = 0; i < info.point_count; i++)
        times[c.rows[i]]++;
    size_t wrong = 0;
    for (size_t i = 0; i < cloud.count; i++)
        wrong +=
            times[i] != (isfinite(cloud.points[i][0]) && isfinite(cloud.points[i][1]) && isfinite(cloud.points[i][2]));
    cr_assert_eq(wrong, 0, "%zu rows are not in the octree once", wrong);
    cr_assert_eq(info.point_count + info.left_out, cloud.count);
    cr_assert_leq(info.max_node_points, (uint64_t)info.grid * info.grid * info.grid);
    check_node(&c, plymap_node_at(octree, 0));
}

plymap_octree_info test_cloud_check(test_cloud cloud) {
    plymap_file *file = test_cloud_open(cloud, &(plymap_options){.threads = 3});
    plymap_octree *octree = test_octree(file);
    plymap_octree_info info = *plymap_octree_describe(octree);
    test_octree_check(cloud, octree);
    plymap_octree_close(octree);
    plymap_close(file);
    return info;
}
