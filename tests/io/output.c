/* An output file appears whole or not at all. */
#include "io/output.h"
#include "support/support.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

static pm_output *draft(const char *path, const char *text) {
    pm_output *output;
    ASSERT_OK(pm_output_create(path, &output, &test_error));
    ASSERT_OK(pm_sink_write(pm_output_sink(output), 0, text, strlen(text), &test_error));
    return output;
}

static void commit(pm_output *output) {
    ASSERT_OK(pm_output_commit(output, &test_error));
    pm_output_free(output);
}

static mode_t mode_of(const char *path) {
    struct stat status;
    cr_assert_eq(lstat(path, &status), 0);
    return status.st_mode;
}

Test(output, a_new_file_appears_at_the_commit_under_the_umask) {
    cr_assert_eq(chdir(test_path("")), 0);
    umask(027);
    pm_output *output = draft("new", "text");
    cr_assert_neq(access("new", F_OK), 0);
    commit(output);
    cr_assert_str_eq(test_read("new").data, "text");
    cr_assert_eq(mode_of("new"), S_IFREG | 0640);
}

Test(output, without_a_commit_the_old_file_stays) {
    const char *path = test_write("old", BYTES("old"));
    pm_output_free(draft(path, "new"));
    cr_assert_str_eq(test_read(path).data, "old");
}

Test(output, a_replaced_file_keeps_its_permissions_and_the_link_to_it) {
    const char *path = test_write("old", BYTES("old and long"));
    cr_assert(chmod(path, 0664) == 0 && symlink("old", test_path("link")) == 0);
    umask(077);
    commit(draft(test_path("link"), "new"));
    cr_assert_str_eq(test_read(path).data, "new");
    cr_assert(mode_of(path) == (S_IFREG | 0664) && S_ISLNK(mode_of(test_path("link"))));
}

Test(output, a_pipe_or_an_open_file_is_written_and_not_replaced) {
    cr_assert_eq(mkfifo(test_path("pipe"), 0600), 0);
    int readers[] = {open(test_path("pipe"), O_RDONLY | O_NONBLOCK), open(test_write("file", BYTES("")), O_RDONLY)};
    const char *paths[] = {test_path("pipe"), test_format("/dev/fd/%d", readers[1])};
    for (int i = 0; i < 2; i++) {
        char text[8] = "";
        int fd;
        ASSERT_OK(pm_output_open_in_place(paths[i], &fd, &test_error));
        cr_assert(write(fd, "text", 4) == 4 && close(fd) == 0);
        cr_assert(read(readers[i], text, 7) == 4 && strcmp(text, "text") == 0);
    }
}

Test(output, a_bad_destination_fails_before_any_work) {
    pm_output *output;
    ASSERT_FAILS(pm_output_create(test_path("no/file"), &output, &test_error), PLYMAP_ERROR_SYSTEM, "No such file");
    ASSERT_FAILS(pm_output_create(test_path("no/"), &output, &test_error), PLYMAP_ERROR_SYSTEM, "No such file");
    ASSERT_FAILS(pm_output_open_in_place(test_path(""), &(int){0}, &test_error), PLYMAP_ERROR_SYSTEM, "Is a directory");
    cr_assert_null(output);
}

Test(output, a_file_that_nobody_may_write_is_refused_even_to_root) {
    pm_output *output;
    const char *path = test_write("old", BYTES("old"));
    cr_assert_eq(chmod(path, 0444), 0);
    ASSERT_FAILS(pm_output_create(path, &output, &test_error), PLYMAP_ERROR_SYSTEM, "Permission denied");
}

Test(output, a_file_in_a_folder_of_proc_is_replaced_like_any_other) {
    int fd;
    test_write("old", BYTES("old"));
    cr_assert_eq(chdir(test_path("")), 0);
    ASSERT_OK(pm_output_open_in_place("/proc/self/cwd/old", &fd, &test_error));
    cr_assert_eq(fd, -1);
}
