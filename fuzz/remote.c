/* Fuzzes what reads text from a server or from the user's settings: URLs, reply headers, S3 listings and profile files.
 * Each gets every input, after whatever start it needs to look further. */
#include "print/print.h"
#include "remote/lines.h"
#include "remote/listing.h"
#include "remote/profile.h"
#include "remote/reply.h"
#include "remote/url.h"
#include "sweeps/transcript.h"

static bool is_same(pm_span a, pm_span b) {
    return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

/* What is sent names the same server as what was checked, and what is shown has no user and no query. */
static void try_url(const char *scheme, pm_span rest) {
    pm_buffer text = {0};
    pm_buffer sent = {0};
    pm_buffer name = {0};
    pm_url url;
    pm_url again;
    pm_puts(&text, scheme);
    pm_put(&text, rest.data, rest.size);
    pm_put(&text, "", 1);
    REQUIRE(pm_url_name((char *)text.data, &name, NULL) == PLYMAP_OK, "no name");
    if (pm_url_parse((char *)text.data, &url, NULL) == PLYMAP_OK && url.scheme != PM_S3) {
        pm_url_place(&url);
        pm_url_put(&sent, &url);
        pm_put(&sent, "", 1);
        REQUIRE(!strpbrk((char *)sent.data, " \t\r\n\\#"), "%s", sent.data);
        REQUIRE(pm_url_parse((char *)sent.data, &again, NULL) == PLYMAP_OK, "%s", sent.data);
        REQUIRE(is_same(url.host, again.host) && pm_url_shares_credentials(&url, &again), "%s", sent.data);
        REQUIRE(pm_url_parse((char *)name.data, &again, NULL) == PLYMAP_OK, "%s", name.data);
        REQUIRE(again.user.size + again.query.size == 0 && is_same(url.path, again.path), "%s", name.data);
    }
    pm_buffer_free(&text);
    pm_buffer_free(&sent);
    pm_buffer_free(&name);
}

static void try_header(const char *start, pm_span rest) {
    pm_reply reply;
    pm_buffer text = {0};
    pm_reply_take_line(&reply, pm_span_of("HTTP/1.1 206 Partial Content"));
    pm_puts(&text, start);
    pm_put(&text, rest.data, rest.size);
    for (pm_span lines = pm_text_of(&text); lines.size > 0;)
        pm_reply_take_line(&reply, pm_take_until(&lines, '\n'));
    REQUIRE(reply.first == PM_NOT_SAID || (reply.first <= reply.last && reply.last < reply.total), "a bad range");
    REQUIRE(!strpbrk(reply.etag, "\r\n"), "an ETag that would start another header");
    pm_buffer_free(&text);
}

static plymap_status check_object(void *context, const pm_s3_object *object, plymap_error *error) {
    (void)context, (void)error;
    REQUIRE(!strchr(object->name, '/') && (object->is_folder || object->name[0]), "%s", object->name);
    return PLYMAP_OK;
}

static void try_listing(const char *start, pm_span middle, const char *end) {
    pm_buffer page = {0};
    pm_buffer next = {0};
    plymap_error error = {0};
    pm_printf(&page, "<ListBucketResult><EncodingType>url</EncodingType>%s", start);
    pm_put(&page, middle.data, middle.size);
    pm_printf(&page, "%s</ListBucketResult>", end);
    plymap_status status = pm_listing_read(pm_text_of(&page), pm_span_of("a/"), check_object, NULL, &next, &error);
    REQUIRE(status == PLYMAP_OK || error.message[0], "a failure without a message");
    pm_buffer_free(&page);
    pm_buffer_free(&next);
}

static void try_profile(const char *start, pm_span rest) {
    pm_buffer text = {0};
    pm_puts(&text, start);
    pm_put(&text, rest.data, rest.size);
    pm_profile_section section = {pm_text_of(&text), "profile", "a"};
    pm_span values[] = {pm_profile_value(section, NULL, "k"), pm_profile_value(section, "s", "k")};
    for (size_t i = 0; i < 2; i++)
        REQUIRE(values[i].size == 0 || (pm_profile_exists(section) && !memchr(values[i].data, '\n', values[i].size)),
                "a value from nowhere");
    pm_buffer_free(&text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char *const headers[] = {"", "Content-Range: bytes ", "ETag: ", "Date: Sun, ", "Content-Encoding: "};
    pm_span text = {size > 0 ? (const char *)data : "", size};
    try_url("https://", text);
    try_url("s3://", text);
    for (size_t i = 0; i < sizeof headers / sizeof *headers; i++)
        try_header(headers[i], text);
    try_listing("", text, "");
    try_listing("<Contents><Size>1</Size><Key>a/", text, "</Key></Contents>");
    try_profile("", text);
    try_profile("[profile a]\n", text);
    for (pm_span rest = text, content; pm_xml_take(&rest, "a", &content);)
        REQUIRE(content.data >= text.data && content.data + content.size <= rest.data, "content beyond its element");
    return 0;
}
