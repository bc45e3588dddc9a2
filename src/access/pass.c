/* One pass over a source from its first byte: to the end of its header, or on through its body into the cache. */
#include "access/pass.h"

#include "access/lazy_body.h"
#include "access/options.h"
#include "access/points.h"
#include "base/tuning.h"
#include "cache/source_stream.h"
#include "codec/methods.h"
#include "model/packing.h"
#include "text/charset.h"

static bool starts_slowly(const char *compression) {
    const pm_compression *method = pm_compression_named(compression);
    return method && method->starts_slowly;
}

static plymap_status begin(const plymap_file *file, pm_schema *schema, pm_warnings *warnings, const pm_work *work,
                           bool reads_all, pm_reader *reader, const pm_format **format, plymap_error *error) {
    enum { MAGIC_BYTES = 16 };
    const plymap_options *options = &file->options;
    *reader =
        (pm_reader){.name = options->name, .options = options, .work = work, .schema = schema, .warnings = warnings};
    pm_stream *stream = &reader->stream;
    PM_TRY(pm_source_stream(&file->source, work, stream, error));
    stream->max_bytes = options->max_decoded_bytes;
    pm_span head;
    PM_TRY(pm_stream_peek(stream, MAGIC_BYTES, &head, error));
    schema->compression = pm_codec_detect(head);
    if (schema->compression) {
        PM_TRY(pm_codec_push(stream, schema->compression, work, error));
        pm_codec_tolerate(stream, options->partial, warnings);
    }
    if (reads_all && starts_slowly(schema->compression))
        PM_TRY(pm_stream_expect_long_read(stream, error));
    const pm_filter *before = stream->filter;
    reader->charset = options->charset;
    if (reader->charset)
        PM_TRY(pm_stream_peek(stream, PM_DETECT_BYTES, &head, error));
    PM_TRY(pm_charset_begin(stream, &reader->charset, pm_format_is_binary(head), error));
    pm_charset_tolerate_cut(stream, options->partial ? warnings : NULL);
    reader->transcoded = stream->filter != before;
    PM_TRY(pm_stream_peek(stream, PM_DETECT_BYTES, &head, error));
    head.size = pm_min(head.size, PM_DETECT_BYTES);
    PM_TRY(pm_format_detect(head, options->name, options, format, error));
    schema->format = (*format)->name;
    schema->version = "";
    schema->encoding = "ascii";
    schema->max_elements = options->max_elements;
    schema->max_properties = options->max_properties;
    return PLYMAP_OK;
}

plymap_status pm_pass_begin(const plymap_file *file, pm_schema *schema, pm_warnings *warnings, const pm_work *work,
                            pm_reader *reader, const pm_format **format, plymap_error *error) {
    return begin(file, schema, warnings, work, true, reader, format, error);
}

plymap_status pm_pass_end(pm_reader *reader, plymap_status status, plymap_error *error) {
    if (status == PLYMAP_ERROR_FORMAT || status == PLYMAP_ERROR_UNSUPPORTED)
        pm_codec_mention_cut(&reader->stream, error);
    pm_stream_free(&reader->stream);
    return status;
}

plymap_status pm_pass_warn_of_unread(const plymap_file *file, const pm_work *work, pm_warnings *warnings,
                                     plymap_error *error) {
    if (file->made || !file->format->decoder->list_unread)
        return PLYMAP_OK;
    pm_schema schema = {0};
    pm_warnings known = PM_WARNINGS_INIT;
    pm_buffer names = {0};
    pm_reader reader;
    const pm_format *format;
    plymap_status status = pm_pass_begin(file, &schema, &known, work, &reader, &format, error);
    if (status == PLYMAP_OK)
        status = file->format->decoder->list_unread(&reader, &names, error);
    status = pm_pass_end(&reader, status, error);
    if (status == PLYMAP_OK && names.size > 0)
        status = pm_warn(warnings, error, "what plymap does not read of its source is left out: %.*s", (int)names.size,
                         (const char *)names.data);
    pm_buffer_free(&names);
    pm_warnings_free(&known);
    pm_schema_free(&schema);
    return status;
}

/* ---- The notes of the body's entry: the size of the packed schema, that schema, and NUL-terminated warnings ---- */

static plymap_status write_notes(const pm_reader *reader, pm_buffer *notes, plymap_error *error) {
    size_t start = notes->size;
    uint64_t size = 0;
    PM_TRY(pm_buffer_append(notes, &size, sizeof size, error));
    PM_TRY(pm_schema_pack(reader->schema, notes, error));
    size = notes->size - start - sizeof size;
    memcpy(notes->data + start, &size, sizeof size);
    const char *warning;
    for (size_t i = 0; (warning = pm_warning_at(reader->warnings, i)); i++)
        PM_TRY(pm_buffer_append(notes, warning, strlen(warning) + 1, error));
    return PLYMAP_OK;
}

/* The schema that a file has shown may not change, so an entry made later must agree with it. */
static plymap_status compare_schema(const plymap_file *file, pm_span packed, plymap_error *error) {
    pm_buffer own = {0};
    plymap_status status = pm_schema_pack(&file->schema, &own, error);
    if (status == PLYMAP_OK && (own.size != packed.size || memcmp(own.data, packed.data, own.size) != 0))
        status = pm_fail(error, PLYMAP_ERROR_CHANGED, "the header changed after the file was opened");
    pm_buffer_free(&own);
    return status;
}

static plymap_status adopt_schema(plymap_file *file, pm_span packed, plymap_error *error) {
    pm_schema_free(&file->schema);
    PM_TRY(pm_schema_unpack(packed, &file->schema, error));
    file->format = pm_format_named(file->schema.format);
    return file->format ? PLYMAP_OK : pm_fail(error, PLYMAP_ERROR_FORMAT, "the stored schema has no format");
}

static plymap_status read_notes(plymap_file *file, pm_span all, plymap_error *error) {
    uint64_t size = UINT64_MAX;
    const char *notes = all.data;
    if (all.size >= sizeof size)
        memcpy(&size, notes, sizeof size);
    uint64_t at = pm_add_saturated(sizeof size, size);
    if (at > all.size || (at < all.size && notes[all.size - 1] != 0))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "the stored schema is damaged");
    pm_span packed = {notes + sizeof size, size};
    bool shown = file->prepared != NULL;
    PM_TRY(shown ? compare_schema(file, packed, error) : adopt_schema(file, packed, error));
    for (; at < all.size; at += strlen(notes + at) + 1)
        PM_TRY(pm_warn(&file->warnings, error, "%s", notes + at));
    return PLYMAP_OK;
}

static plymap_status adopt_body(plymap_file *file, const pm_entry *entry, plymap_error *error) {
    plymap_status status = read_notes(file, (pm_span){(const char *)entry->notes, entry->notes_size}, error);
    if (status == PLYMAP_OK) {
        file->body = entry->region;
        file->origin = PM_DECODED;
    } else if (status == PLYMAP_ERROR_FORMAT) {
        pm_cache_drop(file->cache, PM_BODY_ENTRY);
    }
    return status;
}

/* ---- Decoding ---- */

typedef struct decode_job {
    const plymap_file *file;
    const pm_work *work;
    bool outlines; /* a table, instead of decoding it */
} decode_job;

static plymap_status decode_body(const pm_decoder *decoder, pm_reader *reader, pm_sink *sink, plymap_error *error) {
    if (decoder->read_header)
        PM_TRY(decoder->read_header(reader, error));
    if (reader->packed)
        return pm_codec_drain(&reader->stream, &(pm_byte_range){0, UINT64_MAX}, pm_sink_target(sink), reader->work,
                              error);
    if (!decoder->is_binary && strcmp(reader->schema->encoding, "ascii") == 0)
        PM_TRY(pm_codec_drop_cut_line(&reader->stream, error));
    return decoder->decode(reader, sink, error);
}

/* The notes of an outline start with its size and its bytes. */
static plymap_status outline_table(const decode_job *self, const pm_decoder *decoder, pm_reader *reader, pm_sink *sink,
                                   pm_points *points, pm_buffer *notes, plymap_error *error) {
    uint64_t size = 0;
    PM_TRY(pm_points_open(self->file, self->work, points, error));
    if (points->sparse)
        pm_codec_use_points(&reader->stream, &points->store);
    PM_TRY(pm_buffer_append(notes, &size, sizeof size, error));
    reader->outline = notes;
    PM_TRY(decoder->decode(reader, sink, error));
    size = notes->size - sizeof size;
    memcpy(notes->data, &size, sizeof size);
    return PLYMAP_OK;
}

static plymap_status build_body(void *context, pm_sink *sink, pm_buffer *notes, plymap_error *error) {
    const decode_job *self = context;
    pm_schema schema = {0};
    pm_warnings warnings = PM_WARNINGS_INIT;
    pm_reader reader;
    const pm_format *format;
    pm_points points = {0};
    plymap_status status = pm_pass_begin(self->file, &schema, &warnings, self->work, &reader, &format, error);
    if (status == PLYMAP_OK)
        status = self->outlines ? outline_table(self, format->decoder, &reader, sink, &points, notes, error)
                                : decode_body(format->decoder, &reader, sink, error);
    if (status == PLYMAP_OK)
        status = write_notes(&reader, notes, error);
    status = pm_pass_end(&reader, status, error);
    pm_sparse_close(points.sparse);
    pm_warnings_free(&warnings);
    pm_schema_free(&schema);
    return status;
}

plymap_status pm_pass_decode(plymap_file *file, const pm_work *work, plymap_error *error) {
    decode_job self = {file, work, false};
    pm_recipe recipe = {.name = PM_BODY_ENTRY,
                        .input_bytes = file->source.region.size,
                        .max_bytes = file->options.max_decoded_bytes,
                        .build = build_body,
                        .context = &self};
    const pm_entry *entry;
    PM_TRY(pm_file_entry(file, &recipe, &entry, error));
    return adopt_body(file, entry, error);
}

/* One pass tells a table's count and types, and keeps checkpoints in place of its rows. */
static plymap_status outline(plymap_file *file, const pm_work *work, plymap_error *error) {
    decode_job self = {file, work, true};
    pm_recipe recipe = {"outline", file->source.region.size, UINT64_MAX, build_body, &self};
    const pm_entry *entry;
    PM_TRY(pm_file_entry(file, &recipe, &entry, error));
    uint64_t size = UINT64_MAX;
    pm_span notes = {(const char *)entry->notes, entry->notes_size};
    if (notes.size >= sizeof size)
        memcpy(&size, notes.data, sizeof size);
    if (pm_add_saturated(sizeof size, size) > notes.size)
        return PM_NEEDS_WHOLE;
    file->start.checkpoints = entry;
    file->start.outline = (pm_span){notes.data + sizeof size, size};
    PM_TRY(read_notes(file, (pm_span){notes.data + sizeof size + size, notes.size - sizeof size - size}, error));
    return pm_schema_least_size(&file->schema) > 0 ? PLYMAP_OK : PM_NEEDS_WHOLE;
}

/* The first rows of a table are another table, whose entries must not be taken for those of the whole. */
static plymap_status keep_apart(plymap_file *file, plymap_error *error) {
    pm_cache_free(file->cache);
    file->cache = NULL;
    file->options.no_cache = true;
    uint64_t variant = pm_options_variant(&file->options) + file->options.table_rows;
    return pm_cache_create(&file->source, &file->options, variant, &file->cache, error);
}

static bool is_table(const pm_decoder *decoder) {
    return !decoder->read_header && decoder->resume;
}

/* ---- Describing ---- */

/* Notes where the body starts if it can be decoded as it is needed. A small one is not worth the checkpoints. */
static bool plan_lazy_body(plymap_file *file, const pm_reader *reader) {
    enum { SMALL_BYTES = PM_TUNED(PM_MIB(4), 2000), SMALL_COMPRESSED_BYTES = PM_TUNED(PM_MIB(1), 500) };
    const pm_stream *stream = &reader->stream;
    file->start = (pm_body_start){.position = stream->position, .line = reader->line, .is_packed = reader->packed};
    if (!pm_stream_is_source(stream) && !pm_codec_measure_points(stream, &file->start.point_size, &(uint64_t){0}))
        return false;
    file->start.codec_start = stream->input_start;
    bool resumes = reader->packed || (file->format->decoder->resume && pm_schema_is_text(reader->schema));
    return resumes && !file->options.partial &&
           file->source.region.size > (pm_stream_is_source(stream) ? SMALL_BYTES : SMALL_COMPRESSED_BYTES);
}

/* Notes where a body lies that can be mapped in place, and says whether any other must be decoded right now: to find
 * how many rows it has, or to refuse counts that it cannot hold with the number of rows that it does have. */
static plymap_status plan_body(plymap_file *file, const pm_reader *reader, bool *decode_now, plymap_error *error) {
    const pm_stream *stream = &reader->stream;
    if (reader->packed && pm_stream_is_source(stream)) {
        file->body = pm_region_from(file->source.region, stream->position);
        file->body.size = reader->packed_size ? reader->packed_size : file->body.size;
        file->origin = stream->position;
        file->is_mapped = true;
        return PLYMAP_OK;
    }
    uint64_t values = 0;
    for (size_t i = 0; i < file->schema.element_count; i++) {
        const plymap_element *element = file->schema.elements[i];
        values = pm_add_saturated(values, pm_multiply_saturated(element->row_count, element->least_row_values));
    }
    /* Each value but the last takes at least a character and a separator. */
    bool too_short = !file->format->decoder->is_binary && pm_stream_is_source(stream) &&
                     values > (file->source.region.size - stream->position) / 2 + 1;
    *decode_now = file->options.partial || too_short;
    file->is_lazy = !*decode_now && pm_schema_least_size(&file->schema) > 0 && plan_lazy_body(file, reader);
    if (*decode_now || pm_schema_least_size(&file->schema) <= file->options.max_decoded_bytes)
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_LIMIT,
                   "the header's counts need more than %s bytes; --max-decoded-bytes raises the limit",
                   PM_COUNT(file->options.max_decoded_bytes));
}

static plymap_status read_header(plymap_file *file, const pm_work *work, bool *decode_now, plymap_error *error) {
    pm_reader reader;
    plymap_status status = begin(file, &file->schema, &file->warnings, work, false, &reader, &file->format, error);
    *decode_now = status == PLYMAP_OK && !file->format->decoder->read_header;
    if (*decode_now && is_table(file->format->decoder) && !file->options.table_rows)
        file->is_lazy = plan_lazy_body(file, &reader) && !(file->options.eager && pm_lazy_fits(file));
    if (status == PLYMAP_OK && !*decode_now)
        status = file->format->decoder->read_header(&reader, error);
    if (status == PLYMAP_OK && !*decode_now)
        status = plan_body(file, &reader, decode_now, error);
    return pm_pass_end(&reader, status, error);
}

/* ---- The header's own entry. Its notes are a kept_start, and then as those of the body's. ---- */

#define HEADER_ENTRY "header"

typedef struct kept_start {
    uint64_t codec_start, point_size, position, line, is_packed;
} kept_start;

/* A fetched source may be any until its header is read. */
static bool header_is_costly(const plymap_file *file) {
    pm_region bytes = file->source.region;
    if (file->source.mirror)
        return !file->format || starts_slowly(file->schema.compression);
    return starts_slowly(pm_codec_detect((pm_span){(const char *)bytes.data, bytes.size}));
}

static plymap_status build_header(void *context, pm_sink *sink, pm_buffer *notes, plymap_error *error) {
    (void)sink;
    plymap_file *file = context;
    const pm_body_start *start = &file->start;
    kept_start kept = {.codec_start = start->codec_start,
                       .point_size = start->point_size,
                       .position = start->position,
                       .line = start->line,
                       .is_packed = start->is_packed};
    PM_TRY(pm_buffer_append(notes, &kept, sizeof kept, error));
    return write_notes(&(pm_reader){.schema = &file->schema, .warnings = &file->warnings}, notes, error);
}

static plymap_status adopt_header(plymap_file *file, const pm_entry *entry, plymap_error *error) {
    kept_start kept;
    memcpy(&kept, entry->notes, sizeof kept);
    pm_span rest = {(const char *)entry->notes + sizeof kept, entry->notes_size - sizeof kept};
    plymap_status status = read_notes(file, rest, error);
    if (status == PLYMAP_ERROR_FORMAT)
        pm_cache_drop(file->cache, HEADER_ENTRY);
    file->start = (pm_body_start){.codec_start = kept.codec_start,
                                  .point_size = kept.point_size,
                                  .position = kept.position,
                                  .line = kept.line,
                                  .is_packed = kept.is_packed};
    file->is_lazy = true;
    return status;
}

/* As read_header, which it spares the next process where the body is lazy. */
static plymap_status recall_header(plymap_file *file, const pm_work *work, bool *decode_now, plymap_error *error) {
    if (file->options.eager || !header_is_costly(file))
        return read_header(file, work, decode_now, error);
    const pm_entry *entry;
    PM_TRY(pm_file_entry(file, &(pm_recipe){.name = HEADER_ENTRY}, &entry, error));
    if (entry && entry->notes_size >= sizeof(kept_start))
        return adopt_header(file, entry, error);
    PM_TRY(read_header(file, work, decode_now, error));
    pm_recipe recipe = {HEADER_ENTRY, file->source.region.size, UINT64_MAX, build_header, file};
    return file->is_lazy && header_is_costly(file) ? pm_file_entry(file, &recipe, &entry, error) : PLYMAP_OK;
}

/* ---- Opening ---- */

static plymap_status describe_table(plymap_file *file, const pm_work *work, plymap_error *error) {
    if (file->options.table_rows)
        PM_TRY(keep_apart(file, error));
    plymap_status status = file->is_lazy ? outline(file, work, error) : PM_NEEDS_WHOLE;
    if (status != PM_NEEDS_WHOLE)
        return status;
    file->is_lazy = false;
    return pm_pass_decode(file, work, error);
}

plymap_status pm_pass_describe(plymap_file *file, const pm_work *work, plymap_error *error) {
    const pm_entry *entry;
    bool decode_now = false;
    /* Only the first bytes tell whether `table_rows` applies, and so whether the cache does. */
    if (file->options.table_rows)
        PM_TRY(read_header(file, work, &decode_now, error));
    if (file->is_mapped)
        return PLYMAP_OK;
    if (!decode_now || !is_table(file->format->decoder)) {
        PM_TRY(pm_file_entry(file, &(pm_recipe){.name = PM_BODY_ENTRY}, &entry, error));
        if (entry) {
            file->is_lazy = false;
            return adopt_body(file, entry, error);
        }
    }
    if (!file->options.table_rows)
        PM_TRY(recall_header(file, work, &decode_now, error));
    if (is_table(file->format->decoder))
        return describe_table(file, work, error);
    return decode_now ? pm_pass_decode(file, work, error) : PLYMAP_OK;
}
