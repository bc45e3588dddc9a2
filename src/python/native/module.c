/* The extension module, and what every call into the library goes through. */
#include "native.h" /* Python.h must come first */

#include "base/arithmetic.h"

#include <time.h>

static _Thread_local call *current;

void call_begin(call *self, PyObject *progress) {
    free_closed_handles();
    self->progress = progress;
    self->outer = current;
    self->last_report = 0;
    self->raised = false;
    current = self;
    self->thread = PyEval_SaveThread();
}

static void raise_error(const plymap_error *error) {
    PyObject *errors = PyImport_ImportModule("plymap._errors");
    if (errors)
        Py_XDECREF(
            PyObject_CallMethod(errors, "throw", "iiN", error->status, error->system_error, new_text(error->message)));
    Py_XDECREF(errors);
}

bool call_end(call *self, plymap_status status) {
    PyEval_RestoreThread(self->thread);
    current = self->outer;
    if (status != PLYMAP_OK && !self->raised)
        raise_error(&self->error);
    return status == PLYMAP_OK && !self->raised;
}

bool call_report(void *user, const char *task, uint64_t done, uint64_t total) {
    /* Taking the GIL may cost milliseconds. */
    const double pause = 0.05;
    (void)user;
    call *self = current;
    if (!self)
        return true;
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    double now = (double)clock.tv_sec + (double)clock.tv_nsec * 1e-9;
    if (!self->raised && now - self->last_report >= pause) {
        self->last_report = now;
        PyEval_RestoreThread(self->thread);
        current = NULL; /* the callback may read an Arrow stream, whose reports are not this call's */
        if (PyErr_CheckSignals() == 0 && self->progress != Py_None)
            Py_XDECREF(PyObject_CallFunction(self->progress, "sKK", task, done, total));
        self->raised = PyErr_Occurred() != NULL;
        current = self;
        self->thread = PyEval_SaveThread();
    }
    return !self->raised;
}

int to_address(PyObject *number, void *result) {
    *(void **)result = PyLong_AsVoidPtr(number);
    return !PyErr_Occurred();
}

static void fill_option(void *field, char kind, PyObject *value) {
    switch (kind) {
    case 's':
        PyArg_Parse(value, "y", field);
        break;
    case '?':
        *(bool *)field = PyObject_IsTrue(value) > 0;
        break;
    case 'c':
        PyArg_Parse(value, "c", field);
        break;
    case 'I':
        *(unsigned *)field = (unsigned)pm_min(PyLong_AsUnsignedLong(value), UINT_MAX);
        break;
    case 'd':
        *(double *)field = PyFloat_AsDouble(value);
        break;
    case 'P':
        to_address(value, field);
        break;
    case 'q':
        *(int64_t *)field = PyLong_AsLongLong(value);
        break;
    default:
        *(uint64_t *)field = PyLong_AsUnsignedLongLong(value);
    }
}

/* Python's own message would not name the option. */
static void explain_option(const option *known) {
    const char *wanted = known->kind == 's'   ? "a string with no NUL"
                         : known->kind == 'c' ? "one ASCII character"
                         : known->kind == '?' ? "True or False"
                         : known->kind == 'd' ? "a number"
                         : known->kind == 'q' ? "a whole number"
                                              : "a whole number from 0";
    PyObject *kind = Py_NewRef(PyErr_Occurred());
    PyErr_Clear();
    PyErr_Format(kind, "%s takes %s", known->name, wanted);
    Py_DECREF(kind);
}

bool fill_options(void *fields, const option *table, PyObject *given) {
    PyObject *key;
    PyObject *value;
    for (Py_ssize_t at = 0; !PyErr_Occurred() && PyDict_Next(given, &at, &key, &value);) {
        const option *known = table;
        while (known->name && PyUnicode_CompareWithASCIIString(key, known->name) != 0)
            known++;
        if (known->name)
            fill_option((char *)fields + known->offset, known->kind, value);
        else
            PyErr_Format(PyExc_TypeError, "no option %R", key);
        if (known->name && PyErr_Occurred())
            explain_option(known);
    }
    return !PyErr_Occurred();
}

plymap_column *parse_columns(PyObject *list) {
    plymap_column *columns = PyMem_Calloc((size_t)PyList_GET_SIZE(list) + 1, sizeof *columns);
    if (!columns)
        PyErr_NoMemory();
    for (Py_ssize_t i = 0; columns && i < PyList_GET_SIZE(list); i++) {
        plymap_column *to = &columns[i];
        if (!PyArg_ParseTuple(PyList_GET_ITEM(list, i), "kiO&kkkO&O&", &to->property, &to->type, to_address, &to->data,
                              &to->size, &to->stride, &to->length, to_address, &to->offsets, to_address, &to->shapes)) {
            PyMem_Free(columns);
            return NULL;
        }
    }
    return columns;
}

void append_new(PyObject **list, PyObject *item) {
    if (*list && (!item || PyList_Append(*list, item) != 0))
        Py_CLEAR(*list);
    Py_XDECREF(item);
}

PyObject *new_text(const char *text) {
    return PyUnicode_DecodeUTF8(text, (Py_ssize_t)strlen(text), "surrogateescape");
}

PyObject *new_numbers(const void *numbers, size_t count, bool is_signed) {
    PyObject *list = PyList_New(0);
    for (size_t i = 0; list && i < count; i++)
        append_new(&list, is_signed ? PyLong_FromLongLong(((const int64_t *)numbers)[i])
                                    : PyLong_FromUnsignedLongLong(((const uint64_t *)numbers)[i]));
    return list;
}

PyMODINIT_FUNC PyInit__native(void) {
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "plymap._native", .m_methods = file_methods};
    PyObject *module = PyModule_Create(&definition);
    PyMethodDef *const others[] = {read_methods,  row_methods,   select_methods,  spatial_methods,
                                   write_methods, arrow_methods, dataset_methods, NULL};
    for (size_t i = 0; module && others[i]; i++)
        if (PyModule_AddFunctions(module, others[i]) != 0)
            Py_CLEAR(module);
    if (module && PyModule_AddStringConstant(module, "VERSION", plymap_version()) != 0)
        Py_CLEAR(module);
    return module;
}
