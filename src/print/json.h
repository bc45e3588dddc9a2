/* Prints values as JSON. Where a call takes `before`, that comes first, as it is. Numbers are in native order. */
#pragma once

#include "print/escape.h"

/* A string, or null for NULL. */
void pm_json_string(pm_buffer *out, const char *before, const char *text);

/* A number, or one of the strings "nan", "inf" and "-inf". */
void pm_json_number(pm_buffer *out, plymap_type type, const void *number);

/* A list of numbers with spaces after its commas. */
void pm_json_numbers(pm_buffer *out, const char *before, plymap_type type, const void *items, size_t count);

/* A number, nested lists or a string. Returns false for a string that is not UTF-8. */
bool pm_json_value(pm_buffer *out, plymap_kind kind, const plymap_value *value);

/* As pm_json_value, for people: a string or a number has no quotes. */
void pm_show_value(pm_buffer *out, plymap_kind kind, const plymap_value *value);
