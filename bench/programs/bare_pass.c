/* usage: bare_pass FILE THREADS
 * The least that a scan of a mapping can do: prints the sum of one byte of each cache line. */
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>

enum { LINE = 64, PIECE = 4 << 20, MOST_THREADS = 1024 };

static const uint8_t *bytes;
static size_t size;
static atomic_size_t next;
static atomic_ulong total;

static void *add_pieces(void *unused) {
    for (size_t first; (first = atomic_fetch_add(&next, PIECE)) < size;) {
        size_t stop = size - first < PIECE ? size : first + PIECE;
        unsigned long sum = 0;
        for (size_t at = first; at < stop; at += LINE)
            sum += bytes[at];
        total += sum;
    }
    return unused;
}

int main(int argc, char **argv) {
    static pthread_t others[MOST_THREADS];
    long threads = argc == 3 ? strtol(argv[2], NULL, 10) : 0;
    if (threads < 1 || threads > MOST_THREADS)
        return 2;
    struct stat status;
    int fd = open(argv[1], O_RDONLY);
    if (fd < 0 || fstat(fd, &status) != 0 ||
        (bytes = mmap(NULL, size = (size_t)status.st_size, PROT_READ, MAP_SHARED, fd, 0)) == MAP_FAILED) {
        perror(argv[1]);
        return 1;
    }
    /* As in plymap, the others start on other cores, or the kernel may keep them waiting. */
    pthread_attr_t elsewhere;
    cpu_set_t cores;
    pthread_attr_init(&elsewhere);
    if (sched_getaffinity(0, sizeof cores, &cores) == 0 && CPU_COUNT(&cores) > 1) {
        CPU_CLR(sched_getcpu(), &cores);
        pthread_attr_setaffinity_np(&elsewhere, sizeof cores, &cores);
    }
    for (long i = 1; i < threads; i++)
        if (pthread_create(&others[i], &elsewhere, add_pieces, NULL) != 0)
            return 1;
    add_pieces(NULL);
    for (long i = 1; i < threads; i++)
        pthread_join(others[i], NULL);
    printf("%lu\n", (unsigned long)total);
    return 0;
}
