/* The settings, and the rules between them. */
#include <stdio.h>

#include "drivers/m080x5/internal.h"

enum {
    B_OFF,
    B_DATA,
    B_CLOCK,
};

static const struct choice rates[] = {
    {"auto", .code = 0}, {"sd", .code = 1}, {"hd", .code = 2}, {"3g", .code = 3}};
static const struct choice equalizers[] = {
    {"off", .code = 0}, {"small", .code = 1}, {"medium", .code = 2}, {"large", .code = 3}};
static const struct choice squelch_levels[] = {{"high", .code = 0}, {"low", .code = 1}};
static const struct choice sd_pin_levels[] = {{"hd", .code = 0}, {"sd", .code = 1}};
static const struct choice losses[] = {
    [FAILOVER_ON_SIGNAL] = {.word = "signal"}, [FAILOVER_ON_LOCK] = {.word = "lock"}};
static const struct choice b_modes[] = {
    [B_OFF] = {.word = "off"}, [B_DATA] = {.word = "data"}, [B_CLOCK] = {.word = "clock"}};

static const struct choice bandwidths[] = {
    {NULL, 0.5, 1}, {NULL, 0.875, 7}, {NULL, 1, 2}, {NULL, 1.5, 6}, {NULL, 2, 4}, {NULL, 3, 5}, {NULL, 4, 3},
};
static const struct choice thresholds[] = {
    {NULL, 70, 0},  {NULL, 80, 1},  {NULL, 90, 2},  {NULL, 100, 3},
    {NULL, 110, 4}, {NULL, 120, 5}, {NULL, 130, 6},
};
static const struct choice swings[] = {{NULL, 0, 0}, {NULL, 600, 1}, {NULL, 800, 2}, {NULL, 1200, 3}};
static const struct choice deemphases[] = {{NULL, 0, 0}, {NULL, 2, 1}, {NULL, 4, 2}, {NULL, 6, 3}};
static const struct choice pulses[] = {
    {NULL, 140, 0}, {NULL, 180, 1}, {NULL, 200, 2},  {NULL, 300, 3},
    {NULL, 450, 4}, {NULL, 800, 5}, {NULL, 1500, 6}, {NULL, 2800, 7},
};

#define BITS(reg, shift, width) .field = {.low = {(reg), (shift), (width)}}
#define FLAG(reg, shift) .kind = SETTING_FLAG, BITS(reg, shift, 1)
#define CHOICE(table) .kind = SETTING_CHOICE, .choices = (table), .choice_count = ARRAY_SIZE(table)
#define LEVEL(table) .kind = SETTING_LEVEL, .choices = (table), .choice_count = ARRAY_SIZE(table)
#define EQUALIZER(n, reg, shift)                                                                             \
    [SET_EQUALIZER + (n)] = {"in" #n ".equalizer",                                                           \
                             "Equalization for the trace to input " #n ": 0, 2, 4 or 6 dB.",                 \
                             CHOICE(equalizers), BITS(reg, shift, 2)}
#define INVERT(n, reg, shift)                                                                                \
    [SET_INVERT + (n)] = {"in" #n ".invert", "Inverts the polarity of input " #n ".", FLAG(reg, shift)}

const struct setting m080x5_settings[SET_COUNT] = {
    [SET_INPUT] = {"input", "The input that is reclocked and sent to the outputs.", .kind = SETTING_INTEGER,
                   .max = INPUT_COUNT - 1, .derived = "the first of failover, or else 0",
                   BITS(REG_MUX, 0, 2)},
    [SET_FAILOVER] =
        {"failover",
         "Inputs in order of preference: when the selected input is bad, the daemon moves to the "
         "first of these that is good, and stays there unless failover_return_s is set.",
         .kind = SETTING_LIST, .max = INPUT_COUNT - 1, .max_items = INPUT_COUNT, .derived = "none",
         .custom = true},
    [SET_FAILOVER_ON] = {"failover_on",
                         "The loss that makes an input bad, where lock includes a loss of signal.",
                         CHOICE(losses), .custom = true},
    [SET_FAILOVER_HOLD] = {"failover_hold_ms", "How long the selected input must stay bad before it is left.",
                           .kind = SETTING_INTEGER, .max = 600000, .custom = true},
    [SET_FAILOVER_DROPOUTS] = {"failover_dropouts",
                               "An input is also bad once this many polls have seen it drop out within 10 s.",
                               .kind = SETTING_INTEGER, .min = 1, .max = FAILOVER_DROPOUTS_MAX,
                               .derived = "none", .custom = true},
    [SET_FAILOVER_RETURN] =
        {"failover_return_s",
         "The daemon goes back to a more preferred input once that has had no dropout for "
         "this long, and waits twice as long after each return that fails.",
         .kind = SETTING_NUMBER, .min = 0.1, .max = FAILOVER_RETURN_MAX_S, .derived = "never",
         .custom = true},
    [SET_RATE] = {"rate", "The video rate to lock to, where auto detects it and 3g needs an M08045.",
                  CHOICE(rates), BITS(REG_RECLOCKER, 2, 2)},
    [SET_LOOP_BANDWIDTH] = {"loop_bandwidth",
                            "A multiple of the nominal 0.17 MHz (SD), 0.85 MHz (HD) or 1.7 MHz (3G): less "
                            "rejects more jitter, more locks sooner, and above 2 adds jitter.",
                            LEVEL(bandwidths), .fallback = 1, BITS(REG_BANDWIDTH, 4, 3)},
    [SET_BYPASS] = {"bypass", "Passes the input to the outputs without reclocking it.",
                    FLAG(REG_RECLOCKER, 1)},
    [SET_AUTO_BYPASS] = {"auto_bypass",
                         "Passes an input of unknown rate to the outputs without reclocking it.",
                         FLAG(REG_AUTO_BYPASS, 0), .inverted = true, .fallback = 1},
    EQUALIZER(0, 0x00, 4),
    EQUALIZER(1, 0x01, 2),
    EQUALIZER(2, 0x02, 2),
    EQUALIZER(3, 0x03, 2),
    INVERT(0, 0x04, 2),
    INVERT(1, 0x04, 5),
    INVERT(2, 0x05, 1),
    INVERT(3, 0x05, 5),
    [SET_POWER_ALL_INPUTS] =
        {"power_all_inputs",
         "Keeps unselected inputs powered, for about 100 mW, so that they can be watched "
         "and are ready when selected.",
         FLAG(REG_GLOBAL, 3), .derived = "true with failover, or else false"},
    [SET_OFFSET_CORRECTION] = {"offset_correction",
                               "Corrects DC offset and duty-cycle distortion at the inputs.",
                               FLAG(REG_GLOBAL, 1), .inverted = true, .fallback = 1},
    [SET_LOS_DETECT] = {"los.detect", "Powers the loss-of-signal detectors of the inputs.",
                        .kind = SETTING_FLAG, BITS(REG_LOS, 5, 3), .fallback = 1, .custom = true},
    [SET_LOS_THRESHOLD] = {"los.threshold_mv",
                           "The peak-to-peak level under which a signal is lost; it is back at 10 mV more.",
                           LEVEL(thresholds), .fallback = 80, BITS(REG_LOS, 5, 3), .custom = true},
    [SET_LOS_SQUELCH] = {"los.squelch",
                         "Holds an input that has lost its signal still, instead of passing noise.",
                         FLAG(REG_LOS, 3), .inverted = true, .fallback = 1},
    [SET_LOS_SQUELCH_LEVEL] = {"los.squelch_level", "The logic level at which a squelched input is held.",
                               CHOICE(squelch_levels), BITS(REG_LOS, 2, 1)},
    [SET_LOS_FORCE] = {"los.force", "Makes every input count as lost, to test what follows from that.",
                       FLAG(REG_LOS, 4)},
    [SET_A_SWING] =
        {"out_a.swing_mv",
         "Output A's peak-to-peak swing, where 0 powers it down and 1200 needs AVDDO of 1.8 V or more.",
         LEVEL(swings), .fallback = 800, BITS(REG_OUT_A, 2, 2)},
    [SET_A_DEEMPHASIS] = {"out_a.deemphasis_db", "De-emphasis for the trace from output A.",
                          LEVEL(deemphases), BITS(REG_OUT_A, 0, 2)},
    [SET_A_MUTE] = {"out_a.mute", "Mutes output A.", FLAG(REG_OUTPUTS, 4)},
    [SET_B_MODE] = {"out_b.mode",
                    "What output B carries: nothing, a copy of the video, or the recovered clock.",
                    CHOICE(b_modes), .field = {.low = {REG_OUT_B, 2, 1}, .high = {REG_LOS, 0, 1}},
                    .custom = true},
    [SET_B_SWING] =
        {"out_b.swing_mv",
         "Output B's peak-to-peak swing, where 0 powers it down and 1200 needs AVDDO of 1.8 V or more.",
         LEVEL(swings), .fallback = 800, BITS(REG_OUTPUTS, 2, 2)},
    [SET_B_DEEMPHASIS] = {"out_b.deemphasis_db", "De-emphasis for the trace from output B.",
                          LEVEL(deemphases), BITS(REG_OUT_B_DEEMPHASIS, 4, 2)},
    [SET_SD_PIN_UNLOCKED] =
        {"sd_pin.unlocked",
         "What the SD/xHD pin shows without lock, where sd gives a cable driver slow edges "
         "for bypassed rates up to 540 Mbit/s.",
         CHOICE(sd_pin_levels), BITS(REG_SD_PIN, 5, 1)},
    [SET_ALARM_PULSE] = {"alarm_pin.pulse_ns",
                         "How long the xALARM pin goes low for a new alarm, with a pull-up of 10 kilohms.",
                         LEVEL(pulses), .fallback = 140, BITS(REG_INTERRUPT, 0, 3)},
    [SET_LOL_MASK] = {"lol_mask",
                      "Sets the loss-of-lock mask bit, which the datasheet names but does not explain.",
                      FLAG(REG_LOL_CONFIG, 6)},
    [SET_RECLOCKER_POWER_DOWN] = {"reclocker_power_down",
                                  "Powers the clock recovery down, to save power in bypass.",
                                  FLAG(REG_RECLOCKER, 0)},
    [SET_POWER_DOWN] = {"power_down", "Powers the whole chip down, except for its registers.",
                        FLAG(REG_GLOBAL, 0)},
    [SET_EEPROM_SLAVES] =
        {"eeprom_slaves",
         "How many other reclockers this one loads from its EEPROM, which matters only at power-up.",
         .kind = SETTING_INTEGER, .max = MEMORY_SLAVES, BITS(REG_MEMORY, 0, 6)},
};

static void encode_failover(struct settings *settings, struct report *report)
{
    const struct number_list *list = settings_list(settings, SET_FAILOVER);
    unsigned times[INPUT_COUNT] = {0};

    for (size_t i = 0; i < list->count; i++)
        if (++times[(size_t)list->numbers[i]] == 2)
            report_error(report, ERROR_INVALID, m080x5_settings[SET_FAILOVER].name,
                         "input %g is listed more than once", list->numbers[i]);
    settings_put_default(settings, SET_INPUT, list->count > 0 ? list->numbers[0] : 0);
    settings_put_default(settings, SET_POWER_ALL_INPUTS, list->count > 0);
}

void m080x5_encode(struct settings *settings, const struct settings *given, const struct board *board,
                   struct image *image, struct report *report)
{
    const struct setting *threshold = &m080x5_settings[SET_LOS_THRESHOLD];
    const double mode = settings->value[SET_B_MODE];

    (void)given;
    encode_failover(settings, report);
    if (board->is_never_read && settings_list(settings, SET_FAILOVER)->count > 0)
        report_error(
            report, ERROR_INVALID, m080x5_settings[SET_FAILOVER].name,
            "failover needs a chip that is read, and this device has identify and verify both false");
    if (settings->value[SET_LOS_DETECT] != 0)
        image_put_field(image, threshold->field,
                        setting_level(threshold, settings->value[SET_LOS_THRESHOLD])->code);
    else
        image_put(image, REG_LOS, LOS_THRESHOLD, LOS_THRESHOLD);

    /* The clock leaves through output B, so B is enabled for it, as the SDOB/SCLK_EN pin does. */
    image_put(image, REG_OUT_B, OUT_B_ENABLE, mode == B_OFF ? 0 : OUT_B_ENABLE);
    image_put(image, REG_LOS, LOS_CLOCK_OUT, mode == B_CLOCK ? LOS_CLOCK_OUT : 0);

    image_put(image, REG_INTERRUPT, INTERRUPT_UNSUPPORTED, 0);
    image_put(image, REG_CLEAR, CLEAR_SOFT_RESET | CLEAR_ALARMS, 0);
}

void m080x5_decode(const struct regs *regs, struct settings *settings)
{
    const bool detects = !all_set(regs, REG_LOS, LOS_THRESHOLD);

    settings_put(settings, SET_LOS_DETECT, detects);
    if (detects)
        settings_put(settings, SET_LOS_THRESHOLD,
                     thresholds[regs_field(regs, m080x5_settings[SET_LOS_THRESHOLD].field)].number);

    if (any_set(regs, REG_LOS, LOS_CLOCK_OUT))
        settings_put(settings, SET_B_MODE, B_CLOCK);
    else
        settings_put(settings, SET_B_MODE, any_set(regs, REG_OUT_B, OUT_B_ENABLE) ? B_DATA : B_OFF);
}

const char *m080x5_dark_by(const struct settings *settings)
{
    const double *value = settings->value;
    const bool b_is_on = value[SET_B_MODE] != B_OFF && value[SET_B_SWING] != 0;
    const bool sends_clock = b_is_on && value[SET_B_MODE] == B_CLOCK;
    const struct {
        size_t setting;
        bool darkens;
    } causes[] = {
        {SET_POWER_DOWN, value[SET_POWER_DOWN] != 0},
        {SET_A_MUTE, value[SET_A_MUTE] != 0 && !b_is_on},
        {SET_A_SWING, value[SET_A_SWING] == 0 && !b_is_on},
        {SET_LOS_FORCE, value[SET_LOS_FORCE] != 0 && value[SET_LOS_SQUELCH] != 0 &&
                            value[SET_LOS_DETECT] != 0 && !sends_clock},
    };

    for (size_t i = 0; i < ARRAY_SIZE(causes); i++)
        if (causes[i].darkens)
            return m080x5_settings[causes[i].setting].name;
    return NULL;
}

static void refuse_register(uint8_t reg, const char *rule, struct report *report)
{
    char key[sizeof("registers.0x00")];

    snprintf(key, sizeof(key), "registers.0x%02x", reg);
    report_error(report, ERROR_INVALID, key, "%s", rule);
}

static void warn_of_pitfalls(const struct regs *regs, struct report *report)
{
    static const size_t outputs[] = {SET_A_SWING, SET_B_SWING};

    for (size_t i = 0; i < ARRAY_SIZE(outputs); i++) {
        const struct setting *swing = &m080x5_settings[outputs[i]];

        if (regs_field(regs, swing->field) == setting_level(swing, 1200)->code)
            report_warning(report, swing->name, "1200 mV needs an AVDDO supply of 1.8 V or more");
    }
    if (any_set(regs, REG_LOS, LOS_FORCE))
        report_warning(report, m080x5_settings[SET_LOS_FORCE].name,
                       "every input counts as lost, and no video passes unless los.squelch is false");
    if (!any_set(regs, REG_RECLOCKER, RECLOCKER_POWER_DOWN))
        return;
    if (!any_set(regs, REG_RECLOCKER, RECLOCKER_BYPASS))
        report_warning(report, m080x5_settings[SET_RECLOCKER_POWER_DOWN].name,
                       "video may not pass a powered-down reclocker unless bypass is true");
    if (any_set(regs, REG_LOS, LOS_CLOCK_OUT))
        report_warning(report, m080x5_settings[SET_B_MODE].name,
                       "a powered-down reclocker recovers no clock");
}

void m08045_check(const struct regs *regs, const struct raw_registers *raw, const struct board *board,
                  struct report *report)
{
    (void)raw;
    (void)board;
    /* No setting gives these codes. */
    if (any_set(regs, REG_INTERRUPT, INTERRUPT_UNSUPPORTED))
        refuse_register(REG_INTERRUPT, "bit 3 must be 0: the alarm pin supports only its interrupt mode",
                        report);
    if (!any_set(regs, REG_BANDWIDTH, BANDWIDTH_CODE))
        refuse_register(REG_BANDWIDTH, "loop bandwidth code 0 (bits 6 to 4) is reserved", report);
    if (any_set(regs, REG_CLEAR, CLEAR_SOFT_RESET | CLEAR_ALARMS))
        refuse_register(REG_CLEAR,
                        "these bits are commands, and may not stay set: each poll clears the alarms, and "
                        "`ledctl reset --soft` restarts the reclocker",
                        report);
    warn_of_pitfalls(regs, report);
}

void m08035_check(const struct regs *regs, const struct raw_registers *raw, const struct board *board,
                  struct report *report)
{
    static const char rule[] = "the M08035 has no 3G rate, which needs an M08045; use auto, sd or hd";

    if (all_set(regs, REG_RECLOCKER, RECLOCKER_RATE)) {
        if (raw->present[REG_RECLOCKER])
            refuse_register(REG_RECLOCKER, rule, report);
        else
            report_error(report, ERROR_INVALID, m080x5_settings[SET_RATE].name, "%s", rule);
    }
    m08045_check(regs, raw, board, report);
}

int m080x5_failover_refinement(const struct settings *settings)
{
    /* Each default is either absent or held as 0. */
    for (int i = SET_FAILOVER_ON; i <= SET_FAILOVER_RETURN; i++)
        if (settings->present[i] && settings->value[i] != 0)
            return i;
    return -1;
}

static void warn_of_idle_refinements(const struct regs *regs, const struct settings *settings,
                                     struct report *report)
{
    const int refinement = m080x5_failover_refinement(settings);

    if (refinement >= 0 && settings_list(settings, SET_FAILOVER)->count == 0)
        report_warning(report, m080x5_settings[refinement].name,
                       "the input is never moved, because failover lists no inputs");
    else if (settings->value[SET_FAILOVER_ON] == FAILOVER_ON_LOCK &&
             any_set(regs, REG_RECLOCKER, RECLOCKER_BYPASS | RECLOCKER_POWER_DOWN))
        report_warning(report, m080x5_settings[SET_FAILOVER_ON].name,
                       "only a loss of signal counts while the reclocker is bypassed or powered down");
}

void m080x5_check_failover(const struct regs *regs, const struct settings *settings, struct report *report)
{
    const struct {
        bool broken;
        const char *need;
    } rules[] = {
        {!any_set(regs, REG_GLOBAL, GLOBAL_ALL_INPUTS),
         "power_all_inputs to be true (0x0d bit 3), as a powered-down input cannot be watched"},
        {all_set(regs, REG_LOS, LOS_THRESHOLD),
         "los.detect to be true (0x06 bits 7 to 5 not all set), to see which inputs have signal"},
        {any_set(regs, REG_LOS, LOS_FORCE),
         "los.force to be false (0x06 bit 4), or no input ever has signal"},
        {(double)selected_input(regs) != settings->value[SET_INPUT],
         "to move the input, which a raw value for register 0x07 holds fast; set input instead"},
    };

    warn_of_idle_refinements(regs, settings, report);
    if (settings_list(settings, SET_FAILOVER)->count == 0)
        return;
    for (size_t i = 0; i < ARRAY_SIZE(rules); i++)
        if (rules[i].broken)
            report_error(report, ERROR_INVALID, m080x5_settings[SET_FAILOVER].name, "failover needs %s",
                         rules[i].need);
}
