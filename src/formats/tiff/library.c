/* Opens libtiff, which is loaded on first use, on the bytes of a stream. */
#include "formats/tiff/library.h"

#include "base/arithmetic.h"
#include "codec/codec.h"

#include <errno.h>
#include <stdio.h>

struct pm_tiff_functions pm_tiff;

/* Version 4.5 brought this name, and handlers of errors for each handle. */
static pm_shared_library libtiff = {.files = "libtiff.so.6\0",
                                    .purpose = "reading TIFF",
                                    .names = PM_TIFF_FUNCTIONS(PM_FUNCTION_NAME),
                                    .functions = &pm_tiff};

/* ---- The source ---- */

plymap_status pm_tiff_source_map(pm_tiff_source *source, const pm_work *work, plymap_error *error) {
    pm_region region;
    if (source->data)
        return PLYMAP_OK;
    PM_TRY(pm_stream_seek(source->stream, 0, error));
    PM_TRY(pm_sink_create(UINT64_MAX, &source->copy, error));
    PM_TRY(pm_codec_drain(source->stream, &(pm_byte_range){0, UINT64_MAX}, pm_sink_target(source->copy), work, error));
    PM_TRY(pm_sink_map(source->copy, &region, error));
    source->data = region.data;
    source->size = region.size;
    return PLYMAP_OK;
}

/* TIFF's parts lie in any order, which a codec cannot follow. */
plymap_status pm_tiff_source_open(pm_tiff_source *source, pm_stream *stream, const pm_work *work, plymap_error *error) {
    *source = (pm_tiff_source){.stream = stream};
    PM_TRY(pm_shared_library_load(&libtiff, error));
    if (!pm_stream_is_source(stream))
        return pm_tiff_source_map(source, work, error);
    source->size = pm_stream_source_size(stream);
    source->data = stream->filter ? NULL : stream->next - stream->position;
    return PLYMAP_OK;
}

void pm_tiff_source_close(pm_tiff_source *source) {
    pm_sink_free(source->copy);
}

static plymap_status read_source(pm_tiff_source *source, uint64_t position, void *out, size_t size,
                                 plymap_error *error) {
    if (source->data) {
        memcpy(out, source->data + position, size);
        return PLYMAP_OK;
    }
    PM_TRY(pm_stream_seek(source->stream, position, error));
    return pm_stream_read(source->stream, out, size, &size, error);
}

/* ---- What libtiff calls ---- */

static tmsize_t on_read(thandle_t context, void *out, tmsize_t wanted) {
    pm_tiff_handle *self = context;
    plymap_error failure;
    size_t size = pm_min((uint64_t)wanted, self->source->size - pm_min(self->position, self->source->size));
    if (size > 0 && read_source(self->source, self->position, out, size, &failure) != PLYMAP_OK) {
        self->failure = failure;
        return 0;
    }
    self->position += size;
    return (tmsize_t)size;
}

static tmsize_t on_write(thandle_t context, void *data, tmsize_t size) {
    (void)context, (void)data, (void)size;
    return -1;
}

static toff_t on_seek(thandle_t context, toff_t offset, int whence) {
    pm_tiff_handle *self = context;
    return self->position = offset + (whence == SEEK_SET   ? 0
                                      : whence == SEEK_CUR ? self->position
                                                           : self->source->size);
}

static int on_close(thandle_t context) {
    (void)context;
    return 0;
}

static toff_t on_size(thandle_t context) {
    return ((const pm_tiff_handle *)context)->source->size;
}

static int on_map(thandle_t context, void **data, toff_t *size) {
    const pm_tiff_source *source = ((const pm_tiff_handle *)context)->source;
    if (source->data) {
        *data = (void *)source->data;
        *size = source->size;
    }
    return source->data != NULL;
}

static void on_unmap(thandle_t context, void *data, toff_t size) {
    (void)context, (void)data, (void)size;
}

/* libtiff puts the file's name, which is empty, before some messages. */
static void word(char *text, size_t size, const char *format, va_list arguments) {
    (void)vsnprintf(text, size, format, arguments);
    size_t skipped = strspn(text, ": ");
    memmove(text, text + skipped, strlen(text + skipped) + 1);
}

static int on_error(TIFF *tiff, void *context, const char *module, const char *format, va_list arguments) {
    pm_tiff_handle *self = context;
    char text[sizeof self->warning];
    (void)tiff, (void)module;
    if (self->failure.status != PLYMAP_OK)
        return 1;
    if (errno == ENOMEM) { /* which its messages put in many ways, or not at all */
        self->failure.status = pm_fail_memory(&self->failure);
        return 1;
    }
    word(text, sizeof text, format, arguments);
    pm_error_set(&self->failure, PLYMAP_ERROR_FORMAT, "%s", text[0] ? text : "it cannot be decoded");
    return 1;
}

/* Ordinary files draw these, and they change no value. */
static bool is_harmless(const char *format) {
    static const char *const parts[] = {"Unknown field",
                                        "ascending order",
                                        "ASCII value for tag",
                                        "Old-style LZW",
                                        "legacy Deflate",
                                        "Defining non-color channels",
                                        "exceeds expected dimensions"};
    for (size_t i = 0; i < PM_LENGTH(parts); i++)
        if (strstr(format, parts[i]))
            return true;
    return false;
}

static int on_warning(TIFF *tiff, void *context, const char *module, const char *format, va_list arguments) {
    pm_tiff_handle *self = context;
    (void)tiff, (void)module;
    if (!self->warning[0] && !is_harmless(format))
        word(self->warning, sizeof self->warning, format, arguments);
    return 1;
}

/* ---- A handle ---- */

plymap_status pm_tiff_result(pm_tiff_handle *handle, bool succeeded, plymap_error *error) {
    plymap_status status = pm_error_from_callback(handle->failure.status, &handle->failure, error);
    handle->failure.status = PLYMAP_OK;
    errno = 0;
    if (status == PLYMAP_OK && !succeeded)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "%s", handle->warning[0] ? handle->warning : "it cannot be decoded");
    return status;
}

plymap_status pm_tiff_open(pm_tiff_handle *handle, pm_tiff_source *source, plymap_error *error) {
    enum { MOST_ALLOCATED = PM_MIB(256) }; /* at once, whatever a directory claims */
    *handle = (pm_tiff_handle){.source = source};
    TIFFOpenOptions *options = pm_tiff.TIFFOpenOptionsAlloc();
    if (!options)
        return pm_fail_memory(error);
    pm_tiff.TIFFOpenOptionsSetErrorHandlerExtR(options, on_error, handle);
    pm_tiff.TIFFOpenOptionsSetWarningHandlerExtR(options, on_warning, handle);
    pm_tiff.TIFFOpenOptionsSetMaxSingleMemAlloc(options, MOST_ALLOCATED);
    errno = 0;
    /* "C" cuts one long uncompressed strip into short ones. */
    handle->tiff = pm_tiff.TIFFClientOpenExt("", "rC", handle, on_read, on_write, on_seek, on_close, on_size, on_map,
                                             on_unmap, options);
    pm_tiff.TIFFOpenOptionsFree(options);
    return pm_tiff_directory_result(handle, handle->tiff != NULL, error);
}

plymap_status pm_tiff_directory_result(pm_tiff_handle *handle, bool succeeded, plymap_error *error) {
    if (succeeded && handle->failure.status == PLYMAP_ERROR_FORMAT) {
        if (!handle->warning[0])
            (void)snprintf(handle->warning, sizeof handle->warning, "%.159s", handle->failure.message);
        handle->failure.status = PLYMAP_OK;
    }
    return pm_tiff_result(handle, succeeded, error);
}

void pm_tiff_close(pm_tiff_handle *handle) {
    if (handle->tiff)
        pm_tiff.TIFFClose(handle->tiff);
    handle->tiff = NULL;
}
