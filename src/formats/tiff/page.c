/* What one directory of a TIFF says about its pixels. */
#include "formats/tiff/page.h"

#include "base/arithmetic.h"

static uint16_t short_tag(const pm_tiff_handle *handle, uint32_t tag, uint16_t if_absent) {
    uint16_t value;
    return pm_tiff.TIFFGetField(handle->tiff, tag, &value) ? value : if_absent;
}

static uint32_t long_tag(const pm_tiff_handle *handle, uint32_t tag, uint32_t if_absent) {
    uint32_t value;
    return pm_tiff.TIFFGetField(handle->tiff, tag, &value) ? value : if_absent;
}

#define REFUSE(error, what, ...)                                                                                       \
    pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "TIFF " what " is not supported", ##__VA_ARGS__)

static plymap_status check_compression(uint16_t compression, plymap_error *error) {
    static const struct {
        uint16_t number;
        const char *name;
    } foreign[] = {{33003, "JPEG 2000"}, {33005, "JPEG 2000"}, {34712, "JPEG 2000"}, {34933, "PNG"},
                   {34934, "JPEG XR"},   {50002, "JPEG XL"},   {52546, "JPEG XL"}};
    if (compression == COMPRESSION_OJPEG)
        return REFUSE(error, "with old-style JPEG compression");
    if (pm_tiff.TIFFIsCODECConfigured(compression))
        return PLYMAP_OK;
    const TIFFCodec *codec = pm_tiff.TIFFFindCODEC(compression);
    const char *name = codec ? codec->name : "an unknown";
    for (size_t i = 0; i < PM_LENGTH(foreign); i++)
        name = foreign[i].number == compression ? foreign[i].name : name;
    return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "TIFF with %s compression (%u) is not supported by this libtiff",
                   name, compression);
}

static plymap_status choose_type(const pm_tiff_handle *handle, pm_tiff_page *page, plymap_error *error) {
    static const plymap_type naturals[] = {PLYMAP_NAT8, PLYMAP_NAT16, PLYMAP_NAT32, PLYMAP_NAT64};
    static const plymap_type integers[] = {PLYMAP_INT8, PLYMAP_INT16, PLYMAP_INT32, PLYMAP_INT64};
    static const plymap_type reals[] = {PLYMAP_STORED, PLYMAP_REAL16, PLYMAP_REAL32, PLYMAP_REAL64};
    uint16_t format = short_tag(handle, TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT);
    if (format == SAMPLEFORMAT_COMPLEXINT || format == SAMPLEFORMAT_COMPLEXIEEEFP)
        return REFUSE(error, "with complex samples");
    const plymap_type *types = format == SAMPLEFORMAT_IEEEFP ? reals : format == SAMPLEFORMAT_INT ? integers : naturals;
    size_t rank = 0;
    while (rank + 1 < PM_LENGTH(naturals) && 8U << rank < page->bits)
        rank++;
    page->shape.type = types[rank];
    page->coding = page->bits == 8U << rank ? PM_TIFF_PLAIN : PM_TIFF_PACKED;
    /* Writers differ on the order of three bytes. */
    bool unpacks = types == naturals && page->bits > 0 && page->bits < 32 && page->bits != 24;
    if (page->shape.type == PLYMAP_STORED || (page->coding == PM_TIFF_PACKED && !unpacks))
        return REFUSE(error, "with %s of %u bits", types == reals ? "reals" : "integers", page->bits);
    return PLYMAP_OK;
}

/* Levels have 16 bits, but most palettes were made from bytes, which writers put in one half or in both. */
static plymap_status choose_palette(const pm_tiff_handle *handle, pm_tiff_page *page, plymap_error *error) {
    uint16_t *levels[3];
    if (page->shape.channel_count > 1)
        return REFUSE(error, "with a palette and further samples");
    if (page->bits > 16 || (page->shape.type != PLYMAP_NAT8 && page->shape.type != PLYMAP_NAT16))
        return REFUSE(error, "with a palette for samples of type %s", plymap_type_name(page->shape.type));
    if (!pm_tiff.TIFFGetField(handle->tiff, TIFFTAG_COLORMAP, &levels[0], &levels[1], &levels[2]))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "its palette is missing");
    bool are_high = true;
    bool are_low = true;
    for (size_t i = 0; i < (size_t)3 << page->bits; i++) {
        unsigned level = levels[i % 3][i / 3];
        are_high &= level % 256 == 0 || level % 256 == level / 256;
        are_low &= level < 256;
    }
    page->coding = PM_TIFF_PALETTE;
    page->palette_shift = are_high ? 8 : 0;
    page->shape.type = are_high || are_low ? PLYMAP_NAT8 : PLYMAP_NAT16;
    page->shape.channel_count = page->shape.color_count = 3;
    return PLYMAP_OK;
}

static const char *alpha_name(const pm_tiff_handle *handle, size_t position, size_t channel_count) {
    uint16_t count;
    const uint16_t *kinds;
    if (!pm_tiff.TIFFGetField(handle->tiff, TIFFTAG_EXTRASAMPLES, &count, &kinds) || count == 0 ||
        position + count != channel_count)
        return NULL;
    return kinds[0] == EXTRASAMPLE_ASSOCALPHA ? "prealpha" : kinds[0] == EXTRASAMPLE_UNASSALPHA ? "alpha" : NULL;
}

/* Wider samples that count from white are measurements more often than pictures, and stay as they are stored. */
static void choose_grey(const pm_tiff_handle *handle, pm_tiff_page *page) {
    pm_pixel_shape *shape = &page->shape;
    bool from_white = page->photometric == PHOTOMETRIC_MINISWHITE;
    bool divides_byte = shape->channel_count == 1 && shape->type == PLYMAP_NAT8 && 8 % page->bits == 0;
    if (divides_byte && (from_white || page->bits < 8))
        page->coding = PM_TIFF_LEVELS;
    else if (from_white)
        return;
    shape->alpha = alpha_name(handle, 1, shape->channel_count);
    shape->color_count = shape->channel_count == 1 || shape->alpha;
}

static plymap_status choose_channels(const pm_tiff_handle *handle, pm_tiff_page *page, uint16_t compression,
                                     plymap_error *error) {
    switch (page->photometric) {
    case PHOTOMETRIC_MINISWHITE:
    case PHOTOMETRIC_MINISBLACK:
        choose_grey(handle, page);
        return PLYMAP_OK;
    case PHOTOMETRIC_PALETTE:
        return choose_palette(handle, page, error);
    case PHOTOMETRIC_YCBCR:
        if (compression != COMPRESSION_JPEG || page->plane_count > 1)
            return REFUSE(error, "in YCbCr, other than as JPEG in one plane,");
        pm_tiff.TIFFSetField(handle->tiff, TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
        page->photometric = PHOTOMETRIC_RGB;
        __attribute__((fallthrough));
    case PHOTOMETRIC_RGB:
        page->shape.color_count = page->shape.channel_count >= 3 ? 3 : 0;
        page->shape.alpha = page->shape.color_count ? alpha_name(handle, 3, page->shape.channel_count) : NULL;
        return PLYMAP_OK;
    case PHOTOMETRIC_LOGL:
    case PHOTOMETRIC_LOGLUV:
        return REFUSE(error, "in LogLuv");
    case PHOTOMETRIC_CIELAB:
        return REFUSE(error, "in CIELAB, which mixes signed and unsigned samples,");
    default:
        return PLYMAP_OK;
    }
}

static plymap_status measure_pieces(const pm_tiff_handle *handle, pm_tiff_page *page, plymap_error *error) {
    const pm_pixel_shape *shape = &page->shape;
    page->is_tiled = pm_tiff.TIFFIsTiled(handle->tiff);
    page->piece_width = page->is_tiled ? long_tag(handle, TIFFTAG_TILEWIDTH, 0) : (uint32_t)shape->width;
    page->piece_height = page->is_tiled
                             ? long_tag(handle, TIFFTAG_TILELENGTH, 0)
                             : (uint32_t)pm_min(long_tag(handle, TIFFTAG_ROWSPERSTRIP, UINT32_MAX), shape->height);
    page->piece_line_size = (page->is_tiled ? pm_tiff.TIFFTileRowSize64 : pm_tiff.TIFFScanlineSize64)(handle->tiff);
    uint64_t expected = pm_divide_up((uint64_t)page->piece_width * page->plane_samples * page->bits, 8);
    if (shape->width == 0 || shape->height == 0 || page->piece_height == 0 || expected == 0 ||
        page->piece_line_size != expected)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "its sizes of the image and of its %s do not fit together",
                       page->is_tiled ? "tiles" : "strips");
    return PLYMAP_OK;
}

plymap_status pm_tiff_page_read(const pm_tiff_handle *handle, pm_tiff_page *page, plymap_error *error) {
    uint16_t samples = short_tag(handle, TIFFTAG_SAMPLESPERPIXEL, 1);
    uint16_t compression = short_tag(handle, TIFFTAG_COMPRESSION, COMPRESSION_NONE);
    bool has_planes = short_tag(handle, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG) == PLANARCONFIG_SEPARATE;
    *page = (pm_tiff_page){.offset = pm_tiff.TIFFCurrentDirOffset(handle->tiff),
                           .shape = {.height = long_tag(handle, TIFFTAG_IMAGELENGTH, 0),
                                     .width = long_tag(handle, TIFFTAG_IMAGEWIDTH, 0),
                                     .channel_count = samples},
                           .photometric = short_tag(handle, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK),
                           .bits = short_tag(handle, TIFFTAG_BITSPERSAMPLE, 1),
                           .plane_count = has_planes ? samples : 1,
                           .plane_samples = has_planes ? 1 : samples};
    if (long_tag(handle, TIFFTAG_IMAGEDEPTH, 1) != 1 || long_tag(handle, TIFFTAG_TILEDEPTH, 1) != 1)
        return REFUSE(error, "with a volume in one page (ImageDepth)");
    PM_TRY(check_compression(compression, error));
    PM_TRY(choose_type(handle, page, error));
    PM_TRY(choose_channels(handle, page, compression, error));
    return measure_pieces(handle, page, error);
}

uint64_t pm_tiff_find_packed_rows(const pm_tiff_handle *handle, const pm_tiff_page *page) {
    if (page->coding != PM_TIFF_PLAIN || page->plane_count > 1 || page->is_tiled ||
        short_tag(handle, TIFFTAG_COMPRESSION, COMPRESSION_NONE) != COMPRESSION_NONE ||
        short_tag(handle, TIFFTAG_FILLORDER, FILLORDER_MSB2LSB) != FILLORDER_MSB2LSB)
        return 0;
    uint64_t start = pm_tiff.TIFFGetStrileOffset(handle->tiff, 0);
    uint64_t end = start;
    for (uint64_t top = 0; top < page->shape.height; top += page->piece_height) {
        uint32_t strip = (uint32_t)(top / page->piece_height);
        uint64_t size =
            pm_multiply_saturated(pm_min(page->piece_height, page->shape.height - top), page->piece_line_size);
        if (pm_tiff.TIFFGetStrileOffset(handle->tiff, strip) != end ||
            pm_tiff.TIFFGetStrileByteCount(handle->tiff, strip) < size ||
            (end = pm_add_saturated(end, size)) > handle->source->size)
            return 0;
    }
    return start;
}

bool pm_tiff_pages_agree(const pm_tiff_page *first, const pm_tiff_page *second) {
    const pm_pixel_shape *a = &first->shape;
    const pm_pixel_shape *b = &second->shape;
    return a->height == b->height && a->width == b->width && a->type == b->type &&
           a->channel_count == b->channel_count && a->color_count == b->color_count &&
           strcmp(a->alpha ? a->alpha : "", b->alpha ? b->alpha : "") == 0 &&
           (a->color_count > 0 || first->photometric == second->photometric);
}
