/* The get and head commands, which choose rows by an index, from a list of numbers, or from the start. */
#include "cli/commands.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* The file of --rows-from. Its numbers count within `range`, and negative ones from its end. */
typedef struct row_list {
    FILE *stream;
    const char *name;
    uint64_t line;
    const plymap_element *element;
    plymap_slice range;
} row_list;

static plymap_status parse_row(const row_list *list, const char *text, uint64_t *row, plymap_error *error) {
    char *end;
    int64_t length = list->range.stop - list->range.start;
    int64_t number = strtoll(text, &end, 10);
    if (end == text || end[strspn(end, " \t")])
        return pm_fail_argument(error, "%s: line %" PRIu64 ": \"%s\" is not a row number", list->name, list->line,
                                text);
    if (number < -length || number >= length)
        return pm_fail_argument(
            error, "%s: line %" PRIu64 ": row %s is out of range: %selement \"%s\" has %" PRId64 " rows", list->name,
            list->line, text, (uint64_t)length < plymap_row_count(list->element) ? "this frame of " : "",
            plymap_element_name(list->element), length);
    *row = (uint64_t)(number + (number < 0 ? list->range.stop : list->range.start));
    return PLYMAP_OK;
}

/* Reads a line without its end. What no number holds becomes "?", as does the tail of a line that does not fit. */
static bool read_line(FILE *stream, char *text, size_t size) {
    size_t length = 0;
    int c;
    while ((c = getc_unlocked(stream)) != EOF && c != '\n' && length + 2 < size)
        text[length++] = (char)(c == '\r' ? ' ' : c ? c : '?');
    if (c != EOF && c != '\n')
        text[length++] = '?';
    text[length] = '\0';
    return c != EOF || length;
}

static plymap_status read_rows(void *source, uint64_t *numbers, size_t capacity, size_t *count, plymap_error *error) {
    row_list *list = source;
    char line[64];
    for (*count = 0; *count < capacity && read_line(list->stream, line, sizeof line);) {
        const char *text = line + (list->line++ == 0 && strncmp(line, "\xef\xbb\xbf", 3) == 0 ? 3 : 0);
        if (text[strspn(text, " \t")])
            PM_TRY(parse_row(list, text, &numbers[(*count)++], error));
    }
    return ferror(list->stream) ? pm_fail_system(error, errno, "cannot read %s", list->name) : PLYMAP_OK;
}

static plymap_status get_listed(const pm_cli_arguments *arguments, const plymap_file *file,
                                const plymap_element *element, plymap_slice range, plymap_error *error) {
    bool standard = pm_cli_is_standard(arguments->rows_from);
    row_list list = {.name = standard ? "stdin" : arguments->rows_from, .element = element, .range = range};
    list.stream = standard ? stdin : fopen(list.name, "re");
    if (!list.stream)
        return pm_fail_system(error, errno, "cannot open %s", list.name);
    plymap_status status = pm_cli_write_rows(arguments, file, element,
                                             &(plymap_cursor_options){.rows = read_rows, .rows_user = &list}, error);
    fclose(list.stream);
    return status;
}

static plymap_status ask_for_element(const plymap_file *file, plymap_error *error) {
    const plymap_element *element;
    pm_error_set(error, PLYMAP_ERROR_ARGUMENT, "get needs an ELEMENT; %s has %s", plymap_describe(file)->name,
                 plymap_element_at(file, 0) ? "" : "none");
    for (size_t e = 0; (element = plymap_element_at(file, e)); e++)
        pm_error_append(error, "%s%s", e ? ", " : "", plymap_element_name(element));
    return PLYMAP_ERROR_ARGUMENT;
}

/* Of two operands, the second is an index if it starts like one and names no element. */
static plymap_status choose_element(const pm_cli_arguments *arguments, const plymap_file *file,
                                    const plymap_element **element, const char **index, plymap_error *error) {
    const char *name = arguments->operands[1];
    *index = arguments->operands[2];
    if (name) {
        plymap_status status = plymap_find_element(file, name, element, error);
        if (!status || *index || strspn(name, "0123456789+-:.") == 0)
            return status;
        *index = name;
    }
    *element = plymap_element_at(file, 0);
    size_t count = plymap_describe(file)->element_count;
    bool has_node_table = count == 2 && strcmp(plymap_element_name(plymap_element_at(file, 1)), "octree") == 0;
    return count == 1 || has_node_table ? PLYMAP_OK : ask_for_element(file, error);
}

plymap_status pm_cli_run_get(const pm_cli_arguments *arguments, const plymap_file *file, pm_buffer *out,
                             plymap_error *error) {
    (void)out;
    const plymap_element *element;
    const char *index;
    PM_TRY(choose_element(arguments, file, &element, &index, error));
    if (index && arguments->rows_from)
        return pm_fail_argument(error, "give INDEX or --rows-from, not both");
    plymap_slice range = {0, (int64_t)plymap_row_count(element), 1};
    if (arguments->frame.given)
        PM_TRY(plymap_frame_rows(element, arguments->frame.value, &range, error));
    if (arguments->rows_from)
        return get_listed(arguments, file, element, range, error);
    plymap_cursor_options rows = {.box = arguments->frame.given ? &range : NULL, .index = index};
    plymap_status status = pm_cli_write_rows(arguments, file, element, &rows, error);
    if (status && index && isalpha((unsigned char)*index))
        pm_error_append(error, "; properties go after -p");
    return status;
}

uint64_t pm_cli_head_rows(const pm_cli_arguments *arguments) {
    return arguments->rows.given ? arguments->rows.value : 10;
}

static plymap_status count_up(void *rest, uint64_t *numbers, size_t capacity, size_t *count, plymap_error *error) {
    plymap_slice *rows = rest;
    (void)error;
    for (*count = 0; *count < capacity && rows->start < rows->stop;)
        numbers[(*count)++] = (uint64_t)rows->start++;
    return PLYMAP_OK;
}

/* The rows are listed, since the first ones of an image are no box. */
plymap_status pm_cli_run_head(const pm_cli_arguments *arguments, const plymap_file *file, pm_buffer *out,
                              plymap_error *error) {
    (void)out;
    const plymap_element *element = plymap_element_at(file, 0);
    if (arguments->operands[1])
        PM_TRY(plymap_find_element(file, arguments->operands[1], &element, error));
    if (!element)
        return PLYMAP_OK;
    uint64_t wanted = pm_cli_head_rows(arguments);
    plymap_slice rest = {0, (int64_t)(wanted < plymap_row_count(element) ? wanted : plymap_row_count(element)), 1};
    return pm_cli_write_rows(arguments, file, element, &(plymap_cursor_options){.rows = count_up, .rows_user = &rest},
                             error);
}
