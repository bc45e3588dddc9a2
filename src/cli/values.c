/* Reads the value of one flag. */
#include "cli/arguments.h"

#include "base/span.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static bool parse_whole(const char *text, uint64_t most, uint64_t *value) {
    return pm_parse_size(text, value) && isdigit((unsigned char)text[strlen(text) - 1]) && *value <= most;
}

static bool parse_reals(const char *text, size_t count, pm_cli_reals *reals) {
    for (size_t i = 0; i < count; i++) {
        char *end;
        reals->values[i] = strtod(text, &end);
        if (end == text || isnan(reals->values[i]) || *end != (i + 1 < count ? ',' : '\0'))
            return false;
        text = end + 1;
    }
    return reals->given = true;
}

static bool parse_positive(const char *text, double *value) {
    char *end;
    *value = strtod(text, &end);
    return !*end && *value > 0 && isfinite(*value);
}

static bool parse_names(char *text, const char *names[3]) {
    char *first = strchr(text, ',');
    char *second = first ? strchr(first + 1, ',') : NULL;
    if (!second || strchr(second + 1, ',') || first == text || second == first + 1 || !second[1])
        return false;
    for (size_t i = 0; i < 3; i++)
        names[i] = strsep(&text, ",");
    return true;
}

static bool parse_character(const char *text, char *character) {
    if (strcmp(text, "tab") == 0 || strcmp(text, "\\t") == 0)
        text = "\t";
    else if (strcmp(text, "space") == 0)
        text = " ";
    *character = *text;
    return strlen(text) == 1;
}

static bool parse_line(const char *text, int64_t *line) {
    *line = -1;
    return strcmp(text, "none") == 0 || (parse_whole(text, INT64_MAX, (uint64_t *)line) && *line > 0);
}

static plymap_status append(pm_cli_list *list, const char *text, plymap_error *error) {
    const char **items = realloc(list->items, (list->count + 1) * sizeof *items);
    if (!items)
        return pm_fail_memory(error);
    items[list->count++] = text;
    list->items = items;
    return PLYMAP_OK;
}

static bool parse(const pm_cli_flag *flag, char *text, void *field) {
    pm_cli_number *number = field;
    const uint64_t *size = field;
    switch (flag->value) {
    case PM_CLI_NUMBER:
        return number->given = parse_whole(text, flag->most ? flag->most : INT64_MAX, &number->value);
    case PM_CLI_SIZE:
        return pm_parse_size(text, field) && *size > 0 && *size < UINT64_MAX;
    case PM_CLI_POSITIVE:
        return parse_positive(text, field);
    case PM_CLI_REALS:
        return parse_reals(text, flag->most, field);
    case PM_CLI_NAMES:
        return parse_names(text, field);
    case PM_CLI_CHARACTER:
        return parse_character(text, field);
    case PM_CLI_LINE:
        return parse_line(text, field);
    default:
        *(const char **)field = text;
        return flag->value == PM_CLI_CHOICE ? pm_span_is_among(pm_span_of(text), pm_cli_choices(flag)) : *text;
    }
}

plymap_status pm_cli_parse_value(const pm_cli_flag *flag, char *text, void *field, plymap_error *error) {
    static const char *const expected[] = {
        [PM_CLI_TEXT] = "some text",
        [PM_CLI_PATH] = "a path",
        [PM_CLI_CHOICE] = "one of ",
        [PM_CLI_NUMBER] = "a whole number from 0",
        [PM_CLI_SIZE] = "a number above 0, such as 500 or 64M",
        [PM_CLI_POSITIVE] = "a number above 0",
        [PM_CLI_REALS] = "the numbers ",
        [PM_CLI_NAMES] = "three names with commas between them",
        [PM_CLI_CHARACTER] = "one ASCII character, tab or space",
        [PM_CLI_LINE] = "a line number from 1, or none",
    };
    if (flag->value == PM_CLI_LIST)
        return append(field, text, error);
    if (parse(flag, text, field))
        return PLYMAP_OK;
    if (flag->value == PM_CLI_REALS && flag->most == 1)
        return pm_fail_argument(error, "--%s takes a number, not \"%s\"", flag->name, text);
    pm_error_set(error, PLYMAP_ERROR_ARGUMENT, "--%s takes %s", flag->name, expected[flag->value]);
    if (flag->value == PM_CLI_CHOICE || flag->value == PM_CLI_REALS)
        pm_error_append(error, "%s", pm_cli_choices(flag) ? pm_cli_choices(flag) : flag->placeholder);
    else if (flag->most)
        pm_error_append(error, " to %" PRIu64, flag->most);
    pm_error_append(error, ", not \"%s\"", text);
    return PLYMAP_ERROR_ARGUMENT;
}
