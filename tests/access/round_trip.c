/* Random schemas and rows, in every encoding and compression, come back through view, value, read and gather. */
#include "access/sample.h"

#include <stdlib.h>

/* Cheaper than an assertion that passes, of which there would be millions. */
#define REQUIRE(condition)                                                                                             \
    do {                                                                                                               \
        if (!(condition))                                                                                              \
            cr_assert_fail("%s: %s (%s)", label, #condition, test_error.message);                                      \
    } while (0)

enum { MOST_ROWS = 400 };

static const char *label;

static bool same_items(const uint8_t *found, bool big, const sample_value *wanted, size_t size) {
    for (size_t i = 0; i < wanted->count * size; i++)
        if (found[big ? i / size * size + size - 1 - i % size : i] != wanted->items[i])
            return false;
    return true;
}

static void compare_values(const plymap_element *element, const sample_element *model) {
    for (uint64_t row = 0; row < model->row_count; row++) {
        uint64_t index[SAMPLE_RANK];
        for (uint64_t d = model->rank, rest = row; d-- > 0; rest /= model->shape[d])
            index[d] = rest % model->shape[d];
        for (size_t p = 0; p < model->property_count; p++) {
            const sample_value *wanted = &model->rows[row][p];
            plymap_value value;
            REQUIRE(plymap_get_value(element, index, p, &value, &test_error) == PLYMAP_OK);
            REQUIRE(value.type == model->properties[p].type && value.rank == model->properties[p].rank);
            REQUIRE(value.count == wanted->count && memcmp(value.shape, wanted->shape, value.rank * 8) == 0);
            REQUIRE(same_items(value.data, value.big_endian, wanted, plymap_type_size(value.type)));
        }
    }
}

/* A box and its rows, or just rows. */
typedef struct choice {
    plymap_slice box[SAMPLE_RANK];
    uint64_t rows[MOST_ROWS];
    size_t count;
} choice;

static void list_box(choice *self, const sample_element *model, size_t d, uint64_t row) {
    if (d == model->rank) {
        self->rows[self->count++] = row;
        return;
    }
    plymap_slice slice = self->box[d];
    for (int64_t i = slice.start; slice.step > 0 ? i < slice.stop : i > slice.stop; i += slice.step)
        list_box(self, model, d + 1, row * model->shape[d] + (uint64_t)i);
}

static choice random_box(const sample_element *model, uint64_t *seed) {
    choice self = {0};
    for (size_t d = 0; d < model->rank; d++) {
        int64_t length = (int64_t)model->shape[d];
        int64_t low = (int64_t)(test_random(seed) % (model->shape[d] / 2 + 1));
        int64_t high = length - (int64_t)(test_random(seed) % (model->shape[d] / 2 + 1));
        int64_t step = (const int64_t[]){1, 1, 2, 5, -1, -3}[test_random(seed) % 6];
        self.box[d] = step > 0 ? (plymap_slice){low, high, step} : (plymap_slice){high - 1, low - 1, step};
        if (test_random(seed) % 3 == 0)
            self.box[d] = (plymap_slice){0, length, 1};
    }
    list_box(&self, model, 0, 0);
    return self;
}

static void compare_view(const plymap_element *element, const sample_element *model, const choice *chosen, size_t p) {
    plymap_view view;
    REQUIRE(plymap_get_view(element, chosen->box, p, &view, &test_error) ==
            (model->even ? PLYMAP_OK : PLYMAP_ERROR_NO_VIEW));
    size_t size = plymap_type_size(model->properties[p].type);
    for (size_t i = 0; model->even && i < chosen->count; i++) {
        const sample_value *wanted = &model->rows[chosen->rows[i]][p];
        REQUIRE(view.rank == model->rank + model->properties[p].rank);
        REQUIRE(memcmp(view.shape + model->rank, wanted->shape, model->properties[p].rank * 8) == 0);
        for (uint64_t item = 0; item < wanted->count; item++) {
            const uint8_t *at = view.data;
            for (uint64_t d = view.rank, rest = i * wanted->count + item; d-- > 0; rest /= view.shape[d])
                at += (int64_t)(rest % view.shape[d]) * view.strides[d];
            REQUIRE(same_items(at, view.big_endian, &(sample_value){.count = 1, .items = wanted->items + item * size},
                               size));
        }
    }
}

/* Scalars, and even arrays, are interleaved in one buffer. The columns come last property first. */
static void plan_columns(const sample_element *model, const choice *chosen, bool flat, plymap_column *columns,
                         void **shared) {
    size_t offsets[SAMPLE_PROPERTIES + 1] = {0};
    for (size_t p = 0; p < model->property_count; p++) {
        plymap_column *column = &columns[model->property_count - 1 - p];
        size_t size = plymap_type_size(model->properties[p].type);
        *column = (plymap_column){.property = p};
        if (model->properties[p].rank == 0 || flat) {
            column->length = model->row_count ? model->rows[0][p].count : 1;
        } else {
            for (size_t i = 0; i < chosen->count; i++)
                column->size += model->rows[chosen->rows[i]][p].count * size;
            column->data = test_allocate(column->size);
            column->offsets = test_allocate((chosen->count + 1) * 8);
            column->shapes = test_allocate(chosen->count * model->properties[p].rank * 8);
        }
        offsets[p + 1] = offsets[p] + column->length * size;
    }
    size_t stride = offsets[model->property_count];
    *shared = malloc(stride * (chosen->count + !chosen->count) + 1);
    for (plymap_column *column = columns; column < columns + model->property_count; column++) {
        if (column->offsets)
            continue;
        column->data = (char *)*shared + offsets[column->property];
        column->size = chosen->count ? stride * chosen->count - offsets[column->property] : 0;
        column->stride = stride;
    }
}

static void compare_copy(const plymap_element *element, const sample_element *model, const choice *chosen, bool gather,
                         bool flat) {
    plymap_column columns[SAMPLE_PROPERTIES];
    void *shared;
    size_t count = model->property_count;
    plan_columns(model, chosen, flat, columns, &shared);
    REQUIRE((gather ? plymap_gather(element, chosen->rows, chosen->count, columns, count, &test_error)
                    : plymap_read(element, chosen->box, columns, count, &test_error)) == PLYMAP_OK);
    for (const plymap_column *column = columns; column < columns + count; column++) {
        const plymap_property *property = &model->properties[column->property];
        size_t size = plymap_type_size(property->type);
        for (size_t i = 0; i < chosen->count; i++) {
            const sample_value *wanted = &model->rows[chosen->rows[i]][column->property];
            size_t at = column->offsets ? column->offsets[i] * size : i * column->stride;
            REQUIRE(!column->offsets || column->offsets[i + 1] - column->offsets[i] == wanted->count);
            REQUIRE(!column->offsets ||
                    memcmp(column->shapes + i * property->rank, wanted->shape, property->rank * 8) == 0);
            REQUIRE(same_items((uint8_t *)column->data + at, false, wanted, size));
        }
    }
    free(shared);
}

static void compare_element(const plymap_element *element, const sample_element *model, uint64_t *seed) {
    REQUIRE(plymap_element_rank(element) == model->rank && plymap_property_count(element) == model->property_count);
    REQUIRE(memcmp(plymap_element_shape(element), model->shape, model->rank * 8) == 0);
    compare_values(element, model);
    for (int round = 0; round < 2; round++) {
        choice chosen = random_box(model, seed);
        REQUIRE(plymap_prefetch(element, chosen.box, &test_error) == PLYMAP_OK);
        for (size_t p = 0; p < model->property_count; p++)
            compare_view(element, model, &chosen, p);
        compare_copy(element, model, &chosen, false, model->even && round);
        for (size_t i = 0; i < chosen.count; i++)
            chosen.rows[i] = test_random(seed) % model->row_count;
        compare_copy(element, model, &chosen, true, model->even && round);
    }
}

static void run_seeds(bool is_ply2, int seeds) {
    for (int number = 0; number < seeds; number++) {
        uint64_t seed = (uint64_t)number;
        sample model = sample_make(&seed, is_ply2);
        for (int form = 0; form < (is_ply2 ? 15 : 9); form++) {
            label = test_format("seed %d, encoding %d, compression %d", number, form % 3, form / 3);
            const char *path = test_write("sample", sample_write(&model, form % 3, form / 3, &seed));
            /* The second time, whatever was cached is used. */
            for (int time = 0; time < 2; time++) {
                plymap_file *file;
                REQUIRE(plymap_open(path, &(plymap_options){.threads = 1 + (unsigned)number % 3}, &file, &test_error) ==
                        PLYMAP_OK);
                for (size_t e = 0; e < SAMPLE_ELEMENTS; e++)
                    compare_element(plymap_element_at(file, e ^ (size_t)time), &model.elements[e ^ (size_t)time],
                                    &seed);
                cr_assert_str_empty(test_warnings(file), "%s", label);
                plymap_close(file);
            }
        }
    }
}

Test(round_trip, ply2_in_every_encoding_and_compression) {
    run_seeds(true, 24);
}

Test(round_trip, ply_in_every_encoding_and_compression) {
    run_seeds(false, 16);
}
