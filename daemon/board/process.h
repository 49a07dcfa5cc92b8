/* What both the daemon and --exit-outputs need around their devices: the state folder, the event loop, and an
 * orderly end. */
#pragma once

#include "daemon/board/slot.h"

struct process {
    struct devices devices;
    struct wakeup turn; /* the caller sets `run`; it is woken whenever process_check_end() may have news */
    char *state_folder; /* the state directory, or its folder for simulated state */
    char *sim_folder;
    int state_lock;
    int64_t stop_us;
};

/* Fails if there can be no event loop, or another daemon has the state directory. A directory that cannot be
 * used is only a warning. Call process_close() in either case. */
int process_open(struct process *process, const char *state_dir, bool simulate, struct error *error);

/* Lets every device go. */
void process_stop(struct process *process);

/* Ends the event loop if the process is stopping, and nothing is left that is worth waiting for. */
void process_check_end(struct process *process);

/* Whether no thread is busy any more. One that hangs in the kernel still uses what process_close() would
 * free. */
bool process_is_at_rest(struct process *process);

void process_close(struct process *process);
