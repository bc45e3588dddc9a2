/* Rows that are not in memory are fetched without the kernel's read-ahead, with io_uring and without it. */
#include "support/support.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { HEIGHT = 400, WIDTH = 16384, ROWS = 300 };

/* Each pixel holds its own row number. */
static const plymap_element *open_cold(plymap_file **file) {
    uint32_t *pixels = test_allocate(sizeof *pixels * HEIGHT * WIDTH);
    for (uint32_t i = 0; i < HEIGHT * WIDTH; i++)
        pixels[i] = i;
    test_bytes header =
        BYTES("ply\nformat binary_little_endian 2.0\nelement pixel 400 16384\nproperty nat32 v\nend_header\n");
    const char *path = test_write("in.ply2", test_join(header, (test_bytes){pixels, sizeof *pixels * HEIGHT * WIDTH}));
    int fd = open(path, O_RDONLY);
    cr_assert_eq(fsync(fd), 0);
    ASSERT_OK(plymap_open(path, NULL, file, &test_error));
    const plymap_element *element = test_element(*file, "pixel");
    plymap_view view;
    ASSERT_OK(plymap_get_view(element, NULL, 0, &view, &test_error));
    cr_assert_eq(madvise((char *)view.data - header.size, sizeof *pixels * HEIGHT * WIDTH, MADV_DONTNEED), 0);
    cr_assert(posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED) == 0 && close(fd) == 0);
    return element;
}

static size_t resident_pages(const plymap_element *element) {
    static unsigned char present[HEIGHT * WIDTH / 1024];
    plymap_view view;
    ASSERT_OK(plymap_get_view(element, NULL, 0, &view, &test_error));
    size_t page = (size_t)getpagesize();
    size_t size = sizeof(uint32_t) * HEIGHT * WIDTH;
    cr_assert_eq(mincore((char *)view.data - (uintptr_t)view.data % page, size, present), 0);
    size_t count = 0;
    for (size_t i = 0; i < size / page; i++)
        count += present[i] & 1;
    return count;
}

/* A file system that lives in memory, such as tmpfs, ignores the request to evict. */
static void skip_unless_evicted(plymap_file *file, size_t resident) {
    if (resident < sizeof(uint32_t) * HEIGHT * WIDTH / (size_t)getpagesize() / 2)
        return;
    plymap_close(file);
    SKIP_TEST("the pages of a file in TMPDIR cannot be evicted; point it at a disk");
}

/* The values are tested even where the count of pages cannot be. */
static void gather_cold(bool remove_file) {
    plymap_file *file;
    const plymap_element *element = open_cold(&file);
    size_t before = resident_pages(element);
    cr_assert(!remove_file || unlink(test_path("in.ply2")) == 0);
    uint64_t rows[ROWS];
    uint32_t values[ROWS];
    for (size_t i = 0; i < ROWS; i++)
        rows[i] = (i * 7 % ROWS + 50) * WIDTH + i;
    ASSERT_OK(
        plymap_gather(element, rows, ROWS, &(plymap_column){.data = values, .size = sizeof values}, 1, &test_error));
    for (size_t i = 0; i < ROWS; i++)
        cr_assert_eq(values[i], rows[i]);
    skip_unless_evicted(file, before);
    cr_assert_leq(resident_pages(element), before + 2 * ROWS);
    plymap_close(file);
}

/* The last row is the one that would stand for all. */
Test(cold, a_warm_row_among_cold_ones_does_not_hide_them) {
    plymap_file *file;
    const plymap_element *element = open_cold(&file);
    size_t before = resident_pages(element);
    uint64_t rows[ROWS];
    uint32_t values[ROWS];
    plymap_column column = {.data = values, .size = sizeof values};
    for (size_t i = 0; i < ROWS; i++)
        rows[i] = (i * 7 % ROWS + 50) * WIDTH;
    ASSERT_OK(plymap_gather(element, rows + ROWS - 1, 1, &column, 1, &test_error));
    ASSERT_OK(plymap_gather(element, rows, ROWS, &column, 1, &test_error));
    skip_unless_evicted(file, before);
    cr_assert_leq(resident_pages(element), before + 2 * ROWS);
    plymap_close(file);
}

static void skip_without_io_uring(void) {
#ifndef PM_HAVE_URING
    SKIP_TEST("this build has no liburing");
#endif
    /* Where the call is allowed, it gets as far as the missing parameters. */
    if (syscall(SYS_io_uring_setup, 1, NULL) < 0 && errno != EFAULT)
        SKIP_TEST("io_uring is missing or blocked");
}

Test(cold, a_gather_reads_only_its_pages_through_io_uring) {
    skip_without_io_uring();
    gather_cold(false);
}

/* The kernel tells a ring's thread that it was closed some tens of milliseconds later. */
Test(cold, a_gather_does_not_interrupt_the_callers_next_wait) {
    skip_without_io_uring();
    int waiter = epoll_create1(0);
    gather_cold(false);
    cr_assert_eq(epoll_wait(waiter, &(struct epoll_event){0}, 1, 300), 0, "%s", strerror(errno));
}

Test(cold, a_gather_reads_only_its_pages_where_the_file_has_no_descriptor, .init = test_make_descriptors_scarce) {
    gather_cold(false);
}

Test(cold, a_gather_reads_only_its_pages_where_the_file_has_no_path_either, .init = test_make_descriptors_scarce) {
    gather_cold(true);
}

Test(cold, a_gather_reads_only_its_pages_where_io_uring_is_blocked) {
    struct sock_filter rules[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
                                  BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_setup, 0, 1),
                                  BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
                                  BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
    cr_assert_eq(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
    if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){4, rules}) != 0)
        SKIP_TEST("the kernel takes no seccomp filter, so io_uring cannot be blocked");
    gather_cold(false);
}

Test(cold, a_prefetch_brings_in_a_tile_and_little_else) {
    plymap_file *file;
    const plymap_element *element = open_cold(&file);
    size_t before = resident_pages(element);
    ASSERT_OK(plymap_prefetch(element, (plymap_slice[]){{100, 100 + ROWS, 1}, {5000, 5010, 1}}, &test_error));
    skip_unless_evicted(file, before);
    for (int waits = 0; waits < 3000 && resident_pages(element) < ROWS; waits++)
        usleep(10000);
    cr_assert(resident_pages(element) >= ROWS && resident_pages(element) <= before + 2 * ROWS);
    plymap_close(file);
}

/* Counts the threads whose name starts with `prefix`. */
static int thread_count(const char *prefix) {
    glob_t found;
    int count = 0;
    cr_assert_eq(glob("/proc/self/task/*/comm", 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        char name[32] = "";
        int fd = open(found.gl_pathv[i], O_RDONLY);
        count += fd >= 0 && read(fd, name, sizeof name - 1) > 0 && strncmp(name, prefix, strlen(prefix)) == 0;
        close(fd);
    }
    globfree(&found);
    return count;
}

/* The kernel names a worker for the thread that it serves. One that has ended stays in the listing for a moment. */
Test(cold, a_prefetch_leaves_no_thread_behind) {
    skip_without_io_uring();
    plymap_file *file;
    const plymap_element *element = open_cold(&file);
    size_t resident = resident_pages(element);
    int before = thread_count("");
    ASSERT_OK(plymap_prefetch(element, (plymap_slice[]){{100, 100 + ROWS, 1}, {5000, 5010, 1}}, &test_error));
    cr_assert_eq(thread_count(test_format("iou-wrk-%d\n", gettid())), 0);
    skip_unless_evicted(file, resident);
    for (int waits = 0; waits < 3000 && thread_count("") > before; waits++)
        usleep(10000);
    cr_assert_eq(thread_count(""), before);
    plymap_close(file);
}
