/* Brings scattered parts of a mapping into memory together. */
#include "io/paging.h"

#include "base/arithmetic.h"
#include "base/tuning.h"
#include "base/work.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>
#ifdef PM_HAVE_URING
#include <liburing.h>
#endif

/* The kernel reads no more for one posix_fadvise than its read-ahead window, which is at least this by default. */
enum { MAX_READ_BYTES = PM_KIB(128) };

static uint64_t page_size(void) {
    return (uint64_t)getpagesize();
}

static bool is_absent(const pm_region *region, uint64_t offset) {
    const uint8_t *at = region->data + offset;
    unsigned char present;
    return mincore((void *)(at - (uintptr_t)at % page_size()), 1, &present) == 0 && !(present & 1);
}

static bool would_block(int fd, uint64_t offset) {
    char byte;
    struct iovec part = {&byte, 1};
    return preadv2(fd, &part, 1, (off_t)offset, RWF_NOWAIT) < 0 && errno == EAGAIN;
}

bool pm_region_is_cold(const pm_region *region, const uint64_t *offsets, size_t count) {
    if (!region->file)
        return false;
    /* mincore calls every page of another user's file present. */
    struct stat status;
    uid_t user = geteuid();
    int fd = -1;
    if (user != 0 && pm_handle_stat(region->file, &status) == 0 && status.st_uid != user)
        pm_handle_borrow(region->file, O_RDONLY, &fd);
    bool cold = false;
    for (size_t i = 0; i < count && !cold; i++)
        if (offsets[i] < region->size)
            cold = fd < 0 ? is_absent(region, offsets[i]) : would_block(fd, region->file_offset + offsets[i]);
    pm_handle_return(region->file, fd);
    return cold;
}

/* Turns ranges of a region into reads of its file: whole pages, joined where they touch, and of bounded size. */
typedef struct read_planner {
    const pm_region *region;
    int fd;     /* -1 if the file lends none */
    bool waits; /* for the reads, and does not just start them */
    pm_range_fn next;
    void *context;
    uint64_t begin, end;             /* what is left of the joined ranges */
    uint64_t ahead_begin, ahead_end; /* the range after them; empty after the last */
} read_planner;

static void look_ahead(read_planner *self) {
    uint64_t begin;
    uint64_t end;
    self->ahead_begin = self->ahead_end = 0;
    while (self->ahead_begin == self->ahead_end && self->next(self->context, &begin, &end)) {
        if (begin < end) {
            self->ahead_begin = (self->region->file_offset + begin) / page_size() * page_size();
            self->ahead_end = pm_divide_up(self->region->file_offset + end, page_size()) * page_size();
        }
    }
}

static bool next_range_adjoins(const read_planner *self) {
    return self->ahead_begin < self->ahead_end && self->ahead_begin >= self->begin && self->ahead_begin <= self->end;
}

static bool next_read(read_planner *self, uint64_t *offset, uint64_t *size) {
    if (self->begin == self->end)
        self->begin = self->end = self->ahead_begin;
    while (next_range_adjoins(self) && self->end - self->begin < MAX_READ_BYTES) {
        self->end = pm_max(self->end, self->ahead_end);
        look_ahead(self);
    }
    *offset = self->begin;
    *size = pm_min(self->end - self->begin, MAX_READ_BYTES);
    self->begin += *size;
    return *size > 0;
}

#ifdef PM_HAVE_URING
enum { QUEUE_DEPTH = 256, FEWEST_QUEUED = PM_TUNED(64, 1) };

/* Submits what is queued and reaps completions until at most `most` are pending. Returns false if the ring fails. */
static bool reap_completions(struct io_uring *ring, unsigned *pending, unsigned most) {
    while (*pending > most) {
        int result = io_uring_submit_and_wait(ring, *pending - most);
        unsigned done = io_uring_cq_ready(ring);
        io_uring_cq_advance(ring, done);
        *pending -= done;
        if (result < 0 && result != -EINTR && done == 0)
            return false;
    }
    return true;
}

/* The reads only fill the page cache, so they all land in one buffer that nobody looks at. It is static because a
 * ring that fails may leave reads running. */
static void fetch_through_ring(void *context) {
    read_planner *planner = context;
    static uint8_t discarded[MAX_READ_BYTES];
    struct io_uring ring;
    if (io_uring_queue_init(QUEUE_DEPTH, &ring, 0) != 0)
        return;
    unsigned pending = 0;
    bool working = true;
    for (uint64_t offset, size; working && next_read(planner, &offset, &size);) {
        struct io_uring_sqe *request = io_uring_get_sqe(&ring);
        if (planner->waits)
            io_uring_prep_read(request, planner->fd, discarded, (unsigned)(size - page_size() + 1), offset);
        else
            io_uring_prep_fadvise(request, planner->fd, offset, (off_t)size, POSIX_FADV_WILLNEED);
        if (++pending == QUEUE_DEPTH)
            working = reap_completions(&ring, &pending, QUEUE_DEPTH / 2);
    }
    if (working)
        reap_completions(&ring, &pending, 0);
    io_uring_queue_exit(&ring);
}
#endif

static bool advise(read_planner *planner, uint64_t most) {
    for (uint64_t offset, size; most > 0; most--) {
        if (!next_read(planner, &offset, &size))
            return false;
        const pm_region *region = planner->region;
        if (planner->fd >= 0)
            (void)posix_fadvise(planner->fd, (off_t)offset, (off_t)size, POSIX_FADV_WILLNEED);
        else
            (void)madvise((void *)(region->data - region->file_offset + offset), size, MADV_WILLNEED);
    }
    return true;
}

void pm_region_fetch(const pm_region *region, pm_range_fn next, void *context, bool wait) {
    if (!region->file)
        return;
    read_planner planner = {.region = region, .next = next, .context = context};
    planner.waits = wait && !region->file->direct;
    look_ahead(&planner);
    pm_handle_borrow(region->file, O_RDONLY, &planner.fd);
#ifdef PM_HAVE_URING
    /* A few reads do not repay setting up a ring. A ring interrupts the system calls of the thread that used it, even
     * after it is closed, and the kernel's workers live as long as that thread. So it gets a thread of its own. */
    if (planner.fd >= 0 && advise(&planner, FEWEST_QUEUED))
        pm_run_aside(fetch_through_ring, &planner);
#endif
    advise(&planner, UINT64_MAX);
    pm_handle_return(region->file, planner.fd);
}

void pm_expect_writes(void *data, size_t size) {
    const size_t huge = PM_MIB(2);
    size_t lead = -(uintptr_t)data % huge;
    if (size >= lead + huge)
        (void)madvise((uint8_t *)data + lead, (size - lead) / huge * huge, MADV_HUGEPAGE);
}
