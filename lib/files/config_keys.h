/* The config's keys. The reader and the JSON Schema both come from these tables. */
#pragma once

#include "core/chip.h"

enum key_form {
    FORM_SCALAR, /* as .setting says; the other forms use only its name and help */
    FORM_TEXT,
    FORM_CHIP,
    FORM_BUS,   /* text, or a bus number */
    FORM_BYTE,  /* a number, or hex in text */
    FORM_GPIO,  /* text, or an object of the rows that follow it */
    FORM_RANGE, /* [low, high], each between the setting's min and max */
    FORM_DEVICES,
};

struct config_key {
    struct setting setting; /* .derived marks a scalar without a fixed default */
    enum key_form form;
};

enum {
    TOP_POLL_MS,
    TOP_PROFILE_DIR,
    TOP_METRICS_LISTEN,
    TOP_DEVICES,
    TOP_KEY_COUNT,
};

/* The parts of a GPIO's object form, as offsets from the row of its key. */
enum {
    GPIO_PART_LINE = 1,
    GPIO_PART_ACTIVE,
    GPIO_PART_BIAS,
    GPIO_ROWS,
};

enum {
    KEY_CHIP,
    KEY_I2C,
    KEY_ADDRESS,
    KEY_SPI,
    KEY_SPI_HZ,
    KEY_PROFILE,
    KEY_POLL_MS,
    KEY_MAX_CURRENT_MA,
    KEY_WARN_C,
    KEY_TRIP_C,
    KEY_TEMPERATURE_SOURCE,
    KEY_TEMPERATURE_OFFSET_C,
    KEY_TEMPERATURE_RANGE_C,
    KEY_TEMPERATURE_MAX_AGE_S,
    KEY_FRAME_MS,
    KEY_ALARM_GPIO,
    KEY_ENABLE_GPIO = KEY_ALARM_GPIO + GPIO_ROWS,
    KEY_INHIBIT_GPIO = KEY_ENABLE_GPIO + GPIO_ROWS,
    KEY_ENABLE_DELAY_MS = KEY_INHIBIT_GPIO + GPIO_ROWS,
    KEY_ON_EXIT,
    KEY_ON_RESET,
    KEY_IDENTIFY,
    KEY_VERIFY,
    KEY_ALLOW_RAW_WRITES,
    DEVICE_KEY_COUNT,
};

enum {
    I2C_MAX_BUS = 0xfffff /* the kernel's minor numbers end here */
};

extern const struct config_key config_top_keys[TOP_KEY_COUNT];
extern const struct config_key config_device_keys[DEVICE_KEY_COUNT];

/* Why a device key makes no sense on a chip, as words that follow "an m08045"; NULL if it does. */
const char *config_key_misfit(size_t key, const struct chip *chip);
