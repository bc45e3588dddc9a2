/* Prints a progressive mesh as 3PJ, with a line for each split. */
#include "formats/3p/encode.h"
#include "formats/write/print.h"

/* After a failure, nothing more is written. */
typedef struct mesh_printer {
    pm_buffered_writer *buffered;
    pm_buffer text;
    plymap_status status;
    plymap_error *error;
} mesh_printer;

static void put(mesh_printer *p, const char *text) {
    pm_puts(&p->text, text);
    if (p->status == PLYMAP_OK)
        p->status = pm_send_printed(p->buffered, &p->text, p->error);
}

static void put_count(mesh_printer *p, const char *before, uint32_t count) {
    put(p, before);
    pm_json_number(&p->text, PLYMAP_NAT32, &count);
}

static void put_types(mesh_printer *p, const char *before, const pm_records *records) {
    put(p, before);
    for (size_t i = 0; i < records->attribute_count; i++) {
        pm_json_string(&p->text, i ? ",{\"name\":" : "{\"name\":", records->attributes[i].name);
        put_count(p, ",\"count\":", records->attributes[i].count);
        put(p, ",\"type\":\"");
        put(p, pm_3p_types[pm_3p_type_code(records->attributes[i].type)].name);
        put(p, "\"}");
    }
    put(p, "]");
}

static void put_attribute(mesh_printer *p, const pm_3p_attribute *attribute, const uint8_t *record) {
    size_t size = pm_type_size(attribute->type);
    for (uint32_t i = 0; i < attribute->count; i++) {
        uint64_t bits = 0;
        memcpy(&bits, record + attribute->offset + i * size, size);
        bits = pm_swap_scalar(bits, size);
        put(p, i ? "," : attribute->count > 1 ? "[" : "");
        pm_json_number(&p->text, attribute->type, &bits);
    }
    put(p, attribute->count > 1 ? "]" : "");
}

static void put_column(mesh_printer *p, const pm_3p_attribute *attribute, const uint8_t *records, size_t stride,
                       uint32_t count) {
    put(p, "[");
    for (uint32_t i = 0; i < count && p->status == PLYMAP_OK; i++) {
        put(p, i ? "," : "");
        put_attribute(p, attribute, records + i * stride);
    }
    put(p, "]");
}

static void put_columns(mesh_printer *p, const char *before, const pm_records *records) {
    put(p, before);
    for (size_t i = 0; i < records->attribute_count; i++) {
        put(p, i ? ",\n" : "");
        put_column(p, &records->attributes[i], records->initial, records->size, records->initial_count);
    }
    put(p, "]");
}

static void put_record(mesh_printer *p, const char *before, const pm_records *records, const uint8_t *record) {
    put(p, before);
    for (size_t i = 0; i < records->attribute_count; i++) {
        put(p, i ? "," : "");
        put_attribute(p, &records->attributes[i], record);
    }
    put(p, "]");
}

static void put_split(mesh_printer *p, const pm_progressive *mesh, uint32_t index) {
    const uint8_t *head = pm_split_at(mesh, index);
    uint32_t cell = mesh->cells.initial_count + 2 * index;
    put_count(p, index ? ",\n{\"baseVertex\":" : "\n{\"baseVertex\":", pm_load_big32(head));
    put_record(p, ",\"vertexAttributes\":[", &mesh->vertices, head + PM_SPLIT_HEAD_BYTES);
    put_count(p, ",\"left\":", head[4] % PM_SPLIT_ORIENTATION);
    put(p, head[4] & PM_SPLIT_ORIENTATION ? ",\"leftOrientation\":true" : ",\"leftOrientation\":false");
    put_record(p, ",\"leftAttributes\":[", &mesh->cells, pm_cell_record(mesh, cell));
    put_count(p, ",\"right\":", head[5] % PM_SPLIT_ORIENTATION);
    put(p, head[5] & PM_SPLIT_ORIENTATION ? ",\"rightOrientation\":true" : ",\"rightOrientation\":false");
    put_record(p, ",\"rightAttributes\":[", &mesh->cells, pm_cell_record(mesh, cell + 1));
    put(p, "}");
}

plymap_status pm_3pj_print(const pm_progressive *mesh, pm_buffered_writer *buffered, plymap_error *error) {
    mesh_printer p = {.buffered = buffered, .error = error};
    put(&p, "{\"header\":{\"version\":\"");
    put(&p, pm_version_text(mesh).text);
    put_count(&p, "\",\"vertexCount\":", mesh->vertices.initial_count + mesh->split_count);
    put_count(&p, ",\"cellCount\":", mesh->cells.initial_count + 2 * mesh->split_count);
    put_types(&p, ",\n\"vertexAttributeTypes\":[", &mesh->vertices);
    put_types(&p, ",\n\"cellAttributeTypes\":[", &mesh->cells);
    put_count(&p, "},\n\"initialComplex\":{\"vertexCount\":", mesh->vertices.initial_count);
    put_count(&p, ",\"cellCount\":", mesh->cells.initial_count);
    put(&p, ",\n\"cells\":");
    put_column(&p, &pm_cell_attribute, mesh->initial_cells, PM_CELL_BYTES, mesh->cells.initial_count);
    put_columns(&p, ",\n\"vertexAttributes\":[", &mesh->vertices);
    put_columns(&p, ",\n\"cellAttributes\":[", &mesh->cells);
    put(&p, "},\n\"vertexSplits\":[");
    for (uint32_t i = 0; i < mesh->split_count && p.status == PLYMAP_OK; i++)
        put_split(&p, mesh, i);
    put(&p, "\n]}\n");
    pm_buffer_free(&p.text);
    return p.status;
}
