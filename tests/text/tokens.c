/* Tests the batched token calls, vector and portable, on text that touches guard pages. */
#include "text/tokens.h"
#include "base/cpu.h"
#include "text/oracle.h"

#include <fenv.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { ROOM = 1 << 16, MOST_TOKENS = 600 };

/* A copy that starts right after a page that cannot be read, or ends right before one. */
static pm_span guarded(const char *text, size_t size, bool at_end) {
    static char *room;
    if (!room) {
        room = (char *)mmap(NULL, 3 * ROOM, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) + ROOM;
        cr_assert_eq(mprotect(room, ROOM, PROT_READ | PROT_WRITE), 0);
    }
    return (pm_span){memcpy(at_end ? room + ROOM - size : room, text, size), size};
}

static pm_span random_bytes(uint64_t *seed, size_t round) {
    static const char common[] = "  \n\n\r\r\t\v\f,,\"1x";
    static char text[10000];
    size_t size = round % 100 == 99 ? sizeof text - round % 131 : round / 4 % 300;
    uint64_t rare = 1 + test_random(seed) % 9;
    for (size_t i = 0; i < size; i++)
        text[i] = (char)(test_random(seed) % rare ? test_random(seed) : (uint64_t)common[test_random(seed) % 15]);
    pm_cpu_force_portable(round & 1);
    return guarded(text, size, round & 2);
}

Test(tokens, words_are_what_lies_between_white_space) {
    uint64_t seed = 1;
    pm_buffer tokens = {0};
    for (size_t round = 0; round < 5000; round++) {
        pm_span text = random_bytes(&seed, round + round / 100);
        CHECK(pm_split_words(text, &tokens, NULL) == PLYMAP_OK, "no memory");
        pm_span rest = text;
        for (size_t i = 0; i < tokens.size / sizeof(pm_token); i++) {
            pm_span expected = pm_span_word(&rest);
            pm_span word = pm_token_text(text, ((pm_token *)tokens.data)[i]);
            CHECK(word.size > 0 && word.data == expected.data && word.size == expected.size, "round %zu", round);
        }
        CHECK(pm_span_word(&rest).size == 0, "round %zu", round);
    }
    pm_buffer_free(&tokens);
}

Test(tokens, cells_are_what_lies_between_marks) {
    uint64_t seed = 2;
    pm_buffer tokens = {0};
    for (size_t round = 0; round < 5000; round++) {
        pm_span text = random_bytes(&seed, round + round / 100);
        CHECK(pm_split_cells(text, ",\"\r\n", &tokens, NULL) == PLYMAP_OK, "no memory");
        const pm_token *cell = (pm_token *)tokens.data;
        for (size_t i = 0, start = 0; i <= text.size; i++) {
            if (i < text.size && (!text.data[i] || !strchr(",\"\r\n", text.data[i])))
                continue;
            CHECK(cell->start == start && cell->end == i, "round %zu", round);
            start = i + 1;
            cell++;
        }
        CHECK((const uint8_t *)cell == tokens.data + tokens.size, "round %zu", round);
    }
    pm_buffer_free(&tokens);
}

Test(tokens, a_text_of_nothing_but_marks_fits_its_buffer) {
    pm_buffer tokens = {0};
    ASSERT_OK(pm_split_cells((pm_span){test_allocate(ROOM), ROOM}, "\0\0\0", &tokens, &test_error));
    cr_assert_eq(tokens.size, (ROOM + 1) * sizeof(pm_token));
    pm_buffer_free(&tokens);
}

Test(tokens, lf_crlf_and_cr_each_count_once) {
    uint64_t seed = 3;
    for (size_t round = 0; round < 5000; round++) {
        pm_span text = random_bytes(&seed, round);
        uint64_t count = 0;
        for (size_t i = 0; i < text.size; i++)
            count += text.data[i] == '\r' || (text.data[i] == '\n' && (i == 0 || text.data[i - 1] != '\r'));
        CHECK(pm_count_line_ends(text) == count, "round %zu", round);
    }
}

/* A number as writers print them, in one of a few styles; now and then with a byte changed or cut short. */
static size_t random_token(uint64_t *seed, unsigned style, char decimal, char *text) {
    static const char *const formats[] = {"%.6f", "%g", "%.17g", "%.18e", "%.9g", "%+.3E", "%.24f", "%.0f", "%#.0f"};
    uint64_t choice = test_random(seed);
    int spread = style & 16 ? 200 : 44;
    double value =
        ldexp((double)(int64_t)test_random(seed), (int)(test_random(seed) % (unsigned)spread) - 56 - spread / 2);
    if (choice % 7 == 0) /* a tie of real32 */
        value = ((double)(float)value + nextafterf((float)value, 0)) / 2;
    size_t size = (size_t)sprintf(text, formats[(style % 16 < 9 ? style % 16 : choice >> 8) % 9], value);
    char *point = strchr(text, '.');
    if (point)
        *point = decimal;
    char *letter = strpbrk(text, "eE");
    if (letter && choice % 3 == 0)
        --*letter; /* Fortran's */
    if (choice % 11 == 0)
        text[test_random(seed) % size] = "0000099-+.,eEdD/: \xb5"[test_random(seed) % 20];
    return choice % 13 == 0 ? test_random(seed) % size : size;
}

/* Tokens touch one another, so that the bytes around one are as misleading as can be. */
static pm_token_batch random_batch(uint64_t *seed, size_t round, char decimal, size_t size) {
    static char text[ROOM];
    static pm_token tokens[MOST_TOKENS];
    static uint8_t out[MOST_TOKENS * 24];
    size_t count = test_random(seed) % MOST_TOKENS;
    unsigned style = test_random(seed) % 32;
    uint32_t used = 0;
    for (size_t i = 0; i < count; i++) {
        tokens[i].start = used;
        tokens[i].end = used += (uint32_t)random_token(seed, style, decimal, text + used);
    }
    pm_cpu_force_portable(round % 5 == 0);
    size_t stride = round % 7 ? 1 : 3;
    memset(out, 0xAA, sizeof out);
    pm_span copy = guarded(text, used, test_random(seed) & 1);
    return (pm_token_batch){copy, tokens, stride, count / stride, out + 1, round % 3 ? size : size + 3};
}

Test(tokens, a_batch_of_reals_equals_one_at_a_time) {
    static const plymap_type types[] = {PLYMAP_REAL32, PLYMAP_REAL64, PLYMAP_REAL16};
    uint64_t seed = 4;
    for (size_t round = 0; round < oracle_cases(5000); round++) {
        plymap_type type = types[round % 101 ? round % 2 : 2];
        size_t size = pm_type_size(type);
        char decimal = round % 11 ? '.' : ',';
        pm_token_batch batch = random_batch(&seed, round, decimal, size);
        uint32_t missed[MOST_TOKENS];
        fesetround(round % 13 ? FE_TONEAREST : FE_UPWARD);
        size_t missed_count = pm_parse_reals(&batch, decimal, type, missed);
        fesetround(FE_TONEAREST);
        size_t seen = 0;
        for (size_t i = 0; i < batch.count; i++) {
            pm_span text = pm_token_text(batch.text, batch.tokens[i * batch.token_stride]);
            const uint8_t *out = (uint8_t *)batch.out + i * batch.out_stride;
            uint64_t expected;
            bool right = pm_parse_number(text, decimal, type, &expected) == PM_NUMBER_OK
                             ? memcmp(out, &expected, size) == 0
                             : seen < missed_count && missed[seen++] == i;
            CHECK(right && (batch.out_stride == size || out[size] == 0xAA), "%.*s", (int)text.size, text.data);
        }
        CHECK(seen == missed_count && ((uint8_t *)batch.out)[batch.count * batch.out_stride] == 0xAA, "%zu", round);
    }
}

/* Ties from 2^50 to 2^63 have at most 19 digits, so some of these are exact. */
Test(tokens, a_batch_rounds_many_digits_near_ties_like_the_c_library) {
    static char text[ROOM];
    pm_token tokens[MOST_TOKENS];
    double out[MOST_TOKENS];
    uint32_t missed[MOST_TOKENS];
    uint64_t seed = 6;
    for (size_t round = 0; round < oracle_cases(2000); round++) {
        int exponent = (int)(round / 2 % 170) - 30;
        uint32_t used = 0;
        for (size_t i = 0; i < MOST_TOKENS; i++) {
            long double tie = ldexpl((long double)(test_random(&seed) >> 10 | UINT64_C(1) << 53 | 1), exponent - 53);
            int digits = 16 + (int)(test_random(&seed) % 4);
            tokens[i].start = used;
            used += (uint32_t)sprintf(text + used, round % 2 ? "%.*Lg " : "%.*Le ", digits - (round % 2 == 0), tie);
            tokens[i].end = used - 1;
        }
        pm_token_batch batch = {{text, used}, tokens, 1, MOST_TOKENS, out, sizeof *out};
        CHECK(pm_parse_reals(&batch, '.', PLYMAP_REAL64, missed) == 0, "round %zu", round);
        for (size_t i = 0; i < MOST_TOKENS; i++)
            CHECK(out[i] == strtod(text + tokens[i].start, NULL), "%.26s", text + tokens[i].start);
    }
}

Test(tokens, plain_integers_are_those_that_strtoll_reads_in_sixteen_bytes) {
    uint64_t seed = 5;
    size_t plain_count = 0;
    for (size_t round = 0; round < oracle_cases(2000); round++) {
        pm_token_batch batch = random_batch(&seed, round, '.', sizeof(int64_t));
        pm_parse_plain_integers(&batch);
        for (size_t i = 0; i < batch.count; i++) {
            pm_span token = pm_token_text(batch.text, batch.tokens[i * batch.token_stride]);
            char text[128] = "";
            memcpy(text, token.data, token.size);
            char *end;
            int64_t expected = strtoll(text, &end, 10);
            bool plain = end > text && end == text + token.size && token.size <= 16 && *text != '+' && *text != ' ';
            int64_t value;
            memcpy(&value, (uint8_t *)batch.out + i * batch.out_stride, sizeof value);
            CHECK(value == (plain ? expected : PM_NOT_PLAIN), "%s", text);
            plain_count += plain;
        }
    }
    cr_assert_gt(plain_count, 1000);
}

Test(tokens, a_survey_of_integers_notices_one_odd_or_negative_token_anywhere) {
    static const char *const specials[] = {"0", "07", "00000000", "012345678", "-5", "-123456789", "1.5", "12345678"};
    enum { COUNT = 40 };
    for (size_t round = 0; round < 2 * PM_LENGTH(specials) * COUNT; round++) {
        const char *special = specials[round / COUNT / 2];
        char text[8 * COUNT];
        pm_token tokens[COUNT];
        int64_t out[COUNT];
        uint32_t used = 0;
        for (size_t i = 0; i < COUNT; i++) {
            tokens[i].start = used;
            used += (uint32_t)sprintf(text + used, "%s ", i == round % COUNT ? special : i % 2 ? "100" : "0");
            tokens[i].end = used - 1;
        }
        pm_cpu_force_portable(round / COUNT % 2);
        pm_integer_traits traits = pm_survey_integers(&(pm_token_batch){{text, used}, tokens, 1, COUNT, out, 8});
        bool is_real = strchr(special, '.');
        CHECK(traits.odd == (is_real || (special[0] == '0' && special[1])), "%s", special);
        CHECK(traits.negative == (special[0] == '-') && (is_real || out[round % COUNT] == strtoll(special, NULL, 10)),
              "%s", special);
    }
}
