/* Holds a chunk's tokens, reads the unusual ones, and words their faults. */
#include "formats/values/sheet.h"

plymap_status pm_sheet_begin(pm_sheet *sheet, const pm_chunk *chunk, plymap_error *error) {
    PM_TRY(pm_split_words(chunk->text, &sheet->token_room, error));
    sheet->chunk = chunk;
    sheet->tokens = (const pm_token *)sheet->token_room.data;
    sheet->token_count = sheet->token_room.size / sizeof(pm_token);
    sheet->integers = NULL;
    sheet->steps.size = 0;
    return pm_buffer_reserve(&sheet->integer_room, (sheet->token_count + PM_SPARE_INTEGERS) * sizeof(int64_t), error);
}

void pm_sheet_free(pm_sheet *sheet) {
    pm_buffer_free(&sheet->token_room);
    pm_buffer_free(&sheet->integer_room);
    pm_buffer_free(&sheet->steps);
}

const int64_t *pm_sheet_integers(pm_sheet *sheet) {
    if (!sheet->integers) {
        void *room = sheet->integer_room.data;
        pm_parse_plain_integers(
            &(pm_batch){sheet->chunk->text, sheet->tokens, 1, sheet->token_count, room, sizeof(int64_t)});
        sheet->integers = room;
    }
    return sheet->integers;
}

pm_fault pm_read_value(pm_span text, plymap_type type, void *out, unsigned *doubts) {
    static const pm_fault faults[] = {[PM_NUMBER_INVALID] = PM_FAULT_INVALID,
                                      [PM_NUMBER_FRACTION] = PM_FAULT_FRACTION,
                                      [PM_NUMBER_RANGE] = PM_FAULT_RANGE};
    bool has_comma = memchr(text.data, ',', text.size) != NULL;
    pm_number_result result = pm_parse_number(text, has_comma ? ',' : '.', type, out);
    *doubts = (unsigned)has_comma << PM_DOUBT_COMMA | (unsigned)(result == PM_NUMBER_OVERFLOW) << PM_DOUBT_OVERFLOW;
    return faults[result];
}

pm_spot pm_sheet_spot(const pm_sheet *sheet, pm_spot spot, size_t offset) {
    spot.position = sheet->chunk->position + offset;
    spot.line = pm_chunk_line(sheet->chunk, offset);
    return spot;
}

void pm_sheet_set_fault(pm_sheet *sheet, pm_fault fault, pm_spot spot, pm_token token, plymap_type type) {
    sheet->fault = fault;
    sheet->fault_spot = pm_sheet_spot(sheet, spot, token.start);
    sheet->fault_token = token;
    sheet->fault_type = type;
}

void pm_spot_prefix(pm_spot spot, plymap_error *error) {
    const char *element = spot.element->name;
    const char *property = spot.element->properties[spot.property].name;
    pm_error_prefix(error, "line %s: element %s, row %s, property %s", PM_COUNT(spot.line),
                    PM_QUOTE(element, strlen(element)), PM_COUNT(spot.row), PM_QUOTE(property, strlen(property)));
}

plymap_status pm_sheet_report(const pm_sheet *sheet, plymap_error *error) {
    /* Each may use the token, and then the type. */
    static const char *const causes[] = {
        [PM_FAULT_INVALID] = "%s is not a number; expected %s",
        [PM_FAULT_FRACTION] = "%s has a fraction, which %s cannot hold",
        [PM_FAULT_RANGE] = "%s is out of range for %s",
        [PM_FAULT_LENGTH] = "%s is no length: it is negative, or more than any file holds",
        [PM_FAULT_STRING_START] = "expected one space between the length %s and its string",
        [PM_FAULT_STRING_END] = "no white space follows the string; its length must count its bytes",
        [PM_FAULT_SHORT_LINE] = "the line ends before its row does, while earlier lines hold more than theirs"};
    if (!sheet->fault)
        return PLYMAP_OK;
    pm_span text = pm_token_text(sheet->chunk->text, sheet->fault_token);
    pm_error_set(error, PLYMAP_ERROR_FORMAT, causes[sheet->fault], PM_QUOTE(text.data, text.size),
                 plymap_type_name(sheet->fault_type));
    pm_spot_prefix(sheet->fault_spot, error);
    return PLYMAP_ERROR_FORMAT;
}
