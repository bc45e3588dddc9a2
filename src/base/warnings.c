/* A list of warnings that threads may share. */
#include "base/warnings.h"

#include <string.h>

enum { MAX_WARNINGS = 200 };

static bool add_once(pm_warnings *warnings, const char *text) {
    if (warnings->count >= MAX_WARNINGS)
        text = "there are further warnings, which are not listed";
    for (size_t i = 0; i < warnings->count; i++)
        if (strcmp(warnings->texts[i], text) == 0)
            return true;
    const char *copy = pm_arena_copy(&warnings->arena, text, strlen(text));
    const char **texts = pm_arena_extend(&warnings->arena, warnings->texts, warnings->count, sizeof *texts);
    if (!copy || !texts)
        return false;
    texts[warnings->count++] = copy;
    warnings->texts = texts;
    return true;
}

plymap_status pm_warn(pm_warnings *warnings, plymap_error *error, const char *format, ...) {
    char text[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    pm_format_message(text, sizeof text, format, arguments);
    va_end(arguments);
    pthread_mutex_lock(&warnings->lock);
    bool added = add_once(warnings, text);
    pthread_mutex_unlock(&warnings->lock);
    return added ? PLYMAP_OK : pm_fail_memory(error);
}

const char *pm_warning_at(pm_warnings *warnings, size_t index) {
    pthread_mutex_lock(&warnings->lock);
    const char *text = index < warnings->count ? warnings->texts[index] : NULL;
    pthread_mutex_unlock(&warnings->lock);
    return text;
}

void pm_warnings_free(pm_warnings *warnings) {
    pm_arena_free(&warnings->arena);
    pthread_mutex_destroy(&warnings->lock);
}
