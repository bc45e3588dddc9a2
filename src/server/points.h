/* The points of Potree's octree.bin, a file that exists nowhere: its records are made from the source on request. */
#pragma once

#include "server/clouds.h"
#include "server/exchange.h"
#include "server/filter.h"

enum { PM_MAX_ATTRIBUTES = 64, PM_POSITION_BYTES = 12, PM_COLOR_BYTES = 6 };

typedef struct pm_attribute {
    const char *name;
    size_t property;
    plymap_type type;
} pm_attribute;

/* A record is the position as three int32, then red, green and blue as uint16 if there is a colour, then the
 * attributes, and with `where`, a byte that tells whether the row meets it. */
typedef struct pm_point_format {
    const plymap_element *element;
    size_t position[3];
    double offset[3];
    double scale;
    bool has_color;
    pm_attribute attributes[PM_MAX_ATTRIBUTES];
    size_t attribute_count;
    pm_page_filter *filter;
    const char *where;
    size_t size; /* of a record */
} pm_point_format;

/* Replies with the requested range of octree.bin. The reply holds the cloud until it is sent. */
plymap_status pm_reply_points(pm_cloud *cloud, const pm_point_format *format, pm_exchange *exchange);
