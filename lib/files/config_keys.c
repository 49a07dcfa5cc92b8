#include "files/config_keys.h"

#include <string.h>

#define POLL_RANGE .kind = SETTING_INTEGER, .min = 10, .max = 3600000
#define TEMPERATURE_RANGE .kind = SETTING_NUMBER, .min = -60, .max = 200, .derived = "none"

static const struct choice exits[] = {{.word = "keep"}, {.word = "off"}};
static const struct choice resets[] = {{.word = "restore"}, {.word = "off"}};
static const struct choice levels[] = {{.word = "high"}, {.word = "low"}};
static const struct choice biases[] = {{.word = "pull_up"}, {.word = "pull_down"}, {.word = "none"}};

#define ONE_OF(words) .kind = SETTING_CHOICE, .choices = (words), .choice_count = ARRAY_SIZE(words)

/* clang-format off */
#define GPIO_KEY(row, key, purpose, meaning, usual_level) \
    [row] = {{.name = (key), .help = purpose ": gpiochip0:17, the line's name, or an object."}, FORM_GPIO}, \
    [(row) + GPIO_PART_LINE] = {{.name = key ".line", .help = "The line: gpiochip0:17, or its name."}, \
                                FORM_TEXT}, \
    [(row) + GPIO_PART_ACTIVE] = {{.name = key ".active", .help = "The level that means " meaning ".", \
                                   ONE_OF(levels), .derived = (usual_level)}, FORM_SCALAR}, \
    [(row) + GPIO_PART_BIAS] = {{.name = key ".bias", .help = "The GPIO controller's pull resistor.", \
                                 ONE_OF(biases), .derived = "as the board has set it"}, FORM_SCALAR}
/* clang-format on */

const struct config_key config_top_keys[TOP_KEY_COUNT] = {
    [TOP_POLL_MS] =
        {{.name = "poll_ms", .help = "How often each chip is polled.", POLL_RANGE, .fallback = 250},
         FORM_SCALAR},
    [TOP_PROFILE_DIR] = {{.name = "profile_dir",
                          .help = "The folder of the profiles; a relative path starts at the config file."},
                         FORM_TEXT},
    [TOP_METRICS_LISTEN] = {{.name = "metrics.listen",
                             .help = "The numeric HOST:PORT on which to serve /metrics over HTTP."},
                            FORM_TEXT},
    [TOP_DEVICES] = {{.name = "devices", .help = "The chips on the board, by names of your choice."},
                     FORM_DEVICES},
};

const struct config_key config_device_keys[DEVICE_KEY_COUNT] = {
    [KEY_CHIP] = {{.name = "chip", .help = "Which chip it is."}, FORM_CHIP},
    [KEY_I2C] = {{.name = "i2c", .help = "The I2C bus: a node, a number, an adapter's name or a sysfs path."},
                 FORM_BUS},
    [KEY_ADDRESS] = {{.name = "address", .help = "The 7-bit I2C address."}, FORM_BYTE},
    [KEY_SPI] = {{.name = "spi", .help = "The spidev node, in place of i2c and address."}, FORM_TEXT},
    [KEY_SPI_HZ] = {{.name = "spi_hz",
                     .help = "The SPI clock, up to the chip's own limit.",
                     .kind = SETTING_INTEGER,
                     .min = 1000,
                     .max = 40000000,
                     .derived = "1000000, or the device tree's limit if that is lower"},
                    FORM_SCALAR},
    [KEY_PROFILE] = {{.name = "profile", .help = "The profile's name. Without one the chip is only watched."},
                     FORM_TEXT},
    [KEY_POLL_MS] =
        {{.name = "poll_ms", .help = "How often this chip is polled.", POLL_RANGE, .derived = "the config's"},
         FORM_SCALAR},
    [KEY_MAX_CURRENT_MA] = {{.name = "limits.max_current_ma",
                             .help = "The most that any one output may carry.",
                             .kind = SETTING_NUMBER,
                             .min = 0,
                             .max = 100000,
                             .derived = "none"},
                            FORM_SCALAR},
    [KEY_WARN_C] = {{.name = "limits.warn_c",
                     .help = "The temperature that raises an alarm.",
                     TEMPERATURE_RANGE},
                    FORM_SCALAR},
    [KEY_TRIP_C] = {{.name = "limits.trip_c",
                     .help = "The temperature that switches the outputs off.",
                     TEMPERATURE_RANGE},
                    FORM_SCALAR},
    [KEY_TEMPERATURE_SOURCE] = {{.name = "temperature_source",
                                 .help = "A file of millidegrees, hwmon:NAME/temp1, or device:NAME."},
                                FORM_TEXT},
    [KEY_TEMPERATURE_OFFSET_C] = {{.name = "temperature_offset_c",
                                   .help = "Added to the device's temperature.",
                                   .kind = SETTING_NUMBER,
                                   .min = -100,
                                   .max = 100},
                                  FORM_SCALAR},
    [KEY_TEMPERATURE_RANGE_C] = {{.name = "temperature_range_c",
                                  .help = "[low, high]. A reading outside it counts as no reading.",
                                  .kind = SETTING_NUMBER,
                                  .min = -273,
                                  .max = 1000},
                                 FORM_RANGE},
    [KEY_TEMPERATURE_MAX_AGE_S] = {{.name = "temperature_max_age_s",
                                    .help =
                                        "A file that was not modified for this long counts as no reading.",
                                    .kind = SETTING_NUMBER,
                                    .min = 0.1,
                                    .max = 604800,
                                    .derived = "no limit"},
                                   FORM_SCALAR},
    [KEY_FRAME_MS] = {{.name = "frame_ms",
                       .help = "The board promises an edge on each Ix_ON input at least this often.",
                       .kind = SETTING_INTEGER,
                       .min = 1,
                       .max = 1000,
                       .derived = "none"},
                      FORM_SCALAR},
    GPIO_KEY(KEY_ALARM_GPIO, "alarm_gpio", "The GPIO line on the alarm pin", "an alarm", "high"),
    GPIO_KEY(KEY_ENABLE_GPIO, "enable_gpio", "The GPIO line that powers or enables the chip", "enabled",
             "low for an M08889, otherwise high"),
    GPIO_KEY(KEY_INHIBIT_GPIO, "inhibit_gpio", "The GPIO input that forbids light", "inhibited", "high"),
    [KEY_ENABLE_DELAY_MS] = {{.name = "enable_delay_ms",
                              .help = "How long the chip needs after enable_gpio becomes active.",
                              .kind = SETTING_INTEGER,
                              .min = 0,
                              .max = 10000,
                              .derived = "1 for an LDS8160, otherwise 10"},
                             FORM_SCALAR},
    [KEY_ON_EXIT] = {{.name = "on_exit", .help = "What the outputs do when the daemon stops.", ONE_OF(exits)},
                     FORM_SCALAR},
    [KEY_ON_RESET] = {{.name = "on_reset",
                       .help = "What a light does after its chip was found reset.",
                       ONE_OF(resets)},
                      FORM_SCALAR},
    [KEY_IDENTIFY] = {{.name = "identify",
                       .help = "Check which chip answers before the first write.",
                       .kind = SETTING_FLAG,
                       .fallback = 1},
                      FORM_SCALAR},
    [KEY_VERIFY] = {{.name = "verify",
                     .help = "Read writes back, and repair what changes.",
                     .kind = SETTING_FLAG,
                     .fallback = 1},
                    FORM_SCALAR},
    [KEY_ALLOW_RAW_WRITES] = {{.name = "allow_raw_writes",
                               .help = "Permit a profile's registers, and reg write.",
                               .kind = SETTING_FLAG,
                               .fallback = 0},
                              FORM_SCALAR},
};

const char *config_key_misfit(size_t key, const struct chip *chip)
{
    switch (key) {
    case KEY_MAX_CURRENT_MA:
        return chip->is_light ? NULL : "drives no current to limit";
    case KEY_INHIBIT_GPIO:
    case KEY_INHIBIT_GPIO + GPIO_PART_LINE:
        return chip->is_light ? NULL : "drives no light to inhibit";
    case KEY_ON_RESET:
        return chip->is_light ? NULL : "drives no light, and is always restored after a reset";
    case KEY_FRAME_MS:
        return strncmp(chip->name, "m0888", strlen("m0888")) == 0
                   ? NULL
                   : "has no Ix_ON inputs; this key is for the m08888 and m08889";
    default:
        return NULL;
    }
}
