/* Matches one member's element with those of the members before it. */
#include "dataset/draft.h"

#include "base/arithmetic.h"
#include "dataset/members.h"

static const char common_advice[] = "--common keeps only the properties that all files have";

/* Programs spell a face's list in two ways. */
static const char *other_spelling(const char *name) {
    return strcmp(name, "vertex_indices") == 0 ? "vertex_index"
           : strcmp(name, "vertex_index") == 0 ? "vertex_indices"
                                               : NULL;
}

size_t pm_like_property(const plymap_element *element, const char *name) {
    size_t found = pm_element_property(element, name);
    return found == SIZE_MAX && other_spelling(name) ? pm_element_property(element, other_spelling(name)) : found;
}

static pm_draft_property *find_like(const pm_draft_element *draft, const plymap_element *element, const char *name) {
    const pm_name *found = pm_names_find(&draft->property_names, name);
    const char *other = other_spelling(name);
    if (!found && other && pm_element_property(element, other) == SIZE_MAX)
        found = pm_names_find(&draft->property_names, other);
    return found ? &draft->properties[found->position] : NULL;
}

/* A column of whole numbers in one table often has fractions in the next. Reading checks that none is rounded. */
plymap_type pm_draft_type(const pm_draft_property *property) {
    plymap_type type = pm_widest_type(property->declared | property->inferred);
    bool has_reals = property->declared >= pm_type_bit(PLYMAP_REAL16);
    if (type == PLYMAP_STORED && property->inferred && has_reals)
        type = pm_widest_type(property->declared | pm_type_bit(PLYMAP_REAL64));
    return type;
}

static const char *name_of(const pm_draft_addition *addition, size_t member) {
    return addition->members->items[member].name;
}

static plymap_status add_property(pm_draft_element *draft, const pm_draft_addition *addition, plymap_property own,
                                  pm_draft_property **added, plymap_error *error) {
    own.name = pm_arena_join(addition->arena, own.name, "", "");
    pm_draft_property *all = pm_arena_extend(addition->arena, draft->properties, draft->property_count, sizeof *all);
    if (!own.name || !all || !pm_names_add(&draft->property_names, addition->arena, own.name, draft->property_count))
        return pm_fail_memory(error);
    draft->properties = all;
    *added = &all[draft->property_count++];
    **added = (pm_draft_property){.first = own, .first_member = addition->member};
    return PLYMAP_OK;
}

static plymap_status match_property(pm_draft_element *draft, const pm_draft_addition *addition,
                                    const plymap_property *own, plymap_error *error) {
    const plymap_element *element = addition->element;
    pm_draft_property *like = find_like(draft, element, own->name);
    if (!like && draft->member_count > 0 && !addition->common_only)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "element \"%s\" has a property \"%s\", which %s lacks; %s",
                       element->name, own->name, name_of(addition, draft->first_member), common_advice);
    if (!like)
        PM_TRY(add_property(draft, addition, *own, &like, error));
    bool is_inferred = element->marks_missing && !pm_type_is_real(own->type) && pm_type_size(own->type) == 8;
    *(is_inferred ? &like->inferred : &like->declared) |= pm_type_bit(own->type);
    like->lengths |= pm_type_bit(own->length_type);
    bool is_in_all = like->member_count++ == draft->member_count;
    if (!is_in_all || (own->kind == like->first.kind && own->rank == like->first.rank && pm_draft_type(like)))
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_FORMAT,
                   "element \"%s\" has the property \"%s\" as %s, but %s has it as %s, and no type holds the values "
                   "of all files%s",
                   element->name, own->name, own->encoding, name_of(addition, like->first_member),
                   pm_encoding_text(&like->first).text,
                   element->marks_missing || draft->marks_missing ? "; --types gives a table's column one type" : "");
}

static plymap_status match_shape(pm_draft_element *draft, const pm_draft_addition *addition, plymap_error *error) {
    const plymap_element *element = addition->element;
    if (element->rank != draft->rank ||
        memcmp(element->shape + 1, draft->shape + 1, (draft->rank - 1) * sizeof *draft->shape) != 0)
        return pm_fail(error, PLYMAP_ERROR_FORMAT,
                       "element \"%s\" has another shape than in %s; only the first dimension may differ",
                       element->name, name_of(addition, draft->first_member));
    draft->shape[0] = pm_add_saturated(draft->shape[0], element->shape[0]);
    return PLYMAP_OK;
}

/* Whatever members without rows declared gives way. */
static void start_over(pm_draft_element *draft, const pm_draft_addition *addition) {
    *draft = (pm_draft_element){.name = draft->name,
                                .rank = addition->element->rank,
                                .first_member = addition->member,
                                .shares = draft->shares};
    memcpy(draft->shape + 1, addition->element->shape + 1, (draft->rank - 1) * sizeof *draft->shape);
}

plymap_status pm_draft_add(pm_draft_element *draft, const pm_draft_addition *addition, plymap_error *error) {
    const plymap_element *element = addition->element;
    if (element->row_count == 0 && draft->rank > 0)
        return PLYMAP_OK;
    if (draft->member_count == 0)
        start_over(draft, addition);
    for (size_t p = 0; p < draft->property_count && !addition->common_only; p++)
        if (pm_like_property(element, draft->properties[p].first.name) == SIZE_MAX)
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "element \"%s\" has no property \"%s\", which %s has; %s",
                           element->name, draft->properties[p].first.name, name_of(addition, draft->first_member),
                           common_advice);
    for (size_t p = 0; p < element->property_count; p++)
        PM_TRY(match_property(draft, addition, &element->properties[p], error));
    PM_TRY(match_shape(draft, addition, error));
    draft->marks_missing |= element->marks_missing;
    draft->member_count += element->row_count > 0;
    return PLYMAP_OK;
}
