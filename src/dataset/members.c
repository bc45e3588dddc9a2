/* The list of a dataset's members. */
#include "dataset/members.h"

#include "base/arithmetic.h"
#include "io/source.h"
#include "remote/remote.h"

#include <errno.h>
#include <limits.h>
#include <unistd.h>

plymap_status pm_shown_name(pm_arena *arena, const char *source, const char **name, plymap_error *error) {
    pm_buffer shown = {0};
    plymap_status status = pm_is_url(source) ? pm_url_name(source, &shown, error) : PLYMAP_OK;
    *name = pm_arena_join(arena, shown.size ? (const char *)shown.data : source, "", "");
    pm_buffer_free(&shown);
    return status != PLYMAP_OK || *name ? status : pm_fail_memory(error);
}

static plymap_status append(pm_members *members, pm_member member, plymap_error *error) {
    pm_member *items = pm_arena_extend(&members->arena, members->items, members->count, sizeof *items);
    if (!items || !member.name || !member.path)
        return pm_fail_memory(error);
    items[members->count++] = member;
    members->items = items;
    return PLYMAP_OK;
}

/* A member is opened again later, when the working folder may be another. */
static plymap_status find_working_folder(pm_members *members, plymap_error *error) {
    char folder[PATH_MAX];
    if (!getcwd(folder, sizeof folder))
        return pm_fail_system(error, errno, "cannot find the working folder");
    members->working_folder = pm_arena_join(&members->arena, folder, "/", "");
    return members->working_folder ? PLYMAP_OK : pm_fail_memory(error);
}

plymap_status pm_add_local_member(pm_members *members, const char *name, const struct stat *status,
                                  plymap_error *error) {
    if (name[0] != '/' && !members->working_folder)
        PM_TRY(find_working_folder(members, error));
    const char *folder = name[0] == '/' ? "" : members->working_folder;
    const char *path = pm_arena_join(&members->arena, folder, name, "");
    pm_member member = {
        .name = path ? path + strlen(folder) : NULL, .path = path, .device = status->st_dev, .inode = status->st_ino};
    if (S_ISREG(status->st_mode)) {
        /* Otherwise an edit after the member was read could leave its version as it is. */
        pm_wait_until_settled(status);
        member.version = pm_file_version(status);
        member.size = (uint64_t)status->st_size;
    }
    return append(members, member, error);
}

plymap_status pm_add_remote_member(pm_members *members, const char *url, uint64_t size, uint64_t version,
                                   plymap_error *error) {
    pm_member member = {
        .path = pm_arena_join(&members->arena, url, "", ""), .version = version, .size = size, .is_remote = true};
    PM_TRY(pm_shown_name(&members->arena, url, &member.name, error));
    return append(members, member, error);
}

uint64_t pm_members_cost(const pm_members *members) {
    enum { LOCAL_OPEN_BYTES = PM_KIB(16), REMOTE_OPEN_BYTES = PM_MIB(1) };
    uint64_t bytes = 0;
    for (const pm_member *member = members->items; member < members->items + members->count; member++)
        bytes = pm_add_saturated(bytes, pm_max(member->size, member->is_remote ? REMOTE_OPEN_BYTES : LOCAL_OPEN_BYTES));
    return bytes;
}
