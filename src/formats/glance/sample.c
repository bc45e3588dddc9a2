/* Reads a few rows of a binary body, as its header says or in some other way, and counts what is odd about them. */
#include "formats/glance/sample.h"

#include "model/cast.h"
#include "model/conventions.h"

#include <fcntl.h>
#include <float.h>
#include <math.h>
#include <unistd.h>

enum { TALLY_ROWS = 24, TALLY_BYTES = PM_KIB(4), FEW_REALS = 8, INDICES_PER_LIST = 64 };

/* An obstacle only hides the bytes behind it. */
static bool fetch(const pm_packed_body *body, uint64_t begin, uint64_t end) {
    plymap_error *error = body->fetch_error;
    plymap_status status = error->status == PLYMAP_OK ? body->fetch(body, begin, end, error) : error->status;
    error->status = pm_is_obstacle(status) ? PLYMAP_OK : status;
    return status == PLYMAP_OK;
}

/* Reading the header has mapped what lies near it. Further on, a read is cheaper than a page fault, which on a cold
 * file would also wait for megabytes around it. */
void pm_window_open(pm_window *window, const pm_packed_body *body, uint64_t offset, uint64_t size) {
    enum { NEAR_BYTES = PM_TUNED(PM_KIB(32), 64) };
    const pm_region *bytes = &body->bytes;
    offset = pm_min(offset, bytes->size);
    size = pm_min(size, bytes->size - offset);
    if (body->fetch && !fetch(body, offset, offset + size))
        size = 0;
    int fd = -1;
    if (bytes->file && offset >= NEAR_BYTES && size > 0 && size <= sizeof window->copy)
        pm_handle_borrow(bytes->file, O_RDONLY, &fd);
    bool is_copied = fd >= 0 && pread(fd, window->copy, size, (off_t)(bytes->file_offset + offset)) == (ssize_t)size;
    if (fd >= 0)
        pm_handle_return(bytes->file, fd);
    window->at = is_copied ? window->copy : bytes->data + offset;
    window->end = window->at + size;
}

bool pm_window_take(pm_window *window, const pm_schema *schema, const plymap_property *property, bool swapped,
                    plymap_value *value) {
    value->type = property->type;
    value->big_endian = pm_schema_is_big(schema, property->type) != swapped;
    value->data = window->at;
    value->count = 1;
    if (property->rank == 0) {
        bool fits = pm_type_size(property->type) <= pm_window_left(window);
        window->at += fits ? pm_type_size(property->type) : 0;
        return fits;
    }
    pm_row_section section = pm_section_of(schema, property, 0);
    section.length_is_big ^= swapped;
    const uint8_t *end = pm_section_end(&section, window->at, window->end, &value->count);
    value->data = window->at + pm_min(section.fixed_size, pm_window_left(window));
    window->at = end ? end : window->at;
    return end != NULL;
}

/* ---- Reals ---- */

typedef struct real_counter {
    pm_real_tally tally;
    size_t columns[3];
    size_t column_count;
    uint64_t seen[16]; /* a bit for the hash of each value */
} real_counter;

static bool is_judged(const plymap_property *property) {
    return property->rank == 0 && (property->type == PLYMAP_REAL32 || property->type == PLYMAP_REAL64);
}

static void choose_columns(real_counter *self, const pm_packed_body *body, const plymap_element *element) {
    if (pm_find_position(element, body->options->position, self->columns, NULL) == PLYMAP_OK) {
        self->tally.are_positions = true;
        self->column_count = 3;
        return;
    }
    for (size_t i = 0; i < element->property_count && self->column_count < 3; i++)
        if (is_judged(&element->properties[i]))
            self->columns[self->column_count++] = i;
}

/* Infinity, or a NaN as processors make it: with no payload, or with every bit set. */
static bool marks_missing(double number, uint64_t bits) {
    const uint64_t payload = (UINT64_C(1) << 51) - 1;
    const uint64_t payload_of_float = payload >> 29 << 29;
    return !isfinite(number) && ((bits & payload) == 0 || (bits & payload_of_float) == payload_of_float);
}

static void count_real(real_counter *self, const plymap_value *value) {
    double size = fabs(pm_load_real(value->data, value->type, value->big_endian));
    uint64_t bits;
    memcpy(&bits, &size, sizeof bits);
    if (bits == 0 || marks_missing(size, bits))
        return;
    self->tally.occurrences++;
    uint64_t hash = (bits ^ bits >> 32) * UINT64_C(0x9E3779B97F4A7C15) >> 54;
    if (self->seen[hash / 64] >> hash % 64 & 1)
        return;
    self->seen[hash / 64] |= UINT64_C(1) << hash % 64;
    self->tally.distinct++;
    self->tally.usual += size >= 1e-6 && size <= 1e8;
    self->tally.absurd += !(size >= 1e-26 && size <= 1e26);
    self->tally.subnormal += size < (value->type == PLYMAP_REAL32 ? FLT_MIN : DBL_MIN);
}

/* Rows of one width need only the offsets of their columns. */
static void count_fixed_rows(real_counter *self, const pm_schema *schema, pm_row_guess guess, const pm_window *window) {
    for (size_t k = 0; k < self->column_count; k++) {
        const plymap_property *first = &guess.element->properties[self->columns[guess.position_type ? 0 : k]];
        plymap_property column = guess.position_type ? pm_scalar(guess.position_type) : *first;
        uint64_t at = k * pm_type_size(guess.position_type);
        for (const plymap_property *before = guess.element->properties; before < first; before++)
            at += pm_type_size(before->type);
        plymap_value value = {.type = column.type, .big_endian = schema->big_reals != guess.swapped};
        for (uint64_t row = 0; row < guess.row_count && is_judged(&column); row++, at += guess.width) {
            if (at + pm_type_size(column.type) > pm_window_left(window))
                break;
            value.data = window->at + at;
            count_real(self, &value);
        }
    }
}

static void count_varying_rows(real_counter *self, const pm_schema *schema, pm_row_guess guess, pm_window *window) {
    for (uint64_t row = 0; row < guess.row_count; row++) {
        for (size_t i = 0; i < guess.element->property_count; i++) {
            plymap_value value;
            if (!pm_window_take(window, schema, &guess.element->properties[i], guess.swapped, &value))
                return;
            for (size_t k = 0; k < self->column_count; k++)
                if (self->columns[k] == i && is_judged(&guess.element->properties[i]))
                    count_real(self, &value);
        }
    }
}

pm_real_tally pm_tally_reals(const pm_packed_body *body, pm_row_guess guess) {
    real_counter self = {0};
    choose_columns(&self, body, guess.element);
    if (self.column_count == 0)
        return self.tally;
    uint64_t half = guess.row_count / 2;
    guess.row_count = pm_min(guess.row_count, TALLY_ROWS);
    pm_window window;
    if (guess.element->varies) {
        pm_window_open(&window, body, guess.begin, PM_SHORT_WINDOW);
        count_varying_rows(&self, body->schema, guess, &window);
        return self.tally;
    }
    guess.width = guess.width ? guess.width : guess.element->least_row_size;
    pm_window_open(&window, body, guess.begin,
                   pm_min(pm_multiply_saturated(guess.row_count, guess.width), TALLY_BYTES));
    count_fixed_rows(&self, body->schema, guess, &window);
    /* A scan often opens with points that are missing. */
    if (self.tally.distinct < FEW_REALS && 2 * half > TALLY_ROWS) {
        guess.row_count = pm_min(half, TALLY_ROWS);
        uint64_t middle = pm_add_saturated(guess.begin, pm_multiply_saturated(half, guess.width));
        pm_window_open(&window, body, middle, PM_SHORT_WINDOW);
        count_fixed_rows(&self, body->schema, guess, &window);
    }
    return self.tally;
}

/* From 0 for usual values to 4 for absurd ones. Random bits score about 2. */
static double oddness(pm_real_tally tally) {
    return tally.distinct ? (double)(tally.distinct - tally.usual + 3 * tally.absurd) / tally.distinct : 0;
}

bool pm_makes_more_sense(pm_real_tally tally, pm_real_tally other) {
    return 16 * tally.absurd <= tally.distinct && oddness(tally) < oddness(other);
}

/* ---- Lists ---- */

static size_t index_list_of(const pm_schema *schema, const plymap_element *element) {
    return pm_schema_element(schema, "vertex") ? pm_find_vertex_indices(element) : SIZE_MAX;
}

bool pm_holds_faces(const pm_schema *schema, const plymap_element *element) {
    return strcmp(element->name, "face") == 0 && index_list_of(schema, element) != SIZE_MAX;
}

uint64_t pm_face_size(const plymap_element *faces, uint64_t corners) {
    return faces->least_row_size + corners * pm_type_size(faces->properties[pm_find_vertex_indices(faces)].type);
}

static void note_indices(pm_list_sample *sample, const plymap_value *list, const pm_window *window) {
    sample->fewest_corners = pm_min(sample->fewest_corners, list->count);
    sample->most_corners = pm_max(sample->most_corners, list->count);
    const uint8_t *items = list->data;
    size_t size = pm_type_size(list->type);
    size_t count = pm_min(list->count, INDICES_PER_LIST);
    for (size_t i = 0; i < count && size <= (size_t)(window->end - items); i++, items += size) {
        double index = pm_load_real(items, list->type, list->big_endian);
        sample->lowest_index = index < sample->lowest_index ? index : sample->lowest_index;
        sample->highest_index = index > sample->highest_index ? index : sample->highest_index;
    }
}

typedef struct list_sampler {
    const pm_packed_body *body;
    pm_row_guess guess;
    size_t index_list;
    pm_window window;
    pm_list_sample sample;
    uint64_t end_beyond; /* of the element, if only its very last list passes the window, as one long strip does */
} list_sampler;

static void note_unfinished(list_sampler *self, const plymap_value *value, uint64_t offset, bool ends_element) {
    self->sample.has_negative_length = value->count == PM_NEGATIVE_LENGTH;
    uint64_t size = pm_multiply_saturated(value->count, pm_type_size(value->type));
    if (self->body->is_whole && size > self->body->bytes.size - offset)
        self->sample.overlong_bytes = size;
    else if (ends_element && self->body->is_whole)
        self->end_beyond = offset + size;
}

/* Returns whether the row is whole. With a guessed width, what follows the vertex numbers is not looked at. */
static bool take_row(list_sampler *self) {
    const plymap_element *element = self->guess.element;
    const uint8_t *start = self->window.at;
    for (size_t i = 0; i < element->property_count && !(self->guess.width && i > self->index_list); i++) {
        plymap_property property = element->properties[i];
        if (i == self->index_list && self->guess.length_type)
            property = pm_list(self->guess.length_type, self->guess.index_type);
        bool has_shape = property.rank > 0 && pm_shape_size(&property) <= pm_window_left(&self->window);
        plymap_value value;
        bool is_whole = pm_window_take(&self->window, self->body->schema, &property, self->guess.swapped, &value);
        if (has_shape && i == self->index_list)
            note_indices(&self->sample, &value, &self->window);
        if (has_shape && !is_whole)
            note_unfinished(self, &value, self->sample.end + (uint64_t)((const uint8_t *)value.data - start),
                            i + 1 == element->property_count && self->sample.row_count + 1 == element->row_count);
        if (!is_whole)
            return false;
    }
    if (!self->guess.width)
        return true;
    if (self->guess.width < (uint64_t)(self->window.at - start) ||
        self->guess.width > (uint64_t)(self->window.end - start))
        return false;
    self->window.at = start + self->guess.width;
    return true;
}

pm_list_sample pm_sample_lists(const pm_packed_body *body, pm_row_guess guess, uint64_t size) {
    list_sampler self;
    self.body = body;
    self.guess = guess;
    self.end_beyond = 0;
    self.index_list = index_list_of(body->schema, guess.element);
    self.sample =
        (pm_list_sample){.end = guess.begin, .width = PM_MIXED, .fewest_corners = UINT64_MAX, .highest_index = -1};
    pm_window_open(&self.window, body, guess.begin, size);
    for (const uint8_t *start = self.window.at; self.sample.row_count < guess.row_count && take_row(&self);) {
        uint64_t width = (uint64_t)(self.window.at - start);
        self.sample.width = self.sample.row_count++ == 0 || width == self.sample.width ? width : PM_MIXED;
        self.sample.end += width;
        start = self.window.at;
    }
    if (self.end_beyond) {
        self.sample.row_count++;
        self.sample.end = self.end_beyond;
        self.sample.width = PM_MIXED;
    }
    return self.sample;
}

bool pm_lists_are_sound(const pm_packed_body *body, const plymap_element *element, const pm_list_sample *sample,
                        uint64_t vertex_count) {
    if (sample->has_negative_length || sample->overlong_bytes || sample->highest_index >= (double)vertex_count)
        return false;
    if (!pm_holds_faces(body->schema, element))
        return sample->lowest_index >= -1 && (sample->row_count > 0 || sample->highest_index > 0); /* -1 ends a strip */
    /* A 3 and some zeros could be anything. */
    return sample->row_count > 0 && sample->lowest_index >= 0 && sample->fewest_corners >= 3 &&
           sample->highest_index > 0;
}

/* Whether a sound face with at least that many corners ends at `end` of some bytes. */
static bool face_ends_at(const pm_packed_body *part, const plymap_element *faces, uint64_t end, uint64_t fewest_corners,
                         uint64_t vertex_count) {
    uint64_t least = faces->least_row_size;
    uint64_t corner = pm_face_size(faces, 1) - least;
    for (uint64_t corners = fewest_corners; corners <= PM_USUAL_CORNERS && least + corners * corner <= end; corners++) {
        uint64_t size = least + corners * corner;
        if (!memchr(part->bytes.data + end - size, (int)corners, least))
            continue;
        pm_list_sample sample =
            pm_sample_lists(part, (pm_row_guess){.element = faces, .begin = end - size, .row_count = 1}, size);
        if (sample.width == size && pm_lists_are_sound(part, faces, &sample, vertex_count))
            return true;
    }
    return false;
}

bool pm_is_among_faces(const pm_packed_body *body, const plymap_element *faces, uint64_t offset,
                       uint64_t vertex_count) {
    uint64_t longest = pm_face_size(faces, PM_USUAL_CORNERS);
    uint64_t before = pm_min(offset, longest);
    pm_window window;
    pm_window_open(&window, body, offset - before, before + longest);
    pm_packed_body part = *body;
    part.bytes = (pm_region){.data = window.at, .size = pm_window_left(&window)};
    part.fetch = NULL;
    if (part.bytes.size < before)
        return false;
    pm_list_sample next =
        pm_sample_lists(&part, (pm_row_guess){.element = faces, .begin = before, .row_count = 1}, longest);
    return face_ends_at(&part, faces, before, 3, vertex_count) ||
           (next.row_count > 0 && face_ends_at(&part, faces, next.end, pm_max(next.most_corners + 1, 3), vertex_count));
}

/* ---- Line ends ---- */

pm_line_feeds pm_count_line_feeds(const pm_packed_body *body, uint64_t begin, uint64_t end) {
    pm_window window;
    pm_window_open(&window, body, begin, pm_min(end - pm_min(begin, end), PM_LONG_WINDOW));
    pm_line_feeds feeds = {0};
    for (const uint8_t *at = window.at; at < window.end && feeds.alone == 0; at++) {
        feeds.after_cr += *at == '\n' && at > window.at && at[-1] == '\r';
        feeds.alone += *at == '\n' && (at > window.at ? at[-1] != '\r' : begin == body->start);
    }
    return feeds;
}

size_t pm_blank_bytes_at(const pm_packed_body *body, uint64_t offset) {
    pm_window window;
    pm_window_open(&window, body, offset, PM_MOST_BLANK_BYTES);
    size_t count = 0;
    while (count < pm_window_left(&window) && (window.at[count] == '\n' || window.at[count] == '\r'))
        count++;
    return count;
}
