/* Fuzzes reading on demand: any rows, asked for in any order, must be those that a whole decode gives.
 * An input that starts with a slash asks the server for them instead; see requests.h. */
#include "access/questions.h"
#include "base/hash.h"
#include "base/tuning.h"
#include "requests.h"

#include <string.h>

static plymap_status read_range(void *user, uint64_t offset, void *data, size_t size, plymap_error *error) {
    (void)error;
    memcpy(data, (const uint8_t *)user + offset, size);
    return PLYMAP_OK;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size > 0 && data[0] == '/') {
        fuzz_requests(data, size);
        return 0;
    }
    uint64_t seed = pm_hash(data, size, 0);
    plymap_options options = {
        .struct_size = sizeof options, .threads = 1, .max_decoded_bytes = PM_KIB(256), .eager = true};
    plymap_file *whole;
    plymap_file *file;
    if (plymap_open_memory(data, size, &options, &whole, NULL) != PLYMAP_OK)
        return 0;
    bool is_good = plymap_prepare(whole, NULL) == PLYMAP_OK;
    options.eager = false;
    options.max_cache_bytes = seed % 2;
    plymap_status status = seed / 2 % 2 ? plymap_open_callback(read_range, (void *)data, size, &options, &file, NULL)
                                        : plymap_open_memory(data, size, &options, &file, NULL);
    if (status != PLYMAP_OK)
        __builtin_trap();
    ask_questions(file, is_good ? whole : NULL, seed, 6);
    plymap_close(file);
    plymap_close(whole);
    return 0;
}
