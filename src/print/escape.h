/* Prints text from a file as valid UTF-8 that cannot drive a terminal. */
#pragma once

#include "base/span.h"
#include "print/print.h"

/* Prints a quoted JSON string. Returns false if bytes that are not UTF-8 had to become U+FFFD. */
bool pm_json_text(pm_buffer *out, pm_span text);

/* Prints text for people, with escapes such as \n, \x1b and \u202e. The ASCII characters of `kept` stay as they are. */
void pm_show_text(pm_buffer *out, pm_span text, const char *kept);

/* Likewise, after `before`, which is the program's own. */
void pm_show_string(pm_buffer *out, const char *before, const char *text);
