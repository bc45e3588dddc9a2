/* Fuzzes seeks in gzip, bzip2 and zstd: from any restart point, a stream must give what a plain decode gives.
 * And plymap's own decoder of deflate must take no block that zlib reads otherwise. */
#include "base/hash.h"
#include "base/tuning.h"
#include "codec/seeking.h"

enum { GZIP_HEADER_BYTES = 10 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *compression = pm_codec_detect((pm_span){(const char *)data, size});
    if (!compression)
        return -1;
    uint64_t seed = pm_hash(data, size, 0);
    packed_input input = {
        .compression = compression, .data = data, .size = size, .partial = seed % 2, .max_bytes = PM_KIB(256)};
    check_seeks(&input, seed);
    if (strcmp(compression, "gzip") == 0 && size > GZIP_HEADER_BYTES)
        check_tokens((pm_span){(const char *)data, size}, 8 * GZIP_HEADER_BYTES, 64 + seed % PM_KIB(32));
    return 0;
}
