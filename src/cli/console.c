/* What the command shows on standard error, and what it does about signals. */
#include "cli/console.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

enum { FIRST_DRAW_MS = 200, REDRAW_MS = 100, BAR_WIDTH = 30 };

static atomic_bool bar_allowed;
static atomic_bool bar_shown;
static _Atomic int64_t next_draw_ms;
static atomic_int caught; /* the signal that asked the command to stop */

static int64_t now_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* Safe in a signal handler. */
void pm_cli_erase_progress(void) {
    if (atomic_exchange(&bar_shown, false) && write(STDERR_FILENO, "\r\033[K", 4) < 0)
        bar_allowed = false;
}

bool pm_cli_signalled(void) {
    return caught;
}

/* Dying of the signal, rather than exiting, tells a shell to stop its script too. */
void pm_cli_obey_signal(void) {
    if (!caught)
        return;
    pm_cli_erase_progress();
    signal(caught, SIG_DFL);
    raise(caught);
}

static void on_alarm(int number) {
    (void)number;
    pm_cli_obey_signal();
}

/* Work is cancelled at its next report of progress, and so removes its unfinished files. Work that makes none, such
 * as waiting on a pipe, is cut off a second later. */
static void on_signal(int number) {
    if (atomic_exchange(&caught, number))
        pm_cli_obey_signal();
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm}, NULL);
    alarm(1);
}

void pm_cli_console_start(bool progress) {
    static const int stops[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < PM_LENGTH(stops); i++) {
        struct sigaction before;
        if (sigaction(stops[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN)
            sigaction(stops[i], &(struct sigaction){.sa_handler = on_signal}, NULL);
    }
    signal(SIGPIPE, SIG_IGN); /* these two become failed writes */
    signal(SIGXFSZ, SIG_IGN);
    const char *terminal = getenv("TERM");
    bar_allowed = progress && isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
    next_draw_ms = now_ms() + FIRST_DRAW_MS;
}

static void draw_bar(const char *task, uint64_t done, uint64_t total) {
    char line[128];
    if (total) {
        char bar[BAR_WIDTH + 1] = {0};
        double fraction = (double)done / (double)total;
        memset(bar, '#', (size_t)(fraction * BAR_WIDTH));
        snprintf(line, sizeof line, "%s [%-*s] %2d%%", task, BAR_WIDTH, bar, (int)(fraction * 100));
    } else {
        snprintf(line, sizeof line, "%s: %.1f M", task, (double)done / 1e6);
    }
    struct winsize window = {0};
    int room = ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col ? window.ws_col - 1 : (int)sizeof line;
    bar_shown = true;
    dprintf(STDERR_FILENO, "\r%.*s\033[K", room, line);
}

bool pm_cli_progress(void *user, const char *task, uint64_t done, uint64_t total) {
    (void)user;
    if (total && done >= total) {
        pm_cli_erase_progress();
    } else if (bar_allowed && now_ms() >= next_draw_ms) {
        next_draw_ms = now_ms() + REDRAW_MS;
        draw_bar(task, done, total);
    }
    return !caught;
}

void pm_cli_end_progress(void) {
    bar_allowed = false;
    pm_cli_erase_progress();
}

void pm_cli_print_error(const plymap_error *error) {
    pm_cli_erase_progress();
    fprintf(stderr, "plymap: error: %s\n", error->message);
}

void pm_cli_warn(const char *name, const char *format, ...) {
    plymap_error warning;
    va_list arguments;
    va_start(arguments, format);
    pm_format_message(warning.message, sizeof warning.message, format, arguments);
    va_end(arguments);
    pm_error_prefix(&warning, "%s", name);
    pm_cli_erase_progress();
    fprintf(stderr, "plymap: warning: %s\n", warning.message);
}

void pm_cli_print_warnings(const plymap_file *file) {
    const char *warning;
    for (size_t i = 0; (warning = plymap_warning_at(file, i)); i++)
        pm_cli_warn(plymap_describe(file)->name, "%s", warning);
}
