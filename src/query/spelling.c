/* Finds, among the names that exist, the one that a mistyped name is nearest to. */
#include "query/spelling.h"

#include "base/arithmetic.h"

enum { COMPARED_BYTES = 48, EDIT = 2 };

static size_t change_cost(char a, char b) {
    bool letter = (a | 0x20) >= 'a' && (a | 0x20) <= 'z';
    return a == b || (letter && (a ^ b) == 0x20) ? 0 : EDIT;
}

/* The edits that turn one text into the other: adding, dropping or changing a byte, or swapping two. Letter case is
 * free. */
static size_t distance(pm_span a, pm_span b) {
    size_t rows = pm_min(a.size, COMPARED_BYTES);
    size_t columns = pm_min(b.size, COMPARED_BYTES);
    size_t costs[COMPARED_BYTES + 1][COMPARED_BYTES + 1];
    for (size_t i = 0; i <= rows; i++)
        for (size_t j = 0; j <= columns; j++) {
            size_t cost = (i + j) * EDIT;
            if (i > 0 && j > 0)
                cost = pm_min(pm_min(costs[i - 1][j], costs[i][j - 1]) + EDIT,
                              costs[i - 1][j - 1] + change_cost(a.data[i - 1], b.data[j - 1]));
            if (i > 1 && j > 1 && a.data[i - 1] == b.data[j - 2] && a.data[i - 2] == b.data[j - 1])
                cost = pm_min(cost, costs[i - 2][j - 2] + EDIT);
            costs[i][j] = cost;
        }
    return costs[rows][columns];
}

void pm_spelling_offer(pm_spelling *nearest, const char *name) {
    if (!name)
        return;
    size_t found = distance(nearest->typed, pm_span_of(name));
    /* "x" is nearer to "position.x" than to "mass". */
    const char *dot = strrchr(name, '.');
    if (dot && pm_span_is(nearest->typed, dot + 1))
        found = pm_min(found, 1);
    if (!nearest->name || found < nearest->distance) {
        nearest->name = name;
        nearest->distance = found;
    }
}
