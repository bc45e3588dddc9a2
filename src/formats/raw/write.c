/* Writes raw rows: the packed rows themselves, with no header. */
#include "formats/write/encoder.h"

const pm_encoder pm_raw_encoder = {
    .title = "a raw file",
    .encodings = PM_LITTLE_ENDIAN | PM_BIG_ENDIAN,
    .holds = PM_HOLDS_ANY_PROPERTY,
    .types = PM_ALL_TYPES,
    .elements = &pm_any_one_element,
    .element_count = 1,
};
