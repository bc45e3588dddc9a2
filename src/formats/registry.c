/* Finds a format of formats/list.h by its name or by a path. */
#include "formats/registry.h"

#include "codec/methods.h"

#define DECODER(name) extern const pm_decoder pm_##name##_decoder;
#define ENCODER(name) extern const pm_encoder pm_##name##_encoder;
#define NONE
#define FORMAT(name, extensions, decoder, encoder, flags) decoder encoder
#include "formats/list.h"
#undef DECODER
#undef ENCODER
#undef NONE
#undef FORMAT

#define DECODER(name) &pm_##name##_decoder
#define ENCODER(name) &pm_##name##_encoder
#define NONE NULL
#define FORMAT(name, extensions, decoder, encoder, flags) {name, decoder, encoder},
static const pm_format formats[] = {
#include "formats/list.h"
};

const pm_format *pm_format_at(size_t index) {
    return index < PM_LENGTH(formats) ? &formats[index] : NULL;
}

const pm_format *pm_format_named(const char *name) {
    for (size_t i = 0; i < PM_LENGTH(formats); i++)
        if (pm_span_is(pm_span_of(name), formats[i].name))
            return &formats[i];
    return NULL;
}

pm_span pm_path_extension(const char *path) {
    pm_span name = pm_path_uncompressed(path);
    const char *dot = memrchr(name.data, '.', name.size);
    return dot ? (pm_span){dot, (size_t)(name.data + name.size - dot)} : pm_span_of("");
}

const pm_format *pm_format_of_path(const char *path) {
    pm_span extension = pm_path_extension(path);
    for (size_t i = 0; extension.size > 0 && i < PM_LENGTH(formats); i++)
        if (pm_span_is_among(extension, plymap_format_at(i)->extensions))
            return &formats[i];
    return NULL;
}

const plymap_format *pm_format_describe(const pm_format *format) {
    return plymap_format_at((size_t)(format - formats));
}

bool pm_meta_sums_up_rows(const char *key) {
    for (const pm_format *format = formats; format < formats + PM_LENGTH(formats); format++)
        if (format->decoder && format->decoder->summing_keys &&
            pm_span_is_among(pm_span_of(key), format->decoder->summing_keys))
            return true;
    return false;
}

static bool serves(const pm_format *format, bool written) {
    return written ? format->encoder != NULL : format->decoder != NULL;
}

void pm_error_list_formats(plymap_error *error, bool written) {
    for (size_t i = 0, listed = 0; i < PM_LENGTH(formats); i++)
        if (serves(&formats[i], written))
            pm_error_append(error, "%s%s", listed++ ? ", " : "", formats[i].name);
}

plymap_status pm_format_check_built(pm_span word, plymap_error *error) {
    static const struct {
        const char *name, *extensions, *library;
    } optional[] = {{"png", ".png", "libpng"}, {"tiff", ".tif .tiff .btf", "libtiff"}};
    for (size_t i = 0; i < PM_LENGTH(optional); i++)
        if ((pm_span_is(word, optional[i].name) || pm_span_is_among(word, optional[i].extensions)) &&
            !pm_format_named(optional[i].name))
            return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "the format %s needs %s, and plymap was built without it",
                           optional[i].name, optional[i].library);
    return PLYMAP_OK;
}

plymap_status pm_format_find(const char *name, bool written, const pm_format **format, plymap_error *error) {
    PM_TRY(pm_format_check_built(pm_span_of(name), error));
    *format = pm_format_named(name);
    if (*format && serves(*format, written))
        return PLYMAP_OK;
    plymap_status status = *format ? PLYMAP_ERROR_UNSUPPORTED : PLYMAP_ERROR_ARGUMENT;
    if (*format)
        pm_error_set(error, status, "the format %s is only %s", name, written ? "read" : "written");
    else
        pm_error_set(error, status, "no format \"%s\"", name);
    pm_error_append(error, "; plymap %s ", written ? "writes" : "reads");
    pm_error_list_formats(error, written);
    return status;
}
