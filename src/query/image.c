/* Cuts RGBA pixels out of an element of two or more dimensions. */
#include "access/box.h"
#include "access/colors.h"
#include "access/copy.h"
#include "access/reach.h"
#include "base/arithmetic.h"
#include "base/sized.h"
#include "base/tuning.h"
#include "query/channels.h"

/* A run of pixels is converted on the stack; an item is what one worker takes at a time. */
enum { RUN_PIXELS = PM_TUNED(512, 8), ITEM_PIXELS = PM_TUNED(1 << 16, 32) };

typedef struct image_request {
    const plymap_element *element;
    const plymap_slice *slices;
    const pm_layout *layout;
    pm_box box;
    pm_channels channels;
    size_t level_size; /* 1 or 2 */
    uint8_t *rgba;
} image_request;

/* The picture has the dimensions that are more than one row thick, and then the last of the others. */
static plymap_status measure_box(const image_request *self, plymap_image *image, plymap_error *error) {
    const pm_box *box = &self->box;
    const plymap_element *element = self->element;
    if (box->rank < 2)
        return pm_fail_argument(error, "element \"%s\" has the shape %s, but an image needs two dimensions",
                                element->name, pm_shape_text(element->shape, element->rank).text);
    uint64_t sides[PLYMAP_MAX_RANK] = {0};
    size_t kept = 0;
    size_t surplus = box->rank - 2;
    for (size_t i = 0; i < box->rank; i++) {
        if (box->shape[i] == 1 && surplus > 0)
            surplus--;
        else
            sides[kept++] = box->shape[i];
    }
    if (surplus > 0)
        return pm_fail_argument(
            error, "a box of %s in element \"%s\" is no image; give a single index in all but two dimensions",
            pm_shape_text(box->shape, box->rank).text, element->name);
    image->height = sides[0];
    image->width = sides[1];
    return PLYMAP_OK;
}

/* ---- Channels that are stored as the levels asked for ---- */

static bool is_plain(const image_request *self) {
    const pm_channels *channels = &self->channels;
    bool plain = !channels->scaled && !channels->premultiplied;
    for (size_t i = 0; i < channels->count; i++)
        plain &= channels->sources[i].type == (self->level_size == 1 ? PLYMAP_NAT8 : PLYMAP_NAT16) &&
                 channels->sources[i].offset == 0 &&
                 channels->sources[i].scale == 1 / pm_full_by_type(channels->sources[i].type);
    return plain;
}

static plymap_status copy_pixels(const image_request *self, size_t size, plymap_error *error) {
    const pm_channels *channels = &self->channels;
    size_t count = 3 + channels->count - channels->color_count;
    plymap_column columns[4];
    for (size_t i = 0; i < count; i++) {
        size_t source = i == 3 ? channels->color_count : i % channels->color_count;
        columns[i] = (plymap_column){.property = channels->sources[source].property,
                                     .data = self->rgba + i * self->level_size,
                                     .size = size - i * self->level_size,
                                     .stride = 4 * self->level_size};
    }
    if (count == 3)
        memset(self->rgba, 0xFF, size);
    return plymap_read(self->element, self->slices, columns, count, error);
}

/* ---- All others ---- */

static pm_color color_of(const pm_channels *channels, double values[4][RUN_PIXELS], size_t pixel) {
    const pm_channel *last = &channels->sources[channels->count - 1];
    double alpha =
        channels->count > channels->color_count ? pm_clamp_unit(last->scale * values[channels->count - 1][pixel]) : 1;
    double boost = !channels->premultiplied ? 1 : alpha > 0 ? 1 / alpha : 0;
    if (channels->scaled) {
        pm_color color = pm_palette_color(&channels->palette, values[0][pixel] * boost);
        color.channels[3] *= alpha;
        return color;
    }
    pm_color color = {{[3] = alpha}};
    for (size_t i = 0; i < 3; i++) {
        size_t source = channels->color_count == 3 ? i : 0;
        const pm_channel *channel = &channels->sources[source];
        color.channels[i] = pm_clamp_unit((channel->offset + channel->scale * values[source][pixel]) * boost);
    }
    return color;
}

static plymap_status paint_run(const image_request *self, uint64_t first, size_t count, plymap_error *error) {
    uint64_t rows[RUN_PIXELS];
    uint64_t step = (uint64_t)self->box.row_steps[self->box.rank - 1];
    for (size_t done = 0; done < count;) {
        uint64_t row;
        uint64_t line = pm_min(pm_box_line(&self->box, first + done, &row), count - done);
        for (uint64_t i = 0; i < line; i++)
            rows[done++] = row + i * step;
    }
    double values[4][RUN_PIXELS] = {0};
    const pm_channels *channels = &self->channels;
    bool packed = pm_colors_are_packed(&channels->colors);
    plymap_column columns[4];
    for (size_t i = 0; i < channels->count; i++)
        columns[i] = (plymap_column){.property = channels->sources[i].property,
                                     .type = packed ? PLYMAP_STORED : PLYMAP_REAL64,
                                     .data = values[i],
                                     .size = sizeof values[i],
                                     .stride = sizeof(double)};
    PM_TRY(pm_copy_listed(self->layout, rows, count, columns, packed ? 1 : channels->count, error));
    if (packed)
        pm_unpack_colors(&channels->colors, channels->sources[0].type, (double *)values, RUN_PIXELS, channels->count,
                         count);
    uint8_t *out = self->rgba + first * 4 * self->level_size;
    for (size_t pixel = 0; pixel < count; pixel++) {
        pm_color color = color_of(&self->channels, values, pixel);
        for (size_t i = 0; i < 4; i++, out += self->level_size) {
            if (self->level_size == 1)
                *out = (uint8_t)(color.channels[i] * UINT8_MAX + 0.5);
            else
                memcpy(out, &(uint16_t){(uint16_t)(color.channels[i] * UINT16_MAX + 0.5)}, 2);
        }
    }
    return PLYMAP_OK;
}

static plymap_status paint_item(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    (void)worker;
    const image_request *self = context;
    uint64_t stop = pm_min(self->box.row_count, (item + 1) * ITEM_PIXELS);
    for (uint64_t first = item * ITEM_PIXELS; first < stop; first += RUN_PIXELS)
        PM_TRY(paint_run(self, first, pm_min(RUN_PIXELS, stop - first), error));
    return PLYMAP_OK;
}

static plymap_status paint_pixels(image_request *self, plymap_error *error) {
    pm_selection pixels = {.box = self->box};
    PM_TRY(pm_pin_even_rows(self->element, &pixels, &self->layout, error));
    PM_TRY(self->layout ? PLYMAP_OK : pm_element_layout(self->element, &self->layout, error));
    PM_TRY(pm_channels_set_range(&self->channels, self->element, error));
    PM_TRY(plymap_prefetch(self->element, self->slices, error));
    pm_box_simplify(&self->box);
    pm_work work = pm_work_begin(&self->element->file->options);
    uint64_t items = pm_divide_up(self->box.row_count, ITEM_PIXELS);
    return pm_parallel_for(&work, pm_work_threads(&work, items), "painting", items, paint_item, self, error);
}

/* ---- The call ---- */

static plymap_status plan(image_request *self, const plymap_image_options *given, size_t size, plymap_image *image,
                          plymap_error *error) {
    plymap_image_options options;
    /* NOLINTNEXTLINE(bugprone-sizeof-expression): the last field is a pointer. */
    PM_TRY(pm_copy_sized(&options, sizeof options, given, PM_SIZE_UP_TO(plymap_image_options, scale), error));
    if (options.bits != 0 && options.bits != 8 && options.bits != 16)
        return pm_fail_argument(error, "a channel has 8 or 16 bits, not %u", options.bits);
    self->level_size = options.bits == 16 ? 2 : 1;
    PM_TRY(pm_box_resolve(self->element, self->slices, &self->box, error));
    PM_TRY(measure_box(self, image, error));
    PM_TRY(pm_channels_choose(&self->channels, self->element, &options, image, error));
    uint64_t needed = pm_multiply_saturated(self->box.row_count, 4 * self->level_size);
    if (self->rgba && size < needed)
        return pm_fail_argument(error, "the pixels need %s bytes, but the buffer has %s", PM_COUNT(needed),
                                PM_COUNT(size));
    return PLYMAP_OK;
}

plymap_status plymap_read_image(const plymap_element *element, const plymap_slice *box,
                                const plymap_image_options *options, void *rgba, size_t size, plymap_image *image,
                                plymap_error *error) {
    image_request self = {.element = element, .slices = box, .rgba = rgba};
    plymap_image unwanted;
    plymap_status status = plan(&self, options, size, image ? image : &unwanted, error);
    bool reads = status == PLYMAP_OK && rgba && self.box.row_count > 0;
    if (reads && is_plain(&self))
        status = copy_pixels(&self, self.box.row_count * 4 * self.level_size, error);
    else
        status = pm_file_result(element->file, reads ? paint_pixels(&self, error) : status, error);
    pm_palette_free(&self.channels.palette);
    return status;
}
