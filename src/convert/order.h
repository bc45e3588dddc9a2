/* Writes a file's points in spatial order, and then their node table (docs/spatial-order.md).
 *
 * The order is found first (spatial/ordering.h), since the header describes it. Points that are in memory are then
 * gathered from where they lie. Others are read once from start to end, and pass through a scatter (convert/scatter.h).
 * That needs the new number of each row, as faces do, and those come from scattering the order itself. */
#pragma once

#include "convert/writer.h"

typedef struct pm_order pm_order;

/* The points and the table are the first elements of the plan. */
enum { PM_ORDERED_ELEMENTS = 2 };

/* Finds the element to order and its positions, before the plan is made. */
plymap_status pm_order_choose(const plymap_writer *writer, pm_order **order, const plymap_element **points,
                              plymap_error *error);

/* Finds the order, and completes the plan: the table's count, its comments, and what is renumbered. */
plymap_status pm_order_prepare(pm_order *order, plymap_writer *writer, plymap_error *error);

/* Writes the points and the table. The order must outlive the other rows too. */
plymap_status pm_order_write(pm_order *order, plymap_error *error);

/* `order` may be NULL. */
void pm_order_free(pm_order *order);

/* Makes an empty sink for temporary data, beside the output if that is a file. */
plymap_status pm_order_scratch(const plymap_writer *writer, pm_sink **scratch, plymap_error *error);
