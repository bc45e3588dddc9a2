/* Holds a chunk's tokens, reads the unusual ones, and words their faults. */
#include "formats/values/chunk_state.h"

/* C programs leave a NUL at the end of a file, and DOS left a Control-Z. */
static void drop_end_marks(pm_chunk_state *state) {
    enum { DOS_END_OF_FILE = 0x1A };
    pm_token *last = (pm_token *)state->token_buffer.data + state->token_count - 1;
    const char *text = state->chunk->text.data;
    while (last->end > last->start && (text[last->end - 1] == 0 || text[last->end - 1] == DOS_END_OF_FILE))
        state->text_end = --last->end;
    state->token_count -= last->end == last->start;
}

plymap_status pm_chunk_state_begin(pm_chunk_state *state, const pm_chunk *chunk, plymap_error *error) {
    PM_TRY(pm_split_words(chunk->text, &state->token_buffer, error));
    state->chunk = chunk;
    state->tokens = (const pm_token *)state->token_buffer.data;
    state->token_count = state->token_buffer.size / sizeof(pm_token);
    state->text_end = chunk->text.size;
    if (chunk->last && state->token_count > 0)
        drop_end_marks(state);
    state->integers = NULL;
    state->steps.size = 0;
    return pm_buffer_reserve(&state->integer_buffer, (state->token_count + PM_SPARE_INTEGERS) * sizeof(int64_t), error);
}

void pm_chunk_state_free(pm_chunk_state *state) {
    pm_buffer_free(&state->token_buffer);
    pm_buffer_free(&state->integer_buffer);
    pm_buffer_free(&state->steps);
}

const int64_t *pm_chunk_integers(pm_chunk_state *state) {
    if (!state->integers) {
        void *room = state->integer_buffer.data;
        pm_parse_plain_integers(
            &(pm_token_batch){state->chunk->text, state->tokens, 1, state->token_count, room, sizeof(int64_t)});
        state->integers = room;
    }
    return state->integers;
}

pm_fault pm_read_value(pm_span text, plymap_type type, void *out, unsigned *warnings) {
    static const pm_fault faults[] = {[PM_NUMBER_INVALID] = PM_FAULT_INVALID,
                                      [PM_NUMBER_FRACTION] = PM_FAULT_FRACTION,
                                      [PM_NUMBER_RANGE] = PM_FAULT_RANGE};
    bool has_comma = memchr(text.data, ',', text.size) != NULL;
    pm_number_result result = pm_parse_number(text, has_comma ? ',' : '.', type, out);
    *warnings = (unsigned)has_comma << PM_WARN_COMMA | (unsigned)(result == PM_NUMBER_OVERFLOW) << PM_WARN_OVERFLOW;
    return faults[result];
}

bool pm_is_number(pm_span text) {
    double value;
    unsigned warnings;
    return text.size > 0 && pm_read_value(text, PLYMAP_REAL64, &value, &warnings) == PM_FAULT_NONE;
}

pm_body_location pm_chunk_locate(const pm_chunk_state *state, pm_body_location location, size_t offset) {
    location.position = state->chunk->position + offset;
    location.line = pm_chunk_line(state->chunk, offset);
    return location;
}

void pm_chunk_set_fault(pm_chunk_state *state, pm_fault fault, pm_body_location location, pm_token token,
                        plymap_type type) {
    state->fault = fault;
    state->fault_location = pm_chunk_locate(state, location, token.start);
    state->fault_token = token;
    state->fault_type = type;
    state->fault_is_in_length = false;
}

void pm_location_prefix(pm_body_location location, plymap_error *error) {
    const char *element = location.element->name;
    const char *property = location.element->properties[location.property].name;
    pm_error_prefix(error, "line %s: element %s, row %s, property %s", PM_COUNT(location.line),
                    PM_QUOTE(element, strlen(element)), PM_COUNT(location.row), PM_QUOTE(property, strlen(property)));
}

plymap_status pm_chunk_report(const pm_chunk_state *state, plymap_error *error) {
    /* The first %s is the token, and a second is the type's name. */
    static const char *const causes[] = {
        [PM_FAULT_INVALID] = "%s is not a number; expected %s",
        [PM_FAULT_FRACTION] = "%s has a fraction, which %s cannot hold",
        [PM_FAULT_RANGE] = "%s is out of range for %s",
        [PM_FAULT_LENGTH] = "%s is no length: it is negative, or more than any file holds",
        [PM_FAULT_STRING_START] = "expected one space between the length %s and its string",
        [PM_FAULT_STRING_END] = "no white space follows the string; its length must count its bytes",
        [PM_FAULT_SHORT_LINE] = "the line ends before its row does, while earlier lines hold more than theirs"};
    if (!state->fault)
        return PLYMAP_OK;
    pm_span text = pm_token_text(state->chunk->text, state->fault_token);
    const plymap_property *property = &state->fault_location.element->properties[state->fault_location.property];
    const char *length = property->kind == PLYMAP_STRING ? "the string's length " : "the list's length ";
    pm_error_set(error, PLYMAP_ERROR_FORMAT, "%s", state->fault_is_in_length ? length : "");
    pm_error_append(error, causes[state->fault], PM_QUOTE(text.data, text.size), plymap_type_name(state->fault_type));
    pm_error_append(error, " (byte %s)", PM_COUNT(state->fault_location.position));
    pm_location_prefix(state->fault_location, error);
    return PLYMAP_ERROR_FORMAT;
}

plymap_status pm_warn_of_values(const pm_body_cases cases[PM_VALUE_WARNINGS], pm_warnings *warnings,
                                plymap_error *error) {
    static const char *const texts[] = {
        [PM_WARN_COMMA] = "a comma is read as a decimal point, in %s value%s",
        [PM_WARN_OVERFLOW] = "overflow: a real too large for its type is read as infinity, in %s value%s"};
    for (pm_value_warning kind = 0; kind < PM_VALUE_WARNINGS; kind++) {
        uint64_t count = cases[kind].count;
        if (count == 0)
            continue;
        plymap_error text;
        pm_error_set(&text, PLYMAP_OK, texts[kind], count == PM_SOME_CASES ? "some" : PM_COUNT(count),
                     count > 1 ? "s from here on" : "");
        pm_location_prefix(cases[kind].first, &text);
        PM_TRY(pm_warn(warnings, error, "%s", text.message));
    }
    return PLYMAP_OK;
}

plymap_status pm_warn_of_surplus(const pm_body_cases *values, const char *hint, pm_warnings *warnings,
                                 plymap_error *error) {
    if (values->count == 0)
        return PLYMAP_OK;
    return pm_warn(warnings, error, "line %s: %s surplus value%s after the last row %s ignored%s%s",
                   PM_COUNT(values->first.line), PM_COUNT(values->count), values->count > 1 ? "s" : "",
                   values->count > 1 ? "are" : "is", hint[0] ? "; " : "", hint);
}
