/* Bytes read in order: straight from memory, or through filters that decompress or transcode them. */
#include "io/stream.h"

#include "base/arithmetic.h"
#include "base/tuning.h"

#include <stdlib.h>

enum { LEAST_FILL = 16, USUAL_FILL = PM_TUNED(PM_KIB(64), 32) };

pm_stream pm_stream_of(const void *data, size_t size) {
    return (pm_stream){.next = data, .available = size, .drained = true};
}

static void forget(pm_stream *stream) {
    stream->next = (const uint8_t *)"";
    stream->available = 0;
    stream->position = 0;
    stream->drained = false;
}

plymap_status pm_stream_push(pm_stream *stream, const pm_filter *filter, void *state, plymap_error *error) {
    pm_stream *input = malloc(sizeof *input);
    if (!input) {
        filter->free(state);
        return pm_fail_memory(error);
    }
    *input = *stream;
    *stream = (pm_stream){.filter = filter,
                          .state = state,
                          .input = input,
                          .input_start = input->position,
                          .max_bytes = input->max_bytes};
    forget(stream);
    return PLYMAP_OK;
}

void pm_stream_free(pm_stream *stream) {
    while (stream->filter) {
        pm_stream *input = stream->input;
        stream->filter->free(stream->state);
        pm_buffer_free(&stream->buffer);
        *stream = *input;
        free(input);
    }
}

static plymap_status fill(pm_stream *stream, uint8_t *out, size_t capacity, size_t *size, plymap_error *error) {
    PM_TRY(stream->filter->fill(stream->state, stream->input, out, capacity, size, error));
    stream->drained = *size == 0;
    if (stream->max_bytes && stream->position + stream->available + *size > stream->max_bytes)
        return pm_fail(error, PLYMAP_ERROR_LIMIT,
                       "it expands to more than %s bytes; --max-decoded-bytes raises the limit",
                       PM_COUNT(stream->max_bytes));
    return PLYMAP_OK;
}

/* The buffer grows with the bytes that arrive, not with those that are wanted: a file may claim any length. */
static plymap_status fetch_more(pm_stream *stream, plymap_error *error) {
    pm_buffer *buffer = &stream->buffer;
    if (stream->available > 0 && stream->next != buffer->data)
        memmove(buffer->data, stream->next, stream->available);
    buffer->size = stream->available;
    plymap_status status = pm_buffer_reserve(buffer, USUAL_FILL, error);
    if (buffer->data)
        stream->next = buffer->data;
    PM_TRY(status);
    size_t size;
    PM_TRY(fill(stream, buffer->data + buffer->size, buffer->capacity - buffer->size, &size, error));
    stream->available += size;
    return PLYMAP_OK;
}

plymap_status pm_stream_peek(pm_stream *stream, size_t wanted, pm_span *bytes, plymap_error *error) {
    while (stream->available < wanted && !stream->drained)
        PM_TRY(fetch_more(stream, error));
    *bytes = (pm_span){(const char *)stream->next, stream->available};
    return PLYMAP_OK;
}

plymap_status pm_stream_read(pm_stream *stream, void *out, size_t capacity, size_t *size, plymap_error *error) {
    for (*size = 0; *size < capacity && (stream->available > 0 || !stream->drained);) {
        uint8_t *to = (uint8_t *)out + *size;
        size_t room = capacity - *size;
        size_t got = pm_min(room, stream->available);
        if (got > 0) {
            memcpy(to, stream->next, got);
            pm_stream_skip(stream, got);
        } else if (room >= LEAST_FILL) {
            PM_TRY(fill(stream, to, room, &got, error));
            stream->position += got;
        } else {
            PM_TRY(fetch_more(stream, error));
        }
        *size += got;
    }
    return PLYMAP_OK;
}

plymap_status pm_stream_seek(pm_stream *stream, uint64_t position, plymap_error *error) {
    if (position < stream->position && !stream->filter) {
        stream->next -= stream->position - position;
        stream->available += stream->position - position;
        stream->position = position;
    } else if (position < stream->position) {
        PM_TRY(pm_stream_seek(stream->input, stream->input_start, error));
        PM_TRY(stream->filter->restart(stream->state, error));
        forget(stream);
    }
    for (pm_span bytes = {.size = 1}; bytes.size > 0 && stream->position < position;) {
        PM_TRY(pm_stream_peek(stream, 1, &bytes, error));
        pm_stream_skip(stream, pm_min(bytes.size, position - stream->position));
    }
    return PLYMAP_OK;
}

plymap_status pm_stream_progress(const pm_stream *stream, const pm_work *work, plymap_error *error) {
    while (stream->filter)
        stream = stream->input;
    return pm_progress(work, "decoding", stream->position, stream->position + stream->available, error);
}
