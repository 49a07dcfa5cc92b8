#include "describe/describe.h"

#include <math.h>
#include <string.h>

#include "describe/build.h"
#include "files/config.h"

const char *describe_kind(const struct setting *setting)
{
    static const char *const names[] = {
        [SETTING_FLAG] = "flag",       [SETTING_CHOICE] = "choice", [SETTING_LEVEL] = "level",
        [SETTING_INTEGER] = "integer", [SETTING_NUMBER] = "number", [SETTING_LIST] = "list",
        [SETTING_CURVE] = "curve",
    };

    return names[setting->kind];
}

void describe_default(const struct setting *setting, char *ret_text, size_t size)
{
    const char *unit = unit_of_name(setting->name);

    if (setting->derived)
        copy_text(ret_text, size, setting->derived);
    else if (setting->kind == SETTING_FLAG)
        copy_text(ret_text, size, setting->fallback != 0 ? "true" : "false");
    else if (setting->kind == SETTING_CHOICE)
        copy_text(ret_text, size, setting->choices[(size_t)setting->fallback].word);
    else
        snprintf(ret_text, size, "%.10g%s%s", setting->fallback, *unit ? " " : "", unit);
}

static void append(char *text, size_t size, const char *separator, const char *more)
{
    const size_t used = strlen(text);

    snprintf(text + used, size - used, "%s%s", used > 0 ? separator : "", more);
}

void describe_bits(const struct setting *setting, char *ret_text, size_t size)
{
    const struct bits parts[] = {setting->field.high, setting->field.low};
    char part[32];

    ret_text[0] = '\0';
    for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
        const struct bits bits = parts[i];

        if (bits.width == 0)
            continue;
        if (bits.width == 8)
            snprintf(part, sizeof(part), "0x%02x", bits.reg);
        else if (bits.width == 1)
            snprintf(part, sizeof(part), "0x%02x[%d]", bits.reg, bits.shift);
        else
            snprintf(part, sizeof(part), "0x%02x[%d:%d]", bits.reg, bits.shift + bits.width - 1, bits.shift);
        append(ret_text, size, ", ", part);
    }
}

void describe_buses(const struct chip *chip, char *ret_text, size_t size)
{
    char addresses[DESCRIBE_TEXT_SIZE];

    config_allowed_addresses(chip, addresses, sizeof(addresses));
    if (chip->spi_max_hz > 0)
        snprintf(ret_text, size, "I2C at %s, or SPI at up to %g MHz", addresses, chip->spi_max_hz / 1e6);
    else
        snprintf(ret_text, size, "I2C at %s", addresses);
}

void describe_reading(const struct reading_info *reading, char *ret_text, size_t size)
{
    const char *unit = unit_of_name(reading->name);

    ret_text[0] = '\0';
    if (reading->kind == READING_FLAG)
        copy_text(ret_text, size, "true or false");
    else if (reading->kind == READING_NUMBER)
        copy_text(ret_text, size, *unit ? unit : "a number");
    for (const char *const *word = reading->words; reading->kind == READING_WORD && *word; word++)
        append(ret_text, size, ", ", *word);
}

struct json_object *choices_to_json(const struct setting *setting)
{
    struct json_object *array = json_object_new_array();

    for (size_t i = 0; i < setting->choice_count; i++)
        json_object_array_add(array, setting->kind == SETTING_CHOICE
                                         ? json_text(setting->choices[i].word)
                                         : json_number(setting->choices[i].number));
    return array;
}

static void put_unit(struct json_object *json, const char *name)
{
    const char *unit = unit_of_name(name);

    put_string(json, "unit", *unit ? unit : NULL);
}

static struct json_object *span(double min, double max)
{
    struct json_object *json = json_object_new_object();

    put_number(json, "min", min);
    put_number(json, "max", max);
    return json;
}

static void append_bits(struct json_object *array, struct bits bits)
{
    if (bits.width == 0)
        return;
    struct json_object *json = append_object(array);
    put_number(json, "register", bits.reg);
    put_number(json, "shift", bits.shift);
    put_number(json, "width", bits.width);
}

struct json_object *describe_setting(const struct setting *setting)
{
    const bool has_choices = setting->kind == SETTING_CHOICE || setting->kind == SETTING_LEVEL;
    const bool has_items = setting->kind == SETTING_LIST || setting->kind == SETTING_CURVE;
    struct json_object *json = json_object_new_object();
    char text[DESCRIBE_TEXT_SIZE];

    put_string(json, "name", setting->name);
    put_string(json, "kind", describe_kind(setting));
    put_unit(json, setting->name);
    put(json, "range",
        has_choices || setting->kind == SETTING_FLAG ? NULL : span(setting->min, setting->max));
    put_number(json, "step", setting->step != 0 ? fabs(setting->step) : NAN);
    put(json, "items", has_items ? span((double)setting->min_items, (double)setting->max_items) : NULL);
    put(json, "choices", has_choices ? choices_to_json(setting) : NULL);
    setting_allowed(setting, text, sizeof(text));
    put_string(json, "allowed", text);
    put(json, "default", setting->derived ? NULL : scalar_to_json(setting, setting->fallback));
    describe_default(setting, text, sizeof(text));
    put_string(json, "default_text", text);
    put_string(json, "help", setting->help);

    struct json_object *registers = put_array(json, "registers");
    append_bits(registers, setting->field.high);
    append_bits(registers, setting->field.low);
    return json;
}

static void append_reading(struct json_object *array, const struct reading_info *reading)
{
    static const char *const kinds[] = {
        [READING_NUMBER] = "number", [READING_FLAG] = "flag", [READING_WORD] = "choice"};
    struct json_object *json = append_object(array);

    put_string(json, "name", reading->name);
    put_string(json, "kind", kinds[reading->kind]);
    put_unit(json, reading->name);
    struct json_object *words =
        put(json, "choices", reading->kind == READING_WORD ? json_object_new_array() : NULL);
    for (const char *const *word = reading->words; words && *word; word++)
        json_object_array_add(words, json_text(*word));
    put_string(json, "help", reading->help);
}

static void append_register(struct json_object *array, const struct register_info *info)
{
    struct json_object *json = append_object(array);

    put_number(json, "register", info->address);
    put_string(json, "name", info->name);
    put_number(json, "reset", info->reset_unknown ? NAN : (double)info->reset);
    put_number(json, "writable", info->writable);
}

struct json_object *describe_chip(const struct chip *chip)
{
    struct json_object *json = json_object_new_object();

    put_string(json, "chip", chip->name);
    put_string(json, "title", chip->title);
    struct json_object *array = put_array(json, "addresses");
    for (size_t i = 0; i < chip->address_count; i++) {
        char address[8];

        snprintf(address, sizeof(address), "0x%02x", chip->addresses[i]);
        json_object_array_add(array, json_text(address));
    }
    put_number(json, "spi_max_hz", chip->spi_max_hz > 0 ? (double)chip->spi_max_hz : NAN);

    array = put_array(json, "settings");
    for (size_t i = 0; i < chip->setting_count; i++)
        json_object_array_add(array, describe_setting(&chip->settings[i]));
    array = put_array(json, "readings");
    for (size_t i = 0; i < chip->reading_count; i++)
        append_reading(array, &chip->readings[i]);
    array = put_array(json, "alarms");
    for (size_t i = 0; i < chip->alarm_count; i++) {
        struct json_object *alarm = append_object(array);

        put_string(alarm, "name", chip->alarms[i].name);
        put_string(alarm, "help", chip->alarms[i].help);
    }
    array = put_array(json, "registers");
    for (size_t i = 0; i < chip->register_count; i++)
        append_register(array, &chip->registers[i]);
    return json;
}
