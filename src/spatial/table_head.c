/* Reads and writes the comments of a node table, and probes the points that they describe. */
#include "spatial/table_head.h"

#include "print/print.h"
#include "text/number.h"

#include <math.h>
#include <stdlib.h>

enum { ROWS_PER_PROBE_RUN = 1 << 22 };

/* A comment that holds numbers. */
typedef struct head_line {
    const char *key;
    plymap_type type;
    size_t count;
    size_t offset;
} head_line;

static const head_line head_lines[] = {
    {"rows", PLYMAP_NAT64, 1, offsetof(pm_table_head, facts.row_count)},
    {"nodes", PLYMAP_NAT64, 1, offsetof(pm_table_head, facts.node_count)},
    {"grid", PLYMAP_NAT64, 1, offsetof(pm_table_head, facts.grid)},
    {"cube", PLYMAP_REAL64, 4, offsetof(pm_table_head, facts.cube)},
    {"bounds", PLYMAP_REAL64, 6, offsetof(pm_table_head, facts.bounds)},
    {"sums", PLYMAP_NAT64, 2, offsetof(pm_table_head, facts.probe_sum)},
};

/* ---- Reading ---- */

static plymap_status fail_line(const char *key, const char *state, plymap_error *error) {
    return pm_fail(error, PLYMAP_ERROR_FORMAT, "its comment \"" PM_NODE_TABLE_WORD " %s\" is %s", key, state);
}

/* Gives what follows the key in the one comment that has it. */
static plymap_status find_line(const pm_schema *schema, const char *key, pm_span *values, plymap_error *error) {
    size_t count = 0;
    for (size_t i = 0; i < schema->comment_count; i++) {
        pm_span rest = pm_span_of(schema->comments[i]);
        if (pm_span_is(pm_span_word(&rest), PM_NODE_TABLE_WORD) && pm_span_is(pm_span_word(&rest), key)) {
            *values = rest;
            count++;
        }
    }
    return count == 1 ? PLYMAP_OK : fail_line(key, count ? "repeated" : "missing", error);
}

static plymap_status read_line(const pm_schema *schema, const head_line *line, void *target, plymap_error *error) {
    pm_span rest = {0};
    PM_TRY(find_line(schema, line->key, &rest, error));
    for (size_t i = 0; i < line->count; i++) {
        pm_span word = pm_span_word(&rest);
        void *number = (char *)target + line->offset + i * pm_type_size(line->type);
        if (word.size == 0 || pm_parse_number(word, '.', line->type, number) != PM_NUMBER_OK)
            return fail_line(line->key, "damaged", error);
    }
    return pm_span_trim(rest).size == 0 ? PLYMAP_OK : fail_line(line->key, "damaged", error);
}

static plymap_status read_names(const pm_schema *schema, pm_table_head *head, plymap_error *error) {
    pm_span rest = {0};
    PM_TRY(find_line(schema, "position", &rest, error));
    head->element = pm_span_word(&rest);
    for (int axis = 0; axis < 3; axis++)
        head->position[axis] = pm_span_word(&rest);
    bool is_whole = head->position[2].size > 0 && pm_span_trim(rest).size == 0;
    return is_whole ? PLYMAP_OK : fail_line("position", "damaged", error);
}

/* Within these limits, no sum of a node's corner and size overflows. */
static bool is_plausible(const pm_table_head *head) {
    const double largest = 0x1p1004;
    const pm_cube *cube = &head->facts.cube;
    const pm_bounds *bounds = &head->facts.bounds;
    bool is_good = cube->size > 0 && cube->size <= largest && frexp(cube->size, &(int){0}) == 0.5;
    for (int axis = 0; axis < 3; axis++)
        is_good &= fabs(cube->min[axis]) <= largest && cube->min[axis] <= bounds->min[axis] &&
                   bounds->min[axis] <= bounds->max[axis] && bounds->max[axis] <= cube->min[axis] + cube->size;
    return is_good && head->facts.grid > 0 && head->facts.grid <= UINT16_MAX;
}

plymap_status pm_table_head_read(const pm_schema *schema, pm_table_head *head, plymap_error *error) {
    uint64_t version = 0;
    *head = (pm_table_head){0};
    PM_TRY(read_line(schema, &(head_line){.key = "version", .type = PLYMAP_NAT64, .count = 1}, &version, error));
    if (version != PM_TABLE_VERSION)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "it has version %s, and this release reads version %d",
                       PM_COUNT(version), PM_TABLE_VERSION);
    PM_TRY(read_names(schema, head, error));
    for (size_t i = 0; i < PM_LENGTH(head_lines); i++)
        PM_TRY(read_line(schema, &head_lines[i], head, error));
    if (!is_plausible(head))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the cube, the bounds or the grid in its comments is damaged");
    return PLYMAP_OK;
}

/* ---- Writing ---- */

/* Empties `text`, whose last byte is a separator. */
static plymap_status add_line(pm_buffer *text, pm_schema *schema, plymap_error *error) {
    PM_TRY(pm_printed(text, error));
    pm_span line = {(const char *)text->data, text->size - 1};
    text->size = 0;
    return pm_schema_add_comment(schema, line, error);
}

static plymap_status add_lines(const pm_table_head *head, pm_buffer *text, pm_schema *schema, plymap_error *error) {
    pm_printf(text, PM_NODE_TABLE_WORD " version %d ", PM_TABLE_VERSION);
    PM_TRY(add_line(text, schema, error));
    pm_printf(text, PM_NODE_TABLE_WORD " position %.*s ", (int)head->element.size, head->element.data);
    for (int axis = 0; axis < 3; axis++)
        pm_printf(text, "%.*s ", (int)head->position[axis].size, head->position[axis].data);
    PM_TRY(add_line(text, schema, error));
    for (const head_line *line = head_lines; line < head_lines + PM_LENGTH(head_lines); line++) {
        pm_printf(text, PM_NODE_TABLE_WORD " %s ", line->key);
        pm_print_numbers(text, line->type, (const char *)head + line->offset, line->count, ' ');
        PM_TRY(add_line(text, schema, error));
    }
    return PLYMAP_OK;
}

plymap_status pm_table_head_write(const pm_table_head *head, pm_schema *schema, plymap_error *error) {
    pm_buffer text = {0};
    plymap_status status = add_lines(head, &text, schema, error);
    pm_buffer_free(&text);
    return status;
}

/* ---- The probe ---- */

size_t pm_probe_rows(uint64_t row_count, uint64_t rows[PM_MOST_PROBE_ROWS]) {
    uint64_t runs = pm_min(2 + row_count / ROWS_PER_PROBE_RUN, PM_MOST_PROBE_RUNS);
    uint64_t length = pm_min(row_count, PM_PROBE_RUN_ROWS);
    size_t count = 0;
    for (uint64_t run = 0; run < runs; run++) {
        uint64_t first = (uint64_t)((pm_nat128)(row_count - length) * run / (runs - 1));
        for (uint64_t i = 0; i < length; i++)
            rows[count++] = first + i;
    }
    return count;
}

plymap_status pm_probe_sum(const pm_positions *positions, const uint64_t *rows, uint64_t *sum, plymap_error *error) {
    struct {
        uint64_t numbers[PM_MOST_PROBE_ROWS];
        double values[3 * PM_MOST_PROBE_ROWS];
    } *probe = malloc(sizeof *probe);
    if (!probe)
        return pm_fail_memory(error);
    size_t count = pm_probe_rows(positions->row_count, probe->numbers);
    plymap_column columns[3];
    pm_position_columns(positions, probe->values, PM_MOST_PROBE_ROWS, columns);
    plymap_status status = plymap_gather(positions->element, rows, count, columns, 3, error);
    *sum = 0;
    for (size_t i = 0; status == PLYMAP_OK && i < count; i++)
        if (pm_all_finite(probe->values + 3 * i, 3))
            *sum += pm_position_sum(probe->values + 3 * i, 1, probe->numbers[i]);
    free(probe);
    return status;
}
