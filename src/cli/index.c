/* Turns an index in NumPy's notation, such as "0:512:2,-1", into a box. */
#include "cli/rows.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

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
        out->given[field] = isdigit((unsigned char)at[*at == '-' || *at == '+']);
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

static plymap_status end_with_shape(const plymap_element *element, const plymap_slice *frame, plymap_error *error) {
    const uint64_t *shape = plymap_element_shape(element);
    pm_cli_append(error, ": %selement \"%s\" has shape [%" PRIu64, frame ? "this frame of " : "",
                  plymap_element_name(element), frame ? (uint64_t)(frame->stop - frame->start) : shape[0]);
    for (size_t d = 1; d < plymap_element_rank(element); d++)
        pm_cli_append(error, ", %" PRIu64, shape[d]);
    pm_cli_append(error, "]");
    return PLYMAP_ERROR_ARGUMENT;
}

/* Gives one term for each dimension. Those that the index leaves out stay whole slices. */
static plymap_status parse_terms(const char *index, const plymap_element *element, const plymap_slice *frame,
                                 term terms[PLYMAP_MAX_RANK], plymap_error *error) {
    size_t rank = plymap_element_rank(element);
    size_t count = 0;
    size_t ellipsis = SIZE_MAX;
    for (const char *at = index;; at++) {
        term next;
        at = parse_term(at, &next);
        if (!at || (*at && *at != ',') || (next.kind == ELLIPSIS && ellipsis != SIZE_MAX))
            return pm_cli_misuse(error, "\"%s\" is not an index such as 7, -1, 100:200 or 0:512:2,1024:1536", index);
        if (next.given[STEP] && !next.value[STEP])
            return pm_cli_misuse(error, "index \"%s\" has a step of 0", index);
        if (next.kind == ELLIPSIS) {
            ellipsis = count;
        } else if (count < rank) {
            terms[count++] = next;
        } else {
            pm_cli_describe(error, PLYMAP_ERROR_ARGUMENT, "index \"%s\" has too many dimensions", index);
            return end_with_shape(element, frame, error);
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
static uint64_t resolve_slice(const term *in, int64_t length, plymap_slice *out) {
    int64_t step = in->given[STEP] ? in->value[STEP] : 1;
    bool backwards = step < 0;
    int64_t start = in->given[START] ? clamp_bound(in->value[START], length, backwards) : backwards ? length - 1 : 0;
    int64_t stop = in->given[STOP] ? clamp_bound(in->value[STOP], length, backwards) : backwards ? -1 : length;
    int64_t span = backwards ? start - stop : stop - start;
    uint64_t count = span > 0 ? (uint64_t)((span - 1) / llabs(step) + 1) : 0;
    *out = count > 1 ? (plymap_slice){start, stop, step}
           : count   ? (plymap_slice){start, start + 1, 1}
                     : (plymap_slice){0, 0, 1};
    return count;
}

plymap_status pm_cli_rows_index(pm_cli_rows *rows, const plymap_element *element, const char *index,
                                const plymap_slice *frame, plymap_error *error) {
    term terms[PLYMAP_MAX_RANK] = {0};
    *rows = (pm_cli_rows){.element = element, .count = 1};
    if (index)
        PM_CLI_TRY(parse_terms(index, element, frame, terms, error));
    for (size_t d = 0; d < plymap_element_rank(element); d++) {
        plymap_slice range = d == 0 && frame ? *frame : (plymap_slice){0, (int64_t)plymap_element_shape(element)[d], 1};
        int64_t length = range.stop - range.start;
        if (terms[d].kind == SLICE) {
            rows->extent[d] = rows->shape[rows->rank++] = resolve_slice(&terms[d], length, &rows->box[d]);
        } else {
            int64_t at = terms[d].value[START] + (terms[d].value[START] < 0 ? length : 0);
            if (at < 0 || at >= length) {
                pm_cli_describe(error, PLYMAP_ERROR_ARGUMENT, "index %s is out of range", index);
                return end_with_shape(element, frame, error);
            }
            rows->box[d] = (plymap_slice){at, at + 1, 1};
            rows->extent[d] = 1;
        }
        rows->box[d].start += range.start;
        rows->box[d].stop += range.start;
        rows->count *= rows->extent[d];
    }
    return PLYMAP_OK;
}
