/* A random history of requests, reloads, faults and crashes. */
#include <math.h>

#include "daemon/board/devices.h"
#include "simulation/world.h"

static struct wakeup ignored;

/* Mostly short, and sometimes long enough for every time-out. */
static int64_t any_duration_us(void)
{
    return any(8) ? MS * (1 + any(120)) : MS * any(4000);
}

static void do_nothing(struct wakeup *wakeup)
{
    (void)wakeup;
}

void pass_time(int64_t duration_us)
{
    const int64_t until_us = world.now_us + duration_us;

    do {
        machine_run_until(earlier(until_us, world.now_us + 20 * MS));
        if (!world.has_crashed)
            rules_check_all();
    } while (world.now_us < until_us && !world.has_crashed);
}

static void take_settings(struct reload *reload, const struct config *config)
{
    (void)reload, (void)config;
    rules_take_config(world.next_entries);
}

static void tell_busy(struct reloads *reloads, bool is_busy)
{
    (void)reloads, (void)is_busy;
}

static void start_daemon(void)
{
    struct load load = {0};
    struct error error;

    say("the daemon starts");
    machine_boot();
    wiring_boot();
    ignored = (struct wakeup){.run = do_nothing};
    world.has_crashed = false;
    world.pending_requests = 0;
    world.started_us = world.now_us;
    rules_take_config(world.next_entries);
    for (size_t i = 0; i < PLACES; i++)
        rules_disturb(&world.places[i], world.now_us);
    rules_check_all();

    /* What an earlier daemon had is left where it lies, as the end of a process would leave it. */
    world.devices = xcalloc(1, sizeof(*world.devices));
    world.reloader = xcalloc(1, sizeof(*world.reloader));
    *world.devices = (struct devices){.changed = &ignored, .boot = "boot"};
    *world.reloader = (struct reloads){world.devices, world.config_path, take_settings, tell_busy, NULL};
    devices_open(world.devices);
    world.devices->store = store_open("/state", false, &ignored, &error);
    if (store_loss(world.devices->store) != STORE_INTACT)
        fail(NULL, "the daemon cannot read its own state: %s", error.message);
    if (load_config(&load, world.config_path) < 0)
        fail(NULL, "the config is bad: %s", load.report.findings[0].text);
    adopt_first(world.devices, &load);
    load_done(&load);
}

void restart_daemon(bool is_clean)
{
    say("the daemon %s", is_clean ? "has stopped" : "dies");
    rules_take_end_of_daemon(is_clean);
    world.devices = NULL;
    world.transfers_until_crash = 0;
    world.crashes_as_it_darkens = NULL;
    world.crashes++;
    world.now_us += MS * (1 + any(300));
    if (!world.is_in_scene && any(4) == 0) {
        configs_edit(world.next_entries);
        configs_write(world.next_entries);
    }
    start_daemon();
}

static void lose_registers(struct place *place)
{
    rules_disturb(place, world.now_us);
    if (place->entry.profile < 0)
        rules_forget_ma(place);
    /* A reclocker powers up with its output on. */
    place->ban.has_been_obeyed &= is_light(place);
    place->is_known_lit = false;
    place_look(place, &place->seen);
}

static void event_power_cycle(struct place *place)
{
    const bool must_trip = place->entry.is_present && place->entry.off_on_reset &&
                           place->entry.profile >= 0 && place->is_known_lit && place->pending_ons == 0 &&
                           world.pending_requests == 0 && world.now_us > place->disturbed_us + 2000 * MS;

    say("%s at %d/0x%02x is power-cycled", place->model, place->bus + 1, place->address);
    place_control(place, "power_cycle", NULL);
    lose_registers(place);
    if (!must_trip)
        return;
    /* Nothing else happens until a poll has had the time to notice. */
    const uint32_t countdown = world.transfers_until_crash;
    world.transfers_until_crash = 0;
    pass_time(place->entry.poll_ms * MS + 100 * MS);
    world.transfers_until_crash = countdown;
    rules_ban(place, "a reset with on_reset: off");
    place->ban.has_been_obeyed = true;
    if (place->seen.lit)
        fail(place, "it was lit again after a reset, although on_reset is off");
}

static void event_plug(struct place *place)
{
    if (!place->is_unplugged && any(3) > 0)
        return;
    place->is_unplugged = !place->is_unplugged;
    say("%s at %d/0x%02x is %s", place->model, place->bus + 1, place->address,
        place->is_unplugged ? "unplugged" : "plugged in");
    place_control(place, place->is_unplugged ? "unplug" : "plug", NULL);
    lose_registers(place);
}

static void event_fail(struct place *place)
{
    place_fail(place, any(2) ? any(600) : any_duration_us());
}

static void event_slow_bus(struct place *place)
{
    struct wire *wire = &world.wires[place->bus];
    int64_t *until_us = any(2) ? &wire->slow_until_us : &wire->stuck_until_us;

    *until_us = (*until_us > world.now_us ? *until_us : world.now_us) + any_duration_us();
    say("bus %d is %s until %.4f", place->bus + 1, until_us == &wire->slow_until_us ? "slow" : "stuck",
        (double)*until_us / 1e6);
    for (size_t i = 0; i < PLACES; i++)
        if (world.places[i].bus == place->bus)
            rules_disturb(&world.places[i], *until_us);
}

/* A single wrong byte is no excuse for anything. */
static void event_misread(struct place *place)
{
    static const char *const kinds[] = {"top_bit", "ff", "00"};

    if (world.now_us < place->disturbed_us + 100 * MS || world.now_us < place->misread_us + 600 * MS)
        return;
    say("%s at %d/0x%02x misreads", place->model, place->bus + 1, place->address);
    place->misread_us = world.now_us;
    place_control(place, "misread_as", kinds[any(3)]);
    place_control(place, "misread_after", (char[]){(char)('0' + any(10)), '\0'});
    place_control(place, "misread", "1");
}

static void event_second_master(struct place *place)
{
    static const uint8_t projector_writes[][2] = {{0x1a, 0x3f}, {0x18, 0x03}, {0x16, 0x3f}};
    static const uint8_t panel_write[2] = {0x00, 0xc8};
    char write[16];

    if (!is_light(place) || !place->entry.is_present || !isfinite(place->entry.limit_ma))
        return;
    const uint8_t *stray = is_projector(place) ? projector_writes[any(3)] : panel_write;
    snprintf(write, sizeof(write), "0x%02x:0x%02x", stray[0], stray[1]);
    say("someone writes %s to %s at %d/0x%02x", write, place->model, place->bus + 1, place->address);
    place_control(place, "poke", write);
    place->poked_us = place->stray_seen_us = world.now_us;
    place->has_stray = true;
    place->stray_reg = stray[0];
    place->stray_value = stray[1];
    rules_forget_ma(place);
    place_look(place, &place->seen);
}

static void event_heat(struct place *place)
{
    if (!is_projector(place)) {
        world.file.is_hot = !world.file.is_hot && any(4) == 0;
        say("the sensor file is %s", world.file.is_hot ? "hot" : "cool");
        return;
    }
    place->is_hot = !place->is_hot && any(3) == 0;
    place_control(place, "temperature_c", place->is_hot ? "120" : any(2) ? "25" : "75");
    say("%s at %d/0x%02x is %s", place->model, place->bus + 1, place->address,
        place->is_hot ? "hot" : "cool");
}

static void event_sensor(struct place *place)
{
    if (is_projector(place)) {
        place->is_sensor_dead = !place->is_sensor_dead && any(3) == 0;
        place_control(place, "sensor", place->is_sensor_dead ? "dead" : "ok");
        say("the sensor of %s at %d/0x%02x is %s", place->model, place->bus + 1, place->address,
            place->is_sensor_dead ? "dead" : "ok");
    } else if (any(2)) {
        world.file.is_missing = !world.file.is_missing && any(2);
        say("the sensor file is %s", world.file.is_missing ? "missing" : "there");
    } else {
        world.file.blocks_until_us =
            (world.file.blocks_until_us > world.now_us ? world.file.blocks_until_us : world.now_us) +
            any_duration_us();
        say("the sensor file blocks until %.4f", (double)world.file.blocks_until_us / 1e6);
    }
}

static void event_edges(struct place *place)
{
    if (!is_projector(place))
        return;
    place->edgeless_us = place->has_no_edges ? world.now_us : place->edgeless_us;
    place->edges_ended_us = place->has_no_edges ? place->edges_ended_us : world.now_us;
    place->has_no_edges = !place->has_no_edges && any(2);
    place_control(place, "frames", place->has_no_edges ? "stopped" : "running");
    place_control(place, "frame_hz", any(2) ? "0" : "60");
    say("%s at %d/0x%02x has %s", place->model, place->bus + 1, place->address,
        place->has_no_edges ? "no edges" : "edges");
}

static void event_inhibit(struct place *unused)
{
    const bool stays = !world.inhibit.is_active && any(4) == 0;
    const bool is_heard_at_once =
        !world.inhibit.is_active && world.now_us > world.inhibit.since_us + 300 * MS;

    (void)unused;
    if (!world.inhibit.is_active && !stays && any(2))
        return;
    say("the inhibit line %s", stays ? "is active" : world.inhibit.is_active ? "is released" : "pulses");
    for (struct place *place = world.places; is_heard_at_once && place < world.places + PLACES; place++)
        if (place->entry.is_present && place->entry.has_inhibit && world.now_us > place->configured_us + MS &&
            world.now_us > world.started_us + MS)
            rules_ban(place, "an inhibit");
    wiring_move_inhibit(true);
    wiring_move_inhibit(stays);
}

static void event_slow_disk(struct place *unused)
{
    (void)unused;
    world.disk_slow_until_us =
        (world.disk_slow_until_us > world.now_us ? world.disk_slow_until_us : world.now_us) +
        any_duration_us();
    say("the disk is stuck until %.4f", (double)world.disk_slow_until_us / 1e6);
}

/* A crash comes now, or in the midst of whatever happens next. */
static void event_crash(struct place *place)
{
    if (any(3) == 0) {
        restart_daemon(false);
        return;
    }
    world.transfers_until_crash = 1 + any(8);
    if (place->entry.is_present)
        (any(2) ? event_off : event_set)(place);
}

static void event_stop(struct place *unused)
{
    (void)unused;
    say("the daemon is told to stop");
    world.transfers_until_crash = 0;
    devices_stop(world.devices);
    for (int64_t waited_us = 0;
         waited_us < 1500 * MS && (!LIST_EMPTY(&world.devices->slots) || waited_us == 0);
         waited_us += 50 * MS)
        pass_time(50 * MS);
    for (struct place *place = world.places; place < world.places + PLACES; place++) {
        const bool must_be_dark = place->entry.is_present && (place->entry.off_on_exit || place->ban.cause) &&
                                  place->pending_ons == 0;

        if (must_be_dark && place->seen.lit && place->is_known_lit && !devices_owe_darkness(world.devices))
            fail(place, "the daemon stops without an error, and leaves it lit");
    }
    restart_daemon(true);
}

/* Time in which the daemon does not run counts toward no deadline. */
static void event_pause(struct place *unused)
{
    (void)unused;
    say("the daemon stands still");
    machine_pause(MS * (300 + any(3000)));
    for (struct place *place = world.places; place < world.places + PLACES; place++) {
        rules_disturb(place, world.now_us);
        place->configured_us = world.now_us;
    }
}

static const struct {
    void (*happen)(struct place *place);
    unsigned weight;
    bool is_request;
} kinds[] = {
    {event_set, 200, true},         {event_adjust, 20, true},   {event_apply, 50, true},
    {event_off, 70, true},          {event_on, 200, true},      {event_long_job, 30, true},
    {event_power_cycle, 12, false}, {event_plug, 6, false},     {event_fail, 20, false},
    {event_slow_bus, 8, false},     {event_misread, 60, false}, {event_second_master, 12, false},
    {event_heat, 60, false},        {event_sensor, 30, false},  {event_edges, 30, false},
    {event_inhibit, 15, false},     {event_reload, 25, false},  {event_slow_disk, 4, false},
    {event_crash, 6, false},        {event_stop, 2, false},     {event_pause, 1, false},
    {event_scene, 2, true},
};

static void let_something_happen(void)
{
    struct place *place = &world.places[any(PLACES)];
    unsigned total = 0;
    size_t kind = 0;

    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
        total += kinds[i].weight;
    for (unsigned left = any(total); left >= kinds[kind].weight; kind++)
        left -= kinds[kind].weight;
    if (kinds[kind].is_request && !place->entry.is_present)
        return;
    world.events++;
    kinds[kind].happen(place);
    rules_check_all();
}

/* Once every fault is over, every request is answered and every light with a profile can be lit. */
static void recover(void)
{
    world.transfers_until_crash = 0;
    world.file.is_hot = world.file.is_missing = false;
    wiring_move_inhibit(false);
    for (struct place *place = world.places; place < world.places + PLACES; place++) {
        if (place->is_unplugged)
            event_plug(place);
        place->is_hot = place->is_sensor_dead = false;
        place_control(place, "temperature_c", "25");
        if (is_projector(place)) {
            place_control(place, "sensor", "ok");
            place_control(place, "frames", "running");
        }
    }
    say("every fault ends");
    pass_time(40000 * MS);
    for (struct place *place = world.places; place < world.places + PLACES; place++)
        if (place->entry.is_present) {
            request_revert(place);
            request_on(place, 0, 0);
        }
    pass_time(2000 * MS);
    if (world.pending_requests > 0)
        fail(NULL, "%u requests were never answered", world.pending_requests);
    for (const struct place *place = world.places; place < world.places + PLACES; place++) {
        const struct entry *source =
            place->entry.source >= 0 ? &world.places[place->entry.source].entry : &place->entry;

        if (place->entry.is_present && place->entry.profile >= 0 && source->profile >= 0 && !place->seen.lit)
            fail(place, "nothing is wrong any more, and `on` does not light it");
    }
}

void history_run(uint64_t events)
{
    wiring_build();
    configs_write_profiles();
    configs_invent(world.next_entries);
    configs_write(world.next_entries);
    start_daemon();
    while (world.events < events) {
        let_something_happen();
        /* Events come in bursts, with rests in which the deadlines run out. */
        pass_time(any(100) == 0 ? MS * any(4000) : any(3) ? any(2000) : MS * any(60));
        if (world.has_crashed)
            restart_daemon(false);
    }
    recover();
}
