/* The points of Potree's octree.bin, a file that exists nowhere: its records are made from the source on request. */
#include "server/points.h"

#include <stdlib.h>
#include <string.h>

enum { BATCH_POINTS = 4096, BATCH_BYTES = 128 << 10 };

typedef struct point_stream {
    pm_cloud *cloud;
    pm_point_format format;
    uint64_t next_point;
    uint64_t end_point;
    size_t sent; /* of the records at hand */
    size_t made;
    uint64_t rows[BATCH_POINTS];
    double positions[BATCH_POINTS][3];
    float colors[BATCH_POINTS][3];
    char records[BATCH_BYTES];
} point_stream;

/* Adding 1.5 * 2^52 rounds to the nearest integer, and leaves that in the lowest bits. */
static void encode_positions(point_stream *s, size_t count) {
    const double steps = 1 / s->format.scale;
    const double offset[3] = {s->format.offset[0], s->format.offset[1], s->format.offset[2]};
    const size_t size = s->format.size;
    for (size_t i = 0; i < count; i++)
        for (int axis = 0; axis < 3; axis++) {
            double rounded = (s->positions[i][axis] - offset[axis]) * steps + 0x1.8p52;
            memcpy(s->records + i * size + axis * sizeof(int32_t), &rounded, sizeof(int32_t));
        }
}

/* Potree's loaders take a channel below 256 for one of 8 bits, so such dark values become 0. */
static void encode_colors(point_stream *s, size_t count) {
    const size_t size = s->format.size;
    for (size_t i = 0; i < count; i++)
        for (int channel = 0; channel < 3; channel++) {
            double level = (double)s->colors[i][channel] * UINT16_MAX + 0.5;
            uint16_t value = level >= 256 ? (uint16_t)level : 0;
            memcpy(s->records + i * size + PM_POSITION_BYTES + channel * sizeof value, &value, sizeof value);
        }
}

static plymap_column strided(size_t property, plymap_type type, void *data, size_t stride, size_t count) {
    size_t size = (count - 1) * stride + plymap_type_size(type);
    return (plymap_column){.property = property, .type = type, .data = data, .size = size, .stride = stride};
}

static plymap_status make_records(point_stream *s, plymap_error *error) {
    const pm_point_format *format = &s->format;
    size_t count = pm_min(pm_min(BATCH_BYTES / format->size, BATCH_POINTS), s->end_point - s->next_point);
    plymap_column columns[3 + PM_MAX_ATTRIBUTES];
    size_t column_count = 0;
    for (int i = 0; i < 3; i++)
        columns[column_count++] = strided(format->position[i], PLYMAP_REAL64, &s->positions[0][i], 24, count);
    char *next = s->records + PM_POSITION_BYTES + (format->has_color ? PM_COLOR_BYTES : 0);
    for (const pm_attribute *a = format->attributes; a < format->attributes + format->attribute_count; a++) {
        columns[column_count++] = strided(a->property, a->type, next, format->size, count);
        next += plymap_type_size(a->type);
    }
    PM_TRY(plymap_octree_rows(s->cloud->octree, s->next_point, count, s->rows, error));
    PM_TRY(plymap_gather(format->element, s->rows, count, columns, column_count, error));
    encode_positions(s, count);
    if (format->has_color) {
        PM_TRY(plymap_gather_colors(format->element, s->rows, count, (float *)s->colors, error));
        encode_colors(s, count);
    }
    if (format->where)
        PM_TRY(pm_filter_rows(format->filter, format->element, format->where, s->rows, count, (uint8_t *)next,
                              format->size, error));
    s->next_point += count;
    s->sent = 0;
    s->made = count * format->size;
    return PLYMAP_OK;
}

static bool read_points(void *state, char *out, size_t capacity, size_t *size) {
    point_stream *s = state;
    for (*size = 0; *size < capacity && (s->sent < s->made || s->next_point < s->end_point);) {
        if (s->sent == s->made && make_records(s, NULL) != PLYMAP_OK)
            return false;
        size_t now = pm_min(s->made - s->sent, capacity - *size);
        memcpy(out + *size, s->records + s->sent, now);
        s->sent += now;
        *size += now;
    }
    return *size > 0;
}

static void free_points(void *state) {
    point_stream *s = state;
    pm_cloud_release(s->cloud);
    free(s);
}

plymap_status pm_reply_points(pm_cloud *cloud, const pm_point_format *format, pm_exchange *exchange) {
    uint64_t first;
    uint64_t count;
    PM_TRY(
        pm_exchange_range(exchange, plymap_octree_describe(cloud->octree)->point_count * format->size, &first, &count));
    if (count > PM_MAX_STREAM_BYTES)
        return pm_refuse(exchange, 400, "the reply would be past the limit of %d MiB; ask for it in ranges",
                         PM_MAX_STREAM_BYTES >> 20);
    if (count == 0)
        return PLYMAP_OK;
    point_stream *s = malloc(sizeof *s);
    if (!s)
        return pm_fail_memory(&exchange->error);
    cloud->users++;
    s->cloud = cloud;
    s->format = *format;
    s->next_point = first / format->size;
    s->end_point = (first + count - 1) / format->size + 1;
    exchange->stream = (pm_stream_body){read_points, free_points, s, count};
    /* The first records are made now, while a failure can still be told. */
    PM_TRY(make_records(s, &exchange->error));
    s->sent = first % format->size;
    return PLYMAP_OK;
}
