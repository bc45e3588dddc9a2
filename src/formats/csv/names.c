/* Tells the names of columns from the words of prose. */
#include "formats/csv/names.h"

#include "formats/table/lines.h"
#include "formats/table/numeral.h"

static bool is_letter(char c) {
    return (unsigned)(c | 0x20) - 'a' < 26;
}

static bool is_one_of(char c, const char *set) {
    return c && strchr(set, c);
}

static pm_cell take_aligned_name(pm_span *rest) {
    pm_span text = pm_span_trim(*rest);
    size_t size = 0;
    while (size < text.size && text.data[size] != '\t' && !pm_span_starts(pm_span_after(text, size), "  "))
        size++;
    *rest = pm_span_after(text, size);
    return (pm_cell){.text = pm_span_trim((pm_span){text.data, size}), .last = size == text.size};
}

/* The size of the unit in brackets, or of COMSOL's "@ t=0", that starts `text`; or 0. */
static size_t unit_size(pm_span text) {
    pm_span rest = text;
    if (pm_span_is(pm_span_word(&rest), "@")) {
        pm_span_word(&rest);
        return text.size - rest.size;
    }
    if (text.size == 0 || !is_one_of(text.data[0], "(["))
        return 0;
    const char *close = memchr(text.data, text.data[0] == '(' ? ')' : ']', text.size);
    if (!close)
        return 0;
    size_t size = (size_t)(close - text.data);
    while (size < text.size && !pm_is_space(text.data[size]))
        size++;
    return size;
}

pm_cell pm_take_name(pm_span *rest, char separator) {
    if (separator == PM_WIDE_GAP)
        return take_aligned_name(rest);
    pm_cell cell = pm_take_cell(rest, separator);
    for (size_t size; separator == ' ' && cell.quoting == PM_UNQUOTED && (size = unit_size(*rest)) > 0;) {
        cell.text.size = (size_t)(rest->data + size - cell.text.data);
        *rest = pm_span_trim(pm_span_after(*rest, size));
        cell.last = rest->size == 0;
    }
    return cell;
}

pm_span pm_bare_axis(pm_span name) {
    bool has_tail = name.size > 2 && is_one_of(name.data[0], "xyzXYZ");
    pm_span tail = has_tail ? pm_span_trim(pm_span_after(name, 1)) : name;
    bool is_unit = has_tail && (unit_size(tail) == tail.size || pm_span_starts(pm_span_after(name, 1), " in "));
    return is_unit ? (pm_span){name.data, 1} : name;
}

bool pm_names_id(pm_span name) {
    return pm_span_is_among(name, "id name label index idx no nr num number key point pt station code") ||
           pm_span_ends(name, "_id") || pm_span_ends(name, "_name");
}

/* Words that hold a sentence together, and those that speak of a table as a whole. */
static bool is_prose_word(pm_span word) {
    return pm_span_is_among(word, "the an and or of in on at to by for from with as is are was be no not it this that "
                                  "these all my our per vs versus see coordinates coords positions points values "
                                  "columns data format file plane axes pairs plot only");
}

static bool has_prose_word(pm_span name) {
    for (pm_span word; (word = pm_span_word(&name)).size > 0;)
        if (is_prose_word(word))
            return true;
    return false;
}

/* A symbol such as u or f2, a name with a unit or a joint, a component such as vx, or a well-known quantity. */
static bool is_technical(pm_span name) {
    size_t letters = 0;
    while (letters < name.size && is_letter(name.data[letters]))
        letters++;
    if (letters == 0)
        return false;
    pm_span stem = {name.data, letters};
    pm_span tail = pm_span_trim(pm_span_after(name, letters));
    bool is_joined = tail.size > 1 && is_one_of(tail.data[0], "_.([/");
    bool is_numbered = tail.size > 0 && tail.size <= 2 && pm_is_digit(name.data[letters]);
    bool is_component =
        is_one_of(stem.data[letters - 1], "XYZ") || pm_span_is_among(stem, "xpos ypos zpos posx posy posz");
    return is_joined || is_numbered || is_component || (letters <= 2 && tail.size == 0) || pm_names_id(stem) ||
           pm_span_is_among(stem, "lon long lng lat alt longitude latitude altitude height depth elev elevation east "
                                  "north up easting northing dec dist distance range azimuth radius rho theta phi time "
                                  "timestamp step mass mag flux temp temperature pressure density energy intensity "
                                  "red green blue alpha rgb class type value weight error err row col");
}

pm_name_survey pm_survey_names(pm_span line, char separator) {
    pm_name_survey found = {.x = SIZE_MAX, .is_tight = separator != ' ' && separator != PM_WIDE_GAP};
    bool has_y = false;
    bool has_phrase = false;
    pm_span previous = {line.data, 0};
    size_t index = 0;
    for (pm_cell cell = {0}; !cell.last; index++) {
        found.is_tight &= !pm_span_starts(line, " ");
        cell = pm_take_name(&line, separator);
        pm_span name = pm_bare_axis(pm_span_trim(cell.text));
        if (name.size == 0)
            continue;
        found.count = index + 1;
        found.technical += is_technical(name);
        found.x = found.x == SIZE_MAX && pm_span_is(name, "x") ? index : found.x;
        found.has_z |= pm_span_is(name, "z");
        has_y |= pm_span_is(name, "y");
        bool repeats = name.size == previous.size && memcmp(name.data, previous.data, name.size) == 0;
        bool is_phrase = has_prose_word(name) || pm_word_is_number(name) || repeats;
        bool ends_clause = is_one_of(name.data[name.size - 1], ".,;:=!");
        found.is_prose |= cell.quoting > PM_QUOTED || (separator == ' ' && (is_phrase || ends_clause));
        has_phrase |=
            is_phrase || ends_clause || memchr(name.data, '=', name.size) || memchr(name.data, ':', name.size);
        previous = name;
    }
    found.x = has_y ? found.x : SIZE_MAX;
    found.is_prose |= has_phrase && found.x == SIZE_MAX;
    return found;
}

bool pm_seem_names(const pm_name_survey *names) {
    return !names->is_prose && (names->x != SIZE_MAX || 2 * names->technical > names->count);
}
