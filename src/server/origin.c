/* The origins that --allow-origin lets in. */
#include "server/origin.h"

#include "server/exchange.h"

#include <strings.h>

#define ALPHANUMERIC "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"

static bool take_run(const char **text, const char *characters) {
    size_t length = strspn(*text, characters);
    *text += length;
    return length > 0;
}

static bool take_host(const char **text) {
    if (pm_take(text, "["))
        return take_run(text, ALPHANUMERIC ":.") && pm_take(text, "]");
    return take_run(text, ALPHANUMERIC "-._");
}

static bool has_scheme(const char *text, const char *scheme) {
    return strncasecmp(text, scheme, strlen(scheme)) == 0;
}

/* The length of the part that a browser sends, which has no last slash and no default port; 0 if it is no origin. */
static size_t sent_length(const char *text) {
    if (strcmp(text, "null") == 0)
        return strlen(text);
    const char *rest = text;
    if (!take_run(&rest, ALPHANUMERIC "+-.") || !pm_take(&rest, "://") || !take_host(&rest))
        return 0;
    const char *end = rest;
    if (pm_take(&rest, ":")) {
        uint64_t port;
        if (*rest == '0' || !pm_take_number(&rest, &port) || port > UINT16_MAX)
            return 0;
        bool is_default = (port == 80 && has_scheme(text, "http:")) || (port == 443 && has_scheme(text, "https:"));
        end = is_default ? end : rest;
    }
    pm_take(&rest, "/");
    return *rest ? 0 : (size_t)(end - text);
}

plymap_status pm_origin_check(const char *allowed, plymap_error *error) {
    if (strcmp(allowed, "*") == 0 || sent_length(allowed) > 0)
        return PLYMAP_OK;
    return pm_fail_argument(error,
                            "--allow-origin takes *, or a scheme and a host with no path, such as "
                            "http://localhost:5173, not \"%s\"",
                            allowed);
}

bool pm_origin_matches(const char *allowed, const char *origin) {
    size_t length = sent_length(allowed);
    return strcmp(allowed, "*") == 0 || (length == sent_length(origin) && strncasecmp(allowed, origin, length) == 0);
}
