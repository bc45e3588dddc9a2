/* Decodes seeded random bodies with any threads and instructions, and compares them with the rows they came from. */
#include "base/arithmetic.h"
#include "base/cpu.h"
#include "base/tuning.h"
#include "codec/codec.h"
#include "formats/values/values.h"
#include "support/support.h"

#include <inttypes.h>
#include <stdio.h>

/* Values in a body: enough for several chunks. */
enum { VALUES = PM_TUNED(60000, 1500) };

typedef enum spacing { ROW_PER_LINE, ANY_SPACE, ONE_LINE, SPARE_COLUMNS, SPACINGS } spacing;

typedef struct sample {
    uint64_t seed;
    spacing spacing;
    bool plain; /* no integer has a point */
    pm_schema schema;
    pm_buffer text;
    pm_buffer rows;
    uint64_t line;
    uint64_t values;
    const char *place; /* of the value that is being written, where it is needed */
    uint64_t marked;   /* the first number from this value on is replaced by `mark` */
    const char *mark;  /* NULL once it is written */
    const char *mark_place;
} sample;

static uint64_t below(sample *self, uint64_t bound) {
    return test_random(&self->seed) % bound;
}

static void add_text(sample *self, const char *text) {
    for (const char *at = text; *at; at++) {
        bool follows_cr = at > text ? at[-1] == '\r' : self->text.size && self->text.data[self->text.size - 1] == '\r';
        self->line += *at == '\r' || (*at == '\n' && !follows_cr);
    }
    pm_buffer_append(&self->text, text, strlen(text), NULL);
}

static void add_gap(sample *self, bool ends_row) {
    static const char *const gaps[] = {"\n", "\r\n", " \n", "\r", "\n\n", " ", " ", "\t", "   "};
    if (ends_row && self->spacing == SPARE_COLUMNS)
        add_text(self, below(self, 2) ? " 1" : " 1 0.5");
    if (self->spacing == ONE_LINE)
        add_text(self, " ");
    else
        add_text(self, gaps[self->spacing == ANY_SPACE ? below(self, 9)
                            : ends_row                 ? below(self, 5)
                                                       : 5 + below(self, 4)]);
}

static void add_integer(sample *self, plymap_type type, pm_int128 value, const char *digits) {
    add_text(self, digits);
    add_text(self, self->plain || below(self, 50) ? "" : ".0");
    pm_buffer_append(&self->rows, &value, pm_type_size(type), NULL);
}

static void add_real(sample *self, plymap_type type) {
    static const char *const formats[] = {"%.9g", "%.17g", "%e", "%f"};
    char text[64];
    int eighths = 1024 + (int)below(self, 1024);
    double value = type == PLYMAP_REAL32 || type == PLYMAP_REAL64 ? (double)(int32_t)test_random(&self->seed) / 1e7
                                                                  : eighths / 8.0;
    (void)snprintf(text, sizeof text, formats[below(self, 4)], value);
    add_text(self, text);
    union {
        uint16_t real16;
        float real32;
        double real64;
        pm_real128 real128;
    } number = {.real128 = value};
    if (type == PLYMAP_REAL16)
        number.real16 = (uint16_t)((7 + 15 - 1) * 1024 + eighths);
    else if (type == PLYMAP_REAL32)
        number.real32 = strtof(text, NULL);
    else if (type == PLYMAP_REAL64)
        number.real64 = strtod(text, NULL);
    pm_buffer_append(&self->rows, &number, pm_type_size(type), NULL);
}

static void add_scalar(sample *self, plymap_type type) {
    if (self->values++ >= self->marked && self->mark) {
        self->mark_place = test_format("line %s: %s", PM_COUNT(self->line + 1), self->place);
        add_text(self, self->mark);
        pm_buffer_append(&self->rows, &(pm_int128){0}, pm_type_size(type), NULL);
        self->mark = NULL;
    } else if (pm_type_is_real(type)) {
        add_real(self, type);
    } else {
        char text[32];
        unsigned shift = 64 - 1 - (unsigned)below(self, pm_min(8 * pm_type_size(type), 64));
        uint64_t bits = test_random(&self->seed);
        bool is_signed = pm_type_is_signed_integer(type);
        pm_int128 value = is_signed ? (pm_int128)((int64_t)bits >> shift) : (pm_int128)(bits >> shift);
        (void)snprintf(text, sizeof text, is_signed ? "%" PRId64 : "%" PRIu64, (uint64_t)value);
        add_integer(self, type, value, text);
    }
}

static void add_string(sample *self, uint64_t length) {
    add_text(self, " ");
    for (uint64_t i = 0; i < length; i++) {
        char text[2] = {"ab1 \n\r"[below(self, 6)]};
        add_text(self, text);
        pm_buffer_append(&self->rows, text, 1, NULL);
    }
}

static void add_value(sample *self, const plymap_property *property) {
    uint64_t count = 1;
    for (size_t d = 0; d < property->rank; d++) {
        uint64_t longest = pm_type_size(property->length_type) > 1 ? 700 : 127;
        uint64_t length = below(self, property->rank == 1 && below(self, 100) == 0 ? longest : 6);
        if (d > 0)
            add_gap(self, false);
        add_integer(self, property->length_type, length, PM_COUNT(length));
        self->values++;
        count *= length;
    }
    if (property->kind == PLYMAP_STRING)
        add_string(self, count);
    for (uint64_t i = 0; i < count && property->kind != PLYMAP_STRING; i++) {
        if (property->rank > 0)
            add_gap(self, false);
        add_scalar(self, property->type);
    }
}

static void add_row(sample *self, const plymap_element *element, uint64_t row) {
    for (size_t p = 0; p < element->property_count; p++) {
        if (self->mark && self->values + 1000 >= self->marked)
            self->place = test_format("element \"%s\", row %s, property \"p%zu\"", element->name, PM_COUNT(row), p);
        add_value(self, &element->properties[p]);
        add_gap(self, p + 1 == element->property_count);
    }
}

static plymap_element *add_element(sample *self, uint64_t row_count, size_t property_count, unsigned kinds) {
    plymap_element *element;
    pm_span name = pm_span_of(test_format("e%zu", self->schema.element_count));
    ASSERT_OK(pm_schema_add_element(&self->schema, name, 1, &row_count, &element, &test_error));
    plymap_type type = PLYMAP_REAL32;
    for (size_t p = 0; p < property_count; p++) {
        type = below(self, 2) ? type : (plymap_type)(1 + below(self, PLYMAP_REAL128));
        plymap_type length_type = (plymap_type)(1 + below(self, PLYMAP_NAT128));
        plymap_property encodings[] = {pm_scalar(type), pm_list(length_type, type), pm_list(length_type, type),
                                       pm_string(length_type)};
        encodings[2].rank = 2;
        ASSERT_OK(pm_schema_add_property(&self->schema, element, pm_span_of(test_format("p%zu", p)),
                                         encodings[below(self, kinds)], NULL, &test_error));
    }
    return element;
}

static void add_body(sample *self) {
    for (uint64_t i = 0; i < pm_schema_segment_count(&self->schema); i++) {
        pm_segment segment = pm_schema_segment(&self->schema, i);
        for (uint64_t row = 0; row < segment.row_count; row++)
            add_row(self, segment.element, segment.first_row + row);
    }
}

/* Every fifth has frames. */
static sample random_sample(uint64_t seed, const char *mark) {
    sample self = {.seed = seed, .spacing = seed % SPACINGS, .plain = seed % 3 > 0, .mark = mark};
    self.marked = below(&self, VALUES / 2);
    if (seed % 5 == 0) {
        add_element(&self, 0, 3, 1);
        add_element(&self, 0, 2, 1);
        while (self.schema.elements[0]->row_count < VALUES / 3)
            pm_schema_add_frame(&self.schema, below(&self, seed % 2 ? 3 : 200), NULL);
    }
    for (size_t i = 0; i < 4 && seed % 5 != 0; i++) {
        size_t count = 1 + below(&self, 6) * below(&self, 2);
        unsigned kinds = 1 + (unsigned)below(&self, self.spacing == SPARE_COLUMNS ? 3 : 4);
        add_element(&self, VALUES / 4 / count, count, kinds);
    }
    add_body(&self);
    return self;
}

/* Decodes in one of many ways, and returns the error or the warnings. The rows must be right. */
static const char *decode(sample *self, unsigned way) {
    static const unsigned threads[] = {1, 2, PM_TUNED(64, 1), 3, PM_TUNED(23, 4)};
    plymap_options options = {.threads = threads[way % PM_LENGTH(threads)]};
    pm_cpu_force_portable(way % 3 == 2);
    pm_work work = pm_work_begin(&options);
    pm_warnings warnings = PM_WARNINGS_INIT;
    test_bytes text = {self->text.data, self->text.size};
    test_bytes source = way % 16 == 3 ? test_gzip(text) : text;
    pm_reader reader = {.stream = pm_stream_of(source.data, source.size),
                        .options = &options,
                        .work = &work,
                        .schema = &self->schema,
                        .warnings = &warnings};
    if (source.data != text.data)
        ASSERT_OK(pm_codec_push(&reader.stream, "gzip", &work, &test_error));
    pm_sink *sink;
    ASSERT_OK(pm_sink_create(UINT64_MAX, &sink, &test_error));
    const char *said = "";
    if (pm_decode_values(&reader, sink, &test_error) == PLYMAP_OK) {
        pm_region rows;
        ASSERT_OK(pm_sink_map(sink, &rows, &test_error));
        cr_assert(rows.size == self->rows.size && memcmp(rows.data, self->rows.data, rows.size) == 0, "way %u", way);
        for (size_t i = 0; i < warnings.count; i++)
            said = test_format("%s%s\n", said, warnings.texts[i]);
    } else {
        said = test_format("error: %s", test_error.message);
    }
    pm_sink_free(sink);
    pm_stream_free(&reader.stream);
    pm_warnings_free(&warnings);
    return said;
}

/* Returns what every way says, and frees the sample. */
static const char *decode_all_ways(sample *self, unsigned first_way) {
    const char *said = decode(self, first_way);
    for (unsigned way = first_way + 1; way < first_way + 3; way++)
        cr_assert_str_eq(decode(self, way), said, "way %u", way);
    pm_schema_free(&self->schema);
    pm_buffer_free(&self->text);
    pm_buffer_free(&self->rows);
    return said;
}

Test(random, bodies_give_their_rows) {
    for (unsigned seed = 0; seed < PM_TUNED(20, 60); seed++) {
        sample self = random_sample(seed, NULL);
        const char *said = decode_all_ways(&self, seed);
        if (self.spacing == SPARE_COLUMNS)
            ASSERT_HAS(said, "line 1: surplus values after the row are ignored");
        else
            cr_assert_str_empty(said, "seed %u: %s", seed, said);
    }
}

Test(random, a_bad_or_doubtful_value_is_found_wherever_it_is) {
    for (unsigned seed = 200; seed < 200 + PM_TUNED(16, 40); seed++) {
        bool bad = seed / SPACINGS % 2;
        sample self = random_sample(seed, bad ? "1.x" : "0,0");
        const char *said = decode_all_ways(&self, seed);
        cr_assert_null(self.mark);
        /* Rows of one or two values with as many to spare might be two rows, so the stream's fault stands. */
        if (bad && self.spacing == SPARE_COLUMNS)
            ASSERT_HAS(said, "error: ");
        else
            ASSERT_HAS(said, test_format("%s: %s", self.mark_place, bad ? "\"1.x\" is not" : "a comma"));
    }
}

Test(random, a_row_may_be_longer_than_many_chunks) {
    sample self = {.seed = 1, .spacing = ONE_LINE};
    add_element(&self, 3, VALUES / 6, 1);
    plymap_element *element = add_element(&self, 1, 0, 1);
    ASSERT_OK(pm_schema_add_property(&self.schema, element, pm_span_of("list"), pm_list(PLYMAP_NAT32, PLYMAP_INT16),
                                     NULL, &test_error));
    for (uint64_t row = 0; row < 3; row++)
        add_row(&self, self.schema.elements[0], row);
    add_integer(&self, PLYMAP_NAT32, 4 * VALUES, test_format("%d", 4 * VALUES));
    for (int i = 0; i < 4 * VALUES; i++) {
        add_gap(&self, false);
        add_scalar(&self, PLYMAP_INT16);
    }
    cr_assert_str_empty(decode_all_ways(&self, 1));
}

Test(random, a_million_frames_decode) {
    sample self = {.seed = 2};
    for (size_t i = 0; i < 2; i++)
        ASSERT_OK(pm_schema_add_property(&self.schema, add_element(&self, 0, 0, 1), pm_span_of("a"),
                                         pm_scalar(PLYMAP_NAT8), NULL, &test_error));
    for (size_t frame = 0; frame < PM_TUNED(1000000, 10000); frame++) {
        pm_schema_add_frame(&self.schema, frame % 2, NULL);
        pm_buffer_append(&self.text, "7\n8\n", 2 + frame % 2 * 2, NULL);
        pm_buffer_append(&self.rows, "\7\10", 1 + frame % 2, NULL);
    }
    cr_assert_str_empty(decode_all_ways(&self, 0));
}
