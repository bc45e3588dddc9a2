/* Bytes read in order: straight from memory, or through filters that decompress or transcode them. */
#include "io/stream.h"

#include "base/arithmetic.h"
#include "base/tuning.h"

#include <stdlib.h>

enum { LEAST_FILL = 16, USUAL_FILL = PM_TUNED(PM_KIB(64), 32) };

pm_stream pm_stream_of(const void *data, size_t size) {
    return (pm_stream){.next = data, .available = size, .drained = true};
}

static void start_at(pm_stream *stream, uint64_t position) {
    stream->next = (const uint8_t *)"";
    stream->available = 0;
    stream->buffer.size = 0;
    stream->position = position;
    stream->drained = false;
    stream->failed = false;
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
    start_at(stream, 0);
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

static const pm_stream *source_under(const pm_stream *stream) {
    while (!pm_stream_is_source(stream))
        stream = stream->input;
    return stream;
}

uint64_t pm_stream_source_size(const pm_stream *stream) {
    stream = source_under(stream);
    return stream->is_fetched ? stream->size : stream->position + stream->available;
}

plymap_status pm_stream_clone(const pm_stream *stream, pm_stream *copy, plymap_error *error) {
    PM_ASSERT(pm_stream_is_source(stream));
    if (!stream->is_fetched) {
        *copy = *stream;
        return PLYMAP_OK;
    }
    PM_TRY(stream->filter->open_twin(stream->state, copy, error));
    copy->max_bytes = stream->max_bytes;
    return pm_stream_seek(copy, stream->position, error);
}

/* The most bytes that a filter may make. Only what decoding makes counts against the limit. */
static uint64_t limit_of(const pm_stream *stream) {
    return stream->max_bytes && !stream->is_fetched ? stream->max_bytes : UINT64_MAX;
}

static plymap_status fill(pm_stream *stream, uint8_t *out, size_t capacity, size_t *size, plymap_error *error) {
    bool failed_before = stream->failed;
    stream->failed = true;
    PM_TRY(stream->filter->fill(stream->state, stream->input, out, capacity, size, error));
    stream->drained = *size == 0;
    if (stream->position + stream->available + *size > limit_of(stream))
        return pm_fail(error, PLYMAP_ERROR_LIMIT,
                       "it expands to more than %s bytes; --max-decoded-bytes raises the limit",
                       PM_COUNT(stream->max_bytes));
    stream->failed = failed_before;
    return PLYMAP_OK;
}

/* The buffer grows with the bytes that arrive, not with those that are wanted: a file may claim any length. */
static plymap_status fetch_more(pm_stream *stream, plymap_error *error) {
    pm_buffer *buffer = &stream->buffer;
    if (stream->available > 0 && stream->next != buffer->data)
        memmove(buffer->data, stream->next, stream->available);
    buffer->size = stream->available;
    stream->buffer_end = stream->position + stream->available;
    plymap_status status = pm_buffer_reserve(buffer, USUAL_FILL, error);
    if (buffer->data)
        stream->next = buffer->data;
    PM_TRY(status);
    size_t size;
    PM_TRY(fill(stream, buffer->data + buffer->size, buffer->capacity - buffer->size, &size, error));
    stream->available += size;
    buffer->size += size;
    stream->buffer_end += size;
    return PLYMAP_OK;
}

plymap_status pm_stream_peek(pm_stream *stream, size_t wanted, pm_span *bytes, plymap_error *error) {
    while (stream->available < wanted && !stream->drained)
        PM_TRY(fetch_more(stream, error));
    *bytes = (pm_span){(const char *)stream->next, stream->available};
    return PLYMAP_OK;
}

plymap_status pm_stream_expect_long_read(pm_stream *stream, plymap_error *error) {
    PM_ASSERT(stream->filter && stream->available == 0);
    return pm_buffer_reserve(&stream->buffer, 8 * USUAL_FILL, error);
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

/* How many of the bytes that were taken last still lie before those at hand. */
static uint64_t bytes_behind(const pm_stream *stream) {
    if (!stream->filter)
        return stream->position;
    bool is_current = stream->buffer_end == stream->position + stream->available;
    return is_current ? stream->buffer.size - stream->available : 0;
}

/* Brings the filter as near to `goal` as it can get without decoding, and not past it. */
static plymap_status approach(pm_stream *stream, uint64_t goal, plymap_error *error) {
    bool goes_on = goal >= stream->position && !stream->failed;
    uint64_t from = goes_on ? stream->position + stream->available : 0;
    if (goes_on && (goal <= from || stream->drained))
        return PLYMAP_OK;
    uint64_t position = from;
    stream->failed = true;
    if (stream->filter->jump)
        PM_TRY(stream->filter->jump(stream->state, stream->input, pm_min(goal, limit_of(stream)), &position, error));
    if (position == 0 && !goes_on) {
        PM_TRY(pm_stream_seek(stream->input, stream->input_start, error));
        PM_TRY(stream->filter->restart(stream->state, error));
    }
    if (position > from || !goes_on)
        start_at(stream, position);
    stream->failed = false;
    return PLYMAP_OK;
}

plymap_status pm_stream_seek(pm_stream *stream, uint64_t position, plymap_error *error) {
    if (position < stream->position && stream->position - position <= bytes_behind(stream) && !stream->failed) {
        stream->next -= stream->position - position;
        stream->available += stream->position - position;
        stream->position = position;
        return PLYMAP_OK;
    }
    if (!stream->filter) {
        pm_stream_skip(stream, pm_min(stream->available, position - stream->position));
        return PLYMAP_OK;
    }
    PM_TRY(approach(stream, position, error));
    for (pm_span bytes = {.size = 1}; bytes.size > 0 && stream->position < position;) {
        PM_TRY(pm_stream_peek(stream, 1, &bytes, error));
        pm_stream_skip(stream, pm_min(bytes.size, position - stream->position));
    }
    return PLYMAP_OK;
}

bool pm_stream_help(const pm_stream *stream) {
    for (; stream->filter; stream = stream->input)
        if (stream->filter->help && stream->filter->help(stream->state))
            return true;
    return false;
}

plymap_status pm_stream_progress(const pm_stream *stream, const pm_work *work, plymap_error *error) {
    return pm_progress(work, "decoding", source_under(stream)->position, pm_stream_source_size(stream), error);
}
