/* Random expressions over one column of each type, and a plain evaluator for them that takes one row at a time. */
#pragma once

#include "query/fixtures.h"

/* A column is named as its type. PLYMAP_STORED's place holds `len(list)`. */
enum { COLUMN_COUNT = PLYMAP_REAL128 + 1 };

typedef struct sample {
    pm_int128 integers[COLUMN_COUNT];
    double reals[COLUMN_COUNT];
    const char *text;
} sample;

/* Values at the edges of each type and of what the reals hold exactly, and small ones that often meet. */
sample random_sample(uint64_t *seed);

typedef struct node node;

const node *random_condition(uint64_t *seed, unsigned depth);

/* With no more parentheses than the precedence needs. */
const char *spell(const node *expression);

bool holds(const node *condition, const sample *row);
