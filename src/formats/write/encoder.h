/* What a format provides in order to be written: what it can hold, and how packed rows become its bytes.
 *
 * The writer fits the data to that description, or refuses it, so an encoder only sees a schema that it can hold.
 * Messages name the thing and the option that settles it, but not the file. */
#pragma once

#include "codec/buffered_writer.h"
#include "formats/format.h"

#include <plymap/write.h>

/* A set of scalar types. */
#define PM_TYPE_BIT(type) (1U << (type))
enum {
    PM_ALL_TYPES = PM_TYPE_BIT(PLYMAP_REAL128 + 1) - PM_TYPE_BIT(PLYMAP_INT8),
    PM_CLASSIC_TYPES = PM_TYPE_BIT(PLYMAP_INT8) | PM_TYPE_BIT(PLYMAP_INT16) | PM_TYPE_BIT(PLYMAP_INT32) |
                       PM_TYPE_BIT(PLYMAP_NAT8) | PM_TYPE_BIT(PLYMAP_NAT16) | PM_TYPE_BIT(PLYMAP_NAT32) |
                       PM_TYPE_BIT(PLYMAP_REAL32) | PM_TYPE_BIT(PLYMAP_REAL64)
};

enum { PM_ASCII = 1, PM_LITTLE_ENDIAN = 2, PM_BIG_ENDIAN = 4 };

/* What a format holds beyond rows of scalars. */
enum {
    PM_HOLDS_LISTS = 1 << 0,
    PM_HOLDS_ARRAYS = 1 << 1, /* of several dimensions */
    PM_HOLDS_STRINGS = 1 << 2,
    PM_HOLDS_SHAPES = 1 << 3,
    PM_HOLDS_FRAMES = 1 << 4,
    PM_HOLDS_COMMENTS = 1 << 5,
    PM_HOLDS_TYPES = 1 << 6,
    PM_HOLDS_COMPRESSION = 1 << 7, /* of the body alone */
    PM_HOLDS_COUNTS = 1 << 8,      /* in the header, which thus waits for them */
    PM_HOLDS_LENGTH = 1 << 9,      /* of a body that is not plain text; likewise */
    PM_LISTS_ARRAYS = 1 << 10      /* it shows the arrays of a listing, though they do not read back as such */
};

/* The names that a format's users expect. */
typedef enum pm_naming {
    PM_NAMING_ANY,
    PM_NAMING_PLY,    /* x, nx, red */
    PM_NAMING_PCACHE, /* position.x, normal.x, color.r */
    PM_NAMING_VECTORS /* position.x, normal.x, color.x */
} pm_naming;

/* A property that has a place of its own. If `encoding.type` is set, the values are converted to that encoding. */
typedef struct pm_property_slot {
    const char *name;
    plymap_property encoding;
    bool required;
} pm_property_slot;

/* An element that has a place of its own. The slots that are filled come first, in order. */
typedef struct pm_element_slot {
    const char *name;
    const pm_property_slot *properties;
    size_t property_count;
    bool open; /* it takes other properties too */
} pm_element_slot;

/* One file that is being written. */
typedef struct pm_target {
    const pm_schema *schema; /* `encoding` is the chosen one, and `compression` that of the body alone */
    const plymap_write_options *options;
    const pm_work *work;
    pm_warnings *warnings;
    bool listing; /* the rows are a selection, not a whole file */
} pm_target;

/* Packed rows in the byte order of the target's schema, which is native unless the user chose big-endian. */
typedef struct pm_rows {
    const plymap_element *element;
    uint64_t first_row;
    uint64_t row_count;
    const uint8_t *data;
    size_t size;
} pm_rows;

/* Rows as text, and the strings in them that were changed on the way. */
typedef struct pm_printed {
    pm_buffer text;
    uint64_t changed_count;
    uint64_t first_changed_row;
} pm_printed;

typedef struct pm_encoder {
    const char *title;  /* for messages: "pCache" */
    unsigned encodings; /* that the user may choose; with one, it only labels the format and rows stay native */
    unsigned holds;
    unsigned types;      /* a type outside the set is widened, or narrowed if the user agrees */
    unsigned rare_types; /* among `types`, those that few other programs read */
    bool little_reals;   /* even in a big-endian file */
    pm_naming naming;
    /* NULL for any elements. The first slot is always filled; a later one only by an element of its name. */
    const pm_element_slot *elements;
    size_t element_count;
    /* May be NULL. Whether a name may have the byte at `position`; others become '_', as do control bytes. */
    bool (*allows)(unsigned char byte, size_t position);
    /* NULL for none. `same_columns` is false if properties were left out or moved. */
    bool (*holds_meta)(const pm_meta *meta, bool same_columns);

    /* A format that streams. `length` is that of the body, where the header holds it. Threads share `print`, which
     * appends to `out` and is only used for ascii: a binary body is the packed rows. */
    plymap_status (*header)(const pm_target *target, uint64_t length, pm_buffer *out, plymap_error *error);
    plymap_status (*print)(const pm_target *target, const pm_rows *rows, pm_printed *out, plymap_error *error);
    const char *changed; /* the warning about strings that `print` changed */

    /* Or a format that needs all rows at once: `elements` has the rows of each element of the schema. */
    plymap_status (*encode_whole)(const pm_target *target, const pm_rows *elements, pm_buffered_writer *buffered,
                                  plymap_error *error);

    /* May be NULL. Formats with the same `family` store more than the model shows. Between them, a whole file that no
     * option changes goes through `transcode` instead. `source` is as `decode` would get it: at the start of the
     * stream, with an empty schema in which `format` is set. Its warnings are thrown away, as they were given before.
     */
    const char *family;
    plymap_status (*transcode)(const pm_target *target, pm_reader *source, pm_buffered_writer *buffered,
                               plymap_error *error);
} pm_encoder;

static inline bool pm_is_text(const pm_schema *schema) {
    return strcmp(schema->encoding, "ascii") == 0;
}

/* Plain text has no length, so that it can be edited. */
static inline bool pm_has_fixed_length(const pm_schema *schema) {
    return schema->compression || !pm_is_text(schema);
}
