/* What users ask of the daemon, and what the rules may conclude from its answers. */
#include <math.h>
#include <stdlib.h>

#include "daemon/board/change.h"
#include "daemon/board/devices.h"
#include "simulation/world.h"

/* What a request was meant to do. */
struct asked {
    struct place *place;
    double ma; /* for a change; NAN if the result is not known */
    int profile;
    uint64_t serial, epoch;
};

static const struct caller user = {.is_present = true};

static void change_has_ended(const struct request *request, const struct asked *asked)
{
    struct place *place = asked->place;

    place->pending_changes--;
    if (request->report.errors > 0) {
        /* It was allowed for while it was under way. Once nothing else is, only the earlier value is left. */
        if (place->pending_changes == 0 && asked->epoch == place->epoch && place->possible_count == 2 &&
            place->possible_ma[1] == asked->ma)
            place->possible_count = 1;
        rules_disturb(place, request->report.findings[0].kind == ERROR_LIMIT ? 0 : world.now_us);
        return;
    }
    place->fade_ends_us = world.now_us + request->fade_ms * MS;
    if (asked->profile >= 0 && place->pending_changes == 0 && asked->epoch == place->epoch)
        place->may_derate = profile_derates(place, asked->profile);
    if (isnan(asked->ma) || asked->epoch != place->epoch || place->pending_changes > 0 || !request->saved)
        return;
    place->possible_ma[0] = asked->ma;
    place->possible_count = 1;
    if (!request->fade_ms && is_light(place))
        rules_check_lowered(place, asked->ma);
}

static void on_has_ended(const struct request *request, const struct asked *asked)
{
    struct place *place = asked->place;

    place->pending_ons--;
    if (request->report.errors > 0) {
        /* It may have lit the chip for a moment, and the deadline starts again. */
        if (place->ban.serial == asked->serial) {
            place->ban.since_us = world.now_us;
            place->ban.has_been_obeyed = false;
        }
        return;
    }
    if (place->ban.serial == asked->serial)
        place->ban.cause = NULL;
    if (request->for_ms && request->saved && place->last_on == asked)
        place->off_at_us = world.now_us + request->for_ms * MS;
}

static void request_has_ended(struct request *request)
{
    struct asked *asked = request->context;

    say("    %s of %s: %s", request->verb, request->device_name,
        request->report.errors ? request->report.findings[request->report.count - 1].text : "done");
    world.pending_requests--;
    if (request->kind == REQUEST_ON)
        on_has_ended(request, asked);
    else if (request->kind == REQUEST_DARK && asked->place->ban.serial == asked->serial)
        asked->place->ban.is_saved |= request->saved;
    else if (request->kind < REQUEST_ON)
        change_has_ended(request, asked);
    if (request->kind == REQUEST_DARK && request->report.errors == 0 && asked->place->ban.cause &&
        asked->place->ban.serial == asked->serial && asked->place->lifting_serial != asked->serial &&
        asked->place->pending_ons == 0 && asked->place->seen.lit && is_light(asked->place))
        fail(asked->place, "`off` was acknowledged, and it is lit");
    free(asked);
}

static struct request *ask(struct place *place, enum request_kind kind, const char *verb)
{
    const char name[] = {place->entry.name, '\0'};
    struct asked *asked = xcalloc(1, sizeof(*asked));
    struct request *request =
        request_create(devices_find(world.devices, name), kind, verb, request_has_ended, asked);

    say("%s %s", verb, name);
    *asked = (struct asked){place, NAN, -1, place->ban.serial, place->epoch};
    request->caller = user;
    world.pending_requests++;
    return request;
}

static void submit_change(struct request *request, double ma)
{
    struct asked *asked = request->context;
    struct place *place = asked->place;

    if (isnan(ma))
        rules_forget_ma(place);
    else
        rules_allow_ma(place, ma);
    asked->ma = ma;
    asked->epoch = place->epoch;
    place->pending_changes++;
    request->fade_ms = any(4) ? 0 : 20 + any(any(4) ? 600 : 20000);
    say("    to %g, fading for %u ms", ma, request->fade_ms);
    request_submit(request);
}

static void put_first_output(struct request *request, const struct place *place, double value)
{
    struct settings *settings = &request->profile.settings;

    settings_put(settings, (size_t)setting_find(settings->chip, first_output(place)), value);
}

void event_set(struct place *place)
{
    /* 200, 400 and 1000 mA are all the top code of their scales. */
    static const double projector_ma[] = {0, 50, 200, 200, 333, 400, 400, 600, 900, 1000};
    const double ma = is_projector(place) ? projector_ma[any(ARRAY_SIZE(projector_ma))]
                      : is_light(place)   ? 1 + any(22)
                                          : any(2);
    struct request *request = ask(place, REQUEST_SET, "set");

    put_first_output(request, place, ma);
    submit_change(request, ma);
}

void event_adjust(struct place *place)
{
    struct request *request = ask(place, REQUEST_ADJUST, "adjust");

    put_first_output(request, place, (is_projector(place) ? 150 : 1) * (any(2) ? 1 : -1));
    submit_change(request, NAN);
}

void event_apply(struct place *place)
{
    const bool reverts = any(3) == 0;
    const int profile = (int)any(3);
    struct request *request =
        ask(place, reverts ? REQUEST_REVERT : REQUEST_APPLY, reverts ? "revert" : "apply");

    place->may_derate = true;
    if (!reverts) {
        snprintf(request->profile_name, sizeof(request->profile_name), "%s-%d", place->model, profile);
        ((struct asked *)request->context)->profile = profile;
    }
    submit_change(request, reverts ? NAN : profile_ma(place, profile));
}

void request_revert(struct place *place)
{
    submit_change(ask(place, REQUEST_REVERT, "revert"), NAN);
}

void event_off(struct place *place)
{
    /* A client that repeats `off` must starve nothing. */
    for (unsigned count = any(10) ? 1 : 10; count > 0; count--) {
        rules_ban(place, "`off`");
        place->off_at_us = NEVER_US;
        change_switch_off(ask(place, REQUEST_DARK, "off"));
    }
}

void request_on(struct place *place, uint32_t fade_ms, uint32_t for_ms)
{
    struct request *request = ask(place, REQUEST_ON, "on");

    request->fade_ms = fade_ms;
    request->for_ms = for_ms;
    place->last_on = request->context;
    place->off_at_us = NEVER_US;
    say("    for %u ms, fading for %u ms", request->for_ms, request->fade_ms);
    if (place->fade_ends_us < world.now_us + 500 * MS)
        place->fade_ends_us = world.now_us + 500 * MS;
    place->pending_ons++;
    place->lifting_serial = place->ban.serial;
    request_submit(request);
}

void event_on(struct place *place)
{
    const uint32_t fade_ms = any(5) ? 0 : 20 + any(400);

    request_on(place, fade_ms, any(6) ? 0 : 1 + any(2000));
}

void event_long_job(struct place *place)
{
    static const struct {
        enum request_kind kind;
        enum command command;
        const char *verb;
    } jobs[] = {
        {REQUEST_READ, 0, "reg dump"},
        {REQUEST_SELFTEST, 0, "selftest"},
        {REQUEST_COMMAND, COMMAND_CALIBRATE, "calibrate"},
        {REQUEST_COMMAND, COMMAND_DIAGNOSE, "diagnose"},
        {REQUEST_COMMAND, COMMAND_RESET, "reset"},
    };
    const size_t index = any(ARRAY_SIZE(jobs));
    struct request *request = ask(place, jobs[index].kind, jobs[index].verb);

    request->command = jobs[index].command;
    if (request->command == COMMAND_RESET && request->kind == REQUEST_COMMAND) {
        rules_disturb(place, world.now_us);
        rules_forget_ma(place);
    }
    request_submit(request);
}

static void reload_has_ended(struct reload *reload)
{
    if (reload->report.errors > 0 && !world.devices->is_stopping)
        fail(NULL, "a reload was refused: %s", reload->report.findings[0].text);
    world.pending_requests--;
}

void request_reload(void)
{
    say("reload");
    configs_write(world.next_entries);
    world.reloads++;
    world.pending_requests++;
    reload_request(world.reloader, user, false, reload_has_ended, NULL);
}

void event_reload(struct place *unused)
{
    (void)unused;
    if (world.reloader->first)
        return;
    for (unsigned edits = 1 + any(2); edits > 0; edits--)
        configs_edit(world.next_entries);
    request_reload();
}
