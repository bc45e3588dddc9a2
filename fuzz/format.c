/* Fuzzes the reader of the format that --format=NAME names, and all that follows from opening its files. */
#include "base/hash.h"
#include "base/tuning.h"
#include "sweeps/transcript.h"

#include <string.h>

static const char *format;

/* libFuzzer leaves arguments that start with two dashes alone. */
int LLVMFuzzerInitialize(int *count, char ***arguments) {
    static const char flag[] = "--format=";
    for (int i = 1; i < *count; i++)
        if (strncmp((*arguments)[i], flag, strlen(flag)) == 0)
            format = (*arguments)[i] + strlen(flag);
    REQUIRE(format, "name a format with %sNAME", flag);
    return 0;
}

/* Takes one of `count` choices from `dice`. */
static unsigned roll(uint64_t *dice, unsigned count) {
    unsigned choice = (unsigned)(*dice % count);
    *dice /= count;
    return choice;
}

/* The options come from a hash of the input, so that an input is just a file of the format. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char name[32];
    (void)snprintf(name, sizeof name, "input.%s", format);
    plymap_options options = {.struct_size = sizeof options,
                              .name = name,
                              .max_header_bytes = PM_KIB(64),
                              .max_line_bytes = PM_KIB(64),
                              .max_decoded_bytes = PM_KIB(256),
                              .max_properties = 256};
    uint64_t dice = pm_hash(data, size, 0);
    options.format = roll(&dice, 4) ? format : NULL;
    options.partial = roll(&dice, 2);
    options.real128_x87 = roll(&dice, 4) == 0;
    options.limit_splits = roll(&dice, 4) == 0;
    options.splits = roll(&dice, 8);
    if (roll(&dice, 4) == 0) {
        options.separator = ",;\t "[roll(&dice, 5)];
        options.decimal = ".,"[roll(&dice, 3)];
        options.header_row = (int64_t)roll(&dice, 4) - 1;
    }
    options.unpack = roll(&dice, 4) > 0;
    options.array_kind = (const char *[]){"points", "image", "volume", "plain", NULL, NULL, NULL, NULL}[roll(&dice, 8)];
    transcript reading = transcribe_both_ways(data, size, options);
    REQUIRE(reading.status != PLYMAP_ERROR_MEMORY, "a small file took all memory: %s", reading.messages);
    transcript_free(&reading);
    return 0;
}
