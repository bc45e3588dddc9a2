/* What was doubtful in a table: for each kind, the first case and how many there are. */
#include "formats/table/findings.h"

#include "base/arithmetic.h"

#include <inttypes.h>
#include <stdio.h>

void pm_findings_add(pm_findings *findings, pm_finding_kind kind, uint64_t count, uint64_t line, pm_span text) {
    pm_finding *finding = &findings->of[kind];
    if (finding->count == 0)
        *finding = (pm_finding){.line = line, .excerpt = pm_phrase_excerpt(text.data, text.size)};
    finding->count += count;
}

static plymap_status warn(const pm_finding *finding, const char *is, const char *advice, pm_warnings *warnings,
                          plymap_error *error) {
    if (finding->count == 0)
        return PLYMAP_OK;
    return pm_warn(warnings, error, "line %s: %s %s (%s %s)%s", PM_COUNT(finding->line), finding->excerpt.text, is,
                   PM_COUNT(finding->count), finding->count == 1 ? "case" : "cases", advice);
}

plymap_status pm_finding_warn(const pm_finding *finding, const char *is, pm_warnings *warnings, plymap_error *error) {
    return warn(finding, is, "", warnings, error);
}

/* The advice that names the finding's own line or column. */
static void advise(pm_finding_kind kind, const pm_finding *finding, char *advice, size_t size) {
    if (kind == PM_FOUND_NAMES_AS_ROW || kind == PM_FOUND_NAMES_AS_COMMENT)
        (void)snprintf(advice, size,
                       "; --header-row %" PRIu64 " takes it as the header, and --columns gives other names",
                       finding->line);
    else if (kind == PM_FOUND_WORD || kind == PM_FOUND_ROUNDED || kind == PM_FOUND_LEADING_ZERO)
        (void)snprintf(advice, size, "; --types %s=string keeps the column as it is written", finding->column.text);
    else
        advice[0] = 0;
}

plymap_status pm_findings_warn(const pm_findings *findings, pm_warnings *warnings, plymap_error *error) {
    static const char *const texts[] = {
        [PM_FOUND_TITLE] = "is skipped as a title; --header-row names the line of the header",
        [PM_FOUND_NUMBER_AS_NAME] =
            "is a number, but is taken as a column's name; --header-row says if there is a header",
        [PM_FOUND_NAMES_AS_ROW] = "is read as a row, but may number the columns",
        [PM_FOUND_NAMES_AS_COMMENT] = "is kept as a comment, but may name the columns",
        [PM_FOUND_OTHER_NAMES] =
            "is kept as a comment, as it does not have one name for each column; --columns names them",
        [PM_FOUND_COMMENTED_ROW] = "is skipped as a comment; a first cell that starts with #, % or // needs quotes",
        [PM_FOUND_CHARSET] = "is read as Windows-1252, but does not look like it; --charset names the character set",
        [PM_FOUND_COMMAND] = "is not a row, and is skipped",
        [PM_FOUND_OPEN_BLOCK] = "opens a block that is never closed, so the rest of the file is skipped",
        [PM_FOUND_REDECLARED] = "declares again what an earlier line declared, and replaces it",
        [PM_FOUND_SHORT_ROW] = "has too few values; those that it lacks are NaN or empty",
        [PM_FOUND_NO_TEXT] = "lacks the keyword `text`",
        [PM_FOUND_NO_ALPHA] = "has no alpha, which is taken as 1",
        [PM_FOUND_WORD] = "is not a number, and is read as NaN",
        [PM_FOUND_OVERFLOW] = "is too large for its type, and is read as infinity",
        [PM_FOUND_ROUNDED] = "loses digits in a column of real64",
        [PM_FOUND_LEADING_ZERO] = "is read as a number, and loses its leading zeros",
        [PM_FOUND_GROUPED] = "is read as one number with marks between its thousands",
    };
    for (pm_finding_kind kind = 0; kind < PM_LENGTH(texts); kind++) {
        char advice[2 * sizeof(pm_phrase)];
        advise(kind, &findings->of[kind], advice, sizeof advice);
        PM_TRY(warn(&findings->of[kind], texts[kind], advice, warnings, error));
    }
    return PLYMAP_OK;
}
