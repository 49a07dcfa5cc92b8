#include "daemon/board/pins.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/os/clock.h"
#include "daemon/policy/power.h"

enum {
    /* After an edge a line is not listened to for a while, and for ever longer if it chatters. Edges wait in
     * the kernel meanwhile, so none is lost. */
    SHORTEST_PAUSE_US = 5000,
    LONGEST_PAUSE_US = 250000,
    QUIET_US = 1000000, /* without an edge, to be heard at once again */

    CHECK_US = 500000, /* between two calls that only show whether the line is still there */
    BLOCKED_US = 1000000,
    HANDOVER_PATIENCE_US = 200000,
    HANDOVER_US = 1000, /* between looks at whether an earlier request for the same line has ended */
};

enum pin_call {
    CALL_NONE,
    CALL_USE, /* read an input or drive an output, after requesting it if need be */
    CALL_CLOSE,
};

struct pin {
    LIST_ENTRY(pin) link;
    struct devices *devices;
    LIST_HEAD(, pin_use) uses;
    struct gpio_config config; /* with the line's key for its name */
    enum line_role role;
    const struct sim_chip *sim;
    struct line *line;
    struct worker *worker;
    struct wakeup turn;

    bool is_open, has_failed;
    bool is_active; /* as the users were last told */
    char fault[ERROR_MESSAGE_SIZE];
    int64_t next_call_us;
    int64_t last_edge_us, pause_us;
    bool is_outdated; /* what the latest call read, because an edge or a sleep has come since it began */

    /* The call that is out, or has just come back. */
    struct task task;
    enum pin_call call;
    bool is_out;
    int64_t since_us, paused_us;
    bool level;
    int result;
    struct error error;
};

static const char *const role_names[LINE_ROLES] = {"alarm_gpio", "inhibit_gpio", "enable_gpio"};

static void make_call(struct task *task)
{
    struct pin *pin = CONTAINER_OF(task, struct pin, task);

    if (pin->call == CALL_USE)
        pin->result = pin->role == LINE_ENABLE ? line_set(pin->line, pin->level, &pin->error)
                                               : line_get(pin->line, &pin->level, &pin->error);
    else
        line_close(pin->line);
}

static void call_was_made(struct task *task)
{
    struct pin *pin = CONTAINER_OF(task, struct pin, task);

    pin->is_out = false;
    wakeup_soon(&pin->turn);
}

static void start_call(struct pin *pin, enum pin_call call, int64_t now_us)
{
    if (call == CALL_CLOSE) {
        line_unwatch(pin->line);
        pin->is_open = false;
    }
    pin->call = call;
    pin->is_out = true;
    pin->is_outdated = false;
    pin->since_us = now_us;
    pin->paused_us = loop_paused_us(now_us);
    worker_submit(pin->worker, &pin->task, URGENCY_NORMAL);
}

static void tell(const struct pin *pin, struct pin_use *use)
{
    struct slot *slot = use->slot;

    use->is_told = true;
    slot->status.line_faults[pin->role] = pin->has_failed ? pin->fault : NULL;
    if (pin->role != LINE_ALARM) {
        slot_step(slot, (struct policy_event){pin->role == LINE_ENABLE ? EVENT_POWER : EVENT_INHIBIT,
                                              .line = {pin->is_active, pin->has_failed}});
    } else if (!pin->has_failed) {
        /* This includes the start, since a pin that is asserted already gives no edge. */
        slot_step(slot, (struct policy_event){.kind = EVENT_POLL_NOW});
    }
}

/* `fault` is NULL while the line works. */
static void report(struct pin *pin, bool is_active, const char *fault)
{
    const bool is_fault_news = pin->has_failed != (fault != NULL);
    const bool is_news = is_fault_news || is_active != pin->is_active;
    struct pin_use *use;

    pin->is_active = is_active;
    pin->has_failed = fault != NULL;
    if (fault)
        copy_text(pin->fault, sizeof(pin->fault), fault);
    LIST_FOREACH(use, &pin->uses, link) {
        if (is_fault_news && fault && pin->role != LINE_ENABLE)
            slot_log(use->slot, LOG_TOPIC_STATE, LOG_WARNING, "%s: %s",
                     pin->role == LINE_ALARM ? "alarms wait for the next poll"
                                             : "inhibit_gpio counts as active",
                     fault);
        else if (is_fault_news && !fault)
            slot_log(use->slot, LOG_TOPIC_STATE, LOG_NOTICE, "%s is being %s again", role_names[pin->role],
                     pin->role == LINE_ENABLE ? "driven" : "watched");
        if (is_news || !use->is_told)
            tell(pin, use);
    }
}

static void fail(struct pin *pin, const char *fault, int64_t now_us)
{
    report(pin, pin->is_active, fault);
    pin->next_call_us = now_us + CHECK_US;
    if (!pin->is_out)
        start_call(pin, CALL_CLOSE, now_us);
}

/* Any edge of an inhibit line means that it is active now, or was a moment ago. It counts as active until it
 * has been quiet for the pause and reads as inactive, so a line that chatters is one long inhibit. */
static void take_edges(struct pin *pin, int64_t now_us)
{
    const int edges = line_take_edges(pin->line);
    struct pin_use *use;

    if (edges < 0)
        fail(pin, pin->role == LINE_ALARM ? "the line of alarm_gpio is gone" : "the line is gone", now_us);
    if (edges <= 0)
        return;
    pin->pause_us = now_us - pin->last_edge_us > QUIET_US ? SHORTEST_PAUSE_US
                                                          : earlier(2 * pin->pause_us, LONGEST_PAUSE_US);
    pin->last_edge_us = now_us;
    pin->is_outdated = true;
    if (pin->role == LINE_INHIBIT) {
        pin->next_call_us = now_us + pin->pause_us;
        report(pin, true, pin->has_failed ? "it has not been read since it failed" : NULL);
        return;
    }
    LIST_FOREACH(use, &pin->uses, link)
        tell(pin, use);
}

static void take_result(struct pin *pin, int64_t now_us)
{
    const bool was_use = pin->call == CALL_USE;

    pin->call = CALL_NONE;
    if (!was_use)
        return;
    if (pin->result < 0) {
        fail(pin, pin->error.message, now_us);
        return;
    }
    pin->is_open = true;
    if (pin->role != LINE_ENABLE)
        take_edges(pin, now_us);
    if (!pin->is_open || (pin->is_outdated && pin->role == LINE_INHIBIT))
        return;
    pin->next_call_us = now_us + CHECK_US;
    report(pin, pin->level && pin->role != LINE_ALARM, NULL);
}

/* The line is inactive if any of its users needs that. */
static bool wanted_level(const struct pin *pin)
{
    const struct pin_use *use;

    LIST_FOREACH(use, &pin->uses, link)
        if (!use->wants_power)
            return false;
    return true;
}

/* The kernel gives a line to one request at a time, and a line that is being given up may be this one under
 * another name. */
static bool awaits_predecessor(const struct pin *pin, int64_t now_us)
{
    const struct pin *other;

    LIST_FOREACH(other, &pin->devices->pins, link)
        if (LIST_EMPTY(&other->uses) && (!other->is_out || now_us - other->since_us < HANDOVER_PATIENCE_US))
            return true;
    return false;
}

static void wind_down(struct pin *pin, int64_t now_us)
{
    if (pin->is_out)
        return;
    if (pin->is_open || pin->call == CALL_USE) {
        start_call(pin, CALL_CLOSE, now_us);
        return;
    }
    wakeup_cancel(&pin->turn);
    wakeup_soon(pin->devices->changed);
    LIST_REMOVE(pin, link);
    worker_put(pin->worker);
    line_destroy(pin->line);
    free(pin);
}

/* Returns when it next has something to do. */
static int64_t listen_for_edges(struct pin *pin, int64_t now_us)
{
    if (!pin->is_open || pin->role == LINE_ENABLE)
        return NEVER_US;
    if (now_us >= pin->last_edge_us + pin->pause_us)
        take_edges(pin, now_us);
    if (now_us < pin->last_edge_us + pin->pause_us)
        return pin->last_edge_us + pin->pause_us;
    if (pin->is_open)
        line_watch(pin->line, &pin->turn);
    return NEVER_US;
}

static int64_t call_if_due(struct pin *pin, int64_t now_us)
{
    if (!pin->is_out && now_us >= pin->next_call_us) {
        if (!pin->is_open && awaits_predecessor(pin, now_us))
            return now_us + HANDOVER_US;
        pin->level = wanted_level(pin);
        start_call(pin, CALL_USE, now_us);
    }
    if (!pin->is_out)
        return pin->next_call_us;

    const int64_t blocked_us = pin->since_us + BLOCKED_US + loop_paused_us(now_us) - pin->paused_us;
    if (now_us < blocked_us)
        return blocked_us;
    if (!pin->has_failed)
        fail(pin, "a call for the line blocks", now_us);
    return NEVER_US;
}

static void take_turn(struct wakeup *wakeup)
{
    struct pin *pin = CONTAINER_OF(wakeup, struct pin, turn);
    const int64_t now_us = clock_now_us();

    if (LIST_EMPTY(&pin->uses)) {
        wind_down(pin, now_us);
        return;
    }
    if (!pin->is_out)
        take_result(pin, now_us);
    if (pin->role == LINE_ENABLE && pin->is_open && wanted_level(pin) != pin->is_active)
        pin->next_call_us = now_us;

    const int64_t listen_us = listen_for_edges(pin, now_us);
    wakeup_at(&pin->turn, earlier(listen_us, call_if_due(pin, now_us)));
}

static bool is_line(const struct pin *pin, const struct gpio_config *config, enum line_role role,
                    const struct sim_chip *sim)
{
    return strcmp(pin->config.line, config->line) == 0 && pin->config.active_low == config->active_low &&
           pin->config.bias == config->bias && pin->role == role && pin->sim == sim;
}

static struct pin *find_or_create(struct slot *slot, const struct gpio_config *given, enum line_role role)
{
    struct gpio_config config = *given;
    struct pin *pin;

    gpio_line_key(given->line, config.line, sizeof(config.line));
    LIST_FOREACH(pin, &slot->devices->pins, link)
        if (is_line(pin, &config, role, slot->handle->sim))
            return pin;

    /* Each simulated chip has pins of its own, and one that is stuck must not hold up another. */
    char *key = xasprintf("line %s %p", config.line, (void *)slot->handle->sim);
    pin = xcalloc(1, sizeof(*pin));
    *pin = (struct pin){
        .devices = slot->devices,
        .config = config,
        .role = role,
        .sim = slot->handle->sim,
        .line = line_create(given, role, slot->handle->sim),
        .worker = worker_get(key),
        .turn.run = take_turn,
        .last_edge_us = INT64_MIN / 2,
        .task = {.run = make_call, .done = call_was_made},
    };
    free(key);
    LIST_INSERT_HEAD(&slot->devices->pins, pin, link);
    return pin;
}

/* `config` is NULL, or names no line, for a slot that needs none. */
static void use_line(struct slot *slot, enum line_role role, const struct gpio_config *config)
{
    struct pin_use *use = &slot->pins[role];
    struct pin *pin = config && config->line[0] ? find_or_create(slot, config, role) : NULL;

    if (pin != use->pin && use->pin) {
        LIST_REMOVE(use, link);
        wakeup_soon(&use->pin->turn);
        slot->status.line_faults[role] = NULL;
    }
    if (pin != use->pin && pin)
        LIST_INSERT_HEAD(&pin->uses, use, link);
    use->pin = pin;
    use->slot = slot;
    use->wants_power = slot->policy.power.is_wanted;
    use->is_told = false;
    if (pin) {
        pin->next_call_us = 0;
        wakeup_soon(&pin->turn);
    }
}

void pins_configure(struct slot *slot)
{
    const bool is_leaving = slot->policy.is_leaving;

    use_line(slot, LINE_ALARM, is_leaving ? NULL : &slot->config.alarm_line);
    use_line(slot, LINE_INHIBIT, is_leaving ? NULL : &slot->config.inhibit_line);
    /* A slot that only has to darken its chip never powers it. */
    if (!is_leaving)
        use_line(slot, LINE_ENABLE, &slot->config.enable_line);
}

void pins_reread(struct slot *slot)
{
    struct pin *pin = slot->pins[LINE_INHIBIT].pin;

    if (!pin || slot->policy.inhibit != INHIBIT_UNREAD)
        return;
    pin->is_outdated = true;
    use_line(slot, LINE_INHIBIT, &slot->config.inhibit_line);
}

void pins_drive(struct slot *slot)
{
    const struct pin_use *use = &slot->pins[LINE_ENABLE];
    const bool is_wanted = slot->policy.power.is_wanted;

    if (power_has_line(&slot->policy) && (use->pin ? use->wants_power != is_wanted : !is_wanted))
        use_line(slot, LINE_ENABLE, &slot->config.enable_line);
}

void pins_release(struct slot *slot)
{
    for (enum line_role role = 0; role < LINE_ROLES; role++)
        use_line(slot, role, NULL);
}
