#include "daemon/board/slot.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "files/json.h"

void slot_log(const struct slot *slot, enum log_topic topic, int priority, const char *format, ...)
{
    char text[2 * ERROR_MESSAGE_SIZE];
    va_list args;

    va_start(args, format);
    vsnprintf(text, sizeof(text), format, args);
    va_end(args);
    log_write((struct log_entry){.topic = topic, .priority = priority, .device = &slot->config}, "%s", text);
}

/* The name of a slot that is leaving may belong to another by now, so such a slot has no events. */
void slot_emit(const struct slot *slot, enum event_type type, const char *name, struct json_object *more)
{
    if (slot->policy.is_leaving)
        json_object_put(more);
    else
        events_emit(slot->devices->events, type, slot->config.name, name, more);
}

void slot_remember(const struct slot *slot, struct saved_device *ret_saved)
{
    const struct policy *policy = &slot->policy;
    const struct guard *guard = &policy->guard;

    *ret_saved = (struct saved_device){
        .chip = slot->config.chip,
        .bus_kind = slot->config.bus_kind,
        .address = slot->config.address,
        .reasons = guard->latched | (guard->held & REASON_NO_TEMPERATURE),
        .is_timed = policy->off_at_us != NEVER_US,
        .shut_down = policy->heat.thermal.shut_down,
        .state_lost = slot->health.state_lost,
        .debt = policy->debt,
        .has_undo = policy->has_undo,
        .undo = policy->undo,
    };
    copy_text(ret_saved->bus, sizeof(ret_saved->bus), slot->config.bus);
    if (slot->is_nameless)
        copy_text(ret_saved->former_name, sizeof(ret_saved->former_name), slot->config.name);
    /* A record with a time is dark for whoever reads it. */
    ret_saved->has_lit =
        (guard->latched || (guard->held & ~(unsigned)REASON_LEAVING) || ret_saved->is_timed) &&
        wanted_is_managed(policy->wanted);
    if (ret_saved->has_lit)
        policy_lit_registers(policy, &ret_saved->lit);
}

/* A device that is just as its config says needs no record, so a board that nobody changes writes nothing. */
static bool needs_record(const struct slot *slot, const struct saved_device *saved)
{
    const struct wanted *wanted = slot->policy.wanted;
    const bool is_as_configured =
        !wanted->has_overrides &&
        (wanted->base == BASE_NONE ||
         (wanted->base == BASE_NAMED && strcmp(wanted->name, slot->config.profile) == 0));

    if (saved->debt != DEBT_NONE || slot->is_superseded)
        return saved->debt != DEBT_NONE;
    if (saved->reasons || saved->has_undo || saved->has_lit || saved->shut_down)
        return true;
    return !slot->is_nameless && (!is_as_configured || saved->is_timed || saved->state_lost ||
                                  store_get(slot->devices->store, slot->key));
}

static void save_debt(struct slot *slot)
{
    struct store *store = slot->devices->store;
    struct json_object *record = store_get(store, slot->key);

    if (record && slot->policy.debt == DEBT_NONE)
        store_put(store, slot->key, slot->is_superseded ? NULL : saved_device_without_debt(record), false);
}

void slot_save(struct slot *slot, bool sync)
{
    struct devices *devices = slot->devices;
    struct saved_device saved;
    struct intent intent;

    if (!devices->store)
        return;
    if (slot->is_from_record) {
        save_debt(slot);
        return;
    }
    slot_remember(slot, &saved);
    wanted_intent(slot->policy.wanted, &intent);
    store_put(devices->store, slot->key,
              needs_record(slot, &saved) ? saved_device_to_json(&saved, &intent, &slot->config, devices->boot)
                                         : NULL,
              sync);
}

void slot_take_bus(struct slot *slot, const struct bus_place *place)
{
    struct bus_handle *old = slot->handle;

    if (strcmp(old->name, slot->config.bus) == 0 && strcmp(old->wire, place->wire) == 0 &&
        (!old->sim || slot->job.chip == slot->config.chip))
        return;
    slot->handle = bus_handle_get(&slot->config, place);
    if (old != slot->job.handle)
        bus_handle_put(old, slot->config.address);
    else if (old == slot->handle)
        old->users--;
}

struct wanted *slot_view(const struct slot *slot, struct error *error)
{
    const struct policy *policy = &slot->policy;

    if (policy->wanted->broken) {
        error_set(error, ERROR_DEVICE, "%s has no settings: %s", slot->config.name, policy->wanted->broken);
        return NULL;
    }
    if (policy->wanted->base != BASE_NONE)
        return wanted_ref(policy->wanted);
    if (!policy->has_seen || slot->health.reached > STATE_OK) {
        error_set(error, ERROR_DEVICE, "%s has no profile, and its chip has not been read%s%s",
                  slot->config.name, slot->status.reason[0] ? ": " : "", slot->status.reason);
        return NULL;
    }
    return wanted_from_registers(policy->wanted, policy->has_undo ? &policy->undo : &policy->seen, false,
                                 &slot->config.board);
}

struct json_object *register_to_json(const struct chip *chip, uint8_t reg, uint8_t value)
{
    struct json_object *json = json_object_new_object();

    json_object_object_add(json, "register", json_object_new_int(reg));
    json_object_object_add(json, "value", json_object_new_int(value));
    json_object_object_add(json, "name", json_text(chip_register(chip, reg)->name));
    return json;
}

struct json_object *slot_list_writes(const struct slot *slot, struct json_object *list)
{
    const struct job_result *result = &slot->job.result;

    for (size_t i = 0; i < result->write_count; i++)
        json_object_array_add(
            list, register_to_json(slot->job.chip, result->writes[i].reg, result->writes[i].value));
    return list;
}
