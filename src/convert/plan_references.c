/* Finds row numbers that an output would leave without their rows, or rows without what refers to them. */
#include "access/file.h"
#include "convert/planner.h"
#include "model/conventions.h"
#include "model/references.h"

static bool is_written(const pm_planner *self, const plymap_element *origin) {
    const pm_request *request = self->request;
    if (request->whole_file)
        return self->plan->routes[origin->index].to;
    if (origin == request->origins[0])
        return self->plan->routes[0].to;
    return request->is_crop && pm_is_made_of_vertices(&request->file->schema, origin) &&
           !pm_is_dropped(self->options, origin->name);
}

/* A crop renumbers only its vertices, and cannot share a strip's other lists out among its triangles. */
static void check_cropped(pm_planner *self, const pm_route *route, size_t property, const plymap_element *target) {
    const plymap_element *origin = pm_plan_origin(self, route->from);
    const char *name = origin->properties[property].name;
    bool is_renumbered = target && target != self->request->origins[0] && is_written(self, target);
    bool is_unrolled = pm_is_strips(origin) && origin->properties[property].kind == PLYMAP_ARRAY &&
                       property != pm_find_vertex_indices(origin);
    if (is_renumbered || is_unrolled)
        pm_plan_obstacle(self, "cannot get \"%s\" right in a part of the mesh; --drop %s.%s leaves it out", name,
                         route->from->name, name);
}

static plymap_status check_referred(pm_planner *self, const pm_route *route, bool is_quiet) {
    const pm_request *request = self->request;
    const plymap_element *origin = pm_plan_origin(self, route->from);
    for (size_t i = 0; i < route->to->property_count; i++) {
        size_t property = pm_element_property(origin, route->from->properties[route->feeds[i].property].name);
        if (property == SIZE_MAX)
            continue;
        const plymap_element *target = pm_referred_element(&request->file->schema, origin, property);
        if (request->is_crop)
            check_cropped(self, route, property, target);
        if (!target || target->row_count == 0 || origin->row_count == 0 || is_written(self, target) || is_quiet)
            continue;
        /* Even where the user asked for it, other programs will take the result for a mesh. */
        bool is_broken_mesh = (self->encoder->holds & PM_HOLDS_MESH) && strcmp(target->name, "vertex") == 0;
        if (is_broken_mesh || !pm_is_dropped(self->options, target->name))
            PM_TRY(pm_warn(request->target->warnings, self->error,
                           "\"%s\" of element \"%s\" refers to rows of element \"%s\", which is left out",
                           origin->properties[property].name, route->to->name, target->name));
    }
    return PLYMAP_OK;
}

static plymap_status check_referring(pm_planner *self, const plymap_element *origin) {
    const pm_schema *schema = &self->request->file->schema;
    for (size_t i = 0; i < schema->element_count; i++) {
        const plymap_element *other = schema->elements[i];
        if (other->row_count == 0 || is_written(self, other) || pm_is_dropped(self->options, other->name) ||
            !pm_refers_to(schema, other, origin))
            continue;
        bool could_come = strcmp(origin->name, "vertex") == 0 && pm_is_made_of_vertices(schema, other);
        PM_TRY(pm_warn(self->request->target->warnings, self->error,
                       "element \"%s\" refers to rows of \"%s\", and is left out; %s--drop %s leaves it out in silence",
                       other->name, origin->name, could_come ? "a query into a mesh format brings it along, and " : "",
                       other->name));
    }
    return PLYMAP_OK;
}

/* A packed splat finds its chunk by its row number. */
static plymap_status check_packed(pm_planner *self, const pm_route *route) {
    const pm_schema *schema = &self->request->file->schema;
    if (pm_plan_origin(self, route->from) != pm_packed_splats(schema) ||
        pm_element_property(route->to, "packed_position") == SIZE_MAX || pm_is_dropped(self->options, "chunk"))
        return PLYMAP_OK;
    return pm_warn(self->request->target->warnings, self->error,
                   "packed splats cannot be read without element \"chunk\", which is left out; --unpack writes their "
                   "own properties");
}

plymap_status pm_plan_references(pm_planner *self) {
    const pm_request *request = self->request;
    bool is_quiet = request->plain && !request->makes_file; /* rows that are only shown, or piped */
    for (size_t i = 0; request->file && i < self->source->element_count; i++) {
        const pm_route *route = &self->plan->routes[i];
        if (!route->to)
            continue;
        PM_TRY(check_referred(self, route, is_quiet));
        if (!request->whole_file && !is_quiet) {
            PM_TRY(check_referring(self, pm_plan_origin(self, route->from)));
            PM_TRY(check_packed(self, route));
        }
    }
    return PLYMAP_OK;
}
