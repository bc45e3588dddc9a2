/* Writes an image of 8-bit or 16-bit channels as PNG, through libpng. Its packed rows are the pixels. */
#include "formats/write/print.h"

#include <png.h>

/* Tiles are wanted at once: one filter, and the last of zlib's fast levels. */
enum { COMPRESSION_LEVEL = 3 };

typedef struct png_writer {
    png_structp png;
    png_infop info;
    pm_buffer line;    /* the pixels so far of a line that is not complete */
    pm_buffer encoded; /* what libpng has made, and is not yet sent */
} png_writer;

/* With the checks of `start`, libpng can only run out of memory. */
static void on_error(png_structp png, png_const_charp message) {
    (void)message;
    png_longjmp(png, 1);
}

static void on_warning(png_structp png, png_const_charp message) {
    (void)png, (void)message;
}

static void on_bytes(png_structp png, png_bytep data, size_t size) {
    pm_put(png_get_io_ptr(png), data, size);
}

static void on_flush(png_structp png) {
    (void)png;
}

static plymap_status find_color_type(const plymap_element *element, int *color_type, plymap_error *error) {
    bool has_alpha = pm_element_property(element, "alpha") != SIZE_MAX;
    bool is_grey = pm_element_property(element, "grey") != SIZE_MAX;
    bool fits = element->rank == 2 && element->property_count - has_alpha == (is_grey ? 1 : 3);
    for (size_t i = 0; fits && i < element->property_count; i++) {
        plymap_type type = element->properties[i].type;
        fits = type == element->properties[0].type && (type == PLYMAP_NAT8 || type == PLYMAP_NAT16);
    }
    if (!fits)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED,
                       "PNG holds two dimensions of grey, or of red, green and blue, all nat8 or all nat16; "
                       "`plymap get` draws other values");
    *color_type = (is_grey ? 0 : PNG_COLOR_MASK_COLOR) | (has_alpha ? PNG_COLOR_MASK_ALPHA : 0);
    return PLYMAP_OK;
}

/* A keyword is up to 79 letters of Latin-1, of which UTF-8 shares ASCII, with single spaces between its words. */
static bool holds_meta(const pm_meta *meta, bool same_columns) {
    enum { MOST_KEY_BYTES = 79 };
    const char *key = meta->item.key;
    size_t size = strlen(key);
    (void)same_columns;
    for (size_t i = 0; i < size; i++)
        if (key[i] < ' ' || key[i] > '~' || (key[i] == ' ' && (i == 0 || i + 1 == size || key[i + 1] == ' ')))
            return false;
    return size > 0 && size <= MOST_KEY_BYTES && meta->item.kind == PLYMAP_STRING &&
           !memchr(meta->item.value.data, 0, meta->item.value.count);
}

static plymap_status add_text(png_writer *self, const plymap_meta *meta, plymap_error *error) {
    PM_TRY(pm_buffer_append(&self->line, meta->value.data, meta->value.count, error));
    PM_TRY(pm_buffer_append(&self->line, "", 1, error));
    png_text text = {
        .compression = PNG_ITXT_COMPRESSION_NONE, .key = (char *)meta->key, .text = (char *)self->line.data};
    png_set_text(self->png, self->info, &text, 1);
    self->line.size = 0;
    return PLYMAP_OK;
}

static plymap_status start(png_writer *self, const pm_schema *schema, plymap_error *error) {
    const plymap_element *element = schema->elements[0];
    int color_type;
    PM_TRY(find_color_type(element, &color_type, error));
    uint64_t height = element->shape[0];
    uint64_t width = element->shape[1];
    if (element->row_count == 0 || pm_max(width, height) > PNG_UINT_31_MAX)
        return pm_fail_argument(error, "a PNG cannot be %s pixels wide and %s high", PM_COUNT(width), PM_COUNT(height));
    png_set_write_fn(self->png, &self->encoded, on_bytes, on_flush);
    png_set_user_limits(self->png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
    png_set_IHDR(self->png, self->info, (png_uint_32)width, (png_uint_32)height,
                 8 * (int)pm_type_size(element->properties[0].type), color_type, PNG_INTERLACE_NONE,
                 PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_set_compression_level(self->png, COMPRESSION_LEVEL);
    png_set_filter(self->png, PNG_FILTER_TYPE_BASE, PNG_FILTER_SUB);
    for (size_t i = 0; i < schema->meta_count; i++)
        PM_TRY(add_text(self, &schema->meta[i].item, error));
    png_write_info(self->png, self->info);
    png_set_swap(self->png);
    return PLYMAP_OK;
}

static plymap_status encode(png_writer *self, const pm_schema *schema, const pm_rows *rows, plymap_error *error) {
    const plymap_element *element = schema->elements[0];
    if (!png_get_io_ptr(self->png))
        PM_TRY(start(self, schema, error));
    size_t line_size = element->shape[1] * element->least_row_size;
    for (size_t done = 0, part; rows && done < rows->size; done += part) {
        part = pm_min(rows->size - done, line_size - self->line.size);
        PM_TRY(pm_buffer_append(&self->line, rows->data + done, part, error));
        if (self->line.size == line_size) {
            png_write_row(self->png, self->line.data);
            self->line.size = 0;
        }
    }
    if (!rows)
        png_write_end(self->png, NULL);
    return PLYMAP_OK;
}

static plymap_status write_rows(const pm_target *target, void *state, const pm_rows *rows, pm_buffered_writer *buffered,
                                plymap_error *error) {
    png_writer *self = state;
    if (!self->png) {
        self->png = png_create_write_struct(PNG_LIBPNG_VER_STRING, NULL, on_error, on_warning);
        self->info = png_create_info_struct(self->png);
    }
    if (!self->info)
        return pm_fail_memory(error);
    if (setjmp(png_jmpbuf(self->png)))
        return pm_fail_memory(error);
    PM_TRY(encode(self, target->schema, rows, error));
    return pm_send_printed(buffered, &self->encoded, error);
}

static void release(void *state) {
    png_writer *self = state;
    png_destroy_write_struct(&self->png, &self->info);
    pm_buffer_free(&self->line);
    pm_buffer_free(&self->encoded);
}

static const pm_property_slot channels[] = {
    {.name = "grey"}, {.name = "red"}, {.name = "green"}, {.name = "blue"}, {.name = "alpha"}};

const pm_encoder pm_png_encoder = {
    .title = "PNG",
    .encodings = PM_BIG_ENDIAN,
    .holds = PM_HOLDS_SHAPES,
    .types = PM_ALL_TYPES,
    .refuses_compress_option = true,
    .elements =
        &(const pm_element_slot){.name = "pixel", .properties = channels, .property_count = PM_LENGTH(channels)},
    .element_count = 1,
    .holds_meta = holds_meta,
    .state_size = sizeof(png_writer),
    .write = write_rows,
    .release = release,
};
