/* What a table's passes have learnt. */
#include "formats/table/outline.h"

#include "formats/registry.h"

typedef struct table_outline {
    uint64_t column_count;
    uint64_t least_cells;
    uint64_t positions[3];
    uint64_t usual_mark;
} table_outline;

typedef struct column_outline {
    uint8_t kind;
    uint8_t declared;
    uint8_t type;
    uint8_t has_marks;
} column_outline;

plymap_status pm_outline_save(const pm_table *table, pm_buffer *outline, plymap_error *error) {
    const size_t *positions = table->positions;
    table_outline head = {table->column_count,
                          table->least_cells,
                          {positions[0], positions[1], positions[2]},
                          (uint8_t)table->usual_mark};
    PM_TRY(pm_buffer_append(outline, &head, sizeof head, error));
    for (const pm_table_column *column = table->columns; column < table->columns + table->column_count; column++) {
        column_outline kept = {(uint8_t)column->kind, column->declared, (uint8_t)column->type,
                               column->stats.points || column->stats.commas};
        PM_TRY(pm_buffer_append(outline, &kept, sizeof kept, error));
    }
    return PLYMAP_OK;
}

plymap_status pm_outline_restore(pm_table *table, pm_span outline, plymap_error *error) {
    table_outline head;
    if (outline.size < sizeof head)
        return PM_NEEDS_WHOLE;
    memcpy(&head, outline.data, sizeof head);
    if (head.column_count != (outline.size - sizeof head) / sizeof(column_outline) ||
        head.column_count < table->column_count || head.least_cells > head.column_count)
        return PM_NEEDS_WHOLE;
    PM_TRY(pm_table_insert_columns(table, table->column_count, head.column_count - table->column_count, error));
    table->least_cells = head.least_cells;
    table->usual_mark = (char)head.usual_mark;
    table->doubts_position = false;
    for (size_t axis = 0; axis < 3; axis++)
        table->positions[axis] = head.positions[axis];
    for (size_t i = 0; i < table->column_count; i++) {
        column_outline kept;
        memcpy(&kept, outline.data + sizeof head + i * sizeof kept, sizeof kept);
        if (kept.kind > PM_COLUMN_TEXT || kept.type > PLYMAP_REAL128)
            return PM_NEEDS_WHOLE;
        table->columns[i] = (pm_table_column){table->columns[i].name, (pm_column_kind)kept.kind, kept.declared,
                                              (plymap_type)kept.type, .stats.points = kept.has_marks};
    }
    return PLYMAP_OK;
}

pm_counted pm_outline_count(const pm_grid *grid, bool known_to_differ) {
    const pm_table *table = grid->table;
    const pm_buffer *rows = &grid->chunk->rows;
    pm_counted counted = {0};
    bool has_text = false;
    for (size_t i = 0; i < table->column_count; i++)
        has_text |= pm_column_is_text(&table->columns[i]);
    while (has_text && !known_to_differ && !counted.mixed && counted.rows < grid->row_count) {
        uint64_t size = 0;
        uint64_t shapes = 0;
        for (size_t i = 0; i < table->column_count; size += grid->sizes[i++]) {
            uint32_t length;
            if (!pm_column_is_text(&table->columns[i]))
                continue;
            memcpy(&length, rows->data + counted.size + size, sizeof length);
            shapes = pm_add_length(shapes, length);
            size += sizeof length + length;
        }
        pm_count_row(&counted, size, shapes);
    }
    return (pm_counted){grid->row_count, rows->size, counted.shapes, counted.mixed || known_to_differ};
}

/* The format opens the table again, into a schema and warnings that are thrown away. */
plymap_status pm_table_resume(pm_reader *reader, pm_advance *advance, plymap_error *error) {
    const pm_schema *known = reader->schema;
    pm_schema schema = {.format = known->format,
                        .version = "",
                        .encoding = "ascii",
                        .max_elements = reader->options->max_elements,
                        .max_properties = reader->options->max_properties};
    pm_warnings warnings = PM_WARNINGS_INIT;
    reader->schema = &schema;
    reader->warnings = &warnings;
    reader->advance = advance;
    plymap_status status = pm_stream_seek(&reader->stream, advance->body_start, error);
    if (status == PLYMAP_OK)
        status = pm_format_named(known->format)->decoder->decode(reader, NULL, error);
    reader->schema = NULL;
    reader->warnings = NULL;
    pm_warnings_free(&warnings);
    pm_schema_free(&schema);
    return status;
}
