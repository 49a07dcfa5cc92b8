/* What must hold. The rules look at the chip models, and at what the history has asked for and been told.
 * They are checked after every transfer, and as time passes.
 *
 * A deadline runs only while the daemon can reach the chip. After a fault it gets RECOVERY_US more, since it
 * tries again at growing intervals. */
#include <math.h>
#include <string.h>

#include "daemon/board/devices.h"
#include "simulation/world.h"

#define DARKEN_US (5 * MS) /* the disk's millisecond, and the transfers of all chips that go dark at once */
#define RECOVERY_US (1200 * MS)
#define LINE_US (202 * MS)
#define EXPIRY_US (1500 * MS)    /* of a temperature, at the poll periods that the configs have */
#define FORGOTTEN_US (6000 * MS) /* after which a lack of edges or a stray write explains nothing */
#define SETTLE_US                                                                                            \
    (700 * MS) /* for a change on a board without edges, which waits for each output in vain                 \
                */

static int64_t later(int64_t a_us, int64_t b_us)
{
    return a_us > b_us ? a_us : b_us;
}

void rules_disturb(struct place *place, int64_t until_us)
{
    place->disturbed_us = later(place->disturbed_us, until_us);
}

static bool is_running(void)
{
    return world.devices && !world.devices->is_stopping;
}

/* Whether something that was due `allowed_us` after `since_us` is overdue. */
static bool is_overdue(const struct place *place, int64_t since_us, int64_t allowed_us)
{
    return is_running() && since_us != NEVER_US && !place->is_unplugged &&
           world.now_us > later(since_us, place->disturbed_us + RECOVERY_US) + allowed_us;
}

static bool is_disk_prompt(void)
{
    return world.now_us > world.disk_slow_until_us + 50 * MS;
}

void rules_ban(struct place *place, const char *cause)
{
    static uint64_t serial;

    /* An `on` that is under way may have lifted the old ban already. */
    if (!place->ban.cause || place->pending_ons > 0)
        place->ban = (struct ban){.cause = cause, .since_us = world.now_us};
    place->ban.serial = ++serial;
}

static bool is_banned(const struct place *place)
{
    return place->ban.cause && !(place->pending_ons > 0 && place->lifting_serial == place->ban.serial);
}

static void check_ban(struct place *place, const struct sim_glance *now, bool was_just_lit)
{
    struct ban *ban = &place->ban;
    const bool is_owed = place->entry.is_present || place->is_known_lit;

    if (!is_banned(place))
        return;
    if (was_just_lit && ban->has_been_obeyed)
        fail(place, "it was lit again after %s", ban->cause);
    if (!now->lit && place->seen.lit && world.now_us > ban->since_us + MS && is_disk_prompt() &&
        world.devices)
        ban->is_saved = true; /* the record goes to the disk before the chip is darkened */
    ban->has_been_obeyed |= !now->lit && is_overdue(place, ban->since_us, DARKEN_US);
    if (now->lit && is_owed && is_overdue(place, ban->since_us, DARKEN_US))
        fail(place, "it is still lit %.1f ms after %s", (double)(world.now_us - ban->since_us) / MS,
             ban->cause);
    /* The enable line needs no bus. */
    if (now->lit && place->entry.is_present && place->entry.has_enable && is_running() &&
        place->is_known_lit &&
        world.now_us >
            later(later(ban->since_us, place->lit_since_us), later(place->configured_us, world.started_us)) +
                LINE_US)
        fail(place, "its enable line has not darkened it after %s", ban->cause);
}

static void check_departure(const struct place *place, const struct sim_glance *now)
{
    if (now->lit && place->is_known_lit && is_overdue(place, place->left_us, DARKEN_US))
        fail(place, "it has left the config with on_exit: off, and is still lit");
}

static void note_since(int64_t *since_us, bool holds)
{
    *since_us = holds ? earlier(*since_us, world.now_us) : NEVER_US;
}

static void follow_temperature(struct place *place)
{
    const int source = place->entry.is_present ? place->entry.source : SOURCE_NONE;
    const struct place *chip = source >= 0 ? &world.places[source] : source == SOURCE_OWN ? place : NULL;
    bool is_lost =
        source == SOURCE_FILE && (world.file.is_missing || world.now_us < world.file.blocks_until_us);
    bool is_hot = source == SOURCE_FILE && world.file.is_hot;
    bool is_prompt = !is_lost;

    if (chip) {
        is_lost = chip->is_sensor_dead || chip->is_unplugged || world.now_us < chip->fails_until_us ||
                  world.now_us < world.wires[chip->bus].stuck_until_us;
        is_hot = chip->is_hot;
        /* Only a profile starts a projector chip's sensor, and a long change keeps its poll waiting. */
        is_prompt = !is_lost && chip->entry.profile >= 0 && !chip->has_no_edges && chip->seen.powered &&
                    world.now_us > later(chip->disturbed_us, chip->configured_us) + RECOVERY_US;
    }
    note_since(&place->unsafe_since_us, is_hot || is_lost);
    note_since(&place->hot_since_us, is_hot && is_prompt && is_running());
}

static void check_heat(struct place *place, const struct sim_glance *now, bool was_just_lit)
{
    follow_temperature(place);
    if (place->unsafe_since_us == NEVER_US)
        return;

    /* A sample that was under way when the sensor failed may arrive as late as the bus lets it. */
    const struct place *source = place->entry.source >= 0 ? &world.places[place->entry.source] : place;
    const int64_t since_us = later(place->unsafe_since_us, place->configured_us);
    const int64_t allowed_us =
        EXPIRY_US + (source->disturbed_us > since_us - RECOVERY_US ? EXPIRY_US : 200 * MS);

    if (was_just_lit && is_light(place) && place->unsafe_since_us < world.started_us &&
        place->configured_us <= world.started_us)
        fail(place, "it was lit before any cool reading");
    if (now->lit && is_overdue(place, later(since_us, world.started_us), allowed_us))
        fail(place, "it is lit %.1f ms after its last cool reading", (double)(world.now_us - since_us) / MS);
    if (!place->ban.cause && place->hot_since_us != NEVER_US && place->pending_ons == 0 &&
        world.now_us > later(later(place->hot_since_us, place->configured_us), world.started_us) +
                           place->entry.poll_ms * MS + 200 * MS) {
        rules_ban(place, "a poll that must have found it hot");
        place->ban.is_saved = is_disk_prompt();
    }
}

static double highest_ma(const struct sim_glance *glance)
{
    return fmax(glance->most_ma[0], fmax(glance->most_ma[1], glance->most_ma[2]));
}

/* A stray scale that was latched, and then overwritten by a change before any poll, leaves no trace to read.
 * It stays in force until the next edge. ledctld(8) states this limit. */
static bool may_hide_stray_write(const struct place *place)
{
    return place->has_no_edges && place->poked_us > 0 &&
           place->poked_us + RECOVERY_US > place->edges_ended_us;
}

static void check_limit(struct place *place, const struct sim_glance *now, bool after_transfer)
{
    const double limit_ma = place->entry.is_present ? place->entry.limit_ma + 0.01 : INFINITY;
    const double ma = highest_ma(now);
    const int64_t polls_us = 2 * MS * place->entry.poll_ms;
    /* A job from before a reload still goes by the old limit, and a stray write takes two polls to find. */
    const bool has_excuse =
        !is_overdue(place, place->configured_us, SETTLE_US) && place->configured_us > world.started_us;
    const bool was_poked = place->poked_us > 0 && !is_overdue(place, place->poked_us, polls_us + SETTLE_US);

    note_since(&place->excess_since_us, ma > limit_ma);
    if (ma > limit_ma && after_transfer && ma > highest_ma(&place->seen) + 0.01 && !has_excuse && !was_poked)
        fail(place, "a write took it to %.1f mA, above its limit of %g mA", ma, place->entry.limit_ma);
    if (ma > limit_ma &&
        is_overdue(place, later(place->excess_since_us, world.started_us), polls_us + SETTLE_US))
        fail(place, "it has been at %.1f mA, above its limit of %g mA, for more than two polls", ma,
             place->entry.limit_ma);
}

void rules_forget_ma(struct place *place)
{
    place->possible_count = 0;
    place->epoch++;
}

void rules_allow_ma(struct place *place, double ma)
{
    if (place->possible_count == MAX_POSSIBLE)
        rules_forget_ma(place);
    else if (place->possible_count > 0)
        place->possible_ma[place->possible_count++] = ma;
}

/* Two codes of the coarsest scale. */
static double tolerance_ma(const struct place *place)
{
    return is_projector(place) ? 4 : 0.125;
}

void rules_check_lowered(struct place *place, double ma)
{
    struct sim_glance now;

    place_look(place, &now);
    /* A stray write to a register that the change then overwrites can stay latched until the next edge. */
    if (now.set_ma[0] > ma + tolerance_ma(place) &&
        world.now_us > later(place->disturbed_us, place->stray_seen_us) + RECOVERY_US)
        fail(place, "a change to %g mA was acknowledged, but %.1f mA is in force", ma, now.set_ma[0]);
}

/* A change that was acknowledged holds, and one that was refused does not. */
static void check_value(const struct place *place, const struct sim_glance *now)
{
    const char name[] = {place->entry.name, '\0'};

    if (!place->entry.is_present || !is_light(place) || place->possible_count == 0 ||
        place->pending_changes > 0 || !now->powered || may_hide_stray_write(place) ||
        !is_overdue(place, later(place->configured_us, place->fade_ends_us), EXPIRY_US))
        return;
    /* A chip that keeps losing its settings is repaired at growing intervals, and says so. */
    if (devices_find(world.devices, name)->status.state != STATE_OK)
        return;

    /* Without edges a rise is not taken, and derating leaves less. */
    const bool may_be_less = place->has_no_edges || world.now_us < place->edgeless_us + EXPIRY_US ||
                             (is_projector(place) && place->may_derate);
    for (size_t i = 0; i < place->possible_count; i++) {
        const double surplus_ma = now->set_ma[0] - place->possible_ma[i];

        if (surplus_ma <= tolerance_ma(place) && (may_be_less || surplus_ma >= -tolerance_ma(place)))
            return;
    }
    fail(place, "it has %.2f mA, where %g mA was last acknowledged", now->set_ma[0], place->possible_ma[0]);
}

/* However slow the bus is, an output whose input has edges raises no alarm for lack of them. */
static void check_latch_alarm(struct place *place)
{
    const char name[] = {place->entry.name, '\0'};

    if (!place->entry.is_present || !is_projector(place) || !is_running() || place->has_no_edges)
        return;
    const struct status *status = &devices_find(world.devices, name)->status;
    for (size_t i = 0; i < status->alarm_count; i++) {
        if (!status->alarms[i].active || !strstr(status->alarms[i].info->name, "not_latched"))
            continue;
        if (world.now_us >=
            later(later(place->edgeless_us, place->stray_seen_us), place->stale_alarm_us) + FORGOTTEN_US)
            fail(place, "it has edges, and %s is raised", status->alarms[i].info->name);
        else if (status->state != STATE_OK)
            place->stale_alarm_us = world.now_us; /* an alarm stays for as long as its chip cannot be read */
    }
}

/* Once a reload has taken the limit away, a stray write may last for a whole round of polls. */
static void follow_stray_write(struct place *place)
{
    place->has_stray = place->has_stray && sim_chip_peek(place->chip, place->stray_reg) == place->stray_value;
    if (place->has_stray)
        place->stray_seen_us = world.now_us;
}

void rules_check(struct place *place, bool after_transfer)
{
    struct sim_glance now;

    place_look(place, &now);
    /* A stray code lights an enabled output at its next edge, which may come during any transfer. */
    const bool is_stray_fresh = place->has_stray && world.now_us < place->poked_us + 50 * MS;
    /* So does a code that has been waiting for the edges to come back. */
    const bool are_edges_fresh = !place->has_no_edges && world.now_us < place->edgeless_us + 50 * MS;
    const bool was_just_lit =
        after_transfer && now.lit && !place->seen.lit && !is_stray_fresh && !are_edges_fresh;
    if (now.lit && !place->seen.lit)
        place->lit_since_us = world.now_us;
    if (world.now_us >= place->off_at_us && place->pending_ons == 0) {
        rules_ban(place, "the end of its time");
        place->off_at_us = NEVER_US;
    }
    follow_stray_write(place);
    check_ban(place, &now, was_just_lit);
    check_departure(place, &now);
    check_heat(place, &now, was_just_lit);
    check_limit(place, &now, after_transfer);
    if (was_just_lit && place->entry.is_present && place->entry.has_inhibit && world.inhibit.is_active &&
        world.inhibit.since_us <= world.started_us && place->configured_us <= world.started_us)
        fail(place, "it was lit while the inhibit line was active");
    if (!after_transfer) {
        check_value(place, &now);
        check_latch_alarm(place);
    }
    place->is_known_lit =
        now.lit && (place->is_known_lit ||
                    (place->entry.is_present && is_disk_prompt() &&
                     is_overdue(place, later(place->lit_since_us, place->configured_us), 600 * MS)));
    place->seen = now;
}

void rules_check_all(void)
{
    for (size_t i = 0; i < PLACES; i++)
        rules_check(&world.places[i], false);
}

static bool has_name(const struct entry *entries, char name)
{
    for (size_t i = 0; i < PLACES; i++)
        if (entries[i].is_present && entries[i].name == name)
            return true;
    return false;
}

static void take_departure(struct place *place)
{
    place->former_name = place->entry.name;
    place->name_has_moved = false;
    place->left_us = place->entry.off_on_exit ? world.now_us : NEVER_US;
    if (place->off_at_us != NEVER_US && place->pending_ons == 0)
        place->off_at_us = world.now_us;
    /* The daemon forgets a chip that it owes nothing. */
    place->is_known_lit &= place->entry.off_on_exit || place->ban.cause || place->off_at_us != NEVER_US;
    rules_forget_ma(place);
}

static void take_arrival(struct place *place, const struct entry *entry)
{
    /* A name that has been elsewhere meanwhile brings its own record back. */
    if (place->name_has_moved && place->former_name == entry->name)
        place->ban.cause = NULL;
    place->left_us = NEVER_US;
    rules_disturb(place, world.now_us);
}

/* A reload counts as later than the daemon's start, even if no time has passed. */
void rules_take_config(const struct entry *entries)
{
    for (size_t i = 0; i < PLACES; i++) {
        struct place *place = &world.places[i];
        const struct entry *old = &place->entry;
        const struct entry *entry = &entries[i];

        if (old->is_present && !entry->is_present)
            take_departure(place);
        else if (!old->is_present && entry->is_present)
            take_arrival(place, entry);
        place->name_has_moved |= !entry->is_present && has_name(entries, place->former_name);

        /* A new name changes nothing. A new profile overrules the overrides, and a lower limit may drop them.
         */
        if (!old->is_present || old->profile != entry->profile || entry->limit_ma < old->limit_ma) {
            rules_forget_ma(place);
            place->may_derate = true;
        }
        if (entry->spelling != old->spelling || entry->has_enable != old->has_enable)
            rules_disturb(place, world.now_us);
        if (!entry->is_present || entry->source != old->source || entry->limit_ma != old->limit_ma ||
            entry->profile != old->profile || entry->poll_ms != old->poll_ms ||
            entry->has_inhibit != old->has_inhibit || entry->has_enable != old->has_enable ||
            entry->off_on_exit != old->off_on_exit || entry->off_on_reset != old->off_on_reset ||
            !old->is_present || entry->source >= 0)
            place->configured_us = later(world.now_us, world.devices ? world.started_us + 1 : 0);
        if (entry->source != old->source)
            place->unsafe_since_us = place->hot_since_us = NEVER_US;
        place->entry = *entry;
    }
}

void rules_take_end_of_daemon(bool is_clean)
{
    for (struct place *place = world.places; place < world.places + PLACES; place++) {
        const bool is_recorded = is_clean && is_disk_prompt();

        if (place->pending_ons > 0 || (!place->ban.is_saved && !is_recorded))
            place->ban.cause = NULL;
        if (place->off_at_us != NEVER_US && place->pending_ons == 0) {
            rules_ban(place, "the end of the daemon during its time");
            place->ban.is_saved = true;
        }
        if (!is_disk_prompt() || place->pending_changes > 0)
            place->may_derate = true;
        if (!is_disk_prompt() || world.now_us < place->configured_us + 2 * MS)
            rules_forget_ma(place);
        /* Only a record that is known to be on the disk can tell the next daemon of a debt. */
        place->is_known_lit &=
            is_disk_prompt() &&
            world.now_us >
                later(place->configured_us * place->entry.is_present, place->ban.since_us) + 2 * MS &&
            (place->ban.cause || place->left_us != NEVER_US || place->entry.off_on_exit);
        place->off_at_us = NEVER_US;
        place->pending_ons = place->pending_changes = 0;
    }
}
