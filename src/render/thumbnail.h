/* Shrinks an image, or the middle slice of a volume, to fit a picture. */
#pragma once

#include "render/picture.h"

/* `element` has two dimensions or more. The picture's size is lowered to the image's shape; none is enlarged. */
plymap_status pm_draw_thumbnail(const plymap_element *element, pm_picture *picture, plymap_error *error);
