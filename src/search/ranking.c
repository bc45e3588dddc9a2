/* Keeps the nearest of the points that it is offered. Offers pile up until there are a quarter too many, and then a
 * quickselect drops the farthest. Unlike a heap, that stays quick for millions. */
#include "search/ranking.h"

enum { FEW = 16 };

static void insertion_sort(pm_neighbour *items, size_t count) {
    for (size_t i = 1; i < count; i++) {
        pm_neighbour item = items[i];
        size_t at = i;
        for (; at > 0 && pm_is_nearer(item, items[at - 1]); at--)
            items[at] = items[at - 1];
        items[at] = item;
    }
}

/* Returns the pivot's place, with the nearer ones before it. A hash picks it, so that no order of points is slow. */
static size_t partition(pm_neighbour *items, size_t count) {
    size_t picked = ((items[0].row + count) * 0x9e3779b97f4a7c15 >> 32) % count;
    pm_neighbour pivot = items[picked];
    size_t nearer = 0;
    items[picked] = items[count - 1];
    for (size_t i = 0; i + 1 < count; i++) {
        pm_neighbour item = items[i];
        items[i] = items[nearer];
        items[nearer] = item;
        nearer += pm_is_nearer(item, pivot);
    }
    items[count - 1] = items[nearer];
    items[nearer] = pivot;
    return nearer;
}

/* Brings the items that belong from `first` to before `stop` there, in order, with the nearer ones before them. */
static void sort_part(pm_neighbour *items, size_t count, size_t first, size_t stop) {
    while (count > FEW) {
        size_t pivot = partition(items, count);
        if (stop > pivot + 1)
            sort_part(items + pivot + 1, count - pivot - 1, pm_max(first, pivot + 1) - pivot - 1, stop - pivot - 1);
        count = first < pivot ? pivot : 0;
    }
    insertion_sort(items, count);
}

plymap_status pm_ranking_add(pm_ranking *ranking, pm_neighbour neighbour, plymap_error *error) {
    PM_TRY(pm_buffer_append(&ranking->kept, &neighbour, sizeof neighbour, error));
    pm_neighbour *items = (pm_neighbour *)ranking->kept.data;
    size_t count = pm_ranking_count(ranking);
    size_t capacity = ranking->capacity;
    if (count == capacity || (count > capacity && (capacity < FEW || count - capacity >= capacity / 4))) {
        sort_part(items, count, capacity - 1, capacity);
        ranking->kept.size = capacity * sizeof *items;
        ranking->bar = items[capacity - 1];
    }
    return PLYMAP_OK;
}

const pm_neighbour *pm_ranking_sort(pm_ranking *ranking) {
    pm_neighbour *items = (pm_neighbour *)ranking->kept.data;
    size_t kept = pm_min(pm_ranking_count(ranking), ranking->capacity);
    sort_part(items, pm_ranking_count(ranking), 0, kept);
    ranking->kept.size = kept * sizeof *items;
    return items;
}
