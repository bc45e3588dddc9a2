/* The rows of a label file: `x y z [id ID] text [-size N] TEXT [# comment]`. */
#pragma once

#include "formats/table/table.h"

/* Makes `table`, whose preamble was taken, one of labels in place of whatever those declared. */
plymap_status pm_table_to_labels(pm_table *table, plymap_error *error);
