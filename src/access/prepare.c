/* Gives elements their layouts, in the body's order and only as far as they are needed. */
#include "access/prepare.h"

#include "access/lazy_body.h"
#include "access/pass.h"
#include "base/tuning.h"
#include "cache/mirror.h"
#include "formats/glance/glance.h"
#include "layout/scan.h"

#include <stdio.h>

/* A short body is an error, or with `partial` cuts the schema. That happens on opening, before anyone has seen it. */
static plymap_status check_length(plymap_file *file, const pm_layout *layout, uint64_t segment, const pm_survey *survey,
                                  plymap_error *error) {
    if (survey->row_count >= pm_schema_segment(&file->schema, segment).row_count)
        return PLYMAP_OK;
    if (file->options.partial)
        file->is_cut = true;
    return pm_body_is_short(&file->schema, segment, survey->row_count, pm_layout_place(layout, survey->end).text,
                            &file->options, &file->warnings, error);
}

static pm_phrase entry_name(size_t element) {
    pm_phrase name;
    (void)snprintf(name.text, sizeof name.text, "layout-%zu", element);
    return name;
}

/* Fetches bytes of the body, if it is mirrored. */
static plymap_status pin(const plymap_file *file, uint64_t begin, uint64_t end, plymap_error *error) {
    if (!pm_file_is_mirrored(file))
        return PLYMAP_OK;
    pm_work work = pm_work_begin(&file->options);
    return pm_source_pin(&file->source, (pm_byte_range){file->origin + begin, pm_add_saturated(file->origin, end)},
                         &work, error);
}

typedef struct survey_job {
    plymap_file *file;
    const pm_layout *layout;
    const pm_work *work;
} survey_job;

/* Nothing tells where mirrored rows end, so the survey is repeated on twice as many bytes until it has them all. */
static plymap_status survey_mirrored(const survey_job *self, pm_sink *sink, pm_survey *survey, plymap_error *error) {
    enum { GUESSED_ITEM_BYTES = 12 };
    pm_layout start = *self->layout;
    uint64_t size = pm_multiply_saturated(start.row_count, start.element->least_row_size + GUESSED_ITEM_BYTES);
    for (;; size = pm_multiply_saturated(size, 2)) {
        start.end = start.body.size = pm_min(pm_add_saturated(start.begin, size), self->layout->body.size);
        PM_TRY(pin(self->file, start.begin, start.end, error));
        PM_TRY(pm_survey_varying(&start, self->work, sink, survey, error));
        if (survey->row_count == start.row_count || start.end == self->layout->body.size)
            return PLYMAP_OK;
        PM_TRY(pm_sink_truncate(sink, 0, error));
    }
}

/* The entry is the skip index, if there is one, and its notes are the survey. */
static plymap_status build_survey(void *context, pm_sink *sink, pm_buffer *notes, plymap_error *error) {
    const survey_job *self = context;
    pm_survey survey;
    PM_TRY(pm_file_is_mirrored(self->file) ? survey_mirrored(self, sink, &survey, error)
                                           : pm_survey_varying(self->layout, self->work, sink, &survey, error));
    if (!self->file->options.partial)
        PM_TRY(check_length(self->file, self->layout, self->layout->element->index, &survey, error));
    return pm_buffer_append(notes, &survey, sizeof survey, error);
}

static plymap_status survey_varying(plymap_file *file, const pm_layout *layout, const pm_work *work, pm_survey *survey,
                                    pm_region *index, plymap_error *error) {
    pm_phrase name = entry_name(layout->element->index);
    survey_job self = {file, layout, work};
    /* An element with few rows is quicker to survey than to look up, however large the body behind it. */
    uint64_t cost =
        pm_min(layout->body.size - layout->begin, pm_multiply_saturated(layout->element->row_count, PM_KIB(4)));
    const pm_entry *entry;
    pm_recipe recipe = {name.text, .input_bytes = cost, .max_bytes = UINT64_MAX, .build = build_survey,
                        .context = &self};
    PM_TRY(pm_file_entry(file, &recipe, &entry, error));
    if (entry->notes_size != sizeof *survey)
        return pm_layout_fail_changed(layout, error);
    memcpy(survey, entry->notes, sizeof *survey);
    *index = entry->region;
    /* Finishing the layout looks at the first of like rows, and at the last of those that are cut short. */
    if (survey->stride != PM_MIXED)
        return pin(file, layout->begin, pm_add_saturated(layout->begin, survey->stride), error);
    return survey->row_count < layout->row_count ? pin(file, layout->begin, survey->end, error) : PLYMAP_OK;
}

plymap_status pm_find_survey(const plymap_element *element, bool *found, plymap_error *error) {
    const pm_entry *entry;
    PM_TRY(pm_file_entry(element->file, &(pm_recipe){.name = entry_name(element->index).text}, &entry, error));
    *found = entry != NULL;
    return PLYMAP_OK;
}

plymap_status pm_place_rows(const plymap_element *element, pm_region body, uint64_t origin, uint64_t begin,
                            pm_layout *layout, plymap_error *error) {
    plymap_file *file = element->file;
    pm_work work = pm_work_begin(&file->options);
    PM_TRY(pm_layout_begin(layout, &file->schema, element, body, origin, begin, error));
    uint64_t segment = element->index;
    pm_survey survey;
    pm_region skip_index = {0};
    if (element->varies && element->row_count > 0)
        PM_TRY(survey_varying(file, layout, &work, &survey, &skip_index, error));
    else
        survey = pm_survey_fixed(layout, &segment);
    PM_TRY(check_length(file, layout, segment, &survey, error));
    return pm_layout_finish(layout, &survey, skip_index, error);
}

static plymap_status fetch(const pm_packed_body *body, uint64_t begin, uint64_t end, plymap_error *error) {
    return pin(body->schema->elements[0]->file, begin, end, error);
}

/* The body as a glance at an element sees it, and what the glance has found. */
typedef struct glance_state {
    pm_packed_body body;
    plymap_error fetch_error;
    pm_warnings warnings;
} glance_state;

static void begin_glance(glance_state *self, const plymap_file *file, size_t index) {
    self->fetch_error.status = PLYMAP_OK;
    self->warnings = PM_WARNINGS_INIT;
    self->body = (pm_packed_body){.schema = &file->schema,
                                  .options = &file->options,
                                  .bytes = file->body,
                                  .is_whole = true,
                                  .origin = file->origin,
                                  .start = index > 0 ? file->prepared[0].layout.begin : 0,
                                  .fetch = pm_file_is_mirrored(file) ? fetch : NULL,
                                  .fetch_error = &self->fetch_error};
}

/* A glance that lacked bytes has found nothing that can be trusted. */
static plymap_status end_glance(glance_state *self, plymap_file *file, plymap_status status, plymap_error *error) {
    plymap_status own = pm_error_from_callback(self->fetch_error.status, &self->fetch_error, error);
    const char *warning;
    for (size_t i = 0; own == PLYMAP_OK && (warning = pm_warning_at(&self->warnings, i)); i++)
        own = pm_warn(&file->warnings, error, "%s", warning);
    pm_warnings_free(&self->warnings);
    return own == PLYMAP_OK ? status : own;
}

/* Gives where an element begins whose forerunners are laid out, and glances at it. */
static plymap_status approach(plymap_file *file, size_t index, glance_state *glance, uint64_t *begin,
                              plymap_error *error) {
    const pm_decoder *decoder = file->format->decoder;
    const plymap_element *element = file->schema.elements[index];
    pm_packed_body *body = &glance->body;
    if (decoder->glance && index == 0)
        PM_TRY(pm_glance_settle(body, &file->schema, &glance->warnings, error));
    *begin = index > 0 && element->framing == PM_UNFRAMED ? file->prepared[index - 1].layout.end : body->start;
    return decoder->glance && !file->is_cut ? decoder->glance(body, element, *begin, &glance->warnings, error)
                                            : PLYMAP_OK;
}

plymap_status pm_mapped_begin(const plymap_element *element, uint64_t *begin, plymap_error *error) {
    glance_state glance;
    PM_TRY(pm_file_lay_out(element->file, element->index, error));
    begin_glance(&glance, element->file, element->index);
    return end_glance(&glance, element->file, approach(element->file, element->index, &glance, begin, error), error);
}

static plymap_status make_layout(plymap_file *file, size_t index, glance_state *glance, plymap_error *error) {
    const pm_decoder *decoder = file->format->decoder;
    const plymap_element *element = file->schema.elements[index];
    uint64_t begin;
    PM_TRY(approach(file, index, glance, &begin, error));
    PM_TRY(glance->fetch_error.status);
    plymap_status status =
        pm_place_rows(element, file->body, file->origin, begin, &file->prepared[index].layout, error);
    if (decoder->glance && status == PLYMAP_ERROR_FORMAT)
        pm_glance_explain(&glance->body, element, begin, error);
    PM_TRY(status);
    uint64_t end = file->prepared[index].layout.end;
    bool has_surplus = index + 1 == file->schema.element_count && end < file->body.size && !file->is_cut;
    return has_surplus ? pm_glance_at_surplus(&glance->body, end, &glance->warnings, error) : PLYMAP_OK;
}

static plymap_status lay_out(plymap_file *file, size_t element_count, plymap_error *error) {
    for (; file->laid_out < element_count; file->laid_out++) {
        glance_state glance;
        begin_glance(&glance, file, file->laid_out);
        plymap_status status = end_glance(&glance, file, make_layout(file, file->laid_out, &glance, error), error);
        if (status != PLYMAP_OK) {
            pm_layout_free(&file->prepared[file->laid_out].layout);
            return status;
        }
    }
    return PLYMAP_OK;
}

/* Whether the rest costs nothing to lay out, and so may as well show whether the body's size is right. */
static bool rest_is_fixed(const pm_schema *schema, size_t first) {
    for (size_t i = first; i < schema->element_count; i++)
        if (schema->elements[i]->varies && schema->elements[i]->row_count > 0)
            return false;
    return true;
}

/* A decoded body that turns out to be bad leaves nothing in the cache. */
static void drop_entries(plymap_file *file) {
    pm_cache_drop(file->cache, PM_BODY_ENTRY);
    for (size_t i = 0; i < file->laid_out; i++)
        pm_cache_drop(file->cache, entry_name(i).text);
}

static plymap_status prepare_locked(plymap_file *file, size_t element_count, plymap_error *error) {
    pm_work work = pm_work_begin(&file->options);
    if (!file->body.data) {
        PM_TRY(pm_pass_decode(file, &work, error));
        if (file->is_lazy)
            pm_lazy_drop(file);
    }
    /* A decoded body is laid out whole, so that a later process finds all of it ready, or none of it. */
    bool decoded = file->origin == PM_DECODED;
    if (decoded || rest_is_fixed(&file->schema, element_count))
        element_count = file->schema.element_count;
    plymap_status status = lay_out(file, element_count, error);
    if (decoded && status == PLYMAP_ERROR_FORMAT)
        drop_entries(file);
    PM_TRY(status);
    for (pm_prepared *prepared = file->prepared; prepared < file->prepared + element_count; prepared++) {
        prepared->is_laid_out = true;
        if (!pm_file_is_mirrored(file))
            atomic_store_explicit(&prepared->whole, &prepared->layout, memory_order_release);
    }
    return PLYMAP_OK;
}

plymap_status pm_file_lay_out(const plymap_file *file, size_t element_count, plymap_error *error) {
    plymap_file *shared = (plymap_file *)file;
    PM_TRY(pm_file_refuse_reentry(file, error));
    pm_lock_take(&shared->lock);
    plymap_status status = prepare_locked(shared, element_count, error);
    pm_lock_release(&shared->lock);
    return status;
}

static plymap_status fetch_rows(const plymap_file *file, size_t index, plymap_error *error) {
    pm_prepared *prepared = &file->prepared[index];
    PM_TRY(pin(file, prepared->layout.begin, prepared->layout.end, error));
    atomic_store_explicit(&prepared->whole, &prepared->layout, memory_order_release);
    return PLYMAP_OK;
}

plymap_status pm_element_complete(const plymap_element *element, plymap_error *error) {
    PM_TRY(pm_file_lay_out(element->file, element->index + 1, error));
    return pm_file_is_mirrored(element->file) ? fetch_rows(element->file, element->index, error) : PLYMAP_OK;
}

plymap_status pm_file_prepare(const plymap_file *file, size_t element_count, plymap_error *error) {
    PM_TRY(pm_file_lay_out(file, element_count, error));
    for (size_t i = 0; pm_file_is_mirrored(file) && i < element_count; i++)
        PM_TRY(fetch_rows(file, i, error));
    return PLYMAP_OK;
}
