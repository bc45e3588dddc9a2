/* URLs, reply headers, S3 listings and profile files. Nothing here makes a request. */
#include "base/arithmetic.h"
#include "print/print.h"
#include "remote/listing.h"
#include "remote/profile.h"
#include "remote/reply.h"
#include "remote/url.h"
#include "support/support.h"

static const char *take_text(pm_buffer *buffer) {
    const char *text = test_format("%.*s", (int)buffer->size, buffer->data ? (char *)buffer->data : "");
    pm_buffer_free(buffer);
    return text;
}

static pm_url url_of(const char *text) {
    pm_url url;
    ASSERT_OK(pm_url_parse(text, &url, &test_error));
    return url;
}

Test(url, is_shown_without_secrets_and_sent_escaped) {
    static const char *const cases[][3] = {
        {"HTTP://a.test:80", "http://a.test", "http://a.test/"},
        {"https://u:p@w@a.test:8/é b?k=v w#f", "https://a.test:8/é b", "https://u:p%40w@a.test:8/%C3%A9%20b?k=v%20w"},
        {"http://a.test\\@b.test/%41", "http://b.test/%41", "http://a.test%5C@b.test/%41"},
        {"http://[::1]:81?a/b", "http://[::1]:81", "http://[::1]:81/?a/b"},
        {"s3://bucket/a?b#c", "s3://bucket/a?b#c"},
        {"http://u:se/cret@a.test/", "http://..."},
        {"http://a.test:65536/", "http://..."},
        {"s3://key:secret@bucket/a", "s3://..."},
    };
    for (size_t i = 0; i < PM_LENGTH(cases); i++) {
        pm_buffer text = {0};
        ASSERT_OK(pm_url_name(cases[i][0], &text, &test_error));
        cr_assert_str_eq(take_text(&text), cases[i][1]);
        if (!cases[i][2])
            continue;
        pm_url url = url_of(cases[i][0]);
        pm_url_put(&text, &url);
        cr_assert_str_eq(take_text(&text), cases[i][2]);
    }
    cr_assert(!pm_is_url("http:/a") && !pm_is_url("ftp://a") && !pm_is_url("./s3://a"));
}

static bool shares(const char *given, const char *other) {
    pm_url urls[] = {url_of(given), url_of(other)};
    return pm_url_shares_credentials(&urls[0], &urls[1]);
}

Test(url, credentials_go_to_the_same_server_or_to_its_https) {
    cr_assert(shares("http://a.test/x", "http://A.test:80/y") && shares("http://a.test", "https://a.test"));
    cr_assert(!shares("https://a.test", "http://a.test") && !shares("http://a.test", "http://a.test:81"));
    cr_assert(!shares("http://a.test", "http://a.test.b") && !shares("http://a.test", "http://a.test@b.test"));
}

static uint64_t place_of(const char *text) {
    pm_url url = url_of(text);
    return pm_url_place(&url);
}

Test(url, a_signature_does_not_change_the_place_but_other_parameters_do) {
    uint64_t place = place_of("https://a.test/f?id=1");
    cr_assert_eq(place, place_of("https://u@a.test/f?X-Amz-Date=5&id=1&Signature=x#y"));
    cr_assert_eq(place, place_of("https://a.test/f?sv=1&se=2&id=1&sig=x"));
    cr_assert_neq(place, place_of("https://a.test/f?se=2&id=1"));
    cr_assert_neq(place, place_of("https://a.test/f?id=2"));
    cr_assert_neq(place, place_of("https://a.test:1/f?id=1"));
}

static pm_reply reply_with(const char *line) {
    pm_reply reply;
    pm_reply_take_line(&reply, pm_span_of("HTTP/1.1 206 Partial Content"));
    pm_reply_take_line(&reply, pm_span_of(line));
    return reply;
}

Test(reply, a_header_is_read_or_counts_as_absent) {
    pm_reply reply = reply_with("content-range:  bytes 5-9/10 ");
    cr_assert(reply.status == 206 && reply.first == 5 && reply.last == 9 && reply.total == 10);
    static const char *const bad[] = {"bytes 5-10/10", "bytes 6-5/10", "rows 1-2/10",
                                      "bytes */10",    "bytes -1-2/9", "bytes 1-99999999999999999999/*"};
    for (size_t i = 0; i < PM_LENGTH(bad); i++)
        cr_assert_eq(reply_with(test_format("Content-Range: %s", bad[i])).first, PM_NOT_SAID, "%s", bad[i]);
    cr_assert_eq(reply_with("Last-Modified: Sun, 09 Sep 2001 01:46:40 GMT").modified, 1000000000);
    cr_assert_eq(reply_with("Last-Modified: yesterday").modified, PM_NOT_SAID);
    reply = reply_with("ETag: W/\"a/b\"");
    cr_assert(reply.etag_is_weak && strcmp(reply.etag, "\"a/b\"") == 0);
    cr_assert(reply_with("Content-Encoding: aws-chunked, GZIP").is_compressed);
    cr_assert(!reply_with("Content-Encoding: UTF-8").is_compressed);
}

static plymap_status note_object(void *context, const pm_s3_object *object, plymap_error *error) {
    (void)error;
    bool has_version = object->version == pm_object_version(object->size, pm_span_of("\"e\""));
    pm_printf(context, "%s%s %d%s|", object->name, object->is_folder ? "/" : "", (int)object->size,
              has_version ? "e" : "");
    return PLYMAP_OK;
}

static plymap_status list(const char *inner, const char **found) {
    pm_buffer text = {0};
    pm_buffer next = {0};
    const char *page = test_format("<?xml?><ListBucketResult xmlns=\"x\">%s</ListBucketResult>", inner);
    plymap_status status = pm_listing_read(pm_span_of(page), pm_span_of("t/"), note_object, &text, &next, &test_error);
    *found = test_format("%s%s", take_text(&text), take_text(&next));
    return status;
}

#define OBJECT(key) "<Contents><Key>" key "</Key><ETag>&quot;e&#34;</ETag><Size>7</Size></Contents>"

Test(listing, gives_names_sizes_versions_and_the_next_page) {
    const char *found;
    ASSERT_OK(list("<Prefix>t/</Prefix><KeyCount>3</KeyCount>" OBJECT("t/")
                       OBJECT("t/a+%41&amp;&#xE9;&#8364;") "<CommonPrefixes><Prefix>t/sub/</Prefix></"
                                                           "CommonPrefixes><IsTruncated>false</IsTruncated>",
                   &found));
    cr_assert_str_eq(found, "a+%41&é€ 7e|sub/ 0|");
    ASSERT_OK(list(OBJECT("t%2Fa+%2b%C3%A9") "<EncodingType>url</EncodingType><IsTruncated>true</IsTruncated>"
                                             "<NextContinuationToken>a+%3D</NextContinuationToken>",
                   &found));
    cr_assert_str_eq(found, "a +é 7e|a+%3D");
}

Test(listing, one_that_would_lose_an_object_is_refused) {
    static const char *const cases[][2] = {
        {"<IsTruncated>true</IsTruncated>", "how to go on"},
        {OBJECT("u/a"), "another folder"},
        {OBJECT("t/a/b"), "another folder"},
        {OBJECT("t/&what;"), "malformed escape"},
        {OBJECT("t/a%00") "<EncodingType>url</EncodingType>", "NUL"},
        {"<Contents><Key>t/a</Key></Contents>", "without a size"},
    };
    const char *found;
    for (size_t i = 0; i < PM_LENGTH(cases); i++)
        ASSERT_FAILS(list(cases[i][0], &found), PLYMAP_ERROR_SYSTEM, cases[i][1]);
    ASSERT_FAILS(pm_listing_read(pm_span_of("<ListBucketResult>" OBJECT("t/a")), pm_span_of("t/"), NULL, NULL,
                                 &(pm_buffer){0}, &test_error),
                 PLYMAP_ERROR_SYSTEM, "cut short");
}

static const char *value_of(const char *kind, const char *name, const char *parent, const char *key) {
    pm_span text =
        pm_span_of("region = outside\n[default]\r\n  region=a\r\n  # region = b\r\n  Key = x=y\r\n"
                   "[profile  \"my team\" ] ; note\ns3 =\n  region = nested\nregion = c\n[my team]\nregion = d");
    pm_span value = pm_profile_value((pm_profile_section){text, kind, name}, parent, key);
    return test_format("%.*s", (int)value.size, value.data);
}

Test(profile, a_key_belongs_to_its_section_and_its_parent) {
    cr_assert_str_eq(value_of("", "default", NULL, "region"), "a");
    cr_assert_str_eq(value_of("", "default", NULL, "key"), "x=y");
    cr_assert_str_eq(value_of("profile", "my team", NULL, "region"), "c");
    cr_assert_str_eq(value_of("profile", "my team", "s3", "region"), "nested");
    cr_assert_str_eq(value_of("", "my team", NULL, "region"), "d");
    cr_assert_str_eq(value_of("profile", "My team", NULL, "region"), "");
}
