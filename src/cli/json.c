/* Prints a file's header and rows as JSON. */
#include "cli/json.h"

#include "cli/escape.h"
#include "cli/shares.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* Prints a native-order scalar: a number, or one of the strings "nan", "inf" and "-inf". */
static void print_number(FILE *out, plymap_type type, const void *number) {
    char text[PLYMAP_NUMBER_SIZE];
    size_t length = plymap_format_number(type, number, text);
    if (text[length - 1] > '9') /* nan or inf */
        pm_cli_json_text(out, text, length);
    else
        fwrite_unlocked(text, 1, length, out);
}

/* Returns the end of the items printed. An empty array may claim any number of empty lists, hence the check. */
static const char *print_lists(FILE *out, plymap_type type, const char *items, const uint64_t *shape, size_t rank) {
    if (!rank) {
        print_number(out, type, items);
        return items + plymap_type_size(type);
    }
    putc_unlocked('[', out);
    for (uint64_t i = 0; i < shape[0] && !ferror_unlocked(out); i++) {
        if (i)
            putc_unlocked(',', out);
        items = print_lists(out, type, items, shape + 1, rank - 1);
    }
    putc_unlocked(']', out);
    return items;
}

bool pm_cli_json_cell(FILE *out, const pm_cli_cell *cell) {
    if (cell->kind == PLYMAP_STRING)
        return pm_cli_json_text(out, cell->data, cell->count);
    print_lists(out, cell->type, cell->data, cell->shape, cell->rank);
    return true;
}

pm_cli_cell pm_cli_meta_cell(const plymap_meta *meta) {
    const plymap_value *value = &meta->value;
    return (pm_cli_cell){meta->kind, value->type, value->data, value->count, value->rank, value->shape};
}

static void print_member(FILE *out, const char *before, const char *key, const char *text) {
    fprintf(out, "%s\"%s\": ", before, key);
    if (text)
        pm_cli_json_string(out, text);
    else
        fputs("null", out);
}

static void print_strings(FILE *out, const char *key, const char *const *strings, size_t count) {
    fprintf(out, ",\n \"%s\": [", key);
    for (size_t i = 0; i < count; i++) {
        fputs(i ? ", " : "", out);
        pm_cli_json_string(out, strings[i]);
    }
    fputc(']', out);
}

static void print_meta(FILE *out, const plymap_file *file) {
    const plymap_meta *meta;
    fputs(",\n \"meta\": [", out);
    for (size_t i = 0; (meta = plymap_meta_at(file, i)); i++) {
        pm_cli_cell cell = pm_cli_meta_cell(meta);
        print_member(out, i ? ",\n  {" : "\n  {", "key", meta->key);
        print_member(out, ", ", "type", meta->encoding);
        fputs(", \"value\": ", out);
        pm_cli_json_cell(out, &cell);
        fputc('}', out);
    }
    fputc(']', out);
}

static plymap_status print_frames(FILE *out, const plymap_file *file, plymap_error *error) {
    const plymap_info *info = plymap_describe(file);
    const plymap_element *points;
    fputs(",\n \"frames\": ", out);
    if (strcmp(info->format, "pcache") != 0) {
        fputs("null", out);
        return PLYMAP_OK;
    }
    PM_CLI_TRY(plymap_find_element(file, "point", &points, error));
    fputc('[', out);
    for (uint64_t frame = 0; frame < info->frame_count; frame++) {
        plymap_slice rows;
        PM_CLI_TRY(plymap_frame_rows(points, frame, &rows, error));
        fprintf(out, "%s%" PRId64, frame ? ", " : "", rows.stop - rows.start);
    }
    fputc(']', out);
    return PLYMAP_OK;
}

static void print_element(FILE *out, const plymap_element *element) {
    const plymap_property *property;
    print_member(out, "\n  {", "name", plymap_element_name(element));
    fputs(", \"shape\": [", out);
    for (size_t d = 0; d < plymap_element_rank(element); d++)
        fprintf(out, "%s%" PRIu64, d ? ", " : "", plymap_element_shape(element)[d]);
    fputs("], \"properties\": [", out);
    for (size_t p = 0; (property = plymap_property_at(element, p)); p++) {
        print_member(out, p ? ",\n   {" : "\n   {", "name", property->name);
        print_member(out, ", ", "type", property->encoding);
        fputc('}', out);
    }
    fputs("]}", out);
}

plymap_status pm_cli_json_info(FILE *out, const plymap_file *file, plymap_error *error) {
    const plymap_info *info = plymap_describe(file);
    print_member(out, "{", "format", info->format);
    print_member(out, ", ", "version", info->version);
    print_member(out, ", ", "encoding", info->encoding);
    print_member(out, ", ", "compression", info->compression);
    print_strings(out, "types", info->types, info->type_count);
    print_strings(out, "comments", info->comments, info->comment_count);
    print_meta(out, file);
    PM_CLI_TRY(print_frames(out, file, error));
    fputs(",\n \"elements\": [", out);
    for (size_t e = 0; e < info->element_count; e++) {
        fputs(e ? "," : "", out);
        print_element(out, plymap_element_at(file, e));
    }
    fputs("]}\n", out);
    return pm_cli_check_output(out, error);
}

/* `keys` has what goes before each column's value, with a line end after each. */
static uint64_t print_objects(FILE *out, const pm_cli_batch *batch, size_t first, size_t end, const void *keys) {
    uint64_t bad_strings = 0;
    for (size_t row = first; row < end && !ferror_unlocked(out); row++) {
        const char *key = keys;
        putc_unlocked('{', out);
        for (size_t c = 0; c < batch->width; c++, key++) {
            pm_cli_cell cell = pm_cli_cell_at(batch, row, c);
            for (; *key != '\n'; key++)
                putc_unlocked(*key, out);
            if (cell.kind == PLYMAP_SCALAR)
                print_number(out, cell.type, cell.data);
            else
                bad_strings += !pm_cli_json_cell(out, &cell);
        }
        putc_unlocked('}', out);
        putc_unlocked('\n', out);
    }
    return bad_strings;
}

static plymap_status print_batch(FILE *out, pm_cli_batch *batch, void *keys, plymap_error *error) {
    (void)error;
    pm_cli_print_shares(out, batch, print_objects, keys);
    return PLYMAP_OK;
}

plymap_status pm_cli_print_jsonl(FILE *out, pm_cli_batch *batch, plymap_error *error) {
    char *keys = NULL;
    size_t size;
    FILE *memory = open_memstream(&keys, &size);
    if (!memory)
        return pm_cli_no_memory(error);
    for (size_t c = 0; c < batch->width; c++) {
        fputs(c ? "," : "", memory);
        pm_cli_json_string(memory, batch->fields[c].name);
        fputs(":\n", memory);
    }
    bool failed = ferror(memory);
    failed |= fclose(memory) != 0;
    plymap_status status =
        failed || !keys ? pm_cli_no_memory(error) : pm_cli_batch_each(out, batch, print_batch, keys, error);
    free(keys);
    return status;
}
