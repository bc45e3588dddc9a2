/* Random files with known values. */
#include "access/sample.h"
#include "base/arithmetic.h"

#include <stdio.h>
#include <stdlib.h>

static const char *const ply_names[] = {NULL,   "char",   "short", "int",     "int64", NULL,     "uchar", "uint16",
                                        "uint", "uint64", NULL,    "float16", "float", "double", NULL};

static uint64_t below(uint64_t *seed, uint64_t limit) {
    return test_random(seed) % limit;
}

static plymap_type random_type(uint64_t *seed, bool is_ply2, plymap_type last) {
    for (;;) {
        plymap_type type = (plymap_type)(1 + below(seed, last));
        if (is_ply2 || ply_names[type])
            return type;
    }
}

/* Any bits, but no infinity or NaN, whose payload text would lose, and no real128 that looks like an x87 number. */
static void fill_items(sample_value *value, const plymap_property *property, bool line_ends, uint64_t *seed) {
    size_t size = plymap_type_size(property->type);
    value->items = test_allocate(value->count * size);
    for (size_t i = 0; i < value->count * size; i++) {
        value->items[i] = (uint8_t)test_random(seed);
        if (property->kind == PLYMAP_STRING)
            value->items[i] = (uint8_t) "ab 7\t\"\n\r"[below(seed, line_ends ? 8 : 6)];
        else if (property->type >= PLYMAP_REAL16 && i % size == size - 1)
            value->items[i] = size == 16 ? (value->items[i] & 0x83) | 0x3C : value->items[i] & 0xEF;
    }
}

static void make_rows(sample_element *element, uint64_t *seed) {
    bool line_ends = below(seed, 2);
    bool vary = below(seed, 2);
    element->even = true;
    element->rows = test_allocate(element->row_count * sizeof *element->rows);
    for (uint64_t row = 0; row < element->row_count; row++) {
        for (size_t p = 0; p < element->property_count; p++) {
            const plymap_property *property = &element->properties[p];
            sample_value *value = &element->rows[row][p];
            value->count = 1;
            for (size_t d = 0; d < property->rank; d++) {
                value->shape[d] =
                    row == 0 || vary ? below(seed, property->rank > 1 ? 3 : 7) : element->rows[0][p].shape[d];
                value->count *= value->shape[d];
                element->even &= value->shape[d] == element->rows[0][p].shape[d];
            }
            fill_items(value, property, line_ends, seed);
        }
    }
}

sample sample_make(uint64_t *seed, bool is_ply2) {
    sample self = {.is_ply2 = is_ply2};
    for (sample_element *element = self.elements; element < self.elements + SAMPLE_ELEMENTS; element++) {
        element->rank = is_ply2 ? 1 + below(seed, SAMPLE_RANK) : 1;
        element->row_count = 1;
        for (size_t d = 0; d < element->rank; d++)
            element->row_count *= element->shape[d] = below(seed, (const uint64_t[]){300, 18, 8}[element->rank - 1]);
        element->property_count = 1 + below(seed, SAMPLE_PROPERTIES);
        for (size_t p = 0; p < element->property_count; p++) {
            plymap_property *property = &element->properties[p];
            bool repeat = p > 0 && below(seed, 3) == 0;
            property->kind = below(seed, 4) > 0          ? PLYMAP_SCALAR
                             : is_ply2 && below(seed, 2) ? PLYMAP_STRING
                                                         : PLYMAP_ARRAY;
            property->type = property->kind == PLYMAP_STRING ? PLYMAP_NAT8
                             : repeat                        ? property[-1].type
                                                             : random_type(seed, is_ply2, PLYMAP_REAL128);
            property->length_type = random_type(seed, is_ply2, PLYMAP_NAT128);
            property->rank = property->kind == PLYMAP_ARRAY && is_ply2 ? 1 + below(seed, SAMPLE_RANK)
                                                                       : property->kind != PLYMAP_SCALAR;
        }
        make_rows(element, seed);
    }
    return self;
}

static void write_property(FILE *out, const plymap_property *property, size_t index, bool is_ply2) {
    const char *type = is_ply2 ? plymap_type_name(property->type) : ply_names[property->type];
    const char *length = is_ply2 ? plymap_type_name(property->length_type) : ply_names[property->length_type];
    if (property->kind == PLYMAP_STRING)
        type = test_format("string:%s", length);
    else if (property->kind == PLYMAP_ARRAY)
        type = is_ply2 ? test_format("array:%zu:%s:%s", property->rank, length, type)
                       : test_format("list %s %s", length, type);
    (void)fprintf(out, "property %s p%zu\n", type, index);
}

static void print_integer(FILE *out, pm_nat128 size) {
    if (size >= 10)
        print_integer(out, size / 10);
    (void)fputc('0' + (int)(size % 10), out);
}

static void print_scalar(FILE *out, plymap_type type, const uint8_t *bytes) {
    size_t size = plymap_type_size(type);
    bool negative = (type <= PLYMAP_INT128 || type >= PLYMAP_REAL16) && bytes[size - 1] >= 0x80;
    pm_nat128 bits = negative ? ~(pm_nat128)0 : 0;
    memcpy(&bits, bytes, size);
    float single;
    double twice;
    memcpy(&single, &bits, sizeof single);
    memcpy(&twice, &bits, sizeof twice);
    if (type == PLYMAP_REAL32 || type == PLYMAP_REAL64) {
        (void)fprintf(out, "%.*g", type == PLYMAP_REAL32 ? 9 : 17, type == PLYMAP_REAL32 ? single : twice);
        return;
    }
    (void)fputs(negative ? "-" : "", out);
    int exponent = (int)(type == PLYMAP_REAL16 ? bits >> 10 & 31 : bits >> 112 & 0x7FFF);
    if (type == PLYMAP_REAL16)
        (void)fprintf(out, "0x%d.%03xp%d", exponent > 0, (unsigned)(bits & 1023) << 2, exponent + !exponent - 15);
    else if (type == PLYMAP_REAL128)
        (void)fprintf(out, "0x%d.%012lx%016lxp%d", exponent > 0, (uint64_t)(bits >> 64) & 0xFFFFFFFFFFFF,
                      (uint64_t)bits, exponent + !exponent - 16383);
    else
        print_integer(out, negative ? -bits : bits);
}

static void write_scalar(FILE *out, const sample *self, int encoding, plymap_type type, const void *bytes) {
    size_t size = plymap_type_size(type);
    bool swap = encoding == 2 && !(self->is_ply2 && type >= PLYMAP_REAL16);
    if (encoding == 0) {
        print_scalar(out, type, bytes);
        (void)fputc(' ', out);
    }
    for (size_t i = 0; encoding > 0 && i < size; i++)
        (void)fputc(((const uint8_t *)bytes)[swap ? size - 1 - i : i], out);
}

static void write_value(FILE *out, const sample *self, int encoding, const plymap_property *property,
                        const sample_value *value) {
    for (size_t d = 0; d < property->rank; d++)
        write_scalar(out, self, encoding, property->length_type, &(pm_nat128){value->shape[d]});
    if (property->kind == PLYMAP_STRING)
        (void)fprintf(out, "%s%s", (const char *)value->items, encoding == 0 ? " " : "");
    for (uint64_t i = 0; property->kind != PLYMAP_STRING && i < value->count; i++)
        write_scalar(out, self, encoding, property->type, value->items + i * plymap_type_size(property->type));
}

static test_bytes compressed(test_bytes content, int method) {
    return method == 1 ? test_gzip(content) : method == 2 ? test_bzip2(content) : content;
}

test_bytes sample_write(const sample *self, int encoding, int compression, uint64_t *seed) {
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    (void)fprintf(out, "ply\nformat %s %s\n%s",
                  (const char *[]){"ascii", "binary_little_endian", "binary_big_endian"}[encoding],
                  self->is_ply2 ? "2.0" : "1.0",
                  compression == 3   ? "compress gzip\n"
                  : compression == 4 ? "compress bzip2\n"
                                     : "");
    for (size_t e = 0; e < SAMPLE_ELEMENTS; e++) {
        (void)fprintf(out, "element e%zu", e);
        for (size_t d = 0; d < self->elements[e].rank; d++)
            (void)fprintf(out, " %lu", self->elements[e].shape[d]);
        (void)fputc('\n', out);
        for (size_t p = 0; p < self->elements[e].property_count; p++)
            write_property(out, &self->elements[e].properties[p], p, self->is_ply2);
    }
    (void)fputs("end_header\n", out);
    size_t header_size = (size_t)ftell(out);
    bool loose = below(seed, 3) == 0;
    for (const sample_element *element = self->elements; element < self->elements + SAMPLE_ELEMENTS; element++) {
        for (uint64_t row = 0; row < element->row_count; row++) {
            for (size_t p = 0; p < element->property_count; p++) {
                write_value(out, self, encoding, &element->properties[p], &element->rows[row][p]);
                if (encoding == 0 && (loose ? below(seed, 4) == 0 : p + 1 == element->property_count))
                    (void)fputc('\n', out);
            }
        }
    }
    (void)fclose(out);
    test_bytes body = compressed((test_bytes){text + header_size, size - header_size}, compression - 2);
    test_bytes file = compressed(test_join((test_bytes){text, header_size}, body), compression);
    free(text);
    return file;
}
