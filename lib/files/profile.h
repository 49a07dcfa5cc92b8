/* Profiles, and settings in JSON. */
#pragma once

#include "core/chip.h"

struct json_object;

enum {
    NAME_SIZE = 128,
    DESCRIPTION_SIZE = 512,
};

/* A plain struct. The chip is settings.chip. */
struct profile {
    char description[DESCRIPTION_SIZE];
    struct settings settings; /* only those given */
    struct raw_registers raw;
};

/* Checks names, kinds and ranges, and lists every error; rules and limits are chip_compile()'s. With `chip`
 * not NULL, a profile for another chip is an error. */
int profile_from_json(struct json_object *json, const struct chip *chip, struct profile *ret_profile,
                      struct report *report);
int profile_read_file(const char *path, const struct chip *chip, struct profile *ret_profile,
                      struct report *report);

/* With dotted keys. profile_from_json() reads it back. */
struct json_object *profile_to_json(const struct profile *profile);

/* The file of a profile's name, which the caller frees. Fails with ERROR_UNKNOWN_PROFILE, and the nearest
 * name, if there is none or the name could lead out of the folder. */
int profile_find(const char *folder, const char *name, char **ret_path, struct report *report);

/* Whether a profile can have this name: printable, not hidden, and inside its folder. */
bool profile_name_is_valid(const char *name);

/* The names in a folder, sorted, ending with NULL; none if it is missing. */
char **profile_names(const char *folder);
void profile_names_free(char **names);

/* Reads nested or dotted settings into *settings, whose chip is set. A value may be text, as typed on a
 * command line: "20", "20mA", "0.02A", "on", "[0,1]", "0,1", "25:1,85:0.8". JSON null or "null" marks the
 * setting in `removed`, an array of SETTINGS_MAX, if that is not NULL, and otherwise counts as not given. */
int settings_from_json(struct json_object *json, struct settings *settings, bool *removed,
                       struct report *report);

/* A setting's index, or an error with the nearest valid name. */
int setting_lookup(const struct chip *chip, const char *name, struct report *report);

/* One value, NULL (null) if absent; or every present one under its dotted name. */
struct json_object *setting_to_json(const struct settings *settings, size_t index);
struct json_object *settings_to_json(const struct settings *settings);

/* A flag, choice, level or number, from the way that its kind is held. */
struct json_object *scalar_to_json(const struct setting *setting, double value);

/* A chip by its name, or an error with the nearest one. NULL counts as missing. */
int chip_from_json(struct json_object *json, const char *key, const struct chip **ret_chip,
                   struct report *report);

/* A register's address or content: a JSON number, "0x4d" or "4Dh". Bare digits in text are ambiguous. */
int byte_from_json(struct json_object *json, const char *key, uint8_t *ret_byte, struct report *report);

/* {"0x09": "0x26"} */
int raw_registers_from_json(struct json_object *json, struct raw_registers *ret_raw, struct report *report);
struct json_object *raw_registers_to_json(const struct raw_registers *raw);
