/* Encodes a patch of a mesh for the page, with values of its own for every corner of every piece.
 *
 * The sections follow each other, little-endian, each with one item for each corner:
 *   position   3 floats, from the middle of the patch's box
 *   row        the vertex, as a uint32
 *   tint       red, green and blue as bytes, and a byte that is 0 if the edge across only cuts a polygon, else 255
 *   normal     3 floats, if the vertices have normals
 *   value      a float, from `origin`, if the colour is a property
 *   uv         2 floats and the texture's number as a third, which is -1 for none, if the colour is a texture */
#pragma once

#include "server/filter.h"
#include "server/mesh.h"

typedef enum pm_paint { PM_PAINT_PLAIN, PM_PAINT_VERTEX, PM_PAINT_FACE, PM_PAINT_TEXTURE, PM_PAINT_VALUE } pm_paint;

typedef struct pm_patch_request {
    pm_paint paint;
    size_t property; /* these two are for PM_PAINT_VALUE */
    double origin;
    pm_page_filter *filter;
    const plymap_element *filtered; /* the vertices that `where` is about */
    const char *where;              /* only the pieces whose vertices all meet it are sent; may be NULL */
} pm_patch_request;

plymap_status pm_patch_encode(const pm_mesh *mesh, const pm_mesh_patch *patch, const pm_patch_request *request,
                              pm_buffer *out, plymap_error *error);
