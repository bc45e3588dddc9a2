/* The settings for S3. A variable comes first, then the credentials file, and then the config file. */
#include "remote/aws.h"

#include "base/arithmetic.h"
#include "io/descriptor.h"
#include "print/print.h"
#include "remote/lines.h"
#include "remote/profile.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MOST_FILE_BYTES = PM_MIB(16) };

typedef struct aws_loader {
    pm_arena *arena;
    pm_buffer credentials;
    pm_buffer config;
    pm_profile_section sections[3]; /* of the profile, the one that counts most first */
    size_t section_count;
    bool lacks_memory;
} aws_loader;

static pm_span variable(const char *name) {
    const char *value = secure_getenv(name);
    return pm_span_trim(pm_span_of(value ? value : ""));
}

static pm_span either(pm_span first, pm_span second) {
    return first.size > 0 ? first : second;
}

static const char *keep(aws_loader *self, pm_span value) {
    const char *copy = pm_arena_copy(self->arena, value.data, value.size);
    self->lacks_memory |= !copy;
    return copy ? copy : "";
}

static int read_all(int fd, pm_buffer *text) {
    for (;;) {
        if (text->size > MOST_FILE_BYTES || pm_buffer_reserve(text, PM_KIB(4), NULL) != PLYMAP_OK)
            return text->failed ? ENOMEM : EFBIG;
        ssize_t count = read(fd, text->data + text->size, text->capacity - text->size);
        if (count == 0 || (count < 0 && errno != EINTR))
            return count == 0 ? 0 : errno;
        text->size += count > 0 ? (size_t)count : 0;
    }
}

/* A file that does not exist is empty. */
static plymap_status read_file(const char *variable_name, const char *usual, pm_buffer *text, plymap_error *error) {
    pm_span given = variable(variable_name);
    pm_span name = either(given, pm_span_of(usual));
    pm_span home = {"", 0};
    if (pm_span_starts(name, "~/")) {
        if ((home = variable("HOME")).size == 0)
            return PLYMAP_OK;
        name = (pm_span){name.data + 1, name.size - 1};
    }
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%.*s%.*s", (int)home.size, home.data, (int)name.size, name.data);
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    int code = fd < 0 ? errno : read_all(fd, text);
    pm_close(fd);
    return code == 0 || code == ENOENT || code == ENOTDIR ? PLYMAP_OK
                                                          : pm_fail_system(error, code, "cannot read %s", path);
}

static pm_span setting(const aws_loader *self, const char *key) {
    pm_span value = {"", 0};
    for (size_t i = 0; i < self->section_count; i++)
        value = either(value, pm_profile_value(self->sections[i], NULL, key));
    return value;
}

static plymap_status choose_profile(aws_loader *self, plymap_error *error) {
    pm_span named = either(variable("AWS_PROFILE"), variable("AWS_DEFAULT_PROFILE"));
    const char *name = keep(self, either(named, pm_span_of("default")));
    bool is_default = strcmp(name, "default") == 0;
    self->sections[0] = (pm_profile_section){pm_text_of(&self->credentials), "", name};
    self->sections[1] = (pm_profile_section){pm_text_of(&self->config), "profile", name};
    self->sections[2] = (pm_profile_section){pm_text_of(&self->config), "", name};
    self->section_count = is_default ? 3 : 2;
    if (is_default || self->lacks_memory || pm_profile_exists(self->sections[0]) ||
        pm_profile_exists(self->sections[1]))
        return PLYMAP_OK;
    return pm_fail_argument(error, "the AWS profile \"%s\" is in neither the credentials file nor the config file",
                            name);
}

/* To go on anonymously, or with the keys that only start a role, would end in a refusal that explains nothing. */
static plymap_status refuse_other_logins(const aws_loader *self, bool has_keys, plymap_error *error) {
    static const char *const keys[] = {"role_arn", "sso_session", "sso_start_url", "credential_process"};
    for (size_t i = 0; i < (has_keys ? 1 : PM_LENGTH(keys)); i++)
        if (setting(self, keys[i]).size > 0)
            return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED,
                           "the AWS profile \"%s\" logs in by %s, which plymap cannot; `aws configure "
                           "export-credentials --format env` gives its keys, and AWS_NO_SIGN_REQUEST=yes does without",
                           self->sections[0].name, keys[i]);
    return PLYMAP_OK;
}

static bool fits_in_header(const char *text) {
    while (*text > ' ' && *text < 127)
        text++;
    return !*text;
}

/* The three values come from one place. */
static plymap_status find_keys(aws_loader *self, pm_aws *aws, plymap_error *error) {
    pm_span access = variable("AWS_ACCESS_KEY_ID");
    pm_span secret = variable("AWS_SECRET_ACCESS_KEY");
    pm_span token = either(variable("AWS_SESSION_TOKEN"), variable("AWS_SECURITY_TOKEN"));
    bool is_from_profile = access.size == 0 && secret.size == 0;
    for (size_t i = 0; access.size == 0 && secret.size == 0 && i < self->section_count; i++) {
        access = pm_profile_value(self->sections[i], NULL, "aws_access_key_id");
        secret = pm_profile_value(self->sections[i], NULL, "aws_secret_access_key");
        token = pm_profile_value(self->sections[i], NULL, "aws_session_token");
    }
    if (is_from_profile)
        PM_TRY(refuse_other_logins(self, access.size > 0, error));
    if ((access.size == 0) != (secret.size == 0))
        return pm_fail_argument(error, "%s has an access key or a secret key for AWS, but not both",
                                is_from_profile ? "the profile" : "the environment");
    aws->access_key = keep(self, access);
    aws->secret_key = keep(self, secret);
    aws->session_token = keep(self, token);
    if (!fits_in_header(aws->access_key) || !fits_in_header(aws->session_token))
        return pm_fail_argument(error, "the access key or session token for AWS has a space or an odd character");
    return PLYMAP_OK;
}

static plymap_status find_endpoint(aws_loader *self, pm_aws *aws, plymap_error *error) {
    pm_profile_section services = {pm_text_of(&self->config), "services", keep(self, setting(self, "services"))};
    pm_span endpoint = either(either(variable("AWS_ENDPOINT_URL_S3"), variable("AWS_ENDPOINT_URL")),
                              either(pm_profile_value(services, "s3", "endpoint_url"), setting(self, "endpoint_url")));
    while (pm_span_ends(endpoint, "/"))
        endpoint.size--;
    aws->endpoint = keep(self, endpoint);
    pm_url url;
    if (!aws->endpoint[0] ||
        (pm_url_parse(aws->endpoint, &url, NULL) == PLYMAP_OK && url.scheme != PM_S3 && !strpbrk(aws->endpoint, "@?#")))
        return PLYMAP_OK;
    return pm_fail_argument(error, "the endpoint for S3 must be http:// or https://, a host, and at most a path");
}

bool pm_aws_is_region(const char *text) {
    return text[0] && !text[strspn(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_")];
}

static plymap_status load(aws_loader *self, pm_aws *aws, plymap_error *error) {
    PM_TRY(read_file("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials", &self->credentials, error));
    PM_TRY(read_file("AWS_CONFIG_FILE", "~/.aws/config", &self->config, error));
    PM_TRY(choose_profile(self, error));
    if (!pm_span_is_among(variable("AWS_NO_SIGN_REQUEST"), "yes true on 1"))
        PM_TRY(find_keys(self, aws, error));
    PM_TRY(find_endpoint(self, aws, error));
    aws->ca_bundle = keep(self, either(variable("AWS_CA_BUNDLE"), setting(self, "ca_bundle")));
    aws->region = keep(self, either(either(variable("AWS_REGION"), variable("AWS_DEFAULT_REGION")),
                                    either(setting(self, "region"), pm_span_of("us-east-1"))));
    if (self->lacks_memory)
        return pm_fail_memory(error);
    if (!pm_aws_is_region(aws->region))
        return pm_fail_argument(error, "%s is no AWS region", PM_QUOTE(aws->region, strlen(aws->region)));
    return PLYMAP_OK;
}

plymap_status pm_aws_load(pm_aws *aws, pm_arena *arena, plymap_error *error) {
    aws_loader self = {.arena = arena};
    *aws = (pm_aws){"", "", "", "", "", ""};
    plymap_status status = load(&self, aws, error);
    pm_buffer_free(&self.credentials);
    pm_buffer_free(&self.config);
    return status;
}

/* Amazon's certificate covers one label, so a bucket with a dot stands in the path. */
static bool can_be_label(pm_span bucket) {
    for (const char *at = bucket.data; at < bucket.data + bucket.size; at++)
        if (!strchr("abcdefghijklmnopqrstuvwxyz0123456789-", *at))
            return false;
    return true;
}

void pm_aws_put_url(pm_buffer *out, const pm_aws *aws, pm_span bucket, pm_span key) {
    const char *domain = pm_span_starts(pm_span_of(aws->region), "cn-") ? "amazonaws.com.cn" : "amazonaws.com";
    bool is_in_host = !aws->endpoint[0] && can_be_label(bucket);
    if (is_in_host)
        pm_printf(out, "https://%.*s.s3.%s.%s", (int)bucket.size, bucket.data, aws->region, domain);
    else if (aws->endpoint[0])
        pm_printf(out, "%s/%.*s", aws->endpoint, (int)bucket.size, bucket.data);
    else
        pm_printf(out, "https://s3.%s.%s/%.*s", aws->region, domain, (int)bucket.size, bucket.data);
    pm_puts(out, is_in_host || key.size > 0 ? "/" : "");
    pm_url_put_escaped(out, key, "/");
}
