/* Serves an octree as the three files of Potree 2.0. Folders in the path choose the frame and the attributes. */
#include "server/points.h"
#include "server/sample.h"

#include <ctype.h>
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <plymap/query.h>
#include <string.h>

/* ---- Attributes ---- */

/* Potree's loaders read no others. */
static const char *const type_names[PLYMAP_REAL128 + 1] = {
    [PLYMAP_INT8] = "int8",    [PLYMAP_INT16] = "int16",  [PLYMAP_INT32] = "int32",  [PLYMAP_NAT8] = "uint8",
    [PLYMAP_NAT16] = "uint16", [PLYMAP_NAT32] = "uint32", [PLYMAP_REAL32] = "float", [PLYMAP_REAL64] = "double"};

static void add_attribute(pm_point_format *format, const char *name, size_t property) {
    plymap_type type = plymap_property_at(format->element, property)->type;
    type = type_names[type] ? type : type == PLYMAP_REAL16 ? PLYMAP_REAL32 : PLYMAP_REAL64;
    format->attributes[format->attribute_count++] = (pm_attribute){name, property, type};
    format->size += plymap_type_size(type);
}

/* A loader would take a property of such a name for something of its own. */
static bool is_reserved(const char *name) {
    return pm_span_is_among(pm_span_of(name),
                            "position position_cartesian rgb rgba color normal indices spacing aExtra");
}

/* Whether two names have the same letters and digits, in any case. */
static bool is_spelling_of(const char *name, const char *known) {
    for (;; name++, known++) {
        name += strspn(name, " _-.");
        known += strspn(known, " -");
        if (!*known || tolower((unsigned char)*name) != *known)
            return !*known && !*name;
    }
}

/* Potree's filters and materials know these fields of LAS by one spelling, which the first such property gets. */
static const char *served_name(const pm_point_format *format, const char *name) {
    static const char *const known[] = {"gps-time", "return number", "number of returns", "point source id"};
    const char *bare = name;
    pm_take(&bare, "scalar_"); /* as CloudCompare writes them */
    for (size_t k = 0; k < PM_LENGTH(known); k++) {
        bool is_free = is_spelling_of(bare, known[k]) &&
                       plymap_find_property(format->element, known[k], &(size_t){0}, NULL) != PLYMAP_OK;
        for (size_t i = 0; is_free && i < format->attribute_count; i++)
            is_free = format->attributes[i].name != known[k];
        if (is_free)
            return known[k];
    }
    return name;
}

static void add_other_scalars(pm_point_format *format) {
    size_t color[3];
    bool has_channels = plymap_find_color(format->element, color, &(double){0}, &(double){0}, NULL) == PLYMAP_OK;
    const plymap_property *property;
    for (size_t i = 0;
         format->attribute_count < PM_MAX_ATTRIBUTES && (property = plymap_property_at(format->element, i)); i++) {
        bool wanted = property->kind == PLYMAP_SCALAR && !is_reserved(property->name);
        for (int j = 0; j < 3; j++)
            wanted &= i != format->position[j] && !(has_channels && i == color[j]);
        if (wanted)
            add_attribute(format, served_name(format, property->name), i);
    }
}

static plymap_status choose_attributes(pm_exchange *exchange, pm_point_format *format) {
    *format = (pm_point_format){.element = exchange->element, .size = PM_POSITION_BYTES};
    PM_TRY(plymap_find_position(exchange->element, format->position, &exchange->error));
    if (pm_take(&exchange->path, "exact/"))
        for (int axis = 0; axis < 3; axis++)
            add_attribute(format, (const char *[]){"exact x", "exact y", "exact z"}[axis], format->position[axis]);
    uint64_t property;
    if (pm_take_folder(&exchange->path, "property-", &property)) {
        PM_TRY(pm_exchange_scalar(exchange, property));
        add_attribute(format, "value", property);
        return PLYMAP_OK;
    }
    plymap_status found = plymap_gather_colors(exchange->element, NULL, 0, NULL, &exchange->error);
    if (found != PLYMAP_OK && found != PLYMAP_ERROR_NOT_FOUND)
        return found;
    format->has_color = found == PLYMAP_OK;
    format->size += format->has_color ? PM_COLOR_BYTES : 0;
    if (!pm_take(&exchange->path, "color/"))
        add_other_scalars(format);
    return PLYMAP_OK;
}

/* ---- The files ---- */

/* The page names its element. It may filter, and needs no ranges of attributes, which would take a pass over all. */
static bool is_for_page(const pm_exchange *exchange) {
    return pm_argument(exchange, "element");
}

static void print_attribute(pm_buffer *out, const char *name, plymap_type type, size_t count, const double *min,
                            const double *max) {
    pm_json_string(out, "\n  {\"name\": ", name);
    size_t size = plymap_type_size(type);
    pm_printf(out,
              ", \"description\": \"\", \"size\": %zu, \"numElements\": %zu, \"elementSize\": %zu, \"type\": \"%s\"",
              count * size, count, size, type_names[type]);
    pm_json_numbers(out, ", \"min\": ", PLYMAP_REAL64, min, count);
    pm_json_numbers(out, ", \"max\": ", PLYMAP_REAL64, max, count);
    pm_puts(out, "}");
}

static double finite_of(double value) {
    return isnan(value) ? 0 : fmax(-DBL_MAX, fmin(value, DBL_MAX));
}

/* A file in spatial order is not read whole for this: a sample of its coarsest levels stands for it. */
static plymap_status find_extremes(const pm_sample *sample, size_t property, double ends[2], plymap_error *error) {
    plymap_stats stats = {0};
    pm_value_range range = {0};
    PM_TRY(sample->is_ordered ? pm_sample_range(sample, property, &range, error)
                              : plymap_get_stats(sample->element, property, &stats, error));
    ends[0] = sample->is_ordered ? range.min : stats.minimum;
    ends[1] = sample->is_ordered ? range.max : stats.maximum;
    return PLYMAP_OK;
}

static plymap_status print_attributes(pm_site *site, const plymap_octree_info *info, const pm_point_format *format,
                                      pm_exchange *exchange) {
    pm_sample sample;
    PM_TRY(pm_sample_choose(site, format->element, &sample, &exchange->error));
    pm_buffer *out = &exchange->body;
    print_attribute(out, "position", PLYMAP_INT32, 3, info->min, info->max);
    if (format->has_color) {
        pm_puts(out, ",");
        print_attribute(out, "rgb", PLYMAP_NAT16, 3, (double[3]){0}, (double[]){UINT16_MAX, UINT16_MAX, UINT16_MAX});
    }
    for (const pm_attribute *a = format->attributes; a < format->attributes + format->attribute_count; a++) {
        double ends[2] = {0, 1};
        if (!is_for_page(exchange))
            PM_TRY(find_extremes(&sample, a->property, ends, &exchange->error));
        pm_puts(out, ",");
        print_attribute(out, a->name, a->type, 1, &(double){finite_of(ends[0])}, &(double){finite_of(ends[1])});
    }
    if (format->where) {
        pm_puts(out, ",");
        print_attribute(out, "kept", PLYMAP_NAT8, 1, &(double){0}, &(double){1});
    }
    return PLYMAP_OK;
}

static plymap_status reply_metadata(pm_site *site, pm_cloud *cloud, const pm_point_format *format,
                                    pm_exchange *exchange) {
    const plymap_octree_info *info = plymap_octree_describe(cloud->octree);
    const plymap_node *root = plymap_node_at(cloud->octree, 0);
    const char *name = plymap_element_name(format->element);
    pm_buffer *out = &exchange->body;
    pm_json_string(out, "{\"version\": \"2.0\", \"name\": ", name);
    pm_printf(out,
              ", \"description\": \"\", \"points\": %" PRIu64 ", \"leftOut\": %" PRIu64 ", \"projection\": \"\",\n"
              " \"hierarchy\": {\"firstChunkSize\": %zu, \"stepSize\": %d, \"depth\": %u},\n",
              info->point_count, info->left_out, cloud->first_chunk_size * PM_HIERARCHY_RECORD, PM_HIERARCHY_STEP,
              info->depth);
    pm_json_numbers(out, " \"offset\": ", PLYMAP_REAL64, format->offset, 3);
    pm_json_numbers(out, ", \"scale\": ", PLYMAP_REAL64, (double[]){format->scale, format->scale, format->scale}, 3);
    pm_print_real(out, ", \"spacing\": ", root->size / info->grid);
    pm_json_numbers(out, ",\n \"boundingBox\": {\"min\": ", PLYMAP_REAL64, root->min, 3);
    pm_json_numbers(out, ", \"max\": ", PLYMAP_REAL64,
                    (double[]){root->min[0] + root->size, root->min[1] + root->size, root->min[2] + root->size}, 3);
    pm_puts(out, "},\n \"encoding\": \"DEFAULT\", \"attributes\": [");
    PM_TRY(print_attributes(site, info, format, exchange));
    pm_puts(out, "]}\n");
    return PLYMAP_OK;
}

typedef struct __attribute__((packed)) potree_node {
    uint8_t type;
    uint8_t child_mask;
    uint32_t point_count;
    uint64_t offset;
    uint64_t size;
} potree_node;
_Static_assert(sizeof(potree_node) == PM_HIERARCHY_RECORD, "as Potree reads it");

static potree_node encode_record(const pm_cloud *cloud, const pm_record *record, size_t point_size) {
    enum { INNER, LEAF, PROXY };
    const plymap_node *node = plymap_node_at(cloud->octree, record->node);
    potree_node encoded = {node->child_mask ? INNER : LEAF, (uint8_t)node->child_mask, (uint32_t)node->point_count,
                           node->first_point * point_size, node->point_count * point_size};
    if (record->chunk_size) {
        encoded.type = PROXY;
        encoded.offset = record->chunk_start * sizeof encoded;
        encoded.size = record->chunk_size * sizeof encoded;
    }
    return encoded;
}

static plymap_status reply_hierarchy(pm_cloud *cloud, const pm_point_format *format, pm_exchange *exchange) {
    uint64_t next;
    uint64_t left;
    PM_TRY(pm_exchange_range(exchange, cloud->record_count * sizeof(potree_node), &next, &left));
    PM_TRY(pm_exchange_check_size(exchange, left));
    while (left > 0) {
        potree_node encoded = encode_record(cloud, &cloud->records[next / sizeof encoded], format->size);
        size_t skipped = next % sizeof encoded;
        size_t size = sizeof encoded - skipped < left ? sizeof encoded - skipped : left;
        pm_put(&exchange->body, (char *)&encoded + skipped, size);
        next += size;
        left -= size;
    }
    return PLYMAP_OK;
}

/* The row of the point whose number, counted in records of octree.bin, ends the path. */
static plymap_status reply_row(pm_cloud *cloud, const pm_point_format *format, pm_exchange *exchange) {
    (void)format;
    uint64_t point;
    uint64_t row;
    if (!pm_take_number(&exchange->path, &point) || *exchange->path)
        return pm_refuse(exchange, 400, "row/ must be followed by the number of a point");
    PM_TRY(plymap_octree_rows(cloud->octree, point, 1, &row, &exchange->error));
    pm_printf(&exchange->body, "{\"row\": %" PRIu64 "}\n", row);
    return PLYMAP_OK;
}

/* An image without positions is refused later, with the library's own reason. */
static bool may_have_points(const plymap_element *element) {
    return element && (plymap_element_rank(element) == 2 || !plymap_find_position(element, (size_t[3]){0}, NULL));
}

plymap_status pm_route_potree(pm_site *site, pm_exchange *exchange) {
    if (!may_have_points(exchange->element))
        return pm_refuse(exchange, 404, "no element of the file has positions");
    uint64_t frame = PLYMAP_ALL_FRAMES;
    pm_take_folder(&exchange->path, "frame-", &frame);
    pm_point_format format;
    PM_TRY(choose_attributes(exchange, &format));
    if (is_for_page(exchange)) {
        format.filter = &site->filter;
        format.where = pm_argument(exchange, "where");
        format.size += format.where != NULL;
    }
    bool is_metadata = strcmp(exchange->path, "metadata.json") == 0;
    __typeof__(&reply_row) reply = strcmp(exchange->path, "hierarchy.bin") == 0 ? reply_hierarchy
                                   : strcmp(exchange->path, "octree.bin") == 0  ? pm_reply_points
                                   : pm_take(&exchange->path, "row/")           ? reply_row
                                                                                : NULL;
    if (!is_metadata && !reply)
        return pm_refuse(exchange, 404, "/potree/ has metadata.json, hierarchy.bin, octree.bin and row/POINT");
    pm_cloud *cloud;
    PM_TRY(pm_cloud_acquire(&site->clouds, exchange->element, frame, &cloud, &exchange->error));
    const plymap_node *root = plymap_node_at(cloud->octree, 0);
    memcpy(format.offset, root->min, sizeof format.offset);
    format.scale = root->size / (1 << 30);
    plymap_status status =
        is_metadata ? reply_metadata(site, cloud, &format, exchange) : reply(cloud, &format, exchange);
    pm_cloud_release(cloud);
    return status;
}
