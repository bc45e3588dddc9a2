/* Rows that are decoded on demand: they are those of a whole decode, and cost what is asked for. */
#include "access/file.h"
#include "access/questions.h"
#include "base/tuning.h"
#include "support/support.h"

#include <plymap/query.h>
#include <plymap/write.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { ROWS = PM_TUNED(200000, 1500), ROUNDS = PM_TUNED(3, 10) };

typedef enum text_style { PLAIN, TRIANGLES, CRLF, BLANK_LINES, UNENDED, WRAPPED_LATE, BALANCED, STYLES } text_style;

typedef struct text {
    FILE *stream;
    char *data;
    size_t size;
    text_style style;
    uint64_t state;
} text;

static void begin(text *self, text_style style) {
    *self = (text){.style = style, .state = style + 1};
    self->stream = open_memstream(&self->data, &self->size);
}

static test_bytes end(text *self) {
    fclose(self->stream);
    test_bytes bytes = test_join((test_bytes){self->data, self->size - (self->style == UNENDED)}, BYTES(""));
    free(self->data);
    return bytes;
}

static unsigned some(text *self, unsigned bound) {
    return (unsigned)(test_random(&self->state) % bound);
}

static void end_line(text *self) {
    fputs(self->style == CRLF                                ? "\r\n"
          : self->style == BLANK_LINES && some(self, 9) == 0 ? " \n\n"
                                                             : "\n",
          self->stream);
}

/* In the last two styles some lines are not rows, and in the last they make up for each other. */
static void put_points(text *self, size_t count) {
    for (size_t row = 0; row < count; row++) {
        bool odd = self->style >= WRAPPED_LATE && row == count / 2;
        fprintf(self->stream, "%zu %u.%03u%c%u", row, some(self, 100), some(self, 1000), odd ? '\n' : ' ',
                some(self, 1000000000));
        if (odd && self->style == BALANCED)
            fputc(' ', self->stream);
        else
            end_line(self);
    }
}

static void put_faces(text *self, size_t count) {
    for (size_t row = 0; row < count; row++) {
        unsigned corners = self->style == TRIANGLES || row < count / 3 ? 3 : 3 + some(self, 9);
        fprintf(self->stream, "%u", corners);
        for (unsigned i = 0; i < corners; i++)
            fprintf(self->stream, " %u", some(self, ROWS));
        end_line(self);
    }
}

#define POINT "property int x\nproperty float y\nproperty double z\n"

static test_bytes mesh(text_style style, size_t rows) {
    text self;
    begin(&self, style);
    fprintf(self.stream,
            "ply\nformat ascii 1.0\nelement vertex %zu\n" POINT "element none 0\nproperty list uchar int a\n"
            "element face %zu\nproperty list uchar int vertex_indices\nelement extra 50\n" POINT "end_header\n",
            rows, rows);
    put_points(&self, rows);
    put_faces(&self, rows);
    put_points(&self, 50);
    return end(&self);
}

static test_bytes image_and_words(text_style style) {
    text self;
    begin(&self, style);
    fprintf(self.stream,
            "ply\nformat ascii 2.0\nelement pixel %d 50\nproperty int32 x\nproperty real32 y\nproperty real64 z\n"
            "element word %d\nproperty string:nat8 text\nproperty array:2:nat8:int16 grid\nend_header\n",
            ROWS / 50, ROWS);
    put_points(&self, ROWS);
    for (size_t row = 0; row < ROWS; row++) {
        unsigned length = some(&self, 8);
        fprintf(self.stream, "%u %.*s 1 2 %zu 7", length, length, style == WRAPPED_LATE ? "a 1 b\n2" : "a 1 b 2",
                row % 999);
        end_line(&self);
    }
    return end(&self);
}

/* The last rows change the columns' types. */
static test_bytes table(text_style style, bool is_speck) {
    text self;
    begin(&self, style);
    fputs(is_speck ? "datavar 0 size\n" : style == TRIANGLES ? "x,y,z,n\n" : "x,y,z,name\n", self.stream);
    for (size_t row = 0; row < ROWS; row++) {
        const char *names[] = {"abc", "\"a,\nb\"", "", "d"};
        fprintf(self.stream, is_speck ? "%zu %u%s %u %s" : "%zu,%u%s,%u,%s", row, some(&self, 1000000000),
                row > ROWS - 9 ? ".5" : "", some(&self, 1000000000),
                is_speck             ? (row > ROWS / 2 ? "2 3 # a star" : "1")
                : style == TRIANGLES ? "5"
                                     : names[style == CRLF ? 0 : some(&self, 4)]);
        end_line(&self);
    }
    return end(&self);
}

static test_bytes frames(void) {
    text self;
    begin(&self, PLAIN);
    fprintf(self.stream, "pcache\nformat ascii 1.0\nframes 3\nelements %d\n" POINT "end_header\n", ROWS);
    put_points(&self, 3 * ROWS);
    return end(&self);
}

/* A file that is just written shares no sparse entry. */
static const char *write_settled(const char *name, test_bytes content) {
    const char *path = test_write(name, content);
    usleep(25000);
    return path;
}

static plymap_file *open_lazily(const char *path, plymap_options options) {
    plymap_file *file;
    ASSERT_OK(plymap_open(path, &options, &file, &test_error));
    cr_assert(file->is_lazy || file->is_mapped || options.max_cache_bytes || !options.no_cache, "%s", path);
    return file;
}

/* Each round opens the file anew: with what earlier ones left in the cache, with no cache, or with no room. */
static void compare(const char *name, test_bytes content) {
    plymap_file *whole;
    const char *path = write_settled(name, content);
    ASSERT_OK(plymap_open(path, &(plymap_options){.no_cache = true}, &whole, &test_error));
    ASSERT_OK(plymap_prepare(whole, &test_error));
    static uint64_t seed;
    for (unsigned round = 0; round < ROUNDS; round++) {
        plymap_options options = {.threads = 1 + seed % 3, .no_cache = seed % 5 == 1, .max_cache_bytes = seed % 5 == 3};
        plymap_file *file = open_lazily(path, options);
        ask_questions(file, whole, seed++, 8);
        plymap_close(file);
    }
    plymap_close(whole);
    ASSERT_OK(plymap_cache_clear(NULL, &test_error));
}

Test(lazy, text_gives_what_a_whole_decode_gives) {
    for (text_style style = 0; style < STYLES; style += PM_TUNED(3, 1)) {
        compare("mesh.ply", mesh(style, ROWS));
        compare("words.ply2", image_and_words(style));
    }
    compare("frames.pcache", frames());
}

Test(lazy, tables_give_what_a_whole_decode_gives) {
    for (text_style style = 0; style <= UNENDED; style += PM_TUNED(4, 1)) {
        compare("table.csv", table(style, false));
        compare("table.speck", table(style, true));
    }
    compare("table.csv.gz", test_gzip(table(PLAIN, false)));
}

Test(lazy, compressed_text_gives_what_a_whole_decode_gives) {
    compare("mesh.ply.gz", test_gzip(mesh(PLAIN, ROWS)));
    compare("words.ply2", test_converted(image_and_words(PLAIN), "made.ply2",
                                         (plymap_write_options){.encoding = "ascii", .compression = "gzip"}));
    if (PM_TUNED(false, true)) {
        compare("odd.ply.gz", test_gzip(mesh(BALANCED, ROWS)));
        compare("mesh.ply.bz2", test_bzip2(mesh(TRIANGLES, ROWS)));
    }
}

Test(lazy, a_second_open_of_bzip2_takes_the_header_from_the_cache) {
    const char *names[] = {"mesh.ply.bz2", "table.csv.bz2"};
    test_bytes contents[] = {mesh(TRIANGLES, ROWS), table(PLAIN, false)};
    for (size_t i = 0; i < 2; i++) {
        const char *path = write_settled(names[i], test_bzip2(contents[i]));
        plymap_file *first = open_lazily(path, (plymap_options){0});
        plymap_file *second = open_lazily(path, (plymap_options){0});
        const pm_entry *header;
        ASSERT_OK(pm_file_entry(second, &(pm_recipe){.name = "header"}, &header, &test_error));
        cr_assert(header && second->is_lazy, "%s", names[i]);
        cr_assert_str_eq(plymap_describe(second)->compression, "bzip2");
        ask_questions(second, first, i, 3);
        plymap_close(first);
        plymap_close(second);
    }
}

/* The glance takes the first 128 KiB, so these are larger. */
Test(lazy, binary_gives_what_a_whole_decode_gives) {
    enum { MANY = ROWS + 5000 };
    test_bytes mixed = test_converted(mesh(PLAIN, MANY), "made.ply", (plymap_write_options){0});
    compare("mapped.ply", mixed);
    compare("mixed.ply.gz", test_gzip(mixed));
    compare("even.ply2",
            test_converted(mesh(TRIANGLES, MANY), "made.ply2",
                           (plymap_write_options){.encoding = "binary_big_endian", .compression = "gzip"}));
}

/* ---- What it costs ---- */

static void add_size(void *total, const plymap_cache_item *item) {
    *(uint64_t *)total += item->size;
}

static uint64_t cache_size(void) {
    uint64_t total = 0;
    ASSERT_OK(plymap_cache_list(NULL, add_size, &total, &test_error));
    return total;
}

static plymap_status read_row(const plymap_file *file, const char *element, uint64_t row, double *first) {
    plymap_value value;
    plymap_status status = plymap_get_value(test_element(file, element), &row, 0, &value, &test_error);
    return status == PLYMAP_OK ? plymap_value_item(&value, 0, PLYMAP_REAL64, first, &test_error) : status;
}

static bool count_decoding(void *calls, const char *task, uint64_t done, uint64_t total) {
    (void)done, (void)total;
    *(uint64_t *)calls += strcmp(task, "decoding") == 0;
    return true;
}

/* On one thread, each chunk is reported. */
static uint64_t chunks_for(const char *path, const char *element, uint64_t row) {
    uint64_t calls = 0;
    double first;
    plymap_file *file =
        open_lazily(path, (plymap_options){.threads = 1, .progress = count_decoding, .progress_user = &calls});
    ASSERT_OK(read_row(file, element, row, &first));
    plymap_close(file);
    return calls;
}

enum { LONG = PM_TUNED(400000, 20000) };

Test(lazy, a_row_costs_the_count_up_to_it_once) {
    test_bytes content = mesh(PLAIN, LONG);
    const char *path = write_settled("mesh.ply", content);
    cr_assert_leq(chunks_for(path, "vertex", 4), 3);
    uint64_t vertices = chunks_for(path, "vertex", LONG - 1);
    uint64_t faces = chunks_for(path, "face", LONG - 1);
    cr_assert(vertices > 20 && faces > vertices / 2, "the faces were counted with the vertices");
    cr_assert_leq(chunks_for(path, "face", LONG / 2), 12);
    cr_assert_eq(chunks_for(path, "face", LONG / 2), 0);
    cr_assert_lt(cache_size(), content.size / PM_TUNED(20, 2));
}

Test(lazy, opening_a_table_keeps_no_rows_and_is_done_once) {
    test_bytes content = table(TRIANGLES, false);
    const char *path = write_settled("table.csv", content);
    plymap_close(open_lazily(path, (plymap_options){0}));
    cr_assert_lt(cache_size(), ROWS * 4 * sizeof(double) / 2);
    cr_assert_leq(chunks_for(path, "point", ROWS / 2), 6);
}

Test(lazy, the_first_rows_of_a_table_have_their_own_types) {
    const char *path =
        write_settled("table.csv", BYTES("x,y,z,n,name\n0,0,0,2,\"a\nb\"\n\n0,0,0,4,c\n0,0,0,0.5,d\nno,0,0,6,e\n"));
    plymap_close(test_open("table.csv", test_read(path), NULL));
    plymap_file *file;
    ASSERT_OK(plymap_open(path, &(plymap_options){.struct_size = sizeof(plymap_options), .table_rows = 2}, &file,
                          &test_error));
    cr_assert_str_eq(test_properties(file, "point"), "x:int64 y:int64 z:int64 n:int64 name:string:nat32");
    cr_assert_eq(plymap_row_count(test_element(file, "point")), 2);
    cr_assert_str_empty(test_warnings(file));
    plymap_close(file);
}

Test(lazy, a_limit_ends_a_query_early_and_a_scan_stays_within_the_cache) {
    enum { ROOM = PM_TUNED(PM_MIB(2), PM_KIB(256)) };
    uint64_t calls = 0;
    const char *path = write_settled("mesh.ply", mesh(PLAIN, LONG));
    plymap_file *file = open_lazily(
        path,
        (plymap_options){.threads = 1, .max_cache_bytes = ROOM, .progress = count_decoding, .progress_user = &calls});
    for (uint64_t limit = 2; limit <= 2; limit -= 2) {
        plymap_query *query;
        uint64_t count;
        ASSERT_OK(plymap_query_open(test_element(file, "vertex"),
                                    &(plymap_query_options){.where = "x % 2 == 1", .limit = limit}, &query,
                                    &test_error));
        ASSERT_OK(plymap_query_count(query, &count, &test_error));
        plymap_query_close(query);
        cr_assert_eq(count, limit ? limit : LONG / 2);
        cr_assert(limit ? calls <= 12 : calls > 20);
    }
    cr_assert(cache_size() > 0 && cache_size() <= ROOM);
    cr_assert_null(pm_whole_layout(test_element(file, "vertex")));
    plymap_close(file);
}

Test(lazy, the_first_mapped_face_surveys_no_others) {
    double first;
    plymap_file *file = open_lazily(write_settled("mesh.ply", test_converted(mesh(PLAIN, ROWS), "made.ply",
                                                                             (plymap_write_options){.format = "ply"})),
                                    (plymap_options){0});
    ASSERT_OK(read_row(file, "face", 1, &first));
    cr_assert_null(pm_whole_layout(test_element(file, "face")));
    plymap_close(file);
}

/* ---- Damage and doubts ---- */

static test_bytes with_row(test_bytes content, size_t row, const char *start) {
    char *line = strstr(content.data, test_format("\n%zu ", row)) + 1;
    memset(line, ' ', strcspn(line, "\n"));
    while (*start)
        *line++ = *start++;
    return content;
}

Test(lazy, damage_is_reported_where_it_is_reached) {
    enum { BAD = ROWS / 2 };
    double first;
    plymap_file *file =
        open_lazily(write_settled("mesh.ply", with_row(mesh(PLAIN, ROWS), BAD, "1 oops 2")), (plymap_options){0});
    ASSERT_FAILS(read_row(file, "vertex", BAD, &first), PLYMAP_ERROR_FORMAT, "\"oops\" is not a number");
    ASSERT_HAS(test_error.message,
               test_format("line %s: element \"vertex\", row %s", PM_COUNT(BAD + 16), PM_COUNT(BAD)));
    ASSERT_HAS(test_error.message, "(byte ");
    ASSERT_OK(read_row(file, "vertex", BAD - 1, &first));
    cr_assert_eq(first, BAD - 1);
    ASSERT_FAILS(plymap_prepare(file, &test_error), PLYMAP_ERROR_FORMAT, "oops");
    ASSERT_OK(read_row(file, "vertex", 7, &first));
    plymap_close(file);
}

Test(lazy, a_cut_value_is_never_given) {
    test_bytes content = mesh(PLAIN, 3 * ROWS);
    content.size = (size_t)(strstr(content.data, test_format("\n%d ", 3 * ROWS - 9)) - (char *)content.data) - 1;
    double first;
    plymap_file *file = open_lazily(write_settled("mesh.ply", content), (plymap_options){0});
    ASSERT_FAILS(read_row(file, "vertex", 3 * ROWS - 10, &first), PLYMAP_ERROR_FORMAT, "--partial");
    ASSERT_OK(read_row(file, "vertex", 3 * ROWS - 11, &first));
    plymap_close(file);
}

Test(lazy, a_wrong_checksum_fails_the_last_row) {
    test_bytes packed = test_gzip(mesh(PLAIN, ROWS));
    ((uint8_t *)packed.data)[packed.size - 6] ^= 1;
    const char *path = write_settled("mesh.ply.gz", packed);
    for (int again = 0; again < 2; again++) {
        double first;
        plymap_file *file;
        plymap_status status = plymap_open(path, NULL, &file, &test_error);
        status = status == PLYMAP_OK ? read_row(file, "extra", 49, &first) : status;
        ASSERT_FAILS(status, PLYMAP_ERROR_FORMAT, "gzip");
        plymap_close(file);
    }
}

Test(lazy, a_block_from_the_cache_brings_its_warning) {
    const char *path = write_settled("mesh.ply", with_row(mesh(PLAIN, ROWS), ROWS / 2, "1 2,5 3"));
    for (int again = 0; again < 2; again++) {
        double first;
        plymap_file *file = open_lazily(path, (plymap_options){0});
        ASSERT_OK(read_row(file, "vertex", 0, &first));
        cr_assert_str_empty(test_warnings(file));
        ASSERT_OK(read_row(file, "vertex", ROWS / 2, &first));
        ASSERT_HAS(test_warnings(file), "a comma is read as a decimal point");
        plymap_close(file);
    }
}
