/* Keeps restart points in a store that nobody locks and that may lose any of its bytes.
 *
 * A point's slot is its cost divided by the interval, so the points of all writers lie in the order of the stream,
 * although two writers may choose different points for one slot. Slot 0 stays empty, since the start needs no point.
 * A slot is a header and a window, each under a checksum. One that is torn, lost or foreign counts as empty, and the
 * next decoder that passes fills it again.
 *
 * An empty slot does not tell a search on which side its goal lies: decoding may never have got there, or a long block
 * may span it. So the search bisects as if a few empty slots meant the end, which is usually true, and then walks on
 * from its result to make sure. If that finds another point before the goal, it bisects again, with more patience. */
#include "codec/points.h"

#include "base/arithmetic.h"
#include "base/hash.h"

/* Any file system holds a sparse file of this size. A stream that needs more has no points in its rest. */
#define MOST_STORE_BYTES (UINT64_C(1) << 40)

/* A search takes this many empty slots in a row for the end. If it is wrong, the seek decodes more than it had to. */
enum { LONGEST_GAP = 4096 };

typedef struct point_header {
    uint64_t input_bit;
    uint64_t output;
    uint64_t member_size;
    uint64_t checksum;
    uint64_t window_hash;
    uint64_t hash; /* of the fields above */
} point_header;

static uint64_t cost_of(const pm_restart_points *self, uint64_t input, uint64_t output) {
    return pm_add_saturated(pm_multiply_saturated(input - self->input_start, self->spacing->input_weight), output);
}

static uint64_t slot_of(const pm_restart_points *self, uint64_t input, uint64_t output) {
    return cost_of(self, input, output) / self->spacing->interval;
}

pm_restart_points pm_restart_points_of(const pm_stream *stream, const pm_point_spacing *spacing,
                                       const pm_point_store *store) {
    pm_restart_points self = {.store = store,
                              .spacing = spacing,
                              .input_start = stream->input_start,
                              .input_end = pm_stream_source_size(stream->input),
                              .slot_size = sizeof(point_header) + spacing->window_bytes};
    uint64_t output = pm_multiply_saturated(self.input_end - self.input_start, spacing->most_expansion);
    if (stream->max_bytes)
        output = pm_min(output, stream->max_bytes);
    self.slot_count = pm_min(slot_of(&self, self.input_end, output) + 1, MOST_STORE_BYTES / self.slot_size);
    return self;
}

void pm_restart_points_free(pm_restart_points *points) {
    pm_buffer_free(&points->slot);
}

/* ---- One slot ---- */

static size_t window_size(const pm_restart_points *self, const point_header *header) {
    return pm_min(header->member_size, self->spacing->window_bytes);
}

static uint64_t hash_of(const pm_restart_points *self, const point_header *header) {
    return pm_hash(header, offsetof(point_header, hash), self->store->seed + self->input_start);
}

static plymap_status read_header(const pm_restart_points *self, uint64_t slot, point_header *header, bool *valid,
                                 plymap_error *error) {
    PM_TRY(self->store->read(self->store->context, slot, header, sizeof *header, error));
    uint64_t input = header->input_bit / 8;
    *valid = input >= self->input_start && input <= self->input_end && slot_of(self, input, header->output) == slot &&
             header->hash == hash_of(self, header);
    return PLYMAP_OK;
}

/* Reads the whole slot into the buffer. Another writer may have been there since `header` was read. */
static plymap_status read_window(pm_restart_points *self, uint64_t slot, const point_header *header, bool *valid,
                                 plymap_error *error) {
    size_t size = window_size(self, header);
    PM_TRY(pm_buffer_reserve(&self->slot, self->slot_size, error));
    PM_TRY(self->store->read(self->store->context, slot, self->slot.data, sizeof *header + size, error));
    *valid = pm_hash(self->slot.data + sizeof *header, size, self->store->seed) == header->window_hash;
    return PLYMAP_OK;
}

static plymap_status write_point(pm_restart_points *self, uint64_t slot, const pm_restart_point *point,
                                 plymap_error *error) {
    point_header header = {.input_bit = point->input_bit,
                           .output = point->output,
                           .member_size = point->member_size,
                           .checksum = point->checksum};
    size_t size = window_size(self, &header);
    PM_TRY(pm_buffer_reserve(&self->slot, self->slot_size, error));
    uint8_t *window = self->slot.data + sizeof header;
    if (size > 0)
        memcpy(window, point->window, size);
    header.window_hash = pm_hash(window, size, self->store->seed);
    header.hash = hash_of(self, &header);
    memcpy(self->slot.data, &header, sizeof header);
    return self->store->write(self->store->context, slot, self->slot.data, sizeof header + size, error);
}

/* ---- Recording ---- */

uint64_t pm_restart_points_distance(const pm_restart_points *points, uint64_t input, uint64_t output) {
    if (points->settled + 1 >= points->slot_count)
        return UINT64_MAX;
    uint64_t due = (points->settled + 1) * points->spacing->interval;
    return due - pm_min(due, cost_of(points, input, output));
}

plymap_status pm_restart_points_offer(pm_restart_points *points, const pm_restart_point *point, plymap_error *error) {
    if (pm_restart_points_distance(points, point->input_bit / 8, point->output) > 0)
        return PLYMAP_OK;
    uint64_t slot = points->settled = slot_of(points, point->input_bit / 8, point->output);
    if (slot >= points->slot_count)
        return PLYMAP_OK;
    point_header header;
    bool present;
    PM_TRY(read_header(points, slot, &header, &present, error));
    if (present)
        PM_TRY(read_window(points, slot, &header, &present, error));
    return present ? PLYMAP_OK : write_point(points, slot, point, error);
}

/* ---- Searching ---- */

typedef struct point_search {
    const pm_restart_points *points;
    uint64_t goal;
    point_header best; /* so far; it lies in the slot before `low`, unless it is where the search began */
    uint64_t low;      /* a better point can only lie in the slots from here to before `high` */
    uint64_t high;
} point_search;

/* Narrows the search by the first point in the slots from `slot` to before `end`, and says whether that is a better
 * one. */
static plymap_status probe(point_search *search, uint64_t slot, uint64_t end, bool *better, plymap_error *error) {
    point_header header;
    bool valid = false;
    for (; slot < end && !valid; slot++)
        PM_TRY(read_header(search->points, slot, &header, &valid, error));
    *better = valid && header.output <= search->goal;
    if (*better) {
        search->best = header;
        search->low = slot;
    } else if (valid) {
        search->high = slot - 1;
    }
    return PLYMAP_OK;
}

static plymap_status bisect(point_search *search, uint64_t patience, plymap_error *error) {
    for (uint64_t top = search->high; search->low < top;) {
        uint64_t middle = search->low + (top - search->low) / 2;
        bool better;
        PM_TRY(probe(search, middle, pm_min(middle + patience, top), &better, error));
        top = better ? top : middle;
    }
    return PLYMAP_OK;
}

/* How many slots can lie between the best point and the goal, if compression does not double their bytes. */
static uint64_t slots_to_goal(const point_search *search) {
    enum { SPARE_SLOTS = 16 };
    const pm_point_spacing *spacing = search->points->spacing;
    uint64_t cost = pm_multiply_saturated(search->goal - search->best.output, 2 * spacing->input_weight + 1);
    return cost / spacing->interval + SPARE_SLOTS;
}

static plymap_status search_headers(point_search *search, plymap_error *error) {
    bool better = true;
    for (uint64_t patience = 2; better; patience = pm_min(4 * patience, LONGEST_GAP)) {
        PM_TRY(bisect(search, patience, error));
        uint64_t end = search->low + pm_min(slots_to_goal(search), LONGEST_GAP);
        PM_TRY(probe(search, search->low, pm_min(end, search->high), &better, error));
    }
    return PLYMAP_OK;
}

plymap_status pm_restart_points_find(pm_restart_points *points, uint64_t goal, pm_restart_point *point, bool *found,
                                     plymap_error *error) {
    *found = false;
    if (!points->store || goal <= point->output)
        return PLYMAP_OK;
    uint64_t first = pm_max(slot_of(points, point->input_bit / 8, point->output), 1);
    uint64_t end = pm_min(slot_of(points, points->input_end, goal) + 1, points->slot_count);
    point_header best;
    while (!*found) {
        point_search search = {.points = points, .goal = goal, .best.output = point->output, .low = first, .high = end};
        PM_TRY(search_headers(&search, error));
        if (search.best.output <= point->output)
            return PLYMAP_OK;
        best = search.best;
        end = search.low - 1;
        PM_TRY(read_window(points, end, &best, found, error));
    }
    points->settled = end;
    *point = (pm_restart_point){.input_bit = best.input_bit,
                                .output = best.output,
                                .member_size = best.member_size,
                                .checksum = best.checksum,
                                .window = points->slot.data + sizeof best};
    return PLYMAP_OK;
}
