/* ledctld --exit-outputs. Each device gets a slot that leaves at once, as it would when the daemon stops. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/board/devices.h"
#include "daemon/board/process.h"
#include "daemon/daemon.h"
#include "daemon/store/exit_list.h"
#include "daemon/store/state_file.h"

static void take_turn(struct wakeup *wakeup)
{
    process_check_end(CONTAINER_OF(wakeup, struct process, turn));
}

/* A chip may be in the config, in the last one and in the saved state, and gets one slot. */
static void darken(struct devices *devices, const struct device_config *config, enum light light)
{
    const struct slot *slot;
    struct bus_place place;

    LIST_FOREACH(slot, &devices->slots, link)
        if (slot->config.chip == config->chip && slot->config.address == config->address &&
            strcmp(slot->config.bus, config->bus) == 0)
            return;
    bus_place_find(config->bus_kind, config->bus, &place);
    (void)devices_darken(devices, config, &place, light);
    bus_place_done(&place);
}

/* The chips that must be dark, and that the daemon last saw lit. */
static void darken_owed(struct process *process)
{
    struct devices *devices = &process->devices;
    struct saved_state state = {.simulated = devices->overview.simulated};
    struct json_object_iter each;
    struct error error;

    (void)state_file_read(process->state_folder, false, &state, &error);
    json_object_object_foreachC(state.devices, each) {
        struct saved_device saved;
        struct device_config config;

        if (saved_device_from_json(each.val, devices->boot, &saved, NULL, NULL) == 0 &&
            saved.debt == DEBT_DARKNESS &&
            saved_device_config(each.val, saved.former_name[0] ? saved.former_name : each.key, &config) == 0)
            darken(devices, &config, LIGHT_LIT);
    }
    json_object_put(state.devices);
}

static void darken_configured(struct process *process, const char *config_path)
{
    char *list_path = xasprintf("%s/" EXIT_LIST, process->state_folder);
    struct config config = {0};
    struct config last = {0};
    struct report report = {0};
    struct error error;

    if (config_read_file(config_path, &config, &report) < 0 && report_summary(&report, &error) < 0)
        log_daemon(LOG_WARNING, "going by the config that last ran, since %s", error.message);
    (void)config_read_file(list_path, &last, NULL);
    for (size_t i = 0; i < config.device_count; i++)
        if (config.devices[i].off_on_exit)
            darken(&process->devices, &config.devices[i], LIGHT_UNKNOWN);
    for (size_t i = 0; i < last.device_count; i++)
        darken(&process->devices, &last.devices[i], LIGHT_UNKNOWN);
    config_done(&last);
    config_done(&config);
    report_done(&report);
    free(list_path);
}

/* A chip that is not there gives no light, but behind a stuck bus there may be one. */
static bool may_have_left_light(const struct devices *devices)
{
    const struct slot *slot;

    LIST_FOREACH(slot, &devices->slots, link)
        if (!(slot->policy.guard.held & REASON_UNPOWERED) && atomic_load(&slot->job.light) != LIGHT_DARK)
            return true;
    return devices->has_left_light || devices->has_failed_try;
}

int exit_outputs_run(const struct options *options)
{
    struct process process = {.turn.run = take_turn};
    struct error error;

    if (process_open(&process, options->state_dir, options->simulate, &error) < 0) {
        log_daemon(LOG_ERR, "%s", error.message);
        process_close(&process);
        return EXIT_FAILURE;
    }
    darken_owed(&process);
    darken_configured(&process, options->config);
    process_stop(&process);
    loop_run();

    const int status = may_have_left_light(&process.devices) ? EXIT_FAILURE : EXIT_SUCCESS;
    if (!process_is_at_rest(&process)) {
        if (status == EXIT_FAILURE)
            log_daemon(LOG_ERR, "could not switch all outputs off: a bus is stuck");
        log_close();
        _exit(status);
    }
    process_close(&process);
    return status;
}
