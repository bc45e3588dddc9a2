/* The octrees that a server keeps open, each with its hierarchy in Potree's layout. */
#include "server/clouds.h"

#include "base/error.h"

#include <stdlib.h>

/* Appends a node and its descendants for PM_HIERARCHY_STEP levels, level by level, and returns their number. Those of
 * the last level that have children are marked as links. */
static size_t append_chunk(pm_cloud *cloud, uint64_t top) {
    size_t start = cloud->record_count;
    uint32_t last_level = plymap_node_at(cloud->octree, top)->level + PM_HIERARCHY_STEP;
    cloud->records[cloud->record_count++].node = top;
    for (size_t i = start; i < cloud->record_count; i++) {
        const plymap_node *node = plymap_node_at(cloud->octree, cloud->records[i].node);
        if (node->level == last_level)
            cloud->records[i].chunk_size = node->child_mask != 0;
        else
            for (int child = 0; child < __builtin_popcount(node->child_mask); child++)
                cloud->records[cloud->record_count++].node = node->first_child + (uint64_t)child;
    }
    return cloud->record_count - start;
}

static plymap_status open_cloud(pm_cloud *cloud, const plymap_element *element, plymap_error *error) {
    PM_TRY(plymap_octree_open(element, cloud->frame, &cloud->octree, error));
    cloud->records = calloc(2 * plymap_octree_describe(cloud->octree)->node_count, sizeof *cloud->records);
    if (!cloud->records)
        return pm_fail_memory(error);
    cloud->first_chunk_size = append_chunk(cloud, 0);
    for (size_t i = 0; i < cloud->record_count; i++)
        if (cloud->records[i].chunk_size) {
            cloud->records[i].chunk_start = cloud->record_count;
            cloud->records[i].chunk_size = append_chunk(cloud, cloud->records[i].node);
        }
    return PLYMAP_OK;
}

static pm_cloud *find_cloud(pm_clouds *clouds, const plymap_element *element, uint64_t frame) {
    pm_cloud *found = NULL;
    pthread_mutex_lock(&clouds->lock);
    for (size_t i = 0; !found && i < PM_KEPT_CLOUDS; i++)
        if (clouds->kept[i] && clouds->kept[i]->element == element && clouds->kept[i]->frame == frame) {
            found = clouds->kept[i];
            found->users++;
        }
    pthread_mutex_unlock(&clouds->lock);
    return found;
}

static plymap_status add_cloud(pm_clouds *clouds, const plymap_element *element, uint64_t frame, pm_cloud **cloud,
                               plymap_error *error) {
    pm_cloud *added = calloc(1, sizeof *added);
    if (!added)
        return pm_fail_memory(error);
    added->element = element;
    added->frame = frame;
    added->users = 1;
    plymap_status status = open_cloud(added, element, error);
    pm_cloud *dropped = added;
    if (status == PLYMAP_OK) {
        added->users++;
        pthread_mutex_lock(&clouds->lock);
        pm_cloud **slot = &clouds->kept[clouds->opened++ % PM_KEPT_CLOUDS];
        dropped = *slot;
        *cloud = *slot = added;
        pthread_mutex_unlock(&clouds->lock);
    }
    pm_cloud_release(dropped);
    return status;
}

/* One octree is built at a time, which bounds the heap; the kept ones stay available meanwhile. */
plymap_status pm_cloud_acquire(pm_clouds *clouds, const plymap_element *element, uint64_t frame, pm_cloud **cloud,
                               plymap_error *error) {
    *cloud = find_cloud(clouds, element, frame);
    if (*cloud)
        return PLYMAP_OK;
    pthread_mutex_lock(&clouds->opening);
    *cloud = find_cloud(clouds, element, frame);
    plymap_status status = *cloud ? PLYMAP_OK : add_cloud(clouds, element, frame, cloud, error);
    pthread_mutex_unlock(&clouds->opening);
    return status;
}

void pm_cloud_release(pm_cloud *cloud) {
    if (!cloud || --cloud->users > 0)
        return;
    plymap_octree_close(cloud->octree);
    free(cloud->records);
    free(cloud);
}

void pm_clouds_free(pm_clouds *clouds) {
    for (size_t i = 0; i < PM_KEPT_CLOUDS; i++)
        pm_cloud_release(clouds->kept[i]);
}
