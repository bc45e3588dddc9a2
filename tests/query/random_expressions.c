/* Seeded random expressions agree with a row-by-row evaluator, with and without summaries and vector code. */
#include "base/cpu.h"
#include "query/oracle.h"
#include "query/row_block.h"

/* Rows are copies of samples, so that the slow evaluator sees each once. A block has few samples, which makes its
 * extremes narrow enough to decide many expressions. The last block has them all. */
enum { SAMPLES = 96, BLOCKS = PM_TUNED(8, 40), ROWS = BLOCKS * PM_BLOCK_ROWS + SAMPLES + 5 };

typedef struct table {
    sample samples[SAMPLES];
    uint8_t sample_of[ROWS];
    plymap_file *files[2]; /* the second has summaries */
} table;

static void put_sample(fixture *file, const sample *row) {
    put_integer(file, 2, (pm_int128)strlen(row->text));
    for (const char *at = row->text; *at; at++)
        put_integer(file, 1, *at);
    for (plymap_type type = PLYMAP_INT8; type <= PLYMAP_NAT128; type++)
        put_integer(file, plymap_type_size(type), row->integers[type]);
    put_integer(file, 1, row->integers[0]);
    for (pm_int128 i = 0; i < row->integers[0]; i++)
        put_integer(file, 4, i);
    for (plymap_type type = PLYMAP_REAL16; type <= PLYMAP_REAL128; type++)
        put_real(file, type, row->reals[type]);
}

static table *make_table(uint64_t *seed, bool big, bool ragged) {
    const char *lines = test_format("element row %d\nproperty string:nat16 text\n", ROWS);
    for (plymap_type type = PLYMAP_INT8; type <= PLYMAP_REAL128; type++)
        lines = test_format("%s%sproperty %s %s\n", lines,
                            type == PLYMAP_REAL16 ? "property array:1:nat8:int32 list\n" : "", plymap_type_name(type),
                            plymap_type_name(type));
    table *made = test_allocate(sizeof *made);
    fixture packed[SAMPLES];
    for (size_t i = 0; i < SAMPLES; i++) {
        made->samples[i] = random_sample(seed);
        if (!ragged) {
            made->samples[i].integers[0] = 3;
            made->samples[i].text = i % 2 ? "abc" : "cab";
        }
        packed[i] = (fixture){test_allocate(128), 0, big};
        put_sample(&packed[i], &made->samples[i]);
    }
    fixture file = fixture_begin(lines, big, ROWS * 128);
    for (size_t row = 0; row < ROWS; row++) {
        size_t block = row / PM_BLOCK_ROWS;
        size_t chosen = (block == BLOCKS ? row : 3 * block + test_random(seed) % (1 + block % 3)) % SAMPLES;
        made->sample_of[row] = (uint8_t)chosen;
        memcpy(file.data + file.size, packed[chosen].data, packed[chosen].size);
        file.size += packed[chosen].size;
    }
    made->files[0] = fixture_open(&file, "plain.ply2", 2);
    made->files[1] = fixture_open(&file, "summarised.ply2", 1);
    ASSERT_OK(plymap_build_summaries(test_element(made->files[1], "row"), &test_error));
    return made;
}

/* Returns whether the condition tells rows apart. */
static bool check(const table *data, const node *condition, bool portable) {
    static uint64_t expected[ROWS], found[ROWS + 1];
    bool matches[SAMPLES];
    for (size_t i = 0; i < SAMPLES; i++)
        matches[i] = holds(condition, &data->samples[i]);
    size_t count = 0;
    for (size_t row = 0; row < ROWS; row++)
        if (matches[data->sample_of[row]])
            expected[count++] = row;
    plymap_query_options options = {.where = spell(condition)};
    for (size_t i = 0; i < 2; i++) {
        plymap_query *query;
        pm_cpu_force_portable(portable != i);
        if (plymap_query_open(plymap_element_at(data->files[i], 0), &options, &query, &test_error) != PLYMAP_OK)
            cr_assert_fail("%s", test_error.message);
        size_t listed = drain(query, 1000, found);
        if (listed != count || memcmp(found, expected, count * sizeof *found) != 0)
            cr_assert_fail("%s\ngave %zu rows %s summaries, expected %zu", options.where, listed,
                           i ? "with" : "without", count);
    }
    return count > 0 && count < ROWS;
}

static void check_many(uint64_t seed, bool big, bool ragged, unsigned count) {
    table *data = make_table(&seed, big, ragged);
    unsigned telling = 0;
    for (unsigned i = 0; i < count; i++)
        telling += check(data, random_condition(&seed, 2), i % 2);
    cr_assert_gt(telling, count / 2);
    plymap_close(data->files[0]);
    plymap_close(data->files[1]);
}

Test(random_expressions, agree_on_little_endian_rows) {
    check_many(1, false, false, 800);
}

Test(random_expressions, agree_on_big_endian_integers) {
    check_many(2, true, false, 800);
}

Test(random_expressions, agree_on_rows_of_different_sizes) {
    check_many(3, true, true, PM_TUNED(60, 200));
}

Test(random_expressions, the_vector_kernels_take_part) {
    pm_cpu_force_portable(false);
    if (!pm_cpu_has_avx2())
        SKIP_TEST("this processor has no AVX2, so all suites compare the portable code only with itself");
    cr_assert_neq(pm_best_kernels(), &pm_portable_kernels);
}
