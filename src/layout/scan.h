/* Surveys the rows of a layout that is begun. A short body is not an error here: the survey has fewer rows. */
#pragma once

#include "base/work.h"
#include "layout/layout.h"

/* For an element without arrays or strings, which needs only arithmetic. With frames, it surveys the whole body, and
 * the rows are those of `*segment`, the first that is short. Otherwise that is the element's own segment. */
pm_survey pm_survey_fixed(const pm_layout *layout, uint64_t *segment);

/* For any other element. It checks every length, and writes a skip index to `sink` if they differ. */
plymap_status pm_survey_varying(const pm_layout *layout, const pm_work *work, pm_sink *sink, pm_survey *survey,
                                plymap_error *error);
