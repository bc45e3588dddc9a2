/* Chooses a decompressor, and runs it over the members of a compressed stream. */
#include "codec/codec.h"

#include "base/arithmetic.h"
#include "base/tuning.h"
#include "codec/decompressor.h"
#include "codec/seek_table.h"
#include "io/filler.h"
#include "text/charset.h"

#include <stdlib.h>

enum { MAGIC_BYTES = 10 };

/* Decoding this much costs about as much as finding a restart point and starting from it. */
enum { LEAST_JUMP = PM_TUNED(PM_KIB(32), 16) };

/* The most that a seek decodes in vain, where it leaves no points for the next one. */
enum { LONGEST_BLIND_SEEK = PM_TUNED(PM_MIB(16), 3000) };

typedef struct codec {
    const char *name;
    bool (*may_start)(pm_span head);
    const pm_decompressor *decompressor;
    void *state;
    const pm_work *work;
    pm_warnings *warnings; /* may be NULL */
    bool partial;
    enum { BEFORE_FIRST, IN_MEMBER, AFTER_MEMBER, ENDED, CUT } place;
    uint64_t output; /* made so far */
    pm_restart_points points;
    uint64_t input_start;
    uint64_t member_start; /* in the input */
    bool awaits_table;
    pm_seek_table table;
} codec;

/* ---- Whether `head` agrees with the start of a member, as far as it goes ---- */

static bool agrees(pm_span head, size_t offset, const char *magic) {
    return head.size <= offset || memcmp(head.data + offset, magic, pm_min(head.size - offset, strlen(magic))) == 0;
}

static bool may_start_gzip(pm_span head) {
    return agrees(head, 0, "\x1f\x8b\x08");
}

static bool may_start_bzip2(pm_span head) {
    return agrees(head, 0, "BZh") && (head.size <= 3 || (head.data[3] >= '1' && head.data[3] <= '9'));
}

/* A frame of data, or one of the sixteen kinds that decoders skip. */
static bool may_start_zstd(pm_span head) {
    return agrees(head, 0, "\x28\xB5\x2F\xFD") || ((head.data[0] & 0xF0) == 0x50 && agrees(head, 1, "\x2A\x4D\x18"));
}

static bool may_start_zlib(pm_span head) {
    return head.size == 0 || (head.data[0] & 0x8F) == 8;
}

/* Text can start with "BZh9", so bzip2's first marker counts too. */
const char *pm_codec_detect(pm_span head) {
    if (head.size >= 3 && may_start_gzip(head))
        return "gzip";
    if (head.size >= MAGIC_BYTES && may_start_bzip2(head) &&
        (agrees(head, 4, "1AY&SY") || agrees(head, 4, "\x17rE8P\x90")))
        return "bzip2";
    return head.size >= 4 && may_start_zstd(head) ? "zstd" : NULL;
}

/* ---- Decoding ---- */

/* Behind another filter, the end of the input is too far away to look at. */
static plymap_status load_table(codec *self, pm_stream *input, plymap_error *error) {
    if (!self->decompressor->has_seek_table || !pm_stream_is_source(input))
        return PLYMAP_OK;
    return pm_seek_table_load(&self->table, input, self->input_start, pm_stream_source_size(input), error);
}

/* Whoever seeks by the table must get the bytes that a pass gets, so a pass checks it after each frame. */
static plymap_status compare_table(codec *self, pm_stream *input, plymap_error *error) {
    PM_TRY(load_table(self, input, error));
    if (!pm_seek_table_contradicts(&self->table, self->member_start, input->position, self->output))
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_FORMAT,
                   "the %s stream is damaged: its seek table has a wrong size for a frame before byte %s", self->name,
                   PM_COUNT(input->position));
}

/* Zeros are the padding of tapes and archives, and deserve no warning. */
static plymap_status skip_trailing(codec *self, pm_stream *input, plymap_error *error) {
    uint64_t start = input->position;
    bool zeros = true;
    for (pm_span bytes = {.size = 1}; bytes.size > 0; pm_stream_skip(input, bytes.size)) {
        PM_TRY(pm_stream_peek(input, 1, &bytes, error));
        zeros = zeros && (bytes.size == 0 || (!bytes.data[0] && !memcmp(bytes.data, bytes.data + 1, bytes.size - 1)));
    }
    self->place = ENDED;
    if (zeros || !self->warnings)
        return PLYMAP_OK;
    return pm_warn(self->warnings, error, "%s surplus bytes after the %s stream (from byte %s) are ignored",
                   PM_COUNT(input->position - start), self->name, PM_COUNT(start));
}

static plymap_status meet_cut(codec *self, const pm_stream *input, plymap_error *error) {
    uint64_t end = input->position + input->available;
    if (!self->partial)
        return pm_fail(error, PLYMAP_ERROR_FORMAT,
                       "the %s stream is cut short: it ends at byte %s; --partial reads the whole rows", self->name,
                       PM_COUNT(end));
    self->place = CUT;
    return pm_warn(self->warnings, error, "the %s stream is cut short: it ends at byte %s, before its last checksum",
                   self->name, PM_COUNT(end));
}

static plymap_status begin_member(codec *self, pm_stream *input, plymap_error *error) {
    pm_span head;
    if (self->place == AFTER_MEMBER)
        PM_TRY(compare_table(self, input, error));
    PM_TRY(pm_stream_peek(input, MAGIC_BYTES, &head, error));
    bool starts = self->may_start(head);
    if (self->awaits_table && head.size == 0)
        return meet_cut(self, input, error);
    if (self->place == AFTER_MEMBER && (head.size == 0 || !starts) && !self->awaits_table)
        return skip_trailing(self, input, error);
    if (!starts)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "expected a %s stream at byte %s, but found %s", self->name,
                       PM_COUNT(input->position), PM_QUOTE(head.data, pm_min(head.size, MAGIC_BYTES)));
    self->member_start = input->position;
    self->awaits_table = pm_seek_table_is_promised(self->awaits_table, head);
    self->place = IN_MEMBER;
    self->decompressor->begin(self->state, input->position);
    return PLYMAP_OK;
}

static plymap_status fill(void *state, pm_stream *input, uint8_t *out, size_t capacity, size_t *size,
                          plymap_error *error) {
    codec *self = state;
    for (*size = 0; *size == 0 && self->place != ENDED && self->place != CUT;) {
        if (self->place != IN_MEMBER) {
            PM_TRY(begin_member(self, input, error));
            continue;
        }
        pm_codec_step step = {.out = out,
                              .capacity = pm_min(capacity, PM_CODEC_STEP_BYTES),
                              .until_point = pm_restart_points_distance(&self->points, input->position, self->output)};
        PM_TRY(self->decompressor->step(self->state, input, &step, error));
        step.point.output = self->output += step.size;
        if (step.at_point)
            PM_TRY(pm_restart_points_offer(&self->points, &step.point, error));
        if (step.member == PM_MEMBER_DAMAGED)
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "the %s stream is damaged near byte %s: %s", self->name,
                           PM_COUNT(input->position), step.damage);
        if (step.member == PM_MEMBER_CUT)
            PM_TRY(meet_cut(self, input, error));
        if (step.member == PM_MEMBER_ENDED)
            self->place = AFTER_MEMBER;
        *size = step.size;
    }
    return PLYMAP_OK;
}

static plymap_status restart(void *state, plymap_error *error) {
    codec *self = state;
    void *fresh = self->decompressor->create(self->work);
    if (!fresh)
        return pm_fail_memory(error);
    if (self->state)
        self->decompressor->free(self->state);
    self->state = fresh;
    self->place = BEFORE_FIRST;
    self->output = 0;
    self->awaits_table = false;
    self->points.settled = 0;
    return PLYMAP_OK;
}

static plymap_status jump_by_table(codec *self, pm_stream *input, uint64_t goal, uint64_t *position,
                                   plymap_error *error) {
    pm_restart_point point;
    PM_TRY(load_table(self, input, error));
    if (!pm_seek_table_find(&self->table, goal, &point))
        return self->points.store && goal - *position > LONGEST_BLIND_SEEK ? PM_NEEDS_WHOLE : PLYMAP_OK;
    if (point.output <= *position)
        return PLYMAP_OK;
    PM_TRY(pm_stream_seek(input, point.input_bit / 8, error));
    self->place = BEFORE_FIRST;
    *position = self->output = point.output;
    return PLYMAP_OK;
}

static plymap_status jump(void *state, pm_stream *input, uint64_t goal, uint64_t *position, plymap_error *error) {
    codec *self = state;
    if (goal < *position + LEAST_JUMP)
        return PLYMAP_OK;
    if (self->decompressor->has_seek_table)
        return jump_by_table(self, input, goal, position, error);
    uint64_t from = *position > 0 ? input->position : self->points.input_start;
    pm_restart_point point = {.input_bit = 8 * from, .output = *position};
    bool found;
    PM_TRY(pm_restart_points_find(&self->points, goal, &point, &found, error));
    if (!found)
        return PLYMAP_OK;
    PM_TRY(pm_stream_seek(input, point.input_bit / 8, error));
    self->decompressor->resume(self->state, &point);
    self->place = IN_MEMBER;
    *position = self->output = point.output;
    return PLYMAP_OK;
}

static bool help(void *state) {
    const codec *self = state;
    return self->decompressor->help && self->decompressor->help(self->state);
}

static void release(void *state) {
    codec *self = state;
    if (self->state)
        self->decompressor->free(self->state);
    pm_restart_points_free(&self->points);
    pm_seek_table_free(&self->table);
    free(self);
}

static const pm_filter codec_filter = {.fill = fill, .restart = restart, .jump = jump, .help = help, .free = release};

static const codec *codec_named(const char *name) {
    static const codec known[] = {
        {.name = "gzip", .may_start = may_start_gzip, .decompressor = &pm_gzip_decompressor},
        {.name = "zlib", .may_start = may_start_zlib, .decompressor = &pm_zlib_decompressor},
        {.name = "bzip2", .may_start = may_start_bzip2, .decompressor = &pm_bzip2_decompressor},
#ifdef PM_HAVE_ZSTD
        {.name = "zstd", .may_start = may_start_zstd, .decompressor = &pm_zstd_decompressor},
#endif
    };
    for (size_t i = 0; i < PM_LENGTH(known); i++)
        if (strcmp(name, known[i].name) == 0)
            return &known[i];
    return NULL;
}

plymap_status pm_codec_push(pm_stream *stream, const char *compression, const pm_work *work, plymap_error *error) {
    const codec *known = codec_named(compression);
    if (!known)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED,
                       "it is compressed with %s, which this build of plymap lacks; unpack it first", compression);
    codec *self = malloc(sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    *self = *known;
    self->work = work;
    self->input_start = stream->position;
    plymap_status status = restart(self, error);
    if (status == PLYMAP_OK)
        return pm_stream_push(stream, &codec_filter, self, error);
    release(self);
    return status;
}

/* Returns the codec nearest to the reader, or NULL. */
static codec *codec_under(const pm_stream *stream) {
    while (stream->filter && stream->filter != &codec_filter)
        stream = stream->input;
    return stream->filter ? stream->state : NULL;
}

void pm_codec_tolerate(pm_stream *stream, bool partial, pm_warnings *warnings) {
    codec *self = codec_under(stream);
    self->partial = partial;
    self->warnings = warnings;
}

void pm_codec_mention_cut(const pm_stream *stream, plymap_error *error) {
    for (; stream->filter; stream = stream->input) {
        const codec *self = stream->state;
        if (stream->filter == &codec_filter && self->place == CUT)
            pm_error_add_line(error, "the %s stream is cut short: it ends at byte %s", self->name,
                              PM_COUNT(stream->input->position + stream->input->available));
    }
}

static bool can_use_points(const pm_stream *stream) {
    return stream->filter == &codec_filter && pm_stream_is_source(stream->input);
}

bool pm_codec_measure_points(const pm_stream *stream, size_t *slot_size, uint64_t *slot_count) {
    if (!can_use_points(stream))
        return false;
    const codec *self = stream->state;
    pm_restart_points points = pm_restart_points_of(stream, &self->decompressor->spacing, NULL);
    *slot_size = points.slot_size;
    *slot_count = points.slot_count;
    return true;
}

void pm_codec_use_points(pm_stream *stream, const pm_point_store *store) {
    if (!can_use_points(stream))
        return;
    codec *self = stream->state;
    pm_restart_points_free(&self->points);
    self->points = pm_restart_points_of(stream, &self->decompressor->spacing, store);
}

plymap_status pm_codec_read_notes(pm_stream *stream, pm_buffer *notes, plymap_error *error) {
    if (!can_use_points(stream))
        return PLYMAP_OK;
    codec *self = stream->state;
    PM_TRY(load_table(self, stream->input, error));
    return pm_seek_table_notes(&self->table, stream->input, notes, error);
}

/* ---- Text that is cut ---- */

/* Text is held back until its line has ended. A body that is all one line, or a longer one, ends between two words. */
enum { MOST_HELD_BYTES = PM_TUNED(PM_MIB(16), PM_KIB(64)) };

typedef struct line_filter {
    size_t releasable; /* how many of the bytes at hand are known to lie before any cut line */
    bool at_line_start;
} line_filter;

/* Returns the length of `text` up to and including the last of two marks. */
static size_t through_last(pm_span text, char mark, char other_mark) {
    while (text.size > 0 && text.data[text.size - 1] != mark && text.data[text.size - 1] != other_mark)
        text.size--;
    return text.size;
}

static plymap_status find_releasable(line_filter *self, pm_stream *input, plymap_error *error) {
    pm_span text = {0};
    do {
        PM_TRY(pm_stream_peek(input, 2 * text.size + 1, &text, error));
        self->releasable = through_last(text, '\n', '\r');
    } while (self->releasable == 0 && !input->drained && text.size < MOST_HELD_BYTES);
    const codec *under = codec_under(input);
    bool cut = input->drained && ((under && under->place == CUT) || pm_charset_was_cut(input));
    if (self->releasable > 0) {
        self->at_line_start = true;
    } else if (!cut || !self->at_line_start) {
        self->at_line_start = false;
        self->releasable = through_last(text, ' ', '\t');
        self->releasable = self->releasable > 0 || cut ? self->releasable : text.size;
    }
    return PLYMAP_OK;
}

static plymap_status fill_lines(void *state, pm_stream *input, uint8_t *out, size_t capacity, size_t *size,
                                plymap_error *error) {
    line_filter *self = state;
    if (self->releasable == 0)
        PM_TRY(find_releasable(self, input, error));
    *size = pm_min(self->releasable, capacity);
    self->releasable -= *size;
    return pm_stream_read(input, out, *size, size, error);
}

static plymap_status restart_lines(void *state, plymap_error *error) {
    (void)error;
    *(line_filter *)state = (line_filter){0};
    return PLYMAP_OK;
}

plymap_status pm_codec_drop_cut_line(pm_stream *stream, plymap_error *error) {
    static const pm_filter filter = {.fill = fill_lines, .restart = restart_lines, .free = free};
    const codec *self = codec_under(stream);
    if (!(self && self->partial) && !pm_charset_may_be_cut(stream))
        return PLYMAP_OK;
    line_filter *state = calloc(1, sizeof *state);
    return state ? pm_stream_push(stream, &filter, state, error) : pm_fail_memory(error);
}
