/* Tests the chunk layer, on a decoder whose rows are its text. */
#include "text/chunks.h"
#include "base/tuning.h"
#include "codec/codec.h"
#include "text/oracle.h"

enum { LARGE = PM_TUNED(PM_MIB(1), PM_KIB(8)) };

typedef struct echo {
    test_bytes text;
    bool through_gzip;
    size_t next;   /* byte of the text */
    uint64_t line; /* line ends before it */
    size_t chunks;
    size_t fail_at; /* every chunk from this byte on fails, unless it is 0 */
} echo;

static plymap_status parse(void *context, pm_chunk *chunk, plymap_error *error) {
    (void)context;
    return pm_buffer_append(&chunk->rows, chunk->text.data, chunk->text.size, error);
}

static plymap_status commit(void *context, pm_chunk *chunk, plymap_error *error) {
    echo *self = context;
    const char *text = self->text.data;
    bool right = chunk->position == self->next && chunk->offset == self->next && chunk->line == self->line &&
                 (self->through_gzip || chunk->text.data == text + self->next);
    for (size_t end = self->next + chunk->text.size; self->next < end; self->next++) {
        if (self->next == end - 1)
            right &= pm_chunk_line(chunk, chunk->text.size - 1) == self->line + 1;
        self->line += text[self->next] == '\n' || (text[self->next] == '\r' && text[self->next + 1] != '\n');
    }
    char last = text[self->next - 1];
    right &= chunk->last == (self->next == self->text.size);
    right &= chunk->last || last == '\n' || (last == '\r' && text[self->next] != '\n');
    self->chunks++;
    return right ? PLYMAP_OK : pm_fail(error, PLYMAP_ERROR_ARGUMENT, "wrong chunk before byte %zu", self->next);
}

static plymap_status finish(void *context, pm_chunk *chunk, plymap_error *error) {
    const echo *self = context;
    if (self->fail_at == 0 || chunk->position + chunk->text.size <= self->fail_at)
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_FORMAT, "%s", chunk->position <= self->fail_at ? "earliest" : "later");
}

static plymap_status run_echo(echo *self, plymap_options options) {
    test_bytes source = self->through_gzip ? test_gzip(self->text) : self->text;
    pm_work work = pm_work_begin(&options);
    pm_stream stream = pm_stream_of(source.data, source.size);
    if (self->through_gzip)
        ASSERT_OK(pm_codec_push(&stream, "gzip", &work, &test_error));
    pm_chunker chunker = {.parse = parse,
                          .commit = commit,
                          .finish = finish,
                          .context = self,
                          .work = &work,
                          .max_line_bytes = options.max_line_bytes ? options.max_line_bytes : UINT64_MAX};
    ASSERT_OK(pm_sink_create(UINT64_MAX, &chunker.sink, &test_error));
    plymap_status status = pm_chunker_run(&chunker, &stream, &test_error);
    if (status == PLYMAP_OK) {
        pm_region rows;
        ASSERT_OK(pm_sink_map(chunker.sink, &rows, &test_error));
        cr_assert(rows.size == self->text.size && memcmp(rows.data, self->text.data, rows.size) == 0);
        cr_assert(chunker.offset == rows.size && chunker.line == self->line);
    }
    pm_sink_free(chunker.sink);
    pm_stream_free(&stream);
    return status;
}

/* Short lines with every kind of end, and one that is longer than a chunk. */
static test_bytes random_lines(uint64_t seed) {
    char *text = test_allocate(LARGE + 1);
    for (size_t i = 0; i < LARGE; i++)
        text[i] = "\r\nab"[test_random(&seed) % 4];
    memset(text + LARGE / 3, 'x', LARGE / 3);
    return (test_bytes){text, LARGE};
}

Test(chunks, whole_lines_arrive_in_order_with_their_numbers_and_uncopied) {
    static const unsigned threads[] = {1, 2, 5, 64};
    for (size_t i = 0; i < 2 * PM_LENGTH(threads); i++) {
        echo self = {.text = random_lines(i), .through_gzip = i % 2};
        ASSERT_OK(run_echo(&self, (plymap_options){.threads = threads[i / 2]}));
        cr_assert_gt(self.chunks, 2);
    }
}

Test(chunks, an_empty_stream_has_no_chunk) {
    echo self = {.text = BYTES("")};
    ASSERT_OK(run_echo(&self, (plymap_options){0}));
    cr_assert_eq(self.chunks, 0);
}

Test(chunks, a_line_may_be_as_long_as_the_limit_and_no_longer) {
    static const char *const tails[] = {"", "\n", "\r", "\r\n", "\r\nb\n"};
    static const int limits[] = {4, 1000, LARGE / 2};
    for (size_t i = 0; i < 2 * PM_LENGTH(tails) * PM_LENGTH(limits); i++) {
        int limit = limits[i % 3];
        plymap_options options = {.threads = 3, .max_line_bytes = (uint64_t)limit};
        echo fits = {.text = test_text(test_format("a\r\n\n%0*d%s", limit, 0, tails[i % 5])), .through_gzip = i % 2};
        ASSERT_OK(run_echo(&fits, options));
        echo over = {.text = test_text(test_format("a\r\n\n%0*d%s", limit + 1, 0, tails[i % 5])),
                     .through_gzip = i % 2};
        ASSERT_FAILS(run_echo(&over, options), PLYMAP_ERROR_LIMIT, "line 3 is longer than");
    }
}

Test(chunks, the_earliest_failure_is_the_result) {
    echo self = {.text = random_lines(1), .fail_at = LARGE / 8};
    ASSERT_FAILS(run_echo(&self, (plymap_options){.threads = 16}), PLYMAP_ERROR_FORMAT, "earliest");
}

static bool stop_halfway(void *user, const char *task, uint64_t done, uint64_t total) {
    (void)user;
    return strcmp(task, "decoding") != 0 || done < total / 2;
}

Test(chunks, progress_can_cancel) {
    echo self = {.text = random_lines(2)};
    plymap_options options = {.threads = 1, .progress = stop_halfway};
    ASSERT_FAILS(run_echo(&self, options), PLYMAP_ERROR_CANCELLED, "decoding");
    cr_assert(self.next > 0 && self.next < LARGE);
}
