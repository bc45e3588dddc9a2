/* Gives a selection as an Arrow C stream. Consumers call it from any thread, and mostly without the GIL.
 * A consumer may move any child out of its parent, so each node of a schema or array owns its own memory. */
#include "native.h" /* Python.h must come first */

#include "arrow.h"
#include "base/error.h"
#include "base/utf8.h"

#include <math.h>
#include <plymap/cursor.h>

typedef struct reader {
    target from;
    plymap_cursor *cursor; /* NULL, if the stream has only the batch below */
    arrow_array only_batch;
    int failure; /* the code of the first, after which no batch comes, since one may be missing */
    plymap_error error;
    size_t property_count;
    size_t properties[];
} reader;

static const plymap_property *property_of(const reader *self, size_t column) {
    return plymap_property_at(self->from.element, self->properties[column]);
}

/* real16 is widened, since few consumers have it. 128-bit numbers are their 16 bytes. */
static plymap_type exported_type(const plymap_property *property) {
    return property->kind == PLYMAP_STRING   ? PLYMAP_STORED
           : property->type == PLYMAP_REAL16 ? PLYMAP_REAL32
                                             : property->type;
}

static size_t item_size(const plymap_property *property) {
    return property->kind == PLYMAP_STRING ? 1 : plymap_type_size(exported_type(property));
}

#define fail(self, code, status, message) (pm_error_set(&(self)->error, status, message), code)
#define out_of_memory(self) fail(self, ENOMEM, PLYMAP_ERROR_MEMORY, "out of memory")

/* ---- The schema ---- */

static void release_schema(arrow_schema *schema) {
    for (int64_t i = 0; i < schema->n_children; i++)
        if (schema->children[i]->release)
            schema->children[i]->release(schema->children[i]);
    free(schema->private_data);
    schema->release = NULL;
}

/* One block holds the children, the pointers to them and the name. */
static bool begin_schema(arrow_schema *schema, const char *format, const char *name, size_t child_count) {
    size_t name_size = strlen(name) + 1;
    arrow_schema *nodes = calloc(1, child_count * (sizeof *nodes + sizeof(void *)) + name_size);
    if (!nodes)
        return false;
    arrow_schema **children = (arrow_schema **)(nodes + child_count);
    for (size_t i = 0; i < child_count; i++)
        children[i] = &nodes[i];
    *schema = (arrow_schema){.format = format,
                             .name = memcpy(children + child_count, name, name_size),
                             .flags = 2, /* nullable, as consumers expect */
                             .n_children = (int64_t)child_count,
                             .children = children,
                             .release = release_schema,
                             .private_data = nodes};
    return true;
}

static bool describe_property(arrow_schema *schema, const plymap_property *property) {
    static const char *const formats[] = {"U", "c", "s",    "i", "l", "w:16", "C",   "S",
                                          "I", "L", "w:16", "e", "f", "g",    "w:16"};
    const char *name = property->name;
    for (size_t d = 0; property->kind == PLYMAP_ARRAY && d < property->rank; d++) {
        if (!begin_schema(schema, "+L", name, 1))
            return false;
        schema = schema->children[0];
        name = "item";
    }
    return begin_schema(schema, formats[exported_type(property)], name, 0);
}

static int get_schema(arrow_stream *stream, arrow_schema *schema) {
    reader *self = stream->private_data;
    size_t count = self->property_count;
    if (!begin_schema(schema, "+s", "", count))
        return out_of_memory(self);
    for (size_t i = 0; i < count; i++) {
        if (!describe_property(schema->children[i], property_of(self, i))) {
            release_schema(schema);
            return out_of_memory(self);
        }
    }
    return 0;
}

/* ---- Batches ---- */

static void release_array(arrow_array *array) {
    for (int64_t i = 0; i < array->n_children; i++)
        if (array->children[i]->release)
            array->children[i]->release(array->children[i]);
    for (int64_t i = 0; i < array->n_buffers; i++)
        free((void *)array->buffers[i]);
    free(array->private_data);
    array->release = NULL;
}

static bool begin_array(arrow_array *array, uint64_t length, size_t buffer_count, size_t child_count) {
    arrow_array *nodes = calloc(1, child_count * sizeof *nodes + (child_count + buffer_count) * sizeof(void *));
    if (!nodes)
        return false;
    arrow_array **children = (arrow_array **)(nodes + child_count);
    for (size_t i = 0; i < child_count; i++)
        children[i] = &nodes[i];
    *array = (arrow_array){.length = (int64_t)length,
                           .n_buffers = (int64_t)buffer_count,
                           .n_children = (int64_t)child_count,
                           .buffers = (const void **)(children + child_count),
                           .children = children,
                           .release = release_array,
                           .private_data = nodes};
    return true;
}

static void *add_buffer(arrow_array *array, size_t index, uint64_t count, size_t size) {
    void *buffer = count < PTRDIFF_MAX / size ? malloc(count * size + 1) : NULL;
    array->buffers[index] = buffer;
    return buffer;
}

/* Makes one level of lists: each row has as many lists as the product of its shape before `level`. */
static bool add_lists(arrow_array *array, const uint64_t *shapes, size_t rank, size_t level, size_t rows,
                      uint64_t *length) {
    uint64_t *offsets = begin_array(array, *length, 2, 1) ? add_buffer(array, 1, *length + 1, sizeof *offsets) : NULL;
    if (!offsets)
        return false;
    *offsets = 0;
    for (const uint64_t *shape = shapes; shape < shapes + rows * rank; shape += rank) {
        uint64_t lists = 1;
        for (size_t d = 0; d < level; d++)
            lists *= shape[d];
        for (; lists > 0; lists--, offsets++)
            if (__builtin_add_overflow(offsets[0], shape[level], &offsets[1]))
                return false;
    }
    *length = *offsets;
    return *length <= INT64_MAX;
}

/* Builds a column's nodes from the lengths that `column` has read, and points it at the buffer of the items. */
static bool begin_column(arrow_array *array, const plymap_property *property, size_t rows, plymap_column *column) {
    uint64_t length = rows;
    for (size_t d = 0; property->kind == PLYMAP_ARRAY && d < property->rank; d++) {
        if (!add_lists(array, column->shapes, property->rank, d, rows, &length))
            return false;
        array = array->children[0];
    }
    bool is_string = property->kind == PLYMAP_STRING;
    if (!begin_array(array, length, is_string ? 3 : 2, 0))
        return false;
    if (is_string) {
        if (!add_buffer(array, 1, rows + 1, sizeof(uint64_t)))
            return false;
        memcpy((void *)array->buffers[1], column->offsets, (rows + 1) * sizeof(uint64_t));
        length = column->offsets[rows];
    }
    column->size = length * item_size(property);
    column->data = add_buffer(array, is_string ? 2 : 1, length, item_size(property));
    return column->data != NULL;
}

/* Arrow's strings must be UTF-8, each on its own. */
static bool is_utf8(const plymap_column *column, size_t rows) {
    const unsigned char *text = column->data;
    for (size_t row = 0; row < rows; row++)
        if (column->offsets[row] < column->size && (text[column->offsets[row]] & 0xC0) == 0x80)
            return false;
    return pm_utf8_is_valid(text, column->size);
}

/* Reads the lengths of a column's arrays or strings, and then makes its nodes. */
static int prepare_column(reader *self, size_t index, size_t rows, arrow_array *array, plymap_column *column) {
    const plymap_property *property = property_of(self, index);
    *column = (plymap_column){.property = self->properties[index], .type = exported_type(property)};
    if (property->kind != PLYMAP_SCALAR) {
        column->offsets = malloc((rows * (property->rank + 1) + 1) * sizeof(uint64_t));
        if (!column->offsets)
            return out_of_memory(self);
        column->shapes = column->offsets + rows + 1;
        if (plymap_cursor_read(self->cursor, column, 1, &self->error) != PLYMAP_OK)
            return EIO;
    }
    return begin_column(array, property, rows, column) ? 0 : out_of_memory(self);
}

static double real_at(const plymap_column *column, size_t row) {
    if (column->type == PLYMAP_REAL32)
        return ((const float *)column->data)[row];
    if (column->type == PLYMAP_REAL64)
        return ((const double *)column->data)[row];
    return plymap_value_real(&(plymap_value){.data = column->data, .count = row + 1, .type = column->type}, row);
}

/* Without a branch, so that the loops are vectorised. */
static bool may_have_nan(const plymap_column *column, size_t rows) {
    int found = column->type == PLYMAP_REAL128;
    if (column->type == PLYMAP_REAL32)
        for (size_t row = 0; row < rows; row++)
            found |= isnan(((const float *)column->data)[row]);
    if (column->type == PLYMAP_REAL64)
        for (size_t row = 0; row < rows; row++)
            found |= isnan(((const double *)column->data)[row]);
    return found;
}

/* Makes nulls of a table's missing cells. A column without any gets no bitmap. */
static int mark_nulls(reader *self, const plymap_column *column, arrow_array *array) {
    size_t rows = (size_t)array->length;
    if (column->offsets || !may_have_nan(column, rows))
        return 0;
    uint8_t *valid = NULL;
    for (size_t row = 0; row < rows; row++) {
        double value = real_at(column, row);
        if (!isnan(value) || !plymap_is_missing(self->from.element, value))
            continue;
        if (!valid) {
            valid = add_buffer(array, 0, rows / 8 + 1, 1);
            if (!valid)
                return out_of_memory(self);
            memset(valid, 0xFF, rows / 8 + 1);
        }
        valid[row / 8] &= (uint8_t) ~(1U << row % 8);
        array->null_count++;
    }
    return 0;
}

static int fill_batch(reader *self, arrow_array *batch, size_t rows, plymap_column *columns, size_t count) {
    int code = begin_array(batch, rows, 1, count) ? 0 : out_of_memory(self);
    for (size_t i = 0; code == 0 && i < count; i++)
        code = prepare_column(self, i, rows, batch->children[i], &columns[i]);
    if (code == 0 && plymap_cursor_read(self->cursor, columns, count, &self->error) != PLYMAP_OK)
        return EIO;
    for (size_t i = 0; code == 0 && i < count; i++)
        if (columns[i].offsets && columns[i].type == PLYMAP_STORED && !is_utf8(&columns[i], rows))
            return fail(self, EILSEQ, PLYMAP_ERROR_FORMAT, "a string is not valid UTF-8; File.check() names its row");
    for (size_t i = 0; code == 0 && i < count; i++)
        code = mark_nulls(self, &columns[i], batch->children[i]);
    return code;
}

static int read_batch(reader *self, size_t rows, arrow_array *batch) {
    size_t count = self->property_count;
    plymap_column *columns = calloc(count + 1, sizeof *columns);
    if (!columns)
        return out_of_memory(self);
    int code = fill_batch(self, batch, rows, columns, count);
    if (code != 0 && batch->release)
        release_array(batch);
    for (size_t i = 0; i < count; i++)
        free(columns[i].offsets);
    free(columns);
    return code;
}

/* ---- The stream ---- */

static int next_batch(reader *self, arrow_array *batch) {
    *batch = self->only_batch;
    self->only_batch.release = NULL;
    size_t rows = 0;
    if (self->cursor && plymap_cursor_next(self->cursor, &rows, &self->error) != PLYMAP_OK)
        return EIO;
    return rows > 0 ? read_batch(self, rows, batch) : 0;
}

static int get_next(arrow_stream *stream, arrow_array *batch) {
    reader *self = stream->private_data;
    PyThreadState *thread = let_workers_read(self->from.owner);
    if (self->failure == 0)
        self->failure = next_batch(self, batch);
    if (thread)
        PyEval_RestoreThread(thread);
    return self->failure;
}

static const char *get_last_error(arrow_stream *stream) {
    return ((reader *)stream->private_data)->error.message;
}

static void release_stream(arrow_stream *stream) {
    reader *self = stream->private_data;
    if (self->only_batch.release)
        release_array(&self->only_batch);
    plymap_cursor_close(self->cursor);
    handle_release(self->from.owner);
    free(self);
    stream->release = NULL;
}

static const char capsule_name[] = "arrow_array_stream";

static void drop_capsule(PyObject *capsule) {
    arrow_stream *stream = PyCapsule_GetPointer(capsule, capsule_name);
    if (stream->release)
        stream->release(stream);
    free(stream);
}

/* Makes a stream with no rows yet, from the arguments (target, rows, address of the properties, their count). */
static PyObject *new_stream(PyObject *arguments, int (*to_rows)(PyObject *, void *), void *rows, reader **made) {
    target from;
    const size_t *properties;
    size_t count;
    if (!PyArg_ParseTuple(arguments, "O&O&O&k", to_target, &from, to_rows, rows, to_address, &properties, &count))
        return NULL;
    reader *self = calloc(1, sizeof *self + count * sizeof *properties);
    arrow_stream *stream = malloc(sizeof *stream);
    PyObject *capsule = self && stream ? PyCapsule_New(stream, capsule_name, drop_capsule) : PyErr_NoMemory();
    if (!capsule || !self || !stream) {
        free(self);
        free(stream);
        return NULL;
    }
    self->from = from;
    self->property_count = count;
    memcpy(self->properties, properties, count * sizeof *properties);
    *stream = (arrow_stream){get_schema, get_next, get_last_error, release_stream, self};
    atomic_fetch_add(&from.owner->owners, 1);
    *made = self;
    return capsule;
}

/* Opening decodes a small file here, and not in the consumer's thread, so that it can show progress and be stopped. */
static PyObject *stream_of_choice(PyObject *module, PyObject *arguments) {
    (void)module;
    choice rows;
    reader *self;
    call work;
    PyObject *capsule = new_stream(arguments, to_choice, &rows, &self);
    if (capsule && !CALL(&work, self->from.owner->progress,
                         plymap_cursor_open(self->from.element, &rows.cursor, &self->cursor, &work.error)))
        Py_CLEAR(capsule);
    return capsule;
}

static plymap_status take_batch(reader *self, const picked *rows, plymap_error *error) {
    self->cursor = rows->cursor;
    int code = read_batch(self, rows->count, &self->only_batch);
    self->cursor = NULL;
    *error = self->error;
    return code == 0 ? PLYMAP_OK : error->status;
}

/* A stream of just the current batch of a cursor. */
static PyObject *stream_of_batch(PyObject *module, PyObject *arguments) {
    (void)module;
    picked rows;
    reader *self;
    call work;
    PyObject *capsule = new_stream(arguments, to_picked, &rows, &self);
    if (capsule && !CALL(&work, self->from.owner->progress, take_batch(self, &rows, &work.error)))
        Py_CLEAR(capsule);
    return capsule;
}

/* ---- Another library's schema ---- */

/* Metadata is a count of pairs, and then each key and value behind its length. */
static int32_t take_length(const char **at) {
    int32_t length;
    memcpy(&length, *at, sizeof length);
    *at += sizeof length;
    return length;
}

/* Returns the keys and values in turn, as bytes. pyarrow's own dict would lose the keys that repeat. */
static PyObject *schema_metadata(PyObject *module, PyObject *capsule) {
    (void)module;
    const arrow_schema *schema = PyCapsule_GetPointer(capsule, "arrow_schema");
    PyObject *list = schema ? PyList_New(0) : NULL;
    const char *at = list ? schema->metadata : NULL;
    for (int64_t left = at ? 2 * (int64_t)take_length(&at) : 0; list && left > 0; left--) {
        int32_t length = take_length(&at);
        append_new(&list, PyBytes_FromStringAndSize(at, length));
        at += length;
    }
    return list;
}

PyMethodDef arrow_methods[] = {{"arrow_stream", stream_of_choice, METH_VARARGS, NULL},
                               {"arrow_batch", stream_of_batch, METH_VARARGS, NULL},
                               {"schema_metadata", schema_metadata, METH_O, NULL},
                               {NULL, NULL, 0, NULL}};
