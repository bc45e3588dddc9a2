/* Judges the comments of a CSV file: whether one names the columns, and whether one may have been a row. */
#include "formats/csv/comments.h"

#include "formats/csv/names.h"
#include "formats/table/lines.h"
#include "formats/table/numeral.h"

/* The text after the mark, which may be doubled, and after a label such as "Columns:". */
static pm_span comment_text(pm_span line, size_t start) {
    while (start < line.size && line.data[start] == line.data[start - 1])
        start++;
    pm_span text = pm_span_trim(pm_span_after(line, start));
    const char *colon = memchr(text.data, ':', text.size);
    pm_span label = {text.data, colon ? (size_t)(colon - text.data) : 0};
    bool is_label = pm_span_is_among(label, "columns column cols fields format header names variables") ||
                    pm_span_is(label, "column names");
    return is_label ? pm_span_trim(pm_span_after(text, label.size + 1)) : text;
}

static size_t first_numeric_column(const pm_dialect *dialect) {
    return ~dialect->texts ? (size_t)__builtin_ctzll(~dialect->texts) : 0;
}

static pm_comment_verdict judge_names(const pm_name_survey *names, bool fits, char separator, char mark,
                                      const pm_dialect *dialect) {
    if (names->is_prose || names->count < 2)
        return PM_COMMENT_PROSE;
    if (fits && names->x != SIZE_MAX)
        return PM_COMMENT_HEADER;
    if (fits)
        return pm_seem_names(names) || (names->is_tight && separator == dialect->separator) ? PM_COMMENT_MAY_NAME
                                                                                            : PM_COMMENT_PROSE;
    if (names->x == SIZE_MAX || 2 * names->technical <= names->count)
        return PM_COMMENT_PROSE;
    /* Where x is the first column of numbers, or only a heading comes before it, the default names are right. */
    bool agrees = names->x == first_numeric_column(dialect) || names->count - names->x == dialect->extent;
    return agrees && mark != '/' ? PM_COMMENT_PROSE : PM_COMMENT_OTHER_NAMES;
}

static pm_comment_names judge_text(pm_span text, char mark, const pm_dialect *dialect) {
    const char separators[] = {',', ';', '\t', '|', dialect->separator, ' ', PM_WIDE_GAP};
    pm_comment_names best = {.text = text, .separator = dialect->separator};
    for (size_t i = 0; i < sizeof separators; i++) {
        pm_name_survey names = pm_survey_names(text, separators[i]);
        bool fits =
            dialect->width == 0 ? names.x != SIZE_MAX : names.count >= dialect->extent && names.count <= dialect->width;
        pm_comment_verdict verdict = judge_names(&names, fits, separators[i], mark, dialect);
        if (verdict > best.verdict || (verdict == best.verdict && fits > best.fits))
            best = (pm_comment_names){.verdict = verdict, .text = text, .separator = separators[i], .fits = fits};
    }
    return best;
}

pm_comment_names pm_judge_comment(pm_span line, const pm_dialect *dialect) {
    size_t start = pm_comment_start(line, dialect->separator);
    char mark = line.data[start - 1];
    pm_comment_names found = judge_text(comment_text(line, start), mark, dialect);
    /* CloudCompare opens any header with //, and ROS with %time, where the mark is part of the name. */
    bool is_attached = start < line.size && !pm_is_space(line.data[start]) && line.data[start] != mark;
    found.is_literal = found.separator == dialect->separator && (mark == '/' || (mark == '%' && is_attached));
    if (!found.is_literal || found.verdict == PM_COMMENT_HEADER || !found.fits)
        return found;
    if (mark == '%')
        found.text = pm_span_trim(pm_span_after(line, start - 1));
    if (found.verdict == PM_COMMENT_MAY_NAME)
        found.verdict = PM_COMMENT_HEADER;
    return found;
}

bool pm_comment_resembles_row(pm_span line, const pm_dialect *dialect) {
    char separator = dialect->separator;
    uint64_t texts = dialect->texts;
    size_t start = pm_comment_start(line, separator);
    if (start == 0 || start == line.size)
        return false;
    bool is_hash = line.data[start - 1] == '#';
    if (pm_is_space(line.data[start]) && (is_hash || separator == ' '))
        return false;
    pm_cell cell = pm_take_cell(&line, separator);
    if (!(texts & 1) && !(is_hash && pm_has_digit(cell.text)))
        return false;
    size_t count = 1;
    for (; !cell.last && !(dialect->ends_with_text && count == dialect->width); count++) {
        cell = pm_take_cell(&line, separator);
        bool is_text = count >= PM_JUDGED_COLUMNS || texts >> count & 1;
        if (!is_text && pm_read_numeral(pm_span_trim(cell.text), 0).kind == PM_NUMERAL_WORD)
            return false;
    }
    return count + dialect->ends_with_text >= dialect->extent && count <= dialect->width;
}
