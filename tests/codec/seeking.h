/* Seeks at random in a compressed stream, and compares the outcome with that of a plain decode. */
#pragma once

#include "codec/codec.h"

/* Restart points in memory. It must stay at its address. */
typedef struct memory_store {
    pm_point_store store;
    uint8_t *slots;
    size_t slot_size;
    uint64_t slot_count;
    uint64_t used; /* no slot from here on was written */
    uint64_t reads;
    uint64_t writes;
} memory_store;

void memory_store_open(memory_store *store, size_t slot_size, uint64_t slot_count);
void memory_store_close(memory_store *store);

typedef struct packed_input {
    const char *compression;
    const void *data;
    size_t size;
    size_t start; /* of the compressed bytes */
    bool partial;
    uint64_t max_bytes;
} packed_input;

typedef struct plain_decode {
    pm_buffer bytes;
    plymap_error error; /* its message is empty if there was none */
    char warning[256];
} plain_decode;

/* `work` and `warnings` must outlive the stream. */
pm_stream open_packed(const packed_input *input, const pm_work *work, pm_warnings *warnings);

/* Decodes from the start to the end, without points. The caller frees the bytes. */
plain_decode decode_plainly(const packed_input *input, bool portable);

/* Has streams with either inflater and any number of threads share a store that is damaged now and then, and ends the
 * process if one of them differs from a plain decode. Returns how many points they wrote. */
uint64_t check_seeks(const packed_input *input, uint64_t seed);

/* Decodes deflate into tokens from the bit `start` on, and from a block that is found after the middle, each into
 * `capacity` bytes. Ends the process unless zlib agrees with every block, and returns their number. */
size_t check_tokens(pm_span input, uint64_t start, size_t capacity);
