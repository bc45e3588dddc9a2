/* Reads the variable-length records of a LAS file into metadata.
 *
 * Each has a user, a number, a length and a description, and then its data. Those of the coordinate system get names
 * and types. Any other is kept as bytes, under las.vlr.USER.NUMBER. */
#include "formats/las/variable_records.h"

#include "base/arithmetic.h"

#include <stdio.h>

/* Where the fields of a record's head lie. Its length has 2 bytes, or 8 in an extended record. */
enum { USER = 2, USER_BYTES = 16, NUMBER = 18, LENGTH = 20, DESCRIPTION_BYTES = 32 };

/* The records of the user LASF_Projection. */
enum { WKT = 2112, GEO_KEYS = 34735, GEO_DOUBLES = 34736, GEO_ASCII = 34737 };

typedef struct record_name {
    char user[USER_BYTES + 1];
    unsigned number;
} record_name;

static record_name name_of(const char *head) {
    record_name name = {.number = (unsigned)pm_las_number(head + NUMBER, 2)};
    pm_span user = pm_span_trim(pm_las_text(head + USER, USER_BYTES));
    for (size_t i = 0; i < user.size; i++)
        name.user[i] = (char)(user.data[i] > ' ' && user.data[i] <= '~' ? user.data[i] : '_');
    return name;
}

/* ---- The coordinate system ---- */

/* GeoTIFF's keys follow a head of their own size, and each is a name, a place (0 for itself), a count and a value. */
static unsigned geo_key(pm_span keys, unsigned name) {
    enum { KEY_BYTES = 8, COUNT = 6, PLACE = 2, VALUE = 6 };
    for (size_t i = 1; (i + 1) * KEY_BYTES <= keys.size && i <= pm_las_number(keys.data + COUNT, 2); i++) {
        const char *key = keys.data + i * KEY_BYTES;
        if (pm_las_number(key, 2) == name && pm_las_number(key + PLACE, 2) == 0)
            return (unsigned)pm_las_number(key + VALUE, 2);
    }
    return 0;
}

/* The geographic system beside a projection is only its base, so it does not stand in for one without a code. */
static plymap_status add_epsg(pm_reader *reader, pm_span keys, plymap_error *error) {
    enum { MODEL = 1024, GEOGRAPHIC = 2048, PROJECTED = 3072, GEOGRAPHIC_MODEL = 2 };
    enum { FIRST_CODE = 1024, USER_DEFINED = 32767 };
    uint32_t code = geo_key(keys, geo_key(keys, MODEL) == GEOGRAPHIC_MODEL ? GEOGRAPHIC : PROJECTED);
    if (code < FIRST_CODE || code >= USER_DEFINED)
        return PLYMAP_OK;
    return pm_schema_add_meta(reader->schema, pm_span_of("las.epsg"), pm_scalar(PLYMAP_NAT32), NULL, &code, error);
}

/* The keys give the offsets of its texts, which end with a NUL here and with a bar in GeoTIFF. */
static plymap_status add_geo_ascii(pm_reader *reader, pm_span data, plymap_error *error) {
    while (data.size > 0 && data.data[data.size - 1] == 0)
        data.size--;
    char *text = pm_arena_copy(&reader->schema->arena, data.data, data.size);
    if (!text)
        return pm_fail_memory(error);
    for (size_t i = 0; i < data.size; i++)
        text[i] = (char)(text[i] ? text[i] : '|');
    return pm_las_add_text(reader, "las.geo_ascii", (pm_span){text, data.size}, error);
}

static plymap_status add_record(pm_reader *reader, const record_name *name, pm_span data, plymap_error *error) {
    unsigned projection = strcmp(name->user, "LASF_Projection") == 0 ? name->number : 0;
    if (projection == WKT)
        return pm_las_add_text(reader, "las.wkt", pm_las_text(data.data, data.size), error);
    if (projection == GEO_ASCII)
        return add_geo_ascii(reader, data, error);
    if (projection == GEO_DOUBLES && data.size % sizeof(double) == 0)
        return pm_las_add_list(reader, "las.geo_doubles", PLYMAP_REAL64, data.data, data.size / sizeof(double), error);
    if (projection == GEO_KEYS && data.size % sizeof(uint16_t) == 0) {
        PM_TRY(add_epsg(reader, data, error));
        return pm_las_add_list(reader, "las.geo_keys", PLYMAP_NAT16, data.data, data.size / sizeof(uint16_t), error);
    }
    char key[64];
    (void)snprintf(key, sizeof key, "las.vlr.%s.%u", name->user, name->number);
    return pm_las_add_list(reader, key, PLYMAP_NAT8, data.data, data.size, error);
}

/* ---- Walking ---- */

typedef struct record_walk {
    pm_reader *reader;
    const char *what;
    size_t length_size;
    uint64_t count;
    uint64_t at;    /* the start of the next record */
    uint64_t limit; /* where the points start, if they follow */
    uint64_t taken; /* bytes that were read, which count as the header's */
    uint64_t left_out;
    record_name first_left_out;
} record_walk;

static uint64_t head_size_of(const record_walk *self) {
    return LENGTH + self->length_size + DESCRIPTION_BYTES;
}

/* Gives `size` bytes at `start`, or no data if they are not all there. */
static plymap_status peek_at(record_walk *self, uint64_t start, uint64_t size, pm_span *bytes, plymap_error *error) {
    pm_stream *stream = &self->reader->stream;
    *bytes = (pm_span){0};
    if (pm_add_saturated(start, size) > self->limit)
        return PLYMAP_OK;
    if ((self->taken += size) > self->reader->options->max_header_bytes)
        return pm_fail(error, PLYMAP_ERROR_LIMIT,
                       "the %ss have more than %s bytes; --max-header-bytes raises the limit", self->what,
                       PM_COUNT(self->reader->options->max_header_bytes));
    PM_TRY(pm_stream_seek(stream, start, error));
    PM_TRY(pm_stream_peek(stream, size, bytes, error));
    *bytes = stream->position == start && bytes->size >= size ? (pm_span){bytes->data, size} : (pm_span){0};
    return PLYMAP_OK;
}

/* Only an extended record can be long. Such a one holds waveforms or an index, and just its last byte is looked for. */
static plymap_status read_record(record_walk *self, bool *is_whole, plymap_error *error) {
    pm_span bytes;
    uint64_t head_size = head_size_of(self);
    PM_TRY(peek_at(self, self->at, head_size, &bytes, error));
    if (!(*is_whole = bytes.data != NULL))
        return PLYMAP_OK;
    record_name name = name_of(bytes.data);
    uint64_t size = pm_las_number(bytes.data + LENGTH, self->length_size);
    uint64_t end = pm_add_saturated(self->at + head_size, size);
    bool is_kept = size <= UINT16_MAX || (strcmp(name.user, "LASF_Projection") == 0 && size <= PM_MIB(1));
    PM_TRY(peek_at(self, end - (is_kept ? size : 1), is_kept ? size : 1, &bytes, error));
    if (!(*is_whole = bytes.data != NULL))
        return PLYMAP_OK;
    self->at = end;
    if (!is_kept && self->left_out++ == 0)
        self->first_left_out = name;
    return is_kept ? add_record(self->reader, &name, bytes, error) : PLYMAP_OK;
}

/* Nothing is missing where the records fill their room exactly, and a writer has only miscounted them. */
static plymap_status report_broken(const record_walk *self, uint64_t index, plymap_error *error) {
    bool points_follow = self->limit < UINT64_MAX;
    if (points_follow && self->at == self->limit && self->count <= self->taken / head_size_of(self))
        return pm_warn(self->reader->warnings, error, "the header counts %s %ss, but the points follow %s (byte %s)",
                       PM_COUNT(self->count), self->what, PM_COUNT(index), PM_COUNT(self->at));
    char cause[400];
    (void)snprintf(cause, sizeof cause, "%s %s of %s does not end before %s (byte %s)", self->what, PM_COUNT(index + 1),
                   PM_COUNT(self->count), points_follow ? "the points" : "the file does", PM_COUNT(self->at));
    if (!self->reader->options->partial)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "%s; --partial reads the points without it", cause);
    return pm_warn(self->reader->warnings, error, "%s; it and those after it are missing", cause);
}

static plymap_status walk(record_walk *self, plymap_error *error) {
    bool is_whole = true;
    for (uint64_t i = 0; i < self->count && is_whole; i++) {
        PM_TRY(read_record(self, &is_whole, error));
        if (!is_whole)
            PM_TRY(report_broken(self, i, error));
    }
    if (self->left_out == 0)
        return PLYMAP_OK;
    return pm_warn(self->reader->warnings, error,
                   "%ss of 64 KiB or more, such as waveforms, are not read (%s in all, first %s %u)", self->what,
                   PM_COUNT(self->left_out), self->first_left_out.user, self->first_left_out.number);
}

plymap_status pm_las_read_records(pm_reader *reader, const pm_las_header *header, plymap_error *error) {
    record_walk self = {.reader = reader,
                        .what = "variable-length record",
                        .length_size = sizeof(uint16_t),
                        .count = header->record_count,
                        .at = header->size,
                        .limit = header->points_start};
    return walk(&self, error);
}

plymap_status pm_las_read_extended_records(pm_reader *reader, const pm_las_header *header, uint64_t *end,
                                           plymap_error *error) {
    record_walk self = {.reader = reader,
                        .what = "extended record",
                        .length_size = sizeof(uint64_t),
                        .count = header->extended_count,
                        .at = header->extended_start,
                        .limit = UINT64_MAX};
    PM_TRY(walk(&self, error));
    *end = self.at;
    return PLYMAP_OK;
}
