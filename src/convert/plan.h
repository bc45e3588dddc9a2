/* What becomes of each element and property of a schema in a format. */
#pragma once

#include "formats/write/encoder.h"
#include "model/colors.h"

/* The row count of an element until all its rows have come. */
#define PM_UNKNOWN_ROWS ((uint64_t)INT64_MAX)
/* In place of a property: the row's number. */
#define PM_ROW_NUMBER SIZE_MAX

/* Integers below this are exact as real64. */
#define PM_EXACT_LIMIT 0x1p53

/* An element's colours, and how they become bytes. */
typedef struct pm_scaling {
    pm_colors colors;
    bool is_used;      /* else they are written as they are */
    bool is_settled;   /* the caller's columns settle the scale when they first come */
    bool is_from_file; /* so that the user can name the scale */
    bool clamps;       /* a value outside the scale, which is otherwise an error */
} pm_scaling;

/* What is done to values on their way, beyond a change of type. */
typedef struct pm_change {
    bool negated;
    bool stays_exact;          /* a wide integer that becomes a real may not round */
    const pm_scaling *scaling; /* or NULL */
    size_t channel;
} pm_change;

/* Where the values of one written property come from. */
typedef struct pm_feed {
    size_t property;
    pm_change change;
} pm_feed;

typedef struct pm_route {
    const plymap_element *from;
    plymap_element *to;                   /* NULL for an element that is left out */
    pm_feed *feeds;                       /* one for each property of `to` */
    pm_scaling *scaling;                  /* NULL unless it has colours that matter to the format */
    struct pm_vertex_range *vertex_range; /* NULL unless it names vertices */
    struct pm_renumbering *renumbering;   /* NULL unless it names points that change their order */
} pm_route;

/* The first written property that has the values of one of the source, or SIZE_MAX. */
static inline size_t pm_route_find(const pm_route *route, size_t property) {
    for (size_t i = 0; i < route->to->property_count; i++)
        if (route->feeds[i].property == property)
            return i;
    return SIZE_MAX;
}

typedef struct pm_plan {
    pm_schema schema;   /* as it is written; everything below lives in its arena */
    pm_route *routes;   /* one for each element of the source, and then one for a new node table */
    size_t *sources;    /* for each element of `schema`, its index in the source */
    bool source_failed; /* planning failed while it read the source */
} pm_plan;

typedef struct pm_request {
    const pm_encoder *encoder;
    const pm_target *target;
    const pm_schema *source;
    const char *const *position; /* the user's names for x, y and z, or NULLs */
    bool own_format;             /* the source is a file in the encoder's format */
    bool whole_file;
    bool plain;                           /* a listing that shows the rows as they are, and nothing else */
    bool some_columns;                    /* the source's properties are a choice among a file's */
    bool is_crop;                         /* the source's further elements are what is made of its vertices */
    bool makes_file;                      /* rather than a stream */
    const plymap_file *file;              /* that the rows come from, or NULL */
    const plymap_element *const *origins; /* with `file`: its element for each of the source's */
    const plymap_element *ordered;        /* the points to put in spatial order, or NULL */
} pm_request;

static inline bool pm_holds_node_table(const pm_encoder *encoder) {
    return !encoder->elements && (encoder->holds & PM_HOLDS_COMMENTS);
}

/* Whether the options can change the value of a coordinate. */
static inline bool pm_may_move_points(const plymap_write_options *options) {
    return options->left_handed || options->narrow || options->compatible;
}

/* Whether the user leaves out a whole element. */
static inline bool pm_is_dropped(const plymap_write_options *options, const char *element) {
    for (size_t i = 0; i < options->drop_count; i++)
        if (strcmp(options->drop[i], element) == 0)
            return true;
    return false;
}
