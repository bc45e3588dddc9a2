/* Reads 3PB, the binary form of a progressive mesh. */
#include "base/arithmetic.h"
#include "formats/3p/progressive.h"

static pm_match detect(pm_span head) {
    return head.size >= 4 && memcmp(head.data, PM_3PB_MAGIC, 4) == 0 ? PM_MATCH_CERTAIN : PM_MATCH_NO;
}

/* The bytes live until the next call. */
static plymap_status take(pm_reader *reader, size_t size, pm_span *bytes, plymap_error *error) {
    pm_stream *stream = &reader->stream;
    if (stream->position + size > reader->options->max_header_bytes)
        return pm_fail(error, PLYMAP_ERROR_LIMIT,
                       "the header is longer than %s bytes; --max-header-bytes raises the limit",
                       PM_COUNT(reader->options->max_header_bytes));
    PM_TRY(pm_stream_peek(stream, size, bytes, error));
    if (bytes->size < size)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the file ends within its header (byte %s)",
                       PM_COUNT(stream->position + bytes->size));
    bytes->size = size;
    pm_stream_skip(stream, size);
    return PLYMAP_OK;
}

static plymap_status take_numbers(pm_reader *reader, uint32_t *const *numbers, size_t count, plymap_error *error) {
    pm_span bytes;
    PM_TRY(take(reader, 4 * count, &bytes, error));
    for (size_t i = 0; i < count; i++)
        *numbers[i] = pm_load_big32(bytes.data + 4 * i);
    return PLYMAP_OK;
}

static plymap_status read_attributes(pm_reader *reader, pm_progressive *mesh, pm_records *records,
                                     uint32_t attribute_count, plymap_error *error) {
    for (uint32_t i = 0; i < attribute_count; i++) {
        uint64_t position = reader->stream.position;
        uint32_t count, code, name_size;
        PM_TRY(take_numbers(reader, (uint32_t *[]){&count, &code, &name_size}, 3, error));
        pm_span name;
        PM_TRY(take(reader, name_size, &name, error));
        plymap_status status =
            code < PM_3P_TYPE_COUNT
                ? pm_add_attribute(mesh, records, name, count, pm_3p_types[code].type, reader->options, error)
                : pm_fail(error, PLYMAP_ERROR_FORMAT, "attribute %s has type %u, but the types are 0 to %d",
                          PM_QUOTE(name.data, name.size), code, PM_3P_TYPE_COUNT - 1);
        if (status != PLYMAP_OK) {
            pm_error_prefix(error, "byte %s", PM_COUNT(position));
            return status;
        }
    }
    return PLYMAP_OK;
}

/* Reads up to the initial mesh's records. */
static plymap_status read_header(pm_reader *reader, pm_progressive *mesh, plymap_error *error) {
    pm_span magic;
    PM_TRY(take(reader, 4, &magic, error));
    if (detect(magic) == PM_MATCH_NO)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "a 3PB file starts with \"3PB\" and a line feed, not with %s",
                       PM_QUOTE(magic.data, magic.size));
    uint32_t split_offset, vertex_attributes, cell_attributes;
    uint32_t *const fields[] = {&split_offset,
                                &mesh->version[0],
                                &mesh->version[1],
                                &mesh->version[2],
                                &mesh->vertices.final_count,
                                &mesh->cells.final_count,
                                &vertex_attributes,
                                &cell_attributes};
    PM_TRY(take_numbers(reader, fields, PM_LENGTH(fields), error));
    PM_TRY(read_attributes(reader, mesh, &mesh->vertices, vertex_attributes, error));
    PM_TRY(read_attributes(reader, mesh, &mesh->cells, cell_attributes, error));
    PM_TRY(take_numbers(reader, (uint32_t *[]){&mesh->vertices.initial_count, &mesh->cells.initial_count}, 2, error));
    mesh->split_offset = pm_add_saturated(reader->stream.position, pm_initial_size(mesh));
    if (mesh->split_offset != split_offset)
        return pm_fail(error, PLYMAP_ERROR_FORMAT,
                       "splitOffset is %s, but an initial mesh of %s vertices and %s cells ends at byte %s",
                       PM_COUNT(split_offset), PM_COUNT(mesh->vertices.initial_count),
                       PM_COUNT(mesh->cells.initial_count), PM_COUNT(mesh->split_offset));
    return pm_plan_splits(mesh, reader, error);
}

plymap_status pm_3pb_parse(pm_reader *reader, pm_progressive *mesh, plymap_error *error) {
    PM_TRY(read_header(reader, mesh, error));
    uint64_t initial_size = pm_initial_size(mesh);
    uint32_t claimed_splits = mesh->vertices.final_count - mesh->vertices.initial_count;
    uint64_t claimed_size = pm_add_saturated(initial_size, pm_multiply_saturated(claimed_splits, pm_split_size(mesh)));

    /* Asking for one byte more finds a surplus, or else has a compressed stream verify its checksum. */
    pm_span body;
    uint64_t wanted = pm_add_saturated(pm_min(claimed_size, reader->options->max_decoded_bytes), 1);
    PM_TRY(pm_stream_peek(&reader->stream, wanted, &body, error));
    PM_TRY(pm_check_mesh_size(reader, pm_min(body.size, claimed_size), error));
    if (body.size < initial_size)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the file ends within the initial mesh (byte %s of %s)",
                       PM_COUNT(reader->stream.position + body.size), PM_COUNT(mesh->split_offset));
    if (body.size > claimed_size)
        PM_TRY(pm_warn(reader->warnings, error, "bytes follow the last of the %s vertex splits (from byte %s on)",
                       PM_COUNT(claimed_splits), PM_COUNT(reader->stream.position + claimed_size)));

    mesh->vertices.initial = (const uint8_t *)body.data;
    mesh->initial_cells = mesh->vertices.initial + mesh->vertices.initial_count * mesh->vertices.size;
    mesh->cells.initial = mesh->initial_cells + (size_t)mesh->cells.initial_count * PM_CELL_BYTES;
    mesh->splits = mesh->vertices.initial + initial_size;
    return pm_settle_splits(mesh, reader, (body.size - initial_size) / pm_split_size(mesh), error);
}

static plymap_status decode(pm_reader *reader, pm_sink *sink, plymap_error *error) {
    reader->schema->encoding = "binary_big_endian";
    return pm_3p_decode(pm_3pb_parse, reader, sink, error);
}

const pm_decoder pm_3pb_decoder = {.is_binary = true, .detect = detect, .decode = decode};
