/* Lets the library read ranges of a Python file object. */
#include "native.h" /* Python.h must come first */

#include "base/error.h"

#include <errno.h>

/* An Arrow stream has only the message. Other calls raise the exception itself, which they find in the reader. */
static plymap_status keep_exception(PyObject *reader, plymap_error *error) {
    PyObject *type;
    PyObject *value;
    PyObject *traceback;
    PyErr_Fetch(&type, &value, &traceback);
    PyErr_NormalizeException(&type, &value, &traceback);
    if (traceback)
        PyException_SetTraceback(value, traceback);
    PyObject_SetAttrString(reader, "failure", value);
    PyErr_Clear();
    pm_error_set_system(error, EIO, "the file object raised %s", Py_TYPE(value)->tp_name);
    Py_DECREF(type);
    Py_DECREF(value);
    Py_XDECREF(traceback);
    return PLYMAP_ERROR_SYSTEM;
}

plymap_status read_file_object(void *reader, uint64_t offset, void *data, size_t size, plymap_error *error) {
    if (!Py_IsInitialized())
        return pm_fail_system(error, EIO, "the file object cannot be read while Python exits");
    PyGILState_STATE state = PyGILState_Ensure();
    PyObject *bytes = PyObject_CallFunction(reader, "kk", offset, size);
    bool is_whole = bytes && PyBytes_Check(bytes) && (size_t)PyBytes_GET_SIZE(bytes) == size;
    if (is_whole)
        memcpy(data, PyBytes_AS_STRING(bytes), size);
    else if (bytes)
        PyErr_SetString(PyExc_TypeError, "the reader did not give the bytes that were asked for");
    plymap_status status = is_whole ? PLYMAP_OK : keep_exception(reader, error);
    Py_XDECREF(bytes);
    PyGILState_Release(state);
    return status;
}

PyThreadState *let_workers_read(const handle *owner) {
    return owner->reads_file_object && Py_IsInitialized() && PyGILState_Check() ? PyEval_SaveThread() : NULL;
}
