/* Fuzzes cache entries. An entry is bound to its source's inode and times, so an input is not an entry but a plan: it
 * picks a source, whose entries are built, then damaged as it says, and then used. */
#include "base/cpu.h"
#include "sweeps/fixtures.h"
#include "sweeps/transcript.h"

#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

enum { MAX_SOURCES = 64, LIST_ROWS = 100 };

/* An input is a source's number, a mode, and edits. */
typedef enum mode {
    VERIFIED, /* every byte is checked first, so the answer must be right */
    TRUSTED,  /* a body is believed, so values may be wrong, but nothing worse may happen */
    BLIND,    /* likewise, and no checksum sees the damage, which so reaches the code behind them */
    MODE_COUNT
} mode;

typedef struct edit {
    uint8_t entry;
    uint8_t action;
    uint8_t offset[2];
    uint8_t byte;
} edit;

static char folder[PATH_MAX / 2];
static char cache_dir[PATH_MAX];
static char sources[MAX_SOURCES][PATH_MAX];
static size_t source_count;
static bool is_blind;

uint64_t __real_pm_hash(const void *data, size_t size, uint64_t seed);
uint64_t __wrap_pm_hash(const void *data, size_t size, uint64_t seed) {
    return __real_pm_hash(data, is_blind ? 0 : size, seed);
}

static FILE *add_source(const char *name) {
    REQUIRE(source_count < MAX_SOURCES, "too many fixtures");
    (void)snprintf(sources[source_count], PATH_MAX, "%s/%s", folder, name);
    FILE *out = fopen(sources[source_count++], "wb");
    REQUIRE(out, "cannot write %s in %s", name, folder);
    return out;
}

/* The fixtures are too short for an index of any size. */
static void add_lists(bool as_text) {
    FILE *out = add_source(as_text ? "lists.ply" : "lists-binary.ply");
    (void)fprintf(out, "ply\nformat %s 1.0\nelement row %d\nproperty list uchar uchar items\nend_header\n",
                  as_text ? "ascii" : "binary_little_endian", LIST_ROWS);
    for (int row = 0; row < LIST_ROWS; row++)
        for (int length = row * row % 7, i = 0; i <= length; i++)
            (void)fprintf(out, as_text ? "%d\n" : "%c", i ? row : length);
    (void)fclose(out);
}

static void remove_sources(void) {
    for (size_t i = 0; i < source_count; i++)
        unlink(sources[i]);
    rmdir(cache_dir);
    rmdir(folder);
}

static void make_sources(void) {
    const char *temporary = getenv("TMPDIR");
    (void)snprintf(folder, sizeof folder, "%s/plymap-fuzz-XXXXXX", temporary ? temporary : "/tmp");
    REQUIRE(mkdtemp(folder) && atexit(remove_sources) == 0, "cannot make %s", folder);
    (void)snprintf(cache_dir, sizeof cache_dir, "%s/cache", folder);
    add_lists(true);
    add_lists(false);
    const fixture *file;
    for (size_t i = 0; (file = fixture_at(i)); i++) {
        FILE *out = add_source(file->name);
        REQUIRE(fwrite(file->data, 1, file->size, out) == file->size && fclose(out) == 0, "cannot write a source");
    }
}

static glob_t find_entries(void) {
    char pattern[PATH_MAX + 2];
    (void)snprintf(pattern, sizeof pattern, "%s/*", cache_dir);
    glob_t entries = {0};
    (void)glob(pattern, 0, NULL, &entries);
    return entries;
}

static void damage(const char *path, edit what) {
    int fd = open(path, O_WRONLY);
    REQUIRE(fd >= 0, "cannot open %s", path);
    off_t offset = (what.offset[0] | what.offset[1] << 8) % (lseek(fd, 0, SEEK_END) + 1);
    uint8_t bytes[8];
    memset(bytes, what.byte, sizeof bytes);
    bool done = what.action == UINT8_MAX ? ftruncate(fd, offset) == 0
                                         : pwrite(fd, bytes, (size_t)1 << what.action % 4, offset) > 0;
    REQUIRE(done && close(fd) == 0, "cannot change %s", path);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (source_count == 0)
        make_sources();
    if (size < 2)
        return 0;
    const char *source = sources[data[0] % source_count];
    mode how = data[1] % MODE_COUNT;
    is_blind = how == BLIND;
    plymap_options options = {.struct_size = sizeof options, .cache_dir = cache_dir, .threads = 1};
    pm_cpu_force_portable(true);
    transcript clean = transcribe_path(source, &options);
    REQUIRE(clean.status == PLYMAP_OK, "%s", clean.messages);

    glob_t entries = find_entries();
    const edit *edits = (const edit *)(data + 2);
    size_t edit_count = (size - 2) / sizeof *edits;
    for (size_t i = 0; i < edit_count && entries.gl_pathc > 0; i++)
        damage(entries.gl_pathv[edits[i].entry % entries.gl_pathc], edits[i]);
    globfree(&entries);

    options.threads = 3;
    options.verify_cache = how == VERIFIED;
    pm_cpu_force_portable(false);
    transcript_allows_nonsense = how != VERIFIED && edit_count > 0;
    transcript damaged = transcribe_path(source, &options);
    if (!transcript_allows_nonsense)
        require_same(&clean, &damaged);
    transcript_allows_nonsense = false;
    transcript_free(&clean);
    transcript_free(&damaged);

    entries = find_entries();
    for (size_t i = 0; i < entries.gl_pathc; i++)
        unlink(entries.gl_pathv[i]);
    globfree(&entries);
    return 0;
}
