#include "daemon/store/saved_device.h"

#include <errno.h>
#include <string.h>

#include "files/json.h"

/* The member "output" names the gravest reason, and "reasons" all of them. Format 1 had only the first. */
static const struct {
    const char *name;
    unsigned reasons; /* any of these gives the name... */
    unsigned meaning; /* ...and this is what it means by itself */
} outputs[] = {
    {"tripped_by_temperature", REASON_HOT, REASON_HOT},
    {"tripped_by_alarm", REASON_ALARM, REASON_ALARM},
    {"tripped", REASONS_TRIPS, REASON_RESET},
    {"off", REASONS_LATCHED, REASON_OFF},
    {"on", 0, 0},
};

static struct json_object *registers_to_json(const struct chip *chip, const struct regs *regs)
{
    struct raw_registers raw = {0};

    for (size_t i = 0; i < chip->register_count; i++)
        raw.present[chip->registers[i].address] = chip->registers[i].writable != 0;
    memcpy(raw.value, regs->value, sizeof(raw.value));
    return raw_registers_to_json(&raw);
}

static void add_flag_if_set(struct json_object *json, const char *key, bool flag)
{
    if (flag)
        json_object_object_add(json, key, json_object_new_boolean(true));
}

static void add_reasons(struct json_object *json, unsigned reasons)
{
    size_t output = 0;

    while (outputs[output].reasons && !(outputs[output].reasons & reasons))
        output++;
    json_object_object_add(json, "output", json_text(outputs[output].name));
    if (!reasons)
        return;

    struct json_object *names = json_object_new_array();
    for (unsigned reason = 1; reason <= reasons; reason <<= 1)
        if (reasons & reason)
            json_object_array_add(names, json_text(reason_name((enum reason)reason)));
    json_object_object_add(json, "reasons", names);
}

static void add_intent(struct json_object *json, const struct intent *intent)
{
    json_object_object_add(json, "config_profile", json_text(intent->config_profile));
    if (intent->base == BASE_NAMED)
        json_object_object_add(json, "profile", json_text(intent->name));
    else if (intent->base == BASE_OBJECT)
        json_object_object_add(json, "profile", profile_to_json(&intent->profile));
    else if (intent->base == BASE_FOUND)
        json_object_object_add(json, "found", registers_to_json(intent->overrides.chip, &intent->found));
    add_flag_if_set(json, "found_is_old", intent->found_is_old);
    json_object_object_add(json, "overrides", settings_to_json(&intent->overrides));
    if (raw_registers_any(&intent->raw_overrides))
        json_object_object_add(json, "register_overrides", raw_registers_to_json(&intent->raw_overrides));
    add_flag_if_set(json, "input_by_failover", intent->input_by_failover);
}

struct json_object *saved_device_to_json(const struct saved_device *saved, const struct intent *intent,
                                         const struct device_config *config, const char *boot)
{
    struct json_object *json = json_object_new_object();

    json_object_object_add(json, "chip", json_text(saved->chip->name));
    json_object_object_add(json, "bus", json_text(saved->bus));
    json_object_object_add(json, "address", json_object_new_int(saved->address));
    if (saved->former_name[0])
        json_object_object_add(json, "former_name", json_text(saved->former_name));
    add_reasons(json, saved->reasons);
    add_flag_if_set(json, "timed", saved->is_timed);
    add_flag_if_set(json, "shut_down", saved->shut_down);
    add_flag_if_set(json, "state_lost", saved->state_lost);
    add_intent(json, intent);
    if (saved->has_lit)
        json_object_object_add(json, "lit", registers_to_json(saved->chip, &saved->lit));
    if (saved->debt != DEBT_NONE || saved->has_undo)
        json_object_object_add(json, "boot", json_text(boot));
    if (saved->debt != DEBT_NONE)
        json_object_object_add(json, "owes_darkness", device_config_to_json(config));
    add_flag_if_set(json, "one_try", saved->debt == DEBT_ONE_TRY);
    if (saved->has_undo)
        json_object_object_add(json, "undo", registers_to_json(saved->chip, &saved->undo));
    return json;
}

static const char *text_member(struct json_object *json, const char *key)
{
    struct json_object *member = json_object_object_get(json, key);

    return json_object_is_type(member, json_type_string) ? json_object_get_string(member) : NULL;
}

static bool has_text(struct json_object *json, const char *key, const char *text)
{
    return text_member(json, key) && strcmp(text_member(json, key), text) == 0;
}

static bool flag_member(struct json_object *json, const char *key)
{
    return json_object_get_boolean(json_object_object_get(json, key));
}

static int read_reasons(struct json_object *json, unsigned *ret_reasons, struct report *report)
{
    struct json_object *names = json_object_object_get(json, "reasons");
    const size_t count = json_object_is_type(names, json_type_array) ? json_object_array_length(names) : 0;
    size_t output = 0;

    while (output < ARRAY_SIZE(outputs) && !has_text(json, "output", outputs[output].name))
        output++;
    if (output == ARRAY_SIZE(outputs))
        return report_error(report, ERROR_INVALID, NULL, "a device lacks a valid output");

    *ret_reasons = 0;
    for (size_t i = 0; i < count; i++) {
        const char *name = json_object_get_string(json_object_array_get_idx(names, i));

        if (!name || !reason_from_name(name))
            return report_error(report, ERROR_INVALID, NULL, "a device is dark for an unknown reason");
        *ret_reasons |= reason_from_name(name);
    }
    if (!(*ret_reasons & outputs[output].reasons))
        *ret_reasons |= outputs[output].meaning;
    return 0;
}

/* Returns 1 if the member is there, 0 if it is not, or a negative errno. */
static int read_registers(struct json_object *json, const char *key, const struct chip *chip,
                          struct regs *ret_regs, struct report *report)
{
    struct raw_registers raw = {0};
    struct json_object *member;

    if (!json_object_object_get_ex(json, key, &member))
        return 0;
    const int r = raw_registers_from_json(member, &raw, report);
    if (r < 0)
        return r;
    chip_reset_values(chip, ret_regs);
    for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
        if (raw.present[reg])
            ret_regs->value[reg] = raw.value[reg];
    return 1;
}

static int read_intent(struct json_object *json, const struct chip *chip, struct intent *intent,
                       struct report *report)
{
    struct json_object *member;
    struct regs found;

    intent_init(intent, chip, text_member(json, "config_profile"));
    int r = read_registers(json, "found", chip, &found, report);
    if (r > 0) {
        intent_take_found(intent, &found);
        intent->found_is_old = flag_member(json, "found_is_old");
    } else if (r == 0 && text_member(json, "profile")) {
        intent_take_profile(intent, text_member(json, "profile"), &intent->profile);
    } else if (r == 0 && json_object_object_get_ex(json, "profile", &member)) {
        intent->base = BASE_OBJECT;
        r = profile_from_json(member, chip, &intent->profile, report);
    }
    intent->input_by_failover = flag_member(json, "input_by_failover");
    if (r >= 0)
        r = settings_from_json(json_object_object_get(json, "overrides"), &intent->overrides, NULL, report);
    if (r >= 0 && json_object_object_get_ex(json, "register_overrides", &member))
        r = raw_registers_from_json(member, &intent->raw_overrides, report);
    return r < 0 ? r : 0;
}

static int read_saved(struct json_object *json, const struct chip *chip, const char *boot,
                      struct saved_device *saved, struct report *report)
{
    const bool is_this_boot = has_text(json, "boot", boot);
    const int address = json_object_get_int(json_object_object_get(json, "address"));

    *saved = (struct saved_device){
        .chip = chip,
        .bus_kind = address == 0 ? BUS_SPI : BUS_I2C, /* none of the chips has the I2C address 0 */
        .address = (uint8_t)address,
        .is_timed = flag_member(json, "timed"),
        .shut_down = flag_member(json, "shut_down"),
        .state_lost = flag_member(json, "state_lost"),
    };
    if (is_this_boot && json_object_object_get(json, "owes_darkness"))
        saved->debt = flag_member(json, "one_try") ? DEBT_ONE_TRY : DEBT_DARKNESS;
    if (text_member(json, "bus"))
        copy_text(saved->bus, sizeof(saved->bus), text_member(json, "bus"));
    if (text_member(json, "former_name"))
        copy_text(saved->former_name, sizeof(saved->former_name), text_member(json, "former_name"));

    const int lit = read_registers(json, "lit", chip, &saved->lit, report);
    const int undo = read_registers(json, "undo", chip, &saved->undo, report);
    saved->has_lit = lit > 0;
    saved->has_undo = undo > 0 && is_this_boot;
    return lit < 0 ? lit : undo < 0 ? undo : read_reasons(json, &saved->reasons, report);
}

int saved_device_from_json(struct json_object *json, const char *boot, struct saved_device *ret_saved,
                           struct intent *ret_intent, struct report *report)
{
    const struct chip *chip = text_member(json, "chip") ? chip_find(text_member(json, "chip")) : NULL;

    if (!chip || !text_member(json, "config_profile"))
        return report_error(report, ERROR_INVALID, NULL, "a device lacks a valid chip or config_profile");

    const int r = ret_saved ? read_saved(json, chip, boot, ret_saved, report) : 0;
    return r == 0 && ret_intent ? read_intent(json, chip, ret_intent, report) : r;
}

enum light saved_device_light(const struct saved_device *saved)
{
    return saved->debt == DEBT_DARKNESS ? LIGHT_LIT : LIGHT_UNKNOWN;
}

int saved_device_config(struct json_object *json, const char *name, struct device_config *ret_config)
{
    struct json_object *entry = json_object_object_get(json, "owes_darkness");

    return entry ? device_config_from_json(name, entry, ret_config, NULL) : -ENOENT;
}

const char *saved_device_own_profile(struct json_object *json)
{
    const char *name = text_member(json, "profile");
    /* A dark record of format 1 has no "lit", so only its profile can tell what `on` should light. */
    const bool lacks_lit = !has_text(json, "output", "on") && !json_object_object_get(json, "lit");

    return name && (lacks_lit || !has_text(json, "config_profile", name)) ? name : NULL;
}

static struct json_object *shallow_copy(struct json_object *json)
{
    struct json_object *copy = json_object_new_object();
    struct json_object_iter each;

    json_object_object_foreachC(json, each)
        json_object_object_add(copy, each.key, json_object_get(each.val));
    return copy;
}

struct json_object *saved_device_without_debt(struct json_object *json)
{
    struct json_object *copy = shallow_copy(json);

    json_object_object_del(copy, "owes_darkness");
    json_object_object_del(copy, "one_try");
    return copy;
}

struct json_object *saved_device_without_name(struct json_object *json, const char *former_name)
{
    struct json_object *copy = shallow_copy(json);

    json_object_object_add(copy, "former_name", json_text(former_name));
    return copy;
}
