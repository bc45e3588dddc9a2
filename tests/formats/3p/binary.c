/* Tests the splits, and the 3PB reader. */
#include "meshes.h"

/* Offsets in a file without attributes. */
enum { SPLIT_OFFSET = 4, MAJOR_VERSION = 8, VERTEX_COUNT = 20, CELL_COUNT = 24, INITIAL_VERTICES = 36, CELLS = 44 };
enum { FLIPPED = 128, SPLIT_BYTES = 6, TETRAHEDRON_END = CELLS + 4 * 12 };

typedef struct stream {
    uint8_t *data;
    size_t size;
} stream;

static stream new_stream(size_t room) {
    stream s = {test_allocate(room), 4};
    memcpy(s.data, "3PB\n", s.size);
    return s;
}

static void put(stream *s, uint64_t value, int size) {
    while (size-- > 0)
        s->data[s->size++] = (uint8_t)(value >> 8 * size);
}

#define PUT_WORDS(s, ...) put_words(s, (uint32_t[]){__VA_ARGS__}, sizeof((uint32_t[]){__VA_ARGS__}) / 4)
static void put_words(stream *s, const uint32_t *words, size_t count) {
    for (size_t i = 0; i < count; i++)
        put(s, words[i], 4);
}

static void put_attribute(stream *s, const char *name, uint32_t count, uint32_t type) {
    PUT_WORDS(s, count, type, (uint32_t)strlen(name));
    while (*name)
        put(s, (uint8_t)*name++, 1);
}

static void put_split(stream *s, uint32_t base, unsigned left, unsigned right) {
    put(s, base, 4);
    put(s, left << 8 | right, 2);
}

static test_bytes bytes_of(stream s) {
    return (test_bytes){s.data, s.size};
}

static stream with_word(stream s, size_t offset, uint32_t value) {
    stream changed = {memcpy(test_allocate(s.size), s.data, s.size), offset};
    put(&changed, value, 4);
    return (stream){changed.data, s.size};
}

static stream start_stream(const mesh *m, uint32_t split_count) {
    stream s = new_stream(CELLS + 12 * m->cell_count + SPLIT_BYTES * (split_count + 1));
    PUT_WORDS(&s, CELLS + 12 * m->cell_count, 1, 0, 0, m->vertex_count + split_count, m->cell_count + 2 * split_count,
              0, 0, m->vertex_count, m->cell_count);
    put_words(&s, &m->cells[0][0], 3 * m->cell_count);
    return s;
}

static mesh *tetrahedron(void) {
    mesh *m = test_allocate(sizeof *m);
    add_tetrahedron(m);
    return m;
}

static stream one_split(const mesh *m, uint32_t base, unsigned left, unsigned right) {
    stream s = start_stream(m, 1);
    put_split(&s, base, left, right);
    return s;
}

static void split_plainly(mesh *m, uint32_t s, const uint32_t *ring, unsigned size, unsigned left, unsigned right) {
    uint32_t t = m->vertex_count++;
    for (unsigned place = left; place != right; place = (place + 1) % size)
        for (uint32_t cell = 0; cell < m->cell_count; cell++)
            for (int i = 0; i < 3; i++)
                if (m->cells[cell][i] == s && m->cells[cell][(i + 2) % 3] == ring[place])
                    m->cells[cell][i] = t;
    add_cell(m, ring[left], s, t);
    add_cell(m, ring[right], t, s);
}

/* Applies the first `applied` of a seeded sequence of splits to `m`, and returns their stream. */
static stream split_randomly(mesh *m, uint32_t claimed, uint32_t applied, uint64_t seed) {
    stream s = start_stream(m, claimed);
    for (uint32_t i = 0; i < applied; i++) {
        uint32_t ring[MESH_ROOM];
        uint32_t base = (uint32_t)(test_random(&seed) % m->vertex_count);
        unsigned size = find_ring(m, base, ring);
        unsigned left = (unsigned)(test_random(&seed) % size);
        unsigned right = (unsigned)((left + 1 + test_random(&seed) % (size - 1)) % size);
        put_split(&s, base, left, right | FLIPPED);
        split_plainly(m, base, ring, size, left, right);
    }
    return s;
}

/* Closes the file. */
static void assert_mesh(plymap_file *file, const mesh *expected, const char *warning) {
    const mesh *found = read_mesh(file);
    cr_assert(found->vertex_count == expected->vertex_count && found->cell_count == expected->cell_count);
    cr_assert_arr_eq(found->cells, expected->cells, expected->cell_count * sizeof expected->cells[0]);
    if (warning)
        ASSERT_HAS(test_warnings(file), warning);
    else
        cr_assert_str_empty(test_warnings(file));
    plymap_close(file);
}

static void assert_refused(stream s, const char *cause) {
    ASSERT_FAILS(test_check("bad.3pb", bytes_of(s), NULL), PLYMAP_ERROR_FORMAT, cause);
}

Test(binary, random_splits_match_a_plain_decoder) {
    for (uint64_t seed = 1; seed <= 4; seed++) {
        mesh *m = tetrahedron();
        stream s = split_randomly(m, 300, 300, seed);
        assert_mesh(test_open("random.3pb", seed % 2 ? bytes_of(s) : test_gzip(bytes_of(s)), NULL), m, NULL);
    }
}

Test(binary, an_option_stops_after_any_split_and_is_kept_apart_in_the_cache) {
    const char *path = test_write("limited.3pb", bytes_of(split_randomly(tetrahedron(), 12, 12, 5)));
    for (uint32_t splits = 0; splits <= 13; splits++) {
        mesh *m = tetrahedron();
        split_randomly(m, 12, splits < 12 ? splits : 12, 5);
        plymap_options options = {.struct_size = sizeof options, .limit_splits = true, .splits = splits};
        plymap_file *file;
        ASSERT_OK(plymap_open(path, &options, &file, &test_error));
        assert_mesh(file, m, NULL);
    }
}

Test(binary, a_cut_at_any_length_is_the_mesh_so_far_or_an_error_within_the_initial_mesh) {
    stream whole = split_randomly(tetrahedron(), 10, 10, 6);
    for (size_t size = 0; size < whole.size; size++) {
        test_bytes cut = {whole.data, size};
        if (size < TETRAHEDRON_END) {
            plymap_options options = {.struct_size = sizeof options, .format = "3pb"};
            plymap_status status = test_check("cut.3pb", cut, &options);
            cr_assert(status == PLYMAP_ERROR_FORMAT || (size == 0 && status == PLYMAP_ERROR_UNSUPPORTED));
            ASSERT_HAS(test_error.message, size ? "ends within" : "cut.3pb");
            continue;
        }
        uint32_t splits = (uint32_t)(size - TETRAHEDRON_END) / SPLIT_BYTES;
        mesh *m = tetrahedron();
        split_randomly(m, 10, splits, 6);
        assert_mesh(open_stream(cut, -1), m, test_format("ends after %u of 10 vertex splits", splits));
    }
}

Test(binary, every_type_and_count_of_attribute_becomes_properties) {
    stream s = new_stream(1024);
    PUT_WORDS(&s, 0, 1, 2, 3, 4, 4, 5, 3);
    put_attribute(&s, "a", 5, 0);
    put_attribute(&s, "b", 1, 1);
    put_attribute(&s, "c", 1, 2);
    put_attribute(&s, "d", 4, 3);
    put_attribute(&s, "e", 2, 4);
    put_attribute(&s, "f", 1, 5);
    put_attribute(&s, "g", 1, 6);
    put_attribute(&s, "h", 1, 7);
    PUT_WORDS(&s, 3, 2);
    s.size += 3 * 19;
    PUT_WORDS(&s, 0, 1, 2, 2, 1, 0, 1, 0, 0, 0, 2, 0, 0, 0);
    uint32_t split_offset = (uint32_t)s.size;
    put_split(&s, 0, 0, 1 | FLIPPED);
    put(&s, 0x01020304FFFFFE, 7);
    PUT_WORDS(&s, 0xFFFFFFFD, 0x80FF007F, 0x80000102);
    PUT_WORDS(&s, 0xFFFFFFFE, 0x3FC00000, 0x3FB99999, 0x9999999A, 7, 0x80000000, 0xC0040000, 0);

    plymap_file *file = open_stream(bytes_of(with_word(s, SPLIT_OFFSET, split_offset)), -1);
    cr_assert_str_eq(plymap_describe(file)->version, "1.2.3");
    cr_assert_str_eq(test_properties(file, "vertex"), "a.0:nat8 a.1:nat8 a.2:nat8 a.3:nat8 a.4:nat8 b:nat16 c:nat32 "
                                                      "d.x:int8 d.y:int8 d.z:int8 d.w:int8 e.x:int16 e.y:int16");
    cr_assert_str_eq(test_properties(file, "face"), "vertex_indices:array:1:nat8:nat32 f:int32 g:real32 h:real64");
    ASSERT_HAS(test_rows(file, "vertex"), "0 0|1 2 3 4 255 65534 4294967293 -128 -1 0 127 -32768 258");
    cr_assert_str_eq(test_rows(file, "face"), "[0 1 2] 1 0 0|[2 1 3] 2 0 0|[1 0 3] -2 1.5 0.1|[2 3 0] 7 -0 -2.5");
    plymap_close(file);
}

Test(binary, orientations_wind_the_new_faces) {
    plymap_file *file = open_stream(bytes_of(one_split(tetrahedron(), 0, FLIPPED, 1)), -1);
    cr_assert_str_eq(test_rows(file, "face"), "[4 2 1]|[0 1 3]|[1 2 3]|[2 0 3]|[1 4 0]|[2 0 4]");
    plymap_close(file);
    stream s = start_stream(tetrahedron(), 2);
    put_split(&s, 0, FLIPPED, 1 | FLIPPED);
    put_split(&s, 1, 0, 1 | FLIPPED);
    assert_refused(s, "vertex split 1 (byte 98): base vertex 1 is not the centre of one closed ring");
}

Test(binary, impossible_splits_are_refused_with_their_place) {
    assert_refused(one_split(tetrahedron(), 4, 0, 1), "vertex split 0 (byte 92): base vertex 4 does not exist yet");
    assert_refused(one_split(tetrahedron(), 0, 3, 1), "two of the 3 neighbours of vertex 0, but are 3 and 1");
    assert_refused(one_split(tetrahedron(), 0, 1, 3), "but are 1 and 3");
    assert_refused(one_split(tetrahedron(), 0, 2, 2), "but are 2 and 2");
}

Test(binary, a_vertex_without_one_closed_ring_cannot_be_split) {
    mesh *open = tetrahedron(), *unused = tetrahedron(), *doubled = tetrahedron(), *pinched = tetrahedron();
    open->cell_count--;
    add_vertex(unused, 0, 0, 0);
    add_cell(doubled, 0, 2, 1);
    pinched->vertex_count += 2;
    add_cell(pinched, 0, 4, 5);
    add_cell(pinched, 0, 5, 4);
    mesh *degenerate = test_allocate(sizeof *degenerate);
    degenerate->vertex_count = 2;
    add_cell(degenerate, 0, 0, 1);
    assert_refused(one_split(open, 0, 0, 1), "closed ring");
    assert_refused(one_split(unused, 4, 0, 1), "closed ring");
    assert_refused(one_split(doubled, 0, 0, 1), "closed ring");
    assert_refused(one_split(pinched, 0, 0, 1), "closed ring");
    assert_refused(one_split(degenerate, 0, 0, 1), "closed ring");
}

/* Each split has vertex 0 on its left, which so gains a neighbour. Quadratic work would take minutes. */
Test(binary, a_vertex_may_gain_any_number_of_neighbours_but_is_then_not_split) {
    enum { SPLITS = 200000 };
    stream s = start_stream(tetrahedron(), SPLITS + 1);
    for (uint32_t i = 0; i < SPLITS; i++)
        put_split(&s, 3 + i, 0, 1 | FLIPPED);
    put_split(&s, 0, 0, 1 | FLIPPED);
    assert_refused(s, "vertex split 200,000 (byte 1,200,092): base vertex 0 is not the centre of one closed ring of "
                      "at most 128");
}

Test(binary, a_damaged_header_is_refused) {
    stream s = one_split(tetrahedron(), 0, 0, 1 | FLIPPED);
    assert_refused(with_word(s, SPLIT_OFFSET, 93), "splitOffset is 93");
    assert_refused(with_word(s, VERTEX_COUNT, 3), "the initial mesh has 4 vertices, but the header allows 3");
    assert_refused(with_word(s, CELLS + 16, 4), "initial cell 1 uses vertex 4");
    stream vast = with_word(with_word(s, INITIAL_VERTICES + 4, 300000000), SPLIT_OFFSET, CELLS + 12 * 300000000U);
    assert_refused(vast, "ends within the initial mesh");
    plymap_options options = {.struct_size = sizeof options, .format = "3pb"};
    ASSERT_FAILS(test_check("bad.3pb", BYTES("3PB\r\n"), &options), PLYMAP_ERROR_FORMAT, "starts with \"3PB\"");
}

Test(binary, doubtful_headers_and_surplus_bytes_get_warnings) {
    mesh *m = tetrahedron();
    stream s = split_randomly(m, 2, 2, 7);
    assert_mesh(open_stream(bytes_of(with_word(s, CELL_COUNT, 9)), -1), m, "claims 9 cells, but its vertices make 8");
    assert_mesh(open_stream(bytes_of(with_word(s, MAJOR_VERSION, 2)), -1), m, "version 2 is unknown");
    assert_mesh(open_stream(bytes_of(with_word(s, VERTEX_COUNT, UINT32_MAX)), -1), m, "after 2 of 4,294,967,291");
    put_split(&s, 0, 0, 1);
    assert_mesh(open_stream(bytes_of(s), -1), m, "bytes follow the last of the 2 vertex splits (from byte 104 on)");
}

static stream one_attribute(const char *name, uint32_t count, uint32_t type) {
    stream s = new_stream(1024);
    PUT_WORDS(&s, CELLS + 12 + (uint32_t)strlen(name), 1, 0, 0, 0, 0, 0, 1);
    put_attribute(&s, name, count, type);
    PUT_WORDS(&s, 0, 0);
    return s;
}

Test(binary, bad_attributes_are_refused_and_repeated_names_are_numbered) {
    assert_refused(one_attribute("a", 1, 8), "byte 36: attribute \"a\" has type 8");
    assert_refused(one_attribute("a", 0, 0), "has a count of 0");
    assert_refused(one_attribute("\xFF", 1, 0), "name must be text");
    plymap_file *file = open_stream(bytes_of(one_attribute("vertex_indices", 1, 0)), -1);
    ASSERT_HAS(test_properties(file, "face"), " vertex_indices_2:nat8");
    ASSERT_HAS(test_warnings(file), "first in attribute \"vertex_indices\"");
    plymap_close(file);
}

Test(binary, limits_hold_before_anything_is_allocated) {
    plymap_options options = {.struct_size = sizeof options, .max_header_bytes = 100, .max_decoded_bytes = 1000};
    stream empty = start_stream(test_allocate(sizeof(mesh)), 0);
    const struct {
        stream file;
        const char *option;
    } cases[] = {
        {one_attribute("a", UINT32_MAX, 7), "--max-properties"},
        {one_attribute("long-name", 12, 7), "--max-header-bytes"},
        {with_word(one_attribute("a", 1, 7), CELLS, UINT32_MAX), "--max-header-bytes"},
        {with_word(with_word(empty, VERTEX_COUNT, UINT32_MAX), INITIAL_VERTICES, UINT32_MAX), "--max-decoded-bytes"},
        {split_randomly(tetrahedron(), 200, 200, 8), "--max-decoded-bytes"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++)
        ASSERT_FAILS(test_check("vast.3pb", bytes_of(cases[i].file), &options), PLYMAP_ERROR_LIMIT, cases[i].option);
}
