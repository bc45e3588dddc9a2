/* An open file, as the layers above see it. */
#pragma once

#include "base/lock.h"
#include "cache/cache.h"
#include "formats/registry.h"

typedef struct pm_row_start {
    uint64_t row;
    uint64_t offset;
} pm_row_start;

/* What a file keeps for each element. */
typedef struct pm_prepared {
    _Atomic(const pm_layout *) whole; /* NULL until all rows may be touched; then one of the three below */
    pm_layout layout;                 /* in the file's `body` */
    atomic_bool is_laid_out;          /* so `layout` is made, though a mirror may lack its rows */
    _Atomic(pm_layout *) even;        /* these two lie in a lazy body */
    _Atomic(pm_layout *) surveyed;
    atomic_uint_fast64_t next_row; /* where the last copying call ended: a hint that tells scans from jumps */
    atomic_bool was_cold;          /* some rows of the last copying call were not in memory */
    atomic_uint_fast64_t copied;   /* how many scattered rows queries have read without mapping their pages */

    /* What reaching it in parts has shown. */
    atomic_uint_fast64_t begin;    /* 1 more than the offset of its first row, or 0 */
    atomic_uint_fast64_t spent;    /* in rows */
    atomic_uint_fast64_t row_size; /* the mean of the last part */
    atomic_bool stays_in_parts;
    atomic_bool is_mixed;
    atomic_bool end_is_checked;
    atomic_bool hints_are_busy;
    pm_row_start hints[2];

    /* What its checks have shown, if it is a node table. */
    atomic_bool is_vouched_for;
    atomic_bool is_set_aside;
} pm_prepared;

/* Where a lazy body starts, so that a pass need not read the header again. */
typedef struct pm_body_start {
    uint64_t codec_start; /* in the source */
    size_t point_size;    /* of the codec's restart points; 0 without a codec */
    uint64_t position;    /* in the stream */
    uint64_t line;
    bool is_packed;
    const pm_entry *checkpoints; /* of a table */
    pm_span outline;             /* likewise, as in a pm_advance */
} pm_body_start;

struct plymap_file {
    plymap_options options; /* a deep copy, in which no limit is 0 and `name` is set */
    pm_source source;
    pm_cache *cache;
    const pm_format *format;
    pm_schema schema; /* never changes after the open */
    pm_warnings warnings;
    plymap_info info;

    bool is_mapped;                  /* the body is the source's own bytes */
    bool is_lazy;                    /* its rows are decoded as they are needed, until all of `body` is */
    struct pm_made *made;            /* NULL unless its rows are computed, in which case it has no body */
    _Atomic(plymap_file *) unpacked; /* see access/unpacked.h */
    pm_body_start start;
    _Atomic(struct pm_lazy_body *) lazy;
    atomic_bool lazy_started;

    /* Made on first use, by the thread that holds `lock`. */
    pm_lock lock;
    pm_region body;  /* `data` is NULL until it is known */
    uint64_t origin; /* as in a layout */
    size_t laid_out; /* how many elements have a layout in it: always the first ones */
    bool is_cut;     /* the schema was cut to fit a short body */
    pm_prepared *prepared;
    _Atomic(struct pm_held_entry *) entries;
};

/* The steps of opening a file, around reading its header. The caller closes `*file`, which may be NULL. */
plymap_status pm_file_create(const plymap_options *options, const char *name, plymap_file **file, plymap_error *error);
plymap_status pm_file_adopt_elements(plymap_file *file, plymap_error *error);
void pm_file_set_info(plymap_file *file);

/* The source that its rows come from, even where they are computed from stored ones. */
const pm_source *pm_file_source(const plymap_file *file);

/* Whether its rows come from the regular file that has this status. */
bool pm_file_reads(const plymap_file *file, const struct stat *status);

/* Every public call that reads rows returns through this. Under the guard it turns any outcome into
 * PLYMAP_ERROR_CHANGED if the source changed, and it puts the file's name before an error. */
plymap_status pm_file_result(const plymap_file *file, plymap_status status, plymap_error *error);

/* As pm_file_result without the guard, for a call that reads no rows. */
plymap_status pm_file_blame(const plymap_file *file, plymap_status status, plymap_error *error);

/* Fails within the file's own progress callback, where work on the file may be half done, and hold locks. */
plymap_status pm_file_refuse_reentry(const plymap_file *file, plymap_error *error);

/* Whether the body is mapped from a source whose bytes must be required before they are touched. */
static inline bool pm_file_is_mirrored(const plymap_file *file) {
    return file->is_mapped && file->source.mirror;
}

static inline pm_prepared *pm_prepared_of(const plymap_element *element) {
    return &element->file->prepared[element->index];
}

static inline const pm_layout *pm_whole_layout(const plymap_element *element) {
    return atomic_load_explicit(&pm_prepared_of(element)->whole, memory_order_acquire);
}

/* Decodes and indexes all of an element, on its first use. After that it takes no lock. To read some rows, or to pass
 * over all within bounded room, use access/reach.h. */
plymap_status pm_element_layout(const plymap_element *element, const pm_layout **layout, plymap_error *error);

/* Decodes the whole body in one go, and makes at least the first `element_count` elements whole. */
plymap_status pm_file_prepare(const plymap_file *file, size_t element_count, plymap_error *error);

/* All of plymap_check but the node table, whose layer defines that call through this. */
plymap_status pm_file_check(const plymap_file *file, plymap_error *error);

/* Keeps an entry open until the file is closed, under its name, so that later calls need not look for it again. With
 * no `build` in the recipe, `*entry` is NULL where the cache has none. A builder may call this for another name. */
plymap_status pm_file_entry(const plymap_file *file, const pm_recipe *recipe, const pm_entry **entry,
                            plymap_error *error);

/* Closes all entries, when the file is closed. */
void pm_file_release_entries(plymap_file *file);
