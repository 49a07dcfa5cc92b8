/* Sends requests to ledctld one at a time, going round the list, and prints each round trip in nanoseconds.
 *
 * With -e, blocks of them alternate with the same requests to a bare echo, which answers with as many bytes
 * as the daemon did. Its times make a second column. */
#include <err.h>
#include <inttypes.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/util.h"

enum {
    BLOCK = 100
};

static const char usage[] = "usage: roundtrip [-e ECHO_CPU] [-p PAUSE_US] SOCKET COUNT REQUEST...";
static char reply[4 * 1024 * 1024];

static int connect_to(const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const int fd = socket(AF_UNIX, SOCK_STREAM, 0);

    copy_text(address.sun_path, sizeof(address.sun_path), path);
    if (fd < 0 || connect(fd, (const struct sockaddr *)&address, sizeof(address)) < 0)
        err(EXIT_FAILURE, "%s", path);
    return fd;
}

/* Returns the length of the line that came back. */
static size_t exchange(int fd, const char *request)
{
    size_t length = 0;

    if (send(fd, request, strlen(request), 0) < 0)
        err(EXIT_FAILURE, "send");
    do {
        const ssize_t got = recv(fd, reply + length, sizeof(reply) - 1 - length, 0);

        if (got <= 0)
            errx(EXIT_FAILURE, "no answer to %s", request);
        length += (size_t)got;
    } while (reply[length - 1] != '\n');
    reply[length] = '\0';
    return length;
}

/* A refusal is quick, and must not pass for the work. A request that is meant to fail has the id "refused".
 */
static void check_reply(const char *request)
{
    const char *expected = strstr(request, "\"refused\"") ? ",\"error\":" : ",\"result\":";

    if (!memmem(reply, 64, expected, strlen(expected)))
        errx(EXIT_FAILURE, "%swas answered with %s", request, reply);
}

static int start_echo(size_t cpu, size_t length)
{
    char request[4096];
    cpu_set_t cpus;
    int pair[2];

    if (socketpair(AF_UNIX, SOCK_STREAM, 0, pair) < 0)
        err(EXIT_FAILURE, "socketpair");
    const pid_t pid = fork();
    if (pid < 0)
        err(EXIT_FAILURE, "fork");
    close(pair[pid == 0 ? 0 : 1]);
    if (pid > 0)
        return pair[0];

    CPU_ZERO(&cpus);
    CPU_SET(cpu, &cpus);
    if (sched_setaffinity(0, sizeof(cpus), &cpus) < 0)
        err(EXIT_FAILURE, "cannot move to CPU %zu", cpu);
    while (recv(pair[1], request, sizeof(request), 0) > 0 && send(pair[1], reply, length, 0) > 0)
        continue;
    _exit(EXIT_SUCCESS);
}

struct script {
    char **lines;
    size_t line_count;
    long pause_us;
};

static void time_block(const struct script *script, int fd, size_t first, size_t end, int64_t *times)
{
    for (size_t i = first; i < end; i++) {
        const char *request = script->lines[i % script->line_count];

        if (script->pause_us > 0)
            sleep_us(script->pause_us);
        const int64_t start = monotonic_ns();
        exchange(fd, request);
        times[i] = monotonic_ns() - start;
        check_reply(request);
    }
}

int main(int argc, char **argv)
{
    struct script script = {0};
    const char *echo_cpu = NULL;

    for (int option; (option = getopt(argc, argv, "e:p:")) != -1;) {
        if (option == 'e')
            echo_cpu = optarg;
        else if (option == 'p')
            script.pause_us = strtol(optarg, NULL, 10);
        else
            errx(2, "%s", usage);
    }
    if (argc - optind < 3)
        errx(2, "%s", usage);

    const int daemon = connect_to(argv[optind]);
    const size_t count = strtoul(argv[optind + 1], NULL, 10);
    int64_t *times = xcalloc(2 * count, sizeof(*times));

    script.lines = argv + optind + 2;
    script.line_count = (size_t)(argc - optind - 2);
    for (size_t i = 0; i < script.line_count; i++)
        script.lines[i] = xasprintf("%s\n", script.lines[i]);
    const int echo =
        echo_cpu ? start_echo(strtoul(echo_cpu, NULL, 10), exchange(daemon, script.lines[0])) : -1;

    for (size_t first = 0; first < count; first += BLOCK) {
        const size_t end = first + BLOCK < count ? first + BLOCK : count;

        time_block(&script, daemon, first, end, times);
        if (echo >= 0)
            time_block(&script, echo, first, end, times + count);
    }
    for (size_t i = 0; i < count; i++)
        printf("%" PRId64 " %" PRId64 "\n", times[i], times[count + i]);
    if (echo >= 0 && close(echo) == 0)
        wait(NULL);
    free(times);
    return EXIT_SUCCESS;
}
