/* Makes small files of binary records, byte by byte. */
#include "sweeps/records.h"

#include <stdint.h>
#include <stdio.h>
#include <string.h>

static void put(record_file *file, const void *data, size_t size) {
    memcpy(file->data + file->size, data, size);
    file->size += size;
}

#define PUT(file, type, ...) put(file, (type[]){__VA_ARGS__}, sizeof((type[]){__VA_ARGS__}))

/* A text in a field of `size` bytes. */
static void put_text(record_file *file, const char *text, size_t size) {
    put(file, text, strlen(text));
    file->size += size - strlen(text);
}

/* ---- LAS ---- */

enum { OLD_HEADER = 227, NEW_HEADER = 375, RECORD_HEAD = 54, DESCRIPTOR = 192 };

static void put_las_header(record_file *file, uint8_t minor, uint32_t record_size, uint8_t format, uint16_t point_size,
                           uint32_t legacy_count) {
    uint16_t size = minor < 4 ? OLD_HEADER : NEW_HEADER;
    put_text(file, "LASF", 24);
    PUT(file, uint8_t, 1, minor);
    put_text(file, "a scanner", 32);
    put_text(file, "a test", 32);
    PUT(file, uint16_t, 60, 2020, size);
    PUT(file, uint32_t, size + RECORD_HEAD + record_size, 1);
    PUT(file, uint8_t, format);
    PUT(file, uint16_t, point_size);
    PUT(file, uint32_t, legacy_count, legacy_count, 0, 0, 0, 0);
    PUT(file, double, 0.25, 0.5, 0.125, 100.5, -20, 0, 1000, 100.5, 0, -1000, 1000, 0);
}

static void put_record_head(record_file *file, const char *user, uint16_t number, uint64_t size, size_t size_bytes) {
    PUT(file, uint16_t, 0);
    put_text(file, user, 16);
    PUT(file, uint16_t, number);
    put(file, &size, size_bytes);
    put_text(file, "a record", 32);
}

void make_old_las(record_file *file, size_t rows) {
    static const uint16_t keys[] = {1, 1, 0, 2, 1024, 0, 1, 2, 2048, 0, 1, 4326};
    put_las_header(file, 2, sizeof keys, 3, 34, (uint32_t)rows);
    put_record_head(file, "LASF_Projection", 34735, sizeof keys, sizeof(uint16_t));
    put(file, keys, sizeof keys);
    file->header_size = file->size;
    for (int32_t row = 0; row < (int32_t)rows; row++) {
        PUT(file, int32_t, row, -row, 8 * (row % 5));
        PUT(file, uint16_t, 700);
        PUT(file, uint8_t, 0x51, 0x80 | row % 32, 0xFB, 9);
        PUT(file, uint16_t, 12);
        PUT(file, double, row + 0.5);
        PUT(file, uint16_t, 65535, 256, 0);
    }
}

void make_new_las(record_file *file, size_t rows) {
    enum { POINT_SIZE = 34, POINTS_START = NEW_HEADER + RECORD_HEAD + DESCRIPTOR, SHORT = 4, SCALE_AND_OFFSET = 24 };
    static const char wkt[] = "LOCAL_CS[\"yard\"]";
    put_las_header(file, 4, DESCRIPTOR, 6, POINT_SIZE, 0);
    PUT(file, uint64_t, 0, POINTS_START + rows * POINT_SIZE);
    PUT(file, uint32_t, 1);
    PUT(file, uint64_t, rows, rows);
    file->size = NEW_HEADER;
    put_record_head(file, "LASF_Spec", 4, DESCRIPTOR, sizeof(uint16_t));
    PUT(file, uint8_t, 0, 0, SHORT, SCALE_AND_OFFSET);
    put_text(file, "height", 108);
    PUT(file, double, 0.5, 0, 0, -3, 0, 0);
    file->header_size = file->size = POINTS_START;
    for (int32_t row = 0; row < (int32_t)rows; row++) {
        PUT(file, int32_t, row, -row, 8);
        PUT(file, uint16_t, 700);
        PUT(file, uint8_t, 0xF9, 0x68, 200, 9);
        PUT(file, int16_t, -3000, 12);
        PUT(file, double, row + 0.5);
        PUT(file, int16_t, (int16_t)row, 0x0201);
    }
    put_record_head(file, "LASF_Projection", 2112, sizeof wkt, sizeof(uint64_t));
    put(file, wkt, sizeof wkt);
}

/* ---- NPY ---- */

void put_npy_header(record_file *file, const char *dictionary) {
    put(file, "\x93NUMPY\1", 8);
    PUT(file, uint16_t, (uint16_t)strlen(dictionary));
    put(file, dictionary, strlen(dictionary));
    file->header_size = file->size;
}

static void put_npy(record_file *file, const char *descr, const char *order, size_t rows, const char *more) {
    char dictionary[300];
    (void)snprintf(dictionary, sizeof dictionary, "{'descr': %s, 'fortran_order': %s, 'shape': (%zu,%s), }\n", descr,
                   order, rows, more);
    put_npy_header(file, dictionary);
}

void make_points_npy(record_file *file, size_t rows) {
    put_npy(file, "'>f4'", "False", rows, " 3");
    for (size_t i = 0; i < 3 * rows; i++) {
        uint32_t bits;
        memcpy(&bits, &(float){(float)i / 2}, sizeof bits);
        PUT(file, uint32_t, __builtin_bswap32(bits));
    }
}

void make_fortran_npy(record_file *file, size_t rows) {
    put_npy(file, "'|u1'", "True", rows, " 2, 3");
    for (size_t i = 0; i < 6 * rows; i++)
        PUT(file, uint8_t, (uint8_t)i);
}

void make_structured_npy(record_file *file, size_t rows) {
    put_npy(file,
            "[('id', '>u2'), ('', '|V2'), (('t', '\\xe9'), '<U2'), ('p', [('uv', '<i2', (2,)), ('at', '<m8[s]')])]",
            "False", rows, "");
    for (size_t row = 0; row < rows; row++) {
        PUT(file, uint8_t, 1, (uint8_t)row, 0, 0);
        PUT(file, uint32_t, 0x70B9, row % 2 ? 'a' : 0);
        PUT(file, int16_t, -1, (int16_t)row);
        PUT(file, int64_t, 60);
    }
}

/* ---- Splats ---- */

void make_packed_splats(record_file *file, size_t rows) {
    enum { CHUNK_ROWS = 256, HARMONICS = 9 };
    static const char *const ranges[] = {"x", "y", "z", "scale_x", "scale_y", "scale_z", "r", "g", "b"};
    size_t chunks = (rows + CHUNK_ROWS - 1) / CHUNK_ROWS;
    char *at = file->data + sprintf(file->data, "ply\nformat binary_little_endian 1.0\nelement chunk %zu\n", chunks);
    for (size_t i = 0; i < 18; i++)
        at += sprintf(at, "property float %s_%s\n", i % 6 < 3 ? "min" : "max", ranges[i / 6 * 3 + i % 3]);
    at += sprintf(at,
                  "element vertex %zu\nproperty uint packed_position\nproperty uint packed_rotation\n"
                  "property uint packed_scale\nproperty uint packed_color\nelement sh %zu\n",
                  rows, rows);
    for (int i = 0; i < HARMONICS; i++)
        at += sprintf(at, "property uchar f_rest_%d\n", i);
    file->header_size = file->size = (size_t)(stpcpy(at, "end_header\n") - file->data);
    for (size_t chunk = 0; chunk < chunks; chunk++)
        PUT(file, float, 10.0F * chunk, -2, 4, 10.0F * chunk + 1, 2, 8, -9, -8, -7, -3, -2, -1, 0.5F, 0, 0, 1, 0.5F, 1);
    for (uint32_t row = 0; row < rows; row++)
        PUT(file, uint32_t, (row % CHUNK_ROWS) << 21 | 0x3FFU << 11, (row % 4) << 30 | 700 << 20 | 300 << 10 | 512,
            0xFFE007FF, 0x00FF3300 | (1 + row % 254));
    for (size_t row = 0; row < rows; row++)
        PUT(file, uint8_t, 0, 255, 128, 127, 1, 254, 64, 192, (uint8_t)row);
}
