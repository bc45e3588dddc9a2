/* Serves a mesh: the list of its patches, and each patch. With `splits`, that is a level of a progressive mesh. */
#include "server/patch.h"
#include "server/sample.h"

#include <plymap/dataset.h>
#include <sys/stat.h>
#include <unistd.h>

/* ---- Levels ---- */

/* A level is the file itself, opened with a limit on its splits. A pipe cannot be opened again, and the
 * levels of several files would not be a prefix of their vertices. */
static bool has_levels(const pm_site *site) {
    struct stat source;
    const char *path = site->settings->path;
    bool is_pipe = strcmp(path, "-") == 0 || (stat(path, &source) == 0 && !S_ISREG(source.st_mode));
    return !is_pipe && !plymap_member_at(site->file, 1) &&
           pm_span_is_among(pm_span_of(plymap_describe(site->file)->format), "3pb 3pj");
}

static plymap_status open_level(const pm_site *site, uint64_t splits, plymap_file **file, plymap_error *error) {
    plymap_options options = site->settings->options;
    options.guard = true;
    options.no_cache |= access(site->settings->path, F_OK) == 0; /* a URL is fetched only once */
    options.progress = NULL;
    options.limit_splits = true;
    options.splits = splits;
    return plymap_open_dataset(&site->settings->path, 1, &options, file, error);
}

static uint64_t vertex_count(const plymap_file *file) {
    return plymap_row_count(plymap_element_at(file, 0));
}

plymap_status pm_count_splits(const pm_site *site, uint64_t *count, plymap_error *error) {
    plymap_file *initial = NULL;
    if (has_levels(site))
        PM_TRY(open_level(site, 0, &initial, error));
    *count = initial ? vertex_count(site->file) - pm_min(vertex_count(initial), vertex_count(site->file)) : 0;
    plymap_close(initial);
    return PLYMAP_OK;
}

/* ---- The meshes that are kept ---- */

static plymap_status build_mesh(pm_site *site, const plymap_file *file, pm_mesh *mesh, plymap_error *error) {
    const plymap_element *vertices;
    PM_TRY(plymap_find_element(file, "vertex", &vertices, error));
    pm_roles roles = pm_find_roles(file, vertices);
    if (roles.position[0] == PM_ABSENT || !(roles.has_triangles || roles.edges))
        return pm_fail(error, PLYMAP_ERROR_NOT_FOUND, "the file has no faces or edges whose vertices have positions");
    pm_sample sample;
    double low[3];
    double high[3];
    PM_TRY(pm_sample_choose(site, vertices, &sample, error));
    for (int axis = 0; axis < 3; axis++) {
        pm_value_range range;
        PM_TRY(pm_sample_range(&sample, roles.position[axis], &range, error));
        low[axis] = range.low;
        high[axis] = range.high;
    }
    return pm_mesh_build(mesh, file, &roles, low, high, error);
}

static plymap_status find_mesh(pm_site *site, pm_exchange *exchange, const pm_mesh **found) {
    pm_meshes *meshes = &site->meshes;
    uint64_t splits = UINT64_MAX;
    PM_TRY(pm_argument_number(exchange, "splits", &splits));
    bool is_level = splits != UINT64_MAX;
    if (is_level && !has_levels(site))
        return pm_refuse(exchange, 400, "only a 3p file has splits");
    if (is_level && (!meshes->level_file || meshes->splits != splits)) {
        pm_mesh_free(&meshes->level);
        plymap_close(meshes->level_file);
        meshes->splits = splits;
        PM_TRY(open_level(site, splits, &meshes->level_file, &exchange->error));
    }
    pm_mesh *mesh = is_level ? &meshes->level : &meshes->whole;
    *found = mesh;
    if (mesh->roles.vertices)
        return PLYMAP_OK;
    return build_mesh(site, is_level ? meshes->level_file : site->file, mesh, &exchange->error);
}

/* ---- Replies ---- */

static void print_patches(const pm_mesh_patch *patches, size_t count, pm_buffer *out) {
    pm_puts(out, "[");
    for (size_t i = 0; i < count; i++) {
        pm_printf(out, "%s{\"corners\": %zu, \"count\": %zu", i ? ",\n" : "", patches[i].pieces->corner_count,
                  patches[i].count);
        pm_json_numbers(out, ", \"min\": ", PLYMAP_REAL64, patches[i].min, 3);
        pm_json_numbers(out, ", \"max\": ", PLYMAP_REAL64, patches[i].max, 3);
        pm_puts(out, "}");
    }
    pm_puts(out, "]\n");
}

static plymap_status read_paint(pm_exchange *exchange, pm_patch_request *request) {
    static const char *const names[] = {[PM_PAINT_PLAIN] = "plain",
                                        [PM_PAINT_VERTEX] = "own",
                                        [PM_PAINT_FACE] = "face",
                                        [PM_PAINT_TEXTURE] = "texture"};
    const char *color = pm_argument(exchange, "color");
    for (size_t i = 0; i < PM_LENGTH(names); i++)
        if (!color || strcmp(color, names[i]) == 0) {
            request->paint = (pm_paint)i;
            return PLYMAP_OK;
        }
    request->paint = PM_PAINT_VALUE;
    PM_TRY(pm_argument_number(exchange, "color", &request->property));
    PM_TRY(pm_exchange_scalar(exchange, request->property));
    return pm_argument_reals(exchange, "origin", &request->origin, 1);
}

static plymap_status reply_mesh(pm_site *site, pm_exchange *exchange) {
    const pm_mesh *mesh;
    PM_TRY(find_mesh(site, exchange, &mesh));
    const pm_mesh_patch *patches = (const pm_mesh_patch *)mesh->patches.data;
    size_t count = mesh->patches.size / sizeof *patches;
    if (strcmp(exchange->path, "patches") == 0) {
        print_patches(patches, count, &exchange->body);
        return PLYMAP_OK;
    }
    uint64_t index;
    if (!pm_take_number(&exchange->path, &index) || *exchange->path || index >= count)
        return pm_refuse(exchange, 404, "/page/mesh/ has patches, and %zu of them by their numbers", count);
    /* The vertices of a level are the first of the file's, and a filter must not outlive its element. */
    pm_patch_request request = {
        .filter = &site->filter, .filtered = exchange->element, .where = pm_argument(exchange, "where")};
    if (!exchange->element || strcmp(plymap_element_name(exchange->element), "vertex") != 0 ||
        plymap_row_count(exchange->element) < plymap_row_count(mesh->roles.vertices))
        return pm_refuse(exchange, 400, "a patch is made of the rows of element \"vertex\"");
    PM_TRY(read_paint(exchange, &request));
    exchange->type = "application/octet-stream";
    return pm_patch_encode(mesh, &patches[index], &request, &exchange->body, &exchange->error);
}

plymap_status pm_route_mesh(pm_site *site, pm_exchange *exchange) {
    pthread_mutex_lock(&site->meshes.lock);
    plymap_status status = reply_mesh(site, exchange);
    pthread_mutex_unlock(&site->meshes.lock);
    return status;
}
