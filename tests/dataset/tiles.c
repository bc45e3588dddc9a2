/* Makes the members of datasets for tests. */
#include "tiles.h"

#include <sys/stat.h>
#include <unistd.h>

static void put_bytes(const char *name, test_bytes content) {
    cr_assert_eq(chdir(test_path("")), 0);
    for (const char *slash = name; (slash = strchr(slash, '/')); slash++)
        mkdir(test_format("%.*s", (int)(slash - name), name), S_IRWXU);
    test_write(name, content);
}

void put_file(const char *name, const char *text) {
    put_bytes(name, test_text(text));
}

void put_ply(const char *name, const char *elements, const char *body) {
    put_file(name, test_format("ply\nformat ascii 1.0\n%send_header\n%s", elements, body));
}

void put_tile(const char *name, float first_x, unsigned count) {
    float *values = test_allocate(3 * (count + 1) * sizeof *values);
    for (size_t i = 0; i < count; i++) {
        values[3 * i] = first_x + (float)i;
        values[3 * i + 1] = (float)(i % 7);
    }
    const char *header = test_format("ply\nformat binary_little_endian 1.0\nelement vertex %u\nproperty float x\n"
                                     "property float y\nproperty float z\nend_header\n",
                                     count);
    put_bytes(name, test_join(test_text(header), (test_bytes){values, 3 * sizeof *values * count}));
}

plymap_status try_dataset(const char *sources, const plymap_options *options, plymap_file **file) {
    const char *words[16];
    size_t count = 0;
    for (char *rest = test_format("%s", sources); rest;)
        words[count++] = strsep(&rest, " ");
    return plymap_open_dataset(words, count, options, file, &test_error);
}

plymap_file *open_dataset(const char *sources, const plymap_options *options) {
    plymap_file *file;
    ASSERT_OK(try_dataset(sources, options, &file));
    return file;
}

const char *member_names(const char *sources) {
    plymap_file *file = open_dataset(sources, NULL);
    const char *names = "";
    for (size_t i = 0; plymap_member_at(file, i); i++)
        names = test_format("%s%s%s", names, i ? " " : "", plymap_member_at(file, i));
    plymap_close(file);
    return names;
}
