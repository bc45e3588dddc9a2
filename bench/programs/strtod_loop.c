/* usage: strtod_loop FILE BODY_OFFSET VERTICES TRIANGLES [OUT]
 * Times a plain strtod and strtol loop over a text mesh that is already in memory, and saves the arrays to OUT. */
#include "timing.h"

#include <sys/stat.h>

static char *read_text(const char *path) {
    struct stat status;
    FILE *file = fopen(path, "rb");
    char *text = file && fstat(fileno(file), &status) == 0 ? calloc((size_t)status.st_size + 1, 1) : NULL;
    if (!text || fread(text, (size_t)status.st_size, 1, file) != 1 || fclose(file) != 0)
        exit(1);
    return text;
}

int main(int argc, char **argv) {
    if (argc < 5)
        return 2;
    char *text = read_text(argv[1]);
    char *at = text + strtoul(argv[2], NULL, 10);
    size_t position_count = 3 * strtoul(argv[3], NULL, 10);
    size_t index_count = 3 * strtoul(argv[4], NULL, 10);
    float *positions = malloc(position_count * sizeof *positions);
    int32_t *indices = malloc(index_count * sizeof *indices);
    if (!positions || !indices)
        exit(1);
    double start = seconds_now();
    for (size_t i = 0; i < position_count; i++)
        positions[i] = (float)strtod(at, &at);
    for (size_t i = 0; i < index_count; i++) {
        if (i % 3 == 0 && strtol(at, &at, 10) != 3)
            exit(1);
        indices[i] = (int32_t)strtol(at, &at, 10);
    }
    printf("%.9f\n", seconds_now() - start);
    FILE *out = argc > 5 ? fopen(argv[5], "wb") : NULL;
    if (out && (fwrite(positions, sizeof *positions, position_count, out) != position_count ||
                fwrite(indices, sizeof *indices, index_count, out) != index_count || fclose(out) != 0))
        exit(1);
    free(indices);
    free(positions);
    free(text);
    return 0;
}
