/* Runs a table's text through the chunk layer, as often as its columns need revising. */
#include "base/arithmetic.h"
#include "base/tuning.h"
#include "formats/table/given.h"
#include "formats/table/grid.h"
#include "formats/table/lines.h"
#include "formats/table/outline.h"
#include "formats/table/preamble.h"

#include <stdio.h>

/* A short row takes as much room as a full one, so the rows of a chunk are bounded as well as its text. */
enum { MOST_CHUNK_VALUES = PM_TUNED(1 << 20, 256) };

/* A first guess, the right width, kinds and decimal mark, with one to spare. More means that the text changed. */
enum { MOST_PASSES = 5 };

typedef struct table_pass {
    pm_table *table;
    bool guessing;
    bool committed; /* any chunk */
    bool left_open; /* the last cut found no end to a quoted cell or a block */
    pm_grid *grids[PM_MAX_THREADS];

    /* Where the pass makes an outline, or resumes. */
    pm_sink *checkpoints;
    uint64_t start; /* of the table in the stream */
    pm_checkpoint at;
    atomic_bool mixed;
    pm_counted counted[PM_MAX_THREADS];
} table_pass;

static size_t cut_records(table_pass *self, pm_span text) {
    size_t size = pm_cut_lines(text);
    pm_span lines = {text.data, size};
    size_t whole = self->table->rules->whole_rows(self->table, lines);
    self->left_open = whole == 0 && size > 0;
    return whole;
}

/* How many more rows the option `table_rows` allows. Such a pass runs on one thread. */
static uint64_t rows_left(const pm_table *table) {
    uint64_t most = table->rules->serial ? 0 : table->reader->options->table_rows;
    return most ? most - pm_min(most, table->row_count) : UINT64_MAX;
}

static size_t cut(void *context, pm_span text) {
    table_pass *self = context;
    uint64_t left = rows_left(self->table);
    size_t most_rows = pm_min(pm_divide_up(MOST_CHUNK_VALUES, self->table->column_count), left);
    /* A row has at least two bytes, and a line of its own. */
    if (text.size / 2 <= most_rows || pm_count_line_ends(text) <= most_rows)
        return cut_records(self, text);
    for (pm_span rest = text; rest.size > 0; most_rows = left == UINT64_MAX ? 2 * most_rows : 1) {
        for (size_t rows = 0; rows < most_rows && rest.size > 0;)
            rows += pm_take_line(&rest).size > 0;
        size_t size = cut_records(self, (pm_span){text.data, text.size - rest.size});
        if (size > 0)
            return size;
    }
    return 0;
}

static plymap_status parse(void *context, pm_chunk *chunk, plymap_error *error) {
    table_pass *self = context;
    if (!self->grids[chunk->worker])
        PM_TRY(pm_grid_create(self->table, &self->grids[chunk->worker], error));
    pm_grid *grid = self->grids[chunk->worker];
    grid->chunk = chunk;
    grid->text = chunk->last ? pm_without_end_mark(chunk->text) : chunk->text;
    grid->ids = (pm_id_run){.broken = grid->ids.broken};
    grid->marks.size = 0;
    grid->row_count = 0;
    grid->faulty = false;
    memset(grid->cases, 0, sizeof grid->cases);
    plymap_status status = self->table->rules->split(grid, error);
    PM_TRY(status == PLYMAP_OK || grid->faulty ? pm_grid_flush(grid, error) : status);
    if (self->checkpoints)
        self->counted[chunk->worker] = pm_outline_count(grid, self->mixed);
    return PLYMAP_OK;
}

static plymap_status add_checkpoint(table_pass *self, const pm_chunk *chunk, plymap_error *error) {
    pm_checkpoint_count(&self->at, 0, self->counted[chunk->worker]);
    self->at.position = chunk->position + chunk->text.size - self->start;
    self->at.line = chunk->line + chunk->line_ends;
    self->mixed = self->at.mixed != 0;
    if (self->at.offset > self->table->reader->options->max_decoded_bytes)
        return PM_NEEDS_WHOLE;
    return pm_sink_write(self->checkpoints, pm_sink_size(self->checkpoints), &self->at, sizeof self->at, error);
}

static plymap_status commit(void *context, pm_chunk *chunk, plymap_error *error) {
    table_pass *self = context;
    pm_table *table = self->table;
    const pm_grid *grid = self->grids[chunk->worker];
    if (grid->faulty && !self->guessing) {
        if (error)
            *error = grid->fault;
        pm_error_prefix(error, "line %s", PM_COUNT(pm_chunk_line(chunk, grid->fault_offset)));
        return grid->fault.status;
    }
    for (pm_finding_kind kind = 0; kind < PM_FINDING_KINDS; kind++) {
        pm_token_cases cases = grid->cases[kind];
        if (cases.count == 0)
            continue;
        pm_finding *finding = &table->findings.of[kind];
        bool is_first = finding->count == 0;
        uint64_t line = is_first ? pm_chunk_line(chunk, cases.first.start) : 0;
        pm_findings_add(&table->findings, kind, cases.count, line, pm_token_text(chunk->text, cases.first));
        pm_phrase room;
        if (is_first)
            (void)snprintf(finding->column.text, sizeof finding->column.text, "%.*s", (int)sizeof room.text - 1,
                           pm_table_column_name(table, grid->case_columns[kind], &room));
    }
    if (table->rules->commit && !self->guessing)
        PM_TRY(table->rules->commit(table, grid, !self->committed, error));
    self->committed = true;
    pm_id_run_extend(&table->ids, grid->ids);
    table->row_count += grid->row_count;
    chunk->ends_run = rows_left(table) == 0;
    table->was_cut_short = chunk->ends_run && !chunk->last;
    return self->checkpoints ? add_checkpoint(self, chunk, error) : PLYMAP_OK;
}

/* The rows were judged when the outline was made, so a pass that resumes only makes them again. */
static plymap_status commit_resumed(void *context, pm_chunk *chunk, plymap_error *error) {
    const table_pass *self = context;
    const pm_advance *advance = self->table->reader->advance;
    (void)error;
    chunk->ends_run = chunk->offset + chunk->rows.size >= advance->fill->ranges[advance->fill->range_count - 1].end;
    return self->grids[chunk->worker]->faulty ? PM_NEEDS_WHOLE : PLYMAP_OK;
}

static plymap_status finish_resumed(void *context, pm_chunk *chunk, plymap_error *error) {
    const table_pass *self = context;
    return pm_advance_write(self->table->reader->advance, chunk->offset, chunk->rows.data, chunk->rows.size, error);
}

static plymap_status resume_table(pm_table *table, plymap_error *error) {
    pm_reader *reader = table->reader;
    const pm_advance *advance = reader->advance;
    PM_TRY(advance->fill ? pm_outline_restore(table, advance->outline, error) : PM_NEEDS_WHOLE);
    if (advance->at.position > 0)
        PM_TRY(pm_stream_seek(&reader->stream, advance->body_start + advance->at.position, error));
    table_pass self = {.table = table};
    pm_chunker chunker = {.cut = cut,
                          .parse = parse,
                          .commit = commit_resumed,
                          .finish = finish_resumed,
                          .context = &self,
                          .work = reader->work,
                          .max_line_bytes = reader->options->max_line_bytes,
                          .offset = advance->at.offset};
    plymap_status status = pm_chunker_run(&chunker, &reader->stream, error);
    for (size_t i = 0; i < PM_MAX_THREADS; i++)
        pm_grid_free(self.grids[i]);
    if (status == PLYMAP_OK && chunker.offset < advance->fill->ranges[advance->fill->range_count - 1].end)
        pm_advance_stop_at(advance, chunker.offset);
    return status;
}

static void add_stats(pm_table *table, const pm_grid *grid) {
    table->most_cells = pm_max(table->most_cells, grid->most_cells);
    for (size_t i = 0; i < table->column_count; i++) {
        pm_cell_stats *sum = &table->columns[i].stats;
        sum->words += grid->stats[i].words;
        sum->empties += grid->stats[i].empties;
        sum->missing += grid->stats[i].missing;
        sum->not_integers |= grid->stats[i].not_integers;
        sum->negative |= grid->stats[i].negative;
        sum->wide |= grid->stats[i].wide;
        sum->points |= grid->stats[i].points;
        sum->commas |= grid->stats[i].commas;
    }
}

/* The flags among a column's statistics are kept from earlier passes: they stay true, and the vector path would not set
 * them again. */
static plymap_status run_pass(pm_table *table, pm_stream *stream, pm_sink *sink, plymap_error *error) {
    table_pass self = {
        .table = table, .guessing = !sink, .checkpoints = table->reader->outline ? sink : NULL, .start = table->start};
    pm_work work = self.guessing ? pm_work_begin(NULL) : *table->reader->work;
    if (self.guessing || table->rules->serial || table->reader->options->table_rows)
        work.threads = 1;
    table->row_count = table->most_cells = 0;
    table->ids = (pm_id_run){0};
    for (size_t i = 0; i < table->column_count; i++)
        table->columns[i].stats.words = table->columns[i].stats.empties = table->columns[i].stats.missing = 0;
    pm_chunker chunker = {.cut = cut,
                          .parse = parse,
                          .commit = commit,
                          .context = &self,
                          .work = &work,
                          .max_line_bytes = self.guessing ? UINT32_MAX : table->reader->options->max_line_bytes,
                          .sink = self.checkpoints ? NULL : sink,
                          .line = table->reader->line};
    plymap_status status = pm_chunker_run(&chunker, stream, error);
    if (status == PLYMAP_ERROR_LIMIT && self.left_open)
        pm_error_add_line(error, "a quote or a brace that opens there may never be closed");
    for (size_t i = 0; i < PM_MAX_THREADS; i++) {
        if (status == PLYMAP_OK && self.grids[i])
            add_stats(table, self.grids[i]);
        pm_grid_free(self.grids[i]);
    }
    return status;
}

static plymap_status revise(pm_table *table, bool *changed, plymap_error *error) {
    *changed = false;
    if (table->rules->revise)
        PM_TRY(table->rules->revise(table, changed, error));
    *changed |= pm_given_apply_types(table);
    return PLYMAP_OK;
}

/* Makes a pass over the first rows that writes nothing and reports no fault. */
static plymap_status guess_columns(pm_table *table, plymap_error *error) {
    pm_span sample;
    PM_TRY(pm_preamble_sample(table->reader, &sample, error));
    pm_findings before = table->findings;
    pm_stream stream = pm_stream_of(sample.data, sample.size);
    PM_TRY(run_pass(table, &stream, NULL, error));
    table->findings = before;
    return PLYMAP_OK;
}

static plymap_status decode_body(pm_table *table, pm_sink *sink, plymap_error *error) {
    pm_stream *stream = &table->reader->stream;
    uint64_t body = stream->position;
    pm_findings before = table->findings;
    for (int i = 0; i < MOST_PASSES; i++) {
        bool changed;
        PM_TRY(run_pass(table, stream, sink, error));
        PM_TRY(revise(table, &changed, error));
        if (!changed)
            return PLYMAP_OK;
        table->findings = before;
        PM_TRY(pm_sink_truncate(sink, 0, error));
        PM_TRY(pm_stream_seek(stream, body, error));
    }
    return pm_fail(error, PLYMAP_ERROR_CHANGED, "the file changed while it was read");
}

static plymap_status read_table(pm_table *table, pm_sink *sink, plymap_error *error) {
    PM_TRY(pm_given_read(table, error));
    PM_TRY(table->rules->open(table, error));
    if (table->reader->advance)
        return resume_table(table, error);
    if (table->rules->revise)
        PM_TRY(guess_columns(table, error));
    bool changed;
    PM_TRY(revise(table, &changed, error));
    PM_TRY(decode_body(table, sink, error));
    if (table->reader->outline)
        PM_TRY(pm_outline_save(table, table->reader->outline, error));
    PM_TRY(pm_given_judge(table, error));
    PM_TRY(table->rules->judge(table, error));
    PM_TRY(pm_findings_warn(&table->findings, table->reader->warnings, error));
    return pm_table_publish(table, error);
}

plymap_status pm_table_decode(const pm_table_rules *rules, void *own, pm_reader *reader, pm_sink *sink,
                              plymap_error *error) {
    pm_table table = {.rules = rules,
                      .own = own,
                      .reader = reader,
                      .start = reader->stream.position,
                      .usual_mark = '.',
                      .positions = {0, 1, 2}};
    plymap_status status = read_table(&table, sink, error);
    pm_buffer_free(&table.column_buffer);
    pm_arena_free(&table.names);
    return status;
}

plymap_status pm_table_judge_commas(pm_table *table, plymap_error *error) {
    return pm_finding_warn(&table->findings.of[PM_FOUND_COMMA], "is read with a decimal comma", table->reader->warnings,
                           error);
}
