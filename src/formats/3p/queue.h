/* A priority queue of vertices, cheapest first, in which a vertex's cost can change. */
#pragma once

#include "base/error.h"

typedef struct pm_queued {
    float cost;
    uint32_t vertex;
} pm_queued;

typedef struct pm_queue {
    pm_queued *heap;  /* heap[0] is the cheapest */
    uint32_t *places; /* for each vertex, one more than its place in the heap; 0 if it is not there */
    size_t count;
} pm_queue;

/* Makes an empty queue. Free it after a failure too. */
plymap_status pm_queue_create(pm_queue *queue, uint32_t vertex_count, plymap_error *error);
void pm_queue_free(pm_queue *queue);

/* Adds a vertex, or lowers its cost. A higher cost changes nothing. */
void pm_queue_offer(pm_queue *queue, uint32_t vertex, float cost);

/* These raise the cost of the cheapest vertex, and remove that vertex. */
void pm_queue_raise(pm_queue *queue, float cost);
void pm_queue_pop(pm_queue *queue);
