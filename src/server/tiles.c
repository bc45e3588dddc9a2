/* Serves a 2D element as a Deep Zoom image. A folder in the path may choose one property instead of the channels. */
#include "server/site.h"

#include <inttypes.h>
#include <string.h>

enum { TILE = 256 };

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

static plymap_status reply_tile(const plymap_element *element, const plymap_image_options *options, plymap_image image,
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
    return pm_exchange_write(exchange, "png", element, &(plymap_cursor_options){.box = box},
                             &(pm_reply_content){.image = options, .level = halvings});
}

plymap_status pm_route_tiles(pm_site *site, pm_exchange *exchange) {
    const plymap_element *element = site->element;
    if (!element || plymap_element_rank(element) != 2)
        return pm_refuse(exchange, 404, "there are tiles only where the served element has two dimensions");
    plymap_color_scale scale = {.cmap = site->cmap};
    plymap_image_options options = {.bits = 8};
    uint64_t property;
    if (pm_take_folder(&exchange->path, "property-", &property)) {
        PM_TRY(pm_site_scalar(site, property, exchange));
        options =
            (plymap_image_options){.bits = 8, .property = plymap_property_at(element, property)->name, .scale = &scale};
    }
    plymap_image image;
    PM_TRY(plymap_read_image(element, NULL, &options, NULL, 0, &image, &exchange->error));
    if (strcmp(exchange->path, "image.dzi") != 0)
        return reply_tile(element, &options, image, exchange);
    exchange->type = "application/xml";
    pm_printf(&exchange->body,
              "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
              "<Image xmlns=\"http://schemas.microsoft.com/deepzoom/2008\" Format=\"png\" Overlap=\"0\" "
              "TileSize=\"%d\"><Size Width=\"%" PRIu64 "\" Height=\"%" PRIu64 "\"/></Image>\n",
              TILE, image.width, image.height);
    return PLYMAP_OK;
}
