/* Fuzzes the server's routes, without a socket. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Each first line that starts with a slash is a request: a path, perhaps ? and arguments with & between them, and
 * perhaps a tab and a text that stands for the headers Range and Origin. The rest is the file that is served. */
void fuzz_requests(const uint8_t *data, size_t size);
