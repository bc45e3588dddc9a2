/* Encodes pixels as PNG, through libpng. */
#include "cli/png.h"

#include <inttypes.h>
#include <png.h>

/* Tiles are wanted at once: one filter, and the last of zlib's fast levels. */
enum { COMPRESSION_LEVEL = 3 };

static void on_error(png_structp png, png_const_charp message) {
    plymap_error *error = png_get_error_ptr(png);
    FILE *out = png_get_io_ptr(png);
    if (!out || !pm_cli_check_output(out, error))
        pm_cli_describe(error, PLYMAP_ERROR_MEMORY, "cannot encode the PNG: %s", message);
    png_longjmp(png, 1);
}

static void on_warning(png_structp png, png_const_charp message) {
    (void)png;
    (void)message;
}

/* Packs the channels that the image has at the start of the line. */
static void keep_channels(unsigned char *line, const plymap_image *image, size_t channel_size) {
    size_t colour_size = image->grey ? channel_size : 3 * channel_size;
    size_t alpha_size = image->has_alpha ? channel_size : 0;
    unsigned char *to = line;
    for (uint64_t x = 0; x < image->width; x++, line += 4 * channel_size) {
        for (size_t i = 0; i < colour_size; i++)
            *to++ = line[i];
        for (size_t i = 0; i < alpha_size; i++)
            *to++ = line[3 * channel_size + i];
    }
}

static plymap_status encode(png_structp png, png_infop info, const plymap_image *image, unsigned bits,
                            pm_cli_line_fn next_line, void *state) {
    plymap_error *error = png_get_error_ptr(png);
    int type = (image->grey ? 0 : PNG_COLOR_MASK_COLOR) | (image->has_alpha ? PNG_COLOR_MASK_ALPHA : 0);
    png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
    png_set_IHDR(png, info, (png_uint_32)image->width, (png_uint_32)image->height, (int)bits, type, PNG_INTERLACE_NONE,
                 PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_set_compression_level(png, COMPRESSION_LEVEL);
    png_set_filter(png, PNG_FILTER_TYPE_BASE, PNG_FILTER_SUB);
    for (uint64_t y = 0; y < image->height; y++) {
        void *line;
        PM_CLI_TRY(next_line(state, &line, error));
        if (y == 0) { /* nothing is written if the first read fails */
            png_write_info(png, info);
            png_set_swap(png);
        }
        keep_channels(line, image, bits / 8);
        png_write_row(png, line);
    }
    png_write_end(png, NULL);
    return PLYMAP_OK;
}

/* Apart from its caller, so that no variable changes between the setjmp and libpng's longjmp. */
static plymap_status try_encode(png_structp png, png_infop info, const plymap_image *image, unsigned bits,
                                pm_cli_line_fn next_line, void *state) {
    if (setjmp(png_jmpbuf(png)))
        return ((plymap_error *)png_get_error_ptr(png))->status;
    return encode(png, info, image, bits, next_line, state);
}

plymap_status pm_cli_png_lines(FILE *out, const plymap_image *image, unsigned bits, pm_cli_line_fn next_line,
                               void *state, plymap_error *error) {
    if (!image->width || !image->height || image->width > PNG_UINT_31_MAX || image->height > PNG_UINT_31_MAX)
        return pm_cli_misuse(error,
                             "a PNG cannot be %" PRIu64 " pixels wide and %" PRIu64 " high; choose another index",
                             image->width, image->height);
    png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, error, on_error, on_warning);
    png_infop info = png_create_info_struct(png);
    png_init_io(png, out);
    plymap_status status = info ? try_encode(png, info, image, bits, next_line, state) : pm_cli_no_memory(error);
    png_destroy_write_struct(&png, &info);
    return status;
}

typedef struct lines {
    char *next;
    size_t size;
} lines;

static plymap_status next_in_buffer(void *state, void **rgba, plymap_error *error) {
    lines *buffer = state;
    (void)error;
    *rgba = buffer->next;
    buffer->next += buffer->size;
    return PLYMAP_OK;
}

plymap_status pm_cli_png_pixels(FILE *out, const plymap_image *image, void *rgba, plymap_error *error) {
    return pm_cli_png_lines(out, image, 8, next_in_buffer, &(lines){rgba, 4 * image->width}, error);
}
