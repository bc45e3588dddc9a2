/* What the table formats share in recognising their files, none of which has a magic number. */
#pragma once

#include "formats/table/lines.h"

/* How many lines with words are looked at. */
enum { PM_DETECT_ROWS = 8 };

bool pm_seems_text(pm_span head);

/* Whether it is JSON, XML, OBJ, STL, OFF, PCD, VTK or Gmsh, whose lines would pass for titles and rows. */
bool pm_is_other_text_format(pm_span head);

/* Takes lines up to the next that has words. The text is empty at the end. */
pm_words pm_next_words(pm_span *rest);

/* Whether the text starts with `count` numbers, which are then taken off it. */
bool pm_take_numbers(pm_span *text, int count);
