/* Turns the sources of a dataset into its members: files, URLs, folders, globs and lists. */
#pragma once

#include "base/warnings.h"
#include "base/work.h"
#include "dataset/members.h"

/* Whether a source is just a file or a URL, which need not exist. */
bool pm_names_one_file(const char *source);

/* Appends the members that one source names, of which there must be some. What a folder has besides is a warning. */
plymap_status pm_list_source(pm_members *members, const char *source, const pm_work *work, pm_warnings *warnings,
                             plymap_error *error);
