/* Makes the two repairs that a glance allows: it skips a blank line before the rows, and fills in a count of 0. */
#include "formats/glance/fit.h"
#include "formats/glance/glance.h"
#include "formats/glance/unfilled.h"

/* A first byte of 10 that was written in text mode looks like a blank line too. */
static bool may_be_text_mode(const pm_packed_body *body, uint64_t blank_size) {
    if (!body->schema->crlf_header)
        return false;
    pm_line_feeds feeds = pm_count_line_feeds(body, blank_size, body->bytes.size);
    return feeds.alone == 0 && feeds.after_cr > 0;
}

static bool splits_crlf(const pm_packed_body *body, uint64_t offset) {
    return pm_count_line_feeds(body, offset - 1, offset + 1).after_cr > 0;
}

/* With only the start of a body, this is true wherever the rest could make it so. */
static bool rows_begin_at(const pm_packed_body *body, const pm_element_group *group, uint64_t skipped) {
    pm_row_guess as_declared = group->fixed.row_count > 0 ? group->fixed : group->lists;
    if (!as_declared.element ||
        (body->is_whole && !group->lists.element && pm_add_saturated(group->end, skipped) != body->bytes.size))
        return false;
    pm_row_guess shifted = as_declared;
    shifted.begin = pm_add_saturated(shifted.begin, skipped);
    pm_real_tally before = pm_tally_reals(body, as_declared);
    pm_real_tally after = pm_tally_reals(body, shifted);
    if (pm_makes_more_sense(before, after))
        return false;
    if (!body->is_whole)
        return true;
    if (!group->lists.element)
        return pm_makes_more_sense(after, before);
    pm_list_sample sample = pm_sample_lists(body, group->lists, PM_SHORT_WINDOW);
    bool were_sound = pm_lists_are_sound(body, group->lists.element, &sample, group->vertex_count);
    if (pm_lists_fit(group, &sample) && (were_sound || !pm_holds_faces(body->schema, group->lists.element)))
        return false;
    uint64_t begin = pm_add_saturated(group->end, skipped);
    if (pm_lists_begin_at(body, group, begin, group->vertex_count))
        return !were_sound || pm_makes_more_sense(after, before) || sample.row_count == group->lists.element->row_count;
    /* Lists that are not faces cannot vouch for their place, but must not speak against it. */
    pm_row_guess lists = group->lists;
    lists.begin = begin;
    sample = pm_sample_lists(body, lists, PM_SHORT_WINDOW);
    return before.absurd > 0 && pm_makes_more_sense(after, before) && !pm_holds_faces(body->schema, lists.element) &&
           sample.row_count < lists.element->row_count &&
           pm_lists_are_sound(body, lists.element, &sample, group->vertex_count);
}

static plymap_status skip_blank_line(pm_packed_body *body, pm_warnings *warnings, plymap_error *error) {
    size_t most = pm_blank_bytes_at(body, 0);
    if (most == 0)
        return PLYMAP_OK;
    pm_element_group group = pm_group_of(body, body->schema->elements[0], 0);
    for (size_t size = 1; size <= most; size++) {
        if (splits_crlf(body, size) || !rows_begin_at(body, &group, size) ||
            (body->is_whole && may_be_text_mode(body, size)))
            continue;
        body->start = body->is_whole ? size : PM_UNSETTLED;
        if (!body->is_whole)
            return PLYMAP_OK;
        return pm_warn(warnings, error, "a blank line or a doubled CR follows end_header, so the rows are read from %s",
                       pm_body_place(body, size).text);
    }
    return PLYMAP_OK;
}

static plymap_status fill_counts(const pm_packed_body *body, pm_schema *schema, pm_warnings *warnings,
                                 plymap_error *error) {
    pm_unfilled found = pm_find_unfilled(body, true);
    for (size_t i = 0; i < PM_LENGTH(found.elements); i++)
        if (found.elements[i])
            PM_TRY(pm_fill_count(schema, found.elements[i]->index, found.row_counts[i], warnings, error));
    return PLYMAP_OK;
}

static bool has_empty_element(const pm_schema *schema) {
    for (size_t i = 0; i < schema->element_count; i++)
        if (schema->elements[i]->row_count == 0 && schema->elements[i]->property_count > 0)
            return true;
    return false;
}

/* Its numbers were converted in the places that the header gives them. */
static bool is_converted(const pm_packed_body *body) {
    const pm_schema *schema = body->schema;
    for (size_t i = 0; body->options->real128_x87 && i < schema->element_count; i++)
        for (size_t k = 0; k < schema->elements[i]->property_count; k++)
            if (schema->elements[i]->properties[k].type == PLYMAP_REAL128)
                return true;
    return false;
}

plymap_status pm_glance_settle(pm_packed_body *body, pm_schema *schema, pm_warnings *warnings, plymap_error *error) {
    body->start = 0;
    if (pm_schema_is_text(schema) || schema->element_count == 0 || is_converted(body))
        return PLYMAP_OK;
    PM_TRY(skip_blank_line(body, warnings, error));
    if (!body->options->partial || !has_empty_element(schema))
        return PLYMAP_OK;
    if (body->is_whole)
        return fill_counts(body, schema, warnings, error);
    body->start = PM_UNSETTLED;
    return PLYMAP_OK;
}
