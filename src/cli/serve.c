/* The serve and view commands. */
#include "cli/commands.h"
#include "server/server.h"

#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The browser gets ordinary signals and a session of its own, so that the Ctrl-C that stops the server spares it. What
 * it prints is not data. Returns an errno value. */
static int start_browser(const char *program, const char *url) {
    posix_spawnattr_t attributes;
    posix_spawn_file_actions_t actions;
    sigset_t none;
    sigset_t all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSID);
    posix_spawn_file_actions_init(&actions);
    int failure = posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
    pid_t child;
    if (!failure)
        failure = posix_spawnp(&child, program, &actions, &attributes, (char *[]){(char *)program, (char *)url, NULL},
                               environ);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    return failure;
}

static void announce(void *user, const plymap_file *file, const char *url) {
    const pm_cli_arguments *arguments = user;
    pm_cli_erase_progress();
    pm_cli_print_warnings(file);
    puts(url);
    fflush(stdout);
    if (isatty(STDERR_FILENO))
        fputs("Press Ctrl-C to stop.\n", stderr);
    if (arguments->command != PM_CLI_VIEW || arguments->no_browser)
        return;
    const char *program = getenv("BROWSER");
    program = program && *program ? program : "xdg-open";
    int failure = start_browser(program, url);
    if (failure)
        pm_cli_warn(program, "cannot start it (%s); open %s in a browser", strerror(failure), url);
}

plymap_status pm_cli_run_serve(const pm_cli_arguments *arguments, const plymap_file *file, pm_buffer *out,
                               plymap_error *error) {
    (void)file, (void)out;
    pm_serve_settings settings = {
        .path = arguments->operands[0],
        .options = arguments->read,
        .element = arguments->operands[1],
        .labels = arguments->labels,
        .cmap = arguments->cmap,
        .origins = arguments->origins.items,
        .origin_count = arguments->origins.count,
        .port = (uint16_t)arguments->port.value,
        .view = arguments->command == PM_CLI_VIEW,
        .ready = announce,
        .user = (void *)arguments,
    };
    return pm_serve(&settings, error);
}
