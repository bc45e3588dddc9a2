/* Lets a writer with the option spatial_order be filled in any way.
 *
 * Points can be ordered only once all are known, with the values that the output will have. So the caller gets a writer
 * of the same format into a temporary file, and its finish has the true writer convert that. A whole file whose
 * positions no option changes goes straight to the true writer. */
#include "convert/order.h"

#include <fcntl.h>
#include <stdlib.h>

typedef struct pm_unordered {
    plymap_writer *final;
    pm_sink *sink;
} pm_unordered;

static plymap_status append_to_sink(void *sink, const void *data, size_t size, plymap_error *error) {
    return pm_sink_write(sink, pm_sink_size(sink), data, size, error);
}

/* The name is set afterwards, since its extension may ask for compression. */
static plymap_status open_first(const plymap_writer *final, pm_sink *sink, plymap_writer **first, plymap_error *error) {
    plymap_write_options options = final->options;
    options.struct_size = sizeof options;
    options.format = final->format->name;
    options.encoding = options.compression = options.name = NULL;
    options.warn = NULL;
    options.spatial_order = false;
    PM_TRY(plymap_writer_open_callback(append_to_sink, sink, &options, first, error));
    (*first)->options.name = final->options.name;
    (*first)->options.spatial_order = true;
    return PLYMAP_OK;
}

static plymap_status wrap(plymap_writer **writer, pm_unordered *self, plymap_error *error) {
    plymap_writer *final = *writer;
    if (!pm_holds_node_table(final->encoder))
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED,
                       "--spatial-order needs PLY or ply2; %s cannot hold a node table", final->encoder->title);
    plymap_writer *first;
    PM_TRY(pm_order_scratch(final, &self->sink, error));
    PM_TRY(open_first(final, self->sink, &first, error));
    self->final = final;
    first->unordered = self;
    *writer = first;
    return PLYMAP_OK;
}

plymap_status pm_unordered_open(plymap_writer **writer, plymap_error *error) {
    pm_unordered *self = calloc(1, sizeof *self);
    plymap_status status = self ? wrap(writer, self, error) : pm_fail_memory(error);
    if (status != PLYMAP_OK)
        pm_unordered_free(self);
    return pm_writer_result(*writer, status, error);
}

void pm_unordered_free(pm_unordered *unordered) {
    if (!unordered)
        return;
    pm_sink_free(unordered->sink);
    plymap_writer_close(unordered->final);
    free(unordered);
}

plymap_status pm_unordered_bypass(plymap_writer *writer, const plymap_file *file, plymap_error *error) {
    PM_TRY(pm_writer_result(writer, pm_writer_enter(writer, PM_WRITER_NEW, error), error));
    plymap_status status = plymap_writer_convert(writer->unordered->final, file, error);
    writer->state = status == PLYMAP_OK ? PM_WRITER_TRANSCODED : PM_WRITER_ENDED;
    return status;
}

/* ---- The second pass ---- */

/* Where the user named the positions, finds what the first pass called them. */
static void rename_positions(const plymap_writer *first, const char *names[3]) {
    const char *const *given = first->file ? first->file->options.position : NULL;
    for (size_t i = 0; given && given[0] && !names[0] && i < first->plan.schema.element_count; i++) {
        const pm_route *route = &first->plan.routes[first->plan.sources[i]];
        size_t written[3];
        bool has_all = true;
        for (int axis = 0; axis < 3; axis++) {
            size_t property = pm_element_property(route->from, given[axis]);
            has_all = has_all && property != SIZE_MAX && (written[axis] = pm_route_find(route, property)) != SIZE_MAX;
        }
        for (int axis = 0; has_all && axis < 3; axis++)
            names[axis] = route->to->properties[written[axis]].name;
    }
    if (given && !names[0])
        memcpy((void *)names, given, 3 * sizeof *names);
}

static plymap_status open_temporary(const plymap_writer *first, pm_region region, plymap_file **file,
                                    plymap_error *error) {
    plymap_options options = {.struct_size = sizeof options,
                              .name = first->options.name,
                              .threads = first->options.threads,
                              .no_cache = true,
                              .max_header_bytes = region.size,
                              .max_elements = region.size,
                              .max_properties = region.size,
                              .max_line_bytes = region.size};
    rename_positions(first, options.position);
    int fd = -1;
    if (!region.file || pm_handle_borrow(region.file, O_RDONLY, &fd) != 0)
        return plymap_open_memory(region.data, region.size, &options, file, error);
    plymap_status status = plymap_open_fd(fd, &options, file, error);
    pm_handle_return(region.file, fd);
    return status;
}

/* The first pass has done what the options ask, and said what there is to say. */
static plymap_status take_over(plymap_writer *first, plymap_writer *final, pm_region *region, plymap_error *error) {
    final->options.drop_count = 0;
    final->options.narrow = final->options.left_handed = final->options.compatible = false;
    final->options.keep_names = true;
    const char *warning;
    for (size_t i = 0; (warning = pm_warning_at(&first->warnings, i)); i++)
        PM_TRY(pm_warn(&final->warnings, error, "%s", warning));
    if (first->file)
        PM_TRY(pm_destination_set_source(&final->destination, first->file, error));
    return pm_sink_map(first->unordered->sink, region, error);
}

plymap_status pm_unordered_finish(plymap_writer *writer, plymap_error *error) {
    plymap_writer *final = writer->unordered->final;
    if (final->state != PM_WRITER_NEW)
        return plymap_writer_finish(final, error);
    pm_region region;
    plymap_file *file;
    PM_TRY(pm_writer_result(final, take_over(writer, final, &region, error), error));
    PM_TRY(open_temporary(writer, region, &file, error));
    plymap_status status = plymap_writer_convert(final, file, error);
    if (status == PLYMAP_OK)
        status = plymap_writer_finish(final, error);
    plymap_close(file);
    return status;
}
