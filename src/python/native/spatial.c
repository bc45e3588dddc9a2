/* An element's octree, and the neighbours that it finds. */
#include "native.h"

#include <plymap/query.h>
#include <plymap/spatial.h>

static const char capsule_name[] = "plymap.octree";

/* The capsule's context is that of the file, which therefore outlives the octree. */
static void drop_octree(PyObject *capsule) {
    plymap_octree_close(PyCapsule_GetPointer(capsule, capsule_name));
    Py_XDECREF((PyObject *)PyCapsule_GetContext(capsule));
}

typedef struct held_octree {
    const plymap_octree *octree;
    handle *owner;
} held_octree;

static int to_octree(PyObject *capsule, void *result) {
    held_octree *self = result;
    self->octree = PyCapsule_GetPointer(capsule, capsule_name);
    return self->octree && to_handle(PyCapsule_GetContext(capsule), &self->owner);
}

/* A frame of -1 is all of them. */
static PyObject *octree_open(PyObject *module, PyObject *arguments) {
    (void)module;
    PyObject *pair;
    target from;
    long long frame;
    plymap_octree *octree = NULL;
    call work;
    if (!PyArg_ParseTuple(arguments, "OL", &pair, &frame) || !to_target(pair, &from))
        return NULL;
    bool is_open =
        CALL(&work, from.owner->progress, plymap_octree_open(from.element, (uint64_t)frame, &octree, &work.error));
    PyObject *capsule = is_open ? PyCapsule_New(octree, capsule_name, drop_octree) : NULL;
    if (capsule)
        PyCapsule_SetContext(capsule, Py_NewRef(PyTuple_GET_ITEM(pair, 0)));
    else
        plymap_octree_close(octree);
    return capsule;
}

static PyObject *describe_node(const plymap_node *node) {
    return Py_BuildValue("(ddd)dIkkkI", node->min[0], node->min[1], node->min[2], node->size, node->level,
                         node->first_point, node->point_count, node->first_child, node->child_mask);
}

static PyObject *octree_nodes(PyObject *module, PyObject *arguments) {
    (void)module;
    held_octree held;
    if (!PyArg_ParseTuple(arguments, "O&", to_octree, &held))
        return NULL;
    const plymap_octree_info *info = plymap_octree_describe(held.octree);
    PyObject *nodes = PyList_New(0);
    for (uint64_t i = 0; nodes && i < info->node_count; i++)
        append_new(&nodes, describe_node(plymap_node_at(held.octree, i)));
    return nodes;
}

static PyObject *octree_rows(PyObject *module, PyObject *arguments) {
    (void)module;
    held_octree held;
    uint64_t first_point;
    size_t count;
    uint64_t *rows;
    call work;
    if (!PyArg_ParseTuple(arguments, "O&kkO&", to_octree, &held, &first_point, &count, to_address, &rows) ||
        !CALL(&work, held.owner->progress, plymap_octree_rows(held.octree, first_point, count, rows, &work.error)))
        return NULL;
    Py_RETURN_NONE;
}

static PyObject *find_nearest(PyObject *module, PyObject *arguments) {
    (void)module;
    held_octree held;
    const double *points;
    size_t count;
    size_t k;
    double radius;
    uint64_t *rows;
    double *distances;
    call work;
    if (!PyArg_ParseTuple(arguments, "O&O&kkdO&O&", to_octree, &held, to_address, &points, &count, &k, &radius,
                          to_address, &rows, to_address, &distances) ||
        !CALL(&work, held.owner->progress,
              plymap_octree_nearest(held.octree, points, count, k, radius, rows, distances, &work.error)))
        return NULL;
    Py_RETURN_NONE;
}

PyMethodDef spatial_methods[] = {{"octree_open", octree_open, METH_VARARGS, NULL},
                                 {"octree_nodes", octree_nodes, METH_VARARGS, NULL},
                                 {"octree_rows", octree_rows, METH_VARARGS, NULL},
                                 {"find_nearest", find_nearest, METH_VARARGS, NULL},
                                 {NULL, NULL, 0, NULL}};
