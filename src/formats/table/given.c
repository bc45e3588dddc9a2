/* The names and types that the user gives a table's columns. */
#include "formats/table/given.h"

#include "base/utf8.h"

/* Takes an item off a list with commas between them, and ends it with a NUL. Quotes around it are as in CSV. `*rest` is
 * NULL after the last item. Returns NULL if the quotes are broken. */
static char *take_item(char **rest) {
    char *item = *rest + strspn(*rest, " ");
    char *from = item;
    char *to = item;
    if (*item == '"') {
        for (from++; *from != '"' || from[1] == '"'; from += 1 + (*from == '"')) {
            if (!*from)
                return NULL;
            *to++ = *from;
        }
        from += 1 + strspn(from + 1, " ");
        if (*from && *from != ',')
            return NULL;
    } else {
        from += strcspn(from, ",");
        to += pm_span_trim((pm_span){item, (size_t)(from - item)}).size;
    }
    *rest = *from ? from + 1 : NULL;
    *to = 0;
    return item;
}

static plymap_status split_list(pm_table *table, const char *flag, const char *list, const char ***items, size_t *count,
                                plymap_error *error) {
    if (!list || !list[0])
        return PLYMAP_OK;
    if (!pm_utf8_is_valid(list, strlen(list)))
        return pm_fail_argument(error, "--%s is not valid UTF-8", flag);
    char *rest = pm_arena_copy(&table->names, list, strlen(list));
    if (!rest)
        return pm_fail_memory(error);
    while (rest) {
        const char **longer = pm_arena_extend(&table->names, *items, *count, sizeof *longer);
        if (!longer)
            return pm_fail_memory(error);
        *items = longer;
        longer[*count] = take_item(&rest);
        if (!longer[(*count)++])
            return pm_fail_argument(error, "--%s has a quote that is not closed at the end of an item", flag);
    }
    return PLYMAP_OK;
}

static plymap_status add_type(pm_table *table, const char *item, plymap_error *error) {
    const char *equals = strrchr(item, '=');
    if (!equals || equals == item)
        return pm_fail_argument(error, "--types takes items such as id=string, not %s", PM_QUOTE(item, strlen(item)));
    pm_span name = pm_span_trim((pm_span){item, (size_t)(equals - item)});
    pm_span spelling = pm_span_trim(pm_span_of(equals + 1));
    plymap_type type = pm_type_from_name(spelling);
    type = type ? type : pm_type_from_ply_name(spelling);
    if (!type && !pm_span_is_among(spelling, "string string:nat32"))
        return pm_fail_argument(error,
                                "--types has no type %s; it has string, int8 to int128, nat8 to nat128, and real16 to "
                                "real128",
                                PM_QUOTE(spelling.data, spelling.size));
    pm_declared_type *types =
        pm_arena_extend(&table->names, table->given_types, table->given_type_count, sizeof *types);
    const char *copy = pm_arena_copy(&table->names, name.data, name.size);
    if (!types || !copy)
        return pm_fail_memory(error);
    types[table->given_type_count++] = (pm_declared_type){.name = copy, .type = type};
    table->given_types = types;
    return PLYMAP_OK;
}

static plymap_status refuse_repeats(const pm_table *table, plymap_error *error) {
    for (size_t i = 0; i < table->given_name_count; i++) {
        const char *name = table->given_names[i];
        for (size_t j = 0; name[0] && j < i; j++)
            if (strcmp(name, table->given_names[j]) == 0)
                return pm_fail_argument(error, "--columns has %s twice", PM_QUOTE(name, strlen(name)));
    }
    for (size_t i = 0; i < table->given_type_count; i++) {
        const char *name = table->given_types[i].name;
        for (size_t j = 0; j < i; j++)
            if (strcmp(name, table->given_types[j].name) == 0)
                return pm_fail_argument(error, "--types has %s twice", PM_QUOTE(name, strlen(name)));
    }
    return PLYMAP_OK;
}

plymap_status pm_given_read(pm_table *table, plymap_error *error) {
    const plymap_options *options = table->reader->options;
    PM_TRY(split_list(table, "columns", options->columns, &table->given_names, &table->given_name_count, error));
    const char **items = NULL;
    size_t count = 0;
    PM_TRY(split_list(table, "types", options->types, &items, &count, error));
    for (size_t i = 0; i < count; i++)
        PM_TRY(add_type(table, items[i], error));
    return refuse_repeats(table, error);
}

static bool is_named(const pm_table *table, size_t index, const char *name) {
    pm_phrase room;
    return table->columns[index].kind != PM_COLUMN_ABSENT &&
           strcmp(pm_table_column_name(table, index, &room), name) == 0;
}

bool pm_given_apply_types(pm_table *table) {
    bool changed = false;
    for (size_t i = 0; i < table->column_count; i++) {
        pm_table_column *column = &table->columns[i];
        size_t item = 0;
        while (item < table->given_type_count && !is_named(table, i, table->given_types[item].name))
            item++;
        bool declared = item < table->given_type_count;
        plymap_type type = declared ? table->given_types[item].type : PLYMAP_STORED;
        changed |= declared != column->declared || type != column->type;
        column->declared = declared;
        column->type = type;
    }
    return changed;
}

static plymap_status refuse_unknown(const pm_table *table, size_t count, const char *name, plymap_error *error) {
    enum { MOST_LISTED = 24 };
    for (size_t i = 0; i < count; i++)
        if (is_named(table, i, name))
            return PLYMAP_OK;
    pm_error_set(error, PLYMAP_ERROR_ARGUMENT, "--types names %s, but the columns are", PM_QUOTE(name, strlen(name)));
    for (size_t i = 0; i < count && i <= MOST_LISTED; i++) {
        pm_phrase room;
        pm_error_append(error, "%s %s", i ? "," : "", i < MOST_LISTED ? pm_table_column_name(table, i, &room) : "...");
    }
    return PLYMAP_ERROR_ARGUMENT;
}

plymap_status pm_given_judge(const pm_table *table, plymap_error *error) {
    size_t count = 0;
    while (count < table->column_count && table->columns[count].kind != PM_COLUMN_ABSENT)
        count++;
    size_t named = table->given_name_count;
    if (named > count)
        return pm_fail_argument(error, "--columns has %s names, but the table has %s columns", PM_COUNT(named),
                                PM_COUNT(count));
    for (size_t i = 0; i < table->given_type_count; i++)
        PM_TRY(refuse_unknown(table, count, table->given_types[i].name, error));
    if (named == 0 || named + table->rules->added_columns >= count)
        return PLYMAP_OK;
    return pm_warn(table->reader->warnings, error, "--columns names %s of the %s columns; the others keep their names",
                   PM_COUNT(named), PM_COUNT(count));
}

plymap_status pm_given_mark_types(const char *types, const plymap_element *element, pm_arena *arena, bool *declared,
                                  plymap_error *error) {
    char *rest = types ? pm_arena_copy(arena, types, strlen(types)) : NULL;
    if (types && !rest)
        return pm_fail_memory(error);
    for (char *item, *equals; rest && (item = take_item(&rest)) && (equals = strrchr(item, '='));) {
        pm_span name = pm_span_trim((pm_span){item, (size_t)(equals - item)});
        item[name.data - item + (ptrdiff_t)name.size] = 0;
        size_t property = pm_element_property(element, name.data);
        if (property != SIZE_MAX)
            declared[property] = true;
    }
    return PLYMAP_OK;
}
