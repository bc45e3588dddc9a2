/* Seeded random schemas and rows go through every format, encoding and compression, and come back equal. */
#include "base/arithmetic.h"
#include "base/tuning.h"
#include "convert/writing.h"

#include <math.h>

enum { MAX_ELEMENTS = 3, MAX_PROPERTIES = 7, MAX_RANK = 3, MAX_ITEMS = 27, ITEM_SIZE = 16 };

typedef struct column {
    const char *name;
    plymap_kind kind;
    plymap_type type;
    plymap_type length_type;
    size_t rank;
    uint8_t *items;
    uint64_t *offsets;
    uint64_t *shapes;
} column;

typedef struct table {
    uint64_t shape[2];
    size_t rank;
    size_t row_count;
    column columns[MAX_PROPERTIES];
    size_t column_count;
} table;

/* What a format holds. */
typedef struct profile {
    const char *extension;
    size_t encoding_count;
    size_t most_elements;
    const char *kinds;          /* of free columns: n(umber), l(ist), a(rray), s(tring) */
    const char *types;          /* as letters from 'a' for int8, in the order of plymap_type */
    const char *const *numbers; /* the names of the columns that must come first */
    const char *const *strings; /* and last */
    const char *const *words;   /* that make up strings */
} profile;

static const char *const encodings[] = {"ascii", "binary_little_endian", "binary_big_endian"};
static const char *const compressions[] = {NULL, "gzip", "bzip2"};
static const char *const none[] = {NULL};
static const char *const position[] = {"x", "y", "z", NULL};
static const char *const any_words[] = {"a", " ", "\n", "\r\n", "\"", ",", "é", "#", "7", "\t", "😀", "=", NULL};
static const char *const plain_words[] = {"a", "b c", "é", "\"", ",", "=", NULL};

static uint64_t seed;

static size_t below(size_t count) {
    return test_random(&seed) % count;
}

static plymap_type pick_type(const char *types) {
    return (plymap_type)(PLYMAP_INT8 + types[below(strlen(types))] - 'a');
}

static bool is_nan(plymap_type type, const void *item) {
    return isnan(plymap_value_real(&(plymap_value){.data = item, .count = 1, .type = type}, 0));
}

static uint64_t fill_string(uint8_t *text, const char *const *words) {
    size_t word_count = 0;
    while (words[word_count])
        word_count++;
    /* The first letter keeps a CSV column from looking like numbers. */
    char *end = stpcpy((char *)text, "w");
    for (size_t i = below(5); i > 0 && word_count > 0; i--)
        end = stpcpy(end, words[below(word_count)]);
    return (uint64_t)(end - (char *)text);
}

static void fill_column(column *self, size_t row_count, const char *const *words) {
    size_t size = plymap_type_size(self->type);
    size_t change_rate = 1 + below(20);
    self->items = test_allocate(row_count * (self->rank ? MAX_ITEMS : 1) * size + 1);
    self->offsets = test_allocate((row_count + 1) * sizeof(uint64_t));
    self->shapes = test_allocate((row_count * self->rank + 1) * sizeof(uint64_t));
    for (size_t row = 0; row < row_count; row++) {
        uint8_t *items = self->items + self->offsets[row] * size;
        uint64_t *shape = self->shapes + row * self->rank;
        uint64_t count = 1;
        for (size_t d = 0; d < self->rank; d++)
            count *= shape[d] = row > 0 && below(change_rate) ? shape[d - self->rank] : below(4);
        if (self->kind == PLYMAP_STRING)
            count = shape[0] = fill_string(items, words);
        for (size_t i = 0; self->kind != PLYMAP_STRING && i < count * size; i++)
            items[i] = (uint8_t)(below(4) ? below(256) : 0);
        self->offsets[row + 1] = self->offsets[row] + count;
    }
}

static void add_column(table *self, const profile *format, const char *name, char kind) {
    column *added = &self->columns[self->column_count++];
    *added = (column){.name = name, .type = pick_type(format->types)};
    if (kind != 'n') {
        added->kind = kind == 's' ? PLYMAP_STRING : PLYMAP_ARRAY;
        added->type = kind == 's' ? PLYMAP_NAT8 : added->type;
        added->length_type = pick_type("abcdefghij");
        added->rank = kind == 'a' ? 2 + below(MAX_RANK - 1) : 1;
    }
    fill_column(added, self->row_count, format->words);
}

static table make_table(const profile *format, size_t most_rows) {
    table self = {.shape = {1 + below(most_rows), 1}, .rank = 1};
    if (strchr(format->kinds, 'a') && below(3) == 0)
        self = (table){.shape = {below(most_rows / 4 + 1), below(5)}, .rank = 2};
    self.row_count = self.shape[0] * self.shape[1];
    for (const char *const *name = format->numbers; *name; name++)
        add_column(&self, format, *name, 'n');
    for (size_t i = *format->kinds ? 1 + below(3) : 0; i > 0; i--)
        add_column(&self, format, test_format("p%zu", i), format->kinds[below(strlen(format->kinds))]);
    for (const char *const *name = format->strings; *name; name++)
        add_column(&self, format, *name, 's');
    return self;
}

static const char *encoding_of(const column *self) {
    const char *type = plymap_type_name(self->type);
    if (self->kind == PLYMAP_STRING)
        return test_format("string:%s", plymap_type_name(self->length_type));
    return self->rank ? test_format("array:%zu:%s:%s", self->rank, plymap_type_name(self->length_type), type) : type;
}

static void append_table(plymap_writer *writer, size_t element, const table *self) {
    for (size_t row = 0, count; row < self->row_count; row += count) {
        plymap_column columns[MAX_PROPERTIES];
        count = below(self->row_count - row + 1);
        for (size_t i = 0; i < self->column_count; i++) {
            const column *own = &self->columns[i];
            size_t size = plymap_type_size(own->type);
            columns[i] = (plymap_column){i, .data = own->items + row * size, .size = count * size};
            if (own->rank > 0)
                columns[i] = (plymap_column){i, .data = own->items, .size = own->offsets[self->row_count] * size,
                                             .offsets = own->offsets + row, .shapes = own->shapes + row * own->rank};
        }
        ASSERT_OK(plymap_writer_append(writer, element, count, columns, self->column_count, &test_error));
    }
}

static void write_tables(plymap_writer *writer, const table *tables, size_t count) {
    for (size_t e = 0; e < count; e++) {
        size_t rank = tables[e].rank == 1 ? below(2) : 2;
        ASSERT_OK(plymap_writer_add_element(writer, test_format("e%zu", e), rank, tables[e].shape, &test_error));
        for (const column *own = tables[e].columns; own < tables[e].columns + tables[e].column_count; own++)
            ASSERT_OK(plymap_writer_add_property(writer, own->name, encoding_of(own), &test_error));
    }
    for (size_t e = 0; e < count; e++)
        append_table(writer, e, &tables[e]);
    ASSERT_OK(end_file(writer, PLYMAP_OK));
}

static bool value_is(const plymap_value *value, const column *wanted, size_t row) {
    size_t size = plymap_type_size(wanted->type);
    bool equal = value->rank == wanted->rank &&
                 memcmp(value->shape, wanted->shapes + row * wanted->rank, wanted->rank * sizeof(uint64_t)) == 0;
    for (uint64_t i = 0; equal && i < value->count; i++) {
        uint8_t found[ITEM_SIZE];
        const uint8_t *item = wanted->items + (wanted->offsets[row] + i) * size;
        equal = plymap_value_item(value, i, wanted->type, found, NULL) == PLYMAP_OK &&
                (memcmp(found, item, size) == 0 || (is_nan(wanted->type, found) && is_nan(wanted->type, item)));
    }
    return equal;
}

/* `rows` tells which row of the table each row of the element is; NULL for the same. */
static void assert_rows(const plymap_element *element, const table *wanted, const uint64_t *rows, size_t row_count,
                        const char *context) {
    cr_assert_eq(plymap_row_count(element), row_count, "%s", context);
    cr_assert_eq(plymap_property_count(element), wanted->column_count, "%s", context);
    size_t width = plymap_element_rank(element) == 2 ? plymap_element_shape(element)[1] : 1;
    for (size_t i = 0; i < wanted->column_count; i++) {
        cr_assert_str_eq(plymap_property_at(element, i)->name, wanted->columns[i].name, "%s", context);
        for (size_t row = 0; row < row_count; row++) {
            plymap_value value;
            if (plymap_get_value(element, (uint64_t[]){row / width, row % width}, i, &value, &test_error) !=
                    PLYMAP_OK ||
                !value_is(&value, &wanted->columns[i], rows ? rows[row] : row))
                cr_assert_fail("%s: row %zu of %s differs", context, row, encoding_of(&wanted->columns[i]));
        }
    }
}

static plymap_file *open_equal(const char *name, const table *tables, size_t count) {
    plymap_file *file = open_written(name);
    cr_assert_eq(plymap_describe(file)->element_count, count, "%s", name);
    for (size_t e = 0; e < count; e++)
        assert_rows(plymap_element_at(file, e), &tables[e], NULL, tables[e].row_count, name);
    return file;
}

static plymap_write_options random_options(size_t encoding_count, size_t round) {
    return WITH(.encoding = encodings[round % encoding_count], .compression = compressions[round / encoding_count % 3],
                .threads = 1 + (unsigned)below(4), .verbatim = true);
}

static void assert_selects(const plymap_file *file, const table *wanted, const char *name) {
    size_t count = wanted->row_count ? below(2 * wanted->row_count) : 0;
    uint64_t *rows = test_allocate((count + 1) * sizeof *rows);
    for (size_t i = 0; i < count; i++)
        rows[i] = (i > 0 && below(3) ? rows[i - 1] + 1 : below(wanted->row_count)) % wanted->row_count;
    size_t properties[MAX_PROPERTIES];
    table reversed = *wanted;
    for (size_t i = 0; i < wanted->column_count; i++)
        reversed.columns[i] = wanted->columns[properties[i] = wanted->column_count - 1 - i];
    plymap_selection selection = {.properties = properties, .property_count = wanted->column_count};
    plymap_writer *writer = begin_file(name, random_options(3, below(3)));
    ASSERT_OK(plymap_writer_select(writer, plymap_element_at(file, 0), &selection, &test_error));
    ASSERT_OK(plymap_writer_copy_rows(writer, rows, count / 2, &test_error));
    ASSERT_OK(end_file(writer, plymap_writer_copy_rows(writer, rows + count / 2, count - count / 2, &test_error)));
    plymap_file *part = open_written(name);
    assert_rows(plymap_element_at(part, 0), &reversed, rows, count, name);
    plymap_close(part);
}

static void try_round(const profile *format, size_t round, size_t most_rows) {
    table tables[MAX_ELEMENTS];
    size_t count = 1 + below(format->most_elements);
    for (size_t e = 0; e < count; e++)
        tables[e] = make_table(format, most_rows);
    const char *name = test_format("%zu.%s", round, format->extension);
    write_tables(begin_file(name, random_options(format->encoding_count, round)), tables, count);
    plymap_file *file = open_equal(name, tables, count);
    const char *copy = test_format("%s.ply2", name);
    plymap_writer *writer = begin_file(copy, random_options(3, below(9)));
    ASSERT_OK(end_file(writer, plymap_writer_convert(writer, file, &test_error)));
    plymap_close(open_equal(copy, tables, count));
    assert_selects(file, &tables[0], test_format("%s.part.ply2", name));
    plymap_close(file);
}

/* Each encoding and compression twice, and each encoding with rows for many pieces. */
static void try_format(profile format) {
    seed = strlen(format.extension) * 1000 + (uint8_t)format.extension[1];
    for (size_t round = 0; round < 6 * format.encoding_count; round++)
        try_round(&format, round, 40);
    for (size_t round = 0; round < format.encoding_count; round++)
        try_round(&format, 9 * format.encoding_count + round, PM_TUNED(12000, 300));
}

Test(round_trips, ply2) {
    try_format((profile){"ply2", 3, MAX_ELEMENTS, "nnlas", "abcdefghijklmn", none, none, any_words});
}

Test(round_trips, ply) {
    try_format((profile){"ply", 3, MAX_ELEMENTS, "nnl", "abcdfghiklm", none, none, none});
}

Test(round_trips, pcache) {
    try_format((profile){"pcache", 2, 1, "n", "abcfghklm", none, none, none});
}

Test(round_trips, csv) {
    try_format((profile){"csv", 1, 1, "ns", "abcdfghklm", none, none, any_words});
}

Test(round_trips, speck) {
    try_format((profile){"speck", 1, 1, "n", "abcfghklm", position, (const char *[]){"comment", NULL}, plain_words});
}

Test(round_trips, label) {
    const char *const words[] = {"a", "é", "\"", "-", NULL};
    try_format((profile){"label", 1, 1, "", "abcfghklm", position, (const char *[]){"id", "text", NULL}, words});
}

Test(round_trips, cmap) {
    try_format((profile){"cmap", 1, 1, "", "lm", (const char *[]){"red", "green", "blue", "alpha", NULL}, none, none});
}
