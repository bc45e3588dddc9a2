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
    PM_HOLDS_COMPRESSION = 1 << 7,    /* of the body alone */
    PM_HOLDS_COUNTS = 1 << 8,         /* in the header, which thus waits for them */
    PM_HOLDS_LENGTH = 1 << 9,         /* of a body that is not plain text; likewise */
    PM_HOLDS_NAMES_IN_ROWS = 1 << 10, /* so that even a row with no properties is something */
    PM_HOLDS_ITEM_SHAPES = 1 << 11, /* in the header, so that an element with arrays or strings needs `encode_whole` */
    PM_HOLDS_MESH = 1 << 12         /* faces beside their vertices */
};

enum { PM_HOLDS_ANY_PROPERTY = PM_HOLDS_LISTS | PM_HOLDS_ARRAYS | PM_HOLDS_STRINGS };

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

/* The only slot of a format that takes one element of any kind. */
static const pm_element_slot pm_any_one_element = {.name = "point", .open = true};

/* One file that is being written. */
typedef struct pm_target {
    const pm_schema *schema; /* `encoding` is the chosen one, and `compression` that of the body alone */
    const plymap_write_options *options;
    const pm_work *work;
    pm_warnings *warnings;
    uint64_t body_length; /* where the header holds it */
    bool listing;         /* the rows are a selection, not a whole file */
    bool single_row;      /* the selection has no dimensions left, as after an index of integers */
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
typedef struct pm_row_text {
    pm_buffer text;
    pm_buffer scratch; /* for the encoder */
    uint64_t changed_count;
    uint64_t first_changed_row;
} pm_row_text;

typedef struct pm_encoder {
    const char *title;  /* for messages: "pCache" */
    unsigned encodings; /* that the user may choose; with one, it only labels the format and rows stay native */
    unsigned holds;
    unsigned types;               /* a type outside the set is widened, or narrowed if the user agrees */
    unsigned rare_types;          /* among `types`, those that few other programs read */
    bool has_common_forms;        /* most of its readers take only those of convert/plan_forms.c */
    bool little_reals;            /* even in a big-endian file */
    bool refuses_compress_option; /* its readers take no compressed file under its own extension */
    pm_naming naming;
    /* NULL for any elements. The first slot is always filled; a later one only by an element of its name. */
    const pm_element_slot *elements;
    size_t element_count;
    /* May be NULL. Whether a name may have the byte at `position`; others become '_', as do control bytes. */
    bool (*allows)(unsigned char byte, size_t position);
    /* NULL for none. `same_columns` is false if properties were left out or moved. */
    bool (*holds_meta)(const pm_meta *meta, bool same_columns);

    /* A format that streams. `header` may be NULL. Threads share `print`, which is only used for ascii: a binary body
     * is the packed rows. The writer asks pm_printed. */
    plymap_status (*header)(const pm_target *target, pm_buffer *out, plymap_error *error);
    plymap_status (*print)(const pm_target *target, const pm_rows *rows, pm_row_text *out, plymap_error *error);
    const char *changed;        /* the warning about strings that `print` changed */
    const char *changed_advice; /* NULL, or what ends it */

    /* Or a format whose bytes depend on the rows before them, which it gets in order and from one thread at a time.
     * `write` gets NULL after the last. `state` is `state_size` zeroed bytes at first, and is always released. */
    size_t state_size;
    plymap_status (*write)(const pm_target *target, void *state, const pm_rows *rows, pm_buffered_writer *buffered,
                           plymap_error *error);
    void (*release)(void *state);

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
