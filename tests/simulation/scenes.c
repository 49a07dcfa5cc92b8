/* Faults that need several things to happen in order, which single random events hardly ever bring about.
 * A scene only arranges them. The rules judge the outcome, as they do everywhere else. */
#include <math.h>

#include "daemon/board/devices.h"
#include "simulation/world.h"

#define CALM_US (2000 * MS) /* longer than any pause between the daemon's tries to darken */

static struct entry *next_entry(const struct place *place)
{
    return &world.next_entries[place - world.places];
}

static bool await_answers(void)
{
    for (int64_t waited_us = 0; world.pending_requests > 0 && waited_us < CALM_US; waited_us += 20 * MS)
        pass_time(20 * MS);
    return world.pending_requests == 0;
}

static bool reload(void)
{
    configs_drop_invalid_keys(world.next_entries);
    request_reload();
    return await_answers();
}

/* Lights the chip, with nothing in its config that could darken it. Other faults may stand in the way. */
static bool light_plainly(struct place *place)
{
    struct entry *entry = next_entry(place);

    if (!await_answers() || !is_light(place) || !entry->is_present)
        return false;
    *entry = (struct entry){.is_present = true,
                            .name = entry->name,
                            .source = SOURCE_NONE,
                            .poll_ms = entry->poll_ms,
                            .limit_ma = INFINITY,
                            .off_on_exit = any(2)};
    if (!reload())
        return false;
    request_revert(place);
    request_on(place, 0, 0);
    pass_time(CALM_US);
    return world.pending_requests == 0 && place->is_known_lit && !place->has_no_edges &&
           world.now_us > place->disturbed_us + CALM_US && world.now_us > world.disk_slow_until_us + CALM_US;
}

static void remove_while_it_fails(struct place *place)
{
    place_fail(place, MS * (100 + any(1000)));
    if (!place->entry.off_on_exit)
        event_off(place);
    next_entry(place)->is_present = false;
    if (reload() && any(2))
        restart_daemon(false);
    pass_time(place->fails_until_us - world.now_us + CALM_US);
}

static void fail_in_a_change_to_a_watched_chip(struct place *place)
{
    next_entry(place)->profile = -1;
    if (!reload())
        return;
    pass_time(20 * MS);
    place->possible_ma[0] = place->seen.set_ma[0];
    place->possible_count = 1;
    place->may_derate = false;
    place->writes_until_failure = 1 + any(2);
    event_set(place);
    if (await_answers())
        restart_daemon(false);
    place->writes_until_failure = 0;
    pass_time(2 * CALM_US);
}

static void crash_as_it_darkens(struct place *place)
{
    world.crashes_as_it_darkens = place;
    event_off(place);
    pass_time(CALM_US);
    place->ban.is_saved = place->ban.has_been_obeyed = true;
    restart_daemon(false);
    pass_time(100 * MS);
}

/* The machine falls asleep at any moment of a poll, and its clock stands still. It wakes up hot, or inhibited
 * by an edge that it missed.
 */
static void wake_up_unsafe(struct place *place)
{
    struct entry *entry = next_entry(place);
    const bool is_inhibited = any(3) == 0;

    entry->off_on_exit = true;
    entry->has_inhibit = is_inhibited;
    entry->source = is_projector(place) && any(2) ? SOURCE_OWN : SOURCE_FILE;
    if (!reload())
        return;
    pass_time(CALM_US);
    struct slot *slot = devices_find(world.devices, (char[]){entry->name, '\0'});
    slot_step(slot, (struct policy_event){.kind = EVENT_SUSPEND});
    pass_time(100 * MS);
    pass_time(entry->poll_ms * MS - world.now_us % (entry->poll_ms * MS) + any(any(2) ? 100 : 1500));

    say("the machine sleeps, and wakes up %s", is_inhibited ? "inhibited" : "hot");
    if (is_inhibited) {
        world.inhibit.is_active = true;
        world.inhibit.since_us = world.now_us;
    } else if (entry->source == SOURCE_FILE) {
        world.file.is_hot = true;
    } else {
        place->is_hot = true;
        place_control(place, "temperature_c", "120");
    }
    const struct ban before = place->ban;
    rules_ban(place, "a sleep that ended in danger");
    place->ban.has_been_obeyed = true;
    devices_resume(world.devices);
    pass_time(100 * MS);
    /* With a dead sensor nothing has latched. */
    place->ban = before;
}

void event_scene(struct place *place)
{
    static void (*const scenes[])(struct place *) = {
        remove_while_it_fails,
        fail_in_a_change_to_a_watched_chip,
        crash_as_it_darkens,
        wake_up_unsafe,
    };

    say("a scene begins");
    world.transfers_until_crash = 0;
    world.is_in_scene = true;
    if (light_plainly(place))
        scenes[any(ARRAY_SIZE(scenes))](place);
    world.is_in_scene = false;
}
