/* Puts records of one size into a given order, out of core. */
#include "convert/scatter.h"

#include "base/arithmetic.h"

#include <stdlib.h>

/* Windows grow with the result, so that a batch has enough for each to make a write worth its cost. */
enum {
    LEAST_WINDOW_BYTES = PM_TUNED(PM_MIB(16), 500),
    MOST_WINDOW_BYTES = PM_TUNED(PM_MIB(256), 3000),
    WANTED_WINDOWS = PM_TUNED(256, 20),
    BATCH_BYTES = PM_TUNED(PM_MIB(16), 700),
    CHUNK_BYTES = PM_TUNED(PM_KIB(512), 200),
    MOST_THREADS = 12
};

/* In the spill, a record follows its number within its window. */
typedef uint32_t window_slot;

static size_t spilled_size(const pm_scatter *self) {
    return sizeof(window_slot) + self->size;
}

static uint64_t window_length(const pm_scatter *self, uint64_t window) {
    return pm_min((uint64_t)1 << self->window_bits, self->count - (window << self->window_bits));
}

static uint64_t spill_offset(const pm_scatter *self, uint64_t window, uint64_t position) {
    return ((window << self->window_bits) + position) * spilled_size(self);
}

plymap_status pm_scatter_open(pm_scatter *scatter, uint64_t count, size_t size, const pm_sink *place,
                              plymap_error *error) {
    uint64_t bytes = pm_min(pm_max(count / WANTED_WINDOWS * size, LEAST_WINDOW_BYTES), MOST_WINDOW_BYTES);
    unsigned bits = 63 - (unsigned)__builtin_clzll(pm_max(bytes / size, 1));
    *scatter = (pm_scatter){
        .count = count, .size = size, .window_bits = bits, .window_count = pm_divide_up(count, (uint64_t)1 << bits)};
    if (!(scatter->filled = calloc(scatter->window_count + 1, sizeof *scatter->filled)))
        return pm_fail_memory(error);
    return pm_sink_create_scratch(place, &scatter->spill, error);
}

static void free_rooms(pm_scatter *self) {
    for (size_t i = 0; i < PM_MAX_THREADS; i++)
        pm_buffer_free(&self->rooms[i]);
}

void pm_scatter_free(pm_scatter *scatter) {
    free_rooms(scatter);
    free((void *)scatter->filled);
    free(scatter->window);
    pm_sink_free(scatter->spill);
}

/* The caller holds a number for each record too. */
size_t pm_scatter_batch(const pm_scatter *scatter) {
    return pm_max(BATCH_BYTES / pm_max(spilled_size(scatter), 2 * sizeof(uint64_t)), 1);
}

unsigned pm_scatter_threads(const pm_scatter *scatter, const pm_work *work) {
    return pm_work_threads(work, pm_min(pm_divide_up(scatter->count, pm_scatter_batch(scatter)), MOST_THREADS));
}

static plymap_status fail_repeated(plymap_error *error) {
    return pm_fail(error, PLYMAP_ERROR_CHANGED, "the source changed while it was read");
}

plymap_status pm_scatter_add(pm_scatter *scatter, unsigned worker, const uint64_t *numbers, const void *records,
                             size_t count, plymap_error *error) {
    const unsigned bits = scatter->window_bits;
    const size_t size = scatter->size;
    const size_t spilled = spilled_size(scatter);
    size_t ends_size = (scatter->window_count + 1) * sizeof(size_t);
    PM_TRY(pm_buffer_reserve(&scatter->rooms[worker], ends_size + count * spilled, error));
    size_t *ends = memset(scatter->rooms[worker].data, 0, ends_size);
    uint8_t *sorted = scatter->rooms[worker].data + ends_size;
    for (size_t i = 0; i < count; i++)
        ends[(numbers[i] >> bits) + 1]++;
    for (uint64_t window = 1; window < scatter->window_count; window++)
        ends[window] += ends[window - 1];
    for (size_t i = 0; i < count; i++) {
        uint8_t *to = sorted + ends[numbers[i] >> bits]++ * spilled;
        memcpy(to, &(window_slot){(window_slot)(numbers[i] & (((uint64_t)1 << bits) - 1))}, sizeof(window_slot));
        pm_copy_short(to + sizeof(window_slot), (const uint8_t *)records + i * size, size);
    }
    for (uint64_t window = 0, start = 0; window < scatter->window_count; start = ends[window++]) {
        size_t added = ends[window] - start;
        uint64_t before = added ? atomic_fetch_add(&scatter->filled[window], added) : 0;
        if (before + added > window_length(scatter, window))
            return fail_repeated(error);
        PM_TRY(pm_sink_write(scatter->spill, spill_offset(scatter, window, before), sorted + start * spilled,
                             added * spilled, error));
    }
    return PLYMAP_OK;
}

static size_t chunk_length(const pm_scatter *self) {
    return pm_divide_up(CHUNK_BYTES, spilled_size(self));
}

static plymap_status place_chunk(void *context, uint64_t chunk, unsigned worker, plymap_error *error) {
    pm_scatter *self = context;
    const size_t size = self->size;
    const size_t spilled = spilled_size(self);
    uint64_t first = chunk * chunk_length(self);
    size_t bytes = pm_min(chunk_length(self), window_length(self, self->next_window) - first) * spilled;
    PM_TRY(pm_buffer_reserve(&self->rooms[worker], bytes, error));
    uint8_t *read = self->rooms[worker].data;
    uint8_t *window = self->window;
    PM_TRY(pm_sink_read(self->spill, spill_offset(self, self->next_window, first), read, bytes, error));
    for (const uint8_t *at = read; at < read + bytes; at += spilled) {
        window_slot slot;
        memcpy(&slot, at, sizeof slot);
        pm_copy_short(window + slot * size, at + sizeof slot, size);
    }
    return PLYMAP_OK;
}

plymap_status pm_scatter_next(pm_scatter *scatter, const pm_work *work, const uint8_t **records, size_t *count,
                              plymap_error *error) {
    *count = scatter->next_window < scatter->window_count ? window_length(scatter, scatter->next_window) : 0;
    if (*count == 0)
        return PLYMAP_OK;
    if (!scatter->window) {
        free_rooms(scatter);
        if (!(scatter->window = calloc(*count, scatter->size)))
            return pm_fail_memory(error);
    }
    if (scatter->filled[scatter->next_window] != *count)
        return fail_repeated(error);
    uint64_t chunks = pm_divide_up(*count, chunk_length(scatter));
    PM_TRY(pm_parallel_for(work, pm_work_threads(work, chunks), NULL, chunks, place_chunk, scatter, error));
    scatter->next_window++;
    *records = scatter->window;
    return PLYMAP_OK;
}
