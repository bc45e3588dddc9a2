/* Narrows a box by an index in NumPy's notation. */
#include "select/index.h"

#include <inttypes.h>
#include <stdlib.h>

enum { START, STOP, STEP, FIELDS };

/* What stands between two commas. */
typedef struct term {
    enum { SLICE, INTEGER, ELLIPSIS } kind;
    bool given[FIELDS];
    int64_t value[FIELDS];
} term;

static const char *skip_spaces(const char *at) {
    return at + strspn(at, " \t");
}

/* Returns where the term ends, or NULL if there is none. Numbers saturate, which changes no result. */
static const char *parse_term(const char *at, term *out) {
    *out = (term){.kind = ELLIPSIS};
    if (strncmp(skip_spaces(at), "...", 3) == 0)
        return skip_spaces(skip_spaces(at) + 3);
    for (int field = START;; field++, at++) {
        at = skip_spaces(at);
        out->given[field] = strspn(at + (*at == '-' || *at == '+'), "0123456789") > 0;
        if (out->given[field]) {
            char *end;
            long long value = strtoll(at, &end, 10);
            out->value[field] = value < -INT64_MAX ? -INT64_MAX : value;
            at = skip_spaces(end);
        }
        if (*at != ':' || field == STEP) {
            out->kind = field == START ? INTEGER : SLICE;
            return field == START && !out->given[START] ? NULL : at;
        }
    }
}

static plymap_status end_with_shape(const plymap_element *element, const pm_box *whole, plymap_error *error) {
    pm_error_append(error, ": %selement \"%s\" has shape ",
                    whole->row_count < element->row_count ? "this part of " : "", element->name);
    for (size_t d = 0; d < whole->rank; d++)
        pm_error_append(error, "%s%" PRIu64, d ? ", " : "[", whole->shape[d]);
    pm_error_append(error, "]");
    return PLYMAP_ERROR_ARGUMENT;
}

/* Gives one term for each dimension. Those that the index leaves out stay whole slices. */
static plymap_status parse_terms(const char *index, const plymap_element *element, const pm_box *whole,
                                 term terms[PLYMAP_MAX_RANK], plymap_error *error) {
    size_t rank = element->rank;
    size_t count = 0;
    size_t ellipsis = SIZE_MAX;
    for (const char *at = index;; at++) {
        term next;
        at = parse_term(at, &next);
        if (!at || (*at && *at != ',') || (next.kind == ELLIPSIS && ellipsis != SIZE_MAX))
            return pm_fail_argument(error, "\"%s\" is not an index such as 7, -1, 100:200 or 0:512:2,1024:1536", index);
        if (next.given[STEP] && !next.value[STEP])
            return pm_fail_argument(error, "index \"%s\" has a step of 0", index);
        if (next.kind == ELLIPSIS) {
            ellipsis = count;
        } else if (count < rank) {
            terms[count++] = next;
        } else {
            pm_error_set(error, PLYMAP_ERROR_ARGUMENT, "index \"%s\" has too many dimensions", index);
            return end_with_shape(element, whole, error);
        }
        if (!*at)
            break;
    }
    if (ellipsis < count) {
        memmove(terms + ellipsis + (rank - count), terms + ellipsis, (count - ellipsis) * sizeof *terms);
        memset(terms + ellipsis, 0, (rank - count) * sizeof *terms);
    }
    return PLYMAP_OK;
}

/* Counts a negative bound from the end, and keeps it within what a slice in that direction can reach. */
static int64_t clamp_bound(int64_t bound, int64_t length, bool backwards) {
    if (bound < 0)
        bound += length;
    return bound < 0 ? -backwards : bound >= length ? length - backwards : bound;
}

/* Returns the number of rows. */
static uint64_t apply_slice(const term *in, int64_t length, plymap_slice *slice) {
    int64_t step = in->given[STEP] ? in->value[STEP] : 1;
    bool backwards = step < 0;
    int64_t start = in->given[START] ? clamp_bound(in->value[START], length, backwards) : backwards ? length - 1 : 0;
    int64_t stop = in->given[STOP] ? clamp_bound(in->value[STOP], length, backwards) : backwards ? -1 : length;
    int64_t span = backwards ? start - stop : stop - start;
    uint64_t count = span > 0 ? (uint64_t)((span - 1) / llabs(step) + 1) : 0;
    *slice = pm_slice_part(*slice, start, count, step);
    return count;
}

plymap_status pm_apply_index(const plymap_element *element, const plymap_slice *within, const char *index,
                             pm_indexed *indexed, plymap_error *error) {
    term terms[PLYMAP_MAX_RANK] = {0};
    pm_box whole;
    PM_TRY(pm_box_resolve(element, within, &whole, error));
    if (index)
        PM_TRY(parse_terms(index, element, &whole, terms, error));
    *indexed = (pm_indexed){.shape = {1}};
    for (size_t d = 0; d < element->rank; d++) {
        plymap_slice *slice = &indexed->box[d];
        *slice = within ? within[d] : (plymap_slice){0};
        slice->step += slice->step == 0;
        int64_t length = (int64_t)whole.shape[d];
        int64_t at = terms[d].value[START] + (terms[d].value[START] < 0 ? length : 0);
        if (terms[d].kind == SLICE) {
            indexed->shape[indexed->rank++] = apply_slice(&terms[d], length, slice);
        } else if (at >= 0 && at < length) {
            *slice = pm_slice_part(*slice, at, 1, 1);
        } else {
            pm_error_set(error, PLYMAP_ERROR_ARGUMENT, "index %s is out of range", index);
            return end_with_shape(element, &whole, error);
        }
    }
    return PLYMAP_OK;
}
