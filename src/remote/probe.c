/* Makes the one request with which a file is opened, or a page of a listing is read. */
#include "remote/probe.h"

static plymap_status start_again(void *context, const pm_reply *reply, const char *address, plymap_error *error) {
    pm_probe *self = context;
    self->reply = *reply;
    self->address.size = 0;
    PM_TRY(pm_buffer_append(&self->address, address, strlen(address) + 1, error));
    return pm_sink_truncate(self->bytes, 0, error);
}

static bool lies_elsewhere(const pm_resource *resource, const pm_reply *refusal) {
    return resource->url.scheme == PM_S3 && pm_aws_is_region(refusal->region) && !pm_reply_is_absent(refusal) &&
           strcmp(refusal->region, resource->aws.region) != 0;
}

plymap_status pm_probe_run(pm_probe *probe, pm_resource *resource, const pm_work *work, plymap_error *error) {
    if (!probe->bytes)
        PM_TRY(pm_sink_create(probe->most_bytes, &probe->bytes, error));
    pm_download download = {.resource = resource,
                            .address = resource->address,
                            .ranges = &(pm_byte_range){0, probe->wanted},
                            .range_count = probe->wanted > 0,
                            .is_probe = true,
                            .target = pm_sink_target(probe->bytes),
                            .accept = start_again,
                            .context = probe,
                            .work = work};
    plymap_status status = pm_download_run(&download, error);
    if (status == PLYMAP_ERROR_SYSTEM && lies_elsewhere(resource, &download.refusal)) {
        const char *region = pm_arena_copy(&resource->arena, download.refusal.region, strlen(download.refusal.region));
        if (!region)
            return pm_fail_memory(error);
        resource->aws.region = region;
        PM_TRY(pm_resource_locate(resource, error));
        download.address = resource->address;
        status = pm_download_run(&download, error);
    }
    if (pm_reply_is_denied(&download.refusal) && resource->url.scheme == PM_S3 && !resource->aws.access_key[0])
        pm_error_append(error,
                        "; the request was anonymous, since neither the AWS_* variables nor a profile have keys");
    return status;
}

void pm_probe_free(pm_probe *probe) {
    pm_sink_free(probe->bytes);
    pm_buffer_free(&probe->address);
}
