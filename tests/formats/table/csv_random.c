/* Seeded tables in random dialects, compared with the values that they were printed from. */
#include "base/cpu.h"
#include "base/tuning.h"
#include "cases.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { ROWS = PM_TUNED(12000, 400), COLUMNS = 5, TEXT_COLUMN = 3, TABLES = 10 };

typedef struct row {
    double numbers[COLUMNS];
    const char *text;
} row;

typedef struct table {
    uint64_t seed;
    char separator;
    bool decimal_comma;
    const char *line_end;
    unsigned oddity; /* one cell or row in so many is spelled unusually */
    FILE *out;
    uint64_t line;
    uint64_t word_count;
    uint64_t first_word_line;
    row *rows;
} table;

static bool sometimes(table *self) {
    return test_random(&self->seed) % self->oddity == 0;
}

static void end_line(table *self) {
    (void)fputs(self->line_end, self->out);
    self->line++;
}

static void print_cell(table *self, const char *text) {
    bool quoted = text[0] == '"' || text[0] == ' ' || strchr(text, self->separator) || strchr(text, '\n') ||
                  (!text[0] && self->separator == ' ') || sometimes(self);
    (void)fputs(sometimes(self) ? " " : "", self->out);
    (void)fputs(quoted ? "\"" : "", self->out);
    for (; *text; text++) {
        if (*text == '\n')
            end_line(self);
        else
            (void)fprintf(self->out, quoted && *text == '"' ? "%c\"" : "%c", *text);
    }
    (void)fputs(quoted ? "\"" : "", self->out);
    (void)fputs(sometimes(self) ? " " : "", self->out);
}

/* Column 0 has integers, and the last one has missing values and words too. */
static double print_number(table *self, size_t column) {
    static const char *const formats[] = {"%.0f", "%.4f", "%.17g", "", "%.6e"};
    char text[64];
    (void)snprintf(text, sizeof text, formats[column], (double)(int32_t)test_random(&self->seed) / 7777);
    double value = strtod(text, NULL);
    if (column == COLUMNS - 1 && test_random(&self->seed) % 50 == 0) {
        bool word = test_random(&self->seed) % 2;
        if (word && self->word_count++ == 0)
            self->first_word_line = self->line + 1;
        print_cell(self, word ? "?" : "");
        return NAN;
    }
    if (self->decimal_comma && strchr(text, '.'))
        *strchr(text, '.') = ',';
    print_cell(self, text);
    return value;
}

static void print_row(table *self, row *values) {
    static const char *const texts[] = {"plain",  "",      "5\"",     "\"",     "a,b;c d",    "two\nlines", "\n",
                                        "\"\n\"", " pad ", "x\n#,\"", "a\"\"b", "1,2\n3,4\n", "é"};
    if (sometimes(self)) {
        (void)fputs(test_random(&self->seed) % 2 ? "# a ,\"comment" : "", self->out);
        end_line(self);
    }
    for (size_t column = 0; column < COLUMNS; column++) {
        if (column == TEXT_COLUMN)
            print_cell(self, values->text = texts[sometimes(self) ? test_random(&self->seed) % 13 : 0]);
        else
            values->numbers[column] = print_number(self, column);
        if (column + 1 < COLUMNS || sometimes(self))
            (void)fputc(self->separator, self->out);
    }
    end_line(self);
}

static void expect_values(const table *self, const plymap_file *file) {
    const plymap_element *element = test_element(file, "point");
    cr_assert_str_eq(test_properties(file, "point"), "n:int64 x:real64 y:real64 t:string:nat32 z:real64");
    cr_assert_eq(plymap_row_count(element), ROWS);
    for (uint64_t i = 0; i < ROWS; i++) {
        for (size_t column = 0; column < COLUMNS; column++) {
            plymap_value value;
            const row *wanted = &self->rows[i];
            bool right = plymap_get_value(element, &i, column, &value, NULL) == PLYMAP_OK;
            if (right && column == TEXT_COLUMN)
                right = value.count == strlen(wanted->text) && memcmp(value.data, wanted->text, value.count) == 0;
            else if (right)
                right = isnan(wanted->numbers[column]) ? isnan(plymap_value_real(&value, 0))
                                                       : plymap_value_real(&value, 0) == wanted->numbers[column];
            if (!right)
                cr_assert_fail("row %lu, column %zu, separator '%c'", i, column, self->separator);
        }
    }
    cr_assert_str_eq(replaced(test_warnings(file), ",", ""),
                     test_format("line %lu: \"?\" is not a number and is read as NaN (%lu case%s); --types z=string "
                                 "keeps the column as it is written\n",
                                 self->first_word_line, self->word_count, self->word_count == 1 ? "" : "s"));
}

Test(csv_random, gives_the_printed_values_on_any_threads_and_instructions) {
    static const char *const line_ends[] = {"\n", "\r\n", "\r"};
    for (unsigned i = 0; i < TABLES; i++) {
        table self = {.seed = i + 1,
                      .separator = ",;\t ;"[i % 5],
                      .decimal_comma = i % 5 == 4,
                      .line_end = line_ends[i % 3],
                      .oddity = i < TABLES / 2 ? 3 : 60,
                      .rows = test_allocate(ROWS * sizeof(row))};
        char *text;
        size_t size;
        self.out = open_memstream(&text, &size);
        (void)fputs(replaced("n,x,y,t,z", ",", (char[]){self.separator, 0}), self.out);
        end_line(&self);
        for (size_t r = 0; r < ROWS; r++)
            print_row(&self, &self.rows[r]);
        (void)fclose(self.out);
        for (unsigned way = 0; way < 2; way++) {
            plymap_file *file;
            pm_cpu_force_portable(way == 0);
            ASSERT_OK(plymap_open_memory(text, size, &(plymap_options){.threads = 1 + 2 * way}, &file, &test_error));
            expect_values(&self, file);
            plymap_close(file);
        }
        free(text);
    }
}
