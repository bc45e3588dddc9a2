/* Checks and copies the caller's options, and holds the default limits. */
#include "access/options.h"

#include "base/arithmetic.h"
#include "base/hash.h"
#include "base/sized.h"
#include "base/span.h"
#include "base/tuning.h"

#include <math.h>
#include <stdlib.h>

#define STRINGS_OF(options)                                                                                            \
    {                                                                                                                  \
        &(options)->format, &(options)->name, &(options)->cache_dir, &(options)->charset, &(options)->columns,         \
            &(options)->types, &(options)->position[0], &(options)->position[1], &(options)->position[2],              \
            &(options)->color[0], &(options)->color[1], &(options)->color[2], &(options)->headers,                     \
            &(options)->file_column, &(options)->array_kind                                                            \
    }

static plymap_status check(const plymap_options *options, plymap_error *error) {
    const char *fault = NULL;
    if (!options->position[0] != !options->position[1] || !options->position[0] != !options->position[2])
        fault = "a position needs three names";
    else if (!options->color[0] != !options->color[1] || !options->color[0] != !options->color[2])
        fault = "a colour needs three names";
    else if (!(options->color_max >= 0 && isfinite(options->color_max)))
        fault = "the value of a full colour must be a finite number above 0";
    else if (options->decimal && options->decimal != '.' && options->decimal != ',')
        fault = "the decimal mark must be '.' or ','";
    else if (options->separator && (strchr("\"\r\n", options->separator) || (unsigned char)options->separator > 127))
        fault = "the separator must be an ASCII character other than a quote or a line end";
    else if (options->header_row < -1)
        fault = "the header row counts from 1";
    else if (options->array_kind && !pm_span_is_among(pm_span_of(options->array_kind), "points image volume plain"))
        fault = "the kind of an array must be points, image, volume or plain";
    return fault ? pm_fail_argument(error, "%s", fault) : PLYMAP_OK;
}

plymap_status pm_options_copy(plymap_options *own, const plymap_options *given, const char *name, plymap_error *error) {
    PM_TRY(pm_copy_sized(own, sizeof *own, given, PM_SIZE_UP_TO(plymap_options, max_decoded_bytes), error));
    own->name = own->name ? own->name : name;
    const char **strings[] = STRINGS_OF(own);
    bool copied = true;
    for (size_t i = 0; i < PM_LENGTH(strings); i++)
        if (*strings[i])
            copied &= (*strings[i] = strdup(*strings[i])) != NULL;
    return copied ? check(own, error) : pm_fail_memory(error);
}

void pm_options_free(plymap_options *own) {
    const char **strings[] = STRINGS_OF(own);
    for (size_t i = 0; i < PM_LENGTH(strings); i++)
        free((char *)*strings[i]);
}

static void set_default(uint64_t *limit, uint64_t usual) {
    *limit = *limit ? *limit : usual;
}

void pm_options_set_limits(plymap_options *own, uint64_t source_size) {
    /* Deflate cannot shrink data more than 1,032 times, so only bzip2 and nested streams can pass this. */
    enum { MOST_EXPANSION = 1100 };
    set_default(&own->max_header_bytes, PM_MIB(128));
    set_default(&own->max_elements, 100000);
    set_default(&own->max_properties, 1000000);
    set_default(&own->max_line_bytes, PM_MIB(16));
    set_default(&own->max_decoded_bytes,
                pm_add_saturated(PM_MIB(1024), pm_multiply_saturated(source_size, MOST_EXPANSION)));
}

/* The limits are part of it, so that what a call returns does not depend on what the cache holds. So is the name,
 * which can decide the format and a texture's name. */
uint64_t pm_options_variant(const plymap_options *options) {
    const uint64_t numbers[] = {options->partial,
                                options->real128_x87,
                                (uint64_t)options->header_row,
                                (unsigned char)options->separator,
                                (unsigned char)options->decimal,
                                options->limit_splits,
                                options->limit_splits ? options->splits : 0,
                                options->max_header_bytes,
                                options->max_elements,
                                options->max_properties,
                                options->max_line_bytes,
                                options->max_decoded_bytes};
    const char *slash = strrchr(options->name, '/');
    const char *texts[] = {PM_VERSION,         slash ? slash + 1 : options->name,
                           options->format,    options->charset,
                           options->columns,   options->types,
                           options->array_kind};
    enum { READING_RULES = 5 }; /* raise it whenever the same source comes to give other entries */
    uint64_t hash = pm_hash(numbers, sizeof numbers, READING_RULES);
    for (size_t i = 0; i < PM_LENGTH(texts); i++)
        hash = pm_hash(texts[i] ? texts[i] : "", texts[i] ? strlen(texts[i]) : 0, hash);
    return hash;
}
