/* A writer's life: its options, its header, and its finish. */
#include "convert/writer.h"

#include "base/arithmetic.h"
#include "base/sized.h"

#include <stdlib.h>
#include <unistd.h>

#define FORMAT_NAMES "ply2, ply, pcache, csv, speck, label, cmap, 3pb or 3pj"

/* ---- Opening ---- */

static bool copy_text(pm_arena *arena, const char **text) {
    return !*text || (*text = pm_arena_copy(arena, *text, strlen(*text)));
}

static plymap_status copy_options(plymap_writer *writer, const plymap_write_options *given, const char *path,
                                  plymap_error *error) {
    plymap_write_options *options = &writer->options;
    pm_arena *arena = &writer->declared.arena;
    PM_TRY(pm_copy_sized(options, sizeof *options, given, PM_SIZE_UP_TO(plymap_write_options, verbatim), error));
    options->name = path ? path : options->name ? options->name : "output";
    const char **drop = pm_arena_allocate(arena, pm_multiply_saturated(options->drop_count + 1, sizeof *drop));
    bool copied = drop && copy_text(arena, &options->name) && copy_text(arena, &options->format) &&
                  copy_text(arena, &options->encoding) && copy_text(arena, &options->compression);
    for (size_t i = 0; i < options->drop_count && copied; i++) {
        if (!options->drop || !options->drop[i])
            return pm_fail(error, PLYMAP_ERROR_ARGUMENT, "a name to drop is NULL");
        drop[i] = options->drop[i];
        copied = copy_text(arena, &drop[i]);
    }
    options->drop = drop;
    return copied ? PLYMAP_OK : pm_fail_memory(error);
}

static plymap_status choose_format(plymap_writer *writer, plymap_error *error) {
    const char *name = writer->options.format;
    const pm_format *format = name ? pm_format_named(name) : pm_format_of_path(writer->options.name);
    if (!format && name)
        return pm_fail(error, PLYMAP_ERROR_ARGUMENT, "unknown format \"%s\"; expected " FORMAT_NAMES, name);
    if (!format)
        return pm_fail(error, PLYMAP_ERROR_ARGUMENT, "the extension names no format; --to takes " FORMAT_NAMES);
    writer->encoder = format->encoder;
    writer->plan.schema.format = format->name;
    return PLYMAP_OK;
}

static plymap_status choose_encoding(plymap_writer *writer, plymap_error *error) {
    /* In order of preference. */
    static const struct {
        const char *name;
        unsigned bit;
    } known[] = {{"binary_little_endian", PM_LITTLE_ENDIAN}, {"binary_big_endian", PM_BIG_ENDIAN}, {"ascii", PM_ASCII}};
    const pm_encoder *encoder = writer->encoder;
    const char *wanted = writer->options.encoding;
    pm_schema *schema = &writer->plan.schema;
    for (size_t i = 0; i < PM_LENGTH(known); i++) {
        if (wanted ? strcmp(wanted, known[i].name) != 0 : !(encoder->encodings & known[i].bit))
            continue;
        if (!(encoder->encodings & known[i].bit))
            return pm_fail(error, PLYMAP_ERROR_ARGUMENT, "%s has no %s encoding", encoder->title, wanted);
        schema->encoding = known[i].name;
        schema->big_integers = known[i].bit == PM_BIG_ENDIAN && encoder->encodings != PM_BIG_ENDIAN;
        schema->big_reals = schema->big_integers && !encoder->little_reals;
        return PLYMAP_OK;
    }
    return pm_fail(error, PLYMAP_ERROR_ARGUMENT,
                   "unknown encoding \"%s\"; expected ascii, binary_little_endian or binary_big_endian", wanted);
}

/* Sets the body's compression, and gives that of the whole file. */
static plymap_status choose_compression(plymap_writer *writer, const char **whole, plymap_error *error) {
    const char *wanted = writer->options.compression;
    pm_span name = pm_span_of(writer->options.name);
    *whole = pm_span_ends(name, ".gz") ? "gzip" : pm_span_ends(name, ".bz2") ? "bzip2" : NULL;
    if (wanted && strcmp(wanted, "gzip") != 0 && strcmp(wanted, "bzip2") != 0)
        return pm_fail(error, PLYMAP_ERROR_ARGUMENT, "unknown compression \"%s\"; expected gzip or bzip2", wanted);
    if (wanted && *whole && strcmp(wanted, *whole) != 0)
        return pm_fail(error, PLYMAP_ERROR_ARGUMENT, "the extension asks for %s, and --compress for %s", *whole,
                       wanted);
    if (!*whole && (writer->encoder->holds & PM_HOLDS_COMPRESSION))
        writer->plan.schema.compression = wanted;
    else if (!*whole)
        *whole = wanted;
    return PLYMAP_OK;
}

static plymap_status set_up(plymap_writer *writer, const char *path, int fd, plymap_error *error) {
    const char *compression;
    PM_TRY(pm_writer_enter(writer, PM_WRITER_NEW, error));
    PM_TRY(choose_format(writer, error));
    PM_TRY(choose_encoding(writer, error));
    PM_TRY(choose_compression(writer, &compression, error));
    writer->target = (pm_target){.schema = &writer->plan.schema,
                                 .options = &writer->options,
                                 .work = &writer->work,
                                 .warnings = &writer->warnings};
    writer->destination.path = path ? writer->options.name : NULL;
    writer->destination.fd = fd;
    writer->destination.escapes =
        !path && pm_is_text(&writer->plan.schema) && !compression && !writer->plan.schema.compression && isatty(fd);
    return pm_destination_open(&writer->destination, compression, &writer->work, error);
}

static plymap_status open_writer(const char *path, int fd, const plymap_write_options *options, plymap_writer **opened,
                                 plymap_error *error) {
    *opened = NULL;
    if (!path && fd < 0)
        return pm_fail(error, PLYMAP_ERROR_ARGUMENT, "there is no path and no descriptor to write to");
    plymap_writer *writer = calloc(1, sizeof *writer);
    if (!writer)
        return pm_fail_memory(error);
    writer->state = PM_WRITER_NEW;
    writer->warnings = PM_WARNINGS_INIT;
    plymap_status status = copy_options(writer, options, path, error);
    if (status == PLYMAP_OK)
        status = pm_writer_result(writer, set_up(writer, path, fd, error), error);
    if (status == PLYMAP_OK)
        *opened = writer;
    else
        plymap_writer_close(writer);
    return status;
}

plymap_status plymap_writer_open(const char *path, const plymap_write_options *options, plymap_writer **writer,
                                 plymap_error *error) {
    return open_writer(path, -1, options, writer, error);
}

plymap_status plymap_writer_open_fd(int fd, const plymap_write_options *options, plymap_writer **writer,
                                    plymap_error *error) {
    return open_writer(NULL, fd, options, writer, error);
}

void plymap_writer_close(plymap_writer *writer) {
    if (!writer)
        return;
    for (size_t i = 0; writer->body.collected && i < writer->plan.schema.element_count; i++)
        pm_buffer_free(&writer->body.collected[i]);
    pm_body_free(&writer->body);
    pm_destination_free(&writer->destination);
    pm_buffer_free(&writer->strided);
    pm_schema_free(&writer->plan.schema);
    pm_schema_free(&writer->declared);
    pm_warnings_free(&writer->warnings);
    free(writer);
}

/* ---- Every call ---- */

plymap_status pm_writer_enter(plymap_writer *writer, unsigned states, plymap_error *error) {
    const plymap_write_options *options = &writer->options;
    writer->work = (pm_work){options->threads, options->progress, options->progress_user, pthread_self()};
    writer->file_failed = false;
    if (writer->state & states)
        return PLYMAP_OK;
    if (writer->state == PM_WRITER_ENDED)
        return pm_fail(error, PLYMAP_ERROR_ARGUMENT, "the writer has finished or failed, and can only be closed");
    return pm_fail(error, PLYMAP_ERROR_ARGUMENT,
                   "the call is out of order: declare and then append, or select and then copy, or convert");
}

plymap_status pm_writer_result(plymap_writer *writer, plymap_status status, plymap_error *error) {
    if (status == PLYMAP_OK)
        return PLYMAP_OK;
    bool reading = writer->file && writer->state != PM_WRITER_ENDED;
    writer->state = PM_WRITER_ENDED;
    if (reading && writer->file_failed)
        return pm_file_result(writer->file, status, error);
    /* Under the guard, a source that changed is the true cause of whatever failed. */
    plymap_status changed = reading ? pm_file_result(writer->file, PLYMAP_OK, error) : PLYMAP_OK;
    if (changed != PLYMAP_OK)
        return changed;
    pm_error_prefix(error, "%s", writer->options.name);
    return status;
}

/* ---- The header and the body ---- */

plymap_status pm_writer_plan(plymap_writer *writer, pm_request request, plymap_error *error) {
    static const char *const conventional[3];
    request.encoder = writer->encoder;
    request.target = &writer->target;
    request.position = writer->file ? writer->file->options.position : conventional;
    request.own_format = writer->file && writer->file->format->encoder == writer->encoder;
    if (writer->file)
        PM_TRY(pm_destination_set_source(&writer->destination, writer->file, error));
    writer->row_counts =
        pm_arena_allocate(&writer->declared.arena, (request.source->element_count + 1) * sizeof(uint64_t));
    return writer->row_counts ? pm_plan_make(&request, &writer->plan, error) : pm_fail_memory(error);
}

static plymap_status write_header(plymap_writer *writer, uint64_t length, plymap_error *error) {
    pm_buffer header = {0};
    plymap_status status = writer->encoder->header(&writer->target, length, &header, error);
    if (status == PLYMAP_OK)
        status = pm_buffered_write(&writer->destination.buffered, header.data, header.size, error);
    pm_buffer_free(&header);
    return status;
}

plymap_status pm_writer_begin_body(plymap_writer *writer, const pm_schema *source, uint64_t varying_size,
                                   plymap_error *error) {
    const pm_encoder *encoder = writer->encoder;
    pm_schema *schema = &writer->plan.schema;
    pm_body *body = &writer->body;
    *body = (pm_body){.encoder = encoder, .target = &writer->target, .source = source};
    if (encoder->encode_whole) {
        body->collected = pm_arena_allocate(&schema->arena, (schema->element_count + 1) * sizeof(pm_buffer));
        return body->collected ? PLYMAP_OK : pm_fail_memory(error);
    }
    bool counted = writer->frame_count == 0;
    bool varies = false;
    uint64_t length = 0;
    for (size_t i = 0; i < schema->element_count; i++) {
        const plymap_element *element = schema->elements[i];
        counted &= element->row_count != PM_UNKNOWN_ROWS;
        varies |= element->varies;
        if (!element->varies)
            length = pm_add_saturated(length, pm_multiply_saturated(element->row_count, element->least_row_size));
    }
    length = schema->compression ? UINT64_MAX : pm_add_saturated(length, varies ? varying_size : 0);
    if ((!counted && (encoder->holds & PM_HOLDS_COUNTS)) ||
        (length == UINT64_MAX && (encoder->holds & PM_HOLDS_LENGTH) && pm_has_fixed_length(schema))) {
        body->buffered = &writer->destination.buffered_spool;
        return pm_destination_begin_spool(&writer->destination, schema->compression, &writer->work, error);
    }
    body->buffered = &writer->destination.buffered;
    return write_header(writer, length, error);
}

plymap_status pm_writer_count(plymap_writer *writer, const plymap_element *element, uint64_t row_count,
                              plymap_error *error) {
    if (row_count > element->row_count - writer->row_counts[element->index])
        return pm_fail(error, PLYMAP_ERROR_ARGUMENT, "element \"%s\" gets more than the %s rows that were declared",
                       element->name, PM_COUNT(element->row_count));
    writer->row_counts[element->index] += row_count;
    return PLYMAP_OK;
}

/* ---- Finishing ---- */

static plymap_status settle_counts(plymap_writer *writer, plymap_error *error) {
    for (size_t i = 0; i < writer->declared.element_count; i++) {
        const plymap_element *element = writer->declared.elements[i];
        if (element->row_count != PM_UNKNOWN_ROWS && element->row_count != writer->row_counts[i])
            return pm_fail(error, PLYMAP_ERROR_ARGUMENT, "element \"%s\" got %s of the %s rows that were declared",
                           element->name, PM_COUNT(writer->row_counts[i]), PM_COUNT(element->row_count));
        plymap_element *written = writer->plan.routes[i].to;
        if (written && written->rank == 1)
            pm_element_set_rows(written, writer->row_counts[i]);
    }
    return PLYMAP_OK;
}

static plymap_status encode_whole(plymap_writer *writer, plymap_error *error) {
    pm_schema *schema = &writer->plan.schema;
    pm_rows *elements = pm_arena_allocate(&schema->arena, (schema->element_count + 1) * sizeof *elements);
    if (!elements)
        return pm_fail_memory(error);
    for (size_t i = 0; i < schema->element_count; i++) {
        pm_buffer *rows = &writer->body.collected[i];
        PM_TRY(pm_buffer_reserve(rows, 0, error));
        elements[i] = (pm_rows){schema->elements[i], 0, schema->elements[i]->row_count, rows->data, rows->size};
    }
    return writer->encoder->encode_whole(&writer->target, elements, &writer->destination.buffered, error);
}

static plymap_status end_body(plymap_writer *writer, plymap_error *error) {
    if (!writer->file)
        PM_TRY(pm_writer_end_columns(writer, error));
    PM_TRY(settle_counts(writer, error));
    PM_TRY(pm_body_finish(&writer->body, error));
    if (writer->encoder->encode_whole)
        return encode_whole(writer, error);
    if (!writer->destination.spool)
        return PLYMAP_OK;
    uint64_t length;
    PM_TRY(pm_destination_end_spool(&writer->destination, &length, error));
    PM_TRY(write_header(writer, length, error));
    return pm_destination_copy_spool(&writer->destination, &writer->work, error);
}

static plymap_status finish(plymap_writer *writer, plymap_error *error) {
    PM_TRY(pm_writer_enter(writer, ~(unsigned)PM_WRITER_ENDED, error));
    if (writer->state != PM_WRITER_TRANSCODED)
        PM_TRY(end_body(writer, error));
    if (writer->file)
        PM_TRY(pm_file_result(writer->file, PLYMAP_OK, error));
    PM_TRY(pm_destination_commit(&writer->destination, error));
    writer->state = PM_WRITER_ENDED;
    const char *warning;
    for (size_t i = 0; writer->options.warn && (warning = pm_warning_at(&writer->warnings, i)); i++)
        writer->options.warn(writer->options.warn_user, warning);
    return PLYMAP_OK;
}

plymap_status plymap_writer_finish(plymap_writer *writer, plymap_error *error) {
    return pm_writer_result(writer, finish(writer, error), error);
}
