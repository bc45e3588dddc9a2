/* The plain way to write a mesh as text: fprintf for each row, then a sync. usage: fprintf_mesh BINARY.ply OUT */
#include "timing.h"

#include <inttypes.h>
#include <unistd.h>

static uint64_t row_count(const plymap_file *file, const char *name, const plymap_element **element) {
    plymap_error error;
    require(plymap_find_element(file, name, element, &error), &error);
    return plymap_row_count(*element);
}

/* Prints the seconds that writing took, which leave out reading the mesh. */
int main(int count, char **arguments) {
    plymap_error error;
    plymap_file *file;
    const plymap_element *vertex;
    const plymap_element *face;
    if (count != 3)
        return 2;
    require(plymap_open(arguments[1], NULL, &file, &error), &error);
    uint64_t vertex_count = row_count(file, "vertex", &vertex);
    uint64_t face_count = row_count(file, "face", &face);
    float(*points)[3] = malloc(vertex_count * sizeof *points);
    int32_t(*corners)[3] = malloc(face_count * sizeof *corners);
    if (!points || !corners)
        exit(1);
    for (size_t axis = 0; axis < 3; axis++) {
        plymap_column column = {axis, PLYMAP_REAL32, &points[0][axis],
                                vertex_count * sizeof *points - axis * sizeof(float), .stride = sizeof *points};
        require(plymap_read(vertex, NULL, &column, 1, &error), &error);
    }
    plymap_column column = {0, PLYMAP_INT32, corners, face_count * sizeof *corners, .length = 3};
    require(plymap_read(face, NULL, &column, 1, &error), &error);

    double start = seconds_now();
    FILE *out = fopen(arguments[2], "w");
    if (!out)
        exit(1);
    (void)fprintf(out,
                  "ply\nformat ascii 1.0\nelement vertex %" PRIu64 "\nproperty float x\nproperty float y\n"
                  "property float z\nelement face %" PRIu64 "\nproperty list uchar int vertex_indices\nend_header\n",
                  vertex_count, face_count);
    /* Nine digits are the fewest with which every float reads back. */
    for (uint64_t i = 0; i < vertex_count; i++)
        (void)fprintf(out, "%.9g %.9g %.9g\n", points[i][0], points[i][1], points[i][2]);
    for (uint64_t i = 0; i < face_count; i++)
        (void)fprintf(out, "3 %d %d %d\n", corners[i][0], corners[i][1], corners[i][2]);
    if (fflush(out) != 0 || fsync(fileno(out)) != 0 || fclose(out) != 0)
        exit(1);
    printf("%f\n", seconds_now() - start);
    free(points);
    free(corners);
    plymap_close(file);
    return 0;
}
