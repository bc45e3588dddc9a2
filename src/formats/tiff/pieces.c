/* Decodes the strips and tiles of a TIFF's pages side by side, in bounded memory.
 *
 * A worker takes a window of a page: some whole rows of pieces, or part of one row of tiles where that is too large.
 * It decodes them through a handle of its own, lays the planes together, and writes the window.
 *
 * A strip that is too large for any window, such as a whole image, is a tall one. It goes to one worker, who asks
 * libtiff for a line at a time. A handle can only go forwards within one strip, so each plane then gets its own. */
#include "formats/tiff/pieces.h"

#include "base/arithmetic.h"
#include "formats/tiff/samples.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    USUAL_WINDOW_BYTES = PM_TUNED(PM_MIB(1), 150),
    MOST_WINDOW_BYTES = PM_TUNED(PM_MIB(16), 2000), /* unless one tile is larger */
    LEAST_WINDOW_SHARE = 8,                         /* of that, however many threads there are */
    TALL_STRIP_BYTES = PM_TUNED(PM_MIB(8), 600),
    ALL_WORKERS_BYTES = PM_MIB(40),
    MOST_TILE_BYTES = PM_MIB(1024),
    MOST_TALL_PLANES = 1024
};

typedef struct tiff_window {
    size_t page;
    uint64_t top, height;
    uint64_t left, width;
} tiff_window;

/* Something that a worker met first at a line, counted through all pages. */
typedef struct tiff_finding {
    uint64_t line; /* UINT64_MAX if it has not */
    char text[sizeof((pm_tiff_handle *)0)->warning];
} tiff_finding;

enum { FOUND_DAMAGE, FOUND_HOLE, FOUND_DOUBT, FINDING_KINDS };

typedef struct tiff_worker {
    tiff_window window;
    pm_tiff_handle *handles;
    pm_buffer table;
    pm_buffer piece;
    pm_buffer pixels; /* of the window */
    tiff_finding findings[FINDING_KINDS];
} tiff_worker;

typedef struct tiff_decoding {
    pm_reader *reader;
    pm_tiff_source *source;
    const pm_tiff_page *pages;
    size_t page_count;
    pm_sink *sink;
    size_t pixel_size;
    size_t window_bytes;
    size_t handle_count; /* of a worker */
    tiff_window next;
    tiff_worker workers[PM_MAX_THREADS];
} tiff_decoding;

/* Of all planes, as packed rows. */
static uint64_t piece_bytes(const pm_tiff_page *page) {
    return pm_multiply_saturated((uint64_t)page->piece_width * page->piece_height, pm_pixel_size(&page->shape));
}

static bool is_tall(const pm_tiff_page *page) {
    return !page->is_tiled && piece_bytes(page) > TALL_STRIP_BYTES;
}

plymap_status pm_tiff_check_pieces(const pm_reader *reader, const pm_tiff_page *page, plymap_error *error) {
    uint64_t most = pm_min(MOST_TILE_BYTES, reader->options->max_decoded_bytes);
    if (page->is_tiled && piece_bytes(page) > most)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "a tile of %s by %s pixels takes more than the limit of %s bytes",
                       PM_COUNT(page->piece_width), PM_COUNT(page->piece_height), PM_COUNT(most));
    if (is_tall(page) && page->plane_count > MOST_TALL_PLANES)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "it has large strips in %s planes, and the limit is %s",
                       PM_COUNT(page->plane_count), PM_COUNT(MOST_TALL_PLANES));
    return pm_pixels_check_line(reader, &page->shape, error);
}

/* ---- One piece ---- */

static uint64_t line_in_volume(const tiff_decoding *self, const tiff_worker *own, uint64_t y) {
    return own->window.page * self->pages->shape.height + y;
}

static void note(tiff_finding *finding, uint64_t line, const char *text) {
    if (finding->line <= line)
        return;
    finding->line = line;
    (void)snprintf(finding->text, sizeof finding->text, "%s", text);
}

/* A worker's windows come in the order of the directories. */
static plymap_status turn_to_page(tiff_decoding *self, tiff_worker *own, pm_tiff_handle *handle, plymap_error *error) {
    const pm_tiff_page *page = &self->pages[own->window.page];
    bool has_moved = !handle->tiff;
    if (has_moved)
        PM_TRY(pm_tiff_open(handle, self->source, error));
    for (; pm_tiff.TIFFCurrentDirOffset(handle->tiff) != page->offset; has_moved = true)
        PM_TRY(pm_tiff_directory_result(handle, pm_tiff.TIFFReadDirectory(handle->tiff), error));
    if (!has_moved)
        return PLYMAP_OK;
    pm_tiff_page seen;
    PM_TRY(pm_tiff_page_read(handle, &seen, error));
    if (!pm_tiff_pages_agree(&seen, page) || seen.piece_line_size != page->piece_line_size || seen.bits != page->bits)
        return pm_fail(error, PLYMAP_ERROR_CHANGED, "the header changed after the file was opened");
    handle->warning[0] = 0; /* those of a directory were given when it was first read */
    return handle == own->handles ? pm_tiff_tabulate(handle, page, &own->table, error) : PLYMAP_OK;
}

/* Decodes `line_count` lines of one plane, from the corner of a piece on, or in a tall strip from any line. */
static plymap_status read_lines(tiff_decoding *self, tiff_worker *own, size_t plane, tiff_window part, uint8_t *to,
                                plymap_error *error) {
    const pm_tiff_page *page = &self->pages[part.page];
    pm_tiff_handle *handle = &own->handles[is_tall(page) ? plane : 0];
    PM_TRY(turn_to_page(self, own, handle, error));
    uint64_t across = pm_divide_up(page->shape.width, page->piece_width);
    uint64_t down = pm_divide_up(page->shape.height, page->piece_height);
    uint32_t number =
        (uint32_t)((plane * down + part.top / page->piece_height) * across + part.left / page->piece_width);
    uint64_t offset = pm_tiff.TIFFGetStrileOffset(handle->tiff, number);
    uint64_t stored_size = pm_tiff.TIFFGetStrileByteCount(handle->tiff, number);
    tmsize_t size = (tmsize_t)((page->is_tiled ? page->piece_height : part.height) * page->piece_line_size);
    if (offset == 0 || stored_size == 0) {
        pm_tiff_fill_missing(handle, page, to, (size_t)size);
        note(&own->findings[FOUND_HOLE], line_in_volume(self, own, part.top), page->is_tiled ? "tiles" : "strips");
        return pm_tiff_result(handle, true, error);
    }
    if (pm_add_saturated(offset, stored_size) > self->source->size)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the file is cut short: it ends at byte %s",
                       PM_COUNT(self->source->size));
    memset(to, 0, (size_t)size); /* some codecs leave lines out with only a warning */
    bool succeeded = page->is_tiled ? pm_tiff.TIFFReadEncodedTile(handle->tiff, number, to, size) == size
                     : is_tall(page)
                         ? pm_tiff.TIFFReadScanline(handle->tiff, to, (uint32_t)part.top, (uint16_t)plane) > 0
                         : pm_tiff.TIFFReadEncodedStrip(handle->tiff, number, to, size) == size;
    plymap_status status = pm_tiff_result(handle, succeeded, error);
    if (status == PLYMAP_ERROR_FORMAT)
        pm_error_prefix(error, "the %s at byte %s is damaged", page->is_tiled ? "tile" : "strip", PM_COUNT(offset));
    if (handle->warning[0])
        note(&own->findings[FOUND_DOUBT], line_in_volume(self, own, part.top), handle->warning);
    handle->warning[0] = 0;
    return status;
}

/* Puts all planes of `part` in their place among the pixels of `window`. */
static plymap_status decode_part(tiff_decoding *self, tiff_worker *own, tiff_window window, tiff_window part,
                                 plymap_error *error) {
    const pm_tiff_page *page = &self->pages[part.page];
    size_t stride = window.width * self->pixel_size;
    uint8_t *corner =
        own->pixels.data + (part.top - window.top) * stride + (part.left - window.left) * self->pixel_size;
    if (page->coding == PM_TIFF_PLAIN && page->plane_count == 1 && !page->is_tiled)
        return read_lines(self, own, 0, part, corner, error);
    size_t line_count = page->is_tiled ? page->piece_height : part.height;
    PM_TRY(pm_buffer_reserve(&own->piece, line_count * page->piece_line_size, error));
    for (size_t plane = 0; plane < page->plane_count; plane++) {
        PM_TRY(read_lines(self, own, plane, part, own->piece.data, error));
        for (size_t y = 0; y < part.height; y++)
            pm_tiff_convert(page, &own->table, plane, corner + y * stride, own->piece.data + y * page->piece_line_size,
                            part.width);
    }
    return PLYMAP_OK;
}

/* ---- One window ---- */

static plymap_status write_window(tiff_decoding *self, const tiff_worker *own, tiff_window window,
                                  plymap_error *error) {
    uint64_t width = self->pages->shape.width;
    uint64_t at_once = window.width == width ? window.height : 1;
    size_t stride = window.width * self->pixel_size;
    for (uint64_t y = 0; y < window.height; y += at_once) {
        uint64_t first_row = line_in_volume(self, own, window.top + y) * width + window.left;
        PM_TRY(pm_sink_write(self->sink, pm_multiply_saturated(first_row, self->pixel_size),
                             own->pixels.data + y * stride, at_once * stride, error));
    }
    return PLYMAP_OK;
}

/* The lines before damage are written all the same. */
static plymap_status decode_window(tiff_decoding *self, tiff_worker *own, tiff_window window, plymap_error *error) {
    const pm_tiff_page *page = &self->pages[window.page];
    uint64_t bottom = window.top + window.height;
    uint64_t right = window.left + window.width;
    PM_TRY(pm_buffer_reserve(&own->pixels, window.height * window.width * self->pixel_size, error));
    for (tiff_window part = window; part.top < bottom; part.top += part.height) {
        part.height = is_tall(page) ? 1 : pm_min(page->piece_height, bottom - part.top);
        for (part.left = window.left; part.left < right; part.left += part.width) {
            part.width = pm_min(page->piece_width, right - part.left);
            plymap_status status = decode_part(self, own, window, part, error);
            if (status == PLYMAP_OK)
                continue;
            note(&own->findings[FOUND_DAMAGE], line_in_volume(self, own, part.top), "");
            window.height = part.top - window.top;
            PM_TRY(write_window(self, own, window, error));
            return status;
        }
    }
    return write_window(self, own, window, error);
}

static plymap_status report(const tiff_decoding *self, size_t page, uint64_t y, plymap_error *error) {
    uint64_t height = self->pages->shape.height;
    return pm_progress(self->reader->work, "decoding", page * height + y, self->page_count * height, error);
}

static plymap_status process(void *context, unsigned worker, plymap_error *error) {
    tiff_decoding *self = context;
    tiff_worker *own = &self->workers[worker];
    if (!own->handles && !(own->handles = calloc(self->handle_count, sizeof *own->handles)))
        return pm_fail_memory(error);
    tiff_window window = own->window;
    uint64_t bottom = window.top + window.height;
    uint64_t most_lines = is_tall(&self->pages[window.page])
                              ? pm_divide_up(USUAL_WINDOW_BYTES, window.width * self->pixel_size)
                              : window.height;
    for (; window.top < bottom; window.top += window.height) {
        window.height = pm_min(most_lines, bottom - window.top);
        PM_TRY(report(self, window.page, window.top, error));
        PM_TRY(decode_window(self, own, window, error));
    }
    return PLYMAP_OK;
}

/* Returns a page's first window. */
static tiff_window usual_window(const tiff_decoding *self, const pm_tiff_page *page) {
    uint64_t across = pm_divide_up(page->shape.width, page->piece_width);
    uint64_t row_bytes = pm_multiply_saturated(across, piece_bytes(page));
    uint64_t pieces_down = is_tall(page) ? 1 : pm_max(pm_min(USUAL_WINDOW_BYTES, self->window_bytes) / row_bytes, 1);
    uint64_t pieces_across = pm_min(pm_max(self->window_bytes / piece_bytes(page), 1), across);
    return (tiff_window){.height = pm_min(pieces_down * page->piece_height, page->shape.height),
                         .width = pm_min(pieces_across * page->piece_width, page->shape.width)};
}

static plymap_status take(void *context, unsigned worker, bool *taken, plymap_error *error) {
    tiff_decoding *self = context;
    tiff_window *next = &self->next;
    (void)error;
    if (!(*taken = next->page < self->page_count))
        return PLYMAP_OK;
    const pm_pixel_shape *shape = &self->pages->shape;
    tiff_window usual = usual_window(self, &self->pages[next->page]);
    next->height = pm_min(usual.height, shape->height - next->top);
    next->width = pm_min(usual.width, shape->width - next->left);
    self->workers[worker].window = *next;
    next->left = (next->left + next->width) % shape->width;
    next->top = (next->top + (next->left == 0 ? next->height : 0)) % shape->height;
    next->page += next->left == 0 && next->top == 0;
    return PLYMAP_OK;
}

/* ---- All pages ---- */

/* Chooses the size of windows, and returns how many workers have work and fit in memory. */
static unsigned plan(tiff_decoding *self) {
    const pm_work *work = self->reader->work;
    uint64_t share = ALL_WORKERS_BYTES / pm_work_threads(work, PM_MAX_THREADS);
    uint64_t window_count = 0;
    uint64_t worker_bytes = USUAL_WINDOW_BYTES;
    self->window_bytes = pm_min(pm_max(share, MOST_WINDOW_BYTES / LEAST_WINDOW_SHARE), MOST_WINDOW_BYTES);
    for (const pm_tiff_page *page = self->pages; page < self->pages + self->page_count; page++) {
        tiff_window usual = usual_window(self, page);
        window_count += pm_min(pm_divide_up(page->shape.height, usual.height), PM_MAX_THREADS) *
                        pm_min(pm_divide_up(page->shape.width, usual.width), PM_MAX_THREADS);
        if (is_tall(page))
            self->handle_count = pm_max(self->handle_count, page->plane_count);
        else
            worker_bytes = pm_max(worker_bytes, usual.height * usual.width * self->pixel_size + piece_bytes(page));
    }
    return pm_work_threads(work, pm_min(window_count, pm_max(ALL_WORKERS_BYTES / worker_bytes, 1)));
}

static const tiff_finding *earliest(const tiff_decoding *self, size_t kind) {
    const tiff_finding *first = &self->workers->findings[kind];
    for (const tiff_worker *own = self->workers; own < self->workers + PM_MAX_THREADS; own++)
        first = own->findings[kind].line < first->line ? &own->findings[kind] : first;
    return first;
}

static plymap_status decode_all(tiff_decoding *self, plymap_error *error) {
    static const pm_pipeline stages = {.take = take, .process = process};
    pm_warnings *warnings = self->reader->warnings;
    plymap_error cause;
    plymap_status status = pm_pipeline_run(&stages, plan(self), self, &cause);
    uint64_t line_count = earliest(self, FOUND_DAMAGE)->line;
    if (status != PLYMAP_OK)
        PM_TRY(pm_pixels_end_early(self->reader, self->sink, line_count, status, &cause, error));
    const tiff_finding *hole = earliest(self, FOUND_HOLE);
    const tiff_finding *doubt = earliest(self, FOUND_DOUBT);
    if (hole->line < line_count)
        PM_TRY(pm_warn(warnings, error, "some %s are not stored, and read as 0 or as GDAL_NODATA (first at line %s)",
                       hole->text, PM_COUNT(hole->line)));
    if (doubt->line < line_count)
        return pm_warn(warnings, error, "the pixels are doubtful (first at line %s): %s", PM_COUNT(doubt->line),
                       doubt->text);
    return PLYMAP_OK;
}

plymap_status pm_tiff_decode_pages(pm_reader *reader, pm_tiff_source *source, const pm_tiff_page *pages,
                                   size_t page_count, pm_sink *sink, plymap_error *error) {
    tiff_decoding *self = malloc(sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    *self = (tiff_decoding){.reader = reader,
                            .source = source,
                            .pages = pages,
                            .page_count = page_count,
                            .sink = sink,
                            .pixel_size = pm_pixel_size(&pages->shape),
                            .handle_count = 1};
    for (tiff_worker *own = self->workers; own < self->workers + PM_MAX_THREADS; own++)
        for (size_t kind = 0; kind < FINDING_KINDS; kind++)
            own->findings[kind].line = UINT64_MAX;
    plymap_status status = decode_all(self, error);
    for (tiff_worker *own = self->workers; own < self->workers + PM_MAX_THREADS; own++) {
        for (size_t i = 0; own->handles && i < self->handle_count; i++)
            pm_tiff_close(&own->handles[i]);
        free(own->handles);
        pm_buffer_free(&own->table);
        pm_buffer_free(&own->piece);
        pm_buffer_free(&own->pixels);
    }
    free(self);
    return status;
}
