/* Prints text from a file as valid UTF-8 that cannot drive a terminal. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

/* Prints a quoted JSON string. Returns false if bytes that are not UTF-8 had to become U+FFFD. */
bool pm_cli_json_text(FILE *out, const char *text, size_t size);
void pm_cli_json_string(FILE *out, const char *text);

/* Prints text for people, with escapes such as \n, \x1b and \u202e. Those ASCII characters that are in `kept` stay as
 * they are. */
void pm_cli_show_text(FILE *out, const char *text, size_t size, const char *kept);
void pm_cli_show_string(FILE *out, const char *text);

/* Returns the terminal columns that pm_cli_show_text takes, with nothing kept. */
size_t pm_cli_shown_width(const char *text, size_t size);
