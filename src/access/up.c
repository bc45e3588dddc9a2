/* Guesses which way is up, since no format says so: by what made the file, and else by the shape of its points. */
#include "access/file.h"
#include "model/conventions.h"

#include <math.h>

/* An axis counts from 1, and is negative where its values grow downwards. */
enum { UNKNOWN, UP_X, UP_Y, UP_Z };

/* Some trainers of splats write "Vertical axis: z". Blender has Z up, and a RealSense camera's viewer Y. */
static int stated_in_comments(const plymap_info *info) {
    static const struct {
        const char *text;
        int up;
    } signs[] = {{"vertical axis: x", UP_X}, {"vertical axis: y", -UP_Y}, {"vertical axis: z", UP_Z},
                 {"blender", UP_Z},          {"rhinoceros", UP_Z},        {"realsense", UP_Y}};
    for (size_t sign = 0; sign < PM_LENGTH(signs); sign++)
        for (size_t i = 0; i < info->comment_count; i++)
            for (pm_span rest = pm_span_of(info->comments[i]); rest.size > 0; rest.data++, rest.size--)
                if (pm_span_starts(rest, signs[sign].text))
                    return signs[sign].up;
    return UNKNOWN;
}

/* Splats are trained in the frame of a photograph, whose Y points down. */
static int fixed_by_kind(const plymap_element *element) {
    pm_span format = pm_span_of(element->file->info.format);
    if (pm_find_scalar(element, "f_dc_0") != SIZE_MAX && pm_find_scalar(element, "rot_0") != SIZE_MAX)
        return -UP_Y;
    if (pm_span_is(format, "pcache") || pm_schema_element(&element->file->schema, "range_grid"))
        return UP_Y;
    return pm_span_is_among(format, "las speck label") ? UP_Z : UNKNOWN;
}

typedef struct axis_spread {
    double middle;
    double deviation;
    double floor_share; /* of the points, in the lowest fiftieth of the axis */
} axis_spread;

static axis_spread measure_axis(const double *positions, size_t count, int axis) {
    double sum = 0;
    double finite = 0;
    double low = INFINITY;
    double high = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        double value = positions[3 * i + axis];
        if (isfinite(value)) {
            sum += value;
            finite++;
            low = fmin(low, value);
            high = fmax(high, value);
        }
    }
    axis_spread spread = {.middle = sum / finite};
    for (size_t i = 0; i < count; i++) {
        double value = positions[3 * i + axis];
        if (isfinite(value)) {
            spread.deviation += fabs(value - spread.middle) / finite;
            spread.floor_share += (value < low + (high - low) / 50) / finite;
        }
    }
    return spread;
}

/* A survey lies far from its origin. Ground is much wider than it is high, and a room or a statue has a floor. A figure
 * can be thin from side to side too, so a mesh must be flatter than a cloud to count as ground. */
static int shown_by_shape(const double *positions, size_t count, bool is_mesh) {
    axis_spread x = measure_axis(positions, count, 0);
    axis_spread y = measure_axis(positions, count, 1);
    axis_spread z = measure_axis(positions, count, 2);
    double flatness = is_mesh ? 5 : 3;
    if (fmax(fabs(x.middle), fabs(y.middle)) > 1e5 + 100 * x.deviation)
        return UP_Z;
    if (z.deviation * flatness < fmin(x.deviation, y.deviation))
        return UP_Z;
    if (y.deviation * flatness < fmin(x.deviation, z.deviation))
        return UP_Y;
    if (y.floor_share > 0.05 + 2 * z.floor_share)
        return UP_Y;
    return z.floor_share > 0.05 + 2 * y.floor_share ? UP_Z : UNKNOWN;
}

void plymap_guess_up_direction(const plymap_element *element, const double *positions, size_t count, double up[3]) {
    const pm_schema *schema = &element->file->schema;
    const plymap_element *faces = pm_schema_element(schema, "face");
    bool is_mesh = (faces && faces->row_count > 0) || pm_schema_element(schema, "tristrips");
    int axis = stated_in_comments(&element->file->info);
    axis = axis ? axis : fixed_by_kind(element);
    axis = axis ? axis : shown_by_shape(positions, count, is_mesh);
    axis = axis ? axis : is_mesh ? UP_Y : UP_Z;
    for (int i = 0; i < 3; i++)
        up[i] = (axis == i + 1) - (axis == -(i + 1));
}
