/* Why a request failed: whether it is worth repeating, and how to say it. */
#include "remote/failure.h"

#include "base/arithmetic.h"
#include "remote/listing.h"

#include <errno.h>

typedef struct known_result {
    CURLcode result;
    int code;
    bool may_pass;
    const char *words;
} known_result;

static known_result look_up(CURLcode result) {
    static const known_result known[] = {
        {CURLE_COULDNT_RESOLVE_HOST, EHOSTUNREACH, false, "the server's name is unknown"},
        {CURLE_COULDNT_CONNECT, ECONNREFUSED, true, "cannot connect"},
        {CURLE_OPERATION_TIMEDOUT, ETIMEDOUT, true, "the request timed out"},
        {CURLE_PARTIAL_FILE, EIO, true, "the reply was cut short"},
        {CURLE_GOT_NOTHING, ECONNRESET, true, "the connection was dropped"},
        {CURLE_SEND_ERROR, ECONNRESET, true, "the connection was dropped"},
        {CURLE_RECV_ERROR, ECONNRESET, true, "the connection was dropped"},
        {CURLE_SSL_CONNECT_ERROR, EPROTO, true, "the TLS handshake failed"},
        {CURLE_PEER_FAILED_VERIFICATION, EPROTO, false, "the server's certificate is not trusted"},
        {CURLE_OUT_OF_MEMORY, ENOMEM, false, "the request failed"},
    };
    for (size_t i = 0; i < PM_LENGTH(known); i++)
        if (known[i].result == result)
            return known[i];
    return (known_result){result, EIO, false, "the request failed"};
}

bool pm_failure_may_pass(const pm_failure *failure) {
    if (!failure->reply)
        return look_up(failure->result).may_pass;
    unsigned status = failure->reply->status;
    return status == PM_HTTP_TIMEOUT || status == PM_HTTP_TOO_MANY || status / 100 == 5;
}

/* A refusal may quote the request with its secrets, so of its body only S3's one word for the cause is shown. */
static void add_s3_code(pm_span body, plymap_error *error) {
    enum { LONGEST_CODE = 48 };
    pm_span code;
    bool is_word = pm_xml_take(&body, "Code", &code) && code.size > 0 && code.size <= LONGEST_CODE;
    for (size_t i = 0; is_word && i < code.size; i++)
        is_word = (code.data[i] >= 'a' && code.data[i] <= 'z') || (code.data[i] >= 'A' && code.data[i] <= 'Z');
    if (is_word)
        pm_error_append(error, " (%.*s)", (int)code.size, code.data);
}

static int describe_refusal(const pm_failure *failure, plymap_error *error) {
    unsigned status = failure->reply->status;
    pm_error_set(error, PLYMAP_ERROR_SYSTEM, "the server answers %u%s", status, pm_status_words(status));
    add_s3_code(failure->text, error);
    return pm_reply_is_absent(failure->reply) ? ENOENT : pm_reply_is_denied(failure->reply) ? EACCES : EIO;
}

static int describe_result(const pm_failure *failure, plymap_error *error) {
    known_result known = look_up(failure->result);
    pm_error_set(error, PLYMAP_ERROR_SYSTEM, "%s", known.words);
    if (failure->text.size > 0)
        pm_error_append(error, " (%.*s)", (int)failure->text.size, failure->text.data);
    else if (failure->result == CURLE_OPERATION_TIMEDOUT)
        pm_error_append(error, " (the server was silent for longer than PLYMAP_HTTP_TIMEOUT)");
    else if (!known.may_pass)
        pm_error_append(error, " (%s)", pm_curl.curl_easy_strerror(failure->result));
    if (failure->result == CURLE_PEER_FAILED_VERIFICATION)
        pm_error_append(error, "; SSL_CERT_FILE names a file of certificates to trust");
    return known.code;
}

plymap_status pm_failure_report(const pm_failure *failure, unsigned attempts, plymap_error *error) {
    int code = failure->reply ? describe_refusal(failure, error) : describe_result(failure, error);
    if (attempts > 1)
        pm_error_append(error, ", after %u attempts", attempts);
    if (error)
        error->system_error = code;
    return PLYMAP_ERROR_SYSTEM;
}
