/* Keeps the header and the coordinate system of a survey, which are the metadata named las.*, in a PLY header.
 *
 * PLY has only lines of text, and some of its readers take no long ones. So an item is an obj_info line with its key,
 * its encoding and the start of its value, and then further lines with its key, a plus and more of the value:
 *
 *     obj_info las.scales array:1:nat32:real64 0.01 0.01 0.001
 *     obj_info las.wkt string:nat32 PROJCS["NAD83 / Oregon GIC Lambert (ft)",GEOGCS["NAD83",DATUM["North_Am
 *     obj_info las.wkt + erican_Datum_1983", ...
 *
 * In a string, %XX stands for a control byte, a percent sign, or a space at either end of a line. */
#pragma once

#include "base/buffer.h"
#include "model/schema.h"

bool pm_is_survey_note(const pm_meta *meta);

void pm_print_survey_note(pm_buffer *out, const pm_meta *meta);

/* Turns such lines among the metadata of a header back into their items. Any other obj_info stays as it is. */
plymap_status pm_restore_survey_notes(pm_schema *schema, plymap_error *error);
