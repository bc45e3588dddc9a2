/* The files of the page, which the build bundles into the executable. */
#pragma once

typedef struct pm_page_file {
    const char *route;
    const char *type;
    const char *text;
} pm_page_file;

/* Ends with a NULL route. It has nothing else in a build without the page. */
extern const pm_page_file pm_page_files[];
