/* Tests the 3PJ reader. */
#include "meshes.h"

#define HEADER                                                                                                         \
    "'header': {'version': '1.0.0-rc1', 'vertexCount': 5, 'cellCount': 6,\n"                                           \
    "'vertexAttributeTypes': [{'name': 'p', 'count': 2, 'type': 'float32'}, {'name': 'id', 'count': 1, 'type': "       \
    "'int16'}],\n'cellAttributeTypes': [{'name': 'k', 'count': 1, 'type': 'uint8'}]}"
#define INITIAL                                                                                                        \
    "'initialComplex': {'vertexCount': 3, 'cellCount': 2, 'cells': [[0, 1, 2], [2, 1, 0]],\n"                          \
    "'vertexAttributes': [[[0.5, 1], [2, 3], [4, 5]], [-1, -2, -3]], 'cellAttributes': [[10, 11]]}"
#define SPLITS                                                                                                         \
    "'vertexSplits': [\n{'baseVertex': 0, 'vertexAttributes': [[6, 7], -4], 'left': 0, 'leftOrientation': false, "     \
    "'leftAttributes': [12], 'right': 1, 'rightOrientation': true, 'rightAttributes': [13]},\n"                        \
    "{'baseVertex': 3, 'attributes': [[8, 9], [-5]], 'left': 1, 'leftOrientation': 0, 'leftAttributes': [14], "        \
    "'right': 0, 'rightOrientation': 1, 'rightAttributes': [15]}]"

static const char sample[] = "{" HEADER ",\n" INITIAL ",\n" SPLITS "}";
static const char *const faces_after[] = {
    "[0 1 2] 10|[2 1 0] 11",
    "[0 1 2] 10|[2 1 3] 11|[1 0 3] 12|[2 3 0] 13",
    "[0 1 2] 10|[2 1 4] 11|[1 0 3] 12|[2 4 0] 13|[1 3 4] 14|[0 4 3] 15",
};

/* The tests spell double quotes as single ones. */
static test_bytes json(const char *text) {
    char *copy = test_format("%s", text);
    for (char *quote = copy; (quote = strchr(quote, '\''));)
        *quote = '"';
    return test_text(copy);
}

static const char *replaced(const char *text, const char *from, const char *to) {
    const char *place = strstr(text, from);
    cr_assert_not_null(place, "%s", from);
    return test_format("%.*s%s%s", (int)(place - text), text, to, place + strlen(from));
}

static void assert_sample(test_bytes content, const char *warnings) {
    plymap_file *file = test_open("sample", content, NULL);
    cr_assert_str_eq(test_rows(file, "vertex"), "0.5 1 -1|2 3 -2|4 5 -3|6 7 -4|8 9 -5");
    cr_assert_str_eq(test_rows(file, "face"), faces_after[2]);
    cr_assert_str_eq(test_warnings(file), warnings);
    plymap_close(file);
}

Test(json, ordinary_forms_give_the_same_mesh) {
    assert_sample(json(sample), "");
    assert_sample(test_gzip(json("{" SPLITS ", " INITIAL ", " HEADER "}")), "");
    assert_sample(json("\xEF\xBB\xBF\r\n {'by': ['a \\' ] }', 1e999, {'b': null}],\r\n" INITIAL "\t,\r" HEADER
                       "," SPLITS "\n}\n\n"),
                  "");
    assert_sample(json(replaced(sample, "'vertexCount': 3, 'cellCount': 2", "'note': -1.5")), "");
    test_bytes narrow = json(sample);
    uint16_t *wide = test_allocate(2 * narrow.size + 2);
    wide[0] = 0xFEFF;
    for (size_t i = 0; i < narrow.size; i++)
        wide[i + 1] = ((const uint8_t *)narrow.data)[i];
    assert_sample((test_bytes){wide, 2 * narrow.size + 2}, "");
}

Test(json, reals_are_rounded_once_and_may_be_special) {
    const char *text = replaced(sample, "[0.5, 1], [2, 3], [4, 5]",
                                "[1.00000005960464477539062500001, -0], [null, -Infinity], ['inf', 1e39]");
    plymap_file *file = open_stream(json(text), 0);
    cr_assert_str_eq(test_rows(file, "vertex"), "1.0000001 -0 -1|nan -inf -2|inf inf -3");
    ASSERT_HAS(test_warnings(file), "line 5: 1 values are too large");
    plymap_close(file);
}

Test(json, a_cut_at_any_length_is_the_mesh_so_far_or_an_error_within_the_initial_mesh) {
    test_bytes whole = json(sample);
    size_t initial_end = sizeof("{" HEADER ",\n" INITIAL) - 1;
    size_t first_end = (size_t)(strstr(sample, "[13]}") - sample) + strlen("[13]}");
    plymap_options options = {.struct_size = sizeof options, .format = "3pj"};
    for (size_t size = 1; size < whole.size; size++) {
        plymap_file *file;
        if (size < initial_end) {
            ASSERT_FAILS(plymap_open_memory(whole.data, size, &options, &file, &test_error), PLYMAP_ERROR_FORMAT,
                         "the file ends before its JSON does");
            continue;
        }
        int splits = (size >= first_end) + (size >= whole.size - 2);
        file = open_stream((test_bytes){whole.data, size}, -1);
        cr_assert_str_eq(test_rows(file, "face"), faces_after[splits]);
        ASSERT_HAS(test_warnings(file),
                   splits < 2 ? test_format("after %d of 2 vertex splits", splits) : "ends before");
        plymap_close(file);
    }
}

Test(json, surplus_gets_a_warning) {
    assert_sample(json(test_format("%s\n\n}", sample)), "line 10: text follows the JSON\n");
    plymap_file *file = open_stream(json(replaced(sample, "5, 'cellCount': 6", "4, 'cellCount': 4")), -1);
    cr_assert_str_eq(test_rows(file, "face"), faces_after[1]);
    cr_assert_str_eq(test_warnings(file), "1 vertex splits follow the 1 that the header claims\n");
    plymap_close(file);
}

Test(json, damage_is_refused_with_its_line_and_cause) {
    static const char *const cases[][3] = {
        {"'header'", "'head'", "there is no \"header\""},
        {"'initialComplex'", "'initial'", "there is no \"initialComplex\""},
        {"'vertexSplits'", "'header'", "line 6: \"header\" is given twice"},
        {"1.0.0-rc1", "1.0", "line 1: \"version\" must be like"},
        {"'int16'", "'int64'", "attribute \"id\" has the unknown type \"int64\""},
        {"'count': 2,", "", "\"count\" must be a number"},
        {"'count': 1, 'type': 'uint8'", "'count' 1", "line 3: invalid JSON"},
        {"[{'name': 'k', 'count': 1, 'type': 'uint8'}]", "{}", "\"cellAttributeTypes\" must be an array"},
        {"'cellCount': 2", "'cellCount': 3", "has 2 cells, but its \"cellCount\" is 3"},
        {"'vertexCount': 3", "'vertexCount': 4", "\"vertexAttributes\" must be 2 arrays of 4 values, not 2 of 3"},
        {"[2, 1, 0]", "[2, 1]", "line 4: \"cells\" must have 3 numbers"},
        {"[2, 1, 0]", "[2, 1, 3]", "initial cell 1 uses vertex 3"},
        {"[2, 1, 0]", "[2, 1, 0],", "invalid JSON: expected a value"},
        {"[0, 1, 2],", "[0, 1, 2]", "expected \",\", but found \"[\""},
        {"-2, -3", "-2", "line 5: \"id\" has 2 values, but the attribute before it has 3"},
        {"-2, -3", "-2, 40000", "\"id\" is \"40000\", which int16 cannot hold"},
        {"-2, -3", "-2, 0.5", "which int16 cannot hold"},
        {"-2, -3", "-2, null", "\"id\" must be a number"},
        {"[[10, 11]]", "[[10, 11], [1, 2]]", "more attributes than the header's 1"},
        {"[[10, 11]]", "[]", "\"cellAttributes\" must be 1 arrays"},
        {"'cells'", "[]", "expected a key"},
        {"'left': 1", "'left': 128", "line 8: \"left\" is 128"},
        {"'left': 1", "'left': 1, 'left': 2", "line 8: invalid JSON: duplicate"},
        {"'leftOrientation': 0", "'leftOrientation': 2", "\"leftOrientation\" must be true or false"},
        {"[14]", "[]", "\"leftAttributes\" must be an array of 1 attributes"},
        {"'baseVertex': 3", "'baseVertex': 4", "vertex split 1: base vertex 4 does not exist yet"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++)
        ASSERT_FAILS(test_check("bad.3pj", json(replaced(sample, cases[i][0], cases[i][1])), NULL), PLYMAP_ERROR_FORMAT,
                     cases[i][2]);
}

static test_bytes with_nesting(int depth) {
    char *brackets = test_allocate(2 * depth + 1);
    memset(brackets, '[', depth);
    memset(brackets + depth, ']', depth);
    return json(replaced(sample, "'version'", test_format("'deep': %s, 'version'", brackets)));
}

Test(json, limits_hold) {
    assert_sample(with_nesting(63), "");
    ASSERT_FAILS(test_check("deep.3pj", with_nesting(64), NULL), PLYMAP_ERROR_LIMIT, "more than 64 levels");
    plymap_options options = {.struct_size = sizeof options, .max_line_bytes = 100};
    ASSERT_FAILS(test_check("long.3pj", json(sample), &options), PLYMAP_ERROR_LIMIT, "--max-line-bytes");
    options = (plymap_options){.struct_size = sizeof options, .max_decoded_bytes = 30};
    ASSERT_FAILS(test_check("large.3pj", json(sample), &options), PLYMAP_ERROR_LIMIT, "line 5: the mesh takes more");
}
