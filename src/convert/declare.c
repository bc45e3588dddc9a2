/* Takes a caller's schema: types, comments, metadata, elements and properties. */
#include "base/utf8.h"
#include "convert/writer.h"

/* The schema's own errors are about a file, but here the fault is the caller's. */
static plymap_status declared(plymap_writer *writer, plymap_status status, plymap_error *error) {
    if (status == PLYMAP_ERROR_FORMAT) {
        status = PLYMAP_ERROR_ARGUMENT;
        if (error)
            error->status = status;
    }
    return pm_writer_result(writer, status, error);
}

static plymap_status check_text(pm_span text, plymap_error *error) {
    if (!pm_utf8_is_valid(text.data, text.size))
        return pm_fail_argument(error, "%s is not UTF-8", PM_QUOTE(text.data, text.size));
    return PLYMAP_OK;
}

/* Starts a declaration that has `text` as its name or content. */
static plymap_status enter(plymap_writer *writer, const char *text, plymap_error *error) {
    PM_TRY(pm_writer_enter(writer, PM_WRITER_NEW | PM_WRITER_DECLARING, error));
    writer->state = PM_WRITER_DECLARING;
    return text ? check_text(pm_span_of(text), error) : pm_fail_argument(error, "a name or text is NULL");
}

static plymap_status parse_encoding(const char *text, plymap_property *encoding, plymap_error *error) {
    return pm_encoding_parse(pm_span_of(text ? text : ""), encoding, error);
}

plymap_status plymap_writer_add_type(plymap_writer *writer, const char *type, plymap_error *error) {
    plymap_status status = enter(writer, type, error);
    if (status == PLYMAP_OK)
        status = pm_schema_add_type(&writer->declared, pm_span_of(type), error);
    return declared(writer, status, error);
}

plymap_status plymap_writer_add_comment(plymap_writer *writer, const char *comment, plymap_error *error) {
    plymap_status status = enter(writer, comment, error);
    if (status == PLYMAP_OK)
        status = pm_schema_add_comment(&writer->declared, pm_span_of(comment), error);
    return declared(writer, status, error);
}

static plymap_status add_meta(plymap_writer *writer, const char *key, const char *text, const uint64_t *shape,
                              const void *items, plymap_error *error) {
    plymap_property encoding;
    PM_TRY(enter(writer, key, error));
    PM_TRY(parse_encoding(text, &encoding, error));
    if (encoding.rank > 0 && !shape)
        return pm_fail_argument(error, "the metadata \"%s\" needs a shape", key);
    size_t length_bits = 8 * pm_type_size(encoding.length_type) - pm_type_is_signed_integer(encoding.length_type);
    bool empty = false;
    for (size_t i = 0; i < encoding.rank; i++) {
        if (length_bits < 64 && shape[i] >> length_bits)
            return pm_fail(error, PLYMAP_ERROR_RANGE, "the length of the metadata \"%s\" does not fit %s", key,
                           plymap_type_name(encoding.length_type));
        empty |= shape[i] == 0;
    }
    if (!items && !empty)
        return pm_fail_argument(error, "the metadata \"%s\" needs its items", key);
    if (encoding.kind == PLYMAP_STRING && encoding.rank > 0 && !empty)
        PM_TRY(check_text((pm_span){items, shape[0]}, error));
    return pm_schema_add_meta(&writer->declared, pm_span_of(key), encoding, shape, empty ? "" : items, error);
}

plymap_status plymap_writer_add_meta(plymap_writer *writer, const char *key, const char *encoding,
                                     const uint64_t *shape, const void *items, plymap_error *error) {
    return declared(writer, add_meta(writer, key, encoding, shape, items, error), error);
}

plymap_status pm_writer_declare(plymap_writer *writer, const char *name, size_t rank, const uint64_t *shape,
                                plymap_error *error) {
    const uint64_t unknown = PM_UNKNOWN_ROWS;
    plymap_element *element;
    if (rank > 0 && !shape)
        return pm_fail_argument(error, "element \"%s\" has a rank and no shape", name);
    return pm_schema_add_element(&writer->declared, pm_span_of(name), rank ? rank : 1, rank ? shape : &unknown,
                                 &element, error);
}

plymap_status plymap_writer_add_element(plymap_writer *writer, const char *name, size_t rank, const uint64_t *shape,
                                        plymap_error *error) {
    plymap_status status = enter(writer, name, error);
    if (status == PLYMAP_OK)
        status = pm_writer_declare(writer, name, rank, shape, error);
    return declared(writer, status, error);
}

static plymap_status add_property(plymap_writer *writer, const char *name, const char *text, plymap_error *error) {
    pm_schema *schema = &writer->declared;
    plymap_property encoding;
    PM_TRY(enter(writer, name, error));
    PM_TRY(parse_encoding(text, &encoding, error));
    if (schema->element_count == 0)
        return pm_fail_argument(error, "property \"%s\" comes before any element", name);
    return pm_schema_add_property(schema, schema->elements[schema->element_count - 1], pm_span_of(name), encoding, NULL,
                                  error);
}

plymap_status plymap_writer_add_property(plymap_writer *writer, const char *name, const char *encoding,
                                         plymap_error *error) {
    return declared(writer, add_property(writer, name, encoding, error), error);
}
