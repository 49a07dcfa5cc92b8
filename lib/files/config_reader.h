/* Private to lib/files: the steps of reading a config. */
#pragma once

#include "files/config.h"
#include "files/config_keys.h"
#include "files/members.h"

/* One object of the config, matched against its table of keys. A step that fails is noted in .result, and
 * the next goes on. */
struct section {
    const struct config_key *keys;
    struct member members[DEVICE_KEY_COUNT];
    char prefix[KEY_SIZE];
    char key[2 * KEY_SIZE];
    const char *folder; /* where relative paths start */
    bool is_strict;     /* a bus that can never open is an error, and not only a warning */
    struct report *report;
    int result;
};

void section_collect(struct section *section, struct json_object *object, size_t count);
bool section_has(const struct section *section, size_t index);

/* A key's name for a finding; it lasts until the next call. */
const char *section_key(struct section *section, size_t index);
void section_refuse(struct section *section, size_t index, const char *format, ...) PRINTF_LIKE(3, 4);

/* The value, or its default, or NAN if it has none or is wrong. */
double section_scalar(struct section *section, size_t index);
/* Printable text that is not empty and fits `size` bytes; NULL if it is not given or wrong. */
const char *section_text(struct section *section, size_t index, size_t size);
/* The caller frees it. */
char *section_absolute_path(const struct section *section, const char *path);

/* Reads the entry `name` under the section `top`. `device` is zeroed but for the config's poll_ms. After an
 * error .chip may be NULL or .bus empty. */
int device_from_json(const struct section *top, const char *name, struct json_object *json,
                     struct device_config *device);

/* The GPIO keys of one device, and the rules for a line that is named more than once. */
void device_read_pins(struct section *section, struct device_config *device);
int devices_check_lines(const struct config *config, struct report *report);
struct json_object *gpio_config_to_json(const struct gpio_config *gpio);

/* The rules between devices. It completes .temperature_device and .board. */
int devices_relate(struct config *config, struct report *report);

/* `is_strict` is that of struct section. Leaves in *ret_config what could be read, even on failure. */
int config_from_json(struct json_object *json, const char *path, bool is_strict, struct config *ret_config,
                     struct report *report);

/* Whether the chip has a temperature sensor that the daemon may read. */
bool device_has_sensor(const struct device_config *device);

/* One or more decimal digits, and nothing else. */
bool is_digits(const char *text);

/* What follows the prefix, in any letter case, or NULL if the text does not start with it. */
const char *text_after(const char *text, const char *prefix);
