/* Makes the catalog of a dataset, or finds it in the cache.
 *
 * The cache knows a dataset by a hash of its members' identities and versions, so any change to them gives it new
 * entries. A catalog is a packed schema with more metadata after its own: for each element the shares and the fault,
 * then the warnings, and last the count of its own items. */
#include "dataset/catalog.h"

#include "access/options.h"
#include "base/hash.h"
#include "model/packing.h"

#include <stdio.h>

enum { NUMBERS_IN_SHARE = sizeof(pm_share) / sizeof(uint64_t), ITEMS_FOR_ELEMENT = 2 };

/* ---- Making ---- */

static plymap_status add_member(void *context, size_t member, const plymap_file *file, plymap_error *error) {
    return pm_join_add(context, member, &file->schema, error);
}

static plymap_status add_numbers(pm_schema *schema, const void *numbers, uint64_t count, plymap_error *error) {
    return pm_schema_add_meta(schema, pm_span_of("n"), pm_list(PLYMAP_NAT64, PLYMAP_NAT64), &count, numbers, error);
}

static plymap_status add_text(pm_schema *schema, const char *text, plymap_error *error) {
    return pm_schema_add_meta_string(schema, pm_span_of("t"), pm_span_of(text), error);
}

static plymap_status survey(pm_dataset *dataset, pm_join *join, pm_schema *schema, plymap_error *error) {
    pm_warnings *warnings = &dataset->file->warnings;
    size_t next_warning = warnings->count; /* those of the listing come anew each time */
    const pm_joined_element *elements;
    PM_TRY(
        pm_pool_run(dataset->pool, &(pm_member_pass){.task = "opening", .commit = add_member, .context = join}, error));
    PM_TRY(pm_join_finish(join, schema, &elements, warnings, error));
    uint64_t own_count = schema->meta_count;
    for (size_t i = 0; i < schema->element_count; i++) {
        PM_TRY(add_numbers(schema, elements[i].shares, (dataset->members.count + 1) * NUMBERS_IN_SHARE, error));
        PM_TRY(add_text(schema, elements[i].fault, error));
    }
    for (const char *text; (text = pm_warning_at(warnings, next_warning)); next_warning++)
        PM_TRY(add_text(schema, text, error));
    return add_numbers(schema, &own_count, 1, error);
}

static plymap_status build(void *context, pm_sink *sink, pm_buffer *notes, plymap_error *error) {
    (void)sink;
    pm_dataset *dataset = context;
    pm_join join = {.members = &dataset->members, .options = &dataset->file->options};
    pm_schema schema = {0};
    plymap_status status = survey(dataset, &join, &schema, error);
    if (status == PLYMAP_OK)
        status = pm_schema_pack(&schema, notes, error);
    pm_schema_free(&schema);
    pm_join_free(&join);
    return status;
}

/* ---- Reading ---- */

/* Returns NULL unless the item has so many numbers. */
static const void *numbers_at(const pm_schema *schema, size_t index, uint64_t count) {
    const plymap_value *value = index < schema->meta_count ? &schema->meta[index].item.value : NULL;
    return value && value->type == PLYMAP_NAT64 && value->count == count ? value->data : NULL;
}

static plymap_status fail_damaged(plymap_error *error) {
    return pm_fail(error, PLYMAP_ERROR_FORMAT, "the cached list of files is damaged; `plymap cache clear` removes it");
}

static plymap_status unpack(pm_dataset *dataset, pm_span bytes, plymap_error *error) {
    pm_schema *schema = &dataset->file->schema;
    PM_TRY(pm_schema_unpack(bytes, schema, error));
    const uint64_t *own_count = numbers_at(schema, schema->meta_count - 1, 1);
    if (!own_count || pm_add_saturated(*own_count, ITEMS_FOR_ELEMENT * schema->element_count) >= schema->meta_count)
        return fail_damaged(error);
    if (!(dataset->elements = pm_arena_allocate(&schema->arena, schema->element_count * sizeof *dataset->elements)))
        return pm_fail_memory(error);
    size_t next = *own_count;
    for (size_t i = 0; i < schema->element_count; i++, next += ITEMS_FOR_ELEMENT) {
        const pm_share *shares = numbers_at(schema, next, (dataset->members.count + 1) * NUMBERS_IN_SHARE);
        if (!shares || shares[dataset->members.count].first_row != schema->elements[i]->row_count)
            return fail_damaged(error);
        dataset->elements[i] = (pm_joined_element){shares, schema->meta[next + 1].item.value.data};
    }
    for (; next + 1 < schema->meta_count; next++)
        PM_TRY(pm_warn(&dataset->file->warnings, error, "%s", (const char *)schema->meta[next].item.value.data));
    schema->meta_count = *own_count;
    return PLYMAP_OK;
}

/* ---- The cache ---- */

static uint64_t hash_text(const char *text, uint64_t seed) {
    return pm_hash(text ? text : "", text ? strlen(text) + 1 : 0, seed);
}

/* Of the names as they were spelled, which warnings and a column of names repeat. */
static uint64_t hash_names(const pm_members *members) {
    uint64_t hash = 0;
    for (size_t i = 0; i < members->count; i++)
        hash = hash_text(members->items[i].name, hash);
    return hash;
}

/* Of the files, however their folders were spelled. */
static uint64_t hash_versions(const pm_members *members) {
    uint64_t hash = 0;
    for (const pm_member *member = members->items; member < members->items + members->count; member++) {
        const uint64_t numbers[] = {member->version, member->size, member->inode};
        hash = pm_hash(numbers, sizeof numbers, hash);
        hash = hash_text(member->is_remote ? member->name : strrchr(member->path, '/'), hash);
    }
    return hash;
}

static bool has_versions(const pm_members *members) {
    for (size_t i = 0; i < members->count; i++)
        if (members->items[i].version == 0)
            return false;
    return true;
}

static plymap_status create_cache(pm_dataset *dataset, const char *place, plymap_error *error) {
    plymap_file *file = dataset->file;
    plymap_options options = file->options;
    options.name = "";
    const uint64_t numbers[] = {options.common_only, options.table_rows,
                                options.file_column ? hash_names(&dataset->members) : 0};
    uint64_t variant = pm_hash(numbers, sizeof numbers, hash_text(options.file_column, pm_options_variant(&options)));
    pm_source_key key = {.name = place,
                         .place = hash_text(place, 0),
                         .version = hash_versions(&dataset->members),
                         .lasts = has_versions(&dataset->members)};
    for (size_t i = 0; i < 3; i++)
        variant = hash_text(options.position[i], variant);
    PM_TRY(pm_source_identify(&file->source, key, error));
    return pm_cache_create(&file->source, &file->options, variant, &file->cache, error);
}

/* The names and the colours matter only to the catalog's warnings, so the other entries serve whatever they are. */
static plymap_status load_through_cache(pm_dataset *dataset, plymap_error *error) {
    uint64_t hash = hash_names(&dataset->members);
    for (size_t i = 0; i < 3; i++)
        hash = hash_text(dataset->file->options.color[i], hash);
    char name[32];
    (void)snprintf(name, sizeof name, "members-%08x", (unsigned)hash);
    pm_recipe recipe = {.name = name, .max_bytes = UINT64_MAX, .build = build, .context = dataset};
    recipe.input_bytes = pm_members_cost(&dataset->members);
    pm_work work = pm_work_begin(&dataset->file->options);
    pm_entry *entry;
    PM_TRY(pm_cache_get(dataset->file->cache, &recipe, &work, &entry, error));
    plymap_status status = unpack(dataset, (pm_span){(const char *)entry->notes, entry->notes_size}, error);
    pm_entry_close(entry);
    return status;
}

plymap_status pm_catalog_load(pm_dataset *dataset, const char *place, plymap_error *error) {
    if (has_versions(&dataset->members)) {
        PM_TRY(create_cache(dataset, place, error));
        return load_through_cache(dataset, error);
    }
    pm_buffer bytes = {0};
    plymap_status status = build(dataset, NULL, &bytes, error);
    if (status == PLYMAP_OK)
        status = unpack(dataset, (pm_span){(const char *)bytes.data, bytes.size}, error);
    pm_buffer_free(&bytes);
    return status == PLYMAP_OK ? create_cache(dataset, place, error) : status;
}
