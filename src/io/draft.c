/* A file that gets its name only when it is complete. */
#include "io/draft.h"

#include "base/arithmetic.h"
#include "base/hash.h"
#include "io/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static void choose_name(pm_draft *draft) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    uint64_t unique = pm_hash(&now, sizeof now, (uint64_t)gettid());
    (void)snprintf(draft->name, sizeof draft->name, ".plymap-%016" PRIx64 ".part", unique);
}

static void choose_own_path(int fd, char path[32]) {
    (void)snprintf(path, 32, "/proc/self/fd/%d", fd);
}

/* Only /proc can give a name to a file that has none. */
static int open_nameless(int folder, mode_t mode) {
    char own[32];
    choose_own_path(folder, own);
    return access(own, F_OK) == 0 ? openat(folder, ".", O_TMPFILE | O_RDWR | O_CLOEXEC, mode) : -1;
}

int pm_draft_create(pm_draft *draft, int folder, mode_t mode) {
    *draft = (pm_draft){.fd = open_nameless(folder, mode), .folder = folder};
    if (draft->fd < 0) {
        choose_name(draft);
        draft->fd = openat(folder, draft->name, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, mode);
    }
    if (draft->fd < 0) {
        int code = errno;
        close(folder);
        *draft = PM_NO_DRAFT;
        return code;
    }
    flock(draft->fd, LOCK_EX | LOCK_NB);
    return 0;
}

static int add_name(const pm_draft *draft, const char *name) {
    char own[32];
    choose_own_path(draft->fd, own);
    return linkat(AT_FDCWD, own, draft->folder, name, AT_SYMLINK_FOLLOW) == 0 ? 0 : errno;
}

static int take_name(pm_draft *draft, const char *name) {
    if (!draft->name[0]) {
        int code = add_name(draft, name);
        if (code != EEXIST)
            return code;
        choose_name(draft);
        if ((code = add_name(draft, draft->name)))
            return code;
    }
    if (renameat(draft->folder, draft->name, draft->folder, name) != 0)
        return errno;
    draft->name[0] = 0;
    return 0;
}

int pm_draft_publish(pm_draft *draft, const char *name, bool durable) {
    int code = durable && fsync(draft->fd) != 0 ? errno : take_name(draft, name);
    /* Some file systems cannot sync a folder. Either the old or the new file then survives, whole. */
    if (code == 0 && durable)
        fsync(draft->folder);
    flock(draft->fd, LOCK_UN);
    pm_draft_detach(draft);
    return code;
}

void pm_draft_detach(pm_draft *draft) {
    if (draft->name[0])
        unlinkat(draft->folder, draft->name, 0);
    pm_close(draft->folder);
    *draft = (pm_draft){.fd = draft->fd, .folder = -1};
}

void pm_draft_close(pm_draft *draft) {
    pm_draft_detach(draft);
    pm_close(draft->fd);
    draft->fd = -1;
}

void pm_draft_remove_leftover(int folder, const char *name) {
    if (fnmatch(".plymap-????????????????.part", name, 0) != 0)
        return;
    int fd = openat(folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (fd >= 0 && flock(fd, LOCK_SH | LOCK_NB) == 0)
        unlinkat(folder, name, 0);
    pm_close(fd);
}

/* /var/tmp comes before /tmp, which is often held in memory. */
int pm_draft_create_temporary(pm_draft *draft, const char **folder) {
    const char *folders[] = {secure_getenv("TMPDIR"), "/var/tmp", "/tmp"};
    int code = ENOENT;
    *draft = PM_NO_DRAFT;
    for (size_t i = 0; code && i < PM_LENGTH(folders); i++) {
        if (!folders[i])
            continue;
        /* A folder that cannot be listed may still take a file. */
        int fd = open(*folder = folders[i], O_PATH | O_DIRECTORY | O_CLOEXEC);
        code = fd < 0 ? errno : pm_draft_create(draft, fd, S_IRUSR | S_IWUSR);
    }
    pm_draft_detach(draft);
    return code;
}
