/* Reads the header that ply2, PLY and pCache share. */
#include "formats/ply/header.h"

#include "text/charset.h"
#include "text/number.h"

static size_t line_length(pm_span text) {
    size_t length = 0;
    while (length < text.size && text.data[length] != '\n' && text.data[length] != '\r')
        length++;
    return length;
}

static pm_span take_line(pm_span *text) {
    *text = pm_span_trim(*text);
    pm_span line = {text->data, line_length(*text)};
    *text = (pm_span){text->data + line.size, text->size - line.size};
    return pm_span_trim(line);
}

bool pm_header_detect(pm_span head, const char *magic, pm_span *version) {
    if (!pm_span_is(take_line(&head), magic))
        return false;
    *version = pm_span_of("");
    for (pm_span line; (line = take_line(&head)).size > 0;) {
        pm_span keyword = pm_span_word(&line);
        if (pm_span_is(keyword, "format") && pm_span_word(&line).size > 0)
            *version = pm_span_word(&line);
        if (pm_span_is(keyword, "format") || pm_span_is(keyword, "end_header"))
            break;
    }
    return true;
}

bool pm_header_announces_binary(pm_span head) {
    for (pm_span line; (line = take_line(&head)).size > 0;) {
        pm_span keyword = pm_span_word(&line);
        pm_span value = pm_span_word(&line);
        if (pm_span_is(keyword, "end_header"))
            break;
        if ((pm_span_is(keyword, "format") && pm_span_starts(value, "binary")) ||
            (pm_span_is(keyword, "compress") && pm_span_is_among(value, "gzip bzip2")))
            return true;
    }
    return false;
}

/* ---- Lines ---- */

static plymap_status check_size(const pm_header *header, uint64_t more, plymap_error *error) {
    uint64_t limit = header->reader->options->max_header_bytes;
    if (pm_add_saturated(header->reader->stream.position, more) <= limit)
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_LIMIT, "the header is longer than %s bytes; --max-header-bytes raises the limit",
                   PM_COUNT(limit));
}

plymap_status pm_header_peek(pm_header *header, uint64_t wanted, pm_span *bytes, plymap_error *error) {
    PM_TRY(check_size(header, wanted, error));
    return pm_stream_peek(&header->reader->stream, wanted, bytes, error);
}

/* The first line sets the kind of line end. After a lone CR, an LF is not part of it, since a binary body may start
 * with one. After LF or CRLF, a lone CR ends no line. */
plymap_status pm_header_extend_line(pm_header *header, size_t offset, plymap_error *error) {
    bool first = header->reader->line == 1;
    pm_span bytes = {"", 0};
    size_t end = offset;
    for (;; end++) {
        if (end + 1 >= bytes.size) {
            PM_TRY(check_size(header, end, error));
            PM_TRY(pm_stream_peek(&header->reader->stream, end + 2, &bytes, error));
            bytes.size = pm_min(bytes.size, end + 4096);
        }
        if (end >= bytes.size || bytes.data[end] == '\n')
            break;
        bool lone_cr = bytes.data[end] == '\r' && (end + 1 == bytes.size || bytes.data[end + 1] != '\n');
        header->ends_with_cr |= first && lone_cr;
        if (bytes.data[end] == '\r' && header->ends_with_cr)
            break;
    }
    end = pm_min(end, bytes.size);
    header->raw_taken = pm_min(end + 1, bytes.size);
    bool crlf = end > offset && bytes.data[end - 1] == '\r';
    header->saw_cr |= crlf || header->ends_with_cr;
    /* Where the CR of each CRLF is doubled, every other line starts with the LF. */
    header->schema->crlf_header = crlf || (header->ends_with_cr && end > 0 && bytes.data[0] == '\n');
    header->raw = (pm_span){bytes.data, crlf ? end - 1 : end};
    return check_size(header, header->raw_taken, error);
}

plymap_status pm_header_next_line(pm_header *header, plymap_error *error) {
    pm_stream_skip(&header->reader->stream, header->raw_taken);
    header->reader->line++;
    PM_TRY(pm_header_extend_line(header, 0, error));
    if (header->raw_taken == 0)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the file ends before end_header");
    return PLYMAP_OK;
}

/* ---- Parts of lines ---- */

plymap_status pm_header_word(pm_span *rest, const char *what, pm_span *word, plymap_error *error) {
    *word = pm_span_word(rest);
    return word->size > 0 ? PLYMAP_OK : pm_fail(error, PLYMAP_ERROR_FORMAT, "expected %s, but the line ends", what);
}

plymap_status pm_header_count(pm_span word, const char *what, uint64_t *count, plymap_error *error) {
    if (pm_parse_number(word, '.', PLYMAP_NAT64, count) == PM_NUMBER_OK)
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_FORMAT, "expected %s, a whole number from 0 up, but found %s", what,
                   PM_QUOTE(word.data, word.size));
}

plymap_status pm_header_number(pm_header *header, pm_span word, plymap_type type, void *number, plymap_error *error) {
    bool comma = word.size > 0 && memchr(word.data, ',', word.size);
    pm_number_result result = pm_parse_number(word, comma ? ',' : '.', type, number);
    if (result > PM_NUMBER_OVERFLOW)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "expected a value of type %s, but found %s", plymap_type_name(type),
                       PM_QUOTE(word.data, word.size));
    if (!comma && result == PM_NUMBER_OK)
        return PLYMAP_OK;
    return pm_warn(header->reader->warnings, error, "line %s: %s %s", PM_COUNT(header->reader->line),
                   PM_QUOTE(word.data, word.size),
                   result == PM_NUMBER_OK ? "is read with a decimal comma" : "is too large, and is read as infinity");
}

plymap_status pm_header_ply_type(pm_span *rest, plymap_type *type, plymap_error *error) {
    pm_span word;
    PM_TRY(pm_header_word(rest, "a type", &word, error));
    *type = pm_type_from_ply_name(word);
    if (*type)
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_FORMAT,
                   "no type %s; expected char, uchar, short, ushort, int, uint, float, double or a name such as uint8",
                   PM_QUOTE(word.data, word.size));
}

plymap_status pm_header_end_line(pm_span rest, plymap_error *error) {
    rest = pm_span_trim(rest);
    if (rest.size == 0)
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_FORMAT, "expected the end of the line, but found %s",
                   PM_QUOTE(rest.data, rest.size));
}

plymap_status pm_header_comment(pm_header *header, pm_span rest, plymap_error *error) {
    return pm_schema_add_comment(header->schema, pm_span_trim(rest), error);
}

static plymap_status read_format(pm_header *header, pm_span rest, plymap_error *error) {
    static const struct {
        const char *name;
        bool binary, big;
    } known[] = {{"ascii", false, false}, {"binary_little_endian", true, false}, {"binary_big_endian", true, true}};
    if (header->has_format)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "a second format line");
    header->has_format = true;
    pm_span encoding;
    pm_span version;
    PM_TRY(pm_header_word(&rest, "an encoding", &encoding, error));
    PM_TRY(pm_header_word(&rest, "a version", &version, error));
    if (header->grammar->binary && pm_span_is(encoding, "binary"))
        encoding = pm_span_of(header->grammar->binary);
    size_t i = 0;
    while (i < PM_LENGTH(known) && !pm_span_is(encoding, known[i].name))
        i++;
    if (i == PM_LENGTH(known))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "no encoding %s", PM_QUOTE(encoding.data, encoding.size));
    if (!strchr(header->grammar->majors, version.data[0]) ||
        (version.size > 1 && version.data[1] != '.' && version.data[1] != ','))
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "%s has no version %s", header->schema->format,
                       PM_QUOTE(version.data, version.size));
    header->schema->encoding = known[i].name;
    header->schema->big_integers = header->schema->big_reals = known[i].big;
    header->reader->packed = known[i].binary;
    header->binary_follows |= known[i].binary;
    header->schema->version = pm_arena_copy(&header->schema->arena, version.data, version.size);
    return header->schema->version ? pm_header_end_line(rest, error) : pm_fail_memory(error);
}

static void count_case(pm_header_cases *cases, const pm_header *header) {
    if (cases->count++ == 0)
        cases->line = header->reader->line;
}

plymap_status pm_header_property(pm_header *header, plymap_element *element, pm_span rest, plymap_property encoding,
                                 plymap_error *error) {
    pm_span name = pm_span_trim(rest);
    if (name.size == 0)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the property has no name");
    /* Some writers put spaces in names, but a CR means that lines ran together. */
    if (line_length(name) < name.size)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the name %s holds a line end", PM_QUOTE(name.data, name.size));
    bool renamed;
    PM_TRY(pm_schema_add_property(header->schema, element, name, encoding, &renamed, error));
    if (renamed)
        count_case(&header->renamed, header);
    if (renamed && !header->first_renamed)
        header->first_renamed = element->properties[element->property_count - 1].name;
    return PLYMAP_OK;
}

/* ---- The whole header ---- */

/* Gives the current line in UTF-8, with a space for each NUL. */
static plymap_status line_text(pm_header *header, pm_span *text, plymap_error *error) {
    header->text.size = 0;
    PM_TRY(pm_buffer_reserve(&header->text, 1, error));
    PM_TRY(pm_charset_append_from(&header->text, header->raw, header->reader->charset, error));
    for (size_t i = 0; i < header->text.size; i++)
        if (header->text.data[i] == 0)
            header->text.data[i] = ' ';
    *text = pm_span_trim((pm_span){(const char *)header->text.data, header->text.size});
    return PLYMAP_OK;
}

static plymap_status read_line(pm_header *header, pm_span line, bool *last, plymap_error *error) {
    pm_span rest = line;
    pm_span word = pm_span_word(&rest);
    *last = pm_span_is(word, "end_header");
    if (!pm_span_is(word, "comment") && !pm_span_is(word, "meta") && memchr(header->raw.data, 0, header->raw.size))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "binary data in the header: %s",
                       PM_QUOTE(header->raw.data, header->raw.size));
    if (*last || word.size == 0)
        return pm_header_end_line(rest, error);
    if (pm_span_is(word, "format"))
        return read_format(header, rest, error);
    for (const pm_keyword *keyword = header->grammar->keywords; keyword->word; keyword++)
        if (pm_span_is(word, keyword->word))
            return keyword->read(header, rest, error);
    if (header->grammar->strict)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "no keyword %s in a %s header", PM_QUOTE(word.data, word.size),
                       header->schema->format);
    count_case(&header->unknown, header);
    return pm_header_comment(header, line, error);
}

static plymap_status read_lines(pm_header *header, plymap_error *error) {
    pm_span line;
    do {
        PM_TRY(pm_header_next_line(header, error));
        PM_TRY(line_text(header, &line, error));
    } while (line.size == 0);
    if (!pm_span_is(line, header->grammar->magic))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "expected \"%s\", but found %s", header->grammar->magic,
                       PM_QUOTE(line.data, line.size));
    for (bool last = false; !last;) {
        PM_TRY(pm_header_next_line(header, error));
        PM_TRY(line_text(header, &line, error));
        PM_TRY(read_line(header, line, &last, error));
    }
    pm_stream_skip(&header->reader->stream, header->raw_taken);
    if (!header->has_format)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the header has no format line");
    if (header->reader->transcoded && header->binary_follows)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "a binary body cannot be in UTF-16 or in a character set");
    return PLYMAP_OK;
}

plymap_status pm_header_read(pm_header *header, pm_reader *reader, const pm_grammar *grammar, plymap_error *error) {
    *header = (pm_header){.grammar = grammar, .reader = reader, .schema = reader->schema};
    plymap_status status = read_lines(header, error);
    pm_buffer_free(&header->text);
    if (status != PLYMAP_OK) {
        pm_error_prefix(error, "line %s", PM_COUNT(reader->line));
        return status;
    }
    if (header->unknown.count > 0)
        PM_TRY(pm_warn(reader->warnings, error, "line %s has no known keyword, and is kept as a comment (%s in all)",
                       PM_COUNT(header->unknown.line), PM_COUNT(header->unknown.count)));
    if (header->renamed.count > 0)
        PM_TRY(pm_warn(reader->warnings, error, "line %s repeats a property's name, so it is \"%s\" (%s in all)",
                       PM_COUNT(header->renamed.line), header->first_renamed, PM_COUNT(header->renamed.count)));
    return PLYMAP_OK;
}
