/* What a file holds, whatever its format: metadata, elements and properties.
 *
 * A body is packed rows with no padding, as in a binary ply2 file: an array is its shape and then its items, a string
 * is its length and then its bytes. Elements follow one another, except where there are frames. */
#pragma once

#include "base/arena.h"
#include "base/names.h"
#include "model/type.h"

typedef enum pm_framing {
    PM_UNFRAMED,
    PM_FRAME_HEAD, /* one row opens each frame */
    PM_FRAME_ROWS  /* each frame has some of the rows */
} pm_framing;

struct plymap_element {
    const char *name;
    size_t index; /* in the schema */
    size_t rank;
    uint64_t shape[PLYMAP_MAX_RANK];
    uint64_t row_count; /* at most INT64_MAX */
    pm_framing framing;
    plymap_property *properties;
    size_t property_count;
    pm_names property_names;
    bool varies;               /* it has arrays or strings */
    bool marks_missing;        /* it is a table's, in which one NaN stands for a missing cell; see missing.h */
    uint64_t least_row_size;   /* bytes, with every array and string empty */
    uint64_t least_row_values; /* numbers in a text body, likewise */
    plymap_file *file;         /* set by the file that owns the schema */
};

typedef struct pm_meta {
    plymap_meta item;
    plymap_property encoding;
    bool from_comment; /* it restates one of the comments */
} pm_meta;

/* A zeroed schema is empty and has no limits. Its strings live in `arena`, or are static. */
typedef struct pm_schema {
    pm_arena arena;
    const char *format;
    const char *version;
    const char *encoding;
    const char *compression; /* or NULL */
    bool big_integers;       /* the byte order of the packed rows, lengths included; decoded text is little-endian */
    bool big_reals;
    bool crlf_header; /* the packed rows follow a header with CRLF, and so may have been written in text mode */
    const char **types;
    size_t type_count;
    const char **comments;
    size_t comment_count;
    pm_meta *meta;
    size_t meta_count;
    plymap_element **elements;
    size_t element_count;
    pm_names element_names;
    /* With frames, element 0 is PM_FRAME_ROWS, and element 1, if there is one, is PM_FRAME_HEAD. */
    uint64_t frame_count;
    uint64_t *frame_starts; /* frame_count + 1 row numbers */
    size_t property_count;  /* of all elements */
    uint64_t max_elements;
    uint64_t max_properties;
} pm_schema;

void pm_schema_free(pm_schema *schema);

static inline bool pm_schema_is_big(const pm_schema *schema, plymap_type type) {
    return pm_type_size(type) > 1 && (pm_type_is_real(type) ? schema->big_reals : schema->big_integers);
}

static inline bool pm_schema_is_text(const pm_schema *schema) {
    return strcmp(schema->encoding, "ascii") == 0;
}

bool pm_element_has_strings(const plymap_element *element);
bool pm_schema_has_strings(const pm_schema *schema);

/* The calls below copy their text, which must be valid UTF-8. Their errors name no place. */
plymap_status pm_schema_add_type(pm_schema *schema, pm_span type, plymap_error *error);
plymap_status pm_schema_add_comment(pm_schema *schema, pm_span comment, plymap_error *error);

/* `items` are native-order scalars, as many as `shape` implies; it has the encoding's rank, and may be NULL for 0. */
plymap_status pm_schema_add_meta(pm_schema *schema, pm_span key, plymap_property encoding, const uint64_t *shape,
                                 const void *items, plymap_error *error);
plymap_status pm_schema_add_meta_string(pm_schema *schema, pm_span key, pm_span text, plymap_error *error);

/* Refuses a name that is taken. `*element` lives as long as the schema. */
plymap_status pm_schema_add_element(pm_schema *schema, pm_span name, size_t rank, const uint64_t *shape,
                                    plymap_element **element, plymap_error *error);

/* Gives a one-dimensional element its number of rows, where that is only known after decoding. */
void pm_element_set_rows(plymap_element *element, uint64_t row_count);

/* A name that is taken is refused if `renamed` is NULL. Otherwise it gets "_2", "_3" and so on, and sets `*renamed`. */
plymap_status pm_schema_add_property(pm_schema *schema, plymap_element *element, pm_span name, plymap_property encoding,
                                     bool *renamed, plymap_error *error);

/* Adds a frame with `row_count` rows to element 0, and a row to element 1 if there is one. */
plymap_status pm_schema_add_frame(pm_schema *schema, uint64_t row_count, plymap_error *error);

/* These return NULL and SIZE_MAX for a name that does not exist. */
plymap_element *pm_schema_element(const pm_schema *schema, const char *name);
size_t pm_element_property(const plymap_element *element, const char *name);

/* The fewest bytes that the body can have. */
uint64_t pm_schema_least_size(const pm_schema *schema);

/* The body in order, as runs of one element's rows. Some may be empty. */
typedef struct pm_segment {
    const plymap_element *element;
    uint64_t first_row;
    uint64_t row_count;
} pm_segment;

uint64_t pm_schema_segment_count(const pm_schema *schema);
pm_segment pm_schema_segment(const pm_schema *schema, uint64_t index);

/* Ends the body after `row_count` rows of a segment. An nD element keeps whole steps of its first dimension. */
void pm_schema_cut(pm_schema *schema, uint64_t segment, uint64_t row_count);
