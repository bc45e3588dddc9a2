/* Turns the lines that libtiff gives into packed rows. It has put samples of whole bytes in native order. */
#include "formats/tiff/samples.h"

#include "formats/tiff/tags.h"
#include "text/number.h"

plymap_status pm_tiff_tabulate(const pm_tiff_handle *handle, const pm_tiff_page *page, pm_buffer *table,
                               plymap_error *error) {
    if (page->coding != PM_TIFF_LEVELS && page->coding != PM_TIFF_PALETTE)
        return PLYMAP_OK;
    size_t count = (size_t)1 << page->bits;
    size_t size = pm_type_size(page->shape.type);
    uint16_t *levels[3];
    PM_TRY(pm_buffer_reserve(table, count * pm_pixel_size(&page->shape), error));
    if (page->coding == PM_TIFF_LEVELS) {
        for (size_t i = 0; i < count; i++)
            table->data[page->photometric == PHOTOMETRIC_MINISWHITE ? count - 1 - i : i] =
                (uint8_t)(i * UINT8_MAX / (count - 1));
    } else if (pm_tiff.TIFFGetField(handle->tiff, TIFFTAG_COLORMAP, &levels[0], &levels[1], &levels[2])) {
        for (size_t i = 0; i < 3 * count; i++) {
            /* The table is looked up with the highest byte first. */
            size_t entry = page->bits == 16 ? __builtin_bswap16((uint16_t)(i / 3)) : i / 3;
            memcpy(table->data + i * size, &(uint16_t){levels[i % 3][entry] >> page->palette_shift}, size);
        }
    }
    return PLYMAP_OK;
}

static void unpack(const pm_tiff_page *page, uint8_t *to, const uint8_t *samples, size_t count) {
    size_t size = pm_type_size(page->shape.type);
    size_t stride = page->plane_count * size;
    for (size_t i = 0; i < count * page->plane_samples; i++) {
        uint32_t value = pm_packed_sample(samples, i, page->bits);
        memcpy(to + i * stride, &value, size);
    }
}

void pm_tiff_convert(const pm_tiff_page *page, const pm_buffer *table, size_t plane, uint8_t *pixels,
                     const uint8_t *samples, size_t count) {
    size_t pixel_size = pm_pixel_size(&page->shape);
    size_t share = pixel_size / page->plane_count;
    if (page->coding == PM_TIFF_PLAIN)
        pm_copy_strided(pixels + plane * share, pixel_size, samples, share, share, count);
    else if (page->coding == PM_TIFF_PACKED)
        unpack(page, pixels + plane * share, samples, count);
    else
        pm_look_up_samples(pixels, samples, page->bits, count, table->data, pixel_size);
}

void pm_tiff_fill_missing(const pm_tiff_handle *handle, const pm_tiff_page *page, uint8_t *samples, size_t size) {
    pm_span text = pm_span_trim(pm_tiff_text(handle, PM_TIFF_GDAL_NODATA));
    size_t item_size = pm_type_size(page->shape.type);
    _Alignas(16) uint8_t value[16];
    if (page->coding == PM_TIFF_PLAIN && text.size > 0 &&
        pm_parse_number(text, '.', page->shape.type, value) == PM_NUMBER_OK)
        pm_copy_strided(samples, item_size, value, 0, item_size, size / item_size);
    else
        memset(samples, 0, size);
}
