/* Opens a query, with the octree's help where there is one. */
#include "query/query.h"

plymap_status plymap_query_open(const plymap_element *element, const plymap_query_options *options,
                                plymap_query **query, plymap_error *error) {
    return pm_query_open(element, options, NULL, query, error);
}
