/* Writes seeded clouds and meshes as PLY, ply2 or pCache, with a header that may lie about them. */
#pragma once

#include "support/support.h"

typedef enum model_format { MODEL_PLY, MODEL_PLY2, MODEL_PCACHE } model_format;
typedef enum model_encoding { MODEL_TEXT, MODEL_LITTLE, MODEL_BIG } model_encoding;

/* Those from MODEL_TINY on are good, but look odd. */
typedef enum model_values {
    MODEL_SCAN,
    MODEL_GRID,
    MODEL_SURVEY,
    MODEL_TINY,
    MODEL_HUGE,
    MODEL_TINY_AND_HUGE,
    MODEL_ZEROS,
    MODEL_MISSING,
    MODEL_VALUES
} model_values;

typedef struct model {
    uint64_t seed;
    model_format format;
    model_encoding encoding;
    model_values values;
    const char *line_end;
    bool doubles, normals, colours;
    uint64_t vertex_count, face_count;
    unsigned corners; /* 0 for a mixture */
    bool faces_first;
} model;

/* Any good file. */
model model_of(uint64_t seed);

uint64_t model_width(const model *self);
test_bytes model_header(const model *self);
test_bytes model_body(const model *self);
