/* Samples an element's colours to settle their scale, and reads them as levels from 0 to 1. */
#include "access/colors.h"

#include "access/file.h"
#include "model/conventions.h"

#include <stdio.h>
#include <stdlib.h>

/* The sample is never tuned, since it decides results. */
enum { RUN_ROWS = 256, SPREAD_RUNS = 16, FIRST_RUNS = 64, BATCH_ROWS = PM_TUNED(4096, 5) };

bool pm_types_are_inferred(const plymap_file *file) {
    const pm_decoder *decoder = file->format->decoder;
    return !decoder->read_header && !decoder->is_binary;
}

/* ---- The sample ---- */

typedef struct sampling {
    const plymap_element *element;
    const pm_colors *colors;
    uint64_t rows[FIRST_RUNS * RUN_ROWS];
    double values[PM_CHANNELS][FIRST_RUNS * RUN_ROWS];
} sampling;

/* Where any row is as cheap as the first, runs are spread over the element. Each starts at another place in its part,
 * so that they do not all fall on an image's margin. Elsewhere, only the first rows are cheap. */
static size_t choose_rows(const plymap_element *element, uint64_t *rows) {
    const pm_schema *schema = &element->file->schema;
    bool is_decoded = schema->compression || pm_is_text(schema);
    bool spread = !is_decoded && !element->varies && element->row_count > FIRST_RUNS * RUN_ROWS;
    size_t count = spread ? SPREAD_RUNS * RUN_ROWS : pm_min(element->row_count, FIRST_RUNS * RUN_ROWS);
    uint64_t part = element->row_count / SPREAD_RUNS;
    for (size_t i = 0; i < count; i++) {
        uint64_t run = i / RUN_ROWS;
        uint64_t shift = (uint64_t)(((pm_nat128)(run * 0x9E3779B97F4A7C15) * (part - RUN_ROWS)) >> 64);
        rows[i] = spread ? run * part + shift + i % RUN_ROWS : i;
    }
    return count;
}

static plymap_status sample_rows(sampling *self, pm_color_sample samples[2], plymap_error *error) {
    const pm_colors *colors = self->colors;
    size_t count = choose_rows(self->element, self->rows);
    size_t column_count = pm_colors_are_packed(colors) ? 1 : 3 + (colors->properties[PM_ALPHA] != SIZE_MAX);
    plymap_column columns[PM_CHANNELS];
    for (size_t i = 0; i < column_count; i++)
        columns[i] = (plymap_column){.property = colors->properties[i],
                                     .type = PLYMAP_REAL64,
                                     .data = self->values[i],
                                     .size = sizeof self->values[i]};
    PM_TRY(self->rows[count - 1] == count - 1
               ? plymap_read_rows(self->element, 0, count, columns, column_count, error)
               : plymap_gather(self->element, self->rows, count, columns, column_count, error));
    for (size_t i = 0; i < column_count; i++)
        for (size_t row = 0; row < count; row++)
            pm_color_sample_add(&samples[i == PM_ALPHA], self->values[i][row]);
    return PLYMAP_OK;
}

typedef struct color_job {
    const plymap_element *element;
    const pm_colors *colors;
} color_job;

/* The entry is only its notes, and is too small to leave a file. */
static plymap_status build_sample(void *context, pm_sink *sink, pm_buffer *notes, plymap_error *error) {
    (void)sink;
    const color_job *job = context;
    sampling *self = malloc(sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    self->element = job->element;
    self->colors = job->colors;
    pm_color_sample samples[2] = {0};
    plymap_status status = sample_rows(self, samples, error);
    free(self);
    return status == PLYMAP_OK ? pm_buffer_append(notes, samples, sizeof samples, error) : status;
}

plymap_status pm_element_colors(const plymap_element *element, pm_colors *colors, plymap_error *error) {
    const plymap_options *options = &element->file->options;
    pm_color_sample samples[2] = {0};
    PM_TRY(pm_propose_colors(element, options->color, pm_types_are_inferred(element->file), colors, error));
    if (element->row_count > 0 && pm_colors_need_sample(colors, element, options->color_max)) {
        char name[32];
        (void)snprintf(name, sizeof name, "colors-%zu", element->index);
        color_job job = {element, colors};
        pm_recipe recipe = {.name = name, .max_bytes = UINT64_MAX, .build = build_sample, .context = &job};
        const pm_entry *entry;
        PM_TRY(pm_file_entry(element->file, &recipe, &entry, error));
        memcpy(samples, entry->notes, pm_min(sizeof samples, entry->notes_size));
    }
    pm_settle_colors(colors, element, samples, options->color_max);
    if (colors->form == PM_COLOR_NONE)
        return pm_fail(error, PLYMAP_ERROR_NOT_FOUND,
                       "element \"%s\" has no red, green and blue of one kind; --color names three of %s",
                       element->name, pm_property_names(element).text);
    return PLYMAP_OK;
}

/* ---- The public calls ---- */

static plymap_status find_color(const plymap_element *element, size_t properties[3], double *scale, double *offset,
                                plymap_error *error) {
    pm_colors colors;
    PM_TRY(pm_element_colors(element, &colors, error));
    if (pm_colors_are_packed(&colors))
        return pm_fail(error, PLYMAP_ERROR_NOT_FOUND,
                       "element \"%s\" has its colours packed into \"%s\"; plymap_gather_colors reads them",
                       element->name, element->properties[colors.properties[0]].name);
    memcpy(properties, colors.properties, 3 * sizeof *properties);
    *scale = 1 / colors.full;
    *offset = colors.offset;
    return PLYMAP_OK;
}

plymap_status plymap_find_color(const plymap_element *element, size_t properties[3], double *scale, double *offset,
                                plymap_error *error) {
    return pm_file_blame(element->file, find_color(element, properties, scale, offset, error), error);
}

void pm_unpack_colors(const pm_colors *colors, plymap_type type, double *values, size_t stride, size_t channel_count,
                      size_t count) {
    for (size_t i = 0; i < count; i++)
        for (size_t channel = channel_count; channel-- > 0;)
            values[channel * stride + i] = pm_channel_value(colors, channel, &values[i], type, false);
}

static plymap_status gather_batch(const plymap_element *element, const pm_colors *colors, const uint64_t *rows,
                                  size_t count, double values[3][BATCH_ROWS], float *rgb, plymap_error *error) {
    bool packed = pm_colors_are_packed(colors);
    plymap_column columns[3];
    for (size_t i = 0; i < 3; i++)
        columns[i] = (plymap_column){.property = colors->properties[i],
                                     .type = packed ? PLYMAP_STORED : PLYMAP_REAL64,
                                     .data = values[i],
                                     .size = sizeof values[i],
                                     .stride = sizeof(double)};
    PM_TRY(plymap_gather(element, rows, count, columns, packed ? 1 : 3, error));
    if (packed)
        pm_unpack_colors(colors, element->properties[colors->properties[0]].type, (double *)values, BATCH_ROWS, 3,
                         count);
    double scale = 1 / colors->full;
    for (size_t row = 0; row < count; row++)
        for (size_t i = 0; i < 3; i++)
            *rgb++ = (float)pm_clamp_unit(colors->offset + scale * values[i][row]);
    return PLYMAP_OK;
}

static plymap_status gather_colors(const plymap_element *element, const uint64_t *rows, size_t row_count, float *rgb,
                                   plymap_error *error) {
    pm_colors colors;
    PM_TRY(pm_element_colors(element, &colors, error));
    if (row_count == 0)
        return PLYMAP_OK;
    if (!rows || !rgb)
        return pm_fail_argument(error, "the row numbers or the room for their colours is NULL");
    double(*values)[BATCH_ROWS] = malloc(3 * sizeof *values);
    plymap_status status = values ? PLYMAP_OK : pm_fail_memory(error);
    for (size_t done = 0; status == PLYMAP_OK && done < row_count; done += BATCH_ROWS)
        status = gather_batch(element, &colors, rows + done, pm_min(BATCH_ROWS, row_count - done), values,
                              rgb + 3 * done, error);
    free(values);
    return status;
}

plymap_status plymap_gather_colors(const plymap_element *element, const uint64_t *rows, size_t row_count, float *rgb,
                                   plymap_error *error) {
    return pm_file_blame(element->file, gather_colors(element, rows, row_count, rgb, error), error);
}
