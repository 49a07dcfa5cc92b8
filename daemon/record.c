#include "daemon/record.h"

#include <stdlib.h>
#include <string.h>

#include "files/json.h"

static const char *const latch_names[] = {
    [LATCH_NONE] = "on",
    [LATCH_OFF] = "off",
    [LATCH_TOO_HOT] = "tripped_by_temperature",
    [LATCH_ALARM] = "tripped_by_alarm",
};

static struct json_object *found_to_json(const struct chip *chip, const struct regs *found)
{
    struct raw_registers raw = {0};

    for (size_t i = 0; i < chip->register_count; i++)
        raw.present[chip->registers[i].address] = chip->registers[i].writable != 0;
    memcpy(raw.value, found->value, sizeof(raw.value));
    return raw_registers_to_json(&raw);
}

struct json_object *record_to_json(const struct device_config *config, const struct wanted *wanted,
                                   enum latch latch)
{
    const struct chip *chip = wanted->overrides.chip;
    struct json_object *json = json_object_new_object();

    json_object_object_add(json, "chip", json_text(chip->name));
    json_object_object_add(json, "bus", json_text(config->bus));
    json_object_object_add(json, "address", json_object_new_int(config->address));
    json_object_object_add(json, "output", json_text(latch_names[latch]));
    json_object_object_add(json, "config_profile", json_text(wanted->config_profile));
    if (wanted->base == BASE_NAMED)
        json_object_object_add(json, "profile", json_text(wanted->name));
    else if (wanted->base == BASE_OBJECT)
        json_object_object_add(json, "profile", profile_to_json(&wanted->profile));
    else if (wanted->base == BASE_FOUND)
        json_object_object_add(json, "found", found_to_json(chip, &wanted->found));
    json_object_object_add(json, "overrides", settings_to_json(&wanted->overrides));
    if (raw_registers_any(&wanted->raw_overrides))
        json_object_object_add(json, "register_overrides", raw_registers_to_json(&wanted->raw_overrides));
    if (wanted->shut_down)
        json_object_object_add(json, "shut_down", json_object_new_boolean(true));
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

/* -1 if the record has no valid one. */
static int latch_of(struct json_object *json)
{
    for (size_t latch = 0; latch < ARRAY_SIZE(latch_names); latch++)
        if (has_text(json, "output", latch_names[latch]))
            return (int)latch;
    return -1;
}

enum latch records_latch_at(struct json_object *records, const struct device_config *config)
{
    struct json_object_iter each;

    json_object_object_foreachC(records, each)
        if (has_text(each.val, "bus", config->bus) && has_text(each.val, "chip", config->chip->name) &&
            json_object_get_int(json_object_object_get(each.val, "address")) == config->address &&
            latch_of(each.val) > LATCH_NONE)
            return (enum latch)latch_of(each.val);
    return LATCH_NONE;
}

const char *record_applied_name(struct json_object *json)
{
    const char *name = text_member(json, "profile");
    const char *config_profile = text_member(json, "config_profile");

    return name && config_profile && strcmp(name, config_profile) != 0 ? name : NULL;
}

static int read_found(struct json_object *json, struct wanted *wanted, struct report *report)
{
    struct raw_registers raw = {0};
    struct regs found;
    const int r = raw_registers_from_json(json, &raw, report);

    if (r < 0)
        return r;
    chip_reset_values(wanted->overrides.chip, &found);
    for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
        if (raw.present[reg])
            found.value[reg] = raw.value[reg];
    wanted_take_found(wanted, &found);
    return 0;
}

static int read_wanted(struct json_object *json, struct wanted *wanted, struct report *report)
{
    struct json_object *member;
    int r = 0;

    wanted->shut_down = json_object_get_boolean(json_object_object_get(json, "shut_down"));
    if (text_member(json, "profile")) {
        wanted->base = BASE_NAMED;
        copy_text(wanted->name, sizeof(wanted->name), text_member(json, "profile"));
    } else if (json_object_object_get_ex(json, "profile", &member)) {
        wanted->base = BASE_OBJECT;
        r = profile_from_json(member, wanted->overrides.chip, &wanted->profile, report);
    } else if (json_object_object_get_ex(json, "found", &member)) {
        r = read_found(member, wanted, report);
    }
    if (r == 0)
        r = settings_from_json(json_object_object_get(json, "overrides"), &wanted->overrides, NULL, report);
    if (r == 0 && json_object_object_get_ex(json, "register_overrides", &member))
        r = raw_registers_from_json(member, &wanted->raw_overrides, report);
    return r;
}

int record_from_json(struct json_object *json, struct wanted **ret_wanted, enum latch *ret_latch,
                     struct report *report)
{
    const char *chip_name = text_member(json, "chip");
    const char *config_profile = text_member(json, "config_profile");
    const struct chip *chip = chip_name ? chip_find(chip_name) : NULL;
    const int latch = latch_of(json);

    if (!chip || latch < 0 || !config_profile)
        return report_error(report, ERROR_INVALID, NULL,
                            "a device lacks a valid chip, output or config_profile");

    struct wanted *wanted = wanted_create(chip, config_profile);
    const int r = read_wanted(json, wanted, report);
    if (r < 0) {
        free(wanted);
        return r;
    }
    *ret_wanted = wanted;
    *ret_latch = (enum latch)latch;
    return 0;
}
