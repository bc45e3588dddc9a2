/* The small routes that tell the page what to show, and how. */
#include "server/site.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { MAX_COLORS = 2045 /* with three more, what every WebGL texture holds */ };

plymap_status pm_site_positions(const pm_site *site, pm_exchange *exchange, pm_roles *roles) {
    PM_TRY(pm_exchange_element(exchange));
    *roles = pm_find_roles(site->file, exchange->element);
    return roles->position[0] == PM_ABSENT ? plymap_find_position(exchange->element, roles->position, &exchange->error)
                                           : PLYMAP_OK;
}

static void print_flag(pm_buffer *out, const char *key, bool flag) {
    pm_printf(out, ", \"%s\": %s", key, flag ? "true" : "false");
}

static void print_textures(pm_buffer *out, const char *key, const plymap_file *file, const char *meta_key) {
    const char *name;
    pm_printf(out, ", \"%s\": [", key);
    for (size_t i = 0; i < PM_MOST_TEXTURES && (name = pm_texture_name(file, meta_key, i)); i++)
        pm_json_string(out, i ? ", " : "", name);
    pm_puts(out, "]");
}

static plymap_status print_scene(const pm_site *site, const pm_roles *roles, pm_exchange *exchange) {
    pm_buffer *out = &exchange->body;
    uint64_t splits;
    PM_TRY(pm_count_splits(site, &splits, &exchange->error));
    size_t measure = site->cmap ? pm_find_measure(roles) : PM_ABSENT;
    pm_json_numbers(out, ", \"scene\": {\"position\": ", PLYMAP_NAT64, roles->position,
                    roles->position[2] == PM_ABSENT ? 2 : 3);
    pm_printf(out, ", \"measure\": %" PRId64 ", \"splits\": %" PRIu64 ", \"splatsInPart\": %d",
              measure == PM_ABSENT ? -1 : (int64_t)measure, splits, roles->is_splats ? PM_PART_SPLATS : 0);
    print_flag(out, "triangles", roles->has_triangles);
    print_flag(out, "edges", roles->edges);
    print_flag(out, "normals", roles->normal[0] != PM_ABSENT);
    print_flag(out, "uv", roles->uv[0] != PM_ABSENT || roles->corner_uv != PM_ABSENT);
    print_flag(out, "faceColor", roles->has_face_color);
    print_flag(out, "edgeColor", roles->has_edge_color);
    print_textures(out, "textures", site->file, "TextureFile");
    print_textures(out, "normalMaps", site->file, "TextureNormalFile");
    pm_puts(out, "}");
    return PLYMAP_OK;
}

/* Whether a grid has channels, or one property, that make a picture with no more said. */
static bool has_picture(const plymap_element *element) {
    plymap_slice box[PLYMAP_MAX_RANK];
    size_t rank = plymap_element_rank(element);
    for (size_t i = 0; i < rank; i++)
        box[i] = (plymap_slice){.stop = i + 2 < rank ? 1 : (int64_t)plymap_element_shape(element)[i]};
    return rank > 1 && plymap_read_image(element, box, NULL, NULL, 0, NULL, NULL) == PLYMAP_OK;
}

static void print_file(const pm_site *site, pm_buffer *out) {
    const plymap_format *format;
    const char *warning;
    pm_json_string(out, ", \"name\": ", plymap_describe(site->file)->name);
    pm_printf(out, ", \"labels\": %" PRIu64, site->labels ? plymap_row_count(site->labels) : 0);
    pm_json_string(out, ", \"cmap\": ", site->cmap ? basename(site->settings->cmap) : NULL);
    pm_puts(out, ", \"formats\": [");
    for (size_t i = 0, listed = 0; (format = plymap_format_at(i)); i++)
        if (format->writable) {
            pm_json_string(out, listed++ ? ", {\"name\": " : "{\"name\": ", format->name);
            pm_json_string(out, ", \"extensions\": ", format->extensions);
            pm_puts(out, "}");
        }
    pm_puts(out, "], \"warnings\": [");
    for (size_t i = 0; (warning = plymap_warning_at(site->file, i)); i++)
        pm_json_string(out, i ? ", " : "", warning);
    pm_puts(out, "]");
}

plymap_status pm_route_view(pm_site *site, pm_exchange *exchange) {
    PM_TRY(pm_exchange_element(exchange));
    const plymap_element *element = exchange->element;
    pm_buffer *out = &exchange->body;
    pm_roles roles = pm_find_roles(site->file, element);
    bool has_position = roles.position[0] != PM_ABSENT;
    bool is_framed = plymap_frame_rows(element, 0, &(plymap_slice){0}, NULL) == PLYMAP_OK;
    size_t index = 0;
    while (plymap_element_at(site->file, index) != element)
        index++;
    pm_printf(out, "{\"element\": %zu, \"frames\": %" PRIu64 ", \"columns\": %d", index,
              is_framed ? plymap_describe(site->file)->frame_count : 0, PM_TABLE_COLUMNS);
    print_flag(out, "color", has_position ? roles.has_color : has_picture(element));
    if (has_position)
        PM_TRY(print_scene(site, &roles, exchange));
    print_file(site, out);
    pm_puts(out, "}\n");
    return PLYMAP_OK;
}

plymap_status pm_route_position(pm_site *site, pm_exchange *exchange) {
    pm_roles roles;
    uint64_t row;
    double position[3];
    PM_TRY(pm_site_positions(site, exchange, &roles));
    if (!pm_take_number(&exchange->path, &row) || *exchange->path)
        return pm_refuse(exchange, 400, "/page/position/ must be followed by the number of a row");
    PM_TRY(pm_gather_reals(roles.vertices, roles.position, 3, &row, 1, position, &exchange->error));
    pm_json_numbers(&exchange->body, "", PLYMAP_REAL64, position, 3);
    return PLYMAP_OK;
}

plymap_status pm_route_progress(pm_site *site, pm_exchange *exchange) {
    pthread_mutex_lock(&site->lock);
    pm_json_string(&exchange->body, "{\"task\": ", site->task[0] ? site->task : NULL);
    pm_printf(&exchange->body, ", \"done\": %" PRIu64 ", \"total\": %" PRIu64 "}\n", site->done, site->total);
    pthread_mutex_unlock(&site->lock);
    return PLYMAP_OK;
}

plymap_status pm_route_colors(pm_site *site, pm_exchange *exchange) {
    if (!site->cmap)
        return pm_refuse(exchange, 404, "there is no colour map; --cmap gives one");
    uint64_t count = plymap_row_count(plymap_element_at(site->cmap, 0));
    count = count < MAX_COLORS ? count : MAX_COLORS;
    double values[3 + MAX_COLORS] = {-1, 2, NAN};
    for (size_t i = 0; i < count; i++)
        values[3 + i] = ((double)i + 0.5) / (double)count;
    float rgba[3 + MAX_COLORS][4];
    PM_TRY(plymap_map_colors(&(plymap_color_scale){.cmap = site->cmap}, values, 3 + count, *rgba, &exchange->error));
    static const char *const before[] = {"{\"below\": ", ", \"above\": ", ", \"nan\": ", ", \"colors\": [", ", "};
    for (size_t i = 0; i < 3 + count; i++) {
        double color[4];
        for (int channel = 0; channel < 4; channel++)
            color[channel] = fmin(fmax(rgba[i][channel], 0), 1);
        pm_json_numbers(&exchange->body, before[i < 4 ? i : 4], PLYMAP_REAL64, color, 4);
    }
    pm_puts(&exchange->body, "]}\n");
    return PLYMAP_OK;
}
