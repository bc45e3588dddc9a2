/* What a format provides in order to be read: it recognises its files, and turns them into a schema and packed rows. */
#pragma once

#include "base/warnings.h"
#include "formats/advance.h"
#include "formats/row_maker.h"
#include "io/sink.h"
#include "io/stream.h"
#include "layout/layout.h"

typedef enum pm_match {
    PM_MATCH_NO,       /* not even with the format's extension */
    PM_MATCH_POSSIBLE, /* only with the format's extension */
    PM_MATCH_LIKELY,   /* unless the extension names another format that is possible */
    PM_MATCH_CERTAIN   /* whatever the extension */
} pm_match;

/* One pass over a file. Messages name the place, but not the file. */
typedef struct pm_reader {
    pm_stream stream; /* starts after whole-file compression, UTF-16 and a byte-order mark were dealt with */
    const char *name;
    const plymap_options *options; /* no limit in it is 0 */
    const pm_work *work;
    pm_schema *schema; /* `format` is set; `version` is "" and `encoding` "ascii" unless the module says otherwise */
    pm_warnings *warnings;
    uint64_t line;        /* how many lines were taken */
    bool transcoded;      /* the stream was turned into UTF-8, so it cannot hold binary data */
    const char *charset;  /* of the text in a binary file, which was not transcoded; NULL unless the user named it */
    bool packed;          /* set by read_header: the rest of the stream is the packed rows, so `decode` is not needed */
    uint64_t packed_size; /* may be set with that, where the stream is the source and other things follow the rows */

    /* For a table, whose `decode` does three jobs. With `outline`, its sink takes a pm_checkpoint for each chunk in
     * place of the rows, and `outline` what `resume` will need. With `advance`, it is that call. */
    pm_buffer *outline;
    pm_advance *advance;
} pm_reader;

/* The packed rows of a file, or their start, as a glance sees them. */
typedef struct pm_packed_body {
    const pm_schema *schema;
    const plymap_options *options;
    pm_region bytes;
    bool is_whole;   /* otherwise more may follow `bytes` */
    uint64_t origin; /* as in a layout */
    uint64_t start;  /* the offset of the first row, from pm_glance_settle */
    /* NULL if all `bytes` are there. Otherwise it makes some of them readable. Its first failure is left in
     * `fetch_error`, whose status starts as PLYMAP_OK, and the glance goes on as if there were no more bytes. */
    plymap_status (*fetch)(const struct pm_packed_body *body, uint64_t begin, uint64_t end, plymap_error *error);
    plymap_error *fetch_error;
} pm_packed_body;

static inline pm_phrase pm_body_place(const pm_packed_body *body, uint64_t offset) {
    return pm_layout_place(&(pm_layout){.origin = body->origin}, offset);
}

typedef struct pm_decoder {
    bool is_binary;     /* for a format without `read_header`: it has no lines */
    bool takes_columns; /* it obeys the options `columns` and `types` */
    /* May be NULL. The keys, between spaces, of metadata that only sums up a file's rows, as bounds do. */
    const char *summing_keys;
    /* `head` is the start of the stream, up to PM_DETECT_BYTES, and may end within a line. */
    pm_match (*detect)(pm_span head);
    /* May be NULL. Whether the header of a file that was detected says that binary data follows. */
    bool (*announces_binary)(pm_span head);
    /* Fills the schema and leaves the stream at the body. NULL where only `decode` can tell the schema. */
    plymap_status (*read_header)(pm_reader *reader, plymap_error *error);
    /* Writes the packed rows, from offset 0. Without `read_header`, it fills the schema too. */
    plymap_status (*decode)(pm_reader *reader, pm_sink *sink, plymap_error *error);
    /* May be NULL. Goes on through a text body from a checkpoint. The reader's schema is complete, and shared.
     * Without `read_header`, the format is a table, and its body starts at the first line. */
    plymap_status (*resume)(pm_reader *reader, pm_advance *advance, plymap_error *error);
    /* May be NULL. Glances at an element that begins at `begin` of the body when it is first used, in constant time. A
     * decoder that has this gets the other calls of formats/glance/glance.h too. */
    plymap_status (*glance)(const pm_packed_body *body, const plymap_element *element, uint64_t begin,
                            pm_warnings *warnings, plymap_error *error);
    /* May be NULL. Looks for everything doubtful; `layouts` has one for each element. */
    plymap_status (*check)(const pm_schema *schema, const pm_layout *const *layouts, const pm_work *work,
                           pm_warnings *warnings, plymap_error *error);
    /* May be NULL. Likewise compares a text body, at which `reader` stands, with the rows that it gave. */
    plymap_status (*check_text)(pm_reader *reader, const pm_layout *const *layouts, pm_warnings *warnings,
                                plymap_error *error);
    /* May be NULL. Appends the names, between commas, of what the file holds that is neither in the schema nor a row.
     */
    plymap_status (*list_unread)(pm_reader *reader, pm_buffer *names, plymap_error *error);
    /* May be NULL. Whether users are to see rows that are computed from the stored ones. `derive` then describes them.
     */
    bool (*is_derived)(const pm_schema *stored, const plymap_options *options);
    plymap_status (*derive)(pm_derivation *derivation, plymap_error *error);
} pm_decoder;

enum { PM_DETECT_BYTES = 65536 };

/* The body ended after `row_count` whole rows of a segment, at `place` ("line 7", "byte 96"). This fails, or with the
 * option `partial` cuts the schema and warns. */
plymap_status pm_body_is_short(pm_schema *schema, uint64_t segment, uint64_t row_count, const char *place,
                               const plymap_options *options, pm_warnings *warnings, plymap_error *error);

/* Whether an element has a count of 0 that pm_set_count can replace. */
bool pm_may_be_unfilled(const pm_schema *schema, const plymap_element *element);
void pm_set_count(pm_schema *schema, size_t element, uint64_t row_count);

/* Gives an element whose count is 0 the rows that the body holds, as the option `partial` allows, and warns. */
plymap_status pm_fill_count(pm_schema *schema, size_t element, uint64_t row_count, pm_warnings *warnings,
                            plymap_error *error);
