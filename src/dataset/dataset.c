/* Relates the elements and rows of a dataset to those of its members. */
#include "dataset/dataset.h"

#include "dataset/draft.h"
#include "model/references.h"

#include <plymap/dataset.h>

static plymap_status fail_changed(plymap_error *error) {
    return pm_fail(error, PLYMAP_ERROR_CHANGED, PM_MEMBER_CHANGED);
}

plymap_status pm_member_element(const plymap_element *element, size_t member, const plymap_file *file,
                                const plymap_element **own, plymap_error *error) {
    const pm_share *share = pm_share_of(element, member);
    *own = plymap_element_at(file, share->element);
    return *own && (*own)->row_count == pm_share_rows(share) ? PLYMAP_OK : fail_changed(error);
}

plymap_status pm_member_property(const plymap_element *element, size_t property, const plymap_element *own,
                                 size_t *own_property, plymap_error *error) {
    const plymap_property *joined = &element->properties[property];
    *own_property = pm_like_property(own, joined->name);
    const plymap_property *found = plymap_property_at(own, *own_property);
    return found && found->kind == joined->kind && found->rank == joined->rank ? PLYMAP_OK : fail_changed(error);
}

const plymap_element *pm_renumbered_target(const plymap_element *element, size_t property) {
    const plymap_element *target = property < pm_own_property_count(element)
                                       ? pm_referred_element(&element->file->schema, element, property)
                                       : NULL;
    return target && target->row_count > 0 ? target : NULL;
}

size_t pm_member_of_row(const plymap_element *element, uint64_t row) {
    const pm_share *shares = pm_share_of(element, 0);
    size_t low = 0;
    for (size_t high = pm_dataset_of(element->file)->members.count; high - low > 1;) {
        size_t middle = low + (high - low) / 2;
        *(shares[middle].first_row <= row ? &low : &high) = middle;
    }
    return low;
}

plymap_status pm_check_joined(const plymap_element *element, plymap_error *error) {
    const char *fault = pm_dataset_of(element->file)->elements[element->index].fault;
    return *fault ? pm_fail(error, PLYMAP_ERROR_FORMAT, "%s", fault) : PLYMAP_OK;
}

const char *plymap_member_at(const plymap_file *file, size_t index) {
    const pm_dataset *dataset = pm_dataset_of(file);
    if (!dataset)
        return index == 0 ? file->info.name : NULL;
    return index < dataset->members.count ? dataset->members.items[index].name : NULL;
}

plymap_status plymap_member_rows(const plymap_element *element, size_t member, plymap_slice *rows,
                                 plymap_error *error) {
    const plymap_file *file = element->file;
    if (!plymap_member_at(file, member))
        return pm_file_blame(file, pm_fail_argument(error, "there is no member %s", PM_COUNT(member)), error);
    *rows = (plymap_slice){0, (int64_t)element->row_count, 1};
    if (pm_dataset_of(file)) {
        const pm_share *share = pm_share_of(element, member);
        *rows = (plymap_slice){(int64_t)share[0].first_row, (int64_t)share[1].first_row, 1};
    }
    return PLYMAP_OK;
}
