/* The rules for a progressive mesh's attributes and counts, which both 3p formats share. */
#include "formats/3p/progressive.h"

#include "base/arithmetic.h"
#include "base/utf8.h"

#include <stdio.h>

const pm_3p_type pm_3p_types[PM_3P_TYPE_COUNT] = {
    {"uint8", PLYMAP_NAT8},  {"uint16", PLYMAP_NAT16}, {"uint32", PLYMAP_NAT32},   {"int8", PLYMAP_INT8},
    {"int16", PLYMAP_INT16}, {"int32", PLYMAP_INT32},  {"float32", PLYMAP_REAL32}, {"float64", PLYMAP_REAL64},
};

const pm_3p_attribute pm_cell_attribute = {.name = "cells", .count = 3, .type = PLYMAP_NAT32};

uint32_t pm_3p_type_code(plymap_type type) {
    uint32_t code = 0;
    while (pm_3p_types[code].type != type)
        code++;
    return code;
}

void pm_swap_record(const pm_records *records, const uint8_t *from, uint8_t *to) {
    for (size_t i = 0; i < records->attribute_count; i++) {
        size_t size = pm_type_size(records->attributes[i].type);
        for (uint32_t left = records->attributes[i].count; left > 0; left--, from += size, to += size) {
            if (size == 4) {
                uint32_t value = pm_load_big32(from);
                memcpy(to, &value, sizeof value);
            } else {
                for (size_t byte = 0; byte < size; byte++)
                    to[byte] = from[size - 1 - byte];
            }
        }
    }
}

pm_phrase pm_value_suffix(uint32_t count, uint32_t index) {
    pm_phrase suffix = {""};
    if (count > 4)
        (void)snprintf(suffix.text, sizeof suffix.text, ".%u", index);
    else if (count > 1)
        (void)snprintf(suffix.text, sizeof suffix.text, ".%c", "xyzw"[index]);
    return suffix;
}

pm_phrase pm_version_text(const pm_progressive *mesh) {
    pm_phrase version;
    (void)snprintf(version.text, sizeof version.text, "%u.%u.%u", mesh->version[0], mesh->version[1], mesh->version[2]);
    return version;
}

uint64_t pm_initial_size(const pm_progressive *mesh) {
    return pm_add_saturated(pm_multiply_saturated(mesh->vertices.initial_count, mesh->vertices.size),
                            pm_multiply_saturated(mesh->cells.initial_count, PM_CELL_BYTES + mesh->cells.size));
}

void pm_progressive_free(pm_progressive *mesh) {
    pm_arena_free(&mesh->arena);
    pm_buffer_free(&mesh->buffer);
}

/* Each of an attribute's values becomes a property that repeats its name, so a few bytes may ask for very many. */
static plymap_status count_properties(pm_progressive *mesh, pm_span name, uint32_t count, const plymap_options *options,
                                      plymap_error *error) {
    mesh->property_count += count;
    mesh->name_bytes = pm_add_saturated(mesh->name_bytes, pm_multiply_saturated(name.size, count));
    if (mesh->property_count > options->max_properties)
        return pm_fail(error, PLYMAP_ERROR_LIMIT,
                       "attribute %s makes more than %s properties; --max-properties raises the limit",
                       PM_QUOTE(name.data, name.size), PM_COUNT(options->max_properties));
    if (mesh->name_bytes > options->max_header_bytes)
        return pm_fail(error, PLYMAP_ERROR_LIMIT,
                       "the properties' names take more than %s bytes; --max-header-bytes raises the limit",
                       PM_COUNT(options->max_header_bytes));
    return PLYMAP_OK;
}

plymap_status pm_add_attribute(pm_progressive *mesh, pm_records *records, pm_span name, uint32_t count,
                               plymap_type type, const plymap_options *options, plymap_error *error) {
    if (options)
        PM_TRY(count_properties(mesh, name, count, options, error));
    const char *copy = pm_arena_copy(&mesh->arena, name.data, name.size);
    pm_3p_attribute *attributes =
        pm_arena_extend(&mesh->arena, records->attributes, records->attribute_count, sizeof *attributes);
    if (!copy || !attributes)
        return pm_fail_memory(error);
    if (name.size == 0 || strlen(copy) != name.size || !pm_utf8_is_valid(copy, name.size))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "an attribute's name must be text, but is %s",
                       PM_QUOTE(copy, name.size));
    if (count == 0)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "attribute %s has a count of 0", PM_QUOTE(copy, name.size));
    attributes[records->attribute_count++] =
        (pm_3p_attribute){.name = copy, .count = count, .type = type, .offset = records->size};
    records->attributes = attributes;
    records->size += count * pm_type_size(type);
    return PLYMAP_OK;
}

plymap_status pm_check_mesh_size(const pm_reader *reader, uint64_t size, plymap_error *error) {
    if (size > reader->options->max_decoded_bytes)
        return pm_fail(error, PLYMAP_ERROR_LIMIT,
                       "the mesh takes more than %s bytes; --max-decoded-bytes raises the limit",
                       PM_COUNT(reader->options->max_decoded_bytes));
    return PLYMAP_OK;
}

plymap_status pm_plan_splits(pm_progressive *mesh, const pm_reader *reader, plymap_error *error) {
    const pm_records *vertices = &mesh->vertices;
    if (vertices->initial_count > vertices->final_count)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the initial mesh has %s vertices, but the header allows %s in all",
                       PM_COUNT(vertices->initial_count), PM_COUNT(vertices->final_count));
    mesh->split_count = vertices->final_count - vertices->initial_count;
    uint64_t cell_count = mesh->cells.initial_count + 2 * (uint64_t)mesh->split_count;
    if (cell_count != mesh->cells.final_count)
        PM_TRY(pm_warn(reader->warnings, error, "the header claims %s cells, but its vertices make %s",
                       PM_COUNT(mesh->cells.final_count), PM_COUNT(cell_count)));
    if (mesh->version[0] != 1)
        PM_TRY(pm_warn(reader->warnings, error, "version %u is unknown, and is read as version 1", mesh->version[0]));
    if (reader->options->limit_splits)
        mesh->split_count = (uint32_t)pm_min(mesh->split_count, reader->options->splits);
    return PLYMAP_OK;
}

plymap_status pm_settle_splits(pm_progressive *mesh, const pm_reader *reader, uint64_t found, plymap_error *error) {
    if (found >= mesh->split_count)
        return PLYMAP_OK;
    mesh->split_count = (uint32_t)found;
    return pm_warn(reader->warnings, error, "the stream ends after %s of %s vertex splits; this is the mesh so far",
                   PM_COUNT(found), PM_COUNT(mesh->vertices.final_count - mesh->vertices.initial_count));
}
