/* Matches the elements of members by name, and finds the schema that holds them all. */
#include "dataset/join.h"

#include "base/arithmetic.h"
#include "dataset/draft.h"
#include "model/colors.h"
#include "model/conventions.h"
#include "model/node_table.h"
#include "model/references.h"

void pm_join_free(pm_join *join) {
    pm_joined_header_free(&join->header);
    pm_arena_free(&join->arena);
}

/* ---- Adding a member ---- */

/* The vertices, else the first element with positions, else the first. */
static const plymap_element *main_element(const pm_join *join, const pm_schema *schema) {
    const plymap_element *found = pm_schema_element(schema, "vertex");
    for (size_t i = 0; !found && i < schema->element_count; i++)
        if (pm_find_position(schema->elements[i], join->options->position, (size_t[3]){0}, NULL) == PLYMAP_OK)
            found = schema->elements[i];
    return found ? found : schema->elements[0];
}

static plymap_status add_draft(pm_join *join, const char *name, pm_draft_element **added, plymap_error *error) {
    pm_arena *arena = &join->arena;
    pm_draft_element *draft = *added = pm_arena_allocate(arena, sizeof *draft);
    pm_share *shares = pm_arena_allocate(arena, (join->members->count + 1) * sizeof *shares);
    pm_draft_element **all =
        pm_arena_extend(arena, (void *)join->elements, join->element_count, sizeof(pm_draft_element *));
    name = pm_arena_join(arena, name, "", "");
    if (!draft || !shares || !all || !name || !pm_names_add(&join->element_names, arena, name, join->element_count))
        return pm_fail_memory(error);
    for (size_t i = 0; i <= join->members->count; i++)
        shares[i].element = PM_NO_ELEMENT;
    *draft = (pm_draft_element){.name = name, .shares = shares};
    all[join->element_count++] = draft;
    join->elements = all;
    return PLYMAP_OK;
}

static plymap_status add_element(pm_join *join, pm_draft_element *draft, size_t member, const plymap_element *element,
                                 plymap_error *error) {
    draft->shares[member] = (pm_share){element->row_count, element->index};
    if (draft->fault)
        return PLYMAP_OK;
    plymap_error own;
    pm_draft_addition addition = {element, member, join->members, join->options->common_only, &join->arena};
    plymap_status status = pm_draft_add(draft, &addition, &own);
    if (status != PLYMAP_ERROR_FORMAT || draft == join->main)
        return pm_error_from_callback(status, &own, error);
    pm_error_prefix(&own, "%s", join->members->items[member].name);
    draft->fault = pm_arena_join(&join->arena, own.message, "", "");
    return draft->fault ? PLYMAP_OK : pm_fail_memory(error);
}

static pm_draft_element *find_draft(const pm_join *join, const char *name) {
    const pm_name *found = pm_names_find(&join->element_names, name);
    return found ? join->elements[found->position] : NULL;
}

/* Formats have their own names for the element of points. Faces refer to it as "vertex", so that name wins. */
static plymap_status join_under_other_name(pm_join *join, const plymap_element *own, plymap_error *error) {
    if (strcmp(own->name, "vertex") != 0 || find_draft(join, "vertex"))
        return PLYMAP_OK;
    size_t position = pm_names_find(&join->element_names, join->main->name)->position;
    join->main->name = "vertex";
    return pm_names_add(&join->element_names, &join->arena, "vertex", position) ? PLYMAP_OK : pm_fail_memory(error);
}

plymap_status pm_join_add(pm_join *join, size_t member, const pm_schema *schema, plymap_error *error) {
    if (schema->element_count == 0)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "it has no elements");
    const plymap_element *main = join->main ? pm_schema_element(schema, join->main->name) : NULL;
    main = main ? main : main_element(join, schema);
    PM_TRY(join->main ? join_under_other_name(join, main, error) : PLYMAP_OK);
    for (size_t i = 0; i < schema->element_count; i++) {
        const plymap_element *element = schema->elements[i];
        if (pm_is_node_table(schema, element))
            continue;
        pm_draft_element *draft = element == main ? join->main : find_draft(join, element->name);
        if (draft && draft == join->main && element != main)
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "it has elements \"%s\" and \"%s\", where other files have one",
                           main->name, element->name);
        if (!draft)
            PM_TRY(add_draft(join, element->name, &draft, error));
        join->main = element == main ? draft : join->main;
        PM_TRY(add_element(join, draft, member, element, error));
    }
    return pm_joined_header_add(&join->header, schema, error);
}

/* ---- The result ---- */

/* Turns the counts of the shares into row numbers. */
static plymap_status declare_element(const pm_join *join, pm_draft_element *draft, pm_schema *schema,
                                     plymap_error *error) {
    uint64_t row_count = 0;
    for (size_t i = 0; i <= join->members->count; i++) {
        uint64_t own = draft->shares[i].first_row;
        draft->shares[i].first_row = row_count;
        row_count = pm_add_saturated(row_count, own);
    }
    plymap_element *element;
    PM_TRY(pm_schema_add_element(schema, pm_span_of(draft->name), draft->fault ? 1 : draft->rank,
                                 draft->fault ? &row_count : draft->shape, &element, error));
    element->marks_missing = draft->marks_missing;
    return PLYMAP_OK;
}

static plymap_property encoding_of(const pm_schema *schema, const pm_draft_element *draft,
                                   const pm_draft_property *property) {
    plymap_property encoding = property->first;
    if (draft->fault)
        return encoding;
    encoding.type = pm_draft_type(property);
    encoding.length_type = pm_longest_length_type(property->lengths);
    plymap_element alone = {.name = draft->name, .properties = &encoding, .property_count = 1};
    const plymap_element *target = pm_referred_element(schema, &alone, 0);
    if (target && target->row_count > 0 && !property->inferred)
        encoding.type = pm_row_number_type(property->declared, target->row_count);
    return encoding;
}

static plymap_status declare_properties(const pm_draft_element *draft, pm_schema *schema, plymap_element *element,
                                        pm_warnings *warnings, plymap_error *error) {
    pm_name_list lacking = {"", 0};
    bool has_room = true;
    for (size_t p = 0; p < draft->property_count; p++) {
        const pm_draft_property *property = &draft->properties[p];
        if (property->member_count >= draft->member_count)
            PM_TRY(pm_schema_add_property(schema, element, pm_span_of(property->first.name),
                                          encoding_of(schema, draft, property), NULL, error));
    }
    for (size_t p = 0, left = draft->property_count - element->property_count; has_room && left > 0; p++)
        if (draft->properties[p].member_count < draft->member_count)
            has_room = pm_list_name(&lacking, draft->properties[p].first.name, left--);
    return lacking.size == 0
               ? PLYMAP_OK
               : pm_warn(warnings, error, "element \"%s\" leaves out the properties that some files lack: %s",
                         draft->name, lacking.text);
}

/* The type of a colour tells its scale, which widening does not keep. */
static plymap_status warn_of_colors(const pm_join *join, const pm_draft_element *draft, const plymap_element *element,
                                    pm_warnings *warnings, plymap_error *error) {
    pm_colors colors;
    if (pm_propose_colors(element, join->options->color, element->marks_missing, &colors, NULL) != PLYMAP_OK ||
        colors.form != PM_COLOR_CHANNELS)
        return PLYMAP_OK;
    const char *name = element->properties[colors.properties[0]].name;
    const pm_draft_property *red = &draft->properties[pm_names_find(&draft->property_names, name)->position];
    bool has_integers = red->declared & (pm_type_bit(PLYMAP_REAL16) - 1);
    if (!has_integers || __builtin_popcount(red->declared) < 2)
        return PLYMAP_OK;
    return pm_warn(warnings, error,
                   "the colours of element \"%s\" are %s in %s, but not in all files; their values are not rescaled",
                   element->name, plymap_type_name(red->first.type), join->members->items[red->first_member].name);
}

static plymap_status warn_of_absence(const pm_join *join, const pm_draft_element *draft, pm_warnings *warnings,
                                     plymap_error *error) {
    size_t count = 0;
    const char *first = NULL;
    for (size_t i = 0; draft->member_count > 0 && i < join->members->count; i++)
        if (draft->shares[i].element == PM_NO_ELEMENT && count++ == 0)
            first = join->members->items[i].name;
    return first ? pm_warn(warnings, error, "some files have no element \"%s\" (%s in all, first %s)", draft->name,
                           PM_COUNT(count), first)
                 : PLYMAP_OK;
}

plymap_status pm_join_finish(pm_join *join, pm_schema *schema, const pm_joined_element **elements,
                             pm_warnings *warnings, plymap_error *error) {
    pm_joined_element *joined = pm_arena_allocate(&join->arena, join->element_count * sizeof *joined);
    if (!(*elements = joined))
        return pm_fail_memory(error);
    PM_TRY(pm_joined_header_finish(&join->header, schema, warnings, error));
    for (size_t i = 0; i < join->element_count; i++)
        PM_TRY(declare_element(join, join->elements[i], schema, error));
    for (size_t i = 0; i < join->element_count; i++) {
        const pm_draft_element *draft = join->elements[i];
        joined[i] = (pm_joined_element){draft->shares, draft->fault ? draft->fault : ""};
        PM_TRY(declare_properties(draft, schema, schema->elements[i], warnings, error));
        if (draft == join->main && draft->property_count > 0 && schema->elements[i]->property_count == 0)
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "no property of element \"%s\" is in all files", draft->name);
        PM_TRY(draft->fault ? pm_warn(warnings, error, "the rows of an element cannot be read: %s", draft->fault)
                            : warn_of_colors(join, draft, schema->elements[i], warnings, error));
        PM_TRY(warn_of_absence(join, draft, warnings, error));
    }
    return PLYMAP_OK;
}
