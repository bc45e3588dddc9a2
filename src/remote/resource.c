/* What a URL names: where to ask for it, with which headers, and which redirects may be followed. */
#include "remote/resource.h"

#include "base/arithmetic.h"
#include "print/print.h"
#include "remote/lines.h"
#include "remote/remote.h"
#include "remote/signature.h"
#include "text/number.h"

#include <errno.h>
#include <stdlib.h>

enum { USUAL_TIMEOUT_MS = 30000, LONGEST_TIMEOUT_S = 1000000 };

/* Frees `text`, and gives a copy in the arena. */
static plymap_status keep(pm_resource *self, pm_buffer *text, const char **kept, plymap_error *error) {
    *kept = text->failed ? NULL : pm_arena_copy(&self->arena, pm_text_of(text).data, text->size);
    pm_buffer_free(text);
    return *kept ? PLYMAP_OK : pm_fail_memory(error);
}

static bool is_header(pm_span name, pm_span value) {
    bool is_sound = name.size > 0 && value.size > 0;
    for (const char *at = name.data; at < name.data + name.size; at++)
        is_sound &= *at > ' ' && *at < 127 && !strchr("\"(),/;<=>?@[\\]{}", *at);
    for (const char *at = value.data; at < value.data + value.size; at++)
        is_sound &= *at == '\t' || ((unsigned char)*at >= ' ' && *at != 127);
    return is_sound;
}

/* A line may be a secret, so a message gives only its number. */
static plymap_status read_headers(const pm_resource *self, pm_span rest, pm_buffer *out, plymap_error *error) {
    bool is_signed = self->url.scheme == PM_S3 && self->aws.access_key[0];
    for (size_t number = 1; rest.size > 0; number++) {
        pm_span line = pm_span_trim(pm_take_until(&rest, '\n'));
        if (line.size == 0)
            continue;
        pm_span name = pm_take_until(&line, ':');
        pm_span value = pm_span_trim(line);
        if (!is_header(name, value))
            return pm_fail_argument(error, "header %zu is malformed; expected \"Name: value\"", number);
        if (pm_span_is_among(name, "range if-range if-match accept-encoding") ||
            (is_signed &&
             pm_span_is_among(name, "authorization host x-amz-date x-amz-content-sha256 x-amz-security-token")))
            return pm_fail_argument(error, "plymap sets the header %.*s itself", (int)name.size, name.data);
        pm_printf(out, "%.*s: %.*s\n", (int)name.size, name.data, (int)value.size, value.data);
    }
    return PLYMAP_OK;
}

static plymap_status read_timeout(pm_resource *self, plymap_error *error) {
    const char *text = secure_getenv("PLYMAP_HTTP_TIMEOUT");
    double seconds;
    self->timeout_ms = USUAL_TIMEOUT_MS;
    if (!text || !text[0])
        return PLYMAP_OK;
    if (pm_parse_number(pm_span_of(text), '.', PLYMAP_REAL64, &seconds) != PM_NUMBER_OK ||
        !(seconds >= 0.001 && seconds <= LONGEST_TIMEOUT_S))
        return pm_fail_argument(error, "PLYMAP_HTTP_TIMEOUT is %s; expected seconds, such as 30",
                                PM_QUOTE(text, strlen(text)));
    self->timeout_ms = (uint64_t)(seconds * 1000);
    return PLYMAP_OK;
}

static plymap_status find_certificates(pm_resource *self, plymap_error *error) {
    const char *choices[] = {self->aws.ca_bundle, secure_getenv("CURL_CA_BUNDLE"), secure_getenv("SSL_CERT_FILE")};
    pm_buffer path = {0};
    for (size_t i = 0; i < PM_LENGTH(choices) && path.size == 0; i++)
        pm_puts(&path, choices[i] ? choices[i] : "");
    return keep(self, &path, &self->ca_file, error);
}

plymap_status pm_resource_locate(pm_resource *resource, plymap_error *error) {
    pm_buffer address = {0};
    pm_span key = resource->listing ? pm_span_of("") : resource->url.path;
    pm_take_until(&key, '/');
    if (resource->url.scheme == PM_S3)
        pm_aws_put_url(&address, &resource->aws, resource->url.host, key);
    else
        pm_url_put(&address, &resource->url);
    if (resource->listing)
        pm_printf(&address, "?%s", resource->listing);
    PM_TRY(keep(resource, &address, &resource->address, error));
    return pm_url_parse(resource->address, &resource->server, error);
}

plymap_status pm_resource_open(pm_resource *resource, const char *url, const plymap_options *options,
                               plymap_error *error) {
    pm_buffer text = {0};
    pm_puts(&text, url);
    PM_TRY(keep(resource, &text, &url, error));
    PM_TRY(pm_url_parse(url, &resource->url, error));
    pm_url_put_name(&text, &resource->url);
    PM_TRY(keep(resource, &text, &resource->name, error));
    if (resource->url.scheme == PM_S3)
        PM_TRY(pm_aws_load(&resource->aws, &resource->arena, error));
    plymap_status status =
        read_headers(resource, pm_span_of(options && options->headers ? options->headers : ""), &text, error);
    PM_TRY(keep(resource, &text, &resource->headers, error));
    PM_TRY(status);
    PM_TRY(read_timeout(resource, error));
    PM_TRY(find_certificates(resource, error));
    return pm_resource_locate(resource, error);
}

plymap_status pm_resource_add_headers(const pm_resource *resource, const char *address, pm_buffer *headers,
                                      plymap_error *error) {
    pm_url url;
    PM_TRY(pm_url_parse(address, &url, error));
    if (pm_url_shares_credentials(&resource->server, &url)) {
        pm_puts(headers, resource->headers);
        if (resource->url.scheme == PM_S3 && resource->aws.access_key[0])
            PM_TRY(pm_sign_request(&resource->aws, &url, time(NULL), headers, error));
    }
    return pm_printed(headers, error);
}

plymap_status pm_resource_redirect(const pm_resource *resource, const char *location, pm_buffer *address,
                                   plymap_error *error) {
    pm_url from;
    pm_url to;
    PM_TRY(pm_url_parse((const char *)address->data, &from, error));
    if (pm_url_parse(location, &to, NULL) != PLYMAP_OK || to.scheme == PM_S3)
        return pm_fail_system(error, EPROTO, "the server redirects to something that is no HTTP or HTTPS URL");
    if (from.scheme == PM_HTTPS && to.scheme == PM_HTTP)
        return pm_fail_system(error, EPROTO, "the server redirects from HTTPS down to HTTP, which is not followed");
    to.user = pm_url_shares_credentials(&resource->server, &to) ? resource->server.user : pm_span_of("");
    address->size = 0;
    pm_url_put(address, &to);
    pm_put(address, "", 1);
    return pm_printed(address, error);
}
