/* Reads the public header block of a LAS file into metadata, under laspy's names. */
#include "formats/las/header.h"

#include "base/arithmetic.h"
#include "formats/las/points.h"
#include "text/charset.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

/* Where the fields lie. */
enum {
    FILE_SOURCE_ID = 4,
    GLOBAL_ENCODING = 6,
    UUID = 8,
    MAJOR_VERSION = 24,
    MINOR_VERSION = 25,
    SYSTEM_IDENTIFIER = 26,
    GENERATING_SOFTWARE = 58,
    CREATION_DAY = 90,
    CREATION_YEAR = 92,
    HEADER_SIZE = 94,
    POINTS_START = 96,
    RECORD_COUNT = 100,
    POINT_FORMAT = 104,
    POINT_SIZE = 105,
    LEGACY_POINT_COUNT = 107,
    LEGACY_BY_RETURN = 111,
    SCALES = 131,
    OFFSETS = 155,
    BOUNDS = 179,
    WAVEFORMS_START = 227, /* from 1.3 on */
    EXTENDED_START = 235,  /* from 1.4 on */
    EXTENDED_COUNT = 243,
    POINT_COUNT = 247,
    BY_RETURN = 255,
    MAX_GPS_TIME = 375, /* from 1.5 on */
    MIN_GPS_TIME = 383,
    GPS_TIME_OFFSET = 391
};

enum { TEXT_BYTES = 32, LEGACY_RETURNS = 5, RETURNS = 15, COMPRESSED_BITS = 0xC0, INTERNAL_WAVEFORMS_BIT = 2 };

static const struct {
    const char *name;
    size_t header_size;
} versions[] = {{"1.0", 227}, {"1.1", 227}, {"1.2", 227}, {"1.3", 235}, {"1.4", 375}, {"1.5", 393}};

plymap_status pm_las_add_text(pm_reader *reader, const char *key, pm_span text, plymap_error *error) {
    pm_buffer utf8 = {0};
    plymap_status status = pm_charset_append_from(&utf8, text, reader->charset, error);
    if (status == PLYMAP_OK && utf8.size > 0)
        status =
            pm_schema_add_meta_string(reader->schema, pm_span_of(key), (pm_span){(char *)utf8.data, utf8.size}, error);
    pm_buffer_free(&utf8);
    return status;
}

plymap_status pm_las_add_list(pm_reader *reader, const char *key, plymap_type type, const void *items, uint64_t count,
                              plymap_error *error) {
    return pm_schema_add_meta(reader->schema, pm_span_of(key), pm_list(PLYMAP_NAT32, type), &count, items, error);
}

static plymap_status add_number(pm_reader *reader, const char *key, plymap_type type, const char *number,
                                plymap_error *error) {
    return pm_schema_add_meta(reader->schema, pm_span_of(key), pm_scalar(type), NULL, number, error);
}

static plymap_status add_uuid(pm_reader *reader, const char *bytes, plymap_error *error) {
    if (pm_las_number(bytes, 8) == 0 && pm_las_number(bytes + 8, 8) == 0)
        return PLYMAP_OK;
    uint64_t tail = __builtin_bswap64(pm_las_number(bytes + 8, 8));
    char text[64];
    (void)snprintf(text, sizeof text, "%08" PRIx64 "-%04" PRIx64 "-%04" PRIx64 "-%04" PRIx64 "-%012" PRIx64,
                   pm_las_number(bytes, 4), pm_las_number(bytes + 4, 2), pm_las_number(bytes + 6, 2), tail >> 48,
                   tail << 16 >> 16);
    return pm_las_add_text(reader, "las.uuid", pm_span_of(text), error);
}

static plymap_status add_origin(pm_reader *reader, const char *bytes, plymap_error *error) {
    PM_TRY(pm_las_add_text(reader, "las.version", pm_span_of(reader->schema->version), error));
    PM_TRY(add_number(reader, PM_LAS_POINT_FORMAT, PLYMAP_NAT8, bytes + POINT_FORMAT, error));
    PM_TRY(add_number(reader, "las.file_source_id", PLYMAP_NAT16, bytes + FILE_SOURCE_ID, error));
    PM_TRY(add_number(reader, "las.global_encoding", PLYMAP_NAT16, bytes + GLOBAL_ENCODING, error));
    PM_TRY(add_uuid(reader, bytes + UUID, error));
    PM_TRY(pm_las_add_text(reader, "las.system_identifier", pm_las_text(bytes + SYSTEM_IDENTIFIER, TEXT_BYTES), error));
    PM_TRY(pm_las_add_text(reader, "las.generating_software", pm_las_text(bytes + GENERATING_SOFTWARE, TEXT_BYTES),
                           error));
    PM_TRY(add_number(reader, "las.creation_year", PLYMAP_NAT16, bytes + CREATION_YEAR, error));
    return add_number(reader, "las.creation_day", PLYMAP_NAT16, bytes + CREATION_DAY, error);
}

static plymap_status add_geometry(pm_reader *reader, const char *bytes, plymap_error *error) {
    double scales[3], offsets[3], bounds[3][2];
    memcpy(scales, bytes + SCALES, sizeof scales);
    memcpy(offsets, bytes + OFFSETS, sizeof offsets);
    memcpy(bounds, bytes + BOUNDS, sizeof bounds);
    for (size_t i = 0; i < 3; i++) {
        bool scale_is_bad = !isfinite(scales[i]);
        if (scale_is_bad || !isfinite(offsets[i]))
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "byte %zu: the %s of %c is not a finite number",
                           (scale_is_bad ? SCALES : OFFSETS) + i * sizeof(double), scale_is_bad ? "scale" : "offset",
                           "xyz"[i]);
        if (scales[i] == 0)
            PM_TRY(pm_warn(reader->warnings, error, "the scale of %c is 0, so all points have the same one (byte %zu)",
                           "xyz"[i], SCALES + i * sizeof(double)));
    }
    PM_TRY(pm_las_add_list(reader, PM_LAS_SCALES, PLYMAP_REAL64, scales, 3, error));
    PM_TRY(pm_las_add_list(reader, PM_LAS_OFFSETS, PLYMAP_REAL64, offsets, 3, error));
    const double mins[] = {bounds[0][1], bounds[1][1], bounds[2][1]};
    const double maxs[] = {bounds[0][0], bounds[1][0], bounds[2][0]};
    PM_TRY(pm_las_add_list(reader, "las.mins", PLYMAP_REAL64, mins, 3, error));
    return pm_las_add_list(reader, "las.maxs", PLYMAP_REAL64, maxs, 3, error);
}

static plymap_status add_returns_and_times(pm_reader *reader, const char *bytes, unsigned minor, plymap_error *error) {
    static const char by_return[] = "las.number_of_points_by_return";
    if (minor < 4)
        return pm_las_add_list(reader, by_return, PLYMAP_NAT32, bytes + LEGACY_BY_RETURN, LEGACY_RETURNS, error);
    PM_TRY(pm_las_add_list(reader, by_return, PLYMAP_NAT64, bytes + BY_RETURN, RETURNS, error));
    if (minor < 5)
        return PLYMAP_OK;
    PM_TRY(add_number(reader, "las.min_gps_time", PLYMAP_REAL64, bytes + MIN_GPS_TIME, error));
    PM_TRY(add_number(reader, "las.max_gps_time", PLYMAP_REAL64, bytes + MAX_GPS_TIME, error));
    return add_number(reader, "las.gps_time_offset", PLYMAP_NAT16, bytes + GPS_TIME_OFFSET, error);
}

/* Version 1.3 has at most one extended record, its waveforms. Version 1.4 has a count of 64 bits beside the old one. */
static plymap_status read_newer_fields(pm_reader *reader, const char *bytes, unsigned minor, pm_las_header *header,
                                       plymap_error *error) {
    if (minor == 3 && (bytes[GLOBAL_ENCODING] & INTERNAL_WAVEFORMS_BIT)) {
        header->extended_start = pm_las_number(bytes + WAVEFORMS_START, 8);
        header->extended_count = header->extended_start > 0;
    }
    if (minor < 4)
        return PLYMAP_OK;
    header->extended_start = pm_las_number(bytes + EXTENDED_START, 8);
    header->extended_count = pm_las_number(bytes + EXTENDED_COUNT, 4);
    uint64_t legacy = header->point_count;
    uint64_t count = pm_las_number(bytes + POINT_COUNT, 8);
    header->point_count = count > 0 ? count : legacy;
    if (legacy == 0 || legacy == count)
        return PLYMAP_OK;
    return pm_warn(reader->warnings, error, "the header counts %s points at byte %d but %s at byte %d; %s are read",
                   PM_COUNT(legacy), LEGACY_POINT_COUNT, PM_COUNT(count), POINT_COUNT, PM_COUNT(header->point_count));
}

static plymap_status check_points(const char *bytes, const pm_las_header *header, plymap_error *error) {
    unsigned format = (uint8_t)bytes[POINT_FORMAT];
    if ((format & COMPRESSED_BITS) && pm_las_point_size(format & ~COMPRESSED_BITS) > 0)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED,
                       "it is LAZ, whose points are compressed and cannot be read in place; laszip or PDAL unpacks it, "
                       "as in: laszip -i in.laz -o out.las");
    size_t least = pm_las_point_size(format);
    if (least == 0)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "byte %d: point format %u is not supported; 0 to 10 are",
                       POINT_FORMAT, format);
    if (header->point_size < least)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "byte %d: a point has %s bytes, but point format %u needs %zu",
                       POINT_SIZE, PM_COUNT(header->point_size), format, least);
    if (header->points_start < header->size)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "byte %d: the points start at byte %s, within a header of %s bytes",
                       POINTS_START, PM_COUNT(header->points_start), PM_COUNT(header->size));
    return PLYMAP_OK;
}

static plymap_status require_bytes(pm_reader *reader, size_t size, pm_span *bytes, plymap_error *error) {
    PM_TRY(pm_stream_peek(&reader->stream, size, bytes, error));
    if (!pm_las_has_signature(*bytes))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "a LAS file starts with \"LASF\", but this one with %s",
                       PM_QUOTE(bytes->data, pm_min(bytes->size, 4)));
    return bytes->size >= size
               ? PLYMAP_OK
               : pm_fail(error, PLYMAP_ERROR_FORMAT, "the file ends within its header (byte %zu)", bytes->size);
}

plymap_status pm_las_read_header(pm_reader *reader, pm_las_header *header, plymap_error *error) {
    pm_span head;
    PM_TRY(require_bytes(reader, versions[0].header_size, &head, error));
    unsigned major = (uint8_t)head.data[MAJOR_VERSION];
    unsigned minor = (uint8_t)head.data[MINOR_VERSION];
    if (major != 1 || minor >= PM_LENGTH(versions))
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "byte %d: LAS %u.%u is not supported; 1.0 to %s are",
                       MAJOR_VERSION, major, minor, versions[PM_LENGTH(versions) - 1].name);
    reader->schema->version = versions[minor].name;
    *header = (pm_las_header){.size = pm_las_number(head.data + HEADER_SIZE, 2),
                              .record_count = pm_las_number(head.data + RECORD_COUNT, 4),
                              .points_start = pm_las_number(head.data + POINTS_START, 4),
                              .point_size = pm_las_number(head.data + POINT_SIZE, 2),
                              .point_count = pm_las_number(head.data + LEGACY_POINT_COUNT, 4)};
    PM_TRY(check_points(head.data, header, error));
    if (header->size < versions[minor].header_size)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "byte %d: the header has %s bytes, but LAS %s needs %zu",
                       HEADER_SIZE, PM_COUNT(header->size), versions[minor].name, versions[minor].header_size);
    PM_TRY(require_bytes(reader, header->size, &head, error));
    PM_TRY(read_newer_fields(reader, head.data, minor, header, error));
    PM_TRY(add_origin(reader, head.data, error));
    PM_TRY(add_geometry(reader, head.data, error));
    return add_returns_and_times(reader, head.data, minor, error);
}
