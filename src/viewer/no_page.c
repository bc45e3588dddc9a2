/* Stands in for the page in a build without Node.js. */
#include "viewer/page.h"

const pm_page_file pm_page_files[] = {{0}};
