/* Chooses rows of an element, and yields them in batches of bounded size. The rules at the top of plymap.h hold here
 * too, except that one thread at a time may use a cursor. plymap_writer_copy_cursor writes its rows in any format. */
#ifndef PLYMAP_CURSOR_H
#define PLYMAP_CURSOR_H

#include <plymap/query.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct plymap_cursor plymap_cursor;

/* Gives up to `capacity` further row numbers and their count, which is 0 only at the end. It runs on the thread that
 * called the library. A failure, which it describes in `error`, becomes that of the call. */
typedef plymap_status (*plymap_rows_fn)(void *user, uint64_t *rows, size_t capacity, size_t *count,
                                        plymap_error *error);

/* There are three ways to choose rows, of which at most one may be used. With none, the cursor has all rows. */
typedef struct plymap_cursor_options {
    size_t struct_size;
    const plymap_slice *box;
    const char *index; /* in NumPy's notation, such as "0:512:2,-1"; it counts within `box`, if there is one */

    const plymap_query_options *query; /* the rows that match, in its order */

    plymap_rows_fn rows; /* any row numbers, in their order */
    void *rows_user;

    size_t batch_rows; /* the most in a batch; 0 for 65,536. More are quicker where few properties are read. */
} plymap_cursor_options;

/* Opens a cursor before its first batch. `options` may be NULL, and need not outlive the call. The caller owns
 * `*cursor`, which is NULL after a failure, and closes it before the file. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_cursor_open(const plymap_element *element,
                                                            const plymap_cursor_options *options,
                                                            plymap_cursor **cursor, plymap_error *error);

/* Moves to the next batch and gives its number of rows, which is 0 only at the end. Unless it is a single row, a batch
 * takes at most 32 MiB in the file, or 512 bytes for each of `batch_rows` if that is more. A failure loses no rows. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_cursor_next(plymap_cursor *cursor, size_t *row_count,
                                                            plymap_error *error);

/* As plymap_read, for the current batch. It may be repeated, as it must be to learn the size of arrays first. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_cursor_read(plymap_cursor *cursor, const plymap_column *columns,
                                                            size_t column_count, plymap_error *error);

/* Frees `cursor`, which may be NULL. */
PLYMAP_API void plymap_cursor_close(plymap_cursor *cursor);

#ifdef __cplusplus
}
#endif

#endif
