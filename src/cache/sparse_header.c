/* The start of a sparse entry's file. */
#include "cache/sparse_header.h"

#include "base/hash.h"
#include "io/descriptor.h"

uint64_t pm_sparse_header_checksum(const pm_sparse_header *head, const char *path) {
    return pm_hash(head, offsetof(pm_sparse_header, checksum), pm_hash(path, head->path_size, 0));
}

bool pm_sparse_header_read(int fd, pm_sparse_header *head, char path[PATH_MAX]) {
    if (pm_read_at(fd, 0, head, sizeof *head) != 0 ||
        memcmp(head->version, PM_SPARSE_VERSION, sizeof head->version) != 0 || head->path_size >= PATH_MAX ||
        pm_read_at(fd, sizeof *head, path, head->path_size) != 0)
        return false;
    path[head->path_size] = 0;
    return pm_sparse_header_checksum(head, path) == head->checksum;
}

bool pm_sparse_source(int fd, pm_identity *identity, char path[PATH_MAX]) {
    pm_sparse_header head;
    if (!pm_sparse_header_read(fd, &head, path))
        return false;
    *identity = head.origin.identity;
    return true;
}
