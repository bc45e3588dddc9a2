/* Names the likely cause where a binary body does not fit its header. */
#include "formats/glance/glance.h"

#include "formats/glance/fit.h"
#include "formats/glance/unfilled.h"
#include "formats/values/chunk_state.h"

enum { MOST_USUAL_CORNERS = 32, FIRST_ELEMENTS = 16 };

/* What is known of a group of elements. Each `blame_` function returns whether it has put a cause in `cause`. */
typedef struct inquiry {
    const pm_packed_body *body;
    pm_element_group group;
    bool has_failed;      /* its rows gave an error or a surplus */
    pm_list_sample lists; /* as declared */
    bool lists_are_sound;
    bool lists_are_broken; /* they are worse than a face with too few corners */
    bool lists_fit;
    plymap_error *cause;
} inquiry;

#define BLAME(self, ...) (pm_error_set((self)->cause, PLYMAP_OK, __VA_ARGS__), true)

static bool size_is_known(const inquiry *self) {
    return self->body->is_whole && !self->group.lists.element;
}

static uint64_t surplus_of(const inquiry *self) {
    uint64_t size = self->body->bytes.size;
    return size_is_known(self) ? size - pm_min(size, self->group.end) : 0;
}

static bool misfits(const inquiry *self) {
    if (!self->group.lists.element)
        return self->has_failed || (size_is_known(self) && self->group.end != self->body->bytes.size);
    bool is_all_sampled = self->lists.row_count == self->group.lists.element->row_count;
    bool ends_wrong = is_all_sampled && self->group.lists_end != PM_UNKNOWN_OFFSET;
    return self->has_failed || (!self->lists_fit && (self->lists_are_broken || ends_wrong));
}

/* ---- Text, text mode and byte order ---- */

static bool has_wide_numbers(const pm_schema *schema) {
    for (size_t i = 0; i < schema->element_count; i++)
        for (size_t k = 0; schema->elements[i]->row_count > 0 && k < schema->elements[i]->property_count; k++)
            if (pm_type_size(schema->elements[i]->properties[k].type) > 1)
                return true;
    return false;
}

/* Bytes and strings may well spell numbers, so they count as text only where they do not fit as they are. */
static bool blame_text(const inquiry *self) {
    pm_window window;
    pm_window_open(&window, self->body, self->body->start, PM_SHORT_WINDOW);
    for (const uint8_t *at = window.at; at < window.end; at++)
        if (*at < ' ' && !pm_is_space((char)*at))
            return false;
    pm_span text = {(const char *)window.at, pm_window_left(&window)};
    bool has_lines = memchr(text.data, '\n', text.size) || memchr(text.data, '\r', text.size);
    bool has_strings = pm_schema_has_strings(self->body->schema);
    if (!misfits(self) && (has_strings || !has_lines || !has_wide_numbers(self->body->schema)))
        return false;
    size_t numbers = 0;
    for (pm_span word; (word = pm_span_word(&text)).size > 0;) {
        bool may_be_cut = text.size == 0 && numbers > 0;
        if (pm_is_number(word))
            numbers++;
        else if (!may_be_cut && !(has_strings && numbers > 0))
            return false;
    }
    return (numbers > 1 || (numbers == 1 && has_lines && misfits(self))) &&
           BLAME(self, "the body is text (%s), but the header says %s; its format line should say ascii",
                 pm_body_place(self->body, self->body->start).text, self->body->schema->encoding);
}

/* A line end after the last row is no part of the rows. */
static pm_line_feeds line_feeds_of(const inquiry *self) {
    const pm_packed_body *body = self->body;
    uint64_t end = body->bytes.size;
    if (surplus_of(self) == 2 && pm_blank_bytes_at(body, end - 2) == 2)
        end -= 2;
    pm_line_feeds feeds = pm_count_line_feeds(body, body->start, end);
    if (feeds.alone + feeds.after_cr == 0 && end - body->start > PM_LONG_WINDOW)
        feeds = pm_count_line_feeds(body, self->group.lists.element ? self->group.end : end - PM_LONG_WINDOW, end);
    return feeds;
}

static bool blame_text_mode(const inquiry *self) {
    const pm_packed_body *body = self->body;
    if (!body->schema->crlf_header)
        return false;
    /* Where the end is not in sight, many line feeds without one alone are proof enough, if values are shifted too. */
    bool is_shifted =
        !body->is_whole && self->group.fixed.row_count > 0 && pm_tally_reals(body, self->group.fixed).absurd > 1;
    bool has_odd_faces = self->group.lists.element && !self->lists_are_sound && !self->lists_fit;
    if (!misfits(self) && !is_shifted && !has_odd_faces)
        return false;
    pm_line_feeds feeds = line_feeds_of(self);
    bool is_all_seen = body->bytes.size - body->start <= PM_LONG_WINDOW;
    if (feeds.alone > 0 || feeds.after_cr == 0 || (is_all_seen && surplus_of(self) > feeds.after_cr + 1))
        return false;
    return BLAME(self,
                 "the header's lines end with CRLF, and each LF in the binary body (from %s) follows a CR: the file "
                 "was written or "
                 "copied in text mode, and its values are shifted",
                 pm_body_place(body, body->start).text);
}

/* Random bits are absurd as a real32 one time in three, and usual one time in five. */
static bool is_better_swapped(pm_real_tally as_declared, pm_real_tally swapped) {
    enum { SEVERAL = 6, MANY = 12 };
    bool all_usual = swapped.usual == swapped.distinct && swapped.distinct > 0;
    if (as_declared.subnormal == as_declared.distinct && as_declared.occurrences > 1 && all_usual)
        return true;
    if (32 * swapped.absurd > swapped.distinct || swapped.distinct == 0)
        return false;
    if (as_declared.absurd < 2)
        return all_usual && swapped.distinct >= SEVERAL;
    return swapped.distinct >= 3 && (4 * swapped.usual >= 3 * swapped.distinct || swapped.distinct >= MANY);
}

static bool blame_order_of(const inquiry *self, pm_row_guess rows, const char *what, bool are_reals) {
    const pm_schema *schema = self->body->schema;
    bool is_big = are_reals ? schema->big_reals : schema->big_integers;
    bool is_ply2_rule = are_reals && schema->big_integers && !schema->big_reals;
    return BLAME(self, "element \"%.100s\" has %s that make sense only as %s-endian (%s): the byte order is wrong%s",
                 rows.element->name, what, is_big ? "little" : "big", pm_body_place(self->body, rows.begin).text,
                 is_ply2_rule ? ", since reals are little-endian in every ply2 file" : " in the header's format line");
}

/* Random bits hardly ever give five usual values, so two rows settle most files. */
static bool opens_as_usual(const pm_packed_body *body, pm_row_guess rows) {
    rows.row_count = pm_min(rows.row_count, 2);
    pm_real_tally tally = pm_tally_reals(body, rows);
    return !tally.are_positions || (tally.usual == tally.distinct && tally.usual >= 5);
}

static bool blame_byte_order(const inquiry *self) {
    pm_row_guess rows = self->group.fixed.row_count > 0 ? self->group.fixed : self->group.lists;
    pm_real_tally as_declared =
        rows.element && !opens_as_usual(self->body, rows) ? pm_tally_reals(self->body, rows) : (pm_real_tally){0};
    rows.swapped = true;
    if (as_declared.are_positions && as_declared.distinct > 0 && 4 * as_declared.usual <= 3 * as_declared.distinct &&
        is_better_swapped(as_declared, pm_tally_reals(self->body, rows)) &&
        !(size_is_known(self) && pm_other_width_makes_sense(self->body, &self->group)))
        return blame_order_of(self, rows, "positions", true);
    if (!self->lists_are_broken)
        return false;
    rows = self->group.lists;
    rows.swapped = true;
    pm_list_sample sample = pm_sample_lists(self->body, rows, PM_SHORT_WINDOW);
    bool is_vouched_for = pm_lists_fit(&self->group, &sample) ||
                          (pm_holds_faces(self->body->schema, rows.element) && sample.row_count == rows.row_count &&
                           rows.row_count < rows.element->row_count);
    return is_vouched_for && pm_lists_are_sound(self->body, rows.element, &sample, self->group.vertex_count) &&
           blame_order_of(self, rows, "lists", false);
}

/* ---- Counts and widths ---- */

static bool blame_unfilled(const inquiry *self) {
    if (!self->body->is_whole || self->body->options->partial || !misfits(self))
        return false;
    pm_unfilled found = pm_find_unfilled(self->body, false);
    size_t first = found.elements[0] ? 0 : 1;
    if (!found.elements[first])
        return false;
    uint64_t count = found.row_counts[first];
    return BLAME(
        self, "element \"%.100s\" has a count of 0, but the body holds %s%srows of it; --partial reads the rows",
        found.elements[first]->name, count == PM_UNCOUNTED ? "" : PM_COUNT(count), count == PM_UNCOUNTED ? "" : " ");
}

static bool blame_surplus(const inquiry *self) {
    const pm_packed_body *body = self->body;
    uint64_t surplus = surplus_of(self);
    bool may_be_blank = surplus <= PM_MOST_BLANK_BYTES;
    if (may_be_blank && pm_blank_bytes_at(body, self->group.end) == surplus)
        return false;
    if (may_be_blank && body->start == 0 && pm_blank_bytes_at(body, 0) >= surplus)
        return BLAME(self,
                     "the body is too long by the line end that it starts with (%s); if that is a blank line, the "
                     "values are shifted",
                     pm_body_place(body, 0).text);
    pm_error_set(self->cause, PLYMAP_OK, "the body is longer than the header says: ");
    if (pm_fit_rows(body, &self->group, body->bytes.size, self->cause))
        return true;
    if (pm_schema_least_size(body->schema) == 0)
        return BLAME(
            self, "every count in the header is 0, but the body is not empty: its writer may have left them unfilled");
    return body->schema->crlf_header && body->bytes.size > PM_LONG_WINDOW && line_feeds_of(self).alone == 0 &&
           BLAME(self,
                 "the header's lines end with CRLF, and the body is too long: if the file was written or copied in "
                 "text mode, its values are shifted");
}

/* Any cut leaves a few rows with some width that fits, so then the values must speak for it. */
static bool blame_shortage(const inquiry *self) {
    enum { MANY_ROWS = 16 };
    const pm_row_guess *rows = &self->group.fixed;
    if (!rows->element || rows->element->row_count < 2)
        return false;
    uint64_t shortage = pm_divide_up(self->group.end - self->body->bytes.size, rows->element->row_count);
    bool is_worth_a_hint = self->has_failed && rows->element->least_row_size >= shortage + 3 * sizeof(float);
    if (rows->element->row_count < MANY_ROWS && !is_worth_a_hint && pm_tally_reals(self->body, *rows).absurd == 0)
        return false;
    pm_error_set(self->cause, PLYMAP_OK, "the body is shorter than the header says: unless it is cut, ");
    return pm_fit_rows(self->body, &self->group, self->body->bytes.size, self->cause);
}

/* Whether the lists cannot be what the writer meant, even in a file that is cut, or that numbers its vertices wrongly.
 */
static bool lists_are_absurd(const inquiry *self) {
    const pm_list_sample *lists = &self->lists;
    double far = 2 * (double)self->group.vertex_count + UINT8_MAX;
    bool has_wild_index = lists->highest_index > far || lists->lowest_index < -far;
    bool has_odd_length = !pm_holds_faces(self->body->schema, self->group.lists.element) || lists->fewest_corners < 3 ||
                          lists->most_corners > MOST_USUAL_CORNERS;
    return !self->lists_fit && (lists->has_negative_length || lists->overlong_bytes / 1024 > self->body->bytes.size ||
                                (has_wild_index && has_odd_length));
}

static bool blame_lists(const inquiry *self) {
    const pm_packed_body *body = self->body;
    const pm_element_group *group = &self->group;
    const plymap_element *element = group->lists.element;
    bool holds_faces = pm_holds_faces(body->schema, element);
    bool has_empty_face = holds_faces && self->lists.fewest_corners == 0;
    bool has_flat_face = holds_faces && self->lists.fewest_corners < 3;
    if (self->lists_fit && !has_flat_face && !(self->lists_are_broken && element->row_count > 1))
        return false;
    /* Rows before the faces that are declared too large may happen to end between two faces. */
    bool starts_late = holds_faces && self->lists_are_sound && group->fixed.element &&
                       pm_is_among_faces(body, element, group->end, group->vertex_count);
    bool is_damaged = self->lists_are_broken || has_empty_face || starts_late;
    bool is_past_end = body->is_whole && group->end >= body->bytes.size;
    bool is_stray_strip = !holds_faces && self->lists.fewest_corners != UINT64_MAX && misfits(self);
    if (!is_damaged && !is_stray_strip && !(holds_faces && (is_past_end || !self->lists_are_sound || self->has_failed)))
        return false;
    pm_error_set(self->cause, PLYMAP_OK,
                 "the lists of element \"%.100s\" make no sense where the header puts them (%s): ", element->name,
                 pm_body_place(body, group->end).text);
    bool may_start_later = holds_faces ? self->lists_are_broken || has_empty_face : lists_are_absurd(self);
    /* The tail of a face can pass for one with fewer corners. */
    bool may_start_earlier =
        is_stray_strip || (holds_faces && (starts_late || has_flat_face || is_past_end || self->has_failed));
    pm_search_scope scope = may_start_later     ? PM_SEARCH_LATER
                            : may_start_earlier ? PM_SEARCH_EARLIER
                                                : PM_SEARCH_FROM_END;
    if (pm_fit_start_of_lists(body, group, scope, self->cause) ||
        (!self->lists_are_sound && is_damaged && pm_fit_faces(body, group, self->cause)))
        return true;
    if (!group->fixed.element || !(lists_are_absurd(self) || (starts_late && misfits(self))))
        return false;
    pm_error_append(self->cause, "the rows of \"%.100s\" before them may not be as wide or as many as the header says",
                    group->fixed.element->name);
    return true;
}

/* Of many faces, a few that are sound will do. */
static void sample_lists(inquiry *self) {
    enum { FEW_FACES = 3, FEW_BYTES = 256 };
    pm_row_guess rows = self->group.lists;
    if (!self->has_failed && rows.row_count < rows.element->row_count &&
        pm_holds_faces(self->body->schema, rows.element)) {
        pm_row_guess few = rows;
        few.row_count = FEW_FACES;
        self->lists = pm_sample_lists(self->body, few, FEW_BYTES);
        self->lists_are_sound = self->lists.row_count == FEW_FACES &&
                                pm_lists_are_sound(self->body, rows.element, &self->lists, self->group.vertex_count);
    }
    if (self->lists_are_sound)
        return;
    self->lists = pm_sample_lists(self->body, rows, PM_SHORT_WINDOW);
    self->lists_are_sound = pm_lists_are_sound(self->body, rows.element, &self->lists, self->group.vertex_count);
}

static bool blame_group(const pm_packed_body *body, const plymap_element *element, uint64_t begin, bool has_failed,
                        plymap_error *cause) {
    inquiry self = {.body = body, .group = pm_group_of(body, element, begin), .has_failed = has_failed, .cause = cause};
    const plymap_element *lists = self.group.lists.element;
    if (lists) {
        sample_lists(&self);
        self.lists_are_broken = self.lists.has_negative_length || self.lists.overlong_bytes > 0 ||
                                self.lists.lowest_index < -1 ||
                                self.lists.highest_index >= (double)self.group.vertex_count;
        self.lists_fit = pm_lists_fit(&self.group, &self.lists);
    }
    if (blame_text(&self) || blame_text_mode(&self) || blame_byte_order(&self) || blame_unfilled(&self))
        return true;
    if (lists)
        return blame_lists(&self);
    return surplus_of(&self) > 0 ? blame_surplus(&self)
                                 : size_is_known(&self) && self.group.end > body->bytes.size && blame_shortage(&self);
}

static bool follows_lists(const pm_schema *schema, const plymap_element *element) {
    for (size_t i = 0; i < element->index; i++)
        if (schema->elements[i]->varies && schema->elements[i]->row_count > 0)
            return true;
    return false;
}

/* A fault in the first group moves all others, so it is their cause too. */
static bool blame(const pm_packed_body *body, const plymap_element *element, uint64_t begin, bool has_failed,
                  plymap_error *cause) {
    if (pm_schema_is_text(body->schema))
        return false;
    return blame_group(body, body->schema->elements[0], body->start, has_failed, cause) ||
           (follows_lists(body->schema, element) && blame_group(body, element, begin, has_failed, cause));
}

plymap_status pm_glance(const pm_packed_body *body, const plymap_element *element, uint64_t begin,
                        pm_warnings *warnings, plymap_error *error) {
    /* Among very many elements each group gets one glance, lest the time grow with the square of their number. */
    bool is_late = element->index >= FIRST_ELEMENTS;
    const plymap_element *previous = is_late ? body->schema->elements[element->index - 1] : NULL;
    if (is_late && (pm_schema_is_text(body->schema) || !previous->varies || previous->row_count == 0))
        return PLYMAP_OK;
    plymap_error cause;
    bool is_found =
        is_late ? blame_group(body, element, begin, false, &cause) : blame(body, element, begin, false, &cause);
    return is_found ? pm_warn(warnings, error, "%s", cause.message) : PLYMAP_OK;
}

void pm_glance_explain(const pm_packed_body *body, const plymap_element *element, uint64_t begin, plymap_error *error) {
    plymap_error cause;
    if (blame(body, element, begin, true, &cause))
        pm_error_add_line(error, "%s", cause.message);
}

/* Where the last element has lists, only their survey shows that there are more of them. */
static bool blame_count_of_lists(const pm_packed_body *body, uint64_t end, plymap_error *cause) {
    const pm_schema *schema = body->schema;
    size_t count = schema->element_count;
    while (count > 0 && schema->elements[count - 1]->row_count == 0)
        count--;
    if (count == 0 || !schema->elements[count - 1]->varies)
        return false;
    const plymap_element *last = schema->elements[count - 1];
    const plymap_element *vertices = pm_schema_element(schema, "vertex");
    uint64_t more = pm_count_lists(body, last, end, body->bytes.size, vertices ? vertices->row_count : 0, false);
    if (more == PM_UNCOUNTED)
        pm_error_set(
            cause, PLYMAP_OK,
            "the body is longer than the header says: element \"%.100s\" seems to have more rows than its count of %s",
            last->name, PM_COUNT(last->row_count));
    else
        pm_error_set(cause, PLYMAP_OK,
                     "the body is longer than the header says: a count of %s rows would fit element \"%.100s\", not "
                     "the header's %s",
                     PM_COUNT(last->row_count + more), last->name, PM_COUNT(last->row_count));
    return more > 0;
}

plymap_status pm_glance_at_surplus(const pm_packed_body *body, uint64_t end, pm_warnings *warnings,
                                   plymap_error *error) {
    const pm_schema *schema = body->schema;
    uint64_t surplus = body->bytes.size - end;
    bool is_line_end = surplus <= PM_MOST_BLANK_BYTES && pm_blank_bytes_at(body, end) == surplus;
    plymap_error cause;
    if (!is_line_end && !pm_schema_is_text(schema) &&
        (blame_group(body, schema->elements[0], body->start, true, &cause) || blame_count_of_lists(body, end, &cause)))
        PM_TRY(pm_warn(warnings, error, "%s", cause.message));
    return pm_warn(warnings, error, "%s bytes after the last row are ignored (%s)", PM_COUNT(surplus),
                   pm_body_place(body, end).text);
}
