/* Looks things up in the text of ~/.aws/config or ~/.aws/credentials.
 *
 * A line is a [section], a comment that starts with # or ;, or "key = value". One that is indented further than the key
 * before it belongs to that key. Of two values for one key, the later counts. */
#include "remote/profile.h"

#include "remote/lines.h"

static pm_span unquoted(pm_span text) {
    bool is_quoted = text.size >= 2 && strchr("\"'", text.data[0]) && text.data[text.size - 1] == text.data[0];
    return is_quoted ? (pm_span){text.data + 1, text.size - 2} : text;
}

/* `line` starts with a bracket. */
static bool opens(pm_span line, const pm_profile_section *section) {
    pm_take_until(&line, '[');
    pm_span title = pm_span_trim(pm_take_until(&line, ']'));
    if (section->kind[0] && !pm_span_equals(pm_span_word(&title), section->kind))
        return false;
    return pm_span_equals(unquoted(pm_span_trim(title)), section->name);
}

bool pm_profile_exists(pm_profile_section section) {
    for (pm_span rest = section.text; rest.size > 0;) {
        pm_span line = pm_span_trim(pm_take_until(&rest, '\n'));
        if (line.size > 0 && line.data[0] == '[' && opens(line, &section))
            return true;
    }
    return false;
}

pm_span pm_profile_value(pm_profile_section section, const char *parent, const char *key) {
    pm_span found = {"", 0};
    pm_span outer_key = found;
    size_t outer_indent = SIZE_MAX;
    bool is_inside = false;
    for (pm_span rest = section.text; rest.size > 0;) {
        pm_span whole = pm_take_until(&rest, '\n');
        pm_span line = pm_span_trim(whole);
        if (line.size == 0 || line.data[0] == '#' || line.data[0] == ';')
            continue;
        if (line.data[0] == '[') {
            is_inside = opens(line, &section);
            outer_indent = SIZE_MAX;
            continue;
        }
        size_t indent = (size_t)(line.data - whole.data);
        bool is_nested = indent > outer_indent;
        pm_span name = pm_span_trim(pm_take_until(&line, '='));
        if (!is_nested) {
            outer_key = name;
            outer_indent = indent;
        }
        bool has_place = parent ? is_nested && pm_span_is(outer_key, parent) : !is_nested;
        if (is_inside && has_place && pm_span_is(name, key))
            found = pm_span_trim(line);
    }
    return found;
}
