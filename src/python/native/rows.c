/* The calls that a loop over rows makes, which must cost next to nothing. */
#include "native.h"

#include <plymap/cursor.h>

/* NumPy's own way to give this describes every field first. */
static PyObject *address(PyObject *module, PyObject *array) {
    (void)module;
    if (array == Py_None)
        return PyLong_FromLong(0);
    Py_buffer buffer;
    if (PyObject_GetBuffer(array, &buffer, PyBUF_STRIDES) != 0)
        return NULL;
    PyObject *number = PyLong_FromVoidPtr(buffer.buf);
    PyBuffer_Release(&buffer);
    return number;
}

/* Reading nothing prepares an element where that costs nothing. */
static PyObject *is_prepared(PyObject *module, PyObject *pair) {
    (void)module;
    target from;
    call work;
    if (!to_target(pair, &from))
        return NULL;
    if (!plymap_is_prepared(from.element) &&
        !CALL(&work, from.owner->progress, plymap_read_rows(from.element, 0, 0, NULL, 0, &work.error)))
        return NULL;
    return PyBool_FromLong(plymap_is_prepared(from.element));
}

/* Where one property lies in a structured row. */
typedef struct record_field {
    uint64_t property;
    uint64_t offset;
    uint64_t length;
} record_field;

/* Copies rows into the given fields of a structured array. */
static PyObject *copy_records(PyObject *module, PyObject *arguments) {
    (void)module;
    target from;
    picked rows;
    const record_field *fields;
    size_t count;
    char *data;
    size_t stride;
    if (!PyArg_ParseTuple(arguments, "O&O&O&kO&k", to_target, &from, to_picked, &rows, to_address, &fields, &count,
                          to_address, &data, &stride))
        return NULL;
    plymap_column *columns = PyMem_Calloc(count + 1, sizeof *columns);
    if (!columns)
        return PyErr_NoMemory();
    for (size_t i = 0; i < count; i++)
        columns[i] = (plymap_column){.property = fields[i].property,
                                     .data = data + fields[i].offset,
                                     .size = rows.count > 0 ? rows.count * stride - fields[i].offset : 0,
                                     .stride = stride,
                                     .length = fields[i].length};
    bool done = copy_picked(&from, &rows, columns, count);
    PyMem_Free(columns);
    return done ? Py_NewRef(Py_None) : NULL;
}

static PyObject *new_items(const plymap_value *value) {
    size_t size = plymap_type_size(value->type);
    const char *from = value->data;
    PyObject *items = PyByteArray_FromStringAndSize(from, (Py_ssize_t)(value->count * size));
    for (size_t at = 0; items && value->big_endian && at < value->count * size; at++)
        PyByteArray_AS_STRING(items)[at] = from[at ^ (size - 1)];
    return items;
}

/* One row's string, or the bytes of its array, from an element of one dimension. It is None unless that is prepared. */
static PyObject *value_at(PyObject *module, PyObject *arguments) {
    (void)module;
    target from;
    uint64_t row;
    size_t property;
    plymap_value value;
    if (!PyArg_ParseTuple(arguments, "O&kk", to_target, &from, &row, &property))
        return NULL;
    if (plymap_element_rank(from.element) != 1 || !plymap_is_prepared(from.element) ||
        plymap_get_value(from.element, &row, property, &value, NULL) != PLYMAP_OK)
        Py_RETURN_NONE;
    if (plymap_property_at(from.element, property)->kind == PLYMAP_STRING)
        return PyUnicode_DecodeUTF8(value.data, (Py_ssize_t)value.count, "surrogateescape");
    return new_items(&value);
}

PyMethodDef row_methods[] = {{"address", address, METH_O, NULL},
                             {"is_prepared", is_prepared, METH_O, NULL},
                             {"copy_records", copy_records, METH_VARARGS, NULL},
                             {"value_at", value_at, METH_VARARGS, NULL},
                             {NULL, NULL, 0, NULL}};
