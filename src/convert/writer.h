/* A writer, as the three ways of filling it see it. */
#pragma once

#include "access/file.h"
#include "convert/body.h"
#include "convert/destination.h"

typedef enum pm_writer_state {
    PM_WRITER_NEW = 1 << 0,
    PM_WRITER_DECLARING = 1 << 1,
    PM_WRITER_APPENDING = 1 << 2,
    PM_WRITER_COPYING = 1 << 3,
    PM_WRITER_CONVERTED = 1 << 4,
    PM_WRITER_TRANSCODED = 1 << 5, /* all bytes are in the buffered writer */
    PM_WRITER_ENDED = 1 << 6       /* finished, or failed */
} pm_writer_state;

/* Whose name goes before an error. */
typedef enum pm_blame { PM_BLAME_OUTPUT, PM_BLAME_SOURCE, PM_BLAME_NONE } pm_blame;

struct plymap_writer {
    pm_writer_state state;
    plymap_write_options options; /* its strings live in the arena of `declared`, and `name` is set */
    const plymap_format *format;
    const pm_encoder *encoder;
    pm_work work;
    pm_warnings warnings;
    pm_target target;
    pm_schema declared;      /* by the caller, or by a selection */
    const plymap_file *file; /* that the rows come from, or NULL */
    pm_blame blame;
    pm_plan plan;
    uint64_t *row_counts; /* so far, for each element of the source */
    pm_body body;
    pm_destination destination;
    struct pm_unordered *unordered; /* NULL unless this writer's output is yet to be put in spatial order */

    size_t current_element;         /* appending: the last that got rows */
    uint64_t frame_count;           /* appending: how many were begun */
    pm_buffer strided;              /* appending: scratch */
    const plymap_element *selected; /* when copying */
};

/* Starts a public call, which needs one of `states`. */
plymap_status pm_writer_enter(plymap_writer *writer, unsigned states, plymap_error *error);

/* Every public call returns through this: a failure ends the writer, and gets the name of the file that it is about. */
plymap_status pm_writer_result(plymap_writer *writer, plymap_status status, plymap_error *error);

/* Passes on a status, and notes whose failure it is. */
static inline plymap_status pm_writer_blame(plymap_writer *writer, pm_blame blame, plymap_status status) {
    if (status != PLYMAP_OK)
        writer->blame = blame;
    return status;
}

#define pm_writer_blame_file(writer, status) pm_writer_blame(writer, PM_BLAME_SOURCE, status)

/* Makes the plan. The encoder and the target of `request` are filled in here. */
plymap_status pm_writer_plan(plymap_writer *writer, pm_request request, plymap_error *error);

/* Gets ready for pieces in the byte order of `source`, and writes the header if all that it says is known.
 * `varying_size` is the bytes of the elements with arrays or strings, or UINT64_MAX. */
plymap_status pm_writer_begin_body(plymap_writer *writer, const pm_schema *source, uint64_t varying_size,
                                   plymap_error *error);

/* Counts rows that are about to come, and fails if there are more than were declared. */
plymap_status pm_writer_count(plymap_writer *writer, const plymap_element *element, uint64_t row_count,
                              plymap_error *error);

/* Adds an element to `declared`, as plymap_writer_add_element describes. */
plymap_status pm_writer_declare(plymap_writer *writer, const char *name, size_t rank, const uint64_t *shape,
                                plymap_error *error);

/* Ends the declarations and the last frame, where the caller fills the writer with columns. */
plymap_status pm_writer_end_columns(plymap_writer *writer, plymap_error *error);

/* ---- The option spatial_order (unordered.c) ---- */

/* Puts a writer into a temporary file in the place of `*writer`, and makes it own that. The caller closes `*writer`,
 * whatever this returns. */
plymap_status pm_unordered_open(plymap_writer **writer, plymap_error *error);

/* Has the true writer convert `file` itself. */
plymap_status pm_unordered_bypass(plymap_writer *writer, const plymap_file *file, plymap_error *error);

/* Finishes the true writer, once the temporary file is complete. */
plymap_status pm_unordered_finish(plymap_writer *writer, plymap_error *error);

/* `unordered` may be NULL. */
void pm_unordered_free(struct pm_unordered *unordered);
