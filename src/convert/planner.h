/* Fits a schema to a format: makes a plan, or says why there is none. */
#pragma once

#include "convert/plan.h"

/* Fills `plan`, whose schema says only how it is encoded so far. The error lists every obstacle, a line each. */
plymap_status pm_plan_make(const pm_request *request, pm_plan *plan, plymap_error *error);

/* ---- What the parts of the planning share ---- */

/* The metadata that stands for frames in a format without them: each frame's row count, as text. */
#define PM_FRAMES_KEY "frame_rows"

typedef struct pm_planner {
    const pm_request *request;
    const pm_encoder *encoder;
    const plymap_write_options *options;
    const pm_schema *source;
    pm_plan *plan;
    pm_arena *arena;
    plymap_error *error;
    bool *dropped_elements;
    bool **dropped_properties; /* for each element */
    bool same_columns;
    bool mirrored;                   /* a position was found for the option left_handed */
    const pm_meta *frames_meta;      /* the item that became frames, or NULL */
    const plymap_element *old_table; /* the source's node table, or NULL */
    size_t obstacle_count;
    size_t renamed_count;
    const char *first_renamed[2];
    size_t rare_count;
    const plymap_property *first_rare;
} pm_planner;

/* Notes something that cannot be written. Planning goes on, so that the user learns of all at once. */
PM_PRINTF(2) void pm_plan_obstacle(pm_planner *self, const char *format, ...);

/* Gives `name` with only the bytes that the format allows; if that changes it, it is none of `taken`. */
plymap_status pm_plan_name(pm_planner *self, const char *name, const pm_names *taken, const char **fitting);
void pm_plan_note_rename(pm_planner *self, const char *from, const char *to);

/* The element of the file that one of the source stands for; NULL for the caller's columns. */
static inline const plymap_element *pm_plan_origin(const pm_planner *self, const plymap_element *from) {
    return self->request->origins ? self->request->origins[from->index] : from->file ? from : NULL;
}

/* One element that is being fitted. */
typedef struct pm_fitting {
    pm_planner *planner;
    pm_route *route;
    const plymap_element *from;
    size_t position[3];         /* SIZE_MAX where there is none */
    const char **names;         /* in the format's convention; NULL once dropped or placed */
    plymap_property *encodings; /* in a common form; with no type where it stays as it is */
    bool adds_colors;           /* the route's colours become further properties */
} pm_fitting;

/* What the format calls red, green, blue or alpha. */
const char *pm_plan_color_name(const pm_planner *planner, size_t channel);

/* Gives three or four channels those names, if all can have them. */
void pm_plan_name_colors(pm_fitting *self, const size_t *properties, size_t count);

static inline bool pm_repeats_a_property(const size_t properties[3]) {
    return properties[0] == properties[1] || properties[0] == properties[2] || properties[1] == properties[2];
}

/* Fills in the common forms, and may change the names. */
plymap_status pm_plan_forms(pm_planner *planner, pm_fitting *fitting);

/* These warn, once the elements are there: of forms that are not common, and of references that lose their sense. */
plymap_status pm_plan_advice(pm_planner *self);
plymap_status pm_plan_references(pm_planner *self);

/* Adds the properties of a route, and its feeds. `element_slot` is NULL in a format that takes any element. */
plymap_status pm_plan_properties(pm_planner *planner, pm_route *route, const pm_element_slot *element_slot);

/* The source's node table is dropped at first. Once the elements before it are there, it may turn out to be kept. */
const plymap_element *pm_plan_old_table(const pm_planner *self);
plymap_status pm_plan_keeps_table(pm_planner *self, bool *keeps);

/* Adds the element of a new table, with no rows yet. */
plymap_status pm_plan_new_table(pm_planner *self);

/* Once the elements are there, sees to it that a table's comments go where it goes. */
plymap_status pm_plan_settle_table(pm_planner *self);

/* Adds the types, comments and metadata, once the elements are there. */
plymap_status pm_plan_notes(pm_planner *self);
