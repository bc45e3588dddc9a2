/* Tests that the 3p encoder loses nothing, follows the specification's notes, and keeps the shape for longest. */
#include "meshes.h"

#include <math.h>
#include <plymap/write.h>
#include <stdio.h>
#include <stdlib.h>

static plymap_status try_convert(plymap_file *source, const char *name, bool narrow) {
    plymap_write_options options = {.struct_size = sizeof options, .narrow = narrow};
    plymap_writer *writer;
    ASSERT_OK(plymap_writer_open(test_path(name), &options, &writer, &test_error));
    plymap_status status = plymap_writer_convert(writer, source, &test_error);
    if (status == PLYMAP_OK)
        status = plymap_writer_finish(writer, &test_error);
    plymap_writer_close(writer);
    plymap_close(source);
    return status;
}

/* Closes `source`. */
static test_bytes convert(plymap_file *source, const char *name) {
    ASSERT_OK(try_convert(source, name, false));
    return test_read(test_path(name));
}

/* Every vertex and face has its own number as `id`. */
static test_bytes encode(const mesh *m, const char *name) {
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    (void)fprintf(out,
                  "ply\nformat ascii 1.0\nelement vertex %u\nproperty float x\nproperty float y\nproperty float z\n"
                  "property uint id\nelement face %u\nproperty list uchar int vertex_indices\nproperty uint id\n"
                  "end_header\n",
                  m->vertex_count, m->cell_count);
    for (uint32_t i = 0; i < m->vertex_count; i++)
        (void)fprintf(out, "%.9g %.9g %.9g %u\n", m->positions[i][0], m->positions[i][1], m->positions[i][2], i);
    for (uint32_t i = 0; i < m->cell_count; i++)
        (void)fprintf(out, "3 %u %u %u %u\n", m->cells[i][0], m->cells[i][1], m->cells[i][2], i);
    (void)fclose(out);
    test_bytes encoded = convert(open_stream((test_bytes){text, size}, -1), name);
    free(text);
    return encoded;
}

/* Gives the ids, which must not repeat. */
static const uint32_t *read_ids(const plymap_file *file, const char *name) {
    const plymap_element *element = test_element(file, name);
    uint32_t *ids = test_allocate(2 * MESH_ROOM * sizeof *ids);
    plymap_column column = {.data = ids, .size = 2 * MESH_ROOM * sizeof *ids};
    ASSERT_OK(plymap_find_property(element, "id", &column.property, &test_error));
    ASSERT_OK(plymap_read(element, NULL, &column, 1, &test_error));
    bool seen[2 * MESH_ROOM] = {0};
    for (uint64_t i = 0; i < plymap_row_count(element); seen[ids[i++]] = true)
        if (seen[ids[i]])
            cr_assert_fail("%s %u is there twice", name, ids[i]);
    return ids;
}

static void assert_whole(const mesh *m, test_bytes encoded) {
    plymap_file *file = open_stream(encoded, -1);
    const mesh *back = read_mesh(file);
    const uint32_t *vertex_ids = read_ids(file, "vertex");
    const uint32_t *cell_ids = read_ids(file, "face");
    cr_assert(back->vertex_count == m->vertex_count && back->cell_count == m->cell_count);
    for (uint32_t i = 0; i < m->vertex_count; i++)
        if (memcmp((const char *)back->positions[i], (const char *)m->positions[vertex_ids[i]], 12) != 0)
            cr_assert_fail("vertex %u moved", vertex_ids[i]);
    for (uint32_t i = 0; i < m->cell_count; i++) {
        uint32_t twice[6];
        for (int corner = 0; corner < 6; corner++)
            twice[corner] = vertex_ids[back->cells[i][corner % 3]];
        const uint32_t *cell = m->cells[cell_ids[i]];
        if (memcmp(twice, cell, 12) != 0 && memcmp(twice + 1, cell, 12) != 0 && memcmp(twice + 2, cell, 12) != 0)
            cr_assert_fail("face %u changed", cell_ids[i]);
    }
    cr_assert_str_empty(test_warnings(file));
    plymap_close(file);
}

static mesh *mesh_after(test_bytes encoded, int64_t splits) {
    plymap_file *file = open_stream(encoded, splits);
    mesh *m = read_mesh(file);
    plymap_close(file);
    return m;
}

/* A flat square of `side` by `side` vertices, or a torus of as many. */
static mesh *add_grid(mesh *m, uint32_t side, bool closed) {
    uint32_t first = m->vertex_count;
    for (uint32_t i = 0; i < side; i++) {
        for (uint32_t j = 0; j < side; j++) {
            double u = 2 * M_PI * i / side, v = 2 * M_PI * j / side;
            if (closed)
                add_vertex(m, (3 + cos(v)) * cos(u), (3 + cos(v)) * sin(u), sin(v));
            else
                add_vertex(m, i, j, 0);
            uint32_t row = first + i * side, next_row = first + (i + 1) % side * side, k = (j + 1) % side;
            if (closed || (i + 1 < side && k > 0)) {
                add_cell(m, row + j, next_row + j, next_row + k);
                add_cell(m, row + j, next_row + k, row + k);
            }
        }
    }
    return m;
}

static mesh *grid(uint32_t side, bool closed) {
    return add_grid(test_allocate(sizeof(mesh)), side, closed);
}

/* Two cones on one rim. */
static mesh *spindle(uint32_t rim) {
    mesh *m = test_allocate(sizeof *m);
    for (uint32_t i = 0; i < rim; i++) {
        add_vertex(m, cos(2 * M_PI * i / rim), sin(2 * M_PI * i / rim), 0);
        add_cell(m, rim, i, (i + 1) % rim);
        add_cell(m, rim + 1, (i + 1) % rim, i);
    }
    add_vertex(m, 0, 0, 1);
    add_vertex(m, 0, 0, -1);
    return m;
}

Test(encoder, closed_surfaces_shrink_to_a_few_vertices_and_come_back_whole) {
    const mesh *meshes[] = {grid(30, true), spindle(3), spindle(100)};
    const uint32_t most_left[] = {12, 4, 4};
    for (int i = 0; i < 3; i++) {
        test_bytes encoded = encode(meshes[i], "closed.3pb");
        assert_whole(meshes[i], encoded);
        cr_assert_leq(mesh_after(encoded, 0)->vertex_count, most_left[i]);
    }
}

static void damage(mesh *m, uint64_t *seed) {
    uint32_t *cell = m->cells[test_random(seed) % m->cell_count];
    uint32_t vertex = (uint32_t)(test_random(seed) % m->vertex_count);
    switch (test_random(seed) % 8) {
    case 0: /* a hole */
        memmove(cell, m->cells[--m->cell_count], sizeof m->cells[0]);
        break;
    case 1: /* a repeated face */
        add_cell(m, cell[0], cell[1], cell[2]);
        break;
    case 2: /* a third face on an edge */
        add_cell(m, cell[0], cell[1], vertex);
        break;
    case 3: /* the other winding */
        memcpy(cell, (uint32_t[]){cell[0], cell[2], cell[1]}, sizeof m->cells[0]);
        break;
    case 4: /* a face without area */
        add_cell(m, vertex, vertex, cell[0]);
        break;
    case 5: /* an unused vertex */
        add_vertex(m, 1, 2, 3);
        break;
    case 6: /* two faces back to back */
        vertex = add_vertex(m, 0, 0, 0);
        add_cell(m, vertex, add_vertex(m, 1, 0, 0), vertex + 2);
        add_cell(m, vertex, add_vertex(m, 0, 1, 0), vertex + 1);
        break;
    default:
        m->positions[vertex][vertex % 3] = (float[]){NAN, INFINITY, -3e38F, -0.0F}[vertex % 4];
    }
}

Test(encoder, awkward_meshes_come_back_whole) {
    for (uint64_t round = 0, seed = 1; round < 24; round++) {
        mesh *m = add_grid(grid(9, true), 7, false);
        add_tetrahedron(m);
        for (uint64_t i = 0; i < round; i++)
            damage(m, &seed);
        assert_whole(m, encode(m, round % 4 ? "awkward.3pb" : "awkward.3pj"));
    }
    assert_whole(spindle(200), encode(spindle(200), "poles.3pb"));
    assert_whole(grid(0, false), encode(grid(0, false), "empty.3pb"));
}

static void assert_initial(test_bytes encoded, const uint32_t *wanted, unsigned count) {
    plymap_file *file = open_stream(encoded, 0);
    const uint32_t *ids = read_ids(file, "vertex");
    unsigned found = 0;
    for (uint64_t i = 0; i < plymap_row_count(test_element(file, "vertex")); i++)
        for (unsigned j = 0; j < count; j++)
            found += ids[i] == wanted[j];
    cr_assert_eq(found, count);
    plymap_close(file);
}

Test(encoder, boundaries_and_the_surroundings_of_non_manifold_vertices_stay_in_the_initial_mesh) {
    uint32_t wanted[MESH_ROOM];
    unsigned count = 0;
    for (uint32_t i = 0; i < 64; i++)
        if (i / 8 % 7 == 0 || i % 8 % 7 == 0)
            wanted[count++] = i;
    test_bytes square = encode(grid(8, false), "square.3pb");
    assert_initial(square, wanted, count);
    cr_assert_leq(mesh_after(square, 0)->vertex_count, count + 4);

    mesh *m = grid(12, true);
    count = find_ring(m, 50, wanted);
    wanted[count++] = 50;
    uint32_t tip = add_vertex(m, 9, 9, 9);
    add_cell(m, 50, tip, add_vertex(m, 9, 9, 8));
    assert_initial(encode(m, "pinched.3pb"), wanted, count);
}

Test(encoder, no_vertex_with_more_than_15_neighbours_is_split) {
    test_bytes encoded = encode(grid(16, false), "fan.3pb");
    uint32_t initial_count = mesh_after(encoded, 0)->vertex_count;
    unsigned most = 0;
    for (uint32_t split = 0; split < 16 * 16 - initial_count; split++) {
        const mesh *m = mesh_after(encoded, split + 1);
        uint32_t ring[MESH_ROOM];
        const uint32_t *left_face = m->cells[m->cell_count - 2];
        unsigned size = find_ring(m, left_face[1], ring) + find_ring(m, left_face[2], ring) - 4;
        most = size > most ? size : most;
    }
    cr_assert_eq(most, 15);
}

/* Negative for a triangle that faces down. */
static double area_from_above(const mesh *m, const uint32_t *cell) {
    const float *a = m->positions[cell[0]], *b = m->positions[cell[1]], *c = m->positions[cell[2]];
    return ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2;
}

Test(encoder, a_spike_outlasts_the_plain_around_it) {
    enum { SIDE = 24, SPIKE = 9 * SIDE + 13 };
    mesh *m = grid(SIDE, false);
    m->positions[SPIKE][2] = 4;
    const mesh *coarse = mesh_after(encode(m, "spike.3pb"), 16);
    cr_assert_lt(coarse->vertex_count, SIDE * SIDE / 4);
    double volume = 0; /* under the surface: a third of the height for each of six half squares */
    for (uint32_t i = 0; i < coarse->cell_count; i++)
        for (int corner = 0; corner < 3; corner++)
            volume += area_from_above(coarse, coarse->cells[i]) * coarse->positions[coarse->cells[i][corner]][2] / 3;
    cr_assert_float_eq(volume, 4, 1e-9);
}

Test(encoder, no_triangle_turns_over_while_there_is_a_choice) {
    mesh *m = grid(40, false);
    uint64_t seed = 1;
    for (uint32_t i = 0; i < 2 * m->vertex_count; i++)
        m->positions[i / 2][i % 2] += (float)(test_random(&seed) % 32) / 64;
    test_bytes encoded = encode(m, "plain.3pb");
    for (int splits = 100; splits < 1400; splits += 100) {
        const mesh *coarse = mesh_after(encoded, splits);
        for (uint32_t i = 0; i < coarse->cell_count; i++)
            if (area_from_above(coarse, coarse->cells[i]) < 0)
                cr_assert_fail("triangle %u is turned over after %d splits", i, splits);
    }
}

Test(encoder, the_two_forms_convert_to_each_other_with_the_same_splits) {
    test_bytes binary = encode(grid(8, true), "first.3pb");
    test_bytes again = convert(open_stream(convert(open_stream(binary, -1), "text.3pj"), -1), "again.3pb");
    cr_assert(again.size == binary.size && memcmp(again.data, binary.data, binary.size) == 0);
    plymap_file *start = open_stream(convert(open_stream(binary, 5), "start.3pj"), -1);
    cr_assert_arr_eq(read_mesh(start), mesh_after(binary, 5), sizeof(mesh));
    cr_assert_str_empty(test_warnings(start));
    plymap_close(start);
}

Test(encoder, names_and_values_of_every_type_come_back) {
    const char *text = "ply\nformat ascii 1.0\nelement vertex 1\nproperty char a.x\nproperty char a.y\n"
                       "property uchar a.z\nproperty short b.0\nproperty short b.1\nproperty ushort c.0\n"
                       "property ushort c.1\nproperty ushort c.2\nproperty ushort c.3\nproperty ushort c.4\n"
                       "property int \"d\\\nproperty uint e.x\nproperty float .x\nproperty double .y\nend_header\n"
                       "-128 127 255 -32768 1 2 3 4 5 65535 -2147483648 4294967295 -inf 5e-324\n";
    plymap_file *source = open_stream(test_text(text), -1);
    for (int form = 0; form < 2; form++) {
        test_bytes encoded = convert(open_stream(test_text(text), -1), form ? "cloud.3pj" : "cloud.3pb");
        plymap_file *back = open_stream(encoded, -1);
        cr_assert_str_eq(test_properties(back, "vertex"), test_properties(source, "vertex"));
        cr_assert_str_eq(test_rows(back, "vertex"), test_rows(source, "vertex"));
        plymap_close(back);
    }
    plymap_close(source);
    ASSERT_HAS(test_read(test_path("cloud.3pj")).data, "{\"name\":\"a\",\"count\":2,");
    ASSERT_HAS(test_read(test_path("cloud.3pj")).data, "{\"name\":\"c\",\"count\":5,");
}

static plymap_file *one_face(const char *face) {
    return open_stream(
        test_text(test_format("ply\nformat ascii 1.0\nelement vertex 4\nproperty float w\nelement face 1\n"
                              "property list uchar int vertex_indices\nproperty uchar k\nend_header\n"
                              "0 1 2 3\n%s 7\n",
                              face)),
        -1);
}

Test(encoder, other_faces_than_triangles_are_refused_or_fanned_on_request) {
    ASSERT_FAILS(try_convert(one_face("4 0 1 2 3"), "out.3pb", false), PLYMAP_ERROR_UNSUPPORTED, "--narrow cuts");
    ASSERT_FAILS(try_convert(one_face("2 0 1"), "out.3pb", true), PLYMAP_ERROR_UNSUPPORTED, "face 0 has 2 vertices");
    ASSERT_FAILS(try_convert(one_face("3 0 1 4"), "out.3pb", true), PLYMAP_ERROR_UNSUPPORTED, "face 0 uses vertex 4");
    ASSERT_OK(try_convert(one_face("4 0 1 2 3"), "out.3pb", true));
    plymap_file *file = open_stream(test_read(test_path("out.3pb")), -1);
    cr_assert_str_eq(test_rows(file, "face"), "[0 1 2] 7|[0 2 3] 7");
    plymap_close(file);
}
