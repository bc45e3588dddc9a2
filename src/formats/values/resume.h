/* Goes on through a text body of ply2, PLY or pCache from a checkpoint. */
#pragma once

#include "formats/format.h"

plymap_status pm_resume_values(pm_reader *reader, pm_advance *advance, plymap_error *error);
