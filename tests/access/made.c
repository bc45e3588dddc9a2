/* Rows that a maker computes: every call gives what it gives on stored rows, and asks the maker for no more than it
 * needs. */
#include "access/made.h"
#include "access/questions.h"
#include "model/packing.h"
#include "select/batch.h"
#include "support/support.h"

#include <plymap/query.h>
#include <stdio.h>
#include <stdlib.h>

enum { ROWS = PM_TUNED(120000, 1500) };

/* Makes the very rows of another file. */
typedef struct mirror {
    plymap_file *file;
    uint64_t damaged_row; /* of any element */
    atomic_uint_fast64_t values;
    atomic_uint properties; /* a bit for each that was asked for */
} mirror;

static plymap_status read_mirrored(void *context, const pm_row_request *request, plymap_error *error) {
    mirror *self = context;
    const plymap_element *element = plymap_element_at(self->file, request->element->index);
    cr_assert(request->row_count > 0 && request->row_count <= PM_MADE_PIECE_ROWS);
    for (size_t i = 0; i < request->row_count; i++) {
        if (request->listed && i > 0 && request->listed[i - 1] >= request->listed[i])
            return pm_fail_argument(error, "the rows do not ascend");
        if ((request->listed ? request->listed[i] : request->first_row + i) == self->damaged_row)
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "a damaged row");
    }
    self->values += request->row_count * request->column_count;
    for (size_t i = 0; i < request->column_count; i++)
        self->properties |= 1U << request->columns[i].property;
    if (request->listed)
        return plymap_gather(element, request->listed, request->row_count, request->columns, request->column_count,
                             error);
    return plymap_read_rows(element, request->first_row, request->row_count, request->columns, request->column_count,
                            error);
}

static plymap_status append_mirrored(void *context, const pm_row_request *request, uint64_t most_bytes, pm_buffer *rows,
                                     uint64_t *row_count, plymap_error *error) {
    const mirror *self = context;
    const plymap_element *element = plymap_element_at(self->file, request->element->index);
    pm_batcher batcher = {0};
    pm_batch batch;
    PM_TRY(pm_select_range(element, request->first_row, request->row_count, &batcher.rows, error));
    pm_batcher_start(&batcher, element);
    PM_TRY(pm_batcher_reach(&batcher, error));
    PM_TRY(pm_batcher_next(&batcher, request->row_count, most_bytes, &batch, error));
    *row_count = batch.row_count;
    return pm_buffer_append(rows, batch.data, batch.size, error);
}

static plymap_file *open_stored(void) {
    char *text;
    size_t size;
    uint64_t state = 1;
    FILE *out = open_memstream(&text, &size);
    fprintf(out,
            "ply\nformat ascii 2.0\nelement pixel %d 50\nproperty int32 x\nproperty nat8 y\nproperty real64 z\n"
            "element word %d\nproperty int16 n\nproperty array:1:nat8:int16 items\nelement few 3\nproperty int8 n\n"
            "end_header\n",
            ROWS / 50, ROWS);
    for (int row = 0; row < ROWS; row++)
        fprintf(out, "%d %d %d.5\n", row, (int)(test_random(&state) % 200), row % 77);
    for (int row = 0; row < ROWS; row++)
        fprintf(out, test_random(&state) % 2 ? "%d 1 7\n" : "%d 3 1 2 3\n", row % 150);
    fputs("1\n2\n3\n", out);
    fclose(out);
    plymap_file *file = test_open("stored.ply2", (test_bytes){text, size}, NULL);
    free(text);
    return file;
}

static plymap_file *open_mirror(mirror *self) {
    plymap_file *file;
    pm_buffer packed = {0};
    ASSERT_OK(pm_made_create(NULL, "mirror", &file, &test_error));
    ASSERT_OK(pm_schema_pack(&self->file->schema, &packed, &test_error));
    ASSERT_OK(pm_schema_unpack((pm_span){(const char *)packed.data, packed.size}, &file->schema, &test_error));
    pm_buffer_free(&packed);
    file->format = self->file->format;
    pm_row_maker maker = {.read = read_mirrored, .append = append_mirrored, .context = self};
    ASSERT_OK(pm_made_open(file, maker, 0, &test_error));
    return file;
}

Test(made, every_call_answers_as_on_the_stored_rows) {
    mirror self = {.file = open_stored(), .damaged_row = UINT64_MAX};
    for (uint64_t seed = 0; seed < PM_TUNED(6, 40); seed++) {
        plymap_file *file = open_mirror(&self);
        ask_questions(file, self.file, seed, 25);
        ASSERT_OK(plymap_check(file, &test_error));
        plymap_close(file);
    }
    plymap_close(self.file);
}

Test(made, a_read_makes_only_its_rows_and_properties) {
    mirror self = {.file = open_stored(), .damaged_row = UINT64_MAX};
    plymap_file *file = open_mirror(&self);
    ASSERT_OK(plymap_prepare(file, &test_error));
    ASSERT_OK(plymap_prefetch(test_element(file, "pixel"), NULL, &test_error));
    uint64_t rows[] = {ROWS - 1, 7, 900, 7};
    double z[4];
    plymap_column column = {.property = 2, .data = z, .size = sizeof z};
    ASSERT_OK(plymap_gather(test_element(file, "pixel"), rows, 4, &column, 1, &test_error));
    cr_assert(z[0] == (ROWS - 1) % 77 + 0.5 && z[1] == 7.5 && z[2] == 900 % 77 + 0.5 && z[3] == 7.5);
    cr_assert(self.values == 3 && self.properties == 4);
    plymap_close(file);
    plymap_close(self.file);
}

Test(made, the_rows_before_damage_stay_readable) {
    mirror self = {.file = open_stored(), .damaged_row = 1000};
    plymap_file *file = open_mirror(&self);
    const plymap_element *element = test_element(file, "pixel");
    plymap_query *query;
    uint64_t count;
    ASSERT_OK(
        plymap_query_open(element, &(plymap_query_options){.where = "x > 989", .limit = 10}, &query, &test_error));
    ASSERT_OK(plymap_query_count(query, &count, &test_error));
    cr_assert_eq(count, 10);
    plymap_query_close(query);
    plymap_value value;
    ASSERT_FAILS(plymap_get_value(element, (uint64_t[]){20, 0}, 0, &value, &test_error), PLYMAP_ERROR_FORMAT,
                 "mirror: a damaged row");
    ASSERT_FAILS(plymap_check(file, &test_error), PLYMAP_ERROR_FORMAT, "mirror: a damaged row");
    plymap_close(file);
    plymap_close(self.file);
}
