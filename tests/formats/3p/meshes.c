/* Plain triangle meshes, and plain versions of what the 3p module does to them. */
#include "meshes.h"

uint32_t add_vertex(mesh *m, double x, double y, double z) {
    memcpy(m->positions[m->vertex_count], (float[]){(float)x, (float)y, (float)z}, sizeof m->positions[0]);
    return m->vertex_count++;
}

void add_cell(mesh *m, uint32_t a, uint32_t b, uint32_t c) {
    memcpy(m->cells[m->cell_count++], (uint32_t[]){a, b, c}, sizeof m->cells[0]);
}

void add_tetrahedron(mesh *m) {
    uint32_t v = add_vertex(m, 0, 0, 0);
    add_vertex(m, 1, 0, 0);
    add_vertex(m, 0, 1, 0);
    add_vertex(m, 0, 0, 1);
    add_cell(m, v, v + 2, v + 1);
    add_cell(m, v, v + 1, v + 3);
    add_cell(m, v + 1, v + 2, v + 3);
    add_cell(m, v + 2, v, v + 3);
}

unsigned find_ring(const mesh *m, uint32_t vertex, uint32_t *ring) {
    uint32_t follower[MESH_ROOM];
    uint32_t next = UINT32_MAX;
    unsigned size = 0;
    for (uint32_t cell = 0; cell < m->cell_count; cell++) {
        for (int i = 0; i < 3; i++) {
            uint32_t b = m->cells[cell][(i + 2) % 3];
            if (m->cells[cell][i] == vertex) {
                follower[b] = m->cells[cell][(i + 1) % 3];
                next = b < next ? b : next;
                size++;
            }
        }
    }
    for (unsigned i = 0; i < size; i++, next = follower[next])
        ring[i] = next;
    return size;
}

mesh *read_mesh(const plymap_file *file) {
    mesh *m = test_allocate(sizeof *m);
    size_t count, properties[3];
    ASSERT_OK(plymap_read_triangles(file, &m->cells[0][0], 2 * MESH_ROOM, &count, &test_error));
    m->cell_count = (uint32_t)count;
    const plymap_element *vertices = test_element(file, "vertex");
    m->vertex_count = (uint32_t)plymap_row_count(vertices);
    for (int axis = 0; axis < 3 && plymap_find_position(vertices, properties, NULL) == PLYMAP_OK; axis++) {
        plymap_column column = {.property = properties[axis],
                                .type = PLYMAP_REAL32,
                                .data = &m->positions[0][axis],
                                .size = sizeof m->positions - axis * sizeof(float),
                                .stride = sizeof m->positions[0]};
        ASSERT_OK(plymap_read(vertices, NULL, &column, 1, &test_error));
    }
    return m;
}

plymap_file *open_stream(test_bytes content, int64_t splits) {
    plymap_options options = {.struct_size = sizeof options, .limit_splits = splits >= 0, .splits = (uint64_t)splits};
    plymap_file *file;
    ASSERT_OK(plymap_open_memory(content.data, content.size, &options, &file, &test_error));
    return file;
}
