/* A request that changes the wanted state. It makes a candidate, which replaces the wanted state only once
 * the chip holds it. */
#include <stdlib.h>
#include <string.h>

#include "daemon/request.h"
#include "files/json.h"

static void lay_overrides(struct request *request, struct wanted *candidate)
{
    const struct profile *delta = &request->profile;

    settings_overlay(&candidate->overrides, &delta->settings);
    for (size_t i = 0; i < delta->settings.chip->setting_count; i++)
        if (request->removed[i])
            settings_remove(&candidate->overrides, i);
    if (request->kind == REQUEST_RAW) {
        candidate->raw_overrides.present[request->reg] = delta->raw.present[request->reg];
        candidate->raw_overrides.value[request->reg] = delta->raw.value[request->reg];
    }
}

/* With no profile to go back to, the chip is left as it is. While it is dark, `on` still needs to know how.
 */
static void let_go(const struct device *device, struct wanted *candidate)
{
    struct regs lit;

    device_lit_registers(device, &lit);
    wanted_take_found(candidate, &lit);
    if (!device->dark)
        candidate->base = BASE_NONE;
}

static void warn_of_raw(struct request *request, const struct wanted *candidate)
{
    const struct settings *given = &request->profile.settings;

    for (size_t i = 0; request->kind == REQUEST_SET && i < given->chip->setting_count; i++) {
        const struct setting *setting = &given->chip->settings[i];
        const uint8_t reg = setting->field.low.reg;

        if (given->present[i] && setting->field.low.width > 0 &&
            (candidate->raw_overrides.present[reg] || candidate->profile.raw.present[reg]))
            report_warning(&request->report, setting->name, "a raw value of register 0x%02x lies over it",
                           reg);
    }
}

static int make_candidate(struct request *request, const struct wanted *base)
{
    const struct device *device = request->device;
    struct report *report = &request->report;
    const bool replaces_base = request->kind == REQUEST_APPLY || request->kind == REQUEST_REVERT;

    if (wanted_is_broken(base) && !replaces_base)
        return report_error(report, ERROR_DEVICE, NULL,
                            "%s has a broken profile (%s): mend it and reload, or apply another",
                            device->config.name, base->broken.message);
    free(request->candidate);
    struct wanted *candidate = request->candidate = wanted_copy(base);
    if (request->kind == REQUEST_ON)
        return heat_check_on(device, report);

    if (request->kind == REQUEST_REVERT && !request->profile_name[0])
        let_go(device, candidate);
    else if (replaces_base)
        wanted_take_profile(candidate, request->profile_name[0] ? request->profile_name : NULL,
                            &request->profile);
    else
        lay_overrides(request, candidate);
    warn_of_raw(request, candidate);
    return wanted_compile(candidate, &device->config.board, report);
}

/* The wanted state that the request starts from, or NULL if the chip must be read first. */
static const struct wanted *find_base(struct request *request)
{
    struct device *device = request->device;

    if (device->wanted->base != BASE_NONE || request->kind == REQUEST_REVERT || request->kind == REQUEST_ON)
        return device->wanted;
    if (!request->scanned || !device->has_seen)
        return NULL;
    free(request->found);
    request->found = wanted_copy(device_view(device, NULL));
    return request->found;
}

static void warn_of_darkness(struct request *request, const struct image *goal)
{
    const struct device *device = request->device;
    const bool is_on = request->kind == REQUEST_ON;
    struct image dark = *goal;

    device->config.chip->darken(&dark);
    if (device->latch != LATCH_NONE && !is_on)
        report_warning(&request->report, NULL, "the outputs stay off until `on`");
    else if (device->heat.held)
        report_warning(&request->report, NULL, "the outputs stay off until a cool reading is back");
    else if (is_on && memcmp(&dark, goal, sizeof(dark)) == 0)
        report_warning(&request->report, NULL,
                       "the settings themselves keep the outputs off: set or apply others");
}

enum progress change_start(struct request *request)
{
    struct device *device = request->device;

    if (!change_has_profile(request))
        return PROGRESS_WAITING;
    if (request->report.errors > 0)
        return PROGRESS_OVER;

    const struct wanted *base = find_base(request);
    if (!base) {
        device_order(device, JOB_SCAN);
        device_submit(device, false);
        return PROGRESS_SENT;
    }
    report_done(&request->report);
    if (make_candidate(request, base) < 0)
        return PROGRESS_OVER;
    struct job_order *order = device_order(device, JOB_CHANGE);
    order->fallback = order->goal;
    order->rescan = wanted_is_broken(base);
    device_goal(device, request->candidate, &order->goal);
    warn_of_darkness(request, &order->goal);
    order->dry_run = request->dry_run;
    order->lighting = request->kind == REQUEST_ON && !device->heat.held;
    device_submit(device, false);

    /* While the bus is at work. */
    json_object_put(request->changes);
    request->changes = request->candidate->base == BASE_NONE
                           ? NULL
                           : changes_to_json(&base->target.settings, &request->candidate->target.settings);
    return PROGRESS_SENT;
}

void change_commit(struct request *request)
{
    struct device *device = request->device;
    const struct job_order *order = &device->session.order;
    const bool lifts = request->kind == REQUEST_ON && device->latch != LATCH_NONE;
    const bool differs = lifts || !wanted_same(device->wanted, request->candidate);

    session_commit(&device->session);
    if (lifts)
        device->latch = LATCH_NONE;
    if (order->lighting)
        device->dark = false;
    device->sent_goal = order->goal;
    device->health.unmended = false;
    device->status.counters.failovers += request->kind == REQUEST_FAILOVER;
    device_set_wanted(device, request->candidate);
    request->candidate = NULL;
    heat_refresh_alarms(device);
    if (differs)
        change_announce(request);
    device_save(device, false);
    request->saves = true;
}
