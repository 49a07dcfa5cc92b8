/* The config: facts about the board. */
#pragma once

#include "bus/bus.h"
#include "bus/gpio.h"
#include "core/compile.h"
#include "files/profile.h"

enum {
    CONFIG_MAX_DEVICES = 1024,
    CONFIG_TEXT_SIZE = 256,
};

/* A GPIO line and how it is wired. */
struct gpio_config {
    char line[CONFIG_TEXT_SIZE]; /* empty if the device has no such line */
    bool active_low;
    enum gpio_bias bias;
};

/* A plain struct, zeroed before it is filled. Text that was not given is empty. */
struct device_config {
    char name[NAME_SIZE];
    const struct chip *chip;
    enum bus_kind bus_kind;
    char bus[CONFIG_TEXT_SIZE]; /* as given; a bus number in decimal */
    uint8_t address;
    uint32_t spi_hz;  /* 0 if not given, which lets the bus choose */
    uint32_t poll_ms; /* its own, or the config's */
    char profile[NAME_SIZE];
    struct board board;    /* max_current_ma, allow_raw_writes, identify, and what the rest implies */
    double warn_c, trip_c; /* NAN if not given */
    char temperature_file[CONFIG_TEXT_SIZE]; /* a path, made absolute, or "hwmon:NAME/temp1" */
    char temperature_device[NAME_SIZE];      /* another device, which has a temperature; never a cycle */
    double temperature_offset_c;
    struct gpio_config alarm_line, enable_line, inhibit_line;
    uint32_t enable_delay_ms;
    double temperature_low_c, temperature_high_c; /* temperature_range_c; NAN if not given */
    double temperature_max_age_s;                 /* 0 if not given */
    uint32_t frame_ms;                            /* 0 if not given */
    bool off_on_exit;
    bool off_on_reset;
    bool verify;
};

struct config {
    char *profile_dir;             /* absolute */
    char *metrics_listen;          /* "metrics": {"listen": "127.0.0.1:9788"}; NULL if off */
    struct device_config *devices; /* in the file's order */
    size_t device_count;
};

/* Lists every error of the config itself, and opens no profile. */
int config_read_file(const char *path, struct config *ret_config, struct report *report);
void config_done(struct config *config);

/* Whether two devices agree in everything but their names. Both must come from this header's readers, or be
 * whole copies of what they gave. */
bool device_config_same(const struct device_config *a, const struct device_config *b);

/* An entry in the config's own format, with only what is needed to reach the chip and darken it. */
struct json_object *device_config_to_json(const struct device_config *device);

/* Reads such an entry back. Keys that it lacks take their defaults. */
int device_config_from_json(const char *name, struct json_object *entry, struct device_config *ret,
                            struct report *report);

/* Gives one key for all spellings of a chip and an offset, such as "gpiochip0:17" and "/dev/gpiochip0:17".
 * It asks the system nothing, so a line's name is its own key. The key is never longer than the text. */
void gpio_line_key(const char *line, char *ret_key, size_t size);

/* The I2C addresses that a chip can have: "0x11, 0x15" or "0x20 to 0x48". */
void config_allowed_addresses(const struct chip *chip, char *ret_text, size_t size);

/* Reads a profile by name from the folder and compiles it for the device. Findings name its file. */
int config_load_profile(const char *profile_dir, const struct device_config *device, const char *name,
                        struct profile *ret_profile, struct report *report);

/* Does that for the profile of every device that has one. */
int config_check_profiles(const struct config *config, struct report *report);
