/* What differs in a test build: every threshold shrinks, so that small files take the paths of large ones, and
 * assertions are checked. An assertion states what the code itself guarantees, never what a file or a caller must. */
#pragma once

#ifdef PM_TINY_THRESHOLDS
#undef NDEBUG
#include <assert.h>
#define PM_TUNED(usual, tiny) (tiny)
#define PM_ASSERT(condition) assert(condition)
#else
#define PM_TUNED(usual, tiny) (usual)
#define PM_ASSERT(condition) ((void)(0 && (condition)))
#endif

#define PM_KIB(count) ((size_t)(count) << 10)
#define PM_MIB(count) ((size_t)(count) << 20)
