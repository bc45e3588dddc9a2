/* What the layers above need of a query, besides its public calls. */
#pragma once

#include <plymap/query.h>

/* Makes a query that has given no rows yet give the same ones in file order. */
void pm_query_keep_file_order(plymap_query *query);
