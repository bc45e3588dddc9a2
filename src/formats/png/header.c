/* Reads the chunks of a PNG that come before its pixels, through libpng. */
#include "formats/png/header.h"

#include "base/arithmetic.h"

#include <png.h>
#include <stdlib.h>

/* What libpng allocates for itself, whatever the file. */
enum { OWN_BYTES = PM_KIB(128) };

typedef struct png_parser {
    pm_reader *reader;
    plymap_error *error;
    plymap_status status; /* the first failure, which libpng may have passed over */
    png_structp png;
    png_infop info;
    uint64_t chunk_position;
    uint64_t allocated;
    bool has_warned;
    bool is_animated;
} png_parser;

/* ---- What libpng calls ---- */

static void on_error(png_structp png, png_const_charp message) {
    png_parser *self = png_get_error_ptr(png);
    if (self->status == PLYMAP_OK)
        self->status = pm_fail(self->error, PLYMAP_ERROR_FORMAT, "the chunk at byte %s is not valid: %s",
                               PM_COUNT(self->chunk_position), message);
    png_longjmp(png, 1);
}

static void on_warning(png_structp png, png_const_charp message) {
    png_parser *self = png_get_error_ptr(png);
    if (self->status == PLYMAP_OK && !self->has_warned)
        self->status = pm_warn(self->reader->warnings, self->error, "the chunk at byte %s is doubtful: %s",
                               PM_COUNT(self->chunk_position), message);
    self->has_warned = true;
}

/* Text may be compressed, so what counts against the limit is the memory that it takes. */
static png_voidp on_allocate(png_structp png, png_alloc_size_t size) {
    png_parser *self = png_get_mem_ptr(png);
    uint64_t most = self->reader->options->max_header_bytes;
    if (self->status != PLYMAP_OK)
        return NULL;
    self->allocated = pm_add_saturated(self->allocated, size);
    if (self->allocated > pm_add_saturated(most, OWN_BYTES)) {
        self->status = pm_fail(self->error, PLYMAP_ERROR_LIMIT,
                               "the chunks up to byte %s hold more than %s bytes; --max-header-bytes raises the limit",
                               PM_COUNT(self->chunk_position), PM_COUNT(most));
        return NULL;
    }
    void *memory = malloc(size);
    if (!memory)
        self->status = pm_fail_memory(self->error);
    return memory;
}

static void on_free(png_structp png, png_voidp memory) {
    (void)png;
    free(memory);
}

static void on_read(png_structp png, png_bytep data, size_t size) {
    png_parser *self = png_get_io_ptr(png);
    pm_stream *stream = &self->reader->stream;
    bool starts_chunk = png_get_io_state(png) & PNG_IO_CHUNK_HDR;
    size_t got = 0;
    self->chunk_position = starts_chunk ? stream->position : self->chunk_position;
    if (self->status == PLYMAP_OK)
        self->status = pm_stream_read(stream, data, size, &got, self->error);
    if (self->status == PLYMAP_OK && got < size)
        self->status = pm_fail(self->error, PLYMAP_ERROR_FORMAT, "the file ends at byte %s, before its pixels",
                               PM_COUNT(stream->position));
    if (self->status != PLYMAP_OK)
        png_longjmp(png, 1);
    self->is_animated |= starts_chunk && memcmp(data + sizeof(uint32_t), "acTL", 4) == 0;
}

static void read_chunks(png_parser *self) {
    static const png_byte text_chunks[] = "tEXt\0zTXt\0iTXt";
    if (setjmp(png_jmpbuf(self->png)))
        return;
    png_set_read_fn(self->png, self, on_read);
    png_set_user_limits(self->png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
    png_set_crc_action(self->png, PNG_CRC_ERROR_QUIT, PNG_CRC_ERROR_QUIT);
    /* Gamma and colour profiles change no stored value, and libpng finds fault with many that are in use. */
    png_set_keep_unknown_chunks(self->png, PNG_HANDLE_CHUNK_NEVER, NULL, -1);
    png_set_keep_unknown_chunks(self->png, PNG_HANDLE_CHUNK_AS_DEFAULT, text_chunks, 3);
    png_read_info(self->png, self->info);
}

/* ---- What the samples mean ---- */

static void tabulate_palette(const png_parser *self, pm_png_header *header) {
    png_colorp colors = NULL;
    png_bytep opacities = NULL;
    int color_count = 0;
    int opacity_count = 0;
    png_get_PLTE(self->png, self->info, &colors, &color_count);
    png_get_tRNS(self->png, self->info, &opacities, &opacity_count, NULL);
    header->table_count = (unsigned)color_count;
    size_t size = header->shape.channel_count;
    for (int i = 0; i < PM_PNG_MOST_COLORS; i++) {
        png_color color = i < color_count ? colors[i] : (png_color){0};
        uint8_t pixel[] = {color.red, color.green, color.blue, i < opacity_count ? opacities[i] : UINT8_MAX};
        memcpy(header->table + (size_t)i * size, pixel, size);
    }
}

static void tabulate_grey(const png_color_16 *key, pm_png_header *header) {
    size_t size = header->shape.channel_count;
    header->table_count = 1U << header->bits;
    for (unsigned level = 0; level < header->table_count; level++) {
        uint8_t pixel[] = {(uint8_t)(level * UINT8_MAX / (header->table_count - 1)),
                           key && key->gray == level ? 0 : UINT8_MAX};
        memcpy(header->table + level * size, pixel, size);
    }
}

/* A key with a level that no sample can have leaves all pixels opaque. */
static void store_key(const png_color_16 *key, pm_png_header *header) {
    const uint16_t levels[] = {header->samples == 1 ? key->gray : key->red, key->green, key->blue};
    uint8_t *to = header->key;
    header->has_key = true;
    for (size_t i = 0; i < pm_min(header->samples, PM_LENGTH(levels)); i++) {
        if (header->bits == 16)
            *to++ = (uint8_t)(levels[i] >> 8);
        *to++ = (uint8_t)levels[i];
        header->has_key &= levels[i] >> header->bits == 0;
    }
}

static void take_layout(const png_parser *self, pm_png_header *header) {
    int color_type = png_get_color_type(self->png, self->info);
    png_color_16p key = NULL;
    png_get_tRNS(self->png, self->info, NULL, NULL, &key);
    bool has_alpha = png_get_valid(self->png, self->info, PNG_INFO_tRNS) || (color_type & PNG_COLOR_MASK_ALPHA);
    size_t color_count = color_type & PNG_COLOR_MASK_COLOR ? 3 : 1;
    unsigned bits = png_get_bit_depth(self->png, self->info);
    *header = (pm_png_header){.shape = {.height = png_get_image_height(self->png, self->info),
                                        .width = png_get_image_width(self->png, self->info),
                                        .type = bits == 16 ? PLYMAP_NAT16 : PLYMAP_NAT8,
                                        .channel_count = color_count + has_alpha,
                                        .color_count = color_count,
                                        .alpha = "alpha"},
                              .bits = bits,
                              .samples = png_get_channels(self->png, self->info),
                              .is_interlaced = png_get_interlace_type(self->png, self->info) != PNG_INTERLACE_NONE};
    if (color_type == PNG_COLOR_TYPE_PALETTE)
        tabulate_palette(self, header);
    else if (color_type == PNG_COLOR_TYPE_GRAY && (bits < 8 || (bits == 8 && key)))
        tabulate_grey(key, header);
    else if (key)
        store_key(key, header);
}

static plymap_status describe(const png_parser *self, const pm_png_header *header, plymap_error *error) {
    pm_schema *schema = self->reader->schema;
    schema->encoding = "binary_big_endian";
    PM_TRY(pm_pixels_describe(schema, &header->shape, error));
    png_textp texts = NULL;
    int text_count = png_get_text(self->png, self->info, &texts, NULL);
    for (int i = 0; i < text_count; i++)
        PM_TRY(pm_pixels_add_text(schema, pm_span_of(texts[i].key), pm_span_of(texts[i].text), error));
    if (self->is_animated)
        return pm_warn(self->reader->warnings, error, "it is animated; only its still image is read");
    return PLYMAP_OK;
}

static plymap_status parse(png_parser *self, bool describes, pm_png_header *header, plymap_error *error) {
    self->png = png_create_read_struct_2(PNG_LIBPNG_VER_STRING, self, on_error, on_warning, self, on_allocate, on_free);
    self->info = png_create_info_struct(self->png);
    if (!self->info)
        return pm_fail_memory(error);
    read_chunks(self);
    PM_TRY(self->status);
    take_layout(self, header);
    if (describes)
        PM_TRY(describe(self, header, error));
    return pm_stream_seek(&self->reader->stream, self->chunk_position, error);
}

plymap_status pm_png_read_header(pm_reader *reader, bool describes, pm_png_header *header, plymap_error *error) {
    png_parser self = {.reader = reader, .error = error};
    PM_TRY(pm_stream_seek(&reader->stream, 0, error));
    plymap_status status = parse(&self, describes, header, error);
    png_destroy_read_struct(&self.png, &self.info, NULL);
    return status;
}
