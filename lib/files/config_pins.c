/* The GPIO lines of a config: how one is written, and which uses of one line go together. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "files/config_reader.h"

/* How a chip's own enable pin works. On a chip that is not listed, the line can only switch the supply. */
struct enable_pin {
    const char *chip;
    bool active_low;
    uint32_t delay_ms;
};

static struct enable_pin enable_pin_of(const struct chip *chip)
{
    static const struct enable_pin pins[] = {
        {"lds8160", false, 1}, /* EN */
        {"m08889", true, 10},  /* DIS */
    };

    for (size_t i = 0; chip && i < ARRAY_SIZE(pins); i++)
        if (strcmp(pins[i].chip, chip->name) == 0)
            return pins[i];
    return (struct enable_pin){.delay_ms = 10};
}

/* The offset in a text such as "gpiochip0:17", or NULL if the text does not end in one. */
static const char *offset_in(const char *line)
{
    const char *colon = strrchr(line, ':');

    return colon && is_digits(colon + 1) ? colon + 1 : NULL;
}

void gpio_line_key(const char *line, char *ret_key, size_t size)
{
    const char *chip = strncmp(line, "/dev/", strlen("/dev/")) == 0 ? line + strlen("/dev/") : line;
    const char *offset = offset_in(line);

    if (chip != line)
        chip += strspn(chip, "./");
    if (strncmp(chip, "gpiochip", strlen("gpiochip")) != 0)
        chip = line[0] == '/' ? line : NULL;
    if (chip && offset)
        snprintf(ret_key, size, "%.*s%lu", (int)(offset - chip), chip, strtoul(offset, NULL, 10));
    else
        copy_text(ret_key, size, line);
}

static bool is_object_form(const struct section *s, size_t key)
{
    return s->members[key].is_group || section_has(s, key + GPIO_PART_LINE) ||
           section_has(s, key + GPIO_PART_ACTIVE) || section_has(s, key + GPIO_PART_BIAS);
}

static const char *read_line_name(struct section *s, size_t key)
{
    const bool is_text = section_has(s, key);
    const size_t source = is_text ? key : key + GPIO_PART_LINE;
    const char *text = section_text(s, source, CONFIG_TEXT_SIZE);

    if (is_text && section_has(s, key + GPIO_PART_LINE))
        section_refuse(s, key + GPIO_PART_LINE, "duplicate key: %s already names the line",
                       s->members[key].name);
    if (!section_has(s, source) && is_object_form(s, key))
        section_refuse(s, source, "missing; allowed: gpiochip0:17, or a line's name");
    if (text && (text_after(text, "gpiochip") || text_after(text, "/dev/")) && !offset_in(text))
        section_refuse(s, source, "\"%s\" lacks a line number; allowed: gpiochip0:17, or a line's name",
                       text);
    return text;
}

static void read_line(struct section *s, size_t key, bool active_low, struct gpio_config *gpio)
{
    static const enum gpio_bias biases[] = {GPIO_BIAS_PULL_UP, GPIO_BIAS_PULL_DOWN, GPIO_BIAS_NONE};
    const char *name = read_line_name(s, key);
    const double level = section_scalar(s, key + GPIO_PART_ACTIVE);
    const double bias = section_scalar(s, key + GPIO_PART_BIAS);

    if (!name)
        return;
    copy_text(gpio->line, sizeof(gpio->line), name);
    gpio->active_low = isnan(level) ? active_low : level == 1;
    gpio->bias = isnan(bias) ? GPIO_BIAS_AS_IS : biases[(size_t)bias];
}

void device_read_pins(struct section *s, struct device_config *device)
{
    const struct enable_pin pin = enable_pin_of(device->chip);
    const double delay_ms = section_scalar(s, KEY_ENABLE_DELAY_MS);

    read_line(s, KEY_ALARM_GPIO, false, &device->alarm_line);
    read_line(s, KEY_ENABLE_GPIO, pin.active_low, &device->enable_line);
    read_line(s, KEY_INHIBIT_GPIO, false, &device->inhibit_line);
    device->enable_delay_ms = isnan(delay_ms) ? pin.delay_ms : (uint32_t)delay_ms;

    if (!isnan(delay_ms) && !section_has(s, KEY_ENABLE_GPIO) && !is_object_form(s, KEY_ENABLE_GPIO))
        section_refuse(s, KEY_ENABLE_DELAY_MS, "applies only with enable_gpio");
    if (device->alarm_line.line[0] && device->board.is_never_read)
        report_warning(s->report, section_key(s, KEY_ALARM_GPIO),
                       "has no effect: with identify and verify both false, the chip is never read");
}

struct json_object *gpio_config_to_json(const struct gpio_config *gpio)
{
    static const char *const biases[] = {
        [GPIO_BIAS_NONE] = "none", [GPIO_BIAS_PULL_UP] = "pull_up", [GPIO_BIAS_PULL_DOWN] = "pull_down"};
    struct json_object *json = json_object_new_object();

    json_object_object_add(json, "line", json_object_new_string(gpio->line));
    json_object_object_add(json, "active", json_object_new_string(gpio->active_low ? "low" : "high"));
    if (gpio->bias != GPIO_BIAS_AS_IS)
        json_object_object_add(json, "bias", json_object_new_string(biases[gpio->bias]));
    return json;
}

/* One key of one device that names a line. */
struct use {
    char *line; /* from gpio_line_key() */
    const struct device_config *device;
    size_t key;
    const struct gpio_config *gpio;
};

/* Uses of one line stay in the order of the file. */
static int compare_uses(const void *left, const void *right)
{
    const struct use *a = left;
    const struct use *b = right;
    const int order = strcmp(a->line, b->line);

    return order != 0 ? order : (a->gpio > b->gpio) - (a->gpio < b->gpio);
}

static size_t list_uses(const struct device_config *device, struct use *ret_uses)
{
    const struct use uses[] = {
        {NULL, device, KEY_ALARM_GPIO, &device->alarm_line},
        {NULL, device, KEY_ENABLE_GPIO, &device->enable_line},
        {NULL, device, KEY_INHIBIT_GPIO, &device->inhibit_line},
    };
    char line[CONFIG_TEXT_SIZE];
    size_t count = 0;

    for (size_t i = 0; i < ARRAY_SIZE(uses); i++) {
        if (uses[i].gpio->line[0] == '\0')
            continue;
        gpio_line_key(uses[i].gpio->line, line, sizeof(line));
        ret_uses[count] = uses[i];
        ret_uses[count++].line = xstrdup(line);
    }
    return count;
}

/* Why two uses of one line do not go together, or NULL if they do. */
static const char *conflict_between(const struct use *a, const struct use *b)
{
    if (a->key == KEY_ENABLE_GPIO && b->key == KEY_ENABLE_GPIO)
        return "an enable line belongs to one device, because switching it off would stop the other too";
    if (a->key == KEY_ENABLE_GPIO || b->key == KEY_ENABLE_GPIO)
        return "a line cannot be both an output and an input";
    if (a->gpio->active_low != b->gpio->active_low)
        return "all uses of an input need the same \"active\" level";
    if (a->gpio->bias != b->gpio->bias)
        return "all uses of an input need the same \"bias\"";
    return NULL;
}

int devices_check_lines(const struct config *config, struct report *report)
{
    struct use *uses = xcalloc(3 * config->device_count, sizeof(*uses));
    size_t count = 0;
    int result = 0;

    for (size_t i = 0; i < config->device_count; i++)
        count += list_uses(&config->devices[i], uses + count);
    qsort(uses, count, sizeof(*uses), compare_uses);

    for (size_t first = 0, i = 1; i < count; i++) {
        if (strcmp(uses[first].line, uses[i].line) != 0)
            first = i;
        const char *conflict = first == i ? NULL : conflict_between(&uses[first], &uses[i]);
        char key[KEY_SIZE];

        if (!conflict)
            continue;
        snprintf(key, sizeof(key), "devices.%s.%s", uses[i].device->name,
                 config_device_keys[uses[i].key].setting.name);
        result = report_error(report, ERROR_INVALID, key, "%s is already the %s of the device %s; %s",
                              uses[i].line, config_device_keys[uses[first].key].setting.name,
                              uses[first].device->name, conflict);
    }
    for (size_t i = 0; i < count; i++)
        free(uses[i].line);
    free(uses);
    return result;
}
