/* Offers 3PB and 3PJ to the writer. */
#include "base/arithmetic.h"
#include "formats/3p/encode.h"

static const pm_property_slot face_slots[] = {
    {"vertex_indices", {.kind = PLYMAP_ARRAY, .type = PLYMAP_NAT32, .length_type = PLYMAP_NAT8, .rank = 1}, true},
};

static const pm_element_slot element_slots[] = {{"vertex", NULL, 0, true},
                                                {"face", face_slots, PM_LENGTH(face_slots), true}};

static bool is_ascii(unsigned char byte, size_t position) {
    (void)position;
    return byte < 0x80;
}

/* Prints and frees a mesh that was made with `status`. */
static plymap_status print(const pm_target *target, pm_progressive *mesh, plymap_status status,
                           pm_buffered_writer *buffered, plymap_error *error) {
    if (status == PLYMAP_OK)
        status = (pm_is_text(target->schema) ? pm_3pj_print : pm_3pb_print)(mesh, buffered, error);
    pm_progressive_free(mesh);
    return status;
}

static plymap_status encode_whole(const pm_target *target, const pm_rows *elements, pm_buffered_writer *buffered,
                                  plymap_error *error) {
    pm_progressive mesh = {0};
    return print(target, &mesh, pm_3p_encode(target, elements, &mesh, error), buffered, error);
}

static plymap_status transcode(const pm_target *target, pm_reader *source, pm_buffered_writer *buffered,
                               plymap_error *error) {
    pm_progressive mesh = {0};
    bool is_json = strcmp(source->schema->format, "3pj") == 0;
    return print(target, &mesh, (is_json ? pm_3pj_parse : pm_3pb_parse)(source, &mesh, error), buffered, error);
}

#define ENCODER(its_title, its_encoding)                                                                               \
    {                                                                                                                  \
        .title = (its_title), .encodings = (its_encoding), .holds = PM_HOLDS_MESH, .types = PM_CLASSIC_TYPES,          \
        .naming = PM_NAMING_VECTORS, .elements = element_slots, .element_count = PM_LENGTH(element_slots),             \
        .allows = is_ascii, .encode_whole = encode_whole, .family = "3p", .transcode = transcode                       \
    }

const pm_encoder pm_3pb_encoder = ENCODER("3PB", PM_BIG_ENDIAN);
const pm_encoder pm_3pj_encoder = ENCODER("3PJ", PM_ASCII);
