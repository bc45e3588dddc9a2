/* Reads the header of a NumPy file, which is a Python dictionary such as
 *
 *     {'descr': [('x', '<f4'), ('', '|V4'), ('uv', '>u2', (2,))], 'fortran_order': False, 'shape': (500,)}
 *
 * `descr` is a type, or a list of fields. A field is a name, a type or another list, and perhaps a shape. */
#include "formats/npy/header.h"

#include "base/arithmetic.h"
#include "formats/npy/literal.h"

#include <stdio.h>

enum { MAJOR = 6, MINOR = 7, LENGTH = 8 }; /* where they lie */
enum { MOST_DEPTH = 32, MOST_NAME_BYTES = 4096, MOST_ITEM_BYTES = INT32_MAX };

/* Version 1 has a length of 16 bits, and the others of 32. */
static size_t preamble_size(pm_span head) {
    return LENGTH + (head.size > MAJOR && head.data[MAJOR] == 1 ? sizeof(uint16_t) : sizeof(uint32_t));
}

plymap_status pm_npy_measure(pm_span head, const char **version, uint64_t *size, plymap_error *error) {
    static const char *const versions[] = {"1.0", "2.0", "3.0"};
    if (head.size < MAJOR || memcmp(head.data, PM_NPY_MAGIC, MAJOR) != 0)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "a NumPy file starts with \"\\x93NUMPY\", but this one with %s",
                       PM_QUOTE(head.data, pm_min(head.size, MAJOR)));
    if (head.size < preamble_size(head))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the file ends within its header (byte %zu)", head.size);
    unsigned major = (uint8_t)head.data[MAJOR];
    if (major < 1 || major > PM_LENGTH(versions) || head.data[MINOR] != 0)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "byte %d: NPY %u.%u is not supported; 1.0, 2.0 and 3.0 are",
                       MAJOR, major, (uint8_t)head.data[MINOR]);
    uint32_t length = 0;
    memcpy(&length, head.data + LENGTH, preamble_size(head) - LENGTH);
    *version = versions[major - 1];
    *size = preamble_size(head) + length;
    return PLYMAP_OK;
}

typedef struct npy_parser {
    pm_literal literal;
    pm_npy_array *array;
} npy_parser;

static plymap_status refuse(const npy_parser *self, const char *name, const char *what, plymap_error *error) {
    bool is_field = self->array->is_structured;
    return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "%s%s holds %s", is_field ? "field " : "the array",
                   is_field ? PM_QUOTE(name, strlen(name)) : "", what);
}

static plymap_status read_shape(npy_parser *self, size_t *rank, uint64_t *shape, plymap_error *error) {
    pm_literal *literal = &self->literal;
    PM_TRY(pm_literal_expect(literal, "(", error));
    for (*rank = 0; !pm_literal_accept(literal, ")"); ++*rank) {
        if (*rank == PLYMAP_MAX_RANK)
            return pm_fail(error, PLYMAP_ERROR_LIMIT, "byte %s: a shape has more than %d dimensions",
                           PM_COUNT(literal->origin + literal->at), PLYMAP_MAX_RANK);
        PM_TRY(pm_literal_count(literal, &shape[*rank], error));
        PM_TRY(pm_literal_end_item(literal, ")", error));
    }
    return PLYMAP_OK;
}

/* ---- Types ---- */

/* A type is spelled as a byte order, a letter, a size and perhaps a unit, as in <M8[ns]. */
typedef struct npy_type {
    const char *text;
    bool is_big;
    char letter;
    uint64_t size; /* in bytes, but for U in characters */
    const char *unit;
} npy_type;

static npy_type split_type(const char *text) {
    const char *at = text + (text[0] && strchr("<>|=", text[0]));
    npy_type type = {.text = text, .is_big = text[0] == '>', .letter = *at};
    for (at += *at != 0; *at >= '0' && *at <= '9'; at++)
        type.size = pm_add_saturated(pm_multiply_saturated(type.size, 10), (uint64_t)(*at - '0'));
    type.unit = at;
    return type;
}

/* Booleans are bytes, times are counts of their unit, and a complex number is two reals. */
static plymap_type number_type(npy_type type) {
    static const struct {
        char letter;
        uint8_t size;
        plymap_type type;
    } known[] = {
        {'i', 1, PLYMAP_INT8},   {'i', 2, PLYMAP_INT16},   {'i', 4, PLYMAP_INT32},  {'i', 8, PLYMAP_INT64},
        {'u', 1, PLYMAP_NAT8},   {'u', 2, PLYMAP_NAT16},   {'u', 4, PLYMAP_NAT32},  {'u', 8, PLYMAP_NAT64},
        {'f', 2, PLYMAP_REAL16}, {'f', 4, PLYMAP_REAL32},  {'f', 8, PLYMAP_REAL64}, {'b', 1, PLYMAP_NAT8},
        {'c', 8, PLYMAP_REAL32}, {'c', 16, PLYMAP_REAL64}, {'M', 8, PLYMAP_INT64},  {'m', 8, PLYMAP_INT64},
    };
    for (size_t i = 0; i < PM_LENGTH(known); i++)
        if (known[i].letter == type.letter && known[i].size == type.size)
            return known[i].type;
    return PLYMAP_STORED;
}

static plymap_status take_room(npy_parser *self, uint64_t size, plymap_error *error) {
    self->array->item_size = pm_add_saturated(self->array->item_size, size);
    return self->array->item_size <= MOST_ITEM_BYTES
               ? PLYMAP_OK
               : pm_fail(error, PLYMAP_ERROR_LIMIT, "an item of the array has 2 GiB or more");
}

/* `field.name` may be NULL for lack of memory. */
static plymap_status add_field(npy_parser *self, pm_record_field field, const uint64_t *shape, plymap_error *error) {
    pm_npy_array *array = self->array;
    uint32_t *lengths = pm_arena_allocate(self->literal.arena, field.rank * sizeof *lengths + 1);
    array->fields = pm_arena_extend(self->literal.arena, array->fields, array->field_count, sizeof field);
    if (!field.name || !lengths || !array->fields)
        return pm_fail_memory(error);
    for (size_t i = 0; i < field.rank; i++) {
        if (shape[i] > MOST_ITEM_BYTES)
            return take_room(self, shape[i], error);
        lengths[i] = (uint32_t)shape[i];
    }
    field.shape = lengths;
    field.offset = array->item_size;
    array->fields[array->field_count++] = field;
    return take_room(self, pm_field_size(&field), error);
}

static plymap_status note_unit(npy_parser *self, const char *name, npy_type type, plymap_error *error) {
    pm_npy_array *array = self->array;
    const char *note = pm_arena_join(self->literal.arena, name,
                                     type.letter == 'M' ? " is a datetime64" : " is a timedelta64", type.unit);
    array->notes = pm_arena_extend(self->literal.arena, array->notes, array->note_count, sizeof note);
    if (!note || !array->notes)
        return pm_fail_memory(error);
    array->notes[array->note_count++] = note;
    return PLYMAP_OK;
}

static plymap_status refuse_type(const npy_parser *self, const char *name, npy_type type, plymap_error *error) {
    if (type.letter == 'O')
        return refuse(self, name, "Python objects, which plymap never unpickles; save them as numbers or strings",
                      error);
    if ((type.letter == 'f' && type.size > 8) || (type.letter == 'c' && type.size > 16))
        return refuse(self, name, "long doubles, whose form depends on the machine; save them as float64", error);
    char what[200];
    (void)snprintf(what, sizeof what, "the type %s, which is not supported", PM_QUOTE(type.text, strlen(type.text)));
    return refuse(self, name, what, error);
}

/* `shape` has room for one more dimension, which opaque bytes take. */
static plymap_status add_typed(npy_parser *self, const char *name, npy_type type, size_t rank, uint64_t *shape,
                               plymap_error *error) {
    pm_record_field field = {.name = name, .type = number_type(type), .is_big = type.is_big, .rank = rank};
    bool is_time = type.letter == 'M' || type.letter == 'm';
    bool is_string = type.letter == 'S' || type.letter == 'U';
    bool is_opaque = type.letter == 'V' && rank < PLYMAP_MAX_RANK;
    if ((!field.type && !is_string && !is_opaque) || (type.unit[0] && !is_time))
        return refuse_type(self, name, type, error);
    if (rank > 0 && (is_string || type.letter == 'c'))
        return refuse(self, name, "an array of strings or complex numbers, which is not supported", error);
    if (is_time)
        PM_TRY(note_unit(self, name, type, error));
    if (is_string || is_opaque) {
        field.form = is_opaque ? PM_FIELD_PLAIN : type.letter == 'S' ? PM_FIELD_BYTES : PM_FIELD_UTF32;
        field.type = type.letter == 'U' ? PLYMAP_NAT32 : PLYMAP_NAT8;
        shape[field.rank++] = type.size;
    } else if (type.letter == 'c') {
        field.name = pm_arena_join(self->literal.arena, name, ".", "real");
        PM_TRY(add_field(self, field, shape, error));
        field.name = pm_arena_join(self->literal.arena, name, ".", "imag");
    }
    return add_field(self, field, shape, error);
}

/* ---- Fields ---- */

/* A field may have a title before its name. */
static plymap_status read_name(npy_parser *self, pm_span *name, plymap_error *error) {
    pm_literal *literal = &self->literal;
    bool has_title = pm_literal_accept(literal, "(");
    if (has_title) {
        PM_TRY(pm_literal_string(literal, name, error));
        PM_TRY(pm_literal_expect(literal, ",", error));
    }
    PM_TRY(pm_literal_string(literal, name, error));
    if (memchr(name->data, 0, name->size))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the name %s holds a NUL byte", PM_QUOTE(name->data, name->size));
    return has_title ? pm_literal_expect(literal, ")", error) : PLYMAP_OK;
}

/* Takes the rest of a field, after its type. */
static plymap_status end_field(npy_parser *self, size_t *rank, uint64_t *shape, plymap_error *error) {
    pm_literal *literal = &self->literal;
    *rank = 0;
    PM_TRY(pm_literal_end_item(literal, ")", error));
    if (pm_literal_next(literal) == '(') {
        PM_TRY(read_shape(self, rank, shape, error));
        PM_TRY(pm_literal_end_item(literal, ")", error));
    }
    PM_TRY(pm_literal_expect(literal, ")", error));
    return pm_literal_end_item(literal, "]", error);
}

/* Opaque bytes without a name are padding. */
static plymap_status read_typed_field(npy_parser *self, const char *name, bool is_named, plymap_error *error) {
    pm_span text;
    size_t rank;
    uint64_t shape[PLYMAP_MAX_RANK];
    PM_TRY(pm_literal_string(&self->literal, &text, error));
    PM_TRY(end_field(self, &rank, shape, error));
    npy_type type = split_type(text.data);
    if (!is_named && type.letter == 'V' && rank == 0)
        return take_room(self, type.size, error);
    return add_typed(self, name, type, rank, shape, error);
}

/* The fields of a field are named OUTER.INNER. One without a name gets NumPy's, such as f2. */
static plymap_status open_field(npy_parser *self, const char *outer, const char **name, bool *is_named,
                                plymap_error *error) {
    pm_span given;
    char numbered[32];
    PM_TRY(pm_literal_expect(&self->literal, "(", error));
    PM_TRY(read_name(self, &given, error));
    (void)snprintf(numbered, sizeof numbered, "f%zu", self->array->field_count);
    *is_named = given.size > 0;
    if (strlen(outer) > MOST_NAME_BYTES)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "a field with fields has a name of more than %d bytes",
                       MOST_NAME_BYTES);
    *name = pm_arena_join(self->literal.arena, outer, outer[0] ? "." : "", *is_named ? given.data : numbered);
    return *name ? pm_literal_expect(&self->literal, ",", error) : pm_fail_memory(error);
}

/* Goes on after the bracket that opens the outermost list. */
static plymap_status read_fields(npy_parser *self, plymap_error *error) {
    const char *names[MOST_DEPTH + 1] = {""};
    for (size_t depth = 0;;) {
        if (pm_literal_accept(&self->literal, "]")) {
            size_t rank;
            if (depth == 0)
                return PLYMAP_OK;
            PM_TRY(end_field(self, &rank, (uint64_t[PLYMAP_MAX_RANK]){0}, error));
            if (rank > 0)
                return refuse(self, names[depth], "an array of structures, which is not supported", error);
            depth--;
            continue;
        }
        bool is_named;
        PM_TRY(open_field(self, names[depth], &names[depth + 1], &is_named, error));
        if (!pm_literal_accept(&self->literal, "["))
            PM_TRY(read_typed_field(self, names[depth + 1], is_named, error));
        else if (++depth == MOST_DEPTH)
            return pm_fail(error, PLYMAP_ERROR_LIMIT, "fields are nested %d deep or more", MOST_DEPTH);
    }
}

/* ---- The dictionary ---- */

static plymap_status read_descr(npy_parser *self, plymap_error *error) {
    pm_span text;
    self->array->is_structured = pm_literal_accept(&self->literal, "[");
    if (self->array->is_structured)
        return read_fields(self, error);
    PM_TRY(pm_literal_string(&self->literal, &text, error));
    return add_typed(self, "value", split_type(text.data), 0, (uint64_t[1]){0}, error);
}

static plymap_status read_order(npy_parser *self, plymap_error *error) {
    self->array->is_fortran = pm_literal_accept(&self->literal, "True");
    bool is_known = self->array->is_fortran || pm_literal_accept(&self->literal, "False");
    return is_known ? PLYMAP_OK : pm_literal_fail(&self->literal, "True or False", error);
}

static plymap_status read_array_shape(npy_parser *self, plymap_error *error) {
    return read_shape(self, &self->array->rank, self->array->shape, error);
}

static const struct {
    const char *key;
    plymap_status (*read)(npy_parser *self, plymap_error *error);
} entries[] = {{"descr", read_descr}, {"fortran_order", read_order}, {"shape", read_array_shape}};

static plymap_status read_entry(npy_parser *self, bool *seen, plymap_error *error) {
    pm_span key;
    pm_literal_next(&self->literal);
    pm_literal before = self->literal;
    PM_TRY(pm_literal_string(&self->literal, &key, error));
    for (size_t i = 0; i < PM_LENGTH(entries); i++) {
        if (seen[i] || strcmp(key.data, entries[i].key) != 0)
            continue;
        seen[i] = true;
        PM_TRY(pm_literal_expect(&self->literal, ":", error));
        PM_TRY(entries[i].read(self, error));
        return pm_literal_end_item(&self->literal, "}", error);
    }
    return pm_literal_fail(&before, "descr, fortran_order or shape, once each", error);
}

plymap_status pm_npy_parse(pm_span header, pm_arena *arena, pm_npy_array *array, plymap_error *error) {
    const char *version;
    uint64_t size;
    PM_TRY(pm_npy_measure(header, &version, &size, error));
    if (header.size < size)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the file ends within its header of %s bytes (byte %s)",
                       PM_COUNT(size), PM_COUNT(header.size));
    size_t start = preamble_size(header);
    *array = (pm_npy_array){0};
    npy_parser self = {.literal = {.text = {header.data + start, size - start},
                                   .origin = start,
                                   .is_latin1 = header.data[MAJOR] < 3,
                                   .arena = arena},
                       .array = array};
    bool seen[PM_LENGTH(entries)] = {0};
    PM_TRY(pm_literal_expect(&self.literal, "{", error));
    while (!pm_literal_accept(&self.literal, "}"))
        PM_TRY(read_entry(&self, seen, error));
    pm_literal_next(&self.literal);
    if (self.literal.at < self.literal.text.size)
        return pm_literal_fail(&self.literal, "the end of the header", error);
    for (size_t i = 0; i < PM_LENGTH(entries); i++)
        if (!seen[i])
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "the header has no %s", entries[i].key);
    if (array->item_size == 0 || array->field_count == 0)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "the array's items hold nothing");
    return PLYMAP_OK;
}
