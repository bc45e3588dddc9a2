/* The one hash function of the library: XXH3. */
#pragma once

#include <stddef.h>
#include <stdint.h>

uint64_t pm_hash(const void *data, size_t size, uint64_t seed);
