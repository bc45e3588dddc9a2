/* Reads a TIFF, through libtiff: its first page as an image, or all pages that are like the first as a volume.
 * Where their pixels are one uncompressed run, they are mapped in place. */
#include "base/arithmetic.h"
#include "formats/tiff/pieces.h"
#include "formats/tiff/tags.h"
#include "text/number.h"

typedef struct tiff_survey {
    pm_reader *reader;
    pm_tiff_source source;
    pm_tiff_handle handle;
    pm_buffer pages;   /* that are read */
    pm_byte_range run; /* of their pixels, if those are packed rows; else empty */
    uint64_t directory_count;
    uint64_t other_count; /* of pages that are left out */
    uint64_t first_other;
    bool is_cut;
    bool has_warned;
} tiff_survey;

/* Text can start with "II*" too, but has no NUL. */
static pm_match detect(pm_span head) {
    static const char magics[][4] = {{'I', 'I', 42, 0}, {'M', 'M', 0, 42}, {'I', 'I', 43, 0}, {'M', 'M', 0, 43}};
    for (size_t i = 0; i < PM_LENGTH(magics); i++)
        if (head.size >= sizeof magics[i] && memcmp(head.data, magics[i], sizeof magics[i]) == 0)
            return PM_MATCH_CERTAIN;
    return PM_MATCH_NO;
}

static const pm_tiff_page *first_page(const tiff_survey *self) {
    return (const pm_tiff_page *)self->pages.data;
}

static size_t page_count(const tiff_survey *self) {
    return self->pages.size / sizeof(pm_tiff_page);
}

static bool is_reduced(const tiff_survey *self) {
    uint32_t kind = 0;
    pm_tiff.TIFFGetField(self->handle.tiff, TIFFTAG_SUBFILETYPE, &kind);
    return kind & FILETYPE_REDUCEDIMAGE;
}

/* ---- Finding the pages ---- */

static uint64_t page_size(const pm_tiff_page *page) {
    return pm_multiply_saturated(page->shape.height * page->shape.width, pm_pixel_size(&page->shape));
}

static void extend_run(tiff_survey *self, const pm_tiff_page *page) {
    bool is_first = page_count(self) == 0;
    uint64_t start = is_first || self->run.end > 0 ? pm_tiff_find_packed_rows(&self->handle, page) : 0;
    if (start == 0 || (!is_first && start != self->run.end))
        self->run = (pm_byte_range){0};
    else
        self->run = (pm_byte_range){is_first ? start : self->run.begin, start + page_size(page)};
}

static plymap_status keep_page(tiff_survey *self, const pm_tiff_page *page, plymap_error *error) {
    if (self->handle.warning[0] && !self->has_warned) {
        self->has_warned = true;
        PM_TRY(pm_warn(self->reader->warnings, error, "the directory at byte %s is doubtful: %s",
                       PM_COUNT(page->offset), self->handle.warning));
    }
    PM_TRY(pm_tiff_check_pieces(self->reader, page, error));
    extend_run(self, page);
    return pm_buffer_append(&self->pages, page, sizeof *page, error);
}

static plymap_status find_first_page(tiff_survey *self, plymap_error *error) {
    pm_tiff_page page;
    plymap_status status = pm_tiff_open(&self->handle, &self->source, error);
    if (status == PLYMAP_OK)
        status = pm_tiff_page_read(&self->handle, &page, error);
    if (status == PLYMAP_ERROR_FORMAT)
        pm_error_prefix(error, "the first directory is damaged, or past the end at byte %s",
                        PM_COUNT(self->source.size));
    PM_TRY(status);
    self->directory_count = 1;
    return keep_page(self, &page, error);
}

static plymap_status meet_bad_directory(tiff_survey *self, plymap_status status, const plymap_error *cause,
                                        plymap_error *error) {
    if (status != PLYMAP_ERROR_FORMAT)
        return pm_error_from_callback(status, cause, error);
    plymap_error place;
    pm_error_set(&place, status, "the directory of page %s is damaged, or past the end at byte %s: %s",
                 PM_COUNT(self->directory_count), PM_COUNT(self->source.size), cause->message);
    if (!self->reader->options->partial)
        return pm_fail(error, status, "%s; --partial reads the pages before it", place.message);
    self->is_cut = true;
    return pm_warn(self->reader->warnings, error, "%s; the rest is missing", place.message);
}

/* An overview repeats its page, so nothing is lost with it. */
static plymap_status find_further_pages(tiff_survey *self, plymap_error *error) {
    for (; !pm_tiff.TIFFLastDirectory(self->handle.tiff); self->directory_count++) {
        plymap_error cause;
        pm_tiff_page page;
        self->handle.warning[0] = 0;
        plymap_status status =
            pm_tiff_directory_result(&self->handle, pm_tiff.TIFFReadDirectory(self->handle.tiff), &cause);
        if (status != PLYMAP_OK)
            return meet_bad_directory(self, status, &cause, error);
        if (is_reduced(self))
            continue;
        if (pm_tiff_page_read(&self->handle, &page, NULL) == PLYMAP_OK && pm_tiff_pages_agree(first_page(self), &page))
            PM_TRY(keep_page(self, &page, error));
        else if (self->other_count++ == 0)
            self->first_other = self->directory_count;
    }
    return PLYMAP_OK;
}

/* ---- The header ---- */

/* Past 4 GB, ImageJ writes the pixels of all slices behind one directory. Returns 0 for any other writer. */
static uint64_t count_of_imagej(const pm_tiff_handle *handle) {
    pm_span rest = pm_tiff_text(handle, TIFFTAG_IMAGEDESCRIPTION);
    uint64_t count = 0;
    bool is_imagej = pm_span_starts(rest, "ImageJ=");
    for (pm_span word; is_imagej && (word = pm_span_word(&rest)).size > 0;) {
        size_t skipped = strlen("images=");
        if (word.size > skipped && pm_span_starts(word, "images=") &&
            pm_parse_number((pm_span){word.data + skipped, word.size - skipped}, '.', PLYMAP_NAT64, &count) ==
                PM_NUMBER_OK)
            return count;
    }
    return 0;
}

static plymap_status map_in_place(tiff_survey *self, bool is_big, uint64_t promised, uint64_t *depth,
                                  plymap_error *error) {
    pm_reader *reader = self->reader;
    uint64_t promised_size = pm_multiply_saturated(promised, page_size(first_page(self)));
    if (self->run.end == 0 || !pm_stream_is_source(&reader->stream))
        return PLYMAP_OK;
    reader->packed = true;
    reader->packed_size = self->run.end - self->run.begin;
    reader->schema->big_integers = reader->schema->big_reals = is_big;
    if (promised > 1 && self->directory_count == 1 && promised_size <= self->source.size - self->run.begin) {
        *depth = promised;
        reader->packed_size = promised_size;
    }
    return pm_stream_seek(&reader->stream, self->run.begin, error);
}

static plymap_status describe(tiff_survey *self, plymap_error *error) {
    pm_reader *reader = self->reader;
    PM_TRY(pm_tiff_source_open(&self->source, &reader->stream, reader->work, error));
    PM_TRY(find_first_page(self, error));
    bool is_big = pm_tiff.TIFFIsBigEndian(self->handle.tiff);
    reader->schema->encoding = is_big ? "binary_big_endian" : "binary_little_endian";
    reader->schema->version = pm_tiff.TIFFIsBigTIFF(self->handle.tiff) ? "BigTIFF" : "";
    PM_TRY(pm_tiff_add_meta(&self->handle, first_page(self), reader, error));
    if (is_reduced(self))
        PM_TRY(pm_warn(reader->warnings, error, "the first page, which is read, is only a preview of another image"));
    uint64_t promised = count_of_imagej(&self->handle);
    PM_TRY(find_further_pages(self, error));
    pm_pixel_shape shape = first_page(self)->shape;
    shape.depth = page_count(self) > 1 || self->is_cut ? page_count(self) : 0;
    PM_TRY(map_in_place(self, is_big, promised, &shape.depth, error));
    if (promised > pm_max(self->directory_count, shape.depth) && !self->is_cut)
        PM_TRY(pm_warn(reader->warnings, error, "ImageJ stored %s slices, but only the %s with a directory can be read",
                       PM_COUNT(promised), PM_COUNT(self->directory_count)));
    if (self->other_count > 0)
        PM_TRY(pm_warn(reader->warnings, error,
                       "pages of another size or kind than the first are left out (%s in all, first page %s)",
                       PM_COUNT(self->other_count), PM_COUNT(self->first_other)));
    return pm_pixels_describe(reader->schema, &shape, error);
}

static plymap_status end_survey(tiff_survey *self, plymap_status status) {
    pm_tiff_close(&self->handle);
    pm_tiff_source_close(&self->source);
    pm_buffer_free(&self->pages);
    return status;
}

static plymap_status read_header(pm_reader *reader, plymap_error *error) {
    tiff_survey self = {.reader = reader};
    return end_survey(&self, describe(&self, error));
}

/* A directory that cannot be read was reported with the header. */
static plymap_status list_unread_tags(tiff_survey *self, pm_buffer *names, plymap_error *error) {
    pm_tiff_handle *handle = &self->handle;
    PM_TRY(pm_tiff_source_open(&self->source, &self->reader->stream, self->reader->work, error));
    PM_TRY(pm_tiff_open(handle, &self->source, error));
    PM_TRY(pm_tiff_list_unread(handle, names, error));
    while (!pm_tiff.TIFFLastDirectory(handle->tiff)) {
        plymap_status status = pm_tiff_directory_result(handle, pm_tiff.TIFFReadDirectory(handle->tiff), error);
        if (status != PLYMAP_OK)
            return status == PLYMAP_ERROR_FORMAT ? PLYMAP_OK : status;
        if (!is_reduced(self) && pm_tiff.TIFFGetTagListCount(handle->tiff) > 0)
            return pm_pixels_add_unread(names, "the tags of later pages", error);
    }
    return PLYMAP_OK;
}

static plymap_status list_unread(pm_reader *reader, pm_buffer *names, plymap_error *error) {
    tiff_survey self = {.reader = reader};
    return end_survey(&self, list_unread_tags(&self, names, error));
}

/* ---- The pixels ---- */

/* All of a remote file is needed, and comes fastest in order. */
static plymap_status decode_pages(tiff_survey *self, pm_sink *sink, plymap_error *error) {
    PM_TRY(pm_tiff_source_open(&self->source, &self->reader->stream, self->reader->work, error));
    PM_TRY(pm_tiff_source_map(&self->source, self->reader->work, error));
    PM_TRY(find_first_page(self, error));
    PM_TRY(find_further_pages(self, error));
    pm_tiff_close(&self->handle);
    return pm_tiff_decode_pages(self->reader, &self->source, first_page(self), page_count(self), sink, error);
}

static plymap_status decode(pm_reader *reader, pm_sink *sink, plymap_error *error) {
    tiff_survey self = {.reader = reader};
    return end_survey(&self, decode_pages(&self, sink, error));
}

const pm_decoder pm_tiff_decoder = {
    .is_binary = true, .detect = detect, .read_header = read_header, .decode = decode, .list_unread = list_unread};
