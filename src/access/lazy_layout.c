/* Lays out the elements of a body that is decoded as it is needed. Threads may race to make a layout, and one wins. */
#include "access/lazy_layout.h"

#include "access/prepare.h"
#include "formats/glance/glance.h"
#include "layout/scan.h"

#include <stdlib.h>

enum { GLANCE_BYTES = PM_KIB(128), STEP_BYTES = PM_TUNED(PM_MIB(128), 3000) };

/* Gives how far the bytes reach. Without a failure or a refusal, only the body's end stops them before `range.end`. */
static plymap_status require(const plymap_file *file, pm_byte_range range, bool pins, uint64_t *reached, bool *refused,
                             plymap_error *error) {
    pm_backing *backing;
    *reached = 0;
    PM_TRY(pm_lazy_backing(file, &backing, error));
    pm_work work = pm_work_begin(&file->options);
    pm_demand demand = {.ranges = &range, .range_count = 1, .pins = pins, .work = &work, .reached = UINT64_MAX};
    plymap_status status = range.begin < range.end ? pm_backing_require(backing, &demand, error) : PLYMAP_OK;
    *refused = demand.refused;
    *reached = pm_min(demand.reached, range.end);
    return status;
}

static plymap_status pin(const plymap_file *file, pm_byte_range range, uint64_t *reached, plymap_error *error) {
    return require(file, range, true, reached, &(bool){false}, error);
}

static bool has_bytes(const plymap_element *element) {
    return element->row_count > 0 && element->property_count > 0;
}

/* Returns the next element that has any bytes, or NULL. */
static const plymap_element *follower_of(const plymap_element *element) {
    const pm_schema *schema = &element->file->schema;
    for (size_t i = element->index + 1; element->framing == PM_UNFRAMED && i < schema->element_count; i++)
        if (has_bytes(schema->elements[i]))
            return schema->elements[i];
    return NULL;
}

/* ---- Glances ---- */

static plymap_status fetch(const pm_packed_body *body, uint64_t begin, uint64_t end, plymap_error *error) {
    uint64_t reached;
    PM_TRY(pin(body->schema->elements[0]->file, (pm_byte_range){begin, end}, &reached, error));
    return reached == end ? PLYMAP_OK : PM_NEEDS_WHOLE;
}

/* Looks at the body up to a little past `offset`. Whatever is doubtful is left to a glance at all of it. */
static plymap_status glance(const plymap_element *element, uint64_t begin, uint64_t offset, plymap_error *error) {
    plymap_file *file = element->file;
    pm_backing *backing;
    PM_TRY(pm_lazy_backing(file, &backing, error));
    if (!file->start.is_packed || !file->format->decoder->glance)
        return PLYMAP_OK;
    plymap_error fetch_error = {0};
    pm_packed_body body = {&file->schema,        &file->options, pm_backing_region(backing),
                           .origin = PM_DECODED, .fetch = fetch, .fetch_error = &fetch_error};
    plymap_status status = pin(file, (pm_byte_range){offset, offset + GLANCE_BYTES}, &body.bytes.size, error);
    PM_TRY(pm_is_obstacle(status) ? PLYMAP_OK : status);
    body.is_whole = status == PLYMAP_OK && body.bytes.size < offset + GLANCE_BYTES;
    pm_warnings found = PM_WARNINGS_INIT;
    status = offset == 0 ? pm_glance_settle(&body, &file->schema, &found, error) : PLYMAP_OK;
    if (status == PLYMAP_OK && body.start == 0)
        status = file->format->decoder->glance(&body, element, begin, &found, error);
    bool doubts = body.start != 0 || found.count > 0 || status == PLYMAP_ERROR_FORMAT;
    pm_warnings_free(&found);
    PM_TRY(pm_error_from_callback(fetch_error.status, &fetch_error, error));
    return doubts ? PM_NEEDS_WHOLE : status;
}

plymap_status pm_lazy_start(const plymap_file *file, pm_backing **backing, plymap_error *error) {
    atomic_bool *started = &((plymap_file *)file)->lazy_started;
    if (!*started)
        PM_TRY(glance(file->schema.elements[0], 0, 0, error));
    *started = true;
    return pm_lazy_backing(file, backing, error);
}

plymap_status pm_lazy_check_end(const plymap_element *element, uint64_t end, plymap_error *error) {
    pm_prepared *prepared = pm_prepared_of(element);
    if (prepared->end_is_checked)
        return PLYMAP_OK;
    if (!follower_of(element)) {
        uint64_t size;
        PM_TRY(pin(element->file, (pm_byte_range){end - 1, end + 1}, &size, error));
        PM_TRY(size == end ? PLYMAP_OK : PM_NEEDS_WHOLE);
    } else if (!element->varies) {
        PM_TRY(glance(element, end - element->row_count * element->least_row_size, end, error));
    }
    prepared->end_is_checked = true;
    return PLYMAP_OK;
}

/* ---- Layouts ---- */

plymap_status pm_lazy_begin(const plymap_element *element, uint64_t *begin, plymap_error *error) {
    pm_backing *backing;
    PM_TRY(pm_lazy_start(element->file, &backing, error));
    *begin = 0;
    for (size_t i = 0; element->framing == PM_UNFRAMED && has_bytes(element) && i < element->index; i++) {
        const plymap_element *earlier = element->file->schema.elements[i];
        pm_checkpoint found;
        if (earlier->varies && has_bytes(earlier)) {
            PM_TRY(pm_lazy_find(element->file, (pm_row_position){element->index, 0}, true, &found, error));
            *begin = found.offset;
            break;
        }
        *begin += earlier->row_count * earlier->least_row_size;
        if (has_bytes(earlier) && element->file->start.is_packed && follower_of(earlier) == element)
            PM_TRY(pm_lazy_check_end(earlier, *begin, error));
    }
    return *begin < pm_backing_region(backing).size ? PLYMAP_OK : PM_NEEDS_WHOLE;
}

static void free_layout(pm_layout *layout) {
    if (layout)
        pm_layout_free(layout);
    free(layout);
}

void pm_lazy_forget(pm_prepared *prepared) {
    free_layout(prepared->even);
    free_layout(prepared->surveyed);
}

/* Takes `made`, and keeps it if `status` is good and no other thread was first. */
static plymap_status keep(_Atomic(pm_layout *) *place, pm_layout *made, plymap_status status) {
    if (status != PLYMAP_OK || !atomic_compare_exchange_strong(place, &(pm_layout *){NULL}, made))
        free_layout(made);
    return status;
}

/* The rows have one shape, so the first tells the stride. */
static plymap_status measure_first_row(const pm_layout *layout, pm_survey *survey, plymap_error *error) {
    const uint8_t *start = layout->body.data + layout->begin;
    for (uint64_t size = PM_BACKING_BLOCK;; size *= 2) {
        uint64_t reached;
        pm_byte_range range = {layout->begin, layout->begin + size};
        plymap_status status = pin(layout->element->file, range, &reached, error);
        PM_TRY(pm_is_obstacle(status) && reached > range.begin ? PLYMAP_OK : status);
        const uint8_t *end = pm_sections_end(layout->sections, layout->section_count, start,
                                             layout->body.data + pm_max(reached, range.begin));
        if (end) {
            *survey = (pm_survey){.row_count = layout->row_count, .stride = (uint64_t)(end - start)};
            survey->end = pm_add_saturated(layout->begin, pm_multiply_saturated(survey->row_count, survey->stride));
            return PLYMAP_OK;
        }
        PM_TRY(reached == range.end ? PLYMAP_OK : PM_NEEDS_WHOLE);
    }
}

static plymap_status make_even(const plymap_element *element, pm_layout *layout, plymap_error *error) {
    pm_backing *backing;
    uint64_t begin;
    PM_TRY(pm_lazy_begin(element, &begin, error));
    PM_TRY(pm_lazy_backing(element->file, &backing, error));
    PM_TRY(
        pm_layout_begin(layout, &element->file->schema, element, pm_backing_region(backing), PM_DECODED, begin, error));
    uint64_t segment = element->index;
    pm_survey survey;
    if (element->varies && has_bytes(element))
        PM_TRY(measure_first_row(layout, &survey, error));
    else
        survey = pm_survey_fixed(layout, &segment);
    if (survey.row_count < pm_schema_segment(layout->schema, segment).row_count || survey.end > layout->body.size)
        return PM_NEEDS_WHOLE;
    return pm_layout_finish(layout, &survey, (pm_region){0}, error);
}

plymap_status pm_lazy_even_layout(const plymap_element *element, bool finds_out, const pm_layout **layout,
                                  plymap_error *error) {
    pm_prepared *prepared = pm_prepared_of(element);
    bool mixed = element->varies && has_bytes(element);
    if ((*layout = prepared->even) || (mixed && (!finds_out || prepared->is_mixed)))
        return PLYMAP_OK;
    if (mixed) {
        pm_backing *backing;
        PM_TRY(pm_lazy_start(element->file, &backing, error));
        PM_TRY(pm_lazy_compare_shapes(element, &mixed, error));
    }
    prepared->is_mixed = mixed;
    if (mixed)
        return PLYMAP_OK;
    pm_layout *made = calloc(1, sizeof *made);
    PM_TRY(keep(&prepared->even, made, made ? make_even(element, made, error) : pm_fail_memory(error)));
    *layout = prepared->even;
    return PLYMAP_OK;
}

/* Fills all rows, and leaves `*end` at or past theirs. Those of the last element need no count: they end the body. */
static plymap_status fill_varying(const plymap_element *element, uint64_t begin, bool pins, uint64_t *end,
                                  bool *refused, plymap_error *error) {
    const plymap_element *follower = follower_of(element);
    uint64_t stop = UINT64_MAX;
    if (follower)
        PM_TRY(pm_lazy_begin(follower, &stop, error));
    for (*end = begin; *end < stop && !*refused;) {
        pm_byte_range range = {*end, pm_min(*end + STEP_BYTES, stop)};
        PM_TRY(require(element->file, range, pins, end, refused, error));
        stop = *end < range.end ? *end : stop;
    }
    return *end < begin && !*refused ? PM_NEEDS_WHOLE : PLYMAP_OK;
}

static plymap_status survey(const plymap_element *element, bool pins, bool *refused, plymap_error *error) {
    pm_backing *backing;
    uint64_t begin;
    PM_TRY(pm_lazy_begin(element, &begin, error));
    PM_TRY(pm_lazy_backing(element->file, &backing, error));
    pm_region body = pm_backing_region(backing);
    PM_TRY(fill_varying(element, begin, pins, &body.size, refused, error));
    if (*refused)
        return PLYMAP_OK;
    pm_layout *made = calloc(1, sizeof *made);
    plymap_status status = made ? pm_place_rows(element, body, PM_DECODED, begin, made, error) : pm_fail_memory(error);
    return keep(&pm_prepared_of(element)->surveyed, made, status == PLYMAP_ERROR_FORMAT ? PM_NEEDS_WHOLE : status);
}

plymap_status pm_lazy_complete(const plymap_element *element, bool pins, plymap_error *error) {
    pm_prepared *prepared = pm_prepared_of(element);
    const pm_layout *layout;
    bool refused = false;
    PM_TRY(pm_lazy_even_layout(element, false, &layout, error));
    if (layout) {
        uint64_t reached;
        PM_TRY(require(element->file, (pm_byte_range){layout->begin, layout->end}, pins, &reached, &refused, error));
        PM_TRY(refused || reached == layout->end ? PLYMAP_OK : PM_NEEDS_WHOLE);
    } else {
        PM_TRY(survey(element, pins, &refused, error));
        layout = prepared->surveyed;
    }
    if (refused)
        return PLYMAP_OK;
    if (has_bytes(element))
        PM_TRY(pm_lazy_check_end(element, layout->end, error));
    atomic_compare_exchange_strong(&prepared->whole, &(const pm_layout *){NULL}, layout);
    return PLYMAP_OK;
}
