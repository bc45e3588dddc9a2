/* Asks two open files the same random questions. */
#include "access/questions.h"

#include "base/arithmetic.h"
#include "base/hash.h"
#include "model/schema.h"
#include "sweeps/transcript.h"

#include <plymap/query.h>
#include <plymap/write.h>
#include <string.h>

enum { MOST_ROWS = 300, MOST_BYTES = 1 << 16, MOST_WRITTEN_ROWS = 1 << 20 };

typedef struct question {
    const plymap_file *file;
    const plymap_element *element;
    size_t property;
    uint64_t state;
    uint64_t answer;
    plymap_error error;
} question;

static uint64_t below(question *self, uint64_t bound) {
    self->state = pm_hash(&self->state, sizeof self->state, 1);
    return self->state % bound;
}

static void note(question *self, const void *data, size_t size) {
    self->answer = pm_hash(data, size, self->answer);
}

/* The ends of an element are where most can go wrong. */
static uint64_t position_below(question *self, uint64_t bound) {
    uint64_t near = below(self, pm_min(bound, 3));
    uint64_t kind = below(self, 6);
    return kind == 0 ? near : kind == 1 ? bound - 1 - near : below(self, bound);
}

static size_t choose_box(question *self, plymap_slice *box) {
    size_t rank = self->element->rank;
    const uint64_t *shape = self->element->shape;
    size_t rows = 1;
    for (size_t d = 0; d < rank; d++) {
        uint64_t first = position_below(self, shape[d]);
        uint64_t step = below(self, 2) ? 1 : 1 + below(self, 40);
        bool backwards = below(self, 4) == 0;
        uint64_t most = (backwards ? first : shape[d] - 1 - first) / step + 1;
        uint64_t count = 1 + below(self, pm_min(most, MOST_ROWS / rows));
        int64_t reach = (int64_t)((count - 1) * step + 1);
        box[d] = (plymap_slice){(int64_t)first, (int64_t)first + (backwards ? -reach : reach),
                                backwards ? -(int64_t)step : (int64_t)step};
        rows *= count;
    }
    return rows;
}

static plymap_status copy(question *self, bool listed) {
    static _Thread_local uint8_t data[MOST_BYTES];
    uint64_t offsets[MOST_ROWS + 1];
    uint64_t rows[MOST_ROWS];
    plymap_slice box[PLYMAP_MAX_RANK];
    size_t count = choose_box(self, box);
    for (size_t i = 0; i < count; i++)
        rows[i] = position_below(self, plymap_row_count(self->element));
    const plymap_property *property = plymap_property_at(self->element, self->property);
    plymap_column column = {.property = self->property,
                            .data = data,
                            .size = sizeof data,
                            .offsets = property->kind == PLYMAP_SCALAR ? NULL : offsets};
    plymap_status status = listed ? plymap_gather(self->element, rows, count, &column, 1, &self->error)
                                  : plymap_read(self->element, box, &column, 1, &self->error);
    if (status != PLYMAP_OK)
        return status;
    note(self, offsets, column.offsets ? (count + 1) * sizeof *offsets : 0);
    note(self, data, (column.offsets ? offsets[count] : count) * pm_type_size(property->type));
    return PLYMAP_OK;
}

static plymap_status get_value(question *self) {
    size_t rank = self->element->rank;
    const uint64_t *shape = self->element->shape;
    uint64_t index[PLYMAP_MAX_RANK];
    for (size_t d = 0; d < rank; d++)
        index[d] = position_below(self, shape[d]);
    plymap_value value;
    plymap_status status = plymap_get_value(self->element, index, self->property, &value, &self->error);
    if (status == PLYMAP_OK)
        note(self, value.data, value.count * pm_type_size(value.type));
    return status;
}

static plymap_status get_view(question *self) {
    plymap_slice box[PLYMAP_MAX_RANK];
    plymap_view view;
    choose_box(self, box);
    plymap_status status = plymap_get_view(self->element, box, self->property, &view, &self->error);
    uint64_t count = status == PLYMAP_OK;
    for (size_t d = 0; count > 0 && d < view.rank; d++)
        count *= view.shape[d];
    for (uint64_t item = 0; item < count; item++) {
        const uint8_t *at = view.data;
        for (uint64_t rest = item, d = 0; d < view.rank; rest /= view.shape[d++])
            at += (int64_t)(rest % view.shape[d]) * view.strides[d];
        note(self, at, pm_type_size(view.type));
    }
    return status;
}

static plymap_status get_stats(question *self) {
    plymap_stats stats;
    plymap_status status = plymap_get_stats(self->element, self->property, &stats, &self->error);
    if (status == PLYMAP_OK)
        note(self, &stats, offsetof(plymap_stats, exact_type));
    return status;
}

/* How the output is cut into calls is no part of the answer. */
static plymap_status note_output(void *context, const void *data, size_t size, plymap_error *error) {
    question *self = context;
    (void)error;
    for (size_t i = 0; i < size; i++)
        self->answer = self->answer * 1099511628211U + ((const uint8_t *)data)[i];
    return PLYMAP_OK;
}

static const char *condition(question *self, char text[static 200]) {
    const plymap_property *property = plymap_property_at(self->element, self->property);
    (void)snprintf(text, 200, property->kind == PLYMAP_SCALAR ? "`%.100s` > %u" : "len(`%.100s`) > %u %% 5",
                   property->name, (unsigned)below(self, 100));
    return text;
}

static plymap_status count_matches(question *self) {
    char text[200];
    plymap_query_options options = {.where = condition(self, text), .limit = below(self, 2) * 50};
    plymap_query *query;
    uint64_t count = 0;
    plymap_status status = plymap_query_open(self->element, &options, &query, &self->error);
    if (status == PLYMAP_OK)
        status = plymap_query_count(query, &count, &self->error);
    plymap_query_close(query);
    note(self, &count, status == PLYMAP_OK ? sizeof count : 0);
    return status;
}

typedef enum written { A_BOX, MATCHES, EVERYTHING } written;

static plymap_status write_out(question *self, written what) {
    char text[200];
    plymap_slice box[PLYMAP_MAX_RANK];
    choose_box(self, box);
    plymap_query_options query = {.where = condition(self, text), .limit = below(self, 2) * 20};
    plymap_cursor_options rows = {.box = what == A_BOX ? box : NULL, .query = what == MATCHES ? &query : NULL};
    plymap_write_options options = {.format = what == EVERYTHING ? "ply2" : "jsonl", .flatten = true};
    plymap_writer *writer;
    plymap_cursor *cursor = NULL;
    for (size_t i = 0; what == EVERYTHING && plymap_element_at(self->file, i); i++)
        if (plymap_row_count(plymap_element_at(self->file, i)) > MOST_WRITTEN_ROWS)
            return PLYMAP_OK;
    plymap_status status = plymap_writer_open_callback(note_output, self, &options, &writer, &self->error);
    if (status != PLYMAP_OK)
        return status;
    if (what == EVERYTHING)
        status = plymap_writer_convert(writer, self->file, &self->error);
    else if ((status = plymap_cursor_open(self->element, &rows, &cursor, &self->error)) == PLYMAP_OK)
        status = plymap_writer_copy_cursor(writer, cursor, NULL, &self->error);
    if (status == PLYMAP_OK)
        status = plymap_writer_finish(writer, &self->error);
    plymap_writer_close(writer);
    plymap_cursor_close(cursor);
    return status;
}

/* Questions that read everything are rare, since none that follows them is of interest. */
static plymap_status ask(question *self, const plymap_file *file, uint64_t seed) {
    *self = (question){.file = file, .state = seed};
    self->element = plymap_element_at(file, below(self, plymap_describe(file)->element_count + 1));
    self->element = self->element ? self->element : plymap_element_at(file, 0);
    if (!self->element || plymap_row_count(self->element) == 0 || plymap_property_count(self->element) == 0)
        return PLYMAP_OK;
    self->property = below(self, plymap_property_count(self->element));
    uint64_t kind = below(self, 40);
    if (kind < 4)
        return kind == 0   ? get_stats(self)
               : kind == 1 ? count_matches(self)
                           : write_out(self, kind == 2 ? MATCHES : EVERYTHING);
    return kind < 10   ? write_out(self, A_BOX)
           : kind < 14 ? get_view(self)
           : kind < 24 ? get_value(self)
                       : copy(self, kind < 28);
}

void ask_questions(const plymap_file *file, const plymap_file *whole, uint64_t seed, unsigned count) {
    for (unsigned i = 0; i < count; i++) {
        question asked;
        question known;
        plymap_status status = ask(&asked, file, seed * 1000 + i);
        REQUIRE(status == PLYMAP_OK || (status <= PLYMAP_ERROR_CANCELLED && asked.error.message[0]),
                "seed %zu, question %u: status %d without a message", (size_t)seed, i, (int)status);
        if (whole)
            REQUIRE(ask(&known, whole, seed * 1000 + i) == status && (status || known.answer == asked.answer),
                    "seed %zu, question %u: the answers differ (%s; %s)", (size_t)seed, i, asked.error.message,
                    known.error.message);
    }
}
