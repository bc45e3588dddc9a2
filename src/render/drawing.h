/* Draws a cloud or a mesh. */
#pragma once

#include "render/picture.h"

/* `element` has positions. `up` may be NULL. */
plymap_status pm_draw_scene(const plymap_element *element, const double *up, pm_picture *picture, plymap_error *error);
