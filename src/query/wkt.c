/* Reads a POLYGON or MULTIPOLYGON in well-known text (WKT). Heights and measures are read, and play no part. */
#include "query/wkt.h"

#include "query/tokens.h"
#include "text/number.h"

#include <math.h>

typedef struct wkt_parser {
    pm_span token;     /* the next one: a parenthesis, a comma, or a word or number; empty at the end */
    const char *place; /* that an error is about */
    size_t dimensions; /* the numbers of each corner; 0 until a tag or the first corner tells */
    size_t part;
    pm_buffer edges;
    plymap_error *error;
} wkt_parser;

typedef plymap_status (*wkt_item_fn)(wkt_parser *self);

static void advance(wkt_parser *self) {
    const char *at = self->token.data + self->token.size;
    while (pm_is_space(*at))
        at++;
    size_t size = strcspn(at, "(), \t\n\v\f\r");
    self->token = (pm_span){at, size == 0 && *at ? 1 : size};
    self->place = at;
}

static bool accept(wkt_parser *self, const char *word) {
    bool is_there = pm_span_is(self->token, word);
    if (is_there)
        advance(self);
    return is_there;
}

static plymap_status unexpected(wkt_parser *self, const char *wanted) {
    if (self->token.size == 0)
        return pm_fail_argument(self->error, "expected %s, but the polygon ends", wanted);
    return pm_fail_argument(self->error, "expected %s, not %s", wanted, PM_QUOTE(self->token.data, self->token.size));
}

static bool accept_number(wkt_parser *self, double *number) {
    bool is_there = self->token.size > 0 && pm_parse_number(self->token, '.', PLYMAP_REAL64, number) == PM_NUMBER_OK &&
                    isfinite(*number);
    if (is_there)
        advance(self);
    return is_there;
}

/* Without a tag there may be a height, but no fourth number: that is more likely a missing comma. */
static plymap_status parse_corner(wkt_parser *self, double corner[2]) {
    double unused;
    for (size_t i = 0; i < pm_max(self->dimensions, 2); i++)
        if (!accept_number(self, i < 2 ? &corner[i] : &unused))
            return unexpected(self, i < 2 ? "a finite number" : "a further number");
    if (self->dimensions == 0)
        self->dimensions = accept_number(self, &unused) ? 3 : 2;
    return PLYMAP_OK;
}

static plymap_status parse_ring(wkt_parser *self) {
    if (!accept(self, "("))
        return unexpected(self, "the \"(\" of a ring");
    pm_area_edge edge = {.part = self->part};
    PM_TRY(parse_corner(self, edge.to));
    const double first[] = {edge.to[0], edge.to[1]};
    size_t count = 1;
    for (; accept(self, ","); count++) {
        memcpy(edge.from, edge.to, sizeof edge.from);
        PM_TRY(parse_corner(self, edge.to));
        PM_TRY(pm_buffer_append(&self->edges, &edge, sizeof edge, self->error));
    }
    if (!pm_span_is(self->token, ")"))
        return unexpected(self, "\",\" or \")\"");
    if (edge.to[0] != first[0] || edge.to[1] != first[1])
        return pm_fail_argument(self->error, "this ring is not closed; repeat its first corner at its end");
    if (count < 4)
        return pm_fail_argument(self->error, "a ring needs three corners, and then the first again");
    advance(self);
    return PLYMAP_OK;
}

static plymap_status parse_list(wkt_parser *self, wkt_item_fn parse_item) {
    if (accept(self, "EMPTY"))
        return PLYMAP_OK;
    if (!accept(self, "("))
        return unexpected(self, "\"(\"");
    do
        PM_TRY(parse_item(self));
    while (accept(self, ","));
    return accept(self, ")") ? PLYMAP_OK : unexpected(self, "\",\" or \")\"");
}

static plymap_status parse_polygon(wkt_parser *self) {
    self->part++;
    return parse_list(self, parse_ring);
}

/* The tag Z or M may follow a type with no space between. */
static bool accept_type(wkt_parser *self, const char *type) {
    if (!pm_span_starts(self->token, type))
        return false;
    self->token.size = strlen(type);
    advance(self);
    return true;
}

static plymap_status parse_whole(wkt_parser *self) {
    advance(self);
    bool has_parts = accept_type(self, "MULTIPOLYGON");
    if (!has_parts && !accept_type(self, "POLYGON"))
        return unexpected(self, "POLYGON or MULTIPOLYGON");
    self->dimensions = accept(self, "ZM") ? 4 : accept(self, "Z") || accept(self, "M") ? 3 : 0;
    PM_TRY(has_parts ? parse_list(self, parse_polygon) : parse_polygon(self));
    return self->token.size == 0 ? PLYMAP_OK : unexpected(self, "nothing more");
}

plymap_status pm_parse_wkt(const char *text, pm_area **area, plymap_error *error) {
    wkt_parser self = {.token = {text, 0}, .error = error};
    *area = NULL;
    plymap_status status = parse_whole(&self);
    if (status == PLYMAP_ERROR_ARGUMENT)
        pm_point_at("polygon", text, self.place, error);
    if (status == PLYMAP_OK)
        status = pm_area_create(&self.edges, area, error);
    pm_buffer_free(&self.edges);
    return status;
}
