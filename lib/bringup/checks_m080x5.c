/* The selftest of the reclockers. It never clears their alarms, and never touches the path of the video. */
#include "bringup/trial.h"
#include "drivers/m080x5/internal.h"

enum {
    GOOD_EEPROM_SUM = 0x2e
};

/* Its lowest bits set the length of the pulse on the alarm pin. */
static int spare_register(const struct trial *trial)
{
    (void)trial;
    return REG_INTERRUPT;
}

static void check_register_18(struct trial *trial)
{
    const struct register_info *info = chip_register(trial->chip, REG_SD_PIN);
    const uint8_t value = trial->found.value[REG_SD_PIN];

    trial_say(trial, (value ^ info->reset) & ~info->writable ? SELFTEST_FAIL : SELFTEST_PASS,
              "Register 0x18 holds 0x%02x. Apart from bit 5, which is a setting, it should hold 0x%02x.",
              value, info->reset);
}

static void check_power_down(struct trial *trial)
{
    if (!any_set(&trial->found, REG_GLOBAL, GLOBAL_POWER_DOWN))
        trial_say(trial, SELFTEST_MANUAL,
                  "Run \"ledctl set DEV power_down=true\", which stops the video, and test again.");
    else if (trial_passed(trial, "write"))
        trial_say(trial, SELFTEST_PASS,
                  "The chip is powered down, and its registers can be read and written.");
    else
        trial_say(trial, SELFTEST_FAIL, "The chip is powered down, and a write did not take effect.");
}

static void check_eeprom(struct trial *trial)
{
    const uint8_t sum = trial_read(trial, REG_CHECKSUM_RESULT);

    if (sum == 0)
        trial_say(trial, SELFTEST_MANUAL,
                  "The chip has not loaded an EEPROM. Let it boot from the image that \"ledctl eeprom\" "
                  "makes, and test again at address 0x20.");
    else
        trial_say(trial, sum == GOOD_EEPROM_SUM ? SELFTEST_PASS : SELFTEST_FAIL,
                  "The chip found the sum 0x%02x in its EEPROM. A good image gives 0x%02x.", sum,
                  GOOD_EEPROM_SUM);
}

static const struct check checks[] = {
    {"register_18", .run = check_register_18},
    {"power_down_access", .run = check_power_down, .writes = true},
    {"eeprom_sum", .run = check_eeprom},
    {"spi_absent",
     .advice = "With the chip unplugged or unpowered, \"ledctl status DEV\" should show absent.",
     .needs_spi = true},
    {"alarm_relatch", .advice = "Pull the cable of the selected input and plug it in again. \"ledctl watch "
                                "DEV\" should show signal_lost raised once and cleared once."},
    {"standby_detector", .advice =
                             "Run \"ledctl set DEV input=0 failover=0,1\" and pull the cable of input 1. "
                             "The alarm in1.signal_lost should be raised."},
    {"clock_output",
     .advice = "After \"ledctl set DEV out_b.mode=clock\", output B should carry a clean clock."},
    {"mute", .advice = "After \"ledctl off DEV\", both outputs should be still, and \"ledctl status DEV\" "
                       "should still show that the chip is locked."},
    {"master_reset", .advice = "\"ledctl reset DEV\" should succeed. It interrupts the video."},
    {"soft_reset", .advice =
                       "Run \"ledctl off DEV\" and \"ledctl reset DEV --soft\". No video should appear, "
                       "and \"ledctl events\" should show no repair."},
    {"bypass_lock", .advice = "With video on the input, run \"ledctl set DEV bypass=true\". \"ledctl status "
                              "DEV\" should still show the lock and the rate."},
    {"lol_mask", .advice = "Run \"ledctl set DEV lol_mask=true\" and pull the cable. The alarm lock_lost "
                           "should still be raised."},
    {"lock_time", .advice = "With a good feed on inputs 0 and 1, run \"ledctl set DEV failover=0,1 "
                            "failover_on=lock input=1\". \"ledctl events\" should show no failover."},
    {0},
};

const struct family m080x5_family = {spare_register, checks};
