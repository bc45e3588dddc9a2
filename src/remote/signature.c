/* Signs a GET request to S3, by version 4 of Amazon's scheme.
 *
 * Both sides write the request in one fixed form: the method, path and query, some headers sorted by name, and a hash
 * of the body. The signature is an HMAC of the time and that form's hash. Its key comes from the secret by a chain of
 * HMACs over the day, the region and the service. All x-amz-* headers must be signed; Host and Range are too. */
#include "remote/signature.h"

#include "base/arithmetic.h"
#include "print/print.h"
#include "remote/lines.h"
#include "remote/sha256.h"

#include <stdio.h>

#define ALGORITHM "AWS4-HMAC-SHA256"

enum { DAY_LENGTH = 8 };

typedef struct signer {
    const pm_aws *aws;
    char time[80];   /* as 20240131T235959Z */
    pm_buffer names; /* of the signed headers, with semicolons between them */
    pm_buffer text;
} signer;

static void put_hex(pm_buffer *out, pm_sha256 hash) {
    for (size_t i = 0; i < sizeof hash.bytes; i++)
        pm_put(out, (char[]){"0123456789abcdef"[hash.bytes[i] >> 4], "0123456789abcdef"[hash.bytes[i] & 15]}, 2);
}

static int lower(char c) {
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

static void put_lower(pm_buffer *out, pm_span text) {
    for (size_t i = 0; i < text.size; i++)
        pm_put(out, &(char){(char)lower(text.data[i])}, 1);
}

static int compare_names(pm_span a, pm_span b) {
    for (size_t i = 0; i < pm_min(a.size, b.size); i++)
        if (lower(a.data[i]) != lower(b.data[i]))
            return lower(a.data[i]) - lower(b.data[i]);
    return (a.size > b.size) - (a.size < b.size);
}

/* Returns the first name of a signed header that sorts after `last`, or an empty one. */
static pm_span name_after(pm_span headers, pm_span last) {
    pm_span next = {"", 0};
    while (headers.size > 0) {
        pm_span line = pm_take_until(&headers, '\n');
        pm_span name = pm_take_until(&line, ':');
        bool is_signed = pm_span_starts(name, "x-amz-") || pm_span_is_among(name, "host range");
        if (is_signed && compare_names(name, last) > 0 && (next.size == 0 || compare_names(name, next) < 0))
            next = name;
    }
    return next;
}

/* The values of one name are joined by commas, and any run of spaces is one. */
static void put_values(pm_buffer *out, pm_span headers, pm_span name) {
    for (const char *before = ":"; headers.size > 0;) {
        pm_span line = pm_take_until(&headers, '\n');
        if (compare_names(pm_take_until(&line, ':'), name) != 0)
            continue;
        for (pm_span word; (word = pm_span_word(&line)).size > 0; before = " ")
            pm_printf(out, "%s%.*s", before, (int)word.size, word.data);
        before = ",";
    }
    pm_puts(out, "\n");
}

static pm_sha256 hash_request(signer *self, const pm_url *url, pm_span headers) {
    pm_printf(&self->text, "GET\n%.*s\n%.*s\n", (int)url->path.size, url->path.data, (int)url->query.size,
              url->query.data);
    for (pm_span name = {"", 0}; (name = name_after(headers, name)).size > 0;) {
        pm_puts(&self->names, self->names.size > 0 ? ";" : "");
        put_lower(&self->names, name);
        put_lower(&self->text, name);
        put_values(&self->text, headers, name);
    }
    pm_printf(&self->text, "\n%.*s\n", (int)self->names.size, pm_text_of(&self->names).data);
    put_hex(&self->text, pm_sha256_of(pm_span_of("")));
    return pm_sha256_of(pm_text_of(&self->text));
}

static void put_scope(const signer *self, pm_buffer *out) {
    pm_printf(out, "%.*s/%s/s3/aws4_request", DAY_LENGTH, self->time, self->aws->region);
}

static pm_sha256 sign(signer *self, pm_sha256 request) {
    self->text.size = 0;
    pm_printf(&self->text, "AWS4%s", self->aws->secret_key);
    pm_sha256 key = pm_sha256_hmac(pm_text_of(&self->text), (pm_span){self->time, DAY_LENGTH});
    const char *chain[] = {self->aws->region, "s3", "aws4_request"};
    for (size_t i = 0; i < PM_LENGTH(chain); i++)
        key = pm_sha256_hmac(pm_sha256_span(&key), pm_span_of(chain[i]));
    self->text.size = 0;
    pm_printf(&self->text, ALGORITHM "\n%s\n", self->time);
    put_scope(self, &self->text);
    pm_puts(&self->text, "\n");
    put_hex(&self->text, request);
    return pm_sha256_hmac(pm_sha256_span(&key), pm_text_of(&self->text));
}

plymap_status pm_sign_request(const pm_aws *aws, const pm_url *url, time_t now, pm_buffer *headers,
                              plymap_error *error) {
    signer self = {.aws = aws};
    struct tm utc = {0};
    gmtime_r(&now, &utc);
    (void)snprintf(self.time, sizeof self.time, "%04d%02d%02dT%02d%02d%02dZ", utc.tm_year + 1900, utc.tm_mon + 1,
                   utc.tm_mday, utc.tm_hour, utc.tm_min, utc.tm_sec);
    pm_puts(headers, "Host: ");
    pm_url_put_host(headers, url);
    pm_printf(headers, "\nx-amz-date: %s\nx-amz-content-sha256: ", self.time);
    put_hex(headers, pm_sha256_of(pm_span_of("")));
    pm_puts(headers, "\n");
    if (aws->session_token[0])
        pm_printf(headers, "x-amz-security-token: %s\n", aws->session_token);
    pm_sha256 signature = sign(&self, hash_request(&self, url, pm_text_of(headers)));
    pm_printf(headers, "Authorization: " ALGORITHM " Credential=%s/", aws->access_key);
    put_scope(&self, headers);
    pm_printf(headers, ", SignedHeaders=%.*s, Signature=", (int)self.names.size, pm_text_of(&self.names).data);
    put_hex(headers, signature);
    pm_puts(headers, "\n");
    headers->failed |= self.names.failed || self.text.failed;
    pm_buffer_free(&self.names);
    pm_buffer_free(&self.text);
    return pm_printed(headers, error);
}
