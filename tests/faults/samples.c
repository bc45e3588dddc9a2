/* A file of every format, and a digest of all that a reader can see of one. */
#include "faults/samples.h"

#include "base/arithmetic.h"
#include "base/error.h"
#include "base/hash.h"

#include <plymap/write.h>
#include <stdio.h>
#include <unistd.h>

const sample samples[] = {
    {"text.ply", "ascii", NULL},    {"binary.ply", "binary_big_endian", NULL},
    {"binary.ply.gz", NULL, NULL},  {"text.ply.bz2", "ascii", NULL},
    {"text.ply2", "ascii", "gzip"}, {"binary.ply2", NULL, "bzip2"},
    {"text.pcache", "ascii", NULL}, {"binary.pcache", NULL, NULL},
    {"points.csv", NULL, NULL},     {"points.speck", NULL, NULL},
    {"points.label", NULL, NULL},   {"colours.cmap", NULL, NULL},
    {"mesh.3pb", NULL, NULL},       {"mesh.3pj", NULL, NULL},
};
const size_t sample_count = PM_LENGTH(samples);

static test_bytes table(const char *header, const char *row, size_t rows) {
    char *text = test_allocate(strlen(header) + 80 * rows);
    char *end = stpcpy(text, header);
    uint64_t state = rows;
    for (size_t i = 0; i < rows; i++) {
        uint64_t bits = test_random(&state);
        uint16_t steps[] = {(uint16_t)bits, (uint16_t)(bits >> 16), (uint16_t)(bits >> 32)};
        end += sprintf(end, row, steps[0] / 65536.0, steps[1] / 65536.0, steps[2] / 65536.0, i);
    }
    return test_text(text);
}

/* A strip, two vertices wide. */
static test_bytes mesh(size_t rows, bool quads) {
    size_t count = 0;
    char *faces = test_allocate(32 * rows);
    char *end = faces;
    for (size_t a = 0; a + 3 < rows; a += 2) {
        bool quad = quads && a % 6 == 0;
        end += quad ? sprintf(end, "4 %zu %zu %zu %zu\n", a, a + 1, a + 3, a + 2)
                    : sprintf(end, "3 %zu %zu %zu\n3 %zu %zu %zu\n", a, a + 1, a + 2, a + 1, a + 3, a + 2);
        count += quad ? 1 : 2;
    }
    char *header = test_format("ply\nformat ascii 1.0\ncomment a strip\nelement vertex %zu\nproperty float x\n"
                               "property float y\nproperty float z\nelement face %zu\n"
                               "property list uchar int vertex_indices\nend_header\n",
                               rows, count);
    return test_join(table(header, "%g %g %g\n", rows), test_text(faces));
}

test_bytes sample_mesh(size_t rows) {
    return mesh(rows, true);
}

static const char *convert(test_bytes content, const char *name, const sample *wanted) {
    plymap_file *file = test_open(name, content, &(plymap_options){.no_cache = true});
    plymap_write_options options = {
        .encoding = wanted->encoding, .compression = wanted->compression, .drop_meta = true, .narrow = true};
    plymap_writer *writer;
    ASSERT_OK(plymap_writer_open(test_path(wanted->name), &options, &writer, &test_error));
    ASSERT_OK(plymap_writer_convert(writer, file, &test_error));
    ASSERT_OK(plymap_writer_finish(writer, &test_error));
    plymap_writer_close(writer);
    plymap_close(file);
    return test_path(wanted->name);
}

const char *sample_write(const sample *wanted, size_t rows) {
    const char *name = wanted->name;
    if (strstr(name, ".csv"))
        return test_write(name, table("x,y,z,name\n", "%g,%g,%g,\"caf\xe9 %zu\"\n", rows));
    if (strstr(name, ".speck"))
        return test_write(name, table("datavar 0 lum\n", "%g %g %g %zu # star\n", rows));
    if (strstr(name, ".label"))
        return test_write(name, table("textcolor 1\n", "%g %g %g text star %zu\n", rows));
    if (strstr(name, ".cmap"))
        return test_write(name, table("1\n", "%g %g %g 1\n", rows));
    if (strstr(name, ".pcache"))
        return convert(table("x,y,z\n", "%g,%g,%g\n", rows), "seed.csv", wanted);
    return convert(mesh(rows, !strstr(name, ".3p")), "seed.ply", wanted);
}

void digest_add(uint64_t *digest, const void *data, size_t size) {
    *digest = pm_hash(data, size, *digest);
}

static plymap_status digest_property(const plymap_element *element, size_t property, uint64_t *digest,
                                     plymap_error *error) {
    enum { BATCH = 512 };
    uint64_t offsets[BATCH + 1];
    uint8_t data[32 * BATCH];
    const plymap_property *about = plymap_property_at(element, property);
    bool scalar = about->kind == PLYMAP_SCALAR;
    size_t item_size = plymap_type_size(about->type);
    plymap_column column = {
        .property = property, .data = data, .size = sizeof data, .offsets = scalar ? NULL : offsets};
    uint64_t rows = plymap_row_count(element);
    for (uint64_t first = 0; first < rows; first += BATCH) {
        size_t count = pm_min(BATCH, rows - first);
        PM_TRY(plymap_read_rows(element, first, count, &column, 1, error));
        digest_add(digest, data, (scalar ? count : offsets[count]) * item_size);
    }
    PM_TRY(plymap_gather(element, (uint64_t[]){rows - 1, 0, rows / 2}, 3, &column, 1, error));
    digest_add(digest, data, (scalar ? 3 : offsets[3]) * item_size);
    return PLYMAP_OK;
}

plymap_status digest_rows(const plymap_file *file, uint64_t *digest, plymap_error *error) {
    const plymap_element *element;
    for (size_t i = 0; (element = plymap_element_at(file, i)); i++)
        for (size_t property = 0; property < plymap_property_count(element); property++)
            PM_TRY(digest_property(element, property, digest, error));
    return PLYMAP_OK;
}

void let_files_settle(void) {
    usleep(30000);
}
