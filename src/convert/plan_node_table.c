/* Plans a node table: makes a place for a new one, and lets the source's own pass only where it stays true. */
#include "access/file.h"
#include "convert/planner.h"
#include "model/node_table.h"
#include "spatial/node_table.h"

/* A table that the user selects is rows like any others. */
const plymap_element *pm_plan_old_table(const pm_planner *self) {
    const plymap_element *table = pm_schema_element(self->source, PM_NODE_TABLE_ELEMENT);
    return table && !self->request->target->listing && pm_is_node_table(self->source, table) ? table : NULL;
}

static bool keeps_positions(const pm_route *route, const pm_positions *positions) {
    bool keeps = route->to && strcmp(route->to->name, route->from->name) == 0;
    for (int axis = 0; keeps && axis < 3; axis++) {
        size_t written = pm_route_find(route, positions->properties[axis]);
        keeps =
            written != SIZE_MAX && !route->feeds[written].change.scaling &&
            strcmp(route->to->properties[written].name, route->from->properties[positions->properties[axis]].name) == 0;
    }
    return keeps;
}

plymap_status pm_plan_keeps_table(pm_planner *self, bool *keeps) {
    const plymap_element *table = self->old_table;
    *keeps = self->request->whole_file && pm_holds_node_table(self->encoder) && !self->options->spatial_order &&
             !pm_may_move_points(self->options) && !pm_is_dropped(self->options, table->name) &&
             !memchr(self->dropped_properties[table->index], true, table->property_count);
    if (!*keeps)
        return PLYMAP_OK;
    pm_positions positions;
    plymap_status status = pm_node_table_judge(self->request->file, false, &positions, self->error);
    self->plan->source_failed = status != PLYMAP_OK;
    PM_TRY(status);
    *keeps = positions.element && keeps_positions(&self->plan->routes[positions.element->index], &positions);
    return PLYMAP_OK;
}

static bool is_frames_meta(const pm_meta *meta) {
    return strcmp(meta->item.key, PM_FRAMES_KEY) == 0;
}

static void refuse_structure(pm_planner *self, const plymap_element *points) {
    bool has_frames = self->source->frame_count > 1;
    for (size_t i = 0; i < self->source->meta_count; i++)
        has_frames |= is_frames_meta(&self->source->meta[i]);
    if (has_frames && !self->options->flatten)
        pm_plan_obstacle(self, "cannot keep frames in spatial order; --flatten orders the points of all as one cloud");
    if (points->rank > 1 && (self->encoder->holds & PM_HOLDS_SHAPES) && !self->options->flatten)
        pm_plan_obstacle(self,
                         "cannot keep the %zu dimensions of element \"%s\" in spatial order; --flatten drops them",
                         points->rank, points->name);
}

plymap_status pm_plan_new_table(pm_planner *self) {
    pm_plan *plan = self->plan;
    size_t own_index = self->source->element_count;
    pm_route *route = &plan->routes[own_index];
    plymap_element *namesake = pm_schema_element(self->source, PM_NODE_TABLE_ELEMENT);
    refuse_structure(self, self->request->ordered);
    if (namesake && !self->dropped_elements[namesake->index])
        return pm_fail(self->error, PLYMAP_ERROR_UNSUPPORTED,
                       "--spatial-order needs the name of element \"%s\" for the node table; --drop %s leaves it out",
                       namesake->name, namesake->name);
    plan->sources[plan->schema.element_count] = own_index;
    PM_TRY(pm_schema_add_element(&plan->schema, pm_span_of(PM_NODE_TABLE_ELEMENT), 1, &(uint64_t){0}, &route->to,
                                 self->error));
    route->from = route->to;
    if (!(route->feeds = pm_arena_allocate(self->arena, PM_NODE_TABLE_COLUMNS * sizeof *route->feeds)))
        return pm_fail_memory(self->error);
    for (size_t i = 0; i < PM_NODE_TABLE_COLUMNS; i++) {
        route->feeds[i].property = i;
        PM_TRY(pm_schema_add_property(&plan->schema, route->to, pm_span_of(pm_node_table_column(i)),
                                      pm_scalar(PLYMAP_NAT32), NULL, self->error));
    }
    return PLYMAP_OK;
}

/* From here on, the planner sees a copy of the source's schema, without what no longer holds. */
static plymap_status forget_notes(pm_planner *self) {
    const pm_schema *source = self->source;
    pm_schema *copy = pm_arena_allocate(self->arena, sizeof *copy);
    const char **comments = pm_arena_allocate(self->arena, (source->comment_count + 1) * sizeof *comments);
    pm_meta *meta = pm_arena_allocate(self->arena, (source->meta_count + 1) * sizeof *meta);
    if (!copy || !comments || !meta)
        return pm_fail_memory(self->error);
    *copy = *source;
    copy->comments = comments;
    copy->comment_count = 0;
    for (size_t i = 0; i < source->comment_count; i++)
        if (!pm_is_node_table_comment(source->comments[i]))
            comments[copy->comment_count++] = source->comments[i];
    if (self->request->ordered) {
        copy->meta = meta;
        copy->meta_count = copy->frame_count = 0;
        for (size_t i = 0; i < source->meta_count; i++)
            if (!is_frames_meta(&source->meta[i]))
                meta[copy->meta_count++] = source->meta[i];
    }
    self->source = copy;
    return PLYMAP_OK;
}

plymap_status pm_plan_settle_table(pm_planner *self) {
    const plymap_element *table = self->old_table;
    if (table && self->plan->routes[table->index].to)
        return PLYMAP_OK;
    if (table && !self->options->spatial_order && !pm_is_dropped(self->options, table->name))
        PM_TRY(pm_warn(self->request->target->warnings, self->error, "the node table is left out, since %s",
                       pm_holds_node_table(self->encoder)
                           ? "it might not fit the points that are written; --spatial-order makes a new one"
                           : "only PLY and ply2 have a place for it"));
    bool has_comments = false;
    for (size_t i = 0; i < self->source->comment_count; i++)
        has_comments |= pm_is_node_table_comment(self->source->comments[i]);
    return has_comments || self->request->ordered ? forget_notes(self) : PLYMAP_OK;
}
