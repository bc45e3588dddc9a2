/* Writes and reads the seek table of a zstd stream. */
#include "codec/seek_table.h"

#include "base/arithmetic.h"
#include "base/hash.h"

enum {
    TABLE_MAGIC = 0x184D2A5E,
    SEAL_MAGIC = 0x184D2A57, /* any of the sixteen of skippable frames would do */
    HAS_CHECKSUMS = 0x80,    /* of the frames' output, after their sizes; a frame has its own */
    RESERVED_FLAGS = 0x7C,
    ENTRIES_AT_ONCE = 512,             /* are hashed together, so this is part of the seal's format */
    MOST_STARTS = PM_TUNED(1 << 19, 8) /* are kept; of more frames, only every so many */
};

#define FOOTER_MAGIC UINT32_C(0x8F92EAB1)
#define SEAL_MARK "plymap 1"

static const char promise[10] = "\x56\x2A\x4D\x18\2\0\0\0pm";

typedef struct skippable_header {
    uint32_t magic;
    uint32_t size; /* of what follows */
} skippable_header;

typedef struct table_footer {
    uint32_t frame_count;
    uint8_t flags;
    uint32_t magic;
} __attribute__((packed)) table_footer;

typedef struct seal_end {
    uint64_t notes_hash;
    uint64_t entries_hash;
    char mark[sizeof SEAL_MARK - 1];
} seal_end;

typedef struct frame_start {
    uint64_t input;
    uint64_t output;
} frame_start;

/* ---- Writing ---- */

plymap_status pm_seek_table_add(pm_buffer *frames, pm_frame_sizes sizes, pm_buffer *out, plymap_error *error) {
    PM_TRY(pm_buffer_append(frames, &sizes, sizeof sizes, error));
    if (frames->size > sizeof sizes)
        return PLYMAP_OK;
    PM_TRY(pm_buffer_append(frames, &(pm_frame_sizes){.compressed = sizeof promise}, sizeof sizes, error));
    return pm_buffer_append(out, promise, sizeof promise, error);
}

static plymap_status write_seal(const pm_buffer *frames, pm_span notes, pm_buffer *out, plymap_error *error) {
    enum { STEP = ENTRIES_AT_ONCE * sizeof(pm_frame_sizes) };
    skippable_header header = {SEAL_MAGIC, (uint32_t)(notes.size + sizeof(seal_end))};
    seal_end end = {.notes_hash = pm_hash(notes.data, notes.size, 0)};
    memcpy(end.mark, SEAL_MARK, sizeof end.mark);
    for (size_t done = 0; done < frames->size; done += STEP)
        end.entries_hash = pm_hash(frames->data + done, pm_min(STEP, frames->size - done), end.entries_hash);
    PM_TRY(pm_buffer_append(out, &header, sizeof header, error));
    PM_TRY(pm_buffer_append(out, notes.data, notes.size, error));
    return pm_buffer_append(out, &end, sizeof end, error);
}

plymap_status pm_seek_table_write(const pm_buffer *frames, pm_span notes, pm_buffer *out, plymap_error *error) {
    if (pm_max(frames->size, notes.size) > INT32_MAX)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "the output has more frames than zstd's seek table can list");
    size_t before = out->size;
    PM_TRY(write_seal(frames, notes, out, error));
    pm_frame_sizes seal = {.compressed = (uint32_t)(out->size - before)};
    table_footer footer = {.frame_count = (uint32_t)(frames->size / sizeof seal + 1), .magic = FOOTER_MAGIC};
    skippable_header header = {TABLE_MAGIC, (uint32_t)(frames->size + sizeof seal + sizeof footer)};
    PM_TRY(pm_buffer_append(out, &header, sizeof header, error));
    PM_TRY(pm_buffer_append(out, frames->data, frames->size, error));
    PM_TRY(pm_buffer_append(out, &seal, sizeof seal, error));
    return pm_buffer_append(out, &footer, sizeof footer, error);
}

/* ---- Loading ---- */

typedef struct table_reader {
    pm_seek_table *table;
    pm_stream *input;
    size_t entry_size;
    uint64_t frame_count;
    frame_start at;      /* after the entries so far */
    pm_frame_sizes last; /* of them */
    uint64_t hash;       /* of all entries but the last */
} table_reader;

/* The caller has checked that the bytes lie within the stream. */
static plymap_status read_at(pm_stream *input, uint64_t position, void *out, size_t size, plymap_error *error) {
    PM_TRY(pm_stream_seek(input, position, error));
    return pm_stream_read(input, out, size, &size, error);
}

static plymap_status read_entries(table_reader *self, plymap_error *error) {
    uint64_t stride = self->frame_count / MOST_STARTS + 1;
    pm_buffer *starts = &self->table->starts;
    for (uint64_t frame = 0, next_kept = 0; frame < self->frame_count;) {
        size_t count = pm_min(ENTRIES_AT_ONCE, self->frame_count - frame);
        pm_span bytes;
        PM_TRY(pm_stream_peek(self->input, count * self->entry_size, &bytes, error));
        size_t hashed = pm_min(count, self->frame_count - 1 - frame);
        if (hashed > 0)
            self->hash = pm_hash(bytes.data, hashed * self->entry_size, self->hash);
        for (size_t i = 0; i < count; i++, frame++) {
            if (frame == next_kept) {
                PM_TRY(pm_buffer_append(starts, &self->at, sizeof self->at, error));
                next_kept += stride;
            }
            memcpy(&self->last, bytes.data + i * self->entry_size, sizeof self->last);
            self->at.input += self->last.compressed;
            self->at.output += self->last.decompressed;
        }
        pm_stream_skip(self->input, count * self->entry_size);
    }
    return pm_buffer_append(starts, &self->at, sizeof self->at, error);
}

/* A table that another program wrote has no seal to fail. */
static plymap_status check_seal(const table_reader *self, bool *is_sound, plymap_error *error) {
    seal_end end = {0};
    if (self->last.compressed >= sizeof(skippable_header) + sizeof end)
        PM_TRY(read_at(self->input, self->at.input - sizeof end, &end, sizeof end, error));
    *is_sound = true;
    if (memcmp(end.mark, SEAL_MARK, sizeof end.mark) != 0)
        return PLYMAP_OK;
    *is_sound = end.entries_hash == self->hash && self->last.decompressed == 0;
    self->table->notes_size = *is_sound ? self->last.compressed - sizeof(skippable_header) - sizeof end : 0;
    self->table->notes_position = self->at.input - sizeof end - self->table->notes_size;
    self->table->notes_hash = end.notes_hash;
    return PLYMAP_OK;
}

static plymap_status read_table(table_reader *self, uint64_t end, bool *is_sound, plymap_error *error) {
    table_footer footer = {0};
    skippable_header header = {0};
    uint64_t room = end - self->at.input;
    if (room >= sizeof header + sizeof footer)
        PM_TRY(read_at(self->input, end - sizeof footer, &footer, sizeof footer, error));
    self->frame_count = footer.frame_count;
    self->entry_size = sizeof(pm_frame_sizes) + (footer.flags & HAS_CHECKSUMS ? sizeof(uint32_t) : 0);
    uint64_t size = self->frame_count * self->entry_size + sizeof footer;
    if (footer.magic != FOOTER_MAGIC || (footer.flags & RESERVED_FLAGS) || sizeof header + size > room)
        return PLYMAP_OK;
    uint64_t position = end - size - sizeof header;
    PM_TRY(read_at(self->input, position, &header, sizeof header, error));
    if (header.magic != TABLE_MAGIC || header.size != size)
        return PLYMAP_OK;
    PM_TRY(read_entries(self, error));
    return self->at.input == position ? check_seal(self, is_sound, error) : PLYMAP_OK;
}

plymap_status pm_seek_table_load(pm_seek_table *table, pm_stream *input, uint64_t start, uint64_t end,
                                 plymap_error *error) {
    if (table->is_loaded)
        return PLYMAP_OK;
    uint64_t position = input->position;
    bool is_sound = false;
    table_reader self = {.table = table, .input = input, .at.input = start};
    plymap_status status = read_table(&self, end, &is_sound, error);
    if (!is_sound)
        pm_seek_table_free(table);
    PM_TRY(status);
    table->is_loaded = true;
    return pm_stream_seek(input, position, error);
}

void pm_seek_table_free(pm_seek_table *table) {
    pm_buffer_free(&table->starts);
    *table = (pm_seek_table){0};
}

/* ---- Asking ---- */

bool pm_seek_table_is_promised(bool was_promised, pm_span head) {
    if (head.size < sizeof promise)
        return was_promised;
    return was_promised ? memcmp(head.data, &(uint32_t){TABLE_MAGIC}, sizeof(uint32_t)) != 0
                        : memcmp(head.data, promise, sizeof promise) == 0;
}

/* Returns the last start that is past `bound` in neither respect, or NULL without a table. */
static const frame_start *last_within(const pm_seek_table *table, frame_start bound) {
    const frame_start *starts = (const frame_start *)table->starts.data;
    size_t low = 0;
    for (size_t high = table->starts.size / sizeof *starts; high - low > 1;) {
        size_t middle = low + (high - low) / 2;
        if (starts[middle].input <= bound.input && starts[middle].output <= bound.output)
            low = middle;
        else
            high = middle;
    }
    return starts ? &starts[low] : NULL;
}

bool pm_seek_table_find(const pm_seek_table *table, uint64_t goal, pm_restart_point *point) {
    const frame_start *start = last_within(table, (frame_start){.input = UINT64_MAX, .output = goal});
    if (start)
        *point = (pm_restart_point){.input_bit = 8 * start->input, .output = start->output};
    return start != NULL;
}

bool pm_seek_table_contradicts(const pm_seek_table *table, uint64_t begin, uint64_t end, uint64_t output) {
    const frame_start *start = last_within(table, (frame_start){.input = end, .output = UINT64_MAX});
    return start && (start->input == end ? start->output != output : start->input > begin);
}

plymap_status pm_seek_table_notes(const pm_seek_table *table, pm_stream *input, pm_buffer *notes, plymap_error *error) {
    if (table->notes_size == 0)
        return PLYMAP_OK;
    uint64_t position = input->position;
    PM_TRY(pm_buffer_reserve(notes, table->notes_size, error));
    PM_TRY(read_at(input, table->notes_position, notes->data, table->notes_size, error));
    notes->size = pm_hash(notes->data, table->notes_size, 0) == table->notes_hash ? table->notes_size : 0;
    return pm_stream_seek(input, position, error);
}
