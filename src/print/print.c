/* Appends formatted text and numbers to a buffer. */
#include "print/print.h"

#include "base/arithmetic.h"

#include <stdio.h>

void pm_printf(pm_buffer *out, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *room = pm_print_room(out, length < 0 ? SIZE_MAX : (size_t)length + 1);
    va_start(arguments, format);
    if (room)
        out->size += (size_t)vsnprintf(room, (size_t)length + 1, format, arguments);
    va_end(arguments);
}

void pm_print_spelled(pm_buffer *out, plymap_type type, const void *items, uint64_t count, char separator,
                      pm_number_style spelling) {
    /* Room is made for the longest text, so a long array goes in parts. */
    enum { PART = PM_TUNED(1024, 4) };
    for (uint64_t done = 0; done < count; done += PART) {
        size_t part = pm_min(count - done, PART);
        char *room = pm_print_room(out, part * PLYMAP_NUMBER_SIZE);
        const char *numbers = (const char *)items + done * pm_type_size(type);
        if (room)
            out->size += (size_t)(pm_format_numbers(room, type, numbers, part, separator, spelling) - room);
    }
}
