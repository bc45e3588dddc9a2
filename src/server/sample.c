/* Learns from a sample of rows where a property's values lie, and serves that. */
#include "server/sample.h"

#include <math.h>
#include <stdlib.h>

/* Counts the first rows of a file in spatial order that make an even sample: those of its first nodes, which the first
 * picture needs anyway. It is 0 for any other file. */
static plymap_status count_coarse_rows(pm_site *site, const plymap_element *element, uint64_t *count,
                                       plymap_error *error) {
    *count = 0;
    if (plymap_find_element(site->file, "octree", &(const plymap_element *){NULL}, NULL) ||
        plymap_find_position(element, (size_t[3]){0}, NULL))
        return PLYMAP_OK;
    pm_cloud *cloud;
    PM_TRY(pm_cloud_acquire(&site->clouds, element, PLYMAP_ALL_FRAMES, &cloud, error));
    const plymap_node *node;
    for (uint64_t i = 0; *count < PM_SAMPLE_ROWS && (node = plymap_node_at(cloud->octree, i)); i++)
        *count += node->point_count;
    uint64_t last_row = 0;
    plymap_status status = *count ? plymap_octree_rows(cloud->octree, *count - 1, 1, &last_row, error) : PLYMAP_OK;
    *count = last_row + 1 == *count ? *count : 0; /* else the node table was ignored */
    pm_cloud_release(cloud);
    return status;
}

/* Within each equal part of the rows, the golden ratio picks a place that no pattern in the file follows. */
plymap_status pm_sample_choose(pm_site *site, const plymap_element *element, pm_sample *sample, plymap_error *error) {
    uint64_t coarse;
    PM_TRY(count_coarse_rows(site, element, &coarse, error));
    uint64_t total = coarse ? coarse : plymap_row_count(element);
    size_t count = pm_min(total, PM_SAMPLE_ROWS);
    for (size_t i = 0; i < count; i++)
        sample->rows[i] = (uint64_t)((pm_nat128)total * i / count) + (i * 0x9e3779b97f4a7c15 >> 16) % (total / count);
    sample->element = element;
    sample->count = count;
    sample->tail = 1;
    sample->is_ordered = coarse > 0;
    return PLYMAP_OK;
}

static int compare_reals(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

plymap_status pm_sample_range(const pm_sample *sample, size_t property, pm_value_range *range, plymap_error *error) {
    plymap_stats stats = {.minimum = NAN, .maximum = NAN};
    if (!sample->is_ordered && property != PM_ABSENT &&
        plymap_property_at(sample->element, property)->kind == PLYMAP_SCALAR)
        PM_TRY(plymap_get_stats(sample->element, property, &stats, error));
    double values[PM_SAMPLE_ROWS];
    PM_TRY(pm_gather_reals(sample->element, &property, 1, sample->rows, sample->count, values, error));
    size_t count = 0;
    for (size_t i = 0; i < sample->count; i++)
        if (isfinite(values[i]))
            values[count++] = values[i];
    qsort(values, count, sizeof *values, compare_reals);
    if (count == 0)
        values[count++] = isfinite(stats.minimum) ? stats.minimum : isfinite(stats.maximum) ? stats.maximum : 0;
    *range = (pm_value_range){.min = isfinite(stats.minimum) ? stats.minimum : values[0],
                              .max = isfinite(stats.maximum) ? stats.maximum : values[count - 1],
                              .low = values[count * sample->tail / 100],
                              .high = values[count - 1 - count * sample->tail / 100]};
    return PLYMAP_OK;
}

static void print_range(pm_buffer *out, const pm_value_range *range) {
    pm_print_real(out, "{\"min\": ", range->min);
    pm_print_real(out, ", \"max\": ", range->max);
    pm_print_real(out, ", \"low\": ", range->low);
    pm_print_real(out, ", \"high\": ", range->high);
    pm_puts(out, "}");
}

plymap_status pm_route_range(pm_site *site, pm_exchange *exchange) {
    uint64_t property;
    if (!pm_take_number(&exchange->path, &property) || *exchange->path)
        return pm_refuse(exchange, 400, "/page/range/ must be followed by the number of a property");
    PM_TRY(pm_exchange_scalar(exchange, property));
    pm_sample sample;
    pm_value_range range;
    PM_TRY(pm_sample_choose(site, exchange->element, &sample, &exchange->error));
    PM_TRY(pm_sample_range(&sample, property, &range, &exchange->error));
    print_range(&exchange->body, &range);
    return PLYMAP_OK;
}

static plymap_status take_octree_bounds(pm_site *site, const plymap_element *element, pm_value_range ranges[3],
                                        plymap_error *error) {
    pm_cloud *cloud;
    PM_TRY(pm_cloud_acquire(&site->clouds, element, PLYMAP_ALL_FRAMES, &cloud, error));
    for (int axis = 0; axis < 3; axis++) {
        ranges[axis].min = plymap_octree_describe(cloud->octree)->min[axis];
        ranges[axis].max = plymap_octree_describe(cloud->octree)->max[axis];
    }
    pm_cloud_release(cloud);
    return PLYMAP_OK;
}

plymap_status pm_route_bounds(pm_site *site, pm_exchange *exchange) {
    plymap_error *error = &exchange->error;
    pm_roles roles;
    pm_sample sample;
    pm_value_range ranges[3];
    double positions[PM_SAMPLE_ROWS][3];
    double up[3];
    PM_TRY(pm_site_positions(site, exchange, &roles));
    PM_TRY(pm_sample_choose(site, roles.vertices, &sample, error));
    sample.tail = roles.is_splats ? 7 : 1; /* a trained scene has a far backdrop around its subject */
    PM_TRY(pm_gather_reals(roles.vertices, roles.position, 3, sample.rows, sample.count, *positions, error));
    for (int axis = 0; axis < 3; axis++)
        PM_TRY(pm_sample_range(&sample, roles.position[axis], &ranges[axis], error));
    if (sample.is_ordered)
        PM_TRY(take_octree_bounds(site, roles.vertices, ranges, error));
    plymap_guess_up_direction(roles.vertices, *positions, sample.count, up);
    pm_json_numbers(&exchange->body, "{\"up\": ", PLYMAP_REAL64, up, 3);
    for (int axis = 0; axis < 3; axis++) {
        pm_puts(&exchange->body, axis ? ", " : ", \"ranges\": [");
        print_range(&exchange->body, &ranges[axis]);
    }
    pm_puts(&exchange->body, "]}\n");
    return PLYMAP_OK;
}
