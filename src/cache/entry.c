/* The file of one cache entry: writes it, decides whether to trust it, and verifies its blocks. */
#include "cache/entry.h"

#include "base/arithmetic.h"
#include "base/hash.h"
#include "cache/blocks.h"
#include "io/descriptor.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Takes the place of the boot ID in the body's seal once the body is synced, which makes it valid in every boot. */
static const uint64_t SYNCED_TO_DISK = 1;

typedef struct entry_file {
    pm_entry entry;
    pm_guard *guard;
    pm_buffer notes;
    pm_hasher hasher;
    char *path;    /* NULL if it was not kept */
    pm_sink *sink; /* of an entry that this process built */
    /* An entry that it found: */
    pm_handle handle;
    pm_region file;
    atomic_uchar *verified; /* a bit for each block */
} entry_file;

static uint64_t block_count(uint64_t body_size) {
    return pm_divide_up(body_size, PM_BLOCK_BYTES);
}

static uint64_t notes_offset(uint64_t body_size) {
    return body_size + block_count(body_size) * sizeof(uint64_t);
}

static uint64_t seed_of(const pm_origin *origin) {
    return pm_hash(origin, sizeof *origin, 0);
}

static uint64_t checksum_of(const pm_trailer *trailer, const void *notes, const void *path) {
    uint64_t hash = pm_hash(path, trailer->path_size, pm_hash(notes, trailer->notes_size, 0));
    return pm_hash(trailer, offsetof(pm_trailer, checksum), hash);
}

void pm_entry_close(pm_entry *entry) {
    entry_file *self = (entry_file *)entry;
    if (!self)
        return;
    pm_guard_remove(self->guard);
    pm_sink_free(self->sink);
    pm_sink_free(self->hasher.table);
    pm_buffer_free(&self->notes);
    pm_unmap(self->file);
    pm_handle_close(&self->handle);
    free(self->path);
    free(self->verified);
    free(self);
}

/* ---- Writing ---- */

plymap_status pm_entry_create(pm_place place, const pm_origin *origin, uint64_t max_bytes, pm_entry **entry,
                              pm_sink **sink, pm_buffer **notes, plymap_error *error) {
    entry_file *self = malloc(sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    *self = (entry_file){.handle = PM_NO_HANDLE, .hasher.seed = seed_of(origin)};
    *entry = &self->entry;
    *notes = &self->notes;
    PM_TRY(pm_sink_create_in(place, max_bytes, &self->sink, error));
    *sink = self->sink;
    if (place.folder) {
        PM_TRY(pm_sink_create_scratch(self->sink, &self->hasher.table, error));
        pm_sink_supervise(self->sink, max_bytes, pm_hasher_watch, &self->hasher);
    }
    return PLYMAP_OK;
}

plymap_status pm_entry_map(pm_entry *entry, const pm_source *source, uint64_t size, plymap_error *error) {
    entry_file *self = (entry_file *)entry;
    PM_TRY(pm_sink_map(self->sink, &entry->region, error));
    PM_ASSERT(size == 0 || (uintptr_t)entry->region.data % 16 == 0);
    entry->region.size = size;
    entry->notes = self->notes.data ? self->notes.data : (const uint8_t *)"";
    entry->notes_size = self->notes.size;
    return pm_source_guard(source, entry->region, &self->guard, error);
}

plymap_status pm_entry_complete(pm_entry *entry, const pm_source *source, const pm_origin *origin, const char *path,
                                const pm_work *work, plymap_error *error) {
    entry_file *self = (entry_file *)entry;
    pm_trailer trailer = {.origin = *origin,
                          .source_digest = source->digest,
                          .body_size = entry->region.size,
                          .notes_size = entry->notes_size,
                          .path_size = strlen(path),
                          .version = PM_ENTRY_VERSION};
    trailer.checksum = checksum_of(&trailer, entry->notes, path);
    trailer.seals =
        (pm_seals){.body = trailer.checksum ^ pm_boot_id(), .source = source->unsettled ? 0 : trailer.checksum};
    pm_sink_supervise(self->sink, UINT64_MAX, NULL, NULL);
    PM_TRY(pm_hasher_finish(&self->hasher, entry->region, self->sink, work, error));
    PM_TRY(pm_sink_write(self->sink, pm_sink_size(self->sink), entry->notes, entry->notes_size, error));
    PM_TRY(pm_sink_write(self->sink, pm_sink_size(self->sink), path, trailer.path_size, error));
    return pm_sink_write(self->sink, pm_sink_size(self->sink), &trailer, sizeof trailer, error);
}

void pm_entry_finish(pm_entry *entry, const char *path) {
    entry_file *self = (entry_file *)entry;
    pm_sink_free(self->hasher.table);
    self->hasher.table = NULL;
    self->path = path ? strdup(path) : NULL;
    pm_sink_finish(self->sink, self->path);
}

/* ---- Reading ---- */

static bool read_trailer(int fd, uint64_t size, pm_trailer *trailer) {
    if (size < sizeof *trailer || pm_read_at(fd, size - sizeof *trailer, trailer, sizeof *trailer) != 0)
        return false;
    uint64_t room = size - sizeof *trailer;
    return memcmp(trailer->version, PM_ENTRY_VERSION, sizeof trailer->version) == 0 && trailer->body_size <= room &&
           trailer->notes_size <= room && trailer->path_size < PATH_MAX &&
           pm_add_saturated(notes_offset(trailer->body_size), trailer->notes_size + trailer->path_size) == room;
}

bool pm_entry_source(int fd, uint64_t size, pm_identity *identity, char path[PATH_MAX]) {
    pm_trailer trailer;
    if (!read_trailer(fd, size, &trailer))
        return false;
    *identity = trailer.origin.identity;
    path[trailer.path_size] = 0;
    return pm_read_at(fd, size - sizeof trailer - trailer.path_size, path, trailer.path_size) == 0;
}

plymap_status pm_entry_verify(const pm_entry *entry, uint64_t offset, uint64_t size, plymap_error *error) {
    const entry_file *self = (const entry_file *)entry;
    uint64_t end = pm_min(pm_add_saturated(offset, size), entry->region.size);
    for (uint64_t block = offset / PM_BLOCK_BYTES; self->verified && block * PM_BLOCK_BYTES < end; block++) {
        unsigned char bit = (unsigned char)(1 << block % 8);
        if (atomic_load_explicit(&self->verified[block / 8], memory_order_relaxed) & bit)
            continue;
        uint64_t expected;
        memcpy(&expected, self->file.data + entry->region.size + block * sizeof expected, sizeof expected);
        if (pm_hash_block(entry->region, block, self->hasher.seed) != expected) {
            unlink(self->path);
            return pm_fail(error, PLYMAP_ERROR_FORMAT,
                           "the cache entry %s is damaged near byte %s; open the file again to rebuild it", self->path,
                           PM_COUNT(block * PM_BLOCK_BYTES));
        }
        atomic_fetch_or_explicit(&self->verified[block / 8], bit, memory_order_relaxed);
    }
    return PLYMAP_OK;
}

static plymap_status verify_batch(void *context, uint64_t batch, unsigned worker, plymap_error *error) {
    (void)worker;
    return pm_entry_verify(context, batch * PM_BATCH_BLOCKS * PM_BLOCK_BYTES, PM_BATCH_BLOCKS * PM_BLOCK_BYTES, error);
}

/* A body is synced before it is sealed for good. */
static void store_seals(const entry_file *self, pm_seals seals, bool sync) {
    int fd;
    if (pm_handle_borrow(&self->handle, O_RDWR, &fd) == 0 && (!sync || fdatasync(fd) == 0))
        pm_write_at(fd, self->file.size - sizeof seals, &seals, sizeof seals);
    pm_handle_return(&self->handle, fd);
}

/* Runs each check whose seal is not set, and sets it. PLYMAP_ERROR_FORMAT means that the entry is of no use. */
static plymap_status check_seals(entry_file *self, const pm_trailer *trailer, const pm_source *source, bool verify,
                                 const pm_work *work, plymap_error *error) {
    pm_seals seals = trailer->seals;
    if (seals.source != trailer->checksum) {
        bool settled = !source->unsettled;
        if (source->key.name || pm_source_digest(source) != trailer->source_digest)
            return PLYMAP_ERROR_FORMAT;
        seals.source = settled ? trailer->checksum : seals.source;
    }
    uint64_t boot = seals.body ^ trailer->checksum;
    bool body_is_sealed = boot == SYNCED_TO_DISK || (boot != 0 && boot == pm_boot_id());
    if (verify || !body_is_sealed)
        PM_TRY(pm_for_each_batch(self->entry.region, "verifying", verify_batch, self, work, error));
    seals.body = body_is_sealed ? seals.body : trailer->checksum ^ SYNCED_TO_DISK;
    if (memcmp(&seals, &trailer->seals, sizeof seals) != 0)
        store_seals(self, seals, !body_is_sealed);
    return PLYMAP_OK;
}

static bool has_origin(const pm_origin *stored, const pm_entry_demand *demand) {
    return stored->sample == demand->origin.sample && stored->recipe == demand->origin.recipe &&
           pm_identity_matches(stored->identity, demand->origin.identity, demand->inodes_are_made_up);
}

static plymap_status load(entry_file *self, uint64_t size, const pm_entry_demand *demand, pm_trailer *trailer,
                          plymap_error *error) {
    if (!read_trailer(self->handle.fd, size, trailer) || !has_origin(&trailer->origin, demand))
        return PLYMAP_ERROR_FORMAT;
    self->hasher.seed = seed_of(&trailer->origin);
    int code = pm_map(&self->handle, size, &self->file);
    if (code)
        return pm_fail_system(error, code, "cannot map the cache entry %s", self->path);
    PM_TRY(pm_source_guard(demand->source, self->file, &self->guard, error));
    self->verified = calloc(block_count(trailer->body_size) / 8 + 1, 1);
    if (!self->verified)
        return pm_fail_memory(error);
    /* A copy of the notes stays as it was verified, and costs no page fault. */
    uint64_t copied = trailer->notes_size + trailer->path_size;
    PM_TRY(pm_buffer_reserve(&self->notes, copied, error));
    const uint8_t *notes = self->notes.data;
    if (pm_read_at(self->handle.fd, notes_offset(trailer->body_size), self->notes.data, copied) != 0 ||
        checksum_of(trailer, notes, notes + trailer->notes_size) != trailer->checksum)
        return PLYMAP_ERROR_FORMAT;
    self->entry = (pm_entry){{self->file.data, trailer->body_size, &self->handle, 0}, notes, trailer->notes_size};
    return PLYMAP_OK;
}

plymap_status pm_entry_open(int fd, const struct stat *status, const char *path, const pm_entry_demand *demand,
                            const pm_work *work, pm_entry **entry, plymap_error *error) {
    entry_file *self = malloc(sizeof *self);
    if (!self) {
        close(fd);
        return pm_fail_memory(error);
    }
    *self = (entry_file){.path = strdup(path)};
    self->handle = (pm_handle){.fd = fd, .path = self->path};
    pm_trailer trailer;
    plymap_status outcome =
        self->path ? load(self, (uint64_t)status->st_size, demand, &trailer, error) : pm_fail_memory(error);
    if (outcome == PLYMAP_OK)
        outcome = check_seals(self, &trailer, demand->source, demand->verify, work, error);
    if (outcome != PLYMAP_OK) {
        pm_entry_close(&self->entry);
        return outcome == PLYMAP_ERROR_FORMAT ? PLYMAP_OK : outcome;
    }
    pm_handle_spare(&self->handle);
    *entry = &self->entry;
    return PLYMAP_OK;
}
