/* The two ways in which ledctld runs: as the daemon, and to switch outputs off after the daemon has ended. */
#pragma once

#include <stdbool.h>

enum {
    EXIT_BAD_INPUT = 2, /* systemd does not restart us after this */
};

struct options {
    const char *config;
    const char *socket;
    const char *state_dir;
    bool simulate;
};

/* Each returns the exit status. */
int daemon_run(const struct options *options);
int exit_outputs_run(const struct options *options);
