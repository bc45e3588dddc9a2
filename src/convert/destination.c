/* Where a writer's bytes end up: a file that appears whole or not at all, or the caller's descriptor. */
#include "convert/destination.h"

#include "base/arithmetic.h"
#include "base/tuning.h"
#include "base/utf8.h"
#include "io/descriptor.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

static plymap_status append_to_sink(void *context, const void *data, size_t size, plymap_error *error) {
    /* Large writes may come straight from a mapping. Where the kernel's copy meets a page that is not mapped yet, it
     * undoes its work and starts again. This is only a hint, which older kernels refuse. */
    if (size >= PM_KIB(512)) {
        size_t skew = (uintptr_t)data % (size_t)getpagesize();
        (void)madvise((char *)data - skew, size + skew, MADV_POPULATE_READ);
    }
    return pm_sink_write(context, pm_sink_size(context), data, size, error);
}

/* Returns the bytes of the character that starts `text`, or 0 for one that could drive a terminal. */
static size_t harmless_character(const uint8_t *text, size_t size) {
    return *text == '\n' || *text == '\t' ? 1 : pm_utf8_printable(text, size);
}

/* Returns 0 or an errno value. */
static int write_escaped(int fd, const uint8_t *text, size_t size) {
    size_t start = 0;
    for (size_t at = 0, length; at < size; at += length) {
        length = harmless_character(text + at, size - at);
        if (length > 0)
            continue;
        char escape[sizeof "\\xff"];
        (void)snprintf(escape, sizeof escape, "\\x%02x", text[at]);
        int code = pm_write_all(fd, text + start, at - start);
        code = code ? code : pm_write_all(fd, escape, sizeof escape - 1);
        if (code)
            return code;
        start = ++at;
    }
    return pm_write_all(fd, text + start, size - start);
}

static plymap_status write_to_descriptor(void *context, const void *data, size_t size, plymap_error *error) {
    const pm_destination *self = context;
    /* These bytes cannot be taken back, and under the guard, the lost pages of a source have read as zeros. */
    if (self->source)
        PM_TRY(pm_file_result(self->source, PLYMAP_OK, error));
    int code = self->escapes ? write_escaped(self->fd, data, size) : pm_write_all(self->fd, data, size);
    return code ? pm_fail_system(error, code, "cannot write") : PLYMAP_OK;
}

plymap_status pm_destination_open(pm_destination *self, const char *compression, const pm_work *work,
                                  plymap_error *error) {
    pm_byte_consumer consumer = {write_to_descriptor, self};
    if (self->path) {
        PM_TRY(pm_output_create(self->path, &self->output, error));
        consumer = (pm_byte_consumer){append_to_sink, pm_output_sink(self->output)};
    }
    return pm_buffered_open(&self->buffered, consumer, compression, work, error);
}

plymap_status pm_destination_set_source(pm_destination *self, const plymap_file *source, plymap_error *error) {
    self->source = source;
    struct stat status;
    if ((self->path ? stat(self->path, &status) : fstat(self->fd, &status)) == 0 && S_ISREG(status.st_mode) &&
        status.st_dev == source->source.status.st_dev && status.st_ino == source->source.status.st_ino)
        return pm_fail(error, PLYMAP_ERROR_ARGUMENT, "this is the input file; write to another name");
    return PLYMAP_OK;
}

plymap_status pm_destination_begin_spool(pm_destination *self, const char *compression, const pm_work *work,
                                         plymap_error *error) {
    PM_TRY(self->output ? pm_sink_create_scratch(pm_output_sink(self->output), &self->spool, error)
                        : pm_sink_create(UINT64_MAX, &self->spool, error));
    return pm_buffered_open(&self->buffered_spool, (pm_byte_consumer){append_to_sink, self->spool}, compression, work,
                            error);
}

plymap_status pm_destination_end_spool(pm_destination *self, uint64_t *size, plymap_error *error) {
    PM_TRY(pm_buffered_finish(&self->buffered_spool, error));
    *size = pm_sink_size(self->spool);
    return PLYMAP_OK;
}

plymap_status pm_destination_copy_spool(pm_destination *self, const pm_work *work, plymap_error *error) {
    enum { STEP = PM_TUNED(PM_MIB(4), 300) };
    pm_region body;
    PM_TRY(pm_sink_map(self->spool, &body, error));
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
}
