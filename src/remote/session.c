/* libcurl, and the connections that the process keeps between calls.
 *
 * All files share a few sessions, so an open URL holds no connection. The first few sessions are wide: together they
 * may take an eighth of the process's descriptors. Further threads get narrow ones, of which few are kept. A forked
 * child abandons its parent's sessions, since even closing a TLS connection writes to it. */
#include "remote/session.h"

#include "base/arithmetic.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

enum { WIDE_SESSIONS = 4, KEPT_SESSIONS = 16, NARROW_WIDTH = 2, DESCRIPTOR_SHARE = 8 };

struct pm_curl_functions pm_curl;

/* The wide ones come first, and are taken first. */
static _Atomic(pm_session *) idle[KEPT_SESSIONS];
static _Atomic(pid_t) wide_holders[WIDE_SESSIONS];
static CURLcode start_result;

static void start_curl(void) {
    start_result = pm_curl.curl_global_init(CURL_GLOBAL_DEFAULT);
}

static plymap_status load_curl(plymap_error *error) {
    static pm_shared_library library = {.files = "libcurl.so.4\0libcurl-gnutls.so.4\0",
                                        .purpose = "reading a URL",
                                        .names = PM_CURL_FUNCTIONS(PM_FUNCTION_NAME),
                                        .functions = &pm_curl};
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    PM_TRY(pm_shared_library_load(&library, error));
    pthread_once(&once, start_curl);
    if (start_result != CURLE_OK)
        return pm_fail_system(error, EIO, "libcurl cannot start (%s)", pm_curl.curl_easy_strerror(start_result));
    return PLYMAP_OK;
}

/* Returns the slot of a wide session that this process has not made yet, or WIDE_SESSIONS. */
static size_t claim_wide_slot(pid_t process) {
    size_t slot = 0;
    while (slot < WIDE_SESSIONS && atomic_exchange(&wide_holders[slot], process) == process)
        slot++;
    return slot;
}

static unsigned wide_width(void) {
    struct rlimit limit = {0};
    getrlimit(RLIMIT_NOFILE, &limit);
    return (unsigned)pm_max(pm_min(limit.rlim_cur / DESCRIPTOR_SHARE / WIDE_SESSIONS, PM_MOST_TRANSFERS), NARROW_WIDTH);
}

static plymap_status create(pid_t process, pm_session **session, plymap_error *error) {
    pm_session *self = *session = malloc(sizeof *self);
    CURLM *multi = self ? pm_curl.curl_multi_init() : NULL;
    if (!multi) {
        free(self);
        return pm_fail_memory(error);
    }
    *self = (pm_session){.multi = multi, .slot = claim_wide_slot(process), .process = process};
    self->width = self->slot < WIDE_SESSIONS ? wide_width() : NARROW_WIDTH;
    pm_curl.curl_multi_setopt(multi, CURLMOPT_MAXCONNECTS, (long)self->width);
    return PLYMAP_OK;
}

plymap_status pm_session_take(pm_session **session, plymap_error *error) {
    PM_TRY(load_curl(error));
    pid_t process = getpid();
    for (size_t i = 0; i < KEPT_SESSIONS; i++)
        if ((*session = atomic_exchange(&idle[i], NULL)) && (*session)->process == process)
            return PLYMAP_OK;
    return create(process, session, error);
}

void pm_session_return(pm_session *session) {
    if (session->slot < WIDE_SESSIONS) {
        idle[session->slot] = session;
        return;
    }
    for (size_t i = WIDE_SESSIONS; i < KEPT_SESSIONS; i++)
        if (atomic_compare_exchange_strong(&idle[i], &(pm_session *){NULL}, session))
            return;
    pm_curl.curl_multi_cleanup(session->multi);
    free(session);
}
