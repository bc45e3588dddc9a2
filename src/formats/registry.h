/* Finds a format of formats/list.h: by its name, by a path, or by a file's first bytes. */
#pragma once

#include "formats/write/encoder.h"

typedef struct pm_format {
    const char *name;
    const pm_decoder *decoder; /* NULL if it is only written */
    const pm_encoder *encoder; /* NULL if it is only read */
} pm_format;

/* Each returns NULL where there is none. The extension of `path` may stand before that of a compression. */
const pm_format *pm_format_at(size_t index);
const pm_format *pm_format_named(const char *name);
const pm_format *pm_format_of_path(const char *path);

const plymap_format *pm_format_describe(const pm_format *format);

/* Adds the names of the formats that are written, or of those that are read, to the message of a filled error. */
void pm_error_list_formats(plymap_error *error, bool written);

/* Refuses the name or the extension of a format whose library this build lacks. */
plymap_status pm_format_check_built(pm_span word, plymap_error *error);

/* Finds a format that can be written, or one that can be read, and else says which there are. */
plymap_status pm_format_find(const char *name, bool written, const pm_format **format, plymap_error *error);

/* Whether a file that starts with `head` is certain to hold binary data, whatever the options say. */
bool pm_format_is_binary(pm_span head);

/* Tells a file's format by the options, its first bytes and its name. The format has a decoder. */
plymap_status pm_format_detect(pm_span head, const char *name, const plymap_options *options, const pm_format **format,
                               plymap_error *error);

/* Whether any format has `key` among its summing_keys. A conversion carries such metadata into other formats. */
bool pm_meta_sums_up_rows(const char *key);

/* Whether the extension is one of a format that is read. */
bool pm_path_is_readable(const char *path);

/* The extension with its dot, before that of any compression; or nothing. */
pm_span pm_path_extension(const char *path);
