/* Orders the names of files, and matches them with globs. Neither depends on the locale. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* As strcmp, in natural order: a run of digits counts as its number, and '/' comes before any other byte. Names that
 * differ only in leading zeros are in the order of their bytes. */
int pm_compare_naturally(const char *a, const char *b);

/* The length of the start of `pattern` that has none of * ? [ */
size_t pm_glob_literal_length(const char *pattern);

/* Whether a path matches, part for part. ** stands for any number of folders, and no wildcard for a leading dot. */
bool pm_glob_matches(const char *pattern, const char *path);

/* Whether anything within a folder could. */
bool pm_glob_enters(const char *pattern, const char *folder);
