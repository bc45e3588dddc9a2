/* Prints aligned columns for people. */
#include "print/aligned.h"

#include "base/arithmetic.h"
#include "base/utf8.h"

#include <locale.h>
#include <pthread.h>
#include <wchar.h>

/* A longer cell is printed whole, but pushes only its own row to the right. */
enum { MAX_WIDTH = 60, GAP = 2 };

typedef struct aligned_cell {
    size_t size;
    uint8_t width;
    bool to_the_right;
} aligned_cell;

static locale_t utf8;

static void load_utf8(void) {
    utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
}

/* The locale is loaded only when text needs it, because that takes as long as a small command. */
static size_t character_width(uint32_t character) {
    static pthread_once_t loaded = PTHREAD_ONCE_INIT;
    if (character < 0x80)
        return 1;
    pthread_once(&loaded, load_utf8);
    locale_t before = uselocale(utf8);
    int width = wcwidth((wchar_t)character);
    uselocale(before);
    return width < 0 ? 1 : (size_t)width;
}

/* Makes a cell of the text from `start` on. */
static void end_cell(pm_aligned *table, size_t start, bool to_the_right) {
    size_t width = 0;
    for (size_t at = start; at < table->text.size && width < MAX_WIDTH;) {
        uint32_t character;
        at += pm_max(pm_utf8_decode(table->text.data + at, table->text.size - at, &character), 1);
        width += character_width(character);
    }
    aligned_cell cell = {table->text.size - start, (uint8_t)pm_min(width, MAX_WIDTH), to_the_right};
    size_t column = table->cells.size / sizeof cell % table->column_count;
    pm_put(&table->cells, &cell, sizeof cell);
    pm_put(&table->widths, &cell.width, column == table->widths.size);
    if (column < table->widths.size && cell.width > table->widths.data[column])
        table->widths.data[column] = cell.width;
}

void pm_aligned_value(pm_aligned *table, plymap_kind kind, const plymap_value *value) {
    size_t start = table->text.size;
    pm_show_value(&table->text, kind, value);
    end_cell(table, start, kind == PLYMAP_SCALAR);
}

void pm_aligned_string(pm_aligned *table, const char *text, bool to_the_right) {
    size_t start = table->text.size;
    pm_show_string(&table->text, "", text);
    end_cell(table, start, to_the_right);
}

/* Spaces are owed until something follows them, so that no line ends in any. Returns the end of the row's text. */
static size_t print_row(const pm_aligned *table, const aligned_cell *cells, size_t start, pm_buffer *out) {
    size_t spaces = table->indent;
    for (size_t column = 0; column < table->column_count; start += cells[column++].size) {
        size_t padding = table->widths.data[column] - cells[column].width;
        spaces += cells[column].to_the_right ? padding : 0;
        for (; cells[column].size > 0 && spaces > 0; spaces--)
            pm_puts(out, " ");
        if (cells[column].size > 0)
            pm_put(out, table->text.data + start, cells[column].size);
        spaces += GAP + (cells[column].to_the_right ? 0 : padding);
    }
    pm_puts(out, "\n");
    return start;
}

void pm_aligned_flush(pm_aligned *table, pm_buffer *out) {
    size_t count = table->cells.size / sizeof(aligned_cell);
    out->failed |= table->text.failed || table->cells.failed || table->widths.failed;
    for (size_t first = 0, start = 0; first < count && !out->failed; first += table->column_count)
        start = print_row(table, (const aligned_cell *)table->cells.data + first, start, out);
    table->text.size = table->cells.size = 0;
}

void pm_aligned_free(pm_aligned *table) {
    pm_buffer_free(&table->text);
    pm_buffer_free(&table->cells);
    pm_buffer_free(&table->widths);
}
