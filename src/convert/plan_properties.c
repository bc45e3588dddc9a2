/* Fits the properties of one element to a format: their names, their order and their types. */
#include "access/file.h"
#include "base/arithmetic.h"
#include "convert/planner.h"
#include "model/conventions.h"

/* What each naming calls the same thing; the positions come first. Any of a row's names is recognised. */
static const char *const conventions[][PM_NAMING_VECTORS] = {
    {"x", "position.x", "position.x"},  {"y", "position.y", "position.y"},  {"z", "position.z", "position.z"},
    {"nx", "normal.x", "normal.x"},     {"ny", "normal.y", "normal.y"},     {"nz", "normal.z", "normal.z"},
    {"red", "color.r", "color.x"},      {"green", "color.g", "color.y"},    {"blue", "color.b", "color.z"},
    {"alpha", "color.a", "color.w"},    {"vx", "velocity.x", "velocity.x"}, {"vy", "velocity.y", "velocity.y"},
    {"vz", "velocity.z", "velocity.z"},
};
enum { AXES = 3, FIRST_COLOR = 6 };

/* Beside the position's z, these change sign with the handedness. */
static const char *const mirrored_names[] = {"z",  "position.z", "nz",        "normal.z",
                                             "vz", "velocity.z", "tangent.z", "bitangent.z"};

/* The property that stands for a row of the conventions, or SIZE_MAX. */
static size_t conventional(const pm_fitting *self, size_t row) {
    size_t found = row < AXES ? self->position[row] : SIZE_MAX;
    for (size_t i = 0; i < PM_NAMING_VECTORS && found == SIZE_MAX; i++)
        found = pm_element_property(self->from, conventions[row][i]);
    return found;
}

const char *pm_plan_color_name(const pm_planner *planner, size_t channel) {
    pm_naming naming = planner->encoder->naming;
    return conventions[FIRST_COLOR + channel][naming == PM_NAMING_ANY ? 0 : naming - PM_NAMING_PLY];
}

void pm_plan_name_colors(pm_fitting *self, const size_t *properties, size_t count) {
    bool is_free = !self->planner->options->keep_names && !pm_repeats_a_property(properties);
    for (size_t i = 0; i < count; i++) {
        size_t holder = pm_element_property(self->from, pm_plan_color_name(self->planner, i));
        is_free &=
            properties[i] != SIZE_MAX && self->names[properties[i]] && (holder == SIZE_MAX || holder == properties[i]);
    }
    for (size_t i = 0; is_free && i < count; i++)
        self->names[properties[i]] = pm_plan_color_name(self->planner, i);
}

static void choose_names(pm_fitting *self) {
    const pm_planner *planner = self->planner;
    const pm_request *request = planner->request;
    for (size_t i = 0; i < self->from->property_count; i++)
        if (!planner->dropped_properties[self->from->index][i])
            self->names[i] = self->from->properties[i].name;
    if (planner->encoder->naming == PM_NAMING_ANY || planner->options->keep_names || planner->request->plain)
        return;
    /* In its own format, a file is only given the position and the colour that the user named. */
    bool is_foreign = !request->own_format || planner->options->compatible;
    size_t row_count = is_foreign ? PM_LENGTH(conventions) : request->position[0] ? AXES : 0;
    size_t color[3];
    bool names_color = request->file && request->file->options.color[0];
    for (size_t i = 0; names_color && i < 3; i++)
        names_color = (color[i] = pm_element_property(self->from, request->file->options.color[i])) != SIZE_MAX;
    for (size_t row = 0; row < row_count; row++) {
        const char *name = conventions[row][planner->encoder->naming - PM_NAMING_PLY];
        bool is_named = names_color && row >= FIRST_COLOR && row < FIRST_COLOR + 3;
        size_t property = is_named ? SIZE_MAX : conventional(self, row);
        if (property != SIZE_MAX && self->names[property] && pm_element_property(self->from, name) == SIZE_MAX)
            self->names[property] = name;
    }
    if (names_color)
        pm_plan_name_colors(self, color, 3);
}

/* Returns the type to write for `type`, or PLYMAP_STORED if there is none. */
static plymap_type fit_type(pm_planner *planner, const plymap_property *property, plymap_type type) {
    const pm_encoder *encoder = planner->encoder;
    bool held = encoder->types & PM_TYPE_BIT(type);
    bool narrow = planner->options->narrow;
    if (held && !(encoder->rare_types & PM_TYPE_BIT(type)))
        return type;
    if (type == PLYMAP_REAL16 && (!held || !planner->request->own_format || narrow))
        return PLYMAP_REAL32;
    if (narrow) {
        do
            type--;
        while (!(encoder->types & PM_TYPE_BIT(type)));
        return type;
    }
    if (held && planner->rare_count++ == 0)
        planner->first_rare = property;
    return held ? type : PLYMAP_STORED;
}

static plymap_property fit_encoding(const pm_fitting *self, const plymap_property *property) {
    pm_planner *planner = self->planner;
    const plymap_property *common_form = &self->encodings[property - self->from->properties];
    plymap_property encoding = common_form->type ? *common_form : *property;
    encoding.type = fit_type(planner, property, encoding.type);
    if (!encoding.type) {
        pm_plan_obstacle(planner,
                         "cannot hold %s, the type of \"%s\"; --narrow converts it, and --drop %s.%s leaves it out",
                         plymap_type_name(property->type), property->name, self->from->name, property->name);
        encoding.type = property->type;
    }
    unsigned common = planner->encoder->types & ~planner->encoder->rare_types;
    if (encoding.rank > 0 && !(common & PM_TYPE_BIT(encoding.length_type)))
        encoding.length_type = PLYMAP_NAT32;
    return encoding;
}

static bool is_mirrored(const pm_fitting *self, size_t property) {
    if (!self->planner->options->left_handed || self->from->properties[property].kind != PLYMAP_SCALAR)
        return false;
    bool listed = property == self->position[AXES - 1];
    /* A z that the user has put aside is no coordinate. */
    size_t first = self->position[0] == SIZE_MAX ? 0 : 2;
    for (size_t i = first; i < PM_LENGTH(mirrored_names); i++)
        listed |= strcmp(self->from->properties[property].name, mirrored_names[i]) == 0;
    return listed;
}

static pm_change change_of(const pm_fitting *self, size_t property, plymap_type type) {
    plymap_type own = self->from->properties[property].type;
    const pm_scaling *scaling = self->route->scaling;
    for (size_t i = 0; scaling && scaling->is_used && !self->adds_colors && i < PM_CHANNELS; i++) {
        bool is_byte =
            own == PLYMAP_NAT8 && (i == PM_ALPHA || !scaling->is_settled || scaling->colors.full == UINT8_MAX);
        if (scaling->colors.properties[i] == property && !is_byte)
            return (pm_change){.scaling = scaling, .channel = i};
    }
    return (pm_change){.negated = is_mirrored(self, property),
                       .stays_exact = !pm_type_is_real(own) && pm_type_size(own) >= sizeof(double) &&
                                      pm_type_is_real(type) && !self->planner->options->narrow};
}

static plymap_status add(pm_fitting *self, size_t property, const char *name, plymap_property encoding) {
    pm_planner *planner = self->planner;
    plymap_element *to = self->route->to;
    pm_change change = change_of(self, property, encoding.type);
    planner->mirrored |= change.negated;
    self->route->feeds[to->property_count] = (pm_feed){property, change};
    self->names[property] = NULL;
    bool renamed;
    PM_TRY(pm_schema_add_property(&planner->plan->schema, to, pm_span_of(name), encoding, &renamed, planner->error));
    if (renamed)
        pm_plan_note_rename(planner, self->from->properties[property].name,
                            to->properties[to->property_count - 1].name);
    return PLYMAP_OK;
}

static bool suits(const pm_fitting *self, size_t property, const pm_property_slot *slot) {
    return property != SIZE_MAX && self->names[property] &&
           self->from->properties[property].kind == slot->encoding.kind && self->from->properties[property].rank <= 1;
}

static size_t find_for_slot(const pm_fitting *self, const pm_element_slot *element_slot, const pm_property_slot *slot) {
    for (size_t axis = 0; axis < AXES; axis++)
        if (strcmp(slot->name, conventions[axis][0]) == 0 && suits(self, self->position[axis], slot))
            return self->position[axis];
    size_t suitable_count = 0;
    size_t suitable = SIZE_MAX;
    for (size_t i = 0; i < self->from->property_count; i++) {
        if (!suits(self, i, slot))
            continue;
        if (pm_span_is(pm_span_of(self->names[i]), slot->name))
            return i;
        suitable_count++;
        suitable = i;
    }
    /* Whatever its name, the only string is the text, and the only list of integers is the indices. */
    bool last = slot == &element_slot->properties[element_slot->property_count - 1];
    bool only = last && slot->encoding.kind != PLYMAP_SCALAR && suitable_count == 1;
    return only && !pm_type_is_real(self->from->properties[suitable].type) ? suitable : SIZE_MAX;
}

static plymap_status fill_slots(pm_fitting *self, const pm_element_slot *element_slot) {
    static const char *const kinds[] = {
        [PLYMAP_SCALAR] = "number", [PLYMAP_ARRAY] = "list", [PLYMAP_STRING] = "string"};
    for (const pm_property_slot *slot = element_slot->properties;
         slot < element_slot->properties + element_slot->property_count; slot++) {
        size_t property = find_for_slot(self, element_slot, slot);
        if (property != SIZE_MAX)
            PM_TRY(add(self, property, slot->name,
                       slot->encoding.type ? slot->encoding : fit_encoding(self, &self->from->properties[property])));
        else if (slot->required)
            pm_plan_obstacle(self->planner, "needs a %s named \"%s\" in element \"%s\"", kinds[slot->encoding.kind],
                             slot->name, self->from->name);
    }
    return PLYMAP_OK;
}

/* Returns what kind of property the format has no room for, or NULL. */
static const char *misfit(const pm_planner *planner, const plymap_property *property,
                          const pm_element_slot *element_slot) {
    unsigned holds = planner->encoder->holds;
    if (planner->request->plain) /* CSV then shows arrays, though they do not read back as such */
        holds |= PM_HOLDS_ANY_PROPERTY;
    if (element_slot && !element_slot->open)
        return "property";
    if (property->kind == PLYMAP_STRING)
        return holds & PM_HOLDS_STRINGS ? NULL : "string";
    if (property->rank > 1)
        return holds & PM_HOLDS_ARRAYS ? NULL : "nD array";
    return property->rank == 0 || (holds & PM_HOLDS_LISTS) ? NULL : "list";
}

static plymap_status add_colors(pm_fitting *self) {
    const pm_scaling *scaling = self->route->scaling;
    for (size_t i = 0; i < PM_CHANNELS && scaling->colors.properties[i] != SIZE_MAX; i++) {
        PM_TRY(add(self, scaling->colors.properties[i], pm_plan_color_name(self->planner, i), pm_scalar(PLYMAP_NAT8)));
        self->route->feeds[self->route->to->property_count - 1].change = (pm_change){.scaling = scaling, .channel = i};
    }
    return PLYMAP_OK;
}

plymap_status pm_plan_properties(pm_planner *planner, pm_route *route, const pm_element_slot *element_slot) {
    const plymap_element *from = route->from;
    pm_fitting self = {.planner = planner, .route = route, .from = from};
    self.names = pm_arena_allocate(planner->arena, (from->property_count + 1) * sizeof *self.names);
    route->feeds = pm_arena_allocate(planner->arena, (from->property_count + PM_CHANNELS) * sizeof *route->feeds);
    self.encodings = pm_arena_allocate(planner->arena, (from->property_count + 1) * sizeof *self.encodings);
    if (!self.names || !self.encodings || !route->feeds)
        return pm_fail_memory(planner->error);
    if (pm_find_position(from, planner->request->position, self.position, NULL) != PLYMAP_OK)
        memset(self.position, 0xFF, sizeof self.position);
    choose_names(&self);
    if (!element_slot || element_slot->open)
        PM_TRY(pm_plan_forms(planner, &self));
    if (element_slot && element_slot->properties)
        PM_TRY(fill_slots(&self, element_slot));
    for (size_t i = 0; i < from->property_count; i++) {
        const plymap_property *property = &from->properties[i];
        const char *name = self.names[i];
        const char *kind = name ? misfit(planner, property, element_slot) : NULL;
        if (kind) {
            pm_plan_obstacle(planner, "cannot hold the %s \"%s\"; --drop %s.%s leaves it out", kind, property->name,
                             from->name, property->name);
        } else if (name) {
            PM_TRY(pm_plan_name(planner, name, &from->property_names, &name));
            PM_TRY(add(&self, i, name, fit_encoding(&self, property)));
        }
    }
    if (planner->options->left_handed && pm_element_property(route->to, "rot_0") != SIZE_MAX &&
        pm_element_property(route->to, "scale_0") != SIZE_MAX)
        PM_TRY(pm_warn(planner->request->target->warnings, planner->error,
                       "--left-handed mirrors the centres of splats, but not their rotations or harmonics"));
    return self.adds_colors ? add_colors(&self) : PLYMAP_OK;
}
