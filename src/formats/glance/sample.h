/* Reads a few rows of a binary body, as its header says or in some other way, and counts what is odd about them. */
#pragma once

#include "formats/format.h"

/* A window is short unless a file is known to be damaged. A body no longer than a long one may be searched. */
enum { PM_SHORT_WINDOW = 1024, PM_LONG_WINDOW = PM_KIB(64) };

/* What is left to read of some bytes of a body. It may point into itself, and so is never copied. */
typedef struct pm_window {
    const uint8_t *at, *end;
    uint8_t copy[PM_SHORT_WINDOW];
} pm_window;

/* The only way in which a glance reaches a body. It gives `size` bytes from `offset` on, or as many as there are. */
void pm_window_open(pm_window *window, const pm_packed_body *body, uint64_t offset, uint64_t size);

static inline size_t pm_window_left(const pm_window *window) {
    return (size_t)(window->end - window->at);
}

/* Takes the next value, in the other byte order if it is `swapped`. Where that does not lie within the window, it
 * returns false; the value then has the count that its shape claims, or 0 if that is cut too. */
bool pm_window_take(pm_window *window, const pm_schema *schema, const plymap_property *property, bool swapped,
                    plymap_value *value);

/* One way to read an element's rows. A field that is 0 leaves the header's word standing. */
typedef struct pm_row_guess {
    const plymap_element *element;
    uint64_t begin;
    uint64_t row_count;
    uint64_t width; /* of every row */
    bool swapped;
    plymap_type position_type;           /* of three positions that stand together */
    plymap_type length_type, index_type; /* of the list of vertex numbers */
} pm_row_guess;

/* The distinct values among some reals, but for zeros and the usual marks of a missing value. */
typedef struct pm_real_tally {
    bool are_positions;
    unsigned occurrences; /* with repeats */
    unsigned distinct;
    unsigned usual;  /* of the size that coordinates have on earth */
    unsigned absurd; /* too large or too small to measure anything, or a NaN with stray bits */
    unsigned subnormal;
} pm_real_tally;

/* Tallies the positions of the first rows, or else their first reals. */
pm_real_tally pm_tally_reals(const pm_packed_body *body, pm_row_guess guess);

/* Whether the first tally has sensible values, and more of them than the second. */
bool pm_makes_more_sense(pm_real_tally tally, pm_real_tally other);

/* What the first rows of an element with arrays or strings look like. */
typedef struct pm_list_sample {
    uint64_t row_count; /* whole rows */
    uint64_t end;       /* of those, in the body */
    uint64_t width;     /* of each, or PM_MIXED */
    bool has_negative_length;
    uint64_t overlong_bytes; /* of a list that passes the end of a whole body, or 0 */
    /* Of the lists of vertex numbers: */
    uint64_t fewest_corners, most_corners; /* UINT64_MAX and 0 if none was seen */
    double lowest_index, highest_index;
} pm_list_sample;

/* Reads up to the guess's count of rows, as far as they lie within `size` bytes. */
pm_list_sample pm_sample_lists(const pm_packed_body *body, pm_row_guess guess, uint64_t size);

/* Whether the element is the faces of a mesh. */
bool pm_holds_faces(const pm_schema *schema, const plymap_element *element);

/* How many bytes a face with that many corners has, if its other lists are empty. */
uint64_t pm_face_size(const plymap_element *faces, uint64_t corners);

/* Whether there are rows, their lengths are possible, and their vertex numbers are below `vertex_count`. */
bool pm_lists_are_sound(const pm_packed_body *body, const plymap_element *element, const pm_list_sample *sample,
                        uint64_t vertex_count);

/* Whether `offset` follows a sound face, or lies in one whose tail passes for a face. It tries the usual sizes. */
enum { PM_USUAL_CORNERS = 8 };
bool pm_is_among_faces(const pm_packed_body *body, const plymap_element *faces, uint64_t offset, uint64_t vertex_count);

/* How the line feeds in some bytes stand. */
typedef struct pm_line_feeds {
    uint64_t after_cr, alone;
} pm_line_feeds;

/* Counts them within a long window, and stops at the first that is alone. */
pm_line_feeds pm_count_line_feeds(const pm_packed_body *body, uint64_t begin, uint64_t end);

/* How many bytes at `offset` are CR or LF, up to those of two blank lines. */
enum { PM_MOST_BLANK_BYTES = 4 };
size_t pm_blank_bytes_at(const pm_packed_body *body, uint64_t offset);
