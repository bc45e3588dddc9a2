/* What all tests share. Each test is a process of its own, and what these helpers return lives until it ends. */
#pragma once

#include <criterion/criterion.h>
#include <plymap/write.h>
#include <stdio.h>
#include <string.h>

typedef struct test_bytes {
    const void *data;
    size_t size;
} test_bytes;

/* A string literal, NUL bytes included, and any other string. */
#define BYTES(literal) ((test_bytes){literal, sizeof(literal) - 1})
test_bytes test_text(const char *text);

/* The error that the macros below look at. */
extern plymap_error test_error;

#define ASSERT_OK(call) cr_assert_eq(call, PLYMAP_OK, "%s", test_error.message)
#define ASSERT_HAS(text, part) test_assert_has(text, part, __FILE__, __LINE__)
#define ASSERT_FAILS(call, status, part)                                                                               \
    do {                                                                                                               \
        cr_assert_eq(call, status, "%s", test_error.message);                                                          \
        ASSERT_HAS(test_error.message, part);                                                                          \
    } while (0)
void test_assert_has(const char *text, const char *part, const char *file, int line);

/* Ends a test that this machine cannot run. Criterion shows a skip only when it is verbose, and fails on a warning. */
#define SKIP_TEST(reason)                                                                                              \
    do {                                                                                                               \
        (void)fprintf(stderr, "SKIPPED %s::%s: %s\n", criterion_current_suite->name, criterion_current_test->name,     \
                      reason);                                                                                         \
        cr_skip_test();                                                                                                \
    } while (0)

/* Zeroed memory, and a formatted string. */
void *test_allocate(size_t size);
__attribute__((format(printf, 1, 2))) char *test_format(const char *format, ...);
test_bytes test_join(test_bytes first, test_bytes second);

/* The next number of a seeded sequence. */
uint64_t test_random(uint64_t *state);

/* A path in the test's own folder. The first call also points PLYMAP_CACHE_DIR at "cache" in there. */
const char *test_path(const char *name);

/* Writes a file in that folder and returns its path; reads any file, with a NUL after it. */
const char *test_write(const char *name, test_bytes content);
test_bytes test_read(const char *path);

/* Lowers the process's limit of descriptors. The second also takes half of them, so that no file keeps its own. */
enum { TEST_DESCRIPTOR_LIMIT = 64 };
void test_limit_descriptors(void);
void test_make_descriptors_scarce(void);

test_bytes test_gzip(test_bytes content);
test_bytes test_bzip2(test_bytes content);

/* Writes, opens and prepares a file that must be good. The caller closes it. `options` may be NULL. */
plymap_file *test_open(const char *name, test_bytes content, const plymap_options *options);

/* Writes, opens and checks a file, and returns the first failure, which is in test_error. */
plymap_status test_check(const char *name, test_bytes content, const plymap_options *options);

/* Converts a file in memory to one of that name, and returns its bytes. */
test_bytes test_converted(test_bytes from, const char *name, plymap_write_options options);

const plymap_element *test_element(const plymap_file *file, const char *name);

/* An element's rows as `1.5 [0 1 2] "text"|...`, and its properties as `x:real32 y:real32`. */
const char *test_rows(const plymap_file *file, const char *element);
const char *test_properties(const plymap_file *file, const char *element);

/* The warnings so far, each ended by a line feed. */
const char *test_warnings(const plymap_file *file);
