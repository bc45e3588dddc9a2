/* Draws a picture of a file, with no display. The rules at the top of plymap.h and write.h hold here too. */
#ifndef PLYMAP_RENDER_H
#define PLYMAP_RENDER_H

#include <plymap/write.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Zero is the default of every field. */
typedef struct plymap_render_options {
    size_t struct_size;
    const char *element; /* default: the first with positions, else the first with two dimensions or more */
    uint64_t width;      /* default: 1024, or 4/3 of the height; at most 4096 */
    uint64_t height;     /* default: 3/4 of the width; likewise */
    const double *up;    /* x, y and z of the direction that is up; default: by plymap_guess_up_direction */
} plymap_render_options;

/* Declares and appends an image of 8-bit channels, as for a PNG. A cloud or mesh fills the given size. An image, or the
 * middle slice of a volume, shrinks to fit within it. `options` may be NULL. Only plymap_writer_finish may follow. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_writer_render(plymap_writer *writer, const plymap_file *file,
                                                              const plymap_render_options *options,
                                                              plymap_error *error);

#ifdef __cplusplus
}
#endif

#endif
