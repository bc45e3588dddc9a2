/* Finds a format of formats/list.h by its name or by a path. */
#include "formats/registry.h"

#define DECODER(name) extern const pm_decoder pm_##name##_decoder;
#define ENCODER(name) extern const pm_encoder pm_##name##_encoder;
#define NONE
#define FORMAT(name, extensions, decoder, encoder, flags) decoder encoder
#include "formats/list.h"
#undef DECODER
#undef ENCODER
#undef NONE
#undef FORMAT

#define DECODER(name) &pm_##name##_decoder
#define ENCODER(name) &pm_##name##_encoder
#define NONE NULL
#define FORMAT(name, extensions, decoder, encoder, flags) {name, extensions, decoder, encoder},
static const pm_format formats[] = {
#include "formats/list.h"
};

const pm_format *pm_format_at(size_t index) {
    return index < PM_LENGTH(formats) ? &formats[index] : NULL;
}

const pm_format *pm_format_named(const char *name) {
    for (size_t i = 0; i < PM_LENGTH(formats); i++)
        if (pm_span_is(pm_span_of(name), formats[i].name))
            return &formats[i];
    return NULL;
}

const pm_format *pm_format_of_path(const char *path) {
    pm_span name = pm_span_of(path);
    name.size -= pm_span_ends(name, ".gz") ? strlen(".gz") : pm_span_ends(name, ".bz2") ? strlen(".bz2") : 0;
    const char *dot = memrchr(name.data, '.', name.size);
    for (size_t i = 0; dot && i < PM_LENGTH(formats); i++)
        if (pm_span_is_among((pm_span){dot, (size_t)(name.data + name.size - dot)}, formats[i].extensions))
            return &formats[i];
    return NULL;
}
