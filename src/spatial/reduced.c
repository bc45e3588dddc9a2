/* Halves images. The first levels are made from the source for each call; the others are one entry of the cache, which
 * holds them end to end as RGBA rows. */
#include "access/file.h"
#include "base/arithmetic.h"
#include "base/hash.h"
#include "base/sized.h"
#include "base/tuning.h"

#include <inttypes.h>
#include <plymap/spatial.h>
#include <stdio.h>
#include <stdlib.h>

enum { FIRST_CACHED = 3, PIXEL = 4, PATCH_PIXELS = PM_TUNED(1 << 18, 256) };

typedef struct area {
    uint64_t top, left, height, width;
} area;

/* Makes `wanted` of `level`, patch by patch, into `rgba` or else into `sink`. */
typedef struct reducer {
    const plymap_element *element;
    const plymap_image_options *options;
    pm_work work;
    pm_sink *sink;
    uint8_t *rgba;
    unsigned level;
    unsigned from_level; /* 0 for the source, or one that is in the sink */
    area wanted;
    uint64_t patch_height, patch_width;
    uint8_t *patches; /* one for each worker */
} reducer;

static area whole_level(const plymap_element *element, unsigned level) {
    return (area){0, 0, pm_divide_up(element->shape[0], 1ULL << level), pm_divide_up(element->shape[1], 1ULL << level)};
}

/* The level of one pixel, or FIRST_CACHED if that is higher. */
static unsigned last_level(const plymap_element *element) {
    unsigned level = FIRST_CACHED;
    while (pm_max(element->shape[0], element->shape[1]) > 1ULL << level)
        level++;
    return level;
}

/* Where a pixel of a cached level is in the entry. */
static uint64_t stored_at(const plymap_element *element, unsigned level, uint64_t top, uint64_t left) {
    uint64_t pixels = 0;
    for (unsigned before = FIRST_CACHED; before < level; before++)
        pixels += whole_level(element, before).height * whole_level(element, before).width;
    return (pixels + (top ? top * whole_level(element, level).width : 0) + left) * PIXEL;
}

/* Colours count by their alpha, so that transparent pixels do not tint their neighbours. */
static void average(const uint8_t *a, const uint8_t *b, const uint8_t *c, const uint8_t *d, uint8_t *out) {
    unsigned alpha = (unsigned)a[3] + b[3] + c[3] + d[3];
    uint8_t mean[PIXEL] = {[3] = (uint8_t)((alpha + 2) / 4)};
    for (int i = 0; i < 3; i++)
        if (alpha == 4 * 255 || alpha == 0)
            mean[i] = (uint8_t)((a[i] + b[i] + c[i] + d[i] + 2) / 4);
        else
            mean[i] = (uint8_t)((a[i] * a[3] + b[i] * b[3] + c[i] * c[3] + d[i] * d[3] + alpha / 2) / alpha);
    memcpy(out, mean, PIXEL);
}

/* Halves packed pixels in place. A last odd row or column stands for two. */
static void halve(uint8_t *pixels, area *shape) {
    uint64_t height = shape->height;
    uint64_t width = shape->width;
    uint8_t *out = pixels;
    for (uint64_t y = 0; y < height; y += 2) {
        const uint8_t *upper = pixels + y * width * PIXEL;
        const uint8_t *lower = y + 1 < height ? upper + width * PIXEL : upper;
        for (uint64_t x = 0; x < width; x += 2, out += PIXEL) {
            uint64_t right = pm_min(x + 1, width - 1);
            average(upper + x * PIXEL, upper + right * PIXEL, lower + x * PIXEL, lower + right * PIXEL, out);
        }
    }
    *shape = (area){shape->top / 2, shape->left / 2, pm_divide_up(height, 2), pm_divide_up(width, 2)};
}

static plymap_status read_patch(const reducer *r, area patch, uint8_t *pixels, plymap_error *error) {
    if (r->from_level == 0) {
        plymap_slice box[2] = {{(int64_t)patch.top, (int64_t)(patch.top + patch.height), 1},
                               {(int64_t)patch.left, (int64_t)(patch.left + patch.width), 1}};
        return plymap_read_image(r->element, box, r->options, pixels, (size_t)PATCH_PIXELS * PIXEL, NULL, error);
    }
    for (uint64_t y = 0; y < patch.height; y++)
        PM_TRY(pm_sink_read(r->sink, stored_at(r->element, r->from_level, patch.top + y, patch.left),
                            pixels + y * patch.width * PIXEL, patch.width * PIXEL, error));
    return PLYMAP_OK;
}

static plymap_status reduce_patch(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    const reducer *r = context;
    uint64_t across = pm_divide_up(r->wanted.width, r->patch_width);
    uint64_t top = item / across * r->patch_height;
    uint64_t left = item % across * r->patch_width;
    unsigned halvings = r->level - r->from_level;
    area from = whole_level(r->element, r->from_level);
    area patch = {.top = (r->wanted.top + top) << halvings, .left = (r->wanted.left + left) << halvings};
    patch.height = pm_min(pm_min(r->patch_height, r->wanted.height - top) << halvings, from.height - patch.top);
    patch.width = pm_min(pm_min(r->patch_width, r->wanted.width - left) << halvings, from.width - patch.left);
    uint8_t *pixels = r->patches + (size_t)worker * PATCH_PIXELS * PIXEL;
    PM_TRY(read_patch(r, patch, pixels, error));
    while (halvings-- > 0)
        halve(pixels, &patch);
    size_t size = patch.width * PIXEL;
    for (uint64_t y = 0; y < patch.height; y++)
        if (r->rgba)
            memcpy(r->rgba + ((top + y) * r->wanted.width + left) * PIXEL, pixels + y * size, size);
        else
            PM_TRY(
                pm_sink_write(r->sink, stored_at(r->element, r->level, top + y, left), pixels + y * size, size, error));
    return PLYMAP_OK;
}

static plymap_status reduce(reducer *r, const char *task, plymap_error *error) {
    uint64_t most = (uint64_t)PATCH_PIXELS >> 2 * (r->level - r->from_level);
    r->patch_width = pm_min(r->wanted.width, most);
    r->patch_height = most / r->patch_width;
    uint64_t count = pm_divide_up(r->wanted.width, r->patch_width) * pm_divide_up(r->wanted.height, r->patch_height);
    unsigned threads = pm_work_threads(&r->work, count / 4);
    r->patches = malloc((size_t)threads * PATCH_PIXELS * PIXEL);
    if (!r->patches)
        return pm_fail_memory(error);
    plymap_status status = pm_parallel_for(&r->work, threads, task, count, reduce_patch, r, error);
    free(r->patches);
    return status;
}

static plymap_status build_levels(void *context, pm_sink *sink, pm_buffer *notes, plymap_error *error) {
    (void)notes;
    reducer r = *(const reducer *)context;
    r.sink = sink;
    r.rgba = NULL;
    for (r.level = FIRST_CACHED; r.level <= last_level(r.element); r.from_level = r.level++) {
        r.wanted = whole_level(r.element, r.level);
        PM_TRY(reduce(&r, r.from_level == 0 ? "reducing the image" : NULL, error));
    }
    return PLYMAP_OK;
}

/* A hash of the options that change the pixels. */
static plymap_status hash_options(const plymap_image_options *options, uint64_t *hash, plymap_error *error) {
    plymap_color_scale scale;
    PM_TRY(pm_copy_sized(&scale, sizeof scale, options->scale, PM_SIZE_UP_TO(plymap_color_scale, blend), error));
    uint64_t facts[] = {options->property != NULL, options->scale != NULL, scale.blend, scale.range != NULL, 0, 0, 0};
    if (scale.range)
        memcpy(&facts[4], scale.range, 2 * sizeof(double));
    if (scale.cmap)
        PM_TRY(plymap_fingerprint(scale.cmap, &facts[6], error));
    const char *property = options->property ? options->property : "";
    *hash = pm_hash(property, strlen(property), pm_hash(facts, sizeof facts, 0));
    return PLYMAP_OK;
}

static plymap_status read_cached(reducer *r, plymap_error *error) {
    const plymap_element *element = r->element;
    uint64_t hash;
    PM_TRY(hash_options(r->options, &hash, error));
    char name[64];
    (void)snprintf(name, sizeof name, "levels-%zu-%016" PRIx64, element->index, hash);
    pm_recipe recipe = {.name = name,
                        .input_bytes = pm_multiply_saturated(element->row_count, element->least_row_size),
                        .max_bytes = stored_at(element, last_level(element) + 1, 0, 0),
                        .build = build_levels,
                        .context = r};
    const pm_entry *entry;
    PM_TRY(pm_file_entry(element->file, &recipe, &entry, error));
    if (entry->region.size != recipe.max_bytes)
        return pm_fail(error, PLYMAP_ERROR_FORMAT,
                       "its levels in the cache are damaged; `plymap cache clear` removes them");
    unsigned level = (unsigned)pm_min(r->level, last_level(element));
    size_t size = r->wanted.width * PIXEL;
    for (uint64_t y = 0; y < r->wanted.height; y++) {
        uint64_t offset = stored_at(element, level, r->wanted.top + y, r->wanted.left);
        PM_TRY(pm_entry_verify(entry, offset, size, error));
        memcpy(r->rgba + y * size, entry->region.data + offset, size);
    }
    return PLYMAP_OK;
}

static bool slice_fits(plymap_slice slice, uint64_t length) {
    return slice.start >= 0 && slice.start <= slice.stop && (uint64_t)slice.stop <= length &&
           (slice.step == 0 || slice.step == 1);
}

static plymap_status check_request(reducer *r, const plymap_slice *box, size_t size, plymap_error *error) {
    if (r->element->rank != 2)
        return pm_fail_argument(error, "element \"%s\" has %zu dimensions; only one of 2 has levels", r->element->name,
                                r->element->rank);
    if (r->level > 63 || (r->options->bits != 0 && r->options->bits != 8))
        return pm_fail_argument(error, "levels go from 0 to 63, and have 8 bits");
    area all = whole_level(r->element, r->level);
    if (!box || !slice_fits(box[0], all.height) || !slice_fits(box[1], all.width))
        return pm_fail_argument(error, "the box must lie within level %u, %s x %s, with steps of 1", r->level,
                                PM_COUNT(all.height), PM_COUNT(all.width));
    r->wanted = (area){(uint64_t)box[0].start, (uint64_t)box[1].start, (uint64_t)(box[0].stop - box[0].start),
                       (uint64_t)(box[1].stop - box[1].start)};
    uint64_t needed = pm_multiply_saturated(r->wanted.height * r->wanted.width, PIXEL);
    if (needed > (r->rgba ? size : 0))
        return pm_fail_argument(error, "the box needs a buffer of %s bytes", PM_COUNT(needed));
    return PLYMAP_OK;
}

plymap_status plymap_read_reduced(const plymap_element *element, unsigned level, const plymap_slice box[2],
                                  const plymap_image_options *options, void *rgba, size_t size, plymap_error *error) {
    plymap_image_options own;
    /* NOLINTNEXTLINE(bugprone-sizeof-expression): the last field is a pointer. */
    PM_TRY(pm_copy_sized(&own, sizeof own, options, PM_SIZE_UP_TO(plymap_image_options, scale), error));
    const plymap_file *file = element->file;
    reducer r = {
        .element = element, .options = &own, .work = pm_work_begin(&file->options), .rgba = rgba, .level = level};
    plymap_status status = check_request(&r, box, size, error);
    if (status != PLYMAP_OK || r.wanted.height == 0 || r.wanted.width == 0)
        return pm_file_result(file, status, error);
    /* One pixel first, so that decoding and finding the range of values report their progress on this thread. */
    PM_TRY(plymap_read_image(element, (plymap_slice[]){{0, 1, 1}, {0, 1, 1}}, &own, rgba, PIXEL, NULL, error));
    return level < FIRST_CACHED ? reduce(&r, NULL, error) : pm_file_result(file, read_cached(&r, error), error);
}
