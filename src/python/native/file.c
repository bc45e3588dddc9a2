/* Opens and describes a file. */
#include "native.h"

static const char capsule_name[] = "plymap.file";

/* Closed handles that still hold the bytes that they were opened from. */
static _Atomic(handle *) closed;

/* A stream may end on a thread that cannot wait for the GIL, or during exit, so the bytes are let go later. */
void handle_release(handle *self) {
    if (atomic_fetch_sub(&self->owners, 1) > 1)
        return;
    plymap_close(self->file);
    if (!self->memory) {
        free(self);
        return;
    }
    self->next_closed = closed;
    while (!atomic_compare_exchange_weak(&closed, &self->next_closed, self)) {
    }
}

void free_closed_handles(void) {
    for (handle *self = closed ? atomic_exchange(&closed, NULL) : NULL, *next; self; self = next) {
        next = self->next_closed;
        Py_DECREF(self->memory);
        free(self);
    }
}

static void drop_capsule(PyObject *capsule) {
    handle *self = PyCapsule_GetPointer(capsule, capsule_name);
    Py_DECREF(self->progress);
    handle_release(self);
    free_closed_handles();
}

int to_handle(PyObject *capsule, void *result) {
    return (*(handle **)result = PyCapsule_GetPointer(capsule, capsule_name)) != NULL;
}

int to_target(PyObject *pair, void *result) {
    target *self = result;
    size_t index;
    if (!PyArg_ParseTuple(pair, "O&k", to_handle, &self->owner, &index))
        return 0;
    self->element = plymap_element_at(self->owner->file, index);
    if (!self->element)
        PyErr_SetString(PyExc_IndexError, "no such element");
    return self->element != NULL;
}

/* `memory` is bytes, a reader of a file object, or NULL. */
static PyObject *new_capsule(plymap_file *file, PyObject *progress, PyObject *memory) {
    handle *self = malloc(sizeof *self);
    PyObject *capsule = self ? PyCapsule_New(self, capsule_name, drop_capsule) : PyErr_NoMemory();
    if (capsule) {
        *self = (handle){.file = file, .owners = 1, .progress = Py_NewRef(progress), .memory = Py_XNewRef(memory)};
        self->reads_file_object = memory && !PyBytes_Check(memory);
    } else {
        plymap_close(file);
        free(self);
    }
    return capsule;
}

#define FIELD(field, kind) OPTION(plymap_options, field, kind)
static const option open_options[] = {FIELD(format, 's'),
                                      FIELD(name, 's'),
                                      FIELD(threads, 'I'),
                                      FIELD(partial, '?'),
                                      FIELD(guard, '?'),
                                      FIELD(real128_x87, '?'),
                                      FIELD(no_cache, '?'),
                                      FIELD(verify_cache, '?'),
                                      FIELD(cache_dir, 's'),
                                      FIELD(max_cache_bytes, 'Q'),
                                      FIELD(charset, 's'),
                                      FIELD(position[0], 's'),
                                      FIELD(position[1], 's'),
                                      FIELD(position[2], 's'),
                                      FIELD(color[0], 's'),
                                      FIELD(color[1], 's'),
                                      FIELD(color[2], 's'),
                                      FIELD(color_max, 'd'),
                                      FIELD(header_row, 'q'),
                                      FIELD(separator, 'c'),
                                      FIELD(decimal, 'c'),
                                      FIELD(columns, 's'),
                                      FIELD(types, 's'),
                                      FIELD(table_rows, 'Q'),
                                      FIELD(eager, '?'),
                                      FIELD(unpack, '?'),
                                      FIELD(array_kind, 's'),
                                      FIELD(headers, 's'),
                                      FIELD(file_column, 's'),
                                      FIELD(common_only, '?'),
                                      FIELD(limit_splits, '?'),
                                      FIELD(splits, 'Q'),
                                      FIELD(max_header_bytes, 'Q'),
                                      FIELD(max_elements, 'Q'),
                                      FIELD(max_properties, 'Q'),
                                      FIELD(max_line_bytes, 'Q'),
                                      FIELD(max_decoded_bytes, 'Q'),
                                      {NULL, 0, 0}};

/* One of its members is set. */
typedef struct given_source {
    PyObject *bytes;
    PyObject *reader;
    uint64_t size; /* of what the reader reads */
    const char *path;
    PyObject *paths; /* bytes: those of a dataset, each with a NUL */
    int fd;
} given_source;

static bool parse_source(PyObject *source, bool in_memory, given_source *parsed) {
    if (in_memory)
        return PyArg_Parse(source, "S", &parsed->bytes);
    if (PyTuple_Check(source) && PyTuple_GET_SIZE(source) == 1)
        return PyArg_ParseTuple(source, "S", &parsed->paths);
    if (PyTuple_Check(source))
        return PyArg_ParseTuple(source, "Ok", &parsed->reader, &parsed->size);
    return PyLong_Check(source) ? PyArg_Parse(source, "i", &parsed->fd) : PyArg_Parse(source, "y", &parsed->path);
}

static plymap_status open_given(const given_source *source, const plymap_options *options, plymap_file **file,
                                plymap_error *error) {
    if (source->bytes)
        return plymap_open_memory(PyBytes_AS_STRING(source->bytes), (size_t)PyBytes_GET_SIZE(source->bytes), options,
                                  file, error);
    if (source->paths)
        return open_joined(PyBytes_AS_STRING(source->paths), (size_t)PyBytes_GET_SIZE(source->paths), options, file,
                           error);
    if (source->reader)
        return plymap_open_callback(read_file_object, source->reader, source->size, options, file, error);
    return source->path ? plymap_open(source->path, options, file, error)
                        : plymap_open_fd(source->fd, options, file, error);
}

/* The source is a descriptor, a path, the tuple (paths,) or (reader, size), or if `in_memory`, the file's own bytes. */
static PyObject *open_file(PyObject *module, PyObject *arguments) {
    (void)module;
    PyObject *source;
    int in_memory;
    PyObject *given;
    PyObject *progress;
    plymap_options options = {.struct_size = sizeof options, .progress = call_report};
    given_source parsed = {.fd = -1};
    if (!PyArg_ParseTuple(arguments, "OpO!O", &source, &in_memory, &PyDict_Type, &given, &progress) ||
        !fill_options(&options, open_options, given) || !parse_source(source, in_memory, &parsed))
        return NULL;
    call work;
    plymap_file *file;
    if (CALL(&work, progress, open_given(&parsed, &options, &file, &work.error)))
        return new_capsule(file, progress, parsed.bytes ? parsed.bytes : parsed.reader);
    plymap_close(file);
    return NULL;
}

static PyObject *new_texts(const char *const *texts, size_t count) {
    PyObject *list = PyList_New(0);
    for (size_t i = 0; list && i < count; i++)
        append_new(&list, new_text(texts[i]));
    return list;
}

static PyObject *new_meta(const plymap_file *file) {
    PyObject *list = PyList_New(0);
    const plymap_meta *meta;
    for (size_t i = 0; list && (meta = plymap_meta_at(file, i)); i++) {
        const plymap_value *value = &meta->value;
        append_new(&list, Py_BuildValue("NiiNy#", new_text(meta->key), meta->kind, value->type,
                                        new_numbers(value->shape, value->rank, false), value->data,
                                        (Py_ssize_t)(value->count * plymap_type_size(value->type))));
    }
    return list;
}

static PyObject *new_element(const plymap_element *element) {
    PyObject *list = PyList_New(0);
    const plymap_property *property;
    for (size_t i = 0; list && (property = plymap_property_at(element, i)); i++)
        append_new(&list, Py_BuildValue("kNsiik", i, new_text(property->name), property->encoding, property->kind,
                                        property->type, property->rank));
    return Py_BuildValue("NNN", new_text(plymap_element_name(element)),
                         new_numbers(plymap_element_shape(element), plymap_element_rank(element), false), list);
}

static PyObject *describe(PyObject *module, PyObject *capsule) {
    (void)module;
    handle *self;
    if (!to_handle(capsule, &self))
        return NULL;
    const plymap_info *info = plymap_describe(self->file);
    PyObject *elements = PyList_New(0);
    for (size_t i = 0; elements && i < info->element_count; i++)
        append_new(&elements, new_element(plymap_element_at(self->file, i)));
    return Py_BuildValue("NsNszNNkNN", new_text(info->name), info->format, new_text(info->version), info->encoding,
                         info->compression, new_texts(info->types, info->type_count),
                         new_texts(info->comments, info->comment_count), info->frame_count, new_meta(self->file),
                         elements);
}

static PyObject *warning_at(PyObject *module, PyObject *arguments) {
    (void)module;
    handle *self;
    size_t index;
    if (!PyArg_ParseTuple(arguments, "O&k", to_handle, &self, &index))
        return NULL;
    return Py_BuildValue("z", plymap_warning_at(self->file, index));
}

static PyObject *prepare(PyObject *module, PyObject *arguments) {
    (void)module;
    handle *self;
    int check;
    call work;
    if (!PyArg_ParseTuple(arguments, "O&p", to_handle, &self, &check) ||
        !CALL(&work, self->progress, (check ? plymap_check : plymap_prepare)(self->file, &work.error)))
        return NULL;
    Py_RETURN_NONE;
}

static PyObject *fingerprint(PyObject *module, PyObject *capsule) {
    (void)module;
    handle *self;
    uint64_t number;
    call work;
    if (!to_handle(capsule, &self) ||
        !CALL(&work, self->progress, plymap_fingerprint(self->file, &number, &work.error)))
        return NULL;
    return PyLong_FromUnsignedLongLong(number);
}

static PyObject *frame_rows(PyObject *module, PyObject *arguments) {
    (void)module;
    target from;
    uint64_t frame;
    plymap_slice rows;
    call work;
    if (!PyArg_ParseTuple(arguments, "O&k", to_target, &from, &frame) ||
        !CALL(&work, Py_None, plymap_frame_rows(from.element, frame, &rows, &work.error)))
        return NULL;
    return Py_BuildValue("ll", rows.start, rows.stop);
}

PyMethodDef file_methods[] = {{"open", open_file, METH_VARARGS, NULL},
                              {"describe", describe, METH_O, NULL},
                              {"warning_at", warning_at, METH_VARARGS, NULL},
                              {"prepare", prepare, METH_VARARGS, NULL},
                              {"fingerprint", fingerprint, METH_O, NULL},
                              {"frame_rows", frame_rows, METH_VARARGS, NULL},
                              {NULL, NULL, 0, NULL}};
