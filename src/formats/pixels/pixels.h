/* What the formats of images and volumes share: the names of their element and channels, and samples of any width. */
#pragma once

#include "formats/format.h"

typedef struct pm_pixel_shape {
    uint64_t depth; /* 0 for an image */
    uint64_t height;
    uint64_t width;
    plymap_type type;
    size_t channel_count;
    size_t color_count; /* the first channels are grey (1), or red, green and blue (3), or neither (0) */
    const char *alpha;  /* NULL, or the name of the channel after those: "alpha" or "prealpha" */
} pm_pixel_shape;

/* Adds the element `pixel` or `voxel`, and the type that ply2 has for it. A channel with no meaning is channel_K. */
plymap_status pm_pixels_describe(pm_schema *schema, const pm_pixel_shape *shape, plymap_error *error);

static inline uint64_t pm_pixel_size(const pm_pixel_shape *shape) {
    return shape->channel_count * pm_type_size(shape->type);
}

/* Refuses a line that is too long to hold in memory. */
plymap_status pm_pixels_check_line(const pm_reader *reader, const pm_pixel_shape *shape, plymap_error *error);

/* Adds text of a header as metadata, in UTF-8. A key that is taken gets "_2", "_3" and so on. */
plymap_status pm_pixels_add_text(pm_schema *schema, pm_span key, pm_span text, plymap_error *error);

/* For a decoder's `list_unread`: adds a name, unless the list has it or is long already. */
plymap_status pm_pixels_add_unread(pm_buffer *names, const char *name, plymap_error *error);

/* Decoding has failed with `status` and `cause` after `line_count` whole lines, of all pages together. For damage, this
 * fails with their count, or with the option `partial` cuts the schema and the sink and warns. */
plymap_status pm_pixels_end_early(pm_reader *reader, pm_sink *sink, uint64_t line_count, plymap_status status,
                                  const plymap_error *cause, plymap_error *error);

/* Returns one of the samples of up to 32 bits that `packed` holds, the highest bit first. */
static inline uint32_t pm_packed_sample(const uint8_t *packed, uint64_t index, unsigned bits) {
    uint64_t end = (index + 1) * bits;
    uint64_t word = 0;
    for (uint64_t at = index * bits / 8; at * 8 < end; at++)
        word = word << 8 | packed[at];
    return (uint32_t)(word >> (-end % 8) & ((UINT64_C(1) << bits) - 1));
}

/* Copies `count` items of `size` bytes. */
void pm_copy_strided(uint8_t *to, size_t to_stride, const uint8_t *from, size_t from_stride, size_t size, size_t count);

/* Writes, for each of `count` packed samples, the entry of `table` that it numbers. */
void pm_look_up_samples(uint8_t *to, const uint8_t *packed, unsigned bits, size_t count, const uint8_t *table,
                        size_t entry_size);
