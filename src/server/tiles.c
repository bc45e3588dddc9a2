/* Serves a 2D element as a Deep Zoom image. A folder in the path may choose one property instead of the channels. The
 * page may also ask for a slice of a volume, as in `slice=:,12,:`, and for a `range` of values. */
#include "server/site.h"

#include <inttypes.h>
#include <string.h>

enum { TILE = 256 };

/* The rows that make the image: a box, of which two dimensions run down and across. */
typedef struct image_plane {
    plymap_slice box[PLYMAP_MAX_RANK];
    size_t down;
    size_t across;
} image_plane;

static plymap_status find_plane(pm_exchange *exchange, image_plane *plane) {
    const char *text = pm_argument(exchange, "slice");
    size_t rank = exchange->element ? plymap_element_rank(exchange->element) : 0;
    if (!text && rank != 2)
        return pm_refuse(exchange, 404, "there are tiles only where the served element has two dimensions");
    text = text ? text : ":,:";
    size_t open_count = 0;
    bool is_valid = true;
    for (size_t i = 0; is_valid && i < rank; i++) {
        uint64_t length = plymap_element_shape(exchange->element)[i];
        uint64_t at = 0;
        is_valid = i == 0 || pm_take(&text, ",");
        bool is_open = pm_take(&text, ":");
        is_valid = is_valid && (is_open || (pm_take_number(&text, &at) && at < length));
        plane->box[i] = (plymap_slice){.start = (int64_t)at, .stop = (int64_t)(is_open ? length : at + 1), .step = 1};
        if (is_open)
            *(open_count++ ? &plane->across : &plane->down) = i;
    }
    if (!is_valid || *text || open_count != 2)
        return pm_refuse(exchange, 400, "a slice has a colon for two dimensions, and an index for each other one");
    return PLYMAP_OK;
}

/* Deep Zoom's level 0 is one pixel, and this one is the source. */
static unsigned top_level(const plymap_image *image) {
    unsigned level = 0;
    while (image->width > 1ULL << level || image->height > 1ULL << level)
        level++;
    return level;
}

/* Gives the pixels of tile `index` along an edge of `length` source pixels, if there is such a tile. */
static bool find_span(uint64_t length, unsigned halvings, uint64_t index, plymap_slice *span) {
    uint64_t last = (length - 1) >> halvings;
    if (length == 0 || index > last / TILE)
        return false;
    uint64_t start = index * TILE;
    *span = (plymap_slice){(int64_t)start, (int64_t)(last - start < TILE ? last + 1 : start + TILE), 1};
    return true;
}

/* A volume has no reduced levels, so a tile takes every so many of its rows. */
static plymap_slice spread(plymap_slice span, unsigned halvings) {
    return (plymap_slice){.start = span.start << halvings,
                          .stop = ((span.stop - 1) << halvings) + 1,
                          .step = span.stop - span.start > 1 ? INT64_C(1) << halvings : 1};
}

static plymap_status reply_tile(image_plane *plane, const plymap_image_options *options, plymap_image image,
                                pm_exchange *exchange) {
    const char **path = &exchange->path;
    uint64_t level;
    uint64_t column;
    uint64_t row;
    if (!pm_take_folder(path, "image_files/", &level) || !pm_take_number(path, &column) || !pm_take(path, "_") ||
        !pm_take_number(path, &row) || strcmp(*path, ".png") != 0)
        return pm_refuse(exchange, 404, "/tiles/ has image.dzi and image_files/LEVEL/COLUMN_ROW.png");
    unsigned top = top_level(&image);
    if (level > top)
        return pm_refuse(exchange, 404, "the image has levels 0 to %u", top);
    unsigned halvings = top - (unsigned)level;
    plymap_slice box[2];
    if (!find_span(image.height, halvings, row, &box[0]) || !find_span(image.width, halvings, column, &box[1]))
        return pm_refuse(exchange, 404, "level %" PRIu64 " has no tile %" PRIu64 "_%" PRIu64, level, column, row);
    exchange->type = "image/png";
    bool is_volume = plymap_element_rank(exchange->element) > 2;
    plane->box[plane->down] = is_volume ? spread(box[0], halvings) : box[0];
    plane->box[plane->across] = is_volume ? spread(box[1], halvings) : box[1];
    return pm_exchange_write(exchange, "png", exchange->element, &(plymap_cursor_options){.box = plane->box},
                             &(pm_reply_content){.image = options, .level = is_volume ? 0 : halvings});
}

plymap_status pm_route_tiles(pm_site *site, pm_exchange *exchange) {
    const plymap_element *element = exchange->element;
    image_plane plane = {0};
    double range[2];
    PM_TRY(find_plane(exchange, &plane));
    PM_TRY(pm_argument_reals(exchange, "range", range, 2));
    plymap_color_scale scale = {.cmap = site->cmap, .range = pm_argument(exchange, "range") ? range : NULL};
    plymap_image_options options = {.bits = 8};
    uint64_t property;
    if (pm_take_folder(&exchange->path, "property-", &property)) {
        PM_TRY(pm_exchange_scalar(exchange, property));
        options =
            (plymap_image_options){.bits = 8, .property = plymap_property_at(element, property)->name, .scale = &scale};
    }
    plymap_image image;
    PM_TRY(plymap_read_image(element, plane.box, &options, NULL, 0, &image, &exchange->error));
    if (strcmp(exchange->path, "image.dzi") != 0)
        return reply_tile(&plane, &options, image, exchange);
    exchange->type = "application/xml";
    pm_printf(&exchange->body,
              "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
              "<Image xmlns=\"http://schemas.microsoft.com/deepzoom/2008\" Format=\"png\" Overlap=\"0\" "
              "TileSize=\"%d\"><Size Width=\"%" PRIu64 "\" Height=\"%" PRIu64 "\"/></Image>\n",
              TILE, image.width, image.height);
    return PLYMAP_OK;
}
