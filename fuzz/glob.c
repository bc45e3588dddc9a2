/* Takes its input as a glob and two paths, a line each. Whatever matches must lie in folders that are entered, and the
 * natural order must be an order. */
#include "dataset/names.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition) ((condition) ? (void)0 : abort())

static int sign_of_order(const char *a, const char *b) {
    int order = pm_compare_naturally(a, b);
    return (order > 0) - (order < 0);
}

static void check_folders(const char *pattern, char *path) {
    for (char *slash = path; (slash = strchr(slash, '/')); slash++) {
        bool has_more = slash[strspn(slash, "/")] != 0;
        *slash = 0;
        REQUIRE(!has_more || pm_glob_enters(pattern, path));
        *slash = '/';
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *text = strndup((const char *)data, size);
    REQUIRE(text);
    char *rest = text;
    char *lines[3];
    for (int i = 0; i < 3; i++)
        lines[i] = rest ? strsep(&rest, "\n") : lines[i - 1];
    for (int i = 0; i < 3; i++) {
        const char *a = lines[i], *b = lines[(i + 1) % 3], *c = lines[(i + 2) % 3];
        REQUIRE(sign_of_order(a, b) == -sign_of_order(b, a));
        REQUIRE((sign_of_order(a, b) == 0) == (strcmp(a, b) == 0));
        REQUIRE(sign_of_order(a, b) != sign_of_order(b, c) || sign_of_order(a, b) == sign_of_order(a, c));
    }
    if (lines[1] != lines[0] && pm_glob_matches(lines[0], lines[1]))
        check_folders(lines[0], lines[1]);
    REQUIRE(lines[0][pm_glob_literal_length(lines[0])] || pm_glob_matches(lines[0], lines[0]));
    free(text);
    return 0;
}
