/* Joins what the members' headers hold besides their elements.
 *
 * Types and metadata stay where all members agree on them, since they speak of all rows. Comments add up. */
#pragma once

#include "access/file.h"

typedef struct pm_header_keys {
    pm_names names;
    struct pm_header_key *items;
    size_t count;
} pm_header_keys;

/* A zeroed one has seen no member. */
typedef struct pm_joined_header {
    pm_schema first; /* the first member's format, types and metadata, and the comments of all */
    size_t member_count;
    pm_header_keys types;
    pm_header_keys meta;
    pm_names comments;
    uint64_t surplus_comments;
    bool has_frames;
} pm_joined_header;

plymap_status pm_joined_header_add(pm_joined_header *self, const pm_schema *member, plymap_error *error);

/* Fills all of an empty schema but its elements. */
plymap_status pm_joined_header_finish(const pm_joined_header *self, pm_schema *schema, pm_warnings *warnings,
                                      plymap_error *error);

static inline void pm_joined_header_free(pm_joined_header *header) {
    pm_schema_free(&header->first);
}
