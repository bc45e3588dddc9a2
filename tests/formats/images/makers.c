/* Makes small PNG and TIFF files by hand. */
#include "formats/images/makers.h"

#include "base/arithmetic.h"
#include "base/hash.h"

#include <stdlib.h>
#include <zlib.h>

uint16_t image_sample(const image_recipe *recipe, uint64_t line, uint32_t column, unsigned channel) {
    const uint64_t place[] = {line, column, channel};
    return (uint16_t)(pm_hash(place, sizeof place, 0) >> (64 - recipe->bits));
}

static void put(pm_buffer *to, const void *data, size_t size) {
    if (pm_buffer_append(to, data, size, NULL) != PLYMAP_OK)
        abort();
}

static void put_big(pm_buffer *to, uint32_t value, size_t size) {
    value = __builtin_bswap32(value);
    put(to, (const uint8_t *)&value + sizeof value - size, size);
}

/* Takes `plain`. */
static pm_buffer deflated(pm_buffer plain) {
    uLongf size = compressBound(plain.size);
    pm_buffer packed = {0};
    if (pm_buffer_reserve(&packed, size, NULL) != PLYMAP_OK || compress(packed.data, &size, plain.data, plain.size))
        abort();
    packed.size = size;
    pm_buffer_free(&plain);
    return packed;
}

/* ---- PNG ---- */

void add_png_chunk(pm_buffer *file, const char *type, const void *data, size_t size) {
    put_big(file, (uint32_t)size, 4);
    put(file, type, 4);
    put(file, data, size);
    put_big(file, (uint32_t)crc32_z(0, file->data + file->size - size - 4, size + 4), 4);
}

static int guess_of(unsigned filter, int left, int up, int corner) {
    int sum = left + up - corner;
    int nearest = abs(sum - up) < abs(sum - left) ? up : left;
    const int guesses[] = {0, left, up, (left + up) / 2, abs(sum - corner) < abs(sum - nearest) ? corner : nearest};
    return guesses[filter];
}

/* A lattice is its first column and line, and their steps. */
static void add_pass(const image_recipe *recipe, const uint8_t lattice[4], pm_buffer *filtered) {
    size_t pixel_size = (size_t)recipe->samples * recipe->bits / 8;
    pm_buffer above = {0};
    for (uint32_t y = lattice[1], count = 0; y < recipe->height && lattice[0] < recipe->width; y += lattice[3]) {
        pm_buffer line = {0};
        for (uint32_t x = lattice[0]; x < recipe->width; x += lattice[2])
            for (unsigned channel = 0; channel < recipe->samples; channel++)
                put_big(&line, image_sample(recipe, y, x, channel), recipe->bits / 8);
        unsigned filter = (4 + count++) % 5;
        put_big(filtered, filter, 1);
        for (size_t i = 0; i < line.size; i++) {
            bool has_left = i >= pixel_size;
            int guess = guess_of(filter, has_left ? line.data[i - pixel_size] : 0, above.data ? above.data[i] : 0,
                                 has_left && above.data ? above.data[i - pixel_size] : 0);
            put_big(filtered, (uint8_t)(line.data[i] - guess), 1);
        }
        pm_buffer_free(&above);
        above = line;
    }
    pm_buffer_free(&above);
}

pm_buffer make_png(const image_recipe *recipe) {
    static const uint8_t lattices[][4] = {{0, 0, 1, 1}, {0, 0, 8, 8}, {4, 0, 8, 8}, {0, 4, 4, 8},
                                          {2, 0, 4, 4}, {0, 2, 2, 4}, {1, 0, 2, 2}, {0, 1, 1, 2}};
    static const uint8_t color_types[] = {0, 4, 2, 6};
    pm_buffer file = {0};
    pm_buffer part = {0};
    put(&file, "\x89PNG\r\n\x1A\n", 8);
    put_big(&part, recipe->width, 4);
    put_big(&part, recipe->height, 4);
    put(&part, (uint8_t[]){(uint8_t)recipe->bits, color_types[recipe->samples - 1], 0, 0, recipe->interlaced}, 5);
    add_png_chunk(&file, "IHDR", part.data, part.size);
    add_png_chunk(&file, "tEXt", "Title\0noise", 11);
    part.size = 0;
    for (size_t pass = recipe->interlaced; pass < (recipe->interlaced ? PM_LENGTH(lattices) : 1); pass++)
        add_pass(recipe, lattices[pass], &part);
    part = deflated(part);
    size_t step = recipe->chunk_size ? recipe->chunk_size : part.size;
    for (size_t done = 0; done < part.size; done += step)
        add_png_chunk(&file, "IDAT", part.data + done, pm_min(step, part.size - done));
    add_png_chunk(&file, "IEND", "", 0);
    pm_buffer_free(&part);
    return file;
}

/* ---- TIFF ---- */

typedef struct piece_grid {
    uint32_t width, height; /* of a piece */
    uint32_t across, down, planes;
} piece_grid;

static pm_buffer make_piece(const image_recipe *recipe, piece_grid grid, uint32_t page, uint32_t number) {
    uint32_t left = number % grid.across * grid.width;
    uint32_t top = number / grid.across % grid.down * grid.height;
    uint32_t plane = number / grid.across / grid.down;
    uint32_t bottom = recipe->tile_side ? top + grid.height : (uint32_t)pm_min(top + grid.height, recipe->height);
    pm_buffer piece = {0};
    for (uint32_t y = top; y < bottom; y++)
        for (uint32_t x = left; x < left + grid.width; x++)
            for (unsigned channel = plane; channel < plane + recipe->samples / grid.planes; channel++) {
                bool is_inside = x < recipe->width && y < recipe->height;
                uint16_t sample = is_inside ? image_sample(recipe, (uint64_t)page * recipe->height + y, x, channel) : 0;
                put(&piece, &sample, recipe->bits / 8);
            }
    return recipe->deflated ? deflated(piece) : piece;
}

/* All values are of the type LONG. Returns where the value lies, or the offset of several. */
static size_t add_entry(pm_buffer *file, uint16_t tag, uint32_t count, uint32_t value) {
    put(file, (uint16_t[]){tag, 4}, 4);
    put(file, (uint32_t[]){count, value}, 8);
    return file->size - sizeof value;
}

static void patch(pm_buffer *file, size_t position, size_t value) {
    memcpy(file->data + position, &(uint32_t){(uint32_t)value}, sizeof(uint32_t));
}

/* Gives where the offsets of the pieces and their sizes lie. */
static void add_entries(const image_recipe *recipe, piece_grid grid, pm_buffer *file, size_t lists[2]) {
    uint32_t count = grid.across * grid.down * grid.planes;
    bool has_alpha = recipe->samples % 2 == 0;
    put(file, &(uint16_t){(recipe->tile_side ? 11 : 10) + has_alpha}, 2);
    add_entry(file, 256, 1, recipe->width);
    add_entry(file, 257, 1, recipe->height);
    add_entry(file, 258, 1, recipe->bits);
    add_entry(file, 259, 1, recipe->deflated ? 8 : 1);
    add_entry(file, 262, 1, recipe->samples > 2 ? 2 : 1);
    if (!recipe->tile_side)
        lists[0] = add_entry(file, 273, count, 0);
    add_entry(file, 277, 1, recipe->samples);
    if (!recipe->tile_side) {
        add_entry(file, 278, 1, grid.height);
        lists[1] = add_entry(file, 279, count, 0);
    }
    add_entry(file, 284, 1, 1 + recipe->planar);
    if (recipe->tile_side) {
        add_entry(file, 322, 1, grid.width);
        add_entry(file, 323, 1, grid.height);
        lists[0] = add_entry(file, 324, count, 0);
        lists[1] = add_entry(file, 325, count, 0);
    }
    if (has_alpha)
        add_entry(file, 338, 1, 2);
}

/* Returns where the offset of the next directory lies. */
static size_t add_page(const image_recipe *recipe, piece_grid grid, uint32_t page, pm_buffer *file) {
    uint32_t count = grid.across * grid.down * grid.planes;
    size_t lists[2] = {0};
    add_entries(recipe, grid, file, lists);
    size_t link = file->size;
    put_big(file, 0, 4);
    for (size_t i = 0; i < 2 && count > 1; i++) {
        patch(file, lists[i], file->size);
        lists[i] = file->size;
        for (uint32_t number = 0; number < count; number++)
            put_big(file, 0, 4);
    }
    for (uint32_t number = 0; number < count; number++) {
        pm_buffer piece = make_piece(recipe, grid, page, number);
        patch(file, lists[0] + number * sizeof number, file->size);
        patch(file, lists[1] + number * sizeof number, piece.size);
        put(file, piece.data, piece.size);
        pm_buffer_free(&piece);
    }
    return link;
}

pm_buffer make_tiff(const image_recipe *recipe) {
    uint32_t side = recipe->tile_side;
    uint32_t lines = recipe->strip_lines ? recipe->strip_lines : recipe->height;
    piece_grid grid = {side ? side : recipe->width, side ? side : lines,
                       .planes = recipe->planar ? recipe->samples : 1};
    grid.across = (uint32_t)pm_divide_up(recipe->width, grid.width);
    grid.down = (uint32_t)pm_divide_up(recipe->height, grid.height);
    pm_buffer file = {0};
    put(&file, "II*\0\0\0\0\0", 8);
    size_t link = 4;
    for (uint32_t page = 0; page < pm_max(recipe->pages, 1); page++) {
        patch(&file, link, file.size);
        link = add_page(recipe, grid, page, &file);
    }
    return file;
}

/* ---- For the sweeps and the fuzzers ---- */

const fixture *image_fixture_at(size_t index) {
    enum { HEADER_BYTES = 150 };
    static struct {
        fixture file;
        pm_buffer (*make)(const image_recipe *recipe);
        image_recipe recipe;
    } all[] = {
#ifdef PM_HAVE_PNG
        {{.name = "chunks.png", .format = "png"}, make_png, {3, 6, 3, 8, .chunk_size = 40}},
        {{.name = "interlaced.png", .format = "png"}, make_png, {5, 5, 1, 16, .interlaced = true}},
#endif
#ifdef PM_HAVE_TIFF
        {{.name = "plain.tif", .format = "tiff"}, make_tiff, {3, 4, 2, 8, .strip_lines = 3}},
        {{.name = "pages.tif", .format = "tiff"}, make_tiff, {2, 2, 3, 16, .pages = 2, .planar = true}},
        {{.name = "tiles.tif", .format = "tiff"}, make_tiff, {17, 1, 1, 8, .tile_side = 16, .deflated = true}},
#endif
        {.make = NULL}};
    if (index + 1 >= PM_LENGTH(all))
        return NULL;
    fixture *file = &all[index].file;
    if (!file->data) {
        pm_buffer bytes = all[index].make(&all[index].recipe);
        file->data = (const char *)bytes.data;
        file->size = bytes.size;
        file->header_size = pm_min(bytes.size, HEADER_BYTES);
    }
    return file;
}
