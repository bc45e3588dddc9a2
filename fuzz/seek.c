/* Fuzzes seeks in gzip, bzip2 and zstd: from any restart point, a stream must give what a plain decode gives. */
#include "base/hash.h"
#include "base/tuning.h"
#include "codec/seeking.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *compression = pm_codec_detect((pm_span){(const char *)data, size});
    if (!compression)
        return -1;
    uint64_t seed = pm_hash(data, size, 0);
    packed_input input = {
        .compression = compression, .data = data, .size = size, .partial = seed % 2, .max_bytes = PM_KIB(256)};
    check_seeks(&input, seed);
    return 0;
}
