/* A mapping needs no descriptor of its own, and a file without one is guarded all the same. */
#include "cache/probe.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

enum { LIMIT = TEST_DESCRIPTOR_LIMIT };

Test(descriptors, more_sources_and_entries_than_the_limit_stay_open, .init = test_limit_descriptors) {
    static probe users[4 * LIMIT];
    const char *path = probe_source("file", PROBE_BYTES);
    for (int i = 0; i < 4 * LIMIT; i++) {
        /* By turns: built and kept, found, too large to keep, and built without a cache. */
        users[i] = (probe){.variant = (uint64_t)i / 2,
                           .options = {.guard = true, .max_cache_bytes = i % 4 == 2, .no_cache = i % 4 == 3}};
        ASSERT_OK(probe_open(&users[i], path));
        cr_assert_eq(users[i].built, i % 4 != 1);
    }
    for (int i = 0; i < 4 * LIMIT; i++) {
        cr_assert(probe_is_right(&users[i]));
        ASSERT_OK(pm_source_check_path(&users[i].source, &test_error));
        probe_close(&users[i]);
    }
}

Test(descriptors, more_files_than_the_limit_give_views, .init = test_limit_descriptors) {
    enum { COUNT = 3 * LIMIT, ROWS = 100000 };
    static plymap_file *files[COUNT];
    static plymap_view views[COUNT];
    const char *header = "ply\nformat %s 1.0\nelement v 100000\nproperty uchar a\nend_header\n";
    char *text = test_allocate(2 * ROWS);
    for (size_t i = 0; i < 2 * ROWS; i++)
        text[i] = i % 2 ? '\n' : '7';
    test_bytes sevens = {memset(test_allocate(ROWS), 7, ROWS), ROWS};
    test_bytes binary = test_join(test_text(test_format(header, "binary_little_endian")), sevens);
    const char *paths[] = {
        test_write("binary.ply", binary), test_write("packed.ply.gz", test_gzip(binary)),
        test_write("text.ply", test_join(test_text(test_format(header, "ascii")), (test_bytes){text, 2 * ROWS}))};
    for (int i = 0; i < COUNT; i++) {
        ASSERT_OK(plymap_open(paths[i % 3], &(plymap_options){.guard = true}, &files[i], &test_error));
        ASSERT_OK(plymap_get_view(test_element(files[i], "v"), NULL, 0, &views[i], &test_error));
    }
    for (int i = 0; i < COUNT; i++) {
        cr_assert_eq(memcmp(views[i].data, sevens.data, ROWS), 0);
        ASSERT_OK(plymap_check_source(files[i], &test_error));
        plymap_close(files[i]);
    }
}

Test(descriptors, a_file_keeps_its_own_while_they_are_plentiful) {
    probe user = {0};
    int lent;
    ASSERT_OK(probe_open(&user, probe_source("file", PROBE_BYTES)));
    cr_assert_eq(unlink(user.path), 0);
    cr_assert(pm_handle_borrow(&user.source.file, O_RDONLY, &lent) == 0 && lent == user.source.file.fd);
    pm_handle_return(&user.source.file, lent);
    ASSERT_OK(pm_source_check_bytes(&user.source, &test_error));
    probe_close(&user);
}

Test(descriptors, an_edit_is_seen_without_one_however_the_file_was_opened, .init = test_make_descriptors_scarce) {
    const char *path = test_write("file", BYTES("text"));
    cr_assert_eq(symlink(path, test_path("link")), 0);
    int fd = open(path, O_RDONLY);
    pm_source sources[2];
    ASSERT_OK(pm_source_open_path(&sources[0], test_path("link"), true, &(pm_work){0}, &test_error));
    ASSERT_OK(pm_source_open_fd(&sources[1], fd, true, &(pm_work){0}, &test_error));
    cr_assert(close(fd) == 0 && unlink(test_path("link")) == 0 && truncate(path, 5) == 0);
    for (int i = 0; i < 2; i++) {
        cr_assert_lt(sources[i].file.fd, 0);
        ASSERT_FAILS(pm_source_check_bytes(&sources[i], &test_error), PLYMAP_ERROR_CHANGED, "changed");
        pm_source_close(&sources[i]);
    }
}

Test(descriptors, a_file_without_a_name_keeps_its_own, .init = test_make_descriptors_scarce) {
    int fd = open(test_write("file", BYTES("text")), O_RDWR);
    pm_source source;
    cr_assert_eq(unlink(test_path("file")), 0);
    ASSERT_OK(pm_source_open_fd(&source, fd, true, &(pm_work){0}, &test_error));
    cr_assert_eq(ftruncate(fd, 5), 0);
    ASSERT_FAILS(pm_source_check_bytes(&source, &test_error), PLYMAP_ERROR_CHANGED, "changed");
    pm_source_close(&source);
}

Test(descriptors, a_replaced_source_without_one_keeps_its_old_bytes, .init = test_make_descriptors_scarce) {
    probe user = {0};
    uint64_t fingerprint;
    const char *path = probe_source("file", PROBE_BYTES);
    uint64_t old = fingerprint_of(path);
    ASSERT_OK(probe_open(&user, path));
    probe_source("file", PROBE_BYTES);
    ASSERT_OK(pm_source_check_bytes(&user.source, &test_error));
    ASSERT_OK(pm_cache_fingerprint(user.cache, &fingerprint, &test_error));
    cr_assert_eq(fingerprint, old);
    ASSERT_FAILS(pm_source_check_path(&user.source, &test_error), PLYMAP_ERROR_CHANGED, "replaced");
    probe_close(&user);
}

Test(descriptors, a_handle_lends_one_until_its_file_is_gone, .init = test_make_descriptors_scarce) {
    probe user = {0};
    int lent;
    ASSERT_OK(probe_open(&user, probe_source("file", PROBE_BYTES)));
    const pm_handle *file = user.entry->region.file;
    for (int i = 0; i < 2 * LIMIT; i++) {
        cr_assert_eq(pm_handle_borrow(file, i % 2 ? O_RDWR : O_RDONLY, &lent), 0);
        cr_assert_eq(pwrite(lent, user.entry->region.data, 1, 0), i % 2 ? 1 : -1);
        pm_handle_return(file, lent);
    }
    cr_assert_eq(rename(test_write("other", BYTES("other")), file->path), 0);
    cr_assert(pm_handle_borrow(file, O_RDWR, &lent) == ESTALE && lent == -1);
    cr_assert_eq(unlink(file->path), 0);
    cr_assert(pm_handle_borrow(file, O_RDONLY, &lent) == ESTALE && probe_is_right(&user));
    probe_close(&user);
}
