/* Every plan gives the rows that brute force gives, and a query picks the cheap one. */
#include "search/brute_force.h"

#include <math.h>
#include <plymap/dataset.h>

typedef enum where_kind { ANY_ROW, BY_LABEL, BY_SLAB, BY_NOT_SLAB, BY_DISC, BY_ROW, WHERE_KINDS } where_kind;

/* A query, and what brute force needs to know of it. */
typedef struct question {
    plymap_query_options options;
    where_kind where;
    double centre[3];
    double reach;
    double box[6];
    double near[3];
    plymap_slice rows;
} question;

static bool chance(uint64_t *seed, unsigned in) {
    return test_random(seed) % in == 0;
}

static const char *spell_where(const question *q) {
    const char *slab = test_format("%.17e <= real64(x) <= %.17e", q->centre[0], q->centre[0] + q->reach);
    const char *texts[] = {[BY_LABEL] = "label in (1, 3)",
                           [BY_SLAB] = slab,
                           [BY_NOT_SLAB] = test_format("not real64(y) < %.17e and %s", q->centre[1], slab),
                           [BY_DISC] = test_format("hypot(real64(x) - %.17e, real64(y) - %.17e) < %.17e", q->centre[0],
                                                   q->centre[1], q->reach),
                           [BY_ROW] = "row % 7 != 2 and row > 300"};
    return texts[q->where];
}

static bool meets_where(const question *q, const scene *cloud, size_t row) {
    const double *point = cloud->points[row];
    bool in_slab = q->centre[0] <= point[0] && point[0] <= q->centre[0] + q->reach;
    bool holds[] = {[ANY_ROW] = true,
                    [BY_LABEL] = cloud->labels[row] == 1 || cloud->labels[row] == 3,
                    [BY_SLAB] = in_slab,
                    [BY_NOT_SLAB] = !(point[1] < q->centre[1]) && in_slab,
                    [BY_DISC] = hypot(point[0] - q->centre[0], point[1] - q->centre[1]) < q->reach,
                    [BY_ROW] = row % 7 != 2 && row > 300};
    return holds[q->where];
}

/* A diamond with a square hole. */
static const char *spell_polygon(const question *q) {
    double x = q->centre[0], y = q->centre[1], r = 2 * q->reach, h = q->reach / 2;
    return test_format("POLYGON((%.17g %.17g, %.17g %.17g, %.17g %.17g, %.17g %.17g, %.17g %.17g),"
                       "(%.17g %.17g, %.17g %.17g, %.17g %.17g, %.17g %.17g, %.17g %.17g))",
                       x - r, y, x, y - r, x + r, y, x, y + r, x - r, y, x - h, y - h, x + h, y - h, x + h, y + h,
                       x - h, y + h, x - h, y - h);
}

static bool meets_polygon(const question *q, const double point[3]) {
    double x = fabs(point[0] - q->centre[0]), y = fabs(point[1] - q->centre[1]);
    return x + y <= 2 * q->reach && (x >= q->reach / 2 || y >= q->reach / 2);
}

static bool meets_box(const question *q, const scene *cloud, const double point[3]) {
    for (size_t axis = 0; axis < 3; axis++) {
        double low = q->box[axis], high = q->box[3 + axis];
        bool is_single = cloud->type == PLYMAP_REAL32;
        if (!(point[axis] >= (is_single ? (float)low : low) && point[axis] <= (is_single ? (float)high : high)))
            return false;
    }
    return true;
}

/* The centre and the reach are round in binary, so that the polygon's corners are exact. */
static void ask(question *q, const scene *cloud, uint64_t *seed) {
    *q = (question){.where = chance(seed, 2) ? ANY_ROW : (where_kind)(test_random(seed) % WHERE_KINDS),
                    .reach = ldexp(cloud->size, -1 - (int)(test_random(seed) % 5))};
    scene_pick(cloud, seed, q->near);
    for (size_t axis = 0; axis < 3; axis++) {
        q->centre[axis] = fabs(q->near[axis]) < 1e13 ? round(q->near[axis] * 64) / 64 : 0;
        q->box[axis] = chance(seed, 8) ? -INFINITY : q->near[axis] - (chance(seed, 4) ? 0 : q->reach);
        q->box[3 + axis] = chance(seed, 8) ? INFINITY : q->near[axis] + q->reach;
    }
    q->rows = (plymap_slice){(int64_t)(test_random(seed) % (cloud->count / 2)), (int64_t)cloud->count - 9, 1};
    q->options = (plymap_query_options){.struct_size = sizeof q->options, .where = spell_where(q)};
    q->options.box = chance(seed, 3) ? q->box : NULL;
    q->options.polygon = chance(seed, 4) ? spell_polygon(q) : NULL;
    q->options.rows = chance(seed, 5) ? &q->rows : NULL;
    q->options.limit = chance(seed, 5) ? 1 + test_random(seed) % 200 : 0;
    q->options.thin = chance(seed, 6) ? cloud->size * (chance(seed, 2) ? 0.3 : 0.02) : 0;
    if (chance(seed, 2)) {
        q->options.near = q->near;
        q->options.nearest = chance(seed, 3) ? 0 : 1 + test_random(seed) % (chance(seed, 4) ? 2 * cloud->count : 20);
        q->options.radius = chance(seed, q->options.nearest ? 2 : 8) ? 0 : 2 * q->reach;
    }
}

static row_list answer(const question *q, const scene *cloud) {
    const plymap_query_options *options = &q->options;
    row_list list = all_rows(cloud);
    list.count = 0;
    for (size_t row = 0; row < cloud->count; row++)
        if (meets_where(q, cloud, row) && (!options->box || meets_box(q, cloud, cloud->points[row])) &&
            (!options->polygon || meets_polygon(q, cloud->points[row])) &&
            (!options->rows || (row >= (size_t)q->rows.start && row < (size_t)q->rows.stop)))
            list.rows[list.count++] = row;
    if (options->near)
        keep_within(cloud, q->near, options->nearest && options->radius == 0 ? INFINITY : options->radius, &list);
    if (options->thin > 0) {
        keep_finite(cloud, &list);
        keep_first_of_cubes(cloud, options->thin, &list);
    }
    if (options->near)
        sort_by_distance(cloud, q->near, &list);
    list.count = options->nearest ? pm_min(list.count, options->nearest) : list.count;
    list.count = options->limit ? pm_min(list.count, options->limit) : list.count;
    return list;
}

static void check_scene(scene_kind kind) {
    static const char *const plans[] = {"scan", "summaries", "octree", "octree", "node table", "members"};
    enum { QUESTIONS = PM_TUNED(8, 24) };
    for (scene_index index = 0; index < SCENE_INDEXES; index++) {
        scene cloud = scene_make(kind, SCENE_POINTS * (index == INDEX_SUMMARIES || index == INDEX_MEMBERS ? 2 : 1));
        plymap_file *file = scene_open(&cloud, index, (kind + index) % 6 == 0 ? 3 : 1);
        uint64_t seed = 100 * kind + index;
        unsigned planned = 0, answered = 0;
        for (unsigned i = 0; i < QUESTIONS || (planned == 0 && i < 10 * QUESTIONS); i++) {
            question q;
            ask(&q, &cloud, &seed);
            row_list expected = answer(&q, &cloud);
            row_list found = list_matches(file, &q.options, 1 + test_random(&seed) % 300);
            if (found.count != expected.count ||
                memcmp(found.rows, expected.rows, found.count * sizeof(uint64_t)) != 0 ||
                count_rows(file, &q.options) != expected.count)
                cr_assert_fail("index %d, question %u, plan %s: %zu rows, expected %zu", index, i, found.plan,
                               found.count, expected.count);
            planned += strcmp(found.plan, plans[index]) == 0;
            answered += found.count > 0;
        }
        cr_assert(planned > 0 && answered > QUESTIONS / 3, "index %d: %u, %u", index, planned, answered);
        plymap_close(file);
    }
}

Test(plans, agree_with_brute_force_on_a_uniform_cloud) {
    check_scene(SCENE_UNIFORM);
}

Test(plans, agree_with_brute_force_on_duplicates) {
    check_scene(SCENE_DUPLICATES);
}

Test(plans, agree_with_brute_force_on_a_flat_scan) {
    check_scene(SCENE_FLAT);
}

Test(plans, agree_with_brute_force_among_outliers) {
    check_scene(SCENE_OUTLIERS);
}

Test(plans, agree_with_brute_force_far_from_the_origin) {
    check_scene(SCENE_FAR);
}

Test(plans, agree_with_brute_force_on_a_lattice_of_integers) {
    check_scene(SCENE_LATTICE);
}

Test(plans, agree_with_brute_force_beside_positions_that_are_not_finite) {
    check_scene(SCENE_HOLED);
}

static plymap_plan plan_of(const plymap_file *file, plymap_query_options options) {
    plymap_query *query;
    const plymap_plan *plan;
    options.struct_size = sizeof options;
    ASSERT_OK(plymap_query_open(plymap_element_at(file, 0), &options, &query, &test_error));
    ASSERT_OK(plymap_query_explain(query, &plan, &test_error));
    plymap_plan copy = {test_format("%s", plan->name), plan->rows, plan->bytes};
    plymap_query_close(query);
    return copy;
}

Test(plans, the_cheapest_is_picked_and_explained) {
    enum { COUNT = PM_TUNED(600000, 4000), ROW_BYTES = 13 };
    scene cloud = scene_make(SCENE_FLAT, COUNT);
    plymap_file *bare = scene_open(&cloud, INDEX_NONE, 0);
    plymap_file *by_octree = scene_open(&cloud, INDEX_OCTREE, 0);
    plymap_file *summarised = scene_open(&cloud, INDEX_SUMMARIES, 0);
    plymap_file *indexed = scene_open(&cloud, INDEX_BOTH, 0);
    const double speck[] = {0.3, 0.3, 0, 0.301, 0.301, 1};
    plymap_plan plan = plan_of(bare, (plymap_query_options){.box = speck});
    cr_assert(strcmp(plan.name, "scan") == 0 && plan.rows == COUNT && plan.bytes == COUNT * ROW_BYTES);
    plan = plan_of(bare, (plymap_query_options){.where = "row < 10"});
    cr_assert(strcmp(plan.name, "scan") == 0 && plan.rows < COUNT / 20 && plan.bytes < COUNT * ROW_BYTES / 10);
    plan = plan_of(indexed, (plymap_query_options){.where = "0.3 < y < 0.5"});
    cr_assert(strcmp(plan.name, "summaries") == 0 && plan.rows >= COUNT / 5 && plan.rows < COUNT / 4);
    plan = plan_of(by_octree,
                   (plymap_query_options){.where = "hypot(x - 0.3, y - 0.3) < 1e-3 or hypot(x - 0.3, y - 0.7) < 1e-3"});
    cr_assert(strcmp(plan.name, "octree") == 0 && plan.rows < COUNT / 50, "%s", plan.name);
    plan = plan_of(indexed, (plymap_query_options){.near = (double[]){0.3, 0.3, 0.5}, .nearest = 3});
    cr_assert(strcmp(plan.name, "octree") == 0 && plan.rows > 0 && plan.rows < COUNT / 20, "%s", plan.name);
    plan = plan_of(summarised, (plymap_query_options){.near = (double[]){0.3, 0.3, 0.5}, .nearest = 3});
    cr_assert(strcmp(plan.name, "summaries") == 0 && plan.rows > 0 && plan.rows < COUNT / 5);
    cr_assert_str_eq(plan_of(indexed, (plymap_query_options){.where = "x > 0.1"}).name, "summaries");
    plan = plan_of(indexed, (plymap_query_options){.where = "label > 255"});
    cr_assert(strcmp(plan.name, "none") == 0 && plan.rows == 0 && plan.bytes == 0);
    plymap_close(bare);
    plymap_close(by_octree);
    plymap_close(summarised);
    plymap_close(indexed);
}

/* The rows of an ordered file that are not finite follow its points, and no node has them. */
Test(plans, a_condition_that_holds_for_nan_finds_the_rows_that_an_octree_leaves_out) {
    for (scene_index index = INDEX_OCTREE; index <= INDEX_NODE_TABLE; index++) {
        scene cloud = scene_make(SCENE_HOLED, SCENE_POINTS);
        plymap_file *file = scene_open(&cloud, index, 0);
        plymap_query_options options = {.where = "not x > -0.49"};
        uint64_t expected = 0;
        for (size_t row = 0; row < cloud.count; row++)
            expected += !(cloud.points[row][0] > -0.49F);
        cr_assert_eq(count_rows(file, &options), expected);
        cr_assert_eq(strcmp(plan_of(file, options).name, "node table") == 0, index == INDEX_NODE_TABLE);
        plymap_close(file);
    }
}

Test(plans, bad_options_are_refused) {
    scene cloud = scene_make(SCENE_UNIFORM, 3);
    plymap_file *file = scene_open(&cloud, INDEX_NONE, 0);
    const struct {
        plymap_query_options options;
        const char *cause;
    } cases[] = {{{.nearest = 1}, "nearest needs a point"},
                 {{.radius = 1}, "a radius needs a point"},
                 {{.near = (double[]){0, NAN, 0}}, "its y is not"},
                 {{.near = (double[3]){0}, .radius = -1}, "at least 0"},
                 {{.near = (double[3]){0}, .radius = NAN}, "at least 0"},
                 {{.thin = -1}, "above 0"},
                 {{.thin = INFINITY}, "finite"}};
    for (size_t i = 0; i < PM_LENGTH(cases); i++) {
        plymap_query_options options = cases[i].options;
        plymap_query *query;
        options.struct_size = sizeof options;
        ASSERT_FAILS(plymap_query_open(plymap_element_at(file, 0), &options, &query, &test_error),
                     PLYMAP_ERROR_ARGUMENT, cases[i].cause);
    }
    plymap_close(file);
}

/* No member has a summary of its own, so only their node tables can confine these. */
Test(plans, any_condition_on_positions_uses_the_node_tables_of_a_dataset) {
    enum { COUNT = PM_TUNED(400000, 3000) };
    const char *paths[2];
    for (size_t i = 0; i < 2; i++) {
        scene cloud = scene_make(SCENE_UNIFORM, COUNT);
        plymap_file *member = scene_open(&cloud, INDEX_NODE_TABLE, 0);
        paths[i] = test_format("%s", plymap_describe(member)->name);
        plymap_close(member);
    }
    plymap_file *file;
    ASSERT_OK(plymap_open_dataset(paths, 2, NULL, &file, &test_error));
    const plymap_query_options small[] = {{.polygon = "POLYGON((0.3 0.3, 0.31 0.3, 0.3 0.31, 0.3 0.3))"},
                                          {.where = "hypot(x - 0.3, y - 0.3, z - 0.3) < 0.01"},
                                          {.near = (double[]){0.3, 0.3, 0.3}, .nearest = 2}};
    for (size_t i = 0; i < PM_LENGTH(small); i++) {
        plymap_plan plan = plan_of(file, small[i]);
        cr_assert(strcmp(plan.name, "members") == 0 && plan.rows > 0 && plan.rows < COUNT / 2, "%zu", i);
    }
    plymap_close(file);
}
