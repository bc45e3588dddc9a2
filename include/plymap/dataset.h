/* Opens many files as one. The rules at the top of plymap.h hold here too; docs/datasets.md says how files must agree.
 *
 * A dataset is a plymap_file like any other. Each of its elements has the rows of its members end to end, and row
 * numbers that refer to another element, such as a face's, count through all members. So plymap_writer_convert merges.
 * Its rows are copies: a view or a value makes the library keep them, and the copying calls do not. */
#ifndef PLYMAP_DATASET_H
#define PLYMAP_DATASET_H

#include <plymap/plymap.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Opens the files that `sources` name, in their order. Each is a file or a URL, a folder, an S3 prefix, a glob, or @
 * and the path of a list of those. `options` apply to every member. One source that names one file opens just as with
 * plymap_open, unless `file_column` is set. The caller owns `*file`, which is NULL after a failure. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_open_dataset(const char *const *sources, size_t source_count,
                                                             const plymap_options *options, plymap_file **file,
                                                             plymap_error *error);

/* Returns the name of the member at `index`, or NULL past the last. A file that is no dataset is its own one member. */
PLYMAP_API const char *plymap_member_at(const plymap_file *file, size_t index);

/* Gives the row numbers of `element` that come from one member. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_member_rows(const plymap_element *element, size_t member,
                                                            plymap_slice *rows, plymap_error *error);

#ifdef __cplusplus
}
#endif

#endif
