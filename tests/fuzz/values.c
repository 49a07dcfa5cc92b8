/* Values as typed. The first byte picks the chip, and the second its limit ('-' for none). Then come lines of
 * KEY=VALUE. An unknown key picks some setting, so that a mutation of it is not wasted. */
#include <json.h>
#include <string.h>

#include "fuzz.h"

static size_t pick(const struct chip *chip, const uint8_t *key, size_t length)
{
    char name[NAME_SIZE] = "";
    size_t sum = 0;

    memcpy(name, key, length < sizeof(name) ? length : sizeof(name) - 1);
    for (size_t i = 0; i < length; i++)
        sum += key[i];
    const int index = setting_find(chip, name);
    return index >= 0 ? (size_t)index : sum % chip->setting_count;
}

static void set_one(struct settings *settings, size_t index, const uint8_t *text, size_t length)
{
    struct json_object *json = json_object_new_object();
    struct json_object *value = json_object_new_string_len((const char *)text, (int)length);
    const struct settings before = *settings;
    struct report report = {0};
    uint8_t byte;

    json_object_object_add(json, settings->chip->settings[index].name, value);
    const int r = settings_from_json(json, settings, NULL, &report);
    require_honest(r, &report);
    for (size_t i = 0; i < settings->chip->setting_count; i++)
        REQUIRE((r == 0 && i == index) || settings_same(&before, settings, i));
    require_honest(byte_from_json(value, "byte", &byte, &report), &report);
    json_object_put(json);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct board board = board_default();
    struct profile profile = {0};

    if (size < 2)
        return 0;
    const struct chip *chip = chip_by_digit(data[0]);
    settings_init(&profile.settings, chip);
    if (chip->is_light && data[1] != '-')
        board.max_current_ma = data[1] * data[1] / 32.0;

    for (const uint8_t *line = data + 2; line < data + size;) {
        const uint8_t *newline = memchr(line, '\n', (size_t)(data + size - line));
        const uint8_t *end = newline ? newline : data + size;
        const uint8_t *equals = memchr(line, '=', (size_t)(end - line));

        if (equals)
            set_one(&profile.settings, pick(chip, line, (size_t)(equals - line)), equals + 1,
                    (size_t)(end - equals - 1));
        line = newline ? newline + 1 : end;
    }
    require_sound(&profile, &board);
    return 0;
}
