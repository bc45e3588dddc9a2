/* Levels of detail: an octree over points, and reduced levels of an image. The rules at the top of plymap.h hold here
 * too. Both are built on first use and kept in the cache, but a file in spatial order brings its own octree. */
#ifndef PLYMAP_SPATIAL_H
#define PLYMAP_SPATIAL_H

#include <plymap/image.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- The octree ----
 *
 * Every row with a finite position is a point of exactly one node. A node with children holds one point from each
 * cell of a grid over its cube, where its ancestors left any, so a node and its ancestors are an even sample of the
 * cube. Nodes are numbered level by level from the root, 0. Points are numbered node by node, and near ones
 * follow one another within a node. In a file that was written with spatial_order, a point's number is its row's. */

typedef struct plymap_octree plymap_octree;

/* In place of a frame: every row of the element. */
#define PLYMAP_ALL_FRAMES UINT64_MAX

typedef struct plymap_octree_info {
    uint64_t node_count; /* at least 1 */
    uint64_t point_count;
    uint64_t left_out;        /* rows whose position is not finite */
    uint64_t max_node_points; /* of the fullest node */
    unsigned depth;           /* the deepest level */
    unsigned grid;            /* cells along each edge of a node's cube */
    double min[3];            /* the tight bounds of the points; zeros if there are none */
    double max[3];
} plymap_octree_info;

/* A cube includes its lower faces only. Where too many points coincide, children share their parent's cube. */
typedef struct plymap_node {
    double min[3];
    double size; /* of an edge; a power of two */
    uint64_t first_point;
    uint64_t point_count;
    uint64_t first_child; /* the others follow it, in the order of their octants */
    uint32_t level;
    uint32_t child_mask; /* bit 4x + 2y + z is set for a child in the lower (0) or upper (1) half of each axis */
} plymap_node;

typedef struct plymap_camera {
    size_t struct_size;
    double matrix[16]; /* projection times view, column by column, into OpenGL's clip space (-w to w on each axis) */
    double height;     /* of the viewport, in pixels */
    double spacing;    /* a node is refined while its cells are more pixels wide than this; default 1 */
} plymap_camera;

/* Opens the octree of one frame or of PLYMAP_ALL_FRAMES, and builds it if neither the file nor the cache has one. A
 * node table that fails its checks is ignored, with a warning. Positions are found as by plymap_find_position. The
 * caller owns `*octree`, which is NULL after a failure and must be closed before the file. Threads may share it. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_octree_open(const plymap_element *element, uint64_t frame,
                                                            plymap_octree **octree, plymap_error *error);

/* Frees `octree`, which may be NULL. */
PLYMAP_API void plymap_octree_close(plymap_octree *octree);

/* Returns the octree's counts and bounds, which live until it is closed. */
PLYMAP_API const plymap_octree_info *plymap_octree_describe(const plymap_octree *octree);

/* Returns the node at `index`, which lives until the octree is closed, or NULL past the last. */
PLYMAP_API const plymap_node *plymap_node_at(const plymap_octree *octree, uint64_t index);

/* Chooses the nodes that `camera` sees, those that look largest first and so parents before children, until the next
 * would take the points past `budget`, or `nodes` holds `capacity` of them. Gives their number in `*count`. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_choose_nodes(const plymap_octree *octree, const plymap_camera *camera,
                                                             uint64_t budget, uint64_t *nodes, size_t capacity,
                                                             size_t *count, plymap_error *error);

/* Starts paging in the rows of `count` nodes, and returns without waiting for them. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_prefetch_nodes(const plymap_octree *octree, const uint64_t *nodes,
                                                               size_t count, plymap_error *error);

/* As plymap_gather, for the points of one node. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_read_node(const plymap_octree *octree, uint64_t node,
                                                          const plymap_column *columns, size_t column_count,
                                                          plymap_error *error);

/* Gives the element's row numbers for `count` points from `first_point` on, which may span nodes. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_octree_rows(const plymap_octree *octree, uint64_t first_point,
                                                            size_t count, uint64_t *rows, plymap_error *error);

/* Finds the `k` nearest points of an octree to each of `point_count` points (x, y and z in turn), exactly and on all
 * cores. Only points within `radius` count, which may be INFINITY. `rows`, and `distances` unless it is NULL, get `k`
 * items for each point: the nearest first, and ties by row number. Where fewer are found, as for a point that is not
 * finite, the rest have the element's row count and an infinite distance. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_octree_nearest(const plymap_octree *octree, const double *points,
                                                               size_t point_count, size_t k, double radius,
                                                               uint64_t *rows, double *distances, plymap_error *error);

/* ---- Reduced images ---- */

/* As plymap_read_image at 8 bits, for a 2D element that was halved `level` times. Each halving averages 2 x 2 pixels
 * and rounds the shape up. `box` counts the pixels of that level, is not NULL and has steps of 1. The first call for a
 * level above 2 reads the whole element, and caches all such levels. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_read_reduced(const plymap_element *element, unsigned level,
                                                             const plymap_slice box[2],
                                                             const plymap_image_options *options, void *rgba,
                                                             size_t size, plymap_error *error);

#ifdef __cplusplus
}
#endif

#endif
