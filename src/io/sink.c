/* Where a decoder or an index builder puts its bytes: memory while they are few, then a file. */
#include "io/sink.h"

#include "base/arithmetic.h"
#include "base/buffer.h"
#include "base/tuning.h"
#include "io/descriptor.h"
#include "io/draft.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MEMORY_BYTES = PM_TUNED(PM_KIB(256), 200), WRITEBACK_BYTES = PM_TUNED(PM_MIB(8), 4096) };

struct pm_sink {
    pm_place place;
    bool scratch;
    uint64_t max_bytes;
    pm_watch_fn watch;
    void *watch_context;
    atomic_uint_fast64_t size;
    atomic_bool spilled;
    pthread_mutex_t lock; /* for `memory`, and for spilling */
    pm_buffer memory;
    pm_draft file;
    const char *folder; /* where `file` is */
    pm_region mapping;
    pm_handle handle; /* of the mapping; it borrows the descriptor of `file` until the sink is finished */
};

plymap_status pm_sink_create_in(pm_place place, uint64_t max_bytes, pm_sink **sink, plymap_error *error) {
    if (!(*sink = malloc(sizeof **sink)))
        return pm_fail_memory(error);
    **sink = (pm_sink){.place = place, .lock = PTHREAD_MUTEX_INITIALIZER, .file = PM_NO_DRAFT, .handle = PM_NO_HANDLE};
    pm_sink_supervise(*sink, max_bytes, NULL, NULL);
    return PLYMAP_OK;
}

plymap_status pm_sink_create(uint64_t max_bytes, pm_sink **sink, plymap_error *error) {
    return pm_sink_create_in((pm_place){0}, max_bytes, sink, error);
}

plymap_status pm_sink_create_scratch(const pm_sink *sink, pm_sink **scratch, plymap_error *error) {
    pm_place place = {.folder = sink->place.folder, .open = sink->place.open, .mode = S_IRUSR | S_IWUSR};
    PM_TRY(pm_sink_create_in(place, UINT64_MAX, scratch, error));
    (*scratch)->scratch = true;
    return PLYMAP_OK;
}

void pm_sink_free(pm_sink *sink) {
    if (!sink)
        return;
    pm_unmap(sink->mapping);
    if (sink->file.fd < 0)
        pm_handle_close(&sink->handle);
    pm_draft_close(&sink->file);
    pm_buffer_free(&sink->memory);
    pthread_mutex_destroy(&sink->lock);
    free(sink);
}

void pm_sink_supervise(pm_sink *sink, uint64_t max_bytes, pm_watch_fn watch, void *context) {
    sink->watch = watch;
    sink->watch_context = context;
    sink->max_bytes = pm_min(max_bytes, INT64_MAX);
}

uint64_t pm_sink_size(const pm_sink *sink) {
    return sink->size;
}

static plymap_status outcome(const pm_sink *sink, const char *action, int code, plymap_error *error) {
    return code ? pm_fail_system(error, code, "cannot %s a file in %s", action, sink->folder) : PLYMAP_OK;
}

static int create_in_place(pm_sink *sink) {
    pm_place place = sink->place;
    sink->folder = place.folder;
    int folder = place.open ? place.open(place.folder) : open(place.folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    /* A folder that cannot be listed may still take a file. */
    if (folder < 0 && errno == EACCES && !place.open)
        folder = open(place.folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
    return folder < 0 ? errno : pm_draft_create(&sink->file, folder, place.mode);
}

static int create_file(pm_sink *sink) {
    int code = sink->place.folder ? create_in_place(sink) : ENOENT;
    if (code && !sink->place.durable)
        return pm_draft_create_temporary(&sink->file, &sink->folder);
    if (sink->scratch)
        pm_draft_detach(&sink->file);
    return code;
}

static plymap_status spill_locked(pm_sink *sink, plymap_error *error) {
    if (sink->spilled)
        return PLYMAP_OK;
    PM_TRY(outcome(sink, "make", create_file(sink), error));
    int code = pm_write_at(sink->file.fd, 0, sink->memory.data, sink->memory.size);
    if (code) {
        pm_draft_close(&sink->file);
        return outcome(sink, "write", code, error);
    }
    pm_buffer_free(&sink->memory);
    sink->spilled = true;
    return PLYMAP_OK;
}

plymap_status pm_sink_spill(pm_sink *sink, plymap_error *error) {
    pthread_mutex_lock(&sink->lock);
    plymap_status status = spill_locked(sink, error);
    pthread_mutex_unlock(&sink->lock);
    return status;
}

/* Returns true, with the lock held, if the bytes are in memory. */
static bool lock_memory(pm_sink *sink) {
    if (sink->spilled)
        return false;
    pthread_mutex_lock(&sink->lock);
    if (!sink->spilled)
        return true;
    pthread_mutex_unlock(&sink->lock);
    return false;
}

static plymap_status write_memory(pm_buffer *memory, size_t offset, const void *data, size_t size,
                                  plymap_error *error) {
    size_t end = pm_max(offset + size, memory->size);
    PM_TRY(pm_buffer_reserve(memory, end - memory->size, error));
    if (offset > memory->size)
        memset(memory->data + memory->size, 0, offset - memory->size);
    memcpy(memory->data + offset, data, size);
    memory->size = end;
    return PLYMAP_OK;
}

static plymap_status write_file(pm_sink *sink, uint64_t offset, const void *data, size_t size, plymap_error *error) {
    PM_TRY(outcome(sink, "write", pm_write_at(sink->file.fd, offset, data, size), error));
    /* Starting writeback for each finished range leaves little for the final sync. */
    uint64_t from = offset / WRITEBACK_BYTES * WRITEBACK_BYTES;
    uint64_t to = (offset + size) / WRITEBACK_BYTES * WRITEBACK_BYTES;
    if (sink->place.durable && to > from)
        sync_file_range(sink->file.fd, (off_t)from, (off_t)(to - from), SYNC_FILE_RANGE_WRITE);
    return PLYMAP_OK;
}

plymap_status pm_sink_write(pm_sink *sink, uint64_t offset, const void *data, size_t size, plymap_error *error) {
    if (size == 0)
        return PLYMAP_OK;
    uint64_t end = pm_add_saturated(offset, size);
    if (end > sink->max_bytes)
        return pm_fail(error, PLYMAP_ERROR_LIMIT,
                       "the decoded size is past the limit of %s bytes; --max-decoded-bytes raises it",
                       PM_COUNT(sink->max_bytes));
    if (end > MEMORY_BYTES && !sink->spilled)
        PM_TRY(pm_sink_spill(sink, error));
    if (lock_memory(sink)) {
        plymap_status status = write_memory(&sink->memory, offset, data, size, error);
        pthread_mutex_unlock(&sink->lock);
        PM_TRY(status);
    } else {
        PM_TRY(write_file(sink, offset, data, size, error));
    }
    uint_fast64_t known = sink->size;
    while (known < end && !atomic_compare_exchange_weak(&sink->size, &known, end)) {
    }
    return sink->watch ? sink->watch(sink->watch_context, offset, data, size, error) : PLYMAP_OK;
}

/* A long write is cut where the page cache's largest pages end. */
enum { LONG_WRITE_STEP = PM_TUNED(PM_MIB(2), 512) };

typedef struct long_write {
    pm_sink *sink;
    const uint8_t *data;
    uint64_t begin, end;
} long_write;

static plymap_status write_step(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    const long_write *self = context;
    (void)worker;
    uint64_t start = (self->begin / LONG_WRITE_STEP + item) * LONG_WRITE_STEP;
    uint64_t offset = pm_max(start, self->begin);
    size_t size = pm_min(start + LONG_WRITE_STEP, self->end) - offset;
    const uint8_t *data = self->data + (offset - self->begin);
    /* Where the kernel's copy meets a page that is not mapped yet, it undoes its work and starts again. This is only a
     * hint, which older kernels refuse. */
    size_t skew = (uintptr_t)data % (size_t)getpagesize();
    (void)madvise((void *)(data - skew), size + skew, MADV_POPULATE_READ);
    return pm_sink_write(self->sink, offset, data, size, error);
}

/* The kernel copies into a file for one thread at a time, so a second one can only map pages and start writeback
 * meanwhile. */
plymap_status pm_sink_append(pm_sink *sink, const void *data, size_t size, const pm_work *work, plymap_error *error) {
    enum { SHORT_BYTES = LONG_WRITE_STEP / 4, LEAST_SHARED_STEPS = 4 };
    long_write self = {.sink = sink, .data = data, .begin = sink->size, .end = sink->size + size};
    if (size < SHORT_BYTES)
        return pm_sink_write(sink, self.begin, data, size, error);
    uint64_t step_count = pm_divide_up(self.end, LONG_WRITE_STEP) - self.begin / LONG_WRITE_STEP;
    bool is_shared = step_count >= LEAST_SHARED_STEPS;
    if (is_shared && sink->spilled)
        pm_book_room(sink->file.fd, self.begin, size);
    return pm_parallel_for(work, pm_work_threads(work, is_shared ? 2 : 1), NULL, step_count, write_step, &self, error);
}

plymap_status pm_sink_read(pm_sink *sink, uint64_t offset, void *data, size_t size, plymap_error *error) {
    if (size == 0)
        return PLYMAP_OK;
    if (pm_add_saturated(offset, size) > sink->size)
        return pm_fail_argument(error, "a read goes past the %s bytes written", PM_COUNT(sink->size));
    if (!lock_memory(sink))
        return outcome(sink, "read", pm_read_at(sink->file.fd, offset, data, size), error);
    memcpy(data, sink->memory.data + offset, size);
    pthread_mutex_unlock(&sink->lock);
    return PLYMAP_OK;
}

plymap_status pm_sink_truncate(pm_sink *sink, uint64_t size, plymap_error *error) {
    if (size >= sink->size)
        return PLYMAP_OK;
    if (!sink->spilled)
        sink->memory.size = size;
    else if (ftruncate(sink->file.fd, (off_t)size) != 0)
        return outcome(sink, "shorten", errno, error);
    sink->size = size;
    return sink->watch ? sink->watch(sink->watch_context, size, NULL, 0, error) : PLYMAP_OK;
}

plymap_status pm_sink_publish(pm_sink *sink, const char *name, plymap_error *error) {
    PM_TRY(pm_sink_spill(sink, error));
    int code = sink->file.folder < 0 ? EXDEV : pm_draft_publish(&sink->file, name, sink->place.durable);
    return outcome(sink, "save", code, error);
}

plymap_status pm_sink_map(pm_sink *sink, pm_region *region, plymap_error *error) {
    if (!sink->spilled) {
        static _Alignas(16) const uint8_t nothing[1];
        *region = (pm_region){.data = sink->memory.data ? sink->memory.data : nothing, .size = sink->memory.size};
        return PLYMAP_OK;
    }
    if (!sink->mapping.data || sink->mapping.size != sink->size) {
        pm_unmap(sink->mapping);
        sink->mapping = (pm_region){0};
        sink->handle = (pm_handle){.fd = sink->file.fd, .writable = true};
        PM_TRY(outcome(sink, "map", pm_map(&sink->handle, sink->size, &sink->mapping), error));
    }
    *region = sink->mapping;
    return PLYMAP_OK;
}

void pm_sink_finish(pm_sink *sink, const char *path) {
    if (!sink->spilled)
        return;
    PM_ASSERT(sink->handle.fd == sink->file.fd);
    pm_draft_detach(&sink->file);
    sink->file.fd = -1;
    sink->handle.path = path;
    pm_handle_spare(&sink->handle);
}

static plymap_status write_to(void *sink, uint64_t offset, const void *data, size_t size, plymap_error *error) {
    return pm_sink_write(sink, offset, data, size, error);
}

pm_byte_target pm_sink_target(pm_sink *sink) {
    return (pm_byte_target){write_to, sink};
}
