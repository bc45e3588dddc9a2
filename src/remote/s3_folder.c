/* Lists a folder of an S3 bucket, page by page. */
#include "base/hash.h"
#include "print/print.h"
#include "remote/lines.h"
#include "remote/listing.h"
#include "remote/probe.h"

#include <errno.h>

/* A page has a thousand keys of at most a kilobyte, which escapes may triple. */
enum { MOST_PAGE_BYTES = PM_MIB(16) };

typedef struct folder_lister {
    pm_resource resource;
    pm_probe probe;
    pm_buffer query;
    pm_buffer token;
} folder_lister;

/* The parameters stand in the order in which they are signed. */
static plymap_status ask_for_page(folder_lister *self, pm_span prefix, const pm_work *work, plymap_error *error) {
    self->query.size = 0;
    if (self->token.size > 0) {
        pm_puts(&self->query, "continuation-token=");
        pm_url_put_escaped(&self->query, pm_text_of(&self->token), "");
        pm_puts(&self->query, "&");
    }
    pm_puts(&self->query, "delimiter=%2F&encoding-type=url&list-type=2&prefix=");
    pm_url_put_escaped(&self->query, prefix, "");
    pm_put(&self->query, "", 1);
    PM_TRY(pm_printed(&self->query, error));
    self->resource.listing = (const char *)self->query.data;
    PM_TRY(pm_resource_locate(&self->resource, error));
    return pm_probe_run(&self->probe, &self->resource, work, error);
}

static plymap_status list_pages(folder_lister *self, const pm_work *work, pm_s3_visit_fn visit, void *context,
                                plymap_error *error) {
    if (self->resource.url.scheme != PM_S3)
        return pm_fail_argument(error, "only a folder in S3 can be listed; for a web server, write the URLs in a list");
    pm_span prefix = self->resource.url.path;
    pm_take_until(&prefix, '/');
    const char *slash = strrchr(prefix.data, '/');
    pm_span folder = {prefix.data, slash ? (size_t)(slash + 1 - prefix.data) : 0};
    /* Comparing each token with that of the last page whose number is a power of two finds any circle. */
    uint64_t remembered = 0;
    for (uint64_t number = 1;; number++) {
        pm_region page;
        PM_TRY(ask_for_page(self, prefix, work, error));
        PM_TRY(pm_sink_map(self->probe.bytes, &page, error));
        PM_TRY(pm_listing_read((pm_span){(const char *)page.data, page.size}, folder, visit, context, &self->token,
                               error));
        if (self->token.size == 0)
            return PLYMAP_OK;
        uint64_t token = pm_hash(self->token.data, self->token.size, 0);
        if (token == remembered)
            return pm_fail_system(error, EPROTO, "the server's listing goes round in a circle");
        remembered = number & (number - 1) ? remembered : token;
    }
}

plymap_status pm_s3_list(const char *prefix, const plymap_options *options, const pm_work *work, pm_s3_visit_fn visit,
                         void *context, plymap_error *error) {
    folder_lister self = {.probe.most_bytes = MOST_PAGE_BYTES};
    plymap_status status = pm_resource_open(&self.resource, prefix, options, error);
    if (status == PLYMAP_OK)
        status = list_pages(&self, work, visit, context, error);
    pm_arena_free(&self.resource.arena);
    pm_probe_free(&self.probe);
    pm_buffer_free(&self.query);
    pm_buffer_free(&self.token);
    return status;
}
