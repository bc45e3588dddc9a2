/* Plain triangle meshes, and plain versions of what the 3p module does to them. */
#pragma once

#include "support/support.h"

enum { MESH_ROOM = 4096 };

typedef struct mesh {
    uint32_t vertex_count;
    uint32_t cell_count;
    float positions[MESH_ROOM][3];
    uint32_t cells[2 * MESH_ROOM][3];
} mesh;

uint32_t add_vertex(mesh *m, double x, double y, double z);
void add_cell(mesh *m, uint32_t a, uint32_t b, uint32_t c);
void add_tetrahedron(mesh *m);

/* Gives the neighbours of a vertex inside a surface, as the format orders them, and returns their count. */
unsigned find_ring(const mesh *m, uint32_t vertex, uint32_t *ring);

/* The triangles and the positions, where there are any, of an open file. */
mesh *read_mesh(const plymap_file *file);

/* Opens, in memory, a file that must be good. `splits` is -1 for all. */
plymap_file *open_stream(test_bytes content, int64_t splits);
