/* Tells a file's format by its content first, and by its name where that leaves a choice. */
#include "formats/registry.h"

/* Knows the marks of the formats that a build may lack, since their decoders are then absent too. */
static const char *optional_format_of(pm_span head) {
    static const struct {
        const char *magic, *name;
    } marks[] = {{"\x89PNG", "png"}, {"II*\0", "tiff"}, {"MM\0*", "tiff"}, {"II+\0", "tiff"}, {"MM\0+", "tiff"}};
    for (size_t i = 0; head.size >= 4 && i < PM_LENGTH(marks); i++)
        if (memcmp(head.data, marks[i].magic, 4) == 0)
            return marks[i].name;
    return "";
}

/* Says what a well-known stranger is, or returns NULL. */
static const char *name_stranger(pm_span head) {
    static const struct {
        const char *magic, *what;
    } strangers[] = {
        {"version https://git-lfs", "a Git LFS pointer; `git lfs pull` fetches the data"},
        {"ASTM-E57", "an E57 file"},
        {"# .PCD", "a PCD file"},
        {"glTF", "a glTF file"},
        {"PK\x03\x04", "a zip archive or a spreadsheet; unpack it, or export it as CSV"},
        {"\xD0\xCF\x11\xE0", "an Office document; export it as CSV"},
        {"\xFD\x37zXZ", "compressed with xz; unpack it first"},
        {"\xFF\xD8\xFF\xE0", "a JPEG image"},
        {"\x89HDF", "an HDF5 file"},
        {"%PDF-", "a PDF document"},
        {"<!DOCTYPE", "a web page"},
    };
    if (pm_span_trim(head).size == 0 && head.size < PM_DETECT_BYTES)
        return "empty";
    for (size_t i = 0; i < PM_LENGTH(strangers); i++) {
        size_t length = strlen(strangers[i].magic);
        if (head.size >= length && memcmp(head.data, strangers[i].magic, length) == 0)
            return strangers[i].what;
    }
    return NULL;
}

/* Scanners and spreadsheets give their tables extensions of their own, and some options make sense only for CSV. */
static bool suggests_csv(const char *name, const plymap_options *options) {
    return options->separator || options->header_row ||
           pm_span_is_among(pm_path_extension(name), ".tsv .pts .ptx .xyz .asc");
}

bool pm_path_is_readable(const char *path) {
    const pm_format *named = pm_format_of_path(path);
    return (named && named->decoder) || suggests_csv(path, &(plymap_options){0});
}

static const pm_format *best_match(pm_span head, const char *name, const plymap_options *options) {
    const pm_format *named = pm_format_of_path(name);
    if ((!named || !named->decoder) && suggests_csv(name, options))
        named = pm_format_named("csv");
    const pm_format *best = NULL;
    const pm_format *format;
    for (size_t i = 0; (format = pm_format_at(i)); i++) {
        pm_match match = format->decoder ? format->decoder->detect(head) : PM_MATCH_NO;
        if (match == PM_MATCH_CERTAIN)
            return format;
        if (format == named ? match >= PM_MATCH_POSSIBLE : match == PM_MATCH_LIKELY && !best)
            best = format;
    }
    return best;
}

/* Only the decoders of binary data are asked, whose marks are quick to find. */
bool pm_format_is_binary(pm_span head) {
    head.size = pm_min(head.size, PM_DETECT_BYTES);
    const pm_format *format;
    for (size_t i = 0; (format = pm_format_at(i)); i++) {
        const pm_decoder *decoder = format->decoder;
        if (decoder && (decoder->is_binary || decoder->announces_binary) && decoder->detect(head) == PM_MATCH_CERTAIN)
            return decoder->is_binary || decoder->announces_binary(head);
    }
    return false;
}

static bool is_certain(pm_span head) {
    const pm_format *format;
    for (size_t i = 0; (format = pm_format_at(i)); i++)
        if (format->decoder && format->decoder->detect(head) == PM_MATCH_CERTAIN)
            return true;
    return false;
}

static plymap_status choose_format(pm_span head, const char *name, const plymap_options *options,
                                   const pm_format **format, plymap_error *error) {
    if (options->format)
        return pm_format_find(options->format, false, format, error);
    PM_TRY(pm_format_check_built(pm_span_of(optional_format_of(head)), error));
    const char *stranger = name_stranger(head);
    if (stranger && !is_certain(head))
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "not in a format that plymap reads: it is %s", stranger);
    *format = best_match(head, name, options);
    if (!*format && (options->separator || options->decimal || options->header_row || options->columns))
        *format = pm_format_named("csv");
    if (*format)
        return PLYMAP_OK;
    pm_error_set(error, PLYMAP_ERROR_UNSUPPORTED, "not in a format that plymap reads (");
    pm_error_list_formats(error, false);
    pm_error_append(error, "): it starts with %s; --format-in forces one", PM_QUOTE(head.data, head.size));
    return PLYMAP_ERROR_UNSUPPORTED;
}

plymap_status pm_format_detect(pm_span head, const char *name, const plymap_options *options, const pm_format **format,
                               plymap_error *error) {
    PM_TRY(choose_format(head, name, options, format, error));
    if ((*format)->decoder->takes_columns || (!options->columns && !options->types))
        return PLYMAP_OK;
    return pm_fail_argument(error, "--%s is for CSV, SPECK and label files, but this is %s",
                            options->columns ? "columns" : "types", (*format)->name);
}
