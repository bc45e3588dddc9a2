/* The octrees that a server keeps open, each with its hierarchy in Potree's layout. */
#pragma once

#include <plymap/spatial.h>
#include <pthread.h>

enum { PM_KEPT_CLOUDS = 16, PM_HIERARCHY_STEP = 4, PM_HIERARCHY_RECORD = 22 };

/* An entry of hierarchy.bin: a node, or with `chunk_size`, a link to the chunk that starts with that node. */
typedef struct pm_record {
    uint64_t node;
    uint64_t chunk_start; /* in records */
    uint64_t chunk_size;
} pm_record;

typedef struct pm_cloud {
    const plymap_element *element;
    uint64_t frame;
    plymap_octree *octree;
    pm_record *records;
    size_t record_count;
    size_t first_chunk_size;
    _Atomic size_t users;
} pm_cloud;

/* Zeroed but for the locks, it is empty. Threads may share it. */
typedef struct pm_clouds {
    pthread_mutex_t lock;
    pthread_mutex_t opening;
    pm_cloud *kept[PM_KEPT_CLOUDS]; /* the oldest makes way */
    size_t opened;
} pm_clouds;

/* Finds, opens or builds a frame's cloud, which the caller releases. */
plymap_status pm_cloud_acquire(pm_clouds *clouds, const plymap_element *element, uint64_t frame, pm_cloud **cloud,
                               plymap_error *error);

/* `cloud` may be NULL. */
void pm_cloud_release(pm_cloud *cloud);

void pm_clouds_free(pm_clouds *clouds);
