/* LAS, the format of laser surveys: a header, variable-length records, the points, and perhaps extended records.
 *
 * The points are stored as the element "vertex", in records that points.c unpacks. */
#include "base/arithmetic.h"
#include "formats/las/points.h"
#include "formats/las/variable_records.h"
#include "formats/records/maker.h"

#include <stdio.h>

static pm_match detect(pm_span head) {
    enum { FIRST_BYTES = 32 }; /* they hold the version, whose bytes no text has */
    if (!pm_las_has_signature(head))
        return PM_MATCH_NO;
    for (size_t i = 0; i < pm_min(head.size, FIRST_BYTES); i++)
        if ((unsigned char)head.data[i] < '\t')
            return PM_MATCH_CERTAIN;
    return PM_MATCH_POSSIBLE;
}

static plymap_status go_to_points(pm_reader *reader, const pm_las_header *header, plymap_error *error) {
    PM_TRY(pm_stream_seek(&reader->stream, header->points_start, error));
    if (reader->stream.position == header->points_start)
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_FORMAT, "the file ends at byte %s, before its points start at byte %s",
                   PM_COUNT(reader->stream.position), PM_COUNT(header->points_start));
}

/* The points must end by `end`, where something else starts or the file ends. */
static plymap_status check_room(pm_reader *reader, const pm_las_header *header, uint64_t end, const char *why,
                                plymap_error *error) {
    uint64_t room = (end - header->points_start) / header->point_size;
    if (room >= reader->schema->elements[0]->row_count)
        return PLYMAP_OK;
    char place[96];
    (void)snprintf(place, sizeof place, "byte %.30s%s", PM_COUNT(end), why);
    return pm_body_is_short(reader->schema, 0, room, place, reader->options, reader->warnings, error);
}

/* A writer that is stopped leaves the count at 0. */
static plymap_status count_unannounced(pm_reader *reader, const pm_las_header *header, uint64_t end,
                                       plymap_error *error) {
    uint64_t count = (end - header->points_start) / header->point_size;
    if (count == 0)
        return PLYMAP_OK;
    if (reader->options->partial)
        return pm_fill_count(reader->schema, 0, count, reader->warnings, error);
    return pm_warn(reader->warnings, error,
                   "the header counts 0 points, but there is room for %s from byte %s on; --partial reads them",
                   PM_COUNT(count), PM_COUNT(header->points_start));
}

/* The extended records become a stored element of bytes, so that they are not taken for a surplus. */
static plymap_status declare_extended(pm_reader *reader, const pm_las_header *header, uint64_t end,
                                      plymap_error *error) {
    uint64_t points_end = header->points_start + reader->schema->elements[0]->row_count * header->point_size;
    uint64_t gap = header->extended_start - points_end;
    if (gap >= header->point_size && header->point_count > 0)
        PM_TRY(pm_warn(reader->warnings, error, "%s bytes after the last row are ignored (byte %s)", PM_COUNT(gap),
                       PM_COUNT(points_end)));
    plymap_element *bytes;
    uint64_t size = end - points_end;
    PM_TRY(pm_schema_add_element(reader->schema, pm_span_of("extended_records"), 1, &size, &bytes, error));
    return pm_declare_record(reader->schema, bytes, 1, error);
}

/* Looking behind the points costs a pass over a compressed file, so it is done only where the header calls for it. */
static plymap_status look_behind_points(pm_reader *reader, const pm_las_header *header, plymap_error *error) {
    bool has_extended = header->extended_count > 0;
    if (has_extended && header->extended_start < header->points_start)
        return pm_fail(error, PLYMAP_ERROR_FORMAT,
                       "the extended records start at byte %s, before the points at byte %s",
                       PM_COUNT(header->extended_start), PM_COUNT(header->points_start));
    PM_TRY(pm_stream_seek(&reader->stream, has_extended ? header->extended_start : UINT64_MAX, error));
    uint64_t end = reader->stream.position;
    bool reaches_extended = has_extended && end == header->extended_start;
    PM_TRY(check_room(reader, header, end, reaches_extended ? ", where the extended records start" : "", error));
    if (header->point_count == 0)
        PM_TRY(count_unannounced(reader, header, end, error));
    if (has_extended)
        PM_TRY(pm_las_read_extended_records(reader, header, &end, error));
    if (reaches_extended)
        PM_TRY(declare_extended(reader, header, end, error));
    return go_to_points(reader, header, error);
}

static plymap_status read_header(pm_reader *reader, plymap_error *error) {
    pm_las_header header;
    plymap_element *points;
    reader->schema->encoding = "binary_little_endian";
    reader->packed = true;
    PM_TRY(pm_las_read_header(reader, &header, error));
    PM_TRY(pm_schema_add_element(reader->schema, pm_span_of("vertex"), 1, &header.point_count, &points, error));
    PM_TRY(pm_declare_record(reader->schema, points, header.point_size, error));
    plymap_status status = pm_las_read_records(reader, &header, error);
    if (status == PLYMAP_OK || status == PLYMAP_ERROR_FORMAT) /* a cut is the better explanation */
        PM_TRY(go_to_points(reader, &header, error));
    PM_TRY(status);
    return header.extended_count > 0 || header.point_count == 0 ? look_behind_points(reader, &header, error)
                                                                : PLYMAP_OK;
}

static bool is_derived(const pm_schema *stored, const plymap_options *options) {
    (void)options;
    return stored->element_count > 0;
}

const pm_decoder pm_las_decoder = {
    .is_binary = true,
    .summing_keys = "las.mins las.maxs las.number_of_points_by_return las.min_gps_time las.max_gps_time",
    .detect = detect,
    .read_header = read_header,
    .is_derived = is_derived,
    .derive = pm_las_derive};
