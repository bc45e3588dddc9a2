/* Reads all of a file in several ways, and spells out the result so that two readings can be compared. */
#include "sweeps/transcript.h"

#include "base/cpu.h"
#include "base/utf8.h"

#include <inttypes.h>
#include <string.h>

enum { BATCH_ROWS = 32, BATCH_BYTES = 65536, SEVERAL_THREADS = 3, MAX_TRIANGLES = 1024 };

bool transcript_allows_nonsense;

#define REQUIRE_SENSE(condition, ...) REQUIRE((condition) || transcript_allows_nonsense, __VA_ARGS__)

static void print_message(FILE *out, const char *message) {
    REQUIRE_SENSE(pm_utf8_is_valid(message, strlen(message)), "invalid UTF-8: %s", message);
    for (const char *c = message; *c; c++)
        REQUIRE_SENSE((unsigned char)*c >= ' ' || *c == '\n', "a control character in: %s", message);
    REQUIRE_SENSE(message[0], "an empty message");
    (void)fprintf(out, "%s\n", message);
}

static void print_value(FILE *out, plymap_kind kind, const plymap_value *value) {
    for (size_t i = 0; i < value->rank; i++)
        (void)fprintf(out, " %" PRIu64 ":", value->shape[i]);
    for (uint64_t item = 0; item < value->count; item++) {
        unsigned char number[16];
        char text[PLYMAP_NUMBER_SIZE];
        REQUIRE(plymap_value_item(value, item, PLYMAP_STORED, number, NULL) == PLYMAP_OK, "a value lacks an item");
        if (kind == PLYMAP_STRING && number[0] >= ' ') {
            (void)fputc(number[0], out);
        } else {
            plymap_format_number(value->type, number, text);
            (void)fprintf(out, " %s", text);
        }
    }
}

static void print_header(FILE *out, const plymap_file *file) {
    const plymap_info *info = plymap_describe(file);
    (void)fprintf(out, "%s %s %s, %" PRIu64 " frames\n", info->format, info->version, info->encoding,
                  info->frame_count);
    for (size_t i = 0; i < info->type_count; i++)
        (void)fprintf(out, "type %s\n", info->types[i]);
    for (size_t i = 0; i < info->comment_count; i++)
        (void)fprintf(out, "comment %s\n", info->comments[i]);
    for (size_t i = 0; i < info->meta_count; i++) {
        const plymap_meta *meta = plymap_meta_at(file, i);
        (void)fprintf(out, "meta %s %s", meta->encoding, meta->key);
        print_value(out, meta->kind, &meta->value);
        (void)fputc('\n', out);
    }
    for (size_t i = 0; i < info->element_count; i++) {
        const plymap_element *element = plymap_element_at(file, i);
        (void)fprintf(out, "element %s", plymap_element_name(element));
        for (size_t d = 0; d < plymap_element_rank(element); d++)
            (void)fprintf(out, " %" PRIu64, plymap_element_shape(element)[d]);
        const plymap_property *property;
        for (size_t p = 0; (property = plymap_property_at(element, p)); p++)
            (void)fprintf(out, ", %s %s", property->encoding, property->name);
        (void)fputc('\n', out);
    }
}

static plymap_status get_value(const plymap_element *element, uint64_t row, size_t property, plymap_value *value,
                               plymap_error *error) {
    uint64_t index[PLYMAP_MAX_RANK];
    for (size_t d = plymap_element_rank(element); d-- > 0; row /= plymap_element_shape(element)[d])
        index[d] = row % plymap_element_shape(element)[d];
    return plymap_get_value(element, index, property, value, error);
}

static void require_copy(const plymap_value *value, const unsigned char *copy) {
    size_t size = plymap_type_size(value->type);
    const unsigned char *stored = value->data;
    for (uint64_t byte = 0; byte < value->count * size; byte++)
        REQUIRE_SENSE(copy[byte] == stored[value->big_endian ? byte ^ (size - 1) : byte],
                      "a copy differs from its value");
}

/* Copies a few rows of one property, in order or gathered backwards, and compares each with its value. */
static plymap_status compare_copies(const plymap_element *element, size_t property, uint64_t first, size_t count,
                                    bool gather, plymap_error *error) {
    static unsigned char data[BATCH_BYTES];
    uint64_t rows[BATCH_ROWS], offsets[BATCH_ROWS + 1];
    plymap_value values[BATCH_ROWS];
    const plymap_property *about = plymap_property_at(element, property);
    size_t item_size = plymap_type_size(about->type);
    plymap_column column = {.property = property, .data = data, .offsets = about->rank ? offsets : NULL};
    for (size_t i = 0; i < count; i++) {
        rows[i] = first + (gather ? count - 1 - i : i);
        plymap_status status = get_value(element, rows[i], property, &values[i], error);
        if (status != PLYMAP_OK)
            return status;
        column.size += values[i].count * item_size;
    }
    if (column.size > sizeof data)
        return PLYMAP_OK;
    plymap_status status = gather ? plymap_gather(element, rows, count, &column, 1, error)
                                  : plymap_read_rows(element, first, count, &column, 1, error);
    const unsigned char *copy = data;
    for (size_t i = 0; i < count && status == PLYMAP_OK; i++) {
        REQUIRE_SENSE(!about->rank || offsets[i + 1] - offsets[i] == values[i].count, "a copy has another length");
        require_copy(&values[i], copy);
        copy += values[i].count * item_size;
    }
    return status;
}

/* A view, where there is one, must lead to the last row's value. */
static void compare_view(const plymap_element *element, size_t property) {
    plymap_view view;
    plymap_value last;
    if (plymap_get_view(element, NULL, property, &view, NULL) != PLYMAP_OK ||
        get_value(element, plymap_row_count(element) - 1, property, &last, NULL) != PLYMAP_OK)
        return;
    const char *address = view.data;
    for (size_t d = 0; d < plymap_element_rank(element); d++)
        address += (int64_t)(view.shape[d] - 1) * view.strides[d];
    REQUIRE_SENSE(last.count == 0 || address == last.data, "a view misses the last row");
}

static plymap_status print_row(FILE *out, const plymap_element *element, uint64_t row, plymap_error *error) {
    (void)fprintf(out, "%.40s %" PRIu64, plymap_element_name(element), row);
    plymap_status status = PLYMAP_OK;
    for (size_t p = 0; p < plymap_property_count(element) && status == PLYMAP_OK; p++) {
        plymap_value value;
        status = get_value(element, row, p, &value, error);
        if (status == PLYMAP_OK)
            print_value(out, plymap_property_at(element, p)->kind, &value);
    }
    (void)fputc('\n', out);
    return status;
}

/* Rows without properties take no bytes, so there may be 2^63 of them. */
static plymap_status print_element(FILE *out, const plymap_element *element, plymap_error *error) {
    size_t property_count = plymap_property_count(element);
    uint64_t row_count = property_count ? plymap_row_count(element) : 0;
    plymap_status status = PLYMAP_OK;
    for (uint64_t row = 0; row < row_count && status == PLYMAP_OK; row++)
        status = print_row(out, element, row, error);
    for (size_t p = 0; p < property_count && row_count > 0 && status == PLYMAP_OK; p++) {
        for (uint64_t first = 0; first < row_count && status == PLYMAP_OK; first += BATCH_ROWS) {
            size_t count = row_count - first < BATCH_ROWS ? row_count - first : BATCH_ROWS;
            status = compare_copies(element, p, first, count, false, error);
            if (status == PLYMAP_OK)
                status = compare_copies(element, p, first, count, true, error);
        }
        compare_view(element, p);
    }
    return status;
}

static void print_triangles(FILE *out, const plymap_file *file) {
    uint32_t indices[3 * MAX_TRIANGLES];
    size_t count;
    if (plymap_read_triangles(file, indices, MAX_TRIANGLES, &count, NULL) != PLYMAP_OK)
        return;
    (void)fputs("triangles", out);
    for (size_t i = 0; i < 3 * count; i++)
        (void)fprintf(out, " %" PRIu32, indices[i]);
    (void)fputc('\n', out);
}

/* Closes `file`, which is NULL if opening gave `status`. */
static transcript transcribe(plymap_file *file, plymap_status status, plymap_error *error) {
    transcript reading;
    size_t sizes[3];
    FILE *header = open_memstream(&reading.header, &sizes[0]);
    FILE *rows = open_memstream(&reading.rows, &sizes[1]);
    FILE *messages = open_memstream(&reading.messages, &sizes[2]);
    REQUIRE(header && rows && messages && (status == PLYMAP_OK) == (file != NULL), "the open gave status %d", status);
    if (file) {
        print_header(header, file);
        for (size_t i = 0; status == PLYMAP_OK && plymap_element_at(file, i); i++)
            status = print_element(rows, plymap_element_at(file, i), error);
        if (status == PLYMAP_OK)
            status = plymap_check(file, error);
        if (status == PLYMAP_OK)
            print_triangles(header, file);
        for (size_t i = 0; plymap_warning_at(file, i); i++)
            print_message(messages, plymap_warning_at(file, i));
    }
    if (status != PLYMAP_OK) {
        REQUIRE(error->status == status, "status %d comes with the error of %d", status, error->status);
        print_message(messages, error->message);
    }
    plymap_close(file);
    REQUIRE(fclose(header) == 0 && fclose(rows) == 0 && fclose(messages) == 0, "out of memory");
    reading.status = status;
    return reading;
}

transcript transcribe_path(const char *path, const plymap_options *options) {
    plymap_file *file;
    plymap_error error = {0};
    plymap_status status = plymap_open(path, options, &file, &error);
    return transcribe(file, status, &error);
}

transcript transcribe_memory(const void *data, size_t size, const plymap_options *options) {
    void *copy = malloc(size ? size : 1);
    REQUIRE(copy, "out of memory");
    plymap_file *file;
    plymap_error error = {0};
    plymap_status status = plymap_open_memory(memcpy(copy, data, size), size, options, &file, &error);
    transcript reading = transcribe(file, status, &error);
    free(copy);
    return reading;
}

/* Two readings need only both notice a damaged stream. zlib and ISA-L do so a few bytes apart, and serial bzip2 gives
 * a block's bytes to the parser before it has checked them. */
static bool blames_codec(const transcript *reading) {
    bool is_cut_png = strstr(reading->messages, "\"pixel\" ends after") && !strstr(reading->header, "tiff");
    return is_cut_png || strstr(reading->messages, "zlib stream") || strstr(reading->messages, "gzip stream") ||
           strstr(reading->messages, "bzip2 stream");
}

transcript transcribe_both_ways(const void *data, size_t size, plymap_options options) {
    options.threads = 1;
    pm_cpu_force_portable(true);
    transcript plain = transcribe_memory(data, size, &options);
    options.threads = SEVERAL_THREADS;
    pm_cpu_force_portable(false);
    transcript fast = transcribe_memory(data, size, &options);
    if (blames_codec(&plain) || blames_codec(&fast))
        REQUIRE(plain.messages[0] && fast.messages[0], "%s\nor\n%s", plain.messages, fast.messages);
    else
        require_same(&plain, &fast);
    transcript_free(&fast);
    return plain;
}

void require_same(const transcript *first, const transcript *second) {
    REQUIRE(first->status == second->status && strcmp(first->messages, second->messages) == 0,
            "first:\n%s\nsecond:\n%s", first->messages, second->messages);
    REQUIRE(strcmp(first->header, second->header) == 0, "first:\n%s\nsecond:\n%s", first->header, second->header);
    REQUIRE(strcmp(first->rows, second->rows) == 0, "first:\n%s\nsecond:\n%s", first->rows, second->rows);
}

void transcript_free(transcript *reading) {
    free(reading->header);
    free(reading->rows);
    free(reading->messages);
}
