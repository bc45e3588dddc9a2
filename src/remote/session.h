/* libcurl, which is loaded on first use, and the connections that the process keeps between calls. */
#pragma once

#include "base/shared_library.h"

#define CURL_DISABLE_TYPECHECK
#include <curl/curl.h>
#include <sys/types.h>

#define PM_CURL_FUNCTIONS(X)                                                                                           \
    X(curl_global_init)                                                                                                \
    X(curl_easy_init)                                                                                                  \
    X(curl_easy_setopt)                                                                                                \
    X(curl_easy_getinfo)                                                                                               \
    X(curl_easy_strerror)                                                                                              \
    X(curl_easy_cleanup)                                                                                               \
    X(curl_slist_append)                                                                                               \
    X(curl_slist_free_all)                                                                                             \
    X(curl_multi_init)                                                                                                 \
    X(curl_multi_setopt)                                                                                               \
    X(curl_multi_add_handle)                                                                                           \
    X(curl_multi_remove_handle)                                                                                        \
    X(curl_multi_perform)                                                                                              \
    X(curl_multi_poll)                                                                                                 \
    X(curl_multi_info_read)                                                                                            \
    X(curl_multi_cleanup)

/* They may be called while a session is held. */
extern struct pm_curl_functions { PM_CURL_FUNCTIONS(PM_FUNCTION_POINTER) } pm_curl;

enum { PM_MOST_TRANSFERS = 32 };

/* Some connections, for one thread at a time. */
typedef struct pm_session {
    CURLM *multi;
    unsigned width; /* how many transfers it may run at once */
    size_t slot;    /* in which it waits when it is idle */
    pid_t process;
} pm_session;

plymap_status pm_session_take(pm_session **session, plymap_error *error);

/* Keeps a session that runs no transfer for the next call, or ends it. */
void pm_session_return(pm_session *session);
