/* Makes the row index of a body as it is written, and checks one before a reader goes by it. */
#include "formats/row_index.h"

#include "base/arithmetic.h"
#include "base/hash.h"

enum {
    INTERVAL = PM_TUNED(PM_KIB(256), 200),   /* of the stream, between checkpoints; a frame has as much */
    MOST_CHECKPOINTS = PM_TUNED(1 << 16, 64) /* beyond that, they lie further apart */
};

static uint64_t hash_of_elements(const pm_schema *schema) {
    uint64_t hash = pm_schema_is_text(schema);
    for (size_t i = 0; i < schema->element_count; i++) {
        const plymap_element *element = schema->elements[i];
        hash = pm_hash(&element->row_count, sizeof element->row_count, hash);
        for (size_t p = 0; p < element->property_count; p++)
            hash = pm_hash(element->properties[p].encoding, strlen(element->properties[p].encoding), hash);
    }
    return hash;
}

/* ---- Writing ---- */

/* With several frames, elements take turns. In text, a string may hold line ends. */
void pm_row_indexer_begin(pm_row_indexer *indexer, const pm_schema *schema, pm_buffer *notes) {
    bool is_text = pm_schema_is_text(schema);
    bool varies = false;
    for (size_t i = 0; i < schema->element_count; i++)
        varies |= schema->elements[i]->varies;
    bool has_frames = schema->frame_count > 0 && (schema->frame_count > 1 || schema->element_count > 1);
    if (!has_frames && (is_text ? !pm_schema_has_strings(schema) : varies))
        *indexer = (pm_row_indexer){.schema = schema, .notes = notes};
}

static plymap_status note_checkpoint(pm_row_indexer *self, plymap_error *error) {
    pm_checkpoint *all = (pm_checkpoint *)self->notes->data;
    if (self->notes->size == MOST_CHECKPOINTS * sizeof *all) {
        for (size_t i = 0; i < MOST_CHECKPOINTS / 2; i++)
            all[i] = all[2 * i + 1];
        self->notes->size /= 2;
        self->thinnings++;
    }
    self->noted_position = self->at.position;
    return pm_buffer_append(self->notes, &self->at, sizeof self->at, error);
}

/* Notes the place before the next row, if a checkpoint is due. */
static plymap_status pass_place(pm_row_indexer *self, const plymap_element *element, plymap_error *error) {
    bool is_first_row = self->at.next.segment != element->index;
    if (is_first_row)
        self->at.next = (pm_row_position){element->index, 0};
    uint64_t interval = (uint64_t)INTERVAL << self->thinnings;
    bool is_counted = element->varies || pm_schema_is_text(self->schema);
    bool is_due = is_first_row || (is_counted && self->at.position / interval > self->noted_position / interval);
    return is_due && self->at.offset > 0 ? note_checkpoint(self, error) : PLYMAP_OK;
}

plymap_status pm_row_indexer_add(pm_row_indexer *indexer, const plymap_element *element, pm_span rows,
                                 uint64_t row_count, uint64_t text_size, plymap_error *error) {
    if (!indexer->notes || rows.size == 0)
        return PLYMAP_OK;
    bool is_text = pm_schema_is_text(indexer->schema);
    PM_TRY(pm_row_walker_enter(&indexer->walker, indexer->schema, element, error));
    for (uint64_t done = 0; done < row_count;) {
        if (done == 0 || !is_text)
            PM_TRY(pass_place(indexer, element, error));
        pm_counted step = element->varies ? pm_row_walker_count(&indexer->walker, rows, row_count - done)
                                          : (pm_counted){.rows = row_count, .size = rows.size};
        if (step.rows == 0)
            return pm_fail(error, PLYMAP_ERROR_CHANGED, "the rows changed while they were written");
        pm_checkpoint_count(&indexer->at, element->index, step);
        indexer->at.position += is_text ? 0 : step.size;
        rows = (pm_span){rows.data + step.size, rows.size - step.size};
        done += step.rows;
    }
    indexer->at.position += is_text ? text_size : 0;
    indexer->at.line += is_text ? row_count : 0;
    indexer->row_count += row_count;
    return PLYMAP_OK;
}

plymap_status pm_row_indexer_finish(pm_row_indexer *indexer, plymap_error *error) {
    const pm_schema *schema = indexer->schema;
    if (!indexer->notes)
        return PLYMAP_OK;
    uint64_t row_count = 0;
    for (size_t i = 0; i < schema->element_count; i++)
        row_count += schema->elements[i]->row_count;
    /* Rows without properties did not come by, and a body of one interval is counted at once. */
    if (row_count != indexer->row_count || indexer->at.position < INTERVAL) {
        indexer->notes->size = 0;
        return PLYMAP_OK;
    }
    uint64_t hash = hash_of_elements(schema);
    indexer->at.next = (pm_row_position){schema->element_count, 0};
    PM_TRY(note_checkpoint(indexer, error));
    return pm_buffer_append(indexer->notes, &hash, sizeof hash, error);
}

void pm_row_indexer_free(pm_row_indexer *indexer) {
    pm_row_walker_free(&indexer->walker);
}

/* ---- Reading ---- */

/* Whether the rows between two checkpoints can take the bytes between them. */
static bool can_follow(const pm_schema *schema, const pm_checkpoint *from, const pm_checkpoint *to) {
    pm_row_position next = to->next;
    bool exists = next.segment < schema->element_count ? next.row < schema->elements[next.segment]->row_count
                                                       : next.segment == schema->element_count && next.row == 0;
    if (!exists || !pm_is_before(from->next, next) || to->offset <= from->offset || to->position <= from->position)
        return false;
    uint64_t least = 0;
    bool varies = false;
    for (uint64_t i = from->next.segment; i <= next.segment && i < schema->element_count; i++) {
        const plymap_element *element = schema->elements[i];
        uint64_t rows =
            (i == next.segment ? next.row : element->row_count) - (i == from->next.segment ? from->next.row : 0);
        least = pm_add_saturated(least, pm_multiply_saturated(rows, element->least_row_size));
        varies |= element->varies && rows > 0;
    }
    uint64_t size = to->offset - from->offset;
    return (varies ? size >= least : size == least) && (pm_schema_is_text(schema) || to->position == to->offset);
}

void pm_row_index_adopt(pm_buffer *notes, const pm_schema *schema, uint64_t line, uint64_t most_size) {
    pm_checkpoint *all = (pm_checkpoint *)notes->data;
    size_t count = notes->size / sizeof *all;
    uint64_t hash = hash_of_elements(schema);
    bool fits = count > 0 && notes->size % sizeof *all == sizeof hash && memcmp(all + count, &hash, sizeof hash) == 0 &&
                pm_schema_segment_count(schema) == schema->element_count &&
                all[count - 1].next.segment == schema->element_count && all[count - 1].offset <= most_size &&
                all[count - 1].position < INT64_MAX / 2;
    for (size_t i = 0; i < count && fits; i++) {
        fits = can_follow(schema, i > 0 ? &all[i - 1] : &(pm_checkpoint){0}, &all[i]);
        all[i].line += line;
    }
    notes->size = fits ? count * sizeof *all : 0;
}
