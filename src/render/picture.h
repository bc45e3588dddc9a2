/* What rendering gives. */
#pragma once

#include "base/buffer.h"

enum { PM_PICTURE_CHANNELS = 4 };

/* The owner sets the size that it wants, and frees the pixels. */
typedef struct pm_picture {
    size_t width;
    size_t height;
    pm_buffer pixels; /* red, green, blue and alpha, the top row first */
    bool has_alpha;
} pm_picture;
