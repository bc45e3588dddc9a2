/* The small routes that tell the page what to show, and how. */
#include "server/site.h"

#include <inttypes.h>
#include <math.h>
#include <plymap/query.h>
#include <stdlib.h>
#include <string.h>

enum { SAMPLE_ROWS = 4096, MAX_COLORS = 2045 /* with three more, what every WebGL texture holds */ };

static bool has_own_colors(const pm_site *site) {
    if (site->has_position)
        return plymap_gather_colors(site->element, NULL, 0, NULL, NULL) == PLYMAP_OK;
    return plymap_read_image(site->element, NULL, NULL, NULL, 0, NULL, NULL) == PLYMAP_OK;
}

static void print_element(const pm_site *site, pm_buffer *out) {
    const plymap_element *element = site->element;
    pm_json_string(out, ", \"element\": ", plymap_element_name(element));
    pm_json_numbers(out, ", \"shape\": ", PLYMAP_NAT64, plymap_element_shape(element), plymap_element_rank(element));
    pm_json_numbers(out, ", \"position\": ", PLYMAP_NAT64, site->position, site->has_position ? 3 : 0);
    pm_printf(out, ", \"color\": %s, \"properties\": [", has_own_colors(site) ? "true" : "false");
    const plymap_property *property;
    for (size_t i = 0, listed = 0; (property = plymap_property_at(element, i)); i++)
        if (property->kind == PLYMAP_SCALAR) {
            pm_json_string(out, listed++ ? ", {\"name\": " : "{\"name\": ", property->name);
            pm_printf(out, ", \"index\": %zu}", i);
        }
    pm_puts(out, "]");
}

plymap_status pm_route_view(pm_site *site, pm_exchange *exchange) {
    if (!site->element)
        return pm_refuse(exchange, 404, "no element of the file has positions or two dimensions");
    pm_buffer *out = &exchange->body;
    plymap_slice rows;
    bool framed = plymap_frame_rows(site->element, 0, &rows, NULL) == PLYMAP_OK;
    pm_json_string(out, "{\"name\": ", plymap_describe(site->file)->name);
    pm_json_string(out, ", \"kind\": ", site->has_position ? "points" : "image");
    print_element(site, out);
    pm_printf(out, ", \"frames\": %" PRIu64 ", \"labels\": %" PRIu64,
              framed ? plymap_describe(site->file)->frame_count : 0, site->labels ? plymap_row_count(site->labels) : 0);
    pm_json_string(out, ", \"cmap\": ", site->cmap ? basename(site->settings->cmap) : NULL);
    pm_puts(out, ", \"warnings\": [");
    const char *warning;
    for (size_t i = 0; (warning = plymap_warning_at(site->file, i)); i++)
        pm_json_string(out, i ? ", " : "", warning);
    pm_puts(out, "]}\n");
    return PLYMAP_OK;
}

plymap_status pm_route_progress(pm_site *site, pm_exchange *exchange) {
    pthread_mutex_lock(&site->lock);
    pm_json_string(&exchange->body, "{\"task\": ", site->task[0] ? site->task : NULL);
    pm_printf(&exchange->body, ", \"done\": %" PRIu64 ", \"total\": %" PRIu64 "}\n", site->done, site->total);
    pthread_mutex_unlock(&site->lock);
    return PLYMAP_OK;
}

plymap_status pm_site_scalar(const pm_site *site, uint64_t property, pm_exchange *exchange) {
    const plymap_property *found = site->element ? plymap_property_at(site->element, property) : NULL;
    if (!found || found->kind != PLYMAP_SCALAR)
        return pm_refuse(exchange, 404,
                         "there is no scalar property %" PRIu64 "; they count from 0, in the order of /info", property);
    return PLYMAP_OK;
}

static int compare_reals(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Gives the finite values of rows from all over the element, in order. Within each equal part of the rows, the golden
 * ratio picks a place that no pattern in the file follows. */
static plymap_status draw_sample(const plymap_element *element, size_t property, double values[SAMPLE_ROWS],
                                 size_t *count, plymap_error *error) {
    uint64_t total = plymap_row_count(element);
    size_t wanted = total < SAMPLE_ROWS ? total : SAMPLE_ROWS;
    uint64_t rows[SAMPLE_ROWS];
    for (size_t i = 0; i < wanted; i++)
        rows[i] = (uint64_t)((unsigned __int128)total * i / wanted) + (i * 0x9e3779b97f4a7c15 >> 16) % (total / wanted);
    plymap_column column = {
        .property = property, .type = PLYMAP_REAL64, .data = values, .size = wanted * sizeof *values};
    PM_TRY(plymap_gather(element, rows, wanted, &column, 1, error));
    *count = 0;
    for (size_t i = 0; i < wanted; i++)
        if (isfinite(values[i]))
            values[(*count)++] = values[i];
    qsort(values, *count, sizeof *values, compare_reals);
    return PLYMAP_OK;
}

plymap_status pm_route_range(pm_site *site, pm_exchange *exchange) {
    uint64_t property;
    if (!pm_take_number(&exchange->path, &property) || *exchange->path)
        return pm_refuse(exchange, 400, "/page/range/ must be followed by the number of a property");
    PM_TRY(pm_site_scalar(site, property, exchange));
    plymap_stats stats;
    PM_TRY(plymap_get_stats(site->element, property, &stats, &exchange->error));
    double values[SAMPLE_ROWS];
    size_t count;
    PM_TRY(draw_sample(site->element, property, values, &count, &exchange->error));
    if (count == 0)
        values[count++] = isfinite(stats.minimum) ? stats.minimum : isfinite(stats.maximum) ? stats.maximum : 0;
    pm_print_real(&exchange->body, "{\"min\": ", isfinite(stats.minimum) ? stats.minimum : values[0]);
    pm_print_real(&exchange->body, ", \"max\": ", isfinite(stats.maximum) ? stats.maximum : values[count - 1]);
    pm_print_real(&exchange->body, ", \"low\": ", values[count / 100]);
    pm_print_real(&exchange->body, ", \"high\": ", values[count - 1 - count / 100]);
    pm_puts(&exchange->body, "}\n");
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
