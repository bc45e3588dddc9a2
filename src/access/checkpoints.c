/* Keeps the checkpoints of a body.
 *
 * Slot k holds one of the first checkpoints whose position is at least k intervals, and the slot after the last holds
 * the end of the body. A pass starts from a stored one, so the slots fill from the front. One that is empty, torn or
 * damaged counts as lying past every goal, which only makes a pass start earlier. */
#include "access/checkpoints.h"

#include "base/arithmetic.h"
#include "base/hash.h"
#include "base/tuning.h"

#include <string.h>

enum { INTERVAL = PM_TUNED(PM_KIB(256), 200) };

static uint64_t checksum_of(const pm_checkpoints *all, const pm_checkpoint *point, uint64_t slot) {
    return pm_hash(point, sizeof *point, pm_sparse_seed(all->sparse) ^ slot);
}

typedef struct slot_search {
    const pm_checkpoints *all;
    pm_goal goal;
    uint64_t low;  /* holds `found` */
    uint64_t high; /* is empty or past the goal */
    pm_checkpoint *found;
    bool *high_is_empty;
} slot_search;

static plymap_status read_slot(const pm_checkpoints *all, uint64_t slot, pm_checkpoint *point, bool *is_empty,
                               plymap_error *error) {
    pm_checkpoint_slot stored;
    if (all->indexed.size > 0) {
        *is_empty = slot > all->indexed.size / sizeof *point;
        if (!*is_empty)
            *point = ((const pm_checkpoint *)all->indexed.data)[slot - 1];
        return PLYMAP_OK;
    }
    if (all->outline) {
        uint64_t offset = (slot - 1) * sizeof *point;
        *is_empty = offset + sizeof *point > all->outline->region.size;
        if (!*is_empty && pm_entry_verify(all->outline, offset, sizeof *point, NULL) != PLYMAP_OK)
            return PM_NEEDS_WHOLE;
        if (!*is_empty)
            memcpy(point, all->outline->region.data + offset, sizeof *point);
        return PLYMAP_OK;
    }
    PM_TRY(pm_sparse_read(all->sparse, slot * sizeof stored, &stored, sizeof stored, error));
    *is_empty = stored.checksum != checksum_of(all, &stored.point, slot);
    *point = stored.point;
    return PLYMAP_OK;
}

static plymap_status probe(slot_search *self, uint64_t slot, plymap_error *error) {
    pm_checkpoint point;
    bool is_empty;
    PM_TRY(read_slot(self->all, slot, &point, &is_empty, error));
    if (is_empty || pm_is_before(self->goal.row, point.next) || point.offset > self->goal.offset) {
        self->high = slot;
        *self->high_is_empty = is_empty;
    } else {
        self->low = slot;
        *self->found = point;
    }
    return PLYMAP_OK;
}

plymap_status pm_checkpoints_find(const pm_checkpoints *all, pm_goal goal, pm_checkpoint *found, bool *is_frontier,
                                  plymap_error *error) {
    slot_search self = {all, goal, 0, UINT64_MAX, found, is_frontier};
    *found = all->first;
    while (self.high - self.low > 1)
        PM_TRY(probe(&self, self.high == UINT64_MAX ? 4 * self.low + 1 : self.low + (self.high - self.low) / 2, error));
    *is_frontier &= !all->outline && found->next.segment < all->segment_count;
    return PLYMAP_OK;
}

void pm_checkpoint_log_flush(pm_checkpoint_log *log) {
    size_t size = log->count * sizeof *log->slots;
    if (size > 0 && pm_sparse_make_room(log->all->sparse, size, true))
        (void)pm_sparse_write(log->all->sparse, log->first_slot * sizeof *log->slots, log->slots, size, NULL);
    log->count = 0;
}

plymap_status pm_checkpoint_log_add(void *log, const pm_checkpoint *from, const pm_checkpoint *to,
                                    plymap_error *error) {
    pm_checkpoint_log *self = log;
    (void)error;
    uint64_t last = to->position / INTERVAL + (to->next.segment == self->all->segment_count);
    for (uint64_t slot = from->position / INTERVAL + 1; slot <= last && self->all->indexed.size == 0; slot++) {
        if (self->count == PM_LENGTH(self->slots) || slot != self->first_slot + self->count) {
            pm_checkpoint_log_flush(self);
            self->first_slot = slot;
        }
        self->slots[self->count++] = (pm_checkpoint_slot){*to, checksum_of(self->all, to, slot)};
    }
    return PLYMAP_OK;
}
