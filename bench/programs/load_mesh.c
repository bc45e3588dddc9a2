/* usage: load_mesh arrays|views FILE THREADS [OUT]
 * Times getting a mesh's vertices and triangles, into new arrays or as views, and saves the arrays to OUT. */
#include "timing.h"

#include <string.h>

static plymap_error error;

static void *allocate(size_t size) {
    void *memory = malloc(size);
    if (!memory)
        exit(1);
    return memory;
}

static double load_arrays(const plymap_file *file, const plymap_element *vertices, const size_t xyz[3],
                          const char *out_path) {
    size_t size = plymap_row_count(vertices) * 3 * sizeof(float);
    float *positions = allocate(size);
    plymap_column columns[3];
    for (size_t i = 0; i < 3; i++)
        columns[i] = (plymap_column){.property = xyz[i],
                                     .type = PLYMAP_REAL32,
                                     .data = positions + i,
                                     .size = size - i * sizeof(float),
                                     .stride = 3 * sizeof(float)};
    require(plymap_read(vertices, NULL, columns, 3, &error), &error);
    size_t count;
    require(plymap_read_triangles(file, NULL, 0, &count, &error), &error);
    uint32_t *indices = allocate(count * 3 * sizeof *indices);
    require(plymap_read_triangles(file, indices, count, &count, &error), &error);
    double end = seconds_now();
    FILE *out = out_path ? fopen(out_path, "wb") : NULL;
    if (out && (fwrite(positions, size, 1, out) != 1 || fwrite(indices, 3 * sizeof *indices, count, out) != count ||
                fclose(out) != 0))
        exit(1);
    free(positions);
    free(indices);
    return end;
}

static double load_views(const plymap_file *file, const plymap_element *vertices, const size_t xyz[3]) {
    plymap_view view;
    for (size_t i = 0; i < 3; i++)
        require(plymap_get_view(vertices, NULL, xyz[i], &view, &error), &error);
    const plymap_element *faces;
    require(plymap_find_element(file, "face", &faces, &error), &error);
    require(plymap_get_view(faces, NULL, 0, &view, &error), &error);
    return seconds_now();
}

int main(int argc, char **argv) {
    if (argc < 4)
        return 2;
    plymap_options options = {.struct_size = sizeof options, .threads = (unsigned)strtoul(argv[3], NULL, 10)};
    double start = seconds_now();
    plymap_file *file;
    const plymap_element *vertices;
    size_t xyz[3];
    require(plymap_open(argv[2], &options, &file, &error), &error);
    require(plymap_find_element(file, "vertex", &vertices, &error), &error);
    require(plymap_find_position(vertices, xyz, &error), &error);
    double end =
        strcmp(argv[1], "views") == 0 ? load_views(file, vertices, xyz) : load_arrays(file, vertices, xyz, argv[4]);
    printf("%.9f\n", end - start);
    plymap_close(file);
    return 0;
}
