/* Queries and cursors over the rows that a selection chooses. */
#include "native.h"

#define FIELD(field, kind) OPTION(plymap_query_options, field, kind)
static const option conditions[] = {FIELD(where, 's'),  FIELD(box, 'P'),     FIELD(limit, 'Q'),  FIELD(polygon, 's'),
                                    FIELD(near, 'P'),   FIELD(nearest, 'Q'), FIELD(radius, 'd'), FIELD(thin, 'd'),
                                    FIELD(sample, 'Q'), {NULL, 0, 0}};

int to_choice(PyObject *tuple, void *result) {
    choice *self = result;
    PyObject *given;
    *self = (choice){.query.struct_size = sizeof self->query, .cursor.struct_size = sizeof self->cursor};
    if (!PyArg_ParseTuple(tuple, "O&O!k", to_address, &self->query.rows, &PyDict_Type, &given,
                          &self->cursor.batch_rows))
        return 0;
    if (PyDict_GET_SIZE(given) > 0)
        self->cursor.query = &self->query;
    else
        self->cursor.box = self->query.rows;
    return fill_options(&self->query, conditions, given);
}

/* ---- Queries ---- */

static PyObject *list_rows(const target *from, plymap_query *query) {
    enum { BATCH_ROWS = 1 << 16 };
    PyObject *rows = PyByteArray_FromStringAndSize(NULL, 0);
    size_t total = 0;
    for (size_t count = 1; rows && count > 0; total += count) {
        call work;
        if (PyErr_CheckSignals() != 0 ||
            PyByteArray_Resize(rows, (Py_ssize_t)((total + BATCH_ROWS) * sizeof(uint64_t))) != 0 ||
            !CALL(&work, from->owner->progress,
                  plymap_query_next(query, (uint64_t *)PyByteArray_AS_STRING(rows) + total, BATCH_ROWS, &count,
                                    &work.error)))
            Py_CLEAR(rows);
    }
    if (rows && PyByteArray_Resize(rows, (Py_ssize_t)(total * sizeof(uint64_t))) != 0)
        Py_CLEAR(rows);
    return rows;
}

static PyObject *count_rows(const target *from, plymap_query *query) {
    uint64_t count;
    call work;
    return CALL(&work, from->owner->progress, plymap_query_count(query, &count, &work.error))
               ? PyLong_FromUnsignedLongLong(count)
               : NULL;
}

static PyObject *describe_plan(const target *from, plymap_query *query) {
    const plymap_plan *plan;
    call work;
    return CALL(&work, from->owner->progress, plymap_query_explain(query, &plan, &work.error))
               ? Py_BuildValue("skk", plan->name, plan->rows, plan->bytes)
               : NULL;
}

static PyObject *give_nothing(const target *from, plymap_query *query) {
    (void)from, (void)query;
    Py_RETURN_NONE;
}

static PyObject *run_query(PyObject *arguments, PyObject *(*answer)(const target *, plymap_query *)) {
    target from;
    choice rows;
    plymap_query *query = NULL;
    call work;
    PyObject *result = NULL;
    if (PyArg_ParseTuple(arguments, "O&O&", to_target, &from, to_choice, &rows) &&
        CALL(&work, from.owner->progress, plymap_query_open(from.element, &rows.query, &query, &work.error)))
        result = answer(&from, query);
    plymap_query_close(query);
    return result;
}

/* Returns the numbers of the matching rows, as bytes. */
static PyObject *query_rows(PyObject *module, PyObject *arguments) {
    (void)module;
    return run_query(arguments, list_rows);
}

static PyObject *query_count(PyObject *module, PyObject *arguments) {
    (void)module;
    return run_query(arguments, count_rows);
}

static PyObject *query_plan(PyObject *module, PyObject *arguments) {
    (void)module;
    return run_query(arguments, describe_plan);
}

/* Only compiles the conditions. */
static PyObject *query_check(PyObject *module, PyObject *arguments) {
    (void)module;
    return run_query(arguments, give_nothing);
}

/* ---- Cursors. The context of a capsule is its target, so that the file is closed after the cursor. ---- */

static const char capsule_name[] = "plymap.cursor";

static void drop_capsule(PyObject *capsule) {
    plymap_cursor_close(PyCapsule_GetPointer(capsule, capsule_name));
    Py_XDECREF((PyObject *)PyCapsule_GetContext(capsule));
}

int to_cursor(PyObject *capsule, void *result) {
    *(plymap_cursor **)result = capsule == Py_None ? NULL : PyCapsule_GetPointer(capsule, capsule_name);
    return !PyErr_Occurred();
}

static PyObject *cursor_open(PyObject *module, PyObject *arguments) {
    (void)module;
    target from;
    choice rows;
    plymap_cursor *cursor = NULL;
    call work;
    PyObject *capsule = NULL;
    if (PyArg_ParseTuple(arguments, "O&O&", to_target, &from, to_choice, &rows) &&
        CALL(&work, from.owner->progress, plymap_cursor_open(from.element, &rows.cursor, &cursor, &work.error)))
        capsule = PyCapsule_New(cursor, capsule_name, drop_capsule);
    if (capsule)
        PyCapsule_SetContext(capsule, Py_NewRef(PyTuple_GET_ITEM(arguments, 0)));
    else
        plymap_cursor_close(cursor);
    return capsule;
}

/* Returns the rows of the next batch. */
static PyObject *cursor_next(PyObject *module, PyObject *capsule) {
    (void)module;
    plymap_cursor *cursor = PyCapsule_GetPointer(capsule, capsule_name);
    target from;
    size_t count;
    call work;
    if (!cursor || !to_target(PyCapsule_GetContext(capsule), &from) ||
        !CALL(&work, from.owner->progress, plymap_cursor_next(cursor, &count, &work.error)))
        return NULL;
    return PyLong_FromSize_t(count);
}

PyMethodDef select_methods[] = {{"query_rows", query_rows, METH_VARARGS, NULL},
                                {"query_count", query_count, METH_VARARGS, NULL},
                                {"query_plan", query_plan, METH_VARARGS, NULL},
                                {"query_check", query_check, METH_VARARGS, NULL},
                                {"cursor_open", cursor_open, METH_VARARGS, NULL},
                                {"cursor_next", cursor_next, METH_O, NULL},
                                {NULL, NULL, 0, NULL}};
