/* Turns the fields of LAS points into properties, with laspy's names and in its order. */
#include "formats/las/points.h"

#include "base/arithmetic.h"
#include "formats/records/maker.h"
#include "text/charset.h"

/* ---- The point formats ---- */

/* A point is some of these groups of fields, in this order. */
enum { CORE = 1, OLD = 2, NEW = 4, TIME = 8, COLOR = 16, INFRARED = 32, WAVE = 64 };

static const uint8_t groups_of_format[] = {
    CORE | OLD,
    CORE | OLD | TIME,
    CORE | OLD | COLOR,
    CORE | OLD | TIME | COLOR,
    CORE | OLD | TIME | WAVE,
    CORE | OLD | TIME | COLOR | WAVE,
    CORE | NEW | TIME,
    CORE | NEW | TIME | COLOR,
    CORE | NEW | TIME | COLOR | INFRARED,
    CORE | NEW | TIME | WAVE,
    CORE | NEW | TIME | COLOR | INFRARED | WAVE,
};

typedef struct standard_field {
    const char *name;
    plymap_type type;
    uint8_t group;
    uint8_t mask; /* of a bit field; the one with the top bit ends its byte */
} standard_field;

static const standard_field standard_fields[] = {
    {"x", PLYMAP_INT32, CORE, 0},
    {"y", PLYMAP_INT32, CORE, 0},
    {"z", PLYMAP_INT32, CORE, 0},
    {"intensity", PLYMAP_NAT16, CORE, 0},

    {"return_number", PLYMAP_NAT8, OLD, 0x07},
    {"number_of_returns", PLYMAP_NAT8, OLD, 0x38},
    {"scan_direction_flag", PLYMAP_NAT8, OLD, 0x40},
    {"edge_of_flight_line", PLYMAP_NAT8, OLD, 0x80},
    {"classification", PLYMAP_NAT8, OLD, 0x1F},
    {"synthetic", PLYMAP_NAT8, OLD, 0x20},
    {"key_point", PLYMAP_NAT8, OLD, 0x40},
    {"withheld", PLYMAP_NAT8, OLD, 0x80},
    {"scan_angle_rank", PLYMAP_INT8, OLD, 0},
    {"user_data", PLYMAP_NAT8, OLD, 0},
    {"point_source_id", PLYMAP_NAT16, OLD, 0},

    {"return_number", PLYMAP_NAT8, NEW, 0x0F},
    {"number_of_returns", PLYMAP_NAT8, NEW, 0xF0},
    {"synthetic", PLYMAP_NAT8, NEW, 0x01},
    {"key_point", PLYMAP_NAT8, NEW, 0x02},
    {"withheld", PLYMAP_NAT8, NEW, 0x04},
    {"overlap", PLYMAP_NAT8, NEW, 0x08},
    {"scanner_channel", PLYMAP_NAT8, NEW, 0x30},
    {"scan_direction_flag", PLYMAP_NAT8, NEW, 0x40},
    {"edge_of_flight_line", PLYMAP_NAT8, NEW, 0x80},
    {"classification", PLYMAP_NAT8, NEW, 0},
    {"user_data", PLYMAP_NAT8, NEW, 0},
    {"scan_angle", PLYMAP_INT16, NEW, 0},
    {"point_source_id", PLYMAP_NAT16, NEW, 0},

    {"gps_time", PLYMAP_REAL64, TIME, 0},
    {"red", PLYMAP_NAT16, COLOR, 0},
    {"green", PLYMAP_NAT16, COLOR, 0},
    {"blue", PLYMAP_NAT16, COLOR, 0},
    {"nir", PLYMAP_NAT16, INFRARED, 0},

    {"wavepacket_index", PLYMAP_NAT8, WAVE, 0},
    {"wavepacket_offset", PLYMAP_NAT64, WAVE, 0},
    {"wavepacket_size", PLYMAP_NAT32, WAVE, 0},
    {"return_point_wave_location", PLYMAP_REAL32, WAVE, 0},
    {"x_t", PLYMAP_REAL32, WAVE, 0},
    {"y_t", PLYMAP_REAL32, WAVE, 0},
    {"z_t", PLYMAP_REAL32, WAVE, 0},
};

static size_t bytes_ended_by(const standard_field *field) {
    return field->mask == 0 || field->mask >= 0x80 ? pm_type_size(field->type) : 0;
}

size_t pm_las_point_size(unsigned format) {
    size_t size = 0;
    for (size_t i = 0; format < PM_LENGTH(groups_of_format) && i < PM_LENGTH(standard_fields); i++)
        size += standard_fields[i].group & groups_of_format[format] ? bytes_ended_by(&standard_fields[i]) : 0;
    return size;
}

/* ---- Listing the fields ---- */

typedef struct point_fields {
    pm_derivation *derivation;
    plymap_element *element;
    pm_record_field *fields;
    uint64_t size;       /* that they take so far */
    uint64_t point_size; /* with all extra bytes */
} point_fields;

/* Gives the items of the first metadata with that key and type, or no data. */
static pm_span find_items(const pm_schema *schema, const char *key, plymap_type type) {
    for (size_t i = 0; i < schema->meta_count; i++) {
        const plymap_meta *meta = &schema->meta[i].item;
        if (strcmp(meta->key, key) == 0 && meta->value.type == type)
            return (pm_span){meta->value.data, meta->value.count * pm_type_size(type)};
    }
    return (pm_span){0};
}

/* A `length` above 0 makes it an array. */
static plymap_status add_field(point_fields *self, pm_span name, pm_record_field field, uint32_t length,
                               plymap_error *error) {
    pm_schema *schema = self->derivation->schema;
    size_t index = self->element->property_count;
    field.offset = self->size;
    field.rank = length > 0;
    field.shape = length > 0 ? (const void *)pm_arena_copy(&schema->arena, &length, sizeof length) : NULL;
    self->fields = pm_arena_extend(&schema->arena, self->fields, index, sizeof field);
    if (!self->fields || (length > 0 && !field.shape))
        return pm_fail_memory(error);
    self->fields[index] = field;
    bool renamed;
    PM_TRY(pm_schema_add_property(schema, self->element, name, pm_field_encoding(&field), &renamed, error));
    if (!renamed)
        return PLYMAP_OK;
    return pm_warn(self->derivation->warnings, error, "the name %s is taken, so those extra bytes are \"%s\"",
                   PM_QUOTE(name.data, name.size), self->element->properties[index].name);
}

static plymap_status add_standard_fields(point_fields *self, plymap_error *error) {
    const pm_schema *stored = self->derivation->stored;
    pm_span format = find_items(stored, PM_LAS_POINT_FORMAT, PLYMAP_NAT8);
    pm_span scales = find_items(stored, PM_LAS_SCALES, PLYMAP_REAL64);
    pm_span offsets = find_items(stored, PM_LAS_OFFSETS, PLYMAP_REAL64);
    size_t size = format.size == 1 ? pm_las_point_size((uint8_t)format.data[0]) : 0;
    if (size == 0 || size > self->point_size || scales.size != 3 * sizeof(double) || offsets.size != scales.size)
        return pm_fail_damaged_records(error);
    for (size_t i = 0; i < PM_LENGTH(standard_fields); i++) {
        const standard_field *known = &standard_fields[i];
        if (!(known->group & groups_of_format[(uint8_t)format.data[0]]))
            continue;
        pm_record_field field = {
            .form = known->mask ? PM_FIELD_BITS : PM_FIELD_PLAIN, .type = known->type, .mask = known->mask};
        if (i < 3) {
            field.form = PM_FIELD_SCALED;
            memcpy(field.scales, scales.data + i * sizeof(double), sizeof(double));
            memcpy(field.offsets, offsets.data + i * sizeof(double), sizeof(double));
        }
        PM_TRY(add_field(self, pm_span_of(known->name), field, 0, error));
        self->size += bytes_ended_by(known);
    }
    return PLYMAP_OK;
}

/* ---- Extra bytes ---- */

/* A descriptor's size, where its fields lie, and the bits of its options. */
enum { DESCRIPTOR_BYTES = 192, DATA_TYPE = 2, OPTIONS = 3, NAME = 4, NAME_BYTES = 32, SCALES = 112, OFFSETS = 136 };
enum { HAS_SCALE = 8, HAS_OFFSET = 16 };

/* Data types 1 to 10 are scalars, 11 to 20 pairs and 21 to 30 triples. Type 0 is as many bytes as the options say. */
static bool describe_extra(const char *descriptor, pm_record_field *field, uint32_t *count) {
    static const plymap_type types[] = {PLYMAP_NAT8,  PLYMAP_INT8,  PLYMAP_NAT16, PLYMAP_INT16,  PLYMAP_NAT32,
                                        PLYMAP_INT32, PLYMAP_NAT64, PLYMAP_INT64, PLYMAP_REAL32, PLYMAP_REAL64};
    enum { TYPE_COUNT = PM_LENGTH(types) };
    unsigned data_type = (uint8_t)descriptor[DATA_TYPE];
    unsigned options = (uint8_t)descriptor[OPTIONS];
    *field = (pm_record_field){.type = PLYMAP_NAT8, .scales = {1, 1, 1}};
    *count = options;
    if (data_type == 0)
        return true;
    field->form = options & (HAS_SCALE | HAS_OFFSET) ? PM_FIELD_SCALED : PM_FIELD_PLAIN;
    field->type = types[(data_type - 1) % TYPE_COUNT];
    *count = (data_type - 1) / TYPE_COUNT + 1;
    if (options & HAS_SCALE)
        memcpy(field->scales, descriptor + SCALES, sizeof field->scales);
    if (options & HAS_OFFSET)
        memcpy(field->offsets, descriptor + OFFSETS, sizeof field->offsets);
    return *count <= PM_MOST_SCALED_ITEMS;
}

static plymap_status add_extra(point_fields *self, const char *descriptor, pm_span name, plymap_error *error) {
    pm_record_field field;
    uint32_t count;
    if (!describe_extra(descriptor, &field, &count))
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "the extra bytes %s have data type %u; 0 to 30 are supported",
                       PM_QUOTE(name.data, name.size), (uint8_t)descriptor[DATA_TYPE]);
    uint64_t size = count * pm_type_size(field.type);
    if (self->size + size > self->point_size)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the extra bytes %s end at byte %s of a point, which has only %s",
                       PM_QUOTE(name.data, name.size), PM_COUNT(self->size + size), PM_COUNT(self->point_size));
    if (count > 0)
        PM_TRY(add_field(self, name, field, count > 1 ? count : 0, error));
    self->size += size;
    return PLYMAP_OK;
}

static plymap_status add_declared_extras(point_fields *self, pm_span descriptors, plymap_error *error) {
    if (descriptors.size % DESCRIPTOR_BYTES != 0)
        return pm_fail(error, PLYMAP_ERROR_FORMAT,
                       "the record that describes the extra bytes has %s bytes, which is no multiple of %d",
                       PM_COUNT(descriptors.size), DESCRIPTOR_BYTES);
    pm_buffer name = {0};
    plymap_status status = PLYMAP_OK;
    for (size_t at = 0; status == PLYMAP_OK && at < descriptors.size; at += DESCRIPTOR_BYTES) {
        pm_span given = {descriptors.data + at + NAME, strnlen(descriptors.data + at + NAME, NAME_BYTES)};
        name.size = 0;
        status = pm_charset_append_from(&name, given.size > 0 ? given : pm_span_of("ExtraBytes"),
                                        self->derivation->options->charset, error);
        if (status == PLYMAP_OK)
            status = add_extra(self, descriptors.data + at, (pm_span){(char *)name.data, name.size}, error);
    }
    pm_buffer_free(&name);
    return status;
}

/* Some programs drop the extra bytes and keep their description. Others write several descriptions, in order. */
static plymap_status add_extras(point_fields *self, plymap_error *error) {
    const pm_schema *stored = self->derivation->stored;
    for (size_t i = 0; i < stored->meta_count; i++) {
        const plymap_meta *meta = &stored->meta[i].item;
        if (strcmp(meta->key, PM_LAS_EXTRA_BYTES) != 0 || meta->value.count == 0)
            continue;
        if (self->size == self->point_size)
            return pm_warn(self->derivation->warnings, error,
                           "a record describes extra bytes that the points do not have, and is ignored");
        PM_TRY(add_declared_extras(self, (pm_span){meta->value.data, meta->value.count}, error));
    }
    uint32_t rest = (uint32_t)(self->point_size - self->size);
    if (rest == 0)
        return PLYMAP_OK;
    return add_field(self, pm_span_of("ExtraBytes"), (pm_record_field){.type = PLYMAP_NAT8}, rest > 1 ? rest : 0,
                     error);
}

plymap_status pm_las_derive(pm_derivation *derivation, plymap_error *error) {
    const plymap_element *stored = derivation->stored->elements[0];
    point_fields self = {.derivation = derivation, .point_size = stored->least_row_size};
    PM_TRY(
        pm_schema_add_element(derivation->schema, pm_span_of("vertex"), 1, &stored->row_count, &self.element, error));
    PM_TRY(add_standard_fields(&self, error));
    PM_TRY(add_extras(&self, error));
    return pm_derive_from_records(derivation, (pm_record_plan){.fields = self.fields}, error);
}
