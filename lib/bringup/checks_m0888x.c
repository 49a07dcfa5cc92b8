/* The selftest of the M08888 and M08889. */
#include "bringup/checks_m0888x.h"

enum {
    TOP_TEMPERATURE_CODE = 0xff
};

/* The charge current of the integrator, on a channel that does not run IPC. */
static int spare_register(const struct trial *trial)
{
    for (size_t ch = 0; ch < CHANNELS; ch++)
        if (!trial_is_lit(trial) || m0888x_control(trial_model(trial), &trial->found, ch) != CONTROL_IPC)
            return FIELD(AT_IPC_CHARGE(ch)).low.reg;
    return -1;
}

static void check_sensor(struct trial *trial)
{
    const struct model *model = trial_model(trial);

    if (!m0888x_is_started(model, &trial->found) || (trial->found.value[REG_SENSOR] & SENSOR_OFF)) {
        trial_say(trial, SELFTEST_MANUAL,
                  "The sensor is off. Apply a profile that leaves it on, and test again.");
        return;
    }

    const uint8_t code = trial_read(trial, model->temperature);
    if (code == 0 || code == TOP_TEMPERATURE_CODE)
        trial_say(trial, SELFTEST_FAIL,
                  "The sensor gives code %u, which is the end of its range. It is dead or does not work as "
                  "assumed, so give the device a temperature_source.",
                  code);
    else
        trial_say(trial, SELFTEST_PASS, "The sensor gives code %u, which ledctl reads as %.1f °C.", code,
                  -40 + 0.65 * code);
}

static void check_detectors(struct trial *trial)
{
    const struct model *model = trial_model(trial);
    unsigned watched = 0;

    for (size_t ch = 0; ch < CHANNELS; ch++)
        if (!regs_field(&trial->found, FIELD(AT_DETECTOR_OFF(ch))))
            watched |= 1U << ch;
    if (!is_m08889(model))
        watched &= ~(unsigned)trial->found.value[M08888_REG_ALARM_MASK];
    if (!trial_is_lit(trial) || !watched) {
        trial_say(trial, SELFTEST_MANUAL, "Light a channel whose detector is on, and test again.");
        return;
    }

    /* The last poll may have cleared an alarm that the next pulse will latch again. */
    trial_wait(trial, FRAME_MS);
    const unsigned latched = trial_read(trial, (uint8_t)(model->dac_alarms + 1)) & watched;
    trial_say(trial, SELFTEST_PASS, "No detector takes its output for open or shorted.");
    for (size_t ch = CHANNELS; ch-- > 0;)
        if (latched & 1U << ch)
            trial_say(trial, SELFTEST_FAIL,
                      "Channel %zu is reported as open or shorted. If its load is sound, "
                      "ch%zu.detector.threshold_mv is too high for the headroom.",
                      ch, ch);
}

static void check_register_24(struct trial *trial)
{
    const uint8_t value = trial->found.value[REG_DCDC_SETUP];
    const uint8_t assumed = chip_register(trial->chip, REG_DCDC_SETUP)->reset;

    if (trial_is_bare(trial, REG_DCDC_SETUP, REG_DCDC_SETUP))
        trial_say(trial, value == assumed ? SELFTEST_PASS : SELFTEST_FAIL,
                  "Register 0x24 powered up as 0x%02x, and ledctl assumes 0x%02x.", value, assumed);
    else
        trial_say(trial, SELFTEST_MANUAL,
                  "Take the profile out of the config, power-cycle the chip, and test again.");
}

static const struct check checks[] = {
    {"sensor", .run = check_sensor},
    {"detectors", .run = check_detectors},
    {"register_24", .run = check_register_24, .chip = "m08889"},
    {"dac_read_back", .run = check_dac_read_back, .writes = true},
    {"edges", .run = check_edges, .writes = true},
    {"latch_while_disabled", .run = check_latch_while_disabled, .writes = true},
    {"polarity_edge", .run = check_polarity_edge, .writes = true},
    {"temperature_scale", .advice =
                              "Compare \"ledctl status DEV\" with a thermometer, cold and warm. Put the "
                              "difference into temperature_offset_c."},
    {"scale_latch",
     .advice = "On a dummy load, go from 1000 mA to 400 mA with \"ledctl set DEV ch0.current_ma=400\" while "
               "I0_ON is tied high. A meter should show 400 mA."},
    {"cpc_step", .advice = "On a dummy load, run \"ledctl set DEV ch0.control=cpc ch0.full_scale_ma=400 "
                           "ch0.target_ua=200\". The photodiode should carry 200 µA."},
    {"threshold", .advice = "On a dummy load, \"ledctl set DEV ch0.full_scale_ma=1000 ch0.current_ma=500 "
                            "ch0.over_current_ma=500\" should raise no alarm, and 510 mA should raise "
                            "ch0.over_current."},
    {"headroom_threshold",
     .advice = "Run \"ledctl set DEV dcdc.read_back=true ch0.dcdc.alarm_ua=5\". The alarm ch0.dcdc.dac_high "
               "should be raised while the reading ch0.dcdc.dac_ua is above 5."},
    {"shut_off", .advice =
                     "Run \"ledctl set DEV shut_off_on_alarm=true\" and disconnect a dummy load. \"ledctl "
                     "watch DEV\" should show the alarm and a trip."},
    {"ipc_count", .advice = "On a dummy load, run \"ledctl set DEV ch0.control=ipc ch0.ipc.photodiode_ua=150 "
                            "ch0.ipc.on_time_us=500\". The pulse should last about 500 µs at any "
                            "photodiode.mirror_ratio."},
    {"clock_divider",
     .advice = "Feed 10 MHz to pin 23 and run \"ledctl set DEV pin23=clock_in timer.clock=external "
               "clock_in.frequency_mhz=10 clock_in.divider=2 ch0.delay_us=100\". The delay should be 100 µs.",
     .chip = "m08888"},
    {"closed_loop_bit",
     .advice = "In open loop without a converter, measure the current after \"ledctl set DEV "
               "ch0.output.closed_loop=true\" and after \"=false\". With false it should be as set.",
     .chip = "m08888"},
    {"cpc_invert",
     .advice = "Only with an inverted photodiode, a dummy load and allow_raw_writes: after \"ledctl set DEV "
               "cpc.invert=true\" the loop should settle.",
     .chip = "m08888"},
    {"mixing_scale",
     .advice = "On dummy loads, run \"ledctl set DEV ch0.current_ma=200 ch0.mix.ch1_ma=100 "
               "ch1.full_scale_ma=1000\". IOUT1 should carry 100 mA while I0_ON is high.",
     .chip = "m08889"},
    {"converter_limits",
     .advice =
         "Compare \"ledctl get DEV dcdc.negative_limit_ma dcdc.positive_limit_ma\" with a current probe "
         "on the inductor.",
     .chip = "m08889"},
    {0},
};

const struct family m0888x_family = {spare_register, checks};
