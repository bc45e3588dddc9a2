/* Asks two open files the same random questions, through every call that reads rows. */
#pragma once

#include <plymap/plymap.h>

/* `whole` is the same file, prepared, or NULL if that failed. Ends the process if an answer differs from its answer,
 * or is a failure without a message. */
void ask_questions(const plymap_file *file, const plymap_file *whole, uint64_t seed, unsigned count);
