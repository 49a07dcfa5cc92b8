/* Settings and raw registers, in JSON. */
#include <stdio.h>
#include <string.h>

#include "files/json.h"
#include "files/members.h"
#include "files/profile.h"
#include "files/value.h"

static int collect(struct json_object *json, const struct chip *chip, struct member members[SETTINGS_MAX],
                   struct report *report)
{
    char noun[NAME_SIZE];

    for (size_t i = 0; i < chip->setting_count; i++)
        members[i] = (struct member){.name = chip->settings[i].name};
    snprintf(noun, sizeof(noun), "setting for the %s", chip->name);
    return members_collect(json, members, chip->setting_count, "", noun, report);
}

/* `scratch` takes the value until it has passed, so that a bad one leaves the settings as they were. */
static int read_setting(struct json_object *json, size_t index, struct settings *scratch,
                        struct report *report)
{
    const struct setting *setting = &scratch->chip->settings[index];
    struct number_list list = {0};
    double value = 0;
    int r;

    if (setting->kind == SETTING_LIST || setting->kind == SETTING_CURVE) {
        r = list_from_json(json, setting, &list, report);
        if (r == 0)
            settings_put_list(scratch, index, list.numbers, list.count);
    } else {
        r = scalar_from_json(json, setting, setting->name, &value, report);
        if (r == 0)
            settings_put(scratch, index, value);
    }
    return r < 0 ? r : settings_check_one(scratch, index, report);
}

int settings_from_json(struct json_object *json, struct settings *settings, bool *removed,
                       struct report *report)
{
    const struct chip *chip = settings->chip;
    struct member members[SETTINGS_MAX];
    struct settings scratch;

    if (!json_object_is_type(json, json_type_object))
        return refuse_value(report, "settings", json, "is not an object", "{\"NAME\": VALUE, ...}");

    int result = collect(json, chip, members, report);
    settings_init(&scratch, chip);
    for (size_t i = 0; i < chip->setting_count; i++) {
        if (!members[i].given)
            continue;
        if (!members[i].json || is_word(members[i].json, "null")) {
            if (removed)
                removed[i] = true;
            continue;
        }
        const int r = read_setting(members[i].json, i, &scratch, report);
        if (r == 0)
            settings_copy_one(settings, &scratch, i);
        keep_failure(&result, r);
    }
    return result;
}

int setting_lookup(const struct chip *chip, const char *name, struct report *report)
{
    const int index = setting_find(chip, name);
    struct nearest nearest = {.word = name};
    char key[KEY_SIZE];
    char noun[NAME_SIZE];

    if (index >= 0)
        return index;
    copy_printable(key, sizeof(key), name);
    for (size_t i = 0; i < chip->setting_count; i++) {
        const char *full = chip->settings[i].name;

        if (is_in_group(full, name))
            return report_error(report, ERROR_INVALID, key, "is a group of settings; did you mean %s?", full);
        nearest_offer(&nearest, full);
    }
    snprintf(noun, sizeof(noun), "setting for the %s", chip->name);
    return refuse_unknown(report, key, name, noun, nearest.close);
}

static struct json_object *array_of(const double *numbers, size_t count)
{
    struct json_object *array = json_object_new_array();

    for (size_t i = 0; i < count; i++)
        json_object_array_add(array, json_number(numbers[i]));
    return array;
}

static struct json_object *curve_to_json(const struct number_list *list)
{
    struct json_object *curve = json_object_new_array();

    for (size_t i = 0; i + 1 < list->count; i += 2)
        json_object_array_add(curve, array_of(&list->numbers[i], 2));
    return curve;
}

struct json_object *scalar_to_json(const struct setting *setting, double value)
{
    if (setting->kind == SETTING_FLAG)
        return json_object_new_boolean(value != 0);
    if (setting->kind == SETTING_CHOICE)
        return json_object_new_string(setting->choices[(size_t)value].word);
    return json_number(value);
}

struct json_object *setting_to_json(const struct settings *settings, size_t index)
{
    const struct setting *setting = &settings->chip->settings[index];

    if (!settings->present[index])
        return NULL;
    if (setting->kind == SETTING_CURVE)
        return curve_to_json(settings_list(settings, index));
    if (setting->kind == SETTING_LIST)
        return array_of(settings_list(settings, index)->numbers, settings_list(settings, index)->count);
    return scalar_to_json(setting, settings->value[index]);
}

struct json_object *settings_to_json(const struct settings *settings)
{
    struct json_object *json = json_object_new_object();

    for (size_t i = 0; settings->chip && i < settings->chip->setting_count; i++)
        if (settings->present[i])
            json_object_object_add(json, settings->chip->settings[i].name, setting_to_json(settings, i));
    return json;
}

static int read_raw_register(const char *name, struct json_object *value, struct raw_registers *raw,
                             bool given[REGISTER_SPACE], struct report *report)
{
    struct json_object *address = json_object_new_string(name);
    char shown[SHOWN_SIZE];
    char key[KEY_SIZE];
    uint8_t reg = 0;

    copy_printable(shown, sizeof(shown), name);
    snprintf(key, sizeof(key), "registers.%s", shown);
    int r = byte_from_json(address, key, &reg, report);
    json_object_put(address);
    if (r < 0)
        return r;
    if (given[reg])
        return report_error(report, ERROR_INVALID, key, "duplicate key: register 0x%02x is given twice", reg);
    given[reg] = true;
    if (!value)
        return 0;
    r = byte_from_json(value, key, &raw->value[reg], report);
    raw->present[reg] = r == 0;
    return r;
}

int raw_registers_from_json(struct json_object *json, struct raw_registers *ret_raw, struct report *report)
{
    bool given[REGISTER_SPACE] = {0};
    struct json_object_iter entry;
    int result = 0;

    *ret_raw = (struct raw_registers){0};
    if (!json_object_is_type(json, json_type_object))
        return refuse_value(report, "registers", json, "is not an object", "{\"0x09\": \"0x26\", ...}");
    json_object_object_foreachC(json, entry) {
        if (!is_comment_key(entry.key))
            keep_failure(&result, read_raw_register(entry.key, entry.val, ret_raw, given, report));
    }
    return result;
}

struct json_object *raw_registers_to_json(const struct raw_registers *raw)
{
    struct json_object *json = json_object_new_object();
    char key[8];
    char value[8];

    for (unsigned reg = 0; reg < REGISTER_SPACE; reg++) {
        if (!raw->present[reg])
            continue;
        snprintf(key, sizeof(key), "0x%02x", reg);
        snprintf(value, sizeof(value), "0x%02x", raw->value[reg]);
        json_object_object_add(json, key, json_object_new_string(value));
    }
    return json;
}
