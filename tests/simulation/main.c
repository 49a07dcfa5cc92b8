/* Usage: simulation [EVENTS [FIRST_SEED]]   runs histories until that many events have happened
 *        simulation --replay SEED           runs one history, and prints all that happens in it
 *
 * Each history runs in a process of its own, so that its seed alone decides it. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "simulation/world.h"

enum {
    EVENTS_PER_HISTORY = 2000,
};

struct totals {
    _Atomic uint64_t events, transfers, crashes, reloads;
};

struct world world;
static const char *program;

void say(const char *format, ...)
{
    va_list args;

    if (!world.is_verbose)
        return;
    printf("%9.4f ", (double)world.now_us / 1e6);
    va_start(args, format);
    vprintf(format, args);
    va_end(args);
    putchar('\n');
}

void fail(const struct place *place, const char *format, ...)
{
    va_list args;

    printf("Seed %" PRIu64 " fails at event %" PRIu64 ", %.4f s: ", world.seed, world.events,
           (double)world.now_us / 1e6);
    if (place)
        printf("%s at %d/0x%02x (\"%c\"): ", place->model, place->bus + 1, place->address, place->entry.name);
    va_start(args, format);
    vprintf(format, args);
    va_end(args);
    printf("\nTo see it again: %s --replay %" PRIu64 "\n", program, world.seed);
    fflush(stdout);
    configs_remove();
    _exit(EXIT_FAILURE);
}

/* It ends with _exit(), because the daemons that crashed have left their memory behind. */
static _Noreturn void run_history(uint64_t seed, bool is_verbose, struct totals *totals)
{
    world = (struct world){.seed = seed, .prng = {seed}, .is_verbose = is_verbose, .now_us = 10000 * MS};
    snprintf(world.folder, sizeof(world.folder), "%s/ledctl-simulation-XXXXXX",
             access("/dev/shm", W_OK) == 0 ? "/dev/shm" : "/tmp");
    if (!mkdtemp(world.folder))
        fail(NULL, "cannot make %s", world.folder);
    snprintf(world.config_path, sizeof(world.config_path), "%s/config.json", world.folder);
    history_run(EVENTS_PER_HISTORY);
    configs_remove();
    totals->events += world.events;
    totals->transfers += world.transfers;
    totals->crashes += world.crashes;
    totals->reloads += world.reloads;
    fflush(stdout);
    _exit(EXIT_SUCCESS);
}

int main(int argc, char **argv)
{
    struct totals *totals =
        mmap(NULL, sizeof(*totals), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    const uint64_t number = argc > 2 ? strtoull(argv[2], NULL, 10) : 1;
    const long cores = sysconf(_SC_NPROCESSORS_ONLN);

    program = argv[0];
    if (totals == MAP_FAILED)
        return EXIT_FAILURE;
    if (argc > 1 && strcmp(argv[1], "--replay") == 0)
        run_history(number, true, totals);

    const uint64_t events = argc > 1 ? strtoull(argv[1], NULL, 10) : 200000;
    const uint64_t end = number + (events + EVENTS_PER_HISTORY - 1) / EVENTS_PER_HISTORY;
    unsigned failures = 0;
    long running = 0;
    for (uint64_t seed = number; (seed < end && failures < 5) || running > 0;) {
        int status = 0;

        if (seed < end && failures < 5 && running < cores) {
            const pid_t child = fork();

            if (child == 0)
                run_history(seed, false, totals);
            failures += child < 0;
            running += child > 0;
            seed++;
        } else if (wait(&status) > 0) {
            running--;
            failures += status != 0;
            if (WIFSIGNALED(status))
                printf("One of the seeds %" PRIu64 " to %" PRIu64 " ends with signal %d\n", number, seed - 1,
                       WTERMSIG(status));
            fflush(stdout);
        }
    }
    printf("%" PRIu64 " events, %" PRIu64 " transfers, %" PRIu64 " reloads, %" PRIu64
           " restarts; %u histories failed\n",
           totals->events, totals->transfers, totals->reloads, totals->crashes, failures);
    return failures > 0 || totals->events < events;
}
