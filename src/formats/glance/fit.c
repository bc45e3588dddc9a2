/* Looks for the width, count or type with which a binary body would fit, and words it. */
#include "formats/glance/fit.h"

#include "model/conventions.h"

/* How far a width may be off, in bytes, and how many places are tried in a body where each may be a cold page. */
enum { FARTHEST_STEP = 256, MOST_PROBES = 8, NEAR_ROWS = 8, MOST_MEAN_CORNERS = 5, ENOUGH_FACES = 8 };

/* ---- Rows of one size ---- */

static const char *type_of_size(const pm_schema *schema, plymap_type declared, uint64_t size) {
    bool is_ply2 = strcmp(schema->format, "ply2") == 0;
    if (pm_type_is_real(declared) && size == 8)
        return is_ply2 ? "real64" : "double";
    if (pm_type_is_real(declared))
        return size != 4 ? NULL : is_ply2 ? "real32" : "float";
    return size == 1   ? "of a 1-byte type"
           : size == 2 ? "of a 2-byte type"
           : size == 4 ? "of a 4-byte type"
           : size == 8 ? "of an 8-byte type"
                       : NULL;
}

/* Whether `count` properties from `first` on would give rows of that width if they had another type. */
static bool name_type(const pm_schema *schema, const plymap_element *element, size_t first, size_t count,
                      uint64_t width, plymap_error *cause) {
    const plymap_property *properties = element->properties + first;
    uint64_t others = element->least_row_size - count * pm_type_size(properties->type);
    if (width <= others || (width - others) % count != 0)
        return false;
    const char *type = type_of_size(schema, properties->type, (width - others) / count);
    if (type && count == 1)
        pm_error_append(cause, "\"%.40s\" were %s, or if ", properties->name, type);
    else if (type)
        pm_error_append(cause, "\"%.40s\" to \"%.40s\" were %s, or if ", properties->name, properties[count - 1].name,
                        type);
    return type != NULL;
}

/* Tries each run of properties of one type, from the last, and then the first three of a longer one. */
static void name_types(const pm_schema *schema, const plymap_element *element, uint64_t width, plymap_error *cause) {
    const plymap_property *properties = element->properties;
    for (size_t first = element->property_count, end = first; first-- > 0;) {
        if (first > 0 && properties[first - 1].type == properties[first].type)
            continue;
        if (name_type(schema, element, first, end - first, width, cause) ||
            (end - first > 3 && name_type(schema, element, first, 3, width, cause)))
            return;
        end = first;
    }
}

static void word_width(const pm_schema *schema, const plymap_element *element, uint64_t width, plymap_error *cause) {
    uint64_t declared = element->least_row_size;
    pm_error_append(cause, "rows of %s bytes would fit element \"%.100s\", not the header's %s, as if ",
                    PM_COUNT(width), element->name, PM_COUNT(declared));
    name_types(schema, element, width, cause);
    pm_error_append(cause, width > declared ? "it had undeclared properties" : "it lacked declared properties");
}

static void word_count(const pm_packed_body *body, const plymap_element *element, uint64_t count, plymap_error *cause) {
    pm_error_append(cause, "a count of %s rows would fit element \"%.100s\", not the header's %s", PM_COUNT(count),
                    element->name, PM_COUNT(element->row_count));
    if (pm_may_be_unfilled(body->schema, element) && !body->options->partial)
        pm_error_append(cause, "; --partial reads the rows");
}

/* How many bytes the group's suspect has, if the group ends at `end`. */
static uint64_t room_before(const pm_element_group *group, uint64_t end) {
    const plymap_element *element = group->fixed.element;
    uint64_t others = group->end - pm_multiply_saturated(element->row_count, element->least_row_size);
    return end - pm_min(end, others);
}

/* Twelve bytes more or less may be positions of the other real type. */
static pm_real_tally tally_at_width(const pm_packed_body *body, pm_row_guess guess) {
    const uint64_t difference = 3 * (sizeof(double) - sizeof(float));
    uint64_t declared = guess.element->least_row_size;
    pm_real_tally tally = pm_tally_reals(body, guess);
    if (tally.absurd == 0 || !tally.are_positions ||
        (guess.width != declared + difference && guess.width + difference != declared))
        return tally;
    guess.position_type = guess.width > declared ? PLYMAP_REAL64 : PLYMAP_REAL32;
    return pm_tally_reals(body, guess);
}

/* Gives the suspect's rows the width that fills `room`, or 0. */
static pm_row_guess widen(const pm_element_group *group, uint64_t room) {
    pm_row_guess wider = group->fixed;
    uint64_t row_count = wider.element->row_count;
    wider.width = row_count > 0 && room % row_count == 0 ? room / row_count : 0;
    return wider;
}

bool pm_other_width_makes_sense(const pm_packed_body *body, const pm_element_group *group) {
    if (!group->fixed.element || group->end == body->bytes.size)
        return false;
    pm_row_guess wider = widen(group, room_before(group, body->bytes.size));
    pm_real_tally tally = wider.width ? tally_at_width(body, wider) : (pm_real_tally){0};
    return tally.distinct > 0 && tally.absurd == 0;
}

bool pm_fit_rows(const pm_packed_body *body, const pm_element_group *group, uint64_t end, plymap_error *cause) {
    const plymap_element *element = group->fixed.element;
    uint64_t room = element ? room_before(group, end) : 0;
    if (room == 0)
        return false;
    pm_row_guess wider = widen(group, room);
    /* A body that is merely cut between two rows says so already. */
    bool count_fits = room % element->least_row_size == 0 && (end > group->end || group->lists.element);
    bool width_fits = wider.width > 0 && wider.width <= 8 * element->least_row_size + FARTHEST_STEP;
    if (width_fits && (count_fits || !group->lists.element)) {
        pm_row_guess declared = group->fixed;
        declared.row_count = pm_min(declared.row_count, room / element->least_row_size);
        pm_real_tally as_declared = pm_tally_reals(body, declared);
        pm_real_tally as_wider = tally_at_width(body, wider);
        count_fits &= !(as_declared.absurd > 0 && pm_makes_more_sense(as_wider, as_declared));
        width_fits = !(as_declared.absurd == 0 && as_wider.absurd > 0 && (count_fits || end < group->end));
    }
    if (width_fits)
        word_width(body->schema, element, wider.width, cause);
    if (width_fits && count_fits)
        pm_error_append(cause, "; or ");
    if (count_fits)
        word_count(body, element, room / element->least_row_size, cause);
    return width_fits || count_fits;
}

/* ---- Where lists begin ---- */

bool pm_lists_begin_at(const pm_packed_body *body, const pm_element_group *group, uint64_t begin,
                       uint64_t vertex_count) {
    pm_row_guess guess = group->lists;
    guess.begin = begin;
    pm_list_sample sample = pm_sample_lists(body, guess, PM_SHORT_WINDOW);
    if (!pm_lists_are_sound(body, guess.element, &sample, vertex_count))
        return false;
    if (!pm_holds_faces(body->schema, guess.element))
        return pm_lists_fit(group, &sample);
    bool end_is_known = sample.row_count == guess.element->row_count && group->lists_end != PM_UNKNOWN_OFFSET;
    return (!end_is_known || pm_lists_fit(group, &sample)) &&
           !pm_is_among_faces(body, guess.element, begin, vertex_count);
}

typedef struct start_search {
    const pm_packed_body *body;
    const pm_element_group *group;
    uint64_t least_size, most_size; /* that all lists together may have */
    pm_search_scope scope;
    bool spares_probes; /* for widths at which the first rows make sense */
    unsigned probes_left;
    plymap_error *cause;
} start_search;

static bool try_start(start_search *self, uint64_t begin) {
    const pm_element_group *group = self->group;
    const plymap_element *fixed = group->fixed.element;
    uint64_t room = room_before(group, begin);
    uint64_t end = pm_min(group->lists_end, self->body->bytes.size);
    bool has_room = begin < end && (group->lists_end == PM_UNKNOWN_OFFSET ||
                                    (end - begin >= self->least_size && end - begin <= self->most_size));
    bool count_fits = room % fixed->least_row_size == 0;
    bool is_in_scope = begin < group->end || (begin > group->end && self->scope == PM_SEARCH_LATER);
    if (!has_room || room == 0 || !is_in_scope || !(count_fits || room % pm_max(fixed->row_count, 1) == 0))
        return false;
    bool is_near = self->body->bytes.size <= PM_LONG_WINDOW ||
                   pm_max(begin, group->end) - pm_min(begin, group->end) <= NEAR_ROWS * fixed->least_row_size;
    if (!is_near &&
        (self->probes_left == 0 || (self->spares_probes && tally_at_width(self->body, widen(group, room)).absurd > 1)))
        return false;
    self->probes_left -= !is_near;
    uint64_t vertex_count = group->vertex_count;
    if (count_fits && strcmp(fixed->name, "vertex") == 0)
        vertex_count = pm_max(vertex_count, room / fixed->least_row_size);
    return pm_lists_begin_at(self->body, group, begin, vertex_count) &&
           pm_fit_rows(self->body, group, begin, self->cause);
}

/* Tries the places that lie up to `steps` times `unit` bytes before and after the declared one. */
static bool try_steps(start_search *self, uint64_t unit, uint64_t steps) {
    uint64_t declared = self->group->end;
    for (uint64_t step = 1; step <= steps && unit > 0; step++) {
        uint64_t distance = pm_multiply_saturated(step, unit);
        if (try_start(self, pm_add_saturated(declared, distance)) ||
            (distance < declared && try_start(self, declared - distance)))
            return true;
    }
    return false;
}

bool pm_fit_start_of_lists(const pm_packed_body *body, const pm_element_group *group, pm_search_scope scope,
                           plymap_error *cause) {
    const plymap_element *fixed = group->fixed.element;
    const plymap_element *lists = group->lists.element;
    if (!fixed)
        return false;
    start_search self = {.body = body,
                         .group = group,
                         .most_size = UINT64_MAX,
                         .scope = scope,
                         .probes_left = MOST_PROBES,
                         .cause = cause};
    bool is_small = body->bytes.size <= PM_LONG_WINDOW;
    if (pm_holds_faces(body->schema, lists)) {
        /* Most meshes are all triangles or all quads, perhaps with texture coordinates, and so lead back from the end.
         */
        size_t coordinates = pm_element_property(lists, "texcoord");
        uint64_t per_corner = coordinates == SIZE_MAX || lists->properties[coordinates].rank == 0
                                  ? 0
                                  : 2 * pm_type_size(lists->properties[coordinates].type);
        for (uint64_t corners = 3; corners <= 4 && group->lists_end != PM_UNKNOWN_OFFSET; corners++) {
            uint64_t size =
                pm_multiply_saturated(lists->row_count, pm_face_size(lists, corners) + corners * per_corner);
            if (size < group->lists_end && try_start(&self, group->lists_end - size))
                return true;
        }
        self.least_size = pm_multiply_saturated(lists->row_count, pm_face_size(lists, 3));
        if (!is_small)
            self.most_size = pm_multiply_saturated(lists->row_count, pm_face_size(lists, MOST_MEAN_CORNERS) +
                                                                         MOST_MEAN_CORNERS * per_corner);
    }
    if (scope == PM_SEARCH_FROM_END)
        return false;
    if (try_steps(&self, fixed->least_row_size, is_small ? FARTHEST_STEP : NEAR_ROWS))
        return true;
    self.spares_probes = true;
    if (try_steps(&self, fixed->row_count, FARTHEST_STEP))
        return true;
    self.spares_probes = false;
    return !is_small && try_steps(&self, fixed->row_count, FARTHEST_STEP);
}

/* ---- Faces of another form ---- */

static bool faces_read_as(const pm_packed_body *body, const pm_element_group *group, pm_row_guess guess) {
    pm_list_sample sample = pm_sample_lists(body, guess, PM_SHORT_WINDOW);
    return pm_lists_are_sound(body, guess.element, &sample, group->vertex_count) &&
           (pm_lists_fit(group, &sample) ||
            (sample.row_count >= ENOUGH_FACES && sample.most_corners <= PM_USUAL_CORNERS &&
             sample.row_count < guess.element->row_count));
}

bool pm_fit_faces(const pm_packed_body *body, const pm_element_group *group, plymap_error *cause) {
    static const plymap_type types[] = {PLYMAP_NAT8, PLYMAP_NAT16, PLYMAP_NAT32, PLYMAP_NAT64};
    pm_row_guess guess = group->lists;
    const plymap_element *faces = guess.element;
    if (!pm_holds_faces(body->schema, faces))
        return false;
    uint64_t room =
        group->lists_end == PM_UNKNOWN_OFFSET ? 0 : group->lists_end - pm_min(group->lists_end, guess.begin);
    guess.width = room % faces->row_count == 0 && faces->row_count > 1 ? room / faces->row_count : 0;
    if (guess.width && faces_read_as(body, group, guess) &&
        pm_sample_lists(body, (pm_row_guess){.element = faces, .begin = guess.begin, .row_count = 1}, PM_SHORT_WINDOW)
                .width != guess.width) {
        pm_error_append(cause,
                        "rows of %s bytes would fit element \"face\", as if it had other properties than the header's",
                        PM_COUNT(guess.width));
        return true;
    }
    guess.width = 0;
    const plymap_property *declared = &faces->properties[pm_find_vertex_indices(faces)];
    for (size_t i = 0; i < PM_LENGTH(types) * PM_LENGTH(types); i++) {
        guess.length_type = types[i / PM_LENGTH(types)];
        guess.index_type = types[i % PM_LENGTH(types)];
        size_t length_size = pm_type_size(guess.length_type);
        size_t index_size = pm_type_size(guess.index_type);
        if ((length_size != pm_type_size(declared->length_type) || index_size != pm_type_size(declared->type)) &&
            faces_read_as(body, group, guess)) {
            pm_error_append(cause,
                            "%zu-byte lengths and %zu-byte indices would fit \"%.40s\", not the header's %zu and %zu",
                            length_size, index_size, declared->name, pm_type_size(declared->length_type),
                            pm_type_size(declared->type));
            return true;
        }
    }
    return false;
}
