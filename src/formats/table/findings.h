/* What was doubtful in a table: for each kind, the first case and how many there are. */
#pragma once

#include "base/span.h"
#include "base/warnings.h"

typedef enum pm_finding_kind {
    PM_FOUND_TITLE,
    PM_FOUND_NUMBER_AS_NAME,
    PM_FOUND_NAMES_AS_ROW,
    PM_FOUND_NAMES_AS_COMMENT,
    PM_FOUND_OTHER_NAMES,
    PM_FOUND_COMMENTED_ROW,
    PM_FOUND_COMMAND,
    PM_FOUND_OPEN_BLOCK,
    PM_FOUND_REDECLARED,
    PM_FOUND_SHORT_ROW,
    PM_FOUND_NO_TEXT,
    PM_FOUND_NO_ALPHA,
    PM_FOUND_WORD,
    PM_FOUND_OVERFLOW,
    PM_FOUND_ROUNDED,
    PM_FOUND_LEADING_ZERO,
    PM_FOUND_GROUPED,
    PM_FOUND_CHARSET,
    /* The kinds below have no warning of their own: the format judges them. */
    PM_FOUND_CUT_ROW,
    PM_FOUND_POINT,
    PM_FOUND_COMMA,
    PM_FOUND_AMBIGUOUS_POINT,
    PM_FOUND_AMBIGUOUS_COMMA,
    PM_FINDING_KINDS
} pm_finding_kind;

typedef struct pm_finding {
    uint64_t count;
    uint64_t line;
    pm_phrase excerpt; /* in quotes */
    pm_phrase column;  /* its name, where the case is a cell of numbers */
} pm_finding;

typedef struct pm_findings {
    pm_finding of[PM_FINDING_KINDS];
} pm_findings;

/* Adds `count` cases that lie after those so far. `line` and `text` are those of the first. */
void pm_findings_add(pm_findings *findings, pm_finding_kind kind, uint64_t count, uint64_t line, pm_span text);

/* Warns that the excerpt `is`, if there is any case. */
plymap_status pm_finding_warn(const pm_finding *finding, const char *is, pm_warnings *warnings, plymap_error *error);

plymap_status pm_findings_warn(const pm_findings *findings, pm_warnings *warnings, plymap_error *error);
