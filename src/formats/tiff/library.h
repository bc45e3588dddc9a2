/* Opens libtiff, which is loaded on first use, on the bytes of a stream. */
#pragma once

#include "base/shared_library.h"
#include "io/sink.h"
#include "io/stream.h"

#include <tiffio.h>

#define PM_TIFF_FUNCTIONS(X)                                                                                           \
    X(TIFFClientOpenExt)                                                                                               \
    X(TIFFClose)                                                                                                       \
    X(TIFFCurrentDirOffset)                                                                                            \
    X(TIFFFieldDataType)                                                                                               \
    X(TIFFFieldName)                                                                                                   \
    X(TIFFFieldPassCount)                                                                                              \
    X(TIFFFieldSetGetCountSize)                                                                                        \
    X(TIFFFindCODEC)                                                                                                   \
    X(TIFFFindField)                                                                                                   \
    X(TIFFGetField)                                                                                                    \
    X(TIFFGetFieldDefaulted)                                                                                           \
    X(TIFFGetStrileByteCount)                                                                                          \
    X(TIFFGetStrileOffset)                                                                                             \
    X(TIFFGetTagListCount)                                                                                             \
    X(TIFFGetTagListEntry)                                                                                             \
    X(TIFFIsBigEndian)                                                                                                 \
    X(TIFFIsBigTIFF)                                                                                                   \
    X(TIFFIsCODECConfigured)                                                                                           \
    X(TIFFIsTiled)                                                                                                     \
    X(TIFFLastDirectory)                                                                                               \
    X(TIFFOpenOptionsAlloc)                                                                                            \
    X(TIFFOpenOptionsFree)                                                                                             \
    X(TIFFOpenOptionsSetErrorHandlerExtR)                                                                              \
    X(TIFFOpenOptionsSetMaxSingleMemAlloc)                                                                             \
    X(TIFFOpenOptionsSetWarningHandlerExtR)                                                                            \
    X(TIFFReadDirectory)                                                                                               \
    X(TIFFReadEncodedStrip)                                                                                            \
    X(TIFFReadEncodedTile)                                                                                             \
    X(TIFFReadScanline)                                                                                                \
    X(TIFFScanlineSize64)                                                                                              \
    X(TIFFSetField)                                                                                                    \
    X(TIFFTileRowSize64)

/* They may be called once a source is open. */
extern struct pm_tiff_functions { PM_TIFF_FUNCTIONS(PM_FUNCTION_POINTER) } pm_tiff;

/* The bytes of a file, in any order. Threads may share them once they are mapped. */
typedef struct pm_tiff_source {
    pm_stream *stream;
    uint64_t size;
    const uint8_t *data; /* NULL unless all bytes are mapped */
    pm_sink *copy;       /* which then has them, unless the stream itself is memory */
} pm_tiff_source;

/* The source needs closing even after a failure. */
plymap_status pm_tiff_source_open(pm_tiff_source *source, pm_stream *stream, const pm_work *work, plymap_error *error);
void pm_tiff_source_close(pm_tiff_source *source);

/* Makes `data` valid, for the handles that are opened later. Those need no memory for a strip's compressed bytes. */
plymap_status pm_tiff_source_map(pm_tiff_source *source, const pm_work *work, plymap_error *error);

/* One thread's view of a file. It must stay at its address. A zeroed one may be closed. */
typedef struct pm_tiff_handle {
    TIFF *tiff;
    pm_tiff_source *source;
    uint64_t position;
    plymap_error failure; /* the first since it was last taken, unless its status is PLYMAP_OK */
    char warning[160];    /* likewise, unless it is empty */
} pm_tiff_handle;

/* Reads the first directory. */
plymap_status pm_tiff_open(pm_tiff_handle *handle, pm_tiff_source *source, plymap_error *error);
void pm_tiff_close(pm_tiff_handle *handle);

/* Takes the failure of a call of libtiff, which returned whether it `succeeded`. */
plymap_status pm_tiff_result(pm_tiff_handle *handle, bool succeeded, plymap_error *error);

/* Likewise after reading a directory. What libtiff got over by leaving a tag out is only a warning. */
plymap_status pm_tiff_directory_result(pm_tiff_handle *handle, bool succeeded, plymap_error *error);
