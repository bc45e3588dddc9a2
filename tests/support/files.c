/* Memory, folders and files for tests. */
#include "base/arena.h"
#include "support/support.h"

#include <bzlib.h>
#include <ftw.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>
#include <zlib.h>

plymap_error test_error;

static pm_arena arena;
static char *folder;
static pid_t folder_owner;

void test_assert_has(const char *text, const char *part, const char *file, int line) {
    cr_assert(text && strstr(text, part), "%s:%d: no \"%s\" in \"%s\"", file, line, part, text ? text : "(null)");
}

void *test_allocate(size_t size) {
    void *memory = pm_arena_allocate(&arena, size + 1);
    if (!memory)
        abort();
    return memory;
}

char *test_format(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *printed;
    int length = vasprintf(&printed, format, arguments);
    va_end(arguments);
    if (length < 0)
        abort();
    char *text = memcpy(test_allocate((size_t)length), printed, (size_t)length + 1);
    free(printed);
    return text;
}

test_bytes test_text(const char *text) {
    return (test_bytes){text, strlen(text)};
}

test_bytes test_join(test_bytes first, test_bytes second) {
    char *joined = test_allocate(first.size + second.size);
    memcpy(joined, first.data, first.size);
    memcpy(joined + first.size, second.data, second.size);
    return (test_bytes){joined, first.size + second.size};
}

/* SplitMix64. */
uint64_t test_random(uint64_t *state) {
    uint64_t bits = *state += 0x9E3779B97F4A7C15U;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBU;
    return bits ^ bits >> 31;
}

static int remove_one(const char *path, const struct stat *status, int kind, struct FTW *place) {
    (void)status, (void)kind, (void)place;
    return remove(path);
}

static void remove_folder(void) {
    if (getpid() == folder_owner)
        nftw(folder, remove_one, 16, FTW_DEPTH | FTW_PHYS);
}

const char *test_path(const char *name) {
    if (!folder) {
        const char *parent = getenv("TMPDIR");
        folder = test_format("%s/plymap-test-XXXXXX", parent ? parent : "/tmp");
        folder_owner = getpid();
        cr_assert(mkdtemp(folder) && atexit(remove_folder) == 0);
        setenv("PLYMAP_CACHE_DIR", test_format("%s/cache", folder), 1);
    }
    return test_format("%s/%s", folder, name);
}

const char *test_write(const char *name, test_bytes content) {
    const char *path = test_path(name);
    unlink(path);
    FILE *file = fopen(path, "wb");
    if (!file || (content.size > 0 && fwrite(content.data, content.size, 1, file) != 1) || fclose(file) != 0)
        cr_assert_fail("cannot write %s", path);
    return path;
}

test_bytes test_read(const char *path) {
    FILE *file = fopen(path, "rb");
    cr_assert(file && fseek(file, 0, SEEK_END) == 0, "cannot read %s", path);
    size_t size = (size_t)ftell(file);
    void *data = test_allocate(size);
    cr_assert(fseek(file, 0, SEEK_SET) == 0 && fread(data, 1, size, file) == size && fclose(file) == 0);
    return (test_bytes){data, size};
}

void test_limit_descriptors(void) {
    struct rlimit limit;
    cr_assert_eq(getrlimit(RLIMIT_NOFILE, &limit), 0);
    limit.rlim_cur = TEST_DESCRIPTOR_LIMIT;
    cr_assert_eq(setrlimit(RLIMIT_NOFILE, &limit), 0);
}

void test_make_descriptors_scarce(void) {
    test_limit_descriptors();
    for (int i = 0; i < TEST_DESCRIPTOR_LIMIT / 2; i++)
        cr_assert(dup(STDERR_FILENO) >= 0);
}

test_bytes test_gzip(test_bytes content) {
    enum { GZIP_WINDOW = 15 + 16 };
    z_stream stream = {.next_in = (void *)content.data, .avail_in = (uInt)content.size};
    cr_assert_eq(deflateInit2(&stream, 1, Z_DEFLATED, GZIP_WINDOW, 8, Z_DEFAULT_STRATEGY), Z_OK);
    stream.avail_out = (uInt)deflateBound(&stream, content.size);
    void *packed = stream.next_out = test_allocate(stream.avail_out);
    cr_assert_eq(deflate(&stream, Z_FINISH), Z_STREAM_END);
    deflateEnd(&stream);
    return (test_bytes){packed, stream.total_out};
}

test_bytes test_bzip2(test_bytes content) {
    unsigned size = (unsigned)(content.size + content.size / 50 + 1000);
    char *packed = test_allocate(size);
    cr_assert_eq(BZ2_bzBuffToBuffCompress(packed, &size, (char *)content.data, (unsigned)content.size, 1, 0, 0), BZ_OK);
    return (test_bytes){packed, size};
}
