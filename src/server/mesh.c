/* Sorts a mesh's triangles and edges into patches of neighbours. */
#include "server/mesh.h"

#include "base/arithmetic.h"

#include <math.h>

enum { BATCH_ROWS = PM_TUNED(4096, 16), MOST_GRID_BITS = 7 };

typedef struct mesh_builder {
    pm_mesh *mesh;
    double origin[3];
    double edge;          /* of the grid's cube */
    pm_scratch positions; /* three floats for each vertex, from the origin and in edges */
    unsigned grid_bits;   /* of a cell's place along one axis */
    pm_scratch ends;      /* for each cell, where its pieces end in the order */
} mesh_builder;

/* ---- Reading ---- */

static plymap_status refuse_size(const char *what, plymap_error *error) {
    return pm_fail(error, PLYMAP_ERROR_RANGE, "the mesh has too many %s for 32-bit numbers", what);
}

static plymap_status read_positions(mesh_builder *b, plymap_error *error) {
    const pm_roles *roles = &b->mesh->roles;
    uint64_t total = plymap_row_count(roles->vertices);
    if (total > UINT32_MAX)
        return refuse_size("vertices", error);
    PM_TRY(pm_scratch_create(&b->positions, total, sizeof(float[3]), error));
    float *next = b->positions.data;
    uint64_t rows[BATCH_ROWS];
    double batch[3 * BATCH_ROWS];
    for (uint64_t first = 0; first < total; first += BATCH_ROWS) {
        size_t count = pm_min(BATCH_ROWS, total - first);
        for (size_t i = 0; i < count; i++)
            rows[i] = first + i;
        PM_TRY(pm_gather_reals(roles->vertices, roles->position, 3, rows, count, batch, error));
        for (size_t i = 0; i < 3 * count; i++)
            *next++ = (float)((batch[i] - b->origin[i % 3]) / b->edge);
    }
    return PLYMAP_OK;
}

/* Notes that the triangles from `first` up to `end` come from `face`. The array starts with the first irregular one. */
static plymap_status note_face(pm_pieces *triangles, size_t first, size_t end, uint32_t face, plymap_error *error) {
    if (!triangles->rows.data && first == face && end == first + 1)
        return PLYMAP_OK;
    if (!triangles->rows.data) {
        PM_TRY(pm_scratch_create(&triangles->rows, triangles->count, sizeof(uint32_t), error));
        for (uint32_t i = 0; i < first; i++)
            ((uint32_t *)triangles->rows.data)[i] = i;
    }
    for (size_t i = first; i < pm_min(end, triangles->count); i++)
        ((uint32_t *)triangles->rows.data)[i] = face;
    return PLYMAP_OK;
}

/* The library gives n - 2 triangles for each face of n corners, in order, and then those of the strips. */
static plymap_status find_faces(pm_mesh *mesh, plymap_error *error) {
    uint64_t total = mesh->roles.faces ? plymap_row_count(mesh->roles.faces) : 0;
    uint64_t offsets[BATCH_ROWS + 1];
    plymap_column lengths = {.property = mesh->roles.corners, .offsets = offsets};
    size_t next = 0;
    if (total >= PM_NO_FACE)
        return refuse_size("faces", error);
    for (uint64_t first = 0; first < total; first += BATCH_ROWS) {
        size_t count = pm_min(BATCH_ROWS, total - first);
        PM_TRY(plymap_read_rows(mesh->roles.faces, first, count, &lengths, 1, error));
        for (size_t i = 0; i < count; i++) {
            size_t end = pm_min(next + pm_max(offsets[i + 1] - offsets[i], 2) - 2, mesh->triangles.count);
            PM_TRY(note_face(&mesh->triangles, next, end, (uint32_t)(first + i), error));
            next = end;
        }
    }
    size_t end = mesh->triangles.count;
    return next < end ? note_face(&mesh->triangles, next, end, PM_NO_FACE, error) : PLYMAP_OK;
}

static plymap_status read_triangles(pm_mesh *mesh, const plymap_file *file, plymap_error *error) {
    pm_pieces *triangles = &mesh->triangles;
    triangles->corner_count = 3;
    PM_TRY(plymap_read_triangles(file, NULL, 0, &triangles->count, error));
    if (triangles->count > UINT32_MAX)
        return refuse_size("triangles", error);
    PM_TRY(pm_scratch_create(&triangles->vertices, triangles->count, sizeof(uint32_t[3]), error));
    PM_TRY(plymap_read_triangles(file, triangles->vertices.data, triangles->count, &triangles->count, error));
    return find_faces(mesh, error);
}

static plymap_status read_edges(pm_mesh *mesh, plymap_error *error) {
    const pm_roles *roles = &mesh->roles;
    pm_pieces *edges = &mesh->edges;
    edges->corner_count = 2;
    edges->count = plymap_row_count(roles->edges);
    if (edges->count > UINT32_MAX)
        return refuse_size("edges", error);
    PM_TRY(pm_scratch_create(&edges->vertices, edges->count, sizeof(uint32_t[2]), error));
    uint32_t *vertices = edges->vertices.data;
    plymap_column columns[2];
    for (size_t end = 0; end < 2; end++)
        columns[end] = (plymap_column){.property = roles->ends[end],
                                       .type = PLYMAP_NAT32,
                                       .data = vertices + end,
                                       .size = edges->vertices.size - end * sizeof *vertices,
                                       .stride = sizeof(uint32_t[2])};
    PM_TRY(plymap_read(roles->edges, NULL, columns, 2, error));
    uint64_t vertex_count = plymap_row_count(roles->vertices);
    for (size_t i = 0; i < 2 * edges->count; i++)
        if (vertices[i] >= vertex_count)
            return pm_fail(error, PLYMAP_ERROR_RANGE,
                           "element \"edge\", row %s names a vertex that is not among the %s", PM_COUNT(i / 2),
                           PM_COUNT(vertex_count));
    return PLYMAP_OK;
}

/* ---- Sorting ---- */

static const float *position_of(const mesh_builder *b, uint32_t vertex) {
    return (const float *)b->positions.data + 3 * (size_t)vertex;
}

/* A vertex outside the grid, or one that is not a number, counts for a cell at its border. */
static uint32_t cell_of(const mesh_builder *b, uint32_t vertex) {
    uint32_t side = 1U << b->grid_bits;
    uint32_t cell = 0;
    for (int axis = 0; axis < 3; axis++) {
        float at = position_of(b, vertex)[axis];
        uint32_t place = at >= 1 ? side - 1 : at > 0 ? (uint32_t)(at * (float)side) : 0;
        place = (place | place << 8) & 0x00f00f; /* spreads the bits three apart */
        place = (place | place << 4) & 0x0c30c3;
        place = (place | place << 2) & 0x249249;
        cell |= place << axis;
    }
    return cell;
}

/* Counts the pieces of each cell in `ends`. With `order`, that is also where each one goes. */
static void deal_pieces(const mesh_builder *b, const pm_pieces *pieces, uint32_t *order) {
    uint32_t *ends = b->ends.data;
    uint32_t cell = 0;
    uint32_t last_row = PM_NO_FACE;
    for (uint32_t piece = 0; piece < pieces->count; piece++) {
        uint32_t row = pm_piece_row(pieces, piece);
        if (row == PM_NO_FACE || row != last_row)
            cell = cell_of(b, pm_piece_vertices(pieces, piece)[0]);
        last_row = row;
        if (order)
            order[ends[cell]] = piece;
        ends[cell]++;
    }
}

static plymap_status add_patch(const mesh_builder *b, const pm_pieces *pieces, size_t first, size_t count,
                               plymap_error *error) {
    float low[3] = {INFINITY, INFINITY, INFINITY};
    float high[3] = {-INFINITY, -INFINITY, -INFINITY};
    for (size_t i = first; i < first + count; i++) {
        const uint32_t *vertices = pm_piece_vertices(pieces, ((const uint32_t *)pieces->order.data)[i]);
        for (size_t corner = 0; corner < pieces->corner_count; corner++)
            for (int axis = 0; axis < 3; axis++) {
                float at = position_of(b, vertices[corner])[axis];
                low[axis] = isfinite(at) && at < low[axis] ? at : low[axis];
                high[axis] = isfinite(at) && at > high[axis] ? at : high[axis];
            }
    }
    pm_mesh_patch patch = {.pieces = pieces, .first = first, .count = count};
    for (int axis = 0; axis < 3; axis++) {
        patch.min[axis] = b->origin[axis] + (low[axis] <= high[axis] ? low[axis] * b->edge : 0);
        patch.max[axis] = b->origin[axis] + (low[axis] <= high[axis] ? high[axis] * b->edge : 0);
    }
    return pm_buffer_append(&b->mesh->patches, &patch, sizeof patch, error);
}

/* From each cell on, takes the largest aligned run of cells that fits a patch. A cell that is too full gives several.
 */
static plymap_status cut_patches(const mesh_builder *b, const pm_pieces *pieces, size_t cell_count,
                                 plymap_error *error) {
    const uint32_t *ends = b->ends.data;
    size_t first = 0;
    for (size_t cell = 0, run; cell < cell_count; cell += run) {
        for (run = cell ? cell & -cell : cell_count; run > 1 && ends[cell + run - 1] - first > PM_PATCH_PIECES;)
            run /= 2;
        for (size_t end = ends[cell + run - 1], count; first < end; first += count) {
            count = pm_min(end - first, PM_PATCH_PIECES);
            PM_TRY(add_patch(b, pieces, first, count, error));
        }
    }
    return PLYMAP_OK;
}

static plymap_status sort_pieces(mesh_builder *b, pm_pieces *pieces, plymap_error *error) {
    for (b->grid_bits = 0; b->grid_bits < MOST_GRID_BITS && pieces->count >> 2 * b->grid_bits > PM_PATCH_PIECES / 16;)
        b->grid_bits++;
    size_t cell_count = (size_t)1 << 3 * b->grid_bits;
    pm_scratch_free(&b->ends);
    PM_TRY(pm_scratch_create(&b->ends, cell_count, sizeof(uint32_t), error));
    PM_TRY(pm_scratch_create(&pieces->order, pieces->count, sizeof(uint32_t), error));
    deal_pieces(b, pieces, NULL);
    uint32_t *ends = b->ends.data;
    for (uint32_t cell = 0, start = 0; cell < cell_count; cell++) {
        uint32_t count = ends[cell];
        ends[cell] = start;
        start += count;
    }
    deal_pieces(b, pieces, pieces->order.data);
    return cut_patches(b, pieces, cell_count, error);
}

static plymap_status build(mesh_builder *b, const plymap_file *file, plymap_error *error) {
    pm_mesh *mesh = b->mesh;
    PM_TRY(read_positions(b, error));
    if (mesh->roles.has_triangles) {
        PM_TRY(read_triangles(mesh, file, error));
        PM_TRY(sort_pieces(b, &mesh->triangles, error));
    }
    if (mesh->roles.edges) {
        PM_TRY(read_edges(mesh, error));
        PM_TRY(sort_pieces(b, &mesh->edges, error));
    }
    return PLYMAP_OK;
}

plymap_status pm_mesh_build(pm_mesh *mesh, const plymap_file *file, const pm_roles *roles, const double low[3],
                            const double high[3], plymap_error *error) {
    double edge = fmax(high[0] - low[0], fmax(high[1] - low[1], high[2] - low[2]));
    mesh_builder b = {.mesh = mesh, .origin = {low[0], low[1], low[2]}, .edge = isnormal(edge) ? edge : 1};
    mesh->roles = *roles;
    plymap_status status = build(&b, file, error);
    pm_scratch_free(&b.positions);
    pm_scratch_free(&b.ends);
    if (status)
        pm_mesh_free(mesh);
    return status;
}

static void free_pieces(pm_pieces *pieces) {
    pm_scratch_free(&pieces->vertices);
    pm_scratch_free(&pieces->rows);
    pm_scratch_free(&pieces->order);
}

void pm_mesh_free(pm_mesh *mesh) {
    free_pieces(&mesh->triangles);
    free_pieces(&mesh->edges);
    pm_buffer_free(&mesh->patches);
    *mesh = (pm_mesh){0};
}
