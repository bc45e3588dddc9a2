/* Reads a file's node table as its octree. */
#include "spatial/node_table.h"

#include "access/file.h"
#include "spatial/table_fit.h"
#include "spatial/table_head.h"

#include <stdlib.h>

enum {
    FEW_BYTES = PM_TUNED(PM_MIB(1), 3000), /* of points, which are all compared when the table is opened */
    NODES_AT_ONCE = PM_TUNED(1 << 16, 50),
    MOST_LEVELS = 2100 /* more than lie between the largest and the smallest double */
};

/* A reader cannot tell damage from the work of another program, and needs no table to give right answers. */
static bool is_damage(plymap_status status) {
    return status == PLYMAP_ERROR_FORMAT || status == PLYMAP_ERROR_RANGE;
}

/* ---- Rows of the table ---- */

static plymap_status fail_row(uint64_t row, plymap_error *error) {
    return pm_fail(error, PLYMAP_ERROR_FORMAT, "row %s of element \"" PM_NODE_TABLE_ELEMENT "\" fails its check",
                   PM_COUNT(row));
}

/* Prefetching spares a cold file the kernel's read-ahead. */
static plymap_status read_table(const plymap_octree *octree, uint64_t first, size_t count, pm_table_row *rows,
                                plymap_error *error) {
    plymap_column columns[PM_NODE_TABLE_COLUMNS];
    for (size_t i = 0; i < PM_NODE_TABLE_COLUMNS; i++)
        columns[i] = (plymap_column){.property = i,
                                     .type = PLYMAP_NAT32,
                                     .data = (char *)rows + i * sizeof(uint32_t),
                                     .size = count * sizeof *rows - i * sizeof(uint32_t),
                                     .stride = sizeof *rows};
    PM_TRY(plymap_prefetch(octree->table, &(plymap_slice){(int64_t)first, (int64_t)(first + count), 1}, error));
    PM_TRY(plymap_read_rows(octree->table, first, count, columns, PM_NODE_TABLE_COLUMNS, error));
    for (size_t i = 0; i < count; i++)
        if (rows[i].check != pm_table_check(&rows[i], first + i, octree->table_seed))
            return fail_row(first + i, error);
    return PLYMAP_OK;
}

static plymap_status set_aside(const plymap_element *table, const plymap_error *cause, plymap_error *error) {
    if (atomic_exchange(&pm_prepared_of(table)->is_set_aside, true))
        return PLYMAP_OK;
    return pm_warn(&table->file->warnings, error,
                   "the node table is ignored: %s; convert --spatial-order makes a new one", cause->message);
}

/* ---- Patches ---- */

/* In place: a patch takes half the room of its row. */
static plymap_status read_patches(const plymap_octree *octree, uint64_t node, void *room, plymap_error *error) {
    uint64_t first = octree->patch_starts[node];
    size_t count = pm_patch_count(octree, node);
    PM_TRY(read_table(octree, first, count, room, error));
    uint64_t end = 0;
    for (size_t i = 0; i < count; i++) {
        pm_table_row row;
        memcpy(&row, (char *)room + i * sizeof row, sizeof row);
        end += row.points;
        memcpy((char *)room + i * sizeof(pm_patch), &(pm_patch){row.code, (uint32_t)end}, sizeof(pm_patch));
    }
    if (end <= UINT32_MAX && pm_patches_are_sound(room, count, octree->nodes[node].point_count))
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_FORMAT, "the patches of node %s do not divide it", PM_COUNT(node));
}

/* A node whose patches are damaged is one patch, so that a search that has begun can go on. */
static plymap_status find_patches(const plymap_octree *octree, uint64_t node, const pm_patch **patches,
                                  plymap_error *error) {
    size_t rows_size = pm_patch_count(octree, node) * sizeof(pm_table_row); /* their patches take their place */
    pm_patch *found = malloc(rows_size);
    if (!found)
        return pm_fail_memory(error);
    plymap_error cause;
    pm_confinement before = pm_work_confine(PM_ALONE_AND_SILENT);
    plymap_status status = read_patches(octree, node, found, &cause);
    pm_work_release(before);
    if (is_damage(status)) {
        *found = (pm_patch){PM_WHOLE_CUBE, (uint32_t)octree->nodes[node].point_count};
        status = set_aside(octree->table, &cause, &cause);
    }
    if (status == PLYMAP_OK)
        *patches = found;
    else
        free(found);
    return pm_error_from_callback(status, &cause, error);
}

static const pm_octree_origin table_origin = {.kind = "node table", .find_patches = find_patches, .owns_patches = true};

/* ---- Nodes ---- */

/* Completes the node that its parent has placed, and places its children from `*placed` on. */
static bool add_node(plymap_octree *octree, uint64_t number, const pm_table_row *row, uint64_t *placed) {
    plymap_octree_info *info = &octree->info;
    plymap_node *node = &octree->nodes[number];
    if (number >= *placed || row->code >= 2 * PM_TABLE_SAME_CUBE || row->patches > row->points ||
        (row->patches == 0 && row->points > 0))
        return false;
    node->first_point = info->point_count;
    node->point_count = row->points;
    node->first_child = *placed;
    node->child_mask = row->code % PM_TABLE_SAME_CUBE;
    octree->patch_starts[number + 1] = octree->patch_starts[number] + row->patches;
    info->point_count += row->points;
    info->max_node_points = pm_max(info->max_node_points, row->points);
    info->depth = node->level;
    double half = row->code & PM_TABLE_SAME_CUBE ? 0 : node->size / 2;
    for (unsigned octant = 0; octant < 8; octant++) {
        if (!(node->child_mask >> octant & 1))
            continue;
        if (*placed == info->node_count || node->level == MOST_LEVELS || node->size < 0x1p-1000)
            return false;
        plymap_node *child = &octree->nodes[(*placed)++];
        *child = (plymap_node){.size = node->size - half, .level = node->level + 1};
        for (int axis = 0; axis < 3; axis++)
            child->min[axis] = node->min[axis] + (octant >> (2 - axis) & 1 ? half : 0);
    }
    return true;
}

static plymap_status fail_tree(plymap_error *error) {
    return pm_fail(error, PLYMAP_ERROR_FORMAT, "its nodes are no tree that fits the counts of rows");
}

/* The last node is read first, so that a count that the file does not bear out takes no memory. */
static plymap_status read_nodes(plymap_octree *octree, const pm_cube *cube, pm_table_row *rows, plymap_error *error) {
    plymap_octree_info *info = &octree->info;
    if (info->node_count > NODES_AT_ONCE)
        PM_TRY(read_table(octree, info->node_count - 1, 1, rows, error));
    PM_TRY(pm_octree_place(octree, NULL, error));
    octree->nodes[0] = (plymap_node){.min = {cube->min[0], cube->min[1], cube->min[2]}, .size = cube->size};
    octree->patch_starts[0] = info->node_count;
    for (uint64_t node = 0, placed = 1; node < info->node_count; node++) {
        if (node % NODES_AT_ONCE == 0)
            PM_TRY(read_table(octree, node, pm_min(NODES_AT_ONCE, info->node_count - node), rows, error));
        if (!add_node(octree, node, &rows[node % NODES_AT_ONCE], &placed))
            return fail_tree(error);
    }
    if (octree->patch_starts[info->node_count] != octree->table->row_count ||
        info->point_count > octree->positions.row_count)
        return fail_tree(error);
    info->left_out = octree->positions.row_count - info->point_count;
    return PLYMAP_OK;
}

static plymap_status read_tree(plymap_octree *octree, const plymap_element *table, const pm_table_head *head,
                               plymap_error *error) {
    uint64_t node_count = head->facts.node_count;
    if (node_count == 0 || node_count > pm_min(table->row_count, UINT32_MAX))
        return fail_tree(error);
    octree->origin = &table_origin;
    octree->table = table;
    octree->table_seed = pm_table_seed(head);
    octree->info = (plymap_octree_info){.node_count = node_count, .grid = (unsigned)head->facts.grid};
    memcpy(octree->info.min, head->facts.bounds.min, sizeof octree->info.min);
    memcpy(octree->info.max, head->facts.bounds.max, sizeof octree->info.max);
    pm_table_row *rows = malloc(pm_min(node_count, NODES_AT_ONCE) * sizeof *rows);
    plymap_status status = rows ? read_nodes(octree, &head->facts.cube, rows, error) : pm_fail_memory(error);
    free(rows);
    return status;
}

/* ---- Whether the table fits the points ---- */

static bool is_named(const char *name, pm_span word) {
    return strlen(name) == word.size && memcmp(name, word.data, word.size) == 0;
}

static plymap_status find_described(const pm_schema *schema, const pm_table_head *head, pm_positions *positions,
                                    plymap_error *error) {
    const plymap_element *element = NULL;
    for (size_t i = 0; i < schema->element_count; i++)
        element = is_named(schema->elements[i]->name, head->element) ? schema->elements[i] : element;
    if (!element)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "it describes element %s, which is gone",
                       PM_QUOTE(head->element.data, head->element.size));
    *positions = (pm_positions){.element = element, .row_count = element->row_count};
    for (int axis = 0; axis < 3; axis++) {
        size_t *found = &positions->properties[axis];
        while (*found < element->property_count && !is_named(element->properties[*found].name, head->position[axis]))
            ++*found;
        if (*found == element->property_count || element->properties[*found].kind == PLYMAP_ARRAY)
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "it describes the coordinate %s, which is gone",
                           PM_QUOTE(head->position[axis].data, head->position[axis].size));
    }
    if (element->row_count != head->facts.row_count)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "it describes %s rows, and element \"%s\" has %s",
                       PM_COUNT(head->facts.row_count), element->name, PM_COUNT(element->row_count));
    return PLYMAP_OK;
}

static plymap_status compare_probe(const pm_positions *positions, const pm_table_head *head, plymap_error *error) {
    uint64_t rows[PM_MOST_PROBE_ROWS];
    uint64_t sum;
    pm_probe_rows(positions->row_count, rows);
    PM_TRY(pm_probe_sum(positions, rows, &sum, error));
    return sum == head->facts.probe_sum ? PLYMAP_OK : pm_fail_moved(error);
}

/* An octree without an element takes the positions that the table describes. Any other may be left without a tree. */
static plymap_status load(plymap_octree *octree, const plymap_element *table, bool thorough, plymap_error *error) {
    const pm_schema *schema = &table->file->schema;
    pm_table_head head;
    pm_positions described;
    PM_TRY(pm_table_head_read(schema, &head, error));
    if (!pm_is_node_table(schema, table) || table->rank != 1)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "element \"%s\" does not have its form", table->name);
    PM_TRY(find_described(schema, &head, &described, error));
    if (!octree->element)
        *octree = (plymap_octree){.element = described.element, .positions = described};
    if (memcmp(&octree->positions, &described, sizeof described) != 0)
        return PLYMAP_OK;
    pm_prepared *state = pm_prepared_of(table);
    bool is_new = !state->is_vouched_for;
    if (is_new)
        PM_TRY(compare_probe(&described, &head, error));
    PM_TRY(read_tree(octree, table, &head, error));
    if (thorough ||
        (is_new && pm_multiply_saturated(described.row_count, described.element->least_row_size) <= FEW_BYTES))
        PM_TRY(pm_table_fits(octree, head.facts.point_sum, error));
    state->is_vouched_for = true;
    return PLYMAP_OK;
}

/* An element of the table's name is a user's own, unless it has the table's properties or comments. */
static const plymap_element *find_table(const plymap_file *file) {
    const pm_schema *schema = &file->schema;
    const plymap_element *table = pm_schema_element(schema, PM_NODE_TABLE_ELEMENT);
    if (!table || pm_prepared_of(table)->is_set_aside)
        return NULL;
    bool is_table = pm_is_node_table(schema, table);
    for (size_t i = 0; !is_table && i < schema->comment_count; i++)
        is_table = pm_is_node_table_comment(schema->comments[i]);
    return is_table ? table : NULL;
}

static plymap_status open_table(plymap_octree *octree, const plymap_file *file, bool thorough, plymap_error *error) {
    const plymap_element *table = find_table(file);
    if (!table)
        return PLYMAP_OK;
    plymap_error cause;
    plymap_status status = load(octree, table, thorough, &cause);
    if (is_damage(status))
        status = set_aside(table, &cause, &cause);
    if (status != PLYMAP_OK || pm_prepared_of(table)->is_set_aside)
        pm_octree_clear(octree);
    return pm_error_from_callback(status, &cause, error);
}

plymap_status pm_node_table_open(plymap_octree *octree, plymap_error *error) {
    return open_table(octree, octree->element->file, false, error);
}

plymap_status pm_node_table_judge(const plymap_file *file, bool thorough, pm_positions *positions,
                                  plymap_error *error) {
    plymap_octree octree = {0};
    PM_TRY(open_table(&octree, file, thorough, error));
    *positions = octree.origin ? octree.positions : (pm_positions){0};
    pm_octree_clear(&octree);
    return PLYMAP_OK;
}

plymap_status plymap_check(const plymap_file *file, plymap_error *error) {
    PM_TRY(pm_file_check(file, error));
    return pm_file_result(file, pm_node_table_judge(file, true, &(pm_positions){0}, error), error);
}
