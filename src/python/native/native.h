/* What the parts of the extension module share. It only carries calls across; the package's Python gives them manners.
 * Memory is passed as addresses of NumPy arrays, which the caller keeps alive. */
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <plymap/cursor.h>
#include <stdatomic.h>

/* An open file. Arrow streams share it, and may end on any thread, so it has a count of its own. */
typedef struct handle {
    plymap_file *file;
    atomic_size_t owners;
    PyObject *progress; /* lives as long as the capsule */
    PyObject *memory;   /* the bytes that were opened, what reads a file object, or NULL */
    bool reads_file_object;
    struct handle *next_closed;
} handle;

/* The first needs no interpreter, and leaves what does to the second, which needs the GIL. */
void handle_release(handle *self);
void free_closed_handles(void);

/* A plymap_read_fn, whose user is a RangeReader. It takes the GIL, on any of a call's threads. */
plymap_status read_file_object(void *reader, uint64_t offset, void *data, size_t size, plymap_error *error);

/* So whoever reads such a file outside a CALL does this first. Returns what PyEval_RestoreThread takes, or NULL. */
PyThreadState *let_workers_read(const handle *owner);

/* An element, as the tuple (capsule, index). */
typedef struct target {
    handle *owner;
    const plymap_element *element;
} target;

/* Converters for PyArg_ParseTuple's "O&". */
int to_handle(PyObject *capsule, void *result);
int to_target(PyObject *pair, void *result);
int to_address(PyObject *number, void *result);
int to_cursor(PyObject *capsule, void *result); /* None is NULL */

/* Rows to copy, as the tuple (box, rows, cursor, count): a box, else a cursor's batch, else listed rows. */
typedef struct picked {
    const plymap_slice *box;
    const uint64_t *listed;
    plymap_cursor *cursor;
    size_t count;
} picked;

int to_picked(PyObject *tuple, void *result);

/* Returns false, with an exception set, if it failed. */
bool copy_picked(const target *from, const picked *rows, const plymap_column *columns, size_t column_count);

/* The rows of a selection, as the tuple (a range of rows or 0, a dict of conditions, the rows of a batch or 0). It
 * points into itself. */
typedef struct choice {
    plymap_query_options query;
    plymap_cursor_options cursor;
} choice;

int to_choice(PyObject *tuple, void *result);

/* A library call in progress, during which the GIL is released. */
typedef struct call {
    PyThreadState *thread;
    PyObject *progress;
    struct call *outer;
    double last_report;
    bool raised;
    plymap_error error;
} call;

void call_begin(call *self, PyObject *progress);

/* Takes the GIL back. Returns false, with an exception set, if the call failed. */
bool call_end(call *self, plymap_status status);

#define CALL(self, progress, expression) (call_begin(self, progress), call_end(self, expression))

/* A plymap_progress_fn that lets signal handlers run, and tells the current call's `progress`. */
bool call_report(void *user, const char *task, uint64_t done, uint64_t total);

/* A field of an options struct. Its kind is a code of the struct module, or 's' for a string. */
typedef struct option {
    const char *name;
    char kind;
    size_t offset;
} option;

#define OPTION(type, field, kind)                                                                                      \
    { #field, kind, offsetof(type, field) }

/* Fills `fields` from a dict. Strings are bytes, and are borrowed. `table` ends with a NULL name. */
bool fill_options(void *fields, const option *table, PyObject *given);

/* Turns a list of (property, type, data, size, stride, length, offsets, shapes) into memory for PyMem_Free. */
plymap_column *parse_columns(PyObject *list);

/* Appends `item`, which may be NULL after a failure, and takes its reference. After a failure `*list` is NULL. */
void append_new(PyObject **list, PyObject *item);

/* Text from a file, whose bytes need not be UTF-8. */
PyObject *new_text(const char *text);
PyObject *new_numbers(const void *numbers, size_t count, bool is_signed);

/* As plymap_open_dataset, for sources that lie end to end, each with its NUL. */
plymap_status open_joined(const char *joined, size_t size, const plymap_options *options, plymap_file **file,
                          plymap_error *error);

extern PyMethodDef file_methods[], dataset_methods[], read_methods[], row_methods[], select_methods[],
    spatial_methods[], write_methods[], arrow_methods[];
