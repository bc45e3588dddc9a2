/* The tags of a TIFF that become its metadata. */
#include "formats/tiff/tags.h"

#include "base/arithmetic.h"

typedef struct kept_tag {
    uint32_t number;
    TIFFDataType type;
    const char *key;
} kept_tag;

static const kept_tag kept_tags[] = {
    {TIFFTAG_DOCUMENTNAME, TIFF_ASCII, "DocumentName"},
    {TIFFTAG_IMAGEDESCRIPTION, TIFF_ASCII, "ImageDescription"},
    {TIFFTAG_MAKE, TIFF_ASCII, "Make"},
    {TIFFTAG_MODEL, TIFF_ASCII, "Model"},
    {TIFFTAG_SOFTWARE, TIFF_ASCII, "Software"},
    {TIFFTAG_DATETIME, TIFF_ASCII, "DateTime"},
    {TIFFTAG_ARTIST, TIFF_ASCII, "Artist"},
    {TIFFTAG_COPYRIGHT, TIFF_ASCII, "Copyright"},
    {33550, TIFF_DOUBLE, "ModelPixelScale"},
    {33922, TIFF_DOUBLE, "ModelTiepoint"},
    {34264, TIFF_DOUBLE, "ModelTransformation"},
    {34735, TIFF_SHORT, "GeoKeyDirectory"},
    {34736, TIFF_DOUBLE, "GeoDoubleParams"},
    {34737, TIFF_ASCII, "GeoAsciiParams"},
    {42112, TIFF_ASCII, "GDAL_METADATA"},
    {PM_TIFF_GDAL_NODATA, TIFF_ASCII, "GDAL_NODATA"},
};

/* How libtiff hands a tag over depends on whether its version knows the tag, so it is asked. */
static const void *find_items(const pm_tiff_handle *handle, uint32_t tag, TIFFDataType type, uint64_t *count) {
    const TIFFField *field = pm_tiff.TIFFFindField(handle->tiff, tag, TIFF_ANY);
    const void *items = NULL;
    uint16_t short_count = 0;
    uint32_t long_count = 0;
    if (!field || pm_tiff.TIFFFieldDataType(field) != type)
        return NULL;
    if (!pm_tiff.TIFFFieldPassCount(field)) {
        if (type == TIFF_ASCII && pm_tiff.TIFFGetField(handle->tiff, tag, &items) && items)
            *count = strlen(items);
        return items;
    }
    if (pm_tiff.TIFFFieldSetGetCountSize(field) == sizeof short_count)
        pm_tiff.TIFFGetField(handle->tiff, tag, &short_count, &items);
    else
        pm_tiff.TIFFGetField(handle->tiff, tag, &long_count, &items);
    *count = short_count + (uint64_t)long_count;
    return items;
}

pm_span pm_tiff_text(const pm_tiff_handle *handle, uint32_t tag) {
    uint64_t count = 0;
    const char *text = find_items(handle, tag, TIFF_ASCII, &count);
    return text ? (pm_span){text, strnlen(text, count)} : pm_span_of("");
}

static plymap_status add_tag(const pm_tiff_handle *handle, const kept_tag *tag, pm_schema *schema,
                             plymap_error *error) {
    if (tag->type == TIFF_ASCII) {
        pm_span text = pm_tiff_text(handle, tag->number);
        return text.size > 0 ? pm_pixels_add_text(schema, pm_span_of(tag->key), text, error) : PLYMAP_OK;
    }
    uint64_t count = 0;
    const void *items = find_items(handle, tag->number, tag->type, &count);
    plymap_property encoding = pm_list(PLYMAP_NAT32, tag->type == TIFF_DOUBLE ? PLYMAP_REAL64 : PLYMAP_NAT16);
    return items ? pm_schema_add_meta(schema, pm_span_of(tag->key), encoding, &count, items, error) : PLYMAP_OK;
}

/* Channels without a name of their own are told apart by this. */
static plymap_status add_color_space(const pm_tiff_page *page, pm_schema *schema, plymap_error *error) {
    static const struct {
        uint16_t number;
        const char *name;
    } known[] = {{PHOTOMETRIC_MINISWHITE, "MinIsWhite"}, {PHOTOMETRIC_MASK, "Mask"},
                 {PHOTOMETRIC_SEPARATED, "Separated"},   {PHOTOMETRIC_ICCLAB, "ICCLab"},
                 {PHOTOMETRIC_ITULAB, "ITULab"},         {PHOTOMETRIC_CFA, "CFA"}};
    for (size_t i = 0; i < PM_LENGTH(known) && page->shape.color_count == 0; i++)
        if (known[i].number == page->photometric)
            return pm_pixels_add_text(schema, pm_span_of("PhotometricInterpretation"), pm_span_of(known[i].name),
                                      error);
    return PLYMAP_OK;
}

plymap_status pm_tiff_add_meta(const pm_tiff_handle *handle, const pm_tiff_page *page, pm_reader *reader,
                               plymap_error *error) {
    uint16_t orientation = ORIENTATION_TOPLEFT;
    for (size_t i = 0; i < PM_LENGTH(kept_tags); i++)
        PM_TRY(add_tag(handle, &kept_tags[i], reader->schema, error));
    PM_TRY(add_color_space(page, reader->schema, error));
    pm_tiff.TIFFGetField(handle->tiff, TIFFTAG_ORIENTATION, &orientation);
    if (orientation == ORIENTATION_TOPLEFT)
        return PLYMAP_OK;
    return pm_warn(reader->warnings, error,
                   "it is to be shown turned or mirrored (orientation %u); the pixels are in their stored order",
                   orientation);
}

static bool is_read(uint32_t tag) {
    enum { LERC_PARAMETERS = 50674 };
    for (size_t i = 0; i < PM_LENGTH(kept_tags); i++)
        if (kept_tags[i].number == tag)
            return true;
    return tag == TIFFTAG_YCBCRCOEFFICIENTS || tag == LERC_PARAMETERS;
}

/* libtiff lists all tags but the few that it has fields for. Writers that know no resolution state 1. */
plymap_status pm_tiff_list_unread(const pm_tiff_handle *handle, pm_buffer *names, plymap_error *error) {
    float resolution = 1;
    uint16_t image_count = 0;
    const uint64_t *images;
    pm_tiff.TIFFGetField(handle->tiff, TIFFTAG_XRESOLUTION, &resolution);
    if (resolution != 1)
        PM_TRY(pm_pixels_add_unread(names, "resolution", error));
    if (pm_tiff.TIFFGetField(handle->tiff, TIFFTAG_SUBIFD, &image_count, &images) && image_count > 0)
        PM_TRY(pm_pixels_add_unread(names, "the images of SubIFDs", error));
    for (int i = 0; i < pm_tiff.TIFFGetTagListCount(handle->tiff); i++) {
        uint32_t tag = pm_tiff.TIFFGetTagListEntry(handle->tiff, i);
        const TIFFField *field = pm_tiff.TIFFFindField(handle->tiff, tag, TIFF_ANY);
        if (field && !is_read(tag))
            PM_TRY(pm_pixels_add_unread(names, pm_tiff.TIFFFieldName(field), error));
    }
    return PLYMAP_OK;
}
