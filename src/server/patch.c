/* Encodes a patch of a mesh for the page. */
#include "server/patch.h"

#include "base/arithmetic.h"
#include "print/print.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_CORNERS = 3 * PM_PATCH_PIECES, PLAIN_LEVEL = 205 };

typedef struct patch_encoder {
    const pm_roles *roles;
    const pm_pieces *pieces;
    const pm_patch_request *request;
    pm_buffer *out;
    size_t corner_count;
    uint64_t vertices[MOST_CORNERS];
    /* The faces or edges that the pieces come from, each once. Pieces from strips have none. */
    size_t row_count;
    uint64_t rows[PM_PATCH_PIECES];
    uint32_t row_of[MOST_CORNERS]; /* an index into those, or PM_NO_FACE */
    uint32_t places[MOST_CORNERS]; /* of each corner in its face's list */
    uint64_t list_offsets[PM_PATCH_PIECES + 1];
    uint64_t uv_offsets[PM_PATCH_PIECES + 1];
    pm_buffer items; /* of the faces' lists, as doubles */
    uint8_t kept[MOST_CORNERS];
    double reals[3 * MOST_CORNERS];
    float colors[MOST_CORNERS][3];
} patch_encoder;

static plymap_status choose_pieces(patch_encoder *e, const pm_mesh_patch *patch, plymap_error *error) {
    const uint32_t *order = (const uint32_t *)e->pieces->order.data + patch->first;
    size_t corners = e->pieces->corner_count;
    for (size_t i = 0; i < patch->count * corners; i++)
        e->vertices[i] = pm_piece_vertices(e->pieces, order[i / corners])[i % corners];
    PM_TRY(pm_filter_rows(e->request->filter, e->request->filtered, e->request->where, e->vertices,
                          patch->count * corners, e->kept, 1, error));
    for (size_t first = 0, end; first < patch->count; first = end) {
        uint32_t row = pm_piece_row(e->pieces, order[first]);
        for (end = first + 1; end < patch->count && row != PM_NO_FACE && pm_piece_row(e->pieces, order[end]) == row;)
            end++;
        if (memchr(e->kept + first * corners, 0, (end - first) * corners))
            continue;
        for (size_t i = first * corners; i < end * corners; i++) {
            e->row_of[e->corner_count] = row == PM_NO_FACE ? PM_NO_FACE : (uint32_t)e->row_count;
            e->vertices[e->corner_count++] = e->vertices[i];
        }
        if (row != PM_NO_FACE)
            e->rows[e->row_count++] = row;
    }
    return PLYMAP_OK;
}

static plymap_status read_lists(patch_encoder *e, size_t property, uint64_t *offsets, plymap_error *error) {
    plymap_column column = {.property = property, .type = PLYMAP_REAL64, .offsets = offsets};
    PM_TRY(plymap_gather(e->roles->faces, e->rows, e->row_count, &column, 1, error));
    column.size = pm_multiply_saturated(offsets[e->row_count], sizeof(double));
    PM_TRY(pm_buffer_reserve(&e->items, column.size, error));
    column.data = e->items.data;
    return plymap_gather(e->roles->faces, e->rows, e->row_count, &column, 1, error);
}

static size_t list_length(const uint64_t *offsets, uint32_t row) {
    return offsets[row + 1] - offsets[row];
}

/* A triangle keeps the order of its corners. A polygon's are searched from the last one found, which is seldom far. */
static plymap_status find_places(patch_encoder *e, plymap_error *error) {
    PM_TRY(read_lists(e, e->roles->corners, e->list_offsets, error));
    for (size_t i = 0; i < e->corner_count; i++) {
        uint32_t row = e->row_of[i];
        size_t length = row == PM_NO_FACE ? 3 : list_length(e->list_offsets, row);
        e->places[i] = (uint32_t)(i % 3);
        if (length <= 3)
            continue;
        const double *list = (const double *)e->items.data + e->list_offsets[row];
        size_t place = i >= 3 && e->row_of[i - 3] == row ? e->places[i - 3] : 0;
        for (size_t tries = 0; tries < length && list[place] != (double)e->vertices[i]; tries++)
            place = (place + 1) % length;
        e->places[i] = (uint32_t)place;
    }
    return PLYMAP_OK;
}

static bool faces_a_border(const patch_encoder *e, size_t corner) {
    if (e->pieces->corner_count != 3 || e->row_of[corner] == PM_NO_FACE)
        return true;
    size_t first = corner - corner % 3;
    size_t from = e->places[first + (corner + 1) % 3];
    size_t to = e->places[first + (corner + 2) % 3];
    return from + 1 == to || (to == 0 && from + 1 == list_length(e->list_offsets, e->row_of[corner]));
}

/* Appends some of the vertices' properties as floats, each from its origin. */
static plymap_status put_floats(patch_encoder *e, const size_t *properties, size_t count, const double *origins,
                                plymap_error *error) {
    PM_TRY(pm_gather_reals(e->roles->vertices, properties, count, e->vertices, e->corner_count, e->reals, error));
    for (size_t corner = 0; corner < e->corner_count; corner++) {
        float values[3];
        for (size_t i = 0; i < count; i++)
            values[i] = (float)(e->reals[corner * count + i] - origins[i]);
        pm_put(e->out, values, count * sizeof *values);
    }
    return PLYMAP_OK;
}

/* Edges that have colours of their own keep them, unless the surface is plain. */
static plymap_status put_tints(patch_encoder *e, plymap_error *error) {
    const pm_roles *roles = e->roles;
    pm_paint paint = e->request->paint;
    bool are_edges = e->pieces->corner_count == 2;
    bool by_row =
        are_edges ? roles->has_edge_color && paint != PM_PAINT_PLAIN : roles->has_face_color && paint == PM_PAINT_FACE;
    bool by_vertex = !by_row && roles->has_color && paint == PM_PAINT_VERTEX;
    if (by_row)
        PM_TRY(plymap_gather_colors(are_edges ? roles->edges : roles->faces, e->rows, e->row_count, *e->colors, error));
    if (by_vertex)
        PM_TRY(plymap_gather_colors(roles->vertices, e->vertices, e->corner_count, *e->colors, error));
    for (size_t i = 0; i < e->corner_count; i++) {
        const float *color = by_vertex                              ? e->colors[i]
                             : by_row && e->row_of[i] != PM_NO_FACE ? e->colors[e->row_of[i]]
                                                                    : NULL;
        uint8_t tint[4] = {PLAIN_LEVEL, PLAIN_LEVEL, PLAIN_LEVEL, faces_a_border(e, i) ? UINT8_MAX : 0};
        for (int channel = 0; color && channel < 3; channel++)
            tint[channel] = (uint8_t)lrintf(color[channel] * UINT8_MAX);
        pm_put(e->out, tint, sizeof tint);
    }
    return PLYMAP_OK;
}

/* VCG gives a pair for each corner of a face, and those win over the vertices' own. */
static plymap_status put_uv(patch_encoder *e, plymap_error *error) {
    const pm_roles *roles = e->roles;
    bool has_faces = e->pieces->corner_count == 3 && e->row_count > 0;
    bool has_lists = has_faces && roles->corner_uv != PM_ABSENT;
    double *numbers = e->reals + 2 * e->corner_count;
    PM_TRY(pm_gather_reals(roles->vertices, roles->uv, 2, e->vertices, e->corner_count, e->reals, error));
    if (has_faces)
        PM_TRY(pm_gather_reals(roles->faces, &roles->texture_number, 1, e->rows, e->row_count, numbers, error));
    if (has_lists)
        PM_TRY(read_lists(e, roles->corner_uv, e->uv_offsets, error));
    for (size_t i = 0; i < e->corner_count; i++) {
        uint32_t row = has_faces ? e->row_of[i] : PM_NO_FACE;
        const double *pair = roles->uv[0] == PM_ABSENT ? NULL : e->reals + 2 * i;
        if (has_lists && row != PM_NO_FACE && list_length(e->uv_offsets, row) == 2 * list_length(e->list_offsets, row))
            pair = (const double *)e->items.data + e->uv_offsets[row] + 2 * (size_t)e->places[i];
        float number = row == PM_NO_FACE ? 0 : (float)numbers[row];
        pm_put(e->out, pair ? (float[]){(float)pair[0], (float)pair[1], number} : (float[]){0, 0, -1},
               sizeof(float[3]));
    }
    return PLYMAP_OK;
}

static plymap_status encode(patch_encoder *e, const pm_mesh_patch *patch, plymap_error *error) {
    const pm_patch_request *request = e->request;
    double middle[3];
    for (int axis = 0; axis < 3; axis++)
        middle[axis] = (patch->min[axis] + patch->max[axis]) / 2;
    PM_TRY(choose_pieces(e, patch, error));
    if (e->pieces->corner_count == 3 && e->row_count > 0)
        PM_TRY(find_places(e, error));
    PM_TRY(put_floats(e, e->roles->position, 3, middle, error));
    for (size_t i = 0; i < e->corner_count; i++)
        pm_put(e->out, &(uint32_t){(uint32_t)e->vertices[i]}, sizeof(uint32_t));
    PM_TRY(put_tints(e, error));
    if (e->roles->normal[0] != PM_ABSENT)
        PM_TRY(put_floats(e, e->roles->normal, 3, (double[3]){0}, error));
    if (request->paint == PM_PAINT_VALUE)
        return put_floats(e, &request->property, 1, &request->origin, error);
    return request->paint == PM_PAINT_TEXTURE ? put_uv(e, error) : PLYMAP_OK;
}

plymap_status pm_patch_encode(const pm_mesh *mesh, const pm_mesh_patch *patch, const pm_patch_request *request,
                              pm_buffer *out, plymap_error *error) {
    patch_encoder *e = calloc(1, sizeof *e);
    if (!e)
        return pm_fail_memory(error);
    e->roles = &mesh->roles;
    e->pieces = patch->pieces;
    e->request = request;
    e->out = out;
    plymap_status status = encode(e, patch, error);
    pm_buffer_free(&e->items);
    free(e);
    return status;
}
