/* Recognises the four table formats, none of which has a magic number. */
#pragma once

#include "formats/format.h"

pm_match pm_detect_csv(pm_span head);
pm_match pm_detect_speck(pm_span head);
pm_match pm_detect_label(pm_span head);
pm_match pm_detect_cmap(pm_span head);
