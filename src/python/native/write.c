/* Writes a file by a list of steps, each a tuple that starts with the letter of a writer's call. */
#include "native.h" /* Python.h must come first */

#include "base/error.h"

#include <plymap/write.h>

static bool append_rows(plymap_writer *writer, PyObject *step, PyObject *progress) {
    int letter;
    size_t element;
    size_t row_count;
    PyObject *list;
    if (!PyArg_ParseTuple(step, "CkkO!", &letter, &element, &row_count, &PyList_Type, &list))
        return false;
    plymap_column *columns = parse_columns(list);
    size_t count = (size_t)PyList_GET_SIZE(list);
    call work;
    bool done =
        columns && CALL(&work, progress, plymap_writer_append(writer, element, row_count, columns, count, &work.error));
    PyMem_Free(columns);
    return done;
}

static bool copy_cursor(plymap_writer *writer, PyObject *step, PyObject *progress) {
    int letter;
    plymap_cursor *cursor;
    plymap_selection chosen = {.struct_size = sizeof chosen};
    call work;
    return PyArg_ParseTuple(step, "CO&O&k", &letter, to_cursor, &cursor, to_address, &chosen.properties,
                            &chosen.property_count) &&
           CALL(&work, progress, plymap_writer_copy_cursor(writer, cursor, &chosen, &work.error));
}

static bool take_step(plymap_writer *writer, PyObject *step, PyObject *progress) {
    int letter;
    const char *name;
    const char *encoding;
    size_t rank;
    const uint64_t *shape;
    const void *items;
    handle *source;
    call work;
    plymap_error *error = &work.error;
    PyObject *first = PyTuple_GetItem(step, 0);
    if (!first || !PyArg_Parse(first, "C", &letter))
        return false;
    switch (letter) {
    case 't':
    case 'c':
        return PyArg_ParseTuple(step, "Cs", &letter, &name) &&
               CALL(&work, progress,
                    (letter == 't' ? plymap_writer_add_type : plymap_writer_add_comment)(writer, name, error));
    case 'm':
        return PyArg_ParseTuple(step, "CssO&O&", &letter, &name, &encoding, to_address, &shape, to_address, &items) &&
               CALL(&work, progress, plymap_writer_add_meta(writer, name, encoding, shape, items, error));
    case 'e':
        return PyArg_ParseTuple(step, "CskO&", &letter, &name, &rank, to_address, &shape) &&
               CALL(&work, progress, plymap_writer_add_element(writer, name, rank, shape, error));
    case 'p':
        return PyArg_ParseTuple(step, "Css", &letter, &name, &encoding) &&
               CALL(&work, progress, plymap_writer_add_property(writer, name, encoding, error));
    case 'f':
        return CALL(&work, progress, plymap_writer_begin_frame(writer, error));
    case 'a':
        return append_rows(writer, step, progress);
    case 's':
        return copy_cursor(writer, step, progress);
    default:
        return PyArg_ParseTuple(step, "CO&", &letter, to_handle, &source) &&
               CALL(&work, progress, plymap_writer_convert(writer, source->file, error));
    }
}

static void keep_warning(void *user, const char *warning) {
    PyGILState_STATE state = PyGILState_Ensure();
    append_new(user, new_text(warning));
    PyGILState_Release(state);
}

/* A Python function that takes the bytes, and the exception that it raised. */
typedef struct sender {
    PyObject *send;
    PyObject *type, *value, *traceback;
} sender;

/* It runs on any of the call's threads, while the caller waits without the GIL. */
static plymap_status send_bytes(void *user, const void *data, size_t size, plymap_error *error) {
    sender *self = user;
    PyGILState_STATE state = PyGILState_Ensure();
    if (!self->type) {
        Py_XDECREF(PyObject_CallFunction(self->send, "y#", data, (Py_ssize_t)size));
        PyErr_Fetch(&self->type, &self->value, &self->traceback);
    }
    bool failed = self->type != NULL;
    PyGILState_Release(state);
    return failed ? pm_fail(error, PLYMAP_ERROR_CANCELLED, "the file object failed") : PLYMAP_OK;
}

/* `destination` is a path or a sender's function. `steps` is an iterator, so that what a step points to lives until the
 * next is asked for. */
static bool write_steps(PyObject *destination, const plymap_write_options *options, PyObject *steps,
                        PyObject *progress) {
    plymap_writer *writer = NULL;
    sender to = {.send = destination};
    const char *path = NULL;
    call work;
    bool going = (PyCallable_Check(destination) || PyArg_Parse(destination, "y", &path)) &&
                 CALL(&work, progress,
                      path ? plymap_writer_open(path, options, &writer, &work.error)
                           : plymap_writer_open_callback(send_bytes, &to, options, &writer, &work.error));
    for (PyObject *step; going && (step = PyIter_Next(steps)); Py_DECREF(step))
        going = PyErr_CheckSignals() == 0 && take_step(writer, step, progress);
    going = !PyErr_Occurred() && CALL(&work, progress, plymap_writer_finish(writer, &work.error));
    plymap_writer_close(writer);
    if (to.type)
        PyErr_Restore(to.type, to.value, to.traceback);
    return going && !to.type;
}

#define FIELD(field, kind) OPTION(plymap_write_options, field, kind)
static const option write_options[] = {
    FIELD(format, 's'),        FIELD(encoding, 's'), FIELD(compression, 's'), FIELD(threads, 'I'),
    FIELD(drop_meta, '?'),     FIELD(flatten, '?'),  FIELD(narrow, '?'),      FIELD(keep_names, '?'),
    FIELD(left_handed, '?'),   FIELD(verbatim, '?'), FIELD(compatible, '?'),  FIELD(name, 's'),
    FIELD(spatial_order, '?'), {NULL, 0, 0}};

/* Returns the warnings. */
static PyObject *write_file(PyObject *module, PyObject *arguments) {
    (void)module;
    PyObject *destination;
    PyObject *given;
    PyObject *steps;
    PyObject *progress;
    PyObject *warnings = NULL;
    plymap_write_options options = {
        .struct_size = sizeof options, .progress = call_report, .warn = keep_warning, .warn_user = &warnings};
    if (!PyArg_ParseTuple(arguments, "OO!O&kO!O", &destination, &PyDict_Type, &given, to_address, &options.drop,
                          &options.drop_count, &PyGen_Type, &steps, &progress) ||
        !fill_options(&options, write_options, given) || !(warnings = PyList_New(0)))
        return NULL;
    if (!write_steps(destination, &options, steps, progress))
        Py_CLEAR(warnings);
    return warnings;
}

PyMethodDef write_methods[] = {{"write", write_file, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
