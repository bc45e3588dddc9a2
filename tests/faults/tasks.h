/* What users do with an open file, each summed up in a digest. */
#pragma once

#include <plymap/plymap.h>

typedef plymap_status (*task_fn)(const plymap_file *file, uint64_t *digest, plymap_error *error);

/* Checks the file, and reads its rows and warnings. */
plymap_status task_check(const plymap_file *file, uint64_t *digest, plymap_error *error);

/* Reads a few rows here and there in each element, and so fills only part of a large body. */
plymap_status task_scatter(const plymap_file *file, uint64_t *digest, plymap_error *error);

/* Takes a few single values of the first element, and so pins their rows. */
plymap_status task_values(const plymap_file *file, uint64_t *digest, plymap_error *error);

/* These need a first element with x, y and z. */
plymap_status task_stats(const plymap_file *file, uint64_t *digest, plymap_error *error);
plymap_status task_query(const plymap_file *file, uint64_t *digest, plymap_error *error);
plymap_status task_search(const plymap_file *file, uint64_t *digest, plymap_error *error);
plymap_status task_octree(const plymap_file *file, uint64_t *digest, plymap_error *error);

/* These need a mesh, and an image of at least 32 by 32 pixels. */
plymap_status task_triangles(const plymap_file *file, uint64_t *digest, plymap_error *error);
plymap_status task_image(const plymap_file *file, uint64_t *digest, plymap_error *error);
