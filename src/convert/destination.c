/* Where a writer's bytes end up: a file that appears whole or not at all, a descriptor, or a callback. */
#include "convert/destination.h"

#include "base/arithmetic.h"
#include "io/descriptor.h"
#include "print/escape.h"

#include <unistd.h>

static plymap_status append_to_output(void *context, const void *data, size_t size, plymap_error *error) {
    const pm_destination *self = context;
    return pm_sink_append(pm_output_sink(self->output), data, size, self->work, error);
}

static plymap_status append_to_spool(void *context, const void *data, size_t size, plymap_error *error) {
    const pm_destination *self = context;
    return pm_sink_append(self->spool, data, size, self->work, error);
}

static plymap_status write_to_descriptor(int fd, const void *data, size_t size, plymap_error *error) {
    int code = pm_write_all(fd, data, size);
    return code ? pm_fail_system(error, code, "cannot write") : PLYMAP_OK;
}

static plymap_status write_to_terminal(int fd, pm_span text, plymap_error *error) {
    pm_buffer shown = {0};
    pm_show_text(&shown, text, "\n\t");
    plymap_status status =
        shown.failed ? pm_fail_memory(error) : write_to_descriptor(fd, shown.data, shown.size, error);
    pm_buffer_free(&shown);
    return status;
}

static plymap_status write_in_place(void *context, const void *data, size_t size, plymap_error *error) {
    const pm_destination *self = context;
    /* These bytes cannot be taken back, and under the guard, the lost pages of a source have read as zeros. */
    if (self->source)
        PM_TRY(pm_file_result(self->source, PLYMAP_OK, error));
    if (self->to.write) {
        plymap_error own = {0};
        return pm_error_from_callback(self->to.write(self->to.user, data, size, &own), &own, error);
    }
    return self->escapes ? write_to_terminal(self->to.fd, (pm_span){data, size}, error)
                         : write_to_descriptor(self->to.fd, data, size, error);
}

plymap_status pm_destination_open(pm_destination *self, const char *compression, bool is_text, const pm_work *work,
                                  plymap_error *error) {
    pm_byte_consumer consumer = {.write = write_in_place, .context = self};
    self->work = work;
    if (self->to.path)
        PM_TRY(pm_output_open_in_place(self->to.path, &self->to.fd, error));
    self->owns_fd = self->to.path && self->to.fd >= 0;
    self->escapes = is_text && self->to.fd >= 0 && isatty(self->to.fd);
    if (self->to.path && !self->owns_fd) {
        PM_TRY(pm_output_create(self->to.path, &self->output, error));
        consumer = (pm_byte_consumer){.write = append_to_output, .context = self, .likes_long_writes = true};
    }
    return pm_buffered_open(&self->buffered, consumer, compression, work, error);
}

plymap_status pm_destination_set_source(pm_destination *self, const plymap_file *source, plymap_error *error) {
    self->source = source;
    struct stat status;
    if ((self->to.path ? stat(self->to.path, &status) : fstat(self->to.fd, &status)) == 0 && S_ISREG(status.st_mode) &&
        pm_file_reads(source, &status))
        return pm_fail_argument(error, "this is the input file; write to another name");
    return PLYMAP_OK;
}

plymap_status pm_destination_begin_spool(pm_destination *self, const char *compression, const pm_work *work,
                                         plymap_error *error) {
    PM_TRY(self->output ? pm_sink_create_scratch(pm_output_sink(self->output), &self->spool, error)
                        : pm_sink_create(UINT64_MAX, &self->spool, error));
    pm_byte_consumer consumer = {.write = append_to_spool, .context = self, .likes_long_writes = true};
    return pm_buffered_open(&self->buffered_spool, consumer, compression, work, error);
}

plymap_status pm_destination_end_spool(pm_destination *self, pm_region *body, plymap_error *error) {
    PM_TRY(pm_buffered_finish(&self->buffered_spool, error));
    return pm_sink_map(self->spool, body, error);
}

plymap_status pm_destination_copy_spool(pm_destination *self, pm_region body, const pm_work *work,
                                        plymap_error *error) {
    enum { STEP = PM_TUNED(PM_MIB(4), 300) };
    for (uint64_t done = 0; done < body.size; done += STEP) {
        PM_TRY(pm_progress(work, "finishing", done, body.size, error));
        PM_TRY(pm_buffered_write(&self->buffered, body.data + done, pm_min(STEP, body.size - done), error));
    }
    return PLYMAP_OK;
}

plymap_status pm_destination_commit(pm_destination *self, plymap_error *error) {
    PM_TRY(pm_buffered_finish(&self->buffered, error));
    return self->output ? pm_output_commit(self->output, error) : PLYMAP_OK;
}

void pm_destination_free(pm_destination *self) {
    pm_buffered_free(&self->buffered_spool);
    pm_buffered_free(&self->buffered);
    pm_sink_free(self->spool);
    pm_output_free(self->output);
    if (self->owns_fd)
        pm_close(self->to.fd);
}
