/* Chooses a bounded number of rows that show the whole of a cloud. A dataset without an octree of its own shares the
 * budget out among its members, so that theirs serve. */
#include "render/thinning.h"

#include "base/hash.h"
#include "dataset/dataset.h"
#include "spatial/octree.h"

/* Appends one number from each of `count` equal stretches of a range. A fixed step would beat against scan lines. */
static plymap_status spread(uint64_t first, uint64_t length, uint64_t count, pm_buffer *rows, plymap_error *error) {
    count = pm_min(count, length);
    PM_TRY(pm_buffer_reserve(rows, count * sizeof first, error));
    uint64_t *out = (uint64_t *)(rows->data + rows->size);
    for (uint64_t i = 0, start = 0, stop; i < count; i++, start = stop) {
        stop = (uint64_t)((pm_nat128)length * (i + 1) / count);
        out[i] = first + start + (stop - start > 1 ? pm_hash(&i, sizeof i, 0) % (stop - start) : 0);
    }
    rows->size += count * sizeof first;
    return PLYMAP_OK;
}

/* Turns the ascending numbers of points into those of their rows. */
static plymap_status find_rows(const plymap_octree *octree, uint64_t *numbers, size_t count, plymap_error *error) {
    for (size_t i = 0, run; i < count && !pm_octree_is_in_order(octree); i += run) {
        for (run = 1; i + run < count && numbers[i + run] == numbers[i] + run;)
            run++;
        PM_TRY(pm_octree_rows(octree, numbers[i], run, numbers + i, error));
    }
    return PLYMAP_OK;
}

/* Takes whole levels. The next is thinned to fill the budget only if they fall far short, since all of it is read. */
static plymap_status take_levels(const plymap_octree *octree, uint64_t budget, pm_buffer *rows, plymap_error *error) {
    enum { FAR_SHORT = 4 };
    uint64_t whole = 0;
    uint64_t next = 0;
    for (uint64_t i = 0; i < octree->info.node_count && next <= budget; i++) {
        const plymap_node *node = &octree->nodes[i];
        if (i + 1 == octree->info.node_count || node[1].level > node->level) {
            next = node->first_point + node->point_count;
            whole = next <= budget ? next : whole;
        }
    }
    size_t start = rows->size;
    PM_TRY(spread(0, whole, whole, rows, error));
    PM_TRY(whole < budget / FAR_SHORT + 1 ? spread(whole, next - whole, budget - whole, rows, error) : PLYMAP_OK);
    return find_rows(octree, (uint64_t *)(rows->data + start), (rows->size - start) / sizeof(uint64_t), error);
}

static plymap_slice fullest_frame(const plymap_element *element) {
    const pm_schema *schema = &element->file->schema;
    plymap_slice fullest = {0, element->framing == PM_FRAME_ROWS ? 0 : (int64_t)element->row_count, 1};
    for (uint64_t i = 0; element->framing == PM_FRAME_ROWS && i < schema->frame_count; i++)
        if (schema->frame_starts[i + 1] - schema->frame_starts[i] > (uint64_t)(fullest.stop - fullest.start))
            fullest = (plymap_slice){(int64_t)schema->frame_starts[i], (int64_t)schema->frame_starts[i + 1], 1};
    return fullest;
}

typedef struct member_thinning {
    const plymap_element *element;
    uint64_t budget;
    pm_buffer *rows;
} member_thinning;

static uint64_t budget_of(const member_thinning *self, size_t member) {
    const pm_share *share = pm_share_of(self->element, member);
    uint64_t total = self->element->row_count;
    return (uint64_t)((pm_nat128)share[1].first_row * self->budget / total -
                      (pm_nat128)share[0].first_row * self->budget / total);
}

static bool has_budget(void *context, size_t member) {
    return budget_of(context, member) > 0;
}

static plymap_status thin_member(void *context, size_t member, const plymap_file *file, plymap_error *error) {
    const member_thinning *self = context;
    const plymap_element *own;
    size_t start = self->rows->size / sizeof(uint64_t);
    PM_TRY(pm_member_element(self->element, member, file, &own, error));
    PM_TRY(pm_thin_for_picture(own, budget_of(self, member), self->rows, error));
    for (size_t i = start; i < self->rows->size / sizeof(uint64_t); i++)
        ((uint64_t *)self->rows->data)[i] += pm_share_of(self->element, member)->first_row;
    return PLYMAP_OK;
}

plymap_status pm_thin_for_picture(const plymap_element *element, uint64_t budget, pm_buffer *rows,
                                  plymap_error *error) {
    plymap_slice shown = fullest_frame(element);
    uint64_t count = (uint64_t)(shown.stop - shown.start);
    if (count <= budget || count < element->row_count)
        return spread((uint64_t)shown.start, count, budget, rows, error);
    plymap_octree *octree;
    PM_TRY(pm_octree_find(element, &octree, error));
    plymap_status status = octree ? take_levels(octree, budget, rows, error) : PLYMAP_OK;
    plymap_octree_close(octree);
    if (octree)
        return status;
    const pm_dataset *dataset = pm_dataset_of(element->file);
    pm_member_pass pass = {.task = "opening",
                           .wants = has_budget,
                           .commit = thin_member,
                           .context = &(member_thinning){element, budget, rows}};
    return dataset ? pm_pool_run(dataset->pool, &pass, error) : spread(0, count, budget, rows, error);
}
