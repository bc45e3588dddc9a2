/* Prints a progressive mesh as 3PB. */
#include "base/arithmetic.h"
#include "formats/3p/encode.h"

enum { FIXED_HEADER_BYTES = 44, ATTRIBUTE_BYTES = 12 };

static plymap_status put_numbers(pm_buffered_writer *buffered, const uint32_t *numbers, size_t count,
                                 plymap_error *error) {
    for (size_t i = 0; i < count; i++) {
        uint8_t bytes[4];
        pm_store_big32(bytes, numbers[i]);
        PM_TRY(pm_buffered_write(buffered, bytes, sizeof bytes, error));
    }
    return PLYMAP_OK;
}

static uint64_t attributes_size(const pm_records *records) {
    uint64_t size = 0;
    for (size_t i = 0; i < records->attribute_count; i++)
        size += ATTRIBUTE_BYTES + strlen(records->attributes[i].name);
    return size;
}

static plymap_status put_attributes(pm_buffered_writer *buffered, const pm_records *records, plymap_error *error) {
    for (size_t i = 0; i < records->attribute_count; i++) {
        const pm_3p_attribute *attribute = &records->attributes[i];
        uint32_t name_size = (uint32_t)strlen(attribute->name);
        PM_TRY(put_numbers(buffered, (uint32_t[]){attribute->count, pm_3p_type_code(attribute->type), name_size}, 3,
                           error));
        PM_TRY(pm_buffered_write(buffered, attribute->name, name_size, error));
    }
    return PLYMAP_OK;
}

plymap_status pm_3pb_print(const pm_progressive *mesh, pm_buffered_writer *buffered, plymap_error *error) {
    const pm_records *vertices = &mesh->vertices;
    const pm_records *cells = &mesh->cells;
    uint64_t split_offset =
        FIXED_HEADER_BYTES + attributes_size(vertices) + attributes_size(cells) + pm_initial_size(mesh);
    if (split_offset > UINT32_MAX)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED,
                       "3PB holds 4 GiB before its first split, but what cannot be collapsed takes %s bytes",
                       PM_COUNT(split_offset));
    const uint32_t header[] = {(uint32_t)split_offset,
                               mesh->version[0],
                               mesh->version[1],
                               mesh->version[2],
                               vertices->initial_count + mesh->split_count,
                               cells->initial_count + 2 * mesh->split_count,
                               (uint32_t)vertices->attribute_count,
                               (uint32_t)cells->attribute_count};
    PM_TRY(pm_buffered_write(buffered, PM_3PB_MAGIC, 4, error));
    PM_TRY(put_numbers(buffered, header, PM_LENGTH(header), error));
    PM_TRY(put_attributes(buffered, vertices, error));
    PM_TRY(put_attributes(buffered, cells, error));
    PM_TRY(put_numbers(buffered, (uint32_t[]){vertices->initial_count, cells->initial_count}, 2, error));
    PM_TRY(pm_buffered_write(buffered, vertices->initial, vertices->initial_count * vertices->size, error));
    PM_TRY(pm_buffered_write(buffered, mesh->initial_cells, (size_t)cells->initial_count * PM_CELL_BYTES, error));
    PM_TRY(pm_buffered_write(buffered, cells->initial, cells->initial_count * cells->size, error));
    return mesh->split_count ? pm_buffered_write(buffered, mesh->splits, mesh->split_count * pm_split_size(mesh), error)
                             : PLYMAP_OK;
}
