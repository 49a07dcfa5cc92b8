/* The settings that both chips have, at the same indexes: three channels, then the rest. Each chip's table
 * starts with SHARED_SETTINGS, having defined the macros that say where the two differ:
 *   DCDC_DEFAULT(value, text)  the default of a setting that the M08888 needs only with a converter
 *   HEADROOM_DEFAULT           the text of the headroom's default
 *   TIMER_MAX_US               the longest time that a timer can hold
 *   SENSOR_GAIN_DEFAULT, SERIES_RESISTOR_DEFAULT */
#pragma once

#include "drivers/m0888x/registers.h"

enum channel_setting {
    CH_CURRENT,
    CH_FULL_SCALE,
    CH_LOW_POWER_FULL_SCALE,
    CH_OVER_CURRENT,
    CH_CONTROL,
    CH_TARGET,
    CH_LOW_POWER_TARGET,
    CH_INVERT,
    CH_DELAY,
    CH_PULSE_ON,
    CH_PULSE_OFF,
    CH_DETECTOR,
    CH_DETECTOR_THRESHOLD,
    CH_DETECTOR_FILTER,
    CH_HEADROOM,
    CH_DCDC_DECIMATION,
    CH_DCDC_UPDATE,
    CH_DCDC_START,
    CH_DCDC_START_LEVEL,
    CH_DCDC_WAIT,
    CH_DCDC_ALARM,
    CH_CPC_START,
    CH_CPC_WAIT,
    CH_CPC_FREEZE,
    CH_CPC_INITIAL_STEP,
    CH_CPC_INITIAL_CLOCKS,
    CH_CPC_MID_STEP,
    CH_CPC_MID_CLOCKS,
    CH_CPC_FINE_CLOCKS,
    CH_CPC_DIVIDER,
    CH_CPC_DIVIDER_AFTER,
    CH_CPC_DECIMATION,
    CH_IPC_PHOTODIODE,
    CH_IPC_ON_TIME,
    CH_IPC_COUNT,
    CH_IPC_LOW_POWER_COUNT,
    CH_IPC_RANGE,
    CH_IPC_CHARGE,
    CH_IPC_CAPACITOR,
    CH_IPC_COMPARATOR,
    CH_IPC_HELPER,
    CH_SETTINGS,
};

#define CH(ch, setting) ((size_t)(ch)*CH_SETTINGS + (setting))

enum {
    SET_CH0_FAST_COMPARATOR = CHANNELS * CH_SETTINGS,
    SET_CH1_FAST_COMPARATOR,
    SET_BRIGHTNESS,
    SET_DERATE_FROM,
    SET_DERATE_TO,
    SET_DERATE_PERCENT,
    SET_OUTPUTS_ENABLED,
    SET_SHUT_OFF_ON_ALARM,
    SET_PARALLEL,
    SET_DETECTOR_DELAY,
    SET_DELAY_DIVIDER,
    SET_PULSE_DIVIDER,
    SET_SENSOR,
    SET_SENSOR_OFFSET,
    SET_SENSOR_GAIN,
    SET_TARGET_DAC,
    SET_CPC_INVERT,
    SET_AMPLIFIER,
    SET_PHOTODIODE_TYPE,
    SET_PHOTODIODE_MIRROR,
    SET_PHOTODIODE_COMPENSATION,
    SET_PRECHARGE_ALWAYS,
    SET_PRECHARGE,
    SET_TIA_CPD = SET_PRECHARGE + CHANNELS,
    SET_TIA_CF,
    SET_TIA_CZ,
    SET_TIA_RZ,
    SET_TIA_RF,
    SET_DCDC_SELF_CALIBRATION,
    SET_DCDC_CONTROL,
    SET_DCDC_SERIES_RESISTOR,
    SET_DCDC_HALF_RESISTOR,
    SET_DCDC_EXTERNAL_RESISTOR,
    SET_DCDC_FULL_SCALE,
    SET_DCDC_FILTER,
    SET_DCDC_EDGE,
    SET_DCDC_SEQUENCE,
    SET_DCDC_PAUSE,
    SET_DCDC_INVERT,
    SET_DCDC_READ_BACK,
    SHARED_SETTING_COUNT,

    /* Both chips continue with their own. These are the ones that shared code needs. */
    SET_DCDC = SHARED_SETTING_COUNT,
    M08888_TIMER_CLOCK,
    M08888_CLOCK_FREQUENCY,
    M08888_CLOCK_DIVIDER,
    M08888_OWN,
    M08889_MIX = SET_DCDC + 1,
    M08889_OWN = M08889_MIX + 2 * CHANNELS,
};

enum control {
    CONTROL_OPEN_LOOP,
    CONTROL_CPC,
    CONTROL_IPC,
};

/* Where a loop starts at each pulse. */
enum {
    START_ZERO,
    START_PREVIOUS,
    START_SET,
};

enum {
    DCDC_DIGITAL,
    DCDC_ANALOG,
};

extern const struct choice m0888x_controls[3], m0888x_starts[3], m0888x_idle_modes[3], m0888x_waits[4],
    m0888x_dividers[8], m0888x_detector_thresholds[4], m0888x_detector_filters[2], m0888x_detector_delays[4],
    m0888x_dcdc_decimations[8], m0888x_dcdc_updates[8], m0888x_dcdc_controls[2], m0888x_dcdc_scales[2],
    m0888x_dcdc_edges[2], m0888x_dcdc_sequences[2], m0888x_initial_steps[4], m0888x_mid_steps[2],
    m0888x_long_counts[4], m0888x_short_counts[4], m0888x_cpc_dividers[4], m0888x_photodiode_types[2],
    m0888x_mirrors[2], m0888x_tia_cpd[2], m0888x_tia_cf[2], m0888x_tia_cz[4], m0888x_tia_rz[3],
    m0888x_tia_rf[3];

/* What the rows below warn of, in brightness.c: a current under CPC, and a target without it. */
void m0888x_warn_of_current(const struct settings *named, const struct settings *result, size_t index,
                            struct report *report);
void m0888x_warn_of_target(const struct settings *named, const struct settings *result, size_t index,
                           struct report *report);

// clang-format off
#define ROW(index, label, text, ...) [index] = {.name = (label), .help = (text), __VA_ARGS__}
#define FLAG .kind = SETTING_FLAG
#define FLAG_CLEARS .kind = SETTING_FLAG, .inverted = true
#define WORDS(list) .kind = SETTING_CHOICE, .choices = (list), .choice_count = ARRAY_SIZE(list)
#define LEVELS(list) .kind = SETTING_LEVEL, .choices = (list), .choice_count = ARRAY_SIZE(list)
#define INTEGER(low, high) .kind = SETTING_INTEGER, .min = (low), .max = (high)
#define STEPS(low, high, by) .kind = SETTING_NUMBER, .min = (low), .max = (high), .offset = (low), .step = (by)
#define CUSTOM(low, high) .kind = SETTING_NUMBER, .min = (low), .max = (high), .custom = true
#define FADES .fades = true
#define WORD(text, bits) {.word = (text), .code = (bits)}
#define LEVEL(value, bits) {.number = (value), .code = (bits)}

#define CH_ROW(n, setting, label, ...) ROW(CH(n, setting), "ch" #n "." label, __VA_ARGS__)

#define OUTPUT_SETTINGS(n) \
    CH_ROW(n, CH_CURRENT, "current_ma", \
        "Nominal current at full brightness while the pin I" #n "_ON, which switches this channel on, is active. " \
        "The real one may be 8 % higher. With control \"cpc\" it is only where the loop starts.", \
        CUSTOM(0, 2000), .field = AT_CODE(n), FADES, .warn_of_change = m0888x_warn_of_current), \
    CH_ROW(n, CH_FULL_SCALE, "full_scale_ma", \
        "The highest current that the output can be set to; it has 1023 steps up to there. With control \"cpc\" " \
        "the loop can drive the output this high, so there it counts against the limit.", \
        CUSTOM(200, 2000), FADES, .offset = 200, .step = 1800.0 / SCALE_MAX, .field = AT_SCALE(n), \
        .derived = "the smallest that holds the output's currents and threshold; CPC requires it"), \
    CH_ROW(n, CH_LOW_POWER_FULL_SCALE, "low_power_full_scale_ma", \
        "Full scale while the low-power pin is active; the output's currents scale with it.", \
        CUSTOM(200, 2000), FADES, .offset = 200, .step = 1800.0 / SCALE_MAX, .field = AT_LOW_POWER_SCALE(n), \
        .derived = "the full scale"), \
    CH_ROW(n, CH_OVER_CURRENT, "over_current_ma", \
        "Current above which the over_current alarm is raised. It watches the DAC's code, not the real current.", \
        CUSTOM(0, 2000), .field = AT_THRESHOLD(n), FADES, .derived = "none"), \
    CH_ROW(n, CH_CONTROL, "control", \
        "How the light is set: by a fixed current (open_loop); by continuous power control (cpc), which steers " \
        "the current until a photodiode sees the target; or by integrating power control (ipc), which ends each " \
        "pulse once a photodiode has seen enough light.", \
        WORDS(m0888x_controls), .custom = true), \
    CH_ROW(n, CH_TARGET, "target_ua", "Photodiode current that continuous power control (CPC) holds at full brightness.", \
        CUSTOM(0, 3250), .step = 3250.0 / TARGET_MAX, .field = AT_TARGET(n), FADES, \
        .warn_of_change = m0888x_warn_of_target), \
    CH_ROW(n, CH_LOW_POWER_TARGET, "low_power_target_ua", \
        "Photodiode current that CPC holds while the low-power pin is active.", \
        CUSTOM(0, 3250), .step = 3250.0 / TARGET_MAX, .field = AT_LOW_POWER_TARGET(n), .derived = "the target", \
        FADES, .warn_of_change = m0888x_warn_of_target), \
    CH_ROW(n, CH_INVERT, "invert", \
        "The pin I" #n "_ON is active low. It has a pull-down, so the output lights unless something drives it high.", \
        FLAG, .field = BIT(REG_INPUTS, n)), \
    CH_ROW(n, CH_DELAY, "delay_us", "PWM: time from the input's edge to the start of the current.", \
        CUSTOM(0, TIMER_MAX_US), .field = AT_DELAY(n)), \
    CH_ROW(n, CH_PULSE_ON, "pulse_on_us", "Multi-pulse: length of each pulse; 0 for a steady current.", \
        CUSTOM(0, TIMER_MAX_US), .field = AT_PULSE_ON(n)), \
    CH_ROW(n, CH_PULSE_OFF, "pulse_off_us", "Multi-pulse: gap between pulses; 0 for a steady current.", \
        CUSTOM(0, TIMER_MAX_US), .field = AT_PULSE_OFF(n)), \
    CH_ROW(n, CH_DETECTOR, "detector.enable", "Watch the output for an open or a short.", \
        FLAG_CLEARS, .field = AT_DETECTOR_OFF(n), FADES, .derived = "on where the output has a current"), \
    CH_ROW(n, CH_DETECTOR_THRESHOLD, "detector.threshold_mv", \
        "Voltage at the output pin below which it counts as open or shorted.", \
        LEVELS(m0888x_detector_thresholds), .field = DETECTOR_BITS(n, 1, 2), \
        .derived = "200 mV, or 50 mV where a converter holds less than 250 mV of headroom"), \
    CH_ROW(n, CH_DETECTOR_FILTER, "detector.filter_us", "Time constant of the open/short detector.", \
        LEVELS(m0888x_detector_filters), .fallback = 2, .field = DETECTOR_BITS(n, 3, 1))

#define DCDC_SETTINGS(n) \
    CH_ROW(n, CH_HEADROOM, "dcdc.headroom_mv", "Voltage that the converter keeps across the output's driver.", \
        STEPS(0, 310, 10), .field = AT_HEADROOM(n), FADES, .derived = HEADROOM_DEFAULT), \
    CH_ROW(n, CH_DCDC_DECIMATION, "dcdc.decimation", "Decimation factor of the headroom loop's filter.", \
        LEVELS(m0888x_dcdc_decimations), .field = BITS(0x2f - 4 * (n), 0, 3), \
        DCDC_DEFAULT(2048, "2048 with dcdc.enable, else 1")), \
    CH_ROW(n, CH_DCDC_UPDATE, "dcdc.update_us", "Time between steps of the headroom loop's DAC; 0 stops it.", \
        LEVELS(m0888x_dcdc_updates), .field = BITS(0x30 - 4 * (n), 5, 3), \
        DCDC_DEFAULT(40.96, "40.96 µs with dcdc.enable, else 0")), \
    CH_ROW(n, CH_DCDC_START, "dcdc.start", \
        "Where the headroom loop's DAC starts each pulse: at zero, where it last ended, or at dcdc.start_ua.", \
        WORDS(m0888x_starts), .field = BITS(0x30 - 4 * (n), 2, 2), \
        DCDC_DEFAULT(START_PREVIOUS, "previous with dcdc.enable, else zero")), \
    CH_ROW(n, CH_DCDC_START_LEVEL, "dcdc.start_ua", "Current of the headroom loop's DAC when dcdc.start is set.", \
        CUSTOM(0, 200), .field = AT_DCDC_START(n)), \
    CH_ROW(n, CH_DCDC_WAIT, "dcdc.wait_us", "Time from the input's edge until the headroom loop runs.", \
        LEVELS(m0888x_waits), .field = BITS(0x30 - 4 * (n), 0, 2)), \
    CH_ROW(n, CH_DCDC_ALARM, "dcdc.alarm_ua", \
        "Current of the headroom loop's DAC above which the dcdc.dac_high alarm is raised.", \
        CUSTOM(0, 200), .field = AT_DCDC_THRESHOLD(n), .derived = "none")

#define CPC_SETTINGS(n) \
    CH_ROW(n, CH_CPC_START, "cpc.start", \
        "Where the loop starts each pulse: at zero, where it last ended, or at the set current_ma.", \
        WORDS(m0888x_starts), .field = BITS(0x48 - 3 * (n), 2, 2), FADES, \
        .derived = "set where a CPC channel has a current, else zero"), \
    CH_ROW(n, CH_CPC_WAIT, "cpc.wait_us", "Time from the input's edge until the loop runs, for the supply to settle.", \
        LEVELS(m0888x_waits), .field = BITS(0x49 - 3 * (n), 1, 2)), \
    CH_ROW(n, CH_CPC_FREEZE, "cpc.freeze", "Stop the loop from changing the current.", \
        FLAG, .field = BIT(0x49 - 3 * (n), 0)), \
    CH_ROW(n, CH_CPC_INITIAL_STEP, "cpc.initial_step", "DAC codes in each of the loop's first steps.", \
        LEVELS(m0888x_initial_steps), .fallback = 1, .field = BITS(0x48 - 3 * (n), 6, 2)), \
    CH_ROW(n, CH_CPC_INITIAL_CLOCKS, "cpc.initial_clocks", "Clocks for which the loop takes its first steps.", \
        LEVELS(m0888x_long_counts), .field = BITS(0x47 - 3 * (n), 6, 2)), \
    CH_ROW(n, CH_CPC_MID_STEP, "cpc.mid_step", "Size of the middle steps, against the first.", \
        WORDS(m0888x_mid_steps), .field = BITS(0x48 - 3 * (n), 4, 2)), \
    CH_ROW(n, CH_CPC_MID_CLOCKS, "cpc.mid_clocks", "Clocks for which the loop takes its middle steps.", \
        LEVELS(m0888x_short_counts), .field = BITS(0x47 - 3 * (n), 4, 2)), \
    CH_ROW(n, CH_CPC_FINE_CLOCKS, "cpc.fine_clocks", "Clocks for which the loop takes its smallest steps.", \
        LEVELS(m0888x_short_counts), .field = BITS(0x47 - 3 * (n), 2, 2)), \
    CH_ROW(n, CH_CPC_DIVIDER, "cpc.divider", "Divider of the loop's clock, once it has settled.", \
        LEVELS(m0888x_cpc_dividers), .fallback = 1, .field = BITS(0x48 - 3 * (n), 0, 2)), \
    CH_ROW(n, CH_CPC_DIVIDER_AFTER, "cpc.divider_after_clocks", "Clocks before that divider applies.", \
        LEVELS(m0888x_long_counts), .field = BITS(0x47 - 3 * (n), 0, 2)), \
    CH_ROW(n, CH_CPC_DECIMATION, "cpc.decimation", "Decimation factor of the loop's filter.", \
        LEVELS(m0888x_dividers), .fallback = 1, .field = BITS(0x49 - 3 * (n), 5, 3))

#define IPC_SETTINGS(n) \
    CH_ROW(n, CH_IPC_PHOTODIODE, "ipc.photodiode_ua", "For integrating power control (IPC): the photodiode's current while the output is lit.", \
        CUSTOM(1, 3200), FADES, .derived = "none"), \
    CH_ROW(n, CH_IPC_ON_TIME, "ipc.on_time_us", \
        "Time for which each pulse is lit at that photodiode current; chips differ by up to 35 %.", \
        CUSTOM(1, 50000), FADES, .derived = "none"), \
    CH_ROW(n, CH_IPC_COUNT, "ipc.count", "Charges of the capacitor after which a pulse ends.", \
        INTEGER(0, CODE_MAX), .custom = true, .field = AT_TARGET(n), FADES, \
        .derived = "what ipc.photodiode_ua gives in ipc.on_time_us"), \
    CH_ROW(n, CH_IPC_LOW_POWER_COUNT, "ipc.low_power_count", "The count while the low-power pin is active.", \
        INTEGER(0, CODE_MAX), .custom = true, .field = AT_LOW_POWER_TARGET(n), FADES, .derived = "the count"), \
    CH_ROW(n, CH_IPC_RANGE, "ipc.range_ua", "Photodiode current that the mirror is scaled for.", \
        STEPS(100, 3200, 100), .field = AT_IPC_RANGE(n), FADES, .derived = "the next above ipc.photodiode_ua, else 100 µA"), \
    CH_ROW(n, CH_IPC_CHARGE, "ipc.charge_ua", "Current into the capacitor at the top of that range.", \
        STEPS(10, 320, 10), .field = AT_IPC_CHARGE(n), FADES, \
        .derived = "the least that counts to 250 in ipc.on_time_us, else 10 µA"), \
    CH_ROW(n, CH_IPC_CAPACITOR, "ipc.capacitor_pf", "The integrating capacitor.", \
        STEPS(25, 62.5, 2.5), .field = AT_IPC_CAPACITOR(n), FADES, \
        .derived = "the least that counts below 511 in ipc.on_time_us, else 27.5 pF"), \
    CH_ROW(n, CH_IPC_COMPARATOR, "ipc.comparator", "Power the comparator that counts the charges.", \
        FLAG_CLEARS, .fallback = 1, .field = BIT(0x51 - 3 * (n), 6)), \
    CH_ROW(n, CH_IPC_HELPER, "ipc.helper_current", "Power the mirror's 100 µA helper current.", \
        FLAG_CLEARS, .fallback = 1, .field = BIT(0x51 - 3 * (n), 4))

#define CHANNEL_SETTINGS(n) OUTPUT_SETTINGS(n), DCDC_SETTINGS(n), CPC_SETTINGS(n), IPC_SETTINGS(n)

#define FAST_COMPARATOR(n) \
    ROW(SET_CH0_FAST_COMPARATOR + (n), "ch" #n ".ipc.fast_comparator", "Give the comparator 66 % more bias current.", \
        FLAG, .field = BIT(0x51 - 3 * (n), 5))

#define PRECHARGE(n) \
    ROW(SET_PRECHARGE + (n), "photodiode.in" #n ".precharge", "Precharge this photodiode input.", \
        FLAG_CLEARS, .fallback = 1, .field = BIT(0x4a, (n) + 1))

#define SHARED_SETTINGS \
    CHANNEL_SETTINGS(0), CHANNEL_SETTINGS(1), CHANNEL_SETTINGS(2), FAST_COMPARATOR(0), FAST_COMPARATOR(1), \
    ROW(SET_BRIGHTNESS, "brightness_percent", \
        "Scales all channels alike: their currents in open loop, and their targets under CPC and IPC.", \
        CUSTOM(0, 100), .fallback = 100, FADES, .dims = true), \
    ROW(SET_DERATE_FROM, "derate.from_c", "The temperature from which the daemon dims the light in a straight line.", \
        CUSTOM(-40, 150), .derived = "none"), \
    ROW(SET_DERATE_TO, "derate.to_c", "The temperature at which the derating reaches its end value.", \
        CUSTOM(-40, 150), .derived = "none"), \
    ROW(SET_DERATE_PERCENT, "derate.to_percent", \
        "The share of the light that is left from derate.to_c up, and while there is no temperature.", \
        CUSTOM(0, 100), .derived = "none"), \
    ROW(SET_OUTPUTS_ENABLED, "outputs_enabled", "False keeps every output dark, as part of the profile.", \
        FLAG_CLEARS, .fallback = 1, .field = BIT(REG_OUTPUTS, 1), FADES), \
    ROW(SET_SHUT_OFF_ON_ALARM, "shut_off_on_alarm", \
        "The chip cuts an output on its alarm, and the device stays tripped until it is switched on.", \
        FLAG, .field = BIT(REG_OUTPUTS, 3)), \
    ROW(SET_PARALLEL, "parallel", "Several channels may be active at once.", FLAG, .field = BIT(REG_MODE, 7)), \
    ROW(SET_DETECTOR_DELAY, "detector.delay_us", "Time after an output turns on in which an open or short is ignored.", \
        LEVELS(m0888x_detector_delays), .fallback = 50, .field = BITS(REG_DETECTORS_2, 4, 2)), \
    ROW(SET_DELAY_DIVIDER, "timer.delay_divider", "Clock divider that all three delays share.", \
        LEVELS(m0888x_dividers), .field = AT_DELAY_DIVIDER, .derived = "the smallest that holds the longest delay"), \
    ROW(SET_PULSE_DIVIDER, "timer.pulse_divider", "Clock divider that all multi-pulse times share.", \
        LEVELS(m0888x_dividers), .field = AT_PULSE_DIVIDER, \
        .derived = "the smallest that holds the longest time, and at least 8 with CPC or IPC"), \
    ROW(SET_SENSOR, "sensor.enable", "Power the junction temperature sensor.", \
        FLAG_CLEARS, .fallback = 1, .field = BIT(REG_SENSOR, 6)), \
    ROW(SET_SENSOR_OFFSET, "sensor.offset_trim", \
        "Offset trim of the sensor, in steps of no stated size; to calibrate, use temperature_offset_c in the config.", \
        INTEGER(0, 15), .fallback = 8, .field = BITS(REG_SENSOR, 2, 4)), \
    ROW(SET_SENSOR_GAIN, "sensor.gain_trim", "Gain trim of the sensor, in steps of no stated size.", \
        INTEGER(0, 3), .fallback = SENSOR_GAIN_DEFAULT, .field = BITS(REG_SENSOR, 0, 2)), \
    ROW(SET_TARGET_DAC, "target_dac", "Power the DAC that holds the photodiode targets.", \
        FLAG_CLEARS, .field = BIT(REG_MODE, 6), .derived = "on with CPC or IPC"), \
    ROW(SET_CPC_INVERT, "cpc.invert", \
        "Reverse the CPC loop, for an inverted photodiode signal. Needs allow_raw_writes.", \
        FLAG, .field = BIT(REG_INPUTS, 4)), \
    ROW(SET_AMPLIFIER, "photodiode.amplifier", "Power the photodiode amplifier.", \
        FLAG_CLEARS, .field = BIT(REG_AMPLIFIER, 0), .derived = "on with CPC or IPC"), \
    ROW(SET_PHOTODIODE_TYPE, "photodiode.type", \
        "Whether the photodiode sources current from the supply, or sinks it as on LCoS panels.", \
        WORDS(m0888x_photodiode_types), .field = BIT(0x4a, 4)), \
    ROW(SET_PHOTODIODE_MIRROR, "photodiode.mirror_ratio", "Ratio of the mirror for a sinking photodiode.", \
        LEVELS(m0888x_mirrors), .fallback = 4, .field = BIT(0x4a, 5)), \
    ROW(SET_PHOTODIODE_COMPENSATION, "photodiode.compensation", \
        "Compensation for the photodiode's capacitance, in steps of no stated size.", \
        INTEGER(0, 3), .field = BITS(REG_AMPLIFIER, 5, 2)), \
    ROW(SET_PRECHARGE_ALWAYS, "photodiode.precharge_always", "Precharge all the time, and not by active channel.", \
        FLAG, .field = BIT(0x4a, 0)), \
    PRECHARGE(0), PRECHARGE(1), PRECHARGE(2), \
    ROW(SET_TIA_CPD, "tia.cpd_pf", "Photodiode amplifier: input compensation capacitor.", \
        LEVELS(m0888x_tia_cpd), .fallback = 9, .field = BIT(0x09, 7)), \
    ROW(SET_TIA_CF, "tia.cf_ff", "Photodiode amplifier: feedback capacitor.", \
        LEVELS(m0888x_tia_cf), .fallback = 500, .field = BIT(0x09, 6)), \
    ROW(SET_TIA_CZ, "tia.cz_pf", "Photodiode amplifier: loop compensation capacitor.", \
        LEVELS(m0888x_tia_cz), .fallback = 10, .field = BITS(0x09, 4, 2)), \
    ROW(SET_TIA_RZ, "tia.rz_kohm", "Photodiode amplifier: loop compensation resistor.", \
        LEVELS(m0888x_tia_rz), .fallback = 3.75, .field = BITS(0x09, 2, 2)), \
    ROW(SET_TIA_RF, "tia.rf_kohm", "Photodiode amplifier: feedback resistor, which sets its gain.", \
        LEVELS(m0888x_tia_rf), .fallback = 40, .field = BITS(0x09, 0, 2)), \
    ROW(SET_DCDC_SELF_CALIBRATION, "dcdc.self_calibration", "The chip calibrates each output's headroom.", \
        FLAG, .field = BIT(REG_MODE, 4), DCDC_DEFAULT(1, "on with dcdc.enable")), \
    ROW(SET_DCDC_CONTROL, "dcdc.control", "How the headroom steers the converter.", \
        WORDS(m0888x_dcdc_controls), .field = BIT(REG_DCDC_SETUP, 4), \
        DCDC_DEFAULT(DCDC_DIGITAL, "digital with dcdc.enable, else analog")), \
    ROW(SET_DCDC_SERIES_RESISTOR, "dcdc.series_resistor", "Raise the feedback resistor from 14 to 100 kΩ.", \
        FLAG, .fallback = SERIES_RESISTOR_DEFAULT, .field = BIT(REG_DCDC_SETUP, 5)), \
    ROW(SET_DCDC_HALF_RESISTOR, "dcdc.half_resistor", "Halve the 14 kΩ feedback resistor.", \
        FLAG, .field = BIT(REG_DCDC_SETUP, 6)), \
    ROW(SET_DCDC_EXTERNAL_RESISTOR, "dcdc.external_resistor", "The feedback resistor is on the board.", \
        FLAG, .field = BIT(REG_DCDC_SETUP, 7)), \
    ROW(SET_DCDC_FULL_SCALE, "dcdc.dac_full_scale_ua", "Full scale of the headroom loop's DAC.", \
        LEVELS(m0888x_dcdc_scales), .fallback = 100, .field = AT_DCDC_DOUBLE), \
    ROW(SET_DCDC_FILTER, "dcdc.filter", "Under digital control, filter the output voltage by 1 µs.", \
        FLAG, .field = BIT(REG_DCDC_SETUP, 0)), \
    ROW(SET_DCDC_EDGE, "dcdc.switch_edge", "The input edge at which the converter moves on to the next channel.", \
        WORDS(m0888x_dcdc_edges), .field = BIT(REG_OUTPUTS, 6)), \
    ROW(SET_DCDC_SEQUENCE, "dcdc.sequence", "Order of the channels, which the falling edge needs to know.", \
        WORDS(m0888x_dcdc_sequences), .field = BIT(REG_OUTPUTS, 5)), \
    ROW(SET_DCDC_PAUSE, "dcdc.pause_between_pulses", \
        "Leave the converter's feedback alone in multi-pulse gaps; advised with analog control.", \
        FLAG, .field = BIT(REG_MODE, 5)), \
    ROW(SET_DCDC_INVERT, "dcdc.invert", \
        "Reverse the headroom loop, for an inverted feedback path. Needs allow_raw_writes.", \
        FLAG, .field = BIT(REG_INPUTS, 3)), \
    ROW(SET_DCDC_READ_BACK, "dcdc.read_back", \
        "Read the headroom loop's DACs at each poll, which takes six more transfers.", FLAG)
// clang-format on
