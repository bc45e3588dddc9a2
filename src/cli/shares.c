/* Prints the rows of a batch on several threads, in their order. */
#include "cli/shares.h"

#include <pthread.h>
#include <stdlib.h>

/* A share of fewer cells is printed sooner than a thread starts. The text of all shares is bounded, because that of a
 * row is not. */
enum { MAX_SHARES = 8, MIN_SHARE_CELLS = 8192, TEXT_BYTES = 16 << 20 };

typedef struct share {
    const pm_cli_batch *batch;
    pm_cli_share_fn print;
    const void *state;
    size_t first;
    size_t end;
    pthread_t thread;
    bool started;
    char *text;
    size_t capacity;
    size_t size; /* 0 unless `text` holds the whole share */
    uint64_t bad_strings;
} share;

static void *print_to_memory(void *argument) {
    share *s = argument;
    FILE *memory = fmemopen(s->text, s->capacity, "w");
    if (!memory)
        return NULL;
    s->bad_strings = s->print(memory, s->batch, s->first, s->end, s->state);
    /* In a buffer that is exactly full, the stream's closing NUL takes the last byte. */
    if (!fflush(memory) && !ferror(memory) && (size_t)ftell(memory) < s->capacity)
        s->size = (size_t)ftell(memory);
    fclose(memory);
    return NULL;
}

static size_t count_shares(const pm_cli_batch *batch) {
    size_t count = batch->count * batch->width / MIN_SHARE_CELLS;
    count = count < batch->threads ? count : batch->threads;
    return count > MAX_SHARES ? MAX_SHARES : count ? count : 1;
}

void pm_cli_print_shares(FILE *out, pm_cli_batch *batch, pm_cli_share_fn print, const void *state) {
    share shares[MAX_SHARES];
    size_t count = count_shares(batch);
    if (count > 1 && !batch->text)
        batch->text = malloc(TEXT_BYTES);
    for (size_t i = 0; i < count; i++) {
        share *s = &shares[i];
        *s = (share){batch, print, state, .first = batch->count * i / count, .end = batch->count * (i + 1) / count};
        if (i > 0 && batch->text) {
            s->capacity = TEXT_BYTES / (count - 1);
            s->text = batch->text + (i - 1) * s->capacity;
            s->started = pthread_create(&s->thread, NULL, print_to_memory, s) == 0;
        }
    }
    for (share *s = shares; s < shares + count; s++) {
        if (s->started)
            pthread_join(s->thread, NULL);
        if (s->size)
            fwrite_unlocked(s->text, 1, s->size, out);
        batch->bad_strings += s->size ? s->bad_strings : print(out, batch, s->first, s->end, state);
    }
}
