/* The SPECK format, and the commands that open both it and a label file. The two are told apart here. */
#include "base/arithmetic.h"
#include "formats/openspace/commands.h"
#include "formats/openspace/label.h"
#include "formats/registry.h"
#include "formats/table/detect.h"
#include "formats/table/preamble.h"

enum { POSITION = 3, ORIENTATION = 6 };

typedef struct speck_state {
    size_t orientation; /* the first of its columns, if any */
    bool has_datavar;
    bool has_textcolor;
} speck_state;

/* A command that makes no sense leaves `*known` false. */
typedef plymap_status (*command_fn)(pm_table *table, pm_span arguments, bool *known, plymap_error *error);

static plymap_status widen(pm_table *table, size_t count, plymap_error *error) {
    return pm_table_insert_columns(table, table->column_count, count - pm_min(count, table->column_count), error);
}

static bool take_index(pm_span *arguments, int64_t *index) {
    pm_numeral numeral = pm_read_numeral(pm_span_word(arguments), '.');
    *index = numeral.integer;
    return numeral.kind == PM_NUMERAL_INTEGER && numeral.integer >= 0;
}

static plymap_status read_datavar(pm_table *table, pm_span arguments, bool *known, plymap_error *error) {
    int64_t index;
    bool indexed = take_index(&arguments, &index);
    pm_span name = pm_span_word(&arguments);
    *known = indexed && name.size > 0;
    if (!*known)
        return PLYMAP_OK;
    ((speck_state *)table->own)->has_datavar = true;
    size_t column = POSITION + (size_t)index;
    PM_TRY(widen(table, column + 1, error));
    if (table->columns[column].name)
        pm_findings_add(&table->findings, PM_FOUND_REDECLARED, 1, table->reader->line + 1, name);
    return pm_table_name_column(table, column, name, "", error);
}

static plymap_status read_polyorivar(pm_table *table, pm_span arguments, bool *known, plymap_error *error) {
    int64_t index;
    *known = take_index(&arguments, &index);
    if (!*known)
        return PLYMAP_OK;
    ((speck_state *)table->own)->orientation = POSITION + (size_t)index;
    return widen(table, POSITION + (size_t)index + 1, error);
}

static plymap_status read_texturevar(pm_table *table, pm_span arguments, bool *known, plymap_error *error) {
    int64_t index;
    *known = take_index(&arguments, &index);
    if (!*known)
        return PLYMAP_OK;
    return pm_schema_add_meta(table->reader->schema, pm_span_of("texturevar"), pm_scalar(PLYMAP_INT64), NULL, &index,
                              error);
}

static plymap_status read_command(pm_table *table, pm_span text, plymap_error *error) {
    static const struct {
        const char *keyword;
        command_fn read; /* NULL where the arguments become a string of the metadata */
    } commands[] = {{"datavar", read_datavar},
                    {"polyorivar", read_polyorivar},
                    {"texturevar", read_texturevar},
                    {"texture", NULL},
                    {"textcolor", NULL}};
    pm_span arguments = text;
    pm_span keyword = pm_span_word(&arguments);
    ((speck_state *)table->own)->has_textcolor |= pm_span_is(keyword, "textcolor");
    bool known = keyword.size == 0 || pm_span_is(keyword, "maxcomment");
    for (size_t i = 0; i < PM_LENGTH(commands); i++) {
        if (!pm_span_is(keyword, commands[i].keyword))
            continue;
        if (!commands[i].read)
            return pm_preamble_add_meta(table->reader, commands[i].keyword, pm_span_trim(arguments), error);
        PM_TRY(commands[i].read(table, arguments, &known, error));
    }
    if (!known)
        pm_findings_add(&table->findings, PM_FOUND_COMMAND, 1, table->reader->line + 1, text);
    return PLYMAP_OK;
}

/* Takes the lines before the first row. */
static plymap_status take_commands(pm_table *table, plymap_error *error) {
    pm_finding block = {0}; /* its count is 1 while one is open */
    for (;;) {
        pm_span line;
        PM_TRY(pm_preamble_peek(table->reader, &line, error));
        pm_span rest = line;
        pm_span text = pm_take_words(&rest).text;
        if (line.size == 0 || (!block.count && pm_words_are_row(text))) {
            table->findings.of[PM_FOUND_OPEN_BLOCK] = block;
            return PLYMAP_OK;
        }
        plymap_status status = block.count ? PLYMAP_OK : read_command(table, text, error);
        if (status != PLYMAP_OK) {
            pm_error_prefix(error, "line %s", PM_COUNT(table->reader->line + 1));
            return status;
        }
        bool open = pm_words_leave_block_open(text, block.count);
        if (open != block.count)
            block = (pm_finding){
                .count = open, .line = table->reader->line + 1, .excerpt = pm_phrase_excerpt(text.data, text.size)};
        PM_TRY(pm_preamble_take(table->reader, line, error));
    }
}

/* Files number the variables after the orientation either by column, or as if it had one; a row's length tells. */
static plymap_status spread_orientation(pm_table *table, size_t first, pm_span row, plymap_error *error) {
    size_t values = 0;
    while (pm_span_word(&row).size > 0)
        values++;
    bool overlaps = false;
    for (size_t i = first + 1; i < pm_min(first + ORIENTATION, table->column_count); i++)
        overlaps |= table->columns[i].name != NULL;
    if (overlaps && values >= table->column_count + ORIENTATION - 1)
        PM_TRY(pm_table_insert_columns(table, first + 1, ORIENTATION - 1, error));
    PM_TRY(widen(table, first + ORIENTATION, error));
    pm_phrase fallback = pm_table_default_name(table, first);
    pm_span name = pm_span_of(table->columns[first].name ? table->columns[first].name : fallback.text);
    for (size_t i = 0; i < ORIENTATION; i++) {
        const char part[] = {'.', (char)('0' + i), 0};
        if (i == 0 || !table->columns[first + i].name)
            PM_TRY(pm_table_name_column(table, first + i, name, part, error));
    }
    return PLYMAP_OK;
}

/* What the first rows have after their positions. */
typedef struct row_survey {
    bool labels; /* the keyword of a label */
    bool values; /* a number, or nothing */
    bool starts_with_label;
} row_survey;

static row_survey survey_rows(pm_span sample) {
    row_survey found = {0};
    for (bool open = false, first = true; sample.size > 0;) {
        pm_span text = pm_next_words(&sample).text;
        bool is_row = !open && pm_words_are_row(text);
        open = pm_words_leave_block_open(text, open);
        if (!is_row)
            continue;
        found.labels |= pm_words_are_label(text);
        found.starts_with_label |= first && found.labels;
        first = false;
        bool has_position = pm_take_numbers(&text, POSITION);
        pm_span next = pm_span_word(&text);
        found.values |= has_position && (next.size == 0 || pm_word_is_number(next));
    }
    return found;
}

/* Rows of only one kind decide, except that a SPECK file may open with any number of labels. */
static bool holds_labels(const pm_table *table, pm_span sample) {
    const speck_state *seen = table->own;
    const pm_format *named = pm_format_of_path(table->reader->name);
    bool named_speck = named == pm_format_named("speck");
    row_survey rows = survey_rows(sample);
    if (rows.labels != rows.values)
        return rows.labels && !(seen->has_datavar && named_speck);
    if (seen->has_datavar || named_speck)
        return false;
    return named == pm_format_named("label") || rows.starts_with_label || (sample.size == 0 && seen->has_textcolor);
}

static plymap_status open_table(pm_table *table, plymap_error *error) {
    pm_schema *schema = table->reader->schema;
    pm_span sample;
    PM_TRY(widen(table, POSITION, error));
    PM_TRY(take_commands(table, error));
    PM_TRY(pm_preamble_sample(table->reader, &sample, error));
    if (!table->reader->options->format)
        schema->format = holds_labels(table, sample) ? "label" : "speck";
    if (strcmp(schema->format, "label") == 0)
        return pm_table_to_labels(table, error);
    size_t orientation = ((const speck_state *)table->own)->orientation;
    pm_span row = pm_next_words(&sample).text;
    while (pm_words_are_label(row))
        row = pm_next_words(&sample).text;
    if (orientation)
        PM_TRY(spread_orientation(table, orientation, row, error));
    return pm_table_add_column(table, "comment", PM_COLUMN_TEXT, error);
}

/* Partiview lets a position be followed by a label or an ellipsoid in place of values. */
static bool is_shape(const pm_grid *grid, const pm_word_line *line) {
    if (line->count <= POSITION || grid->text.data[line->words[POSITION].start] < 'A')
        return false;
    pm_span word = pm_token_text(grid->text, line->words[POSITION]);
    return pm_span_is(word, "text") || pm_span_is(word, "id") || pm_span_is(word, "ellipsoid");
}

static plymap_status split(pm_grid *grid, plymap_error *error) {
    size_t width = grid->table->column_count - 1;
    pm_word_cursor cursor;
    PM_TRY(pm_word_cursor_begin(&cursor, grid, "#", error));
    for (pm_word_line line; pm_word_cursor_next_row(&cursor, grid, width, &line);) {
        pm_token *row = pm_grid_next_row(grid);
        if (is_shape(grid, &line)) {
            pm_grid_note(grid, PM_FOUND_COMMAND, line.whole);
            continue;
        }
        memcpy(row, line.words, pm_min(line.count, width) * sizeof *row);
        if (line.count < width) {
            pm_fill_missing(row, line.count, width, line.stop);
            pm_grid_note(grid, PM_FOUND_SHORT_ROW, line.whole);
        }
        row[width] = pm_word_line_tail(grid, &line);
        grid->most_cells = pm_max(grid->most_cells, line.count + 1);
        PM_TRY(pm_grid_add_row(grid, error));
    }
    return PLYMAP_OK;
}

static plymap_status revise(pm_table *table, bool *changed, plymap_error *error) {
    *changed = table->most_cells > table->column_count;
    if (!*changed)
        return PLYMAP_OK;
    return pm_table_insert_columns(table, table->column_count - 1, table->most_cells - table->column_count, error);
}

static plymap_status decode(pm_reader *reader, pm_sink *sink, plymap_error *error) {
    static const pm_table_rules rules = {.element = "point",
                                         .open = open_table,
                                         .whole_rows = pm_whole_blocks,
                                         .split = split,
                                         .revise = revise,
                                         .judge = pm_table_judge_commas,
                                         .added_columns = 1};
    speck_state seen = {0};
    return pm_table_decode(&rules, &seen, reader, sink, error);
}

/* What comes before and in the first row of a SPECK or label file. */
typedef struct speck_preamble {
    bool declares;   /* it has a command that only these formats have */
    bool has_others; /* it has other lines with words */
    pm_words row;    /* its text is empty if there is none */
} speck_preamble;

static speck_preamble scan_preamble(pm_span head) {
    speck_preamble found = {0};
    for (bool open = false;; open = pm_words_leave_block_open(found.row.text, open)) {
        found.row = pm_next_words(&head);
        pm_span text = found.row.text;
        if (text.size == 0 || (!open && pm_words_are_row(text)))
            return found;
        pm_span word = pm_span_word(&text);
        bool own = pm_span_is(word, "datavar") || pm_span_is(word, "texturevar") || pm_span_is(word, "textcolor");
        if ((own && pm_take_numbers(&text, 1)) || (pm_span_is(word, "mesh") && pm_span_ends(text, "{")))
            found.declares = true;
        else
            found.has_others = true;
    }
}

/* Whether the text has the words x and y, as a table's header in a comment does. */
static bool names_position(pm_span text) {
    bool after_x = false;
    for (pm_span word; (word = pm_span_word(&text)).size > 0; after_x = pm_span_is_among(word, "x #x"))
        if (after_x && pm_span_is(word, "y"))
            return true;
    return false;
}

/* Either extension may hold either format, so each is possible where the other is. */
static pm_match detect_partiview(pm_span head, bool label) {
    if (!pm_seems_text(head))
        return PM_MATCH_NO;
    speck_preamble found = scan_preamble(head);
    pm_span rest = found.row.text;
    bool is_plausible =
        found.declares ||
        (rest.size == 0 ? !found.has_others : pm_take_numbers(&rest, POSITION) && !pm_is_other_text_format(head));
    if (!is_plausible)
        return PM_MATCH_NO;
    if (pm_words_are_label(found.row.text) != label || (found.row.text.size == 0 && !found.declares))
        return PM_MATCH_POSSIBLE;
    if (found.declares)
        return PM_MATCH_CERTAIN;
    bool has_speck_comment =
        found.row.comment.data && !names_position((pm_span){head.data, (size_t)(found.row.text.data - head.data)});
    return !found.has_others && (label || has_speck_comment) ? PM_MATCH_LIKELY : PM_MATCH_POSSIBLE;
}

static pm_match detect_speck(pm_span head) {
    return detect_partiview(head, false);
}

static pm_match detect_label(pm_span head) {
    return detect_partiview(head, true);
}

const pm_decoder pm_speck_decoder = {
    .detect = detect_speck, .decode = decode, .resume = pm_table_resume, .takes_columns = true};
const pm_decoder pm_label_decoder = {
    .detect = detect_label, .decode = decode, .resume = pm_table_resume, .takes_columns = true};
