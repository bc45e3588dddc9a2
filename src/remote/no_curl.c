/* Stands in for download.c in a build without libcurl. */
#include "remote/download.h"

plymap_status pm_download_run(pm_download *download, plymap_error *error) {
    (void)download;
    return pm_fail(
        error, PLYMAP_ERROR_UNSUPPORTED,
        "this plymap was built without libcurl, which URLs need; install libcurl4-openssl-dev and build again");
}
