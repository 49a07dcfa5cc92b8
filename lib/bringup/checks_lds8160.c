/* The selftest of the LDS8160. Most of its assumptions are about light and heat, which no register shows. */
#include <stdio.h>
#include <string.h>

#include "bringup/trial.h"
#include "drivers/lds8160/lds8160.h"

enum {
    LAST_TABLE_REGISTER = 0x7f
};

#define NEEDS_BARE_CHIP "Take the profile out of the config, power-cycle the chip, and test again."

/* The series resistance of whichever sensor is not in use. */
static int spare_register(const struct trial *trial)
{
    return trial->found.value[REG_CONFIG] & CONFIG_DIODE ? REG_LED_SERIES + 4 : REG_DIODE_SERIES;
}

static void check_power_up_tables(struct trial *trial)
{
    struct regs expected = trial->found;

    if (!trial_is_bare(trial, REG_LUT, LAST_TABLE_REGISTER)) {
        trial_say(trial, SELFTEST_MANUAL, NEEDS_BARE_CHIP);
        return;
    }
    for (unsigned reg = REG_LUT; reg <= LAST_TABLE_REGISTER; reg++)
        expected.value[reg] = chip_register(trial->chip, (uint8_t)reg)->reset;

    const struct register_info *info = trial_difference(trial, &expected, &trial->found);
    if (info)
        trial_say(trial, SELFTEST_FAIL, "Register 0x%02x holds 0x%02x, where Table A1.1 has 0x%02x.",
                  info->address, trial->found.value[info->address], info->reset);
    else
        trial_say(trial, SELFTEST_PASS, "The tables hold Table A1.1.");
}

/* The datasheet states none of these values, so a difference is news and not a fault. */
static void list_power_up_values(struct trial *trial)
{
    char list[SELFTEST_DETAIL_SIZE / 2] = "";

    if (!trial_is_bare(trial, REG_LUT, LAST_TABLE_REGISTER)) {
        trial_say(trial, SELFTEST_MANUAL, NEEDS_BARE_CHIP);
        return;
    }
    for (size_t i = 0; i < trial->chip->register_count; i++) {
        const struct register_info *info = &trial->chip->registers[i];
        const size_t used = strlen(list);

        if (info->reset_unknown)
            snprintf(list + used, sizeof(list) - used, " %02x=%02x/%02x", info->address,
                     trial->found.value[info->address], info->reset);
    }
    trial_say(trial, SELFTEST_MANUAL,
              "If nothing has written to the chip since power-up, compare these values, given in hex as "
              "register=found/assumed:%s.",
              list);
}

static const struct check checks[] = {
    {"power_up_tables", .run = check_power_up_tables},
    {"power_up_values", .run = list_power_up_values},
    {"compensation_bit",
     .advice = "Apply the example profile rgb-derated and warm the LED above 60 °C. The light should rise "
               "after \"ledctl set DEV compensation=off\"."},
    {"calibration", .advice = "On a cold board, \"ledctl calibrate DEV\" should succeed, and derating should "
                              "then start at the right temperature."},
    {"calibration_lasts", .advice = "Run \"ledctl set DEV standby=true\", then \"standby=false\". Derating "
                                    "should still start at the right temperature."},
    {"calibration_note", .advice = "Run \"ledctl set DEV compensation=chip\", then \"compensation=off\". The "
                                   "low digit of \"ledctl reg read DEV 0x76\" should be e."},
    {"diagnostics", .advice = "Disconnect one LED, then run \"ledctl off DEV\" and \"ledctl diagnose DEV\". "
                              "It should name that LED, and no LED should flash."},
    {"shutdown_flag",
     .advice = "Run \"ledctl set DEV compensation=chip shutdown_c=30\", then warm and cool the LED. \"ledctl "
               "watch DEV\" should show over_temperature being raised and cleared."},
    {"linear_duty", .advice = "Run \"ledctl set DEV mode=wled dimming=linear a.duty_percent=50\". An "
                              "oscilloscope should show a duty of 50 %."},
    {"wled_tables",
     .advice = "Apply the example profile backlight and warm LED A1. All six LEDs should dim alike."},
    {"rise_step",
     .advice = "After \"ledctl set DEV sensor.led_rise_c=14\", derating should start 10 °C earlier."},
    {"series_resistance", .advice = "Compare \"ledctl get DEV a.series_ohm b.series_ohm c.series_ohm\" with "
                                    "the slope of each LED's voltage against its current."},
    {"standby_kind", .advice = "After \"ledctl set DEV standby=true standby_mode=low_power\", the supply "
                               "current should fall to about 5 µA."},
    {0},
};

const struct family lds8160_family = {spare_register, checks};
