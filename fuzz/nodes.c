/* Fuzzes node tables. The input is a list of edits to the comments and the table of an ordered file. If its first byte
 * is odd, the table's checks are then made to fit, so that the edits reach what lies behind them.
 *
 * Whatever a table says, its nodes and patches must name rows that exist. A box must get the right answer unless the
 * checks were forged, and even then once plymap_check has run. */
#include "access/file.h"
#include "spatial/patches.h"
#include "spatial/table_head.h"
#include "sweeps/transcript.h"

#include <math.h>
#include <plymap/write.h>
#include <stdlib.h>

enum { ROWS = 400, EDIT_BYTES = 3 };

static const char header[] = "ply\nformat binary_little_endian 1.0\nelement vertex 400\nproperty float x\n"
                             "property float y\nproperty float z\nend_header\n";
static const double box[6] = {0, 0, 0, 20, 30, 40};

static pm_buffer ordered;
static size_t comments_at, comments_size, table_at;
static uint64_t rows_in_box;
static plymap_error error;

#define MUST(call) REQUIRE((call) == PLYMAP_OK, "%s", error.message)

static plymap_status keep(void *user, const void *data, size_t size, plymap_error *own) {
    return pm_buffer_append(user, data, size, own);
}

/* A fifth of the points coincide, and a few have no position. */
static void make_ordered(void) {
    static char plain[sizeof header - 1 + ROWS * sizeof(float[3])];
    memcpy(plain, header, sizeof header - 1);
    for (unsigned i = 0; i < ROWS; i++) {
        float point[3] = {(float)(i * 37 % 61), (float)(i * i % 53), i % 97 ? (float)(i * 11 % 59) : NAN};
        if (i % 5 == 1)
            point[0] = point[1] = point[2] = 9;
        rows_in_box += point[0] <= box[3] && point[1] <= box[4] && point[2] <= box[5];
        memcpy(plain + sizeof header - 1 + i * sizeof point, point, sizeof point);
    }
    plymap_file *file;
    plymap_writer *writer;
    plymap_write_options options = {.struct_size = sizeof options, .format = "ply", .spatial_order = true};
    MUST(plymap_open_memory(plain, sizeof plain, NULL, &file, &error));
    MUST(plymap_writer_open_callback(keep, &ordered, &options, &writer, &error));
    MUST(plymap_writer_convert(writer, file, &error));
    MUST(plymap_writer_finish(writer, &error));
    plymap_writer_close(writer);
    plymap_close(file);
    const char *text = (const char *)ordered.data;
    comments_at = (size_t)(strstr(text, "comment") - text);
    comments_size = (size_t)(strstr(text, "element") - text) - comments_at;
    table_at = (size_t)(strstr(text, "end_header\n") - text) + strlen("end_header\n") + ROWS * sizeof(float[3]);
}

static void forge_checks(uint8_t *bytes, const plymap_file *file) {
    pm_table_head head;
    if (pm_table_head_read(&file->schema, &head, NULL) != PLYMAP_OK)
        return;
    for (size_t number = 0; table_at + number * sizeof(pm_table_row) < ordered.size; number++) {
        pm_table_row row;
        memcpy(&row, bytes + table_at + number * sizeof row, sizeof row);
        row.check = pm_table_check(&row, number, pm_table_seed(&head));
        memcpy(bytes + table_at + number * sizeof row, &row, sizeof row);
    }
}

static void walk_zone(const pm_zone *zone) {
    pm_zone halves[2];
    REQUIRE(zone->first_point + zone->point_count <= ROWS, "a zone ends past the rows");
    if (!pm_zone_split(zone, halves))
        return;
    REQUIRE(halves[0].point_count > 0 && halves[1].point_count > 0, "an empty half");
    walk_zone(&halves[0]);
    walk_zone(&halves[1]);
}

static void walk_table(const plymap_element *points) {
    plymap_octree *octree;
    MUST(pm_octree_find(points, &octree, &error));
    for (uint64_t node = 0; octree && node < octree->info.node_count; node++) {
        pm_zone zone;
        float x[ROWS];
        MUST(pm_node_zone(octree, node, &zone, &error));
        walk_zone(&zone);
        MUST(plymap_read_node(octree, node, &(plymap_column){.data = x, .size = sizeof x}, 1, &error));
    }
    plymap_octree_close(octree);
}

static uint64_t count_in_box(const plymap_element *points) {
    plymap_query *query;
    uint64_t count;
    MUST(plymap_query_open(points, &(plymap_query_options){.box = box}, &query, &error));
    MUST(plymap_query_count(query, &count, &error));
    plymap_query_close(query);
    return count;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (!ordered.data)
        make_ordered();
    uint8_t *bytes = memcpy(malloc(ordered.size), ordered.data, ordered.size);
    for (size_t at = 1; at + EDIT_BYTES <= size; at += EDIT_BYTES) {
        size_t place = (data[at] | (size_t)data[at + 1] << 8) % (comments_size + ordered.size - table_at);
        bytes[place < comments_size ? comments_at + place : table_at + place - comments_size] = data[at + 2];
    }
    plymap_file *file;
    const plymap_element *points;
    bool is_forged = size > 0 && data[0] % 2;
    if (plymap_open_memory(bytes, ordered.size, &(plymap_options){.threads = 1}, &file, &error) == PLYMAP_OK &&
        file->schema.element_count == 2 && plymap_find_element(file, "vertex", &points, &error) == PLYMAP_OK) {
        if (is_forged)
            forge_checks(bytes, file);
        REQUIRE(count_in_box(points) == rows_in_box || is_forged, "a damaged table changes an answer");
        walk_table(points);
        MUST(plymap_check(file, &error));
        REQUIRE(count_in_box(points) == rows_in_box, "check passes a table that changes an answer");
    }
    plymap_close(file);
    free(bytes);
    return 0;
}
