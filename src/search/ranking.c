/* Keeps the nearest of the points that it is offered, in a binary heap. */
#include "search/ranking.h"

/* Puts `item` in the place of the farthest. */
static void replace_first(pm_neighbour *heap, size_t count, pm_neighbour item) {
    size_t at = 0;
    for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && pm_is_nearer(heap[child], heap[child + 1]);
        if (!pm_is_nearer(item, heap[child]))
            break;
        heap[at] = heap[child];
    }
    heap[at] = item;
}

plymap_status pm_ranking_add(pm_ranking *ranking, pm_neighbour neighbour, plymap_error *error) {
    size_t at = pm_ranking_count(ranking);
    if (at < ranking->capacity)
        PM_TRY(pm_buffer_append(&ranking->kept, &neighbour, sizeof neighbour, error));
    pm_neighbour *heap = (pm_neighbour *)ranking->kept.data;
    if (at < ranking->capacity) {
        for (; at > 0 && pm_is_nearer(heap[(at - 1) / 2], neighbour); at = (at - 1) / 2)
            heap[at] = heap[(at - 1) / 2];
        heap[at] = neighbour;
    } else {
        replace_first(heap, at, neighbour);
    }
    if (pm_ranking_count(ranking) == ranking->capacity)
        ranking->bar = heap[0];
    return PLYMAP_OK;
}

const pm_neighbour *pm_ranking_sort(pm_ranking *ranking) {
    pm_neighbour *heap = (pm_neighbour *)ranking->kept.data;
    for (size_t count = pm_ranking_count(ranking); count > 1; count--) {
        pm_neighbour farthest = heap[0];
        replace_first(heap, count - 1, heap[count - 1]);
        heap[count - 1] = farthest;
    }
    return heap;
}
