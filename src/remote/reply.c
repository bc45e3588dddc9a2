/* What the headers of an HTTP reply say. One that is malformed counts as absent. */
#include "remote/reply.h"

#include "base/arithmetic.h"
#include "base/hash.h"
#include "remote/lines.h"

#include <time.h>

static uint64_t number_of(pm_span text) {
    uint64_t number;
    return pm_read_digits(pm_span_trim(text), &number) ? number : PM_NOT_SAID;
}

/* Reads "Sun, 06 Nov 1994 08:49:37 GMT", the only form that servers may send. */
static uint64_t time_of(pm_span text) {
    static const char months[][4] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                     "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};
    pm_span_word(&text);
    uint64_t day = number_of(pm_span_word(&text));
    size_t month = 0;
    for (pm_span name = pm_span_word(&text); month < PM_LENGTH(months) && !pm_span_is(name, months[month]);)
        month++;
    uint64_t year = number_of(pm_span_word(&text));
    uint64_t hour = number_of(pm_take_until(&text, ':'));
    uint64_t minute = number_of(pm_take_until(&text, ':'));
    uint64_t second = number_of(pm_span_word(&text));
    if (day < 1 || day > 31 || month == PM_LENGTH(months) || year < 1970 || year > 9999 || hour > 23 || minute > 59 ||
        second > 60)
        return PM_NOT_SAID;
    return (uint64_t)timegm(&(struct tm){.tm_year = (int)year - 1900,
                                         .tm_mon = (int)month,
                                         .tm_mday = (int)day,
                                         .tm_hour = (int)hour,
                                         .tm_min = (int)minute,
                                         .tm_sec = (int)second});
}

/* Reads "bytes 0-99/1234". */
static void take_range(pm_reply *reply, pm_span text) {
    bool is_bytes = pm_span_is(pm_span_word(&text), "bytes");
    pm_span range = pm_take_until(&text, '/');
    reply->first = number_of(pm_take_until(&range, '-'));
    reply->last = number_of(range);
    reply->total = is_bytes ? number_of(text) : PM_NOT_SAID;
    if (!is_bytes || reply->first > reply->last || reply->last >= reply->total)
        reply->first = reply->last = PM_NOT_SAID;
}

/* The text may be sent back in a header. */
static void take_text(char *to, size_t room, pm_span text) {
    bool fits = text.size < room;
    for (size_t i = 0; i < text.size; i++)
        fits &= text.data[i] >= ' ' && text.data[i] < 127;
    text.size = fits ? text.size : 0;
    memcpy(to, text.data, text.size);
    to[text.size] = 0;
}

static void take_etag(pm_reply *reply, pm_span text) {
    reply->etag_is_weak = pm_span_starts(text, "W/");
    if (reply->etag_is_weak)
        pm_take_until(&text, '/');
    take_text(reply->etag, sizeof reply->etag, text);
}

/* Objects in S3 carry all kinds of words here, which mean nothing for their bytes. */
static bool names_compression(pm_span text) {
    bool found = false;
    while (text.size > 0)
        found |= pm_span_is_among(pm_span_trim(pm_take_until(&text, ',')), "gzip x-gzip deflate br zstd compress");
    return found;
}

static void take_status(pm_reply *reply, pm_span line) {
    pm_span_word(&line);
    *reply = (pm_reply){.status = (unsigned)pm_min(number_of(pm_span_word(&line)), 999)};
    reply->length = reply->first = reply->last = reply->total = PM_NOT_SAID;
    reply->modified = reply->date = reply->retry_after = PM_NOT_SAID;
}

void pm_reply_take_line(pm_reply *reply, pm_span line) {
    if (pm_span_starts(line, "HTTP/")) {
        take_status(reply, line);
        return;
    }
    pm_span name = pm_take_until(&line, ':');
    pm_span value = pm_span_trim(line);
    if (pm_span_is(name, "Content-Length"))
        reply->length = number_of(value);
    else if (pm_span_is(name, "Content-Range"))
        take_range(reply, value);
    else if (pm_span_is(name, "Content-Encoding"))
        reply->is_compressed |= names_compression(value);
    else if (pm_span_is(name, "Accept-Ranges"))
        reply->offers_ranges = pm_span_is(value, "bytes");
    else if (pm_span_is(name, "ETag"))
        take_etag(reply, value);
    else if (pm_span_is(name, "Last-Modified"))
        reply->modified = time_of(value);
    else if (pm_span_is(name, "Date"))
        reply->date = time_of(value);
    else if (pm_span_is(name, "Retry-After"))
        reply->retry_after = number_of(value);
    else if (pm_span_is(name, "x-amz-bucket-region"))
        take_text(reply->region, sizeof reply->region, value);
}

const char *pm_status_words(unsigned status) {
    static const struct {
        unsigned status;
        const char *words;
    } known[] = {{301, " Moved Permanently"},
                 {400, " Bad Request"},
                 {401, " Unauthorized"},
                 {403, " Forbidden"},
                 {404, " Not Found"},
                 {408, " Request Timeout"},
                 {410, " Gone"},
                 {429, " Too Many Requests"},
                 {500, " Internal Server Error"},
                 {502, " Bad Gateway"},
                 {503, " Service Unavailable"},
                 {504, " Gateway Timeout"}};
    for (size_t i = 0; i < PM_LENGTH(known); i++)
        if (known[i].status == status)
            return known[i].words;
    return "";
}

/* Some servers leave the quotes out of their listings. */
uint64_t pm_object_version(uint64_t size, pm_span etag) {
    if (etag.size >= 2 && etag.data[0] == '"')
        etag = (pm_span){etag.data + 1, etag.size - 2};
    return etag.size > 0 ? pm_hash(etag.data, etag.size, size) : 0;
}
