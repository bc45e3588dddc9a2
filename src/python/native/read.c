/* Views, copies, statistics and colours. A box is the address of its slices, or 0. */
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

int to_picked(PyObject *tuple, void *result) {
    picked *self = result;
    return PyArg_ParseTuple(tuple, "O&O&O&k", to_address, &self->box, to_address, &self->listed, to_cursor,
                            &self->cursor, &self->count);
}

bool copy_picked(const target *from, const picked *rows, const plymap_column *columns, size_t column_count) {
    call work;
    plymap_error *error = &work.error;
    return CALL(&work, from->owner->progress,
                rows->box      ? plymap_read(from->element, rows->box, columns, column_count, error)
                : rows->cursor ? plymap_cursor_read(rows->cursor, columns, column_count, error)
                               : plymap_gather(from->element, rows->listed, rows->count, columns, column_count, error));
}

static PyObject *copy(PyObject *module, PyObject *arguments) {
    (void)module;
    target from;
    picked rows;
    PyObject *list;
    if (!PyArg_ParseTuple(arguments, "O&O&O!", to_target, &from, to_picked, &rows, &PyList_Type, &list))
        return NULL;
    plymap_column *columns = parse_columns(list);
    bool done = columns && copy_picked(&from, &rows, columns, (size_t)PyList_GET_SIZE(list));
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
                              {"map_colors", map_colors, METH_VARARGS, NULL},
                              {NULL, NULL, 0, NULL}};
