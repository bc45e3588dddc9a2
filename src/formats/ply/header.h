/* Reads the header that ply2, PLY and pCache share: a magic word, lines that start with keywords, and end_header. */
#pragma once

#include "formats/format.h"

typedef struct pm_header pm_header;

/* `rest` is the line after its keyword, in UTF-8. Errors need not name the line. */
typedef struct pm_keyword {
    const char *word;
    plymap_status (*read)(pm_header *header, pm_span rest, plymap_error *error);
} pm_keyword;

typedef struct pm_grammar {
    const char *magic;
    const char *majors;         /* the digits with which a version may start */
    const char *binary;         /* the encoding that "binary" alone stands for, or NULL */
    const pm_keyword *keywords; /* ended by a NULL word */
    bool strict;                /* an unknown keyword is an error, and not a comment */
} pm_grammar;

/* How often something doubtful happened, and on which line first. */
typedef struct pm_header_cases {
    uint64_t count;
    uint64_t line;
} pm_header_cases;

/* A format's own state may start with this struct. */
struct pm_header {
    const pm_grammar *grammar;
    pm_reader *reader;
    pm_schema *schema;
    plymap_element *element; /* to which properties are added */
    pm_span raw;             /* the current line as it stands in the file, without its end */
    size_t raw_taken;        /* its bytes with its end */
    pm_buffer text;
    bool ends_with_cr; /* the first line ended with a CR alone */
    bool saw_cr;
    bool has_format;
    bool binary_follows;
    pm_header_cases unknown, renamed;
    const char *first_renamed;
};

/* Reads the whole header into the reader's schema, and leaves the stream at the body. */
plymap_status pm_header_read(pm_header *header, pm_reader *reader, const pm_grammar *grammar, plymap_error *error);

/* Whether the first line of `head` is `magic`. If so, it gives the version on the format line, which may be empty. */
bool pm_header_detect(pm_span head, const char *magic, pm_span *version);

/* Whether the header in `head` has a binary format line or a compress line. */
bool pm_header_announces_binary(pm_span head);

/* Goes on to the next line, for a value that spans lines. Spans into `raw` end with it. */
plymap_status pm_header_next_line(pm_header *header, plymap_error *error);

/* Gives the bytes from the start of the current line on: at least `wanted`, unless the file ends. */
plymap_status pm_header_peek(pm_header *header, uint64_t wanted, pm_span *bytes, plymap_error *error);

/* Makes the current line go on to the first line end at or after `offset`. */
plymap_status pm_header_extend_line(pm_header *header, size_t offset, plymap_error *error);

/* The parts of lines that the formats share. `what` names the part in an error. */
plymap_status pm_header_word(pm_span *rest, const char *what, pm_span *word, plymap_error *error);
plymap_status pm_header_count(pm_span word, const char *what, uint64_t *count, plymap_error *error);
plymap_status pm_header_number(pm_header *header, pm_span word, plymap_type type, void *number, plymap_error *error);
plymap_status pm_header_ply_type(pm_span *rest, plymap_type *type, plymap_error *error);
plymap_status pm_header_end_line(pm_span rest, plymap_error *error);
plymap_status pm_header_comment(pm_header *header, pm_span rest, plymap_error *error);

/* Adds the property that `rest` names to `element`, and numbers a repeated name. */
plymap_status pm_header_property(pm_header *header, plymap_element *element, pm_span rest, plymap_property encoding,
                                 plymap_error *error);

/* The key of the metadata that a PLY comment restates if it starts with `word`, or NULL. */
static inline const char *pm_texture_key(pm_span word) {
    return pm_span_is(word, "TextureFile")         ? "TextureFile"
           : pm_span_is(word, "TextureNormalFile") ? "TextureNormalFile"
                                                   : NULL;
}
