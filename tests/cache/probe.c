/* Drives the cache with a builder that copies the source. */
#include "cache/probe.h"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

static const char NOTES[] = "some notes";

const char *probe_source(const char *name, size_t size) {
    static uint64_t state;
    uint64_t *words = test_allocate(size + sizeof *words);
    for (size_t i = 0; i <= size / sizeof *words; i++)
        words[i] = test_random(&state);
    return test_write(name, (test_bytes){words, size});
}

static plymap_status copy_source(void *context, pm_sink *sink, pm_buffer *notes, plymap_error *error) {
    probe *self = context;
    self->built = true;
    PM_TRY(pm_sink_write(sink, 0, self->source.region.data, self->source.region.size, error));
    if (self->during_build)
        self->during_build(self);
    return pm_buffer_append(notes, NOTES, sizeof NOTES, error);
}

plymap_status probe_open(probe *self, const char *path) {
    pm_work work = pm_work_begin(&self->options);
    self->path = path;
    PM_TRY(pm_source_open_path(&self->source, path, self->options.guard, &work, &test_error));
    PM_TRY(pm_cache_create(&self->source, &self->options, self->variant, &self->cache, &test_error));
    pm_recipe recipe = {self->name ? self->name : "body", self->source.region.size, UINT64_MAX, copy_source, self};
    return pm_cache_get(self->cache, &recipe, &work, &self->entry, &test_error);
}

void probe_close(probe *self) {
    pm_entry_close(self->entry);
    pm_cache_free(self->cache);
    pm_source_close(&self->source);
}

bool probe_is_right(const probe *self) {
    test_bytes now = test_read(self->path);
    const pm_entry *entry = self->entry;
    return entry->region.size == now.size && memcmp(entry->region.data, now.data, now.size) == 0 &&
           entry->notes_size == sizeof NOTES && memcmp(entry->notes, NOTES, sizeof NOTES) == 0;
}

bool probe_builds_with(probe settings, const char *path) {
    ASSERT_OK(probe_open(&settings, path));
    cr_assert(probe_is_right(&settings), "the entry of %s is wrong", path);
    probe_close(&settings);
    return settings.built;
}

bool probe_builds(const char *path) {
    return probe_builds_with((probe){0}, path);
}

uint64_t fingerprint_of(const char *path) {
    probe user = {.options.no_cache = true};
    uint64_t fingerprint;
    ASSERT_OK(probe_open(&user, path));
    ASSERT_OK(pm_cache_fingerprint(user.cache, &fingerprint, &test_error));
    probe_close(&user);
    return fingerprint;
}

const char **files_in(const char *folder) {
    enum { MOST = 1000 };
    const char **paths = test_allocate((MOST + 1) * sizeof *paths);
    DIR *listing = opendir(folder);
    size_t count = 0;
    for (const struct dirent *item; listing && count < MOST && (item = readdir(listing));)
        if (strcmp(item->d_name, ".") != 0 && strcmp(item->d_name, "..") != 0)
            paths[count++] = test_format("%s/%s", folder, item->d_name);
    if (listing)
        closedir(listing);
    return paths;
}

size_t cache_file_count(void) {
    size_t count = 0;
    for (const char **paths = files_in(test_path("cache")); paths[count];)
        count++;
    return count;
}

const char *only_entry(void) {
    cr_assert_eq(cache_file_count(), 1);
    return files_in(test_path("cache"))[0];
}

void edit_keeping_mtime(const char *path) {
    struct stat before;
    cr_assert_eq(stat(path, &before), 0);
    flip_byte(path, UNSAMPLED);
    cr_assert_eq(utimensat(AT_FDCWD, path, (struct timespec[]){before.st_atim, before.st_mtim}, 0), 0);
}

void flip_byte(const char *path, off_t offset) {
    int fd = open(path, O_RDWR);
    unsigned char byte = 0;
    offset = lseek(fd, offset, offset < 0 ? SEEK_END : SEEK_SET);
    cr_assert_eq(pread(fd, &byte, 1, offset), 1);
    byte ^= 0xFF;
    cr_assert(pwrite(fd, &byte, 1, offset) == 1 && close(fd) == 0);
}
