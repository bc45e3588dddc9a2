/* Describes the formats of formats/list.h. It refers to none of their code, so the program that writes the manual page
 * can link it alone. */
#include <plymap/plymap.h>

enum { LISTING = 1, PRINTABLE = 2 };

#define DECODER(name) true
#define ENCODER(name) true
#define NONE false
#define FORMAT(name, extensions, readable, writable, flags)                                                            \
    {name, extensions, readable, writable, (flags)&LISTING, (flags)&PRINTABLE},
static const plymap_format formats[] = {
#include "formats/list.h"
};

const plymap_format *plymap_format_at(size_t index) {
    return index < sizeof formats / sizeof *formats ? &formats[index] : NULL;
}
