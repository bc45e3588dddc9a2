/* An open dataset: the context of its file's row maker.
 *
 * Opening lists the members (sources.h) and takes their joined schema from the catalog (catalog.h). From then on, a
 * member is opened only when its rows are needed (pool.h, rows.h), and its bounds spare even that (bounds.h). */
#pragma once

#include "access/made.h"
#include "dataset/join.h"
#include "dataset/pool.h"

typedef struct pm_dataset {
    plymap_file *file;
    pm_members members;
    pm_pool *pool;
    pm_joined_element *elements;
    bool has_remote;
    bool has_file_column; /* as the last property of each element */
} pm_dataset;

static inline pm_dataset *pm_dataset_of(const plymap_file *file) {
    return file->made && file->made->member_index ? file->made->maker.context : NULL;
}

/* `member` may be one past the last. */
static inline const pm_share *pm_share_of(const plymap_element *element, size_t member) {
    return &pm_dataset_of(element->file)->elements[element->index].shares[member];
}

static inline uint64_t pm_share_rows(const pm_share *share) {
    return share[1].first_row - share[0].first_row;
}

/* How many of an element's properties are its members' own. */
static inline size_t pm_own_property_count(const plymap_element *element) {
    return element->property_count - pm_dataset_of(element->file)->has_file_column;
}

/* Finds what a member has for an element of which it has rows, and for one of that element's own properties. */
plymap_status pm_member_element(const plymap_element *element, size_t member, const plymap_file *file,
                                const plymap_element **own, plymap_error *error);
plymap_status pm_member_property(const plymap_element *element, size_t property, const plymap_element *own,
                                 size_t *own_property, plymap_error *error);

/* Returns the element with rows whose numbers a property holds, or NULL. */
const plymap_element *pm_renumbered_target(const plymap_element *element, size_t property);

/* Returns the member that has an existing row. */
size_t pm_member_of_row(const plymap_element *element, uint64_t row);

/* Fails for an element whose members do not match. */
plymap_status pm_check_joined(const plymap_element *element, plymap_error *error);

/* Whether a member's integers become reals that might round them, as those of a table may. */
static inline bool pm_may_round(plymap_type own, plymap_type joined) {
    return joined == PLYMAP_REAL64 && !pm_type_is_real(own) && pm_type_size(own) == sizeof(double);
}
