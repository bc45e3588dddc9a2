/* A file that gets its name only when it is complete. The calls that return an int give 0 or an errno value. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* Where the file system allows, a draft has no name at all, and so goes with its process. Elsewhere it has a hidden
 * one, and is locked for as long as its process lives. */
typedef struct pm_draft {
    int fd;
    int folder;    /* -1 once the draft can no longer be published */
    char name[32]; /* "" while it has none */
} pm_draft;

#define PM_NO_DRAFT ((pm_draft){.fd = -1, .folder = -1})

/* Owns `folder`, even after a failure. */
int pm_draft_create(pm_draft *draft, int folder, mode_t mode);

/* Makes a file that will never have a name, in the first of $TMPDIR, /var/tmp and /tmp that takes one. Gives the last
 * folder that it tried. */
int pm_draft_create_temporary(pm_draft *draft, const char **folder);

/* Replaces whatever is called `name` in the folder, in one step. The file stays open. */
int pm_draft_publish(pm_draft *draft, const char *name, bool durable);

/* Gives up on publishing. The file stays open. */
void pm_draft_detach(pm_draft *draft);

void pm_draft_close(pm_draft *draft);

/* Removes the file `name` if it is the draft of a process that died. */
void pm_draft_remove_leftover(int folder, const char *name);
