/* PLY 1.0, with the VCG extensions. */
#include "formats/glance/glance.h"
#include "formats/ply/header.h"
#include "formats/ply/subspecs.h"
#include "formats/ply/survey_notes.h"
#include "formats/splats/unpack.h"
#include "formats/values/resume.h"
#include "formats/values/values.h"
#include "text/charset.h"

static pm_match detect(pm_span head) {
    pm_span version;
    return pm_header_detect(head, "ply", &version) && !pm_span_starts(version, "2") ? PM_MATCH_CERTAIN : PM_MATCH_NO;
}

/* The file's name without its folder, its compression and its extension. */
static pm_span stem_of(const char *path) {
    static const char *const endings[] = {".gz", ".bz2", ".zst", ".ply"};
    const char *slash = strrchr(path, '/');
    pm_span stem = pm_span_of(slash ? slash + 1 : path);
    for (size_t i = 0; i < PM_LENGTH(endings); i++)
        stem.size -= pm_span_ends(stem, endings[i]) ? strlen(endings[i]) : 0;
    return stem;
}

static plymap_status resolve_texture(pm_span name, const char *path, pm_buffer *resolved, plymap_error *error) {
    static const char mark[] = "<this>";
    const char *found = memmem(name.data, name.size, mark, strlen(mark));
    if (!found)
        return pm_buffer_append(resolved, name.data, name.size, error);
    const char *after = found + strlen(mark);
    PM_TRY(pm_buffer_append(resolved, name.data, (size_t)(found - name.data), error));
    PM_TRY(pm_charset_append(resolved, stem_of(path), error));
    return pm_buffer_append(resolved, after, (size_t)(name.data + name.size - after), error);
}

static plymap_status add_texture(pm_header *header, const char *key, pm_span name, plymap_error *error) {
    pm_buffer resolved = {0};
    plymap_status status = resolve_texture(name, header->reader->name, &resolved, error);
    if (status == PLYMAP_OK)
        status = pm_schema_add_meta_string(header->schema, pm_span_of(key),
                                           (pm_span){(char *)resolved.data, resolved.size}, error);
    if (status == PLYMAP_OK)
        header->schema->meta[header->schema->meta_count - 1].from_comment = true;
    pm_buffer_free(&resolved);
    return status;
}

static plymap_status read_comment(pm_header *header, pm_span rest, plymap_error *error) {
    PM_TRY(pm_header_comment(header, rest, error));
    const char *key = pm_texture_key(pm_span_word(&rest));
    return key && rest.size > 0 ? add_texture(header, key, pm_span_trim(rest), error) : PLYMAP_OK;
}

static plymap_status read_obj_info(pm_header *header, pm_span rest, plymap_error *error) {
    return pm_schema_add_meta_string(header->schema, pm_span_of("obj_info"), pm_span_trim(rest), error);
}

static plymap_status read_element(pm_header *header, pm_span rest, plymap_error *error) {
    pm_span name;
    uint64_t count;
    PM_TRY(pm_header_word(&rest, "the element's name", &name, error));
    PM_TRY(pm_header_count(pm_span_word(&rest), "the element's count", &count, error));
    PM_TRY(pm_header_end_line(rest, error));
    return pm_schema_add_element(header->schema, name, 1, &count, &header->element, error);
}

static plymap_status read_property(pm_header *header, pm_span rest, plymap_error *error) {
    if (!header->element)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "a property stands before any element");
    plymap_property encoding = pm_scalar(PLYMAP_STORED);
    pm_span after_list = rest;
    if (pm_span_is(pm_span_word(&after_list), "list")) {
        rest = after_list;
        encoding = pm_list(PLYMAP_STORED, PLYMAP_STORED);
        PM_TRY(pm_header_ply_type(&rest, &encoding.length_type, error));
        if (pm_type_is_real(encoding.length_type))
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "a list's length must have an integer type");
    }
    PM_TRY(pm_header_ply_type(&rest, &encoding.type, error));
    return pm_header_property(header, header->element, rest, encoding, error);
}

static plymap_status read_header(pm_reader *reader, plymap_error *error) {
    static const pm_keyword keywords[] = {{"property", read_property},
                                          {"comment", read_comment},
                                          {"element", read_element},
                                          {"obj_info", read_obj_info},
                                          {NULL, NULL}};
    static const pm_grammar grammar = {.magic = "ply", .majors = "1", .keywords = keywords};
    pm_header header;
    PM_TRY(pm_header_read(&header, reader, &grammar, error));
    return pm_restore_survey_notes(reader->schema, error);
}

const pm_decoder pm_ply_decoder = {.detect = detect,
                                   .announces_binary = pm_header_announces_binary,
                                   .read_header = read_header,
                                   .decode = pm_decode_values,
                                   .resume = pm_resume_values,
                                   .glance = pm_glance,
                                   .check = pm_check_faces,
                                   .check_text = pm_check_values,
                                   .is_derived = pm_splats_are_to_be_unpacked,
                                   .derive = pm_splats_unpack};
