/* The scalar types, and the encodings that are built from them. */
#include "model/type.h"

#include "base/arithmetic.h"

#include <stdio.h>

static const char *const names[] = {NULL,    "int8",  "int16",  "int32",  "int64",  "int128", "nat8",   "nat16",
                                    "nat32", "nat64", "nat128", "real16", "real32", "real64", "real128"};

size_t plymap_type_size(plymap_type type) {
    return pm_type_is_valid(type) ? pm_type_size(type) : 0;
}

const char *plymap_type_name(plymap_type type) {
    return pm_type_is_valid(type) ? names[type] : NULL;
}

plymap_type pm_type_from_name(pm_span name) {
    for (plymap_type type = PLYMAP_INT8; type <= PLYMAP_REAL128; type++)
        if (pm_span_is(name, names[type]))
            return type;
    return PLYMAP_STORED;
}

plymap_type pm_type_from_ply_name(pm_span name) {
    static const struct {
        const char *name;
        plymap_type type;
    } known[] = {{"float", PLYMAP_REAL32},   {"uchar", PLYMAP_NAT8},     {"int", PLYMAP_INT32},
                 {"double", PLYMAP_REAL64},  {"char", PLYMAP_INT8},      {"short", PLYMAP_INT16},
                 {"ushort", PLYMAP_NAT16},   {"uint", PLYMAP_NAT32},     {"int8", PLYMAP_INT8},
                 {"uint8", PLYMAP_NAT8},     {"int16", PLYMAP_INT16},    {"uint16", PLYMAP_NAT16},
                 {"int32", PLYMAP_INT32},    {"uint32", PLYMAP_NAT32},   {"int64", PLYMAP_INT64},
                 {"uint64", PLYMAP_NAT64},   {"float16", PLYMAP_REAL16}, {"float32", PLYMAP_REAL32},
                 {"float64", PLYMAP_REAL64}, {"bool", PLYMAP_NAT8},      {"byte", PLYMAP_NAT8}};
    for (size_t i = 0; i < PM_LENGTH(known); i++)
        if (pm_span_is(name, known[i].name))
            return known[i].type;
    return PLYMAP_STORED;
}

/* Returns the number of parts between colons, of which it stores up to four. */
static size_t split(pm_span text, pm_span parts[4]) {
    size_t count = 0;
    for (size_t i = 0, start = 0; i <= text.size; i++) {
        if (i < text.size && text.data[i] != ':')
            continue;
        if (count < 4)
            parts[count] = (pm_span){text.data + start, i - start};
        count++;
        start = i + 1;
    }
    return count;
}

/* Returns 0 for anything but a number up to PLYMAP_MAX_RANK. */
static size_t parse_rank(pm_span text) {
    size_t rank = 0;
    for (size_t i = 0; i < text.size; i++) {
        rank = rank * 10 + (size_t)(text.data[i] - '0');
        if (text.data[i] < '0' || text.data[i] > '9' || rank > PLYMAP_MAX_RANK)
            return 0;
    }
    return rank;
}

plymap_status pm_encoding_parse(pm_span text, plymap_property *encoding, plymap_error *error) {
    pm_span parts[4] = {{0}};
    size_t count = split(text, parts);
    const char *fault = NULL;
    if (count == 2 && pm_span_is(parts[0], "string")) {
        *encoding = pm_string(pm_type_from_name(parts[1]));
    } else if (count >= 4 && pm_span_is(parts[0], "array")) {
        *encoding = pm_list(pm_type_from_name(parts[2]), pm_type_from_name(parts[3]));
        encoding->rank = parse_rank(parts[1]);
        if (count > 4 || !encoding->type)
            fault = "an array's items must be scalars";
        else if (encoding->rank == 0)
            fault = "an array has 1 to 16 dimensions";
    } else {
        *encoding = pm_scalar(pm_type_from_name(text));
        if (!encoding->type)
            fault = "expected int8 to int128, nat8 to nat128, real16 to real128, array:N:LENGTH:TYPE or string:LENGTH";
    }
    if (!fault && encoding->rank > 0 && (!encoding->length_type || pm_type_is_real(encoding->length_type)))
        fault = "a length must be an int or a nat";
    if (fault)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "bad encoding %s: %s", PM_QUOTE(text.data, text.size), fault);
    return PLYMAP_OK;
}

pm_phrase pm_encoding_text(const plymap_property *encoding) {
    pm_phrase phrase;
    if (encoding->kind == PLYMAP_ARRAY)
        (void)snprintf(phrase.text, sizeof phrase.text, "array:%zu:%s:%s", encoding->rank, names[encoding->length_type],
                       names[encoding->type]);
    else if (encoding->kind == PLYMAP_STRING)
        (void)snprintf(phrase.text, sizeof phrase.text, "string:%s", names[encoding->length_type]);
    else
        (void)snprintf(phrase.text, sizeof phrase.text, "%s", names[encoding->type]);
    return phrase;
}
