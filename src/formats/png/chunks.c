/* Walks over a PNG's chunks: joins the contents of its IDAT chunks into one stream, verifies every chunk from there to
 * the end, and names those that nothing reads. */
#include "formats/png/chunks.h"

#include "base/arithmetic.h"

#include <stdio.h>

/* A longer chunk is not held between its two readings. */
enum { MOST_HELD_BYTES = PM_TUNED(PM_MIB(4), 200) };

typedef struct chunk_header {
    uint32_t size; /* big-endian, as is the CRC that follows the contents */
    char type[4];
} chunk_header;

static void meet_cut(pm_png_chunks *self, const pm_stream *input) {
    self->has_ended = true;
    pm_error_set(&self->damage, PLYMAP_ERROR_FORMAT, "the file is cut short: it ends at byte %s",
                 PM_COUNT(input->position + input->available));
}

static void meet_damage(pm_png_chunks *self, const chunk_header *header, const char *what) {
    self->has_ended = true;
    self->left = 0;
    pm_error_set(&self->damage, PLYMAP_ERROR_FORMAT, "chunk %s at byte %s %s",
                 PM_QUOTE(header->type, sizeof header->type), PM_COUNT(self->position), what);
}

/* A chunk that runs past the end of a file which ends as it should has a wrong size, and nothing of it is sure. */
static plymap_status meet_end(pm_png_chunks *self, pm_stream *input, const chunk_header *header, plymap_error *error) {
    static const char last_chunk[12] = "\0\0\0\0IEND\xAE\x42\x60\x82";
    char end[sizeof last_chunk] = {0};
    meet_cut(self, input);
    PM_TRY(pm_stream_seek(input, input->position + input->available - sizeof end, error));
    PM_TRY(pm_stream_read(input, end, sizeof end, &(size_t){0}, error));
    if (memcmp(end, last_chunk, sizeof end) == 0)
        meet_damage(self, header, "is damaged: its size is wrong");
    return PLYMAP_OK;
}

/* Reads on from the end of a chunk's header to the end of the chunk. */
static plymap_status verify(pm_png_chunks *self, pm_stream *input, const chunk_header *header, uint64_t size,
                            plymap_error *error) {
    uint32_t crc = self->inflater->crc(0, (const uint8_t *)header->type, sizeof header->type);
    pm_span bytes;
    PM_TRY(pm_stream_peek(input, pm_min(size, MOST_HELD_BYTES) + sizeof crc, &bytes, error));
    while (size > 0 && bytes.size > 0) {
        size_t part = pm_min(size, bytes.size);
        crc = self->inflater->crc(crc, (const uint8_t *)bytes.data, part);
        pm_stream_skip(input, part);
        size -= part;
        PM_TRY(pm_stream_peek(input, sizeof crc, &bytes, error));
    }
    if (size > 0 || bytes.size < sizeof crc)
        return meet_end(self, input, header, error);
    if (memcmp(bytes.data, &(uint32_t){__builtin_bswap32(crc)}, sizeof crc) != 0)
        meet_damage(self, header, "is damaged: its checksum is wrong");
    else
        pm_stream_skip(input, sizeof crc);
    return PLYMAP_OK;
}

static plymap_status begin_chunk(pm_png_chunks *self, pm_stream *input, plymap_error *error) {
    enum { MAY_BE_SKIPPED = 0x20 }; /* the type starts with a small letter */
    chunk_header header;
    size_t got;
    PM_TRY(pm_stream_seek(input, self->position = self->next_position, error));
    PM_TRY(pm_stream_read(input, &header, sizeof header, &got, error));
    if (got < sizeof header) {
        meet_cut(self, input);
        return PLYMAP_OK;
    }
    uint64_t size = __builtin_bswap32(header.size);
    bool is_data = memcmp(header.type, "IDAT", sizeof header.type) == 0;
    self->has_ended = memcmp(header.type, "IEND", sizeof header.type) == 0;
    self->left = is_data ? size : 0;
    if (!is_data && !self->has_ended && !(header.type[0] & MAY_BE_SKIPPED)) {
        meet_damage(self, &header, "does not belong among the pixels");
        return PLYMAP_OK;
    }
    PM_TRY(verify(self, input, &header, size, error));
    self->next_position = input->position;
    return self->left > 0 ? pm_stream_seek(input, self->position + sizeof header, error) : PLYMAP_OK;
}

static plymap_status fill(void *state, pm_stream *input, uint8_t *out, size_t capacity, size_t *size,
                          plymap_error *error) {
    pm_png_chunks *self = state;
    self->input_failed = true;
    while (self->left == 0 && !self->has_ended)
        PM_TRY(begin_chunk(self, input, error));
    PM_TRY(pm_stream_read(input, out, pm_min(capacity, self->left), size, error));
    self->left -= *size;
    self->input_failed = false;
    return PLYMAP_OK;
}

static void leave_to_owner(void *state) {
    (void)state;
}

/* Nobody seeks back in it, so it needs no `restart`. */
plymap_status pm_png_chunks_push(pm_stream *stream, pm_png_chunks *chunks, plymap_error *error) {
    static const pm_filter filter = {.fill = fill, .free = leave_to_owner};
    chunks->inflater = pm_inflater_choose();
    chunks->next_position = stream->position;
    return pm_stream_push(stream, &filter, chunks, error);
}

/* ---- What is not read ---- */

static bool is_among(const chunk_header *header, const char *types) {
    for (; *types; types += sizeof header->type)
        if (memcmp(header->type, types, sizeof header->type) == 0)
            return true;
    return false;
}

static bool is_named_in_letters(const chunk_header *header) {
    for (const char *at = header->type; at < header->type + sizeof header->type; at++)
        if ((*at < 'A' || *at > 'Z') && (*at < 'a' || *at > 'z'))
            return false;
    return true;
}

static pm_phrase describe_chunk(const chunk_header *header) {
    static const struct {
        const char *types, *meaning;
    } known[] = {{"gAMA", "gamma"},
                 {"iCCPsRGBcHRMcICP", "colour profile"},
                 {"pHYs", "resolution"},
                 {"eXIf", "Exif"},
                 {"tIME", "time"},
                 {"acTLfcTLfdAT", "animation"},
                 {"tEXtzTXtiTXt", "text after the pixels"}};
    pm_phrase name;
    (void)snprintf(name.text, sizeof name.text, "chunk %.40s", PM_QUOTE(header->type, sizeof header->type));
    for (size_t i = 0; i < PM_LENGTH(known); i++)
        if (is_among(header, known[i].types))
            (void)snprintf(name.text, sizeof name.text, "%s", known[i].meaning);
    return name;
}

/* Damage is for the decoder to report. */
plymap_status pm_png_list_unread(pm_reader *reader, pm_buffer *names, plymap_error *error) {
    enum { SIGNATURE_BYTES = 8, CRC_BYTES = 4 };
    bool after_pixels = false;
    for (uint64_t position = SIGNATURE_BYTES;;) {
        chunk_header header;
        size_t got;
        PM_TRY(pm_stream_seek(&reader->stream, position, error));
        PM_TRY(pm_stream_read(&reader->stream, &header, sizeof header, &got, error));
        if (got < sizeof header || !is_named_in_letters(&header) || is_among(&header, "IEND"))
            return PLYMAP_OK;
        after_pixels |= is_among(&header, "IDAT");
        if (!is_among(&header, after_pixels ? "IDAT" : "IHDRPLTEtRNStEXtzTXtiTXt"))
            PM_TRY(pm_pixels_add_unread(names, describe_chunk(&header).text, error));
        position += sizeof header + __builtin_bswap32(header.size) + CRC_BYTES;
    }
}
