/* Lets a test build shrink every threshold, so that small files take the paths of large ones. */
#pragma once

#ifdef PM_TINY_THRESHOLDS
#define PM_TUNED(usual, tiny) (tiny)
#else
#define PM_TUNED(usual, tiny) (usual)
#endif

#define PM_KIB(count) ((size_t)(count) << 10)
#define PM_MIB(count) ((size_t)(count) << 20)
