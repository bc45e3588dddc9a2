/* What the tests of writing share. */
#include "convert/writing.h"

#include <dirent.h>
#include <stdlib.h>

const char *written_warnings = "";

static void keep_warning(void *user, const char *warning) {
    (void)user;
    written_warnings = test_format("%s%s\n", written_warnings, warning);
}

static plymap_status open_writer(const char *name, plymap_write_options options, plymap_writer **writer) {
    written_warnings = "";
    options.warn = keep_warning;
    return plymap_writer_open(test_path(name), &options, writer, &test_error);
}

plymap_writer *begin_file(const char *name, plymap_write_options options) {
    plymap_writer *writer;
    ASSERT_OK(open_writer(name, options, &writer));
    return writer;
}

plymap_status end_file(plymap_writer *writer, plymap_status status) {
    if (status == PLYMAP_OK)
        status = plymap_writer_finish(writer, &test_error);
    plymap_writer_close(writer);
    return status;
}

plymap_status convert_text(const char *from, const char *content, const char *to, plymap_write_options options) {
    plymap_file *file = test_open(from, test_text(content), NULL);
    plymap_writer *writer;
    plymap_status status = open_writer(to, options, &writer);
    if (status == PLYMAP_OK)
        status = end_file(writer, plymap_writer_convert(writer, file, &test_error));
    plymap_close(file);
    return status;
}

const char *converted(const char *from, const char *content, const char *to, plymap_write_options options) {
    ASSERT_OK(convert_text(from, content, to, options));
    return content_of(to);
}

const char *content_of(const char *name) {
    return test_read(test_path(name)).data;
}

plymap_file *open_written(const char *name) {
    plymap_file *file;
    ASSERT_OK(plymap_open(test_path(name), NULL, &file, &test_error));
    ASSERT_OK(plymap_prepare(file, &test_error));
    return file;
}

const char *folder_listing(void) {
    struct dirent **entries;
    const char *listing = "";
    int count = scandir(test_path("."), &entries, NULL, alphasort);
    cr_assert_geq(count, 0);
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0 && strcmp(name, "cache") != 0)
            listing = test_format("%s%s ", listing, name);
        free(entries[i]);
    }
    free(entries);
    return listing;
}
