/* Chooses the forms of PLY that MeshLab and most other programs read, and warns where a file has others.
 *
 * A type that plymap inferred, or that the format lacks, takes such a form if no value changes. A declared one does so
 * only under the option `compatible`, and then a value that does not fit is an error when it is written. */
#include "access/colors.h"
#include "access/file.h"
#include "convert/planner.h"
#include "formats/table/given.h"
#include "model/conventions.h"
#include "model/references.h"

#include <plymap/query.h>

#include <math.h>

enum { SCANNED_ROWS = PM_TUNED(4096, 4) };

/* One element whose forms are being chosen. */
typedef struct choosing {
    pm_planner *planner;
    pm_fitting *fitting;
    const plymap_element *from;
    const plymap_element *origin; /* NULL for the caller's columns */
    bool compatible;
    bool *declared; /* NULL, or for each column of a table, whether the user gave its type */
} choosing;

static plymap_status from_source(const choosing *self, plymap_status status) {
    self->planner->plan->source_failed = status != PLYMAP_OK;
    return status;
}

static size_t origin_property(const choosing *self, size_t property) {
    return self->origin ? pm_element_property(self->origin, self->from->properties[property].name) : SIZE_MAX;
}

static plymap_status find_declared(choosing *self) {
    pm_planner *planner = self->planner;
    if (!self->origin || !pm_types_are_inferred(self->origin->file))
        return PLYMAP_OK;
    self->declared = pm_arena_allocate(planner->arena, self->origin->property_count + 1);
    if (!self->declared)
        return pm_fail_memory(planner->error);
    return pm_given_mark_types(self->origin->file->options.types, self->origin, planner->arena, self->declared,
                               planner->error);
}

static bool is_inferred(const choosing *self, size_t property) {
    size_t own = origin_property(self, property);
    return own != SIZE_MAX && self->declared && !self->declared[own];
}

static bool is_wide_integer(plymap_type type) {
    return !pm_type_is_real(type) && pm_type_size(type) > sizeof(int32_t);
}

/* Gives the extremes of a scalar, or of a list's lengths. They are infinite where they cannot be known. */
static plymap_status find_range(const choosing *self, size_t property, double *low, double *high) {
    size_t own = origin_property(self, property);
    plymap_stats stats = {.count = 1, .minimum = -INFINITY, .maximum = INFINITY};
    if (own != SIZE_MAX)
        PM_TRY(from_source(self, plymap_get_stats(self->origin, own, &stats, self->planner->error)));
    *low = stats.count ? stats.minimum : 0;
    *high = stats.count ? stats.maximum : 0;
    return PLYMAP_OK;
}

static bool is_exact_as_real64(double low, double high) {
    return low > -PM_EXACT_LIMIT && high < PM_EXACT_LIMIT;
}

/* ---- Colours ---- */

/* Gives the colours among the properties that are written. For the caller's columns they are only proposed. */
static plymap_status find_colors(const choosing *self, pm_colors *colors) {
    plymap_error own; /* the planner's may hold an obstacle */
    plymap_status status = self->origin ? pm_element_colors(self->origin, colors, &own)
                                        : pm_propose_colors(self->from, (const char *[3]){NULL}, false, colors, &own);
    if (status == PLYMAP_ERROR_NOT_FOUND)
        colors->form = PM_COLOR_NONE;
    else
        PM_TRY(from_source(self, pm_error_from_callback(status, &own, self->planner->error)));
    if (colors->form != PM_COLOR_NONE && (colors->premultiplied || (self->origin && colors->alpha_full == 0)))
        colors->properties[PM_ALPHA] = SIZE_MAX;
    for (size_t i = 0; i < PM_CHANNELS && colors->form != PM_COLOR_NONE; i++) {
        size_t *property = &colors->properties[i];
        if (self->origin && *property != SIZE_MAX)
            *property = pm_element_property(self->from, self->origin->properties[*property].name);
        if (*property != SIZE_MAX &&
            (!self->fitting->names[*property] || self->from->properties[*property].kind != PLYMAP_SCALAR))
            *property = SIZE_MAX;
        if (*property == SIZE_MAX && i != PM_ALPHA)
            colors->form = PM_COLOR_NONE;
    }
    return PLYMAP_OK;
}

static plymap_status holds_only_bytes(const choosing *self, size_t property, bool *only_bytes) {
    double values[SCANNED_ROWS], low, high;
    PM_TRY(find_range(self, property, &low, &high));
    *only_bytes = low >= 0 && high <= UINT8_MAX;
    plymap_column column = {origin_property(self, property), PLYMAP_REAL64, values, .size = sizeof values};
    uint64_t row_count = pm_type_is_real(self->from->properties[property].type) ? self->origin->row_count : 0;
    for (uint64_t first = 0; *only_bytes && first < row_count; first += SCANNED_ROWS) {
        size_t count = pm_min(SCANNED_ROWS, row_count - first);
        PM_TRY(pm_progress(self->planner->request->target->work, "checking", first, row_count, self->planner->error));
        PM_TRY(from_source(self, plymap_read_rows(self->origin, first, count, &column, 1, self->planner->error)));
        for (size_t i = 0; i < count; i++)
            *only_bytes &= values[i] == floor(values[i]);
    }
    return PLYMAP_OK;
}

static plymap_status store_inferred_bytes(const choosing *self, const pm_colors *colors) {
    if (colors->form != PM_COLOR_CHANNELS || colors->full != UINT8_MAX || pm_repeats_a_property(colors->properties))
        return PLYMAP_OK;
    size_t count = 0;
    size_t most = colors->properties[PM_ALPHA] != SIZE_MAX && colors->alpha_full == UINT8_MAX ? 4 : 3;
    for (bool fits = true; fits && count < most; count += fits) {
        size_t property = colors->properties[count];
        fits = self->from->properties[property].type == PLYMAP_NAT8;
        if (is_inferred(self, property))
            PM_TRY(holds_only_bytes(self, property, &fits));
    }
    if (count < 3)
        return PLYMAP_OK;
    for (size_t i = 0; i < count; i++)
        self->fitting->encodings[colors->properties[i]] = pm_scalar(PLYMAP_NAT8);
    pm_plan_name_colors(self->fitting, colors->properties, count);
    return PLYMAP_OK;
}

/* Another property that has a channel's name makes way. */
static plymap_status free_name(const choosing *self, const pm_colors *colors, size_t channel) {
    const char *name = pm_plan_color_name(self->planner, channel);
    for (size_t i = 0; i < self->from->property_count; i++) {
        const char **own = &self->fitting->names[i];
        if (!*own || strcmp(*own, name) != 0 || (i == colors->properties[channel] && !self->fitting->adds_colors))
            continue;
        char *other = pm_arena_join(self->planner->arena, name, "_2", "");
        if (!other)
            return pm_fail_memory(self->planner->error);
        pm_plan_note_rename(self->planner, name, other);
        *own = other;
    }
    return PLYMAP_OK;
}

/* Channels are scaled where they stand. Other colours are added at the end, and a packed one then has no more use. */
static plymap_status scale_to_bytes(const choosing *self, pm_scaling *scaling) {
    pm_fitting *fitting = self->fitting;
    const pm_colors *colors = &scaling->colors;
    bool renames = !self->planner->options->keep_names;
    fitting->adds_colors = colors->form != PM_COLOR_CHANNELS || pm_repeats_a_property(colors->properties);
    scaling->is_used = true;
    scaling->is_settled = scaling->is_from_file = self->origin != NULL;
    scaling->clamps = colors->form == PM_COLOR_HARMONICS || self->planner->options->narrow;
    size_t count = colors->properties[PM_ALPHA] == SIZE_MAX ? 3 : 4;
    for (size_t i = 0; i < count; i++) {
        size_t property = colors->properties[i];
        if (pm_colors_are_packed(colors) || (fitting->adds_colors && i == PM_ALPHA))
            fitting->names[property] = NULL;
        else if (!fitting->adds_colors)
            fitting->encodings[property] = pm_scalar(PLYMAP_NAT8);
        if (!fitting->adds_colors && renames)
            fitting->names[property] = pm_plan_color_name(self->planner, i);
    }
    for (size_t i = 0; i < count && (renames || fitting->adds_colors); i++)
        PM_TRY(free_name(self, colors, i));
    return PLYMAP_OK;
}

static plymap_status choose_colors(const choosing *self) {
    pm_scaling *scaling = pm_arena_allocate(self->planner->arena, sizeof *scaling);
    if (!scaling)
        return pm_fail_memory(self->planner->error);
    PM_TRY(find_colors(self, &scaling->colors));
    if (scaling->colors.form == PM_COLOR_NONE)
        return PLYMAP_OK;
    self->fitting->route->scaling = scaling;
    if (self->compatible)
        return scale_to_bytes(self, scaling);
    return self->declared ? store_inferred_bytes(self, &scaling->colors) : PLYMAP_OK;
}

/* ---- Positions and normals are three floats or three doubles ---- */

static plymap_status choose_vector(const choosing *self, const size_t properties[3]) {
    plymap_type type = PLYMAP_REAL32;
    for (size_t i = 0; i < 3; i++) {
        size_t property = properties[i];
        if (property == SIZE_MAX || !self->fitting->names[property] || self->fitting->encodings[property].type)
            return PLYMAP_OK;
        const plymap_property *own = &self->from->properties[property];
        bool may_change = self->compatible || is_inferred(self, property) || own->type == PLYMAP_REAL64;
        if (own->kind != PLYMAP_SCALAR || !may_change ||
            (own->type == PLYMAP_REAL128 && !self->planner->options->narrow))
            return PLYMAP_OK;
        double low = 0, high = 0;
        if (!self->compatible && is_wide_integer(own->type))
            PM_TRY(find_range(self, property, &low, &high));
        if (!is_exact_as_real64(low, high))
            return PLYMAP_OK;
        if (own->type != PLYMAP_REAL32 && pm_type_size(own->type) > sizeof(int16_t))
            type = PLYMAP_REAL64;
    }
    for (size_t i = 0; i < 3; i++)
        self->fitting->encodings[properties[i]] = pm_scalar(type);
    return PLYMAP_OK;
}

/* ---- Other scalars, and lists ---- */

static plymap_type common_type(plymap_type type) {
    if (is_wide_integer(type))
        return pm_type_is_signed_integer(type) ? PLYMAP_INT32 : PLYMAP_NAT32;
    return type == PLYMAP_REAL16 ? PLYMAP_REAL32 : type;
}

static plymap_status choose_scalar(const choosing *self, size_t property) {
    plymap_type own = self->from->properties[property].type;
    bool inferred = is_inferred(self, property) && !self->planner->options->narrow;
    plymap_type type = self->compatible && common_type(own) != own ? common_type(own) : PLYMAP_STORED;
    if (is_wide_integer(own) && (self->compatible || inferred)) {
        double low, high;
        PM_TRY(find_range(self, property, &low, &high));
        if (low >= INT32_MIN && high <= INT32_MAX)
            type = PLYMAP_INT32;
        else if (low >= 0 && high <= UINT32_MAX)
            type = PLYMAP_NAT32;
        else if (inferred && is_exact_as_real64(low, high))
            type = PLYMAP_REAL64;
    }
    self->fitting->encodings[property] = pm_scalar(type);
    return PLYMAP_OK;
}

static bool is_common_index(plymap_type type) {
    return type == PLYMAP_INT32 || type == PLYMAP_NAT32;
}

static void choose_compatible_list(const choosing *self, size_t property) {
    const plymap_property *own = &self->from->properties[property];
    plymap_property list = pm_list(PLYMAP_NAT8, common_type(own->type));
    if (property == pm_find_vertex_indices(self->from)) {
        list.type = is_common_index(list.type) ? list.type : PLYMAP_INT32;
        if (pm_is_strips(self->from))
            list = pm_list(PLYMAP_INT32, PLYMAP_INT32);
        if (!self->planner->options->keep_names && pm_element_property(self->from, "vertex_indices") == SIZE_MAX)
            self->fitting->names[property] = "vertex_indices";
    } else if (strcmp(own->name, "texcoord") == 0 && own->type == PLYMAP_REAL64) {
        list.type = PLYMAP_REAL32;
    }
    self->fitting->encodings[property] = list;
}

static plymap_status choose_list(const choosing *self, size_t property) {
    const plymap_property *own = &self->from->properties[property];
    if (self->compatible) {
        choose_compatible_list(self, property);
    } else if (is_wide_integer(own->length_type) && pm_schema_element(self->planner->source, "vertex")) {
        double low, high;
        PM_TRY(find_range(self, property, &low, &high));
        if (high <= UINT8_MAX)
            self->fitting->encodings[property] = pm_list(PLYMAP_NAT8, own->type);
    }
    return PLYMAP_OK;
}

plymap_status pm_plan_forms(pm_planner *planner, pm_fitting *fitting) {
    const plymap_element *from = fitting->from;
    choosing self = {.planner = planner,
                     .fitting = fitting,
                     .from = from,
                     .origin = pm_plan_origin(planner, from),
                     .compatible = planner->options->compatible};
    if (!self.compatible && !planner->encoder->has_common_forms)
        return PLYMAP_OK;
    PM_TRY(find_declared(&self));
    PM_TRY(choose_colors(&self));
    PM_TRY(choose_vector(&self, fitting->position));
    size_t normal[3];
    if (pm_find_triple(from, (const char *[]){"nx", "ny", "nz"}, normal))
        PM_TRY(choose_vector(&self, normal));
    for (size_t i = 0; i < from->property_count; i++) {
        if (!fitting->names[i] || fitting->encodings[i].type)
            continue;
        if (from->properties[i].kind == PLYMAP_SCALAR)
            PM_TRY(choose_scalar(&self, i));
        else if (from->properties[i].kind == PLYMAP_ARRAY && from->properties[i].rank == 1)
            PM_TRY(choose_list(&self, i));
    }
    return PLYMAP_OK;
}

/* ---- Warnings about what is written ---- */

static plymap_status advise_position(pm_planner *self, const plymap_element *vertices) {
    size_t at[3];
    if (!pm_find_triple(vertices, (const char *[]){"x", "y", "z"}, at))
        return PLYMAP_OK;
    const plymap_property *x = &vertices->properties[at[0]], *y = &vertices->properties[at[1]],
                          *z = &vertices->properties[at[2]];
    if (x->type == y->type && x->type == z->type && (x->type == PLYMAP_REAL32 || x->type == PLYMAP_REAL64))
        return PLYMAP_OK;
    return pm_warn(
        self->request->target->warnings, self->error,
        "MeshLab and others refuse or misread a position of %s, %s and %s; --compatible writes one type of real",
        x->encoding, y->encoding, z->encoding);
}

static plymap_status advise_lists(pm_planner *self, const plymap_element *element) {
    bool is_strips = pm_is_strips(element);
    size_t indices = pm_find_vertex_indices(element);
    for (size_t i = 0; i < element->property_count; i++) {
        const plymap_property *list = &element->properties[i];
        bool has_common_count = list->length_type == PLYMAP_NAT8 || (is_strips && list->length_type == PLYMAP_INT32);
        /* Wide integers have a warning of their own. */
        bool has_common_items = i != indices || is_common_index(list->type) || is_wide_integer(list->type);
        if (list->kind == PLYMAP_ARRAY && !(has_common_count && has_common_items))
            return pm_warn(
                self->request->target->warnings, self->error,
                "MeshLab and others may refuse the list \"%s\" of element \"%s\", which has %s counts of %s; "
                "--compatible converts it",
                list->name, element->name, plymap_type_name(list->length_type), plymap_type_name(list->type));
    }
    return PLYMAP_OK;
}

static bool shows_as_color(const pm_planner *self, const pm_route *route, size_t channel) {
    static const char *const names[] = {"red diffuse_red", "green diffuse_green", "blue diffuse_blue"};
    for (size_t i = 0; i < route->to->property_count; i++) {
        const plymap_property *written = &route->to->properties[i];
        if (route->feeds[i].property == route->scaling->colors.properties[channel])
            return written->type == PLYMAP_NAT8 &&
                   (self->options->keep_names ||
                    (pm_span_is_among(pm_span_of(written->name), names[channel]) && !strpbrk(written->name, "RGBD")));
    }
    return true;
}

/* A splat has viewers of its own, and the end of a table is too weak a sign to warn about. */
static plymap_status advise_colors(pm_planner *self, const pm_route *route) {
    const pm_colors *colors = &route->scaling->colors;
    bool is_doubtful = colors->proof == PM_PROOF_BYTES;
    if (colors->form == PM_COLOR_HARMONICS || is_doubtful ||
        (shows_as_color(self, route, 0) && shows_as_color(self, route, 1) && shows_as_color(self, route, 2)))
        return PLYMAP_OK;
    return pm_warn(
        self->request->target->warnings, self->error,
        "most programs show only uchar colours named red, green and blue, and not \"%s\" of element \"%s\" as it "
        "is; --compatible writes those",
        route->from->properties[colors->properties[0]].name, route->to->name);
}

plymap_status pm_plan_advice(pm_planner *self) {
    const plymap_element *vertices = pm_schema_element(&self->plan->schema, "vertex");
    if (!vertices || self->options->compatible || !self->encoder->has_common_forms)
        return PLYMAP_OK;
    PM_TRY(advise_position(self, vertices));
    for (const pm_route *route = self->plan->routes; route < self->plan->routes + self->source->element_count;
         route++) {
        if (!route->to || route->to->row_count == 0)
            continue;
        PM_TRY(advise_lists(self, route->to));
        if (route->scaling && (route->to == vertices || strcmp(route->to->name, "face") == 0))
            PM_TRY(advise_colors(self, route));
    }
    return PLYMAP_OK;
}
