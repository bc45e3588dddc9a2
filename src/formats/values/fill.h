/* Carries out a sheet's steps: turns its tokens into packed rows. */
#pragma once

#include "formats/values/sheet.h"

/* It may write this many bytes after the rows. */
enum { PM_FILL_SPARE_BYTES = PM_SPARE_INTEGERS * sizeof(int64_t) };

/* Leaves the first fault and all doubts in the sheet. */
void pm_fill_rows(pm_sheet *sheet, uint8_t *rows);
