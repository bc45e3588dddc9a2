/* Makes the row numbers that a member holds count through the whole dataset. */
#include "dataset/shift.h"

#include "model/references.h"

pm_row_shift pm_row_shift_of(const plymap_element *element, size_t property, size_t member) {
    pm_row_shift self = {.target = pm_renumbered_target(element, property), .type = element->properties[property].type};
    if (self.target) {
        const pm_share *share = pm_share_of(self.target, member);
        self.first_row = share->first_row;
        self.row_count = pm_share_rows(share);
    }
    return self;
}

static uint64_t shift_32_bits(const pm_row_shift *self, uint8_t *items, uint64_t count, size_t stride) {
    for (uint64_t i = 0; i < count; i++, items += stride) {
        uint32_t number;
        memcpy(&number, items, sizeof number);
        if (PM_UNLIKELY(number >= self->row_count) && number != UINT32_MAX)
            return i;
        number += number == UINT32_MAX ? 0 : (uint32_t)self->first_row;
        memcpy(items, &number, sizeof number);
    }
    return count;
}

uint64_t pm_shift_numbers(const pm_row_shift *self, uint8_t *items, uint64_t count, size_t stride) {
    if (self->type == PLYMAP_INT32 || self->type == PLYMAP_NAT32)
        return shift_32_bits(self, items, count, stride);
    for (uint64_t i = 0; i < count; i++, items += stride) {
        int64_t number = pm_index_at(&(plymap_value){.data = items, .type = self->type}, 0);
        if (number >= 0 && (uint64_t)number < self->row_count)
            number += (int64_t)self->first_row;
        else if (!pm_restarts_strip(number))
            return i;
        else if (pm_type_is_signed_integer(self->type))
            number = -1;
        pm_cast cast = {.from = &number, .from_type = PLYMAP_INT64, .to = items, .to_type = self->type, .length = 1};
        if (pm_cast_run(&cast, 1) == 0)
            return i;
    }
    return count;
}

plymap_status pm_row_shift_fail(const pm_row_shift *self, const uint8_t *item, const plymap_element *own, uint64_t row,
                                const char *property, plymap_error *error) {
    char text[PLYMAP_NUMBER_SIZE];
    plymap_format_number(self->type, item, text);
    return pm_fail(error, PLYMAP_ERROR_FORMAT,
                   "element \"%s\", row %s, property \"%s\" names %s %s, but this file has %s, counted from 0",
                   own->name, PM_COUNT(row), property, self->target->name, text, PM_COUNT(self->row_count));
}
