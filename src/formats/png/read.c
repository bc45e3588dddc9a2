/* Reads a PNG's pixels in bounded memory.
 *
 * libpng reads the header. The pixels do without it, since it would inflate, unfilter and expand a line in one call, on
 * one thread. Here bands of lines pass through those three stages side by side, and are inflated like any gzip file.
 *
 * An interlaced image is seven smaller ones, its passes, each of which has pixels from all over. The first six make the
 * even lines, and are decoded into a scratch file. The last is the odd lines, and each band of it is woven together
 * with the even lines between. */
#include "base/arithmetic.h"
#include "codec/codec.h"
#include "formats/png/chunks.h"
#include "formats/png/header.h"
#include "formats/png/unfilter.h"

#include <stdatomic.h>

enum { STAGES = 3, BAND_BYTES = PM_TUNED(PM_KIB(512), 100), PASS_COUNT = 7, LAST_PASS = 6 };

/* The pixels of a pass lie on a lattice. */
typedef struct png_lattice {
    uint8_t first_column, first_line, column_step, line_step;
} png_lattice;

static const png_lattice every_pixel = {0, 0, 1, 1};
static const png_lattice adam7[PASS_COUNT] = {{0, 0, 8, 8}, {4, 0, 8, 8}, {0, 4, 4, 8}, {2, 0, 4, 4},
                                              {0, 2, 2, 4}, {1, 0, 2, 2}, {0, 1, 1, 2}};

typedef struct png_pass {
    png_lattice lattice;
    uint64_t width;
    uint64_t height;
    size_t stored_size; /* of a line, without its filter's number */
    size_t line_size;   /* as packed rows */
    uint64_t offset;    /* in the sink */
    uint64_t taken;     /* lines that were inflated */
    uint64_t whole;     /* and unfiltered */
} png_pass;

typedef struct png_band {
    uint64_t first_line;
    size_t line_count;
    pm_buffer stored;
    pm_buffer samples;
    pm_buffer pixels;
    pm_buffer woven;
} png_band;

typedef struct png_decoding {
    pm_reader *reader;
    pm_png_header header;
    pm_png_chunks chunks;
    png_pass passes[PASS_COUNT];
    png_pass *pass;
    pm_sink *sink;        /* of the pass */
    pm_sink *scratch;     /* where it is interlaced */
    pm_region even_lines; /* the scratch file, once it has its six passes */
    pm_buffer above;
    png_band bands[STAGES];
    plymap_error damage;        /* that inflating met, unless its status is PLYMAP_OK */
    atomic_bool has_bad_filter; /* which lies before that */
    atomic_bool has_stray_color;
} png_decoding;

static pm_match detect(pm_span head) {
    return head.size >= 4 && memcmp(head.data, "\x89PNG", 4) == 0 ? PM_MATCH_CERTAIN : PM_MATCH_NO;
}

static plymap_status read_header(pm_reader *reader, plymap_error *error) {
    enum { MOST_EXPANSION = 1032 }; /* of deflate */
    pm_png_header header;
    const pm_pixel_shape *shape = &header.shape;
    PM_TRY(pm_png_read_header(reader, true, &header, error));
    uint64_t least_size = pm_multiply_saturated(shape->width * header.samples * header.bits / 8, shape->height);
    uint64_t size = pm_stream_source_size(&reader->stream);
    if (pm_stream_is_source(&reader->stream) && !reader->options->partial && least_size / MOST_EXPANSION > size)
        return pm_fail(error, PLYMAP_ERROR_FORMAT,
                       "%s bytes cannot hold the header's %s lines of %s pixels; --partial reads the whole rows",
                       PM_COUNT(size), PM_COUNT(shape->height), PM_COUNT(shape->width));
    return pm_pixels_check_line(reader, shape, error);
}

/* ---- The three stages ---- */

/* The zlib stream knows only its own positions, and calls any end of its input a cut. */
static plymap_status note_damage(png_decoding *self, plymap_status status, const char *what) {
    if (status != PLYMAP_OK && (status != PLYMAP_ERROR_FORMAT || self->chunks.input_failed))
        return status;
    if (self->chunks.damage.status != PLYMAP_OK)
        self->damage = self->chunks.damage;
    else
        pm_error_set(&self->damage, PLYMAP_ERROR_FORMAT, "the zlib stream of the pixels %s near byte %s", what,
                     PM_COUNT(self->chunks.position));
    return PLYMAP_OK;
}

static plymap_status inflate_band(void *context, unsigned worker, bool *taken, plymap_error *error) {
    png_decoding *self = context;
    png_pass *pass = self->pass;
    png_band *band = &self->bands[worker];
    size_t count = pm_min(pm_divide_up(BAND_BYTES, pass->line_size), pass->height - pass->taken);
    if (!(*taken = count > 0 && self->damage.status == PLYMAP_OK && !self->has_bad_filter))
        return PLYMAP_OK;
    size_t size = count * (pass->stored_size + 1);
    size_t got;
    PM_TRY(pm_stream_progress(&self->reader->stream, self->reader->work, error));
    PM_TRY(pm_buffer_reserve(&band->stored, size + PM_PNG_SPARE_BYTES, error));
    plymap_status status = pm_stream_read(&self->reader->stream, band->stored.data, size, &got, error);
    if (got < size)
        PM_TRY(note_damage(self, status, status == PLYMAP_OK ? "ends" : "is damaged"));
    band->first_line = pass->taken;
    band->line_count = got / (pass->stored_size + 1);
    pass->taken += band->line_count;
    return PLYMAP_OK;
}

static plymap_status unfilter_band(void *context, unsigned worker, plymap_error *error) {
    png_decoding *self = context;
    png_band *band = &self->bands[worker];
    size_t size = self->pass->stored_size;
    size_t pixel_size = pm_divide_up((uint64_t)self->header.samples * self->header.bits, 8);
    PM_TRY(pm_buffer_reserve(&band->samples, band->line_count * size + PM_PNG_SPARE_BYTES, error));
    const uint8_t *above = self->above.data;
    size_t done = 0;
    for (; done < band->line_count && !self->has_bad_filter; done++) {
        uint8_t *line = band->samples.data + done * size;
        if (!pm_png_unfilter(line, band->stored.data + done * (size + 1), above, size, pixel_size)) {
            self->has_bad_filter = true;
            break;
        }
        above = line;
    }
    memmove(self->above.data, above, size);
    band->line_count = done;
    self->pass->whole += done;
    return PLYMAP_OK;
}

static void expand_line(png_decoding *self, uint8_t *to, const uint8_t *from) {
    const pm_png_header *header = &self->header;
    uint64_t width = self->pass->width;
    size_t size = pm_pixel_size(&header->shape);
    if (header->table_count == 0) {
        size_t color_size = header->samples * header->bits / 8;
        pm_copy_strided(to, size, from, color_size, color_size, width);
        for (uint64_t x = 0; x < width; x++) {
            bool is_clear = header->has_key && memcmp(from + x * color_size, header->key, color_size) == 0;
            memset(to + x * size + color_size, is_clear ? 0 : UINT8_MAX, size - color_size);
        }
        return;
    }
    pm_look_up_samples(to, from, header->bits, width, header->table, size);
    bool strays = false;
    for (uint64_t x = 0; x < width && header->table_count < 1U << header->bits; x++)
        strays |= (header->bits == 8 ? from[x] : pm_packed_sample(from, x, header->bits)) >= header->table_count;
    if (strays)
        self->has_stray_color = true;
}

/* Rows are native, so that they have views. */
static void swap_bytes(uint8_t *data, size_t size) {
    for (size_t at = 0; at < size; at += sizeof(uint16_t)) {
        uint16_t sample;
        memcpy(&sample, data + at, sizeof sample);
        sample = __builtin_bswap16(sample);
        memcpy(data + at, &sample, sizeof sample);
    }
}

/* Gathers an even line's pixels from the passes that have some, or returns false if one of them was not decoded. */
static bool weave_line(const png_decoding *self, uint64_t y, uint8_t *line) {
    size_t size = pm_pixel_size(&self->header.shape);
    for (const png_pass *pass = self->passes; pass < self->passes + LAST_PASS; pass++) {
        png_lattice lattice = pass->lattice;
        if (pass->width == 0 || y % lattice.line_step != lattice.first_line)
            continue;
        if (y / lattice.line_step >= pass->whole)
            return false;
        pm_copy_strided(line + lattice.first_column * size, lattice.column_step * size,
                        self->even_lines.data + pass->offset + y / lattice.line_step * pass->line_size, size, size,
                        pass->width);
    }
    return true;
}

/* The last pass gets lines only if all before it are whole. */
static plymap_status write_woven(const png_decoding *self, png_band *band, const uint8_t *odd_lines,
                                 plymap_error *error) {
    size_t size = self->pass->line_size;
    PM_TRY(pm_buffer_reserve(&band->woven, 2 * band->line_count * size, error));
    for (size_t i = 0; i < band->line_count; i++) {
        weave_line(self, 2 * (band->first_line + i), band->woven.data + 2 * i * size);
        memcpy(band->woven.data + (2 * i + 1) * size, odd_lines + i * size, size);
    }
    return pm_sink_write(self->sink, 2 * band->first_line * size, band->woven.data, 2 * band->line_count * size, error);
}

static plymap_status write_band(void *context, unsigned worker, plymap_error *error) {
    png_decoding *self = context;
    const png_pass *pass = self->pass;
    png_band *band = &self->bands[worker];
    size_t size = band->line_count * pass->line_size;
    uint8_t *pixels = band->samples.data;
    if (self->header.table_count > 0 || pass->line_size != pass->stored_size) {
        PM_TRY(pm_buffer_reserve(&band->pixels, size, error));
        pixels = band->pixels.data;
        for (size_t i = 0; i < band->line_count; i++)
            expand_line(self, pixels + i * pass->line_size, band->samples.data + i * pass->stored_size);
    }
    if (self->header.bits == 16)
        swap_bytes(pixels, size);
    if (pass == &self->passes[LAST_PASS])
        return write_woven(self, band, pixels, error);
    return pm_sink_write(self->sink, pass->offset + band->first_line * pass->line_size, pixels, size, error);
}

/* ---- Passes ---- */

static uint64_t count_on_lattice(uint64_t extent, unsigned first, unsigned step) {
    return extent > first ? pm_divide_up(extent - first, step) : 0;
}

static plymap_status decode_pass(png_decoding *self, png_pass *pass, png_lattice lattice, plymap_error *error) {
    static const pm_pipeline stages = {.take = inflate_band, .commit = unfilter_band, .finish = write_band};
    const pm_png_header *header = &self->header;
    *pass = (png_pass){.lattice = lattice,
                       .width = count_on_lattice(header->shape.width, lattice.first_column, lattice.column_step),
                       .height = count_on_lattice(header->shape.height, lattice.first_line, lattice.line_step),
                       .offset = pm_sink_size(self->sink)};
    if (pass->width == 0 || pass->height == 0)
        return PLYMAP_OK;
    pass->stored_size = pm_divide_up(pass->width * header->samples * header->bits, 8);
    pass->line_size = pass->width * pm_pixel_size(&header->shape);
    PM_TRY(pm_buffer_reserve(&self->above, pass->stored_size + PM_PNG_SPARE_BYTES, error));
    memset(self->above.data, 0, pass->stored_size + PM_PNG_SPARE_BYTES);
    self->pass = pass;
    uint64_t band_count = pm_divide_up(pass->height, pm_divide_up(BAND_BYTES, pass->line_size));
    unsigned most = pass->line_size > 8 * BAND_BYTES ? 1 : STAGES;
    return pm_pipeline_run(&stages, pm_work_threads(self->reader->work, pm_min(band_count, most)), self, error);
}

static plymap_status decode_interlaced(png_decoding *self, pm_sink *sink, uint64_t *line_count, plymap_error *error) {
    const pm_pixel_shape *shape = &self->header.shape;
    PM_TRY(pm_sink_create_scratch(sink, &self->scratch, error));
    pm_sink_supervise(self->scratch, self->reader->options->max_decoded_bytes, NULL, NULL);
    self->sink = self->scratch;
    for (size_t i = 0; i < LAST_PASS; i++)
        PM_TRY(decode_pass(self, &self->passes[i], adam7[i], error));
    PM_TRY(pm_sink_map(self->scratch, &self->even_lines, error));
    self->sink = sink;
    PM_TRY(decode_pass(self, &self->passes[LAST_PASS], adam7[LAST_PASS], error));

    /* One even line may follow the last odd one. */
    size_t size = shape->width * pm_pixel_size(shape);
    pm_buffer *line = &self->bands[0].woven;
    *line_count = 2 * self->passes[LAST_PASS].whole;
    PM_TRY(pm_buffer_reserve(line, size, error));
    if (*line_count == shape->height || !weave_line(self, *line_count, line->data))
        return PLYMAP_OK;
    return pm_sink_write(sink, (*line_count)++ * size, line->data, size, error);
}

/* ---- The whole file ---- */

/* Reads on to the last checksum of each layer. */
static plymap_status read_end(png_decoding *self, plymap_error *error) {
    pm_stream *inflated = &self->reader->stream;
    pm_stream *joined = inflated->input;
    pm_stream *file = joined->input;
    pm_span surplus = {0};
    plymap_status status = pm_stream_peek(inflated, 1, &surplus, error);
    if (status != PLYMAP_OK)
        return note_damage(self, status, "is damaged");
    if (surplus.size > 0)
        PM_TRY(pm_warn(self->reader->warnings, error, "it has more pixels than its header says; those are ignored"));
    PM_TRY(pm_stream_seek(joined, UINT64_MAX, error));
    if ((self->damage = self->chunks.damage).status != PLYMAP_OK)
        return PLYMAP_OK;
    uint64_t end = file->position;
    PM_TRY(pm_stream_seek(file, UINT64_MAX, error));
    if (file->position == end)
        return PLYMAP_OK;
    return pm_warn(self->reader->warnings, error, "%s surplus bytes after the last chunk (from byte %s) are ignored",
                   PM_COUNT(file->position - end), PM_COUNT(end));
}

static plymap_status decode_pixels(png_decoding *self, pm_sink *sink, plymap_error *error) {
    pm_reader *reader = self->reader;
    uint64_t line_count = 0;
    PM_TRY(pm_png_read_header(reader, false, &self->header, error));
    PM_TRY(pm_png_chunks_push(&reader->stream, &self->chunks, error));
    reader->stream.max_bytes = 0; /* the sink has the limit */
    PM_TRY(pm_codec_push(&reader->stream, "zlib", reader->work, error));
    if (self->header.is_interlaced) {
        PM_TRY(decode_interlaced(self, sink, &line_count, error));
    } else {
        self->sink = sink;
        PM_TRY(decode_pass(self, self->passes, every_pixel, error));
        line_count = self->passes->whole;
    }
    if (self->has_bad_filter)
        pm_error_set(&self->damage, PLYMAP_ERROR_FORMAT, "a line has a filter that PNG does not define");
    if (self->damage.status == PLYMAP_OK)
        PM_TRY(read_end(self, error));
    if (self->has_stray_color)
        PM_TRY(pm_warn(reader->warnings, error, "some pixels lie beyond the palette's %u colours, and read as black",
                       self->header.table_count));
    if (self->damage.status == PLYMAP_OK)
        return PLYMAP_OK;
    return pm_pixels_end_early(reader, sink, line_count, PLYMAP_ERROR_FORMAT, &self->damage, error);
}

static plymap_status decode(pm_reader *reader, pm_sink *sink, plymap_error *error) {
    png_decoding self = {.reader = reader};
    plymap_status status = decode_pixels(&self, sink, error);
    pm_sink_free(self.scratch);
    pm_buffer_free(&self.above);
    for (png_band *band = self.bands; band < self.bands + STAGES; band++) {
        pm_buffer_free(&band->stored);
        pm_buffer_free(&band->samples);
        pm_buffer_free(&band->pixels);
        pm_buffer_free(&band->woven);
    }
    return status;
}

const pm_decoder pm_png_decoder = {.is_binary = true,
                                   .detect = detect,
                                   .read_header = read_header,
                                   .decode = decode,
                                   .list_unread = pm_png_list_unread};
