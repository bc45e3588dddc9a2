/* Cuts a fixture of every format and encoding at every length, and changes each byte of its header. */
#include "support/support.h"
#include "sweeps/fixtures.h"
#include "sweeps/transcript.h"

static plymap_options options_for(const fixture *file) {
    return (plymap_options){.struct_size = sizeof(plymap_options), .name = file->name, .threads = 1, .unpack = true};
}

static transcript read_whole(const fixture *file) {
    return transcribe_both_ways(file->data, file->size, options_for(file));
}

Test(sweeps, every_fixture_reads_cleanly_as_its_format) {
    const fixture *file;
    for (size_t i = 0; (file = fixture_at(i)); i++) {
        transcript whole = read_whole(file);
        cr_assert(whole.status == PLYMAP_OK && !whole.messages[0], "%s", whole.messages);
        cr_assert(strncmp(whole.header, file->format, strlen(file->format)) == 0 && whole.rows[0], "%s", file->name);
        transcript_free(&whole);
    }
}

/* How many rows of `part` the whole file does not have at the same place. */
static size_t count_other_rows(const transcript *part, const transcript *whole) {
    size_t count = 0;
    for (const char *row = part->rows, *end; (end = strchr(row, '\n')); row = end + 1)
        count += !memmem(whole->rows, strlen(whole->rows), row, (size_t)(end + 1 - row));
    return count;
}

/* A text cut within its last value is a whole file with another value. Without counts, so is one cut between rows. */
static void check_cut(const fixture *file, const transcript *whole, size_t size, bool partial) {
    plymap_options options = options_for(file);
    options.partial = partial;
    transcript cut = transcribe_memory(file->data, size, &options);
    bool is_text = strstr(whole->header, " ascii,") && !file->is_compressed;
    bool has_counts = !strstr("csv speck label", file->format);
    bool is_in_last_value = is_text && !memchr(file->data + size, ' ', file->size - size);
    if (cut.status == PLYMAP_OK) {
        /* The first frame of zstd is a whole stream, and may have all the rows. */
        bool is_whole = strstr(file->name, ".zst") && strcmp(cut.rows, whole->rows) == 0;
        bool is_noticed = cut.messages[0] || is_whole || (strcmp(cut.header, whole->header) == 0 && is_in_last_value);
        cr_assert(is_noticed || (!has_counts && !file->is_compressed), "%s cut at %zu reads in silence", file->name,
                  size);
        /* Splits change the faces that came before them, and splats may lose their harmonics. */
        bool rows_change = file->format[0] == '3' || strstr(cut.messages, "without f_rest");
        cr_assert(rows_change || count_other_rows(&cut, whole) <= is_text, "%s cut at %zu gives\n%s", file->name, size,
                  cut.rows);
    } else {
        cr_assert(cut.status == PLYMAP_ERROR_FORMAT || cut.status == PLYMAP_ERROR_UNSUPPORTED, "%s", cut.messages);
        cr_assert(strstr(cut.messages, file->name), "%s", cut.messages);
    }
    transcript_free(&cut);
}

static void cut_everywhere(bool partial) {
    const fixture *file;
    for (size_t i = 0; (file = fixture_at(i)); i++) {
        transcript whole = read_whole(file);
        for (size_t size = 0; size < file->size; size++)
            check_cut(file, &whole, size, partial);
        transcript_free(&whole);
    }
}

Test(sweeps, a_cut_at_any_length_is_noticed_and_gives_no_wrong_row) {
    cut_everywhere(false);
}

Test(sweeps, partial_reading_after_any_cut_gives_no_wrong_row) {
    cut_everywhere(true);
}

/* A changed header may be another good one, but not behind a checksum. */
static void check_change(const fixture *file, const transcript *whole, size_t offset, char byte) {
    char *changed = memcpy(malloc(file->size), file->data, file->size);
    changed[offset] = byte;
    plymap_options options = options_for(file);
    transcript reading = transcribe_memory(changed, file->size, &options);
    bool has_checksum = strstr(file->name, ".gz") || strstr(file->name, ".bz2") || strstr(file->name, ".zst") ||
                        strstr(file->name, ".png");
    if (reading.status != PLYMAP_OK)
        cr_assert(reading.status >= PLYMAP_ERROR_FORMAT && reading.status <= PLYMAP_ERROR_LIMIT &&
                      strstr(reading.messages, file->name),
                  "%s changed at %zu: %s", file->name, offset, reading.messages);
    else if (has_checksum)
        cr_assert_str_eq(reading.rows, whole->rows, "%s changed at %zu is misread", file->name, offset);
    transcript_free(&reading);
    free(changed);
}

Test(sweeps, any_changed_header_byte_gives_a_consistent_file_or_a_clear_error) {
    static const char replacements[] = {'\0', '\n', ' ', '9', '-', '\xFF'};
    const fixture *file;
    for (size_t i = 0; (file = fixture_at(i)); i++) {
        transcript whole = read_whole(file);
        for (size_t offset = 0; offset < file->header_size; offset++) {
            check_change(file, &whole, offset, (char)(file->data[offset] ^ 1));
            check_change(file, &whole, offset, replacements[(i + offset) % sizeof replacements]);
        }
        transcript_free(&whole);
    }
}
