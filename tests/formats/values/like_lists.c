/* Lines of one length are stored without a walk, and give the rows and errors that a whole decode gives. */
#include "base/arithmetic.h"
#include "base/tuning.h"
#include "support/support.h"

#include <stdio.h>
#include <stdlib.h>

enum { ROWS = PM_TUNED(360000, 600), ODD_ROW = ROWS / 2, MOST_LENGTH = 4 };

static plymap_file *open_faces(const char *types, int length, const char *odd_item) {
    test_bytes bytes;
    char *text;
    FILE *stream = open_memstream(&text, &bytes.size);
    fprintf(stream, "ply\nformat ascii 1.0\nelement face %d\nproperty list %s a\nend_header\n", ROWS, types);
    for (int row = 0; row < ROWS; row++)
        fprintf(stream, "%d %s %d 101%s\n", length, row == ODD_ROW ? odd_item : "100", row % 100,
                length == 4 ? " 7" : "");
    fclose(stream);
    bytes.data = text;
    plymap_file *file;
    ASSERT_OK(plymap_open(test_write("a.ply", bytes), NULL, &file, &test_error));
    free(text);
    return file;
}

static plymap_status read_items(const plymap_file *file, int length, double items[ROWS * MOST_LENGTH]) {
    plymap_column column = {
        .type = PLYMAP_REAL64, .data = items, .size = sizeof(double[ROWS * MOST_LENGTH]), .length = (size_t)length};
    return plymap_read(plymap_element_at(file, 0), NULL, &column, 1, &test_error);
}

Test(like_lists, take_any_item_that_fits_and_refuse_the_others) {
    static const struct {
        const char *types, *item;
        const char *fault;
    } cases[] = {{"uchar int", "2147483647", NULL}, {"uchar int", "2147483648", "out of range"},
                 {"uchar int", "-1", NULL},         {"uchar uint", "-1", "out of range"},
                 {"int uchar", "255", NULL},        {"int uchar", "256", "out of range"},
                 {"uchar short", "3.0", NULL},      {"uchar short", "3.5", "fraction"},
                 {"uchar float", "5", NULL},        {"uchar uint64", "x", "not a number"}};
    static double items[ROWS * MOST_LENGTH];
    for (size_t i = 0; i < PM_LENGTH(cases); i++) {
        int length = 3 + (int)(i / 2 % 2);
        plymap_file *file = open_faces(cases[i].types, length, cases[i].item);
        if (cases[i].fault) {
            ASSERT_FAILS(read_items(file, length, items), PLYMAP_ERROR_FORMAT, cases[i].fault);
        } else {
            ASSERT_OK(read_items(file, length, items));
            size_t wrong = 0;
            for (size_t row = 0; row < ROWS; row++) {
                double expected[] = {row == ODD_ROW ? strtod(cases[i].item, NULL) : 100, (double)(row % 100), 101, 7};
                for (int k = 0; k < length; k++)
                    wrong += items[row * (size_t)length + k] != expected[k];
            }
            cr_expect_eq(wrong, 0, "%s with %s", cases[i].types, cases[i].item);
        }
        plymap_close(file);
    }
}
