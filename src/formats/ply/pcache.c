/* pCache 1.0 and 2.0: frames of points, each of which may open with a row of frame data. */
#include "formats/glance/glance.h"
#include "formats/ply/header.h"
#include "formats/values/resume.h"
#include "formats/values/values.h"

typedef struct pcache_header {
    pm_header shared;
    pm_buffer counts; /* of each frame's points; they can be added only when it is known whether frames have data */
} pcache_header;

static pm_match detect(pm_span head) {
    pm_span version;
    return pm_header_detect(head, "pcache", &version) ? PM_MATCH_CERTAIN : PM_MATCH_NO;
}

static plymap_status read_counts(pm_header *header, pm_span rest, plymap_error *error) {
    pm_buffer *counts = &((pcache_header *)header)->counts;
    if (counts->size > 0)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "a second elements line");
    do {
        uint64_t count;
        PM_TRY(pm_header_count(pm_span_word(&rest), "a frame's count", &count, error));
        PM_TRY(pm_buffer_append(counts, &count, sizeof count, error));
    } while (rest.size > 0);
    return PLYMAP_OK;
}

static plymap_status read_global(pm_header *header, pm_span rest, plymap_error *error) {
    pm_span key;
    pm_span after_string = rest;
    if (pm_span_is(pm_span_word(&after_string), "string")) {
        PM_TRY(pm_header_word(&after_string, "a name", &key, error));
        return pm_schema_add_meta_string(header->schema, key, pm_span_trim(after_string), error);
    }
    plymap_type type;
    pm_nat128 number;
    PM_TRY(pm_header_ply_type(&rest, &type, error));
    PM_TRY(pm_header_word(&rest, "a name", &key, error));
    PM_TRY(pm_header_number(header, pm_span_word(&rest), type, &number, error));
    PM_TRY(pm_header_end_line(rest, error));
    return pm_schema_add_meta(header->schema, key, pm_scalar(type), NULL, &number, error);
}

static plymap_status add_empty_element(pm_schema *schema, const char *name, plymap_error *error) {
    uint64_t none = 0;
    plymap_element *element;
    return pm_schema_add_element(schema, pm_span_of(name), 1, &none, &element, error);
}

static plymap_status add_property(pm_header *header, size_t element, pm_span rest, plymap_error *error) {
    plymap_type type;
    PM_TRY(pm_header_ply_type(&rest, &type, error));
    return pm_header_property(header, header->schema->elements[element], rest, pm_scalar(type), error);
}

static plymap_status read_property(pm_header *header, pm_span rest, plymap_error *error) {
    return add_property(header, 0, rest, error);
}

static plymap_status read_frame_data(pm_header *header, pm_span rest, plymap_error *error) {
    if (header->schema->element_count == 1)
        PM_TRY(add_empty_element(header->schema, "frame", error));
    return add_property(header, 1, rest, error);
}

static plymap_status add_frames(pm_schema *schema, const pm_buffer *counts, plymap_error *error) {
    if (counts->size == 0)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the header has no elements line");
    for (size_t i = 0; i < counts->size / sizeof(uint64_t); i++)
        PM_TRY(pm_schema_add_frame(schema, ((const uint64_t *)counts->data)[i], error));
    return PLYMAP_OK;
}

static plymap_status read_header(pm_reader *reader, plymap_error *error) {
    static const pm_keyword keywords[] = {{"property", read_property},
                                          {"comment", pm_header_comment},
                                          {"elements", read_counts},
                                          {"element", read_counts},
                                          {"global", read_global},
                                          {"frame_data", read_frame_data},
                                          {NULL, NULL}};
    static const pm_grammar grammar = {
        .magic = "pcache", .majors = "12", .binary = "binary_little_endian", .keywords = keywords};
    PM_TRY(add_empty_element(reader->schema, "point", error));
    pcache_header header = {0};
    plymap_status status = pm_header_read(&header.shared, reader, &grammar, error);
    if (status == PLYMAP_OK)
        status = add_frames(reader->schema, &header.counts, error);
    pm_buffer_free(&header.counts);
    return status;
}

const pm_decoder pm_pcache_decoder = {.detect = detect,
                                      .announces_binary = pm_header_announces_binary,
                                      .read_header = read_header,
                                      .decode = pm_decode_values,
                                      .resume = pm_resume_values,
                                      .glance = pm_glance,
                                      .check_text = pm_check_values};
