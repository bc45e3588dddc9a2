/* Views, copies, statistics, queries and colours. A box is the address of its slices, or 0. */
#include "native.h"

#include <plymap/image.h>
#include <plymap/query.h>

/* Returns None where there is no view. */
static PyObject *view(PyObject *module, PyObject *arguments) {
    (void)module;
    target from;
    const plymap_slice *box;
    size_t property;
    if (!PyArg_ParseTuple(arguments, "O&O&k", to_target, &from, to_address, &box, &property))
        return NULL;
    call work;
    plymap_view found;
    call_begin(&work, from.owner->progress);
    plymap_status status = plymap_get_view(from.element, box, property, &found, &work.error);
    if (!call_end(&work, status == PLYMAP_ERROR_NO_VIEW ? PLYMAP_OK : status))
        return NULL;
    if (status == PLYMAP_ERROR_NO_VIEW)
        Py_RETURN_NONE;
    return Py_BuildValue("NNNN", PyLong_FromVoidPtr((void *)found.data), PyBool_FromLong(found.big_endian),
                         new_numbers(found.shape, found.rank, false), new_numbers(found.strides, found.rank, true));
}

/* Copies a box, or if that is 0, a list of rows. */
static PyObject *copy(PyObject *module, PyObject *arguments) {
    (void)module;
    target from;
    const plymap_slice *box;
    const uint64_t *rows;
    size_t row_count;
    PyObject *list;
    if (!PyArg_ParseTuple(arguments, "O&O&O&kO!", to_target, &from, to_address, &box, to_address, &rows, &row_count,
                          &PyList_Type, &list))
        return NULL;
    plymap_column *columns = parse_columns(list);
    size_t count = (size_t)PyList_GET_SIZE(list);
    call work;
    bool done = columns && CALL(&work, from.owner->progress,
                                box ? plymap_read(from.element, box, columns, count, &work.error)
                                    : plymap_gather(from.element, rows, row_count, columns, count, &work.error));
    PyMem_Free(columns);
    return done ? Py_NewRef(Py_None) : NULL;
}

static PyObject *prefetch(PyObject *module, PyObject *arguments) {
    (void)module;
    target from;
    const plymap_slice *box;
    call work;
    if (!PyArg_ParseTuple(arguments, "O&O&", to_target, &from, to_address, &box) ||
        !CALL(&work, from.owner->progress, plymap_prefetch(from.element, box, &work.error)))
        return NULL;
    Py_RETURN_NONE;
}

static PyObject *triangles(PyObject *module, PyObject *arguments) {
    (void)module;
    handle *self;
    uint32_t *indices;
    size_t count;
    call work;
    if (!PyArg_ParseTuple(arguments, "O&O&k", to_handle, &self, to_address, &indices, &count) ||
        !CALL(&work, self->progress, plymap_read_triangles(self->file, indices, count, &count, &work.error)))
        return NULL;
    return PyLong_FromSize_t(count);
}

static PyObject *stats(PyObject *module, PyObject *arguments) {
    (void)module;
    target from;
    size_t property;
    plymap_stats found;
    call work;
    if (!PyArg_ParseTuple(arguments, "O&k", to_target, &from, &property) ||
        !CALL(&work, from.owner->progress, plymap_get_stats(from.element, property, &found, &work.error)))
        return NULL;
    Py_ssize_t size = (Py_ssize_t)plymap_type_size(found.exact_type);
    return Py_BuildValue("kkddddiy#y#", found.count, found.missing, found.minimum, found.maximum, found.mean,
                         found.deviation, found.exact_type, found.exact_minimum, size, found.exact_maximum, size);
}

static PyObject *list_rows(const target *from, plymap_query *cursor) {
    enum { BATCH_ROWS = 1 << 16 };
    PyObject *rows = PyByteArray_FromStringAndSize(NULL, 0);
    size_t total = 0;
    for (size_t count = 1; rows && count > 0; total += count) {
        call work;
        if (PyErr_CheckSignals() != 0 ||
            PyByteArray_Resize(rows, (Py_ssize_t)((total + BATCH_ROWS) * sizeof(uint64_t))) != 0 ||
            !CALL(&work, from->owner->progress,
                  plymap_query_next(cursor, (uint64_t *)PyByteArray_AS_STRING(rows) + total, BATCH_ROWS, &count,
                                    &work.error)))
            Py_CLEAR(rows);
    }
    if (rows && PyByteArray_Resize(rows, (Py_ssize_t)(total * sizeof(uint64_t))) != 0)
        Py_CLEAR(rows);
    return rows;
}

/* Returns the count of the matching rows, or their numbers as bytes. */
static PyObject *query(PyObject *module, PyObject *arguments) {
    (void)module;
    target from;
    plymap_query_options options = {.struct_size = sizeof options};
    int count_only;
    plymap_query *cursor = NULL;
    call work;
    PyObject *result = NULL;
    uint64_t count;
    if (PyArg_ParseTuple(arguments, "O&zO&O&kp", to_target, &from, &options.where, to_address, &options.box, to_address,
                         &options.rows, &options.limit, &count_only) &&
        CALL(&work, from.owner->progress, plymap_query_open(from.element, &options, &cursor, &work.error))) {
        if (!count_only)
            result = list_rows(&from, cursor);
        else if (CALL(&work, from.owner->progress, plymap_query_count(cursor, &count, &work.error)))
            result = PyLong_FromUnsignedLongLong(count);
    }
    plymap_query_close(cursor);
    return result;
}

static PyObject *map_colors(PyObject *module, PyObject *arguments) {
    (void)module;
    handle *cmap;
    plymap_color_scale scale = {.struct_size = sizeof scale};
    int blend;
    const double *values;
    size_t count;
    float *rgba;
    if (!PyArg_ParseTuple(arguments, "O&O&pO&kO&", to_handle, &cmap, to_address, &scale.range, &blend, to_address,
                          &values, &count, to_address, &rgba))
        return NULL;
    scale.cmap = cmap->file;
    scale.blend = blend;
    call work;
    return CALL(&work, cmap->progress, plymap_map_colors(&scale, values, count, rgba, &work.error)) ? Py_NewRef(Py_None)
                                                                                                    : NULL;
}

PyMethodDef read_methods[] = {{"view", view, METH_VARARGS, NULL},
                              {"copy", copy, METH_VARARGS, NULL},
                              {"prefetch", prefetch, METH_VARARGS, NULL},
                              {"triangles", triangles, METH_VARARGS, NULL},
                              {"stats", stats, METH_VARARGS, NULL},
                              {"query", query, METH_VARARGS, NULL},
                              {"map_colors", map_colors, METH_VARARGS, NULL},
                              {NULL, NULL, 0, NULL}};
