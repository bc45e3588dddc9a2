/* Opens a dataset, and describes its members. */
#include "native.h"

#include <plymap/dataset.h>

plymap_status open_joined(const char *joined, size_t size, const plymap_options *options, plymap_file **file,
                          plymap_error *error) {
    size_t count = 0;
    for (size_t at = 0; at < size; at += strlen(joined + at) + 1)
        count++;
    const char **sources = malloc((count + 1) * sizeof *sources);
    *file = NULL;
    if (!sources) {
        *error = (plymap_error){.status = PLYMAP_ERROR_MEMORY, .message = "out of memory"};
        return error->status;
    }
    for (size_t i = 0; i < count; joined += strlen(joined) + 1)
        sources[i++] = joined;
    plymap_status status = plymap_open_dataset(sources, count, options, file, error);
    free((void *)sources);
    return status;
}

static PyObject *members(PyObject *module, PyObject *pair) {
    (void)module;
    target from;
    if (!to_target(pair, &from))
        return NULL;
    PyObject *list = PyList_New(0);
    plymap_slice rows;
    for (size_t i = 0; list && plymap_member_rows(from.element, i, &rows, NULL) == PLYMAP_OK; i++)
        append_new(&list, Py_BuildValue("yll", plymap_member_at(from.owner->file, i), rows.start, rows.stop));
    return list;
}

static PyObject *has_position(PyObject *module, PyObject *pair) {
    (void)module;
    target from;
    if (!to_target(pair, &from))
        return NULL;
    return PyBool_FromLong(plymap_find_position(from.element, (size_t[3]){0}, NULL) == PLYMAP_OK);
}

PyMethodDef dataset_methods[] = {
    {"members", members, METH_O, NULL}, {"has_position", has_position, METH_O, NULL}, {NULL, NULL, 0, NULL}};
