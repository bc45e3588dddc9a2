/* Fuzzes reading and printing numbers against the C library, and the batched and vector forms against single ones. */
#include "base/arithmetic.h"
#include "base/cpu.h"
#include "model/cast.h"
#include "sweeps/transcript.h"
#include "text/print_rows.h"
#include "text/tokens.h"

#include <fenv.h>
#include <math.h>

enum { MAX_INPUT = 4096, MAX_TOKENS = MAX_INPUT + 1, WIDEST = 16 };

/* glibc has it, but declares it for GCC only. */
pm_real128 strtof128(const char *text, char **end);

static pm_real128 parse_rounded(const char *word, int direction) {
    fesetround(direction);
    pm_real128 value = strtof128(word, NULL);
    fesetround(FE_TONEAREST);
    return value;
}

/* Rounding to an odd double first does not change what a much narrower type rounds to. */
static uint16_t parse_real16(const char *word) {
    fesetround(FE_DOWNWARD);
    double below = strtod(word, NULL);
    fesetround(FE_UPWARD);
    double above = strtod(word, NULL);
    fesetround(FE_TONEAREST);
    uint64_t bits;
    memcpy(&bits, &below, sizeof bits);
    return pm_real16_from_double(bits & 1 ? below : above);
}

static void check_real(const char *word, plymap_type type) {
    union {
        uint16_t real16;
        float real32;
        double real64;
        pm_real128 real128;
    } ours, theirs, again;
    if (type == PLYMAP_REAL16)
        theirs.real16 = parse_real16(word);
    else if (type == PLYMAP_REAL32)
        theirs.real32 = strtof(word, NULL);
    else if (type == PLYMAP_REAL64)
        theirs.real64 = strtod(word, NULL);
    else
        theirs.real128 = strtof128(word, NULL);
    const char *name = plymap_type_name(type);
    REQUIRE(pm_parse_number(pm_span_of(word), '.', type, &ours) <= PM_NUMBER_OVERFLOW, "%s is no %s", word, name);
    if (isnan(pm_load_real(&theirs, type, false))) {
        REQUIRE(isnan(pm_load_real(&ours, type, false)), "%s as %s", word, name);
        return;
    }
    REQUIRE(memcmp(&ours, &theirs, pm_type_size(type)) == 0, "%s as %s", word, name);
    char text[PLYMAP_NUMBER_SIZE];
    pm_span printed = {text, plymap_format_number(type, &ours, text)};
    REQUIRE(pm_parse_number(printed, '.', type, &again) == PM_NUMBER_OK &&
                memcmp(&ours, &again, pm_type_size(type)) == 0,
            "%s as %s prints as %s", word, name, text);
}

/* A real128 holds every integer of up to 113 bits. Of wider ones, only the nearest real is compared. */
static void check_integer(const char *word, plymap_type type) {
    pm_nat128 ours;
    bool accepted = pm_parse_number(pm_span_of(word), '.', type, &ours) == PM_NUMBER_OK;
    pm_real128 value = strtof128(word, NULL);
    if (accepted) {
        char text[PLYMAP_NUMBER_SIZE];
        plymap_format_number(type, &ours, text);
        REQUIRE(strtof128(text, NULL) == value, "%s as %s is %s", word, plymap_type_name(type), text);
    }
    bool is_signed = pm_type_is_signed_integer(type);
    pm_real128 end = ldexp(1, 8 * (int)pm_type_size(type) - is_signed);
    bool is_narrow = value > -0x1p113 && value < 0x1p113;
    if (!is_narrow && pm_type_size(type) == WIDEST)
        return;
    bool fits = is_narrow && value >= (is_signed ? -end : 0) && value < end && value == (pm_real128)(pm_int128)value &&
                parse_rounded(word, FE_DOWNWARD) == parse_rounded(word, FE_UPWARD);
    REQUIRE(accepted == fits, "%s as %s", word, plymap_type_name(type));
}

/* Fortran's 1.0D+03 and 0.1000-101 must give what they give with an E. */
static void check_fortran(pm_span text, const char *word, size_t mantissa_size, plymap_type type, pm_nat128 ours) {
    char spelled[MAX_INPUT + 2];
    const char *exponent = word + mantissa_size + ((word[mantissa_size] | 0x20) == 'd');
    (void)snprintf(spelled, sizeof spelled, "%.*se%s", (int)mantissa_size, word, exponent);
    char *end;
    (void)strtod(spelled, &end);
    pm_nat128 plain = 0;
    REQUIRE(strlen(word) == text.size && !*end &&
                pm_parse_number(pm_span_of(spelled), '.', type, &plain) == PM_NUMBER_OK && plain == ours,
            "%s as %s", word, plymap_type_name(type));
}

/* Beyond what the C library takes, there are only Fortran's spellings, and MSVC's, such as 1.#INF. */
static void check_word(pm_span text) {
    char word[MAX_INPUT + 1];
    memcpy(word, text.data, text.size);
    word[text.size] = 0;
    char *end;
    (void)strtod(word, &end);
    for (plymap_type type = PLYMAP_INT8; type <= PLYMAP_REAL128; type++) {
        pm_nat128 ours = 0;
        if (end == word + text.size)
            (pm_type_is_real(type) ? check_real : check_integer)(word, type);
        else if (pm_parse_number(text, '.', type, &ours) == PM_NUMBER_OK && !strchr(word, '#'))
            check_fortran(text, word, (size_t)(end - word), type, ours);
    }
}

static void check_batch_of_reals(pm_token_batch batch, char decimal, plymap_type type) {
    static uint32_t missed[MAX_TOKENS];
    size_t missed_count = pm_parse_reals(&batch, decimal, type, missed);
    size_t next = 0;
    for (size_t i = 0; i < batch.count; i++) {
        pm_nat128 single;
        pm_span word = pm_token_text(batch.text, batch.tokens[i]);
        bool same = pm_parse_number(word, decimal, type, &single) == PM_NUMBER_OK
                        ? memcmp(&single, (char *)batch.out + i * batch.out_stride, pm_type_size(type)) == 0
                        : next < missed_count && missed[next++] == i;
        REQUIRE(same, "%.*s as %s in a batch", (int)word.size, word.data, plymap_type_name(type));
    }
    REQUIRE(next == missed_count, "a batch missed a good number");
}

static int64_t plain_integer(pm_span word) {
    char text[PM_PLAIN_BYTES + 1] = "";
    if (word.size == 0 || word.size > PM_PLAIN_BYTES)
        return PM_NOT_PLAIN;
    memcpy(text, word.data, word.size);
    size_t sign = text[0] == '-';
    return word.size > sign && strspn(text + sign, "0123456789") == word.size - sign ? strtoll(text, NULL, 10)
                                                                                     : PM_NOT_PLAIN;
}

static void check_batches(pm_span text, const pm_buffer *tokens) {
    static int64_t out[MAX_TOKENS][2];
    pm_token_batch batch = {text,         (const pm_token *)tokens->data, 1, tokens->size / sizeof(pm_token), out,
                            sizeof out[0]};
    for (plymap_type type = PLYMAP_REAL16; type <= PLYMAP_REAL64; type++) {
        check_batch_of_reals(batch, '.', type);
        check_batch_of_reals(batch, ',', type);
    }
    pm_parse_plain_integers(&batch);
    for (size_t i = 0; i < batch.count; i++) {
        pm_span word = pm_token_text(text, batch.tokens[i]);
        REQUIRE(out[i][0] == plain_integer(word), "%.*s as a plain integer", (int)word.size, word.data);
    }
}

static void check_tokens(pm_span text) {
    pm_buffer tokens = {0};
    REQUIRE(pm_split_words(text, &tokens, NULL) == PLYMAP_OK, "out of memory");
    pm_span rest = text;
    for (size_t i = 0; i < tokens.size / sizeof(pm_token); i++) {
        pm_span found = pm_token_text(text, ((const pm_token *)tokens.data)[i]);
        pm_span word = pm_span_word(&rest);
        REQUIRE(found.data == word.data && found.size == word.size, "word %zu is misplaced", i);
    }
    REQUIRE(pm_span_word(&rest).size == 0, "a word is missing");
    check_batches(text, &tokens);
    pm_buffer_free(&tokens);
}

/* Takes the bytes as reals. */
static void check_printed_rows(pm_span bytes, plymap_type type) {
    static const char space[1 + PM_ROW_FORM_PADDING] = " ";
    static char rows[MAX_INPUT / sizeof(float) * (PLYMAP_NUMBER_SIZE + 1)], singles[sizeof rows];
    size_t count = bytes.size / pm_type_size(type);
    pm_row_form form = {&(pm_form_column){{space, 0}, type}, 1, {space, 1}, bytes.size % (PM_SPELL_JSON + 1)};
    *pm_format_rows(rows, &form, (const uint8_t *)bytes.data, count) = 0;
    *pm_format_numbers(singles, type, bytes.data, count, ' ', form.spelling) = 0;
    REQUIRE(strcmp(rows, singles) == 0, "rows print as %s instead of %s", rows, singles);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    pm_span text = {(const char *)data, pm_min(size, MAX_INPUT)};
    for (pm_span rest = text, word; (word = pm_span_word(&rest)).size > 0;)
        check_word(word);
    for (int portable = 0; portable < 2; portable++) {
        pm_cpu_force_portable(portable);
        check_tokens(text);
        check_printed_rows(text, PLYMAP_REAL32);
        check_printed_rows(text, PLYMAP_REAL64);
    }
    return 0;
}
