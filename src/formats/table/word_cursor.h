/* Walks the lines of a chunk whose values are separated by white space, on tokens that vector code has found. */
#pragma once

#include "formats/table/grid.h"
#include "formats/table/lines.h"

typedef struct pm_word_cursor {
    pm_span text;
    const pm_token *part; /* of a line: they end at line ends and at the stops */
    const pm_token *parts_end;
    pm_token *word;
    const pm_token *words_end;
} pm_word_cursor;

typedef struct pm_word_line {
    pm_token whole;        /* not empty, and without the line end */
    uint32_t stop;         /* the place of the line's first stop, or its end */
    const pm_token *words; /* before that place */
    size_t count;
} pm_word_line;

/* `stops` has one or two printable characters. */
plymap_status pm_word_cursor_begin(pm_word_cursor *cursor, pm_grid *grid, const char *stops, plymap_error *error);

/* Returns false after the last line. It is quickest for a line of `usual_count` words. */
static inline bool pm_word_cursor_next(pm_word_cursor *cursor, size_t usual_count, pm_word_line *line) {
    do {
        if (cursor->part == cursor->parts_end)
            return false;
        line->whole = *cursor->part++;
        line->stop = line->whole.end;
        while (cursor->part < cursor->parts_end && cursor->text.data[line->whole.end] > '\r')
            line->whole.end = cursor->part++->end;
    } while (line->whole.start == line->whole.end);
    pm_token *word = cursor->word;
    while (word < cursor->words_end && word->start < line->whole.start)
        word++;
    size_t left = (size_t)(cursor->words_end - word);
    size_t count = usual_count <= left && word[usual_count - 1].start < line->stop ? usual_count : 0;
    while (count < left && word[count].start < line->stop)
        count++;
    if (count > 0 && word[count - 1].end > line->stop)
        word[count - 1].end = line->stop;
    line->words = word;
    line->count = count;
    cursor->word = word + count;
    return true;
}
