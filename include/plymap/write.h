/* Writes files in any of the formats: from the caller's columns, from rows of an open element, or from a whole file.
 *
 * Open a writer, fill it in one of those three ways, finish it, and close it. The rules at the top of plymap.h hold,
 * except that one thread at a time may use a writer. After any failure, only plymap_writer_close is of use.
 *
 * Nothing is lost in silence. What the format cannot hold is PLYMAP_ERROR_UNSUPPORTED, and the error names it and the
 * option that drops or narrows it. Comments, types and empty elements that have no place only get a warning.
 */
#ifndef PLYMAP_WRITE_H
#define PLYMAP_WRITE_H

#include <plymap/cursor.h>
#include <plymap/image.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct plymap_writer plymap_writer;

/* Runs on the thread that called the library. `warning` lives until it returns. */
typedef void (*plymap_warning_fn)(void *user, const char *warning);

/* Zero is the default of every field. The library copies the strings. */
typedef struct plymap_write_options {
    size_t struct_size;
    const char *format;      /* a writable plymap_format; default: by the extension, behind .gz, .bz2 or .zst */
    const char *encoding;    /* as in plymap_info; default: binary_little_endian where the format has a choice */
    const char *compression; /* gzip or bzip2, of a ply2 body unless the name ends so; else, or zstd, of the file */
    const char *name;        /* stands for the path of a descriptor, in messages and for its extension */
    plymap_progress_fn progress;
    void *progress_user;
    plymap_warning_fn warn; /* told each warning by a successful plymap_writer_finish */
    void *warn_user;
    unsigned threads; /* default: the cores that the process may use */

    const char *const *drop; /* --drop: what to leave out, each as ELEMENT or ELEMENT.PROPERTY */
    size_t drop_count;
    bool drop_meta;   /* --drop-meta: leave out the metadata that the format cannot hold */
    bool flatten;     /* --flatten: write the rows end to end where the format has no shapes or no frames */
    bool narrow;      /* --narrow: use the format's nearest type; reals round, and an integer must still fit */
    bool keep_names;  /* --keep-names: do not change x to position.x, and the like, to suit the format */
    bool left_handed; /* --left-handed: negate z of positions and directions, to or from pCache's system */
    bool verbatim;    /* --verbatim: in CSV, put no ' before text that a spreadsheet would run as a formula */

    /* --compatible: use the types that MeshLab reads, with colours as bytes; nothing may wrap. The colours of appended
     * columns take their scale from their first batch. A release's first new field is aligned, to stay clear of the
     * padding that older programs leave unset. */
    bool compatible __attribute__((aligned(8)));

    /* --spatial-order: for PLY and ply2, write the points node by node with a node table, and renumber what refers to
     * them. Unless a whole file is converted, the rows wait in a temporary file, and the finish does that work. */
    bool spatial_order;
} plymap_write_options;

/* Starts a file beside `path`, which takes that name only in plymap_writer_finish: until then, whatever happens, a file
 * that is there stays whole. One that is read-only is refused. A pipe, a device and a name for an open file, such as
 * /dev/stdout, are written in place instead. `options` may be NULL. The caller owns `*writer`, which is NULL after a
 * failure. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_open(const char *path, const plymap_write_options *options,
                                                            plymap_writer **writer, plymap_error *error);

/* As plymap_writer_open, at a descriptor's current offset, with no seeking. The descriptor stays the caller's, and must
 * stay open as long as the writer. On a terminal, control characters in a text format are escaped. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_open_fd(int fd, const plymap_write_options *options,
                                                               plymap_writer **writer, plymap_error *error);

/* Takes the next bytes of a file. It runs on any thread, but on one at a time. A failure, which it describes in
 * `error`, becomes that of the writer. */
typedef plymap_status (*plymap_write_fn)(void *user, const void *data, size_t size, plymap_error *error);

/* As plymap_writer_open, into a callback. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_open_callback(plymap_write_fn write, void *user,
                                                                     const plymap_write_options *options,
                                                                     plymap_writer **writer, plymap_error *error);

/* Returns the format that the options or the extension chose. */
PLYMAP_API const plymap_format *plymap_writer_format(const plymap_writer *writer);

/* Writes what is left, and for a path, syncs the file and gives it its name. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_finish(plymap_writer *writer, plymap_error *error);

/* Frees `writer`, which may be NULL. A file that was not finished is abandoned, and leaves nothing behind. */
PLYMAP_API void plymap_writer_close(plymap_writer *writer);

/* ---- From the caller's columns: declare everything, then append. Text is UTF-8, and is copied. ---- */

/* Declares one of ply2's types, such as "mesh". */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_add_type(plymap_writer *writer, const char *type,
                                                                plymap_error *error);

/* Declares a comment. One with line ends becomes several. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_add_comment(plymap_writer *writer, const char *comment,
                                                                   plymap_error *error);

/* Declares metadata. `encoding` is as in plymap_property. `items` are native-order scalars, or a string's bytes, and
 * `shape` has an array's dimensions or a string's length; it may be NULL for a scalar. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_add_meta(plymap_writer *writer, const char *key,
                                                                const char *encoding, const uint64_t *shape,
                                                                const void *items, plymap_error *error);

/* Declares the next element; they are numbered from 0. With a `rank` of 0 it has one dimension, as long as the rows
 * that are appended. Where the header has counts, the body then waits in a temporary file until the finish. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_add_element(plymap_writer *writer, const char *name, size_t rank,
                                                                   const uint64_t *shape, plymap_error *error);

/* Declares the next property of the last element; they are numbered from 0. `encoding` is as in plymap_property. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_add_property(plymap_writer *writer, const char *name,
                                                                    const char *encoding, plymap_error *error);

/* Appends rows to an element, which ends the elements before it. There is one column for each property, laid out as
 * plymap_read fills it, and only read. Arrays of several dimensions need `offsets` and `shapes`. Values are converted
 * to the declared type by the rules of plymap_read. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_append(plymap_writer *writer, size_t element, size_t row_count,
                                                              const plymap_column *columns, size_t column_count,
                                                              plymap_error *error);

/* Starts a pCache frame; the first call comes before any rows. Element 0 holds the points of all frames. If there is an
 * element 1, each frame starts with exactly one row of it. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_begin_frame(plymap_writer *writer, plymap_error *error);

/* ---- From an open file, which must outlive the writer. Writing over it is PLYMAP_ERROR_ARGUMENT. ---- */

/* What to take from an element. */
typedef struct plymap_selection {
    size_t struct_size;
    const size_t *properties; /* in the order to write them; NULL for all */
    size_t property_count;
    const uint64_t *shape; /* of the rows to come, as in plymap_writer_add_element */
    size_t rank;
    const char *row_numbers; /* NULL, or the name of a first column that holds each row's number in the source */
    const char *names;       /* in place of `properties`: one name, or several with commas between them */
} plymap_selection;

/* Declares chosen properties of `element` as the only element, with the file's comments and metadata where the format
 * has a place for them. A shape is kept likewise. CSV is then a plain listing: names stay as they are, and an array is
 * one cell of JSON text. `selection` may be NULL, and is copied. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_select(plymap_writer *writer, const plymap_element *element,
                                                              const plymap_selection *selection, plymap_error *error);

/* Appends the rows of `box`, in C order, from the selected element. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_copy(plymap_writer *writer, const plymap_slice *box,
                                                            plymap_error *error);

/* As plymap_writer_copy, for any row numbers, in their order. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_copy_rows(plymap_writer *writer, const uint64_t *rows,
                                                                 size_t row_count, plymap_error *error);

/* Selects the cursor's element and appends all rows of the cursor, which must be new and is then at its end. Their
 * shape is the cursor's, not that of `selection`. Vertices that a query matches bring, into a format for meshes, the
 * faces and edges whose vertices all match; only plymap_writer_finish may then follow. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_copy_cursor(plymap_writer *writer, plymap_cursor *cursor,
                                                                   const plymap_selection *selection,
                                                                   plymap_error *error);

/* Declares and appends an image, as for a PNG: the pixels that plymap_read_image gives for the box of a cursor, with
 * only the channels that they need. By default they have the fewest bits that lose nothing. With a `level` above 0,
 * they are those of plymap_read_reduced. `options` may be NULL. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_copy_image(plymap_writer *writer, const plymap_cursor *cursor,
                                                                  unsigned level, const plymap_image_options *options,
                                                                  plymap_error *error);

/* Declares and appends all of `file`. Only plymap_writer_finish may follow. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_convert(plymap_writer *writer, const plymap_file *file,
                                                               plymap_error *error);

#ifdef __cplusplus
}
#endif

#endif
