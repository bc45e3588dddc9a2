/* Joins the members' formats, types, comments and metadata. */
#include "dataset/headers.h"

#include "base/hash.h"
#include "formats/registry.h"
#include "model/conventions.h"
#include "model/node_table.h"

enum { MOST_COMMENTS = PM_TUNED(100, 6) }; /* unless the first member has more */

/* A key may repeat, so members are compared by a hash of all its values. */
typedef struct pm_header_key {
    const char *name;
    uint64_t first; /* 0 where it is absent */
    uint64_t current;
    bool differs;
} pm_header_key;

static plymap_status note_value(pm_header_keys *keys, pm_arena *arena, const char *name, uint64_t value,
                                plymap_error *error) {
    const pm_name *known = pm_names_find(&keys->names, name);
    size_t position = known ? known->position : keys->count;
    if (!known) {
        name = pm_arena_join(arena, name, "", "");
        pm_header_key *items = pm_arena_extend(arena, keys->items, keys->count, sizeof *items);
        if (!name || !items || !pm_names_add(&keys->names, arena, name, position))
            return pm_fail_memory(error);
        items[keys->count++] = (pm_header_key){.name = name};
        keys->items = items;
    }
    keys->items[position].current = pm_hash(&value, sizeof value, keys->items[position].current) | 1;
    return PLYMAP_OK;
}

static void end_member(pm_header_keys *keys, bool is_first) {
    for (pm_header_key *key = keys->items; key && key < keys->items + keys->count; key++) {
        key->first = is_first ? key->current : key->first;
        key->differs |= key->first != key->current;
        key->current = 0;
    }
}

static bool is_shared(const pm_header_keys *keys, const char *name) {
    return !keys->items[pm_names_find(&keys->names, name)->position].differs;
}

static uint64_t hash_of(const plymap_value *value) {
    uint64_t shape = pm_hash(value->shape, value->rank * sizeof *value->shape, value->type);
    return pm_hash(value->data, value->count * pm_type_size(value->type), shape);
}

static plymap_status copy_meta(pm_schema *to, const pm_meta *meta, plymap_error *error) {
    const plymap_value *value = &meta->item.value;
    PM_TRY(pm_schema_add_meta(to, pm_span_of(meta->item.key), meta->encoding, value->shape, value->data, error));
    to->meta[to->meta_count - 1].from_comment = meta->from_comment;
    return PLYMAP_OK;
}

/* Such a comment, which names a texture, stands or falls with its metadata. */
static bool restates_meta(const pm_schema *schema, const char *comment) {
    pm_span rest = pm_span_of(comment);
    pm_span word = pm_span_word(&rest);
    for (size_t i = 0; i < schema->meta_count; i++)
        if (schema->meta[i].from_comment && pm_span_is(word, schema->meta[i].item.key))
            return true;
    return false;
}

static plymap_status add_comment(pm_joined_header *self, const char *comment, plymap_error *error) {
    pm_schema *kept = &self->first;
    bool is_known = pm_names_find(&self->comments, comment);
    if (self->member_count > 0 && (is_known || kept->comment_count >= MOST_COMMENTS)) {
        self->surplus_comments += !is_known;
        return PLYMAP_OK;
    }
    PM_TRY(pm_schema_add_comment(kept, pm_span_of(comment), error));
    return is_known || pm_names_add(&self->comments, &kept->arena, kept->comments[kept->comment_count - 1], 0)
               ? PLYMAP_OK
               : pm_fail_memory(error);
}

/* `differing` stands for words that are not the same in all members. */
static bool agree_on(pm_joined_header *self, const char **kept, const char *own, const char *differing) {
    own = own ? own : "";
    if (self->member_count == 0)
        *kept = pm_arena_join(&self->first.arena, own, "", "");
    else if (strcmp(*kept, own) != 0)
        *kept = differing;
    return *kept != NULL;
}

plymap_status pm_joined_header_add(pm_joined_header *self, const pm_schema *member, plymap_error *error) {
    pm_schema *kept = &self->first;
    bool is_first = self->member_count == 0;
    if (!agree_on(self, &kept->format, member->format, "mixed") ||
        !agree_on(self, &kept->version, member->version, "") ||
        !agree_on(self, &kept->encoding, member->encoding, "mixed") ||
        !agree_on(self, &kept->compression, member->compression, "mixed"))
        return pm_fail_memory(error);
    for (size_t i = 0; i < member->type_count; i++)
        PM_TRY(note_value(&self->types, &kept->arena, member->types[i], 0, error));
    for (size_t i = 0; i < member->meta_count; i++) {
        const pm_meta *meta = &member->meta[i];
        PM_TRY(note_value(&self->meta, &kept->arena, meta->item.key, hash_of(&meta->item.value), error));
        PM_TRY(is_first ? copy_meta(kept, meta, error) : PLYMAP_OK);
    }
    for (size_t i = 0; i < member->comment_count; i++)
        if (!restates_meta(member, member->comments[i]) && !pm_is_node_table_comment(member->comments[i]))
            PM_TRY(add_comment(self, member->comments[i], error));
    end_member(&self->types, is_first);
    end_member(&self->meta, is_first);
    self->has_frames |= member->frame_count > 1;
    self->member_count++;
    return PLYMAP_OK;
}

static plymap_status add_shared_meta(const pm_joined_header *self, pm_schema *schema, plymap_error *error) {
    for (size_t i = 0; i < self->first.meta_count; i++) {
        const pm_meta *meta = &self->first.meta[i];
        if (!is_shared(&self->meta, meta->item.key) || (self->member_count > 1 && pm_meta_sums_up_rows(meta->item.key)))
            continue;
        PM_TRY(copy_meta(schema, meta, error));
        if (!meta->from_comment)
            continue;
        const char *comment = pm_arena_join(&schema->arena, meta->item.key, " ", meta->item.value.data);
        PM_TRY(comment ? pm_schema_add_comment(schema, pm_span_of(comment), error) : pm_fail_memory(error));
    }
    return PLYMAP_OK;
}

static bool is_lost(const pm_header_key *key) {
    return key->differs && !pm_meta_sums_up_rows(key->name);
}

static plymap_status warn_of_losses(const pm_joined_header *self, pm_warnings *warnings, plymap_error *error) {
    pm_name_list list = {"", 0};
    size_t left = 0;
    for (size_t i = 0; i < self->meta.count; i++)
        left += is_lost(&self->meta.items[i]);
    for (size_t i = 0; i < self->meta.count; i++)
        if (is_lost(&self->meta.items[i]) && !pm_list_name(&list, self->meta.items[i].name, left--))
            break;
    if (list.size > 0)
        PM_TRY(pm_warn(warnings, error, "metadata that is not the same in all files is left out: %s", list.text));
    if (self->surplus_comments > 0)
        PM_TRY(pm_warn(warnings, error, "the files have too many different comments, so %s are left out",
                       PM_COUNT(self->surplus_comments)));
    return self->has_frames ? pm_warn(warnings, error, "a dataset has no frames, so their rows lie end to end")
                            : PLYMAP_OK;
}

plymap_status pm_joined_header_finish(const pm_joined_header *self, pm_schema *schema, pm_warnings *warnings,
                                      plymap_error *error) {
    const pm_schema *first = &self->first;
    schema->format = pm_arena_join(&schema->arena, first->format, "", "");
    schema->version = pm_arena_join(&schema->arena, strcmp(first->format, "mixed") == 0 ? "" : first->version, "", "");
    schema->encoding = pm_arena_join(&schema->arena, first->encoding, "", "");
    schema->compression = pm_arena_join(&schema->arena, first->compression, "", "");
    if (!schema->format || !schema->version || !schema->encoding || !schema->compression)
        return pm_fail_memory(error);
    schema->compression = *schema->compression ? schema->compression : NULL;
    for (size_t i = 0; i < self->types.count; i++)
        if (!self->types.items[i].differs)
            PM_TRY(pm_schema_add_type(schema, pm_span_of(self->types.items[i].name), error));
    for (size_t i = 0; i < first->comment_count; i++)
        PM_TRY(pm_schema_add_comment(schema, pm_span_of(first->comments[i]), error));
    PM_TRY(add_shared_meta(self, schema, error));
    return warn_of_losses(self, warnings, error);
}
