/* Takes URLs apart, and puts them together for a request or for a message. */
#include "remote/url.h"

#include "base/arithmetic.h"
#include "base/hash.h"
#include "print/print.h"
#include "remote/remote.h"

enum { HTTP_PORT = 80, HTTPS_PORT = 443, LAST_PORT = 65535 };

static const char *const schemes[] = {[PM_HTTP] = "http://", [PM_HTTPS] = "https://", [PM_S3] = "s3://"};

static pm_scheme scheme_of(const char *text) {
    for (pm_scheme scheme = PM_HTTP; scheme <= PM_S3; scheme++)
        if (pm_span_starts(pm_span_of(text), schemes[scheme]))
            return scheme;
    return PM_NO_SCHEME;
}

bool pm_is_url(const char *path) {
    return scheme_of(path) != PM_NO_SCHEME;
}

static unsigned usual_port(pm_scheme scheme) {
    return scheme == PM_HTTPS ? HTTPS_PORT : HTTP_PORT;
}

static bool is_plain(char c) {
    return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c && strchr("-._~", c));
}

/* Returns the length of a name, which may be UTF-8, or of an IPv6 address in brackets. */
static size_t measure_host(const char *text) {
    size_t size = 0;
    if (text[0] == '[') {
        size = 1 + strspn(text + 1, "0123456789abcdefABCDEF:.");
        return text[size] == ']' ? size + 1 : 0;
    }
    while (is_plain(text[size]) || (unsigned char)text[size] > 127)
        size++;
    return size;
}

static bool read_port(const char *at, const char *end, unsigned *port) {
    if (*at != ':')
        return false;
    for (*port = 0; ++at < end && *at >= '0' && *at <= '9' && *port <= LAST_PORT;)
        *port = *port * 10 + (unsigned)(*at - '0');
    return at == end && *port > 0 && *port <= LAST_PORT;
}

static plymap_status parse_s3(const char *rest, pm_url *url, plymap_error *error) {
    size_t size = 0;
    while (is_plain(rest[size]))
        size++;
    if (size == 0 || (rest[size] && rest[size] != '/'))
        return pm_fail_argument(error, "expected s3://BUCKET/KEY; credentials come from the AWS_* variables");
    url->host = (pm_span){rest, size};
    url->path = pm_span_of(rest + size);
    return PLYMAP_OK;
}

plymap_status pm_url_parse(const char *text, pm_url *url, plymap_error *error) {
    *url = (pm_url){.scheme = scheme_of(text), .user = {"", 0}, .query = {"", 0}};
    if (url->scheme == PM_NO_SCHEME)
        return pm_fail_argument(error, "the URL does not start with http:// or https://");
    const char *at = text + strlen(schemes[url->scheme]);
    if (url->scheme == PM_S3)
        return parse_s3(at, url, error);
    const char *end = at + strcspn(at, "/?#");
    const char *sign = memrchr(at, '@', (size_t)(end - at));
    if (sign) {
        url->user = (pm_span){at, (size_t)(sign - at)};
        at = sign + 1;
    }
    url->host = (pm_span){at, measure_host(at)};
    url->port = usual_port(url->scheme);
    at += url->host.size;
    if (url->host.size == 0 || (at < end && !read_port(at, end, &url->port)))
        return pm_fail_argument(error, "the URL's host or port is malformed; in a password, write / ? # as %s",
                                "%2F %3F %23");
    url->path = (pm_span){end, strcspn(end, "?#")};
    at = end + url->path.size;
    if (*at == '?')
        url->query = (pm_span){at + 1, strcspn(at + 1, "#")};
    return PLYMAP_OK;
}

void pm_url_put_host(pm_buffer *out, const pm_url *url) {
    pm_put(out, url->host.data, url->host.size);
    if (url->scheme != PM_S3 && url->port != usual_port(url->scheme))
        pm_printf(out, ":%u", url->port);
}

void pm_url_put_name(pm_buffer *out, const pm_url *url) {
    pm_puts(out, schemes[url->scheme]);
    pm_url_put_host(out, url);
    pm_put(out, url->path.data, url->path.size);
}

plymap_status pm_url_name(const char *url, pm_buffer *name, plymap_error *error) {
    pm_url parts;
    if (pm_url_parse(url, &parts, NULL) == PLYMAP_OK)
        pm_url_put_name(name, &parts);
    else
        pm_printf(name, "%s...", parts.scheme == PM_NO_SCHEME ? "" : schemes[parts.scheme]);
    pm_put(name, "", 1);
    return pm_printed(name, error);
}

void pm_url_put_escaped(pm_buffer *out, pm_span text, const char *kept) {
    for (const char *at = text.data; at < text.data + text.size; at++) {
        if (is_plain(*at) || (*at && strchr(kept, *at)))
            pm_put(out, at, 1);
        else
            pm_printf(out, "%%%02X", (unsigned char)*at);
    }
}

void pm_url_put(pm_buffer *out, const pm_url *url) {
    static const char in_path[] = "%!$&'()*+,;=:@/?[]";
    pm_puts(out, schemes[url->scheme]);
    pm_url_put_escaped(out, url->user, "%:");
    pm_puts(out, url->user.size > 0 ? "@" : "");
    pm_url_put_host(out, url);
    pm_url_put_escaped(out, url->path.size > 0 ? url->path : pm_span_of("/"), in_path);
    pm_puts(out, url->query.size > 0 ? "?" : "");
    pm_url_put_escaped(out, url->query, in_path);
}

static bool is_same_host(pm_span a, pm_span b) {
    bool same = a.size == b.size;
    for (size_t i = 0; same && i < a.size; i++)
        same = pm_span_is((pm_span){a.data + i, 1}, (char[]){b.data[i], 0});
    return same;
}

bool pm_url_shares_credentials(const pm_url *given, const pm_url *other) {
    bool is_upgrade =
        given->scheme == PM_HTTP && given->port == HTTP_PORT && other->scheme == PM_HTTPS && other->port == HTTPS_PORT;
    return is_same_host(given->host, other->host) &&
           (is_upgrade || (given->scheme == other->scheme && given->port == other->port));
}

/* These are the parameters of S3, Google Cloud Storage and CloudFront, and beside "sig" those of Azure. */
static bool signs(pm_span name, bool is_azure) {
    return pm_span_starts(name, "x-amz-") || pm_span_starts(name, "x-goog-") ||
           pm_span_is_among(name, "signature expires awsaccesskeyid googleaccessid key-pair-id policy") ||
           (is_azure && pm_span_is_among(name, "sig se st sp sv sr spr sip skoid sktid skt ske sks skv"));
}

uint64_t pm_url_place(const pm_url *url) {
    uint64_t hash = pm_hash(url->host.data, url->host.size, (uint64_t)url->port << 8 | url->scheme);
    hash = pm_hash(url->path.data, url->path.size, hash);
    bool is_azure =
        memmem(url->query.data, url->query.size, "sig=", 4) && memmem(url->query.data, url->query.size, "sv=", 3);
    for (size_t at = 0, size; at < url->query.size; at += size + 1) {
        const char *start = url->query.data + at;
        size = strcspn(start, "&#");
        if (!signs((pm_span){start, strcspn(start, "=&#")}, is_azure))
            hash = pm_hash(start, size, hash);
    }
    return hash;
}
