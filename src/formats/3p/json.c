/* Walks the large objects and arrays of a JSON stream, and has Jansson parse the small values in them. */
#include "formats/3p/json.h"

#include "base/arithmetic.h"
#include "base/tuning.h"

#include <errno.h>

enum { PIECE_BYTES = PM_TUNED(4096, 8), BYTES_PER_REPORT = PM_TUNED(PM_MIB(1), 256) };

static void count_line(pm_json *json, char c) {
    json->lines_done += c == '\r' || (c == '\n' && json->previous != '\r');
    json->previous = c;
}

static plymap_status advance(pm_json *json, size_t size, plymap_error *error) {
    pm_stream *stream = &json->reader->stream;
    pm_stream_skip(stream, size);
    return stream->position % BYTES_PER_REPORT < size ? pm_stream_progress(stream, json->reader->work, error)
                                                      : PLYMAP_OK;
}

/* Gives the next few bytes, or none at the end. */
static plymap_status next_piece(pm_json *json, pm_span *piece, plymap_error *error) {
    PM_TRY(pm_stream_peek(&json->reader->stream, 1, piece, error));
    piece->size = pm_min(piece->size, PIECE_BYTES);
    return PLYMAP_OK;
}

static plymap_status fail_cut(pm_json *json, plymap_error *error) {
    json->cut = true;
    json->line = json->lines_done + 1;
    return pm_fail(error, PLYMAP_ERROR_FORMAT, "the file ends before its JSON does");
}

plymap_status pm_json_peek(pm_json *json, int *next, plymap_error *error) {
    pm_span piece;
    size_t blank;
    do {
        PM_TRY(next_piece(json, &piece, error));
        for (blank = 0; blank < piece.size && pm_is_space(piece.data[blank]); blank++)
            count_line(json, piece.data[blank]);
        *next = blank < piece.size ? (uint8_t)piece.data[blank] : -1;
        PM_TRY(advance(json, blank, error));
    } while (*next < 0 && blank > 0);
    json->previous = 0;
    json->line = json->lines_done + 1;
    return PLYMAP_OK;
}

/* How far one value was scanned. */
typedef struct value_scan {
    unsigned depth;
    bool in_string;
    bool escaped;
    bool in_word;   /* a number, true, false or null */
    bool in_number; /* any word that does not start like the other three */
    bool done;
} value_scan;

static bool ends_word(char c) {
    return pm_is_space(c) || c == ',' || c == ':' || c == '"' || c == '[' || c == ']' || c == '{' || c == '}';
}

/* Copies `c` to `*out`, after a quote where a number starts or ends. Returns false if `c` is past the value. */
static bool scan_byte(value_scan *s, char c, uint8_t **out) {
    if (s->in_string) {
        s->in_string = s->escaped || c != '"';
        s->escaped = !s->escaped && c == '\\';
    } else if (!ends_word(c)) {
        if (!s->in_word && (s->in_number = c != 't' && c != 'f' && c != 'n'))
            *(*out)++ = '"';
        s->in_word = true;
    } else {
        if (s->in_word && s->in_number)
            *(*out)++ = '"';
        bool opens = c == '[' || c == '{';
        if (s->depth == 0 && (s->in_word || !(opens || c == '"'))) {
            s->done = true;
            return false;
        }
        s->in_word = false;
        s->in_string = c == '"';
        s->depth += opens - (c == ']' || c == '}');
    }
    *(*out)++ = (uint8_t)c;
    s->done = s->depth == 0 && !s->in_string && !s->in_word;
    return true;
}

/* Takes the value that comes next, and leaves all of it in `text` if it is to be kept. */
static plymap_status scan_value(pm_json *json, bool keep, plymap_error *error) {
    int first;
    PM_TRY(pm_json_peek(json, &first, error));
    uint64_t limit = json->reader->options->max_line_bytes;
    json->text.size = 0;
    for (value_scan s = {0}; !s.done;) {
        pm_span piece;
        PM_TRY(next_piece(json, &piece, error));
        if (piece.size == 0)
            return fail_cut(json, error);
        PM_TRY(pm_buffer_reserve(&json->text, 2 * piece.size, error));
        uint8_t *out = json->text.data + json->text.size;
        size_t taken = 0;
        while (taken < piece.size && !s.done && s.depth <= PM_MAX_JSON_NESTING) {
            char c = piece.data[taken];
            if (scan_byte(&s, c, &out)) {
                count_line(json, c);
                taken++;
            }
        }
        json->text.size = keep ? (size_t)(out - json->text.data) : 0;
        if (s.depth > PM_MAX_JSON_NESTING)
            return pm_fail(error, PLYMAP_ERROR_LIMIT, "a value nests more than %d levels deep", PM_MAX_JSON_NESTING);
        if (json->text.size > limit)
            return pm_fail(error, PLYMAP_ERROR_LIMIT,
                           "a value is longer than %s bytes; --max-line-bytes raises the limit", PM_COUNT(limit));
        PM_TRY(advance(json, taken, error));
    }
    return PLYMAP_OK;
}

plymap_status pm_json_skip(pm_json *json, plymap_error *error) {
    return scan_value(json, false, error);
}

/* What Jansson has yet to read. A part without data stands for blanks. */
typedef struct feed {
    pm_span *next;
    pm_span *end;
} feed;

static size_t feed_part(void *buffer, size_t room, void *context) {
    feed *self = context;
    if (errno == ENOMEM || self->next == self->end)
        return 0;
    pm_span *part = self->next;
    size_t size = pm_min(part->size, room);
    if (part->data) {
        memcpy(buffer, part->data, size);
        part->data += size;
    } else {
        memset(buffer, ' ', size);
    }
    part->size -= size;
    self->next += part->size == 0;
    return size;
}

/* No token reaches past a quote that has no backslash before it. */
static size_t most_token_bytes(pm_span text) {
    enum { QUOTES_AND_LOOKAHEAD = 8 };
    size_t longest = 0;
    for (size_t i = 0, run = 0; i < text.size; i++) {
        run = text.data[i] == '"' && (i == 0 || text.data[i - 1] != '\\') ? 0 : run + 1;
        longest = pm_max(longest, run);
    }
    return longest + QUOTES_AND_LOOKAHEAD;
}

/* Jansson ignores a failure to grow its token buffer, and then runs past the buffer's end. So it is fed ["  ", TEXT].
 * The blanks make the buffer double until any token of TEXT fits, and the feed stops after them if that failed. */
static json_t *parse(pm_span text, json_error_t *problem) {
    enum { FIRST_BUFFER_BYTES = 16 };
    size_t half = FIRST_BUFFER_BYTES;
    for (size_t wanted = most_token_bytes(text); 2 * half < wanted;)
        half *= 2;
    pm_span parts[] = {pm_span_of("[\""), {NULL, half - 1}, pm_span_of("\","), text, pm_span_of("]")};
    json_t *pair =
        json_load_callback(feed_part, &(feed){parts, parts + PM_LENGTH(parts)}, JSON_REJECT_DUPLICATES, problem);
    json_t *value = json_incref(json_array_get(pair, 1));
    json_decref(pair);
    return value;
}

plymap_status pm_json_load(pm_json *json, json_t **value, plymap_error *error) {
    PM_TRY(scan_value(json, true, error));
    if (json->text.size == 0)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "invalid JSON: expected a value");
    json_error_t problem;
    errno = 0;
    *value = parse((pm_span){(const char *)json->text.data, json->text.size}, &problem);
    /* Jansson does not always say that an allocation failed. */
    if (errno == ENOMEM || (!*value && !problem.text[0])) {
        json_decref(*value);
        return pm_fail_memory(error);
    }
    if (*value)
        return PLYMAP_OK;
    json->line += problem.line > 1 ? (uint64_t)problem.line - 1 : 0;
    return pm_fail(error, PLYMAP_ERROR_FORMAT, "invalid JSON: %s", problem.text);
}

/* Takes `wanted` if it comes next. Anything else is an error, unless there is `found` to tell so. */
static plymap_status take(pm_json *json, char wanted, bool *found, plymap_error *error) {
    int next;
    PM_TRY(pm_json_peek(json, &next, error));
    if (next < 0)
        return fail_cut(json, error);
    if (found)
        *found = next == wanted;
    if (next == wanted)
        return advance(json, 1, error);
    char seen = (char)next;
    return found ? PLYMAP_OK
                 : pm_fail(error, PLYMAP_ERROR_FORMAT, "expected \"%c\", but found %s", wanted, PM_QUOTE(&seen, 1));
}

static plymap_status visit_member(pm_json *json, pm_json_fn visit, void *context, plymap_error *error) {
    json_t *key;
    PM_TRY(pm_json_load(json, &key, error));
    plymap_status status = json_is_string(key) ? take(json, ':', NULL, error)
                                               : pm_fail(error, PLYMAP_ERROR_FORMAT, "expected a key in quotes");
    if (status == PLYMAP_OK)
        status = visit(context, json_string_value(key), error);
    json_decref(key);
    return status;
}

plymap_status pm_json_walk(pm_json *json, char opener, pm_json_fn visit, void *context, plymap_error *error) {
    PM_TRY(take(json, opener, NULL, error));
    for (bool first = true;; first = false) {
        bool closed;
        PM_TRY(take(json, opener == '{' ? '}' : ']', &closed, error));
        if (closed)
            return PLYMAP_OK;
        if (!first)
            PM_TRY(take(json, ',', NULL, error));
        PM_TRY(opener == '{' ? visit_member(json, visit, context, error) : visit(context, NULL, error));
    }
}
