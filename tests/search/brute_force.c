/* The stages of a query, done plainly on a list of rows. */
#include "search/brute_force.h"

#include <math.h>
#include <stdlib.h>

/* Rows are sorted by three numbers, and then by their own. */
typedef struct keyed_row {
    double key[3];
    uint64_t row;
} keyed_row;

static int compare_keys(const keyed_row *a, const keyed_row *b) {
    for (size_t i = 0; i < 3; i++)
        if (a->key[i] != b->key[i])
            return a->key[i] < b->key[i] ? -1 : 1;
    return 0;
}

static int compare_rows(const void *a, const void *b) {
    int order = compare_keys(a, b);
    return order ? order : ((const keyed_row *)a)->row < ((const keyed_row *)b)->row ? -1 : 1;
}

bool is_finite_point(const double point[3]) {
    return isfinite(point[0]) && isfinite(point[1]) && isfinite(point[2]);
}

static double square_between(const double a[3], const double b[3]) {
    double sum = 0;
    for (size_t axis = 0; axis < 3; axis++)
        sum += (a[axis] - b[axis]) * (a[axis] - b[axis]);
    return sum;
}

double distance_between(const double a[3], const double b[3]) {
    return sqrt(square_between(a, b));
}

row_list all_rows(const scene *cloud) {
    row_list list = {.rows = test_allocate((cloud->count + 1) * sizeof *list.rows), .count = cloud->count};
    for (size_t row = 0; row < cloud->count; row++)
        list.rows[row] = row;
    return list;
}

void keep_finite(const scene *cloud, row_list *list) {
    keep_within(cloud, (double[3]){0}, INFINITY, list);
}

void keep_within(const scene *cloud, const double centre[3], double radius, row_list *list) {
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        const double *point = cloud->points[list->rows[i]];
        if (is_finite_point(point) && distance_between(point, centre) <= radius)
            list->rows[kept++] = list->rows[i];
    }
    list->count = kept;
}

void keep_first_of_cubes(const scene *cloud, double edge, row_list *list) {
    keyed_row *keyed = calloc(list->count + 1, sizeof *keyed);
    bool *is_first = calloc(cloud->count + 1, sizeof *is_first);
    for (size_t i = 0; i < list->count; i++) {
        const double *point = cloud->points[list->rows[i]];
        keyed[i] = (keyed_row){{floor(point[0] / edge), floor(point[1] / edge), floor(point[2] / edge)}, list->rows[i]};
    }
    qsort(keyed, list->count, sizeof *keyed, compare_rows);
    for (size_t i = 0; i < list->count; i++)
        is_first[keyed[i].row] = i == 0 || compare_keys(&keyed[i - 1], &keyed[i]) != 0;
    list->count = 0;
    for (size_t row = 0; row < cloud->count; row++)
        if (is_first[row])
            list->rows[list->count++] = row;
    free(keyed);
    free(is_first);
}

void sort_by_distance(const scene *cloud, const double centre[3], row_list *list) {
    keyed_row *keyed = calloc(list->count + 1, sizeof *keyed);
    for (size_t i = 0; i < list->count; i++)
        keyed[i] = (keyed_row){{square_between(cloud->points[list->rows[i]], centre)}, list->rows[i]};
    qsort(keyed, list->count, sizeof *keyed, compare_rows);
    for (size_t i = 0; i < list->count; i++)
        list->rows[i] = keyed[i].row;
    free(keyed);
}
