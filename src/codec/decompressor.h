/* What a compression method provides: it decodes one member of a stream, a step at a time. */
#pragma once

#include "codec/points.h"

typedef enum pm_member_state {
    PM_MEMBER_GOES_ON,
    PM_MEMBER_ENDED,  /* its checksum agrees, and the input is right behind it */
    PM_MEMBER_CUT,    /* the input ended first */
    PM_MEMBER_DAMAGED /* near the input's position */
} pm_member_state;

typedef struct pm_codec_step {
    uint8_t *out;
    size_t capacity;
    uint64_t until_point; /* the cost of the way to where a restart point is wanted */
    size_t size;          /* the outcome, from here on; all zero before the step */
    pm_member_state member;
    const char *damage;
    bool at_point; /* decoding can resume after this step, from `point`, whose output the caller fills in */
    pm_restart_point point;
} pm_codec_step;

typedef struct pm_decompressor {
    pm_point_spacing spacing;
    bool has_seek_table; /* a stream may end in one; the method has no other restart points, and no `resume` */
    /* Returns NULL without memory. */
    void *(*create)(const pm_work *work);
    /* A member starts at the input's position, which is given. */
    void (*begin)(void *state, uint64_t position);
    /* Goes on from a point, whatever came before. The input is at the byte of its first bit. */
    void (*resume)(void *state, const pm_restart_point *point);
    /* Takes input, makes output or reaches a point. */
    plymap_status (*step)(void *state, pm_stream *input, pm_codec_step *step, plymap_error *error);
    /* May be NULL. As a filter's. */
    bool (*help)(void *state);
    void (*free)(void *state);
} pm_decompressor;

extern const pm_decompressor pm_gzip_decompressor, pm_zlib_decompressor, pm_bzip2_decompressor, pm_zstd_decompressor;

/* The libraries count bytes in 32 bits. */
enum { PM_CODEC_STEP_BYTES = 1 << 30 };

static inline void pm_codec_step_fail(pm_codec_step *step, const char *damage) {
    step->member = PM_MEMBER_DAMAGED;
    step->damage = damage;
}
