/* Finds the rows behind a count of 0. */
#include "formats/glance/unfilled.h"

/* The header's parts, as far as they matter here. */
typedef struct body_outline {
    const plymap_element *fixed; /* the first element of one size that has a count of 0 */
    const plymap_element *lists; /* the first with lists that has rows, or else that has a count of 0 */
    uint64_t lists_begin, lists_end;
    uint64_t spare; /* bytes, if no lists have rows */
    bool has_other_lists;
    bool others_could_grow; /* the spare bytes are also whole rows of an element that has some */
} body_outline;

static body_outline outline_of(const pm_packed_body *body) {
    const pm_schema *schema = body->schema;
    uint64_t size = body->bytes.size;
    body_outline outline = {.lists_begin = body->start, .lists_end = size};
    outline.spare = size - pm_min(size, pm_add_saturated(body->start, pm_schema_least_size(schema)));
    for (size_t i = 0; i < schema->element_count; i++) {
        const plymap_element *element = schema->elements[i];
        uint64_t bytes = pm_multiply_saturated(element->row_count, element->least_row_size);
        if (element->varies && !outline.lists && (bytes > 0 || pm_may_be_unfilled(schema, element)))
            outline.lists = element;
        else if (element->varies)
            outline.has_other_lists |= bytes > 0;
        else if (outline.lists)
            outline.lists_end -= pm_min(outline.lists_end, bytes);
        else
            outline.lists_begin = pm_add_saturated(outline.lists_begin, bytes);
        if (!element->varies && !outline.fixed && !outline.lists && pm_may_be_unfilled(schema, element))
            outline.fixed = element;
        outline.others_could_grow |=
            !element->varies && element->row_count > 1 && bytes > 0 && outline.spare % element->least_row_size == 0;
    }
    return outline;
}

uint64_t pm_count_lists(const pm_packed_body *body, const plymap_element *element, uint64_t begin, uint64_t end,
                        uint64_t vertex_count, bool thorough) {
    if (begin >= end)
        return 0;
    bool walks_all = thorough || end - begin <= PM_LONG_WINDOW;
    pm_row_guess guess = {.element = element, .begin = begin, .row_count = UINT64_MAX};
    pm_list_sample sample = pm_sample_lists(body, guess, pm_min(end - begin, PM_SHORT_WINDOW));
    if (!pm_lists_are_sound(body, element, &sample, vertex_count) || sample.width == element->least_row_size)
        return 0;
    if (!walks_all)
        return PM_UNCOUNTED;
    sample = pm_sample_lists(body, guess, end - begin);
    return sample.end == end ? sample.row_count : 0;
}

/* The vertices end at the first multiple of their width at which faces begin that name no others. */
static pm_unfilled find_mesh(const pm_packed_body *body, const body_outline *outline, bool thorough) {
    const plymap_element *faces = outline->lists;
    uint64_t width = outline->fixed->least_row_size;
    if (!thorough && body->bytes.size > PM_LONG_WINDOW) {
        uint64_t most = body->bytes.size / width;
        pm_row_guess first = {.element = faces, .begin = outline->lists_begin, .row_count = UINT64_MAX};
        pm_list_sample sample = pm_sample_lists(body, first, PM_SHORT_WINDOW);
        if (pm_lists_are_sound(body, faces, &sample, UINT64_MAX) ||
            !pm_is_among_faces(body, faces, outline->lists_end, most))
            return (pm_unfilled){0};
        return (pm_unfilled){{outline->fixed}, {PM_UNCOUNTED}};
    }
    pm_packed_body mapped = *body;
    mapped.bytes.file = NULL;
    for (uint64_t count = 1, begin;
         (begin = pm_add_saturated(outline->lists_begin, count * width)) < outline->lists_end; count++) {
        pm_row_guess first = {.element = faces, .begin = begin, .row_count = 1};
        pm_list_sample sample = pm_sample_lists(&mapped, first, PM_SHORT_WINDOW);
        if (!pm_lists_are_sound(body, faces, &sample, count) ||
            pm_is_among_faces(&mapped, faces, begin, body->bytes.size))
            continue;
        uint64_t face_count = pm_count_lists(&mapped, faces, begin, outline->lists_end, count, false);
        bool is_settled = face_count == PM_UNCOUNTED; /* so that no body is walked twice */
        if (is_settled)
            face_count = pm_count_lists(&mapped, faces, begin, outline->lists_end, count, true);
        if (face_count > 0 && (faces->row_count == 0 || faces->row_count == face_count))
            return (pm_unfilled){{outline->fixed, faces->row_count ? NULL : faces}, {count, face_count}};
        if (is_settled)
            break;
    }
    return (pm_unfilled){0};
}

pm_unfilled pm_find_unfilled(const pm_packed_body *body, bool thorough) {
    const pm_schema *schema = body->schema;
    body_outline outline = outline_of(body);
    pm_unfilled found = {0};
    const plymap_element *lists = outline.lists;
    bool is_blank = outline.spare <= PM_MOST_BLANK_BYTES &&
                    pm_blank_bytes_at(body, body->bytes.size - outline.spare) == outline.spare;
    if (outline.has_other_lists || is_blank)
        return found;
    const plymap_element *vertices = pm_schema_element(schema, "vertex");
    if (lists && outline.fixed && outline.fixed == vertices && pm_holds_faces(schema, lists))
        found = find_mesh(body, &outline, thorough);
    if (found.elements[0] || (lists && lists->row_count > 0))
        return found;
    /* Faces are known by their indices. Other rows only fill the room, and so must be the only ones that do. */
    if (lists && (pm_holds_faces(schema, lists) || !(outline.fixed || outline.others_could_grow))) {
        uint64_t count = pm_count_lists(body, lists, outline.lists_begin, outline.lists_end,
                                        vertices ? vertices->row_count : 0, thorough);
        if (count > 0)
            return (pm_unfilled){{NULL, lists}, {0, count}};
    }
    uint64_t width = outline.fixed ? outline.fixed->least_row_size : 0;
    if (width == 0 || outline.others_could_grow)
        return found;
    /* A writer that stopped may have done so within a row. */
    bool holds_nothing_else = pm_schema_least_size(schema) == 0;
    if (outline.spare >= width && (outline.spare % width == 0 || holds_nothing_else))
        found = (pm_unfilled){{outline.fixed}, {outline.spare / width}};
    return found;
}
