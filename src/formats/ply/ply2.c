/* ply2: PLY with nD elements, arrays, strings, metadata and a compressed body. */
#include "codec/codec.h"
#include "formats/glance/glance.h"
#include "formats/ply/meta.h"
#include "formats/ply/subspecs.h"
#include "formats/ply/x87.h"
#include "formats/splats/unpack.h"
#include "formats/values/resume.h"
#include "formats/values/values.h"

typedef struct ply2_header {
    pm_header shared;
    const char *compression;
    bool has_types;
    bool has_length;
    uint64_t length;
} ply2_header;

static pm_match detect(pm_span head) {
    pm_span version;
    return pm_header_detect(head, "ply", &version) && pm_span_starts(version, "2") ? PM_MATCH_CERTAIN : PM_MATCH_NO;
}

/* The specification's own examples end element and property lines with remarks. */
static plymap_status end_before_remark(pm_span rest, plymap_error *error) {
    return pm_span_starts(pm_span_trim(rest), "#") ? PLYMAP_OK : pm_header_end_line(rest, error);
}

static plymap_status read_element(pm_header *header, pm_span rest, plymap_error *error) {
    pm_span name;
    PM_TRY(pm_header_word(&rest, "the element's name", &name, error));
    uint64_t shape[PLYMAP_MAX_RANK + 1];
    size_t rank = 0;
    do
        PM_TRY(pm_header_count(pm_span_word(&rest), "the element's count", &shape[rank++], error));
    while (rank <= PLYMAP_MAX_RANK && end_before_remark(rest, NULL) != PLYMAP_OK);
    return pm_schema_add_element(header->schema, name, rank, shape, &header->element, error);
}

static plymap_status read_property(pm_header *header, pm_span rest, plymap_error *error) {
    if (!header->element)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "a property stands before any element");
    pm_span word;
    plymap_property encoding;
    PM_TRY(pm_header_word(&rest, "an encoding", &word, error));
    PM_TRY(pm_encoding_parse(word, &encoding, error));
    PM_TRY(pm_header_word(&rest, "the property's name", &word, error));
    PM_TRY(end_before_remark(rest, error));
    return pm_schema_add_property(header->schema, header->element, word, encoding, NULL, error);
}

static plymap_status read_types(pm_header *header, pm_span rest, plymap_error *error) {
    ply2_header *self = (ply2_header *)header;
    if (self->has_types)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "a second type line; one line lists all types");
    self->has_types = true;
    for (pm_span type; (type = pm_span_word(&rest)).size > 0;)
        PM_TRY(pm_schema_add_type(header->schema, type, error));
    return PLYMAP_OK;
}

static plymap_status read_compress(pm_header *header, pm_span rest, plymap_error *error) {
    ply2_header *self = (ply2_header *)header;
    if (self->compression)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "a second compress line");
    rest = pm_span_trim(rest);
    self->compression = pm_span_is(rest, "gzip") ? "gzip" : pm_span_is(rest, "bzip2") ? "bzip2" : NULL;
    if (!self->compression)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "expected gzip or bzip2, but found %s",
                       PM_QUOTE(rest.data, rest.size));
    header->binary_follows = true;
    return PLYMAP_OK;
}

static plymap_status read_length(pm_header *header, pm_span rest, plymap_error *error) {
    ply2_header *self = (ply2_header *)header;
    if (self->has_length)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "a second length line");
    self->has_length = true;
    PM_TRY(pm_header_count(pm_span_word(&rest), "the body's length", &self->length, error));
    return pm_header_end_line(rest, error);
}

/* Behind a filter the size is not known yet; there the filter's own checks find a file that is cut short. */
static plymap_status check_length(pm_reader *reader, uint64_t length, plymap_error *error) {
    uint64_t size = pm_stream_source_size(&reader->stream) - reader->stream.position;
    if (!pm_stream_is_source(&reader->stream) || size == length)
        return PLYMAP_OK;
    if (size < length && !reader->options->partial)
        return pm_fail(error, PLYMAP_ERROR_FORMAT,
                       "the body has %s bytes, but the length line says %s; --partial reads the whole rows",
                       PM_COUNT(size), PM_COUNT(length));
    return pm_warn(reader->warnings, error, "the body has %s bytes, but the length line says %s", PM_COUNT(size),
                   PM_COUNT(length));
}

static plymap_status read_header(pm_reader *reader, plymap_error *error) {
    static const pm_keyword keywords[] = {
        {"property", read_property}, {"comment", pm_header_comment}, {"element", read_element}, {"meta", pm_read_meta},
        {"type", read_types},        {"compress", read_compress},    {"length", read_length},   {NULL, NULL}};
    static const pm_grammar grammar = {.magic = "ply", .majors = "2", .keywords = keywords, .strict = true};
    ply2_header header = {0};
    PM_TRY(pm_header_read(&header.shared, reader, &grammar, error));
    reader->schema->big_reals = false; /* the byte order of ply2 applies to integers alone */
    reader->packed &= !reader->options->real128_x87;
    if (header.shared.saw_cr)
        PM_TRY(pm_warn(reader->warnings, error, "the header's lines end with CR or CRLF, which ply2 forbids"));
    if (header.has_length)
        PM_TRY(check_length(reader, header.length, error));
    if (!header.compression)
        return PLYMAP_OK;
    reader->schema->crlf_header = false; /* text mode would break the checksum, and not shift the rows */
    reader->schema->compression = header.compression;
    PM_TRY(pm_codec_push(&reader->stream, header.compression, reader->work, error));
    pm_codec_tolerate(&reader->stream, reader->options->partial, reader->warnings);
    return PLYMAP_OK;
}

static plymap_status decode(pm_reader *reader, pm_sink *sink, plymap_error *error) {
    return pm_schema_is_text(reader->schema) ? pm_decode_values(reader, sink, error)
                                             : pm_x87_decode(reader, sink, error);
}

static plymap_status glance(const pm_packed_body *body, const plymap_element *element, uint64_t begin,
                            pm_warnings *warnings, plymap_error *error) {
    PM_TRY(pm_glance(body, element, begin, warnings, error));
    if (pm_schema_is_text(body->schema) || body->options->real128_x87)
        return PLYMAP_OK;
    return pm_x87_glance(body, element, begin, warnings, error);
}

const pm_decoder pm_ply2_decoder = {.detect = detect,
                                    .announces_binary = pm_header_announces_binary,
                                    .read_header = read_header,
                                    .decode = decode,
                                    .resume = pm_resume_values,
                                    .glance = glance,
                                    .check = pm_check_types,
                                    .check_text = pm_check_values,
                                    .is_derived = pm_splats_are_to_be_unpacked,
                                    .derive = pm_splats_unpack};
