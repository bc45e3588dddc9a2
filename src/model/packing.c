/* Stores a schema as bytes: 64-bit numbers, and texts after their lengths. A change needs a new cache version. */
#include "model/packing.h"

#include "base/arithmetic.h"

/* Both directions keep their first failure and do nothing after it, so that callers need not check each step. */
typedef struct packer {
    pm_buffer *out;
    plymap_status status;
} packer;

static void put_bytes(packer *self, const void *data, size_t size) {
    if (self->status == PLYMAP_OK)
        self->status = pm_buffer_append(self->out, data, size, NULL);
}

static void put_number(packer *self, uint64_t number) {
    put_bytes(self, &number, sizeof number);
}

static void put_text(packer *self, const char *text) {
    put_number(self, strlen(text));
    put_bytes(self, text, strlen(text));
}

static void put_texts(packer *self, const char *const *texts, size_t count) {
    put_number(self, count);
    for (size_t i = 0; i < count; i++)
        put_text(self, texts[i]);
}

static void put_element(packer *self, const plymap_element *element) {
    put_text(self, element->name);
    put_number(self, element->rank);
    put_bytes(self, element->shape, element->rank * sizeof(uint64_t));
    put_number(self, element->property_count);
    for (size_t i = 0; i < element->property_count; i++) {
        put_text(self, element->properties[i].name);
        put_text(self, element->properties[i].encoding);
    }
    put_number(self, element->marks_missing);
}

plymap_status pm_schema_pack(const pm_schema *schema, pm_buffer *out, plymap_error *error) {
    packer self = {out, PLYMAP_OK};
    put_text(&self, schema->format);
    put_text(&self, schema->version);
    put_text(&self, schema->encoding);
    put_text(&self, schema->compression ? schema->compression : "");
    put_number(&self, schema->big_integers);
    put_number(&self, schema->big_reals);
    put_number(&self, schema->crlf_header);
    put_texts(&self, schema->types, schema->type_count);
    put_texts(&self, schema->comments, schema->comment_count);
    put_number(&self, schema->meta_count);
    for (size_t i = 0; i < schema->meta_count; i++) {
        const plymap_meta *meta = &schema->meta[i].item;
        put_text(&self, meta->key);
        put_text(&self, meta->encoding);
        put_bytes(&self, meta->value.shape, meta->value.rank * sizeof(uint64_t));
        put_bytes(&self, meta->value.data, meta->value.count * pm_type_size(meta->value.type));
        put_number(&self, schema->meta[i].from_comment);
    }
    put_number(&self, schema->element_count);
    for (size_t i = 0; i < schema->element_count; i++)
        put_element(&self, schema->elements[i]);
    put_number(&self, schema->frame_count);
    for (uint64_t i = 0; i < schema->frame_count; i++)
        put_number(&self, schema->frame_starts[i + 1] - schema->frame_starts[i]);
    return self.status == PLYMAP_OK ? PLYMAP_OK : pm_fail_memory(error);
}

typedef struct unpacker {
    pm_span rest;
    pm_schema *schema;
    plymap_status status;
} unpacker;

static bool going(const unpacker *self) {
    return self->status == PLYMAP_OK;
}

static void require(unpacker *self, bool condition) {
    if (going(self) && !condition)
        self->status = PLYMAP_ERROR_FORMAT;
}

static pm_span take_bytes(unpacker *self, uint64_t size) {
    require(self, size <= self->rest.size);
    pm_span bytes = {self->rest.data, going(self) ? size : 0};
    self->rest = (pm_span){self->rest.data + bytes.size, self->rest.size - bytes.size};
    return bytes;
}

static uint64_t take_number(unpacker *self) {
    uint64_t number = 0;
    pm_span bytes = take_bytes(self, sizeof number);
    memcpy(&number, bytes.data, bytes.size);
    return number;
}

static pm_span take_text(unpacker *self) {
    return take_bytes(self, take_number(self));
}

static const char *take_string(unpacker *self) {
    pm_span text = take_text(self);
    const char *copy = pm_arena_copy(&self->schema->arena, text.data, text.size);
    if (!copy)
        self->status = PLYMAP_ERROR_MEMORY;
    return copy ? copy : "";
}

static void take_texts(unpacker *self, plymap_status (*add)(pm_schema *, pm_span, plymap_error *)) {
    for (uint64_t count = take_number(self); count > 0 && going(self); count--) {
        pm_span text = take_text(self);
        if (going(self))
            self->status = add(self->schema, text, NULL);
    }
}

static plymap_property take_encoding(unpacker *self) {
    plymap_property encoding;
    require(self, pm_encoding_parse(take_text(self), &encoding, NULL) == PLYMAP_OK);
    return going(self) ? encoding : pm_scalar(PLYMAP_NAT8);
}

/* Returns the shape's product. */
static uint64_t take_shape(unpacker *self, uint64_t rank, uint64_t shape[PLYMAP_MAX_RANK]) {
    uint64_t count = 1;
    require(self, rank <= PLYMAP_MAX_RANK);
    for (size_t i = 0; i < rank && going(self); i++)
        count = pm_multiply_saturated(count, shape[i] = take_number(self));
    return count;
}

static void take_meta(unpacker *self) {
    pm_span key = take_text(self);
    plymap_property encoding = take_encoding(self);
    uint64_t shape[PLYMAP_MAX_RANK];
    uint64_t count = take_shape(self, encoding.rank, shape);
    pm_span items = take_bytes(self, pm_multiply_saturated(count, pm_type_size(encoding.type)));
    if (going(self))
        self->status = pm_schema_add_meta(self->schema, key, encoding, shape, items.data, NULL);
    if (going(self))
        self->schema->meta[self->schema->meta_count - 1].from_comment = take_number(self) != 0;
}

static void take_element(unpacker *self) {
    pm_span name = take_text(self);
    uint64_t rank = take_number(self);
    uint64_t shape[PLYMAP_MAX_RANK];
    take_shape(self, rank, shape);
    plymap_element *element = NULL;
    if (going(self))
        self->status = pm_schema_add_element(self->schema, name, rank, shape, &element, NULL);
    for (uint64_t count = take_number(self); count > 0 && going(self); count--) {
        pm_span property = take_text(self);
        plymap_property encoding = take_encoding(self);
        if (going(self))
            self->status = pm_schema_add_property(self->schema, element, property, encoding, NULL, NULL);
    }
    if (going(self))
        element->marks_missing = take_number(self) != 0;
}

static void take_frames(unpacker *self) {
    const pm_schema *schema = self->schema;
    uint64_t count = take_number(self);
    require(self, count == 0 || schema->element_count == 1 || schema->element_count == 2);
    for (size_t i = 0; count > 0 && i < schema->element_count; i++)
        require(self, schema->elements[i]->rank == 1 && !schema->elements[i]->varies);
    for (; count > 0 && going(self); count--) {
        uint64_t rows = take_number(self);
        if (going(self))
            self->status = pm_schema_add_frame(self->schema, rows, NULL);
    }
}

plymap_status pm_schema_unpack(pm_span bytes, pm_schema *schema, plymap_error *error) {
    unpacker self = {bytes, schema, PLYMAP_OK};
    schema->format = take_string(&self);
    schema->version = take_string(&self);
    schema->encoding = take_string(&self);
    const char *compression = take_string(&self);
    schema->compression = compression[0] ? compression : NULL;
    schema->big_integers = take_number(&self) != 0;
    schema->big_reals = take_number(&self) != 0;
    schema->crlf_header = take_number(&self) != 0;
    take_texts(&self, pm_schema_add_type);
    take_texts(&self, pm_schema_add_comment);
    for (uint64_t count = take_number(&self); count > 0 && going(&self); count--)
        take_meta(&self);
    for (uint64_t count = take_number(&self); count > 0 && going(&self); count--)
        take_element(&self);
    take_frames(&self);
    require(&self, self.rest.size == 0);
    if (self.status == PLYMAP_ERROR_MEMORY)
        return pm_fail_memory(error);
    return going(&self) ? PLYMAP_OK : pm_fail(error, PLYMAP_ERROR_FORMAT, "the stored schema is damaged");
}
