/* The stages of a query, done plainly on a list of rows. They share no code with the product's. */
#pragma once

#include "search/scenes.h"

bool is_finite_point(const double point[3]);
double distance_between(const double a[3], const double b[3]);

row_list all_rows(const scene *cloud);

/* These narrow or reorder the list in place. */
void keep_finite(const scene *cloud, row_list *list);
void keep_within(const scene *cloud, const double centre[3], double radius, row_list *list);
void keep_first_of_cubes(const scene *cloud, double edge, row_list *list);
void sort_by_distance(const scene *cloud, const double centre[3], row_list *list);
