/* Writes the pixels of a box, a band of them at a time. */
#include "base/sized.h"
#include "convert/writer.h"
#include "select/cursor.h"

#include <plymap/spatial.h>

enum { BAND_PIXELS = PM_TUNED(1 << 20, 30), CHANNELS = 4 };

typedef struct picture {
    const plymap_cursor *cursor;
    unsigned level;
    plymap_image_options options;
    plymap_image image;
    pm_buffer band;
} picture;

static plymap_status describe(plymap_writer *writer, picture *self, const plymap_image_options *given,
                              plymap_error *error) {
    const plymap_element *element = self->cursor->element;
    const pm_indexed *indexed = &self->cursor->indexed;
    PM_TRY(pm_writer_enter(writer, PM_WRITER_NEW, error));
    PM_TRY(
        pm_copy_sized(&self->options, sizeof self->options, given, PM_SIZE_UP_TO(plymap_image_options, scale), error));
    if (self->cursor->list)
        return pm_fail_argument(error, "an image needs a box of rows");
    PM_TRY(pm_destination_set_source(&writer->destination, element->file, error));
    PM_TRY(pm_writer_blame_file(
        writer, plymap_read_image(element, indexed->box, &self->options, NULL, 0, &self->image, error)));
    if (indexed->rank == 2) { /* in a volume, the index tells a slice of one row from a dimension that is dropped */
        self->image.height = indexed->shape[0];
        self->image.width = indexed->shape[1];
    }
    if (!self->options.bits)
        self->options.bits = self->level > 0 ? 8 : self->image.source_bits;
    return PLYMAP_OK;
}

/* Returns the name of one of the four channels, or NULL if the image does without it. */
static const char *channel_name(const plymap_image *image, size_t channel) {
    const char *const names[CHANNELS] = {image->grey ? "grey" : "red", image->grey ? NULL : "green",
                                         image->grey ? NULL : "blue", image->has_alpha ? "alpha" : NULL};
    return names[channel];
}

static plymap_status read_band(plymap_writer *writer, picture *self, const plymap_slice *box, size_t size,
                               plymap_error *error) {
    const plymap_element *element = self->cursor->element;
    PM_TRY(pm_writer_enter(writer, PM_WRITER_DECLARING | PM_WRITER_APPENDING, error));
    PM_TRY(pm_progress(&writer->work, "writing", writer->row_counts ? writer->row_counts[0] : 0,
                       self->image.width * self->image.height, error));
    PM_TRY(pm_buffer_reserve(&self->band, size, error));
    return pm_writer_blame_file(
        writer, self->level > 0
                    ? plymap_read_reduced(element, self->level, box, &self->options, self->band.data, size, error)
                    : plymap_read_image(element, box, &self->options, self->band.data, size, NULL, error));
}

static plymap_status append_band(plymap_writer *writer, picture *self, const plymap_slice *box, size_t pixel_count,
                                 plymap_error *error) {
    size_t stride = CHANNELS * self->options.bits / 8;
    PM_TRY(pm_writer_result(writer, read_band(writer, self, box, pixel_count * stride, error), error));
    plymap_column columns[CHANNELS];
    size_t count = 0;
    for (size_t channel = 0, offset = 0; channel < CHANNELS; channel++, offset += stride / CHANNELS) {
        columns[count] = (plymap_column){.property = count,
                                         .data = self->band.data + offset,
                                         .size = pixel_count * stride - offset,
                                         .stride = stride};
        count += channel_name(&self->image, channel) != NULL;
    }
    return plymap_writer_append(writer, 0, pixel_count, columns, count, error);
}

/* Bands are cut along the first dimension that has several rows. */
static plymap_status write_pixels(plymap_writer *writer, picture *self, plymap_error *error) {
    pm_indexed band = self->cursor->indexed;
    pm_box whole;
    PM_TRY(plymap_writer_add_element(writer, "pixel", 2, (uint64_t[]){self->image.height, self->image.width}, error));
    for (size_t channel = 0; channel < CHANNELS; channel++)
        if (channel_name(&self->image, channel))
            PM_TRY(plymap_writer_add_property(writer, channel_name(&self->image, channel),
                                              self->options.bits == 8 ? "nat8" : "nat16", error));
    PM_TRY(pm_box_resolve(self->cursor->element, band.box, &whole, error));
    size_t d = 0;
    while (d + 1 < whole.rank && whole.shape[d] == 1)
        d++;
    for (uint64_t done = 0, count; whole.row_count > 0 && done < whole.shape[d]; done += count) {
        uint64_t line = whole.row_count / whole.shape[d];
        count = pm_min(pm_max(BAND_PIXELS / line, 1), whole.shape[d] - done);
        band.box[d] = pm_slice_part(self->cursor->indexed.box[d], (int64_t)done, count, 1);
        PM_TRY(append_band(writer, self, band.box, count * line, error));
    }
    return PLYMAP_OK;
}

plymap_status plymap_writer_copy_image(plymap_writer *writer, const plymap_cursor *cursor, unsigned level,
                                       const plymap_image_options *options, plymap_error *error) {
    picture self = {.cursor = cursor, .level = level};
    PM_TRY(pm_writer_result(writer, describe(writer, &self, options, error), error));
    plymap_status status = write_pixels(writer, &self, error);
    pm_buffer_free(&self.band);
    return status;
}
