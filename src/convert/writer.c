/* A writer's life: its options, its header, and its finish. */
#include "convert/writer.h"

#include "base/arithmetic.h"
#include "base/sized.h"
#include "codec/methods.h"
#include "convert/planner.h"
#include "convert/vertex_range.h"
#include "formats/write/print.h"
#include "remote/remote.h"

#include <stdlib.h>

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
            return pm_fail_argument(error, "a name to drop is NULL");
        drop[i] = options->drop[i];
        copied = copy_text(arena, &drop[i]);
    }
    options->drop = drop;
    return copied ? PLYMAP_OK : pm_fail_memory(error);
}

static plymap_status choose_format(plymap_writer *writer, plymap_error *error) {
    const char *name = writer->options.format;
    const pm_format *format = pm_format_of_path(writer->options.name);
    if (!name && !format) {
        PM_TRY(pm_format_check_built(pm_path_extension(writer->options.name), error));
        pm_error_set(error, PLYMAP_ERROR_ARGUMENT, "the extension names no format; --to takes ");
        pm_error_list_formats(error, true);
        return PLYMAP_ERROR_ARGUMENT;
    }
    PM_TRY(pm_format_find(name ? name : format->name, true, &format, error));
    writer->format = pm_format_describe(format);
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
            return pm_fail_argument(error, "%s has no %s encoding", encoder->title, wanted);
        schema->encoding = known[i].name;
        schema->big_integers = known[i].bit == PM_BIG_ENDIAN && encoder->encodings != PM_BIG_ENDIAN;
        schema->big_reals = schema->big_integers && !encoder->little_reals;
        return PLYMAP_OK;
    }
    return pm_fail_argument(error, "unknown encoding \"%s\"; expected ascii, binary_little_endian or binary_big_endian",
                            wanted);
}

/* Sets the body's compression, and gives that of the whole file. */
static plymap_status choose_compression(plymap_writer *writer, const char **whole, plymap_error *error) {
    const char *wanted = writer->options.compression;
    const pm_compression *method = pm_compression_of_path(writer->options.name);
    *whole = method ? method->name : NULL;
    if (!wanted && !method)
        return PLYMAP_OK;
    PM_TRY(pm_compression_find(wanted ? wanted : *whole, &method, error));
    if (wanted && *whole && strcmp(wanted, *whole) != 0)
        return pm_fail_argument(error, "the extension asks for %s, and --compress for %s", *whole, wanted);
    if (wanted && !*whole && writer->encoder->refuses_compress_option)
        return pm_fail_argument(error, "--compress does not apply to %s, whose readers would refuse the file",
                                writer->encoder->title);
    if (!*whole && (writer->encoder->holds & PM_HOLDS_COMPRESSION) && method->fits_ply2_body)
        writer->plan.schema.compression = wanted;
    else if (!*whole)
        *whole = wanted;
    return PLYMAP_OK;
}

static plymap_status set_up(plymap_writer *writer, plymap_error *error) {
    const char *compression;
    PM_TRY(pm_writer_enter(writer, PM_WRITER_NEW, error));
    PM_TRY(choose_format(writer, error));
    PM_TRY(choose_encoding(writer, error));
    PM_TRY(choose_compression(writer, &compression, error));
    writer->target = (pm_target){.schema = &writer->plan.schema,
                                 .options = &writer->options,
                                 .work = &writer->work,
                                 .warnings = &writer->warnings};
    bool is_plain_text = pm_is_text(&writer->plan.schema) && !compression && !writer->plan.schema.compression;
    return pm_destination_open(&writer->destination, compression, is_plain_text, &writer->work, error);
}

static plymap_status open_writer(pm_address to, const plymap_write_options *options, plymap_writer **opened,
                                 plymap_error *error) {
    *opened = NULL;
    if (!to.path && to.fd < 0 && !to.write)
        return pm_fail_argument(error, "there is no path, descriptor or callback to write to");
    plymap_writer *writer = calloc(1, sizeof *writer);
    if (!writer)
        return pm_fail_memory(error);
    writer->state = PM_WRITER_NEW;
    writer->warnings = PM_WARNINGS_INIT;
    plymap_status status = copy_options(writer, options, to.path, error);
    to.path = to.path ? writer->options.name : NULL;
    writer->destination.to = to;
    if (status == PLYMAP_OK)
        status = pm_writer_result(writer, set_up(writer, error), error);
    if (status == PLYMAP_OK && writer->options.spatial_order)
        status = pm_unordered_open(&writer, error);
    if (status == PLYMAP_OK)
        *opened = writer;
    else
        plymap_writer_close(writer);
    return status;
}

plymap_status plymap_writer_open(const char *path, const plymap_write_options *options, plymap_writer **writer,
                                 plymap_error *error) {
    *writer = NULL;
    if (path && pm_is_url(path))
        return pm_fail_argument(error, "plymap cannot write to a URL; write a file, and upload that");
    return open_writer((pm_address){.path = path, .fd = -1}, options, writer, error);
}

plymap_status plymap_writer_open_fd(int fd, const plymap_write_options *options, plymap_writer **writer,
                                    plymap_error *error) {
    return open_writer((pm_address){.fd = fd}, options, writer, error);
}

plymap_status plymap_writer_open_callback(plymap_write_fn write, void *user, const plymap_write_options *options,
                                          plymap_writer **writer, plymap_error *error) {
    return open_writer((pm_address){.fd = -1, .write = write, .user = user}, options, writer, error);
}

const plymap_format *plymap_writer_format(const plymap_writer *writer) {
    return writer->format;
}

void plymap_writer_close(plymap_writer *writer) {
    if (!writer)
        return;
    pm_body_free(&writer->body);
    pm_destination_free(&writer->destination);
    pm_buffer_free(&writer->strided);
    pm_schema_free(&writer->plan.schema);
    pm_schema_free(&writer->declared);
    pm_warnings_free(&writer->warnings);
    pm_unordered_free(writer->unordered);
    free(writer);
}

/* ---- Every call ---- */

plymap_status pm_writer_enter(plymap_writer *writer, unsigned states, plymap_error *error) {
    const plymap_write_options *options = &writer->options;
    writer->work = (pm_work){options->threads, options->progress, options->progress_user, pthread_self(), NULL};
    writer->blame = PM_BLAME_OUTPUT;
    if (writer->state & states)
        return PLYMAP_OK;
    if (writer->state == PM_WRITER_ENDED)
        return pm_fail_argument(error, "the writer has finished or failed, and can only be closed");
    return pm_fail_argument(error,
                            "the call is out of order: declare and then append, or select and then copy, or convert");
}

plymap_status pm_writer_result(plymap_writer *writer, plymap_status status, plymap_error *error) {
    if (status == PLYMAP_OK)
        return PLYMAP_OK;
    const plymap_file *source = writer->state != PM_WRITER_ENDED ? writer->destination.source : NULL;
    writer->state = PM_WRITER_ENDED;
    if (source && writer->blame == PM_BLAME_SOURCE)
        return pm_file_result(source, status, error);
    /* Under the guard, a source that changed is the true cause of whatever failed. */
    if (source)
        PM_TRY(pm_file_result(source, PLYMAP_OK, error));
    if (writer->blame != PM_BLAME_NONE)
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
    request.plain = writer->target.listing && writer->format->listing;
    request.makes_file = writer->destination.output != NULL;
    request.file = writer->file;
    writer->row_counts =
        pm_arena_allocate(&writer->declared.arena, (request.source->element_count + 1) * sizeof(uint64_t));
    plymap_status status = writer->row_counts ? pm_plan_make(&request, &writer->plan, error) : pm_fail_memory(error);
    PM_TRY(pm_writer_blame(writer, writer->plan.source_failed ? PM_BLAME_SOURCE : PM_BLAME_OUTPUT, status));
    return request.is_crop ? PLYMAP_OK : pm_vertex_range_begin(&writer->plan, error);
}

static plymap_status write_header(plymap_writer *writer, uint64_t length, plymap_error *error) {
    pm_buffer header = {0};
    writer->target.body_length = length;
    plymap_status status =
        writer->encoder->header ? writer->encoder->header(&writer->target, &header, error) : PLYMAP_OK;
    if (status == PLYMAP_OK)
        status = pm_send_printed(&writer->destination.buffered, &header, error);
    pm_buffer_free(&header);
    return status;
}

plymap_status pm_writer_begin_body(plymap_writer *writer, const pm_schema *source, uint64_t varying_size,
                                   plymap_error *error) {
    const pm_encoder *encoder = writer->encoder;
    pm_schema *schema = &writer->plan.schema;
    pm_body *body = &writer->body;
    *body = (pm_body){.encoder = encoder, .target = &writer->target, .source = source};
    if (encoder->write && !(body->encoder_state = pm_arena_allocate(&schema->arena, encoder->state_size)))
        return pm_fail_memory(error);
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
    bool needs_all_rows = encoder->encode_whole && (varies || !(encoder->holds & PM_HOLDS_ITEM_SHAPES));
    if (needs_all_rows &&
        !(body->extents = pm_arena_allocate(&schema->arena, (schema->element_count + 1) * sizeof *body->extents)))
        return pm_fail_memory(error);
    if (writer->destination.buffered.keeps_notes && (encoder->holds & PM_HOLDS_COUNTS) && !needs_all_rows)
        pm_row_indexer_begin(&body->indexer, schema, &writer->destination.buffered.notes);
    bool lacks_counts = !counted && (encoder->holds & PM_HOLDS_COUNTS);
    bool lacks_length = length == UINT64_MAX && (encoder->holds & PM_HOLDS_LENGTH) && pm_has_fixed_length(schema);
    if (needs_all_rows || lacks_counts || lacks_length) {
        body->buffered = &writer->destination.buffered_spool;
        return pm_destination_begin_spool(&writer->destination, schema->compression, &writer->work, error);
    }
    body->buffered = &writer->destination.buffered;
    return write_header(writer, length, error);
}

plymap_status pm_writer_count(plymap_writer *writer, const plymap_element *element, uint64_t row_count,
                              plymap_error *error) {
    if (row_count > element->row_count - writer->row_counts[element->index])
        return pm_fail_argument(error, "element \"%s\" gets more than the %s rows that were declared", element->name,
                                PM_COUNT(element->row_count));
    writer->row_counts[element->index] += row_count;
    return PLYMAP_OK;
}

/* ---- Finishing ---- */

static plymap_status settle_counts(plymap_writer *writer, plymap_error *error) {
    for (size_t i = 0; i < writer->declared.element_count; i++) {
        const plymap_element *element = writer->declared.elements[i];
        if (element->row_count != PM_UNKNOWN_ROWS && element->row_count != writer->row_counts[i])
            return pm_fail_argument(error, "element \"%s\" got %s of the %s rows that were declared", element->name,
                                    PM_COUNT(writer->row_counts[i]), PM_COUNT(element->row_count));
        plymap_element *written = writer->plan.routes[i].to;
        if (written && written->rank == 1)
            pm_element_set_rows(written, writer->row_counts[i]);
    }
    return PLYMAP_OK;
}

static plymap_status encode_whole(plymap_writer *writer, pm_region body, plymap_error *error) {
    pm_schema *schema = &writer->plan.schema;
    pm_rows *elements = pm_arena_allocate(&schema->arena, (schema->element_count + 1) * sizeof *elements);
    if (!elements)
        return pm_fail_memory(error);
    for (size_t i = 0; i < schema->element_count; i++) {
        pm_body_extent extent = writer->body.extents[i];
        elements[i] =
            (pm_rows){schema->elements[i], 0, schema->elements[i]->row_count, body.data + extent.offset, extent.size};
    }
    return writer->encoder->encode_whole(&writer->target, elements, &writer->destination.buffered, error);
}

static plymap_status end_body(plymap_writer *writer, plymap_error *error) {
    if (!writer->file)
        PM_TRY(pm_writer_end_columns(writer, error));
    PM_TRY(settle_counts(writer, error));
    PM_TRY(pm_body_finish(&writer->body, error));
    PM_TRY(pm_vertex_range_judge(&writer->plan, &writer->warnings, error));
    if (!writer->destination.spool)
        return PLYMAP_OK;
    pm_region body;
    PM_TRY(pm_destination_end_spool(&writer->destination, &body, error));
    if (writer->body.extents)
        return encode_whole(writer, body, error);
    PM_TRY(write_header(writer, body.size, error));
    return pm_destination_copy_spool(&writer->destination, body, &writer->work, error);
}

static plymap_status finish(plymap_writer *writer, plymap_error *error) {
    PM_TRY(pm_writer_enter(writer, ~(unsigned)PM_WRITER_ENDED, error));
    if (writer->state != PM_WRITER_TRANSCODED)
        PM_TRY(end_body(writer, error));
    if (writer->destination.source)
        PM_TRY(pm_file_result(writer->destination.source, PLYMAP_OK, error));
    PM_TRY(pm_destination_commit(&writer->destination, error));
    writer->state = PM_WRITER_ENDED;
    const char *warning;
    for (size_t i = 0; writer->options.warn && (warning = pm_warning_at(&writer->warnings, i)); i++)
        writer->options.warn(writer->options.warn_user, warning);
    return PLYMAP_OK;
}

plymap_status plymap_writer_finish(plymap_writer *writer, plymap_error *error) {
    PM_TRY(pm_writer_result(writer, finish(writer, error), error));
    return writer->unordered ? pm_unordered_finish(writer, error) : PLYMAP_OK;
}
