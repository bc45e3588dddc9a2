/* Cuts an expression into tokens, and points at places in it. */
#include "query/tokens.h"

#include "base/utf8.h"
#include "text/number.h"

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static bool starts_word(char c) {
    return ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c == '_' || (uint8_t)c >= 0x80;
}

static size_t word_size(const char *at) {
    size_t size = 0;
    while (starts_word(at[size]) || is_digit(at[size]) || at[size] == '.')
        size++;
    return size;
}

static plymap_status read_number(pm_query_token *token, plymap_error *error) {
    const char *at = token->source.data;
    size_t size = word_size(at);
    bool hexadecimal = pm_span_starts((pm_span){at, size}, "0x");
    if (!hexadecimal && (at[size - 1] | 0x20) == 'e' && (at[size] == '+' || at[size] == '-'))
        size += 1 + word_size(at + size + 1);
    token->source.size = size;
    bool integer = hexadecimal || strspn(at, "0123456789") == size;
    token->kind = integer ? PM_TOKEN_INTEGER : PM_TOKEN_REAL;
    pm_number_result result =
        pm_parse_number(token->source, '.', integer ? PLYMAP_INT128 : PLYMAP_REAL64, &token->number);
    if (result == PM_NUMBER_RANGE)
        return pm_fail_argument(error, "an integer may have 127 bits at most; write this as a real");
    if (result != PM_NUMBER_OK && result != PM_NUMBER_OVERFLOW)
        return pm_fail_argument(error, "%s is not a number; a name like it goes in `backticks`", PM_QUOTE(at, size));
    return PLYMAP_OK;
}

static plymap_status read_quoted(pm_query_token *token, pm_arena *arena, plymap_error *error) {
    static const char escapes[] = "\\'\"`nrt";
    static const char meanings[] = "\\'\"`\n\r\t";
    const char *at = token->source.data;
    size_t end = 1;
    while (at[end] && at[end] != at[0])
        end += at[end] == '\\' && at[end + 1] ? 2 : 1;
    if (!at[end])
        return pm_fail_argument(error, "this quote is never closed");
    char *text = pm_arena_allocate(arena, end);
    if (!text)
        return pm_fail_memory(error);
    size_t size = 0;
    for (size_t i = 1; i < end; i++) {
        text[size++] = at[i];
        if (at[i] != '\\')
            continue;
        const char *escape = strchr(escapes, at[++i]);
        if (!escape) {
            token->source.data += i - 1;
            return pm_fail_argument(error, "unknown escape; write a backslash as \\\\");
        }
        text[size - 1] = meanings[escape - escapes];
    }
    token->kind = at[0] == '`' ? PM_TOKEN_NAME : PM_TOKEN_TEXT;
    token->source.size = end + 1;
    token->text = (pm_span){text, size};
    return PLYMAP_OK;
}

plymap_status pm_next_query_token(const char *at, pm_arena *arena, pm_query_token *token, plymap_error *error) {
    static const char *const pairs[] = {"<=", ">=", "==", "!=", "&&", "||", "**"};
    while (pm_is_space(*at))
        at++;
    *token = (pm_query_token){.kind = PM_TOKEN_END, .source = {at, 0}};
    if (!*at)
        return PLYMAP_OK;
    if (is_digit(at[0]) || (at[0] == '.' && is_digit(at[1])))
        return read_number(token, error);
    if (strchr("'\"`", *at))
        return read_quoted(token, arena, error);
    if (starts_word(*at)) {
        token->kind = PM_TOKEN_WORD;
        token->source.size = word_size(at);
        token->text = (pm_span){pm_arena_copy(arena, at, token->source.size), token->source.size};
        return token->text.data ? PLYMAP_OK : pm_fail_memory(error);
    }
    token->kind = PM_TOKEN_SYMBOL;
    token->source.size = 1;
    for (size_t i = 0; i < PM_LENGTH(pairs); i++)
        token->source.size += at[0] == pairs[i][0] && at[1] == pairs[i][1];
    return PLYMAP_OK;
}

/* The bytes of the character at `at`, and whether a message would escape it. */
static size_t character_at(const char *at, const char *end, bool *odd) {
    size_t size = pm_utf8_character(at, (size_t)(end - at));
    *odd = pm_utf8_printable(at, (size_t)(end - at)) == 0;
    return size ? size : 1;
}

void pm_point_at(const char *noun, const char *expression, const char *place, plymap_error *error) {
    enum { BEFORE = 48, WIDTH = 72 };
    const char *end = expression + strlen(expression);
    bool odd;
    size_t column = 0;
    for (const char *at = expression; at < place; at += character_at(at, end, &odd))
        column++;
    size_t hidden = column >= WIDTH ? column - BEFORE : 0;
    char line[4 * WIDTH + 1];
    size_t used = 0;
    const char *at = expression;
    for (size_t i = 0; at < end && i < hidden + WIDTH; i++) {
        size_t size = character_at(at, end, &odd);
        if (i >= hidden) {
            memcpy(line + used, !odd ? at : pm_is_space(*at) ? " " : "?", odd ? 1 : size);
            used += odd ? 1 : size;
        }
        at += size;
    }
    line[used] = 0;
    pm_error_prefix(error, "%s, column %zu", noun, column + 1);
    pm_error_add_line(error, "  %s%s%s", hidden ? "..." : "", line, at < end ? "..." : "");
    pm_error_add_line(error, "  %*s", (int)(column - hidden + (hidden ? 4 : 1)), "^");
}
