/* Serves Gaussian splats in parts, each a PLY file, with the splats that matter most in the first. */
#include "server/site.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum { BATCH_ROWS = PM_TUNED(4096, 16), RANKS = 4096, RANKS_FOR_A_DOUBLING = 16, MOST_PROPERTIES = 64 };

/* ---- Ranking ---- */

/* A splat matters by how much it can hide: its opacity times the area of its widest side. The file holds a logit and
 * logarithms. Rank 0 matters most. */
static size_t rank_of(const double values[4]) {
    double log_area = values[1] + values[2] + values[3] - fmin(values[1], fmin(values[2], values[3]));
    double rank = RANKS / 2.0 - (log_area - log1p(exp(-values[0]))) * M_LOG2E * RANKS_FOR_A_DOUBLING;
    return rank <= 0 ? 0 : rank < RANKS ? (size_t)rank : RANKS - 1;
}

static plymap_status read_ranks(const plymap_element *element, uint16_t *ranks, plymap_error *error) {
    static const char *const names[] = {"opacity", "scale_0", "scale_1", "scale_2"};
    size_t properties[4];
    for (size_t i = 0; i < 4; i++)
        properties[i] = pm_find_named(element, PLYMAP_SCALAR, names[i]);
    uint64_t rows[BATCH_ROWS];
    double values[BATCH_ROWS][4];
    for (uint64_t first = 0; first < plymap_row_count(element); first += BATCH_ROWS) {
        size_t count = pm_min(BATCH_ROWS, plymap_row_count(element) - first);
        for (size_t i = 0; i < count; i++)
            rows[i] = first + i;
        PM_TRY(pm_gather_reals(element, properties, 4, rows, count, *values, error));
        for (size_t i = 0; i < count; i++)
            ranks[first + i] = (uint16_t)rank_of(values[i]);
    }
    return PLYMAP_OK;
}

static void sort_by_rank(const uint16_t *ranks, uint64_t count, uint64_t *order) {
    uint64_t starts[RANKS + 1] = {0};
    for (uint64_t row = 0; row < count; row++)
        starts[ranks[row] + 1]++;
    for (size_t rank = 1; rank < RANKS; rank++)
        starts[rank] += starts[rank - 1];
    for (uint64_t row = 0; row < count; row++)
        order[starts[ranks[row]]++] = row;
}

static plymap_status rank_splats(pm_splat_order *ranking, const plymap_element *element, plymap_error *error) {
    uint64_t count = plymap_row_count(element);
    pm_scratch ranks;
    ranking->element = NULL;
    pm_scratch_free(&ranking->order);
    PM_TRY(pm_scratch_create(&ranking->order, count, sizeof(uint64_t), error));
    PM_TRY(pm_scratch_create(&ranks, count, sizeof(uint16_t), error));
    plymap_status status = read_ranks(element, ranks.data, error);
    if (!status) {
        sort_by_rank(ranks.data, count, ranking->order.data);
        ranking->element = element;
    }
    pm_scratch_free(&ranks);
    return status;
}

/* ---- Parts ---- */

typedef struct splat_part {
    size_t count;
    uint64_t rows[PM_PART_SPLATS];
    uint8_t kept[PM_PART_SPLATS];
} splat_part;

static int compare_rows(const void *a, const void *b) {
    return (*(const uint64_t *)a > *(const uint64_t *)b) - (*(const uint64_t *)a < *(const uint64_t *)b);
}

/* Gives the rows of a part that meet the request's `where`, in file order. */
static plymap_status choose_part(pm_site *site, pm_exchange *exchange, uint64_t index, splat_part *part) {
    const plymap_element *element = exchange->element;
    pm_splat_order *ranking = &site->ranking;
    if (index >= pm_divide_up(plymap_row_count(element), PM_PART_SPLATS))
        return pm_refuse(exchange, 404, "there is no part %" PRIu64 " of the splats", index);
    size_t count = pm_min(PM_PART_SPLATS, plymap_row_count(element) - index * PM_PART_SPLATS);
    pthread_mutex_lock(&ranking->lock);
    plymap_status status = ranking->element == element ? PLYMAP_OK : rank_splats(ranking, element, &exchange->error);
    if (!status)
        memcpy(part->rows, (uint64_t *)ranking->order.data + index * PM_PART_SPLATS, count * sizeof *part->rows);
    pthread_mutex_unlock(&ranking->lock);
    PM_TRY(status);
    qsort(part->rows, count, sizeof *part->rows, compare_rows);
    PM_TRY(pm_filter_rows(&site->filter, element, pm_argument(exchange, "where"), part->rows, count, part->kept, 1,
                          &exchange->error));
    for (size_t i = 0; i < count; i++)
        if (part->kept[i])
            part->rows[part->count++] = part->rows[i];
    return PLYMAP_OK;
}

/* The position comes first. The rest of a splat keeps its names, and any other property stays behind. */
static size_t choose_columns(const pm_roles *roles, plymap_column columns[MOST_PROPERTIES]) {
    static const char *const prefixes[] = {"f_dc_", "opacity", "scale_", "rot_", "f_rest_"};
    size_t count = 0;
    for (; count < 3; count++)
        columns[count] = (plymap_column){.property = roles->position[count]};
    const plymap_property *property;
    for (size_t kind = 0; kind < PM_LENGTH(prefixes); kind++)
        for (size_t i = 0; count < MOST_PROPERTIES && (property = plymap_property_at(roles->vertices, i)); i++) {
            const char *rest = property->name;
            uint64_t number = 0;
            if (property->kind == PLYMAP_SCALAR && pm_take(&rest, prefixes[kind]) &&
                (pm_take_number(&rest, &number) || !*rest) && !*rest)
                columns[count++] = (plymap_column){.property = i};
        }
    return count;
}

/* Renderers take only floats, so positions count from the request's `origin`. */
static plymap_status put_part(const pm_roles *roles, const splat_part *part, pm_exchange *exchange) {
    pm_buffer *out = &exchange->body;
    plymap_column columns[MOST_PROPERTIES];
    size_t width = choose_columns(roles, columns);
    double origin[3] = {0};
    PM_TRY(pm_argument_reals(exchange, "origin", origin, 3));
    pm_printf(out, "ply\nformat binary_little_endian 1.0\nelement vertex %zu\n", part->count);
    for (size_t i = 0; i < width; i++)
        pm_printf(out, "property float %s\n",
                  i < 3 ? (const char *[]){"x", "y", "z"}[i]
                        : plymap_property_at(roles->vertices, columns[i].property)->name);
    pm_puts(out, "end_header\n");
    double values[BATCH_ROWS / 16 * MOST_PROPERTIES];
    for (size_t i = 0; i < width; i++) {
        columns[i].type = PLYMAP_REAL64;
        columns[i].data = values + i;
        columns[i].size = sizeof values - i * sizeof *values;
        columns[i].stride = width * sizeof *values;
    }
    for (size_t first = 0, count; first < part->count; first += count) {
        count = pm_min(BATCH_ROWS / 16, part->count - first);
        PM_TRY(plymap_gather(roles->vertices, part->rows + first, count, columns, width, &exchange->error));
        for (size_t row = 0; row < count; row++) {
            float splat[MOST_PROPERTIES];
            for (size_t i = 0; i < width; i++)
                splat[i] = (float)(values[row * width + i] - (i < 3 ? origin[i] : 0));
            pm_put(out, splat, width * sizeof *splat);
        }
    }
    exchange->type = "application/octet-stream";
    return PLYMAP_OK;
}

/* The path is "PART", or "PART/row/SPLAT" for the row that one of its splats is. */
static plymap_status reply_part(pm_site *site, const pm_roles *roles, splat_part *part, pm_exchange *exchange) {
    uint64_t index;
    uint64_t splat;
    if (!pm_take_number(&exchange->path, &index))
        return pm_refuse(exchange, 404, "/page/splats/ must be followed by the number of a part");
    PM_TRY(choose_part(site, exchange, index, part));
    if (!*exchange->path)
        return put_part(roles, part, exchange);
    if (!pm_take(&exchange->path, "/row/") || !pm_take_number(&exchange->path, &splat) || splat >= part->count)
        return pm_refuse(exchange, 404, "the part has no such splat");
    pm_printf(&exchange->body, "{\"row\": %" PRIu64 "}\n", part->rows[splat]);
    return PLYMAP_OK;
}

plymap_status pm_route_splats(pm_site *site, pm_exchange *exchange) {
    pm_roles roles;
    PM_TRY(pm_site_positions(site, exchange, &roles));
    if (!roles.is_splats)
        return pm_refuse(exchange, 404, "the rows are not Gaussian splats");
    splat_part *part = calloc(1, sizeof *part);
    plymap_status status = part ? reply_part(site, &roles, part, exchange) : pm_fail_memory(&exchange->error);
    free(part);
    return status;
}
