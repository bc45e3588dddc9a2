/* Keeps a mapped file that shrinks from killing the process.
 *
 * Touching a page past the file's new end raises SIGBUS. The handler finds the guard of that address, sets its flag,
 * and maps zeros over the lost pages, so the read goes on. The call sees the flag before it returns, and fails. The
 * handler can take no lock: it reads a guard's generation before and after its bounds, as with a seqlock. */
#include "io/guard.h"

#include "base/tuning.h"

#include <dlfcn.h>
#include <errno.h>
#include <link.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* The handler walks these without a lock, so they are reused and never freed. */
struct pm_guard {
    pm_guard *next;
    atomic_bool taken;
    atomic_uint generation; /* odd while the fields below describe a mapping */
    _Atomic(const uint8_t *) begin;
    _Atomic(const uint8_t *) end;
    _Atomic(atomic_bool *) lost;
};

static _Atomic(pm_guard *) guards;
static struct sigaction previous;
static uintptr_t page_size;

/* Everything after a lost page is lost too, and replacing it at once takes one signal and one kernel mapping. */
static bool replace_with_zeros(const uint8_t *address) {
    for (pm_guard *guard = guards; guard; guard = guard->next) {
        unsigned generation = guard->generation;
        const uint8_t *end = guard->end;
        bool inside = (uintptr_t)address >= (uintptr_t)guard->begin && (uintptr_t)address < (uintptr_t)end;
        bool bounds_are_valid = generation % 2 == 1 && generation == guard->generation;
        if (!inside || !bounds_are_valid)
            continue;
        *guard->lost = true;
        const uint8_t *page = address - (uintptr_t)address % page_size;
        return mmap((void *)page, (size_t)(end - page), PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) !=
               MAP_FAILED;
    }
    return false;
}

static void pass_on(int number, siginfo_t *info, void *context) {
    if (previous.sa_handler == SIG_IGN && info->si_code <= 0)
        return;
    if (previous.sa_handler == SIG_DFL || previous.sa_handler == SIG_IGN) {
        (void)signal(number, SIG_DFL);
        (void)raise(number);
    } else if (previous.sa_flags & SA_SIGINFO) {
        previous.sa_sigaction(number, info, context);
    } else {
        previous.sa_handler(number);
    }
}

static void handle(int number, siginfo_t *info, void *context) {
    int saved = errno;
    if (info->si_code != BUS_ADRERR || !replace_with_zeros(info->si_addr))
        pass_on(number, info, context);
    errno = saved;
}

static void install(void) {
    page_size = (uintptr_t)sysconf(_SC_PAGESIZE);
    struct sigaction action = {.sa_sigaction = handle, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART};
    sigaction(SIGBUS, &action, &previous);
}

/* Keeps dlclose from unloading the handler, whether it is in libplymap.so or was linked into somebody's plug-in. Taking
 * the handler away would not do, since a later one may pass faults on to it. This takes the loader's lock, and so must
 * not run under pthread_once, for which a library's constructor may be waiting. */
static void stay_loaded(void) {
    static atomic_bool pinned;
    Dl_info info;
    void *found;
    if (atomic_exchange(&pinned, true) || !dladdr1(&pinned, &info, &found, RTLD_DL_LINKMAP))
        return;
    const char *name = ((const struct link_map *)found)->l_name;
    bool is_main_program = !name[0];
    if (!is_main_program)
        (void)dlopen(name, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
}

static pm_guard *take_guard(void) {
    for (pm_guard *guard = guards; guard; guard = guard->next)
        if (!guard->taken && !atomic_exchange(&guard->taken, true))
            return guard;
    pm_guard *guard = calloc(1, sizeof *guard);
    if (!guard)
        return NULL;
    guard->taken = true;
    while (!atomic_compare_exchange_weak(&guards, &guard->next, guard)) {
    }
    return guard;
}

plymap_status pm_guard_add(pm_region region, atomic_bool *lost, pm_guard **guard, plymap_error *error) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    stay_loaded();
    pthread_once(&once, install);
    pm_guard *self = *guard = take_guard();
    if (!self)
        return pm_fail_memory(error);
    PM_ASSERT(self->generation % 2 == 0);
    self->begin = region.data;
    self->end = region.data + region.size;
    self->lost = lost;
    self->generation++;
    return PLYMAP_OK;
}

void pm_guard_remove(pm_guard *guard) {
    if (!guard)
        return;
    PM_ASSERT(guard->generation % 2 == 1);
    guard->generation++;
    guard->taken = false;
}
