/* Finds positions whose text has more digits than their real32 keeps. */
#include "formats/values/rounding.h"

#include "model/conventions.h"

#include <math.h>

#define MOST_SHIFT 0.001

/* Below this range a real32 is never off by that much. Above it, no unit makes a thousandth matter. */
static bool is_at_risk(double number) {
    return fabs(number) >= 32768 && fabs(number) < 1e12;
}

pm_narrow_positions pm_find_narrow_positions(const plymap_element *element, const plymap_options *options) {
    pm_narrow_positions found;
    bool exist = pm_find_position(element, options->position, found.properties, NULL) == PLYMAP_OK;
    for (size_t i = 0; i < PM_LENGTH(found.properties); i++)
        if (!exist || element->properties[found.properties[i]].type != PLYMAP_REAL32)
            found.properties[i] = SIZE_MAX;
    return found;
}

plymap_status pm_may_be_rounded(const pm_layout *layout, pm_narrow_positions positions, const pm_work *work, bool *may,
                                plymap_error *error) {
    enum { PROGRESS_ROWS = 1 << 20 };
    uint64_t row_count = layout->element->row_count;
    *may = false;
    for (size_t i = 0; i < PM_LENGTH(positions.properties); i++) {
        for (uint64_t row = 0; positions.properties[i] != SIZE_MAX && row < row_count && !*may; row++) {
            if (row % PROGRESS_ROWS == PROGRESS_ROWS - 1)
                PM_TRY(pm_progress(work, "checking", row, row_count, error));
            plymap_value value;
            PM_TRY(pm_layout_value(layout, row, positions.properties[i], &value, error));
            float number;
            memcpy(&number, value.data, sizeof number);
            *may = is_at_risk(number);
        }
    }
    return PLYMAP_OK;
}

/* From the first digit that is not 0 to the last. */
static int significant_digits(pm_span text) {
    int digits = 0;
    int significant = 0;
    for (size_t i = 0; i < text.size && (text.data[i] | ' ') != 'e' && (text.data[i] | ' ') != 'd'; i++) {
        bool counts = text.data[i] > '0' && text.data[i] <= '9';
        digits += counts || (digits > 0 && text.data[i] == '0');
        significant = counts ? digits : significant;
    }
    return significant;
}

/* A real32 that was printed with few digits is off too, but by less than its last digit, and has lost nothing. */
static bool is_rounded(pm_span text) {
    double number;
    unsigned warnings;
    if (pm_read_value(text, PLYMAP_REAL64, &number, &warnings) != PM_FAULT_NONE || !is_at_risk(number))
        return false;
    double shift = fabs((double)(float)number - number);
    return shift > MOST_SHIFT && shift > 0.75 * pow(10, floor(log10(fabs(number))) + 1 - significant_digits(text));
}

/* For `count` scalars from token `first` on, the first of which is at `location`. */
static void count_among(pm_chunk_state *state, pm_narrow_positions positions, pm_body_location location, size_t first,
                        size_t count) {
    for (size_t i = 0; i < count; i++, location.property++) {
        const size_t *wanted = positions.properties;
        pm_token token = state->tokens[first + i];
        bool is_position =
            location.property == wanted[0] || location.property == wanted[1] || location.property == wanted[2];
        if (is_position && is_rounded(pm_token_text(state->chunk->text, token)) && state->rounded.count++ == 0)
            state->rounded.first = pm_chunk_locate(state, location, token.start);
    }
}

void pm_count_rounded(pm_chunk_state *state, const pm_narrow_positions *positions) {
    for (size_t i = 0; i < state->steps.size / sizeof(pm_fill_step); i++) {
        const pm_fill_step *step = (const pm_fill_step *)state->steps.data + i;
        const pm_row_plan *plan = step->plan;
        pm_narrow_positions own = positions[plan->element->index];
        pm_body_location location = {.element = plan->element, .row = step->row, .property = step->property};
        if (step->kind == PM_FILL_ITEMS && step->group->rank == 0)
            count_among(state, own, location, step->first, step->count);
        for (size_t next = step->first; step->kind == PM_FILL_ROWS && location.row < step->row + step->rows;
             location.row++) {
            for (const pm_property_group *group = plan->groups; group < plan->groups + plan->group_count; group++) {
                location.property = group->property;
                if (group->rank == 0)
                    count_among(state, own, location, next, group->count);
                next += group->rank ? 1 + (size_t)pm_chunk_integers(state)[next] : group->count;
            }
        }
    }
}

plymap_status pm_warn_of_rounded(const pm_body_cases *cases, pm_warnings *warnings, plymap_error *error) {
    if (cases->count == 0)
        return PLYMAP_OK;
    plymap_error text;
    pm_error_set(
        &text, PLYMAP_OK,
        "the position has more digits than its declared float keeps, and moves by more than 0.001 (%s in all); "
        "a header that declares a double keeps the precision",
        PM_COUNT(cases->count));
    pm_location_prefix(cases->first, &text);
    return pm_warn(warnings, error, "%s", text.message);
}
