/* A web server for the C tests. Each connection has a process, which ends with it. */
#include "faults/server.h"

#include "base/arithmetic.h"
#include "support/support.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

/* Every request names a file that exists, and has a range that starts within it. */
static void answer(int connection) {
    FILE *requests = fdopen(connection, "r");
    char line[1024];
    char name[256] = "";
    test_bytes content = {0};
    size_t first = 0;
    size_t last = 0;
    setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    while (fgets(line, sizeof line, requests)) {
        char *rest = strchr(line, '=');
        if (strncmp(line, "GET /", 5) == 0 && strcmp(strtok(line + 5, " ?"), name) != 0) {
            (void)snprintf(name, sizeof name, "%.255s", line + 5);
            content = test_read(test_path(name));
        } else if (strncmp(line, "Range: ", 7) == 0) {
            first = strtoul(rest + 1, &rest, 10);
            last = pm_min(strtoul(rest + 1, NULL, 10), content.size - 1);
        } else if (line[0] == '\r') {
            dprintf(connection, "HTTP/1.1 206 Partial Content\r\nETag: \"1\"\r\nContent-Length: %zu\r\n",
                    last - first + 1);
            dprintf(connection, "Content-Range: bytes %zu-%zu/%zu\r\n\r\n", first, last, content.size);
            send(connection, (const char *)content.data + first, last - first + 1, MSG_NOSIGNAL);
        }
    }
    _exit(0);
}

const char *serve_test_folder(void) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    cr_assert(bind(listener, (struct sockaddr *)&address, sizeof address) == 0 && listen(listener, SOMAXCONN) == 0);
    cr_assert_eq(getsockname(listener, (struct sockaddr *)&address, &(socklen_t){sizeof address}), 0);
    cr_assert_eq(setenv("no_proxy", "*", 1), 0);
    test_path("");
    pid_t test = getpid();
    if (fork() == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        (void)signal(SIGCHLD, SIG_IGN);
        for (int connection; getppid() == test && (connection = accept(listener, NULL, NULL)) >= 0; close(connection))
            if (fork() == 0)
                answer(connection);
        _exit(0);
    }
    close(listener);
    return test_format("http://127.0.0.1:%u/", ntohs(address.sin_port));
}
