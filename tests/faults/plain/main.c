/* Runs each test in a process of its own, as Criterion does. */
#include <criterion/criterion.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_TESTS = 64, TIMEOUT_SECONDS = 300 };

static struct {
    const char *name;
    void (*run)(void);
} tests[MOST_TESTS];
static int test_count;

void plain_add_test(const char *name, void (*run)(void)) {
    cr_assert(test_count < MOST_TESTS);
    tests[test_count].name = name;
    tests[test_count++].run = run;
}

void plain_fail(const char *file, int line, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)fprintf(stderr, "%s:%d: assertion failed: ", file, line);
    (void)vfprintf(stderr, format, arguments);
    (void)fputc('\n', stderr);
    va_end(arguments);
    exit(EXIT_FAILURE);
}

int main(void) {
    int failed = 0;
    for (int i = 0; i < test_count; i++) {
        pid_t child = fork();
        if (child == 0) {
            alarm(TIMEOUT_SECONDS);
            tests[i].run();
            exit(EXIT_SUCCESS);
        }
        int status;
        if (child < 0 || waitpid(child, &status, 0) != child || status != 0) {
            (void)fprintf(stderr, "[FAIL] %s\n", tests[i].name);
            failed++;
        }
    }
    (void)fprintf(stderr, "Tested: %d | Failing: %d\n", test_count, failed);
    return failed > 0 || test_count == 0;
}
