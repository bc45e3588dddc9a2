/* plymap: point clouds, meshes, images and corpora of any size, read like arrays in memory.
 *
 * A file has metadata and elements. An element is an nD array of rows, in C order. A property is a column: a scalar,
 * an nD array of scalars, or a string.
 *
 * The hazards of mapping. Views and values point into a mapping of the source or of a cache entry. If another
 * program shortens the source, touching the lost part through such a pointer raises SIGBUS; if it edits the source,
 * the bytes change under the pointer. plymap_options.guard makes the copying calls fail instead. Nothing can protect
 * a raw pointer: under the guard, a lost page that a copying call has already met reads as zeros.
 *
 * What holds for every function, unless its comment says otherwise:
 * - A call that can fail returns a status and, if `error` is not NULL, describes the failure there. Its outputs are
 *   then unspecified. The library never prints, exits or depends on the locale.
 * - A pointer that the library hands out is borrowed, and lives until plymap_close. It may be unaligned.
 * - Any number of threads may share an open file. Worker threads start and end within a call, so fork is safe
 *   while no call is running.
 * - A struct with `struct_size` may grow: set that field to its sizeof, and zero what you do not use. With a size of 0
 *   the library sees only the fields that the struct had in its first release. Structs that the library hands out by
 *   const pointer may grow too. All others are frozen.
 */
#ifndef PLYMAP_PLYMAP_H
#define PLYMAP_PLYMAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PLYMAP_API __attribute__((visibility("default")))

/* Makes the compiler warn where a status is ignored. Define it as empty beforehand to turn that off. */
#ifndef PLYMAP_MUST_USE
#define PLYMAP_MUST_USE __attribute__((warn_unused_result))
#endif

/* The version of these headers. plymap_version gives that of the library. */
#define PLYMAP_VERSION_MAJOR 1
#define PLYMAP_VERSION_MINOR 1
#define PLYMAP_VERSION_PATCH 0

/* The most dimensions of an element, and of an array. */
#define PLYMAP_MAX_RANK 16
/* Room for any number that plymap_format_number prints, with its NUL. */
#define PLYMAP_NUMBER_SIZE 64

/* Returns the library's version, such as "1.1.0": a static string. */
PLYMAP_API const char *plymap_version(void);

/* ---- Errors ---- */

typedef enum plymap_status {
    PLYMAP_OK = 0,
    PLYMAP_ERROR_ARGUMENT,    /* the call makes no sense: a bad option, index, expression or buffer size */
    PLYMAP_ERROR_NOT_FOUND,   /* no element or property has that name or role */
    PLYMAP_ERROR_SYSTEM,      /* the operating system refused; see system_error */
    PLYMAP_ERROR_MEMORY,      /* out of memory */
    PLYMAP_ERROR_FORMAT,      /* the file is damaged, cut short or ambiguous */
    PLYMAP_ERROR_UNSUPPORTED, /* the file is in none of the formats, or the target cannot hold the data */
    PLYMAP_ERROR_LIMIT,       /* the file is past a limit of plymap_options */
    PLYMAP_ERROR_RANGE,       /* a value does not fit the type or length asked for */
    PLYMAP_ERROR_NO_VIEW,     /* the values do not lie at even strides; plymap_read copies them */
    PLYMAP_ERROR_CHANGED,     /* the source changed after it was opened */
    PLYMAP_ERROR_CANCELLED    /* the progress callback returned false */
} plymap_status;

typedef struct plymap_error {
    plymap_status status;
    int system_error;   /* an errno value for PLYMAP_ERROR_SYSTEM, else 0 */
    char message[1016]; /* the file, the place and the cause, in UTF-8; control characters from a file are escaped */
} plymap_error;

/* ---- Types ---- */

typedef enum plymap_type {
    PLYMAP_STORED = 0, /* in a request: whatever type the file has */
    PLYMAP_INT8,
    PLYMAP_INT16,
    PLYMAP_INT32,
    PLYMAP_INT64,
    PLYMAP_INT128,
    PLYMAP_NAT8,
    PLYMAP_NAT16,
    PLYMAP_NAT32,
    PLYMAP_NAT64,
    PLYMAP_NAT128,
    PLYMAP_REAL16,
    PLYMAP_REAL32,
    PLYMAP_REAL64,
    PLYMAP_REAL128
} plymap_type;

typedef enum plymap_kind { PLYMAP_SCALAR = 0, PLYMAP_ARRAY, PLYMAP_STRING } plymap_kind;

/* Returns the bytes of one scalar, or 0 if `type` is none. */
PLYMAP_API size_t plymap_type_size(plymap_type type);

/* Returns the type's name, such as "real32", as a static string; NULL if `type` is none. */
PLYMAP_API const char *plymap_type_name(plymap_type type);

/* Prints the native-order scalar at `number` into `text` with a NUL, and returns its length. An integer has all its
 * digits. A real is the shortest decimal that reads back as the same value of its type, or nan, inf or -inf. */
PLYMAP_API size_t plymap_format_number(plymap_type type, const void *number, char text[PLYMAP_NUMBER_SIZE]);

/* ---- Formats ---- */

typedef struct plymap_format {
    const char *name;       /* as options take it and plymap_info gives it */
    const char *extensions; /* with their dots, and spaces between them */
    bool readable;
    bool writable;
    bool listing;   /* it shows selected rows as they are, with nothing else of their file: what --format takes */
    bool printable; /* it is text that a terminal can show */
} plymap_format;

/* Returns the format at `index`, which is static, or NULL past the last. */
PLYMAP_API const plymap_format *plymap_format_at(size_t index);

/* ---- Opening ---- */

typedef struct plymap_file plymap_file;
typedef struct plymap_element plymap_element;

/* Told now and then how far a long `task` ("decoding", "indexing", ...) has come; returns false to cancel it. It runs
 * on the thread that called the library, and must not call the library on the same file. */
typedef bool (*plymap_progress_fn)(void *user, const char *task, uint64_t done, uint64_t total);

/* Zero is the default of every field. The library copies the strings. */
typedef struct plymap_options {
    size_t struct_size;
    const char *format; /* forces a readable plymap_format, by its name */
    const char *name;   /* stands for the path of a descriptor or of memory, in messages and for its extension */
    plymap_progress_fn progress; /* for every long call on the file */
    void *progress_user;
    unsigned threads; /* default: the cores that the process may use */
    bool partial;     /* read the whole rows of a body that is cut short, with a warning */
    bool guard;       /* copying calls fail if the source changes; installs a SIGBUS handler for the process */
    bool real128_x87; /* binary real128 values hold x87 80-bit numbers */

    bool no_cache;            /* decode into an unlinked temporary file, and keep nothing */
    bool verify_cache;        /* check an entry's every byte before use, and rebuild a bad one */
    const char *cache_dir;    /* default: $PLYMAP_CACHE_DIR, $XDG_CACHE_HOME/plymap or ~/.cache/plymap */
    uint64_t max_cache_bytes; /* default: $PLYMAP_CACHE_LIMIT, or see docs/limits.md */

    const char *charset;     /* of a text file, as iconv names it */
    const char *position[3]; /* the properties that hold x, y and z */
    int64_t header_row;      /* CSV: the line of the column names, from 1; -1 if there is none */
    char separator;          /* CSV: between cells */
    char decimal;            /* CSV: '.' or ',', which makes the other one a thousands mark */
    bool limit_splits;       /* 3p: stop after `splits` vertex splits */
    uint64_t splits;

    /* Limits; docs/limits.md has their defaults. */
    uint64_t max_header_bytes;
    uint64_t max_elements;
    uint64_t max_properties;
    uint64_t max_line_bytes;
    uint64_t max_decoded_bytes;

    const char *color[3]; /* the properties that hold red, green and blue */
    double color_max;     /* their value at full intensity; by default a sample of them decides */

    /* For CSV, SPECK and label files. Each is a list with commas between its items, which may be quoted as in CSV. */
    const char *columns; /* the columns' names, such as "id,y,x,z"; an empty one leaves a column its own */
    const char *types;   /* the types of some, such as "id=string,x=real32" */

    /* A table's count and types take a pass over all of it, when it is opened. */
    uint64_t table_rows; /* unless 0, a table ends after so many rows, and has their types */
    bool eager;          /* that pass keeps the rows too, if the cache has room: for a caller who will read them all */

    const char *headers; /* for a URL's server: lines such as "Authorization: Bearer TOKEN" */

    /* For plymap_open_dataset. */
    const char *file_column; /* adds a property: "NAME" holds the name of each row's file, "NAME=nat32" its index */
    bool common_only;        /* leaves out the properties that some files lack, which are otherwise an error */

    bool unpack; /* gives packed splats the properties of an ordinary splat file; any other file ignores it */
    const char *array_kind; /* NPY: "points", "image", "volume" or "plain", instead of what the shape suggests */
} plymap_options;

/* Opens `path`, which may be a pipe, or a URL that starts with http://, https:// or s3://. Only the header is read,
 * where the format has one with counts. `options` may be NULL. The caller owns `*file`, which is NULL after a failure.
 */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_open(const char *path, const plymap_options *options,
                                                     plymap_file **file, plymap_error *error);

/* As plymap_open, from a descriptor's current offset. The descriptor stays the caller's, and may be closed at once. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_open_fd(int fd, const plymap_options *options, plymap_file **file,
                                                        plymap_error *error);

/* As plymap_open, on the caller's memory, which is not copied and must stay unchanged until plymap_close. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_open_memory(const void *data, size_t size,
                                                            const plymap_options *options, plymap_file **file,
                                                            plymap_error *error);

/* Copies all `size` bytes from `offset` of a source to `data`. It may describe a failure in `error`, which is not NULL.
 * Calls come one at a time, but on any thread, and must not call the library on the same file. A failure is passed on
 * as PLYMAP_ERROR_SYSTEM, unless it is PLYMAP_ERROR_MEMORY, PLYMAP_ERROR_CHANGED or PLYMAP_ERROR_CANCELLED. */
typedef plymap_status (*plymap_read_fn)(void *user, uint64_t offset, void *data, size_t size, plymap_error *error);

/* As plymap_open, on a source of `size` bytes that must stay unchanged until plymap_close. `read` is asked for the
 * ranges that are needed, which are then kept in a temporary file. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_open_callback(plymap_read_fn read, void *user, uint64_t size,
                                                              const plymap_options *options, plymap_file **file,
                                                              plymap_error *error);

/* Frees `file`, which may be NULL, and ends every pointer borrowed from it. No other call on it may be running. */
PLYMAP_API void plymap_close(plymap_file *file);

/* Decodes and indexes every element now. Any read does so on demand, for its own rows. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_prepare(const plymap_file *file, plymap_error *error);

/* Returns whether all rows of the element are at hand, so that no view or value of it decodes, fetches or computes any.
 * Once it is true, it stays so. It is true of plain binary rows of one size after the first read. */
PLYMAP_API bool plymap_is_prepared(const plymap_element *element);

/* Prepares the file, reads all of it, and compares it with the types that it claims. Doubts become warnings. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_check(const plymap_file *file, plymap_error *error);

/* Returns PLYMAP_ERROR_CHANGED if the source was edited, replaced or removed since it was opened. For a URL, that
 * takes a request. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_check_source(const plymap_file *file, plymap_error *error);

/* Gives a number that another process gets too for the same, unchanged source. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_fingerprint(const plymap_file *file, uint64_t *fingerprint,
                                                            plymap_error *error);

/* ---- Describing ---- */

/* One scalar, array or string, where it lies. */
typedef struct plymap_value {
    const void *data; /* `count` packed scalars; a string's bytes, without a NUL */
    uint64_t count;
    plymap_type type; /* PLYMAP_NAT8 for a string */
    bool big_endian;
    size_t rank; /* 0 for a scalar, 1 for a string */
    uint64_t shape[PLYMAP_MAX_RANK];
} plymap_value;

typedef struct plymap_info {
    const char *name;        /* the path as given, a URL without its secrets, or plymap_options.name */
    const char *format;      /* a plymap_format's name, or "mixed" where a dataset's members differ */
    const char *version;     /* "" where the format has none */
    const char *encoding;    /* ascii, binary_little_endian or binary_big_endian */
    const char *compression; /* gzip, bzip2, zstd or NULL */
    const char *const *types;
    size_t type_count;
    const char *const *comments; /* valid UTF-8 */
    size_t comment_count;
    size_t meta_count;
    size_t element_count;
    uint64_t frame_count; /* 0 where the format has no frames */
} plymap_info;

typedef struct plymap_property {
    const char *name;
    const char *encoding; /* as ply2 spells it: "real32", "array:1:nat8:int32", "string:nat32" */
    plymap_kind kind;
    plymap_type type;        /* of a scalar, or of an array's items; PLYMAP_NAT8 for a string */
    plymap_type length_type; /* of an array's shape or a string's length */
    size_t rank;             /* 0 for a scalar, 1 for a string */
} plymap_property;

/* A key may repeat. The value is in native order, and a string's bytes are followed by a NUL. */
typedef struct plymap_meta {
    const char *key;
    const char *encoding;
    plymap_kind kind;
    plymap_value value;
} plymap_meta;

/* Rows start, start + step, ... up to but not including stop, along one dimension. A step of 0 means 1. With a
 * negative step, a stop of -1 includes row 0. A box is one slice for each dimension; NULL is the whole element. */
typedef struct plymap_slice {
    int64_t start;
    int64_t stop;
    int64_t step;
} plymap_slice;

/* Returns what the header says. */
PLYMAP_API const plymap_info *plymap_describe(const plymap_file *file);

/* Returns the metadata item at `index`, or NULL past the last. */
PLYMAP_API const plymap_meta *plymap_meta_at(const plymap_file *file, size_t index);

/* Returns the first metadata item with `key`, or NULL. */
PLYMAP_API const plymap_meta *plymap_find_meta(const plymap_file *file, const char *key);

/* Returns the warning at `index`, or NULL past the last. Reading the body may add more. */
PLYMAP_API const char *plymap_warning_at(const plymap_file *file, size_t index);

/* Returns the element at `index`, or NULL past the last. */
PLYMAP_API const plymap_element *plymap_element_at(const plymap_file *file, size_t index);

/* Finds an element by name. The error lists those that exist. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_find_element(const plymap_file *file, const char *name,
                                                             const plymap_element **element, plymap_error *error);

/* Returns the element's name. */
PLYMAP_API const char *plymap_element_name(const plymap_element *element);

/* Returns the number of dimensions, at least 1. */
PLYMAP_API size_t plymap_element_rank(const plymap_element *element);

/* Returns the length of each dimension. */
PLYMAP_API const uint64_t *plymap_element_shape(const plymap_element *element);

/* Returns the number of rows: the product of the shape. Row numbers count them in C order, from 0. */
PLYMAP_API uint64_t plymap_row_count(const plymap_element *element);

/* Returns the number of properties. */
PLYMAP_API size_t plymap_property_count(const plymap_element *element);

/* Returns the property at `index`, or NULL past the last. */
PLYMAP_API const plymap_property *plymap_property_at(const plymap_element *element, size_t index);

/* Finds a property's index by name. The error lists those that exist. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_find_property(const plymap_element *element, const char *name,
                                                              size_t *property, plymap_error *error);

/* Finds the properties that hold x, y and z: by plymap_options.position, else by convention. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_find_position(const plymap_element *element, size_t properties[3],
                                                              plymap_error *error);

/* Finds the properties that hold red, green and blue: by plymap_options.color, else by convention. A channel from 0 to
 * 1 is `*offset + *scale * value`. The first call may read a sample of the rows, to learn the scale. Colours that are
 * packed into one property are PLYMAP_ERROR_NOT_FOUND here; plymap_gather_colors reads those too. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_find_color(const plymap_element *element, size_t properties[3],
                                                           double *scale, double *offset, plymap_error *error);

/* Guesses which way is up, as one of the six unit vectors along the axes: by the file's format and comments, and by
 * `count` positions (x, y and z each) that the caller has taken from all over the element. It reads no rows. */
PLYMAP_API void plymap_guess_up_direction(const plymap_element *element, const double *positions, size_t count,
                                          double up[3]);

/* Gives the rows of `element` that belong to `frame`. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_frame_rows(const plymap_element *element, uint64_t frame,
                                                           plymap_slice *rows, plymap_error *error);

/* Returns VCG's name for a bit (0 is the lowest) of a vertex's or face's `flags`, as a static string, or NULL. */
PLYMAP_API const char *plymap_flag_name(const plymap_element *element, unsigned bit);

/* ---- Reading without a copy ---- */

/* A strided array. Its dimensions are the element's, then those of the property's arrays or strings. */
typedef struct plymap_view {
    const void *data;
    plymap_type type;
    bool big_endian;
    size_t rank;
    uint64_t shape[2 * PLYMAP_MAX_RANK];
    int64_t strides[2 * PLYMAP_MAX_RANK]; /* in bytes */
} plymap_view;

/* Gives a view of one property in `box`. Where rows differ in size, or the box spans frames that lie apart, there is
 * none: the status is PLYMAP_ERROR_NO_VIEW, and the error says why. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_get_view(const plymap_element *element, const plymap_slice *box,
                                                         size_t property, plymap_view *view, plymap_error *error);

/* Gives one property of the row at `index`, which has one number for each dimension. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_get_value(const plymap_element *element, const uint64_t *index,
                                                          size_t property, plymap_value *value, plymap_error *error);

/* Copies the scalar at `item` of a value to `out`, as a native-order `type`, by the rules of plymap_read. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_value_item(const plymap_value *value, uint64_t item, plymap_type type,
                                                           void *out, plymap_error *error);

/* Returns the double nearest to the scalar at `item` of a value, or NaN past its end. */
PLYMAP_API double plymap_value_real(const plymap_value *value, uint64_t item);

/* Returns whether `value`, which was read from `element`, stands for a missing cell of a table. Such a cell reads as
 * a NaN of its own, in a real of 32 bits or more. This is false for a NaN that the file itself holds. */
PLYMAP_API bool plymap_is_missing(const plymap_element *element, double value);

/* ---- Copying ---- */

/* Where one property goes. To interleave columns, point them into one buffer and give them the same stride.
 *
 * With `offsets`, the items of all arrays or strings are packed end to end in `data`, and those of the i-th row
 * read are offsets[i] to offsets[i + 1]. A NULL `data` fills only the offsets, which tells the size needed.
 * Without `offsets`, every array or string must have `length` items, and rows are `stride` apart.
 * A string with any type but PLYMAP_STORED is one scalar: the number that it spells, else NaN. */
typedef struct plymap_column {
    size_t property;
    plymap_type type;
    void *data;
    size_t size;       /* bytes that may be written from `data` on */
    size_t stride;     /* bytes from row to row; 0 packs them */
    uint64_t length;   /* of every array or string, where there are no offsets */
    uint64_t *offsets; /* NULL, or room for one more than the rows */
    uint64_t *shapes;  /* NULL, or with `offsets`, room for the property's rank for each row */
} plymap_column;

/* Copies the rows of `box`, in C order and native byte order. A real target takes the nearest value. A value that is
 * too large for its target, or a fraction for an integer, is PLYMAP_ERROR_RANGE. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_read(const plymap_element *element, const plymap_slice *box,
                                                     const plymap_column *columns, size_t column_count,
                                                     plymap_error *error);

/* As plymap_read, for `row_count` consecutive row numbers from `first_row`, whatever the element's shape. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_read_rows(const plymap_element *element, uint64_t first_row,
                                                          size_t row_count, const plymap_column *columns,
                                                          size_t column_count, plymap_error *error);

/* As plymap_read, for any row numbers, in their order. Rows that are not in memory are fetched together. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_gather(const plymap_element *element, const uint64_t *rows,
                                                       size_t row_count, const plymap_column *columns,
                                                       size_t column_count, plymap_error *error);

/* Copies the colours of any rows, however they are stored, as red, green and blue from 0 to 1, into room for
 * 3 * `row_count` floats. Values outside are clamped, and NaN is 0. An element without colours is
 * PLYMAP_ERROR_NOT_FOUND, even with a `row_count` of 0. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_gather_colors(const plymap_element *element, const uint64_t *rows,
                                                              size_t row_count, float *rgb, plymap_error *error);

/* Prepares the element, starts paging in the rows of `box`, and returns without waiting for them. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_prefetch(const plymap_element *element, const plymap_slice *box,
                                                         plymap_error *error);

/* As plymap_prefetch, for any row numbers. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_prefetch_rows(const plymap_element *element, const uint64_t *rows,
                                                              size_t row_count, plymap_error *error);

/* Copies the mesh's triangles, three vertex numbers each, into room for `capacity` triangles, and gives their count.
 * A polygon of n corners gives n - 2 that cover it, which are a fan if it is convex. Strips are unrolled. A NULL
 * `indices` only counts. A vertex that does not exist is an error. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_read_triangles(const plymap_file *file, uint32_t *indices,
                                                               size_t capacity, size_t *count, plymap_error *error);

/* ---- The cache ---- */

/* What the cache holds for one source. */
typedef struct plymap_cache_item {
    const char *source;
    uint64_t size;    /* bytes */
    int64_t last_use; /* seconds since 1970 */
} plymap_cache_item;

/* `item` lives until the callback returns. */
typedef void (*plymap_cache_fn)(void *user, const plymap_cache_item *item);

/* Calls `visit` for each source in the cache, most recently used first. A NULL `cache_dir` is the default folder. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_cache_list(const char *cache_dir, plymap_cache_fn visit, void *user,
                                                           plymap_error *error);

/* Removes every entry. Files that are open keep working. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_cache_clear(const char *cache_dir, plymap_error *error);

#ifdef __cplusplus
}
#endif

#endif
