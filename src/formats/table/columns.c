/* Keeps a table's columns, and turns them into the properties of an element. */
#include "base/arithmetic.h"
#include "formats/table/table.h"
#include "text/charset.h"

#include <stdio.h>

plymap_status pm_table_insert_columns(pm_table *table, size_t index, size_t count, plymap_error *error) {
    uint64_t limit = table->reader->options->max_properties;
    if (count > limit || table->column_count > limit - count)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "more than %s columns; --max-properties raises the limit",
                       PM_COUNT(limit));
    if (count == 0)
        return PLYMAP_OK;
    PM_TRY(pm_buffer_reserve(&table->column_buffer,
                             pm_multiply_saturated(table->column_count + count, sizeof(pm_table_column)), error));
    pm_table_column *columns = (pm_table_column *)table->column_buffer.data;
    memmove(columns + index + count, columns + index, (table->column_count - index) * sizeof *columns);
    for (size_t i = index; i < index + count; i++)
        columns[i] = (pm_table_column){.kind = PM_COLUMN_REAL};
    table->columns = columns;
    table->column_count += count;
    return PLYMAP_OK;
}

plymap_status pm_table_name_column(pm_table *table, size_t index, pm_span name, const char *part, plymap_error *error) {
    if (memchr(name.data, 0, name.size))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the name %s holds a NUL byte", PM_QUOTE(name.data, name.size));
    pm_buffer text = {0};
    plymap_status status = pm_charset_append(&text, name, error);
    if (status == PLYMAP_OK)
        status = pm_buffer_append(&text, part, strlen(part) + 1, error);
    if (status == PLYMAP_OK) {
        table->columns[index].name = pm_arena_copy(&table->names, text.data, text.size);
        status = table->columns[index].name ? PLYMAP_OK : pm_fail_memory(error);
    }
    pm_buffer_free(&text);
    return status;
}

plymap_status pm_table_add_column(pm_table *table, const char *name, pm_column_kind kind, plymap_error *error) {
    PM_TRY(pm_table_insert_columns(table, table->column_count, 1, error));
    table->columns[table->column_count - 1] = (pm_table_column){.name = name, .kind = kind};
    return PLYMAP_OK;
}

/* Variables are numbered among the columns that are no position, except under a header, where that may be anywhere. */
pm_phrase pm_table_default_name(const pm_table *table, size_t index) {
    pm_phrase name = {0};
    size_t number = index;
    for (size_t axis = 0; axis < 3 && !table->has_header; axis++) {
        if (table->positions[axis] == index) {
            name.text[0] = "xyz"[axis];
            return name;
        }
        number -= table->positions[axis] < index;
    }
    (void)snprintf(name.text, sizeof name.text, "var%zu", number);
    return name;
}

const char *pm_table_column_name(const pm_table *table, size_t index, pm_phrase *room) {
    if (index < table->given_name_count && table->given_names[index][0])
        return table->given_names[index];
    if (table->columns[index].name)
        return table->columns[index].name;
    *room = pm_table_default_name(table, index);
    return room->text;
}

static plymap_property encoding_of(const pm_table_column *column) {
    return pm_column_is_text(column) ? pm_string(PLYMAP_NAT32) : pm_scalar(pm_column_type(column));
}

plymap_status pm_table_publish(pm_table *table, plymap_error *error) {
    pm_reader *reader = table->reader;
    plymap_element *element;
    PM_TRY(pm_schema_add_element(reader->schema, pm_span_of(table->rules->element), 1, &table->row_count, &element,
                                 error));
    element->marks_missing = true;
    const char *first_renamed = NULL;
    uint64_t renamed_count = 0;
    for (size_t i = 0; i < table->column_count && table->columns[i].kind != PM_COLUMN_ABSENT; i++) {
        pm_phrase room;
        bool renamed;
        PM_TRY(pm_schema_add_property(reader->schema, element, pm_span_of(pm_table_column_name(table, i, &room)),
                                      encoding_of(&table->columns[i]), &renamed, error));
        if (renamed && renamed_count++ == 0)
            first_renamed = element->properties[i].name;
    }
    if (first_renamed)
        PM_TRY(pm_warn(reader->warnings, error,
                       "a column repeats an earlier one's name, and is read as %s (%s in all); --columns names them",
                       PM_QUOTE(first_renamed, strlen(first_renamed)), PM_COUNT(renamed_count)));
    return PLYMAP_OK;
}
