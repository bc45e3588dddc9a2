/* Finds the elements whose places follow from one offset by arithmetic alone. */
#include "formats/glance/group.h"

enum { SAMPLED_LISTS = 12 };

static bool has_lists(const plymap_element *element) {
    return element->varies && element->row_count > 0;
}

static uint64_t size_of(const plymap_element *element) {
    return pm_multiply_saturated(element->row_count, element->least_row_size);
}

static bool is_likelier(const plymap_element *element, const plymap_element *other) {
    if (element->varies || element->property_count == 0)
        return false;
    if (!other || (strcmp(element->name, "vertex") == 0 && element->row_count > 0))
        return true;
    return size_of(element) > size_of(other) && (strcmp(other->name, "vertex") != 0 || other->row_count == 0);
}

/* Frames make one group, in which the points of the first frame that has any stand for all. */
static pm_element_group group_of_frames(const pm_packed_body *body) {
    const pm_schema *schema = body->schema;
    pm_element_group group = {.end = pm_add_saturated(body->start, pm_schema_least_size(schema))};
    uint64_t begin = body->start;
    for (uint64_t i = 0; i < pm_schema_segment_count(schema) && group.fixed.row_count == 0; i++) {
        pm_segment segment = pm_schema_segment(schema, i);
        if (segment.element->index > 0)
            begin += segment.element->least_row_size;
        else if (segment.element->property_count > 0)
            group.fixed = (pm_row_guess){.element = segment.element, .begin = begin, .row_count = segment.row_count};
    }
    return group;
}

static uint64_t end_of_lists(const pm_packed_body *body, const plymap_element *lists) {
    const pm_schema *schema = body->schema;
    uint64_t end = body->bytes.size;
    for (size_t i = lists->index + 1; i < schema->element_count; i++) {
        if (has_lists(schema->elements[i]))
            return PM_UNKNOWN_OFFSET;
        end -= pm_min(end, size_of(schema->elements[i]));
    }
    return body->is_whole ? end : PM_UNKNOWN_OFFSET;
}

pm_element_group pm_group_of(const pm_packed_body *body, const plymap_element *element, uint64_t begin) {
    const pm_schema *schema = body->schema;
    if (element->framing != PM_UNFRAMED)
        return group_of_frames(body);
    size_t index = element->index;
    for (; index > 0 && !has_lists(schema->elements[index - 1]); index--)
        begin -= pm_min(begin, size_of(schema->elements[index - 1]));
    const plymap_element *vertices = pm_schema_element(schema, "vertex");
    pm_element_group group = {.end = begin, .vertex_count = vertices ? vertices->row_count : 0};
    for (; index < schema->element_count && !has_lists(schema->elements[index]); index++) {
        element = schema->elements[index];
        if (is_likelier(element, group.fixed.element))
            group.fixed = (pm_row_guess){.element = element, .begin = group.end, .row_count = element->row_count};
        group.end = pm_add_saturated(group.end, size_of(element));
    }
    if (index < schema->element_count) {
        element = schema->elements[index];
        group.lists = (pm_row_guess){
            .element = element, .begin = group.end, .row_count = pm_min(element->row_count, SAMPLED_LISTS)};
        group.lists_end = end_of_lists(body, element);
    }
    return group;
}

bool pm_lists_fit(const pm_element_group *group, const pm_list_sample *sample) {
    uint64_t rest = group->lists.element->row_count - sample->row_count;
    uint64_t end = pm_add_saturated(sample->end, pm_multiply_saturated(rest, sample->width));
    return end == group->lists_end && end != PM_UNKNOWN_OFFSET;
}
