/* A priority queue of vertices, as a heap. */
#include "formats/3p/queue.h"

#include "formats/3p/rings.h"

#include <stdlib.h>

/* A wide heap is shallow, and its siblings share a cache line. */
enum { CHILDREN = 4 };

plymap_status pm_queue_create(pm_queue *queue, uint32_t vertex_count, plymap_error *error) {
    *queue = (pm_queue){.heap = pm_allocate_scattered(vertex_count, sizeof *queue->heap),
                        .places = pm_allocate_scattered(vertex_count, sizeof *queue->places)};
    return queue->heap && queue->places ? PLYMAP_OK : pm_fail_memory(error);
}

void pm_queue_free(pm_queue *queue) {
    free(queue->heap);
    free(queue->places);
}

static void put(pm_queue *queue, size_t place, pm_queued item) {
    queue->heap[place] = item;
    queue->places[item.vertex] = (uint32_t)place + 1;
}

void pm_queue_offer(pm_queue *queue, uint32_t vertex, float cost) {
    size_t place = queue->places[vertex];
    if (place && queue->heap[place - 1].cost <= cost)
        return;
    place = place ? place - 1 : queue->count++;
    for (; place > 0 && cost < queue->heap[(place - 1) / CHILDREN].cost; place = (place - 1) / CHILDREN)
        put(queue, place, queue->heap[(place - 1) / CHILDREN]);
    put(queue, place, (pm_queued){cost, vertex});
}

static void sink_from_top(pm_queue *queue, pm_queued item) {
    size_t place = 0;
    for (size_t first = 1; first < queue->count; first = place * CHILDREN + 1) {
        size_t cheapest = first;
        for (size_t child = first + 1; child < first + CHILDREN && child < queue->count; child++)
            cheapest = queue->heap[child].cost < queue->heap[cheapest].cost ? child : cheapest;
        if (item.cost <= queue->heap[cheapest].cost)
            break;
        put(queue, place, queue->heap[cheapest]);
        place = cheapest;
    }
    put(queue, place, item);
}

void pm_queue_raise(pm_queue *queue, float cost) {
    sink_from_top(queue, (pm_queued){cost, queue->heap[0].vertex});
}

void pm_queue_pop(pm_queue *queue) {
    queue->places[queue->heap[0].vertex] = 0;
    if (--queue->count > 0)
        sink_from_top(queue, queue->heap[queue->count]);
}
