#include "daemon/board/process.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "daemon/board/devices.h"
#include "daemon/os/clock.h"
#include "daemon/os/disk.h"
#include "daemon/os/service.h"

enum {
    RETRY_US = 1500000,    /* for a chip that does not answer */
    PATIENCE_US = 4000000, /* for a bus, a sensor or a disk that is stuck */
};

int process_open(struct process *process, const char *state_dir, bool simulate, struct error *error)
{
    struct devices *devices = &process->devices;
    int r = loop_open();

    process->state_lock = -1;
    if (r == 0)
        r = workers_open(&process->turn);
    if (r < 0)
        return error_set(error, ERROR_DEVICE, "cannot set up the event loop: %s", errno_text(r));

    process->state_lock = disk_lock_folder(state_dir, error);
    if (process->state_lock == -EBUSY)
        return -EBUSY;
    if (process->state_lock < 0)
        log_daemon(LOG_WARNING, "%s", error->message);
    process->state_folder = xasprintf("%s%s", state_dir, simulate ? "/simulated" : "");
    if (simulate) {
        process->sim_folder = xasprintf("%s/chips", process->state_folder);
        (void)disk_make_folder(process->sim_folder);
        bus_handles_simulate(process->sim_folder);
    }
    devices->overview.simulated = simulate;
    devices->changed = &process->turn;
    service_boot_id(devices->boot, sizeof(devices->boot));
    devices_open(devices);
    return 0;
}

void process_stop(struct process *process)
{
    process->stop_us = clock_now_us();
    devices_stop(&process->devices);
    wakeup_soon(&process->turn);
}

bool process_is_at_rest(struct process *process)
{
    struct devices *devices = &process->devices;

    return LIST_EMPTY(&devices->slots) && LIST_EMPTY(&devices->pins) &&
           (!devices->store || store_settle(devices->store)) && workers_are_idle();
}

void process_check_end(struct process *process)
{
    struct devices *devices = &process->devices;

    if (!devices->is_stopping)
        return;
    const int64_t waited_us = clock_now_us() - process->stop_us;
    if (waited_us >= RETRY_US && !devices->is_giving_up)
        devices_give_up(devices);
    /* A slot whose bus is stuck never goes, and must not keep the state from being synced. */
    if (devices->is_giving_up && devices->store)
        (void)store_settle(devices->store);
    if (process_is_at_rest(process) || waited_us >= PATIENCE_US)
        loop_quit();
    wakeup_at(&process->turn, process->stop_us + (devices->is_giving_up ? PATIENCE_US : RETRY_US));
}

void process_close(struct process *process)
{
    store_destroy(process->devices.store);
    devices_close(&process->devices);
    wakeup_cancel(&process->turn);
    workers_close();
    loop_close();
    if (process->state_lock >= 0)
        close(process->state_lock);
    free(process->sim_folder);
    free(process->state_folder);
}
