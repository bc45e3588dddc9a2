/* Shrinks an image to fit a picture. It takes every so many pixels, a few for each that it gives, and averages those.
 * So the rows that it reads are bounded by the picture's size and not by the image's. */
#include "render/thumbnail.h"

#include "base/arithmetic.h"
#include "model/schema.h"

#include <math.h>
#include <plymap/image.h>

enum { SAMPLES_ALONG_PIXEL = 3, ALPHA = 3 };

/* Alpha weighs the colours, so that those of clear pixels do not show. */
static void average(const uint8_t *rgba, size_t width, const size_t rows[2], const size_t columns[2], uint8_t *out) {
    uint64_t sums[PM_PICTURE_CHANNELS] = {0};
    for (size_t y = rows[0]; y < rows[1]; y++) {
        for (size_t x = columns[0]; x < columns[1]; x++) {
            const uint8_t *pixel = rgba + (y * width + x) * PM_PICTURE_CHANNELS;
            for (int i = 0; i < PM_PICTURE_CHANNELS; i++)
                sums[i] += (uint64_t)pixel[ALPHA] * (i == ALPHA ? 1 : pixel[i]);
        }
    }
    for (int i = 0; i < PM_PICTURE_CHANNELS; i++) {
        uint64_t weight = pm_max(i == ALPHA ? (rows[1] - rows[0]) * (columns[1] - columns[0]) : sums[ALPHA], 1);
        out[i] = (uint8_t)((sums[i] + weight / 2) / weight);
    }
}

static void shrink(const uint8_t *rgba, size_t width, size_t height, pm_picture *picture) {
    uint8_t *out = picture->pixels.data;
    for (size_t y = 0; y < picture->height; y++) {
        const size_t rows[] = {y * height / picture->height, (y + 1) * height / picture->height};
        for (size_t x = 0; x < picture->width; x++, out += PM_PICTURE_CHANNELS)
            average(rgba, width, rows, (const size_t[]){x * width / picture->width, (x + 1) * width / picture->width},
                    out);
    }
}

static void fit_size(uint64_t width, uint64_t height, pm_picture *picture) {
    double across = (double)picture->width / (double)width;
    double down = (double)picture->height / (double)height;
    double scale = across > 1 && down > 1 ? 1 : across < down ? across : down;
    picture->width = pm_max((size_t)lround(scale * (double)width), 1);
    picture->height = pm_max((size_t)lround(scale * (double)height), 1);
}

/* Returns how many rows the slice has. */
static size_t sample_along(uint64_t length, size_t shown, plymap_slice *slice) {
    uint64_t step = pm_divide_up(length, SAMPLES_ALONG_PIXEL * shown);
    *slice = (plymap_slice){(int64_t)(step / 2), (int64_t)length, (int64_t)step};
    return pm_divide_up(length - step / 2, step);
}

plymap_status pm_draw_thumbnail(const plymap_element *element, pm_picture *picture, plymap_error *error) {
    if (element->row_count == 0)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "element \"%s\" has no pixel to draw", element->name);
    size_t down = element->rank - 2;
    size_t across = element->rank - 1;
    plymap_slice box[PLYMAP_MAX_RANK];
    for (size_t d = 0; d < down; d++)
        box[d] = (plymap_slice){(int64_t)element->shape[d] / 2, (int64_t)element->shape[d] / 2 + 1, 1};
    fit_size(element->shape[across], element->shape[down], picture);
    size_t width = sample_along(element->shape[across], picture->width, &box[across]);
    size_t height = sample_along(element->shape[down], picture->height, &box[down]);
    size_t size = width * height * PM_PICTURE_CHANNELS;
    pm_buffer samples = {0};
    plymap_image image;
    PM_TRY(pm_buffer_reserve(&picture->pixels, picture->width * picture->height * PM_PICTURE_CHANNELS, error));
    PM_TRY(pm_buffer_reserve(&samples, size, error));
    plymap_status status = plymap_read_image(element, box, NULL, samples.data, size, &image, error);
    if (status == PLYMAP_OK) {
        picture->has_alpha = image.has_alpha;
        shrink(samples.data, width, height, picture);
    }
    pm_buffer_free(&samples);
    return status;
}
