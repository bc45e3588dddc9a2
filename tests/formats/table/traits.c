/* Seeded good tables of many shapes read in silence, and each doubtful trait gives the message that names it. */
#include "cases.h"

#include <stdio.h>
#include <stdlib.h>

enum { TABLES = 300, MOST_ROWS = 160, MOST_VARIABLES = 3 };

typedef enum header_style { NO_HEADER, PLAIN, QUOTED, HASH, SLASHES, PERCENT, R_STYLE, PTS, PTX, STYLES } header_style;

typedef enum table_trait {
    GOOD,
    VAGUE_NAMES,
    RISING_IDS,
    HASH_IN_FIRST_ROW,
    TITLE_ABOVE_ROWS,
    LEADING_ZEROS,
    LOST_DIGITS,
    LETTER_IN_ID,
    WRONG_COUNT,
    MOVING_POSE,
    TRAITS
} table_trait;

static const char *const messages[TRAITS] = {[VAGUE_NAMES] = "--header-row",
                                             [RISING_IDS] = "look like ids; --columns",
                                             [HASH_IN_FIRST_ROW] = "is skipped as a comment",
                                             [TITLE_ABOVE_ROWS] = "is skipped as a title",
                                             [LEADING_ZEROS] = "leading zeros (1 case); --types",
                                             [LOST_DIGITS] = "loses digits in a column of real64 (1 case); --types",
                                             [LETTER_IN_ID] =
                                                 "\"102A\" is not a number, and is read as NaN (1 case); --types",
                                             [WRONG_COUNT] = "rows that this line counts",
                                             [MOVING_POSE] = "pose would move"};

/* A row is a name or an id perhaps, x, y and z, integers, and a description perhaps. */
typedef struct table_shape {
    uint64_t seed;
    table_trait trait;
    header_style style;
    const char *separator;
    const char *line_end;
    bool decimal_comma, fortran, has_name, has_description, has_gaps, has_remarks;
    size_t rows, variables, odd_row;
    double scale;
    double positions[MOST_ROWS][3];
    FILE *out;
} table_shape;

static size_t roll(table_shape *self, size_t sides) {
    return test_random(&self->seed) % sides;
}

#define PICK(self, ...)                                                                                                \
    ((const char *[]){__VA_ARGS__})[roll(self, sizeof((const char *[]){__VA_ARGS__}) / sizeof(char *))]

static void choose_shape(table_shape *self) {
    table_trait trait = self->trait;
    self->style = trait == MOVING_POSE                        ? PTX
                  : trait == WRONG_COUNT                      ? PTS + roll(self, 2)
                  : trait > GOOD && trait <= TITLE_ABOVE_ROWS ? NO_HEADER
                                                              : roll(self, STYLES);
    bool is_scan = self->style >= PTS;
    self->separator = is_scan ? " " : PICK(self, ",", ", ", ";", "\t", "|", " ", "   ", " \t");
    self->line_end = PICK(self, "\n", "\r\n", "\r");
    self->decimal_comma = self->separator[0] == ';' && roll(self, 2);
    self->fortran = roll(self, 5) == 0;
    self->has_name = self->style == R_STYLE || (!is_scan && trait != RISING_IDS && roll(self, 4) == 0);
    self->has_description = !is_scan && self->style != R_STYLE && roll(self, 3) == 0;
    self->has_gaps = trait == GOOD && roll(self, 3) == 0;
    self->has_remarks = roll(self, 3) == 0;
    self->rows = 3 + roll(self, roll(self, 2) ? 4 : MOST_ROWS - 3);
    self->variables = trait >= LEADING_ZEROS ? 1 + roll(self, MOST_VARIABLES) : roll(self, MOST_VARIABLES + 1);
    self->odd_row = 1 + roll(self, self->rows - 1);
    self->scale = ((double[]){1e-20, 1e-3, 1e-3, 1, 1e20})[roll(self, 5)];
}

static void print_line(table_shape *self, const char *text) {
    (void)fprintf(self->out, "%s%s", replaced(text, "\n", self->line_end), self->line_end);
}

static const char *names(const table_shape *self, const char *position) {
    static const char *const variables[] = {"", ",a", ",a,b", ",a,b,c"};
    return test_format("%s%s%s%s", self->has_name && self->style != R_STYLE ? "name," : "", position,
                       variables[self->variables], self->has_description ? ",note" : "");
}

static void print_head(table_shape *self) {
    static const char *const marks[STYLES] = {[PLAIN] = "", [HASH] = "# ", [SLASHES] = "//", [PERCENT] = "% "};
    const char *header = replaced(names(self, "x,y,z"), ",", self->separator);
    size_t count = self->rows + (self->trait == WRONG_COUNT);
    if (self->has_remarks)
        print_line(self, PICK(self, "# Scanned by Ada", "// north field survey", "% made on a cold day",
                              "# Smith, Jones, Lee"));
    if (self->trait == VAGUE_NAMES)
        print_line(self, test_format("# %s", replaced(names(self, "lon,lat,height"), ",", self->separator)));
    if (self->trait == TITLE_ABOVE_ROWS)
        print_line(self, "Untitled");
    if (self->style == QUOTED || self->style == R_STYLE)
        print_line(self,
                   test_format("\"%s\"", replaced(header, self->separator, test_format("\"%s\"", self->separator))));
    else if (self->style == PTS)
        print_line(self, test_format("%zu", count));
    else if (self->style == PTX)
        print_line(self, test_format("1\n%zu\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n1 0 0 0\n0 1 0 0\n0 0 1 0\n0 %d 0 1", count,
                                     self->trait == MOVING_POSE));
    else if (self->style != NO_HEADER)
        print_line(self, test_format("%s%s", marks[self->style], header));
}

static double print_real(table_shape *self) {
    double size = (double)(int32_t)test_random(&self->seed) / 7777 * self->scale;
    const char *text = test_format(self->fortran || self->scale != 1 ? "%.7E" : "%.4f", size);
    const char *spelled = replaced(text, "E", self->fortran ? "D" : "e");
    (void)fputs(replaced(spelled, ".", self->decimal_comma ? "," : "."), self->out);
    return strtod(text, NULL);
}

static const char *variable(table_shape *self, size_t row, size_t index) {
    static const char *const odd[TRAITS] = {
        [LEADING_ZEROS] = "007", [LOST_DIGITS] = "18446744073709551617", [LETTER_IN_ID] = "102A"};
    if (row == self->odd_row && index == 0 && odd[self->trait])
        return odd[self->trait];
    if (self->has_gaps && roll(self, 3) == 0)
        return PICK(self, "null", "NA", "N/A", "#N/A", "None", "--", "nan");
    return test_format("%zu", roll(self, 256));
}

static void print_row(table_shape *self, size_t row) {
    if (row == 0 && self->trait == HASH_IN_FIRST_ROW)
        (void)fputs("#", self->out);
    if (self->trait == RISING_IDS)
        (void)fprintf(self->out, "%zu%s", 10 + 3 * row, self->separator);
    if (self->has_name)
        (void)fprintf(self->out, self->style == R_STYLE ? "\"%zu\"%s" : "star%zu%s", row + 1, self->separator);
    for (size_t axis = 0; axis < 3; axis++) {
        (void)fputs(axis ? self->separator : "", self->out);
        self->positions[row][axis] = print_real(self);
    }
    for (size_t i = 0; i < self->variables; i++)
        (void)fprintf(self->out, "%s%s", self->separator, variable(self, row, i));
    if (self->has_description)
        (void)fprintf(self->out, "%s%s", self->separator,
                      row == 1 ? "WALL" : PICK(self, "OAK", "IRON PIN", "TOP OF BANK"));
    print_line(self,
               self->has_remarks && !self->has_description && row > 0 && roll(self, 4) == 0 ? " # checked, twice" : "");
    if (self->has_remarks && roll(self, 8) == 0)
        print_line(self, PICK(self, "", "# break", "// scan line 2", "% end of a line"));
}

static void expect_positions(const table_shape *self, const plymap_file *file, const char *text) {
    const plymap_element *element = test_element(file, "point");
    size_t position[3];
    cr_assert_eq(plymap_row_count(element), self->rows, "%.600s", text);
    cr_assert_eq(plymap_property_count(element), 3 + self->has_name + self->variables + self->has_description, "%.600s",
                 text);
    cr_assert_eq(plymap_find_position(element, position, NULL), PLYMAP_OK, "%.600s", text);
    for (uint64_t row = 0; row < self->rows; row++) {
        for (size_t axis = 0; axis < 3; axis++) {
            plymap_value value;
            if (plymap_get_value(element, &row, position[axis], &value, NULL) != PLYMAP_OK ||
                plymap_value_real(&value, 0) != self->positions[row][axis])
                cr_assert_fail("row %lu of\n%.600s", row, text);
        }
    }
}

static void try_table(uint64_t seed, table_trait trait) {
    table_shape self = {.seed = seed, .trait = trait};
    char *text;
    size_t size;
    choose_shape(&self);
    self.out = open_memstream(&text, &size);
    print_head(&self);
    for (size_t row = 0; row < self.rows; row++)
        print_row(&self, row);
    (void)fclose(self.out);
    plymap_file *file;
    plymap_status status = plymap_open_memory(text, size, &(plymap_options){.name = "a.csv"}, &file, &test_error);
    cr_assert_eq(status, PLYMAP_OK, "%s\n%.600s", test_error.message, text);
    const char *warnings = test_warnings(file);
    cr_assert(trait ? strstr(warnings, messages[trait]) != NULL : !warnings[0], "trait %d: %s\n%.600s", trait, warnings,
              text);
    if (trait != RISING_IDS && trait != HASH_IN_FIRST_ROW)
        expect_positions(&self, file, text);
    plymap_close(file);
    free(text);
}

Test(traits, good_tables_of_many_shapes_read_in_silence) {
    for (uint64_t seed = 1; seed <= TABLES; seed++)
        try_table(seed, GOOD);
}

Test(traits, each_doubt_is_named) {
    for (uint64_t seed = 1; seed <= TABLES; seed++)
        try_table(seed, 1 + seed % (TRAITS - 1));
}
