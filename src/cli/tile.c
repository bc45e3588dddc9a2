/* Prints a box of an element as a PNG, a band of lines at a time. */
#include "cli/commands.h"
#include "cli/console.h"
#include "cli/png.h"

#include <stdlib.h>

enum { BAND_PIXELS = 1 << 20 };

typedef struct tile {
    pm_cli_rows *rows;
    plymap_image_options options;
    plymap_image image;
    size_t pixel_size;
    size_t capacity; /* in pixels, and a whole number of lines */
    char *band;
    size_t used;
    size_t held;
} tile;

static plymap_status next_line(void *state, void **rgba, plymap_error *error) {
    tile *t = state;
    if (!t->band && !(t->band = malloc(t->capacity * t->pixel_size)))
        return pm_cli_no_memory(error);
    if (t->used == t->held) {
        pm_cli_part part;
        PM_CLI_TRY(pm_cli_rows_peek(t->rows, t->capacity, &part, error));
        PM_CLI_TRY(plymap_read_image(t->rows->element, part.box, &t->options, t->band, t->capacity * t->pixel_size,
                                     NULL, error));
        pm_cli_rows_pass(t->rows, &part);
        t->used = 0;
        t->held = part.count;
    }
    *rgba = t->band + t->used * t->pixel_size;
    t->used += t->image.width;
    return PLYMAP_OK;
}

static plymap_status print_tile(FILE *out, const char *bits, tile *t, plymap_error *error) {
    PM_CLI_TRY(plymap_read_image(t->rows->element, t->rows->box, &t->options, NULL, 0, &t->image, error));
    if (t->rows->rank == 2) { /* in a volume, the index tells a slice of one row from a dimension that is dropped */
        t->image.height = t->rows->shape[0];
        t->image.width = t->rows->shape[1];
    }
    t->options.bits = bits ? (unsigned)strtoul(bits, NULL, 10) : t->image.source_bits;
    t->pixel_size = 4 * t->options.bits / 8;
    t->capacity = t->image.width ? (BAND_PIXELS / t->image.width + 1) * t->image.width : 0;
    return pm_cli_png_lines(out, &t->image, t->options.bits, next_line, t, error);
}

plymap_status pm_cli_print_tile(FILE *out, const pm_cli_arguments *arguments, pm_cli_batch *batch,
                                plymap_error *error) {
    if (batch->rows->refill)
        return pm_cli_misuse(error, "a PNG needs a box of rows: use get with an INDEX");
    if (batch->numbered || (arguments->properties && batch->width != 1))
        return pm_cli_misuse(error, "a PNG shows the element's own channels, or the one property that -p names");
    plymap_file *cmap = NULL;
    if (arguments->cmap) {
        plymap_options options = {sizeof options, .format = "cmap", .guard = true, .no_cache = true};
        PM_CLI_TRY(plymap_open(arguments->cmap, &options, &cmap, error));
    }
    plymap_color_scale scale = {sizeof scale, cmap, arguments->range.given ? arguments->range.values : NULL,
                                arguments->blend};
    tile t = {.rows = batch->rows, .options = {sizeof t.options, .property = arguments->properties}};
    t.options.scale = cmap || scale.range ? &scale : NULL;
    plymap_status status = print_tile(out, arguments->bits, &t, error);
    free(t.band);
    if (cmap)
        pm_cli_print_warnings(cmap);
    plymap_close(cmap);
    return status;
}
