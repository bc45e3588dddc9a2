/* Reads the XML in which S3 lists objects and words its errors.
 *
 * No element there lies within one of its own name, and text holds no "<", so a search for the tags is enough. Keys are
 * asked for in URL encoding, since XML cannot carry all of them. A reply says whether they are. */
#include "remote/listing.h"

#include "base/arithmetic.h"
#include "print/print.h"
#include "remote/lines.h"
#include "remote/reply.h"

#include <errno.h>

#define fail_listing(error, what) pm_fail_system(error, EPROTO, "the server's listing %s", what)

/* Whether `text` starts with the name of a tag. */
static bool names(pm_span text, const char *name) {
    size_t size = strlen(name);
    return text.size > size && memcmp(text.data, name, size) == 0 &&
           (text.data[size] == '>' || pm_is_space(text.data[size]));
}

bool pm_xml_take(pm_span *rest, const char *name, pm_span *content) {
    do
        pm_take_until(rest, '<');
    while (rest->size > 0 && !names(*rest, name));
    pm_take_until(rest, '>');
    *content = (pm_span){rest->data, 0};
    while (rest->size > 0) {
        pm_span before = pm_take_until(rest, '<');
        if (pm_span_starts(*rest, "/") && names((pm_span){rest->data + 1, rest->size - 1}, name)) {
            content->size = (size_t)(before.data + before.size - content->data);
            return true;
        }
    }
    return false;
}

static pm_span child(pm_span parent, const char *name) {
    pm_span content;
    return pm_xml_take(&parent, name, &content) ? content : (pm_span){"", 0};
}

static bool read_hex(pm_span digits, uint64_t *number) {
    static const char all[] = "0123456789abcdef0123456789ABCDEF";
    *number = 0;
    for (size_t i = 0; i < digits.size; i++) {
        const char *found = memchr(all, digits.data[i], sizeof all - 1);
        if (!found || *number > UINT32_MAX)
            return false;
        *number = *number * 16 + (uint64_t)(found - all) % 16;
    }
    return digits.size > 0;
}

enum { LAST_CHARACTER = 0x10FFFF };

/* In UTF-8. */
static void put_character(pm_buffer *out, uint32_t code) {
    static const uint8_t leads[] = {0, 0xC0, 0xE0, 0xF0};
    unsigned more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    pm_put(out, &(uint8_t){(uint8_t)(leads[more] | code >> 6 * more)}, 1);
    while (more-- > 0)
        pm_put(out, &(uint8_t){0x80 | (code >> 6 * more & 0x3F)}, 1);
}

static bool put_entity(pm_buffer *out, pm_span name) {
    static const char *const entities[] = {"&amp", "<lt", ">gt", "\"quot", "'apos"};
    for (size_t i = 0; i < PM_LENGTH(entities); i++)
        if (pm_span_equals(name, entities[i] + 1)) {
            pm_put(out, entities[i], 1);
            return true;
        }
    uint64_t code;
    bool is_number = pm_span_starts(name, "#x")
                         ? read_hex((pm_span){name.data + 2, name.size - 2}, &code)
                         : pm_span_starts(name, "#") && pm_read_digits((pm_span){name.data + 1, name.size - 1}, &code);
    if (is_number && code <= LAST_CHARACTER)
        put_character(out, (uint32_t)code);
    return is_number && code <= LAST_CHARACTER;
}

/* Replaces what `out` holds by the text that `content` stands for. A NUL follows it, beyond its size. */
static plymap_status decode(pm_span content, bool is_escaped, pm_buffer *out, plymap_error *error) {
    out->size = 0;
    for (bool is_sound = true; content.size > 0;) {
        char c = content.data[0];
        uint64_t byte = is_escaped && c == '+' ? ' ' : (uint8_t)c;
        size_t used = 1;
        if (c == '&') {
            pm_take_until(&content, '&');
            is_sound = put_entity(out, pm_take_until(&content, ';'));
        } else {
            if (is_escaped && c == '%')
                is_sound = content.size >= (used = 3) && read_hex((pm_span){content.data + 1, 2}, &byte);
            pm_put(out, &(uint8_t){(uint8_t)byte}, 1);
            content = is_sound ? (pm_span){content.data + used, content.size - used} : content;
        }
        if (!is_sound)
            return fail_listing(error, "has a malformed escape");
    }
    pm_put(out, "", 1);
    PM_TRY(pm_printed(out, error));
    return strlen((char *)out->data) == --out->size ? PLYMAP_OK : fail_listing(error, "has a NUL");
}

typedef struct page_reader {
    pm_span folder;
    bool is_escaped;
    pm_s3_visit_fn visit;
    void *context;
    pm_buffer text;
} page_reader;

/* A key that is the folder itself only marks it. */
static plymap_status visit_key(page_reader *self, pm_span key, pm_s3_object *object, plymap_error *error) {
    PM_TRY(decode(key, self->is_escaped, &self->text, error));
    char *text = (char *)self->text.data;
    size_t size = self->text.size;
    if (size == 0 || size < self->folder.size || memcmp(text, self->folder.data, self->folder.size) != 0)
        return fail_listing(error, "has a key from another folder");
    if (size == self->folder.size)
        return PLYMAP_OK;
    if (text[size - 1] == '/') {
        text[size - 1] = 0;
        *object = (pm_s3_object){.is_folder = true};
    }
    object->name = text + self->folder.size;
    if (strchr(object->name, '/'))
        return fail_listing(error, "has a key from another folder");
    return self->visit(self->context, object, error);
}

static plymap_status read_entries(page_reader *self, pm_span result, plymap_error *error) {
    pm_span entry;
    for (pm_span rest = result; pm_xml_take(&rest, "Contents", &entry);) {
        pm_s3_object object = {0};
        if (!pm_read_digits(pm_span_trim(child(entry, "Size")), &object.size))
            return fail_listing(error, "has an object without a size");
        PM_TRY(decode(child(entry, "ETag"), false, &self->text, error));
        object.version = pm_object_version(object.size, (pm_span){(const char *)self->text.data, self->text.size});
        PM_TRY(visit_key(self, child(entry, "Key"), &object, error));
    }
    for (pm_span rest = result; pm_xml_take(&rest, "CommonPrefixes", &entry);)
        PM_TRY(visit_key(self, child(entry, "Prefix"), &(pm_s3_object){.is_folder = true}, error));
    return PLYMAP_OK;
}

plymap_status pm_listing_read(pm_span page, pm_span folder, pm_s3_visit_fn visit, void *context, pm_buffer *next,
                              plymap_error *error) {
    pm_span result;
    if (!pm_xml_take(&page, "ListBucketResult", &result))
        return fail_listing(error, "is cut short, or is not that of S3");
    bool goes_on = pm_span_is(pm_span_trim(child(result, "IsTruncated")), "true");
    PM_TRY(decode(goes_on ? child(result, "NextContinuationToken") : pm_span_of(""), false, next, error));
    if (goes_on && next->size == 0)
        return fail_listing(error, "is incomplete, and does not say how to go on");
    page_reader self = {.folder = folder,
                        .is_escaped = pm_span_is(pm_span_trim(child(result, "EncodingType")), "url"),
                        .visit = visit,
                        .context = context};
    plymap_status status = read_entries(&self, result, error);
    pm_buffer_free(&self.text);
    return status;
}
