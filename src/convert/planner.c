/* Fits a schema to a format: chooses its elements, and carries their shapes and frames over. */
#include "convert/planner.h"

#include "access/file.h"
#include "base/arithmetic.h"
#include "text/number.h"

enum { LISTED_OBSTACLES = 5 };

void pm_plan_obstacle(pm_planner *self, const char *format, ...) {
    char text[sizeof self->error->message];
    va_list arguments;
    va_start(arguments, format);
    pm_format_message(text, sizeof text, format, arguments);
    va_end(arguments);
    if (self->obstacle_count == 0)
        pm_error_set(self->error, PLYMAP_ERROR_UNSUPPORTED, "%s %s", self->encoder->title, text);
    else if (self->obstacle_count < LISTED_OBSTACLES)
        pm_error_add_line(self->error, "  and %s", text);
    self->obstacle_count++;
}

void pm_plan_note_rename(pm_planner *self, const char *from, const char *to) {
    if (self->renamed_count++ == 0) {
        self->first_renamed[0] = from;
        self->first_renamed[1] = to;
    }
}

static bool allows(const pm_encoder *encoder, unsigned char byte, size_t position) {
    return byte >= ' ' && byte != 0x7F && encoder->allows(byte, position);
}

plymap_status pm_plan_name(pm_planner *self, const char *name, const pm_names *taken, const char **fitting) {
    *fitting = name;
    if (!self->encoder->allows)
        return PLYMAP_OK;
    enum { MAX_SUFFIX = 8 };
    char *text = pm_arena_allocate(self->arena, strlen(name) + MAX_SUFFIX + 2);
    if (!text)
        return pm_fail_memory(self->error);
    size_t length = 0;
    if (!*name || (!allows(self->encoder, *name, 0) && !allows(self->encoder, '_', 0)))
        text[length++] = 'p';
    for (const char *at = name; *at; at++) {
        if (allows(self->encoder, *at, length))
            text[length++] = *at;
        else if ((*at & 0xC0) != 0x80) /* one for a whole character */
            text[length++] = '_';
    }
    if (strcmp(text, name) == 0)
        return PLYMAP_OK;
    for (int i = 0; i < MAX_SUFFIX && taken && pm_names_find(taken, text); i++)
        text[length++] = '_';
    pm_plan_note_rename(self, name, text);
    *fitting = text;
    return PLYMAP_OK;
}

/* ---- What the user drops ---- */

static plymap_status mark_dropped(pm_planner *self, const char *name) {
    const plymap_element *element = pm_schema_element(self->source, name);
    if (element) {
        self->dropped_elements[element->index] = true;
        return PLYMAP_OK;
    }
    if (self->request->file && pm_schema_element(&self->request->file->schema, name)) /* a selection is without it */
        return PLYMAP_OK;
    char *copy = pm_arena_copy(self->arena, name, strlen(name));
    if (!copy)
        return pm_fail_memory(self->error);
    /* Either name may have dots of its own. */
    for (char *dot = strchr(copy, '.'); dot; dot = strchr(dot + 1, '.')) {
        *dot = 0;
        element = pm_schema_element(self->source, copy);
        size_t property = element ? pm_element_property(element, dot + 1) : SIZE_MAX;
        if (property != SIZE_MAX) {
            self->dropped_properties[element->index][property] = true;
            self->same_columns = false;
            return PLYMAP_OK;
        }
        *dot = '.';
    }
    return pm_fail(self->error, PLYMAP_ERROR_NOT_FOUND, "--drop \"%s\" names no ELEMENT and no ELEMENT.PROPERTY", name);
}

/* The colours that the user names may be those of any element. */
static plymap_status check_named_colors(pm_planner *self) {
    const plymap_file *file = self->request->file;
    plymap_status status = PLYMAP_OK;
    pm_colors colors;
    for (size_t i = file && file->options.color[0] ? file->schema.element_count : 0; i-- > 0;)
        if (!(status = pm_propose_colors(file->schema.elements[i], file->options.color, false, &colors, self->error)))
            break;
    self->plan->source_failed = status != PLYMAP_OK;
    return status;
}

static plymap_status begin(pm_planner *self) {
    size_t count = self->source->element_count;
    self->plan->routes = pm_arena_allocate(self->arena, (count + 1) * sizeof(pm_route));
    self->plan->sources = pm_arena_allocate(self->arena, (count + 1) * sizeof(size_t));
    self->dropped_elements = pm_arena_allocate(self->arena, count + 1);
    self->dropped_properties = pm_arena_allocate(self->arena, (count + 1) * sizeof(bool *));
    if (!self->plan->routes || !self->plan->sources || !self->dropped_elements || !self->dropped_properties)
        return pm_fail_memory(self->error);
    for (size_t i = 0; i < count; i++) {
        self->plan->routes[i].from = self->source->elements[i];
        self->dropped_properties[i] = pm_arena_allocate(self->arena, self->source->elements[i]->property_count + 1);
        if (!self->dropped_properties[i])
            return pm_fail_memory(self->error);
    }
    for (size_t i = 0; i < self->options->drop_count; i++)
        PM_TRY(mark_dropped(self, self->options->drop[i]));
    if ((self->old_table = pm_plan_old_table(self)))
        self->dropped_elements[self->old_table->index] = true;
    return check_named_colors(self);
}

/* ---- Elements ---- */

static plymap_status add_element(pm_planner *self, const plymap_element *from, const char *name,
                                 const pm_element_slot *element_slot) {
    pm_route *route = &self->plan->routes[from->index];
    pm_schema *schema = &self->plan->schema;
    bool shaped = self->encoder->holds & PM_HOLDS_SHAPES;
    if (from->rank > 1 && !shaped && !self->options->flatten && !self->request->target->listing)
        pm_plan_obstacle(self, "cannot hold the %zu dimensions of element \"%s\"; --flatten writes its rows end to end",
                         from->rank, from->name);
    self->plan->sources[schema->element_count] = from->index;
    shaped &= from != self->request->ordered;
    PM_TRY(pm_schema_add_element(schema, pm_span_of(name), shaped ? from->rank : 1,
                                 shaped ? from->shape : &from->row_count, &route->to, self->error));
    return pm_plan_properties(self, route, element_slot);
}

static plymap_status add_under_own_name(pm_planner *self, const plymap_element *from) {
    bool as_vertices = self->encoder->naming == PM_NAMING_PLY &&
                       (!self->request->own_format || self->options->compatible) && !self->options->keep_names &&
                       !pm_schema_element(self->source, "vertex");
    const char *name = as_vertices && strcmp(from->name, "point") == 0 ? "vertex" : from->name;
    PM_TRY(pm_plan_name(self, name, &self->source->element_names, &name));
    return add_element(self, from, name, NULL);
}

/* Ordered points and their table come first, so that finding them takes no survey of faces. */
static plymap_status add_all_elements(pm_planner *self) {
    const plymap_element *ordered = self->request->ordered;
    if (ordered) {
        PM_TRY(add_under_own_name(self, ordered));
        PM_TRY(pm_plan_new_table(self));
    }
    for (size_t i = 0; i < self->source->element_count; i++) {
        const plymap_element *from = self->source->elements[i];
        bool is_written = !self->dropped_elements[i] && !self->plan->routes[i].to;
        if (self->old_table && from == self->old_table)
            PM_TRY(pm_plan_keeps_table(self, &is_written));
        if (is_written)
            PM_TRY(add_under_own_name(self, from));
    }
    return PLYMAP_OK;
}

/* Returns the element if it is there, and neither dropped nor placed. */
static const plymap_element *available(const pm_planner *self, const plymap_element *element) {
    return element && !self->dropped_elements[element->index] && !self->plan->routes[element->index].to ? element
                                                                                                        : NULL;
}

/* The element for a format's first slot: the one of that name, else the points, else the first with rows. */
static const plymap_element *main_element(const pm_planner *self) {
    const char *const names[] = {self->encoder->elements[0].name, "vertex", "point"};
    const plymap_element *found = NULL;
    if (self->source->element_count > 0 && self->source->elements[0]->framing == PM_FRAME_ROWS)
        found = available(self, self->source->elements[0]);
    for (size_t i = 0; i < PM_LENGTH(names) && !found; i++)
        found = available(self, pm_schema_element(self->source, names[i]));
    for (size_t i = 0; i < self->source->element_count; i++) {
        const plymap_element *element = available(self, self->source->elements[i]);
        if (element && (!found || (found->row_count == 0 && element->row_count > 0)))
            found = element;
    }
    return found;
}

/* Takes the next count off the text of PM_FRAMES_KEY, or returns false. */
static bool next_frame(pm_span *rest, uint64_t *row_count) {
    pm_span word = pm_span_word(rest);
    return word.size > 0 && pm_parse_number(word, '.', PLYMAP_NAT64, row_count) == PM_NUMBER_OK;
}

/* Returns how many frames the item describes, or 0 if it is something else or does not add up to `points`. */
static uint64_t frames_in_meta(const pm_meta *meta, const plymap_element *points) {
    if (strcmp(meta->item.key, PM_FRAMES_KEY) != 0 || meta->item.kind != PLYMAP_STRING)
        return 0;
    pm_span rest = {meta->item.value.data, meta->item.value.count};
    uint64_t count = 0;
    uint64_t total = 0;
    for (uint64_t row_count; pm_span_trim(rest).size > 0; count++) {
        if (!next_frame(&rest, &row_count))
            return 0;
        total = pm_add_saturated(total, row_count);
    }
    return total == points->row_count ? count : 0;
}

/* The element that has a row for each frame of `points`, or NULL. */
static const plymap_element *find_frame_heads(pm_planner *self, const plymap_element *points) {
    const pm_schema *source = self->source;
    if (points->framing == PM_FRAME_ROWS)
        return source->element_count > 1 ? available(self, source->elements[1]) : NULL;
    if (!self->request->whole_file)
        return NULL;
    uint64_t frame_count = 0;
    for (size_t i = 0; i < source->meta_count && frame_count == 0; i++) {
        frame_count = frames_in_meta(&source->meta[i], points);
        self->frames_meta = frame_count ? &source->meta[i] : NULL;
    }
    const plymap_element *heads = available(self, pm_schema_element(source, self->encoder->elements[1].name));
    return heads && heads->row_count == pm_max(frame_count, 1) ? heads : NULL;
}

static plymap_status add_frames(pm_planner *self, const plymap_element *points) {
    pm_schema *schema = &self->plan->schema;
    if (points->framing == PM_FRAME_ROWS) {
        const uint64_t *starts = self->source->frame_starts;
        for (uint64_t i = 0; i < self->source->frame_count; i++)
            PM_TRY(pm_schema_add_frame(schema, starts[i + 1] - starts[i], self->error));
    } else if (self->frames_meta) {
        pm_span rest = {self->frames_meta->item.value.data, self->frames_meta->item.value.count};
        for (uint64_t row_count; next_frame(&rest, &row_count);)
            PM_TRY(pm_schema_add_frame(schema, row_count, self->error));
    } else if (schema->element_count > 1) {
        PM_TRY(pm_schema_add_frame(schema, points->row_count, self->error));
    }
    return PLYMAP_OK;
}

static plymap_status refuse_unplaced(pm_planner *self, const plymap_element *placed) {
    size_t empty_count = 0;
    const char *first_empty = NULL;
    for (size_t i = 0; i < self->source->element_count; i++) {
        const plymap_element *element = available(self, self->source->elements[i]);
        if (element && element->row_count > 0)
            pm_plan_obstacle(self, "cannot hold element \"%s\" beside \"%s\"; --drop %s leaves it out", element->name,
                             placed->name, element->name);
        else if (element && empty_count++ == 0)
            first_empty = element->name;
    }
    if (empty_count == 0)
        return PLYMAP_OK;
    return pm_warn(self->request->target->warnings, self->error,
                   "%s has no place for empty elements, which are left out (%s in all, first \"%s\")",
                   self->encoder->title, PM_COUNT(empty_count), first_empty);
}

static plymap_status fill_element_slots(pm_planner *self) {
    const pm_encoder *encoder = self->encoder;
    const plymap_element *first = main_element(self);
    if (!first)
        return pm_fail(self->error, PLYMAP_ERROR_UNSUPPORTED, "%s needs an element, and there is none to write",
                       encoder->title);
    PM_TRY(add_element(self, first, encoder->elements[0].name, &encoder->elements[0]));
    if (self->plan->routes[first->index].to->property_count == 0 && self->obstacle_count == 0 &&
        !self->request->target->listing)
        pm_plan_obstacle(self, "needs a property, and element \"%s\" has none to write", first->name);
    for (const pm_element_slot *element_slot = encoder->elements + 1;
         element_slot < encoder->elements + encoder->element_count; element_slot++) {
        const plymap_element *from = encoder->holds & PM_HOLDS_FRAMES
                                         ? find_frame_heads(self, first)
                                         : available(self, pm_schema_element(self->source, element_slot->name));
        if (from)
            PM_TRY(add_element(self, from, element_slot->name, element_slot));
    }
    if (encoder->holds & PM_HOLDS_FRAMES)
        PM_TRY(add_frames(self, first));
    return refuse_unplaced(self, first);
}

static plymap_status conclude(pm_planner *self) {
    pm_warnings *warnings = self->request->target->warnings;
    if (self->obstacle_count > LISTED_OBSTACLES)
        pm_error_add_line(self->error, "  and %s more", PM_COUNT(self->obstacle_count - LISTED_OBSTACLES));
    if (self->obstacle_count > 0)
        return PLYMAP_ERROR_UNSUPPORTED;
    if (self->options->left_handed && !self->mirrored)
        return pm_fail(self->error, PLYMAP_ERROR_NOT_FOUND, "--left-handed finds no position whose z it could negate");
    if (self->renamed_count > 0)
        PM_TRY(pm_warn(
            warnings, self->error, "names that do not suit %s were changed (%s in all, first \"%s\" to \"%s\")",
            self->encoder->title, PM_COUNT(self->renamed_count), self->first_renamed[0], self->first_renamed[1]));
    if (self->rare_count > 0)
        PM_TRY(pm_warn(
            warnings, self->error,
            "few programs read %s in %s (%s in all, first \"%s\"); --narrow or --compatible writes a common type",
            plymap_type_name(self->first_rare->type), self->encoder->title, PM_COUNT(self->rare_count),
            self->first_rare->name));
    return pm_plan_advice(self);
}

plymap_status pm_plan_make(const pm_request *request, pm_plan *plan, plymap_error *error) {
    pm_planner self = {.request = request,
                       .encoder = request->encoder,
                       .options = request->target->options,
                       .source = request->source,
                       .plan = plan,
                       .arena = &plan->schema.arena,
                       .error = error,
                       .same_columns = !request->some_columns};
    PM_TRY(begin(&self));
    PM_TRY(self.encoder->elements ? fill_element_slots(&self) : add_all_elements(&self));
    PM_TRY(pm_plan_settle_table(&self));
    PM_TRY(pm_plan_notes(&self));
    PM_TRY(pm_plan_references(&self));
    return conclude(&self);
}
