/* The settings for S3, and the address and signature that they give. Nothing here makes a request. */
#include "remote/signature.h"

#include "print/print.h"
#include "remote/sha256.h"
#include "support/support.h"

#include <stdlib.h>
#include <unistd.h>

/* Python's hashlib and hmac gave the end of this chain, which takes every length of padding and of key. */
Test(sha256, agrees_with_another_implementation) {
    char key[200];
    char message[200];
    memset(key, 'k', sizeof key);
    memset(message, 'm', sizeof message);
    pm_sha256 pair[2] = {0};
    for (size_t size = 0; size < sizeof key; size++) {
        pair[1] = pm_sha256_of((pm_span){message, size});
        pm_span both = size > 0 ? (pm_span){(const char *)pair, sizeof pair} : pm_sha256_span(&pair[1]);
        pair[0] = pm_sha256_hmac((pm_span){key, size}, both);
    }
    cr_assert_arr_eq(pair[0].bytes, "\xe7\x42\xf1\x53\x3a\x82\x61\xb5\xba\x23\x14\x0a", 12);
}

/* The example in Amazon's documentation of signing a GET. */
Test(signature, is_that_of_the_published_example) {
    pm_aws aws = {.access_key = "AKIAIOSFODNN7EXAMPLE",
                  .secret_key = "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY",
                  .session_token = "",
                  .region = "us-east-1"};
    pm_url url;
    pm_buffer headers = {0};
    pm_puts(&headers, "Range: bytes=0-9\nIf-Match: \"unsigned\"\n");
    ASSERT_OK(pm_url_parse("https://examplebucket.s3.amazonaws.com/test.txt", &url, &test_error));
    ASSERT_OK(pm_sign_request(&aws, &url, 1369353600, &headers, &test_error));
    pm_put(&headers, "", 1);
    ASSERT_HAS((char *)headers.data,
               "/20130524/us-east-1/s3/aws4_request, SignedHeaders=host;range;x-amz-content-sha256;"
               "x-amz-date, Signature=f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41\n");
    pm_buffer_free(&headers);
}

/* Gives the URL of a key under the settings of the moment, or the error. */
static const char *address_of(const char *bucket) {
    pm_arena arena = {0};
    pm_buffer url = {0};
    pm_aws aws;
    if (pm_aws_load(&aws, &arena, &test_error) == PLYMAP_OK)
        pm_aws_put_url(&url, &aws, pm_span_of(bucket), pm_span_of("a/b c"));
    else
        pm_puts(&url, test_error.message);
    const char *text = test_format("%.*s", (int)url.size, (char *)url.data);
    pm_buffer_free(&url);
    pm_arena_free(&arena);
    return text;
}

static void start_afresh(const char *config) {
    for (char **variable = environ; *variable;) {
        if (strncmp(*variable, "AWS_", 4) == 0)
            unsetenv(test_format("%.*s", (int)strcspn(*variable, "="), *variable));
        else
            variable++;
    }
    setenv("HOME", test_path("home"), true);
    setenv("AWS_CONFIG_FILE", test_write("config", test_text(config)), true);
}

Test(settings, the_address_follows_the_region) {
    start_afresh("");
    cr_assert_str_eq(address_of("survey"), "https://survey.s3.us-east-1.amazonaws.com/a/b%20c");
    start_afresh("[default]\nregion = eu-west-2");
    cr_assert_str_eq(address_of("my.survey"), "https://s3.eu-west-2.amazonaws.com/my.survey/a/b%20c");
    setenv("AWS_DEFAULT_REGION", "cn-north-1", true);
    cr_assert_str_eq(address_of("survey"), "https://survey.s3.cn-north-1.amazonaws.com.cn/a/b%20c");
    setenv("AWS_REGION", "x.test/", true);
    ASSERT_HAS(address_of("survey"), "is no AWS region");
}

Test(settings, the_most_particular_endpoint_counts) {
    start_afresh("[default]\nendpoint_url = http://127.0.0.1:1/\n[profile p]\nendpoint_url = http://127.0.0.1:1\n"
                 "services = s\n[services s]\nsqs =\n endpoint_url = http://127.0.0.1:9\ns3 =\n endpoint_url = "
                 "http://127.0.0.1:2");
    cr_assert_str_eq(address_of("b"), "http://127.0.0.1:1/b/a/b%20c");
    setenv("AWS_PROFILE", "p", true);
    cr_assert_str_eq(address_of("b"), "http://127.0.0.1:2/b/a/b%20c");
    setenv("AWS_ENDPOINT_URL", "http://127.0.0.1:3/base", true);
    cr_assert_str_eq(address_of("b"), "http://127.0.0.1:3/base/b/a/b%20c");
    setenv("AWS_ENDPOINT_URL_S3", "127.0.0.1:4", true);
    ASSERT_HAS(address_of("b"), "must be http:// or https://");
}
